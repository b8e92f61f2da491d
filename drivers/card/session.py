"""One life of a card, from opening to loss or closing. One thread owns it, and leaves its outputs at rest."""

import asyncio
import logging
import math
import queue
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from drivers.cards import HasWatchdog, Overflow, Wiring
from drivers.devices import Identity
from drivers.errors import DeviceError, LinkLost, ReplyLost

_NAP_S = 0.001
"""On Windows a sleep is precise, where a timed wait on the queue takes 15.6 ms."""
_READ_EVERY_S = 0.003
"""A break waits this long, at most, to be seen."""
_LEVEL_S = 0.005
"""A single value is the mean of the stream over this long."""
_TICK_S = 0.1
# Silence and hangs are counted in turns, not in seconds, so that a frozen process blames no card.
_SILENT_READS = 300
_HUNG_TICKS, _HUNG_TICKS_OPENING = 30, 300
_CLOSE_WAIT_S = 3.0

_Answer = TypeVar("_Answer")
_log = logging.getLogger(__name__)
_log.addHandler(logging.NullHandler())


class Listener(Protocol):
    def add(self, volts: NDArray[np.float64]) -> None:
        """On the card's thread, as is the next."""

    def mark_gap(self) -> None: ...

    def fail(self, error: DeviceError) -> None: ...


@dataclass
class Setup:
    rate_hz: float
    stall_s: float
    """The outputs go to rest if the program stalls for this long."""
    uses_watchdog: bool = True
    wiring: Wiring = field(default_factory=Wiring)
    resting: dict[str, bool] = field(default_factory=dict)
    """The safe level of each output line. The relay's has none: any edge would close the relay."""


class Session:
    def __init__(self, label: str, card: Any, setup: Setup) -> None:
        """`card` has each ability that the wiring needs."""
        self._label, self._card, self._setup = label, card, setup
        self._loop = asyncio.get_running_loop()
        self._jobs: queue.SimpleQueue[tuple[Callable[[], Any], asyncio.Future[Any]] | None]
        self._jobs = queue.SimpleQueue()
        self._waiting: set[asyncio.Future[Any]] = set()
        self._ended = self._loop.create_future()
        self._rounds = self._empty_reads = 0
        self._ticked_at = self._fed_at = time.monotonic()
        self._live: set[str] = set()
        """The outputs that are not at rest."""
        self._recent = np.empty((len(setup.wiring.analog_inputs), 0))
        self._closing = False
        self.has_watchdog = False
        self.rate_hz = setup.rate_hz
        self.listener: Listener | None = None
        self.lost: DeviceError | None = None
        self.opened: asyncio.Future[Identity] = self._promise()
        self._timer = self._loop.call_later(_TICK_S, self._tick, 0, 0)
        threading.Thread(target=self._serve, name=label, daemon=True).start()

    def volts(self, row: int) -> asyncio.Future[float]:
        return self._ask(lambda: float(self._recent[row].mean()))

    def set_volts(self, channel: str, volts: float, at_rest: bool) -> asyncio.Future[None]:
        def write() -> None:
            self._card.set_volts(channel, volts)
            self._note(channel, at_rest)

        return self._ask(write)

    def read_lines(self) -> asyncio.Future[list[bool]]:
        return self._ask(lambda: list(self._card.read_lines()))

    def set_line(self, line: str, high: bool, not_after: float) -> asyncio.Future[None]:
        def write() -> None:
            if time.monotonic() > not_after:
                raise _TooLate(f"{self._label} was not told to set {line}: it was too late.")
            self._card.set_line(line, high)
            self._note(line, high == self._setup.resting.get(line, high))

        return self._ask(write)

    async def close(self) -> None:
        """Finishes what is queued. A card that hangs is left to its thread."""
        self._closing = True
        self._jobs.put(None)
        try:
            await asyncio.wait([self._ended], timeout=_CLOSE_WAIT_S)
        finally:
            self._lose(LinkLost(f"{self._label} is closed."))

    def _ask(self, job: Callable[[], _Answer]) -> asyncio.Future[_Answer]:
        """Queued at once. It is done before any later one, even if its caller is cancelled."""
        future = self._promise()
        if self.lost or self._closing:
            future.set_exception(LinkLost(str(self.lost or f"{self._label} is closed.")))
        else:
            self._jobs.put((job, future))
        return future

    def _promise(self) -> asyncio.Future[Any]:
        future = self._loop.create_future()
        self._waiting.add(future)
        future.add_done_callback(self._forget)
        return future

    def _forget(self, future: asyncio.Future[Any]) -> None:
        self._waiting.discard(future)
        if not future.cancelled():
            future.exception()  # Its caller may have gone; asyncio need not log that.

    def _tick(self, rounds_before: int, ticks: int) -> None:
        self._ticked_at = time.monotonic()
        ticks = ticks + 1 if self._rounds == rounds_before else 0
        if ticks < (_HUNG_TICKS if self.opened.done() else _HUNG_TICKS_OPENING):
            self._timer = self._loop.call_later(_TICK_S, self._tick, self._rounds, ticks)
        else:
            self._lose(LinkLost(f"{self._label} hangs. Check its cable, and reset it."))

    def _lose(self, error: DeviceError) -> None:
        if self.lost:
            return
        self.lost = error
        self._timer.cancel()
        for future in list(self._waiting):
            _settle(future, None, type(error)(*error.args))
        if self.listener:
            self.listener.fail(error)

    # All that follows runs on the card's thread.

    def _serve(self) -> None:
        is_open = False
        try:
            identity = self._card.open(self._setup.wiring)
            is_open = True
            self._start()
            self._tell(_settle, self.opened, identity, None)
            self._work()
        except Exception as error:
            _log.warning("%s failed.", self._label, exc_info=error)
            refused = isinstance(error, DeviceError) and not isinstance(error, LinkLost) and not self._rounds
            trouble = "was lost" if self._rounds else "cannot be opened"
            remedy = "" if isinstance(error, DeviceError) else " Check its power and its cable."
            words = f"{self._label} {trouble}: {str(error).rstrip('.')}.{remedy}"
            self._tell(self._lose, DeviceError(words) if refused else LinkLost(words))
        for step in (*(self._ways_to_rest() if is_open else ()), self._card.close):
            try:  # Each is tried whatever becomes of the others.
                step()
            except Exception as error:
                _log.warning("%s could not be left at rest.", self._label, exc_info=error)
        self._tell(_settle, self._ended, None, None)

    def _ways_to_rest(self) -> list[Callable[[], object]]:
        card, setup = self._card, self._setup
        return [
            *(partial(card.set_line, line, level) for line, level in setup.resting.items()),
            *(partial(card.set_volts, channel, 0.0) for channel in setup.wiring.analog_outputs),
        ]

    def _start(self) -> None:
        card, setup = self._card, self._setup
        # First, since a killed run leaves it expired, and the card then ignores what its lines are told.
        if setup.uses_watchdog and setup.resting and isinstance(card, HasWatchdog):
            self.has_watchdog = card.start_watchdog(setup.stall_s, setup.resting)
        for step in self._ways_to_rest():
            step()
        if setup.wiring.analog_inputs:
            self.rate_hz = float(card.start_stream(setup.rate_hz))
            while not self._recent.size and not self.lost:
                time.sleep(_READ_EVERY_S)
                self._read()

    def _work(self) -> None:
        read_at = -math.inf
        while not self.lost:
            self._rounds += 1
            self._guard()
            for _ in range(self._jobs.qsize()):
                if (job := self._jobs.get()) is None or self.lost:
                    return
                self._guard()
                self._do(*job)
            if self._setup.wiring.analog_inputs and time.perf_counter() - read_at >= _READ_EVERY_S:
                read_at = time.perf_counter()
                self._read()
            if self._jobs.empty():
                time.sleep(_NAP_S)

    def _do(self, job: Callable[[], Any], future: asyncio.Future[Any]) -> None:
        try:
            self._tell(_settle, future, job(), None)
        except _TooLate as error:
            self._tell(_settle, future, None, error)

    def _guard(self) -> None:
        """A stall does no harm while every output is at rest."""
        now = time.monotonic()
        stalled = now - self._ticked_at > self._setup.stall_s
        if self.has_watchdog and now - self._fed_at >= _TICK_S and not (stalled and self._live):
            self._fed_at = now
            stalled |= not self._card.feed_watchdog()
        if stalled and self._live:
            raise DeviceError(
                "its outputs were zeroed, as this computer stalled under load. "
                "Look for the cause, such as sleep, an update or a virus scan"
            )

    def _note(self, output: str, at_rest: bool) -> None:
        (self._live.discard if at_rest else self._live.add)(output)

    def _read(self) -> None:
        listener = self.listener
        try:
            volts = np.asarray(self._card.read_stream(), dtype=np.float64)
        except Overflow:
            volts = self._recent[:, :0]
            if listener:
                listener.mark_gap()
        self._empty_reads = 0 if volts.size else self._empty_reads + 1
        if self._empty_reads > _SILENT_READS:
            raise TimeoutError("its samples have stopped")
        if not volts.size:
            return
        if volts.ndim != 2 or len(volts) != len(self._recent) or not np.isfinite(volts).all():
            raise DeviceError(f"its driver must give {len(self._recent)} rows of finite volts")
        self._recent = np.hstack([self._recent, volts])[:, -math.ceil(_LEVEL_S * self.rate_hz) :]
        if listener:
            listener.add(volts)

    def _tell(self, callback: Callable[..., None], *arguments: Any) -> None:
        try:
            self._loop.call_soon_threadsafe(callback, *arguments)
        except RuntimeError:  # The loop has closed, and nobody is left to close the card.
            self._jobs.put(None)


class _TooLate(ReplyLost):
    pass


def _settle(future: asyncio.Future[Any], answer: Any, error: Exception | None) -> None:
    if future.done():
        return
    if error:
        future.set_exception(error)
    else:
        future.set_result(answer)
