"""What each stage of a history breaks, given that the fiber has survived so far."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import special

from analysis.arrays import Floats, exp, log
from analysis.errors import InvalidInput
from analysis.lifetime.curves import POWER
from analysis.lifetime.estimate import Estimate
from analysis.lifetime.fiber import Fiber, ends_of, flaws_between
from analysis.lifetime.history import History, Stage, or_zero
from analysis.lifetime.kinetics import Kinetics
from analysis.strength.models import Model
from analysis.strength.profile import Prediction

FIT_S = 1e9 * 3600
"""The seconds in 10⁹ hours. One FIT is one failure in that time."""
_ROUNDING = 1e-9


@dataclass(frozen=True)
class StageRisk:
    """The risk in one stage of a history, for fiber that survived the stages before it."""

    stage: Stage
    breaks: Estimate
    """The expected breaks in this stage. Infinite if a law breaks flaws of any strength."""
    critical_strength_mpa: Estimate
    """Where the stress is highest, every flaw that began below this inert strength has broken."""
    critical_measured_mpa: float
    """The same strength under the power law, as a strength test would measure it."""
    weakest_left_mpa: Estimate
    """The least inert strength that a surviving flaw can have now; zero if nothing has screened the fiber."""

    @property
    def probability(self) -> Estimate:
        """The probability of at least one break in this stage."""
        return self.breaks.mapped(probability_of)

    @property
    def fit(self) -> Estimate | None:
        """Breaks per 1e9 hours, averaged over the stage; None if it takes no time."""
        duration_s = self.stage.duration_s
        return self.breaks.mapped(lambda breaks: breaks * FIT_S / duration_s) if duration_s else None

    @property
    def count_bounds(self) -> tuple[float, float]:
        """The range in which the number of breaks falls at least 95 times in 100, under the power law."""
        low, high = self.breaks.bounds or (self.breaks.power, self.breaks.power)
        return _poisson_quantile(0.025, low), _poisson_quantile(0.975, high)


@dataclass(frozen=True)
class Risk:
    """The result of `assess_risk`: the risk of each stage, and of the whole history."""

    stages: tuple[StageRisk, ...]
    breaks: Estimate
    """The expected breaks over the whole history."""

    @property
    def probability(self) -> Estimate:
        """The probability of at least one break over the whole history."""
        return self.breaks.mapped(probability_of)


def assess_risk(fiber: Fiber, stages: Sequence[Stage], length_m: float, kinetics: Kinetics) -> Risk:
    """Finds the expected breaks and the failure probability of each stage of a stress history.

    Args:
        fiber: The measured strengths.
        stages: The history, in order.
        length_m: The length in service, in metres.
        kinetics: The constants of crack growth. They must include B.

    Example:
        >>> from analysis import Weibull, lifetime
        >>> fiber = lifetime.Fiber(Weibull(3, 8000, 20), test_rate_mpa_s=2100)
        >>> kinetics = lifetime.Kinetics(n=20, b_mpa2_s=1e4)
        >>> dig_up = lifetime.Stage(stress_mpa=1379, time_s=10)
        >>> round(lifetime.assess_risk(fiber, [dig_up], 1000, kinetics).probability.power, 2)
        0.44
    """
    if not stages:
        raise InvalidInput("A history needs at least one stage.")
    if kinetics.b_mpa2_s is None:
        raise InvalidInput("The risk of a history needs B.")
    history = History(stages, length_m, kinetics.n)
    floor_mpa = fiber.model.stress_at(0.0)
    # An inert strength has a meaning only for one B.
    with_its_b = replace(kinetics, b_range_mpa2_s=None)

    @cache
    def critical(kinetics: Kinetics, law: str, through: int) -> Floats:
        return history.critical(kinetics.law(law), through)

    @cache
    def measured(kinetics: Kinetics, law: str, through: int) -> Floats:
        return kinetics.measured_mpa(critical(kinetics, law, through), fiber.test_rate_mpa_s)

    @cache
    def weakest(kinetics: Kinetics, law: str) -> list[float]:
        ln_floor = float(log(kinetics.inert_mpa(floor_mpa, fiber.test_rate_mpa_s)))
        return [_mpa(each) for each in history.weakest_left(kinetics.law(law), ln_floor)]

    @cache
    def breaks(start: int, end: int) -> Estimate:
        def expected(kinetics: Kinetics, law: str, model: Model) -> float:
            return flaws_between(
                model, measured(kinetics, law, start), measured(kinetics, law, end), history.patch_m
            )

        return expected_breaks(fiber, kinetics, expected)

    def risk_of(index: int) -> StageRisk:
        return StageRisk(
            stage=stages[index],
            breaks=breaks(index, index + 1),
            critical_strength_mpa=with_its_b.estimate(lambda k, law: _mpa(critical(k, law, index + 1).max())),
            critical_measured_mpa=float(measured(kinetics, POWER, index + 1).max()),
            weakest_left_mpa=with_its_b.estimate(lambda k, law: weakest(k, law)[index]),
        )

    risks = tuple(risk_of(index) for index in range(len(stages)))
    return Risk(risks, breaks(0, len(stages)))


def expected_breaks(
    fiber: Fiber, kinetics: Kinetics, expected: Callable[[Kinetics, str, Model], float]
) -> Estimate:
    """The expected breaks under each law, with bounds.

    `expected` gives them for one n and B, law and model.
    """
    cases = kinetics.at_range_ends() or [kinetics]
    # Sum over all cases: with the best n and B alone, every model may give zero breaks.
    plausible = fiber.extremes(lambda model: sum(expected(case, POWER, model) for case in cases))
    edges = (expected(case, POWER, model) for case in cases for model in plausible)
    return kinetics.estimate(lambda case, law: expected(case, law, fiber.model), ends_of(edges))


class BrokenFlaws:
    """The flaws that a history breaks, by their measured strengths, for every n and B that is allowed."""

    def __init__(self, history: History, kinetics: Kinetics, rate_mpa_s: float) -> None:
        self._history, self._rate_mpa_s, self._cases = history, rate_mpa_s, kinetics.cases()
        self.measured_mpa = cache(self._work_out)
        """In each patch, the strongest flaw that breaks: for one n and B, one law, and the first stages."""

    def breaks(self, law: str = POWER, through: int | None = None, *, best_guess: bool = False) -> Prediction:
        """Returns a function from a model to its expected breaks, in the first `through` stages or in all.

        It takes the worst n and B, or with `best_guess` their best estimates.
        """
        stronger, patch_m = self._broken(law, through)[: 1 if best_guess else None], self._history.patch_m
        return lambda model: max(flaws_between(model, 0 * patch_m, each, patch_m) for each in stronger)

    def strongest_mpa(self, laws: Sequence[str], through: int | None = None) -> Floats:
        """In each patch, the strongest flaw that any of these laws breaks."""
        return or_zero(np.max([self._broken(law, through) for law in laws], axis=(0, 1)))

    def strongest_broken(self, laws: Sequence[str], through: int | None = None) -> tuple[Floats, Floats]:
        """The length of each part of the fiber, and the strongest flaw that these laws break in it."""
        return self._history.highest_in_each_part(self.strongest_mpa(laws, through))

    def breaks_more(self, stage: int, law: str = POWER) -> bool:
        """Whether this stage may break a flaw that the stages before it left."""
        before, after = (or_zero(np.array(self._broken(law, through))) for through in (stage, stage + 1))
        return bool(np.any(after > before * (1 + _ROUNDING)))

    def _broken(self, law: str, through: int | None) -> list[Floats]:
        return [self.measured_mpa(case, law, through) for case in self._cases]

    def _work_out(self, case: Kinetics, law: str, through: int | None) -> Floats:
        stages = len(self._history.stages) if through is None else through
        return case.measured_mpa(self._history.critical(case.law(law), stages), self._rate_mpa_s)


def probability_of(breaks: float) -> float:
    """The probability of at least one break, where this many are expected: 1 − exp(−breaks) (Poisson)."""
    return -math.expm1(-breaks)


def _mpa(ln_strength: float) -> float:
    return float(or_zero(exp(ln_strength)))


def _poisson_quantile(share: float, mean: float) -> float:
    if math.exp(-mean) >= share:
        return 0
    return mean if mean > 1e9 else math.ceil(special.pdtrik(share, mean))
