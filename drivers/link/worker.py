"""A thread that owns one port or card, and does the jobs that the event loop gives it."""

import asyncio
import queue
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from drivers.errors import DeviceError, LinkLost

Job = TypeVar("Job")

TICK_S = 0.1
"""A hang is timed in ticks of the event loop, not by the clock, so that a frozen process blames no device."""


def failed(error: DeviceError) -> asyncio.Future[Any]:
    """A future that already holds `error`, for a request that is refused before it is queued."""
    future = asyncio.get_running_loop().create_future()
    future.set_exception(error)
    return future


class Worker(ABC, Generic[Job]):
    """One connection to a device, from its opening until it is lost or closed.

    Its thread starts at once, so a subclass must set its own attributes before it calls `__init__`.
    """

    def __init__(self, label: str, close_wait_s: float) -> None:
        self._label, self._close_wait_s = label, close_wait_s
        self._loop = asyncio.get_running_loop()
        self._queue: queue.SimpleQueue[tuple[Job, asyncio.Future[Any]] | None] = queue.SimpleQueue()
        """None tells the thread to end."""
        self._waiting: set[asyncio.Future[Any]] = set()
        self._ended = self._loop.create_future()
        self._rounds = 0
        """The thread counts the rounds of its loop here, which shows that it does not hang."""
        self._closing = False
        self.lost: DeviceError | None = None
        """Why the connection has ended, once it has."""
        self.opened: asyncio.Future[Any] = self._new_future()
        self._timer = self._loop.call_later(TICK_S, self._tick, 0, 0)
        self._thread = threading.Thread(target=self._run, name=label, daemon=True)
        self._thread.start()

    def ask(self, job: Job) -> asyncio.Future[Any]:
        """Queue a job at once. It is done even if its caller is cancelled."""
        future = self._new_future()
        if self.lost or self._closing:
            future.set_exception(LinkLost(str(self.lost or f"{self._label} is closed.")))
        else:
            self._queue.put((job, future))
        return future

    async def close(self) -> None:
        """Finish the queued jobs, and close the device. If it hangs, its thread closes it later."""
        self._closing = True
        self._queue.put(None)
        try:
            await asyncio.wait([self._ended], timeout=self._close_wait_s)
        finally:
            self._lose(LinkLost(f"{self._label} is closed."))

    @abstractmethod
    def _serve(self) -> None:
        """On the thread: open the device, do the jobs, and close it."""

    @abstractmethod
    def _is_busy(self) -> bool:
        """Whether the thread should be making rounds now."""

    @abstractmethod
    def _on_tick(self, stuck_s: float) -> None:
        """On the event loop. `stuck_s` is how long the thread has been busy without a new round."""

    @abstractmethod
    def _on_lost(self, error: DeviceError) -> None:
        """On the event loop, once: fail whoever reads the device's samples."""

    def _new_future(self) -> asyncio.Future[Any]:
        future = self._loop.create_future()
        self._waiting.add(future)
        future.add_done_callback(self._forget)
        return future

    def _forget(self, future: asyncio.Future[Any]) -> None:
        self._waiting.discard(future)
        if not future.cancelled():
            future.exception()  # Its caller may have gone; asyncio need not log that.

    def _tick(self, rounds_before: int, stuck_ticks: int) -> None:
        stuck_ticks = stuck_ticks + 1 if self._rounds == rounds_before and self._is_busy() else 0
        self._timer = self._loop.call_later(TICK_S, self._tick, self._rounds, stuck_ticks)
        self._on_tick(stuck_ticks * TICK_S)

    def _lose(self, error: DeviceError) -> None:
        if self.lost:
            return
        self.lost = error
        self._timer.cancel()
        self._queue.put(None)
        for future in list(self._waiting):
            _settle(future, None, type(error)(*error.args))
        self._on_lost(error)

    # All that follows runs on the worker's thread.

    def _run(self) -> None:
        self._serve()
        self._report(self._ended, None, None)

    def _report(self, future: asyncio.Future[Any], answer: object, error: Exception | None) -> None:
        self._call_on_loop(_settle, future, answer, error)

    def _call_on_loop(self, callback: Callable[..., None], *arguments: Any) -> None:
        try:
            self._loop.call_soon_threadsafe(callback, *arguments)
        except RuntimeError:  # The loop has closed, so nobody else will close the device.
            self._queue.put(None)


def _settle(future: asyncio.Future[Any], answer: Any, error: Exception | None) -> None:
    if future.done():
        return
    if error:
        future.set_exception(error)
    else:
        future.set_result(answer)
