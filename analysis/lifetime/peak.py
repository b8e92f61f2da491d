"""The top of a likelihood in one parameter, and its 95 % bounds."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Bounds, Floats
from analysis.strength.profile import DROP

Height = Callable[[float], float]


@dataclass(frozen=True)
class Peak:
    at: float
    height: float


def find_peak(height: Height, grid: Floats) -> Peak:
    """Refines the best point of the grid, so that a lesser maximum does not mislead."""
    from scipy.optimize import minimize_scalar

    heights = [height(point) for point in grid]
    best = int(np.argmax(heights))
    around = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = minimize_scalar(lambda at: -height(at), bounds=around, method="bounded", options={"xatol": 1e-5})
    if -found.fun < heights[best]:
        return Peak(float(grid[best]), heights[best])
    return Peak(float(found.x), float(-found.fun))


def peak_bounds(height: Height, peak: Peak, grid: Floats) -> Bounds:
    """The outermost plausible values; infinite where the grid's end is still plausible."""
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
