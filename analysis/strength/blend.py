"""A weighted average of several models, which is itself a model."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats, bisect, exp, floats, log
from analysis.strength.models import Model, Weibull

_LN_STRESS_LIMITS = (-60.0, 60.0)


@dataclass(frozen=True)
class Blend(Model):
    """N(σ) as `factor` times the weighted geometric mean of several models. It takes its kind from the first.

    An arithmetic mean would follow the flattest model far below the data, however small its weight.
    """

    models: tuple[Model, ...]
    weights: tuple[float, ...] = (1.0,)
    """The weights, which add up to 1.

    A weight above 1 extrapolates beyond that model, away from the others.
    """
    factor: float = 1.0

    @property
    def kind(self) -> str:
        return self.models[0].kind

    @property
    def modes(self) -> tuple[Weibull, ...]:
        return self.models[0].modes

    @property
    def kinks_mpa(self) -> tuple[float, ...]:
        return tuple(sorted({kink for model in self.models for kink in model.kinks_mpa}))

    def flaws_per_m(self, stress_mpa: ArrayLike) -> Floats:
        logs = np.array([log(model.flaws_per_m(stress_mpa)) for model in self.models])
        mean = np.tensordot(self.weights, logs.clip(-800, 800), axes=1)
        return np.where(np.isneginf(logs).any(axis=0), 0.0, self.factor * exp(mean))

    def stress_at(self, flaws_per_m: ArrayLike) -> Floats:
        flaws = floats(flaws_per_m)
        if len(self.models) == 1:
            return self.models[0].stress_at(flaws / self.factor)
        return exp(bisect(lambda ln_stress: self.flaws_per_m(exp(ln_stress)) > flaws, *_LN_STRESS_LIMITS))
