"""The likelihood of Weibull terms: Σ over breaks ln(L·N′(σ)) − Σ over tests L·N(σ)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.arrays import Floats
from analysis.errors import InvalidInput
from analysis.strength.compression import compress
from analysis.strength.models import Model, Weibull
from analysis.strength.sample import Sample
from analysis.strength.screens import Screen, Screened, Truncation


@dataclass(frozen=True)
class PopulationSample:
    """A sample in the form that the likelihood needs: x = ln(original strength / `pivot_mpa`).

    The original strength is that before any screen. The pivot is the highest strength, so no power overflows
    and nothing depends on the unit.
    """

    pivot_mpa: float
    break_x: Floats
    break_count: Floats
    exposure_x: Floats
    exposure_m: Floats
    cutoff_x: float
    """x of the weakest flaw that survives the screen. −∞ without a screen."""
    constant: float
    """The part of the log-likelihood that no parameter changes, once the number of flaws is at its best."""
    screen: Screen | None

    @classmethod
    def of(cls, sample: Sample, screen: Screen | None = None) -> "PopulationSample":
        broken = sample.broken
        stress_mpa, exposure_m = _exposure_above_floor(sample, screen)
        break_mpa = broken.stress_mpa
        log_terms = np.log(broken.gauge_length_m / break_mpa)
        if screen is not None:
            log_terms += screen.log_slope(break_mpa)
            stress_mpa, break_mpa = screen.original_strength(stress_mpa), screen.original_strength(break_mpa)
        pivot = float(stress_mpa[-1])
        return cls(
            pivot_mpa=pivot,
            break_x=np.log(break_mpa / pivot),
            break_count=broken.count,
            exposure_x=np.log(stress_mpa / pivot),
            exposure_m=exposure_m,
            cutoff_x=-math.inf if screen is None else math.log(screen.cutoff_mpa / pivot),
            constant=float(broken.count @ log_terms) + sample.breaks * (math.log(sample.breaks) - 1),
            screen=screen,
        )

    @cached_property
    def breaks(self) -> float:
        return float(self.break_count.sum())

    def exposure(self, shape: float) -> float:
        """Σ L·(e^(mx) − e^(m·cutoff)): the breaks expected from one flaw per metre at the pivot."""
        terms = np.exp(shape * self.exposure_x)
        if self.screen is not None:
            terms *= -np.expm1(shape * (self.cutoff_x - self.exposure_x))
        return float(self.exposure_m @ terms)

    def mean_x(self, shape: float) -> float:
        """The mean x that a Weibull of this shape expects of the breaks. It rises with the shape."""
        return float(self.moments(np.array([shape]))[1][0])

    def moments(self, shapes: Floats) -> tuple[Floats, Floats]:
        """`exposure` and `mean_x` of each shape, which share most of their work."""
        powers = np.exp(shapes[:, None] * self.exposure_x)
        if self.screen is None:
            exposures = powers @ self.exposure_m
            return exposures, powers @ (self.exposure_m * self.exposure_x) / exposures - 1 / shapes
        span = self.exposure_x - self.cutoff_x
        exposures = -((powers * np.expm1(-shapes[:, None] * span)) @ self.exposure_m)
        return exposures, self.cutoff_x + powers @ (self.exposure_m * span) / exposures - 1 / shapes

    def line(self, shape: float, expected_breaks: float, name: str = "") -> Weibull:
        """The Weibull that expects so many breaks, stated at the pivot, where its scale cannot overflow."""
        return Weibull(shape, self.pivot_mpa, self.exposure(shape) / expected_breaks, name)

    def screened(self, population: Model) -> Model:
        """The model of what is measured: the population behind the screen, if there is one."""
        return population if self.screen is None else Screened(population, self.screen)


def _exposure_above_floor(sample: Sample, screen: Screen | None) -> tuple[Floats, Floats]:
    if screen is None or sample.stress_mpa.min() > screen.floor_mpa:
        return sample.exposure
    weakest_mpa = sample.broken.stress_mpa[0]
    if isinstance(screen, Truncation) and weakest_mpa < screen.floor_mpa:
        raise InvalidInput(
            f"A break at {weakest_mpa:g} MPa lies below the truncation at {screen.floor_mpa:g} MPa. "
            "Truncate no higher than the weakest break, or use the proof-tested model, which allows for this."
        )
    above = sample.stress_mpa > screen.floor_mpa
    if not above.any():
        raise InvalidInput(
            f"No test went above {screen.floor_mpa:g} MPa, below which the model has no flaws."
        )
    return compress(sample.stress_mpa[above], sample.length_m[above])
