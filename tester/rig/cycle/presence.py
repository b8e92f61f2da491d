"""Whether someone is at the rig, and so which peak applies."""

from dataclasses import dataclass
from datetime import datetime

from tester.settings.attendance import AttendanceSettings
from tester.settings.timetable import Span


@dataclass(frozen=True)
class AttendanceOverride:
    """An operator's override of the timetable: "I am here" or "I am leaving".

    It expires when attended hours next begin.
    """

    here: bool
    lapses_at: datetime | None


class Presence:
    """The timetable, with any override. Any thread may use it."""

    def __init__(self, settings: AttendanceSettings) -> None:
        self.settings, self.timetable = settings, settings.timetable
        self.override: AttendanceOverride | None = None

    def override_for(self, here: bool, now: datetime) -> AttendanceOverride | None:
        """The override for an operator who says this now.

        None if it agrees with the timetable, which then applies again.
        """
        agrees = here == self.timetable.attended(now)
        return None if agrees else AttendanceOverride(here, self.timetable.next_arrival(now))

    def override_in_force(self, now: datetime) -> AttendanceOverride | None:
        """The override, unless it has expired."""
        override = self.override
        return override if override and (override.lapses_at is None or now < override.lapses_at) else None

    def attended(self, now: datetime) -> bool:
        override = self.override_in_force(now)
        return override.here if override else self.timetable.attended(now)

    def peak_mpa(self, recipe_peak_mpa: float, now: datetime) -> float:
        """The peak that applies now: the recipe's, or the lower one for unattended hours."""
        away_mpa = self.settings.peak_when_away_mpa(recipe_peak_mpa)
        return recipe_peak_mpa if away_mpa == recipe_peak_mpa or self.attended(now) else away_mpa

    def spans(self, now: datetime, end: datetime) -> list[Span]:
        """The attended times until `end`.

        Someone who is here outside the usual hours is not expected to stay.
        """
        override = self.override_in_force(now)
        back_at = (override.lapses_at or end) if override and not override.here else now
        return self.timetable.spans(back_at, end)
