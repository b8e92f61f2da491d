"""The probability that fiber breaks in a history of stress, and what it can withstand afterwards."""

import math
from dataclasses import dataclass, replace
from typing import Any

from analysis.lifetime import Estimate, allowed_stress, assess_risk, service_life
from analysis.lifetime.curves import LAWS, POWER
from analysis.lifetime.risk import Risk, StageRisk, probability_of
from tester.settings.service import Service, ServiceStage
from tester.study import wording
from tester.study.blocks import Block, TextTable
from tester.study.prediction import words
from tester.study.prediction.answer import Answer, Headline, Width, check_probability
from tester.study.prediction.details import Details, Quantity, json_of
from tester.study.prediction.flaws import Flaws
from tester.study.prediction.in_service import (
    SERVICE_FROM_S,
    LoadedFiber,
    fiber_of,
    hide_if_no_fit,
    load_in_words,
    stage_in_words,
)
from tester.study.prediction.verdict import VerdictBounds
from tester.study.result import drawn_later

DEFAULT_PROBABILITY = 1e-5
_STAGES_SHOWN = 6
_KEY = (
    "Each stage counts only fiber that has survived so far. FIT is breaks per 1e9 hours. Every flaw whose "
    "inert strength began below “critical” has broken. No flaw is now weaker than “weakest left”."
)
_SUDDEN_END = (
    "The highest load is assumed to end instantly. Flaws also weaken during unloading: to allow for that, "
    "give its stage an unloading time."
)


@dataclass(frozen=True)
class RiskQuestion:
    """How likely is this service to break the fiber?"""

    service: Service
    probability: float | None = None
    """A target for the whole history, and for the life afterwards."""
    ageing: float = 0.0
    life_at: ServiceStage | None = None
    """Asks for the life afterwards under this load."""
    allowed_for_s: float | None = None
    """Asks for the stress that is allowed afterwards for this life."""

    def __post_init__(self) -> None:
        check_probability(self.probability)

    def answer(self, flaws: Flaws) -> Answer:
        """Finds the two upper bounds, the risk of each stage, and any verdict."""
        fiber = LoadedFiber.of(flaws, self.service, self.ageing)
        growth, headline = fiber.growth, headline_of(fiber)
        risk = assess_risk(fiber_of(flaws), *fiber.as_tested, growth.kinetics)
        width, details = _width(fiber, headline.law or POWER), Details(warnings=list(growth.warnings))

        _add_history(details, fiber, risk)
        afterwards, longest_s = self._add_afterwards(details, fiber)
        deciding_mpa = [each.critical_measured_mpa for each in risk.stages]
        assumed = words.add_assumptions(details, flaws, width, [min(deciding_mpa), max(deciding_mpa)])
        target = (
            {"probability": self.probability or DEFAULT_PROBABILITY} if afterwards or self.probability else {}
        )
        words.add_service(details, flaws, growth, longest_s, assumed | target | {"length_m": fiber.length_m})
        untrusting, verdict = _without_the_proof_test(fiber, headline), None
        if self.probability:
            counted, bounds = (
                fiber.count_bound(growth.laws),
                risk.probability.bounds if flaws.bounds else None,
            )
            any_time = counted.probability(any_time=True) if counted else None
            verdict = VerdictBounds(headline.value, any_time, bounds, untrusting, bool(flaws.damage)).verdict(
                self.probability
            )
        details.add(verdict=verdict, probability_without_proof_test=untrusting)

        notes = [
            f"Target {wording.probability(self.probability)}: {verdict}. {verdict.meaning}"
            if verdict and self.probability
            else "",
            str(flaws.damage or ""),
            *_how_it_follows(fiber, headline),
            *afterwards,
            *words.data_and_assumptions(flaws, headline),
            advice_for(fiber, headline, width),
        ]
        draw = drawn_later("life_risk:years_plot", fiber, risk, headline)
        return Answer.of(
            _title(fiber), headline, words.probability_opening(flaws, headline), notes, details, draw
        )

    def _add_afterwards(self, details: Details, fiber: LoadedFiber) -> tuple[list[str], float]:
        """Adds the life or the stress that is asked for after the history.

        Returns their lines of text, and the longest time in the answer.
        """
        flaws, (stages, length_m), probability = (
            fiber.flaws,
            fiber.as_tested,
            self.probability or DEFAULT_PROBABILITY,
        )
        longest_s = max(self.allowed_for_s or 0.0, *(each.duration_s for each in stages))
        kinetics, faster, asked = fiber.growth.kinetics, stages[-1].acceleration, []
        if self.life_at is not None:
            load = replace(fiber.glass.stage(self.life_at, faster), ageing=self.ageing)
            life = service_life(fiber_of(flaws), length_m, probability, load, kinetics, stages)
            asked.append(Quantity("residual_life_s", f"life at {load_in_words(load)}", life))
            longest_s = max(longest_s, life.power)
        if (life_s := self.allowed_for_s) is not None:
            allowed = allowed_stress(
                fiber_of(flaws), length_m, probability, life_s * faster, kinetics, stages, self.ageing
            )
            asked.append(
                Quantity("allowed_stress_mpa", f"stress allowed for {wording.duration(life_s)}", allowed)
            )
        if not asked:
            return [], longest_s
        margin = f", after ageing takes {100 * self.ageing:g} % more" if self.ageing else ""
        title = f"Afterwards, at a probability of {wording.probability(probability)}{margin}"
        details.add_quantities(title, *(asked := hide_if_no_fit(flaws, *asked)))
        return [f"{title}, {words.least_estimate(each, fiber.growth.laws)}" for each in asked], longest_s


def headline_of(fiber: LoadedFiber) -> Headline:
    """The two upper bounds on the probability of any break, under the most severe law."""
    laws, counted = fiber.growth.laws, fiber.count_bound(fiber.growth.laws)
    most = {law: fiber.most_breaks(law) for law in laws}
    law = max(laws, key=lambda law: (most[law], fiber.needs_mpa([law])))
    by_count = counted.probability() if counted else None
    return Headline.of(
        fiber.flaws, "probability", probability_of(most[law]), by_count, fiber.growth.conditions(), law
    )


def advice_for(fiber: LoadedFiber, headline: Headline, width: Width | None = None) -> str:
    """One sentence on what would improve the fiber's first figure."""
    width = width or _width(fiber, headline.law or POWER)
    return words.advice(fiber.flaws, width, fiber.needs_mpa(fiber.growth.laws), _law_ratio(fiber, headline))


def _without_the_proof_test(fiber: LoadedFiber, headline: Headline) -> float | None:
    """The model's upper bound if flaws may lie below the floor. None if the headline assumes no floor."""
    bounds = fiber.flaws.bounds
    if bounds is None or fiber.flaws.screen is None:
        return None
    most = max(fiber.most_breaks(law, region=bounds.unscreened) for law in fiber.growth.laws)
    return max(probability_of(most), headline.value or 0.0)


def _law_ratio(fiber: LoadedFiber, headline: Headline) -> float:
    """How many times more breaks the headline's law gives than the power law."""
    law, power = (
        max(fiber.most_breaks(each), wording.LEAST_PROBABILITY) for each in (headline.law or POWER, POWER)
    )
    return law / power if law > power else 1.0


def _title(fiber: LoadedFiber) -> str:
    stages, what = fiber.stages, f"{wording.length_text(fiber.length_m)} of {fiber.glass}"
    if len(stages) == 1:
        return f"Failure probability of {what}: {stage_in_words(stages[0])}"
    whole = wording.duration(sum(each.duration_s for each in stages))
    return f"Failure probability of {what} over {len(stages)} stages, {whole} in all"


def _how_it_follows(fiber: LoadedFiber, headline: Headline) -> list[Block]:
    """The lines that explain the headline. For several stages, a table shows those that add most risk."""
    flaws, law, stages = fiber.flaws, headline.law or POWER, fiber.stages

    def estimate(law: str, through: int | None = None) -> float:
        return (
            probability_of(fiber.broken.breaks(law, through, best_guess=True)(flaws.model))
            if flaws.estimated
            else math.nan
        )

    kind = "upper 95 % confidence bounds" if headline.bounded else "estimates for the worst n and B,"
    said: list[Block] = [
        f"The figures are {kind}{words.under_the_law(headline, fiber.growth.laws)}.",
        words.best_estimates(
            flaws, {each: estimate(each) for each in (POWER, law)}, law, wording.probability_text
        ),
    ]
    if len(stages) == 1:
        return said

    def at_most(through: int) -> float:
        counted = fiber.count_bound(fiber.growth.laws, through) if flaws.damage else None
        return max(probability_of(fiber.most_breaks(law, through)), counted.probability() if counted else 0.0)

    most = list(map(at_most, range(1, len(stages))))
    most.append(headline.value or probability_of(fiber.most_breaks(law)))
    by_gain = sorted(range(len(stages) - 1), key=lambda index: (index and most[index - 1]) - most[index])
    shown = Quantity("probability", "", Estimate({})).shown
    rows = [
        [
            f"{index + 1}. {_stage_title(fiber, index)}"[:64],
            shown(estimate(law, index + 1)),
            shown(most[index]),
        ]
        for index in (*sorted(by_gain[: _STAGES_SHOWN - 1]), len(stages) - 1)
    ]
    return [*said, " ", TextTable([["By the end of stage", "best estimate", "at most"], *rows])]


def _stage_title(fiber: LoadedFiber, index: int) -> str:
    stage = fiber.stages[index]
    return f"{stage.name}: {stage_in_words(stage)}" if stage.name else stage_in_words(stage)


def _width(fiber: LoadedFiber, law: str) -> Width | None:
    flaws = fiber.flaws
    if flaws.bounds is None or flaws.strength is None:
        return None
    best_guess, worst = fiber.broken.breaks(law, best_guess=True), fiber.broken.breaks(law)
    steps = {
        source: (worst if source.allows_any_n else best_guess)(region.extreme(worst, 1))
        for source, region in flaws.bounds.steps.items()
    }
    return Width.of(best_guess(flaws.model), steps, 1)


def _add_history(details: Details, fiber: LoadedFiber, risk: Risk) -> None:
    details.add(steps=[_add_stage(details, fiber, index, each) for index, each in enumerate(risk.stages)])
    whole = hide_if_no_fit(
        fiber.flaws,
        Quantity("breaks", "breaks", risk.breaks),
        Quantity("probability", "probability", risk.probability),
    )
    if len(risk.stages) > 1:
        details.add("The whole history", whole)
    details.add(_KEY, **json_of(*whole), **_by_count(fiber, None))
    highest = max(fiber.stages, key=lambda stage: stage.stress_mpa + stage.bend_stress_mpa)
    if not highest.unloading_s and highest is not fiber.stages[-1]:
        details.add(_SUDDEN_END)


def _add_stage(details: Details, fiber: LoadedFiber, index: int, risk: StageRisk) -> dict[str, Any]:
    flaws, stage = fiber.flaws, fiber.stages[index]
    breaks = hide_if_no_fit(
        flaws,
        Quantity("breaks", "breaks", risk.breaks),
        Quantity("probability", "probability", risk.probability),
    )
    rate = hide_if_no_fit(flaws, Quantity("failure_rate_fit", "FIT", risk.fit)) if risk.fit else []
    strengths = [
        Quantity("critical_strength_mpa", "critical", risk.critical_strength_mpa),
        *hide_if_no_fit(flaws, Quantity("weakest_left_mpa", "weakest left", risk.weakest_left_mpa)),
    ]
    title = f"{index + 1}. {_stage_title(fiber, index)}."
    if risk.breaks.power >= 0.5 and flaws.estimated:
        title += f" Under the power law, {wording.range_text(risk.count_bounds)} breaks would be counted."
    details.add(title, [*breaks, *(rate if stage.duration_s >= SERVICE_FROM_S else []), *strengths])
    return vars(stage) | {
        "failure_rate_fit": None,
        **json_of(*breaks, *rate, *strengths),
        "count_bounds": risk.count_bounds,
        **_by_count(fiber, index),
        "extrapolated": bool(words.extrapolations(flaws, risk.critical_measured_mpa)),
    }


def _by_count(fiber: LoadedFiber, stage: int | None) -> dict[str, Any]:
    """The bound by count as JSON, for one stage or for the whole history."""
    by_law = {}
    for law in LAWS:
        if bound := fiber.count_bound([law], None if stage is None else stage + 1):
            by_law[law] = (
                bound.probability() if stage is None or fiber.broken.breaks_more(stage, law) else 0.0
            )
    return {"probability_by_count": by_law.get(POWER), "probability_by_count_by_law": by_law or None}
