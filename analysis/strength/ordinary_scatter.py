"""How much a plant's lots ordinarily differ in their flaws, and whether some fiber lies beyond that.

Each lot's true rate is drawn from a gamma distribution, so its count of breaks is negative binomial. The
result is averaged over a grid of means and scatters, so a short history gives no false confidence.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, gammaln

from analysis.arrays import Floats, floats

TYPICAL_SCATTER = 0.25
"""The scale of the half-normal prior on the lots' standard deviation, over their mean rate."""
_UNUSUAL_BELOW = 1e-3
"""A lot whose p-value is below this is left out of the ordinary ones.

Otherwise one bad lot would hide the next.
"""
_NEGLIGIBLE = 1e-12
"""Grid points with less than this share of the largest weight are skipped.

It is far below any alarm's threshold.
"""

SCATTER = np.geomspace(0.025, 1.5, 16)[:, None]
_SHAPE = SCATTER**-2
_MEAN = np.exp(np.arange(-4, 3, SCATTER.min()))
"""The grid of breaks per unit of exposure. Its step is the least scatter."""
# Both axes are even in the logarithm, in which the mean's prior is flat.
LN_SCATTER_PRIOR = np.log(SCATTER) - (SCATTER / TYPICAL_SCATTER) ** 2 / 2
_LN_PRIOR = LN_SCATTER_PRIOR * np.ones_like(_MEAN)


@dataclass(frozen=True)
class BeyondScatter:
    """The result of comparing some fiber's breaks with the scatter of the other lots."""

    p_value: float
    scatter: float
    """The other lots' standard deviation over their mean, with counting noise taken out."""


class OrdinaryScatter:
    """The usual scatter between lots, or between reels.

    It is learned from each lot's breaks, and from the breaks that it would have if all lots were alike.
    """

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
    """The negative binomial log-likelihood of a count, up to a constant. It has one row for each scatter."""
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
