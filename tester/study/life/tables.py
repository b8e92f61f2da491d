"""Tables 3 and 4 of Bhaumik (2015), for the user's own fiber: breaks in accidents, and the life after one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from analysis.lifetime import Estimate, Fiber, Kinetics, Stage, allowed_stress, assess_risk, service_life
from analysis.lifetime.curves import POWER
from tester.settings.climate import ServiceClimate
from tester.settings.service import ServiceStage
from tester.settings.units import MPA_PER_KPSI
from tester.study import wording
from tester.study.blocks import Block, TextTable
from tester.study.prediction import words
from tester.study.prediction.answer import Answer, Headline, check_probability
from tester.study.prediction.details import Details, Quantity
from tester.study.prediction.flaws import Flaws
from tester.study.prediction.in_service import (
    Glass,
    LoadedFiber,
    fiber_of,
    hide_if_no_fit,
    load_in_words,
    stage_in_words,
)

EVENTS = (
    ServiceStage(stress_mpa=35 * MPA_PER_KPSI, time_s=40 * wording.YEAR_S),
    *(
        ServiceStage(stress_mpa=kpsi * MPA_PER_KPSI, time_s=time_s)
        for kpsi in (300, 200, 150, 120)
        for time_s in (10, 5, 1)
    ),
    ServiceStage(stress_mpa=100 * MPA_PER_KPSI, time_s=145),
)
RESIDUAL_LOADS = tuple(
    ServiceStage(stress_mpa=kpsi * MPA_PER_KPSI, time_s=0) for kpsi in (40, 80, 88, 100, 150)
)
_HEADINGS = ["B", "power law", "95 % bounds", "four laws"]
B_VALUES_MPA2_S = (1e4, 1e6)


@dataclass(frozen=True)
class TablesQuestion:
    """What do common accidents break, and what life is left after one?"""

    length_m: float
    events: Sequence[ServiceStage]
    """The accidents. Each acts on fresh fiber."""
    survived: ServiceStage
    """The event after which life is counted."""
    residual_loads: Sequence[ServiceStage]
    probability: float
    life_s: float
    b_values_mpa2_s: Sequence[float]
    climate: ServiceClimate
    diameter_um: float | None

    def __post_init__(self) -> None:
        check_probability(self.probability)

    def answer(self, flaws: Flaws) -> Answer:
        """Makes both tables, and opens with the stress that is allowed after `survived`."""
        growth, details = flaws.growth.in_service([self.climate]), Details()
        cases = [
            replace(
                growth, kinetics=growth.kinetics.with_b(b), design_kinetics=growth.design_kinetics.with_b(b)
            )
            for b in self.b_values_mpa2_s
        ]
        glass = Glass.of(flaws, self.diameter_um)

        def under(event: ServiceStage) -> list[LoadedFiber]:
            return [
                LoadedFiber(flaws, case, glass, self.length_m, (glass.stage(event, *case.accelerations),))
                for case in cases
            ]

        survivors, fresh = under(self.survived), [each for event in self.events for each in under(event)]
        tables = [*self._break_rates(details, fresh), *self._lives(details, survivors)]
        deciding_mpa = [each.needs_mpa([POWER]) for each in (*fresh, *survivors)]
        assumed = words.add_assumptions(details, flaws, None, [min(deciding_mpa), max(deciding_mpa)])
        asked = {
            "b_mpa2_s": list(self.b_values_mpa2_s),
            "probability": self.probability,
            "length_m": self.length_m,
        }
        words.add_service(details, flaws, growth, self.life_s, assumed | asked)
        details.warnings += growth.warnings

        first = survivors[0]
        worst = Fiber(flaws.worst(first.broken.breaks(), 1), fiber_of(flaws).test_rate_mpa_s)
        found = [self._allowed(first, worst, case.alone()) for case in first.growth.design_kinetics.cases()]
        value, law = min((each.by_law[law], law) for each in found for law in growth.laws)
        headline = Headline.of(flaws, "allowed_stress_mpa", value, None, growth.conditions(), law)
        opening = words.opening_of(
            flaws,
            words.stress_words(value) if headline.value else "none",
            "not available after an earlier load",
        )
        title = f"Allowed stress for {wording.duration(self.life_s)}, after {stage_in_words(first.stages[0])}"
        return Answer.of(
            title,
            headline,
            opening,
            [str(flaws.damage or ""), *tables, *words.data_and_assumptions(flaws, headline)],
            details,
        )

    def _break_rates(self, details: Details, fibers: list[LoadedFiber]) -> list[Block]:
        rows, entries = [], []
        for fiber in fibers:
            flaws, event, case = fiber.flaws, fiber.stages[0], fiber.growth.kinetics
            (risk,) = assess_risk(fiber_of(flaws), *fiber.as_tested, case).stages
            (breaks,) = hide_if_no_fit(flaws, Quantity("breaks", "", risk.breaks))
            beyond, counted = (
                bool(words.extrapolations(flaws, risk.critical_measured_mpa)),
                fiber.count_bound([POWER]),
            )
            rows.append([stage_in_words(event) + " *" * beyond, *_cells(case, breaks)])
            entries.append(
                _entry(event, case, breaks)
                | {
                    "time_s": event.time_s,
                    "critical_strength_mpa": risk.critical_strength_mpa.power,
                    "extrapolated": beyond,
                    "probability_by_count": counted and counted.probability(),
                }
            )
        details.add(break_rates=entries)
        title = (
            f"Breaks in {wording.length_text(self.length_m)}, each event on fresh fiber. B is in GPa²·ms; "
            "* marks an extrapolation."
        )
        return [title, TextTable([["event", *_HEADINGS], *rows])]

    def _lives(self, details: Details, survivors: list[LoadedFiber]) -> list[Block]:
        rows, lives, allowed = [], [], []
        for written in self.residual_loads:
            for fiber in survivors:
                (after, length_m), case = fiber.as_tested, fiber.growth.kinetics
                load = fiber.glass.stage(written, *fiber.growth.accelerations)
                life_s = service_life(fiber_of(fiber.flaws), length_m, self.probability, load, case, after)
                (life,) = hide_if_no_fit(fiber.flaws, Quantity("life_s", "", life_s))
                rows.append([f"life at {load_in_words(load)}", *_cells(case, life)])
                lives.append(_entry(load, case, life))
        for fiber in survivors:
            case = fiber.growth.kinetics
            (stress,) = hide_if_no_fit(
                fiber.flaws,
                Quantity("allowed_stress_mpa", "", self._allowed(fiber, fiber_of(fiber.flaws), case)),
            )
            rows.append([f"allowed for {wording.duration(self.life_s)}", *_cells(case, stress)])
            allowed.append({"b_mpa2_s": case.b_mpa2_s, "life_s": self.life_s, **stress.as_json()})
        survived = survivors[0].stages[0]
        details.add(survived=vars(survived), lives=lives, allowed=allowed)
        title = (
            f"Fiber that survived {stage_in_words(survived)}, at a probability of "
            f"{wording.probability(self.probability)}"
        )
        return [title, TextTable([["", *_HEADINGS], *rows])]

    def _allowed(self, survivor: LoadedFiber, fiber: Fiber, kinetics: Kinetics) -> Estimate:
        after, length_m = survivor.as_tested
        return allowed_stress(
            fiber, length_m, self.probability, self.life_s * after[0].acceleration, kinetics, after
        )


def _cells(case: Kinetics, quantity: Quantity) -> list[str]:
    estimate = quantity.estimate
    return [
        wording.rough((case.b_mpa2_s or 0) / 1000),
        quantity.shown(estimate.power),
        wording.range_text(estimate.bounds, quantity.shown) if estimate.bounds else "–",
        wording.range_text(estimate.law_range, quantity.shown),
    ]


def _entry(stage: Stage, case: Kinetics, figure: Quantity) -> dict[str, Any]:
    load = {"stress_mpa": stage.stress_mpa, "bend_stress_mpa": stage.bend_stress_mpa}
    return load | {"b_mpa2_s": case.b_mpa2_s, **figure.as_json()}
