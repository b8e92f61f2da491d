"""Strength models. Each is N(σ): the mean number of flaws per metre that break at or below σ."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats, exp, floats, log, require_positive
from analysis.errors import InvalidInput


class Model(ABC):
    """A distribution of flaws, N(σ): the mean number per metre that break at or below a stress σ in MPa.

    A length of L metres fails at or below σ with probability 1 − exp(−L·N(σ)).
    """

    @property
    @abstractmethod
    def kind(self) -> str:
        """`weibull`, `composite`, `competing` or `proof-tested`."""

    @property
    @abstractmethod
    def modes(self) -> tuple["Weibull", ...]:
        """The Weibull lines that the model is made of."""

    @abstractmethod
    def flaws_per_m(self, stress_mpa: ArrayLike) -> Floats:
        """N(σ): the mean number of flaws per metre that break at or below each stress."""

    @abstractmethod
    def stress_at(self, flaws_per_m: ArrayLike) -> Floats:
        """The stress, in MPa, at which this many flaws per metre break: the inverse of N."""

    @property
    def kinks_mpa(self) -> tuple[float, ...]:
        """The stresses at which N is not smooth. An integral over stress is split there."""
        return ()

    def flaws_between(self, weaker_mpa: Floats, stronger_mpa: Floats) -> Floats:
        """The flaws per metre that break above the first stress, and at or below the second."""
        weaker, stronger = self.flaws_per_m(weaker_mpa), self.flaws_per_m(stronger_mpa)
        return np.maximum(stronger - np.where(np.isinf(stronger), 0.0, weaker), 0.0)

    def probability(self, stress_mpa: ArrayLike, length_m: float) -> Floats:
        """The probability that a length in tension fails at or below this stress."""
        return -np.expm1(-length_m * self.flaws_per_m(stress_mpa))


@dataclass(frozen=True)
class Weibull(Model):
    """One Weibull mode: N = (σ/σ₀)^m / L₀ (Glaesemann 1991, Eq. 4).

    m is `shape`, σ₀ is `scale_mpa` in MPa, and L₀ is `reference_length_m` in metres.
    """

    shape: float
    scale_mpa: float
    reference_length_m: float
    name: str = ""

    def __post_init__(self) -> None:
        require_positive(
            shape=self.shape, scale_mpa=self.scale_mpa, reference_length_m=self.reference_length_m
        )

    @classmethod
    def from_mean(cls, mean_mpa: float, shape: float, length_m: float) -> "Weibull":
        """The Weibull mode for which this length in tension has this mean strength.

        The mean is σ₀·Γ(1 + 1/m) (Glaesemann 1991, Eq. 15).
        """
        require_positive(mean_strength=mean_mpa, shape=shape)
        return cls(shape, mean_mpa * math.exp(-math.lgamma(1 + 1 / shape)), length_m)

    @property
    def kind(self) -> str:
        return "weibull"

    @property
    def modes(self) -> tuple["Weibull", ...]:
        return (self,)

    def log_flaws_per_m(self, stress_mpa: ArrayLike) -> Floats:
        return self.shape * (log(stress_mpa) - math.log(self.scale_mpa)) - math.log(self.reference_length_m)

    def flaws_per_m(self, stress_mpa: ArrayLike) -> Floats:
        return exp(self.log_flaws_per_m(stress_mpa))

    def stress_at(self, flaws_per_m: ArrayLike) -> Floats:
        log_flaws = log(flaws_per_m) + math.log(self.reference_length_m)
        return exp(math.log(self.scale_mpa) + log_flaws / self.shape)

    def scale_at(self, length_m: float) -> float:
        """The stress at which 63.2 % of such lengths have failed."""
        return float(self.stress_at(1 / length_m))

    def at_length(self, length_m: float) -> "Weibull":
        """The same mode, with its scale stated for another length.

        It is unchanged if that scale would overflow.
        """
        scale_mpa = self.scale_at(length_m)
        if not 0 < scale_mpa < math.inf:
            return self
        return replace(self, scale_mpa=scale_mpa, reference_length_m=length_m)


@dataclass(frozen=True)
class Composite(Model):
    """Two Weibull lines that meet at a knee: `low` holds below it, and `high` above."""

    low: Weibull
    high: Weibull

    @property
    def kind(self) -> str:
        return "composite"

    @property
    def modes(self) -> tuple[Weibull, ...]:
        return (self.low, self.high)

    @property
    def knee_mpa(self) -> float:
        """The stress at which the lines meet.

        It is infinite for parallel lines; the lower then holds everywhere.
        """
        if self.low.shape == self.high.shape:
            return math.inf
        gap = self.high.log_flaws_per_m(1.0) - self.low.log_flaws_per_m(1.0)
        return float(exp(gap / (self.low.shape - self.high.shape)))

    @property
    def kinks_mpa(self) -> tuple[float, ...]:
        return (self.knee_mpa,)

    def flaws_per_m(self, stress_mpa: ArrayLike) -> Floats:
        pick = np.minimum if self.low.shape >= self.high.shape else np.maximum
        return floats(pick(self.low.flaws_per_m(stress_mpa), self.high.flaws_per_m(stress_mpa)))

    def stress_at(self, flaws_per_m: ArrayLike) -> Floats:
        pick = np.maximum if self.low.shape >= self.high.shape else np.minimum
        return floats(pick(self.low.stress_at(flaws_per_m), self.high.stress_at(flaws_per_m)))


@dataclass(frozen=True)
class Competing(Model):
    """Flaw populations that share the fiber: N is the sum of their Weibull terms."""

    terms: tuple[Weibull, ...]

    def __post_init__(self) -> None:
        if not self.terms:
            raise InvalidInput("A competing model needs at least one mode.")

    @property
    def kind(self) -> str:
        return "competing"

    @property
    def modes(self) -> tuple[Weibull, ...]:
        return tuple(self.terms)

    def flaws_per_m(self, stress_mpa: ArrayLike) -> Floats:
        return floats(sum(term.flaws_per_m(stress_mpa) for term in self.terms))

    def stress_at(self, flaws_per_m: ArrayLike) -> Floats:
        alone = floats(np.min([term.stress_at(flaws_per_m) for term in self.terms], axis=0))
        ordinary = np.isfinite(alone) & (alone > 0)
        target = log(np.where(ordinary, flaws_per_m, 1.0))
        guess = log(np.where(ordinary, alone, 1.0))
        lines = [(term.shape, float(term.log_flaws_per_m(1.0))) for term in self.terms]
        # ln N is convex in ln σ, so Newton's steps descend to the root from the weakest mode's own answer.
        for _ in range(100):
            parts = [shape * guess + intercept for shape, intercept in lines]
            total = np.logaddexp.reduce(parts)
            slope = sum(shape * np.exp(part - total) for (shape, _), part in zip(lines, parts, strict=True))
            step = (total - target) / slope
            guess = guess - step
            if not np.any(np.abs(step) > 1e-10):
                break
        return np.where(ordinary, exp(guess), alone)
