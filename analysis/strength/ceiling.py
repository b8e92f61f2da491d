"""The most flaws that the breaks allow at each stress, whatever the model.

The breaks expected up to the k-th weakest follow a gamma distribution of shape k, for any N(σ). Let u(σ) be
one Weibull mode of the least slope, behind the screen. For any mixture of modes at least that steep, N/u does
not fall as σ rises. A test that ended at s ≥ σ therefore expected at least L·N(σ)·u(min(s, σ_k))/u(σ) breaks
up to σ_k, and the sum of those cannot pass the gamma quantile. That bounds N(σ) for each k; the least is
taken. A test counts only up to the stress that it withstood, so peaks may be mixed.
"""

from collections.abc import Sequence

import numpy as np

from analysis.arrays import Floats, log
from analysis.strength.sample import Sample
from analysis.strength.screens import Screen
from analysis.strength.tabulated import nodes

RANKS = np.unique(np.ceil(1.05 ** np.arange(400)))
"""The k that are tried: every one at first, and then 5 % apart."""
CHANCES = 0.007 / (1 + RANKS / 30)
"""The chance that each rank's quantile is exceeded. Neighbours are correlated, so the total is 4.6 %.

The weakest breaks get the largest share: at high ranks, the quantile is close to the count for any chance.
"""
FLATTEST = 0.1
"""The least slope is never lowered beyond this, at which N hardly falls with the stress."""
_FLATTER = 0.8


class RankBound:
    """The upper bound on the flaws, from the ranks of the breaks. For each of `RANKS` it holds the least and
    the most breaks that can have been expected up to that break.

    `dispersion` is the variance over the mean of the count of the k weakest breaks, for each k from 1.
    """

    def __init__(self, sample: Sample, dispersion: Floats | None = None) -> None:
        from scipy.special import gammaincinv

        self._ended_mpa, self._ended_m = sample.exposure
        self._top_mpa = sample.highest_stress_mpa
        self._weakest_mpa = float(sample.broken.stress_mpa.min(initial=self._top_mpa))
        # The first rank beyond the last break was not reached by the highest stress.
        used = int(np.searchsorted(RANKS, sample.breaks, side="right")) + 1
        ranks, chances = RANKS[:used], CHANCES[:used]
        rows = np.searchsorted(np.cumsum(sample.broken.count), ranks)
        self._rank_mpa = np.append(sample.broken.stress_mpa, self._top_mpa)[rows]
        size = 1.0 if dispersion is None else np.interp(ranks, np.arange(len(dispersion)) + 1, dispersion)
        self._most = size * gammaincinv((ranks - 1) / size + 1, 1 - chances)
        self._least = np.where(ranks <= sample.breaks, size * gammaincinv(ranks / size, chances), 0.0)

    def stresses(self, screens: Sequence[Screen | None]) -> Floats:
        """The stresses at which to tabulate `most_flaws_per_m`, which steps up at each rank."""
        floors_mpa = [screen.floor_mpa for screen in screens if screen]
        low_mpa = 0.2 * min(self._weakest_mpa, max(floors_mpa, default=np.inf))
        steps_mpa = np.minimum(np.outer(self._rank_mpa, [1, 1 + 1e-9]), self._top_mpa)
        return np.union1d(nodes(low_mpa, self._top_mpa, floors_mpa), steps_mpa)

    def most_flaws_per_m(self, stress_mpa: Floats, screen: Screen | None, least_slope: float) -> Floats:
        """The upper bound on N(σ), at rising stresses up to the highest tested.

        The bounds at all stresses hold together, with 95 % confidence.
        """
        here, below, going_on_m = self._exposure(stress_mpa, screen, least_slope)
        up_to_rank = self._up_to_ranks(screen, least_slope)
        exposure = np.maximum(up_to_rank[:, None] - below, here * going_on_m)
        usable = (self._rank_mpa[:, None] >= stress_mpa) & (exposure > 0)
        per_u = np.where(usable, self._most[:, None] / np.where(usable, exposure, 1.0), np.inf).min(axis=0)
        most: Floats = np.where(here > 0, per_u, 0.0) * here
        return np.minimum.accumulate(most[::-1])[::-1]

    def slope_allowed(self, screens: Sequence[Screen | None], least_slope: float) -> float:
        """Returns `least_slope`, or a flatter slope if the weak breaks contradict it behind every screen."""
        while least_slope > FLATTEST and all(self._contradicts(each, least_slope) for each in screens):
            least_slope = max(_FLATTER * least_slope, FLATTEST)
        return least_slope

    def _contradicts(self, screen: Screen | None, slope: float) -> bool:
        exposure = np.maximum(self._up_to_ranks(screen, slope), 1e-300)
        return bool(np.any(self._most / exposure < np.maximum.accumulate(self._least / exposure)))

    def _up_to_ranks(self, screen: Screen | None, slope: float) -> Floats:
        """Σ L·u(min(s, σ_k)) over all tests."""
        here, below, going_on_m = self._exposure(self._rank_mpa, screen, slope)
        return below + here * going_on_m

    def _exposure(
        self, stress_mpa: Floats, screen: Screen | None, slope: float
    ) -> tuple[Floats, Floats, Floats]:
        """At each stress: u; Σ L·u(s) over the tests that ended below it; and the metres of the others."""
        ended = np.cumsum(np.append(0.0, self._ended_m * self._u(self._ended_mpa, screen, slope)))
        going_on_m = np.append(np.cumsum(self._ended_m[::-1])[::-1], 0.0)
        # Compressing the exposure moves a node by rounding error.
        node = np.searchsorted(self._ended_mpa, stress_mpa * (1 - 1e-12))
        return self._u(stress_mpa, screen, slope), ended[node], going_on_m[node]

    def _u(self, stress_mpa: Floats, screen: Screen | None, slope: float) -> Floats:
        return one_mode_share(stress_mpa, self._top_mpa, screen, slope)


def one_mode_share(stress_mpa: Floats, top_mpa: float, screen: Screen | None, slope: float) -> Floats:
    """N(σ)/N(top) of one Weibull mode behind the screen."""
    stresses = np.append(stress_mpa, top_mpa)
    if screen is None:
        return np.exp(slope * log(stress_mpa / top_mpa))
    above = log(screen.original_strength(stresses) / screen.cutoff_mpa).clip(0)
    flaws = np.exp(slope * (above - above[-1])) * -np.expm1(-slope * above) * (stresses > screen.floor_mpa)
    shares: Floats = flaws[:-1] / flaws[-1]
    return shares
