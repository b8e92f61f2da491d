"""Bending against tension for one Weibull mode: Glaesemann's (1991) Figures 12 to 14."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from analysis.strength.bending import equivalent_length_ratio
from tester.study.plots import style
from tester.study.wording import length_text

_SHAPES = (2.0, 5.0, 15.0, 50.0)
_BENT_M = (0.01, 1.0, 100.0, 1e4)


def equivalent_length_plot(fitted_shapes: Sequence[float] = ()) -> Figure:
    """Draws the tensile length that equals a bent length, for several Weibull slopes."""
    plot, axes = style.new_plot(
        "Equivalent tensile length of bent fiber",
        "The length in tension that is as likely to fail as the bent length, at the same peak stress",
    )
    bent_m = np.array([1.0, 1e6])
    for shape in _SHAPES:
        ratio = equivalent_length_ratio(shape)
        axes.plot(bent_m, ratio * bent_m, lw=1.4, label=f"m = {shape:g}: {ratio:.3f} of the bent length")
    for shape in fitted_shapes:
        ratio = equivalent_length_ratio(shape)
        label = f"m = {shape:.3g} (this fiber): {ratio:.3f}"
        axes.plot(bent_m, ratio * bent_m, color=style.INK, lw=1.6, ls=(0, (4, 2)), label=label)
    axes.set(xscale="log", yscale="log", xlim=bent_m, ylim=(0.03, 4e5))
    axes.set(xlabel="Length in bending", ylabel="Equivalent length in tension")
    for axis, powers in ((axes.xaxis, range(7)), (axes.yaxis, range(-1, 6))):
        axis.set_ticks([10.0**power for power in powers], [length_text(10.0**power) for power in powers])
    style.legend(axes, "upper left")
    return plot


def mean_ratio_plot(fitted_shapes: Sequence[float] = (), tensile_length_m: float = 20.0) -> Figure:
    """Draws the mean strength in bending over that in tension, against the Weibull slope."""
    plot, axes = style.new_plot(
        "Mean strength in bending over that in tension",
        f"Against {length_text(tensile_length_m)} in tension, for one Weibull mode",
    )
    flattest, steepest = min([2.0, *fitted_shapes]) / 1.1, max([100.0, *fitted_shapes])
    shapes = np.geomspace(flattest, steepest, 120)
    equivalent = np.array([equivalent_length_ratio(shape) for shape in shapes])
    for bent_m in _BENT_M:
        ratio = (tensile_length_m / (equivalent * bent_m)) ** (1 / shapes)
        axes.plot(shapes, ratio, lw=1.8, label=f"{length_text(bent_m)} in bending")
    for index, shape in enumerate(fitted_shapes):
        label = None if index else "This fiber's slope"
        axes.axvline(shape, color=style.INK, lw=1, ls=(0, (4, 3)), label=label)
    axes.axhline(1.0, color=style.MUTED, lw=0.8)
    axes.set(xscale="log", yscale="log", xlim=(flattest, steepest), ylim=(0.1, 30))
    axes.set(xlabel="Weibull slope, m", ylabel="Ratio of mean strengths")
    style.log_ticks(axes.xaxis, flattest, steepest)
    style.log_ticks(axes.yaxis, 0.1, 30)
    style.legend(axes, "upper right")
    return plot
