"""The text and JSON of B, as found from break rates."""

import math
from collections.abc import Sequence

from analysis.lifetime import Kinetics
from analysis.lifetime.b_from_breaks import BEstimate, fit_b
from analysis.lifetime.break_rate import Screening
from tester.study import wording
from tester.study.blocks import TextTable
from tester.study.fatigue.answers import FatigueResult
from tester.study.prediction.details import Details
from tester.study.prediction.flaws import Flaws
from tester.study.prediction.in_service import fiber_of
from tester.study.prediction.saved_fatigue import saved_json
from tester.study.prediction.words import add_assumptions


def break_counts_answer(events: Sequence[Screening], flaws: Flaws, n: float) -> FatigueResult:
    """Finds B from each event and from all together, for this n."""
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
    assumed = add_assumptions(details, flaws, None, pooled.critical_measured_mpa)
    length_m = sum(event.length_m or 0.0 for event in events)
    details.add(assumptions=assumed | {"length_m": length_m, "test_rate_mpa_s": fiber.test_rate_mpa_s})
    if not closed:
        details.warnings.append(
            "These break rates do not bound B on both sides, so predictions get no B from them. Where "
            "strengths were measured in air, break rates hardly depend on a small B."
        )
    if pooled.p_value < 0.01:
        details.warnings.append(
            f"No one B explains these counts ({wording.p_text(pooled.p_value)}). "
            "Check n and the strength model."
        )
    return FatigueResult(details=details, warnings=tuple(details.warnings))


def _b_cells(estimate: BEstimate) -> list[str]:
    best = wording.b_value(estimate.b_mpa2_s) if estimate.b_mpa2_s else "not found"
    return [best, wording.range_text(estimate.bounds_mpa2_s, wording.b_value)]
