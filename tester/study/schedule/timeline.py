"""What a rig was doing at each moment of its last days, from the times of its tests and events."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from itertools import pairwise
from typing import NamedTuple

from tester.record.entries import Origin, Outcome
from tester.record.store import Cursor, Store
from tester.record.store.reading.rig_work import RigRun, as_recorded, rig_runs
from tester.settings.recipe import Recipe
from tester.settings.timetable import DAY, WEEK

_LOOK_BACK = WEEK + DAY
"""A week to show, and a day before it to know what the rig was doing as it began."""
_SILENCE_S = 600.0
"""No index or search for the zero takes this long. Beyond it, the PC slept or the program was gone."""


class Activity(StrEnum):
    """What a rig was doing."""

    TESTING = "testing"
    WAITING = "waiting"
    FAULTS = "faults"
    IDLE = "idle"


REEL_ENDS = ("finished", "end-of-reel")
_AFTER_EVENT = {
    "start": Activity.TESTING,
    "glitch": Activity.TESTING,
    "rethread": Activity.WAITING,
    "pause": Activity.WAITING,
    **dict.fromkeys((*REEL_ENDS, "stopped", "aborted"), Activity.IDLE),
}


class TimelineEntry(NamedTuple):
    """A test or an event, and what the rig did from then until the next."""

    at: datetime
    activity: Activity
    kind: str
    """An event's kind, or a test's outcome."""
    run: RigRun
    ramp_top_mpa: float | None = None

    @property
    def is_test(self) -> bool:
        return self.kind in _OUTCOMES


_OUTCOMES = frozenset(Outcome)


class ActivitySpan(NamedTuple):
    """A period in which the rig did one thing."""

    begins: datetime
    ends: datetime
    activity: Activity


@dataclass(frozen=True)
class Timeline:
    """The tests and events of one rig's last days."""

    rig: str
    run: RigRun
    """The rig's latest run."""
    recipe: Recipe
    """That run's recipe, with the peak of the attended hours."""
    marks: list[TimelineEntry]
    """The tests and events, in order of time."""

    @property
    def real(self) -> bool:
        """False for a simulated rig, whose clock is not the real one."""
        return self.run.origin == Origin.MEASURED

    def stretches(self, now: datetime) -> Iterator[ActivitySpan]:
        """The periods of the timeline. If a real rig is known to stand still, the last goes on to `now`."""
        for mark, following in pairwise(self.marks):
            silent = mark.activity is Activity.TESTING and _is_silence(mark, following.at)
            yield ActivitySpan(mark.at, following.at, Activity.FAULTS if silent else mark.activity)
        last = self.marks[-1]
        if self.real and last.activity is not Activity.TESTING and now > last.at:
            yield ActivitySpan(last.at, now, last.activity)


def _is_silence(mark: TimelineEntry, until: datetime) -> bool:
    beyond_s = (until - mark.at).total_seconds() - _SILENCE_S
    return beyond_s > 0 and beyond_s > pulse_s(mark.run)


def pulse_s(run: RigRun) -> float:
    """The time of one pulse, by the run's settings."""
    return 2 * run.peak_mpa / run.rate_mpa_s + run.hold_s


def read_timelines(store: Store, as_of: Cursor, rig: str | None = None) -> list[Timeline]:
    """Reads the timeline of each rig that recorded tests itself. The rig that was used last comes first."""
    runs_of: dict[str, list[RigRun]] = {}
    for run in rig_runs(store, rig):
        runs_of.setdefault(run.rig, []).append(run)
    timelines = []
    for name, its_runs in runs_of.items():
        if marks := _without_warnings(_last_days(store, its_runs, as_of)):
            run = marks[-1].run
            first = next((each for each in its_runs if each.uuid == run.part_of), run)
            columns = {key: value for key in Recipe.model_fields if (value := getattr(first, key, None))}
            timelines.append(Timeline(name, run, Recipe(**first.settings.get("test", {}) | columns), marks))
    return timelines


def _last_days(store: Store, newest_first: list[RigRun], as_of: Cursor) -> list[TimelineEntry]:
    """The entries of the last days.

    If the clock was set back, as for a simulated reel, the later run counts.
    """
    marks: list[TimelineEntry] = []
    for run in newest_first:
        if marks and (run.origin != marks[-1].run.origin or marks[-1].at - marks[0].at > _LOOK_BACK):
            break
        own = _marks_of(store, run, as_of)
        marks[:0] = [mark for mark in own if not marks or mark.at < marks[0].at]
    return marks


def _marks_of(store: Store, run: RigRun, as_of: Cursor) -> list[TimelineEntry]:
    """One run's entries as first recorded. A later correction does not change what the rig did."""
    tested, noted = as_recorded(store, run, as_of, _LOOK_BACK)
    marks = [TimelineEntry(at, Activity.TESTING, outcome, run, top) for at, outcome, top in tested]
    for at, kind, alarm in noted:
        if activity := _AFTER_EVENT.get(kind, Activity.FAULTS if alarm else None):
            marks.append(TimelineEntry(at, activity, kind, run))
    return sorted(marks, key=lambda mark: mark.at)


def _without_warnings(marks: list[TimelineEntry]) -> list[TimelineEntry]:
    """Drops the alarms that did not stop the rig, which are those after which their run went on."""

    def whole_run(mark: TimelineEntry) -> str:
        return mark.run.part_of or mark.run.uuid

    kept = [
        mark
        for mark, following in pairwise(marks)
        if mark.activity is not Activity.FAULTS or whole_run(mark) != whole_run(following)
    ]
    return kept + marks[-1:]
