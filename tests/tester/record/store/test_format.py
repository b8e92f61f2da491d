"""What format 0003 added is kept, sealed and synced."""

from dataclasses import replace

import pytest
from sqlalchemy import select

from tester.errors import BadInput
from tester.messages import Message, Remedy, Stress, as_data
from tester.record.correcting import correct_details
from tester.record.entries import Event, Intent, Origin, PulseResult
from tester.record.store import NewRun, open_store, schema
from tester.record.store.checking.verify import verify
from tester.record.store.copying.sync import Sync
from tester.record.store.writing.adding import add_row
from tester.settings.recipe import Recipe, ReelSettings
from tester.version import full_version
from tests.tester.record.store.bench_rig import BREAK, PASS, START, TRACE, BenchRig

SAID = Message("It held ", Stress(843.0), ". ", Remedy("Calibrate the cell", "calibrate"), ".")
CELL = {"load_cell": "GSV-8 no. 17"}


def fill(store):
    recipe = Recipe(hold_s=60.0)
    run = NewRun(
        "rig-1",
        "static",
        ReelSettings(),
        recipe,
        Origin.MEASURED,
        START,
        instruments=CELL,
        study="static",
        tags={"tower": "B"},
    )
    recorder = store.begin_run(run)
    recorder.intend(Intent(0.0, 20.0, START, 0.0))
    recorder.complete(PulseResult(PASS, False, 0.0, TRACE))
    recorder.intend(Intent(20.0, 20.0, START, 20.0, peak_mpa=1000.0, rate_mpa_s=21.0, hold_s=0.0))
    recorder.complete(PulseResult(replace(BREAK, time_to_failure_s=12.5), True, 0.0, TRACE))
    store.correct("static", 2, "Ann", "Fractography", mode="zirconia")
    store.note("rig-1", Event(START, "jog", SAID, who="Ann", data={"position_m": 15.0}), "static")
    line = {
        "source": "log.csv",
        "digest": "d",
        "kind": "screen",
        "stress_mpa": 500.0,
        "length_m": 1e4,
        "breaks": 1,
        "copy": 1,
    }
    issued = {
        "number": "7",
        "who": "Ann",
        "customer": "C",
        "revision": 1,
        "figures": {"km": 1},
        "page": b"<p>",
    }
    with store.database.write() as connection:
        add_row(connection, schema.proof_logs, {"at": START, **line})
        add_row(connection, schema.reports, {"at": START, **issued})


def test_all_of_it_reaches_the_plant(any_store, tmp_path):
    with open_store(tmp_path / "source.sqlite", create=True) as source:
        fill(source)
        Sync(source.database, any_store.database).run()
    assert verify(any_store.database).problems == []
    names = ("peak_mpa", "rate_mpa_s", "hold_s", "time_to_failure_s", "tags")
    assert [[test.row[name] for name in names] for test in any_store.tests()] == [
        [2450, 2100, 60, None, "tower=B"],
        [1000, 21, 0, 12.5, "tower=B"],
    ]
    assert {(each.study, each.tags) for each in any_store.results().batches} == {
        ("static", (("tower", "B"),))
    }
    assert [(run.instruments, run.software_version) for run in any_store.runs()] == [
        (CELL, full_version())
    ] * 2
    (jog,) = any_store.events(kinds=["jog"], rig="rig-1")
    assert (jog.reel, jog.after_test, jog.who, jog.data) == ("static", 2, "Ann", {"position_m": 15.0})
    assert as_data(jog.message) == as_data(SAID)
    assert not any_store.events(kinds=["jog"], rig="rig-2")
    with any_store.connection() as connection:
        assert connection.scalar(select(schema.reports.c.page)) == b"<p>"
        assert connection.scalar(select(schema.proof_logs.c.length_m)) == 1e4


@pytest.mark.parametrize(
    "edit",
    [
        "UPDATE tests SET time_to_failure_s = 13 WHERE number = 2",
        "UPDATE corrections SET time_to_failure_s = NULL",
        "UPDATE reels SET tags = NULL",
        "UPDATE runs SET loading = 'two-point' WHERE id = 1",
        "UPDATE events SET data = '{}'",
        "UPDATE reports SET page = x'00'",
        "DELETE FROM proof_logs",
    ],
)
def test_an_edit_behind_our_back_shows(store, edit):
    fill(store)
    with store.database.write() as connection:
        connection.exec_driver_sql(edit)
    assert len(verify(store.database).problems) == 1


def test_tags_choose_tests_and_change_only_by_a_correction(store):
    fill(store)
    BenchRig(store, "other").tests(PASS)
    correct_details(store, "other", "Ann", "Label", {"tags": {"tower": "A", "aged": "yes"}})
    correct_details(store, "other", "Ann", "Label", {"tags": {"aged": ""}})
    assert store.reels("other")[0].tags == {"tower": "A"}
    assert [len(store.results(tags={"tower": each})) for each in "AB"] == [1, 2]
    with pytest.raises(BadInput, match=r"No reel has tower=C\. Their tags: tower=A, tower=B"):
        store.results(tags={"tower": "C"})
    with pytest.raises(BadInput, match="tower=A, not tower=B"):
        store.begin_run(
            NewRun("rig-1", "other", ReelSettings(), Recipe(), Origin.MEASURED, START, tags={"tower": "B"})
        )
