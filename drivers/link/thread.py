"""The one thread that owns a port. Tasks hand it requests, which it makes strictly in order."""

import asyncio
import contextlib
import logging
import queue
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic

from drivers.errors import LinkLost, ReplyLost
from drivers.link.dialogue import Answer, Dialect, Dialogue, Frame, Request
from drivers.link.framing import Declined, Refused
from drivers.link.ports import Port
from drivers.link.tap import TappedPort

# A hang is counted in ticks of the event loop, not in seconds, so that a frozen process blames no port.
_TICK_S = 0.5
_HUNG_TICKS = 12
_CLOSE_WAIT_S = 1.0

_log = logging.getLogger(__name__)
_log.addHandler(logging.NullHandler())  # With no log kept, Python would write to a terminal that may block.


@dataclass(frozen=True)
class Streaming(Generic[Frame]):
    """What the thread does between requests, for an instrument that sends samples."""

    pump: Callable[[Dialogue[Frame]], None]
    pause_s: float
    on_lost: Callable[[LinkLost], None]


class Link(Generic[Frame]):
    """One life of a connection, from opening to loss or closing."""

    def __init__(
        self,
        label: str,
        open_port: Callable[[], Port],
        dialect: Dialect[Frame],
        streaming: Streaming[Frame] | None = None,
    ) -> None:
        self._label, self._dialect, self._streaming = label, dialect, streaming
        self._loop = asyncio.get_running_loop()
        self._queue: queue.SimpleQueue[tuple[Request[Any], asyncio.Future[Any]] | None] = queue.SimpleQueue()
        self._waiting: set[asyncio.Future[Any]] = set()
        self._ended = self._loop.create_future()
        self._rounds = 0
        self._closing = False
        self.lost: str | None = None
        """Why the link is gone, once it is."""
        self.opened: asyncio.Future[None] = self._promise()
        self._timer = self._loop.call_later(_TICK_S, self._watch_for_hang, 0, 0)
        threading.Thread(target=self._serve, args=(open_port,), name=label, daemon=True).start()

    def ask(self, request: Request[Answer]) -> asyncio.Future[Answer]:
        """Queues the request at once. It is made before any later one, even if its caller is cancelled."""
        future = self._promise()
        if self.lost or self._closing:
            future.set_exception(LinkLost(self.lost or f"{self._label} is closed."))
        else:
            self._queue.put((request, future))
        return future

    async def close(self) -> None:
        """Finishes what is queued. A port that hangs is left to its thread."""
        self._closing = True
        self._queue.put(None)
        try:
            await asyncio.wait([self._ended], timeout=_CLOSE_WAIT_S)
        finally:
            self._lose(f"{self._label} is closed.")

    def _promise(self) -> asyncio.Future[Any]:
        future = self._loop.create_future()
        self._waiting.add(future)
        future.add_done_callback(self._forget)
        return future

    def _forget(self, future: asyncio.Future[Any]) -> None:
        self._waiting.discard(future)
        if not future.cancelled():
            future.exception()  # Its caller may have gone; asyncio need not log that.

    def _watch_for_hang(self, rounds_before: int, ticks: int) -> None:
        stuck = self._rounds == rounds_before and bool(self._waiting or self._streaming)
        ticks = ticks + 1 if stuck else 0
        if ticks < _HUNG_TICKS:
            self._timer = self._loop.call_later(_TICK_S, self._watch_for_hang, self._rounds, ticks)
        else:
            self._lose(f"{self._label}: the port hangs. Unplug it and plug it in again.")

    def _lose(self, why: str) -> None:
        if self.lost:
            return
        self.lost = why
        self._timer.cancel()
        self._queue.put(None)
        for future in list(self._waiting):
            _settle(future, None, LinkLost(why))
        if self._streaming:
            self._streaming.on_lost(LinkLost(why))

    # All that follows runs on the link's thread.

    def _serve(self, open_port: Callable[[], Port]) -> None:
        port, trouble = None, "cannot be opened"
        try:
            port = TappedPort(self._label, open_port)
            dialogue = Dialogue(port, self._dialect)
            self._greet(dialogue)
            trouble = "was lost"
            self._tell(_settle, self.opened, None, None)
            self._converse(dialogue)
        except Exception as error:
            _log.warning("%s %s.", self._label, trouble, exc_info=error)
            remedy = "Check its power, its cable and its settings, and that no other program holds it."
            self._tell(self._lose, f"{self._label} {trouble}: {str(error).rstrip('.')}. {remedy}")
        if port:
            with contextlib.suppress(Exception):
                port.close()
        self._tell(_settle, self._ended, None, None)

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

    def _report(self, future: asyncio.Future[Any], answer: object, error: Exception | None) -> None:
        self._tell(_settle, future, answer, error)

    def _tell(self, callback: Callable[..., None], *arguments: Any) -> None:
        with contextlib.suppress(RuntimeError):  # The loop has closed.
            self._loop.call_soon_threadsafe(callback, *arguments)


def _settle(future: asyncio.Future[Any], answer: Any, error: Exception | None) -> None:
    if future.done():
        return
    if error:
        future.set_exception(error)
    else:
        future.set_result(answer)
