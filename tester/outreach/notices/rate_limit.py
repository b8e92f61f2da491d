"""Decides when one destination gets its next message. No I/O and no clock."""

import math
from collections.abc import Sequence

from tester.outreach.notices.messages import Notice

GATHER_S = 2.0
"""How long to wait for more notices, since one cause often raises several."""
_FIRST_HOLD_S, _LONGEST_HOLD_S = 15.0, 600.0
"""After a message, more of the same kinds are held back: twice as long each time, while they keep coming."""
_FIRST_RETRY_S, _LONGEST_RETRY_S = 2.0, 600.0
_RETRY_SHARE = 0.25
"""The wait before a retry, as a share of the outage so far.

A server that refuses one recipient of several repeats each try to the others.
"""


class RateLimit:
    """Gathers notices into messages, and slows down repeats and retries."""

    def __init__(self) -> None:
        self._noticed_s: float | None = None
        self._told: set[str] = set()
        self._sent_s, self._hold_s = -math.inf, _FIRST_HOLD_S
        self._retry_s = -math.inf
        self.failing_since_s: float | None = None

    def is_due(self, waiting: Sequence[Notice], now_s: float) -> bool:
        if not waiting:
            return False
        if self._noticed_s is None:
            self._noticed_s = now_s
            if now_s - self._sent_s > self._hold_s:  # The storm is over.
                self._told.clear()
        held = all(notice.kind in self._told for notice in waiting)
        return now_s >= max(self._noticed_s + GATHER_S, self._retry_s, self._sent_s + held * self._hold_s)

    def sent(self, notices: Sequence[Notice], now_s: float) -> None:
        self._hold_s = min(2 * self._hold_s, _LONGEST_HOLD_S) if self._told else _FIRST_HOLD_S
        self._told |= {notice.kind for notice in notices}
        self._sent_s, self._noticed_s, self.failing_since_s = now_s, None, None

    def failed(self, now_s: float) -> None:
        if self.failing_since_s is None:
            self.failing_since_s = now_s
        wait_s = _RETRY_SHARE * (now_s - self.failing_since_s)
        self._retry_s = now_s + min(max(wait_s, _FIRST_RETRY_S), _LONGEST_RETRY_S)
