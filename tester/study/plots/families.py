"""Failure probability against stress for a family of lengths, in tension or bending."""

from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis import Bend, Tension
from analysis.strength.bending import GLASS_DIAMETER_UM, bend_stress
from tester.study.plots import style
from tester.study.plots.weibull import mark_conditions, stresses_to_draw
from tester.study.strength import Strength
from tester.study.strength.description import model_title, tally
from tester.study.wording import length_text

LENGTHS_M = (1.0, 10.0, 100.0, 1e3, 1e4, 1e5)
_LEAST, _MOST = 1e-8, 9.0


def family_plot(strength: Strength, lengths_m: Sequence[float] = LENGTHS_M, *, bend: bool = False) -> Figure:
    """Draws Figure 9 or 11 of Glaesemann (1991). Curves are dashed outside the stresses of the data."""
    model, conditions = strength.model, strength.conditions
    subtitle = model_title(strength) + (f"; {tally(strength.observations)}" if strength.observations else "")
    title = (
        "Failure probability in "
        f"{'bending' if bend else 'tension'}{style.simulated_note(strength.conditions.simulated)}"
    )
    plot, axes = style.new_plot(title, subtitle)
    low, high = _stress_range(strength, lengths_m)
    style.stress_axis(axes, low, high, "Peak bend stress" if bend else "Stress")
    style.probability_axis(axes, _LEAST, _MOST, "Failure probability")
    weakest, highest = conditions.weakest_break_mpa or np.inf, conditions.highest_stress_mpa or 0.0
    stress_mpa = stresses_to_draw(model, low, high, weakest, highest)
    metre = Bend(1.0) if bend else Tension(1.0)
    flaws_per_m = np.array([metre.expected_flaws(model, stress) for stress in stress_mpa])
    within = (stress_mpa >= weakest) & (stress_mpa <= highest)
    shades = matplotlib.colormaps["viridis"](np.linspace(0.0, 0.8, len(lengths_m)))
    for length_m, color in reversed(list(zip(lengths_m, shades, strict=True))):
        flaws = np.clip(length_m * flaws_per_m, 1e-200, 1e200)
        axes.plot(stress_mpa, flaws, color=color, lw=1.2, ls=(0, (3, 2)))
        axes.plot(stress_mpa[within], flaws[within], color=color, lw=2, label=length_text(length_m))
    axes.plot([], [], color=style.MUTED, lw=1.2, ls=(0, (3, 2)), label="Outside\nthe data")
    mark_conditions(axes, strength)
    if bend:
        _mark_radii(axes, low, high, conditions.glass_diameter_um or GLASS_DIAMETER_UM)
    style.legend(
        axes, "upper left", bbox_to_anchor=(1.01, 1.0), borderaxespad=0, title="Length", title_fontsize=9
    )
    return plot


def _stress_range(strength: Strength, lengths_m: Sequence[float]) -> tuple[float, float]:
    conditions = strength.conditions
    by_model = strength.model.stress_at(np.array([1e-5, 1e-2]) / strength.reference_length_m)
    weakest = conditions.weakest_break_mpa or float(by_model[0])
    highest = conditions.highest_stress_mpa or float(by_model[1])
    # A steep model's curves cross the whole plot within a narrow range of stress.
    enters, leaves = strength.model.stress_at(
        [_LEAST / max(lengths_m), 100 * _MOST / min(lengths_m)]
    ).tolist()
    low = min(max(0.5 * weakest, 0.9 * enters), weakest, 0.7 * (conditions.proof_stress_mpa or np.inf))
    return low, max(min(1.3 * highest, leaves), highest)


def _mark_radii(axes: Axes, low_mpa: float, high_mpa: float, diameter_um: float) -> None:
    radii = [
        radius
        for radius in (1, 1.5, 2, 3, 5, 7.5, 10, 15, 20, 30, 50)
        if low_mpa < bend_stress(radius, diameter_um) < high_mpa
    ]
    below = axes.secondary_xaxis(-0.14)
    below.set_xticks(
        [bend_stress(radius, diameter_um) for radius in radii], [f"{radius:g}" for radius in radii]
    )
    style.style_second_axis(below, below.xaxis, f"Bend radius (mm) of {diameter_um:g} µm glass")
