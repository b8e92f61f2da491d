"""Surviving flaws per kilometre, by lot and against the proof break rate."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tester.study.comparison.lots import LotSurvey
from tester.study.plots import style
from tester.study.strength.lots import Lot
from tester.study.wording import figure, length_text, p_text

_MOST_NAMED = 40
_MOST_DRAWN = 400


def lots_plot(survey: LotSurvey) -> Figure:
    """Draws the lots in order of flaws per km.

    Of very many, it draws an even selection from best to worst.
    """
    lots = _thinned(sorted(survey.lots, key=lambda lot: lot.flaws_per_km))
    summary = f"{survey.flaws:,} flaws in {length_text(1000 * survey.tested_km)}"
    if spread := survey.spread:
        verdict = "differ" if spread.differ else "are not shown to differ"
        summary += f"; the {len(survey.lots):,} {survey.by}s {verdict} ({p_text(spread.p_value)})"
    plot, axes = style.new_plot(
        f"Surviving flaws by {survey.by}{style.simulated_note(survey.simulated)}", summary
    )
    _draw_lots(axes, survey, range(len(lots)), lots)
    pooled = survey.flaws / survey.tested_km
    axes.axhline(pooled, color=style.INK, lw=1.1, label=f"All together: {figure(pooled, 3)}")
    if spread and spread.differ:
        label = f"A poor {survey.by}: {figure(spread.cautious_per_km, 3)}"
        axes.axhline(spread.cautious_per_km, color=style.ORANGE, lw=1.3, ls=(0, (4, 2)), label=label)
    axes.set_xlim(-0.5 - len(lots) / 100, len(lots) * 1.01 - 0.5)
    axes.grid(False, axis="x")
    if len(lots) <= _MOST_NAMED:
        names = [style.shortened(lot.name) for lot in lots]
        axes.set_xticks(range(len(lots)), names, rotation=90 if sum(map(len, names)) > 40 else 0, size=8)
    else:
        shown = "" if len(lots) == len(survey.lots) else f" ({len(lots)} shown)"
        axes.set(xticks=[], xlabel=f"{survey.by.capitalize()}s, from best to worst{shown}")
    style.legend(axes, "upper left")
    return plot


def break_rate_plot(survey: LotSurvey) -> Figure:
    """Draws flaws per km against the proof break rate. At least one lot must have a known break rate."""
    summary = ""
    if found := survey.correlation:
        low, high = found.r_bounds
        summary = (
            f"{found.lots:,} {survey.by}s: r = {found.r:.2f} [{low:.2f}, {high:.2f}]; "
            f"with so few flaws, a perfect predictor would give r = {found.r_if_proportional:.2f}"
        )
    plot, axes = style.new_plot(
        f"Proof break rate against surviving flaws{style.simulated_note(survey.simulated)}", summary
    )
    known = [lot for lot in survey.lots if lot.proof_breaks_per_km is not None]
    lots = _thinned(known)
    rates = [lot.proof_breaks_per_km or 0.0 for lot in lots]
    _draw_lots(axes, survey, rates, lots)
    if proof_breaks := sum((lot.proof_breaks_per_km or 0.0) * lot.tested_km for lot in known):
        slope = sum(lot.flaws for lot in known) / proof_breaks
        label = "In proportion, as the break-rate model assumes"
        axes.axline((0, 0), slope=slope, color=style.ORANGE, lw=1.3, ls=(0, (4, 2)), label=label)
    axes.set(xlim=(0, 1.08 * max(rates) or 1.0), xlabel="Proof-test breaks per km")
    style.legend(axes, "upper left")
    return plot


def _thinned(lots: list[Lot]) -> list[Lot]:
    return [lots[round(index)] for index in np.linspace(0, len(lots) - 1, min(len(lots), _MOST_DRAWN))]


def _draw_lots(axes: Axes, survey: LotSurvey, places: Sequence[float], lots: list[Lot]) -> None:
    low, high = np.array([lot.flaws_per_km_bounds for lot in lots]).T
    crowded = len(lots) > 2 * _MOST_NAMED
    axes.vlines(places, low, high, color=style.SKY, lw=0.5 if crowded else 1.3)
    label = f"A {survey.by}, with exact 95 % bounds"
    rates = [lot.flaws_per_km for lot in lots]
    axes.plot(
        places, rates, "o", color=style.BLUE, ms=2 if crowded else 5, label=label, clip_on=False, zorder=3
    )
    # A lot of a few metres has bounds that would flatten all the others.
    top = max(min(float(high.max()), 3 * float(np.median(high))), *rates)
    axes.set(ylim=(0, 1.22 * top), ylabel=f"Flaws per km at or below {figure(survey.stress_mpa)} MPa")
