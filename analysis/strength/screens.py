"""Screens, which remove the weakest flaws before the strength test, and the flaws that are left."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats, floats, log, require_positive
from analysis.errors import InvalidInput
from analysis.strength.models import Model, Weibull
from analysis.strength.power_law import PowerLaw

SCATTER = 0.05
"""A break may lie this share below a proof test's floor, from scatter in proof stress and measurement."""
_SEARCHED = 30.0
"""The logarithm of how far above its floor a strength is looked for."""


@dataclass(frozen=True)
class Truncation:
    """Plain left truncation: flaws below `floor_mpa` are gone, and the others are unchanged."""

    floor_mpa: float

    def __post_init__(self) -> None:
        require_positive(truncation=self.floor_mpa)

    @property
    def cutoff_mpa(self) -> float:
        return self.floor_mpa

    def original_strength(self, measured_mpa: ArrayLike) -> Floats:
        return floats(measured_mpa)

    def measured_strength(self, original_mpa: ArrayLike) -> Floats:
        return floats(original_mpa)

    def log_slope(self, measured_mpa: Floats) -> Floats:
        return np.zeros_like(measured_mpa)


@dataclass(frozen=True)
class ProofTest:
    """A proof test, followed by a strength test on a ramp. Cracks grow in both."""

    stress_mpa: float
    """The proof stress, in MPa."""
    time_s: float
    """The effective time at that stress, in seconds: the dwell, plus the two ramps over n + 1."""
    law: PowerLaw
    test_rate_mpa_s: float
    """The loading rate of the strength test, in MPa/s."""
    unloading_s: float = 0.0
    """The time in which the proof stress falls steadily to zero. `time_s` includes its share."""

    def __post_init__(self) -> None:
        require_positive(proof_stress=self.stress_mpa, proof_time=self.time_s, test_rate=self.test_rate_mpa_s)
        if not 0 <= self.unloading_s <= (self.law.n + 1) * self.time_s:
            raise InvalidInput(
                f"The proof test's unloading time, {self.unloading_s:g} s, must be from zero to n + 1 times "
                f"its effective time of {self.time_s:g} s, which includes that share of it."
            )

    @cached_property
    def weakest_left_mpa(self) -> float:
        """The least inert strength after the proof test, in MPa. A flaw goes on growing during unloading.

        The last flaw to break does so where σ³ = (n − 2)·B·σ̇, if that is below the proof stress. One that
        just survives that moment loses ∫σⁿ dt / B over the rest of the ramp.
        """
        n = self.law.n
        slowness = self.stress_mpa**2 * self.unloading_s / self.law.b_mpa2_s
        last_share = max(slowness / (n - 2), 1.0) ** (-1 / 3)
        return float(self.stress_mpa * last_share * (1 - min(slowness, n - 2) / (n + 1)) ** (1 / (n - 2)))

    @cached_property
    def cutoff_mpa(self) -> float:
        """The inert strength, before the proof test, of the weakest flaw that survives it."""
        return float(self.law.strength_before(self.weakest_left_mpa, self.stress_mpa, self.time_s))

    @cached_property
    def floor_mpa(self) -> float:
        """The floor: the measured strength of that flaw. It lies a little below the proof stress."""
        return float(self.law.measured_strength(self.weakest_left_mpa, self.test_rate_mpa_s))

    def original_strength(self, measured_mpa: ArrayLike) -> Floats:
        """A flaw's inert strength before the proof test."""
        after = self.law.inert_strength(measured_mpa, self.test_rate_mpa_s)
        return self.law.strength_before(after, self.stress_mpa, self.time_s)

    def measured_strength(self, original_mpa: ArrayLike) -> Floats:
        """The measured strength of a flaw, from its inert strength before the proof test."""
        after = self.law.strength_after(original_mpa, self.stress_mpa, self.time_s)
        return self.law.measured_strength(after, self.test_rate_mpa_s)

    def log_slope(self, measured_mpa: Floats) -> Floats:
        """ln(d ln S / d ln σ) of `original_strength`. It goes on smoothly below the floor."""
        after = self.law.inert_strength(measured_mpa, self.test_rate_mpa_s)
        before = self.law.strength_before(after, self.stress_mpa, self.time_s)
        in_the_test = self.law.inert_slope(measured_mpa, self.test_rate_mpa_s)
        return (self.law.n - 2) * log(after / before) + log(in_the_test)


Screen = Truncation | ProofTest


@dataclass(frozen=True)
class Damage:
    """Flaws that arose after the proof test: a Weibull mode with `per_m` of them by `below_mpa`.

    Above that stress they cannot be told from the proof test's survivors, and count among those.
    """

    shape: float
    below_mpa: float
    per_m: float

    def __post_init__(self) -> None:
        require_positive(**vars(self))

    def flaws_per_m(self, stress_mpa: ArrayLike) -> Floats:
        return floats(self.per_m * np.clip(floats(stress_mpa) / self.below_mpa, 0.0, 1.0) ** self.shape)

    def stress_at(self, flaws_per_m: Floats) -> Floats:
        return floats(self.below_mpa * np.minimum(flaws_per_m / self.per_m, 1.0) ** (1 / self.shape))


@dataclass(frozen=True)
class Screened(Model):
    """The flaws that survive a proof test or a truncation: N(σ) = N₀(original strength of σ) − N₀(cutoff).

    N₀ is the `population` before the screen. `damage` adds flaws that arose after it.
    """

    population: Model
    screen: Screen
    damage: Damage | None = None

    @property
    def kind(self) -> str:
        return "proof-tested" if isinstance(self.screen, ProofTest) else self.population.kind

    @property
    def modes(self) -> tuple[Weibull, ...]:
        return self.population.modes

    @property
    def kinks_mpa(self) -> tuple[float, ...]:
        own_mpa = map(float, self.screen.measured_strength(self.population.kinks_mpa))
        return (*([self.damage.below_mpa] if self.damage else []), self.screen.floor_mpa, *own_mpa)

    @cached_property
    def removed_per_m(self) -> float:
        """The flaws per metre that the screen removed. For a proof test, this is its break rate."""
        return float(self.population.flaws_per_m(self.screen.cutoff_mpa))

    def flaws_per_m(self, stress_mpa: ArrayLike) -> Floats:
        left = self.population.flaws_per_m(self.screen.original_strength(stress_mpa)) - self.removed_per_m
        survivors = np.where(floats(stress_mpa) > self.screen.floor_mpa, np.maximum(left, 0.0), 0.0)
        return survivors + self.damage.flaws_per_m(stress_mpa) if self.damage else survivors

    def stress_at(self, flaws_per_m: ArrayLike) -> Floats:
        flaws = floats(flaws_per_m)
        survivors = np.maximum(flaws - self.damage.per_m, 0.0) if self.damage else flaws
        original = self.population.stress_at(survivors + self.removed_per_m)
        stress_mpa = np.maximum(self.screen.measured_strength(original), self.screen.floor_mpa)
        return (
            np.where(survivors > 0, stress_mpa, self.damage.stress_at(flaws)) if self.damage else stress_mpa
        )


@dataclass(frozen=True)
class Reproofed(Model):
    """The flaws that would be left if the proof test `higher` took the place of `today`.

    `model` is of the strengths that were measured after today's.
    """

    model: Model
    today: ProofTest
    higher: ProofTest

    @property
    def kind(self) -> str:
        return "proof-tested"

    @property
    def modes(self) -> tuple[Weibull, ...]:
        return self.model.modes

    @cached_property
    def cut_mpa(self) -> float:
        """The higher level would break the flaws that now test below this."""
        return float(self.today.measured_strength(self.higher.cutoff_mpa))

    def flaws_per_m(self, stress_mpa: ArrayLike) -> Floats:
        now_mpa = np.atleast_1d(self.today.measured_strength(self.higher.original_strength(stress_mpa)))
        left = self.model.flaws_between(np.full_like(now_mpa, self.cut_mpa), now_mpa).reshape(
            np.shape(stress_mpa)
        )
        return np.where(floats(stress_mpa) > self.higher.floor_mpa, left, 0.0)

    def stress_at(self, flaws_per_m: ArrayLike) -> Floats:
        from scipy.optimize import brentq

        def one(flaws: float) -> float:
            def excess(ln_stress: float) -> float:
                return min(float(self.flaws_per_m(np.exp(ln_stress))) / flaws, 1e6) - 1

            floor = float(log(self.higher.floor_mpa)) - 1e-9
            return float(np.exp(brentq(excess, floor, floor + _SEARCHED, xtol=1e-7)))

        return floats(np.vectorize(one)(flaws_per_m))
