"""Groups compared against the scatter between their own lots or reels, which are the replicates.

A replicate's count of breaks has the variance μ + (cμ)², with one coefficient of variation c for all groups
(Williams 1982). Groups are compared by an F-test on the negative binomial deviance, as in an analysis of
variance, so few replicates give wide bounds.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analysis.arrays import Bounds, Floats, floats
from analysis.strength.log_rank import ratio_at_zero
from analysis.strength.risk_table import Labels, share

_MOST_VARIANCE = 1e4
"""The largest c² that is tried. If one of n replicates holds all the breaks, c² is about n."""
_MORE_SCATTER = 0.9
"""The confidence of the upper bound on c that a difference must also withstand."""
_MOST_STEPS = 100
_SETTLED = 1e-9
"""A relative change of every rate below this ends an iteration."""


@dataclass(frozen=True)
class Replicates:
    """The lots or reels of all groups.

    Each has its breaks (`seen`), its exposure above zero, and its group.
    """

    seen: Floats
    exposed: Floats
    group: Labels
    broken_share: float = 0.0
    """The share of the tests that broke."""
    shortfall: float = 1.0
    """The share of its mean that Pearson's χ² is assumed to have reached. Below 1, it gives a larger c."""

    @cached_property
    def freedom(self) -> int:
        """The degrees of freedom: the replicates beyond the first of each group that has a break."""
        with_breaks = np.bincount(self.group, self.seen) > 0
        return int((np.bincount(self.group)[with_breaks] - 1).sum())

    @cached_property
    def variance(self) -> float:
        """c², at which Pearson's χ² equals its degrees of freedom. Zero if counting explains the scatter."""
        from scipy.optimize import brentq

        target = self.shortfall * self.freedom
        if not self.freedom or self._pearson(0.0) <= target:
            return 0.0
        if self._pearson(_MOST_VARIANCE) >= target:
            return _MOST_VARIANCE
        return float(brentq(lambda each: self._pearson(each) - target, 0.0, _MOST_VARIANCE, rtol=1e-6))

    @cached_property
    def rates(self) -> Floats:
        """Each group's breaks per exposure. The more the replicates scatter, the more equally they weigh."""
        return self._rates(self.group, self.variance)

    def with_more_scatter(self) -> "Replicates":
        """A copy with c at its upper confidence bound.

        If the replicates are of one size, this changes no test. If they are not, a c that is too small would
        give the largest few too much weight.
        """
        from scipy.special import chdtri

        return replace(self, shortfall=float(chdtri(self.freedom, _MORE_SCATTER)) / self.freedom)

    def p_value(self) -> float:
        """The p-value of the F-test that all groups are alike.

        Zero without replicates, so it then has no effect.
        """
        from scipy.special import fdtrc

        groups = len(np.unique(self.group))
        if groups < 2 or not self._scale:
            return 0.0
        together = self._rates(np.zeros_like(self.group), self.variance)[0]
        gain = self._misfit(together, slice(None)) - self._misfit(self.rates[self.group], slice(None))
        return float(fdtrc(groups - 1, self.freedom, max(gain, 0.0) / (groups - 1) / self._scale))

    def ratio(self, group: int, baseline: int, alpha: float) -> tuple[float, Bounds]:
        """The ratio of two groups' rates, and the bounds within which the F-test accepts it.

        One needs a break.
        """
        from scipy.optimize import minimize_scalar
        from scipy.special import fdtri

        rows = np.flatnonzero((self.group == group) | (self.group == baseline))
        own, base = self.rates[group], self.rates[baseline]
        best = float(own / base) if base else math.inf
        if not self._scale:
            return best, (best, best)
        in_group = self.group[rows] == group
        most = self._misfit(self.rates[self.group[rows]], rows)
        most += self._scale * float(fdtri(1, self.freedom, 1 - alpha))

        def slack(ln_ratio: float) -> float:
            ratio = np.where(in_group, math.exp(ln_ratio), 1.0)
            # The baseline's best rate lies among those that single replicates suggest, or a little below.
            top = math.log(float((self.seen[rows] / (self.exposed[rows] * ratio)).max()))
            found = minimize_scalar(
                lambda ln_rate: self._misfit(ratio * math.exp(ln_rate), rows),
                bounds=(top - abs(ln_ratio) - 20, top + 1e-3),
                method="bounded",
                options={"xatol": 1e-3},
            )
            return most - float(found.fun)

        low = ratio_at_zero(lambda ln: -slack(ln), high=best) if own else 0.0
        return best, (low, ratio_at_zero(slack, low=best) if base else math.inf)

    def outlier(self, alpha: float) -> int | None:
        """The replicate with the most excess breaks, if it lies beyond the scatter of all the others."""
        expected = self.rates[self.group] * self.exposed
        excess = share(self.seen - expected, np.sqrt(expected + self.variance * expected**2))
        worst = int(excess.argmax())
        own = self.group == self.group[worst]
        if own.sum() < 2:
            return None
        apart = self.group.copy()
        apart[worst] = self.group.max() + 1
        alone = replace(self, group=apart)
        if not alone.freedom:
            return None
        _, (low, _) = alone.ratio(apart[worst], self.group[worst], alpha / len(self.seen))
        return worst if low > 1 and alone.variance < self.variance else None

    @cached_property
    def _scale(self) -> float:
        """The replicates' mean square: near 1, or less where they scatter less than counting would.

        Of Pearson's χ² and the deviance, the larger is taken. With few replicates, the first runs low.
        """
        if not self.freedom:
            return 0.0
        rows = slice(None)
        deviance = self._misfit(self.rates[self.group], rows) - self._misfit(self.seen / self.exposed, rows)
        return max(self._pearson(self.variance), deviance) / self.freedom

    def _pearson(self, variance: float) -> float:
        expected = self._rates(self.group, variance)[self.group] * self.exposed
        # Where all break, it is the exposure that varies by chance, and the count that gives the size.
        size = expected + self.broken_share * (self.seen - expected)
        return float(share((self.seen - expected) ** 2, size + variance * size**2).sum())

    def _rates(self, group: Labels, variance: float) -> Floats:
        rates = np.zeros(group.max() + 1)
        for _ in range(_MOST_STEPS):
            weight = 1 / (1 + variance * rates[group] * self.exposed)
            sums = (floats(np.bincount(group, weight * each)) for each in (self.seen, self.exposed))
            last, rates = rates, share(*sums)
            if np.all(np.abs(rates - last) <= _SETTLED * rates):
                break
        return rates

    def _misfit(self, rate: Floats | float, rows: Labels | slice) -> float:
        """The deviance of these rows, up to a constant."""
        from scipy.special import xlogy

        seen, expected, variance = self.seen[rows], rate * self.exposed[rows], self.variance
        spent = (seen + 1 / variance) * np.log1p(variance * expected) if variance else expected
        return 2 * float((spent - xlogy(seen, expected)).sum())
