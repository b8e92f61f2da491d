"""Follows a rig's events in the store, and posts those that somebody should hear of."""

import logging
import threading
import time
from collections.abc import Callable
from datetime import datetime
from typing import Self

from tester.errors import BadInput, CouldNotDo
from tester.outreach.notices.messages import Notice
from tester.outreach.notices.sender import Sender
from tester.record.entries import Event, Reason
from tester.record.store import Store, StoredEvent
from tester.rig.cycle import Ending, Status, Watcher
from tester.settings.config import Config
from tester.settings.notify import Topic

_TICK_S = 0.5
_LOOK_EVERY_S = 10.0
"""How often to look for events that we were not told of, or could not read."""
_PAGE = 200
_TOPICS: dict[str, Topic] = {
    "rethread": "break",
    Ending.FINISHED: "reel-end",
    Ending.END_OF_REEL: "reel-end",
    Ending.ABORTED: "fault",  # As when Windows restarts at night.
}

_log = logging.getLogger(__name__)


class Notifier(Watcher):
    """Sends notices while its `with` block runs. Calls from the rig only set flags, so it is never slowed."""

    def __init__(self, config: Config, store: Store, say: Callable[[str], None], *, simulated: bool) -> None:
        self._store, self._rig, self._sender = store, config.rig.name, Sender(config, say)
        self._mark = "Simulated. " if simulated or config.rig.emulated else ""
        self._faults: set[str] = {*Reason, "process-lost", "store-failure"}
        """The kinds of alarm that end a run. Each run's own ending adds to them."""
        self._reel: str | None = None
        self._store_failure: Event | None = None
        self._told_at: datetime | None = None
        self._news = True
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._follow, name="notifier", daemon=True)

    def __enter__(self) -> Self:
        now = self._store.cursor().event
        cursor = self._sender.__enter__().outbox.cursor
        # Events from before notices were set up would call people for nothing.
        self._sender.post([], now if cursor is None else min(cursor, now))
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing.set()
        self._thread.join()
        self._sender.__exit__(*exception)

    def status(self, status: Status | None) -> None:
        if status:
            self._reel = status.reel
            if status.fault:
                self._faults.add(status.fault)

    def event(self, event: Event) -> None:
        if event.kind == "store-failure":
            self._store_failure = event
        self._news = self._news or event.alarm or event.kind in _TOPICS

    def _follow(self) -> None:
        looked_s, closing = time.monotonic(), False
        while not closing:
            closing = self._closing.wait(_TICK_S)
            if closing or self._news or time.monotonic() - looked_s > _LOOK_EVERY_S:
                self._news, looked_s = False, time.monotonic()
                # The one alarm that may not have reached the store.
                if (failure := self._store_failure) and failure.at != self._told_at:
                    self._told_at = failure.at
                    self._sender.post([self._notice("fault", failure, self._reel)])
                try:
                    self._collect()
                except (CouldNotDo, BadInput) as error:
                    _log.warning("The events cannot be read for notices: %s", error)

    def _collect(self) -> None:
        while events := self._store.events(after=self._sender.outbox.cursor, limit=_PAGE):
            self._closing.wait(_TICK_S)  # An ending's status, which names its fault, follows its event.
            ours = (event for event in events if event.rig == self._rig and not self._was_told(event))
            notices = [self._notice(topic, each, each.reel) for each in ours if (topic := self._topic(each))]
            self._sender.post(notices, events[-1].cursor)

    def _was_told(self, event: StoredEvent) -> bool:
        failure = self._store_failure
        return failure is not None and (event.kind, event.at) == (failure.kind, failure.at)

    def _topic(self, event: StoredEvent) -> Topic | None:
        if event.kind in _TOPICS or not event.alarm:
            return _TOPICS.get(event.kind)
        return "fault" if event.kind in self._faults else "alarm"

    def _notice(self, topic: Topic, event: Event | StoredEvent, reel: str | None) -> Notice:
        return Notice(
            topic, event.kind, event.at, f"{self._mark}{f'Reel {reel}: ' * bool(reel)}{event.message}"
        )
