"""Profile bounds with several shapes, where the plausible models may lie around more than one maximum."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from analysis.arrays import Bounds, Floats
from analysis.strength.models import Model
from analysis.strength.profile import FitRegion, Prediction, score

_CLIMBED = 3
_STEP = 1e-5


@dataclass(frozen=True)
class Patch:
    """A smooth part of the likelihood around one local maximum, in parameters such as ln m."""

    log_likelihood: Callable[[Floats], float]
    """The log-likelihood of the parameters, with the number of flaws at its best value."""
    model: Callable[[Floats, float], Model]
    """Builds a model from the parameters and u (see `analysis.strength.profile`)."""
    maximum: Floats
    curvature: Floats
    """Minus the Hessian at the maximum."""
    limits: Floats
    """The least and the greatest of each parameter, as two rows."""


class _Climb:
    """A patch in coordinates z, u last, in which its plausible models roughly fill a ball about zero."""

    def __init__(self, patch: Patch, threshold: float, breaks: float) -> None:
        self._patch, self._threshold, self._breaks = patch, threshold, breaks
        values, vectors = np.linalg.eigh(patch.curvature)
        self._axes = vectors / np.sqrt(np.maximum(values, 1.0))
        self._origin = np.zeros(len(patch.maximum) + 1)
        self._radius = math.sqrt(2 * max(self._slack(self._origin), 0.0))

    def linear_estimate(self, height: Callable[[Model], float]) -> tuple[float, Floats]:
        """The greatest `height` in the patch if `height` were linear, and its gradient."""
        here = height(self._model(self._origin))
        steps = np.eye(len(self._origin)) * _STEP
        gradient = np.array([height(self._model(step)) - here for step in steps]) / _STEP
        return here + self._radius * float(np.linalg.norm(gradient)), gradient

    def highest(self, height: Callable[[Model], float], gradient: Floats) -> Model:
        from scipy.optimize import LinearConstraint, minimize

        steepness = float(np.linalg.norm(gradient))
        if steepness == 0:
            return self._model(self._origin)
        low, high = self._patch.limits - self._patch.maximum
        start = self._pulled_inside(gradient / steepness * self._radius)
        found = minimize(  # type: ignore[call-overload]
            lambda z: -height(self._model(z)) / steepness,
            start,
            method="SLSQP",
            constraints=[
                {"type": "ineq", "fun": self._slack},
                LinearConstraint(np.column_stack([self._axes, np.zeros(len(low))]), low, high),
            ],
            options={"eps": _STEP, "ftol": 1e-8, "maxiter": 100},
        )
        # Whether or not the search converged, only a plausible model is ever returned.
        ends = [start, self._pulled_inside(found.x)] if np.isfinite(found.x).all() else [start]
        return max((self._model(z) for z in ends), key=height)

    def _parameters(self, z: Floats) -> tuple[Floats, float]:
        low, high = self._patch.limits
        u = min(max(float(z[-1]) / math.sqrt(self._breaks), -30.0), 30.0)
        return np.clip(self._patch.maximum + self._axes @ z[:-1], low, high), u

    def _model(self, z: Floats) -> Model:
        return self._patch.model(*self._parameters(z))

    def _slack(self, z: Floats) -> float:
        parameters, u = self._parameters(z)
        return self._patch.log_likelihood(parameters) - self._breaks * (math.expm1(u) - u) - self._threshold

    def _pulled_inside(self, z: Floats) -> Floats:
        from scipy.optimize import brentq

        if self._slack(z) >= -1e-6:
            return z
        if self._radius == 0:
            return self._origin
        return z * brentq(lambda part: self._slack(part * z), 0.0, 1.0, xtol=1e-9)


@dataclass
class PatchRegion(FitRegion):
    """The models within the confidence bounds, searched patch by patch."""

    patches: list[Patch]
    """The best first. The maximum of each lies within the bounds."""
    threshold: float
    breaks: float
    shape_limits: Bounds
    """The range of shapes that is searched. A bound that reaches an end of it is open."""
    _climbs: list[_Climb] = field(init=False)

    def __post_init__(self) -> None:
        self._climbs = [_Climb(patch, self.threshold, self.breaks) for patch in self.patches]

    def extreme(self, prediction: Prediction, sign: int) -> Model:
        def height(model: Model) -> float:
            return sign * score(prediction, model)

        estimates = [climb.linear_estimate(height) for climb in self._climbs]
        promising = np.argsort([-reach for reach, _ in estimates])[:_CLIMBED]
        tops = [self._climbs[index].highest(height, estimates[index][1]) for index in sorted({0, *promising})]
        return max(tops, key=height)

    def shape_bounds(self, mode: int) -> Bounds:
        low, high = self.bounds(lambda model: model.modes[mode].shape)
        flattest, steepest = self.shape_limits
        return (0.0 if low < 1.01 * flattest else low), (math.inf if high > steepest / 1.01 else high)
