"""The samples of one pulse. The middle of a long hold is left out as it goes, to save memory and disk."""

from collections.abc import Callable
from itertools import takewhile

import numpy as np

from drivers import Samples
from tester.record.trace.samples import SEAM_S
from tester.record.trace.scale import Floats

_TAIL_S = 1.5
"""How much is kept before the latest samples, since the fiber may have broken in those."""
_LONGEST_HUM_S = 1 / 44
"""One cycle of the slowest mains."""


class KeptSamples:
    """Collects the samples of one pulse, a chunk at a time."""

    def __init__(self, rate_hz: float) -> None:
        self.chunks: list[Samples] = []
        self.count = 0
        """The number of samples so far, including those left out."""
        self._rate_hz, self._omitted = rate_hz, 0
        self._head: int | None = None
        """How many chunks come before those left out."""

    def add(self, samples: Samples, *, in_a_long_hold: bool) -> None:
        self.chunks.append(samples)
        self.count += len(samples.load_n)
        if not in_a_long_hold:
            return
        head = self._head = self._head or len(self.chunks)
        tail = sum(len(each.load_n) for each in self.chunks[head:-1])
        while tail and tail - len((oldest := self.chunks[head]).load_n) >= _TAIL_S * self._rate_hz:
            if oldest.gap or oldest.saturated:
                return
            tail, self._omitted = tail - len(oldest.load_n), self._omitted + len(oldest.load_n)
            del self.chunks[head]

    def count_before(self, is_invalid: Callable[[Samples], bool]) -> int:
        """How many samples come before the first invalid chunk, including those left out."""
        valid = list(takewhile(lambda each: not is_invalid(each), self.chunks))
        return sum(len(each.load_n) for each in valid) + self._omitted * (len(valid) >= (self._head or 0))

    def arrays(self) -> tuple[Floats, Floats, int, int]:
        """The loads, the positions, the index at which samples are left out, and how many are."""
        load_n = np.concatenate([np.empty(0), *(each.load_n for each in self.chunks)])
        position_m = np.concatenate([np.empty(0), *(each.position_m for each in self.chunks)])
        if not self._omitted:
            return load_n, position_m, 0, 0
        at, seam = sum(len(each.load_n) for each in self.chunks[: self._head]), round(SEAM_S * self._rate_hz)
        # A few more are left out, so that any hum has the same phase on both sides and can be taken out.
        before, after = np.diff(load_n[at - seam : at]), np.diff(load_n[at:])
        more = int(
            np.correlate(after[: len(before) + round(_LONGEST_HUM_S * self._rate_hz)], before).argmax()
        )
        dropped = slice(at, at + more)
        return np.delete(load_n, dropped), np.delete(position_m, dropped), at, self._omitted + more
