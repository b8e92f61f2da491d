"""The thread that owns a card. It leaves the outputs at their safe levels, however the connection ends."""

import asyncio
import atexit
import logging
import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from drivers.cards import HasWatchdog, Overflow, Wiring
from drivers.errors import DeviceError, LinkLost, ReplyLost
from drivers.link.worker import TICK_S, Worker

_NAP_S = 0.001
"""The thread sleeps this long between rounds.

On Windows a sleep is precise, but a timed wait takes 15.6 ms.
"""
_READ_EVERY_S = 0.003
"""How often the stream is read. It adds up to this time to seeing a break."""
_LEVEL_S = 0.005
"""A single value is the mean of the stream over this long."""
_SILENT_READS = 300
"""About a second. It is counted in reads, not by the clock, so that a frozen process blames no card."""
_HANG_S, _HANG_WHILE_OPENING_S = 3.0, 30.0
_CLOSE_WAIT_S = 3.0

_log = logging.getLogger(__name__)
_log.addHandler(logging.NullHandler())


class Listener(Protocol):
    """Takes the card's stream. `add` and `mark_gap` are called on the card's thread."""

    def add(self, volts: NDArray[np.float64]) -> None: ...

    def mark_gap(self) -> None: ...

    def fail(self, error: DeviceError) -> None: ...


@dataclass
class Setup:
    """What the config and the roles need of a card."""

    rate_hz: float
    stall_s: float
    """If the program stalls for this long, the outputs go to their safe levels."""
    uses_watchdog: bool = True
    wiring: Wiring = field(default_factory=Wiring)
    safe_levels: dict[str, bool] = field(default_factory=dict)
    """The safe level of each output line. The relay's line has none, since any edge would close the relay."""


class Session(Worker[Callable[[], Any]]):
    """One connection to a card, from its opening until it is lost or closed.

    `card` has each ability that the wiring needs. All the sessions of one card share `card_lock`, since the
    thread of a session that hung may still be using the card.
    """

    def __init__(self, label: str, card: Any, setup: Setup, card_lock: threading.Lock) -> None:
        self._card, self._setup, self._card_lock = card, setup, card_lock
        self._empty_reads = 0
        self._ticked_at = self._fed_at = time.monotonic()
        self._live: set[str] = set()
        """The outputs that are not at their safe level."""
        self._recent = np.empty((len(setup.wiring.analog_inputs), 0))
        self.has_watchdog = False
        self.rate_hz = setup.rate_hz
        self.listener: Listener | None = None
        super().__init__(label, _CLOSE_WAIT_S)

    def volts(self, row: int) -> asyncio.Future[float]:
        return self.ask(lambda: float(self._recent[row].mean()))

    def set_volts(self, channel: str, volts: float, at_rest: bool) -> asyncio.Future[None]:
        def write() -> None:
            self._card.set_volts(channel, volts)
            self._note_output(channel, at_rest)

        return self.ask(write)

    def read_lines(self) -> asyncio.Future[list[bool]]:
        return self.ask(lambda: list(self._card.read_lines()))

    def set_line(self, line: str, high: bool, not_after: float) -> asyncio.Future[None]:
        def write() -> None:
            if time.monotonic() > not_after:
                raise _TooLate(f"{self._label} was not told to set {line}: it was too late.")
            self._card.set_line(line, high)
            self._note_output(line, high == self._setup.safe_levels.get(line, high))

        return self.ask(write)

    def _is_busy(self) -> bool:
        return True

    def _on_tick(self, stuck_s: float) -> None:
        self._ticked_at = time.monotonic()
        if stuck_s >= (_HANG_S if self.opened.done() else _HANG_WHILE_OPENING_S):
            self._lose(LinkLost(f"{self._label} hangs. Check its cable, and reset it."))

    def _on_lost(self, error: DeviceError) -> None:
        if self.listener:
            self.listener.fail(error)

    def _close_at_exit(self) -> None:
        """An output keeps its level after the program has ended, so it is zeroed even without a `close`."""
        self._queue.put(None)
        self._thread.join(_CLOSE_WAIT_S)

    # All that follows runs on the card's thread.

    def _serve(self) -> None:
        with self._card_lock:
            if not self.lost:
                atexit.register(self._close_at_exit)
                self._use_card()
                atexit.unregister(self._close_at_exit)

    def _use_card(self) -> None:
        is_open = False
        try:
            identity = self._card.open(self._setup.wiring)
            is_open = True
            self._start()
            self._report(self.opened, identity, None)
            self._work()
        except Exception as error:
            _log.warning("%s failed.", self._label, exc_info=error)
            refused = isinstance(error, DeviceError) and not isinstance(error, LinkLost) and not self._rounds
            trouble = "was lost" if self._rounds else "cannot be opened"
            remedy = "" if isinstance(error, DeviceError) else " Check its power and its cable."
            words = f"{self._label} {trouble}: {str(error).rstrip('.')}.{remedy}"
            self._call_on_loop(self._lose, DeviceError(words) if refused else LinkLost(words))
        for step in (*(self._steps_to_safety() if is_open else ()), self._card.close):
            try:  # Each step is tried, even if another fails.
                step()
            except Exception as error:
                _log.warning("%s could not be made safe.", self._label, exc_info=error)

    def _steps_to_safety(self) -> list[Callable[[], object]]:
        card, setup = self._card, self._setup
        return [
            *(partial(card.set_line, line, level) for line, level in setup.safe_levels.items()),
            *(partial(card.set_volts, channel, 0.0) for channel in setup.wiring.analog_outputs),
        ]

    def _start(self) -> None:
        card, setup = self._card, self._setup
        # The watchdog goes first: a killed run leaves it expired, and the card then ignores writes to its
        # lines.
        if setup.uses_watchdog and setup.safe_levels and isinstance(card, HasWatchdog):
            self.has_watchdog = card.start_watchdog(setup.stall_s, setup.safe_levels)
        for step in self._steps_to_safety():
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
            self._watch_for_stall()
            for _ in range(self._queue.qsize()):
                if (job := self._queue.get()) is None or self.lost:
                    return
                self._watch_for_stall()
                self._do(*job)
            if self._setup.wiring.analog_inputs and time.perf_counter() - read_at >= _READ_EVERY_S:
                read_at = time.perf_counter()
                self._read()
            if self._queue.empty():
                time.sleep(_NAP_S)

    def _do(self, job: Callable[[], Any], future: asyncio.Future[Any]) -> None:
        try:
            self._report(future, job(), None)
        except _TooLate as error:
            self._report(future, None, error)

    def _watch_for_stall(self) -> None:
        """Feed the card's watchdog, and raise if the program has stalled while an output is live."""
        now = time.monotonic()
        stalled = now - self._ticked_at > self._setup.stall_s
        if self.has_watchdog and now - self._fed_at >= TICK_S and not (stalled and self._live):
            self._fed_at = now
            stalled |= not self._card.feed_watchdog()
        if stalled and self._live:
            raise DeviceError(
                "its outputs were zeroed, as this computer stalled under load. "
                "Look for the cause, such as sleep, an update or a virus scan"
            )

    def _note_output(self, output: str, at_rest: bool) -> None:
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


class _TooLate(ReplyLost):
    """A command was not sent, since its deadline had passed."""
