"""The answer for a route: its two opening figures, its elements, and its budget."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from analysis.lifetime.curves import POWER
from analysis.lifetime.risk import probability_of
from tester.errors import BadInput
from tester.settings.route import Route
from tester.study import wording
from tester.study.blocks import Block, TextTable
from tester.study.prediction import words
from tester.study.prediction.answer import Answer, Headline
from tester.study.prediction.details import Details, Quantity
from tester.study.prediction.flaws import Flaws
from tester.study.prediction.route import EASED, RoutePart, breaks_by_count, parts_of, total
from tester.study.prediction.verdict import VerdictBounds
from tester.study.result import drawn_later
from tester.study.selection import Selection

_ELEMENTS_SHOWN = 6
_SUMMED = ("installation_breaks", "service_breaks", "failure_rate_fit")


@dataclass(frozen=True)
class RouteQuestion:
    """How many breaks will this route have, and where?"""

    route: Route

    def answer(self, flaws_for: Callable[[Selection], Flaws]) -> Answer:
        """Sums the route's parts. `flaws_for` gives the flaws of the tests that an element chooses."""
        route, parts = self.route, parts_of(self.route, flaws_for)
        if route.budget_fit and not any(each.service_s.any() for each in parts):
            raise BadInput(
                "budget_fit cannot apply, because every stage of this route counts as installation."
            )
        first = max(parts, key=lambda each: (bool(each.flaws.damage), bool(each.flaws.screen)))
        flaws, laws = first.flaws, first.growth.laws
        most = {law: [each.most_breaks(law) for each in parts] for law in laws}
        needs_mpa = {
            law: max(mpa for each in parts for _, mpa in each.needs([law])) for law in {POWER, *laws}
        }
        law = max(laws, key=lambda law: (sum(most[law]), needs_mpa[law]))
        counted = [each.count_bound(laws) for each in parts]
        by_model, most_by_count = sum(most[law]), breaks_by_count(counted)
        headline = _joined(parts, most[law], first, law, most_by_count)
        # With damage, the counts may set the bound. The model still divides it among the elements.
        at_most = max(by_model, most_by_count or 0.0) if flaws.damage else by_model
        raised = at_most / by_model if 0 < by_model < at_most < math.inf else 1.0
        rows = sorted((row for each in parts for row in each.rows(law, raised)), key=_size, reverse=True)
        breaks = total([each.estimate() for each in parts])
        quantities = [
            Quantity("breaks", "breaks", breaks),
            Quantity("probability", "probability", breaks.mapped(probability_of)),
        ]
        if not all(each.flaws.estimated for each in parts):
            quantities = [each.without_estimates() for each in quantities]

        details = Details(
            warnings=[warning for each in parts for warning in (*each.growth.warnings, *each.flaws.warnings)]
        )
        details.add_quantities("The whole route", *quantities)
        sums = {
            name + suffix: sum(row[name + suffix] for row in rows)
            for name in _SUMMED
            for suffix in ("", "_at_most")
        }
        whole = sums | {"breaks": quantities[0].estimate.power}
        by_count = breaks_by_count([each.count_bound([POWER]) for each in parts])
        details.add(
            _table(rows, whole, len(rows)),
            **sums,
            breaks_at_most=at_most,
            elements=rows,
            probability_by_count=by_count and probability_of(by_count),
        )
        assumed = words.add_assumptions(details, flaws, None, [needs_mpa[POWER]])
        words.add_service(details, flaws, first.growth, max(each.service_s.max() for each in parts), assumed)

        verdict = None
        if route.budget:
            any_time = breaks_by_count(counted, any_time=True)
            verdict = VerdictBounds(
                headline.value,
                any_time and probability_of(any_time),
                quantities[1].estimate.bounds if headline.bounded else None,
                _without_the_proof_test(parts, laws),
                any(each.flaws.damage for each in parts),
            ).verdict(probability_of(route.budget))
        within_fit = None
        if route.budget_fit:
            within_fit = not flaws.damage and sums["failure_rate_fit_at_most"] <= route.budget_fit
        change, on_the_change = _best_change(parts, law, by_model) if at_most == by_model else (None, "")
        details.add(
            budget=route.budget,
            verdict=verdict,
            budget_fit=route.budget_fit,
            within_budget_fit=within_fit,
            best_change=change,
        )

        kind = "upper 95 % confidence bounds" if headline.bounded else "estimates"
        on_the_fit = (
            "not shown, because of the damage"
            if flaws.damage
            else f"{'met' if within_fit else 'not met'}, under the assumptions of the first figure"
        )
        notes: list[Block] = [
            f"Budget of {route.budget:g} breaks: {verdict}. {verdict.meaning}" if verdict else "",
            f"Budget of {route.budget_fit:g} FIT: {on_the_fit}." if route.budget_fit else "",
            *dict.fromkeys(str(each.flaws.damage or "") for each in parts),
            f"The figures are {kind}{words.under_the_law(headline, laws)}.",
            "Expected breaks by element. Installation, service and FIT (breaks per 1e9 hours of service) "
            "are each element's share of the upper bound.",
            " ",
            _table(rows, whole, _ELEMENTS_SHOWN),
            *words.data_and_assumptions(flaws, headline),
            f"The elements use {len(parts)} sets of tests, and the line “Data” describes only one of them."
            * (len(parts) > 1),
            on_the_change,
            words.advice(flaws, None, needs_mpa[law]) if flaws.damage else "",
        ]
        title = f"Probability of any break in {route.name}: {wording.counted(len(rows), 'element')}"
        opening = words.probability_opening(flaws, headline)
        return replace(
            Answer.of(
                title,
                headline,
                opening,
                notes,
                details,
                drawn_later("designs:route_plot", title, rows, opening, route.budget),
            ),
            rows=rows,
        )


def _joined(
    parts: Sequence[RoutePart], most: Sequence[float], first: RoutePart, law: str, by_count: float | None
) -> Headline:
    """The headline of all the parts together. It carries the assumptions of every part."""
    counted = by_count and probability_of(by_count)
    headline = Headline.of(
        first.flaws, "probability", probability_of(sum(most)), counted, first.growth.conditions(), law
    )
    own = [Headline.of(each.flaws, "probability", 0.0, 0.0, each.growth.conditions(), law) for each in parts]
    rests_on, conditions = (
        tuple(dict.fromkeys(item for each in own for item in getattr(each, name)))
        for name in ("rests_on", "conditions")
    )
    return replace(headline, rests_on=rests_on, conditions=conditions)


def _without_the_proof_test(parts: Sequence[RoutePart], laws: Sequence[str]) -> float | None:
    if not any(each.flaws.screen for each in parts):
        return None
    regions = [each.flaws.bounds.unscreened if each.flaws.bounds else None for each in parts]
    return probability_of(
        max(sum(map(RoutePart.most_breaks, parts, [law] * len(parts), regions)) for law in laws)
    )


def _size(row: dict[str, Any]) -> tuple[float, float]:
    return 0.0 if math.isnan(row["breaks"]) else row["breaks"], row["breaks_at_most"]


def _table(rows: Sequence[dict[str, Any]], whole: dict[str, Any], most_rows: int) -> TextTable:
    def shown(breaks: float) -> str:
        if math.isfinite(breaks):
            return wording.probability_text(breaks, 2)
        return "–" if math.isnan(breaks) else "cannot be shown"

    def figures(row: dict[str, Any]) -> list[str]:
        keys = ("breaks", "installation_breaks_at_most", "service_breaks_at_most", "failure_rate_fit_at_most")
        return [shown(row[key]) for key in keys]

    cells = [[row["name"][:32], f"{row['count']:,}", *figures(row)] for row in rows[:most_rows]]
    more = [[f"and {len(rows) - most_rows:,} more"]] if len(rows) > most_rows else []
    headings = ["Element", "count", "best estimate", "installation", "service", "FIT"]
    return TextTable([headings, *cells, *more, ["The whole route", "", *figures(whole)]])


def _best_change(parts: Sequence[RoutePart], law: str, most: float) -> tuple[dict[str, Any] | None, str]:
    """The one lower load that would save most breaks, as JSON and as a sentence."""
    changes = [change for each in parts for change in each.changes(law)]
    best = max(changes, key=lambda each: (each.saved, each.before))
    name, written = best.element.name, best.element.stages[best.stage]
    if math.isinf(most):
        name = max(changes, key=lambda each: each.before).element.name
        return (
            None,
            f"First lower the load on {name}: it could break flaws that are stronger than the tests reach.",
        )
    if best.saved <= wording.LEAST_PROBABILITY:
        return None, "A lower load in any one stage would hardly change the first figure."
    stage = written.name or f"stage {best.stage + 1}"
    how = (
        "a wider bend"
        if written.bend_radius_mm and not (written.stress_mpa or written.strain)
        else "less load"
    )
    return {"element": name, "stage": best.stage + 1, "breaks_at_most": most - best.saved}, (
        f"What would help most: {how} for {name} ({stage}). With {100 * (1 - EASED):.0f} % less "
        "stress there, "
        f"the route has at most {wording.probability_text(most - best.saved, 2)} breaks."
    )
