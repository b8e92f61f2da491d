import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from tester.record.entries import Calibration, Outcome, PulseResult, Reading, Reason
from tester.record.store import open_store
from tester.record.store.copying.restore_detector import RestoreDetector
from tests.tester.record.store.bench_rig import BREAK, PASS, START, BenchRig, csv_rows

DB = ("--db", "rig.sqlite")


@pytest.fixture
def lab(llt, path, tmp_path):
    """A backup made in the third pulse; then more tests, a correction and an import; all synced."""
    with open_store(path, create=True) as store:
        store.add_calibration("rig-1", Calibration(1.0, 0.0, START, "C-7"))
        rig = BenchRig(store).tests(PASS, PASS)
        rig.intend()
        llt("backup", *DB, "--out", "backup.sqlite")
        rig.recorder.complete(PulseResult(replace(BREAK, stress_mpa=501.0), True, 0.25, store.trace("R1", 1)))
        rig.test()
        BenchRig(store, "R2").tests(BREAK)
        store.correct("R2", 1, "Ann", "Seen", reason=Reason.GRIP_BREAK)
    (tmp_path / "a.csv").write_text("stress_mpa,outcome\n900,break\n2450,pass\n")
    llt("import", "a.csv", *DB)
    llt("correct", *DB, "--reel", "R2", "--rename", "R9", "--why", "Mislabelled")
    with open_store(tmp_path / "other.sqlite", create=True) as other:
        BenchRig(other, "theirs", "rig-2").test()
    for name in ("other.sqlite", "rig.sqlite"):
        llt("sync", "--db", name, "--to", "plant.sqlite")
    return llt("export", *DB).out


def test_a_restore_keeps_the_old_store_and_says_what_is_lacking(llt, lab, path):
    backup = Path("backup.sqlite").read_bytes()
    done = llt("restore", "backup.sqlite", *DB, "--json").json
    assert "lacks tests 3 to 4 of reel 'R1', test 1 of reel 'R9'" in done["warnings"][0]
    assert len(csv_rows(llt("export", *DB).out)) == 2
    assert llt("export", "--db", done["set_aside"]).out == lab
    assert Path("backup.sqlite").read_bytes() == backup
    with open_store(path, write=True) as store:
        assert "Going on makes a fork" in RestoreDetector(store.database).begin("R1")
    assert llt("restore", *DB, "--plant", done["set_aside"], "--json").json["warnings"] == []
    assert llt("export", *DB).out == lab


@pytest.mark.parametrize("old", ["sound", "ruined", "gone"])
@pytest.mark.slow
def test_the_plant_gives_back_this_stores_rows_and_no_others(llt, lab, path, old):
    if old == "ruined":
        path.write_bytes(b"\xff" * 5000)
        Path("rig.sqlite-wal").write_bytes(b"\xff" * 5000)
    elif old == "gone":
        path.unlink()
    done = llt("restore", "backup.sqlite", *DB, "--plant", "plant.sqlite", "--json").json
    assert (done["warnings"], llt("export", *DB).out, llt("verify", *DB).code) == ([], lab, 0)
    with open_store(path, write=True) as store:
        assert not store.reel_progress("R1").unfinished
        assert BenchRig(store).test() == 5
    synced = llt("sync", *DB, "--to", "plant.sqlite", "--json").json
    assert (synced["added"]["tests"], synced["warnings"]) == (1, [])


@pytest.mark.slow
def test_a_length_that_a_later_run_found_unfinished_is_not_recorded_again(llt, path):
    with open_store(path, create=True) as store:
        BenchRig(store).tests(PASS).intend()
        llt("backup", *DB, "--out", "backup.sqlite")
        resumed = BenchRig(store)
        resumed.recorder.complete(PulseResult(Reading(Outcome.VOID, Reason.INTERRUPTED), False))
        resumed.test()
    llt("sync", *DB, "--to", "plant.sqlite")
    llt("restore", "backup.sqlite", *DB, "--plant", "plant.sqlite")
    with open_store(path) as store:
        progress = store.reel_progress("R1")
    assert (progress.unfinished, progress.last.position_m) == (False, 40)


@pytest.mark.slow
def test_a_store_without_a_backup_comes_back_by_its_rigs_name(llt, lab, path):
    path.unlink()
    assert "rig-1, rig-2" in llt("restore", *DB, "--plant", "plant.sqlite", "--rig", "rig-7").err
    assert llt("restore", *DB, "--plant", "plant.sqlite", "--rig", "rig-1").code == 0
    assert llt("export", *DB).out == lab


@pytest.mark.slow
def test_a_restore_that_cannot_be_made_changes_nothing(llt, lab, path, tmp_path):
    Path("cut.sqlite").write_bytes(Path("backup.sqlite").read_bytes()[:30_000])
    before = sorted(tmp_path.iterdir())
    for arguments, refusal in (
        (("absent.sqlite",), "no backup at"),
        (("a.csv",), "not an llt store"),
        (("cut.sqlite",), "is damaged"),
        (("rig.sqlite",), "the store itself"),
        (("backup.sqlite", "--plant", "absent.sqlite"), "no store at"),
        (("backup.sqlite", "--plant", "other.sqlite"), "nothing that came from this store"),
        ((), "Name a backup"),
    ):
        assert refusal in llt("restore", *arguments, *DB).err
    with open_store(path) as console:
        console.reels()
        assert "has the store rig.sqlite open" in llt("restore", "backup.sqlite", *DB).err
    assert (sorted(tmp_path.iterdir()), llt("export", *DB).out) == (before, lab)


def test_a_backup_of_the_first_format_is_restored_and_stays_as_it_is(llt, tmp_path):
    released = Path(__file__).parents[3] / "data/store/format-0001.sqlite"
    shutil.copyfile(released, "old.sqlite")
    assert llt("restore", "old.sqlite", *DB, "--json").json["warnings"] == []
    assert Path("old.sqlite").read_bytes() == released.read_bytes()
    assert len(csv_rows(llt("export", *DB).out)) == 15


def test_a_run_tells_a_restore_by_hand_from_a_continuation(path, tmp_path):
    def run(reel):
        with open_store(path, create=True) as store:
            warning = (detector := RestoreDetector(store.database)).begin(reel)
            BenchRig(store, reel).tests(PASS, PASS)
            detector.keep(whole=True)
        return warning

    assert (run("A"), run("A")) == (None, None)
    shutil.copyfile(path, tmp_path / "by hand")
    assert run("A") is None
    shutil.copyfile(tmp_path / "by hand", path)
    assert "it lacks tests 5 to 6 of reel 'A'" in run("B")
    assert run("B") is None
    assert "positions on the reel may be wrong" in run("A")
    assert run("A") is None
    path.unlink()
    assert "lacks tests 1 to 8 of reel 'A'" in run("A")


def test_a_run_in_a_backup_says_so_once(llt, store, path):
    BenchRig(store).test()
    llt("backup", *DB, "--out", "elsewhere/rig.sqlite")
    assert RestoreDetector(store.database).begin("R1") is None
    with open_store("elsewhere/rig.sqlite", write=True) as copy:
        assert "This store is a backup of" in RestoreDetector(copy.database).begin("R1")
        assert RestoreDetector(copy.database).begin("R1") is None
