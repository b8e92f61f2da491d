"""What the breaks show without a model, with exact bounds."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.arrays import Floats, floats, log
from analysis.strength.ranks import Ranked, rank_breaks
from analysis.strength.sample import Sample


@dataclass(frozen=True)
class ModelFree:
    """The flaws per metre at each distinct breaking stress, with two-sided 95 % bounds at each.

    Each value holds up to the next stress.
    """

    stress_mpa: Floats
    flaws_per_m: Floats
    low_per_m: Floats
    high_per_m: Floats


def count_bounds(count: ArrayLike) -> tuple[Floats, Floats]:
    """Exact two-sided 95 % bounds on the mean of a Poisson count (Garwood 1936)."""
    from scipy.special import gammaincinv

    seen = floats(count)
    low = np.where(seen > 0, gammaincinv(np.maximum(seen, 1), 0.025), 0.0)
    return low, floats(gammaincinv(seen + 1, 0.975))


def estimate_model_free(sample: Sample) -> ModelFree:
    """Estimates the flaws per metre at each breaking stress, with no model.

    For one gauge length, this is the Kaplan–Meier estimate with Clopper–Pearson bounds. For mixed gauges, it
    is the Nelson–Aalen estimate with Poisson bounds. The bounds are exact up to the lowest stress at which a
    test ended unbroken. Above that, they use the effective number of tests.

    Args:
        sample: The tests.

    Example:
        >>> from analysis import Sample, estimate_model_free
        >>> tests = Sample([900, 1500, 2200, 2450], [True, True, True, False], 20.0, count=[1, 1, 1, 497])
        >>> (1000 * estimate_model_free(tests).flaws_per_m).round(2).tolist()
        [0.1, 0.2, 0.3]
    """
    return from_ranks(rank_breaks(sample), sample.shared_gauge_m)


def from_ranks(
    ranked: Ranked, gauge_m: float | None, thinned: Callable[[int], NDArray[np.intp]] = np.arange
) -> ModelFree:
    """The model-free estimate from ranked breaks. `thinned` picks which of the distinct stresses to keep."""
    from scipy.special import betaincinv

    last_of_tie = np.flatnonzero(np.diff(ranked.stress_mpa, append=np.inf) > 0)
    last_of_tie = last_of_tie[thinned(len(last_of_tie))]
    stress, breaks = ranked.stress_mpa[last_of_tie], last_of_tie + 1.0
    if gauge_m is None:
        flaws = np.cumsum(1 / ranked.length_at_risk_m)[last_of_tie]
        low, high = count_bounds(breaks)
        return ModelFree(stress, flaws, low * flaws / breaks, high * flaws / breaks)
    hazard = -np.cumsum(log(1 - 1 / ranked.tests_at_risk))[last_of_tie]
    # Once tests have stopped unbroken, a later break has more weight. Use the effective number of breaks.
    weight = np.cumprod(np.append(1.0, (ranked.tests_at_risk[:-1] - 1) / ranked.tests_at_risk[1:]))
    breaks = (np.cumsum(weight) ** 2 / np.cumsum(weight**2))[last_of_tie]
    survivors = np.maximum(breaks / -np.expm1(-hazard) - breaks, 0.0)
    low = floats(betaincinv(breaks, survivors + 1, 0.025))
    high = np.where(survivors > 0, betaincinv(breaks + 1, np.maximum(survivors, 1e-9), 0.975), 1.0)
    return ModelFree(stress, hazard / gauge_m, -np.log1p(-low) / gauge_m, -log(1 - high) / gauge_m)


@dataclass(frozen=True)
class Count:
    """The number of breaks at or below a stress, and the length of fiber in which they were counted."""

    flaws: int
    tested_m: float
    """The fiber that withstood the stress, or broke below it. Zero if no test reached the stress."""
    gauge_m: float
    """The longest gauge that was tested."""
    weighed: float
    """The flaws that belong to `tested_m`.

    They are fewer than `flaws` if some fiber was tested to a lower peak.
    """
    dispersion: float = 1.0
    """The count's variance over its mean, above 1 where flaws cluster."""

    def most_per_m(self, confidence: float = 0.95) -> float:
        """The exact one-sided upper bound on the flaws per metre (Clopper and Pearson 1934).

        It allows for the fact that a gauge shows only its weakest flaw.
        """
        from scipy.special import betaincinv

        survivors = self.tested_m / self.gauge_m - self.weighed
        if survivors < 0.5:
            return math.inf
        holds = betaincinv(survivors / self.dispersion, self.weighed / self.dispersion + 1, 1 - confidence)
        return float(-log(holds)) / self.gauge_m


def count_flaws(sample: Sample, stress_mpa: float) -> Count:
    """Counts the breaks at or below the stress. A length counts only if it was tested that far."""
    broken, gauge_m = sample.broken, sample.longest_gauge_m
    end = np.searchsorted(broken.stress_mpa, stress_mpa, side="right")
    count, length_m = broken.count[:end], (broken.count * broken.gauge_length_m)[:end]
    flaws = int(count.sum())
    stopped_mpa, stopped_m = sample.unbroken
    short = np.searchsorted(stopped_mpa, stress_mpa)
    withstood_m = float(stopped_m[-1] - stopped_m[short] + broken.count[end:] @ broken.gauge_length_m[end:])
    if not withstood_m:
        return Count(flaws, float(length_m.sum()) if sample.breaks == sample.tests else 0.0, gauge_m, flaws)
    # A survivor is still under test for a break at its own stress.
    left_by_m = stopped_m[np.append(np.searchsorted(stopped_mpa, broken.stress_mpa[:end]), short)]
    share = _share_going_on(length_m, np.diff(left_by_m), withstood_m)
    return Count(flaws, withstood_m + float(length_m @ share), gauge_m, float(count @ share))


def _share_going_on(broken_m: Floats, leaving_m: Floats, withstood_m: float) -> Floats:
    """For each break, the share of the fiber then under test that was to be tested up to the stress.

    `leaving_m` is the fiber whose tests ended unbroken between that break and the next. With these weights,
    the breaks give the Kaplan–Meier estimate.
    """
    whole_after_m = withstood_m + np.cumsum((broken_m + leaving_m)[::-1])[::-1] - broken_m
    return floats(np.cumprod((1 - leaving_m / whole_after_m)[::-1])[::-1])
