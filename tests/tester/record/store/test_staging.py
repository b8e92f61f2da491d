"""An import goes in by steps, between which a rig writes, and is still all or nothing."""

import os
import subprocess
import sys
from datetime import timedelta

import numpy as np
import pytest
from sqlalchemy import event

from tester.errors import CouldNotDo
from tester.record.result_columns import Batch, Results
from tester.record.store import open_store
from tester.record.store.checking.verify import verify
from tester.record.store.copying.sync import Sync
from tester.record.store.opening import database
from tester.record.store.reading.marks import marks_of, progress_since
from tester.record.store.writing import bulk
from tests.tester.record.store.bench_rig import PASS, BenchRig


def passes(size, reel="file"):
    columns = {name: np.full(size, 20.0) for name in ("stress_mpa", "ramp_top_mpa", "load_rate_mpa_s")}
    columns |= {"gauge_length_m": np.full(size, 20.0), "position_m": 20.0 * np.arange(size)}
    kinds = {"batch": np.int32, "outcome": np.int8, "unmeasured_break": bool}
    columns |= {name: np.zeros(size, kind) for name, kind in kinds.items()}
    batches = (Batch(reel, rig="their rig"),)
    return Results(batches, (), count=np.ones(size, np.int64), mode=np.full(size, -1, np.int16), **columns)


def all_that_shows(store):
    reels = [(reel.name, reel.tests) for reel in store.reels()]
    sizes = len(store.results()), len(store.tests()), len(store.runs()), verify(store.database).tests
    return reels, store.rigs(), *sizes, verify(store.database).problems


@pytest.fixture
def between_steps(monkeypatch):
    """Calls the action before each step but the first, when the import holds no lock."""

    def install(action):
        columns = bulk._columns

        def hooked(results, more, block):
            if block[0]:
                action()
            return columns(results, more, block)

        monkeypatch.setattr(bulk, "ROWS_A_STEP", 2)
        monkeypatch.setattr(bulk, "_columns", hooked)

    return install


def test_a_rig_writes_between_the_steps_and_nobody_sees_half_an_import(any_store, between_steps, tmp_path):
    rig, marks = BenchRig(any_store), []

    def meanwhile():
        made = rig.test()
        expected = ([("R1", made)], ["rig-1"], made, made, 1, made, [])
        assert all_that_shows(any_store) == expected
        with (
            open_store(tmp_path / "plant.sqlite", create=True) as plant,
        ):
            Sync(any_store.database, plant.database).run()
            assert all_that_shows(plant) == expected
            marks[:] = marks_of(any_store)

    between_steps(meanwhile)
    assert any_store.add_results(passes(5), source="a.csv", digest="1")
    assert all_that_shows(any_store) == ([("R1", 2), ("file", 5)], ["rig-1", "their rig"], 7, 7, 2, 7, [])
    assert progress_since(any_store, marks).since.test < any_store.test("file", 1).cursor


def test_an_interrupted_import_leaves_nothing(store, between_steps):
    def interrupt():
        raise KeyboardInterrupt

    before = all_that_shows(store)
    between_steps(interrupt)
    with pytest.raises(KeyboardInterrupt):
        store.add_results(passes(5), source="a.csv", digest="1")
    assert all_that_shows(store) == before
    with store.connection() as connection:
        assert connection.exec_driver_sql("SELECT count(*) FROM tests").scalar() == 0


def test_an_import_onto_a_reel_that_is_being_tested_is_refused_whole(store, between_steps):
    rig = BenchRig(store).tests(PASS)
    between_steps(rig.test)
    with pytest.raises(CouldNotDo, match="changed meanwhile"):
        store.add_results(passes(3, "R1"), source="a.csv", digest="1")
    assert all_that_shows(store) == ([("R1", 2)], ["rig-1"], 2, 2, 1, 2, [])


@pytest.mark.slow
def test_a_killed_import_shows_nothing_and_is_cleared_away_by_a_later_one(store, path, monkeypatch):
    script = f"""if True:
        import os, sys
        from {__name__} import bulk, open_store, passes
        bulk.BulkLoad._show = lambda self: os._exit(9)
        open_store(sys.argv[1], write=True).add_results(passes(5), source="a.csv", digest="1")
    """.replace(__name__, "tests.tester.record.store.test_staging")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    assert subprocess.run([sys.executable, "-c", script, path], env=environment, check=False).returncode == 9
    assert (all_that_shows(store), store.cursor().test) == (([], [], 0, 0, 0, 0, []), 0)
    monkeypatch.setattr(bulk, "_ABANDONED_AFTER", timedelta(0))
    assert store.add_results(passes(5), source="a.csv", digest="1")
    with store.connection() as connection:
        assert connection.exec_driver_sql("SELECT count(*), max(number) FROM tests").one() == (5, 5)


def test_the_log_is_folded_in_only_while_no_other_connection_can_commit(store, path, monkeypatch):
    monkeypatch.setattr(database, "LOG_LIMIT_BYTES", 0)
    rig, held = BenchRig(store), []

    def try_to_write(connection, cursor, sql, *rest):
        if "wal_checkpoint" in sql:
            with open_store(path, write=True) as other, other.database.engine.connect() as writer:
                with pytest.raises(Exception, match="locked"):
                    database.execute_when_free(writer, "BEGIN IMMEDIATE", patience_s=0)
                held.append(writer.exec_driver_sql("PRAGMA wal_autocheckpoint").scalar())

    event.listen(store.database.engine, "before_cursor_execute", try_to_write)
    rig.test()
    assert held == [0, 0]


def test_the_log_stays_small_through_a_long_run(store, path):
    rig = BenchRig(store)
    for _ in range(30):
        rig.test(trace=bytes(500_000))
    assert store.database.log.stat().st_size < database.LOG_LIMIT_BYTES + 1_000_000
