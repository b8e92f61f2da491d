"""Checks that our own messages come back, since an MQTT 3.1.1 broker may acknowledge one and drop it."""

import time
from typing import NamedTuple

_ECHO_S = 3.0
"""A broker passes a message on as it acknowledges it. This allows for a slow network."""


class _Awaited(NamedTuple):
    after: int
    """The cursor from which it would be sent again."""
    sent_s: float


class Echoes:
    """Tracks which of the messages sent on one topic, on one connection, have come back."""

    def __init__(self) -> None:
        self._awaited: dict[int, _Awaited] = {}
        self._passed_over = False

    def expect(self, payload: bytes, after: int) -> None:
        self._awaited.setdefault(hash(payload), _Awaited(after, time.monotonic()))

    def hear(self, payload: bytes) -> None:
        first = self._first
        if heard := self._awaited.pop(hash(payload), None):
            self._passed_over = heard is not first

    def confirmed(self, sent: int) -> int:
        """The cursor up to which all that was sent has come back."""
        return self._first.after if self._first else sent

    @property
    def pending(self) -> bool:
        return self._first is not None

    @property
    def overdue(self) -> bool:
        return self._first is not None and time.monotonic() - self._first.sent_s > _ECHO_S

    @property
    def worth_repeating(self) -> bool:
        """Whether to send again: a message is lost, and the broker has passed on a later one."""
        return self.overdue and self._passed_over

    @property
    def _first(self) -> _Awaited | None:
        return next(iter(self._awaited.values()), None)
