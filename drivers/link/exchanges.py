"""The last bytes that crossed each link, kept in memory for the log of a fault. No I/O."""

import time
from collections import deque
from typing import Literal, NamedTuple

Way = Literal["sent", "reply", "unasked", "note"]

# Each way has its own ring, so that a stream of samples cannot push out the last commands.
_KEPT: dict[Way, int] = {"sent": 30, "reply": 40, "unasked": 10, "note": 5}
_KEPT_BYTES = 120


class Exchange(NamedTuple):
    """One write to a port, one read from it, or a note. `start` holds its first bytes."""

    at_s: float
    """By `time.perf_counter`, which has a fine resolution on every system."""
    way: Way
    start: bytes
    size: int


class Exchanges:
    """The latest exchanges of one link.

    Any thread may add to it or read it; adding takes about a microsecond.
    """

    def __init__(self) -> None:
        self._rings = {way: deque[Exchange](maxlen=count) for way, count in _KEPT.items()}

    def add(self, way: Way, data: bytes) -> None:
        self._rings[way].append(Exchange(time.perf_counter(), way, data[:_KEPT_BYTES], len(data)))

    def note(self, words: str) -> None:
        self.add("note", words.encode("ascii", "replace"))

    def copy(self) -> list[Exchange]:
        """All that is kept, not sorted by time."""
        return [exchange for ring in self._rings.values() for exchange in ring.copy()]


_BY_LINK: dict[str, Exchanges] = {}


def exchanges_of(label: str) -> Exchanges:
    """The exchanges of this link. They are kept when it is opened again, to show why it was lost."""
    return _BY_LINK.setdefault(label, Exchanges())


def last_exchanges() -> dict[str, list[Exchange]]:
    """The exchanges of every link that this process has tried to open, by its label."""
    return {label: exchanges.copy() for label, exchanges in _BY_LINK.copy().items()}
