"""How much fiber a rig will test, on average, when a break out of hours stops it until someone comes."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property

from tester.settings.attendance import AttendanceSettings
from tester.settings.recipe import Recipe
from tester.settings.timetable import DAY, WEEK, Span, Timetable
from tester.study.schedule.break_chance import BreakChance
from tester.study.schedule.pace import RigPace

_A_MONDAY = datetime(2025, 1, 6, tzinfo=UTC)
_WEEKS_STEPPED = 3
"""The weeks that are forecast shift by shift. After them, the average week is used."""


@dataclass(frozen=True)
class Duty:
    """How the rig runs at one peak: its cycle time, and how often it stops."""

    peak_mpa: float
    cycle_s: float
    stops_per_test: float

    @property
    def stops_per_s(self) -> float:
        return self.stops_per_test / self.cycle_s

    def running_s(self, alone_s: float) -> float:
        """The mean time that the rig runs, if it is left alone for this long."""
        return -math.expm1(-self.stops_per_s * alone_s) / self.stops_per_s if self.stops_per_s else alone_s


@dataclass(frozen=True)
class _Step:
    ends: datetime
    attended: bool
    length_m: float
    seconds_for: Callable[[float], float]
    """The seconds from the step's start until this many metres are tested."""


@dataclass(frozen=True)
class Forecast:
    """The fiber that a rig will test on average, in attended and in unattended hours."""

    attendance: AttendanceSettings
    attended: Duty
    unattended: Duty
    rethread_s: float
    gauge_m: float
    rounding_mpa: float
    """A pass is censored this far below its peak."""

    @classmethod
    def of(
        cls, pace: RigPace, recipe: Recipe, attendance: AttendanceSettings, break_chance: BreakChance
    ) -> "Forecast":
        """Builds it from the rig's pace and the chance of a break at each peak."""

        def duty(peak_mpa: float) -> Duty:
            stops = break_chance(peak_mpa) + pace.mishaps_per_test + pace.reel_ends_per_test
            return Duty(peak_mpa, pace.cycle_s(recipe, peak_mpa), min(stops, 1.0))

        duties = duty(recipe.peak_mpa), duty(attendance.peak_when_away_mpa(recipe.peak_mpa))
        return cls(attendance, *duties, pace.rethread_s, recipe.gauge_m, pace.rounding_s * recipe.rate_mpa_s)

    def km_a_day(self, stress_mpa: float = 0.0) -> float:
        """The km a day that are tested to this stress, averaged over a week."""
        duties = zip((self.attended, self.unattended), self.km_a_day_by_duty, strict=True)
        return sum(km for duty, km in duties if self.reaches(duty, stress_mpa))

    @property
    def km_between_stops(self) -> float:
        """The mean km between stops, at the unattended peak."""
        stops = self.unattended.stops_per_test
        return self.gauge_m / 1000 / stops if stops else math.inf

    @property
    def attended_m_s(self) -> float:
        """The metres tested in a second while someone is there, with the time for rethreading."""
        return self.gauge_m / (self.attended.cycle_s + self.attended.stops_per_test * self.rethread_s)

    def reaches(self, duty: Duty, stress_mpa: float) -> bool:
        """Whether the passes of this duty count as tested to this stress."""
        return stress_mpa <= duty.peak_mpa - self.rounding_mpa

    def days_for(self, km: float, stress_mpa: float = 0.0) -> float:
        """The days that it takes to test this length to this stress."""
        a_day = self.km_a_day(stress_mpa)
        return 0.0 if not km else km / a_day if a_day else math.inf

    @cached_property
    def km_a_day_by_duty(self) -> tuple[float, float]:
        """The km a day in attended hours, and in unattended hours, averaged over a week."""
        timetable = Timetable(self.attendance.hours, UTC)
        start = timetable.spans(_A_MONDAY, _A_MONDAY + 2 * WEEK)[0][1]
        km_a_day = {True: 0.0, False: 0.0}
        for step in self._steps(timetable.spans(start, start + WEEK), start, start + WEEK, stopped=0.0):
            km_a_day[step.attended] += step.length_m / 1000 / (WEEK / DAY)
        return km_a_day[True], km_a_day[False]

    def chance_of_running(self, alone_s: float, from_breaks: float | None = None) -> float:
        """The chance that the rig still runs after this long alone.

        If the rate of stops was counted `from_breaks`, its uncertainty is allowed for by a gamma
        distribution.
        """
        stops = self.unattended.stops_per_s * alone_s
        return math.exp(-stops if from_breaks is None else -from_breaks * math.log1p(stops / from_breaks))

    def seconds_left(
        self, length_m: float, now: datetime, spans: Callable[[datetime, datetime], list[Span]], stopped: bool
    ) -> float:
        """The expected seconds until this length is tested.

        `spans` gives the attended times between two instants.
        """
        end, begins = now + _WEEKS_STEPPED * WEEK, now
        for step in self._steps(spans(now, end), now, end, float(stopped)):
            if length_m <= step.length_m:
                return (begins - now).total_seconds() + (step.seconds_for(length_m) if length_m > 0 else 0.0)
            length_m, begins = length_m - step.length_m, step.ends
        return (end - now).total_seconds() + self.days_for(length_m / 1000) * DAY.total_seconds()

    def _steps(self, spans: list[Span], start: datetime, end: datetime, stopped: float) -> Iterator[_Step]:
        """Cuts the time into attended and unattended steps.

        `stopped` is the chance of a standstill at `start`.
        """
        for begins, ends in [*spans, (end, end)]:
            if begins > start:
                yield self._unattended_step(start, begins, stopped)
                stopped = 1 - (1 - stopped) * self.chance_of_running((begins - start).total_seconds())
            if ends > begins:
                yield self._attended_step(begins, ends, stopped)
                stopped = 0.0
            start = ends

    def _unattended_step(self, begins: datetime, ends: datetime, stopped: float) -> _Step:
        duty, alone_s = self.unattended, (ends - begins).total_seconds()
        speed_m_s = (1 - stopped) * self.gauge_m / duty.cycle_s

        def seconds_for(length_m: float) -> float:
            running_s, rate = length_m / speed_m_s, duty.stops_per_s
            if not rate:
                return running_s
            return -math.log1p(-running_s * rate) / rate if running_s * rate < 1 else alone_s

        return _Step(ends, False, speed_m_s * duty.running_s(alone_s), seconds_for)

    def _attended_step(self, begins: datetime, ends: datetime, stopped: float) -> _Step:
        speed_m_s, late_s = self.attended_m_s, stopped * self.rethread_s
        length_m = speed_m_s * max((ends - begins - timedelta(seconds=late_s)).total_seconds(), 0.0)
        return _Step(ends, True, length_m, lambda part_m: late_s + part_m / speed_m_s)
