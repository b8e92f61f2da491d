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

    It is L·N(σ), with the Nelson–Aalen estimate of N, so fiber that was pulled harder is expected to break
    more. `length_m` is all of the row's fiber, and `breaks` is how many of its lengths broke.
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
    """The breaks in some fiber, and the number that is expected from other fiber."""

    breaks: int
    expected: float
    p_value: float


def excess_breaks(breaks: int, exposed: float, other_breaks: int, other_exposed: float) -> Excess:
    """Tests whether some fiber has more breaks than other fiber. The test is exact and one-sided.

    Given their sum, two Poisson counts are binomial in their exposures. With a short history the test has
    little power, but it stays valid.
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
    """The mean offset of readings from their target, and the p-value that it lies within the tolerance."""

    offset: float
    p_value: float


def drift(offsets: NDArray[np.float64], tolerance: float) -> Drift:
    """Tests whether the mean offset of successive readings from their target lies beyond ±`tolerance`.

    Each pulse corrects the next, so neighbours are not independent. Student's t is therefore taken over the
    medians of ten consecutive blocks. The medians keep one odd pulse from counting as drift.
    """
    offsets = offsets[~np.isnan(offsets)]
    if len(offsets) < _BLOCKS * _TESTS_A_BLOCK:
        return Drift(float(np.median(offsets)) if len(offsets) else math.nan, 1.0)
    blocks = np.array([np.median(block) for block in np.array_split(offsets, _BLOCKS)])
    offset, error = float(blocks.mean()), float(blocks.std(ddof=1)) / math.sqrt(_BLOCKS)
    if error == 0:
        return Drift(offset, float(abs(offset) <= tolerance))
    return Drift(offset, min(1.0, 2 * float(stdtr(_BLOCKS - 1, (tolerance - abs(offset)) / error))))
