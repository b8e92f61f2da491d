"""Records tests as a cycle would, with readings that the test chooses."""

import csv
import io
from dataclasses import fields
from datetime import UTC, datetime, timedelta

import numpy as np

from tester.record.entries import Event, Intent, Origin, Outcome, PulseResult, Reading, Reason
from tester.record.store import NewRun
from tester.record.trace import Trace, pack
from tester.settings.recipe import Recipe, ReelSettings

START = datetime(2025, 3, 1, tzinfo=UTC)
TRACE = pack(Trace(2000.0, 0.01, np.arange(0, 600, 100, dtype=np.int32), 3, np.array([6000, 7000], np.int32)))
PASS = Reading(Outcome.PASS, None, 2450.1234567890123, 2100.5, 2050.25, 2420.75)
BREAK = Reading(Outcome.BREAK, None, 1234.5, 2099.0)
LATE_BREAK = Reading(Outcome.BREAK, Reason.TURNAROUND, 2449.0, 2101.0, None, 2421.0)
SLIP = Reading(Outcome.SUSPENDED, Reason.SLIP, 900.0, 2100.0)
UNMEASURED = Reading(Outcome.SUSPENDED, Reason.UNMEASURED_BREAK, 700.0, 2100.0)
DEAD_CELL = Reading(Outcome.VOID, Reason.DEAD_LOAD_CELL)


class BenchRig:
    def __init__(self, store, reel="R1", rig="rig-1", origin=Origin.MEASURED, calibration_id=None, **details):
        run = NewRun(rig, reel, ReelSettings(**details), Recipe(), origin, START, {"a": 1}, calibration_id)
        self.recorder = store.begin_run(run)
        last = self.recorder.progress().last
        self.position_m = last.position_m + 20 if last else 0.0

    def intend(self):
        at = START + timedelta(seconds=self.position_m, microseconds=123456)
        self.recorder.intend(Intent(self.position_m, 20.0, at, self.position_m + 0.5, 21.5, 45.0))
        self.position_m += 20

    def test(self, reading=PASS, fiber_lost=None, trace=TRACE):
        if fiber_lost is None:
            fiber_lost = reading.outcome == Outcome.BREAK or reading.reason == Reason.UNMEASURED_BREAK
        self.intend()
        return self.recorder.complete(PulseResult(reading, fiber_lost, 0.25, trace))

    def tests(self, *readings):
        for reading in readings:
            self.test(reading)
        return self

    def note(self, kind, alarm=False):
        self.recorder.note(Event(START, kind, f"A {kind}.", alarm))


def csv_rows(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


def assert_same_results(got, expected):
    assert [got.batches[i] for i in got.batch] == [expected.batches[i] for i in expected.batch]
    labels = [[(*each.mode_names, None)[i] for i in each.mode] for each in (got, expected)]
    assert labels[0] == labels[1]
    for name in {field.name for field in fields(got)} - {"batches", "batch", "mode_names", "mode", "number"}:
        np.testing.assert_array_equal(getattr(got, name), getattr(expected, name), name, strict=True)
