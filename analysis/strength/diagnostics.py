"""Checks of what every fit assumes: that the model fits, and that flaws fall along the fiber by chance."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats, floats, log, sums_by
from analysis.errors import NoEstimate
from analysis.strength.fit import Fit
from analysis.strength.likelihood import PopulationSample
from analysis.strength.sample import Sample
from analysis.strength.screens import Screened
from analysis.strength.weibull import best_shape, profile_of

_FEWEST_IN_A_CELL = 5
_NEAR_TESTS = 5
SURPRISING = 0.01
"""A check whose p is below this has failed."""
_CONFIRMING = 0.05
"""The p below which a second, weaker test confirms the failure of a first."""
_EXPONENT_LIMITS = (-2.0, 4.0)


@dataclass(frozen=True)
class GoodnessOfFit:
    """The result of Pearson's χ² test of a fit."""

    chi_square: float
    degrees_of_freedom: int
    p_value: float


@dataclass(frozen=True)
class Clustering:
    """The result of the test for breaks that lie close together along a reel."""

    close_pairs: int
    """Successive breaks of a reel that lie within `within_tests` of each other."""
    expected: float
    within_tests: int
    p_value: float


@dataclass(frozen=True)
class LengthScaling:
    """The result of the test that the number of flaws is proportional to the gauge length."""

    exponent: float
    """The power of the gauge length in the number of flaws. It is 1 for a weakest link."""
    likelihood_ratio: float
    p_value: float


def goodness_of_fit(sample: Sample, fit: Fit) -> GoodnessOfFit | None:
    """Pearson's χ² of breaks against those expected, in cells of stress that are finest at the weak end.

    None with too few breaks, or with stresses rounded so coarsely that ties would decide the test.
    """
    from scipy.special import chdtrc

    broken, total = sample.broken, sample.breaks
    cells = min(total // 7, len(np.unique(broken.stress_mpa)) // 4, 20)
    if cells <= fit.parameters:
        return None
    steps = np.arange(cells + 1)
    edges = _FEWEST_IN_A_CELL * steps + (total - _FEWEST_IN_A_CELL * cells) * (steps / cells) ** 2
    stress_mpa, exposure_m = sample.exposure
    ended = np.cumsum([0.0, *(exposure_m * fit.model.flaws_per_m(stress_mpa))])
    going_on_m = np.append(np.cumsum(exposure_m[::-1])[::-1], 0.0)
    node = np.searchsorted(stress_mpa, broken.stress_mpa)
    expected_below = ended[node] + going_on_m[node] * fit.model.flaws_per_m(broken.stress_mpa)
    cell = np.searchsorted(edges[1:-1], expected_below * total / ended[-1])
    expected = np.diff(edges) * ended[-1] / total
    chi_square = float(((np.bincount(cell, broken.count, cells) - expected) ** 2 / expected).sum())
    freedom = cells - fit.parameters
    return GoodnessOfFit(chi_square, freedom, float(chdtrc(freedom, chi_square)))


def clustering(reel: ArrayLike, position_m: ArrayLike, broke: ArrayLike) -> Clustering | None:
    """Tests whether breaks lie closer together than if they fell at random among each reel's tests.

    There is one row for each test, and `reel` is a whole number from 0. The result is None unless a reel has
    two breaks. Number the tests of each peak as a reel of their own, since a higher peak gives more breaks.
    """
    return Spacing(reel, position_m, broke).clustering()


class Spacing:
    """The gaps between successive breaks, counted in tests.

    It lets `clustering` test many sets of reels quickly.
    """

    def __init__(self, reel: ArrayLike, position_m: ArrayLike, broke: ArrayLike) -> None:
        reels, position = np.asarray(reel), floats(position_m)
        rows = np.flatnonzero(broke)
        self.tests = sums_by(reels, 1, 0).astype(np.int64)
        self.breaks = np.bincount(reels[rows], minlength=len(self.tests))
        place = reels * (np.ptp(position) + 1 if len(position) else 0.0)
        place += position
        rows = rows[np.argsort(place[rows])]
        break_places = place[rows]
        if np.any(place[1:] < place[:-1]):
            place.sort()
        same_reel = np.diff(reels[rows]) == 0
        gaps = np.diff(np.searchsorted(place, break_places))[same_reel]
        # For each reel, how many of its gaps are of at most 0, 1, 2, ... tests.
        self._close = np.zeros((len(self.tests), _NEAR_TESTS + 2), np.int64)
        np.add.at(self._close, (reels[rows][1:][same_reel], np.minimum(gaps, _NEAR_TESTS + 1)), 1)
        self._close = self._close.cumsum(axis=1)

    def clustering(self, reels: list[int] | slice = slice(None)) -> Clustering | None:
        from scipy.special import gammaln, pdtrc

        tests, breaks = self.tests[reels], self.breaks[reels]
        if not (several := breaks > 1).any():
            return None
        within = int(min(max(tests.sum() / breaks.sum() / 10, 1), _NEAR_TESTS))
        tests, breaks = tests[several], breaks[several]
        # A gap exceeds w tests with probability C(tests − w, breaks) / C(tests, breaks).
        room = np.maximum(tests - within, breaks)
        log_far = (
            gammaln(room + 1) - gammaln(room - breaks + 1) - gammaln(tests + 1) + gammaln(tests - breaks + 1)
        )
        near = np.where(tests - within < breaks, 1.0, -np.expm1(log_far))
        close, expected = int(self._close[reels, within].sum()), float((breaks - 1) @ near)
        return Clustering(close, expected, within, float(pdtrc(close - 1, expected)) if close else 1.0)


def dispersion_by_rank(stretch: ArrayLike, stretches: float) -> Floats:
    """The variance over the mean of the count of the k weakest breaks, for each k from 1.

    The fiber is cut into `stretches` equal pieces, and `stretch` gives the piece of each break, the weakest
    first. The excess variance comes from pairs of breaks in the same piece. It is found among those k breaks,
    and also among all breaks and scaled down to k. The larger is used, since a few breaks may miss the
    clusters.
    """
    pieces = np.asarray(stretch)
    order = np.argsort(pieces, kind="stable")
    rank = np.arange(1.0, len(pieces) + 1)
    weaker_beside = np.empty(len(pieces))
    weaker_beside[order] = rank - 1 - np.searchsorted(pieces[order], pieces[order])
    excess = 2 * np.cumsum(weaker_beside - (rank - 1) / stretches) / rank
    return floats(1 + np.maximum.accumulate(np.maximum(excess, excess[-1] * rank / rank[-1]).clip(0)))


def length_scaling(sample: Sample, fit: Fit) -> LengthScaling | None:
    """Tests whether flaws go as L^γ with γ = 1. None unless gauge lengths differ by half or more.

    It fits one Weibull mode. Several modes can fail that test though the scaling holds, so a failure
    stands only if a test by ranks, which needs no model, fails too.
    """
    gauge = sample.gauge_length_m
    if gauge.max() < 1.5 * gauge.min():
        return None
    data = PopulationSample.of(sample, fit.model.screen if isinstance(fit.model, Screened) else None)
    x, exposure_m, log_gauge = _exposure_by_gauge(sample, data)
    of_breaks = float(sample.broken.count @ np.log(sample.broken.gauge_length_m))

    def log_likelihood(exponent: float) -> float:
        scaled = replace(data, exposure_x=x, exposure_m=exposure_m * np.exp((exponent - 1) * log_gauge))
        return profile_of(scaled)(best_shape(scaled)) + (exponent - 1) * of_breaks

    by_weibull = _best_exponent(log_likelihood)
    if by_weibull is None or by_weibull.p_value >= SURPRISING:
        return by_weibull
    by_ranks = _best_exponent(_rank_likelihood(sample))
    return by_weibull if by_ranks and by_ranks.p_value < _CONFIRMING else by_ranks


def _rank_likelihood(sample: Sample) -> Callable[[float], float]:
    """Cox's partial likelihood of γ: which gauge broke, of those still under test at that stress."""
    broken, group = sample.broken, np.rint(100 * np.log(sample.gauge_length_m))
    ln_gauges, under_test = np.unique(group) / 100, []
    for value in np.unique(group):
        stress_mpa, count = sample.stress_mpa[group == value], sample.count[group == value]
        order = np.argsort(stress_mpa)
        ended = np.append(0.0, np.cumsum(count[order]))
        under_test.append(ended[-1] - ended[np.searchsorted(stress_mpa[order], broken.stress_mpa)])
    tests, of_breaks = np.array(under_test), broken.count @ np.rint(100 * np.log(broken.gauge_length_m)) / 100
    return lambda power: float(power * of_breaks - broken.count @ np.log(np.exp(power * ln_gauges) @ tests))


def _best_exponent(log_likelihood: Callable[[float], float]) -> LengthScaling | None:
    from scipy.optimize import minimize_scalar
    from scipy.special import chdtrc

    try:
        found = minimize_scalar(
            lambda exponent: -log_likelihood(exponent),
            bounds=_EXPONENT_LIMITS,
            method="bounded",
            options={"xatol": 1e-7},
        )
        ratio = max(2 * (-float(found.fun) - log_likelihood(1.0)), 0.0)
    except NoEstimate:
        return None
    determined = _EXPONENT_LIMITS[0] + 0.01 < found.x < _EXPONENT_LIMITS[1] - 0.01
    return LengthScaling(float(found.x) if determined else math.nan, ratio, float(chdtrc(1, ratio)))


def _exposure_by_gauge(sample: Sample, data: PopulationSample) -> tuple[Floats, Floats, Floats]:
    """Nodes as in `data`, but apart for each gauge length (to 1 %), and the log gauge of each."""
    group = np.rint(100 * np.log(sample.gauge_length_m)).astype(np.int32)
    parts = []
    for value in np.unique(group):
        part = sample.select(group == value)
        stress_mpa, exposure_m = part.exposure
        if data.screen is not None:
            stress_mpa = data.screen.original_strength(stress_mpa)
        x = np.maximum(log(stress_mpa / data.pivot_mpa), data.cutoff_x)
        parts.append([x, exposure_m, np.full(len(x), np.log(part.gauge_length_m).mean())])
    x, exposure_m, log_gauge = np.hstack(parts)
    return x, exposure_m, log_gauge
