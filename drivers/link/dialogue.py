"""One request, one reply, and how to get back in step when that fails. It blocks the link's thread.

No instrument numbers its replies, but each answers in order. So after a time-out we send a marker, a harmless
query whose reply looks like no other, and discard all that comes before that reply. A late reply can then
never answer a later request, however late it is.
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
    def feed(self, data: bytes) -> list[Frame]: ...


@dataclass(frozen=True)
class Dialect(Generic[Frame]):
    new_decoder: Callable[[], Decoder[Frame]]
    marker: bytes
    answers_marker: Callable[[Frame], bool]
    reply_timeout_s: float


@dataclass(frozen=True)
class Request(Generic[Answer]):
    data: bytes | Callable[[], bytes]
    """Or what makes it, just as it is sent."""
    parse: Callable[..., Answer]
    """Takes the reply's frames. It raises `Garbled` or `Refused`."""
    purpose: str
    """Completes "could not ..." in an error."""
    frames: int = 1
    repeatable: bool = True
    not_after: float = math.inf
    """By `time.monotonic`. Later than this, the request is withheld."""


class Dialogue(Generic[Frame]):
    def __init__(self, port: Port, dialect: Dialect[Frame]) -> None:
        self._port, self._dialect = port, dialect
        self._decoder = dialect.new_decoder()
        self._frames: deque[Frame] = deque()
        self._markers_owed = 0

    def ask(self, request: Request[Answer]) -> Answer:
        """Raises `Refused`, `ReplyLost`, or `OSError` if the instrument is gone."""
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
        """Take in what came unasked. A streaming instrument's decoder keeps the samples; the rest goes."""
        self._decoder.feed(self._port.read(0))
        self._frames.clear()

    def resynchronise(self) -> None:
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
        """The last look is made after the deadline, so that a stall of our own is not blamed on the link."""
        while not self._frames:
            left_s = deadline - time.monotonic()
            self._frames.extend(self._decoder.feed(self._port.read(max(left_s, 0.0))))
            if left_s <= 0 and not self._frames:
                return None
        return self._frames.popleft()
