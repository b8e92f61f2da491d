"""Tests for alarms. Their p-values err on the high side, so a threshold keeps its false-alarm rate."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrc, stdtr

from analysis.arrays import steps_reached

_BLOCKS = 10
_TESTS_A_BLOCK = 5


def exposure(
    stress_mpa: NDArray[np.float64], length_m: NDArray[np.float64], breaks: NDArray[np.int64]
) -> NDArray[np.float64]:
    """Each row's expected breaks if all the fiber is alike, with no strength model.

    It is L·N(σ), with the Nelson–Aalen estimate of N, so fiber that was pulled harder is expected to
    break more. `length_m` is all of the row's fiber, and `breaks` how many of its lengths broke.
    """
    broken = breaks > 0
    steps, step_of_break = np.unique(stress_mpa[broken], return_inverse=True)
    steps_passed = steps_reached(steps, stress_mpa)
    at_risk_m = np.bincount(steps_passed, length_m, len(steps) + 1)[:0:-1].cumsum()[::-1]
    flaws_per_m = np.cumsum(np.bincount(step_of_break, breaks[broken], len(steps)) / at_risk_m)
    expected = np.concatenate(([0.0], flaws_per_m))[steps_passed]
    expected *= length_m
    return expected


@dataclass(frozen=True)
class Excess:
    """Breaks in some fiber, beside what other fiber leads one to expect."""

    breaks: int
    expected: float
    p_value: float


def excess_breaks(breaks: int, exposed: float, other_breaks: int, other_exposed: float) -> Excess:
    """Exact and one-sided, for two Poisson counts: given their sum, each is binomial in its exposure.

    A short history therefore makes the test weak, and not wrong.
    """
    if exposed <= 0 or other_exposed <= 0:
        return Excess(breaks, math.nan, 1.0)
    p_value = excess_share(breaks, breaks + other_breaks, exposed / (exposed + other_exposed))
    return Excess(breaks, exposed * other_breaks / other_exposed, p_value)


def excess_share(count: int, total: int, tolerated: float) -> float:
    """The chance of `count` or more in `total`, if the true share is the one tolerated."""
    return float(bdtrc(count - 1, total, tolerated)) if count > 0 else 1.0


@dataclass(frozen=True)
class Drift:
    offset: float
    p_value: float


def drift(offsets: NDArray[np.float64], tolerance: float) -> Drift:
    """Whether successive readings' offsets from their target lie beyond ±`tolerance` on average.

    Each pulse corrects the next, so neighbours are not independent. Student's t is therefore taken
    over ten consecutive blocks, and over their medians, so that one odd pulse is no drift.
    """
    offsets = offsets[~np.isnan(offsets)]
    if len(offsets) < _BLOCKS * _TESTS_A_BLOCK:
        return Drift(float(np.median(offsets)) if len(offsets) else math.nan, 1.0)
    blocks = np.array([np.median(block) for block in np.array_split(offsets, _BLOCKS)])
    offset, error = float(blocks.mean()), float(blocks.std(ddof=1)) / math.sqrt(_BLOCKS)
    if error == 0:
        return Drift(offset, float(abs(offset) <= tolerance))
    return Drift(offset, min(1.0, 2 * float(stdtr(_BLOCKS - 1, (tolerance - abs(offset)) / error))))
