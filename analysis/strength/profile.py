"""Profile-likelihood bounds: the least and greatest that a prediction is over the plausible models.

A model is plausible if its log-likelihood lies within `DROP` of the best. In every family here the number of
flaws has a best value in closed form; u is the logarithm of its ratio to that value, and costs
breaks·(e^u − 1 − u). So only the other parameters need a search.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.arrays import Bounds, Floats
from analysis.strength.models import Model

DROP = 1.920729410347062
"""Half of the 95 % point of χ² with one degree of freedom."""

Prediction = Callable[[Model], float]
"""Any figure of a model that is zero or more, such as a probability, a stress or a count of flaws."""

_ANGLES = 12
_BAND_STRESSES = 9


class Region(ABC):
    """The set of models that lie within the 95 % confidence bounds. These are called plausible."""

    @abstractmethod
    def extreme(self, prediction: Prediction, sign: int) -> Model:
        """The plausible model with the greatest prediction (`sign` 1), or the least (−1)."""

    def extremes(self, prediction: Prediction) -> list[Model]:
        """The two extreme models, and any others that may be extreme for a similar question."""
        return [self.extreme(prediction, sign) for sign in (-1, 1)]

    def bounds(self, prediction: Prediction) -> Bounds:
        """The least and the greatest prediction of any plausible model."""
        ends = [float(prediction(model)) for model in self.extremes(prediction)]
        return min(ends), max(ends)

    def band(self, estimate: Model, stress_mpa: Floats) -> tuple[Floats, Floats]:
        """Pointwise bounds on N(σ) for a plot: the envelope of the extreme models at nine of the stresses."""
        curves = [estimate.flaws_per_m(stress_mpa)]
        with_flaws = stress_mpa[curves[0] > 0]
        if with_flaws.size:
            # Closer together at the top, where the band is narrowest and its edges bend most.
            for stress in np.quantile(with_flaws, 1 - np.linspace(0, 1, _BAND_STRESSES) ** 1.6):
                curves += [model.flaws_per_m(stress_mpa) for model in self.extremes(flaws_at(stress))]
        return np.min(curves, axis=0), np.max(curves, axis=0)


class FitRegion(Region):
    """The plausible models of one family."""

    @abstractmethod
    def shape_bounds(self, mode: int) -> Bounds:
        """The bounds on one mode's Weibull slope. An open bound is 0 or ∞."""


def flaws_at(stress_mpa: float) -> Prediction:
    """The prediction "flaws per metre at this stress"."""
    return lambda model: float(model.flaws_per_m(stress_mpa))


def score(prediction: Prediction, model: Model) -> float:
    """The logarithm of a prediction, kept finite so that a search can use it."""
    return math.log(min(max(float(prediction(model)), 1e-300), 1e300))


def amplitude_limit(slack: float, breaks: float, sign: float) -> float:
    """Finds the u, of this sign, that lowers the log-likelihood by `slack`."""
    cost = max(slack, 0.0) / breaks
    u = math.copysign(math.sqrt(2 * cost), sign)
    if cost > 1e-14:
        for _ in range(50):
            step = (math.expm1(u) - u - cost) / math.expm1(u)
            u -= step
            if abs(step) < 1e-9:
                break
    return u


@dataclass(frozen=True)
class ShapeRegion(FitRegion):
    """The plausible models of one Weibull mode. Their edge is a closed loop, and all of it is searched."""

    slack: Callable[[float], float]
    """How far a shape's best log-likelihood lies above the threshold."""
    model: Callable[[float, float], Model]
    """Builds a model from a shape and u."""
    breaks: float
    shapes: Bounds
    open_below: bool = False

    def shape_bounds(self, mode: int) -> Bounds:
        return (0.0 if self.open_below else self.shapes[0]), self.shapes[1]

    def extreme(self, prediction: Prediction, sign: int) -> Model:
        from scipy.optimize import minimize_scalar

        best = int(np.argmax([sign * score(prediction, model) for model in self._outline]))
        step = 2 * math.pi / _ANGLES
        found = minimize_scalar(
            lambda angle: -sign * score(prediction, self._on_edge(angle)),
            bounds=((best - 1) * step, (best + 1) * step),
            method="bounded",
            options={"xatol": 1e-5},
        )
        candidates = (self._outline[best], self._on_edge(float(found.x)))
        return max(candidates, key=lambda model: sign * score(prediction, model))

    @cached_property
    def _outline(self) -> list[Model]:
        return [self._on_edge(2 * math.pi * step / _ANGLES) for step in range(_ANGLES)]

    def _on_edge(self, angle: float) -> Model:
        low, high = self.shapes
        shape = low + (high - low) * (1 - math.cos(angle)) / 2
        return self.model(shape, amplitude_limit(self.slack(shape), self.breaks, math.sin(angle)))
