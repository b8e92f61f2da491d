"""A stress history, and the strength of the fiber before and after it: as predicted, and as measured."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis import Sample
from analysis.lifetime import Stage
from analysis.lifetime.curves import LAWS, POWER
from analysis.lifetime.risk_curves import flaws_left
from analysis.strength.model_free import from_ranks
from analysis.strength.ranks import rank_breaks
from tester.study import wording
from tester.study.plots import style
from tester.study.plots.life_risk import what_it_assumes
from tester.study.plots.life_style import drawable, footnote, law_style
from tester.study.plots.weibull import thinned
from tester.study.prediction.answer import Headline
from tester.study.prediction.in_service import LoadedFiber, fiber_of
from tester.study.strength import Observations

_RAMP_WIDTH = 0.15
"""The width of a ramp, as a share of its stage on the plot. Seconds and decades cannot share a true scale."""
_MOST_STAGES_NAMED = 8


def after_history_plot(
    loaded: LoadedFiber, headline: Headline, measured: Observations | None = None
) -> Figure:
    """Draws the history, and the strength before and after it. `measured` holds tests of fiber after it."""
    strength, fiber = loaded.flaws.fitted(), fiber_of(loaded.flaws)
    (stages, length_m), kinetics = loaded.as_tested, loaded.growth.kinetics
    gauge_m = strength.reference_length_m
    figure = style.new_figure(
        f"Strength before and after a stress history{style.simulated_note(strength.conditions.simulated)}",
        f"As a test of {wording.length_text(gauge_m)} lengths would find it, in the fiber that survives",
        (7.5, 7.4),
    )
    profile, axes = map(style.style_axes, figure.subplots(2, height_ratios=(1, 3.4)))
    _draw_profile(profile, list(stages))
    deciding_mpa = max(loaded.needs_mpa([POWER]), 1.0)
    low_mpa = min(0.3 * deciding_mpa, 0.8 * (strength.conditions.weakest_break_mpa or math.inf))
    high_mpa = max(1.6 * deciding_mpa, strength.conditions.highest_stress_mpa or 0)
    if measured:
        sample, rate_mpa_s = measured.sample, measured.conditions.test_rate_mpa_s or fiber.test_rate_mpa_s
        # The curves are for the rate of the tests before the history.
        restated_mpa = kinetics.measured_mpa(
            np.log(kinetics.inert_mpa(sample.stress_mpa, rate_mpa_s)), fiber.test_rate_mpa_s
        )
        sample = Sample(restated_mpa, sample.broke, sample.gauge_length_m, count=sample.count)
        low_mpa = min(low_mpa, 0.8 * float(sample.stress_mpa.min()))
        high_mpa = max(high_mpa, 1.02 * sample.highest_stress_mpa)
        _draw_measured(axes, sample, gauge_m)
    stresses = np.geomspace(low_mpa, high_mpa, 300)
    before = gauge_m * fiber.model.flaws_per_m(stresses)
    axes.plot(stresses, drawable(before), color=style.MUTED, linewidth=3.5, alpha=0.55, label="before")
    for law in LAWS:
        after = gauge_m * flaws_left(fiber, stages, length_m, kinetics, law, stresses)
        axes.plot(stresses, drawable(after), label=f"after, predicted by the {law} law", **law_style(law))
    style.stress_axis(axes, low_mpa, high_mpa, "Measured strength")
    top = min(max(2 * before[-1], 1e-12), 10.0)
    style.probability_axis(axes, top * 1e-5, top, f"Probability of a break in {wording.length_text(gauge_m)}")
    style.legend(axes)
    footnote(figure, what_it_assumes(loaded, headline))
    return figure


def _draw_profile(axes: Axes, stages: list[Stage]) -> None:
    peaks_mpa = [stage.stress_mpa + stage.bend_stress_mpa for stage in stages]
    corners = [(0.0, 0.0)]
    for place, (stage, peak_mpa) in enumerate(zip(stages, peaks_mpa, strict=True)):
        up, down = _RAMP_WIDTH * bool(stage.loading_s), _RAMP_WIDTH * bool(stage.unloading_s)
        corners += [(place, 0.0)] * bool(up) + [(place + up, peak_mpa), (place + 1 - down, peak_mpa)]
        corners += [(place + 1, 0.0)] * bool(down)
    places, stresses_mpa = zip(*corners, (len(stages), 0.0), strict=True)
    axes.fill(places, stresses_mpa, facecolor=(style.SKY, 0.25), edgecolor=style.BLUE, linewidth=1.5)
    axes.set(xticks=[], xlim=(-0.1, len(stages) + 0.1), ylim=(0, 1.15 * max(peaks_mpa) or 1.0))
    axes.set(xlabel="The stages in order; time is not to scale", ylabel="Stress (MPa)")
    if len(stages) <= _MOST_STAGES_NAMED:
        names = (
            f"{wording.stress_text(mpa)}\n{wording.duration(stage.time_s)}"
            for stage, mpa in zip(stages, peaks_mpa, strict=True)
        )
        axes.set_xticks(np.arange(len(stages)) + 0.5, names)
    axes.grid(False, axis="x")


def _draw_measured(axes: Axes, sample: Sample, gauge_m: float) -> None:
    if not sample.breaks:
        axes.plot([], [], " ", label=f"after, measured: no break in {sample.tests:,} tests")
        return
    ranked = rank_breaks(sample)
    shown, free = thinned(len(ranked.stress_mpa)), from_ranks(ranked, sample.shared_gauge_m, thinned)
    label = f"after, measured: {wording.counted(sample.breaks, 'break')}, with 95 % bounds"
    points = ranked.stress_mpa[shown], gauge_m * ranked.flaws_per_m[shown]
    axes.plot(*points, "o", ms=4, mfc="white", mec=style.INK, mew=0.9, label=label, zorder=3)
    low, high = (drawable(gauge_m * each) for each in (free.low_per_m, free.high_per_m))
    axes.fill_between(free.stress_mpa, low, high, step="post", fc="#eceef1", ec="#b9c0c9", lw=0.6, zorder=0.4)
