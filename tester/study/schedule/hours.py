"""Where a rig's hours went in its last week."""

from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any

from tester.settings.timetable import DAY, WEEK
from tester.study.schedule.timeline import Activity, ActivitySpan, Timeline


@dataclass(frozen=True)
class Day:
    """What a rig did in one day, by this computer's clock."""

    date: date
    stretches: list[ActivitySpan]

    @property
    def begins(self) -> datetime:
        return _midnight(self.date)

    def share_gone(self, at: datetime) -> float:
        """The share of the day that has passed at this instant."""
        return (at - self.begins) / (_midnight(self.date + DAY) - self.begins)

    def hours(self, activity: Activity) -> float:
        own = (each for each in self.stretches if each.activity == activity)
        return sum((each.ends - each.begins).total_seconds() for each in own) / 3600


@dataclass(frozen=True)
class Hours:
    """What a rig did in its last week, day by day."""

    begins: datetime
    ends: datetime
    days: list[Day]

    def of(self, activity: Activity) -> float:
        return sum(day.hours(activity) for day in self.days)

    @property
    def in_all(self) -> float:
        return (self.ends - self.begins).total_seconds() / 3600

    def as_json(self) -> dict[str, Any]:
        return {
            "from": self.begins,
            "to": self.ends,
            **{f"{activity}_h": self.of(activity) for activity in Activity},
            "days": [
                {"date": day.date, **{f"{activity}_h": day.hours(activity) for activity in Activity}}
                for day in self.days
            ],
        }


def hours_of(timeline: Timeline, now: datetime) -> Hours | None:
    """Splits the last week of a timeline into days. None if the record covers no time."""
    stretches = _joined(timeline, now)
    if not stretches:
        return None
    ends = stretches[-1].ends
    begins = max(stretches[0].begins, ends - WEEK)
    days, day = [], begins.astimezone().date()
    while _midnight(day) < ends:
        start, end = max(_midnight(day), begins), min(_midnight(day + DAY), ends)
        within = (each for each in stretches if each.begins < end and each.ends > start)
        days.append(
            Day(day, [ActivitySpan(max(a, start), min(b, end), activity) for a, b, activity in within])
        )
        day += DAY
    return Hours(begins, ends, days)


def _joined(timeline: Timeline, now: datetime) -> list[ActivitySpan]:
    joined: list[ActivitySpan] = []
    for stretch in timeline.stretches(now):
        if joined and joined[-1].activity is stretch.activity:
            joined[-1] = ActivitySpan(joined[-1].begins, stretch.ends, stretch.activity)
        elif stretch.ends > stretch.begins:
            joined.append(stretch)
    return joined


def _midnight(day: date) -> datetime:
    return datetime.combine(day, time()).astimezone()
