"""B from the breaks that known stresses and times caused in fiber of known strength (Bhaumik 2015)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from analysis.arrays import Bounds, Floats, exp, floats
from analysis.errors import InvalidInput
from analysis.lifetime.break_rate import Screening
from analysis.lifetime.fiber import Fiber
from analysis.lifetime.peak import find_peak, peak_bounds
from analysis.strength.models import Model
from analysis.strength.power_law import PowerLaw

_LN_B = np.arange(-20.0, 45.0)


@dataclass(frozen=True)
class BEstimate:
    """B as found from counts of breaks, in MPa²·s."""

    b_mpa2_s: float | None
    """None where no B explains the breaks better than its limit of zero or infinity."""
    bounds_mpa2_s: Bounds
    """Its 95 % confidence bounds. A bound that the data do not give is 0 or ∞."""
    expected_breaks: tuple[float, ...]
    """The breaks that the best B predicts for each event."""
    critical_measured_mpa: tuple[float, ...]
    """The strongest flaw that each event breaks, as a strength test would measure it."""
    p_value: float
    """The p-value of the deviance between the counts and the prediction, for an exact strength model."""


def fit_b(fiber: Fiber, events: Sequence[Screening], n: float) -> BEstimate:
    """Finds B by the Poisson likelihood of the counts. Each event acts on fresh fiber.

    The bounds also allow for the uncertainty of the strength fit.
    """
    if not events or any(event.length_m is None for event in events):
        raise InvalidInput("To find B, give a break rate and the length on which it was counted.")
    length_m = floats([event.length_m or 0.0 for event in events])
    breaks = length_m * [event.breaks_per_m for event in events]

    def measured(ln_b: float) -> Floats:
        law = PowerLaw(n, math.exp(ln_b))
        critical_mpa = [law.critical_strength(event.stress_mpa, event.time_s) for event in events]
        return law.measured_strength(critical_mpa, fiber.test_rate_mpa_s)

    def expected(ln_b: float, model: Model) -> Floats:
        return length_m * model.flaws_per_m(measured(ln_b))

    def fitted(model: Model) -> tuple[float, bool, Bounds]:
        def height(ln_b: float) -> float:
            mean = expected(ln_b, model).clip(1e-300, 1e300)
            return float(np.sum(special.xlogy(breaks, mean) - mean))

        peak = find_peak(height, _LN_B)
        interior = peak.height > max(height(_LN_B[0]), height(_LN_B[-1])) + 1e-6
        return peak.at, interior, peak_bounds(height, peak, _LN_B)

    ln_b, interior, bounds = fitted(fiber.model)
    extremes = fiber.extremes(lambda model: float(expected(ln_b, model).sum()))
    edges = exp([bounds, *(fitted(model)[2] for model in extremes)])
    at_best = expected(ln_b, fiber.model)
    deviance = 2 * special.kl_div(breaks, at_best).sum()
    return BEstimate(
        math.exp(ln_b) if interior else None,
        (float(edges.min()), float(edges.max())),
        tuple(at_best.tolist()),
        tuple(measured(ln_b).tolist()),
        float(special.chdtrc(max(len(events) - interior, 1), deviance)),
    )
