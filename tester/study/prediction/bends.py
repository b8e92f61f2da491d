"""The table for a data sheet: failure probability against bend radius, and the least radius."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

from analysis.arrays import require_positive
from analysis.strength.bending import bend_radius_mm
from tester.errors import BadInput
from tester.messages import inputs
from tester.settings.climate import ServiceClimate
from tester.settings.report import BEND_RADII_MM
from tester.settings.service import DEFAULT_LIFE_S, Service
from tester.settings.toml_file import built
from tester.study import wording
from tester.study.blocks import Block, TextTable
from tester.study.prediction import words
from tester.study.prediction.answer import LEAST_STRESS_MPA, Answer, Headline, check_probability
from tester.study.prediction.details import Details
from tester.study.prediction.flaws import Flaws
from tester.study.prediction.in_service import Glass, LoadedFiber
from tester.study.prediction.risk import DEFAULT_PROBABILITY, RiskQuestion, advice_for, headline_of
from tester.study.result import drawn_later

MOST_RADII = 50
_CLOSE = 1 + 1e-6
"""The least radius is found to within this ratio, from the safe side."""
_NOT_SHOWN = "cannot be shown"
_BEYOND_THE_TESTS = (
    f'Do not use a radius marked "{_NOT_SHOWN}". If it could break flaws that are stronger than the tests '
    "reach, only tests to a higher peak can bound its risk."
)
_FROM_RISK = ("probability", "probability_bounds", "probability_by_count", "verdict")


@dataclass(frozen=True)
class BendsQuestion:
    """How tightly may this fiber be bent for its life? Without a length or turns, it is for one turn."""

    length_m: float | None = None
    turns: float | None = None
    life_s: float = DEFAULT_LIFE_S
    probability: float = DEFAULT_PROBABILITY
    radii_mm: Sequence[float] = BEND_RADII_MM
    tension_mpa: float = 0.0
    diameter_um: float | None = None
    climate: ServiceClimate = field(default_factory=ServiceClimate)
    ageing: float = 0.0

    def __post_init__(self) -> None:
        if self.length_m is not None and self.turns is not None:
            raise BadInput("Give ", inputs("length", "turns", last="or"), ", not both.")
        if not 0 < len(self.radii_mm) <= MOST_RADII:
            raise BadInput(f"Give 1 to {MOST_RADII} radii.")
        require_positive(turns=1.0 if self.turns is None else self.turns, radius=min(self.radii_mm))
        check_probability(self.probability)

    def service(self, radius_mm: float) -> Service:
        """The fiber in service, bent to this radius."""
        length_m = (
            (self.turns or 1) * 2 * math.pi * radius_mm / 1000 if self.length_m is None else self.length_m
        )
        load = {"stress_mpa": self.tension_mpa, "bend_radius_mm": radius_mm, "life_s": self.life_s}
        return built(Service, length_m=length_m, diameter_um=self.diameter_um, **load, **vars(self.climate))

    def answer(self, flaws: Flaws) -> Answer:
        """Finds the risk at each listed radius, and the least radius that meets the target."""
        radii_mm, glass = sorted(set(self.radii_mm)), Glass.of(flaws, self.diameter_um)
        risks = [
            RiskQuestion(self.service(each), self.probability, self.ageing).answer(flaws) for each in radii_mm
        ]
        at = cache(lambda mm: headline_of(LoadedFiber.of(flaws, self.service(mm), self.ageing)))
        widest_mm = bend_radius_mm(LEAST_STRESS_MPA, glass.diameter_um)
        least_mm, by_count_mm = (
            _least_radius(partial(self._meets, at, figure), radii_mm, glass.diameter_um / 1000, widest_mm)
            for figure in ("value", "by_count")
        )
        headline = replace(
            at(least_mm or radii_mm[-1]), key="bend_radius_mm", value=least_mm, by_count=by_count_mm
        )

        rows = [self._row(radius_mm, risk) for radius_mm, risk in zip(radii_mm, risks, strict=True)]
        details, last = Details(warnings=[*flaws.warnings, *risks[-1].warnings]), risks[-1].data
        assumed = last["assumptions"] | {
            "length_m": self.length_m,
            "turns": None if self.length_m else self.turns or 1,
        }
        details.add(
            "Best estimates under the power law",
            TextTable(
                [
                    ["radius", "probability"],
                    *([f"{row['radius_mm']:g} mm", _shown(row["probability"])] for row in rows),
                ]
            ),
            radii=rows,
            damage=last["damage"],
            assumptions=assumed
            | {"life_s": self.life_s, "tension_mpa": self.tension_mpa, "diameter_um": glass.diameter_um},
        )
        opening = words.opening_of(
            flaws,
            _radius(least_mm) or "none: no radius can be shown to meet the target",
            _radius(by_count_mm) or "not shown",
        )
        cells = [
            [
                f"{row['radius_mm']:g} mm",
                f"{row['stress_mpa']:.0f} MPa",
                _shown(risk.value),
                _shown(risk.by_count),
            ]
            for row, risk in zip(rows, risks, strict=True)
        ]
        notes: list[Block] = [
            str(flaws.damage or ""),
            f"Failure probability, as {'upper 95 % confidence bounds' if headline.bounded else 'estimates'}"
            + (
                " under the most severe of four laws of crack growth:"
                if flaws.growth.options.law is None
                else f"{words.under_the_law(headline, ())}:"
            ),
            " ",
            TextTable([["Bend radius", "Peak stress", *(label for label, _ in opening)], *cells]),
            _BEYOND_THE_TESTS * any(each[2] == _NOT_SHOWN for each in cells),
            *words.data_and_assumptions(flaws, headline),
        ]
        advice = advice_for(
            LoadedFiber.of(flaws, self.service(least_mm or radii_mm[-1]), self.ageing), headline
        )
        title = self._title(glass)
        draw = drawn_later("designs:bends_plot", title, rows, opening, headline, self.probability)
        return replace(Answer.of(title, headline, opening, notes, details, draw), rows=rows, advice=advice)

    def _meets(self, at: Callable[[float], Headline], figure: str, radius_mm: float) -> bool:
        bound = getattr(at(radius_mm), figure)
        return bound is not None and bound <= self.probability

    def _row(self, radius_mm: float, risk: Answer) -> dict[str, Any]:
        (step,) = risk.data["steps"]
        return {
            "radius_mm": radius_mm,
            "length_m": self.service(radius_mm).length_m,
            "stress_mpa": step["stress_mpa"] + step["bend_stress_mpa"],
            **{key: risk.data[key] for key in _FROM_RISK},
            "probability_at_most": risk.value,
            "probability_at_most_by_count": risk.by_count,
        }

    def _title(self, glass: Glass) -> str:
        turns = self.turns or 1
        what = wording.length_text(self.length_m) if self.length_m else f"{turns:g} turn{'s' * (turns != 1)}"
        pulled = f" with {wording.stress_text(self.tension_mpa)} of tension" if self.tension_mpa else ""
        return (
            f"Least bend radius for {what} of {glass}{pulled}, {wording.duration(self.life_s)}, failure "
            f"probability {wording.probability(self.probability)}"
        )


def _least_radius(
    meets: Callable[[float], bool], listed_mm: Sequence[float], tightest_mm: float, widest_mm: float
) -> float | None:
    """Finds the least radius at which the target is met, and is also met at every wider listed radius.

    The risk need not fall with the radius, because a wider turn holds more fiber.
    """
    wide_mm = listed_mm[-1]
    while not meets(wide_mm):
        if wide_mm >= widest_mm:
            return None
        wide_mm = min(2 * wide_mm, widest_mm)
    tight_mm = max(listed_mm[-1], wide_mm / 2)
    for radius_mm in reversed([tightest_mm, *listed_mm]) if wide_mm == listed_mm[-1] else ():
        if not meets(tight_mm := radius_mm):
            break
        wide_mm = radius_mm
    while wide_mm > _CLOSE * tight_mm:
        middle_mm = math.sqrt(wide_mm * tight_mm)
        tight_mm, wide_mm = (tight_mm, middle_mm) if meets(middle_mm) else (middle_mm, wide_mm)
    return wide_mm


def _radius(mm: float | None) -> str:
    """A radius as text, rounded up to the safe side."""
    return f"{math.ceil(10 * mm) / 10:g} mm" if mm else ""


def _shown(probability: float | None) -> str:
    if probability is None or math.isnan(probability):
        return "–"
    text = wording.probability_text(probability, 2)
    return _NOT_SHOWN if text == "1" else text
