"""The breaks of a whole route, of each of its elements, and the change that would help most."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from analysis import Model
from analysis.arrays import Floats
from analysis.lifetime import Estimate, Kinetics, Stage
from analysis.lifetime.curves import LAWS, POWER
from analysis.lifetime.pieces import Piece, Pieces
from analysis.lifetime.risk import FIT_S, expected_breaks
from analysis.strength.counting import CONFIDENCE, CountBound, whole_gauges
from analysis.strength.profile import Region
from tester import messages
from tester.errors import BadInput
from tester.settings.route import Element, Route
from tester.study.prediction.by_count import count_bound
from tester.study.prediction.flaws import Flaws
from tester.study.prediction.growth import ServiceGrowth
from tester.study.prediction.in_service import SERVICE_FROM_S, Glass, LoadedFiber, fiber_of
from tester.study.selection import Selection

EASED = 0.9
"""To find what would help most, each load in turn is lowered to this share."""
_ELEMENTS_TRIED = 3


@dataclass(frozen=True, eq=False)
class RoutePart:
    """The elements of a route that share one set of tests, and so one bound on their flaws."""

    flaws: Flaws
    growth: ServiceGrowth
    elements: Sequence[Element]
    fibers: Sequence[LoadedFiber]

    @classmethod
    def of(cls, flaws: Flaws, route: Route, elements: Sequence[Element]) -> "RoutePart":
        """Puts each element under its stages, in its own climate."""
        written = [each.stages for each in elements]
        climates = [
            stage.within(each).within(route)
            for each, own in zip(elements, written, strict=True)
            for stage in own
        ]
        growth = flaws.growth.in_service(climates).with_some_b()
        factors, fibers = iter(growth.accelerations), []
        for element, stages in zip(elements, written, strict=True):
            glass = Glass.of(flaws, element.diameter_um)
            fibers.append(
                LoadedFiber(
                    flaws,
                    growth,
                    glass,
                    element.length_m,
                    tuple(glass.stage(each, next(factors)) for each in stages),
                )
            )
        return cls(flaws, growth, elements, fibers)

    @cached_property
    def counts(self) -> Floats:
        """How many of each element the route has."""
        return np.array([each.count for each in self.elements], dtype=float)

    @cached_property
    def service_s(self) -> Floats:
        """Each element's time in service."""
        after = (
            fiber.stages[_early_stages(each) :]
            for each, fiber in zip(self.elements, self.fibers, strict=True)
        )
        return np.array([sum(stage.duration_s for stage in stages) for stages in after])

    @cached_property
    def _pieces(self) -> Pieces:
        pieces = [
            Piece(tuple(fiber.as_tested[0]), fiber.as_tested[1], _early_stages(each))
            for each, fiber in zip(self.elements, self.fibers, strict=True)
        ]
        return Pieces(pieces, self.growth.design_kinetics, fiber_of(self.flaws).test_rate_mpa_s)

    def breaks(self, model: Model, case: Kinetics, law: str, *, early: bool = False) -> Floats:
        """The expected breaks of each element, times its count. With `early`, only those in installation."""
        return self.counts * self._pieces.breaks(model, case, law, early=early)

    def estimate(self) -> Estimate:
        """The expected breaks of all the elements, under each law and with bounds."""
        return expected_breaks(
            fiber_of(self.flaws),
            self.growth.kinetics,
            lambda case, law, model: float(self.breaks(model, case, law).sum()),
        )

    def at_the_bound(self, law: str, region: Region | None = None) -> tuple[Model, Kinetics]:
        """The model, and the n and B, that give the upper bound on the breaks of all the elements."""
        cases = self.growth.design_kinetics.cases()

        def most(model: Model) -> float:
            return max(float(self.breaks(model, case, law).sum()) for case in cases)

        model = region.extreme(most, 1) if region else self.flaws.worst(most, 1)
        return model, max(cases, key=lambda case: self.breaks(model, case, law).sum())

    def most_breaks(self, law: str, region: Region | None = None) -> float:
        """The upper bound on the expected breaks of all the elements."""
        return float(self.breaks(*self.at_the_bound(law, region), law).sum())

    def needs(self, laws: Sequence[str]) -> list[tuple[float, float]]:
        """The length and needed strength of each piece, for the bound by count. Each takes whole gauges."""
        gauge_m = self.flaws.seen.sample.longest_gauge_m if self.flaws.seen else 1.0
        found = self._pieces.strongest_broken(laws)
        return [
            (
                each.count
                * gauge_m
                * whole_gauges(fiber.glass.counted_m(length_m / fiber.glass.surface, self.flaws), gauge_m),
                mpa,
            )
            for each, fiber, (lengths_m, needs_mpa) in zip(self.elements, self.fibers, found, strict=True)
            for length_m, mpa in zip(lengths_m.tolist(), needs_mpa.tolist(), strict=True)
        ]

    def count_bound(self, laws: Sequence[str]) -> CountBound | None:
        return count_bound(self.flaws.seen, self.needs(laws)) if self.flaws.seen else None

    def rows(self, law: str, raised: float = 1.0) -> list[dict[str, Any]]:
        """Each element's figures. Those named `at_most` are its share of the route's upper bound.

        That bound is `raised` times the model's.
        """
        best = (self.flaws.model, self.growth.kinetics, POWER)
        worst = (*self.at_the_bound(law), law)
        unknown = 1.0 if self.flaws.estimated else math.nan
        columns: dict[str, Floats] = {}
        for suffix, arguments, factor in (("", best, unknown), ("_at_most", worst, raised)):
            whole, early = (factor * self.breaks(*arguments, early=each) for each in (False, True))
            with np.errstate(invalid="ignore", divide="ignore"):
                later = np.where(np.isinf(whole), whole, np.maximum(whole - early, 0.0))
                fit = np.where(self.service_s > 0, later * FIT_S / self.service_s, 0.0)
            named = {
                "breaks": whole,
                "probability": -np.expm1(-whole),
                "installation_breaks": early,
                "service_breaks": later,
                "failure_rate_fit": fit,
            }
            columns |= {name + suffix: values for name, values in named.items()}
        lists = {name: values.tolist() for name, values in columns.items()}
        return [
            {"name": each.name, "length_m": each.length_m, "count": each.count}
            | {name: values[index] for name, values in lists.items()}
            for index, each in enumerate(self.elements)
        ]

    def changes(self, law: str) -> list["EasedStage"]:
        """Tries a lower load in each stage of the elements that add most to the upper bound."""
        model, case = self.at_the_bound(law)
        before = self.breaks(model, case, law)
        tried = [
            (index, number, _eased(self.fibers[index], number))
            for index in np.argsort(-before)[:_ELEMENTS_TRIED].tolist()
            for number in range(len(self.fibers[index].stages))
        ]
        trials = replace(
            self,
            elements=[self.elements[index] for index, _, _ in tried],
            fibers=[each for *_, each in tried],
        )
        after = trials.breaks(model, case, law)
        return [
            EasedStage(self.elements[index], number, float(before[index]), float(eased))
            for (index, number, _), eased in zip(tried, after, strict=True)
        ]


@dataclass(frozen=True)
class EasedStage:
    """One stage of one element, with a lower load.

    `before` and `after` are the element's breaks at the bound.
    """

    element: Element
    stage: int
    before: float
    after: float

    @property
    def saved(self) -> float:
        return self.before - self.after if math.isfinite(self.after) else 0.0


def parts_of(route: Route, flaws_for: Callable[[Selection], Flaws]) -> list[RoutePart]:
    """Groups the elements by the tests that they choose. `flaws_for` gives the flaws of each choice."""
    by_choice: Mapping[tuple[tuple[str, ...], ...], list[Element]] = defaultdict(list)
    for each in route.element:
        by_choice[each.reel, each.lot, each.fiber_type, each.tag].append(each)
    parts = []
    for (reel, lot, kind, tag), elements in by_choice.items():
        try:
            flaws = flaws_for(Selection.of(reel or None, lot or None, kind or None, tag or None))
        except BadInput as error:
            if not (reel or lot or kind or tag):
                raise
            raise BadInput(f"Element {elements[0].name!r}: ", *messages.parts_of(error)) from error
        parts.append(RoutePart.of(flaws, route, elements))
    return parts


def breaks_by_count(bounds: Sequence[CountBound | None], *, any_time: bool = False) -> float | None:
    """The bound by count on the breaks of all parts. Each part has its own tests, so the 5 % is split."""
    confidence = 1 - (1 - CONFIDENCE) / len(bounds)
    found = [each.most_breaks(confidence, any_time=any_time) for each in bounds if each]
    return sum(found) if len(found) == len(bounds) else None


def total(estimates: Sequence[Estimate]) -> Estimate:
    """The sum of the estimates under each law, and of their bounds."""
    ends = [each.bounds for each in estimates if each.bounds]
    bounds = (
        (sum(low for low, _ in ends), sum(high for _, high in ends)) if len(ends) == len(estimates) else None
    )
    return Estimate({law: sum(each.by_law[law] for each in estimates) for law in LAWS}, bounds)


def _early_stages(element: Element) -> int:
    """The number of stages of installation: up to the last that is marked so, or else up to the first long
    one.
    """
    stages = element.stages
    if marked := [number for number, each in enumerate(stages, 1) if each.installation]:
        return marked[-1]
    return next((number for number, each in enumerate(stages) if each.time_s >= SERVICE_FROM_S), len(stages))


def _eased(fiber: LoadedFiber, number: int) -> LoadedFiber:
    def eased(stage: Stage) -> Stage:
        return replace(
            stage, stress_mpa=EASED * stage.stress_mpa, bend_stress_mpa=EASED * stage.bend_stress_mpa
        )

    return replace(
        fiber, stages=tuple(eased(each) if at == number else each for at, each in enumerate(fiber.stages))
    )
