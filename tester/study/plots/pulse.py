"""The load pulses of one test, or of a few together."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from tester.record.pulses import StoredPulse
from tester.settings.units import MPA_PER_KPSI
from tester.study import wording
from tester.study.plots.style import (
    INK,
    MUTED,
    ORANGE,
    legend,
    new_figure,
    style_axes,
    style_second_axis,
    styled,
)

_MOST_POINTS = 20_000


def pulse_plot(*pulses: StoredPulse) -> Figure:
    """Draws the stress and the slide against time. Several pulses are drawn over each other."""
    alone = len(pulses) == 1
    heading = (_outcome(pulses[0]), _conditions(pulses[0])) if alone else ("Load pulses", _reels(pulses))
    figure = new_figure(*heading, (7.5, 5.6))
    load, slide = map(style_axes, figure.subplots(2, sharex=True, height_ratios=(3, 1)))

    for pulse, color, _ in styled(pulses):
        row, trace = pulse.test.row, pulse.trace
        load.plot(
            *_envelope(trace.time_s, pulse.stress_mpa), color=color, linewidth=1.1, label=_outcome(pulse)
        )
        if pulse.test.fiber_lost and row["stress_mpa"]:
            at = pulse.last_loaded()
            load.plot(
                trace.time_s[at], row["stress_mpa"], "o", color=ORANGE if alone else color, markersize=6
            )
        travel = _envelope(trace.time_s[:: trace.position_stride], 1000 * trace.position_m)
        slide.plot(*travel, color=INK if alone else color, linewidth=1)
    peaks_mpa = {pulse.scale.recipe.peak_mpa for pulse in pulses}
    for peak_mpa in peaks_mpa:
        _level(load, peak_mpa, f"set peak {peak_mpa:.0f} MPa", above=True)
    if not alone:
        legend(load)
    elif top_mpa := pulses[0].test.row["ramp_top_mpa"]:
        _level(load, top_mpa, f"top of the ramp {top_mpa:.0f} MPa", above=False)
    highest_mpa = max(*peaks_mpa, *(pulse.test.row["stress_mpa"] or 0 for pulse in pulses))
    load.set(ylabel="Stress (MPa)", ylim=(-0.12 * max(peaks_mpa), 1.12 * highest_mpa))
    kpsi = load.secondary_yaxis("right", functions=(_to_kpsi, _to_mpa))
    style_second_axis(kpsi, kpsi.yaxis, "kpsi")

    slide.set(xlabel="Time (s)", ylabel="Slide (mm)")
    for axes in (slide, load):
        axes.margins(x=0.02 if any(pulse.trace.omitted for pulse in pulses) else 0)
    if alone and (trace := pulses[0].trace).omitted:
        start_s, end_s = trace.time_s[trace.omitted_at - 1 : trace.omitted_at + 1]
        load.axvspan(start_s, end_s, color=MUTED, alpha=0.08, linewidth=0)
        load.text((start_s + end_s) / 2, highest_mpa / 2, "watched, but not stored", ha="center", color=MUTED)
    return figure


def _outcome(pulse: StoredPulse) -> str:
    row = pulse.test.row
    reason = f" ({row['reason']})" if row["reason"] else ""
    stress = f" at {row['stress_mpa']:.0f} MPa" if row["stress_mpa"] else ""
    if (held_s := row["time_to_failure_s"]) is not None:
        reason = f" after {wording.duration(held_s)}"
    return f"Test {row['test']}: {row['outcome']}{stress}{reason}"


def _reels(pulses: Sequence[StoredPulse]) -> str:
    rows = [pulse.test.row for pulse in pulses]
    made_up = (str(row["origin"]) for row in rows if row["origin"] != "measured")
    return " · ".join(dict.fromkeys([*(row["reel"] for row in rows), *made_up]))


def _conditions(pulse: StoredPulse) -> str:
    row = pulse.test.row
    parts = [f"{row['reel']} at {row['position_m'] / 1000:.3f} km", f"{row['gauge_length_m']:g} m gauge"]
    rates = (("up", row["load_rate_mpa_s"]), ("down", row["unload_rate_mpa_s"]))
    parts += [f"{rate:.4g} MPa/s {way}" for way, rate in rates if rate]
    if row["origin"] != "measured":
        parts.append(str(row["origin"]))
    return " · ".join(parts)


def _level(axes: Axes, stress_mpa: float, label: str, *, above: bool) -> None:
    axes.axhline(stress_mpa, color=MUTED, linewidth=0.8, linestyle="--" if above else ":", zorder=1.5)
    axes.annotate(
        label,
        (0, stress_mpa),
        xycoords=axes.get_yaxis_transform(),
        xytext=(5, 3 if above else -3),
        textcoords="offset points",
        va="bottom" if above else "top",
        size=8.5,
        color=MUTED,
    )


def _envelope(
    time_s: NDArray[np.float64], values: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Thins a long trace to the lowest and highest value of each part, so that no peak is lost."""
    if len(values) <= _MOST_POINTS:
        return time_s, values
    starts = np.arange(0, len(values), 2 * len(values) // _MOST_POINTS)
    extremes = np.column_stack([np.maximum.reduceat(values, starts), np.minimum.reduceat(values, starts)])
    return np.repeat(time_s[starts], 2), extremes.ravel()


def _to_kpsi(mpa: ArrayLike) -> NDArray[np.float64]:
    return np.asarray(mpa, dtype=np.float64) / MPA_PER_KPSI


def _to_mpa(kpsi: ArrayLike) -> NDArray[np.float64]:
    return np.asarray(kpsi, dtype=np.float64) * MPA_PER_KPSI
