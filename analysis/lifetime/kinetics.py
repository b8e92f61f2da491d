"""What is assumed about crack growth: n, B, and the point at which the other laws match the power law."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Bounds, Floats, exp, log, require_positive
from analysis.errors import InvalidInput, NoEstimate
from analysis.lifetime.curves import CURVES, LAWS, POWER
from analysis.lifetime.estimate import Estimate
from analysis.lifetime.growth import Growth, MatchedGrowth, TwoRegionGrowth
from analysis.lifetime.solve import Ln
from analysis.strength.power_law import PowerLaw

# As B falls, whatever is predicted from measured strengths tends to a limit, which is on the safe side.
SMALL_B_MPA2_S = 1e-9


@dataclass(frozen=True)
class FastRegion:
    """A second power law, which holds while the stress is above `threshold` times a flaw's strength."""

    threshold: float
    law: PowerLaw

    def __post_init__(self) -> None:
        if not 0 < self.threshold < 1:
            raise InvalidInput(f"The threshold of σ/S must lie between 0 and 1, not {self.threshold:g}.")


@dataclass(frozen=True)
class Kinetics:
    """The constants of crack growth: the fatigue exponent n, B, and the point where the four laws agree."""

    n: float
    b_mpa2_s: float | None = None
    """B, in MPa²·s. None stands for the limit of small B, in which inert strengths have no meaning."""
    test_point_mpa: float = 3000.0
    test_point_s: float = 3600.0
    """The four laws agree at this time and at `test_point_mpa`. Use the centre of the fatigue data."""
    fast_region: FastRegion | None = None
    at_bounds: tuple[tuple[float, float | None], ...] = ()
    """n and B at each 95 % bound of a fatigue fit. They widen the bounds of every result."""
    n_range: Bounds | None = None
    b_range_mpa2_s: Bounds | None = None
    """The bounds take the worst case in this range and in `n_range`.

    A B of zero means the limit of small B.
    """

    def __post_init__(self) -> None:
        PowerLaw(self.n, self._b)
        require_positive(test_point_mpa=self.test_point_mpa, test_point_s=self.test_point_s)
        if self.fast_region and self.b_mpa2_s is None:
            raise InvalidInput("The two-region law needs B for both regions.")

    def with_b(self, b_mpa2_s: float | None) -> "Kinetics":
        """A copy with this B. It also replaces any range of B, and B at the bounds of n."""
        at_bounds = tuple((n, b_mpa2_s) for n, _ in self.at_bounds if n != self.n)
        return replace(self, b_mpa2_s=b_mpa2_s, at_bounds=at_bounds, b_range_mpa2_s=None)

    def accelerated(self, factor: float) -> "Kinetics":
        """A copy for a climate in which cracks grow `factor` times faster."""
        fast, ends = self.fast_region, self.b_range_mpa2_s
        return replace(
            self,
            b_mpa2_s=self.b_mpa2_s and self.b_mpa2_s / factor,
            test_point_s=self.test_point_s / factor,
            fast_region=fast and replace(fast, law=PowerLaw(fast.law.n, fast.law.b_mpa2_s / factor)),
            at_bounds=tuple((n, b and b / factor) for n, b in self.at_bounds),
            b_range_mpa2_s=ends and (ends[0] / factor, ends[1] / factor),
        )

    def cases(self) -> list["Kinetics"]:
        """The best n and B first, and then those at the ends of their ranges and bounds."""
        return [self, *self.at_range_ends(), *self.at_fit_bounds()]

    def alone(self) -> "Kinetics":
        """A copy with only this n and B, without their ranges and bounds."""
        return self._exactly(self.n, self.b_mpa2_s)

    def law(self, name: str) -> Growth:
        """The law of this name. If there is a fast region, the two-region law replaces the power law."""
        return (self._two_regions() if name == POWER else None) or self.matched(name)

    def matched(self, name: str) -> MatchedGrowth:
        """The law of this name, matched to the power law at the test point."""
        return MatchedGrowth(CURVES[name](self.n), self._b, self.test_point_mpa**2 * self.test_point_s)

    def inert_mpa(self, measured_mpa: ArrayLike, rate_mpa_s: ArrayLike) -> Floats:
        """The inert strength of a flaw that a ramp of this rate broke at this stress."""
        if two_regions := self._two_regions():
            return _where_finite(lambda stress: two_regions.inert(stress, log(rate_mpa_s)), log(measured_mpa))
        inert_mpa = PowerLaw(self.n, self._b).inert_strength(measured_mpa, rate_mpa_s)
        self._refuse_overflow(inert_mpa, measured_mpa)
        return inert_mpa

    def inert_from_trace(self, stress_mpa: Floats, step_s: float) -> float:
        """The inert strength of a flaw that broke at the last sample of a pulse of any shape.

        One region only.
        """
        highest = stress_mpa.max()
        held_s = step_s * np.trapezoid((stress_mpa.clip(0) / highest) ** self.n)
        return float(PowerLaw(self.n, self._b).strength_before(stress_mpa[-1], highest, held_s))

    def measured_mpa(self, ln_inert: Ln, rate_mpa_s: float) -> Floats:
        """The stress at which a ramp breaks a flaw, from the logarithm of its inert strength."""
        if two_regions := self._two_regions():
            return _where_finite(lambda inert: two_regions.breaking(inert, math.log(rate_mpa_s)), ln_inert)
        inert_mpa = exp(ln_inert)
        self._refuse_overflow(inert_mpa, ln_inert)
        return PowerLaw(self.n, self._b).measured_strength(inert_mpa, rate_mpa_s)

    def estimate(self, figure: Callable[["Kinetics", str], float], bounds: Bounds | None = None) -> Estimate:
        """Works out a figure under each law, with bounds that allow for the uncertainty of n and B.

        `bounds` are those of the power law that the strength model gives, over the ranges of n and B.
        """
        estimate = Estimate({law: figure(self, law) for law in LAWS}, bounds)
        in_range = [] if bounds else [figure(corner, POWER) for corner in self.at_range_ends()]
        return estimate.spanning(in_range).widened(figure(case, POWER) for case in self.at_fit_bounds())

    def at_fit_bounds(self) -> list["Kinetics"]:
        """A copy at each 95 % bound of the fatigue fit. Empty without a fit."""
        return [self._exactly(n, b) for n, b in self.at_bounds]

    def at_range_ends(self) -> list["Kinetics"]:
        """A copy for each pair of ends of the ranges of n and B. Empty without a range."""
        if not (self.n_range or self.b_range_mpa2_s):
            return []
        b_values = self.b_range_mpa2_s or (self.b_mpa2_s,)
        return [self._exactly(n, b or None) for n in self.n_range or (self.n,) for b in b_values]

    def _exactly(self, n: float, b_mpa2_s: float | None) -> "Kinetics":
        return replace(self, n=n, b_mpa2_s=b_mpa2_s, at_bounds=(), n_range=None, b_range_mpa2_s=None)

    @property
    def _b(self) -> float:
        return SMALL_B_MPA2_S if self.b_mpa2_s is None else self.b_mpa2_s

    def _refuse_overflow(self, inert_mpa: Floats, source: ArrayLike) -> None:
        """Refuses an overflow if n is near 2.

        With a larger n, such a flaw may safely count as infinitely strong.
        """
        if self.n < 2.5 and np.any(np.isinf(inert_mpa) & np.isfinite(source)):
            raise NoEstimate(f"n = {self.n:g} is so near 2 that inert strengths pass 1e308 MPa. Check n.")

    def _two_regions(self) -> TwoRegionGrowth | None:
        if self.fast_region is None:
            return None
        fast = Kinetics(self.fast_region.law.n, self.fast_region.law.b_mpa2_s)
        return TwoRegionGrowth(self.matched(POWER), fast.matched(POWER), self.fast_region.threshold)


def _where_finite(convert: Callable[[Floats], Floats], ln_strength: Ln) -> Floats:
    """Converts the finite strengths. Zero and infinity are the same as inert and as measured strengths."""
    finite = np.isfinite(ln_strength)
    return exp(np.where(finite, convert(np.where(finite, ln_strength, 0.0)), ln_strength))
