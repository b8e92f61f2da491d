"""Computes each chart once for all consoles, and spends only a small share of a core on updating it."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from tester.record.store import Cursor, Store

_Chart = TypeVar("_Chart")
_REELS_KEPT = 8
_REST_PER_WORK = 5
_LONGEST_REST_S = 30.0


@dataclass(frozen=True)
class _Drawn(Generic[_Chart]):
    chart: _Chart
    of: Cursor
    rest_until_s: float

    def serves(self, now: Cursor) -> bool:
        """Whether this chart can still be shown.

        New tests may wait a little, but a correction shows at once.
        """
        resting = time.monotonic() < self.rest_until_s
        uncorrected = (now.correction, now.mending) == (self.of.correction, self.of.mending)
        return uncorrected and (now == self.of or resting)


class ChartCache(Generic[_Chart]):
    """The latest chart of each of the last few reels. Any thread may call it."""

    def __init__(self, store: Store, draw: Callable[[Store, str], _Chart]) -> None:
        self._store, self._draw = store, draw
        self._drawn: dict[str, _Drawn[_Chart]] = {}
        self._turn = threading.Lock()

    def of(self, reel: str) -> _Chart:
        with self._turn:
            now, drawn = self._store.cursor(), self._drawn.pop(reel, None)
            if drawn is None or not drawn.serves(now):
                began_s = time.thread_time()
                chart = self._draw(self._store, reel)
                rest_s = min(_REST_PER_WORK * (time.thread_time() - began_s), _LONGEST_REST_S)
                drawn = _Drawn(chart, now, time.monotonic() + rest_s)
            self._drawn[reel] = drawn
            if len(self._drawn) > _REELS_KEPT:
                del self._drawn[next(iter(self._drawn))]
            return drawn.chart
