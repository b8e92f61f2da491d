"""Whatever is changed behind llt's back shows in `verify`, with the row's name."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from tester.record.correcting import ChosenTests, correct_details, move_tests
from tester.record.entries import Calibration, Reason
from tester.record.store import open_store, schema
from tester.record.store.checking.verify import verify
from tester.record.store.copying.sync import Sync
from tests.tester.record.store.bench_rig import BREAK, PASS, START, BenchRig

NOT_OF_THE_RECORD = {"id", "staged"}


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    path = tmp_path_factory.mktemp("sound") / "rig.sqlite"
    with open_store(path, create=True) as store:
        calibration = store.add_calibration("rig-1", Calibration(1.0, -0.0, START, "C-7", "Ann", ((1, 1.5),)))
        rig = BenchRig(store, calibration_id=calibration.id).tests(
            PASS, replace(BREAK, stress_mpa=501.0), PASS
        )
        rig.note("air-loss", alarm=True)
        store.correct("R1", 2, "Ann", "Seen", reason=Reason.GRIP_BREAK)
        correct_details(store, "R1", "Ann", "Label", {"lot": "L1"})
        BenchRig(store, "R2").tests(PASS, PASS)
        move_tests(store, ChosenTests("R2", first=2), "R3", "Ann", "Other fiber")
        assert verify(store.database).problems == []
    return path


@pytest.fixture
def after(sound, path):
    def problems(sql):
        shutil.copyfile(sound, path)
        with closing(sqlite3.connect(path)) as connection:
            connection.executescript(sql)
        with open_store(path) as store:
            return verify(store.database).problems

    return problems


@pytest.mark.parametrize(
    ("sql", "found"),
    [
        ("UPDATE tests SET stress_mpa = 251 WHERE stress_mpa = 501", "Reel 'R1', test 2: its row (2 of"),
        ("UPDATE tests SET stress_mpa = 'high' WHERE id = 5", "Reel 'R3', test 1: its row"),
        ("UPDATE corrections SET stress_mpa = 251", "Reel 'R1', test 2: a correction"),
        ("UPDATE calibrations SET gain = 1.001", "of rig 'rig-1' (row 1 of `calibrations`) has changed"),
        (
            "UPDATE traces SET packed = CAST(replace(packed, '2000.0', '1000.0') AS BLOB)",
            "its trace has changed",
        ),
        ("DELETE FROM corrections", "Reel 'R1', test 2 has lost 1 of its 1 corrections"),
        ("DELETE FROM traces WHERE test_id = 3; DELETE FROM tests WHERE id = 3", "lost 1 of its 3 tests"),
        ("DELETE FROM events", "The rig 'rig-1' has lost 1 of its 1 events"),
        ("DELETE FROM mendings", "The store has lost 1 of its 1 bulk corrections"),
        ("UPDATE stretches SET counted = 0", "do not match the corrections"),
        ("INSERT INTO twins VALUES (2, 'fork')", "wrong about row 2 of `tests`"),
        ("UPDATE runs SET staged = 1 WHERE id = 1", "is hidden"),
        (
            "INSERT INTO tests (run_id, number, count, outcome, fiber_lost) VALUES (1, 4, 1, 'void', 0)",
            "test 4: its row (6 of `tests`) was not stored by llt",
        ),
    ],
)
def test_a_change_is_named(after, sql, found):
    assert found in "\n".join(after(sql))


@pytest.mark.parametrize(
    "table", ["tests", "corrections", "calibrations", "runs", "reels", "reel_changes", "mendings", "events"]
)
@pytest.mark.slow
def test_no_column_is_left_out(after, table):
    for column in schema.metadata.tables[table].c:
        if column.name not in NOT_OF_THE_RECORD:
            assert after(f'UPDATE {table} SET "{column.name}" = 77 WHERE id = 1'), column


def test_damage_that_was_synced_shows_in_the_plant_too(after, path, db, tmp_path):
    assert after("UPDATE tests SET stress_mpa = 251 WHERE id = 2; UPDATE calibrations SET gain = 2")
    target = tmp_path / "plant.sqlite" if db == path else db
    with open_store(path) as store, open_store(target, create=True) as plant:
        Sync(store.database, plant.database).run()
        assert verify(plant.database).problems == verify(store.database).problems


def test_correcting_a_damaged_reel_does_not_hide_the_damage(after, path):
    after("UPDATE reels SET proof_stress_mpa = 1 WHERE id = 1")
    with open_store(path, write=True) as store:
        correct_details(store, "R1", "Ann", "Label", {"lot": "L2"})
        assert "The reel 'R1'" in verify(store.database).problems[0]
