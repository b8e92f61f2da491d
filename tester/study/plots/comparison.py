"""The groups of a comparison: their distributions, and their ratios of flaws."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tester.study.comparison.result import Comparison, GroupFigures
from tester.study.plots import style
from tester.study.plots.data_sets import MOST_SETS, DataSet, draw_data_sets
from tester.study.wording import p_text

_MOST_ROWS = 30
_ROW_INCHES = 0.24


def comparison_plot(found: Comparison) -> Figure:
    """Draws the groups' distributions above their flaw ratios. With many groups, only the ratios."""
    base = next(each for each in found.groups if each.name == found.baseline)
    by, rows = found.by.replace("-", " "), list(found.groups)
    summary = (
        f"{'The groups differ' if found.differ else 'No difference is shown'} ({p_text(found.p_value)})."
    )
    with_curves = len(rows) <= MOST_SETS and any(each.sample.breaks for each in rows)
    if with_curves:
        summary += " Lines are Weibull fits, and bands their 95 % bounds by counting alone."
    elif len(rows) > _MOST_ROWS:
        summary += f" The {_MOST_ROWS} of {len(rows):,} with the highest lower bounds are shown."
        rows = sorted(rows, key=lambda each: -each.flaw_ratio_bounds[0])[:_MOST_ROWS]
    ratios_inches = _ROW_INCHES * (len(rows) + 1)
    title = f"Strength by {by}{style.simulated_note(found.simulated)}"
    plot = style.new_figure(title, summary, (7.5, ratios_inches + (6.0 if with_curves else 1.4)))
    if with_curves:
        curves, ratios = map(style.style_axes, plot.subplots(2, height_ratios=(3.9, ratios_inches)))
        draw_data_sets(
            curves, [DataSet(each.name, each.sample, each.fit) for each in rows], base.gauge_length_m
        )
        style.legend(curves, "upper left")
    else:
        ratios = style.style_axes(plot.add_subplot())
    _draw_ratios(ratios, rows, with_curves)
    ratios.set_xlabel(style.plain(f"Flaws per km relative to {by} {found.baseline[:40]}, with 95 % bounds"))
    return plot


def _draw_ratios(axes: Axes, rows: list[GroupFigures], in_colors: bool) -> None:
    ends = [end for each in rows for end in (each.flaw_ratio, *each.flaw_ratio_bounds) if 0 < end < math.inf]
    low, high = min(*ends, 0.8) / 1.25, max(*ends, 1.25) * 1.25
    axes.set(xscale="log", xlim=(low, high), ylim=(len(rows) - 0.4, -0.6))
    style.log_ticks(axes.xaxis, low, high)
    axes.set_yticks(range(len(rows)), [style.shortened(each.name) for each in rows])
    axes.grid(False, axis="y")
    axes.axvline(1, color=style.INK, lw=0.9)
    for place, each in enumerate(rows):
        color, marker = (style.COLORS[place], style.MARKERS[place]) if in_colors else (style.BLUE, "o")
        axes.plot(np.clip(each.flaw_ratio_bounds, low, high), [place, place], color=color, lw=1.8)
        if 0 < each.flaw_ratio < math.inf:
            axes.plot(each.flaw_ratio, place, marker, color=color, ms=6)
