"""Samples on their way from a link's thread to the one task that reads them."""

import asyncio
import contextlib
import math
import threading
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from drivers.devices import Samples
from drivers.errors import DeviceError

_KEPT_S = 30.0


class SampleBuffer:
    """Keeps the newest 30 s of samples.

    The thread that adds them checks the reader's limits, and wakes it at once.
    """

    def __init__(self, rate_hz: float, error: DeviceError | None = None) -> None:
        self._capacity = round(_KEPT_S * rate_hz)
        self._loads: deque[float] = deque(maxlen=self._capacity)
        self._positions: deque[float] = deque(maxlen=self._capacity)
        self._gap = self._saturated = False
        self._error = error
        self._lock = threading.Lock()
        self._low_n, self._high_n = -math.inf, math.inf
        self._wake: Callable[[], object] | None = None

    def add(self, loads_n: Sequence[float], positions_m: Sequence[float], saturated: bool) -> None:
        with self._lock:
            self._gap |= len(self._loads) + len(loads_n) > self._capacity
            self._saturated |= saturated
            self._loads.extend(loads_n)
            self._positions.extend(positions_m)
            if self._outside(loads_n):
                self._wake_reader()

    def mark_gap(self) -> None:
        with self._lock:
            self._gap = True

    def fail(self, error: DeviceError) -> None:
        """End the stream. The samples before this can still be read, and after them every read raises."""
        with self._lock:
            self._error = self._error or error
            self._wake_reader()

    async def read(self, seconds: float, low_n: float, high_n: float) -> Samples:
        loop, woken = asyncio.get_running_loop(), asyncio.Event()
        with self._lock:
            self._low_n, self._high_n = low_n, high_n
            self._wake = lambda: loop.call_soon_threadsafe(woken.set)
            if self._error or self._outside(self._loads):
                self._wake_reader()
        timer = loop.call_later(seconds, woken.set)
        try:
            await woken.wait()
        finally:
            timer.cancel()
            self._wake = None
        return self._take()

    def _outside(self, loads_n: Sequence[float]) -> bool:
        return bool(loads_n) and (min(loads_n) < self._low_n or max(loads_n) > self._high_n)

    def _wake_reader(self) -> None:
        wake, self._wake = self._wake, None
        if wake:
            with contextlib.suppress(RuntimeError):  # The loop has closed.
                wake()

    def _take(self) -> Samples:
        with self._lock:
            if self._error and not self._loads:
                raise type(self._error)(*self._error.args)
            samples = Samples(np.array(self._loads), np.array(self._positions), self._gap, self._saturated)
            self._loads.clear()
            self._positions.clear()
            self._gap = self._saturated = False
        return samples
