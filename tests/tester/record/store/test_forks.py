"""Restores and copies, as the plant sees them."""

import re
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from tester.record.entries import Outcome, PulseResult, Reading, Reason
from tester.record.store import open_store
from tester.record.store.copying.backup import back_up
from tests.tester.record.store.bench_rig import BREAK, PASS, BenchRig, csv_rows

INTERRUPTED = PulseResult(Reading(Outcome.VOID, Reason.INTERRUPTED), False)


@pytest.fixture
def copy_of(tmp_path):
    opened = []

    def copy(store):
        back_up(store.database, path := tmp_path / f"copy-{len(opened)}.sqlite")
        opened.append(open_store(path, write=True))
        return opened[-1]

    yield copy
    for store in opened:
        store.close()


@pytest.fixture(params=["file", pytest.param("postgres", marks=pytest.mark.slow)])
def plant(llt, request, tmp_path):
    class Plant:
        url = tmp_path / "plant.sqlite" if request.param == "file" else request.getfixturevalue("postgres")

        def sync(self, store):
            return " ".join(llt("sync", "--db", store.name, "--to", self.url, "--json").json["warnings"])

        def rows(self, *columns):
            rows = csv_rows(llt("export", "--db", self.url).out)
            assert llt("status", "--db", self.url, "--json").json["tests"] == sum(
                int(row["count"]) for row in rows
            )
            with open_store(self.url) as store:
                assert len(store.results()) == len(rows)
            return sorted((int(row["test"]), *(row[name] for name in columns)) for row in rows)

        def __call__(self, command, *flags):
            return llt(command, "--db", self.url, *flags)

    return Plant()


@pytest.fixture
def restored(store, copy_of, plant):
    """Tests 3 and 4 were made twice, and then 5."""
    rig = BenchRig(store).tests(PASS, PASS)
    backup = copy_of(store)
    rig.tests(replace(BREAK, stress_mpa=700.0), replace(BREAK, stress_mpa=900.0))
    assert plant.sync(store) == ""
    BenchRig(backup).tests(replace(BREAK, stress_mpa=501.0), PASS, PASS)
    return backup


def test_a_fork_is_named_counted_once_and_hides_no_break(restored, plant):
    warned = plant.sync(restored)
    assert "Reel 'R1' has a fork: tests 3 to 4" in warned
    assert "breaks at 700 MPa" in warned
    assert plant.rows("stress_mpa")[2:] == [(3, "501.0"), (4, "900.0"), (5, repr(PASS.stress_mpa))]
    assert "has a fork" in plant("status").err
    assert (plant("verify").code, "has a fork" in plant("verify").out) == (1, True)
    assert (
        "has a fork" in plant("correct", "--reel", "R1", "--first", "2", "--move-to", "B", "--why", "x").err
    )


@pytest.mark.slow
def test_each_duplicate_can_be_corrected(store, restored, plant):
    plant.sync(restored)
    void = ("correct", "--reel", "R1", "--test", "3", "--outcome", "void", "--why", "x", "--json")
    assert plant(*void).json["id"] == restored.test("R1", 3).id
    assert plant(*void, "--run", store.runs()[0].id[:8]).json["id"] == store.test("R1", 3).id


@pytest.mark.parametrize(("keep", "breaks"), [("first", ["700.0", "900.0"]), ("last", ["501.0"])])
@pytest.mark.slow
def test_a_fork_is_settled_for_one_branch(store, restored, plant, keep, breaks):
    plant.sync(restored)
    assert plant("settle", "--reel", "R1", "--keep", "nonsense", "--why", "x").code == 2
    assert plant("settle", "--reel", "R1", "--keep", keep, "--why", "x").code == 0
    BenchRig(restored).test()
    assert (plant.sync(restored), plant("verify").code) == ("", 0)
    rows = plant.rows("outcome", "stress_mpa")
    assert [number for number, *_ in rows] == [1, 2, 3, 4, 5, 6]
    assert [stress for _, outcome, stress in rows if outcome == "break"] == breaks


def test_branches_that_tested_other_fiber_are_put_one_after_the_other(restored, plant):
    plant.sync(restored)
    assert plant("settle", "--reel", "R1", "--keep", "all", "--why", "The reel had moved on").code == 0
    BenchRig(restored).test()
    assert (plant.sync(restored), plant("verify").code) == ("", 0)
    assert plant.rows("position_m") == [(n + 1, f"{20.0 * n}") for n in range(8)]


@pytest.mark.slow
def test_a_reel_begun_again_after_a_restore_is_a_fork_too(store, copy_of, plant):
    BenchRig(store, "earlier").test()
    backup = copy_of(store)
    BenchRig(store).tests(PASS, PASS)
    BenchRig(backup).tests(PASS, BREAK, PASS)
    plant.sync(store)
    assert "Reel 'R1' has a fork: tests 1 to 2" in plant.sync(backup)
    assert plant.rows("outcome") == [(1, "pass"), (1, "pass"), (2, "break"), (3, "pass")]


@pytest.mark.parametrize("copy_first", [False, True])
def test_a_backup_in_a_pulse_does_not_cost_the_measured_test(store, copy_of, plant, copy_first):
    rig = BenchRig(store).tests(PASS)
    rig.intend()
    backup = copy_of(store)
    rig.recorder.complete(PulseResult(BREAK, True))
    BenchRig(backup).recorder.complete(INTERRUPTED)
    assert backup.test("R1", 2).id != store.test("R1", 2).id
    first, second = (backup, store) if copy_first else (store, backup)
    plant.sync(first)
    assert "test 2 was recorded twice" in plant.sync(second)
    assert plant.rows("outcome") == [(1, "pass"), (2, "break")]


@pytest.mark.parametrize("copy_first", [False, True])
@pytest.mark.slow
def test_two_tests_that_the_first_format_gave_one_id_are_both_kept(tmp_path, plant, copy_first):
    for name in ("original", "copy"):
        shutil.copyfile(Path(__file__).parents[3] / "data/store/format-0001.sqlite", tmp_path / name)
    with closing(sqlite3.connect(tmp_path / "copy")) as connection, connection:
        key, number = connection.execute("SELECT max(id), number FROM tests WHERE run_id = 2").fetchone()
        void = "outcome = 'void', reason = 'interrupted', stress_mpa = NULL"
        connection.execute(f"UPDATE tests SET {void} WHERE id = {key}")
    with open_store(tmp_path / "original") as original, open_store(tmp_path / "copy") as copy:
        first, second = (copy, original) if copy_first else (original, copy)
        plant.sync(first)
        for _ in range(2):
            assert f"test {number} was recorded twice" in plant.sync(second)
        assert plant.rows("outcome") == sorted(
            (test.number, test.row["outcome"]) for test in original.tests()
        )
    assert len(plant("verify").out.splitlines()) == 1


@pytest.mark.slow
def test_a_copy_with_the_same_rig_name_is_warned_of_until_that_is_settled(store, copy_of, plant):
    BenchRig(store).test()
    copy = copy_of(store)
    BenchRig(store, "A").test()
    BenchRig(copy, "B").test()
    assert plant.sync(store) == ""
    for each in (copy, store, copy):
        assert "rigs of the same name: 'rig-1'" in plant.sync(each)
    assert [each["kind"] for each in plant("status", "--json").json["events"]] == ["fork", "fork"]
    assert plant("settle", "--rig", "rig-1", "--why", "The copy is rig-2 from now on").code == 0
    BenchRig(copy, "C", rig="rig-2").test()
    assert (plant.sync(copy), plant.sync(store), len(plant.rows())) == ("", "", 4)


def test_a_file_imported_into_two_stores_counts_once_with_its_corrections(llt, plant, tmp_path):
    lines = ["stress_mpa,outcome", "900,break", "2450,pass", "2450,pass"]
    for name in ("a.csv", "renamed.csv"):
        (tmp_path / name).write_text("\n".join(lines))
        llt("import", name, "--db", f"{name}.sqlite")
    with open_store("a.csv.sqlite", write=True) as one, open_store("renamed.csv.sqlite", write=True) as other:
        other.correct("renamed", 1, "Ann", "SEM", mode="nick")
        assert (plant.sync(one), plant.sync(other)) == ("", "")
        assert plant.rows("mode") == [(1, "nick"), (2, ""), (3, "")]
        llt("correct", "--db", one.name, "--withdraw", "a.csv", "--why", "It belongs in the other")
        plant.sync(one)
        assert plant.rows("reel") == [(1, "renamed"), (2, "renamed"), (3, "renamed")]
    assert plant("verify").code == 0


@pytest.mark.slow
@pytest.mark.parametrize("moved_in", ["one", "other"])
def test_a_file_counts_once_though_one_store_moved_a_part_of_it(llt, plant, tmp_path, moved_in):
    (tmp_path / "a.csv").write_text("stress_mpa,outcome\n900,break\n2450,pass\n2450,pass\n800,break")
    for name in ("one", "other"):
        llt("import", "a.csv", "--db", f"{name}.sqlite")
        if name == moved_in:
            move = ("--reel", "a", "--first", "3", "--move-to", "b", "--why", "Another reel")
            assert llt("correct", "--db", f"{name}.sqlite", *move).code == 0
        with open_store(f"{name}.sqlite") as store:
            plant.sync(store)
    stresses = sorted(float(stress) for _, stress in plant.rows("stress_mpa"))
    assert (stresses, plant("verify").code) == ([800, 900, 2450, 2450], 0)


@pytest.mark.slow
def test_a_file_that_grew_between_two_stores_imports_counts_once(llt, plant, tmp_path):
    lines = ["stress_mpa,outcome,position_m", "900,break,0", "2450,pass,20", "2450,pass,40"]
    for size in (3, 4):
        (tmp_path / "a.csv").write_text("\n".join(lines[:size]))
        llt("import", "a.csv", "--db", f"{size}.sqlite")
        with open_store(f"{size}.sqlite") as store:
            assert plant.sync(store) == ""
    assert plant.rows() == [(1,), (2,), (3,)]


@pytest.mark.slow
def test_a_correction_that_replaces_one_made_elsewhere_is_named(store, copy_of, plant):
    BenchRig(store).tests(BREAK)
    copy = copy_of(store)
    store.correct("R1", 1, "Ann", "Seen", mode="scratch")
    copy.correct("R1", 1, "Bob", "SEM", mode="nick")
    assert plant.sync(store) == ""
    assert "corrected in two places" in plant.sync(copy)
    copy.correct("R1", 1, "Bob", "SEM again", mode="dust")
    assert plant.sync(copy) == ""


def test_a_note_or_a_label_from_the_rig_erases_nothing_done_at_the_plant(store, plant):
    BenchRig(store).tests(BREAK, BREAK, BREAK)
    plant.sync(store)
    with open_store(plant.url, write=True) as there:
        there.correct("R1", 1, "Ann", "SEM", mode="zirconia")
        there.correct("R1", 2, "Ann", "SEM", mode="dust")
        there.correct("R1", 3, "Ann", "Seen", reason=Reason.GRIP_BREAK)
    store.correct("R1", 1, "Bob", "Both ends are in drawer 4")
    store.correct("R1", 2, "Bob", "Seen", reason=Reason.GRIP_BREAK)
    store.correct("R1", 3, "Bob", "SEM", mode="nick")
    store.correct("R1", 3, "Bob", "Drawer 5")
    warned = plant.sync(store)
    expected = [(1, "break", "zirconia"), (2, "suspended", "dust"), (3, "suspended", "nick")]
    assert (plant.rows("outcome", "mode"), warned) == (expected, "")
    with open_store(plant.url) as there:
        assert [(each.number, each.reading.outcome, each.row["mode"]) for each in there.tests()] == expected


def test_an_edited_file_imported_after_a_restore_counts_its_equal_rows_once(llt, store, copy_of, plant):
    BenchRig(store).tests(PASS)
    backup = copy_of(store)
    for to, typed in ((store, 9100), (backup, 910)):
        Path("a.csv").write_text(f"stress_mpa\n800\n{typed / 2}\n1200\n1500\n1700\n")
        assert llt("import", "a.csv", "--db", to.name).code == 0
        warned = plant.sync(to)

    def imported():
        return sorted(float(stress) for _, reel, stress in plant.rows("reel", "stress_mpa") if reel == "a")

    assert imported() == [455, 800, 1200, 1500, 1700, 4550]
    assert "two versions" in warned
    assert "same name" not in warned
    earlier = re.search(r"--withdraw (\w+)", warned)[1]
    assert plant("correct", "--withdraw", earlier, "--why", "The old version").code == 0
    assert (imported(), plant.sync(backup), plant("verify").code) == ([455, 800, 1200, 1500, 1700], "", 0)
