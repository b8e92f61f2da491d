"""What the page draws from the store: a reel's map and run charts, its Weibull plot, and a test's trace."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from analysis.errors import InvalidInput, NoEstimate
from analysis.strength.ranks import rank_breaks
from tester.console.orders import Point
from tester.console.thinning import bucket_for, thinned
from tester.errors import BadInput, CouldNotDo
from tester.messages import Message, as_data, parts_of
from tester.record.entries import Outcome
from tester.record.pulses import stored_pulse
from tester.record.store import Store, StoredReel, StoredTest
from tester.study.fatigue.fits import fit_climates
from tester.study.fatigue.specimens import EXTRAS, tests_of
from tester.study.strength import FitOptions, Observations, fit_observations, observe
from tester.study.strength.description import predictions_note
from tester.study.wording import range_text

_RECENT = 100
_MOST_MARKS = 500
_MOST_POINTS = 300
_LINE_POINTS = 24
_MARK_COLUMNS = ("test", "position_m", "outcome", "reason", "stress_mpa", "mode")
_RECENT_COLUMNS = (
    *("test", "position_m", "gauge_length_m", "outcome", "stress_mpa", "peak_mpa"),
    *("load_rate_mpa_s", "unload_rate_mpa_s", "rate_mpa_s"),
)


@dataclass(frozen=True)
class ReelCharts:
    """A reel's totals, map and run charts, with corrections applied.

    Rows have some of the export's columns.
    """

    reel: StoredReel | None
    """Null until its first run has begun."""
    marks: list[dict[str, Any]] = field(default_factory=list)
    """Tests that did not pass: the latest 500 of each outcome."""
    recent: list[dict[str, Any]] = field(default_factory=list)
    """The latest 100 tests, oldest first."""


@dataclass(frozen=True)
class WeibullChart:
    """The Weibull fit of `llt fit`. Heights are expected flaws in the reference length, −ln(1 − F)."""

    breaks: list[Point] = field(default_factory=list)
    """MPa and height, at median ranks."""
    line: list[tuple[float, float, float, float]] = field(default_factory=list)
    """MPa, the fit's height, and its 95 % bounds."""
    shape: float | None = None
    shape_bounds: tuple[float, float | None] | None = None
    reference_length_m: float | None = None
    late_breaks: int = 0
    """How many broke after the steady ramp. They are censored, and so are not among the points."""
    notes: tuple[str, ...] = ()
    """Warnings, or why there is no fit."""
    notes_parts: list[list[Any]] = field(default_factory=list)
    """Each note, in parts."""
    study: str | None = None
    """While the reel is in a fatigue study, what that shows so far. It then has no Weibull fit."""
    n: float | None = None
    n_bounds: tuple[float, float] | None = None
    study_breaks: list[Point] = field(default_factory=list)
    """The latest: MPa, and MPa/s in a dynamic study or seconds in a static one."""
    study_kind: str | None = None


def reel_charts(store: Store, reel: str) -> ReelCharts:
    """A reel's totals, and the tests for its map and run charts."""
    with store.snapshot() as view:
        if not (found := view.reels(reel)):
            return ReelCharts(None)
        marks = [
            {key: test.row[key] for key in _MARK_COLUMNS}
            for outcome in (Outcome.VOID, Outcome.SUSPENDED, Outcome.BREAK)
            for test in view.tests(reel, outcome=outcome, newest_first=True, limit=_MOST_MARKS)
        ]
        recent = reversed(view.tests(reel, newest_first=True, limit=_RECENT))
        return ReelCharts(
            found[0], marks, [{key: test.row[key] for key in _RECENT_COLUMNS} for test in recent]
        )


def weibull_chart(store: Store, reel: str) -> WeibullChart:
    """A reel's Weibull plot, or the plot of its fatigue study."""
    chart = _fitted(store, reel)
    return replace(chart, notes_parts=[as_data(note) for note in chart.notes])


def _of_a_study(store: Store, reel: str, kind: str) -> WeibullChart:
    try:
        own = fit_climates(tests_of(store.results([reel], extras=EXTRAS), kind)).climates[0]
    except (BadInput, InvalidInput, NoEstimate) as error:
        return WeibullChart(
            study=f"{kind.capitalize()} fatigue: no n yet", notes=(Message(*parts_of(error)),)
        )
    found = f"n = {own.fit.n:.3g} (95 %: {range_text(own.fit.n_bounds)}), from {own.fit.breaks:,} breaks"
    study = f"{kind.capitalize()} fatigue: {found}"
    broke, other = own.tests.broke, own.time_s if kind == "static" else own.tests.rate_mpa_s
    points = list(zip(own.tests.stress_mpa[broke].tolist(), other[broke].tolist(), strict=True))[
        -_MOST_POINTS:
    ]
    return WeibullChart(
        notes=own.tests.warnings,
        study=study,
        n=own.fit.n,
        n_bounds=own.fit.n_bounds,
        study_breaks=points,
        study_kind=kind,
    )


def _fitted(store: Store, reel: str) -> WeibullChart:
    if not store.runs(reel, limit=1):
        return WeibullChart()
    results = store.results([reel])
    if len(results) and (kind := results.batches[results.batch[-1]].study):
        return _of_a_study(store, reel, kind)
    try:
        seen = observe(results.select(~results.in_a_study()))
    except (CouldNotDo, InvalidInput) as error:
        return WeibullChart(notes=(Message(*parts_of(error)),))
    length_m, late = seen.sample.reference_length_m(None), len(seen.late_break_mpa)
    points = _ranked(seen, length_m) if seen.sample.breaks else []
    try:
        strength = fit_observations(seen, FitOptions())
    except NoEstimate as error:
        notes = (*seen.warnings, Message(*parts_of(error))) if points else seen.warnings
        return WeibullChart(points, reference_length_m=length_m, late_breaks=late, notes=notes)
    fit = strength.fit
    assert fit is not None
    assert fit.shape_bounds is not None
    stress_mpa = np.geomspace(0.9 * points[0][0], seen.sample.highest_stress_mpa, _LINE_POINTS)
    curves = [fit.model.flaws_per_m(stress_mpa), *(fit.band(stress_mpa) or ())]
    line = list(
        zip(stress_mpa.tolist(), *np.clip(length_m * np.array(curves), 1e-99, 1e99).tolist(), strict=True)
    )
    low, high = fit.shape_bounds
    bounds = low, high if math.isfinite(high) else None
    return WeibullChart(
        points, line, fit.shape, bounds, length_m, late, (*strength.warnings, predictions_note(strength))
    )


def _ranked(seen: Observations, length_m: float) -> list[Point]:
    """The points of the plot. Of very many, it keeps all of the weakest, and the rest evenly spaced."""
    ranked = rank_breaks(seen.sample)
    count = len(ranked.stress_mpa)
    shown = (
        np.arange(count)
        if count <= _MOST_POINTS
        else np.unique(np.geomspace(1, count, _MOST_POINTS).round()) - 1
    )
    rows = shown.astype(np.intp)
    return list(
        zip(ranked.stress_mpa[rows].tolist(), (length_m * ranked.flaws_per_m[rows]).tolist(), strict=True)
    )


def trace_points(store: Store, test: StoredTest) -> list[Point]:
    """A test's trace as seconds and MPa, thinned for the screen. Empty if it has no trace."""
    if (pulse := stored_pulse(store, test)) is None:
        return []
    stress_mpa, rate_hz = pulse.stress_mpa, pulse.trace.rate_hz
    bucket, at = bucket_for(len(stress_mpa) / rate_hz, rate_hz), pulse.trace.omitted_at
    after_s = (at + pulse.trace.omitted) / rate_hz
    return thinned(0.0, rate_hz, stress_mpa[:at], bucket) + thinned(after_s, rate_hz, stress_mpa[at:], bucket)
