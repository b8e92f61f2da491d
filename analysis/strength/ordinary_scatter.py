"""How much a plant's lots ordinarily differ in their flaws, and whether some fiber lies beyond that.

Each lot's true rate is drawn from a gamma distribution, so its count of breaks is negative binomial. Every
mean and scatter on a grid is weighed, so that a short history counts for no more than it shows.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, gammaln

from analysis.arrays import Floats, floats

TYPICAL_SCATTER = 0.25
"""The scale of the half-normal prior on the lots' standard deviation, over their mean rate."""
_UNUSUAL_BELOW = 1e-3
"""A lot that is less likely than this teaches nothing, or one bad lot would hide the next."""
_NEGLIGIBLE = 1e-12
"""Of the weight on the grid: far below any threshold of an alarm."""

SCATTER = np.geomspace(0.025, 1.5, 16)[:, None]
_SHAPE = SCATTER**-2
_MEAN = np.exp(np.arange(-4, 3, SCATTER.min()))
"""Breaks per unit of exposure, in steps that the least scatter smooths over."""
# Both axes are even in the logarithm, in which the mean's prior is flat.
LN_SCATTER_PRIOR = np.log(SCATTER) - (SCATTER / TYPICAL_SCATTER) ** 2 / 2
_LN_PRIOR = LN_SCATTER_PRIOR * np.ones_like(_MEAN)


@dataclass(frozen=True)
class BeyondScatter:
    """How some fiber's breaks stand against the scatter of the other lots."""

    p_value: float
    scatter: float
    """The other lots' standard deviation over their mean, with counting noise taken out."""


class OrdinaryScatter:
    """From each lot's breaks, and those that it would have if all lots were alike. Reels serve as well."""

    def __init__(self, breaks: Floats, exposed: Floats) -> None:
        self._breaks, self._exposed = breaks, exposed
        tested = np.flatnonzero(exposed > 0)
        steadied = TYPICAL_SCATTER**-2
        best_first = tested[np.argsort(((breaks + steadied) / (exposed + steadied))[tested])].tolist()
        # The better half is ordinary. The others join in turn, so two bad lots cannot shield each other.
        half = (len(best_first) + 1) // 2
        self._ordinary = set(best_first[:half])
        self._ln_weight = _LN_PRIOR + self._ln_likelihood(self._ordinary)
        for lot in best_first[half:]:
            if _compare(self._ln_weight, breaks[lot], exposed[lot]).p_value > _UNUSUAL_BELOW:
                self._ordinary.add(lot)
                self._ln_weight += self._ln_likelihood([lot])

    def compare(self, breaks: float, exposed: float, own_lots: set[int]) -> BeyondScatter | None:
        """The chance of so many breaks in one more lot like the others. None if there is no other."""
        if self._ordinary <= own_lots:
            return None
        return _compare(self._ln_weight - self._ln_likelihood(self._ordinary & own_lots), breaks, exposed)

    def _ln_likelihood(self, lots: Iterable[int]) -> Floats:
        total = np.zeros_like(_LN_PRIOR)
        for lot in lots:
            total += ln_likelihood(self._breaks[lot], self._exposed[lot] * _MEAN)
        return total


def ln_likelihood(count: Floats, expected: Floats) -> Floats:
    """Of a count of breaks, but for a constant, with one row for each scatter of the grid."""
    odds = expected / _SHAPE
    return floats(
        gammaln(count + _SHAPE) - gammaln(_SHAPE) + count * np.log(odds) - (count + _SHAPE) * np.log1p(odds)
    )


def _compare(ln_weight: Floats, breaks: float, exposed: float) -> BeyondScatter:
    row, column = np.nonzero(ln_weight > ln_weight.max() + np.log(_NEGLIGIBLE))
    weight = np.exp(ln_weight[row, column] - ln_weight.max())
    shape, expected = _SHAPE[row, 0], exposed * _MEAN[column]
    tail = betainc(breaks, shape, expected / (expected + shape)) if breaks else np.ones_like(weight)
    return BeyondScatter(float(weight @ tail / weight.sum()), float(weight @ SCATTER[row, 0] / weight.sum()))
