"""The four laws compared: life against stress, safe stress against strength, and their ratios."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.arrays import exp
from analysis.lifetime import Estimate, Flaw, Kinetics
from analysis.lifetime.curves import CURVES, LAWS
from analysis.lifetime.flaw import ln_phi
from tester.study import wording
from tester.study.plots.life_style import (
    draw_estimates,
    draw_laws,
    drawable,
    footnote,
    law_style,
    mark_level,
    time_axis,
)
from tester.study.plots.style import (
    INK,
    legend,
    log_ticks,
    mark_stress,
    new_figure,
    new_plot,
    stress_axis,
    style_axes,
)
from tester.study.prediction.answer import LEAST_STRESS_MPA, Headline
from tester.study.prediction.growth import ServiceGrowth
from tester.study.prediction.safe_stress import RULE_OF_THUMB, StressLimit
from tester.study.prediction.words import data_and_assumptions


def flaw_life_plot(flaw: Flaw, stress_mpa: float, growth: ServiceGrowth) -> Figure:
    """Draws the life of one flaw against stress, under each law."""
    figure, axes = new_plot(
        "Life against stress", f"One flaw of inert strength {wording.stress_text(flaw.inert_strength_mpa)}"
    )
    low_mpa = 0.8 * min(stress_mpa, flaw.allowed_mpa(100 * wording.YEAR_S).law_range[0])
    high_mpa = 1.05 * max(flaw.inert_strength_mpa, stress_mpa)
    stresses = np.geomspace(low_mpa, flaw.inert_strength_mpa, 150)
    draw_estimates(axes, stresses, [flaw.life_s(stress) for stress in stresses])
    lives = flaw.life_s(stress_mpa)
    _mark_laws(axes, stress_mpa, lives)
    stress_axis(axes, low_mpa, high_mpa)
    time_axis(
        axes, 1e-2, float(np.clip(100 * lives.law_range[1], 1e4 * wording.YEAR_S, 1e50)), "Time to failure"
    )
    mark_stress(axes, stress_mpa, "stress", at_top=False)
    legend(axes)
    footnote(
        figure,
        f"Assumed: {'; '.join(growth.conditions())}. The laws are matched at "
        f"{wording.test_point(growth.kinetics)}.",
    )
    return figure


def safe_stress_plot(limit: StressLimit, headline: Headline, title: str) -> Figure:
    """Draws the allowed stress against a flaw's strength, and marks the flaws that decide the answer."""
    figure, axes = new_plot("Allowed stress against strength", title)
    flaws, kinetics = limit.flaws, limit.with_small_b(limit.growth.design_kinetics)
    models = {"best estimate": flaws.model} if flaws.estimated else {}
    if flaws.bounds:
        models["lower 95 % bound"] = flaws.worst(limit.strength_mpa, -1)
    marks = {
        name: mpa
        for name, model in models.items()
        if (mpa := limit.strength_mpa(model)) > 4 * LEAST_STRESS_MPA
    }
    strengths = np.geomspace(
        min([300.0, *(mpa / 1.5 for mpa in marks.values())]), 1.5 * max([3000.0, *marks.values()]), 30
    )
    curves = [Estimate(limit.by_law(each, kinetics)) for each in strengths]
    draw_estimates(axes, strengths, curves)
    stress_axis(axes, strengths[0], strengths[-1], "Measured strength of the flaw")
    stress_axis(axes, 0.85 * curves[0].law_range[0], 1.15 * curves[-1].law_range[1], "Allowed stress", "y")
    for name, mpa in marks.items():
        _mark_laws(axes, mpa, Estimate(limit.by_law(mpa, kinetics)))
        mark_stress(axes, mpa, name, on_right=name == "best estimate")
    if headline.value:
        axes.axhline(
            headline.value, color=INK, linewidth=1, label=f"the answer, {wording.rough(headline.value)} MPa"
        )
    if proof_mpa := flaws.conditions.proof_stress_mpa:
        mark_level(axes, RULE_OF_THUMB * proof_mpa, "one fifth of the proof stress")
    legend(axes, "upper center")
    none = [] if headline.value else [f"No stress can be shown to meet the target. {flaws.damage or ''}"]
    footnote(
        figure,
        " ".join(
            [
                *none,
                *data_and_assumptions(flaws, headline),
                f"The laws are matched at {wording.test_point(kinetics)}.",
            ]
        ),
    )
    return figure


def laws_plot(allowed_mpa: float, life_s: float, kinetics: Kinetics) -> Figure:
    """Draws Figures 6 and 7 of Bubel and Matthewson (1991), which compare the four laws."""
    case = f"{wording.stress_text(allowed_mpa)} for {wording.duration(life_s)}"
    figure = new_figure(
        "The four crack-growth laws", f"n = {kinetics.n:.4g}; the points are for {case}", (9.5, 4.8)
    )
    ratios, weakening = (style_axes(figure.add_subplot(1, 2, place)) for place in (1, 2))
    curves = {law: CURVES[law](kinetics.n) for law in LAWS}

    reach = float(np.clip(ln_phi(allowed_mpa, life_s, kinetics), -100, 100))
    ln_phis = np.linspace(min(0, reach - 1), max(math.log(1e8), reach + 1), 120)
    draw_laws(ratios, exp(ln_phis), {law: curve.allowed_ratio(ln_phis) for law, curve in curves.items()})
    _mark_laws(
        ratios, math.exp(reach), Estimate({law: float(c.allowed_ratio(reach)) for law, c in curves.items()})
    )
    ratios.set(xscale="log", xlim=exp(ln_phis[[0, -1]]), ylim=(0, 1.04))
    ratios.set(
        xlabel="Φ = (t/t₀)(σ/σ₀)², the distance from the fatigue data", ylabel="Ratio to the power law"
    )
    ratios.set_title("Allowed stress", size=10.5, color=INK)
    legend(ratios, "lower left")

    margins = 1 + np.geomspace(1e-7, 7 / (kinetics.n - 2), 250)
    draw_laws(weakening, margins, {law: 100 * (1 - c.strength_kept(margins)) for law, c in curves.items()})
    weakening.set(xlim=(1 - 0.01 * (margins[-1] - 1), margins[-1]), yscale="log", ylim=(0.002, 50))
    log_ticks(weakening.yaxis, 0.002, 50)
    weakening.set(xlabel="Strength over that of the strongest flaw that breaks", ylabel="Strength lost (%)")
    weakening.set_title("Weakening in a proof test", size=10.5, color=INK)
    point = f"σ₀ = {wording.stress_text(kinetics.test_point_mpa)}"
    point += f" and t₀ = {wording.duration(kinetics.test_point_s)}"
    footnote(
        figure,
        f"The laws are matched at {point}. The proof test loads the flaw as hard as that fatigue test did.",
    )
    return figure


def _mark_laws(axes: Axes, x: float, estimate: Estimate) -> None:
    for law, value in estimate.by_law.items():
        axes.plot(
            x,
            drawable(value),
            "o",
            color=law_style(law)["color"],
            markersize=5.5,
            markeredgecolor="white",
            zorder=3,
        )
