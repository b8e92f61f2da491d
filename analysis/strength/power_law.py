"""Crack growth under the power law: S(t)^(n−2) = S^(n−2) − ∫σⁿ dt / B.

S is the inert strength and σ the stress, in MPa; t is in seconds, and B in MPa²·s. The arithmetic is done in
logarithms.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats, exp, floats, log, require_positive
from analysis.errors import InvalidInput


@dataclass(frozen=True)
class PowerLaw:
    """The power law of crack growth, with the fatigue exponent n and B in MPa²·s.

    1 GPa²·ms is 1000 MPa²·s. Strengths are in MPa, and rates in MPa/s.
    """

    n: float
    b_mpa2_s: float

    def __post_init__(self) -> None:
        if not (math.isfinite(self.n) and self.n > 2):
            raise InvalidInput(f"n must be above 2, not {self.n:g}.")
        require_positive(B=self.b_mpa2_s)

    def inert_strength(self, measured_mpa: ArrayLike, rate_mpa_s: ArrayLike) -> Floats:
        """The inert strength S of a flaw that a ramp of rate σ̇ broke at σ.

        S^(n−2) = σ^(n−2) + σ^(n+1) / ((n+1) B σ̇).
        """
        log_measured = log(measured_mpa)
        growth = np.logaddexp(0.0, self._log_ramp_term(log_measured, rate_mpa_s))
        return exp(log_measured + growth / (self.n - 2))

    def inert_slope(self, measured_mpa: ArrayLike, rate_mpa_s: ArrayLike) -> Floats:
        """d ln S / d ln σ of `inert_strength`: from 1 for weak flaws to (n+1)/(n−2) for strong ones."""
        share = 1 / (1 + exp(-self._log_ramp_term(log(measured_mpa), rate_mpa_s)))
        return floats(1 + 3 * share / (self.n - 2))

    def measured_strength(self, inert_mpa: ArrayLike, rate_mpa_s: ArrayLike) -> Floats:
        """The stress at which a ramp breaks a flaw: the inverse of `inert_strength`."""
        inert = floats(inert_mpa)
        ordinary = np.isfinite(inert) & (inert > 0)
        target = log(np.where(ordinary, inert, 1.0))
        guess, at_unit_stress = target, self._log_ramp_term(np.zeros(()), rate_mpa_s)
        # ln S is convex in ln σ and never below it, so Newton's steps from ln S descend to the root.
        for _ in range(100):
            term = 3 * guess + at_unit_stress
            growth = np.logaddexp(0.0, term)
            step = ((self.n - 2) * (guess - target) + growth) / (self.n - 2 + 3 * np.exp(term - growth))
            guess = guess - step
            if not (np.abs(step) > 1e-9).any():
                break
        return np.where(ordinary, exp(guess), inert)

    def strength_before(self, after_mpa: ArrayLike, stress_mpa: float, time_s: float) -> Floats:
        """The inert strength of the flaw that is left with `after_mpa` by a constant stress."""
        power = self.n - 2
        return exp(np.logaddexp(power * log(after_mpa), self._log_damage(stress_mpa, time_s)) / power)

    def strength_after(self, before_mpa: ArrayLike, stress_mpa: float, time_s: float) -> Floats:
        """The inert strength that a constant stress leaves. Zero where nothing is left."""
        before = floats(before_mpa)
        spent = exp(self._log_damage(stress_mpa, time_s) - (self.n - 2) * log(np.maximum(before, 1e-300)))
        return floats(before * np.maximum(1 - spent, 0.0) ** (1 / (self.n - 2)))

    def critical_strength(self, stress_mpa: float, time_s: float) -> float:
        """The inert strength below which every flaw breaks under a constant stress, as in a proof test."""
        return float(self.strength_before(stress_mpa, stress_mpa, time_s))

    def _log_damage(self, stress_mpa: float, time_s: float) -> float:
        return float(self.n * log(stress_mpa) + log(time_s)) - math.log(self.b_mpa2_s)

    def _log_ramp_term(self, log_stress: Floats, rate_mpa_s: ArrayLike) -> Floats:
        return 3 * log_stress - log(rate_mpa_s) - math.log((self.n + 1) * self.b_mpa2_s)
