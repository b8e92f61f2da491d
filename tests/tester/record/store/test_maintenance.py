import json
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tester.record.entries import Calibration, Reason
from tester.record.store import open_store
from tester.record.store.copying import backup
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


def test_a_backup_during_a_run_is_whole(llt, store, path, monkeypatch):
    monkeypatch.setattr(backup, "_PAGES_A_STEP", 1)
    rig, done = BenchRig(store).tests(*[PASS] * 20), threading.Event()

    def run():
        while not done.is_set():
            rig.test()

    with ThreadPoolExecutor(1) as worker:
        running = worker.submit(run)
        try:
            ran = llt("backup", "--db", path, "--out", "safe/copy.sqlite")
        finally:
            done.set()
        running.result()
    assert ran.code == 0, ran.err
    assert [each.name for each in (path.parent / "safe").iterdir()] == ["copy.sqlite"]
    verdict = llt("verify", "--db", "safe/copy.sqlite", "--json").json
    assert verdict["tests"] == verdict["traces"] >= 20
    assert llt("export", "--db", path).out.startswith(llt("export", "--db", "safe/copy.sqlite").out)
    with open_store("safe/copy.sqlite") as copy, copy.connection() as connection:
        assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"


def test_a_backup_is_dated_by_default_and_replaces_nothing(llt, store, path):
    made = llt("backup", "--db", path, "--json").json["backup"]
    assert made.startswith(str(path.parent / "rig-20"))
    assert llt("backup", "--db", path, "--out", "new/").code == 0
    assert len(list(path.parent.glob("new/rig-20*.sqlite"))) == 1
    for target in (made, path):
        ran = llt("backup", "--db", path, "--out", target)
        assert (ran.code, "replaces nothing" in ran.err) == (2, True)


def problems(llt, db):
    ran = llt("verify", "--db", db, "--json")
    found = json.loads(ran.out)["problems"]
    assert ran.code == (1 if found else 0)
    return found


def test_verify_accepts_explained_skips(llt, any_store, db):
    rig = BenchRig(any_store).tests(PASS, BREAK)
    rig.position_m += 25
    rig.test(DEAD_CELL, trace=None)
    rig.note("skip")
    rig.position_m += 7
    rig.test()
    resumed = BenchRig(any_store)
    resumed.position_m += 11
    resumed.test()
    any_store.add_results(any_store.results(), source="again.csv", digest="1")
    assert problems(llt, db) == []


def test_verify_finds_gaps_overlaps_and_bad_traces(llt, any_store, db):
    rig = BenchRig(any_store)
    rig.note("skip")
    rig.test()
    rig.position_m += 3
    rig.test(BREAK)
    rig.position_m -= 2
    rig.test(trace=None)
    rig.test(trace=TRACE[:-3] + b"abc")
    assert problems(llt, db) == [
        "Reel 'R1', test 3: its trace is missing.",
        "Reel 'R1', test 4: its trace cannot be read.",
        "Reel 'R1', tests 1 and 2: 3 m between them is not accounted for.",
        "Reel 'R1', tests 2 and 3 overlap: the second starts 2 m before the first ends.",
    ]


@pytest.mark.parametrize(
    ("sql", "found"),
    [
        ("DELETE FROM tests WHERE number = 1", "lacks 1 of its tests 1 to 2"),
        ("UPDATE tests SET stress_mpa = NULL", "test 2: its outcome, reason and stress do not go together"),
        ("UPDATE tests SET outcome = 'fine'", "test 2: its outcome, reason and stress do not go together"),
    ],
)
def test_verify_finds_what_was_edited_behind_our_back(llt, store, path, sql, found):
    rig = BenchRig(store)
    rig.test(DEAD_CELL, trace=None)
    rig.test()
    with store.database.write() as connection:
        connection.exec_driver_sql(sql)
    assert found in " ".join(problems(llt, path))


def test_verify_finds_damage_in_a_file_too_large_to_check_on_opening(llt, path, monkeypatch):
    monkeypatch.setattr("tester.record.store.opening.connecting._CHECKED_BYTES_TO_READ", 0)
    with open_store(path, create=True) as store:
        BenchRig(store).test(trace=TRACE + bytes(20_000))
    with path.open("rb+") as file:
        file.seek(-3 * 4096, os.SEEK_END)
        file.write(bytes(4096))
    assert "damaged" in problems(llt, path)[0]
    ran = llt("backup", "--db", path)
    assert (ran.code, "damaged" in ran.err, list(path.parent.iterdir())) == (2, True, [path])


def test_status_sums_up_a_store(llt, any_store, db):
    any_store.add_calibration("rig-1", Calibration(1.0, 0.0, START, "C-7"))
    rig = BenchRig(any_store, "[bold]R1\x1b[2J").tests(PASS, BREAK, PASS, SLIP, UNMEASURED, DEAD_CELL)
    rig.note("air-loss", alarm=True)
    rig.intend()
    BenchRig(any_store, "R2").test(BREAK)
    any_store.correct("R2", 1, "Ann", "Seen", reason=Reason.GRIP_BREAK)

    status = llt("status", "--db", db, "--json").json
    assert (status["tests"], status["breaks"], status["tested_km"]) == (7, 1, 0.06)
    counts = ("passes", "breaks", "suspended", "void", "unmeasured_breaks", "corrected", "weakest_break_mpa")
    assert [[reel[name] for name in counts] for reel in status["reels"]] == [
        [2, 1, 2, 1, 1, 0, 1234.5],
        [0, 0, 1, 0, 0, 1, None],
    ]
    ran = llt("status", "--db", db)
    assert all(words in ran.out for words in ("0.06 km", "[bold]R1 [2J", "C-7", "A air-loss."))
    assert all(words in ran.err for words in ("no result yet", "unknown stress: 1"))


def test_status_finds_the_store_by_the_config(llt, store, tmp_path):
    (tmp_path / "rig.toml").write_text('db = "rig.sqlite"')
    assert llt("status", "--config", "rig.toml", "--json").json["tests"] == 0
