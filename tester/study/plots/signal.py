"""The plot of `llt check --pulse`: a pulse, its noise, the peaks and rates that were reached, and a break."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tester.record.entries import Outcome, Reading
from tester.record.trace import Evidence
from tester.record.trace.curve import LoadCurve
from tester.study.plots.style import BLUE, GREEN, INK, MUTED, ORANGE, SKY, legend, new_figure, style_axes

_AROUND_A_BREAK_S = (0.03, 0.06)
_MOST_POINTS = 20_000


def signal_plot(rig: str, subtitle: str, pulses: Sequence[tuple[Evidence, Reading]]) -> Figure:
    """Draws those four panels for these pulses."""
    figure = new_figure(f"The signal of {rig}", subtitle, (10, 6.8))
    whole, rest, air, fall = map(style_axes, figure.subplots(2, 2).ravel())
    passes = [pulse for pulse in pulses if pulse[1].outcome is Outcome.PASS]
    breaks = [pulse for pulse in pulses if pulse[1].outcome is Outcome.BREAK]
    evidence = (passes or breaks or pulses)[-1][0]
    _pulse(whole, rest, evidence, evidence.before_break.curve if evidence.before_break else evidence.stress)
    _air(air, pulses)
    fall.set_title("The strongest break", loc="left", size=10.5, color=INK)
    if breaks:
        _break(fall, *max(breaks, key=lambda pulse: pulse[1].stress_mpa or 0))
    else:
        fall.text(0.5, 0.5, "No length broke.", ha="center", color=MUTED, transform=fall.transAxes)
        fall.set(xticks=[], yticks=[])
    return figure


def _pulse(whole: Axes, rest: Axes, evidence: Evidence, curve: LoadCurve) -> None:
    shown = slice(0, len(curve), len(curve) // _MOST_POINTS + 1)
    raw_mpa, time_s = evidence.scale.stress_mpa(evidence.trace.load_n)[shown], evidence.trace.time_s[shown]
    whole.plot(time_s, raw_mpa, color=SKY, linewidth=2.4, label="samples")
    whole.plot(time_s, curve.stress_mpa[shown], color=INK, linewidth=0.9, label="as read")
    whole.set_title("The last pulse", loc="left", size=10.5, color=INK)
    whole.set(xlabel="Time (s)", ylabel="Stress (MPa)")
    legend(whole, "lower center")
    smooth_mpa = np.interp(np.arange(len(curve)), curve.smooth_centres, curve.smooth_mpa)[shown]
    rest.plot(time_s, raw_mpa - smooth_mpa, color=SKY, linewidth=0.6, label="samples")
    clean_mpa = evidence.load.stress_mpa[shown]
    rest.plot(time_s, clean_mpa - smooth_mpa, color=BLUE, linewidth=0.6, label="without hum and spikes")
    rest.set_title("Disturbances: pickup, noise and inertia", loc="left", size=10.5, color=INK)
    rest.set(xlabel="Time (s)", ylabel="Load less the stress as read (MPa)")
    legend(rest)


def _air(axes: Axes, pulses: Sequence[tuple[Evidence, Reading]]) -> None:
    recipe, numbers = pulses[0][0].recipe, np.arange(1, len(pulses) + 1)
    peaks = [each.stress_mpa if each.outcome is Outcome.PASS else None for _, each in pulses]
    rates = [
        each.load_rate_mpa_s if peak or not any(peaks) else None
        for (_, each), peak in zip(pulses, peaks, strict=True)
    ]
    axes.axhline(0, color=MUTED, linewidth=0.8)
    for values, setting, label, color, marker in (
        (peaks, recipe.peak_mpa, f"peak, set to {recipe.peak_mpa:g} MPa", BLUE, "o"),
        (rates, recipe.rate_mpa_s, f"loading rate, set to {recipe.rate_mpa_s:g} MPa/s", GREEN, "s"),
    ):
        axes.plot(numbers, 100 * (np.array(values, float) / setting - 1), marker, color=color, label=label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_title("Peak and rate that the air supply reaches", loc="left", size=10.5, color=INK)
    axes.set(xlabel="Pulse", ylabel="From the setting (%)")
    legend(axes)


def _break(axes: Axes, evidence: Evidence, reading: Reading) -> None:
    assert evidence.fall
    assert reading.stress_mpa
    time_s = evidence.trace.time_s - evidence.fall.onset / evidence.trace.rate_hz
    near = (time_s > -_AROUND_A_BREAK_S[0]) & (
        time_s < _AROUND_A_BREAK_S[1] + 3 * evidence.trace.load_delay_s
    )
    raw_mpa = evidence.scale.stress_mpa(evidence.trace.load_n)
    axes.plot(
        1000 * time_s[near], raw_mpa[near], ".-", color=SKY, linewidth=0.9, markersize=3, label="samples"
    )
    axes.plot(0, reading.stress_mpa, "o", color=ORANGE, label=f"broke at {reading.stress_mpa:.0f} MPa")
    axes.set(xlabel="Time from the break (ms)", ylabel="Stress (MPa)")
    legend(axes, "upper right")
