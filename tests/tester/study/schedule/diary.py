"""Records a rig's days with times that the test chooses."""

from datetime import datetime, timedelta

from tester.record.entries import Event, Intent, Origin, Outcome, PulseResult, Reading
from tester.record.store import NewRun
from tester.settings.recipe import Recipe, ReelSettings


def local(hour, minute=0, day=6):
    """The 6th is a Monday."""
    return datetime(2025, 1, day, hour, minute).astimezone()


class Diary:
    def __init__(self, store, at, reel="R1", origin=Origin.SIMULATED, **settings):
        self.at, self.position_m = at, 0.0
        self.recorder = store.begin_run(NewRun("rig-1", reel, ReelSettings(), Recipe(), origin, at, settings))
        self.note("start")

    def note(self, kind, alarm=False):
        self.recorder.note(Event(self.at, kind, f"A {kind}.", alarm))
        return self

    def until(self, at):
        self.at = at
        return self

    def passes(self, count, every_s=360, peak_mpa=2450.0):
        for _ in range(count):
            self._test(Reading(Outcome.PASS, None, peak_mpa, 2100.0, 2100.0, peak_mpa - 50), peak_mpa)
            self.at += timedelta(seconds=every_s)
        return self

    def breaks(self, stress_mpa=1500.0, peak_mpa=2450.0):
        self._test(Reading(Outcome.BREAK, None, stress_mpa, 2100.0), peak_mpa)
        self.at += timedelta(seconds=1)
        return self.note("rethread", alarm=True)

    def _test(self, reading, peak_mpa):
        self.recorder.intend(Intent(self.position_m, 20.0, self.at, self.position_m, peak_mpa=peak_mpa))
        self.recorder.complete(PulseResult(reading, reading.outcome is Outcome.BREAK))
        self.position_m += 20
