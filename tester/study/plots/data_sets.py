"""Several named sets of tests on one Weibull plot, each with its marker, fit and band."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis import Fit, Sample
from analysis.strength.ranks import rank_breaks
from tester.errors import CouldNotDo
from tester.study.plots import style
from tester.study.plots.weibull import flaws_to_show, stresses_to_draw, thinned
from tester.study.wording import counted, figure, length_text

MOST_SETS = len(style.MARKERS)


@dataclass(frozen=True)
class DataSet:
    """A named set of tests, with its fit if it has one."""

    name: str
    sample: Sample
    fit: Fit | None


def data_sets_plot(sets: Sequence[DataSet], length_m: float, title: str, subtitle: str = "") -> Figure:
    """Draws the sets on a Weibull plot of their own."""
    plot, axes = style.new_plot(title, subtitle, (7.5, 5.8))
    draw_data_sets(axes, sets, length_m)
    style.legend_below(plot)
    return plot


def draw_data_sets(axes: Axes, sets: Sequence[DataSet], length_m: float) -> None:
    """Draws the sets, scaled to `length_m`.

    Sets of the same fiber then fall on one line, whatever their gauge.
    """
    if not any(each.sample.breaks for each in sets):
        raise CouldNotDo("There is nothing to plot, since no length broke.")
    ranks = [rank_breaks(each.sample) for each in sets]
    weakest = min(float(each.stress_mpa[0]) for each in ranks if len(each.stress_mpa))
    highest = max(each.sample.highest_stress_mpa for each in sets)
    margin = max(highest / weakest, 1.002) ** 0.08
    style.stress_axis(axes, weakest / margin, highest * margin)
    flaws = length_m * np.concatenate([each.flaws_per_m for each in ranks])
    label = f"Failure probability of {length_text(length_m)}"
    style.probability_axis(axes, *flaws_to_show([flaws.min(), flaws.max()]), label)
    for (each, ranked), color, marker in style.styled(zip(sets, ranks, strict=True)):
        shown = thinned(len(ranked.stress_mpa))
        label = f"{style.shortened(each.name)}: {counted(each.sample.breaks, 'break')}"
        if each.fit:
            label += f", slope {' and '.join(figure(mode.shape, 3) for mode in each.fit.model.modes)}"
            drawn = stresses_to_draw(each.fit.model, weakest / margin, each.sample.highest_stress_mpa)
            line = np.clip(length_m * each.fit.model.flaws_per_m(drawn), 1e-200, 1e200)
            axes.plot(drawn, line, color=color, lw=1.6, zorder=4)
            if band := each.fit.band(drawn):
                low, high = (np.clip(length_m * edge, 1e-200, 1e200) for edge in band)
                axes.fill_between(drawn, low, high, color=color, alpha=0.14, lw=0, zorder=2)
        points = ranked.stress_mpa[shown], length_m * ranked.flaws_per_m[shown]
        axes.plot(*points, marker, ms=4, mfc="white", mec=color, mew=0.9, label=label, zorder=3)
