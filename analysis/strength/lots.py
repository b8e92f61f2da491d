"""Whether lots differ in their flaws per kilometre, and how well the proof break rate predicts them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Bounds, Floats, floats
from analysis.errors import InvalidInput

DIFFER_BELOW = 0.05
"""Groups are said to differ if the p-value is below this."""
_POOR_LOT_QUANTILE = 0.95
_DRAWS = 1999
_MOST_CELLS = 2_000_000
_FEWEST_TO_CORRELATE = 4


@dataclass(frozen=True)
class LotSpread:
    """The result of `compare_lots`: how much the flaws per km vary between lots."""

    pooled_per_km: float
    """The flaws per km of all lots together."""
    p_value: float
    """The chance of counts as uneven as these, if all lots were alike."""
    variation: float
    """The standard deviation of the lots' true rates over their mean, with counting noise taken out."""
    cautious_per_km: float
    """The flaws per km of a poor lot: the rate that one lot in twenty exceeds.

    With few lots, it is at least the worst lot's rate. If the lots do not differ, it is the pooled rate.
    """

    @property
    def differ(self) -> bool:
        """Whether the lots differ, at the 5 % level."""
        return self.p_value < DIFFER_BELOW

    @property
    def cautious_factor(self) -> float:
        """The flaws of a poor lot, over the pooled rate."""
        return self.cautious_per_km / self.pooled_per_km if self.differ else 1.0

    @property
    def good_lot_factor(self) -> float:
        """The flaws of a good lot, over the mean rate. One lot in twenty has fewer."""
        from scipy.special import gammaincinv

        shape = self.variation**-2
        return float(gammaincinv(shape, 1 - _POOR_LOT_QUANTILE)) / shape if self.differ else 1.0


@dataclass(frozen=True)
class BreakRateCorrelation:
    """The result of `correlate_break_rate`: how well the proof break rate predicts the surviving flaws."""

    lots: int
    r: float
    """Pearson's correlation of the proof break rate with the surviving flaws per km."""
    r_bounds: Bounds
    r_if_proportional: float
    """The median r if the flaws were exactly proportional to the break rate.

    Counting noise keeps it below 1.
    """
    p_value: float
    """The chance of an r as low as this one, in that case."""


def compare_lots(
    flaws: ArrayLike, length_km: ArrayLike, dispersion: float = 1.0, *, p_value: float | None = None
) -> LotSpread | None:
    """Tests whether lots differ in their flaws per km, and estimates how much they vary.

    Args:
        flaws: The number of flaws that were counted in each lot.
        length_km: The length tested of each lot, in km.
        dispersion: The variance over the mean that clustering alone gives a count. It is 1 for independent
            flaws.
        p_value: Replaces the p-value of the counts, if the tests themselves were compared.

    Returns:
        The spread between the lots. None with fewer than two lots, or with no flaw.

    Example:
        >>> from analysis import compare_lots
        >>> spread = compare_lots([3, 4, 35], [100, 100, 100])
        >>> spread.differ, spread.pooled_per_km
        (True, 0.14)
    """
    counts, km = _checked(flaws, length_km)
    if len(counts) < 2 or not counts.sum():
        return None
    pooled = float(counts.sum() / km.sum())
    p_value = chance_if_alike(counts, pooled * km, dispersion) if p_value is None else p_value
    mean, shape = _gamma_spread(counts / dispersion, km / dispersion)
    cautious = pooled
    if p_value < DIFFER_BELOW:
        from scipy.special import gammaincinv

        worst = float(((shape + counts / dispersion) / (shape / mean + km / dispersion)).max())
        # With few lots, the 95th percentile is poorly known, so the worst lot counts too.
        few = len(counts) * (1 - _POOR_LOT_QUANTILE) <= 1
        cautious = max(
            pooled, mean * float(gammaincinv(shape, _POOR_LOT_QUANTILE)) / shape, worst if few else 0
        )
    return LotSpread(pooled, p_value, shape**-0.5, cautious)


def correlate_break_rate(
    proof_breaks_per_km: ArrayLike, flaws: ArrayLike, length_km: ArrayLike
) -> BreakRateCorrelation | None:
    """Finds how well the proof break rate of each lot predicts its surviving flaws.

    Args:
        proof_breaks_per_km: Each lot's breaks per km in its proof test. A lot with NaN is left out.
        flaws: The number of flaws that were counted in each lot.
        length_km: The length tested of each lot, in km.

    Returns:
        The correlation. None with fewer than four lots, or if either rate is the same in all.

    Example:
        >>> from analysis import correlate_break_rate
        >>> round(correlate_break_rate([0.01, 0.02, 0.03, 0.04], [10, 20, 30, 40], [100] * 4).r, 2)
        1.0
    """
    counts, km = _checked(flaws, length_km)
    rate = floats(proof_breaks_per_km)
    known = ~np.isnan(rate)
    rate, counts, km = rate[known], counts[known], km[known]
    if len(rate) < _FEWEST_TO_CORRELATE or np.ptp(rate) <= 1e-9 * rate.max() or not np.ptp(counts / km):
        return None
    r = float(_pearson(rate, counts / km))
    centre, half_width = math.atanh(min(max(r, -1 + 1e-12), 1 - 1e-12)), 1.959964 / math.sqrt(len(rate) - 3)
    ideal = _pearson(rate, _random_counts(counts, rate * km) / km)
    return BreakRateCorrelation(
        lots=len(rate),
        r=r,
        r_bounds=(math.tanh(centre - half_width), math.tanh(centre + half_width)),
        r_if_proportional=float(np.median(ideal)),
        p_value=float((1 + (ideal <= r + 1e-12).sum()) / (1 + len(ideal))),
    )


def _checked(flaws: ArrayLike, length_km: ArrayLike) -> tuple[Floats, Floats]:
    counts, km = floats(flaws), floats(length_km)
    if counts.ndim != 1 or counts.shape != km.shape or not (np.all(counts >= 0) and np.all(km > 0)):
        raise InvalidInput("Each lot needs a count of flaws, zero or more, and a length above zero.")
    return counts, km


def _random_counts(counts: Floats, weights: Floats) -> Floats:
    """Shares the same flaws among the lots at random, by weight, many times.

    It is seeded, so a report repeats.
    """
    draws = min(_DRAWS, max(199, _MOST_CELLS // len(counts)))
    return floats(np.random.default_rng(0).multinomial(int(counts.sum()), weights / weights.sum(), draws))


def chance_if_alike(counts: Floats, expected: Floats, dispersion: float) -> float:
    """The p-value of Pearson's χ² for these counts.

    It is simulated if a lot expects fewer than five flaws.
    """
    from scipy.special import chdtrc

    seen = float(((counts - expected) ** 2 / expected).sum()) / dispersion
    if expected.min() >= 5:
        return float(chdtrc(len(counts) - 1, seen))
    dealt = ((_random_counts(counts, expected) - expected) ** 2 / expected).sum(axis=1)
    return float((1 + (dealt >= seen * (1 - 1e-12)).sum()) / (1 + len(dealt)))


def _gamma_spread(counts: Floats, km: Floats) -> tuple[float, float]:
    """The mean and shape of a gamma distribution of true rates, by the negative binomial likelihood."""
    from scipy.optimize import brentq, minimize_scalar
    from scipy.special import gammaln

    def best_mean(shape: float) -> float:
        top = 2 * float((counts / km).max())
        return float(brentq(lambda mean: ((counts - mean * km) / (shape + mean * km)).sum(), 0.0, top))

    def misfit(log_shape: float) -> float:
        shape = math.exp(log_shape)
        expected = best_mean(shape) * km
        terms = gammaln(counts + shape) - gammaln(shape) - shape * np.log1p(expected / shape)
        return -float((terms + counts * np.log(expected / (shape + expected))).sum())

    shape = math.exp(minimize_scalar(misfit, bounds=(-4.0, 12.0), method="bounded").x)
    return best_mean(shape), shape


def _pearson(x: Floats, rows: Floats) -> Floats:
    """Pearson's correlation of x with each row. It is 0 for a constant row."""
    x, rows = x - x.mean(), rows - rows.mean(axis=-1, keepdims=True)
    return floats(rows @ x / np.maximum(np.linalg.norm(rows, axis=-1) * np.linalg.norm(x), 1e-300))
