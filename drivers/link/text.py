"""Lines of ASCII text, which several instruments send."""

import math

from drivers.link.framing import Garbled


class LineDecoder:
    """Cuts a stream at any byte of `ends`. A line over `limit` bytes is dropped, to bound memory."""

    def __init__(self, ends: bytes, limit: int = 1024, *, keeps_blanks: bool = False) -> None:
        self._keeps_blanks = keeps_blanks
        self._end, self._other_ends, self._limit = ends[:1], ends[1:], limit
        self._partial = b""

    def feed(self, data: bytes) -> list[str]:
        for end in self._other_ends:
            data = data.replace(bytes([end]), self._end)
        *lines, rest = (self._partial + data).split(self._end)
        self._partial = rest[: self._limit + 1]
        texts = (line.decode("ascii", "replace") for line in lines if len(line) <= self._limit)
        return [text if self._keeps_blanks else text.strip() for text in texts if text.strip()]


def number(word: str) -> float:
    """Parse a finite number. Raises `Garbled`."""
    try:
        value = float(word)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise Garbled(f"{word[:40]!r} is not a number")
    return value
