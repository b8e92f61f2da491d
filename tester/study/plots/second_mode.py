"""Why the proof test's break rate need not predict the flaws that survive it."""

import numpy as np
from matplotlib.figure import Figure

from analysis import Weibull
from tester.study.plots import style
from tester.study.wording import figure

EXAMPLE_FLAWS, EXAMPLE_REMOVED_BELOW_MPA = Weibull(1.25, 7868.0, 1000.0), 350.0
"""Inert strength before the proof test, as fitted to Glaesemann's campaign of 1991; and its proof stress."""
_FIBERS = (
    (4.0, "A second mode below the proof stress", style.ORANGE),
    (1.0, "One mode", style.BLUE),
    (0.25, "Few flaws below the proof stress", style.GREEN),
)
"""The three fibers. The number is each one's proof-test breaks, over those of the single mode."""
_BELOW, _ABOVE = 0.35, 5.0
"""The range that is drawn, in multiples of the proof stress."""


def second_mode_plot(flaws: Weibull, removed_below_mpa: float) -> Figure:
    """Three fibers that are alike above the proof stress, and differ below it. Crack growth is left out."""
    plot = style.new_figure(
        "A second flaw mode changes the break rate, but not the survivors",
        "Three made-up fibers that are alike above the proof stress, with a Weibull slope of "
        f"{figure(flaws.shape, 3)}",
        (9.5, 5.4),
    )
    before, after = map(style.style_axes, plot.subplots(1, 2, sharey=True))
    low_mpa, high_mpa = _BELOW * removed_below_mpa, _ABOVE * removed_below_mpa
    below = np.geomspace(low_mpa, removed_below_mpa, 50)
    above = removed_below_mpa * (1 + np.geomspace(1e-4, _ABOVE - 1, 200))
    removed = 1000 * float(flaws.flaws_per_m(removed_below_mpa))
    survivors = 1000 * flaws.flaws_per_m(above) - removed
    for times, name, color in _FIBERS:
        # With this slope, the flaws per MPa are the same on both sides of the proof stress.
        weak = times * removed * (below / removed_below_mpa) ** (flaws.shape / times)
        label = f"{name}: {figure(times * removed, 2)} breaks per km"
        before.plot([*below, *above], [*weak, *(weak[-1] + survivors)], color=color, lw=1.8, label=label)
        if times != 1:
            label = f"Predicted from {figure(times * removed, 2)} breaks per km"
            after.plot(above, times * survivors, color=color, lw=1.4, ls=(0, (4, 2)), label=label)
    after.plot(above, survivors, color=style.INK, lw=2, label="The true survivors of all three")
    least, most = removed / 300, 8 * float(survivors[-1])
    for axes, when in ((before, "before"), (after, "after")):
        style.stress_axis(axes, low_mpa, high_mpa, f"Inert strength {when} the proof test")
        axes.set(yscale="log", ylim=(least, most))
        style.log_ticks(axes.yaxis, least, most)
        style.mark_stress(axes, removed_below_mpa, "Removed below")
        style.legend(axes, "lower right")
    before.set_ylabel("Flaws per km at or below the strength")
    return plot
