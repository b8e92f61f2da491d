"""A result under each of the four laws, beside its statistical bounds."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Literal

from analysis.lifetime.curves import POWER


@dataclass(frozen=True)
class Estimate:
    """One figure under each of the four laws of crack growth, with confidence bounds for the power law."""

    by_law: dict[str, float]
    """The figure under each law, by the law's name."""
    bounds: tuple[float, float] | None = None
    """Two-sided 95 % bounds on the power law's value. None if there are no data to give them."""

    @property
    def power(self) -> float:
        """The figure under the power law."""
        return self.by_law[POWER]

    @property
    def law_range(self) -> tuple[float, float]:
        """The lowest and the highest figure among the four laws."""
        return min(self.by_law.values()), max(self.by_law.values())

    @property
    def larger_uncertainty(self) -> Literal["laws", "statistics", "neither"] | None:
        """Which range is wider as a ratio: that of the laws, or that of the bounds. None without bounds."""
        if self.bounds is None:
            return None
        laws, statistics = _ln_ratio(*self.law_range), _ln_ratio(*self.bounds)
        if laws == statistics:
            return "neither"
        return "laws" if laws > statistics else "statistics"

    def mapped(self, function: Callable[[float], float]) -> "Estimate":
        """Applies a function to every value. The function must only rise, or only fall."""
        by_law = {law: function(value) for law, value in self.by_law.items()}
        if self.bounds is None:
            return Estimate(by_law)
        low, high = sorted(map(function, self.bounds))
        return Estimate(by_law, (low, high))

    def spanning(self, values: Iterable[float]) -> "Estimate":
        """Widens the bounds until they include these values of the power law, and the estimate itself."""
        ends = [*values, *(self.bounds or ())]
        return replace(self, bounds=(min(self.power, *ends), max(self.power, *ends))) if ends else self

    def widened(self, values: Iterable[float]) -> "Estimate":
        """Widens the bounds for an independent source of error. `values` are the power law's at its bounds.

        On each side, the logarithms of the ratios to the estimate add in quadrature.
        """
        others = list(values)
        if not others:
            return self
        power = self.power
        low, high = self.bounds or (power, power)
        least, most = min(power, *others), max(power, *others)
        if not 0 < power < math.inf:
            return replace(self, bounds=(min(low, least), max(high, most)))
        down = math.hypot(_ln_ratio(low, power), _ln_ratio(least, power))
        up = math.hypot(_ln_ratio(power, high), _ln_ratio(power, most))
        return replace(self, bounds=(power * math.exp(-down), power * math.exp(up) if up < 700 else math.inf))


def _ln_ratio(low: float, high: float) -> float:
    if high <= low:
        return 0.0
    return math.log(high) - math.log(low) if low > 0 else math.inf
