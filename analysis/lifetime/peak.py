"""The maximum of a likelihood in one parameter, and its 95 % confidence bounds."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Bounds, Floats
from analysis.strength.profile import DROP

Height = Callable[[float], float]


@dataclass(frozen=True)
class Peak:
    """Where a log-likelihood is greatest, and its value there."""

    at: float
    height: float


def find_peak(height: Height, grid: Floats) -> Peak:
    """Finds the maximum.

    It starts from the best point of the grid, so a lower local maximum cannot mislead it.
    """
    from scipy.optimize import minimize_scalar

    heights = [height(point) for point in grid]
    best = int(np.argmax(heights))
    around = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = minimize_scalar(lambda at: -height(at), bounds=around, method="bounded", options={"xatol": 1e-5})
    if -found.fun < heights[best]:
        return Peak(float(grid[best]), heights[best])
    return Peak(float(found.x), float(-found.fun))


def peak_bounds(height: Height, peak: Peak, grid: Floats) -> Bounds:
    """The 95 % likelihood-ratio bounds. A bound is infinite if it lies beyond the end of the grid."""
    from scipy.optimize import brentq

    def slack(at: float) -> float:
        return height(at) - peak.height + DROP

    def edge(inward: Floats, beyond: float) -> float:
        outside = None
        for point in (*inward, peak.at):
            if slack(point) > 0:
                return beyond if outside is None else float(brentq(slack, outside, point, xtol=1e-5))
            outside = point
        return peak.at

    return edge(grid[grid < peak.at], -math.inf), edge(grid[grid > peak.at][::-1], math.inf)
