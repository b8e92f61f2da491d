"""For the nightly report: where each rig's hours went, and how long the work ahead will take."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from tester.settings.attendance import AttendanceSettings
from tester.settings.config import Config
from tester.study.reports.groups import Group
from tester.study.reports.section import FiberSection
from tester.study.reports.tally import tally
from tester.study.schedule.break_chance import best_known
from tester.study.schedule.forecast import Forecast
from tester.study.schedule.hours import Hours, hours_of
from tester.study.schedule.night_peak import Need
from tester.study.schedule.time_left import reel_forecast
from tester.study.schedule.timeline import REEL_ENDS, Activity, Timeline
from tester.study.schedule.working import Working, working

_FURTHEST_S = 1e10
"""Three centuries: a date can still be written."""


@dataclass(frozen=True)
class ReelLeft:
    """The length and the time that remain of the reel on a rig."""

    reel: str
    km: float
    seconds: float
    ends_at: datetime


@dataclass(frozen=True)
class Ahead:
    """One rig at work on one kind of fiber."""

    rig: str | None
    """None if no rig's own tests are in the store, so that the times are assumed."""
    fiber: str
    forecast: Forecast
    reel: ReelLeft | None
    needs: list[Need]

    def as_json(self) -> dict[str, Any]:
        forecast = self.forecast
        return {
            "rig": self.rig,
            "group": self.fiber,
            "attended_hours": forecast.attendance.hours,
            "unattended_peak_mpa": forecast.unattended.peak_mpa,
            "km_a_day": forecast.km_a_day(),
            "reel": self.reel and vars(self.reel),
            "claims": [
                vars(need) | {"days": need.days(forecast), "likely_days": need.days(forecast, likely=True)}
                for need in self.needs
            ],
        }


@dataclass(frozen=True)
class NightlySchedule:
    """How each rig's recent hours were spent, and the work that lies ahead."""

    hours: dict[str, Hours]
    """By rig."""
    ahead: list[Ahead]


def estimate_schedule(
    timelines: list[Timeline], analysed: list[tuple[Group, FiberSection]], config: Config, now: datetime
) -> NightlySchedule:
    """Estimates each rig's work. The config's own rig follows the config, and the others their last runs."""
    ahead = []
    for group, section in analysed:
        tested = {(batch.rig, batch.reel) for batch in group.results.batches_present()}
        at_work = [each for each in timelines if (each.rig, each.run.reel) in tested]
        for timeline in at_work:
            own = timeline.rig == config.rig.name or len(timelines) == 1
            work = working(timeline, config if own else Config())
            ahead.append(_ahead(timeline, work, group, section, config, now))
        if not timelines and "attendance" in config.model_fields_set and section.claims:
            ahead.append(_ahead(None, working(None, config), group, section, config, now))
    hours = {each.rig: hours_of(each, now) for each in sorted(timelines, key=lambda each: each.rig)}
    return NightlySchedule({rig: found for rig, found in hours.items() if found}, ahead)


def _ahead(
    timeline: Timeline | None,
    work: Working,
    group: Group,
    section: FiberSection,
    config: Config,
    now: datetime,
) -> Ahead:
    chance = best_known(section.fitted.strength, group.results, work.recipe, config.nightly.n)
    return Ahead(
        rig=timeline.rig if timeline else None,
        fiber=section.kind.name,
        forecast=work.forecast(chance),
        reel=_reel_left(timeline, group, work.attendance, config, now) if timeline else None,
        needs=[claim.need for claim in section.claims],
    )


def _reel_left(
    timeline: Timeline, group: Group, attendance: AttendanceSettings, config: Config, now: datetime
) -> ReelLeft | None:
    last, reel, results = timeline.marks[-1], timeline.run.reel, group.results
    on_reel = np.array([batch.reel == reel for batch in results.batches])[results.batch]
    km = (timeline.run.settings.get("length_m") or 0.0) / 1000 - tally(results.select(on_reel)).tested_km
    if km <= 0 or last.kind in REEL_ENDS:
        return None
    now, stopped = now if timeline.real else last.at, last.activity is not Activity.TESTING
    forecast = reel_forecast(timeline, results, attendance, config)
    seconds = forecast.seconds_left(1000 * km, now, forecast.attendance.timetable.spans, stopped)
    return ReelLeft(reel, km, seconds, now + timedelta(seconds=min(seconds, _FURTHEST_S)))
