"""The bound by count: what the tests show with no model of the flaws, and no trust in the proof test.

A gauge shows only its weakest flaw, so the tests bound only whole gauges. Fiber in service is covered by
whole gauges, and each is as likely to hold a weak flaw as one that was tested.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from analysis.strength.model_free import Count
from analysis.strength.planning import Plan

CONFIDENCE = 0.95
_ROUNDING = 1e-9
_DOUBLINGS = 50
"""A target that 2⁵⁰ times the fiber tested would not show is out of reach."""
_MOST_BREAKS = 1e9
"""A target is also out of reach if this many weak breaks would come before it is shown."""


@dataclass(frozen=True)
class CountBound:
    """The bound by count for some fiber in service.

    Each length comes with the count of tested flaws that its load would have broken.
    """

    lengths_m: tuple[float, ...]
    counts: tuple[Count, ...]

    def most_breaks(self, confidence: float = CONFIDENCE, *, any_time: bool = False) -> float:
        """The one-sided upper bound on the expected breaks in all of the lengths together.

        For one length it is exact (Clopper and Pearson 1934). Several lengths share the same tests, so
        their sum is a weighted count, bounded by Fay and Feuer's gamma method (1997). With `any_time`
        the bound keeps its confidence however often it is read while the tests go on.
        """
        if not self.counts:
            return 0.0
        quantile = any_time_mean if any_time else _fixed_mean
        gauges: dict[Count, int] = defaultdict(int)
        for length_m, count in zip(self.lengths_m, self.counts, strict=True):
            gauges[count] += whole_gauges(length_m, count.gauge_m)
        shapes = np.array([count.weighed / count.dispersion + 1 for count in gauges])
        alone = np.array([many * _per_gauge(count, confidence, any_time) for count, many in gauges.items()])
        if len(alone) == 1 or np.isinf(alone).any():
            return float(alone.sum())
        order = np.argsort(shapes)
        shapes = shapes[order]
        weights = alone[order] / [quantile(shape - 1, confidence) for shape in shapes]
        # A stronger load breaks all that a weaker one does, so two counts share the smaller one.
        above = np.cumsum(weights[::-1])[::-1]
        mean, variance = weights @ shapes, (weights * shapes) @ (2 * above - weights)
        return float(variance / mean * quantile(max(mean**2 / variance - 1, 0.0), confidence))

    def probability(self, confidence: float = CONFIDENCE, *, any_time: bool = False) -> float:
        """The upper bound on the probability of any break."""
        return -math.expm1(-self.most_breaks(confidence, any_time=any_time))

    def plan(self, probability: float, confidence: float = CONFIDENCE, *, any_time: bool = False) -> Plan:
        """How much more fiber must be tested before the bound meets `probability`."""
        from scipy.optimize import brentq

        tested_m = min((count.tested_m for count in self.counts), default=0.0)

        def more_m(breaks_go_on: bool) -> float:
            def excess(length_m: float) -> float:
                later = self._after(length_m, breaks_go_on)
                return later.probability(confidence, any_time=any_time) - probability

            if excess(0.0) <= 0:
                return 0.0
            trials: Iterator[float] = (max(tested_m, 1.0) * 2.0**power for power in range(_DOUBLINGS))
            if breaks_go_on:
                per_m = max(count.weighed / max(count.tested_m, 1.0) for count in self.counts)
                trials = takewhile(lambda length_m: per_m * length_m < _MOST_BREAKS, trials)
            enough_m = next((each for each in trials if excess(each) <= 0), None)
            return math.inf if enough_m is None else float(brentq(excess, 0.0, enough_m))

        remaining_m = more_m(breaks_go_on=False)
        return Plan(tested_m + remaining_m, remaining_m, max(more_m(breaks_go_on=True), remaining_m))

    def _after(self, more_m: float, breaks_go_on: bool) -> "CountBound":
        """The bound after more fiber is tested: with no more breaks, or with breaks at the rate so far."""

        def later(count: Count) -> Count:
            more = count.weighed * more_m / count.tested_m if breaks_go_on and count.tested_m else 0.0
            return replace(count, tested_m=count.tested_m + more_m, weighed=count.weighed + more)

        return replace(self, counts=tuple(map(later, self.counts)))


def whole_gauges(length_m: float, gauge_m: float) -> int:
    """The number of gauges that cover the length, rounded up."""
    return math.ceil(length_m / gauge_m * (1 - _ROUNDING))


def any_time_mean(count: float, confidence: float) -> float:
    """The upper bound on the mean of a Poisson count that holds at all times together.

    The likelihood ratio of lower means to this one, averaged evenly over them, is an e-process. By Ville's
    inequality it ever reaches 1/(1 − confidence) with at most that small chance.
    """
    from scipy.optimize import brentq
    from scipy.special import gammainc

    def ln_excess(mean: float) -> float:
        ln_ratio = mean + math.lgamma(count + 1) - (count + 1) * math.log(mean)
        return ln_ratio + math.log(gammainc(count + 1, mean)) + math.log1p(-confidence)

    return float(brentq(ln_excess, count + _ROUNDING, count + 20 * math.sqrt(count + 1) + 50))


def _fixed_mean(count: float, confidence: float) -> float:
    from scipy.special import gammaincinv

    return float(gammaincinv(count + 1, confidence))


def _per_gauge(count: Count, confidence: float, any_time: bool) -> float:
    """The bound on −ln of the probability that one gauge survives."""
    if not any_time:
        return count.most_per_m(confidence) * count.gauge_m
    most_m = any_time_mean(count.weighed / count.dispersion, confidence) * count.dispersion * count.gauge_m
    return -math.log1p(-most_m / count.tested_m) if most_m < count.tested_m else math.inf
