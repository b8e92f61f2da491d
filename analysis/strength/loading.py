"""How fiber is loaded in service. Each loading averages a model's N(σ) in its own way."""

import math
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass

import numpy as np

from analysis.arrays import require_positive, require_probability
from analysis.errors import InvalidInput
from analysis.strength.bending import (
    GLASS_DIAMETER_UM,
    bend_radius_mm,
    quadrature,
    surface_average,
)
from analysis.strength.models import Model

_STRESS_LIMITS_MPA = (1e-12, 1e100)


@dataclass(frozen=True)
class Loading(ABC):
    """A way of loading fiber.

    Stresses are in MPa. In a bend, the stress is the peak stress of the bend alone.
    """

    _: KW_ONLY
    glass_diameter_um: float = GLASS_DIAMETER_UM
    """The diameter of the glass in service, in µm."""
    tested_diameter_um: float = GLASS_DIAMETER_UM
    """The diameter of the glass that was tested.

    Flaws lie on the surface, so their number is proportional to it.
    """

    def __post_init__(self) -> None:
        require_positive(**{name: value for name, value in vars(self).items() if name != "tension_mpa"})

    @abstractmethod
    def _flaws(self, model: Model, stress_mpa: float) -> float:
        """The expected flaws that break, for glass of the diameter that was tested."""

    def peak_mpa(self, stress_mpa: float) -> float:
        """The highest stress anywhere in the glass."""
        return stress_mpa

    def expected_flaws(self, model: Model, stress_mpa: float) -> float:
        """The mean number of flaws that break at this stress."""
        if not stress_mpa >= 0:
            raise InvalidInput(f"The stress must be zero or more, not {stress_mpa:g}.")
        return self._multiple * self._flaws(model, stress_mpa)

    def probability(self, model: Model, stress_mpa: float) -> float:
        """The probability of a break at or below this stress."""
        return -math.expm1(-self.expected_flaws(model, stress_mpa))

    def stress_at(self, model: Model, probability: float) -> float:
        """The stress at which failure has this probability; 0 if it is likelier than that at any stress."""
        require_probability(probability=probability)
        return self._stress_for(model, -math.log1p(-probability))

    def equivalent_length_m(self, model: Model, stress_mpa: float) -> float:
        """The length of this fiber that is as likely to fail in tension at the peak; NaN if none can."""
        in_tension = float(model.flaws_per_m(self.peak_mpa(stress_mpa)))
        return self._flaws(model, stress_mpa) / in_tension if 0 < in_tension < math.inf else math.nan

    def mean_strength(self, model: Model) -> float:
        """The mean stress at failure, in MPa: ∫ (1 − F) dσ."""
        surely_holds, *splits, surely_fails = (
            min(max(self._stress_for(model, flaws), _STRESS_LIMITS_MPA[0]), _STRESS_LIMITS_MPA[1])
            for flaws in (1e-10, 0.01, 1.0, 100.0)
        )
        logs, weights = quadrature(
            math.log(surely_holds), math.log(surely_fails), np.log([*splits, *filter(None, model.kinks_mpa)])
        )
        survival = [math.exp(-self.expected_flaws(model, stress)) for stress in np.exp(logs)]
        return surely_holds + float(weights @ (np.exp(logs) * survival))

    @property
    def _multiple(self) -> float:
        return self.glass_diameter_um / self.tested_diameter_um

    def _stress_for(self, model: Model, flaws: float) -> float:
        """The stress at which this many flaws are expected to break."""
        from scipy.optimize import brentq

        def excess(log_stress: float) -> float:
            ratio = self.expected_flaws(model, math.exp(log_stress)) / flaws
            return math.log(min(max(ratio, 1e-300), 1e300))

        lowest, highest = map(math.log, _STRESS_LIMITS_MPA)
        start = math.log(1000.0)
        step = -0.5 if excess(start) > 0 else 0.5
        while lowest < start < highest:
            end = min(max(start + step, lowest), highest)
            if excess(end) * step > 0:
                return math.exp(brentq(excess, start, end, xtol=1e-13))
            start, step = end, 2 * step
        return 0.0 if step < 0 else math.inf


@dataclass(frozen=True)
class Tension(Loading):
    """A length of straight fiber in tension. `length_m` is in metres."""

    length_m: float

    def _flaws(self, model: Model, stress_mpa: float) -> float:
        return self.length_m * float(model.flaws_per_m(stress_mpa))

    def _stress_for(self, model: Model, flaws: float) -> float:
        return float(model.stress_at(flaws / self._multiple / self.length_m))


@dataclass(frozen=True)
class Bend(Loading):
    """A length of fiber, in metres, that is bent to one radius. `tension_mpa` adds a tension to the bend."""

    length_m: float
    tension_mpa: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 <= self.tension_mpa < math.inf:
            raise InvalidInput(f"The tension must be zero or more, not {self.tension_mpa:g}.")

    def peak_mpa(self, stress_mpa: float) -> float:
        return stress_mpa + self.tension_mpa

    def _flaws(self, model: Model, stress_mpa: float) -> float:
        return self.length_m * surface_average(
            model.flaws_per_m, stress_mpa, self.tension_mpa, model.kinks_mpa
        )


@dataclass(frozen=True)
class TwoPointBend(Loading):
    """One loop of fiber between two plates. After a turn by φ, its curvature is √(sin φ) times that at the
    tip.

    Summed along the loop and around the glass, the surface at a share u of the peak stress is that of
    4R·K(k)/(π√(1+u²)) du of straight fiber, with R the tip's radius and k² = (1−u²)/(1+u²).
    """

    def _flaws(self, model: Model, stress_mpa: float) -> float:
        from scipy.special import ellipkm1

        if stress_mpa == 0:
            return 0.0
        shares, weights = quadrature(0.0, 1.0, (kink / stress_mpa for kink in model.kinks_mpa))
        squares = np.maximum(shares**2, np.finfo(float).tiny)
        surface = ellipkm1(2 * squares / (1 + squares)) / np.sqrt(1 + squares)
        tip_radius_m = bend_radius_mm(stress_mpa, self.glass_diameter_um) / 1000
        return (
            4 / math.pi * tip_radius_m * float(weights @ (surface * model.flaws_per_m(stress_mpa * shares)))
        )
