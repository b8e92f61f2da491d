"""The failure probability of a brief load against its stress: the best estimate and both upper bounds."""

import math

import numpy as np
from matplotlib.figure import Figure

from tester.study.plots import style
from tester.study.plots.life_style import drawable, footnote
from tester.study.prediction.answer import Headline
from tester.study.prediction.short_term import BriefLoad
from tester.study.prediction.words import data_and_assumptions, opening_of

_POINTS = 120


def short_term_plot(load: BriefLoad, headline: Headline) -> Figure:
    """Draws the three curves, and marks the answer."""
    flaws, loading, asked = load.flaws, load.loading, load.asked
    figure, axes = style.new_plot("Strength for about one second", load.title(), (7.5, 5.4))
    known, at_mpa = flaws.conditions, load.given_mpa() or headline.value
    marks = [
        each
        for each in (at_mpa, known.proof_stress_mpa, known.weakest_break_mpa, known.highest_stress_mpa)
        if each
    ]
    low_mpa, high_mpa = 0.6 * min(marks, default=300.0), 1.1 * max(marks, default=3000.0)
    stresses = np.geomspace(low_mpa, high_mpa, _POINTS)
    worst = flaws.worst(load.breaks_at(at_mpa or high_mpa / 2), 1)
    curves = {"Best estimate": (flaws.model, style.MUTED)} if flaws.estimated else {}
    if flaws.bounds:
        curves[f"{opening_of(flaws, '', '')[0][0]}: upper 95 % bound"] = (worst, style.BLUE)
    drawn = []
    for label, (model, color) in curves.items():
        drawn.append([loading.expected_flaws(model, each) for each in stresses])
        axes.plot(stresses, drawable(drawn[-1]), color=color, lw=1.8, label=label)
    if flaws.seen:
        drawn.append(
            [-math.log1p(-min(load.probability_by_count(each) or 0.0, 1 - 1e-12)) for each in stresses]
        )
        axes.plot(
            stresses,
            drawable(drawn[-1]),
            color=style.ORANGE,
            lw=1.8,
            label="From the counts alone: upper 95 % bound",
        )
    marked = asked.probability or (headline.value if headline.key == "probability" else None)
    if at_mpa and marked and marked < 1:
        axes.plot(at_mpa, -math.log1p(-marked), "o", color=style.INK, zorder=4, label="The answer")
    top = min(3 * max((each for curve in drawn for each in curve if each < 10), default=10.0), 10.0)
    style.stress_axis(axes, low_mpa, high_mpa)
    style.probability_axis(axes, max(min(top * 1e-4, (marked or 1) / 30), 1e-13), top, "Failure probability")
    if known.proof_stress_mpa:
        style.mark_stress(axes, known.proof_stress_mpa, "Proof stress")
    style.legend(axes, "lower right")
    footnote(figure, " ".join(data_and_assumptions(flaws, headline)))
    return figure
