"""How long a rig takes for one length and for one break, as measured in its last days."""

import math
import statistics
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise

from tester.record.entries import Outcome
from tester.record.store.reading.rig_work import RigRun
from tester.settings.attendance import AttendanceSettings
from tester.settings.recipe import Recipe
from tester.settings.rig import RigSettings
from tester.settings.timetable import Timetable
from tester.study.schedule.timeline import REEL_ENDS, Activity, Timeline, TimelineEntry, pulse_s

_ASSUMED_RETHREAD_S = 300.0
_ASSUMED_ROUNDING_S = 0.035
"""A pulse leaves its steady ramp about this long before the ramp would reach the peak."""
_ROUNDING_QUANTILES = 20
"""The rounding is taken as that which one pulse in twenty exceeds."""
_FEWEST_CYCLES = 10
"""The cycles needed to measure the pace. In the first ones, the pulse is still settling."""


@dataclass(frozen=True)
class RigPace:
    """The times that a rig takes, and how often it stops for reasons other than a measured break."""

    rig: RigSettings
    overhead_s: float = 0.0
    """The time of a cycle, beyond what its index and its pulse take by their settings."""
    rethread_s: float = _ASSUMED_RETHREAD_S
    """The time that a break costs while someone is there."""
    mishaps_per_test: float = 0.0
    """Stops that need a person, other than measured breaks: faults, and breaks in a grip."""
    reel_ends_per_test: float = 0.0
    rounding_s: float = _ASSUMED_ROUNDING_S
    cycles_timed: int | None = 0
    rethreads_timed: int | None = 0
    """How many were timed. It is 0 if the time is assumed, and None if the user gave it."""

    def cycle_s(self, recipe: Recipe, peak_mpa: float) -> float:
        """The time of one cycle at this peak: index, pulse and overhead."""
        pulse = 2 * peak_mpa / recipe.rate_mpa_s + recipe.hold_s
        return _index_s(recipe.gauge_m, self.rig) + pulse + self.overhead_s


def _index_s(gauge_m: float, rig: RigSettings) -> float:
    acceleration = rig.tractor_acceleration_m_s2
    speed = min(rig.tractor_speed_m_s, math.sqrt(gauge_m * acceleration))
    return gauge_m / speed + speed / acceleration


def attendance_of(run: RigRun) -> AttendanceSettings:
    """The attended hours, as the run recorded them."""
    return AttendanceSettings.model_validate(run.settings.get("attendance", {}))


def measure_pace(timeline: Timeline | None, rig: RigSettings, attendance: AttendanceSettings) -> RigPace:
    """Measures the pace from a timeline.

    `attendance` is used for runs that recorded no hours of their own.
    """
    marks = timeline.marks if timeline else []
    cycles = [
        (one, (other.at - one.at).total_seconds())
        for one, other in pairwise(marks)
        if one.kind == Outcome.PASS and other.is_test
    ]
    if len(cycles) < _FEWEST_CYCLES or timeline is None:
        return RigPace(rig)
    silent = {each.begins for each in timeline.stretches(marks[-1].at) if each.activity is Activity.FAULTS}
    overhead_s = statistics.fmean(
        [
            took_s - _index_s(one.run.gauge_m, rig) - pulse_s(one.run)
            for one, took_s in cycles
            if one.at not in silent
        ]
        or [0.0]
    )
    # A wait lasts until the next pulse, so it includes one index. Take that off.
    waits_s = [max(each - _index_s(timeline.run.gauge_m, rig), 0.0) for each in _waits_s(marks, attendance)]
    tests = sum(mark.is_test for mark in marks)
    unmeasured = sum(
        other.kind == "rethread" and one.is_test and one.kind != Outcome.BREAK
        for one, other in pairwise(marks)
    )
    return RigPace(
        rig,
        overhead_s=overhead_s,
        rethread_s=statistics.fmean(waits_s or [_ASSUMED_RETHREAD_S]),
        mishaps_per_test=(unmeasured + len(silent)) / tests,
        reel_ends_per_test=sum(mark.kind in REEL_ENDS for mark in marks[:-1]) / tests,
        rounding_s=_rounding_s([one for one, _ in cycles]),
        cycles_timed=len(cycles),
        rethreads_timed=len(waits_s),
    )


def _waits_s(marks: list[TimelineEntry], attendance: AttendanceSettings) -> list[float]:
    """The attended time of each wait for rethreading. A wait that ended outside those hours is left out."""
    waits = []
    for mark, following in pairwise(marks):
        if mark.kind == "rethread" and following.is_test:
            recorded = attendance_of(mark.run)
            timetable = (attendance if recorded.is_constant else recorded).timetable
            if timetable.attended(following.at):
                waits.append(_attended_s(timetable, mark.at, following.at))
    return waits


def _attended_s(timetable: Timetable, start: datetime, end: datetime) -> float:
    return sum((ends - begins).total_seconds() for begins, ends in timetable.spans(start, end))


def _rounding_s(passes: list[TimelineEntry]) -> float:
    seconds = [(run.peak_mpa - top) / run.rate_mpa_s for *_, run, top in passes if top]
    if len(seconds) < 5 * _ROUNDING_QUANTILES:
        return _ASSUMED_ROUNDING_S
    return float(max(statistics.quantiles(seconds, n=_ROUNDING_QUANTILES)[-1], 0.0))
