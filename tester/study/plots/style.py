"""One look for every plot. It uses no pyplot and no global settings, so any thread may draw."""

import io
import math
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from tester.errors import BadInput
from tester.settings.units import MPA_PER_KPSI
from tester.study.plots.formats import check_plot_path

INK, MUTED, GRID = "#1c2430", "#5f6b7a", "#e2e6eb"
# Okabe and Ito's colours, which people with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, PURPLE, AMBER, SKY = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"
COLORS = (BLUE, ORANGE, GREEN, PURPLE, AMBER, SKY)
MARKERS = ("o", "s", "^", "D", "v", "P")
Item = TypeVar("Item")
_LONGEST_NAME = 28
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
"""Superscript digits for exponents. Matplotlib's own formulas take a quarter of a second to draw."""


def plain(text: str) -> str:
    """Escapes a user's text. Matplotlib would otherwise read text between dollar signs as a formula."""
    return text.replace("$", r"\$")


def shortened(name: str) -> str:
    """Shortens a user's name for a legend or an axis, and keeps a leading underscore from hiding it."""
    return plain(name if len(name) <= _LONGEST_NAME else f"…{name[1 - _LONGEST_NAME :]}").replace(
        "_", "\u200b_", name.startswith("_")
    )


def styled(sets: Iterable[Item]) -> list[tuple[Item, str, str]]:
    """Each data set with a colour and a marker of its own."""
    every = list(sets)
    if len(every) > len(MARKERS):
        raise BadInput(f"One plot shows at most {len(MARKERS)} data sets, not {len(every):,}. Choose fewer.")
    return list(zip(every, COLORS, MARKERS, strict=False))


def simulated_note(simulated: bool) -> str:
    """The words that mark a title if its data are simulated."""
    return " (simulated data)" if simulated else ""


def new_plot(title: str, subtitle: str = "", size: tuple[float, float] = (7.5, 5.2)) -> tuple[Figure, Axes]:
    """A figure with a heading and one pair of axes. `size` is in inches."""
    figure = new_figure(title, subtitle, size)
    return figure, style_axes(figure.add_subplot())


def new_figure(title: str, subtitle: str = "", size: tuple[float, float] = (7.5, 5.2)) -> Figure:
    """A figure with a heading and no axes yet. `size` is in inches."""
    width, height = size
    figure = Figure(figsize=size, facecolor="white")
    heading = 0.62 if subtitle else 0.4
    figure.set_layout_engine("constrained", rect=(0.005, 0.005, 0.985, 0.995 - heading / height))
    figure.text(0.12 / width, 1 - 0.3 / height, plain(title), size=13, weight="bold", color=INK)
    figure.text(0.12 / width, 1 - 0.52 / height, plain(subtitle), size=9.5, color=MUTED)
    return figure


def style_axes(axes: Axes) -> Axes:
    """Gives the axes our colours, grid and fonts, and returns them."""
    axes.set_prop_cycle(color=COLORS)
    axes.set_axisbelow(True)
    axes.grid(color=GRID, linewidth=0.7)
    axes.spines[:].set(color=MUTED, linewidth=0.7)
    axes.tick_params(which="both", color=MUTED, labelcolor=INK, labelsize=9, width=0.7)
    for label in (axes.xaxis.label, axes.yaxis.label):
        label.set(color=INK, fontsize=10)
    return axes


def legend(axes: Axes, where: Any = "best", **more: Any) -> None:
    """Adds a legend inside the axes."""
    axes.legend(loc=where, fontsize=8.5, edgecolor=GRID, framealpha=0.95, labelcolor=INK, **more)


def legend_below(figure: Figure) -> None:
    """Adds a legend below the plot, for data that may lie in any corner."""
    figure.legend(loc="outside lower center", ncols=2, fontsize=8.5, frameon=False, labelcolor=INK)


def log_ticks(axis: Axis, low: float, high: float) -> None:
    """Puts round, plainly written numbers on a logarithmic axis of any range."""
    decades = math.log10(high / low)
    if decades < 0.55:
        ticks = np.asarray(MaxNLocator(9, steps=[1, 2, 5, 10]).tick_values(low, high))
    else:
        steps = (1, 1.5, 2, 3, 4, 5, 7) if decades < 1.4 else (1, 2, 5) if decades < 3.2 else (1,)
        powers = np.arange(math.floor(math.log10(low)), math.log10(high) + 1, math.ceil(decades / 9))
        ticks = np.outer(10.0**powers, steps).ravel()
    axis.set_major_locator(FixedLocator([tick for tick in ticks if low * 0.999 <= tick <= high * 1.001]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: _plainly(value)))
    axis.set_minor_locator(NullLocator())


def stress_axis(
    axes: Axes, low_mpa: float, high_mpa: float, name: str = "Stress", which: Literal["x", "y"] = "x"
) -> None:
    """A logarithmic axis in MPa, with kpsi on the opposite side."""
    functions: Any = (lambda mpa: mpa / MPA_PER_KPSI, lambda kpsi: kpsi * MPA_PER_KPSI)
    axes.set(**{f"{which}scale": "log", f"{which}lim": (low_mpa, high_mpa), f"{which}label": f"{name} (MPa)"})
    mpa: Axis
    kpsi: Axis
    if which == "x":
        mpa, kpsi = axes.xaxis, (other := axes.secondary_xaxis("top", functions=functions)).xaxis
    else:
        mpa, kpsi = axes.yaxis, (other := axes.secondary_yaxis("right", functions=functions)).yaxis
    log_ticks(mpa, low_mpa, high_mpa)
    log_ticks(kpsi, low_mpa / MPA_PER_KPSI, high_mpa / MPA_PER_KPSI)
    style_second_axis(other, kpsi, "kpsi")


def style_second_axis(axes: Any, axis: Axis, label: str) -> None:
    """Labels and styles an axis on the opposite side, such as that in kpsi."""
    axis.set_label_text(label, color=MUTED, fontsize=9)
    axis.set_minor_locator(NullLocator())
    axes.tick_params(color=MUTED, labelcolor=MUTED, labelsize=8.5, width=0.7)
    axes.spines[:].set(color=MUTED, linewidth=0.7)


def probability_axis(axes: Axes, low: float, high: float, label: str) -> None:
    """Makes the y axis a Weibull scale. Plot the expected flaws, −ln(1 − F), and the labels show F."""
    axes.set(yscale="log", ylim=(low, high), ylabel=label)
    decades = math.log10(high / low)
    steps = (1, 2, 5) if decades < 3.5 else (1,)
    powers = range(-1, math.floor(math.log10(low)) - 1, -math.ceil(decades / 14))
    probabilities = sorted(
        {step * 10.0**power for power in powers for step in steps} | {0.5, 0.9 if decades < 6 else 0.5, 0.999}
    )
    ticks = {
        -math.log1p(-each): _plainly(each, 0.1 if low < 1e-3 else 1e-3)
        for each in probabilities
        if low <= -math.log1p(-each) <= high
    }
    axes.set_yticks(list(ticks), list(ticks.values()))
    axes.yaxis.set_minor_locator(NullLocator())


def mark_stress(
    axes: Axes, stress_mpa: float, label: str, at_top: bool = True, on_right: bool = False
) -> None:
    """A labelled vertical line, such as the proof stress."""
    axes.axvline(stress_mpa, color=MUTED, linewidth=0.9, linestyle=(0, (4, 3)), zorder=1.5)
    axes.annotate(
        f"{label} {stress_mpa:.4g} MPa",
        (stress_mpa, 1.0 if at_top else 0.0),
        xycoords=axes.get_xaxis_transform(),
        xytext=(4 if on_right else -3, -6 if at_top else 6),
        textcoords="offset points",
        rotation=90,
        ha="left" if on_right else "right",
        va="top" if at_top else "bottom",
        size=8.5,
        color=MUTED,
        bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1},
    )


def render(figure: Figure, kind: str = "svg", dpi: int = 200) -> bytes:
    """The bytes of a `png`, `svg` or `pdf` file, without a date."""
    undated: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # Characters that the font lacks are drawn as boxes, so the reader needs no warning.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(buffer, format=kind, dpi=dpi, metadata=undated.get(kind))
    return buffer.getvalue()


def save(figure: Figure, path: Path) -> None:
    """Saves the figure as PNG, SVG or PDF, by the suffix."""
    check_plot_path(path)
    content = render(figure, path.suffix[1:].lower())
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)


def _plainly(value: float, decimal_from: float = 1e-3) -> str:
    if 0.99 * decimal_from <= value < 1e6:
        return f"{value:,.0f}" if value >= 1e4 else f"{value:.5g}"
    mantissa, power = f"{value:.1e}".split("e")
    lead = "" if mantissa == "1.0" else f"{float(mantissa):g}×"
    return f"{lead}10{str(int(power)).translate(_RAISED)}"
