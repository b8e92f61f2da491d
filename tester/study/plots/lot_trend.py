"""The flaw rate of each lot, in the order of testing."""

from datetime import timedelta

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure

from analysis.strength.diagnostics import SURPRISING
from analysis.strength.model_free import count_bounds
from tester.study.plots import style
from tester.study.reports.lot_trend import LotHistory
from tester.study.wording import figure

_MOST_DRAWN = 200
_MOST_NAMED = 30
_SHORTEST_CALENDAR = timedelta(days=1)
"""If all lots began within this time, they were imported together. They are then drawn by their order."""


def lot_trend_plot(history: LotHistory) -> Figure:
    """Draws the latest lots, with the trend if it is significant. At least one lot must have a break."""
    plot, axes = style.new_plot("Flaws by lot over time", size=(9.8, 3.3))
    shown = slice(-_MOST_DRAWN, None)
    names, began = history.names[shown], history.began and history.began[shown]
    scale = history.breaks_per_km / history.exposed[shown]
    rates, (low, high) = history.breaks[shown] * scale, count_bounds(history.breaks[shown])
    places = np.arange(len(history.names))[shown] + 1.0
    if began and began[-1] - began[0] > _SHORTEST_CALENDAR:
        places, locator = date2num(began), AutoDateLocator(minticks=3)  # type: ignore[no-untyped-call]
        axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        axes.set_xlabel("When each lot was first tested")
    elif len(names) <= _MOST_NAMED:
        slanted = sum(map(len, names)) > 90
        axes.set_xticks(
            places,
            map(style.shortened, names),
            rotation=30 * slanted,
            ha="right" if slanted else "center",
            size=8,
        )
        axes.set_xlabel("Lots, in the order of testing")
    else:
        axes.set_xlabel("Lots, numbered in the order of testing")
    axes.vlines(
        places, low * scale, high * scale, color=style.SKY, lw=1.3 if len(names) <= _MOST_NAMED else 0.6
    )
    axes.plot(
        places, rates, "o", color=style.BLUE, ms=4, clip_on=False, zorder=3, label="A lot, with 95 % bounds"
    )
    axes.axhline(
        history.breaks_per_km,
        color=style.INK,
        lw=1.1,
        label=f"All together: {figure(history.breaks_per_km, 3)}",
    )
    trends = [(found, lots) for lots in history.windows() if (found := history.trend(lots))]
    if trends:
        found, lots = min(trends, key=lambda each: each[0].p_value)
        if found.p_value < SURPRISING and history.holds_without_the_worst(lots):
            label = f"Trend: {100 * (found.per_lot - 1):.0f} % more with each lot"
            line = history.breaks_per_km * found.fitted[-lots:]
            axes.plot(places[-lots:], line, color=style.ORANGE, lw=1.6, label=label)
    # A lot of a few metres has bounds that would flatten all the others.
    top = max(min(float((high * scale).max()), 3 * float(np.median(high * scale))), float(rates.max()))
    axes.set(ylim=(0, 1.25 * top), ylabel="Flaws per km")
    axes.grid(False, axis="x")
    style.legend(axes, "upper left", ncols=3)
    return plot
