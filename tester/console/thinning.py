"""Thins a trace for the screen without losing its peak or its break."""

import math

import numpy as np
from numpy.typing import NDArray

from tester.console.orders import Point

_BUCKETS = 300


def bucket_for(duration_s: float, rate_hz: float) -> int:
    """How many samples to take together in a pulse of this length."""
    return max(math.ceil(duration_s * rate_hz / _BUCKETS), 1)


def thinned(start_s: float, rate_hz: float, stress_mpa: NDArray[np.float64], bucket: int) -> list[Point]:
    """The lowest and the highest sample of each bucket, in their order."""
    if not len(stress_mpa):
        return []
    rows = np.pad(stress_mpa, (0, -len(stress_mpa) % bucket), "edge").reshape(-1, bucket)
    firsts = bucket * np.arange(len(rows))
    chosen = np.zeros(len(stress_mpa), np.bool_)
    chosen[firsts + rows.argmin(axis=1)] = chosen[firsts + rows.argmax(axis=1)] = True
    kept = np.flatnonzero(chosen & np.isfinite(stress_mpa))
    return list(
        zip((start_s + kept / rate_hz).round(4).tolist(), stress_mpa[kept].round(1).tolist(), strict=True)
    )


def fewer(points: tuple[Point, ...]) -> tuple[Point, ...]:
    """Thins the points again if there are too many, as in a long pulse that came in many chunks."""
    if len(points) <= 4 * _BUCKETS:
        return points
    time_s, stress_mpa = np.array(points).T
    bucket = ((time_s - time_s[0]) / np.ptp(time_s) * _BUCKETS).astype(int)
    order = np.lexsort((stress_mpa, bucket))
    ends = np.flatnonzero(np.diff(bucket, prepend=-1, append=_BUCKETS + 1))
    return tuple(points[at] for at in np.union1d(order[ends[:-1]], order[ends[1:] - 1]))
