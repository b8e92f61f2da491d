"""Stores the cycle's tests and events on another thread, and then tells the watcher."""

import asyncio
import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any

from tester.errors import CouldNotDo
from tester.messages import Message, Stress, parts_of
from tester.record.entries import TESTED, Event, Intent, Outcome, PulseResult, Recorder, ReelProgress
from tester.rig.cycle.status import Job, State, Status, Watcher

_log = logging.getLogger(__name__)


class Ledger:
    """The cycle's link to the record, and the run's present status."""

    def __init__(self, recorder: Recorder, job: Job, watcher: Watcher, clock: Callable[[], datetime]) -> None:
        self._recorder, self._job, self._watcher = recorder, job, watcher
        self.now = clock
        self.at_start: ReelProgress = recorder.progress()
        start = self.at_start
        self.status = Status(
            State.STARTING, job.reel, job.length_m, start.tests, start.breaks, start.tested_m
        )

    @property
    def finished(self) -> bool:
        return self.status.tested_m >= self._job.length_m - 1e-4

    def show(self, state: State, message: str = "", **changes: Any) -> None:
        self.status = replace(self.status, state=state, message=message, **changes)
        self._watcher.status(self.status)

    async def intend(self, intent: Intent) -> None:
        """Store that a length is about to be loaded, so that a crash cannot hide it."""
        await self._commit(self._recorder.intend, intent)

    async def complete(self, result: PulseResult) -> None:
        """Store the result of that length, and count it."""
        reading = result.reading
        try:
            number = await self._commit(self._recorder.complete, result)
        except CouldNotDo as error:
            stress = Message(" at ", Stress(reading.stress_mpa)) if reading.stress_mpa else ""
            raise CouldNotDo(
                *parts_of(error), f" The result that was not stored: {reading.outcome}", stress, "."
            ) from error
        status = self.status
        tested_m = status.tested_m + self._job.recipe.gauge_m * (reading.outcome in TESTED)
        breaks = status.breaks + (reading.outcome is Outcome.BREAK)
        if reading.outcome is not Outcome.PASS:
            _log.info(
                "Test %d: %s (%s), %s MPa.", number, reading.outcome, reading.reason, reading.stress_mpa
            )
        self._watcher.test(number, reading)
        self.show(status.state, tests=number, breaks=breaks, tested_m=tested_m)

    async def recount(self) -> None:
        """Read the counts again from the record, in which someone may have corrected a test."""
        now = await self._commit(lambda _: self._recorder.progress(), None)
        self.show(self.status.state, self.status.message, breaks=now.breaks, tested_m=now.tested_m)

    async def note_other_reel_removed(self, odometer_m: float) -> None:
        await self._commit(partial(self._job.note_other_reel_removed, odometer_m), self.now())

    async def note(
        self, kind: str, message: str, *, alarm: bool = False, data: Mapping[str, Any] | None = None
    ) -> None:
        """Store an event. The watcher is told of it even if storing fails."""
        event = Event(self.now(), kind, message, alarm, data=data)
        _log.log(logging.WARNING if alarm else logging.INFO, "%s: %s", kind, message)
        try:
            await self._commit(self._recorder.note, event)
        finally:
            self._watcher.event(event)

    async def _commit(self, commit: Callable[[Any], Any], row: object) -> Any:
        """Run a call to the store on another thread: a slow disk must not delay the watchdog's pulses."""
        self._watcher.storing(True)
        try:
            return await asyncio.get_running_loop().run_in_executor(None, commit, row)
        finally:
            self._watcher.storing(False)
