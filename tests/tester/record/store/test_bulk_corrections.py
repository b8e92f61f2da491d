"""Renaming, merging, moving, voiding and withdrawing. Each case is checked in a synced plant as well."""

from dataclasses import replace

import pytest

from tester.errors import BadInput
from tester.record.correcting import ChosenTests, merge_reels, move_tests, rename_reel, void_tests
from tester.record.entries import Origin, Outcome, PulseResult
from tester.record.store import open_store
from tester.record.store.checking.verify import verify
from tester.record.store.copying.sync import Sync
from tests.tester.record.store.bench_rig import BREAK, DEAD_CELL, PASS, BenchRig, csv_rows

SIGNED = ("Ann", "A slip of the pen")


def break_at(stress_mpa):
    return replace(BREAK, stress_mpa=stress_mpa)


def places(store):
    """(reel, number, position) of each test, which every way of reading must agree on."""
    found = [(test.reel, test.number, test.row["position_m"]) for test in store.tests()]
    results = store.results()
    reels = [results.batches[each].reel for each in results.batch]
    assert list(zip(reels, results.position_m, strict=True)) == [(reel, at) for reel, _, at in found]
    for reel in store.reels():
        own = [each for each in found if each[0] == reel.name]
        assert reel.tests == len(own) == len(store.results([reel.name])) == len(store.tests(reel.name))
        assert all(store.test(name, number).row["position_m"] == at for name, number, at in own)
    assert verify(store.database).problems == []
    return found


@pytest.fixture
def everywhere(store, tmp_path):
    """The places of the store's tests, after seeing that a plant has the same."""

    def check():
        with open_store(tmp_path / "plant.sqlite", create=True) as plant:
            Sync(store.database, plant.database).run()
            assert sorted(places(plant)) == sorted(places(store))
            assert [replace(each, cursor=0) for each in plant.bulk_corrections()] == [
                replace(each, cursor=0) for each in store.bulk_corrections()
            ]
        return places(store)

    return check


def test_a_renamed_reel_keeps_its_ids_and_goes_on(store, everywhere):
    BenchRig(store, "R1", lot="L1").tests(PASS, BREAK)
    ids = [test.id for test in store.tests()]
    everywhere()
    bulk_correction = rename_reel(store, "R1", "R7", *SIGNED).bulk_correction
    assert (bulk_correction.who, bulk_correction.why, bulk_correction.reels, bulk_correction.rigs) == (
        *SIGNED,
        ("R7",),
        ("rig-1",),
    )
    assert [test.id for test in store.tests("R7")] == ids
    BenchRig(store, "R7").test()
    BenchRig(store, "R1", lot="L2").test()
    assert everywhere() == [("R7", 1, 0), ("R7", 2, 20), ("R7", 3, 40), ("R1", 1, 0)]
    with pytest.raises(BadInput, match="merge them"):
        rename_reel(store, "R1", "R7", *SIGNED)


def test_a_merged_reel_follows_the_other_with_its_alarms_and_corrections(any_store):
    store = any_store
    BenchRig(store, "R1").tests(PASS, PASS)
    typo = BenchRig(store, "r1", lot="L1")
    typo.note("climate", alarm=True)
    typo.tests(PASS, BREAK)
    BenchRig(store, "r1").note("air-loss", alarm=True)
    store.correct("r1", 2, *SIGNED, mode="nick")
    assert merge_reels(store, "r1", "R1", *SIGNED).summary.endswith("as its tests 3 to 4.")
    assert [(reel.name, reel.lot, reel.tested_m) for reel in store.reels()] == [("R1", "L1", 80)]
    assert [(each.kind, each.after_test) for each in store.events("R1")] == [("climate", 2), ("air-loss", 4)]
    assert [(each.reel, each.number) for each in store.corrections("R1")] == [("R1", 4)]
    assert store.reel_progress("R1").last_fiber_lost
    assert BenchRig(store, "R1").test() == 5
    assert BenchRig(store, "r1", lot="L9").test() == 1
    assert places(store) == [*(("R1", n + 1, 20 * n) for n in range(5)), ("r1", 1, 0)]


def test_a_moved_range_starts_a_new_reel_and_can_return(store, everywhere):
    BenchRig(store, "A", lot="L1").tests(PASS, PASS, break_at(501.0), PASS, PASS)
    before = everywhere()
    move_tests(store, ChosenTests("A", first=3, last=4), "B", *SIGNED)
    assert everywhere() == [("A", 1, 0), ("A", 2, 20), ("B", 1, 0), ("B", 2, 20), ("A", 5, 80)]
    assert [(reel.name, reel.lot, reel.weakest_break_mpa) for reel in store.reels()] == [
        ("A", "L1", None),
        ("B", "L1", 501),
    ]
    assert store.trace("B", 1)
    move_tests(store, ChosenTests("B", first=1), "A", *SIGNED)
    assert everywhere() == before
    assert [reel.name for reel in store.reels()] == ["A"]


def test_a_number_that_was_moved_away_is_not_given_again(store, everywhere):
    rig = BenchRig(store, "A").tests(PASS, PASS, PASS)
    move_tests(store, ChosenTests("A", first=2), "B", *SIGNED)
    assert (rig.test(), BenchRig(store, "B").test()) == (4, 3)
    assert everywhere() == [("A", 1, 0), ("B", 1, 0), ("B", 2, 20), ("A", 4, 60), ("B", 3, 40)]


def test_a_killed_reel_goes_on_after_all_of_its_tests_were_moved(store):
    BenchRig(store, "A").tests(PASS).intend()
    move_tests(store, ChosenTests("A", first=1), "B", *SIGNED)
    assert BenchRig(store, "A").recorder.complete(PulseResult(DEAD_CELL, False)) == 2


def test_a_range_or_a_run_is_voided_and_a_test_brought_back(store, everywhere):
    BenchRig(store).tests(PASS, PASS, DEAD_CELL, PASS)
    BenchRig(store).tests(PASS, BREAK)
    assert void_tests(store, ChosenTests("R1", first=2, last=3), *SIGNED).summary.endswith("Tests: 1.")
    void_tests(store, ChosenTests(run=store.runs()[1].id[:8]), *SIGNED)
    assert [test.row["outcome"] for test in store.tests()] == ["pass", "void", "void", "pass", "void", "void"]
    assert store.correct("R1", 6, *SIGNED, outcome=Outcome.BREAK).reading == BREAK
    assert len(everywhere()) == 6


@pytest.mark.parametrize(
    ("correct", "refusal"),
    [
        (lambda store: merge_reels(store, "A", "A", *SIGNED), "on reel 'A' already"),
        (lambda store: merge_reels(store, "A", "typo", *SIGNED), "no reel 'typo'"),
        (lambda store: merge_reels(store, "A", "other lot", *SIGNED), "lot 'L2', not 'L1'"),
        (lambda store: merge_reels(store, "unfinished", "A", *SIGNED), "length under test"),
        (
            lambda store: move_tests(store, ChosenTests("A", first=1), "made up", *SIGNED),
            "holds simulated tests",
        ),
        (lambda store: merge_reels(store, "A", "unfinished", *SIGNED), "length under test"),
        (lambda store: move_tests(store, ChosenTests("A", first=3), "B", *SIGNED), "nothing in tests 3"),
        (lambda store: move_tests(store, ChosenTests("A", first=2, last=1), "B", *SIGNED), "comes after"),
        (lambda store: move_tests(store, ChosenTests("A", first=1), " ", *SIGNED), "1 to 200 characters"),
        (lambda store: void_tests(store, ChosenTests(run="xyz"), *SIGNED), "No run has an id"),
        (lambda store: void_tests(store, ChosenTests(), *SIGNED), "Name a reel or a run"),
        (lambda store: rename_reel(store, "A", "B", "Ann", " "), "who makes it and why"),
    ],
)
def test_a_correction_that_makes_no_sense_changes_nothing(store, correct, refusal):
    BenchRig(store, "A", lot="L1").tests(PASS, BREAK)
    BenchRig(store, "other lot", lot="L2").test()
    BenchRig(store, "made up", origin=Origin.SIMULATED).test()
    BenchRig(store, "unfinished").intend()
    before = store.reels()
    with pytest.raises(BadInput, match=refusal):
        correct(store)
    assert (store.reels(), store.bulk_corrections()) == (before, [])


@pytest.mark.slow
def test_a_withdrawn_import_is_gone_from_every_figure_and_can_be_made_again(
    llt, store, path, everywhere, tmp_path
):
    (tmp_path / "a.csv").write_text("stress_mpa,outcome,position_m\n900,break,0\n2450,pass,20\n")
    BenchRig(store).test()
    llt("import", "a.csv", "--db", path, "--lot", "wrong")
    assert len(everywhere()) == 3
    ran = llt("correct", "--db", path, "--withdraw", "a.csv", "--why", "Wrong lot")
    assert (ran.code, everywhere()) == (0, [("R1", 1, 0)])
    assert len(csv_rows(llt("export", "--db", path).out)) == 1
    assert llt("import", "a.csv", "--db", path, "--lot", "right", "--json").json["tests"] == 2
    assert everywhere() == [("R1", 1, 0), ("a", 1, 0), ("a", 2, 20)]
    assert store.reels("a")[0].lot == "right"


@pytest.mark.slow
def test_the_command_corrects_and_status_tells_who_and_why(llt, store, path):
    BenchRig(store, "A").tests(PASS, PASS, PASS, BREAK)

    def correct(*flags):
        return llt("correct", "--db", path, "--who", "Ann", "--why", "Mislabelled", *flags)

    assert correct("--reel", "A", "--rename", "B", "--json").json["kind"] == "rename"
    assert correct("--reel", "B", "--first", "3", "--move-to", "C").code == 0
    assert correct("--reel", "B", "--last", "1", "--outcome", "void").code == 0
    assert correct("--reel", "B", "--merge-into", "C").code == 0
    rows = csv_rows(llt("export", "--db", path, "--reel", "C").out)
    assert [(row["test"], row["outcome"]) for row in rows] == [
        ("3", "void"),
        ("4", "pass"),
        ("1", "pass"),
        ("2", "break"),
    ]
    told = llt("status", "--db", path, "--reel", "C", "--json").json["mendings"]
    assert [(each["kind"], each["who"]) for each in told] == [
        (kind, "Ann") for kind in ("merge", "void", "move", "rename")
    ]
    for flags in (
        ("--reel", "C", "--outcome", "void"),
        ("--reel", "C", "--first", "1", "--outcome", "pass"),
        ("--reel", "C", "--rename", "D", "--first", "2"),
        ("--reel", "C", "--move-to", "D"),
        ("--rename", "D"),
    ):
        assert correct(*flags).code == 2
