"""What the lifetime plots share: one line style for each law, the time axis, and the footnote."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator
from numpy.typing import ArrayLike

from analysis.lifetime import Estimate
from analysis.lifetime.curves import LAWS, POWER
from tester.study.plots.style import BLUE, GREEN, MUTED, ORANGE, PURPLE, plain
from tester.study.wording import TIME_UNITS, YEAR_S, paragraph

_LOOKS: dict[str, dict[str, Any]] = {
    law: {"color": color, "linestyle": dashes, "linewidth": width}
    for law, color, dashes, width in zip(
        LAWS,
        (BLUE, GREEN, ORANGE, PURPLE),
        ("-", (0, (5, 2)), "-.", (0, (1.2, 1.4))),
        (2, 1.5, 1.5, 1.8),
        strict=True,
    )
}
BAND_ALPHA = 0.15


def law_style(law: str) -> dict[str, Any]:
    """The colour, dashes and width of a law's curve."""
    return _LOOKS[law]


def draw_laws(axes: Axes, x: ArrayLike, by_law: Mapping[str, ArrayLike], *, labelled: bool = True) -> None:
    """Draws one curve for each law."""
    for law, y in by_law.items():
        axes.plot(x, drawable(y), label=f"{law} law" if labelled else None, **law_style(law))


def draw_estimates(axes: Axes, x: ArrayLike, estimates: Sequence[Estimate], *, labelled: bool = True) -> None:
    """A curve for each law, and the band around the power law's where there is one."""
    draw_laws(axes, x, {law: [each.by_law[law] for each in estimates] for law in LAWS}, labelled=labelled)
    if bounds := [each.bounds for each in estimates if each.bounds]:
        low, high = drawable(bounds).T
        label = "power law, 95 % bounds" if labelled else None
        axes.fill_between(
            x, low, high, color=law_style(POWER)["color"], alpha=BAND_ALPHA, linewidth=0, label=label
        )


def drawable(values: ArrayLike) -> Any:
    """Clips zero and infinity to values far off a logarithmic axis, so that a curve runs off its edge."""
    return np.clip(values, 1e-60, 1e60)


def time_axis(axes: Axes, low_s: float, high_s: float, label: str) -> None:
    """Makes the y axis logarithmic in seconds, with days and years on the opposite side."""
    axes.set(yscale="log", ylim=(low_s, high_s), ylabel=f"{label} (s)")
    axes.yaxis.set_major_locator(LogLocator(numticks=10))
    axes.yaxis.set_minor_locator(NullLocator())
    step = 2 if math.log10(high_s / low_s) < 25 else math.ceil(math.log10(high_s / low_s) / 8)
    names = {size: f"1 {unit}" for unit, size in (TIME_UNITS if step == 2 else TIME_UNITS[:1])}
    names |= {YEAR_S * 10.0**power: f"$10^{{{power}}}$ yr" for power in range(step, 60, step)}
    opposite = axes.secondary_yaxis("right")
    opposite.set_yticks(sorted(names))
    opposite.yaxis.set_major_formatter(FuncFormatter(lambda seconds, _: names.get(seconds, "")))
    opposite.yaxis.set_minor_locator(NullLocator())
    opposite.tick_params(color=MUTED, labelcolor=MUTED, labelsize=8.5, width=0.7)
    opposite.spines[:].set_visible(False)


def mark_level(axes: Axes, level: float, label: str) -> None:
    """A labelled horizontal line, such as the life wanted."""
    axes.axhline(level, color=MUTED, linewidth=0.9, linestyle=(0, (4, 3)), zorder=1.5)
    axes.annotate(
        label,
        (1.0, level),
        xycoords=axes.get_yaxis_transform(),
        xytext=(-6, 3),
        textcoords="offset points",
        ha="right",
        size=8.5,
        color=MUTED,
    )


def footnote(figure: Figure, text: str) -> None:
    """Writes what the plot assumes below it, so that it can stand alone in a report."""
    characters = int(figure.get_figwidth() * 17)
    figure.supxlabel(plain(paragraph(text, characters)), x=0.016, ha="left", size=7.5, color=MUTED)
