"""The Weibull plot: the breaks, the model-free bounds behind them, and the fit with its own."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from analysis import Model, Sample
from analysis.arrays import Floats, floats
from analysis.strength.model_free import from_ranks
from analysis.strength.ranks import Ranked, rank_breaks
from tester.study.plots import style
from tester.study.strength import Observations, Strength
from tester.study.strength.description import mode_labels, model_title, tally
from tester.study.wording import figure, interval, length_text

_MOST_POINTS = 400
_MARKS_APART = 1.08
_CERTAIN = 12.0
"""Expected flaws at the top of the scale."""


def weibull_plot(strength: Strength) -> Figure:
    """Draws the breaks and the fit. The strength must have been fitted to data."""
    seen, conditions, length_m = strength.observations, strength.conditions, strength.reference_length_m
    assert seen is not None
    ranked = rank_breaks(seen.sample)
    rate = f", at {figure(conditions.test_rate_mpa_s, 3)} MPa/s" if conditions.test_rate_mpa_s else ""
    plot, axes = style.new_plot(
        f"Strength distribution{style.simulated_note(conditions.simulated)}", tally(seen) + rate, (7.5, 5.8)
    )
    weakest = min(float(ranked.stress_mpa[0]), conditions.proof_stress_mpa or np.inf)
    highest = max([seen.sample.highest_stress_mpa, *seen.late_break_mpa[-1:]])
    margin = max(highest / weakest, 1.002) ** 0.08
    style.stress_axis(axes, weakest / margin, highest * margin)
    late_flaws = _late_positions(seen, ranked) * length_m
    label = f"Failure probability of {length_text(length_m)}"
    style.probability_axis(
        axes, *flaws_to_show([*length_m * ranked.flaws_per_m[[0, -1]], *np.sort(late_flaws)[-1:]]), label
    )

    draw_breaks(axes, seen.sample, ranked, length_m)
    if late_flaws.size:
        shown = thinned(len(late_flaws))
        label = "Late breaks (censored)"
        axes.plot(
            seen.late_break_mpa[shown], late_flaws[shown], "x", color=style.ORANGE, ms=4, mew=0.9, label=label
        )
    _draw_model(axes, strength, stresses_to_draw(strength.model, weakest / margin, highest))
    _draw_model_free(axes, seen.sample, ranked, length_m)
    mark_conditions(axes, strength)
    style.legend_below(plot)
    return plot


def mark_conditions(axes: Axes, strength: Strength) -> None:
    """Marks the proof stress and the peaks with vertical lines."""
    proof_mpa, peak_mpa = strength.conditions.proof_stress_mpa, strength.conditions.peak_mpa
    low, high = axes.get_xlim()
    if proof_mpa and low < proof_mpa < high:
        style.mark_stress(axes, proof_mpa, "Proof stress")
    if peak_mpa and low < peak_mpa < high:
        style.mark_stress(axes, peak_mpa, "Peak", at_top=False, on_right=True)
    for lower_mpa in _lower_peaks_mpa(strength):
        if low < lower_mpa < high:
            style.mark_stress(axes, lower_mpa, "Lower peak", at_top=False, on_right=True)


def _lower_peaks_mpa(strength: Strength) -> list[float]:
    """The lower peaks to mark. Of peaks so close that their labels would overlap, only the lowest."""
    batches = strength.observations.results.batches_present() if strength.observations else []
    marked: list[float] = []
    for peak_mpa in sorted({batch.peak_mpa for batch in batches if batch.peak_mpa}):
        clear_of_last = not marked or peak_mpa > _MARKS_APART * marked[-1]
        if clear_of_last and _MARKS_APART * peak_mpa < (strength.conditions.peak_mpa or 0):
            marked.append(peak_mpa)
    return marked


def stresses_to_draw(model: Model, low_mpa: float, high_mpa: float, *also_mpa: float) -> Floats:
    """The stresses at which to draw a model. They are denser above a kink, where a curve can rise steeply."""
    near_kinks = np.outer(model.kinks_mpa, 1 + np.array([0, 1e-7, 1e-5, 1e-4, 1e-3, 3e-3])).ravel()
    stresses = np.union1d(np.geomspace(low_mpa, high_mpa, 240), [*near_kinks, *also_mpa])
    return stresses[(stresses >= low_mpa) & (stresses <= high_mpa)]


def flaws_to_show(flaws: list[float]) -> tuple[float, float]:
    """The limits of the probability axis. They leave more room around few points, whose bounds are wide."""
    least, most = min(flaws), max(flaws)
    spare = max(1.0, 30 * least / most) ** 0.4
    return least / (5 * spare), min(3 * most * spare, max(_CERTAIN, 2 * most))


def thinned(points: int) -> NDArray[np.intp]:
    """The indices of the points to draw: all of the weakest, and then evenly on the plot's scale."""
    if points <= _MOST_POINTS:
        return np.arange(points)
    return np.unique(np.rint(np.geomspace(1, points, _MOST_POINTS)).astype(np.intp)) - 1


def _late_positions(seen: Observations, ranked: Ranked) -> Floats:
    """The plotting positions of late breaks: the next ranks, as if they came at the end of their own ramp."""
    late_mpa = seen.late_break_mpa
    last_before = np.maximum(np.searchsorted(ranked.stress_mpa, late_mpa, side="right") - 1, 0)
    # The fiber under test thins out over the last few per cent of a ramp, so take it from below that.
    on_the_ramp = np.maximum(np.searchsorted(ranked.stress_mpa, late_mpa / _MARKS_APART) - 1, 0)
    steps_per_m = np.cumsum(1 / ranked.length_at_risk_m[on_the_ramp])
    new_peak = np.diff(late_mpa, prepend=0.0) > (_MARKS_APART - 1) * late_mpa
    of_lower_peaks = np.maximum.accumulate(np.where(new_peak, np.append(0.0, steps_per_m)[:-1], 0.0))
    return floats(ranked.flaws_per_m[last_before] + steps_per_m - of_lower_peaks)


def draw_breaks(axes: Axes, sample: Sample, ranked: Ranked, length_m: float) -> None:
    """Draws the breaks at their median ranks, with one marker for each label."""
    flaws = length_m * ranked.flaws_per_m
    shown = thinned(len(flaws))
    labels = np.repeat(sample.broken.mode, sample.broken.count.astype(np.int64))[shown]
    names = sorted(set(labels.tolist()))
    if len(names) > len(style.MARKERS):
        labels, names = np.full(len(shown), ""), [""]
    how = "median ranks" if len(shown) == len(flaws) else "median ranks, thinned"
    for name, marker, color in zip(
        names, style.MARKERS, (style.INK, *style.COLORS[2:], style.ORANGE), strict=False
    ):
        rows = shown[labels == name]
        label = style.plain(f"Breaks: {name[:40]}") if name else f"Breaks ({how})"
        axes.plot(
            ranked.stress_mpa[rows],
            flaws[rows],
            marker,
            ms=4,
            mfc="white",
            mec=color,
            mew=0.9,
            label=label,
            zorder=3,
        )


def _draw_model(axes: Axes, strength: Strength, drawn: Floats) -> None:
    fit, length_m = strength.fit, strength.reference_length_m
    assert fit is not None
    when = " before the proof test" if fit.model.kind == "proof-tested" else ""
    shapes = [
        f"m = {figure(mode.shape, 3)}{interval(mode.shape_bounds)} {label[:40]}".rstrip() + when
        for label, mode in zip(mode_labels(strength), fit.modes, strict=True)
    ]
    label = style.plain("\n".join([model_title(strength), *shapes]))
    axes.plot(
        drawn, length_m * strength.model.flaws_per_m(drawn), color=style.BLUE, lw=1.8, label=label, zorder=4
    )
    bounded = f"95 % bounds of {'predictions' if strength.for_predictions else 'the fit'}"
    if band := strength.band(drawn):
        low, high = (np.clip(length_m * edge, 1e-200, 1e200) for edge in band)
        axes.fill_between(drawn, low, high, color=style.BLUE, alpha=0.18, lw=0, label=bounded, zorder=2)


def _draw_model_free(axes: Axes, sample: Sample, ranked: Ranked, length_m: float) -> None:
    free = from_ranks(ranked, sample.shared_gauge_m, thinned)
    shown = np.arange(len(free.stress_mpa))
    shown = np.append(shown, shown[-1])
    stress_mpa = np.append(free.stress_mpa[shown[:-1]], sample.highest_stress_mpa)
    low, high = length_m * free.low_per_m[shown], np.minimum(length_m * free.high_per_m[shown], 1e200)
    label = "95 % bounds without a model"
    axes.fill_between(
        stress_mpa, low, high, step="post", fc="#eceef1", ec="#b9c0c9", lw=0.6, label=label, zorder=0.4
    )
