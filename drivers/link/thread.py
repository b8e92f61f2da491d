"""The thread that owns a port. It sends the requests of all tasks strictly in order."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic

from drivers.errors import DeviceError, LinkLost, ReplyLost
from drivers.link.dialogue import Dialect, Dialogue, Frame, Request
from drivers.link.framing import Declined, Garbled, Refused
from drivers.link.ports import Port
from drivers.link.tap import TappedPort
from drivers.link.worker import TICK_S, Worker

_HANG_S = 6.0
"""Longer than a request can take, with its second try and its markers."""
_KEEP_ALIVE_S = 10.0
"""A serial server may close a connection that is idle for a minute, as ours is while a break is rethreaded.
"""
_CLOSE_WAIT_S = 1.0

_log = logging.getLogger(__name__)
_log.addHandler(logging.NullHandler())  # With no log kept, Python would write to a terminal that may block.


@dataclass(frozen=True)
class Streaming(Generic[Frame]):
    """What the thread does between requests, for an instrument that sends samples by itself."""

    pump: Callable[[Dialogue[Frame]], None]
    pause_s: float
    on_lost: Callable[[DeviceError], None]


class Link(Worker[Request[Any]], Generic[Frame]):
    """One connection through a port, from its opening until it is lost or closed."""

    def __init__(
        self,
        label: str,
        open_port: Callable[[], Port],
        dialect: Dialect[Frame],
        streaming: Streaming[Frame] | None = None,
    ) -> None:
        self._open_port, self._dialect, self._streaming = open_port, dialect, streaming
        self._rounds_when_idle, self._idle_for_s = 0, 0.0
        super().__init__(label, _CLOSE_WAIT_S)

    def _is_busy(self) -> bool:
        return bool(self._waiting or self._streaming)

    def _on_tick(self, stuck_s: float) -> None:
        if stuck_s >= _HANG_S:
            self._lose(LinkLost(f"{self._label}: the port hangs. Unplug it and plug it in again."))
        elif self._is_busy() or self._rounds != self._rounds_when_idle:
            self._rounds_when_idle, self._idle_for_s = self._rounds, 0.0
        else:
            self._idle_for_s += TICK_S
            # Sent from the event loop, so that a frozen program does not go on feeding a drive's heartbeat.
            if self._idle_for_s >= _KEEP_ALIVE_S and self._dialect.marker:
                self.ask(Request(self._dialect.marker, self._check_marker, "keep its connection open"))

    def _on_lost(self, error: DeviceError) -> None:
        if self._streaming:
            self._streaming.on_lost(error)

    # All that follows runs on the link's thread.

    def _check_marker(self, reply: Frame) -> None:
        if not self._dialect.answers_marker(reply):
            raise Garbled("the reply is to another request")

    def _serve(self) -> None:
        port, trouble = None, "cannot be opened"
        try:
            port = TappedPort(self._label, self._open_port)
            dialogue = Dialogue(port, self._dialect)
            self._greet(dialogue)
            trouble = "was lost"
            self._report(self.opened, None, None)
            self._converse(dialogue)
        except Exception as error:
            _log.warning("%s %s.", self._label, trouble, exc_info=error)
            remedy = "Check its power, its cable and its settings, and that no other program holds it."
            words = f"{self._label} {trouble}: {str(error).rstrip('.')}. {remedy}"
            self._call_on_loop(self._lose, LinkLost(words))
        if port:
            with contextlib.suppress(Exception):
                port.close()

    def _greet(self, dialogue: Dialogue[Frame]) -> None:
        dialogue.resynchronise()

    def _converse(self, dialogue: Dialogue[Frame]) -> None:
        while not self.lost:
            self._rounds += 1
            if self._streaming and self._queue.empty():
                self._streaming.pump(dialogue)
                # On Windows a sleep is precise, where a timed wait on the queue takes 15.6 ms.
                time.sleep(self._streaming.pause_s)
            elif (job := self._queue.get()) and not self.lost:
                self._answer(dialogue, *job)
            else:
                return

    def _answer(self, dialogue: Dialogue[Frame], request: Request[Any], future: asyncio.Future[Any]) -> None:
        try:
            self._report(future, dialogue.ask(request), None)
        except (Refused, ReplyLost) as error:
            self._report(future, None, self._failure(request, error))

    def _failure(self, request: Request[Any], error: Exception) -> Exception:
        kind = Declined if isinstance(error, Refused) else ReplyLost
        return kind(f"{self._label} could not {request.purpose}: {error}.")
