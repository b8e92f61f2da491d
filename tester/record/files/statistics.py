"""The statistics that a report prints under its specimens, and whether a number equals one of them."""

import math
from functools import lru_cache

import numpy as np

from analysis.arrays import Floats

TIES = {"minimum", "maximum", "median"}
"""Statistics that are one of the values, so that any tie equals them."""
LIMITS = {f"mean {multiple:+} SD": multiple for multiple in (-3, -2, -1, 1, 2, 3)}
_LOOSE_SPREAD = 0.005
"""A spread may be off by this share, because it is often worked out by hand from a rounded mean."""
_ROWS_FOR_STEP = 50


class ColumnValues:
    """One column's values, over the two or more specimens that a statistic would sum up."""

    def __init__(self, values: Floats) -> None:
        self.values, self._place = values, min(map(_last_place, values[:_ROWS_FOR_STEP].tolist()))
        self.mean, self.spread = float(values.mean()), float(values.std(ddof=1))
        self.least, self.most = float(values.min()), float(values.max())
        size, mean = len(values), self.mean
        # The report's program knew the values to more places than it printed, so each statistic has a slack.
        off = self._place * min(0.5, 1 / math.sqrt(size))
        median = float(np.median(values)), 0 if size % 2 else off
        self._statistics = [("mean", mean, off), ("minimum", self.least, 0), ("maximum", self.most, 0)]
        self._statistics += [("median", *median), ("range", self.most - self.least, 3 * off)]
        self._statistics += [("sum", mean * size, size * off), ("number", size, 0)]
        for sd in (self.spread, self.spread * math.sqrt(1 - 1 / size)):
            factors = [("standard deviation", 1), ("variance", sd), ("standard error", size**-0.5)]
            factors += [("coefficient of variation", whole / mean) for whole in (1, 100) if mean]
            slack = max(2 * off, _LOOSE_SPREAD * sd)
            self._statistics += [(name, sd * by, slack * abs(by)) for name, by in factors]
        self._statistics += [(name, mean + k * self.spread, (1 + abs(k)) * off) for name, k in LIMITS.items()]

    def equal_to(self, value: float) -> dict[str, float]:
        """The statistics that a value equals, each with the standard deviation divided by the miss."""
        # A statistic may be rounded to a whole number, or to three figures.
        rounding = min(_last_place(value), max(self._place, 1.0, abs(value) / 400)) / 2
        tie, found = self._place / 2 if has_more_decimals(value, self.values) else 0, dict[str, float]()
        for name, statistic, slack in self._statistics:
            allowed = min(rounding + max(slack, tie * (name in TIES)), 0.1 * abs(statistic) + 0.5)
            if (miss := abs(value - statistic)) <= allowed * (1 + 1e-9):
                step = step_of(np.append(value, self.values))
                found.setdefault(name, self.spread / (max(step, 2 * miss) or math.inf))
        return found

    def is_far_from(self, value: float) -> bool:
        """Whether a value is too far from these to be another specimen of the same kind."""
        return not self.least / 1.5 <= value <= self.most * 1.5 and abs(value - self.mean) > 2 * self.spread


def has_more_decimals(value: float, values: Floats) -> bool:
    return _last_place(value) < min([1.0, *map(_last_place, values[:_ROWS_FOR_STEP].tolist())])


def specimens_of(values: Floats, fewest: int = 2) -> ColumnValues | None:
    """The statistics of the known values, or None if there are fewer than `fewest`."""
    known = values[~np.isnan(values)]
    return ColumnValues(known) if len(known) >= fewest else None


def step_of(values: Floats) -> float:
    """The coarsest step of which they are all multiples, as far as the first of them show."""
    first = values[:_ROWS_FOR_STEP].tolist()
    place = min(map(_last_place, first))
    return math.gcd(*(round(each / place) for each in first)) * place if math.isfinite(place) else 0.0


def correlation(one: Floats, other: Floats) -> float:
    """The correlation over the rows that both have; 0 if either is constant there."""
    both = np.isfinite(one) & np.isfinite(other)
    if both.sum() < 2 or not (np.ptp(one[both]) and np.ptp(other[both])):
        return 0.0
    return float(np.corrcoef(one[both], other[both])[0, 1])


@lru_cache(maxsize=4096)
def _last_place(value: float) -> float:
    """0.01 for 4.81, and 10 for 4810."""
    if not value or not math.isfinite(value):
        return math.inf
    digits, exponent = f"{abs(value):.9e}".split("e")
    return 10.0 ** (int(exponent) - len(digits.rstrip("0")) + 2)
