"""Turns results into the sample that is fitted, and records what was censored or left out."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis import PowerLaw, Sample
from analysis.arrays import Floats
from analysis.strength.diagnostics import SURPRISING, Clustering, clustering, dispersion_by_rank
from tester.errors import BadInput, CouldNotDo
from tester.messages import Input, Message, Stress, inputs
from tester.record.entries import Outcome
from tester.record.result_columns import OUTCOME_CODES, LaterScreen, Results
from tester.study.strength.conditions import Conditions, is_simulated, pooling_warnings, shared
from tester.study.strength.peaks import by_peak, highest_peak_mpa, strata

DEFAULT_GAUGE_M = 20.0
ONE_RATE = 1.25
"""Rates within this ratio count as the same. It changes a strength by about 1 %."""
_UNSTEADY_RATE = 3.0
"""The rate of a pulse that ends early may be off by this ratio."""
LONG_GAUGE_M = 10.0
"""From this gauge length on, most tests are expected to pass."""
_CLUSTER_SPAN_M = 2000.0
"""Breaks in one piece of this length count as one cluster. Longer weak parts show as reels that differ."""
_BLOCK = 1 << 16


@dataclass(frozen=True)
class Observations:
    """A set of tests, ready to be fitted: the sample, its conditions, and what was censored or left out."""

    results: Results
    sample: Sample
    """The tests that are fitted. A late break is censored at the top of its ramp."""
    late_break_mpa: Floats
    """One entry for each break at the top of the pulse or on the way down, rising."""
    suspended: int
    void: int
    unmeasured_breaks: int
    tested_m: float
    """The length of the tests that passed or broke."""
    clustering: Clustering | None
    conditions: Conditions
    recorded: Conditions
    """The conditions without those that the user gave."""
    warnings: tuple[str, ...]
    dispersion: Floats | None
    """The variance over the mean of the counts (see `dispersion_by_rank`). None unless the breaks cluster."""
    at_one_rate: bool = True
    """False if the tests ran at different rates, and were not converted to one."""

    @cached_property
    def screens(self) -> list[LaterScreen]:
        """The later screens of this fiber alone, summed by their stress and time."""
        return _summed(self.results.screens_present())

    @cached_property
    def screens_with_other_fiber(self) -> list[LaterScreen]:
        """The same, with the screens that also represent other fiber."""
        return _summed(self.results.screens_present(in_part=True))

    @cached_property
    def rethreading_loss_m(self) -> float:
        """The fiber that is usually skipped after a break, where the tests record their positions."""
        results = self.results
        rows = np.flatnonzero(results.having(Outcome.BREAK)[:-1] & results.having(Outcome.PASS)[1:])
        rows = rows[(results.batch[rows] == results.batch[rows + 1]) & (results.count[rows + 1] == 1)]
        gaps_m = results.position_m[rows + 1] - results.position_m[rows] - results.gauge_length_m[rows]
        gaps_m = gaps_m[gaps_m > -1e-6]
        return max(float(np.median(gaps_m)), 0.0) if gaps_m.size else 0.0

    def dispersion_of(self, weakest: int) -> float:
        """The variance over the mean of a count of this many of the weakest breaks. 1 without clustering."""
        if self.dispersion is None:
            return 1.0
        return float(self.dispersion[min(max(weakest, 1), len(self.dispersion)) - 1])

    @property
    def tests(self) -> int:
        """The number of tests, without the void ones."""
        return self.sample.tests

    @property
    def breaks(self) -> int:
        """The number of breaks, with the late ones."""
        return self.sample.breaks + len(self.late_break_mpa)


def observe(results: Results, law: PowerLaw | None = None) -> Observations:
    """Prepares results for a fit. It leaves out void tests, and censors late breaks at the top of the ramp.

    With a `law`, tests at different rates are converted to their median rate.
    """
    results = by_peak(results)
    usable = usable_rows(results)
    void = int(results.count.sum(where=~usable))
    if not usable.any():
        raise CouldNotDo(f"There is no test to fit{f': all {void:,} are void' if void else ''}.")
    in_use = np.flatnonzero(results.by_batch(usable))
    batches = [results.batches[index] for index in in_use]
    broke, suspended = usable & results.having(Outcome.BREAK), usable & results.having(Outcome.SUSPENDED)
    late = broke & ~np.isnan(results.ramp_top_mpa)
    gauge_m, gauge_warnings = gauges_of(results)
    stress_mpa, rate, rate_warnings = _at_one_rate(results, law)
    labels = (
        np.array([*results.mode_names, ""], dtype=object)[results.mode[usable]]
        if results.mode_names
        else None
    )
    sample = Sample(
        stress_mpa[usable],
        (broke & ~late)[usable],
        _one_if_alike(gauge_m[usable]),
        count=_one_if_alike(results.count[usable]),
        mode=labels,
    )
    conditions = Conditions(
        test_rate_mpa_s=rate,
        proof_stress_mpa=shared(batches, "proof_stress_mpa"),
        proof_time_s=shared(batches, "proof_time_s"),
        glass_diameter_um=shared(batches, "glass_diameter_um"),
        peak_mpa=highest_peak_mpa(batches) or _peak_of_passes(results),
        weakest_break_mpa=float(stress_mpa[broke].min()) if broke.any() else None,
        highest_stress_mpa=sample.highest_stress_mpa,
        proof_unloading_s=max((batch.proof_unloading_s or 0.0 for batch in batches), default=0.0) or None,
        simulated=any(map(is_simulated, batches)),
    )
    warnings = (
        *pooling_warnings(batches),
        *loss_warnings(results),
        *gauge_warnings,
        *rate_warnings,
        *_censoring_warnings(results, sample, late),
    )
    clusters = _clustering(results, usable, broke)
    clustered = clusters is not None and clusters.p_value < SURPRISING and sample.breaks > 0
    return Observations(
        results=results,
        sample=sample,
        late_break_mpa=np.sort(np.repeat(results.stress_mpa[late], results.count[late])),
        suspended=int(results.count[suspended].sum()),
        void=void,
        unmeasured_breaks=int(results.count[results.unmeasured_break].sum()),
        tested_m=float(results.tested_m(gauge_m).sum(where=usable)),
        clustering=clusters,
        conditions=conditions,
        recorded=conditions,
        warnings=warnings,
        at_one_rate=law is not None or not rate_warnings,
        dispersion=_dispersion(results, sample, broke & ~late) if clustered else None,
    )


def not_reached(stress_mpa: float) -> CouldNotDo:
    """The error for a question about a stress above the peak of the tests."""
    return CouldNotDo(
        "The tests do not reach ", Stress(stress_mpa), ". Choose a ", Input("stress"), " below their peak."
    )


def usable_rows(results: Results) -> NDArray[np.bool_]:
    """Marks the tests that can be used: all but the void ones, and suspended ones that reached no stress."""
    return ~results.having(Outcome.VOID) & (results.stress_mpa > 0)


def gauges_of(results: Results) -> tuple[Floats, list[str]]:
    """Each test's gauge length. Where none is recorded it is 20 m, with a warning."""
    missing = np.isnan(results.gauge_length_m)
    if not np.any(missing & usable_rows(results)):
        return results.gauge_length_m, []
    warning = Message(
        f"No gauge length is given{('' if missing.all() else ' for some tests')}, so "
        f"{DEFAULT_GAUGE_M:g} m is assumed. Every prediction scales with it: set it with ",
        Input("gauge"),
        ".",
    )
    return np.where(missing, DEFAULT_GAUGE_M, results.gauge_length_m), [warning]


def with_survivors(results: Results, tests: int, peak_mpa: float) -> Results:
    """Completes a list of breaks with the lengths that passed the peak, up to `tests` in all."""
    usable = usable_rows(results)
    listed = int(results.count[usable].sum())
    if tests < listed:
        raise BadInput(Input("tests"), f": {tests:,} is fewer than the {listed:,} tests that are listed.")
    if not usable.any() or tests == listed:
        return results
    if results.having(Outcome.PASS).any():
        raise BadInput(
            Input("tests"), " is for a list of breaks alone, but these results list their passes too."
        )
    highest = float(results.stress_mpa[usable].max())
    if highest > 1.05 * peak_mpa:
        raise BadInput(Input("peak"), f": a test at {highest:g} MPa lies above the peak of {peak_mpa:g} MPa.")
    gauges = np.unique(results.gauge_length_m[usable])
    if len(gauges) > 1:
        raise BadInput(
            Input("tests"), ": the gauge lengths differ, so list the survivors of each, with a count column."
        )
    survivors = {
        "batch": results.batch[usable][0],
        "outcome": OUTCOME_CODES[Outcome.PASS],
        "count": tests - listed,
        "stress_mpa": peak_mpa,
        "ramp_top_mpa": np.nan,
        "load_rate_mpa_s": np.nan,
        "gauge_length_m": gauges[0],
        "position_m": np.nan,
        "mode": -1,
        "unmeasured_break": False,
    }
    columns = {name: getattr(results, name) for name in survivors}
    longer = {name: np.append(column, column.dtype.type(survivors[name])) for name, column in columns.items()}
    return replace(results, **longer)  # type: ignore[arg-type]


def _summed(screens: list[LaterScreen]) -> list[LaterScreen]:
    alike: dict[tuple[float, float | None], list[LaterScreen]] = {}
    for each in screens:
        alike.setdefault((each.stress_mpa, each.time_s), []).append(each)
    return [
        replace(
            lines[0], length_m=sum(each.length_m for each in lines), breaks=sum(each.breaks for each in lines)
        )
        for lines in alike.values()
    ]


def _one_if_alike(values: NDArray[Any]) -> NDArray[Any]:
    """One value in place of a column of equal ones, which saves memory."""
    return np.asarray(values[0]) if values.min() == values.max() else values


def ramp_rates(results: Results) -> Floats:
    """Each test's loading rate as measured, or else as set. NaN where neither is known."""
    return np.where(results.load_rate_mpa_s > 0, results.load_rate_mpa_s, _set_rates(results))


def _set_rates(results: Results) -> Floats:
    return np.array([batch.rate_mpa_s or np.nan for batch in results.batches], dtype=float)[results.batch]


def _at_one_rate(results: Results, law: PowerLaw | None) -> tuple[Floats, float | None, list[str]]:
    """Each test's stress for the fit, and the rate that those stresses hold for."""
    stress_mpa, rates = np.fmin(results.stress_mpa, results.ramp_top_mpa), ramp_rates(results)
    known = (rates > 0) & usable_rows(results)
    if not known.any():
        return stress_mpa, None, []
    counts = results.count[known]
    weights = {} if counts.max() == 1 else {"weights": counts, "method": "inverted_cdf"}
    median = float(np.quantile(rates[known], 0.5, **weights))  # type: ignore[call-overload]
    meant = _set_rates(results)
    if (unset := known & np.isnan(meant)).any():
        # A pulse that ends early has no steady ramp. Its odd rate does not mean that it was set to another.
        early = stress_mpa < 0.9 * np.median(stress_mpa[known])
        unsteady = early & (rates < _UNSTEADY_RATE * median) & (rates > median / _UNSTEADY_RATE)
        meant[unset] = np.where(unsteady, median, rates)[unset]
    slow, fast = float(meant.min(where=known, initial=np.inf)), float(meant.max(where=known, initial=0.0))
    if fast <= ONE_RATE * slow:
        return stress_mpa, median, []
    spread = (
        f"The tests ran at different rates ({slow:.4g} to {fast:.4g} MPa/s); "
        "faster tests give higher strengths."
    )
    if law is None:
        return (
            stress_mpa,
            median,
            [Message(f"{spread} Give ", inputs("n", "b"), " to convert them all to one rate.")],
        )
    rates[~known] = median
    stress_mpa[np.isnan(stress_mpa)] = 0.0
    for start in range(0, len(rates), _BLOCK):
        block = slice(start, start + _BLOCK)
        stress_mpa[block] = law.measured_strength(law.inert_strength(stress_mpa[block], rates[block]), median)
    how = f"for n = {law.n:g} and B = {law.b_mpa2_s / 1e3:g} GPa²·ms"
    return stress_mpa, median, [f"{spread} All are converted to {median:.4g} MPa/s, {how}."]


def _peak_of_passes(results: Results) -> float | None:
    passes = results.stress_mpa[results.having(Outcome.PASS)]
    if not passes.size:
        return None
    low, median, high = np.quantile(passes, [0.05, 0.5, 0.95]).tolist()
    return float(median) if high < 1.05 * low else None


def _clustering(results: Results, usable: NDArray[np.bool_], broke: NDArray[np.bool_]) -> Clustering | None:
    placed = usable & np.isfinite(results.position_m) & (results.count == 1)
    if broke[placed].all():
        return None
    return clustering(strata(results)[results.batch[placed]], results.position_m[placed], broke[placed])


def _dispersion(results: Results, sample: Sample, on_ramp: NDArray[np.bool_]) -> Floats:
    rows = np.flatnonzero(on_ramp)
    rows = np.repeat(rows, results.count[rows])
    rows = rows[np.argsort(results.stress_mpa[rows], kind="stable")]
    _, reel_of_batch = np.unique([batch.reel for batch in results.batches], return_inverse=True)
    # A break with no position gets a piece of its own.
    piece = np.where(
        np.isfinite(at_m := results.position_m[rows]), at_m, -_CLUSTER_SPAN_M * (1 + np.arange(len(rows)))
    )
    places = np.column_stack([reel_of_batch[results.batch[rows]], piece // _CLUSTER_SPAN_M])
    pieces = max(float(sample.exposure[1].sum()) / _CLUSTER_SPAN_M, 1.0)
    return dispersion_by_rank(np.unique(places, axis=0, return_inverse=True)[1].ravel(), pieces)


def loss_warnings(results: Results) -> list[str]:
    """Warnings about void tests and breaks of unknown stress, which make the fiber look better than it is."""
    void = int(results.count.sum(where=~usable_rows(results)))
    unmeasured = int(results.count.sum(where=results.unmeasured_break))
    breaks = int(results.count.sum(where=results.having(Outcome.BREAK)))
    warnings = []
    if unmeasured:
        warnings.append(
            f"Unmeasured breaks: {unmeasured:,}, beside {breaks:,} measured. These lengths broke at a stress "
            "that is not known, so the fit cannot count them as breaks. The fiber looks better than it is."
        )
    if void:
        warnings.append(
            f"Void tests left out: {void:,}. "
            "If any of those lengths broke, the fiber looks better than it is."
        )
    return warnings


def _censoring_warnings(results: Results, sample: Sample, late: NDArray[np.bool_]) -> list[str]:
    warnings = []
    if early := int((results.stress_mpa[late] < 0.95 * results.ramp_top_mpa[late]).sum()):
        warnings.append(
            f"Breaks that have a ramp top well above their stress: {early:,}. A ramp top marks a break that "
            "came after the ramp, so they are censored. Leave it empty for a break on the way up."
        )
    if sample.breaks == sample.tests and sample.gauge_length_m.min() >= LONG_GAUGE_M:
        warnings.append(
            Message(
                "Every test broke. If this lists only the breaks, add the survivors: ",
                inputs("tests", "peak"),
                ".",
            )
        )
    return warnings
