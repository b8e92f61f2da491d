"""The hours of the week in which someone is at the rig, in local time."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta, tzinfo

from tester.errors import BadInput

Span = tuple[datetime, datetime]

DAY = timedelta(days=1)
WEEK = 7 * DAY
_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SHIFT = re.compile(r"(?P<days>[^\d]*)(\d\d?):(\d\d) ?- ?(\d\d?):(\d\d)")
_EXAMPLE = 'Write hours as "08:00-16:00", "Mon-Fri 08:00-16:00" or "Sat,Sun 22:00-06:00".'


@dataclass(frozen=True)
class Shift:
    weekdays: frozenset[int]
    """The days on which it begins. Monday is 0."""
    begins: timedelta
    ends: timedelta
    """Like `begins`, it counts from the midnight before the shift begins."""


def parse_shift(text: str) -> Shift:
    found = _SHIFT.fullmatch(" ".join(text.replace("\N{EN DASH}", "-").split()))
    if not found:
        raise BadInput(f"{text!r} is not a range of hours. {_EXAMPLE}")
    begins, ends = (_time_of_day(text, *found.group(group, group + 1)) for group in (2, 4))
    if begins in (ends, DAY):
        raise BadInput(
            f'{text!r} must not begin at the time that it ends, or at 24:00. A whole day is "00:00-24:00".'
        )
    return Shift(_weekdays(text, found["days"].strip()), begins, ends if ends > begins else ends + DAY)


def _time_of_day(text: str, hours: str, minutes: str) -> timedelta:
    since_midnight = timedelta(hours=int(hours), minutes=int(minutes))
    if int(minutes) > 59 or since_midnight > DAY:
        raise BadInput(f"{text!r}: {hours}:{minutes} is not a time of day.")
    return since_midnight


def _weekdays(text: str, listed: str) -> frozenset[int]:
    days: set[int] = set()
    for part in (listed or "Mon-Sun").split(","):
        first, dash, last = part.partition("-")
        start, end = _weekday(text, first), _weekday(text, last if dash else first)
        days.update((start + step) % 7 for step in range((end - start) % 7 + 1))
    return frozenset(days)


def _weekday(text: str, name: str) -> int:
    typed = name.strip().lower()
    for number, day in enumerate(_DAY_NAMES):
        if len(typed) >= 3 and day.startswith(typed):
            return number
    raise BadInput(f"{text!r}: {name.strip()!r} is not a day of the week. {_EXAMPLE}")


class Timetable:
    """The attended hours of each week. They follow the time zone's changes to and from summer time."""

    def __init__(self, hours: Sequence[str], zone: tzinfo | None = None) -> None:
        """Without a `zone`, the hours are by this computer's clock."""
        self._shifts, self._zone = tuple(map(parse_shift, hours)), zone

    def attended(self, at: datetime) -> bool:
        return bool(self.spans(at, at + timedelta(microseconds=1)))

    def next_arrival(self, after: datetime) -> datetime | None:
        """When attended hours next begin. None if they never end."""
        return next((begins for begins, _ in self.spans(after, after + WEEK + DAY) if begins > after), None)

    def spans(self, start: datetime, end: datetime) -> list[Span]:
        """The attended time between two instants, in order. Shifts that touch are one span."""
        merged: list[Span] = []
        for begins, ends in sorted(self._shifts_near(start, end)):
            begins, ends = max(begins, start), min(ends, end)
            if begins >= ends:
                continue
            if merged and begins <= merged[-1][1]:
                merged[-1] = merged[-1][0], max(merged[-1][1], ends)
            else:
                merged.append((begins, ends))
        return merged

    def _shifts_near(self, start: datetime, end: datetime) -> Iterator[Span]:
        day, last = start.astimezone(self._zone).date() - DAY, end.astimezone(self._zone).date()
        while day <= last:
            midnight = datetime.combine(day, time(), self._zone)
            for shift in self._shifts:
                if day.weekday() in shift.weekdays:
                    yield (midnight + shift.begins).astimezone(UTC), (midnight + shift.ends).astimezone(UTC)
            day += DAY
