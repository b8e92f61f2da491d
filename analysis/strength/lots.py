"""Whether lots differ in their flaws per kilometre, and how well the proof break rate predicts them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Bounds, Floats, floats
from analysis.errors import InvalidInput

DIFFER_BELOW = 0.05
_POOR_LOT_QUANTILE = 0.95
_DRAWS = 1999
_MOST_CELLS = 2_000_000
_FEWEST_TO_CORRELATE = 4


@dataclass(frozen=True)
class LotSpread:
    pooled_per_km: float
    p_value: float
    """Of counts as uneven as these, if all lots were alike."""
    variation: float
    """The standard deviation of the lots' true rates over their mean, with counting noise taken out."""
    cautious_per_km: float
    """What one lot in twenty exceeds, or the worst lot's rate if that is more. Pooled, unless lots differ."""

    @property
    def differ(self) -> bool:
        return self.p_value < DIFFER_BELOW

    @property
    def cautious_factor(self) -> float:
        return self.cautious_per_km / self.pooled_per_km if self.differ else 1.0

    @property
    def good_lot_factor(self) -> float:
        """Likewise, what one lot in twenty falls below."""
        from scipy.special import gammaincinv

        shape = self.variation**-2
        return float(gammaincinv(shape, 1 - _POOR_LOT_QUANTILE)) / shape if self.differ else 1.0


@dataclass(frozen=True)
class BreakRateCorrelation:
    lots: int
    r: float
    """Pearson's, of proof break rate with surviving flaws per km."""
    r_bounds: Bounds
    r_if_proportional: float
    """The median r that counting noise would leave, were flaws in exact proportion to the break rate."""
    p_value: float
    """Of an r as low as this one, in that case."""


def compare_lots(
    flaws: ArrayLike, length_km: ArrayLike, dispersion: float = 1.0, *, p_value: float | None = None
) -> LotSpread | None:
    """From each lot's count of flaws and length tested. None without two lots and a flaw.

    `dispersion` is the variance over the mean that clustering alone gives a count. `p_value` replaces that
    of the counts, where a comparison of the tests themselves has given one.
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
        # Among many lots, some lie beyond the 95th percentile by right; among few, it is poorly known.
        few = len(counts) * (1 - _POOR_LOT_QUANTILE) <= 1
        cautious = max(
            pooled, mean * float(gammaincinv(shape, _POOR_LOT_QUANTILE)) / shape, worst if few else 0
        )
    return LotSpread(pooled, p_value, shape**-0.5, cautious)


def correlate_break_rate(
    proof_breaks_per_km: ArrayLike, flaws: ArrayLike, length_km: ArrayLike
) -> BreakRateCorrelation | None:
    """Over the lots whose break rate is not NaN. None with fewer than four, or a constant figure."""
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
    """Many ways of dealing the same flaws among the lots by weight. Seeded, so a report repeats."""
    draws = min(_DRAWS, max(199, _MOST_CELLS // len(counts)))
    return floats(np.random.default_rng(0).multinomial(int(counts.sum()), weights / weights.sum(), draws))


def chance_if_alike(counts: Floats, expected: Floats, dispersion: float) -> float:
    """By Pearson's χ², whose distribution is simulated where a lot expects fewer than five flaws."""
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
    """Of x with each row; 0 for a constant row."""
    x, rows = x - x.mean(), rows - rows.mean(axis=-1, keepdims=True)
    return floats(rows @ x / np.maximum(np.linalg.norm(rows, axis=-1) * np.linalg.norm(x), 1e-300))
