import json
import sqlite3
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from tester.errors import BadInput, CouldNotDo
from tester.record.entries import (
    Calibration,
    Event,
    Intent,
    Origin,
    Outcome,
    PulseResult,
    Reading,
    Reason,
    ReelProgress,
)
from tester.record.store import NewRun, open_store
from tester.record.store.checking.verify import verify
from tester.record.store.opening import database, sqlite_file
from tester.settings.recipe import Recipe, ReelSettings
from tester.version import full_version
from tests.tester.record.store.bench_rig import (
    BREAK,
    DEAD_CELL,
    PASS,
    SLIP,
    START,
    TRACE,
    UNMEASURED,
    BenchRig,
)

INTERRUPTED = PulseResult(Reading(Outcome.VOID, Reason.INTERRUPTED), False)


def test_a_test_comes_back_with_all_that_was_recorded(any_store):
    calibration = any_store.add_calibration(
        "rig-1", Calibration(1.01, 0.2, START, "C-7", "Ann", ((9.8, 9.7),))
    )
    rig = BenchRig(any_store, calibration_id=calibration.id, lot="L1", proof_stress_mpa=350.0)
    assert [rig.test(), rig.test(BREAK)] == [1, 2]

    test = any_store.test("R1", 2)
    assert json.loads(json.dumps(test.row)) == {
        "reel": "R1",
        "position_m": 20.0,
        "gauge_length_m": 20.0,
        "tested_at": "2025-03-01T00:00:20.123Z",
        "outcome": "break",
        "stress_mpa": 1234.5,
        "load_rate_mpa_s": 2099.0,
        "unload_rate_mpa_s": None,
        "ramp_top_mpa": None,
        "reason": None,
        "test": 2,
        "count": 1,
        "mode": None,
        "unmeasured_break": 0,
        "corrected": 0,
        "rig": "rig-1",
        "lot": "L1",
        "fiber_type": None,
        "origin": "measured",
        "proof_stress_mpa": 350.0,
        "proof_time_s": None,
        "proof_breaks_per_km": None,
        "glass_diameter_um": 125.0,
        "peak_mpa": 2450.0,
        "rate_mpa_s": 2100.0,
        "hold_s": 0.0,
        "temperature_c": 21.5,
        "humidity_percent": 45.0,
        "operator": None,
        "proof_unloading_s": None,
        "time_to_failure_s": None,
        "study": None,
        "loading": None,
        "tags": None,
    }
    assert (test.original, test.zero_n, test.fiber_lost, test.settings) == (BREAK, 0.25, True, {"a": 1})
    assert any_store.calibration(test.calibration_id) == Calibration(
        1.01, 0.2, START, "C-7", "Ann", ((9.8, 9.7),), calibration.id
    )
    assert any_store.trace("R1", 2) == TRACE
    assert any_store.runs()[0].software_version == full_version()


def test_progress_spans_runs_and_counts_only_passes_and_breaks_as_tested(any_store):
    assert any_store.reel_progress("R1") == ReelProgress()
    BenchRig(any_store).tests(PASS, SLIP, DEAD_CELL)
    BenchRig(any_store, "other").test()
    progress = BenchRig(any_store).tests(PASS, BREAK).recorder.progress()
    assert (progress.tests, progress.breaks, progress.tested_m) == (5, 1, 60.0)
    assert (progress.last.position_m, progress.last.odometer_m) == (80.0, 80.5)
    assert (progress.last_fiber_lost, progress.unfinished) == (True, False)


def test_an_open_intent_is_completed_under_the_run_that_finds_it(any_store):
    BenchRig(any_store).tests(PASS).intend()
    resumed = BenchRig(any_store)
    assert resumed.recorder.progress().unfinished
    with pytest.raises(CouldNotDo, match="under test already"):
        resumed.intend()
    assert resumed.recorder.complete(INTERRUPTED) == 2
    with pytest.raises(CouldNotDo, match="no length under test"):
        resumed.recorder.complete(INTERRUPTED)
    assert any_store.test("R1", 2).run_id == any_store.runs()[1].id


def test_each_test_has_the_operator_and_the_peak_of_its_time(any_store):
    run = NewRun(
        "rig-1", "R1", ReelSettings(), Recipe(), Origin.MEASURED, START, {"test": {}}, operator="Ann"
    )
    any_store.change_shift("rig-1", "Zoe")
    recorder = any_store.begin_run(run)
    for number, peak_mpa in enumerate((None, None, 900.0, 900.0, None)):
        recorder.intend(Intent(20.0 * number, 20.0, START, 0.0, peak_mpa=peak_mpa))
        if number == 2:
            any_store.change_shift("rig-1", "Bob")
            any_store.change_shift("rig-2", "Cy")
        recorder.complete(PulseResult(PASS, False))
    tests, peaks = any_store.tests(), [2450, 2450, 900, 900, 2450]
    assert [test.row["operator"] for test in tests] == ["Ann", "Ann", "Ann", "Bob", "Bob"]
    assert [test.row["peak_mpa"] for test in tests] == peaks
    assert [test.settings["test"]["peak_mpa"] for test in tests] == peaks
    results = any_store.results()
    assert [results.batches[each].peak_mpa for each in results.batch] == peaks
    first, *others = any_store.runs()
    assert {run.part_of for run in others} == {first.id}
    assert (any_store.operators("R1"), any_store.on_shift("rig-1")) == (["Ann", "Bob"], "Bob")


def test_an_alarm_stays_open_until_someone_acknowledges_it(any_store):
    rig = BenchRig(any_store)
    rig.note("air-loss", alarm=True)
    rig.note("climate", alarm=True)
    first, second = any_store.events(alarms=True, unacknowledged=True)
    any_store.acknowledge(first.id, "Ann")
    any_store.acknowledge(first.id, "Bob")
    assert any_store.events(alarms=True, unacknowledged=True) == [second]
    assert [each.acknowledged_by for each in any_store.events(alarms=True)] == ["Ann", None]


def test_ids_differ_between_stores(store, tmp_path):
    with open_store(tmp_path / "other.sqlite", create=True) as other:
        for each in (store, other):
            BenchRig(each).test()
        assert store.test("R1", 1).id != other.test("R1", 1).id


def test_a_run_fills_in_unknown_details_and_may_not_contradict_known_ones(any_store):
    BenchRig(any_store, lot="L1")
    BenchRig(any_store, proof_stress_mpa=690.0)
    with pytest.raises(BadInput, match=r"lot 'L1', not 'L2'.*correct it"):
        BenchRig(any_store, lot="L2", fiber_type="G.652")
    (reel,) = any_store.reels()
    assert (reel.lot, reel.proof_stress_mpa, reel.fiber_type, len(any_store.runs())) == ("L1", 690.0, None, 2)
    assert [change.new for change in reel.changes] == [{"proof_stress_mpa": 690.0}]


@pytest.mark.parametrize(
    "origins", [(Origin.MEASURED, Origin.SIMULATED), (Origin.SYNTHETIC, Origin.IMPORTED)]
)
def test_made_up_and_real_tests_never_share_a_reel(store, origins):
    BenchRig(store, origin=origins[0])
    with pytest.raises(BadInput, match=f"holds {origins[0]} tests"):
        BenchRig(store, origin=origins[1])


def test_secrets_never_reach_the_store(store):
    settings = {
        "db": "postgresql://me:hunter2@host/llt?password=hunter2&sslmode=require",
        "mqtt": {"password": "hunter2", "url": "mqtts://me:hunter2@host:8883", "file": Path("ca.pem")},
    }
    store.begin_run(NewRun("rig", "R1", ReelSettings(), Recipe(), Origin.MEASURED, START, settings))
    assert store.runs()[0].settings == {
        "db": "postgresql://me:***@host/llt?password=***&sslmode=require",
        "mqtt": {"url": "mqtts://me:***@host:8883", "file": "ca.pem"},
    }


def test_any_text_stays_text(any_store):
    name = "R'); DROP TABLE tests; -- 100% :x %(y)s 光纤"
    BenchRig(any_store, name).test()
    any_store.note("rig-1", Event(START, "garbage", "a\0b\udcffc"))
    assert any_store.results([name]).batches[0].reel == name
    assert any_store.events()[0].message == "a\ufffdb\ufffdc"


def test_a_reel_is_found_however_its_name_is_typed(store):
    BenchRig(store, "R\u00e9 1").test()
    typed = " Re\u0301\u00a01"
    assert (len(store.results([typed])), store.test(typed, 1).reel) == (1, "R\u00e9 1")


def test_lists_are_paged_by_cursor(any_store):
    rig = BenchRig(any_store).tests(PASS, BREAK, PASS, BREAK)
    rig.note("break", alarm=True)
    rig.note("zero")
    BenchRig(any_store, "R2", "rig-2").test()
    any_store.add_results(any_store.results(["R2"]), source="again.csv", digest="1")

    def named(tests):
        return [f"{test.reel}/{test.number}" for test in tests]

    first = any_store.tests(limit=3)
    assert named(first + any_store.tests(after=first[-1].cursor, limit=2)) == [
        "R1/1",
        "R1/2",
        "R1/3",
        "R1/4",
        "R2/1",
    ]
    assert named(any_store.tests("R1", newest_first=True, before=first[-1].cursor)) == ["R1/2", "R1/1"]
    assert named(any_store.tests(outcome=Outcome.BREAK)) == ["R1/2", "R1/4"]
    assert named(any_store.tests(from_rig="rig-2")) == ["R2/1"]
    assert [(each.kind, each.reel, each.after_test) for each in any_store.events(alarms=True)] == [
        ("break", "R1", 4)
    ]
    assert any_store.events("R2") == []


def test_a_bookmark_outlasts_a_restart(db):
    with open_store(db, create=True) as store:
        assert store.bookmark("mqtt") is None
        store.set_bookmark("mqtt", 5)
        store.set_bookmark("mqtt", 9)
    with open_store(db) as store:
        assert store.bookmark("mqtt") == 9


def test_a_bulk_addition_is_all_or_nothing_and_once_only(any_store, tmp_path):
    with open_store(tmp_path / "source.sqlite", create=True) as source:
        BenchRig(source, "A").tests(PASS, UNMEASURED)
        BenchRig(source, "B", lot="theirs").test(BREAK)
        results = source.results()
    BenchRig(any_store, "B", lot="ours").test()
    with pytest.raises(BadInput, match="ours"):
        any_store.add_results(results, source="f.csv", digest="d")
    assert [reel.name for reel in any_store.reels()] == ["B"]

    results = replace(results, batches=(results.batches[0], replace(results.batches[1], lot="")))
    results = replace(
        results, count=np.array([500, 1, 1]), mode=np.array([-1, -1, 0]), mode_names=("zirconia",)
    )
    assert [any_store.add_results(results, source="f.csv", digest="d") for _ in range(2)] == [True, False]
    assert [(reel.name, reel.tests, reel.tested_m) for reel in any_store.reels()] == [
        ("B", 2, 40),
        ("A", 501, 10000),
    ]
    assert any_store.test("B", 2).row["mode"] == "zirconia"
    assert any_store.test("A", 2).original == UNMEASURED
    assert any_store.results(["A"]).count.tolist() == [500, 1]


def test_a_reader_and_the_rig_do_not_wait_for_each_other(any_store, db):
    rig = BenchRig(any_store).tests(PASS)
    with open_store(db) as reader:
        with reader.snapshot() as view:
            rig.test()
            assert len(view.results()) == 1
        with any_store.transaction() as writer:
            BenchRig(writer).test()
            assert len(reader.results()) == 2
        assert len(reader.results()) == 3


def test_a_store_opened_for_reading_refuses_to_write(store, path):
    with open_store(path) as reader, pytest.raises(CouldNotDo, match="reading only"):
        reader.set_bookmark("mqtt", 1)


def test_the_rig_outwaits_another_writer(path, monkeypatch):
    refused = threading.Semaphore(0)
    with open_store(path, create=True) as store, open_store(path, write=True) as importer:
        rig = BenchRig(store)
        polling = SimpleNamespace(monotonic=time.monotonic, sleep=lambda seconds: refused.release())
        monkeypatch.setattr(database, "time", polling)
        with ThreadPoolExecutor(1) as worker:
            with importer.transaction():
                number = worker.submit(rig.test)
                assert all(refused.acquire(timeout=60) for _ in range(3))
            assert number.result() == 1


@pytest.mark.parametrize(
    "statement", ["SELECT max", "INSERT INTO tests", "INSERT INTO traces", "DELETE FROM intents"]
)
def test_an_interrupt_in_a_write_leaves_no_lock_and_no_half_test(store, path, statement, monkeypatch):
    class Interrupted(sqlite3.Cursor):
        def execute(self, sql, *values):
            super().execute(sql, *values)
            if sql.startswith(statement):
                raise KeyboardInterrupt

    rig = BenchRig(store)
    with store.connection() as connection:
        kind = type(connection.connection.driver_connection)
    with monkeypatch.context() as patch:
        patch.setattr(kind, "cursor", lambda self: Interrupted(self), raising=False)
        with pytest.raises(KeyboardInterrupt) as still_held:
            rig.test()
    with closing(sqlite3.connect(path, timeout=0)) as other:
        other.execute("BEGIN IMMEDIATE")
    assert still_held.traceback
    assert (store.tests(), store.reel_progress("R1").unfinished) == ([], True)
    assert rig.recorder.complete(INTERRUPTED) == 1


def test_a_full_disk_is_named_and_loses_nothing(store):
    rig = BenchRig(store).tests(PASS)
    with store.connection() as connection:
        connection.exec_driver_sql("PRAGMA max_page_count = 1").close()
    with pytest.raises(CouldNotDo, match=r"rig\.sqlite: database or disk is full\. Free some space"):
        rig.test(trace=bytes(100_000))
    assert (len(store.tests()), store.reel_progress("R1").unfinished) == (1, True)
    assert verify(store.database).problems == []


def test_every_commit_is_synced(store):
    with store.database.write() as connection:
        settings = [
            connection.exec_driver_sql(f"PRAGMA {name}").scalar() for name in ("journal_mode", "synchronous")
        ]
    assert settings == ["wal", 2]


def test_looking_at_an_open_store_keeps_its_locks(store, path):
    """Otherwise another process, on closing, takes itself for the last and deletes the live log."""
    rig = BenchRig(store).tests(PASS)
    assert sqlite_file.is_store(path)
    open_store(path).close()
    count = "import sqlite3, sys; c = sqlite3.connect(sys.argv[1]); "
    count += "print(*c.execute('SELECT count(*) FROM tests')); c.close()"
    for expected in ("(1,)", "(2,)"):
        assert subprocess.check_output([sys.executable, "-c", count, path], text=True).strip() == expected
        rig.test()
