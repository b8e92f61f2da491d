"""n and B from strengths at several stress rates.

The inert strengths are one Weibull mode, and S^(n−2) = σ^(n−2) + σ^(n+1)/((n+1)·B·σ̇). The textbook's straight
line of ln σ against ln σ̇ drops the first term, and at fast rates reads n far too high.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Bounds, Floats, exp, floats, log, require_positive
from analysis.errors import NoEstimate
from analysis.lifetime.activation import LifeLine
from analysis.lifetime.peak import Peak, find_peak, peak_bounds
from analysis.lifetime.ramp_likelihood import RampLikelihood
from analysis.lifetime.reel_scatter import ReelScatter, share_between_reels
from analysis.lifetime.specimens import Specimens
from analysis.strength.power_law import PowerLaw

_LN_EXCESS = np.log([1.0, 4, 8, 13, 18, 26, 45, 100, 998])
"""The values of n − 2 at which a search begins."""
_MEDIAN_ERROR = 1.17
"""The standard error of a Weibull's ln median, times its slope and the root of the number of breaks."""


@dataclass(frozen=True)
class DynamicFit:
    """The result of `fit_dynamic_fatigue`: n and B (in MPa²·s), with two-sided 95 % bounds."""

    n: float
    n_bounds: Bounds
    b_mpa2_s: float
    b_bounds_mpa2_s: Bounds | None
    """None if B was given.

    If the lower bound is zero, the data show only that B is small, and `b_mpa2_s` means little.
    """
    b_at_n_bounds_mpa2_s: Bounds
    textbook_n: float
    """n from the usual straight line of ln σ against ln σ̇, for comparison."""
    inert_shape: float
    inert_scale_mpa: float
    """The Weibull scale of inert strength, for a length of 1 m."""
    log_likelihood: float
    specimens: int
    breaks: int
    decades: float
    """The range of rates among the breaks, in powers of ten."""
    test_point_mpa: float
    test_point_s: float
    """The time at the breaks' geometric mean stress that grows a crack as much as the mean ramp does."""
    reels: ReelScatter | None = None
    """None for one reel. With several, the inert Weibull is that of a typical one."""
    rate_exponent: float = 0.0
    inert_at_n_bounds: tuple[tuple[float, float], ...] = ()
    """The inert Weibull shape and scale at each bound of n."""

    def life_line(self, gauge_length_m: float) -> LifeLine:
        """The life against stress of the median specimen of this length, for stresses well below its
        strength.
        """

        def at_one_mpa(n: float, b_mpa2_s: float, shape: float, scale_mpa: float) -> float:
            return math.log(b_mpa2_s) + (n - 2) * (
                math.log(scale_mpa) + math.log(math.log(2) / gauge_length_m) / shape
            )

        n, ends = self.n, zip(self.n_bounds, self.b_at_n_bounds_mpa2_s, self.inert_at_n_bounds, strict=True)
        low, high = (at_one_mpa(end, b_mpa2_s, *inert) for end, b_mpa2_s, inert in ends)
        # The lines for the two bounds on n cross where the life is best known.
        ln_stress = (high - low) / (self.n_bounds[1] - self.n_bounds[0])
        ln_life = at_one_mpa(n, self.b_mpa2_s, self.inert_shape, self.inert_scale_mpa) - n * ln_stress
        # The part of that life which rests on B alone is taken to be uncertain by half.
        of_b = math.log1p(self.b_mpa2_s / self.test_point_mpa**2 / self.test_point_s) / 2
        of_median = _MEDIAN_ERROR * (n - 2) / self.inert_shape / math.sqrt(self.breaks)
        of_reels = (n - 2) * self.reels.scatter / math.sqrt(self.reels.reels) if self.reels else 0.0
        n_error = (self.n_bounds[1] - self.n_bounds[0]) / 4
        return LifeLine(ln_stress, ln_life, math.hypot(of_b, of_median, of_reels), n, n_error)

    def strength_mpa(self, rate_mpa_s: ArrayLike, gauge_length_m: float, share: float) -> Floats:
        """The stress below which this share of the specimens break, at each rate."""
        inert_mpa = self.inert_scale_mpa * (-math.log1p(-share) / gauge_length_m) ** (1 / self.inert_shape)
        return PowerLaw(self.n, self.b_mpa2_s).measured_strength(
            np.full(np.shape(rate_mpa_s), inert_mpa),
            floats(rate_mpa_s) * (1 - self.rate_exponent / (self.n + 1)),
        )


def fit_dynamic_fatigue(
    stress_mpa: ArrayLike,
    rate_mpa_s: ArrayLike,
    broke: ArrayLike = True,
    gauge_length_m: ArrayLike = 1.0,
    count: ArrayLike = 1,
    *,
    b_mpa2_s: float | None = None,
    reel: ArrayLike = "",
    rate_exponent: float = 0.0,
) -> DynamicFit:
    """Finds n and B from strengths at several loading rates, by maximum likelihood with profile bounds.

    Args:
        stress_mpa: Each specimen's strength, in MPa. If it did not break, the highest stress that it
            withstood.
        rate_mpa_s: Its loading rate, in MPa/s.
        broke: Whether each specimen broke.
        gauge_length_m: The length under test, in metres.
        count: How many equal specimens each row stands for.
        b_mpa2_s: Fixes B, in MPa²·s.
        reel: The name of each specimen's reel. The bounds then allow for scatter between reels.
        rate_exponent: For a test in which the rate rises as this power of the stress. Then give the rates at
            the breaks.

    Example:
        >>> from analysis import lifetime
        >>> rates = [0.01] * 3 + [10] * 3
        >>> fit = lifetime.fit_dynamic_fatigue([356, 360, 364, 495, 500, 505], rates, b_mpa2_s=1e3)
        >>> round(fit.n)
        20
    """
    specimens, (stress, rate, gauge) = Specimens.of(
        broke, count, reel, stress_mpa=stress_mpa, rate_mpa_s=rate_mpa_s, gauge_length_m=gauge_length_m
    )
    decades = float(np.ptp(np.log10(rate[specimens.broke]))) if specimens.breaks else 0.0
    if specimens.breaks < 5 or decades < 0.5:
        raise NoEstimate(
            f"These {specimens.breaks} breaks span {decades:.2g} decades of rate. To find n, at least five "
            "breaks over half a decade are needed. Test at slow rates over three decades."
        )
    between = share_between_reels(specimens, log(rate))
    ramps = RampLikelihood(
        log(stress), log(rate), gauge, specimens, between * (1 if b_mpa2_s else 2), rate_exponent
    )
    if b_mpa2_s is not None:
        require_positive(B=b_mpa2_s)
    b_grid = ramps.b_grid() if b_mpa2_s is None else log([b_mpa2_s])

    @cache
    def best_b(ln_excess: float) -> Peak:
        if len(b_grid) == 1:
            return Peak(b_grid[0], ramps.height(ln_excess, b_grid[0]))
        return find_peak(lambda ln_b: ramps.height(ln_excess, ln_b), b_grid)

    @cache
    def best_n(ln_b: float) -> Peak:
        return find_peak(lambda ln_excess: ramps.height(ln_excess, ln_b), _LN_EXCESS)

    top = find_peak(lambda ln_excess: best_b(ln_excess).height, _LN_EXCESS)
    low, high = peak_bounds(lambda ln_excess: best_b(ln_excess).height, top, _LN_EXCESS)
    n, b = 2 + math.exp(top.at), best_b(top.at)
    shape, scale_mpa, _, scatter = ramps.weibull(top.at, b.at)
    reels = ReelScatter(specimens.reels, scatter, between) if specimens.reels > 1 else None
    _require_bounded(low, high, reels)
    b_bounds = exp(peak_bounds(lambda ln_b: best_n(ln_b).height, b, b_grid)) if b_mpa2_s is None else None
    middle_mpa = math.exp(specimens.mean_of_breaks(log(stress)))
    return DynamicFit(
        n=n,
        n_bounds=(2 + math.exp(low), 2 + math.exp(high)),
        b_mpa2_s=b_mpa2_s or math.exp(b.at),
        b_bounds_mpa2_s=None if b_bounds is None else (float(b_bounds[0]), float(b_bounds[1])),
        b_at_n_bounds_mpa2_s=(math.exp(best_b(low).at), math.exp(best_b(high).at)),
        textbook_n=2 + math.exp(best_n(ramps.b_grid()[0]).at),
        inert_shape=shape,
        inert_scale_mpa=scale_mpa,
        log_likelihood=top.height,
        specimens=specimens.total,
        breaks=specimens.breaks,
        decades=decades,
        test_point_mpa=middle_mpa,
        test_point_s=middle_mpa / math.exp(specimens.mean_of_breaks(log(rate))) / (n + 1 - rate_exponent),
        reels=reels,
        rate_exponent=rate_exponent,
        inert_at_n_bounds=tuple(ramps.weibull(end, best_b(end).at)[:2] for end in (low, high)),
    )


def _require_bounded(low: float, high: float, reels: ReelScatter | None) -> None:
    if math.isfinite(low) and math.isfinite(high):
        return
    known = "do not bound n"
    if math.isfinite(low) or math.isfinite(high):
        side, edge = ("above", low) if math.isfinite(low) else ("below", high)
        known = f"show only that n is {side} {2 + math.exp(edge):.3g}"
    if reels and reels.confounded:
        raise NoEstimate(
            f"These data {known}. Reel and rate are confounded: test each reel at all of the rates."
        )
    raise NoEstimate(
        f"These data {known}. To find n, test at slow rates over three decades, "
        "on a narrow, weak population such as abraded fiber."
    )
