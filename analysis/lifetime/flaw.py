"""One flaw of known inert strength under constant stress, and allowed stress from one law to the others."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.arrays import bisect, exp, require_positive
from analysis.errors import InvalidInput
from analysis.lifetime.curves import CURVES
from analysis.lifetime.estimate import Estimate
from analysis.lifetime.kinetics import Kinetics


@dataclass(frozen=True)
class Flaw:
    """One flaw of known inert strength, in MPa. The `kinetics` must include B.

    It breaks when its strength has fallen to the applied stress (Bubel and Matthewson 1991, Eqs. 33–36).
    """

    inert_strength_mpa: float
    kinetics: Kinetics

    def __post_init__(self) -> None:
        require_positive(inert_strength=self.inert_strength_mpa)
        if self.kinetics.b_mpa2_s is None:
            raise InvalidInput("The life of a flaw of given inert strength needs B.")

    def life_s(self, stress_mpa: float) -> Estimate:
        """The time to failure in seconds, under a constant stress in MPa."""
        require_positive(stress=stress_mpa)
        stress = math.log(stress_mpa)
        return self.kinetics.estimate(lambda k, law: float(exp(k.law(law).time(self._ln, stress, stress))))

    def allowed_mpa(self, life_s: float) -> Estimate:
        """The constant stress, in MPa, that breaks the flaw in exactly this many seconds."""
        require_positive(life=life_s)

        def allowed(kinetics: Kinetics, law: str) -> float:
            growth = kinetics.law(law)
            return float(
                exp(bisect(lambda s: growth.time(self._ln, s, s) < math.log(life_s), -300.0, self._ln))
            )

        return self.kinetics.estimate(allowed)

    def strength_after_mpa(self, stress_mpa: float, time_s: float) -> Estimate:
        """The inert strength that is left after a constant stress, such as a proof test.

        Zero if it breaks.
        """
        require_positive(stress=stress_mpa, time=time_s)

        def left(kinetics: Kinetics, law: str) -> float:
            strength_mpa = float(
                exp(kinetics.law(law).after(self._ln, math.log(stress_mpa), math.log(time_s)))
            )
            return strength_mpa if strength_mpa > stress_mpa else 0.0

        return self.kinetics.estimate(left)

    def life_slopes(self, stress_mpa: float) -> dict[str, tuple[float, float]]:
        """The slopes d ln t/d ln σ and d ln t/d ln S under each law (Eqs. 25–32), for σ well below S."""
        require_positive(stress=stress_mpa)
        laws = {name: self.kinetics.matched(name) for name in CURVES}
        steepness = {
            name: float(law.curve.steepness(law.ln_x(self._ln, math.log(stress_mpa))))
            for name, law in laws.items()
        }
        return {name: (-2 - slope, slope) for name, slope in steepness.items()}

    def life_scatter(
        self, stress_mpa: float, stress_scatter: float, strength_scatter: float
    ) -> dict[str, float]:
        """The standard deviation of ln t under each law, from small independent ones of ln σ and ln S."""
        return {
            name: math.hypot(by_stress * stress_scatter, by_strength * strength_scatter)
            for name, (by_stress, by_strength) in self.life_slopes(stress_mpa).items()
        }

    @property
    def _ln(self) -> float:
        return math.log(self.inert_strength_mpa)


def ln_phi(allowed_mpa: float, life_s: float, kinetics: Kinetics) -> float:
    """ln Φ, with Φ = (t/t₀)(σ₁/σ₀)²: how far a prediction lies from the fatigue data (Eq. 24)."""
    require_positive(allowed_stress=allowed_mpa, life=life_s)
    return float(
        np.log([life_s, kinetics.test_point_s, allowed_mpa, kinetics.test_point_mpa]) @ [1, -1, 2, -2]
    )


def convert(allowed_mpa: float, life_s: float, kinetics: Kinetics) -> Estimate:
    """Converts a stress that the power law allows into the stress that each other law allows.

    The formulas are Eqs. 21–23 of Bubel and Matthewson (1991).

    Args:
        allowed_mpa: The stress that the power law allows, in MPa.
        life_s: The life, in seconds.
        kinetics: n, and the test point at which the laws agree.

    Returns:
        The stress in MPa, under each law.

    Example:
        >>> from analysis import lifetime
        >>> allowed = lifetime.convert(1620, 7.9e8, lifetime.Kinetics(n=20))
        >>> round(allowed.by_law["exponential"])
        1211
    """
    reach = ln_phi(allowed_mpa, life_s, kinetics)
    return Estimate(
        {law: allowed_mpa * float(curve(kinetics.n).allowed_ratio(reach)) for law, curve in CURVES.items()}
    )
