"""Finds missing samples in a stream that has no counter, by comparing their number with the PC's clock.

A stream's lag is the PC's time minus the time that its samples add up to. A delay raises the lag only until
the backlog arrives. A loss raises it permanently. So a gap shows as a rise in the lowest lag.
"""

import math
import statistics

_CLOCKS_DIFFER_BY = 300e-6
_LOOKS = 32
_LOOKS_IF_UNSTEADY = 80
# No pause between looks counts for more than this, since it may be our own.
_LONGEST_PAUSE_S = 0.05


class StreamClock:
    """Watches one stream for gaps. A "look" is one read of the port.

    Each look is timed at its start and at its end, and each time is used only where it can cause no false
    alarm. However long our own process stalls, all that was sent before a look began has arrived by its end.
    """

    def __init__(self, rate_hz: float, tolerance_s: float, clock_error: float = _CLOCKS_DIFFER_BY) -> None:
        self._rate_hz, self._tolerance_s, self._clock_error = rate_hz, tolerance_s, clock_error
        self._floor_s = math.inf
        self._late_s: list[float] = []
        self._count = 0
        self._looked_at = math.inf
        self.silent_s = 0.0

    def finds_gap(self, began: float, ended: float, count: int) -> bool:
        """Whether samples were lost. Call it after each look, with the number of samples so far."""
        pause_s, self._looked_at = max(ended - self._looked_at, 0.0), ended
        self._floor_s += pause_s * self._clock_error
        if count == self._count:
            self.silent_s += min(pause_s, _LONGEST_PAUSE_S)
            return False
        self._count, self.silent_s = count, 0.0
        streamed_s = count / self._rate_hz
        self._floor_s = min(self._floor_s, ended - streamed_s)
        due = streamed_s + self._floor_s + self._tolerance_s
        if ended <= due:
            self._late_s.clear()
        elif began <= due:  # We stalled in this look, which may well have been on time.
            del self._late_s[:2]
        else:
            self._late_s.append(began - streamed_s)
        if not self._stays_late():
            return False
        self._floor_s = ended - streamed_s
        self._late_s.clear()
        return True

    def _stays_late(self) -> bool:
        """Whether the lag has risen permanently.

        A rise within its scatter, as on a busy PC, is watched for longer.
        """
        late_s = self._late_s
        if len(late_s) < _LOOKS:
            return False
        steady = statistics.median(late_s) - min(late_s) < min(late_s) - self._floor_s
        return steady or len(late_s) >= _LOOKS_IF_UNSTEADY
