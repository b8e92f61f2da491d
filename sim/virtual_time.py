"""An event loop whose clock jumps to the next timer, so that weeks run in minutes."""

import asyncio
import math
import selectors
import time
from collections.abc import Callable
from typing import Any, TypeVar, TypeVarTuple

_Arguments = TypeVarTuple("_Arguments")
_Result = TypeVar("_Result")


class _Selector(selectors.SelectSelector):
    def __init__(self, speed: float) -> None:
        super().__init__()
        self.now = 0.0
        self._speed = speed
        self._owed_s = 0.0

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if timeout is None:
            return super().select(None)
        # Real waits are added together, since each short one would take too long.
        self._owed_s += timeout / self._speed
        if self._owed_s < 0.005:
            self.now += timeout
            return []
        began = time.perf_counter()
        woken = super().select(self._owed_s)
        self._owed_s = max(self._owed_s - (time.perf_counter() - began), -0.1)
        if woken:
            timeout, self._owed_s = max(timeout - max(self._owed_s, 0.0) * self._speed, 0.0), 0.0
        self.now += timeout
        return woken


class VirtualTimeLoop(asyncio.SelectorEventLoop):
    """Runs at `speed` times real time. Other threads may reach it with `call_soon_threadsafe`."""

    def __init__(self, speed: float = math.inf) -> None:
        self._clock = _Selector(speed)
        super().__init__(self._clock)
        # The PC's own resolution would fire timers 16 ms early on Windows, and be lost in rounding after
        # months on Linux.
        self._clock_resolution = 1e-6

    def time(self) -> float:
        return self._clock.now

    def run_in_executor(
        self, executor: Any, func: Callable[[*_Arguments], _Result], *args: *_Arguments
    ) -> "asyncio.Future[_Result]":
        """Call the function at once, on this thread: virtual time would run ahead of another thread."""
        future: asyncio.Future[_Result] = self.create_future()
        try:
            future.set_result(func(*args))
        except Exception as error:
            future.set_exception(error)
        return future
