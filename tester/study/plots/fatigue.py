"""Fatigue data with their fits."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.arrays import Floats
from analysis.lifetime.curves import POWER
from analysis.lifetime.dynamic_fatigue import DynamicFit
from analysis.lifetime.solve import Mask
from analysis.lifetime.static_fatigue import StaticFit
from tester.study import wording
from tester.study.fatigue.answer_parts import heading
from tester.study.fatigue.fits import ClimateFit, Fits
from tester.study.fatigue.specimens import FatigueTests
from tester.study.plots.life_style import (
    BAND_ALPHA,
    draw_laws,
    drawable,
    footnote,
    law_style,
    mark_level,
    time_axis,
)
from tester.study.plots.style import (
    BLUE,
    INK,
    MUTED,
    legend,
    log_ticks,
    new_plot,
    shortened,
    stress_axis,
    styled,
)

_MOST_SURVIVORS = 2000
_OPEN = "Open markers did not break."


def fatigue_plot(fits: Fits, life_s: float) -> Figure:
    """Draws one climate under the four laws, or several climates under the power law."""
    own, *others = fits.climates
    if others:
        return sets_plot({each.climate.described() or "no climate": each for each in fits.climates}, life_s)
    return (
        _static_plot(own, own.fit, life_s) if isinstance(own.fit, StaticFit) else _dynamic_plot(own, own.fit)
    )


def sets_plot(sets: Mapping[str, ClimateFit], life_s: float) -> Figure:
    """Draws several named sets, which are all static or all dynamic."""
    static = {name: (own.fit, own) for name, own in sets.items() if isinstance(own.fit, StaticFit)}
    dynamic = {name: (own.fit, own.tests) for name, own in sets.items() if isinstance(own.fit, DynamicFit)}
    return _static_sets_plot(static, life_s) if static else _dynamic_sets_plot(dynamic)


def _subtitle(own: ClimateFit) -> str:
    air = f" at {own.climate.described()}" * own.climate.has_air
    return f"{heading(own)}{air}; n = {own.fit.n:.3g} ({wording.range_text(own.fit.n_bounds)})"


def _static_plot(own: ClimateFit, fit: StaticFit, life_s: float) -> Figure:
    figure, axes = new_plot("Life against stress", _subtitle(own))
    tested_mpa, times_s = own.tests.stress_mpa, own.time_s
    weakest_mpa = min(tested_mpa.min(), *(law.allowed_mpa(life_s, -1) for law in fit.laws.values()))
    stresses = np.geomspace(0.85 * weakest_mpa, 1.1 * tested_mpa.max(), 200)
    draw_laws(axes, stresses, {name: law.life_s(stresses) for name, law in fit.laws.items()})
    for name, law in fit.laws.items():
        low, high = (drawable(law.life_s(stresses, side)) for side in (-1, 1))
        axes.fill_between(stresses, low, high, color=law_style(name)["color"], alpha=BAND_ALPHA, linewidth=0)
    _draw_specimens(axes, own.tests.stress_mpa, own.time_s, own.tests.broke)
    stress_axis(axes, stresses[0], stresses[-1])
    time_axis(axes, times_s.min() / 5, 30 * max(life_s, times_s.max()), "Time to failure")
    mark_level(axes, life_s, wording.duration(life_s))
    legend(axes, "lower left")
    footnote(figure, "Each law is fitted by itself. Curves are median lives, and bands their 95 % bounds.")
    return figure


def _dynamic_plot(own: ClimateFit, fit: DynamicFit) -> Figure:
    figure, axes = new_plot("Strength against loading rate", _subtitle(own))
    ramps, tested = own.tests, own.tests.rate_mpa_s
    rates = np.geomspace(tested.min() / 3, tested.max() * 3, 120)
    gauge_m = float(np.median(ramps.gauge_length_m))
    low, median, high = (fit.strength_mpa(rates, gauge_m, share) for share in (0.1, 0.5, 0.9))
    axes.plot(
        rates,
        median,
        color=BLUE,
        linewidth=2,
        label="median" if ramps.two_point else f"median for {wording.length_text(gauge_m)}",
    )
    axes.fill_between(
        rates,
        low,
        high,
        color=BLUE,
        alpha=BAND_ALPHA,
        linewidth=0,
        label=f"10 % to 90 % of {'a typical reel' if fit.reels else 'specimens'}",
    )
    line = median[0] * (rates / rates[0]) ** (1 / (fit.n + 1))
    axes.plot(rates, line, color=MUTED, linewidth=1, linestyle=(0, (4, 3)), label="slope 1/(n + 1)")
    _draw_specimens(axes, ramps.rate_mpa_s, ramps.stress_mpa, ramps.broke)
    axes.set(xscale="log", xlim=rates[[0, -1]], xlabel="Loading rate (MPa/s)")
    log_ticks(axes.xaxis, rates[0], rates[-1])
    weakest_mpa = min(low[0], ramps.stress_mpa[ramps.broke].min())
    stress_axis(axes, 0.93 * weakest_mpa, 1.07 * max(median[-1], ramps.stress_mpa.max()), "Strength", "y")
    legend(axes, "lower right")
    footnote(
        figure,
        "Power law and one Weibull mode. At fast rates, strength can level off below the line.",
    )
    return figure


def _draw_specimens(axes: Axes, x: Floats, y: Floats, broke: Mask) -> None:
    axes.plot(
        x[broke], y[broke], "o", color=INK, markersize=3.2, alpha=0.65, markeredgewidth=0, label="broke"
    )
    if not broke.all():
        rows = np.flatnonzero(~broke)
        rows = rows[:: 1 + len(rows) // _MOST_SURVIVORS]
        axes.plot(
            x[rows], y[rows], "^", color=INK, markerfacecolor="white", markersize=5, label="did not break"
        )


def _static_sets_plot(sets: Mapping[str, tuple[StaticFit, ClimateFit]], life_s: float) -> Figure:
    """Several sets by name, each under the power law."""
    figure, axes = new_plot("Life against stress", f"Static fatigue: {len(sets)} data sets")
    laws = {name: fit.laws[POWER] for name, (fit, _) in sets.items()}
    held_mpa = np.concatenate([own.tests.stress_mpa for _, own in sets.values()])
    times_s = np.concatenate([own.time_s for _, own in sets.values()])
    weakest_mpa = min(held_mpa.min(), *(law.allowed_mpa(life_s, -1) for law in laws.values()))
    stresses = np.geomspace(0.85 * weakest_mpa, 1.1 * held_mpa.max(), 200)
    for (name, (fit, own)), color, marker in styled(sets.items()):
        low, median, high = (drawable(laws[name].life_s(stresses, side)) for side in (-1, 0, 1))
        axes.plot(stresses, median, color=color, linewidth=1.6)
        axes.fill_between(stresses, low, high, color=color, alpha=BAND_ALPHA, linewidth=0)
        _draw_set(axes, (own.tests.stress_mpa, own.time_s), own.tests.broke, _named(name, fit), color, marker)
    stress_axis(axes, stresses[0], stresses[-1])
    time_axis(axes, times_s.min() / 5, 30 * max(life_s, times_s.max()), "Time to failure")
    mark_level(axes, life_s, wording.duration(life_s))
    legend(axes, "lower left")
    footnote(
        figure, f"Median lives under the power law, the most optimistic, with their 95 % bounds. {_OPEN}"
    )
    return figure


def _dynamic_sets_plot(sets: Mapping[str, tuple[DynamicFit, FatigueTests]]) -> Figure:
    """Several sets by name, each at its own gauge length."""
    figure, axes = new_plot("Strength against loading rate", f"Dynamic fatigue: {len(sets)} data sets")
    tested = np.concatenate([ramps.rate_mpa_s for _, ramps in sets.values()])
    rates, shown_mpa = np.geomspace(tested.min() / 3, tested.max() * 3, 120), []
    for (name, (fit, ramps)), color, marker in styled(sets.items()):
        gauge_m = float(np.median(ramps.gauge_length_m))
        low, median, high = (fit.strength_mpa(rates, gauge_m, share) for share in (0.1, 0.5, 0.9))
        axes.plot(rates, median, color=color, linewidth=1.6)
        axes.fill_between(rates, low, high, color=color, alpha=BAND_ALPHA, linewidth=0)
        _draw_set(axes, (ramps.rate_mpa_s, ramps.stress_mpa), ramps.broke, _named(name, fit), color, marker)
        shown_mpa += [low[0], median[-1], ramps.stress_mpa.min(), ramps.stress_mpa.max()]
    axes.set(xscale="log", xlim=rates[[0, -1]], xlabel="Loading rate (MPa/s)")
    log_ticks(axes.xaxis, rates[0], rates[-1])
    stress_axis(axes, 0.93 * min(shown_mpa), 1.07 * max(shown_mpa), "Strength", "y")
    legend(axes, "lower right")
    footnote(
        figure, f"Median strengths under the power law. Bands hold 10 % to 90 % of the specimens. {_OPEN}"
    )
    return figure


def _named(name: str, fit: StaticFit | DynamicFit) -> str:
    return f"{shortened(name)}: n = {fit.n:.3g} ({wording.range_text(fit.n_bounds)})"


def _draw_set(
    axes: Axes, at: tuple[Floats, Floats], broke: Mask, label: str, color: str, marker: str
) -> None:
    survivors = np.flatnonzero(~broke)
    survivors = survivors[:: 1 + len(survivors) // _MOST_SURVIVORS]
    axes.plot(*(each[broke] for each in at), marker, color=color, markersize=4, alpha=0.8, label=label)
    axes.plot(*(each[survivors] for each in at), marker, color=color, markerfacecolor="white", markersize=4)
