import itertools
import json
import socket
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from sqlalchemy import event, make_url

from tester.errors import BadInput
from tester.record.correcting import correct_details
from tester.record.entries import Calibration, Event, Outcome, Reason
from tester.record.store import open_store
from tester.record.store.copying import sync
from tester.record.store.copying.sync import Sync
from tests.tester.record.store.bench_rig import BREAK, DEAD_CELL, PASS, START, BenchRig, assert_same_results


@pytest.fixture
def source(tmp_path):
    with open_store(tmp_path / "source.sqlite", create=True) as store:
        calibration = store.add_calibration("rig-1", Calibration(1.0, 0.0, START, "C-7"))
        rig = BenchRig(store, calibration_id=calibration.id).tests(PASS, BREAK, PASS, PASS, BREAK)
        rig.test(DEAD_CELL, trace=None)
        rig.note("air-loss", alarm=True)
        BenchRig(store, lot="L1").test()
        store.note("rig-1", Event(START, "idle", "No run."))
        store.correct("R1", 2, "Ann", "Seen", reason=Reason.GRIP_BREAK)
        store.correct("R1", 2, "Bob", "Not so", outcome=Outcome.BREAK, mode="nick")
        yield store


def everything(store):
    """All that a store holds, less its own cursors."""

    def uncursored(items):
        return [replace(item, cursor=0) for item in items]

    tests = [replace(test, corrections=uncursored(test.corrections)) for test in store.tests()]
    lists = (tests, store.runs(), store.events(), store.corrections())
    traces = [store.trace(test.reel, test.number) for test in tests]
    return [*map(uncursored, lists), traces, store.reels(), store.calibrations("rig-1")]


def test_a_sync_copies_everything_once_and_then_only_what_is_new(llt, source, db):
    def added():
        counts = llt("sync", "--db", source.name, "--to", db, "--json").json["added"]
        with open_store(db) as plant:
            assert everything(plant) == everything(source)
            assert_same_results(plant.results(), source.results())
        return {name: count for name, count in counts.items() if count}

    assert added()["tests"] == 7
    assert added() == {}
    source.correct("R1", 5, "Ann", "Seen", reason=Reason.GRIP_BREAK)
    correct_details(source, "R1", "Ann", "Misread", {"lot": "L2"})
    BenchRig(source).test()
    assert added() == {"reel_changes": 1, "runs": 1, "tests": 1, "traces": 1, "corrections": 1}


def interrupted_sync(source, target, at_statement):
    """Whether the sync was still going at that statement."""
    statements = itertools.count(1)

    def interrupt(*_):
        if next(statements) == at_statement:
            raise KeyboardInterrupt

    event.listen(target.database.engine, "after_cursor_execute", interrupt)
    try:
        Sync(source.database, target.database).run()
    except KeyboardInterrupt:
        return True
    finally:
        event.remove(target.database.engine, "after_cursor_execute", interrupt)
    return False


@pytest.mark.slow
def test_a_sync_may_be_interrupted_anywhere(source, any_store, monkeypatch):
    monkeypatch.setattr(sync, "ROWS_A_STEP", 2)
    held, statement = set(), 1
    while interrupted_sync(source, any_store, statement):
        now = len(any_store.runs()), len(any_store.tests())
        statement = statement + 1 if now in held else 1
        held.add(now)
    assert len(held) > 3
    assert everything(any_store) == everything(source)


def test_syncs_at_once_add_nothing_twice(source, any_store, monkeypatch):
    monkeypatch.setattr(sync, "ROWS_A_STEP", 1)
    with ThreadPoolExecutor(3) as workers:
        list(workers.map(lambda _: Sync(source.database, any_store.database).run(), range(3)))
    assert everything(any_store) == everything(source)


def test_tests_recorded_during_a_sync_wait_for_the_next(source, store):
    def carry_on(done, total):
        number = BenchRig(source, f"later-{done}").test(BREAK)
        source.correct(f"later-{done}", number, "Ann", "SEM", mode="nick")

    Sync(source.database, store.database).run(carry_on)
    assert len(store.tests()) == 7
    Sync(source.database, store.database).run()
    assert everything(store) == everything(source)


def test_stores_with_the_same_names_are_kept_apart_and_warned_of(llt, source, db, tmp_path):
    with open_store(tmp_path / "second.sqlite", create=True) as second:
        BenchRig(second, "R1", "rig-2", lot="L9").tests(PASS, PASS)
    assert llt("sync", "--db", source.name, "--to", db).err == ""
    assert "reels of the same name: 'R1'" in llt("sync", "--db", "second.sqlite", "--to", db).err
    assert llt("verify", "--db", db, "--json").json["tests"] == 9
    with open_store(db) as plant:
        assert plant.test("R1", 2, rig="rig-2").row["lot"] == "L9"
        with pytest.raises(BadInput, match="Name the rig"):
            plant.test("R1", 2)


@pytest.mark.slow
def test_three_rigs_synced_with_interruptions_fit_as_their_combined_exports(
    llt, postgres, tmp_path, monkeypatch
):
    monkeypatch.setattr(sync, "ROWS_A_STEP", 200)
    lines = []
    with open_store(postgres, create=True) as plant:
        for seed in (1, 2, 3):
            db = f"rig-{seed}.sqlite"
            llt("synth", "--simulate", "paper-1991", "--length", "80km", "--db", db, "--seed", seed)
            with open_store(db, write=True) as rig:
                assert interrupted_sync(rig, plant, 30 + seed)
                broken = rig.tests(outcome=Outcome.BREAK)[0]
                rig.correct(broken.reel, broken.number, "Ann", "Seen", reason=Reason.GRIP_BREAK)
            lines += llt("export", "--db", db).out.splitlines(keepends=True)[1 if lines else 0 :]
    for seed in (3, 2, 1):
        assert llt("sync", "--db", f"rig-{seed}.sqlite", "--to", postgres).code == 0
    (tmp_path / "combined.csv").write_text("".join(lines))

    assert sorted(llt("export", "--db", postgres).out.splitlines(keepends=True)) == sorted(lines)
    central, combined = (llt("fit", each, "--json").json for each in (postgres, "combined.csv"))
    assert (central["tests"], central["breaks"]) == (combined["tests"], combined["breaks"])
    assert central["tests"] == 12_000
    for key in ("shape", "scale_mpa", "shape_bounds"):
        assert central["modes"][0][key] == pytest.approx(combined["modes"][0][key], rel=1e-9)


@pytest.mark.slow
def test_the_nightly_summary_is_the_same_on_the_server(llt, postgres, tmp_path):
    llt("synth", "--simulate", "paper-1991", "--length", "200km", "--db", "rig.sqlite")
    llt("sync", "--db", "rig.sqlite", "--to", postgres)
    summaries = []
    for folder, db in (("local", "rig.sqlite"), ("central", postgres)):
        assert llt("nightly", "--db", db, "--out", folder).code == 0
        text = (tmp_path / folder / "summary.json").read_text(encoding="utf-8")
        summaries.append(json.loads(text, object_hook=lambda table: table | {"made_at": "", "store": ""}))
    assert summaries[0]["tests"] == 10_000
    assert summaries[0] == summaries[1]


def test_a_password_is_never_printed(llt, source, postgres):
    url = make_url(postgres)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        down = url.set(host="127.0.0.1", port=unheard.getsockname()[1], password="hunter2")
        in_query = down.update_query_dict({"password": "hunter2"})
        for target, code in ((url, 0), (down, 1), (in_query, 1)):
            text = target.render_as_string(hide_password=False)
            for ran in (llt("sync", "--db", source.name, "--to", text), llt("status", "--db", text)):
                assert (ran.code, url.database in ran.out + ran.err) == (code, True)
                assert (target.password or "hunter2") not in ran.out + ran.err


def test_another_programs_tables_on_a_server_are_left_alone(llt, source, postgres):
    import psycopg

    with psycopg.connect(postgres, autocommit=True) as connection:
        connection.execute("CREATE TABLE tests (name text)")
        ran = llt("sync", "--db", source.name, "--to", postgres)
        assert (ran.code, "another program's database" in ran.err) == (2, True)
        assert connection.execute("SELECT to_regclass('reels')").fetchone() == (None,)
