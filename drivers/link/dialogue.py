"""Requests and replies on a link's thread, and how to get back in step after a reply is lost.

No instrument numbers its replies, but each answers in order. So after a time-out we send a marker: a harmless
query whose reply looks like no other. We discard everything that comes before that reply. A late reply can
then never be taken for the answer to a later request.
"""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from drivers.errors import ReplyLost
from drivers.link.framing import Garbled
from drivers.link.ports import Port

Frame = TypeVar("Frame")
Answer = TypeVar("Answer")

MARKER_TRIES = 3
MARKER_WAIT_S = 0.5


class Decoder(Protocol[Frame]):
    """Cuts a stream of bytes into whole replies."""

    def feed(self, data: bytes) -> list[Frame]: ...


@dataclass(frozen=True)
class Dialect(Generic[Frame]):
    """What a dialogue must know of an instrument's protocol."""

    new_decoder: Callable[[], Decoder[Frame]]
    marker: bytes
    answers_marker: Callable[[Frame], bool]
    reply_timeout_s: float


@dataclass(frozen=True)
class Request(Generic[Answer]):
    """One command or query, and how to read its reply."""

    data: bytes | Callable[[], bytes]
    """The bytes to send, or a function that builds them at the moment of sending."""
    parse: Callable[..., Answer]
    """Turns the reply's frames into the answer. It raises `Garbled` or `Refused`."""
    purpose: str
    """Completes "could not ..." in an error."""
    frames: int = 1
    repeatable: bool = True
    not_after: float = math.inf
    """A time of `time.monotonic`. After it, the request is not sent."""


class Dialogue(Generic[Frame]):
    """Sends requests through one port, and waits for their replies. Every call blocks."""

    def __init__(self, port: Port, dialect: Dialect[Frame]) -> None:
        self._port, self._dialect = port, dialect
        self._decoder = dialect.new_decoder()
        self._frames: deque[Frame] = deque()
        self._markers_owed = 0

    def ask(self, request: Request[Answer]) -> Answer:
        """Send a request and return its answer.

        Raises `Refused`, `ReplyLost`, or `OSError` if the instrument is gone.
        """
        trouble = ""
        for _ in range(2 if request.repeatable else 1):
            self.listen()
            if time.monotonic() > request.not_after:
                raise ReplyLost("it was too late to send")
            self.send(request.data)
            try:
                return request.parse(*(self._reply() for _ in range(request.frames)))
            except Garbled as error:
                trouble = str(error)
                self.resynchronise()
        raise ReplyLost(trouble)

    def send(self, data: bytes | Callable[[], bytes]) -> None:
        self._port.write(data() if callable(data) else data)

    def listen(self) -> None:
        """Read what has arrived without a request.

        A streaming instrument's decoder keeps the samples, and the rest is discarded.
        """
        self._decoder.feed(self._port.read(0))
        self._frames.clear()

    def resynchronise(self) -> None:
        """Send markers until one is answered. Raises `TimeoutError` if none is."""
        for sent in range(1, MARKER_TRIES + 1):
            self._port.write(self._dialect.marker)
            if self._marker_came(MARKER_WAIT_S):
                self._markers_owed = sent - 1
                while self._markers_owed and self._marker_came(self._dialect.reply_timeout_s):
                    self._markers_owed -= 1
                return
        raise TimeoutError("it does not answer")

    def _marker_came(self, wait_s: float) -> bool:
        deadline = time.monotonic() + wait_s
        while (frame := self.next_frame(deadline)) is not None:
            if self._dialect.answers_marker(frame):
                return True
            if time.monotonic() > deadline and not self._frames:
                break
        return False

    def _reply(self) -> Frame:
        deadline = time.monotonic() + self._dialect.reply_timeout_s
        while (frame := self.next_frame(deadline)) is not None:
            if not (self._markers_owed and self._dialect.answers_marker(frame)):
                return frame
            self._markers_owed -= 1
        raise Garbled("no reply came")

    def next_frame(self, deadline: float) -> Frame | None:
        """The next frame, or None at the deadline.

        The port is read once more after the deadline, so that a stall of our own is not blamed on the link.
        """
        while not self._frames:
            left_s = deadline - time.monotonic()
            self._frames.extend(self._decoder.feed(self._port.read(max(left_s, 0.0))))
            if left_s <= 0 and not self._frames:
                return None
        return self._frames.popleft()
