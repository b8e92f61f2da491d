"""A stress history: its probability of failure over the years."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from analysis.lifetime import Estimate
from analysis.lifetime.curves import LAWS, POWER
from analysis.lifetime.risk import Risk
from analysis.lifetime.risk_curves import breaks_over_time
from tester.study import wording
from tester.study.plots.life_style import draw_estimates, drawable, footnote, law_style
from tester.study.plots.style import INK, MUTED, legend, new_plot, probability_axis
from tester.study.prediction.answer import Headline
from tester.study.prediction.in_service import LoadedFiber, fiber_of, stage_in_words
from tester.study.prediction.words import data_and_assumptions, probability_opening

_EVENT_SHARE = 0.03
"""A stage that takes less of the whole time is drawn as a point."""
_CERTAIN = 7.0
"""More expected breaks than this are drawn as this many: a probability of 0.999."""
_PARTS_OF_A_STAGE = np.linspace(0.04, 1, 25) ** 3
_UNIT_NAMES = {"yr": "years", "day": "days", "hr": "hours", "min": "minutes", "s": "seconds"}


def years_plot(loaded: LoadedFiber, risk: Risk, headline: Headline) -> Figure:
    """Draws the failure probability within each stage, against time."""
    (stages, length_m), kinetics = loaded.as_tested, loaded.growth.kinetics
    figure, axes = new_plot(
        "Failure probability over time",
        f"{wording.length_text(loaded.length_m)} of {loaded.glass}, in each stage, if it has survived "
        "until then",
    )
    total_s = sum(stage.duration_s for stage in stages) or 1.0
    unit, size_s = wording.time_unit(total_s)
    floor = _scale_to(axes, risk)
    start_s = left_s = 0.0
    for index, (stage, each) in enumerate(zip(stages, risk.stages, strict=True)):
        if stage.time_s < _EVENT_SHARE * total_s:
            # Events that follow one another stand side by side.
            at_s = max(start_s, left_s)
            left_s = at_s + _EVENT_SHARE * total_s
            _draw_event(axes, at_s / size_s, each.breaks)
        else:
            times_s = stage.time_s * _PARTS_OF_A_STAGE
            curve = breaks_over_time(fiber_of(loaded.flaws), stages[: index + 1], length_m, kinetics, times_s)
            draw_estimates(axes, (start_s + stage.loading_s + times_s) / size_s, curve, labelled=False)
            at_s = start_s + stage.duration_s / 2
        _label_stage(axes, at_s / size_s, index + 1, each.breaks, floor)
        start_s += stage.duration_s
    axes.set_xlim(-0.025 * total_s / size_s, max(1.01 * total_s, left_s) / size_s)
    axes.set_xlabel(f"Time ({_UNIT_NAMES[unit]})")
    _legend(axes, risk.breaks.bounds is not None)
    footnote(figure, what_it_assumes(loaded, headline))
    return figure


def _draw_event(axes: Axes, at: float, breaks: Estimate) -> None:
    if breaks.bounds:
        axes.plot(
            [at, at],
            drawable(breaks.bounds).clip(max=_CERTAIN),
            color=law_style(POWER)["color"],
            linewidth=7,
            alpha=0.25,
        )
    for law, expected in reversed(breaks.by_law.items()):
        color = law_style(law)["color"]
        axes.plot(
            at,
            min(drawable(expected), _CERTAIN),
            "o",
            color=color,
            markersize=6,
            markeredgecolor="white",
            zorder=3,
        )


def _scale_to(axes: Axes, risk: Risk) -> float:
    """Scales the probability axis to the risks, and returns its lower end."""
    ends = [end for each in risk.stages for end in (*each.breaks.law_range, *(each.breaks.bounds or ()))]
    shown = [min(end, _CERTAIN) for end in ends if end > 1e-30]
    high = 2 * max(shown, default=1e-3)
    low = max(min(shown, default=high) / 100, high * 1e-10)
    probability_axis(axes, low, high, "Probability of a break")
    return low


def _label_stage(axes: Axes, at: float, number: int, breaks: Estimate, floor: float) -> None:
    place = {"transform": axes.get_xaxis_transform(), "ha": "center", "size": 9}
    axes.text(at, 1.015, f"({number})", place, color=INK)
    if breaks.law_range[1] < floor:
        words = (
            "off the scale under every law" if breaks.law_range[1] else "no flaw is estimated to be so weak"
        )
        axes.text(at, 0.02, f"← {words}", place, color=MUTED, rotation=90, va="bottom")


def _legend(axes: Axes, bounded: bool) -> None:
    handles = [Line2D([], [], label=f"{law} law", **law_style(law)) for law in LAWS]
    if bounded:
        handles.append(
            Line2D(
                [],
                [],
                color=law_style(POWER)["color"],
                linewidth=7,
                alpha=0.2,
                label="power law, 95 % bounds",
            )
        )
    legend(axes, "best", handles=handles)


def what_it_assumes(loaded: LoadedFiber, headline: Headline) -> str:
    """The footnote of a history's plot: its stages, its opening figures and its assumptions."""
    stages = (
        f"({number}) {each.name + ': ' if each.name else ''}{stage_in_words(each)}."
        for number, each in enumerate(loaded.stages, 1)
    )
    opening = (f"{label}: {figure}." for label, figure in probability_opening(loaded.flaws, headline))
    matched = f"The laws are matched at {wording.test_point(loaded.growth.kinetics)}."
    return " ".join([*stages, *opening, *data_and_assumptions(loaded.flaws, headline), matched])
