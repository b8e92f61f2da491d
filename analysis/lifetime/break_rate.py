"""Allowed stress from the break rate of the proof test alone (Mitsunaga and others 1982)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Bounds, exp, require_positive
from analysis.errors import InvalidInput
from analysis.lifetime.estimate import Estimate
from analysis.lifetime.flaw import convert
from analysis.lifetime.kinetics import Kinetics
from analysis.lifetime.limits import accepted_flaws_per_m
from analysis.strength.model_free import count_bounds


@dataclass(frozen=True)
class Screening:
    """A stress that was held on a long length of fiber, as in a proof test, and its break rate."""

    stress_mpa: float
    time_s: float
    breaks_per_m: float
    length_m: float | None = None
    """The length on which the breaks were counted. With it, the rate has confidence bounds."""

    def __post_init__(self) -> None:
        require_positive(stress=self.stress_mpa, time=self.time_s)
        if self.length_m is not None:
            require_positive(length=self.length_m)
            if 0 < self.breaks_per_m * self.length_m < 0.9:
                raise InvalidInput(
                    "That break rate gives less than one break in the length on which it was counted."
                )
        if not 0 <= self.breaks_per_m < math.inf:
            raise InvalidInput(f"A break rate must be zero or more, not {self.breaks_per_m:g}.")

    @property
    def rate_bounds(self) -> Bounds | None:
        """Exact Poisson bounds, two-sided 95 %, per metre."""
        if self.length_m is None:
            return None
        low, high = count_bounds(self.breaks_per_m * self.length_m)
        return float(low / self.length_m), float(high / self.length_m)

    def ln_dose(self, n: float) -> float:
        """ln(σⁿ·t), with σ in MPa and t in seconds: how much this load grows cracks."""
        return n * math.log(self.stress_mpa) + math.log(self.time_s)


def shape_from_two_proofs(first: Screening, second: Screening, n: float) -> float:
    """Finds the Weibull slope m of inert strength from the break rates of two proof tests.

    The second test is made on the fiber that survived the first.
    """
    require_positive(break_rate=first.breaks_per_m, second_break_rate=second.breaks_per_m)
    more_dose = float(np.logaddexp(0.0, second.ln_dose(n) - first.ln_dose(n)))
    if more_dose == 0:
        raise InvalidInput("The second proof test is too mild to break anything. Check its stress.")
    return (n - 2) * math.log1p(second.breaks_per_m / first.breaks_per_m) / more_dose


def break_rate_stress(
    proof: Screening,
    slope: float | Screening,
    length_m: float,
    probability: float,
    life_s: float,
    kinetics: Kinetics,
) -> Estimate:
    """Mitsunaga's allowed stress, in MPa: σ_s = σ_p·[((n−2)/m)·F/(L·N_p)·t_p/t_s]^(1/n).

    σ_p, t_p and N_p are the proof test's stress, seconds and breaks per metre. F is the probability, L the
    length in metres, and t_s the life in seconds. `slope` is m, or a second proof test that gives m.
    """
    accepted_flaws_per_m(length_m, probability)
    require_positive(life=life_s, break_rate=proof.breaks_per_m)

    def allowed(first: Screening = proof, slope: float | Screening = slope, n: float = kinetics.n) -> float:
        m = shape_from_two_proofs(first, slope, n) if isinstance(slope, Screening) else slope
        require_positive(m=m)
        ln_share = math.log((n - 2) / m * probability) - math.log(length_m * first.breaks_per_m)
        return float(exp((first.ln_dose(n) + ln_share - math.log(life_s)) / n))

    estimate = convert(allowed(), life_s, kinetics).spanning(allowed(n=n) for n in kinetics.n_range or ())
    estimate = estimate.widened(allowed(first=other) for other in _at_bounds(proof))
    if isinstance(slope, Screening):
        estimate = estimate.widened(allowed(slope=other) for other in _at_bounds(slope))
    return estimate.widened(allowed(n=case.n) for case in kinetics.at_fit_bounds())


def linearisation_error(proof: Screening, m: float, length_m: float, probability: float, n: float) -> float:
    """The relative error of Mitsunaga's stress, which takes the model to be linear in F/(L·N_p)."""
    share = accepted_flaws_per_m(length_m, probability) / proof.breaks_per_m
    growth = (n - 2) / m * math.log1p(share)
    ln_exact = growth + math.log(-math.expm1(-growth))
    return math.expm1((math.log((n - 2) / m * probability / (length_m * proof.breaks_per_m)) - ln_exact) / n)


def _at_bounds(screening: Screening) -> list[Screening]:
    return [replace(screening, breaks_per_m=max(rate, 1e-300)) for rate in screening.rate_bounds or ()]
