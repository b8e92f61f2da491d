"""`llt compare` and `tester.compare`: which group of tests is weaker, and by what ratio of flaws."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

import analysis
from analysis import NoEstimate, Sample
from analysis.arrays import Bounds
from analysis.strength.comparison import GroupComparison
from analysis.strength.diagnostics import SURPRISING
from analysis.strength.lots import DIFFER_BELOW
from analysis.strength.ranks import rank_breaks
from tester.errors import BadInput, CouldNotDo
from tester.messages import Input, Message, Remedy, Stress, inputs
from tester.record.entries import Outcome
from tester.record.files.questions import listed
from tester.record.result_columns import Results
from tester.study.comparison.groups import B_RANGE_MPA2_S, N_RANGE, Groups, is_restated, p_value_of, sorters
from tester.study.comparison.result import Comparison, GroupFigures, MoreTesting
from tester.study.keywords import require_above_zero
from tester.study.selection import DETAILS, grouping_name, varying_labels
from tester.study.strength.conditions import is_simulated, pooling_warnings
from tester.study.strength.lots import lot_or_reel
from tester.study.strength.observations import (
    LONG_GAUGE_M,
    Observations,
    gauges_of,
    loss_warnings,
    not_reached,
    usable_rows,
)
from tester.study.wording import counted, p_text

_RATIOS_WORTH_SHOWING = (2.0, 1.5, 1.25, 1.1, 1.05, 1.02, 1.01)
"""More testing is planned for the largest of these that the tests could still miss."""
NEAR_THE_TOP = 1.1
"""A steady ramp ends a little below its peak. A stress within this ratio of its end means the whole ramp."""
_FEWEST_FOR_A_SLOPE = 10
"""The breaks that a group needs, for its slope to be compared with the others'."""


def compare_results(
    results: Results,
    by: str | None = None,
    baseline: str | None = None,
    stress_mpa: float | None = None,
    n: float | None = None,
    b_mpa2_s: float | None = None,
) -> Comparison:
    """Compares the groups of these results. See `tester.compare`."""
    require_above_zero(stress_mpa=stress_mpa, n=n, b_mpa2_s=b_mpa2_s)
    by = grouping_name(results, by) if by else _only_grouping(results)
    _refuse_labels_of_breaks(results, by)
    for_each_law = sorters(results, stress_mpa, n, b_mpa2_s)
    seen, groups = for_each_law[0].seen, for_each_law[0].groups(by)
    require_reached(seen.sample, stress_mpa)
    base = _baseline(groups, baseline)
    found = [groups.comparison, *(each.groups(by).comparison for each in for_each_law[1:])]
    figures = tuple(_figures(seen, groups, found, base))
    p_value = p_value_of(found)
    return Comparison(
        by=by,
        baseline=groups.names[base],
        stress_mpa=stress_mpa,
        groups=figures,
        p_value=p_value,
        log_rank_p_value=found[0].log_rank_p_value,
        replicate=groups.replicate,
        scatter=found[0].scatter,
        outlier=None if found[0].outlier is None else groups.replicate_names[found[0].outlier],
        more_testing=None if p_value < DIFFER_BELOW else _more_testing(found[0], figures, base),
        simulated=seen.conditions.simulated,
        warnings=(
            *about_the_tests(seen),
            *_about_the_bounds(seen, groups, len(found) > 1),
            *_other_differences(groups),
            *_unlike_slopes(figures),
        ),
    )


def _only_grouping(results: Results) -> str:
    """The default grouping: the one tag or column that varies, or else the lot or the reel."""
    free = [name for name in varying_labels(results) if name not in DETAILS]
    if len(free) > 1:
        raise BadInput(
            "Say which groups to compare, with ", Input("by"), f": {listed(varying_labels(results))}."
        )
    return free[0] if free else lot_or_reel(results.batches_present())


def _refuse_labels_of_breaks(results: Results, by: str) -> None:
    """A label that a length gets only by breaking says nothing about how much fiber its group has."""
    column, passed = results.groupings.get(by), results.having(Outcome.PASS)
    if column and passed.any() and not any(column.names[each] for each in np.unique(column.index[passed])):
        raise CouldNotDo(
            f"The column {by!r} labels breaks, and no pass has one, so it gives no flaws per km to compare. ",
            Remedy("Rank the labels", "causes SOURCE", (Input("column", f"mode={by}"),)),
            ", or choose other groups with ",
            Input("by"),
            ".",
        )


def _baseline(groups: Groups, name: str | None) -> int:
    if len(groups.names) < 2:
        found = f"all have the {groups.by} {groups.names[0]!r}" if groups.names else f"name no {groups.by}"
        raise CouldNotDo(
            f"Nothing to compare: this needs two groups, but these tests {found}. Choose the groups with ",
            Input("by"),
            ".",
        )
    if name is not None and name not in groups.names:
        raise BadInput(Input("baseline"), f": no group is {name!r}. The groups are {listed(groups.names)}.")
    # By default, the first that was tested high enough to be compared.
    return int((groups.comparison.expected_flaws > 0).argmax()) if name is None else groups.names.index(name)


def _figures(
    seen: Observations, groups: Groups, found: list[GroupComparison], base: int
) -> Iterator[GroupFigures]:
    order = np.argsort(groups.of_row, kind="stable")
    rows_of = np.split(order, np.searchsorted(groups.of_row[order], np.arange(len(groups.names))))[1:]
    every, results, replicates = seen.sample, seen.results, np.bincount(found[0].group)
    broke = results.having(Outcome.BREAK)[usable_rows(results)]
    for number, (name, rows) in enumerate(zip(groups.names, rows_of, strict=True)):
        sample = Sample(
            every.stress_mpa[rows], every.broke[rows], every.gauge_length_m[rows], count=every.count[rows]
        )
        ratios = [(1.0, (1.0, 1.0))] if number == base else [each.flaw_ratio(number, base) for each in found]
        bounds: Bounds = min(low for _, (low, _) in ratios), max(high for _, (_, high) in ratios)
        gauge_m, fit = usual_gauge_m(sample), None
        with contextlib.suppress(NoEstimate):
            fit = analysis.fit_weibull(sample, reference_length_m=gauge_m)
        median_mpa, strength_15_mpa = _strengths_mpa(sample, gauge_m, (0.5, 0.15))
        yield GroupFigures(
            name=name,
            tests=sample.tests,
            breaks=round(sample.count[broke[rows]].sum()),
            flaws=round(found[0].flaws[number]),
            tested_km=float(sample.length_m.sum()) / 1000,
            replicates=int(replicates[number]),
            gauge_length_m=gauge_m,
            median_mpa=median_mpa,
            strength_15_mpa=strength_15_mpa,
            flaw_ratio=ratios[0][0],
            flaw_ratio_bounds=bounds,
            sample=sample,
            fit=fit,
        )


def require_reached(sample: Sample, stress_mpa: float | None) -> None:
    """Refuses a stress above the peak of the tests. Passes say nothing about the flaws above it."""
    if stress_mpa and stress_mpa > NEAR_THE_TOP * sample.highest_stress_mpa and sample.breaks < sample.tests:
        raise not_reached(stress_mpa)


def usual_gauge_m(sample: Sample) -> float:
    """The gauge length that most of the tests had."""
    if sample.shared_gauge_m:
        return sample.shared_gauge_m
    gauges_m, gauge = np.unique(sample.gauge_length_m, return_inverse=True)
    return float(gauges_m[np.bincount(gauge, sample.count).argmax()])


def _strengths_mpa(sample: Sample, gauge_m: float, shares: tuple[float, ...]) -> list[float | None]:
    """The stresses at which these shares have broken, by interpolating the ranks. None beyond the breaks."""
    if not sample.breaks:
        return [None] * len(shares)
    ranked = rank_breaks(sample)
    found = np.interp(shares, ranked.probability(gauge_m).round(12), ranked.stress_mpa, np.nan, np.nan)
    return [None if math.isnan(each) else each for each in found.tolist()]


def _more_testing(found: GroupComparison, figures: tuple[GroupFigures, ...], base: int) -> MoreTesting | None:
    """Plans more testing for the group that is least well known. None if there is no break to plan from."""
    others = [number for number in range(len(figures)) if number != base]
    least_known = max(others, key=lambda number: found.detectable_ratio(number, base))
    missed = found.detectable_ratio(least_known, base)
    ratio = next((each for each in _RATIOS_WORTH_SHOWING if each < missed), None)
    if ratio is None or not math.isfinite(times := found.testing_to_show(ratio, least_known, base)):
        return None
    tests, km = sum(each.tests for each in figures), sum(each.tested_km for each in figures)
    return MoreTesting(missed, ratio, (times - 1) * km, math.ceil((times - 1) * tests))


def about_the_tests(seen: Observations) -> Iterator[str]:
    """Warnings about what was left out, assumed or converted."""
    yield from loss_warnings(seen.results)
    yield from (no_gauge := gauges_of(seen.results)[1])
    if seen.sample.breaks == seen.tests and seen.sample.gauge_length_m.min() >= LONG_GAUGE_M and not no_gauge:
        yield "Every test broke. If only the breaks are listed, add the passes, with a count column."
    if is_restated(seen):
        rate = Stress(seen.conditions.test_rate_mpa_s or 0.0, per_second=True)
        yield Message("The tests ran at different rates, so all are converted to ", rate, ".")


def _about_the_bounds(seen: Observations, groups: Groups, any_law: bool) -> Iterator[str]:
    if left_out := round(seen.sample.count[groups.of_row < 0].sum()):
        yield f"Left out: {counted(left_out, 'test')} with no {groups.by}."
    if any_law:
        yield Message(
            f"The bounds allow for n from {N_RANGE[0]:g} to {N_RANGE[1]:g} and B from "
            f"{B_RANGE_MPA2_S[0] / 1e3:g} to {B_RANGE_MPA2_S[1] / 1e3:g} GPa²·ms. To narrow them, give ",
            inputs("n", "b"),
            ".",
        )
    if seen.dispersion is not None:
        yield "Breaks cluster along the reel. The bounds are widened for that."


def _other_differences(groups: Groups) -> Iterator[str]:
    """Warnings about anything else that differs between the groups, and so could be the cause."""
    details = {
        "fiber-type": lambda batch: batch.fiber_type,
        "proof stress": lambda batch: batch.proof_stress_mpa and round(batch.proof_stress_mpa),
        "glass diameter": lambda batch: batch.glass_diameter_um and round(batch.glass_diameter_um),
        "rig": lambda batch: batch.rig,
        "origin (real or simulated)": is_simulated,
    }
    if groups.by not in ("lot", "reel") and groups.replicate != "lot":
        details["lot"] = lambda batch: batch.lot
    also = [
        name.replace("-", " ")
        for name, of in details.items()
        if name != groups.by and len({frozenset(map(of, batches)) for batches in groups.batches}) > 1
    ]
    if also:
        yield f"The groups also differ in {' and '.join(also)}, which could be the cause of any difference."
    yield from dict.fromkeys(each for batches in groups.batches for each in pooling_warnings(list(batches)))


def _unlike_slopes(figures: tuple[GroupFigures, ...]) -> Iterator[str]:
    """Warns if the Weibull slopes differ, by Cochran's test.

    For r breaks, ln slope has a variance of about 1/r.
    """
    from scipy.special import chdtrc

    fitted = [
        (math.log(each.fit.shape), each.sample.breaks)
        for each in figures
        if each.fit and each.sample.breaks >= _FEWEST_FOR_A_SLOPE
    ]
    if len(fitted) < 2:
        return
    ln_shape, weight = np.array(fitted).T
    spread = weight @ (ln_shape - np.average(ln_shape, weights=weight)) ** 2
    if (p_value := float(chdtrc(len(fitted) - 1, spread))) < SURPRISING:
        yield Message(
            f"The groups' Weibull slopes differ ({p_text(p_value)}), so the ratio of flaws depends on the "
            "stress. Compare them at the stress that matters to you, with ",
            Input("stress"),
            ".",
        )
