"""The plots of a design: a route's elements, a table of bends, and proof levels side by side."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from analysis.arrays import Floats
from tester.study import wording
from tester.study.plots import style
from tester.study.plots.life_style import footnote, mark_level
from tester.study.prediction.answer import Headline

Rows = Sequence[Mapping[str, Any]]
Opening = Sequence[tuple[str, str]]

_MOST_ELEMENTS = 15
_DECADES = 1e-8
"""The lowest that an axis reaches, as a share of its top."""


def route_plot(title: str, rows: Rows, opening: Opening, budget: float | None) -> Figure:
    """Draws the breaks of each element of a route, in installation and in service."""
    shown = sorted(rows, key=lambda row: -row["breaks_at_most"])[:_MOST_ELEMENTS]
    figure, axes = style.new_plot("Breaks by element", title, (7.5, 3.0 + 0.32 * len(shown)))
    places = np.arange(len(shown))
    parts = [_column(shown, f"{part}_breaks_at_most") for part in ("installation", "service")]
    best, values = _column(shown, "breaks"), np.concatenate(parts)
    top = 5 * max(values[np.isfinite(values)].max(initial=1e-9), budget or 0.0)
    foot = max(values[values > 0].min(initial=top) / 10, top * _DECADES)
    for values, shift, color, label in zip(
        parts, (-0.18, 0.18), (style.ORANGE, style.BLUE), ("in installation", "in service"), strict=True
    ):
        axes.barh(places + shift, values.clip(max=top), 0.36, color=color, label=f"At most, {label}")
    axes.plot(
        best.clip(1e-300, top), places, "o", color=style.INK, ms=4, label="Best estimate of both, power law"
    )
    if budget:
        axes.axvline(budget, color=style.MUTED, linestyle=(0, (4, 3)), label="Budget of the whole route")
    axes.set(xscale="log", xlim=(foot, top), ylim=(len(shown) - 0.4, -0.6), xlabel="Expected breaks")
    axes.set_yticks(places, [style.plain(row["name"][:32]) for row in shown])
    style.legend(axes, "lower right")
    footnote(
        figure,
        _in_a_line(opening) + f" The {len(shown)} largest elements are drawn." * (len(rows) > len(shown)),
    )
    return figure


def bends_plot(title: str, rows: Rows, opening: Opening, headline: Headline, target: float) -> Figure:
    """Draws the failure probability against the bend radius."""
    figure, axes = style.new_plot("Failure probability against bend radius", title, (7.5, 5.2))
    radii_mm = _column(rows, "radius_mm")
    for key, label, color in (
        ("probability_at_most", opening[0][0], style.BLUE),
        ("probability_at_most_by_count", opening[1][0], style.ORANGE),
        ("probability", "Best estimate, power law", style.MUTED),
    ):
        points = dict(zip(radii_mm, _column(rows, key), strict=True))
        if color == style.BLUE and headline.value:
            points[headline.value] = target
        x, y = np.array(sorted(points.items())).T
        axes.plot(x, np.where(y > 0, y, np.nan), "o-", color=color, ms=4, label=label)
    if headline.value:
        axes.axvline(headline.value, color=style.INK, linewidth=1, label=f"Least radius, {opening[0][1]}")
    axes.set(yscale="log", ylim=(target / 1e4, 1.5), xlabel="Bend radius (mm)", ylabel="Failure probability")
    mark_level(axes, target, f"target {wording.probability(target)}")
    style.legend(axes, "upper right")
    footnote(
        figure,
        f"The first two curves are upper 95 % confidence bounds. Assumed: {'; '.join(headline.conditions)}.",
    )
    return figure


def proof_levels_plot(title: str, rows: Rows, damaged: bool) -> Figure:
    """Draws the added breaks and the allowed stress against the proof stress."""
    figure = style.new_figure("What a proof level costs, and what it allows", title, (9.5, 4.6))
    cost, gain = (style.style_axes(figure.add_subplot(1, 2, place)) for place in (1, 2))
    told = [row for row in rows if not row["note"]]
    levels_mpa = _column(told, "proof_stress_mpa")
    cost.plot(
        levels_mpa, 1000 * _column(told, "breaks_per_km"), "o-", color=style.BLUE, ms=4, label="Best estimate"
    )
    ends = 1000 * np.array([row["breaks_per_km_bounds"] or (np.nan, np.nan) for row in told]).reshape(-1, 2)
    cost.vlines(levels_mpa, *ends.T, color=style.BLUE, alpha=0.3, linewidth=6, label="95 % bounds")
    cost.set(xlabel="Proof stress (MPa)", ylabel="Added breaks per 1,000 km")
    gain.plot(
        levels_mpa,
        _column([row["design_to"] for row in told], "value"),
        "o-",
        color=style.BLUE,
        ms=4,
        label="Lower 95 % bound",
    )
    gain.plot(
        levels_mpa,
        _column(told, "stress_mpa"),
        "o-",
        color=style.MUTED,
        ms=4,
        label="Best estimate, power law",
    )
    gain.set(xlabel="Proof stress (MPa)", ylabel="Allowed stress (MPa)", ylim=(0, None))
    if not any(row["design_to"]["value"] for row in told):
        said = "No stress can be shown to meet the target."
        gain.text(0.5, 0.5, said, transform=gain.transAxes, ha="center", color=style.INK)
        gain.set(xlim=cost.get_xlim(), yticks=[])
    if not any(row["stress_mpa"] for row in told):
        gain.lines[-1].remove()
    style.legend(cost, "upper left")
    style.legend(gain, "lower right")
    untold = ", ".join(f"{row['proof_stress_mpa']:.0f}" for row in rows if row["note"])
    footnote(
        figure,
        "For fiber as it is drawn today, "
        + ("with the damage found." if damaged else "if undamaged after its proof test.")
        + f" The tests give no answer for {untold} MPa." * bool(untold),
    )
    return figure


def _column(rows: Rows, key: str) -> Floats:
    """One key of every row, as an array. None becomes NaN, which is not drawn."""
    return np.array([row[key] for row in rows], dtype=float)


def _in_a_line(opening: Opening) -> str:
    return " ".join(f"{label}: {figure}." for label, figure in opening)
