"""The `[attendance]` table: when someone is there to rethread, and the peak while nobody is."""

from datetime import UTC, datetime
from typing import Annotated

from pydantic import AfterValidator, Field

from tester.settings.section import ABOVE_ZERO, Section, in_unit
from tester.settings.timetable import WEEK, Timetable, parse_shift


def _checked(hours: str) -> str:
    parse_shift(hours)
    return hours


class AttendanceSettings(Section):
    """When someone is there to rethread, and the peak stress while nobody is."""

    hours: tuple[Annotated[str, AfterValidator(_checked)], ...] = Field(("00:00-24:00",), min_length=1)
    """By this PC's clock, with summer time, such as "Mon-Fri 08:00-16:00". Days may be a range, a list
    ("Sat,Sun") or left out. A shift such as "Sun 22:00-06:00" belongs to the day on which it begins.
    """
    unattended_peak_mpa: Annotated[float, in_unit("MPa"), ABOVE_ZERO] | None = None
    """The peak in the other hours. Without it, or if the recipe's peak is lower, the peak does not change."""

    @property
    def timetable(self) -> Timetable:
        return Timetable(self.hours)

    @property
    def is_constant(self) -> bool:
        """Whether someone is there at every hour."""
        return (
            Timetable(self.hours, UTC).next_arrival(datetime.fromtimestamp(WEEK.total_seconds(), UTC)) is None
        )

    def peak_when_away_mpa(self, recipe_peak_mpa: float) -> float:
        """The peak outside the attended hours. It is never above the recipe's."""
        return min(self.unattended_peak_mpa or recipe_peak_mpa, recipe_peak_mpa)
