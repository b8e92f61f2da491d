"""`llt fatigue`: n and B from static fatigue, dynamic fatigue or break rates."""

import math
from collections.abc import Sequence
from typing import Any

from analysis.lifetime import Kinetics
from analysis.lifetime.b_from_breaks import BEstimate, fit_b
from analysis.lifetime.break_rate import Screening
from analysis.lifetime.dynamic_fatigue import DynamicFit
from analysis.lifetime.reel_scatter import TYPICAL_SCATTER, ReelScatter
from analysis.lifetime.static_fatigue import LawFit, StaticFit
from tester.messages import Input, Message
from tester.study import wording
from tester.study.life.fatigue_file import Holds
from tester.study.life.ramps import Ramps
from tester.study.prediction.answer import add_basis
from tester.study.prediction.details import Details, Quantity, TextTable
from tester.study.prediction.flaws import Flaws
from tester.study.prediction.in_service import fiber_of
from tester.study.prediction.saved_fatigue import saved_json

# The paper's name for each law's slope, and what turns it from MPa into its GPa.
_SLOPES = {
    "power": ("n", 1.0, ""),
    "exponential": ("n₂/S₀", 1e3, " /GPa"),
    "quadratic": ("n₃/S₀²", 1e6, " /GPa²"),
    "linear-exponential": ("n₄/S₀", 1e3, " /GPa"),
}


def static_answer(
    fit: StaticFit, holds: Holds, life_s: float, stress_mpa: float | None, inert_mpa: float | None
) -> Details:
    def b_at(n: float) -> float | None:
        return inert_mpa and fit.b_mpa2_s(inert_mpa, n)

    at_bounds = tuple((n, b_at(n)) for n in fit.n_bounds)
    kinetics = Kinetics(fit.n, b_at(fit.n), fit.test_point_mpa, fit.test_point_s, at_bounds=at_bounds)
    details = Details(data=saved_json("static", kinetics))
    allowed = f"allowed for {wording.duration(life_s)}"
    details.add(
        f"Static fatigue: {fit.breaks:,} breaks among {fit.specimens:,} specimens, "
        f"centred on {wording.test_point(kinetics)}",
        TextTable(
            [
                ["", "slope", "95 % bounds", "log-likelihood", allowed, "95 % band"],
                *(_law_row(law, life_s) for law in fit.laws.values()),
            ]
        ),
        specimens=fit.specimens,
        breaks=fit.breaks,
        laws={name: _law_json(law, life_s, stress_mpa) for name, law in fit.laws.items()},
    )
    figures, longest_s = [Quantity("allowed_stress_mpa", allowed, fit.allowed_mpa(life_s))], life_s
    if stress_mpa is not None:
        figures.append(
            Quantity("life_s", f"life at {wording.stress_text(stress_mpa)}", fit.life_s(stress_mpa))
        )
        longest_s = max(life_s, figures[-1].estimate.power)
    details.add_quantities("For the median specimen, like those tested and in their environment", *figures)
    details.add(
        f"B = {wording.b_value(kinetics.b_mpa2_s)}."
        if kinetics.b_mpa2_s
        else Message("For B, give ", Input("inert-strength"), "."),
        "A law that fits these data best need not extrapolate best.",
        assumptions={"life_s": life_s, "stress_mpa": stress_mpa, "inert_strength_mpa": inert_mpa},
        extrapolated_in_time=longest_s > holds.time_s.max(),
    )
    _state_reels(details, fit.reels, "stress")
    if details.data["extrapolated_in_time"]:
        details.add(
            f"The prediction is extrapolated: the longest test lasted {wording.duration(holds.time_s.max())}."
        )
    return details


def _law_row(law: LawFit, life_s: float) -> list[str]:
    name, scale, unit = _SLOPES[law.law]
    low, high = law.slope_bounds
    return [
        law.law,
        f"{name} = {law.slope * scale:.3g}{unit}",
        wording.span((low * scale, high * scale)),
        f"{law.line.log_likelihood:.2f}",
        wording.stress_text(law.allowed_mpa(life_s)),
        wording.span((law.allowed_mpa(life_s, -1), law.allowed_mpa(life_s, 1)), wording.stress_text),
    ]


def _law_json(law: LawFit, life_s: float, stress_mpa: float | None) -> dict[str, Any]:
    return {
        "slope": law.slope,
        "slope_bounds": law.slope_bounds,
        "sd_ln_life": law.line.scatter,
        "log_likelihood": law.line.log_likelihood,
        "allowed_stress_mpa": law.allowed_mpa(life_s),
        "allowed_stress_bounds_mpa": [law.allowed_mpa(life_s, side) for side in (-1, 1)],
        "life_s": stress_mpa and law.life_s(stress_mpa),
        "life_bounds_s": stress_mpa and [law.life_s(stress_mpa, side) for side in (-1, 1)],
    }


def dynamic_answer(fit: DynamicFit, ramps: Ramps) -> Details:
    bounds = fit.b_bounds_mpa2_s
    found = bounds is None or (bounds[0] > 0 and math.isfinite(bounds[1]))
    at_bounds = tuple(
        (n, b if found else None) for n, b in zip(fit.n_bounds, fit.b_at_n_bounds_mpa2_s, strict=True)
    )
    kinetics = Kinetics(
        fit.n, fit.b_mpa2_s if found else None, fit.test_point_mpa, fit.test_point_s, at_bounds=at_bounds
    )
    details = Details(data=saved_json("dynamic", kinetics), warnings=list(ramps.warnings))
    details.add(
        f"Dynamic fatigue: {fit.breaks:,} breaks in {fit.specimens:,} {'simulated ' * ramps.simulated}tests, "
        f"over {fit.decades:.1f} decades of rate",
        TextTable(
            [
                ["", "estimate", "95 % bounds"],
                ["n", f"{fit.n:.3g}", wording.span(fit.n_bounds)],
                [
                    "B",
                    wording.b_value(fit.b_mpa2_s) if found else "not found",
                    wording.span(bounds, wording.b_value) if bounds else "as given",
                ],
                ["inert Weibull slope", f"{fit.inert_shape:.3g}"],
                ["n by the textbook line", f"{fit.textbook_n:.3g}"],
            ]
        ),
        "Assumes the power law and one Weibull mode. The data are centred on "
        f"{wording.test_point(kinetics)}.",
        b_bounds_mpa2_s=bounds,
        textbook_n=fit.textbook_n,
        inert_shape=fit.inert_shape,
        log_likelihood=fit.log_likelihood,
        specimens=fit.specimens,
        breaks=fit.breaks,
        decades=fit.decades,
        simulated=ramps.simulated,
    )
    _state_reels(details, fit.reels, "rate")
    details.warnings.append(
        "n measured on ramps, and above all at pulse rates, may not hold for decades: cracks grow by another "
        "law at high speed. For long life, take n from slow or static tests on weak flaws."
    )
    if fit.decades < 2.5:
        details.warnings.append(
            f"The rates span only {fit.decades:.1f} decades. Three pin n down far better."
        )
    return details


def _state_reels(details: Details, reels: ReelScatter | None, varied: str) -> None:
    details.add(
        f"The bounds allow for {reels.reels:,} reels, whose strengths scatter by about "
        f"{100 * reels.scatter:.2g} %."
        if reels
        else "The bounds take all specimens to be from one reel. If they are not, add a column of reels.",
        reels=reels.reels if reels else 1,
        reel_scatter=reels and reels.scatter,
        confounded=bool(reels and reels.confounded),
    )
    if reels and reels.confounded:
        details.warnings.append(
            f"Reel and {varied} are confounded: {100 * reels.share_between_reels:.0f} % of the spread in "
            f"{varied} lies between reels, so a stronger reel can pass for fatigue. The bounds are widened "
            f"for that, but with few reels they lean on a typical scatter of {100 * TYPICAL_SCATTER:g} % in "
            f"strength. Test each reel at every {varied}."
        )


def break_counts_answer(events: Sequence[Screening], flaws: Flaws, n: float) -> Details:
    fiber = fiber_of(flaws)
    pooled, each = fit_b(fiber, events, n), [fit_b(fiber, [event], n) for event in events]
    closed = (
        pooled.b_mpa2_s is not None and pooled.bounds_mpa2_s[0] > 0 and math.isfinite(pooled.bounds_mpa2_s[1])
    )
    at_bounds = tuple((n, b) for b in pooled.bounds_mpa2_s)
    details = Details(
        data=saved_json(
            "break-rate", Kinetics(n, pooled.b_mpa2_s, at_bounds=at_bounds) if closed else Kinetics(n)
        )
    )
    rows, entries = [], []
    for event, own, expected in zip(events, each, pooled.expected_breaks, strict=True):
        length_m = event.length_m or 0.0
        breaks = round(event.breaks_per_m * length_m)
        name = f"{wording.stress_text(event.stress_mpa)} for {wording.duration(event.time_s)}"
        rows.append(
            [name, wording.length_text(length_m), f"{breaks:,}", wording.rough(expected), *_b_cells(own)]
        )
        entries.append(
            {"stress_mpa": event.stress_mpa, "time_s": event.time_s, "length_m": length_m, "breaks": breaks}
            | {"expected_breaks": expected, "b_mpa2_s": own.b_mpa2_s, "b_bounds_mpa2_s": own.bounds_mpa2_s}
        )
    details.add(
        f"B from break rates, under the power law with n = {n:g}",
        TextTable(
            [
                ["event", "length", "breaks", "expected", "B", "95 % bounds"],
                *rows,
                ["all together", "", "", "", *_b_cells(pooled)],
            ]
        ),
        events=entries,
        best_b_mpa2_s=pooled.b_mpa2_s,
        b_bounds_mpa2_s=pooled.bounds_mpa2_s,
    )
    assumed = add_basis(details, flaws, None, pooled.critical_measured_mpa)
    length_m = sum(event.length_m or 0.0 for event in events)
    details.add(assumptions=assumed | {"length_m": length_m, "test_rate_mpa_s": fiber.test_rate_mpa_s})
    if not closed:
        details.warnings.append(
            "These break rates do not bound B on both sides, so none is passed on to predictions. Where "
            "strengths were measured in air, break rates hardly depend on a small B."
        )
    if pooled.p_value < 0.01:
        details.warnings.append(
            f"No one B explains these counts ({wording.p_text(pooled.p_value)}). "
            "Check n and the strength model."
        )
    return details


def _b_cells(estimate: BEstimate) -> list[str]:
    best = wording.b_value(estimate.b_mpa2_s) if estimate.b_mpa2_s else "not found"
    return [best, wording.span(estimate.bounds_mpa2_s, wording.b_value)]
