"""Estimates for the run under way: the time left, and the chance of running until someone is back."""

import contextlib
import math
import threading
import time
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from tester.errors import BadInput, CouldNotDo
from tester.record.store import Store
from tester.rig.campaign import Campaign
from tester.rig.cycle import Presence, State, Status
from tester.settings.timetable import DAY, WEEK
from tester.study.fatigue.planning import study_forecast
from tester.study.fatigue.specimens import EXTRAS, tests_of
from tester.study.reports.groups import split
from tester.study.reports.tally import tally
from tester.study.schedule.break_chance import breaks_seen
from tester.study.schedule.forecast import Forecast
from tester.study.schedule.time_left import reel_forecast
from tester.study.schedule.timeline import read_timelines

_REST_PER_WORK, _LEAST_REST_S = 100, 2.0
"""So a new estimate takes at most a hundredth of a core."""
_LEAST_KM = 2.0
"""With less fiber tested, a break rate would come only from its prior."""
_AT_WORK = (State.STARTING, State.INDEXING, State.LOADING)


@dataclass(frozen=True)
class Alone:
    """The period in which the rig is, or will next be, unattended."""

    begins: datetime
    ends: datetime
    reel_ends_first: bool
    """`ends` is then when the reel would be tested to its length."""
    chance_of_running: float | None
    """The chance of no stop in that period. Null while too little fiber has been tested."""
    from_km: float
    """How much tested fiber the chance is based on."""


@dataclass(frozen=True)
class _Measured:
    campaign: Campaign
    forecast: Forecast
    tested_km: float
    night_breaks: float
    """The number of breaks behind the break rate at the unattended peak."""


class ScheduleEstimate:
    """Estimates a run's schedule. No caller waits, because the store is read in another thread."""

    def __init__(self, store: Store, presence: Presence) -> None:
        self._store, self._presence = store, presence
        self._measured: _Measured | None = None
        self._rest_until_s = 0.0
        self._measuring = threading.Lock()

    def close(self) -> None:
        with self._measuring:
            self._rest_until_s = math.inf

    def timed(self, campaign: Campaign, status: Status, now: datetime) -> Status:
        """The status, with its time left."""
        if status.state is State.ENDED or (measured := self._of(campaign, status)) is None:
            return status
        left_m, stopped = max(status.target_m - status.tested_m, 0.0), status.state not in _AT_WORK
        presence = self._presence
        # One who is here out of hours will rethread, but is not counted on to stay.
        if stopped and presence.attended(now) and not presence.timetable.attended(now):
            stopped = False
        return replace(
            status, seconds_left=measured.forecast.seconds_left(left_m, now, presence.spans, stopped)
        )

    def alone(self, campaign: Campaign, status: Status, now: datetime) -> Alone | None:
        """The next unattended period. None if the reel should be done before then, or nobody is due back."""
        measured, spans = self._of(campaign, status), self._presence.spans(now, now + 2 * WEEK + DAY)
        begins = spans.pop(0)[1] if spans and spans[0][0] <= now else now
        if measured is None or not spans:
            return None
        forecast, ends = measured.forecast, spans[0][0]
        left_m = status.target_m - status.tested_m - forecast.attended_m_s * (begins - now).total_seconds()
        if left_m <= 0:
            return None
        alone_s = (ends - begins).total_seconds()
        working_s = min(left_m / forecast.gauge_m * forecast.unattended.cycle_s, alone_s)
        if status.state not in _AT_WORK and not self._presence.attended(now):
            return Alone(begins, ends, False, 0.0, measured.tested_km)
        known = measured.tested_km >= _LEAST_KM
        chance = forecast.chance_of_running(working_s, measured.night_breaks) if known else None
        ends = begins + timedelta(seconds=working_s)
        return Alone(begins, ends, working_s < alone_s, chance, measured.tested_km)

    def _of(self, campaign: Campaign, status: Status) -> _Measured | None:
        """The latest estimate.

        A new one never begins during a pulse, since the rig may share this process.
        """
        measured = self._measured if self._measured and self._measured.campaign is campaign else None
        is_due = time.monotonic() > self._rest_until_s and status.state is not State.LOADING
        if is_due and self._measuring.acquire(blocking=False):
            threading.Thread(target=self._measure, args=(campaign,), name="schedule").start()
        return measured

    def _measure(self, campaign: Campaign) -> None:
        began_s = time.thread_time()
        try:
            with contextlib.suppress(BadInput, CouldNotDo):
                self._measured = _measured(self._store, campaign)
        finally:
            rest_s = max(_REST_PER_WORK * (time.thread_time() - began_s), _LEAST_REST_S)
            self._rest_until_s = time.monotonic() + rest_s
            self._measuring.release()


def _measured(store: Store, campaign: Campaign) -> _Measured | None:
    """Makes a forecast from the rig's last week, using the fiber that is of this reel's kind."""
    config = campaign.config
    with store.snapshot() as view:
        timeline = next(iter(read_timelines(view, view.cursor(), config.rig.name)), None)
        if timeline is None or timeline.run.reel != campaign.reel:
            return None
        if config.test.study:
            study = view.results([campaign.reel], extras=EXTRAS)
            if not (study := study.select(study.in_a_study())):
                return None
            so_far = tally(study)
            forecast = study_forecast(timeline, tests_of(study, config.test.study), config)
            return _Measured(campaign, forecast, so_far.tested_km, max(so_far.breaks, 1))
        results = view.results(sorted({mark.run.reel for mark in timeline.marks}))
    of_its_kind = (
        group.results
        for group in split(results, 0)
        if campaign.reel in {batch.reel for batch in group.results.batches_present()}
    )
    if (alike := next(of_its_kind, None)) is None:
        return None
    recipe, n = config.test, config.nightly.n
    forecast = reel_forecast(timeline, alike, config.attendance, config)
    breaks, _ = breaks_seen(alike, recipe, n, forecast.unattended.peak_mpa)
    return _Measured(campaign, forecast, tally(alike).tested_km, breaks)
