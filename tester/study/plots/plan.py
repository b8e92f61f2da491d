"""The fiber that is still to test, against the failure probability to be shown."""

from collections.abc import Callable, Mapping

import numpy as np
from matplotlib.figure import Figure

from tester.study.plots import style

_POINTS = 41
_SPAN = 10.0
"""The plot covers probabilities from this many times below the claim to this many times above it."""


def plan_plot(probability: float, lengths_m: Callable[[float], Mapping[str, float]]) -> Figure:
    """Draws the plan. `lengths_m` gives the metres to test for a probability, under each assumption."""
    figure, axes = style.new_plot("Fiber still to test", "With no further break at or below the stress")
    targets = np.geomspace(probability / _SPAN, min(probability * _SPAN, (1 + probability) / 2), _POINTS)
    found = [lengths_m(float(each)) for each in targets]
    for label, color, dashes in zip(found[0], style.COLORS, ("-", "--", ":"), strict=False):
        km = [each[label] / 1000 for each in found]
        axes.plot(targets, km, color=color, linestyle=dashes, lw=1.8, label=label.capitalize())
    axes.axvline(probability, color=style.MUTED, linewidth=0.9, label="The claim")
    axes.set(xscale="log", xlabel="Failure probability to show", ylabel="Still to test (km)")
    axes.set_ylim(bottom=0)
    style.legend(axes, "upper right")
    return figure
