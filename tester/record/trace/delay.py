"""Measures the delay of the load's filters, from the slide or from the fall of a break."""

from typing import NamedTuple

import numpy as np

from tester.record.trace.evidence import Evidence
from tester.record.trace.fall import Fall
from tester.record.trace.responses import DELAYS, step_responses

_LIKE_A_FILTER = 0.006
"""The most that a filter's fall differs from its formula, as a share of the load."""
_FIRST_SHARE = 0.01
_ROUNDING_S, _ROUNDING_SHARE = 0.0012, 0.11
"""The start of a fall is rounded if its first tenth takes this much longer than the later slope explains: a
time, or a share of the time from 10 % to 50 %.

Two legs that let go at different times stay under both.
"""
_DELAY_PER_SPAN = 1.55
"""A second-order filter's delay, divided by its time from 10 % to 50 %."""
_RINGS_BACK = 0.25
"""A fall that swings back by this share of the load is a ringing cell, not a filter."""


class Lag(NamedTuple):
    """A delay, and its standard error."""

    seconds: float
    error_s: float


def lag_behind_slide(evidence: Evidence) -> Lag:
    """How far the load lags behind the slide.

    This is the load's whole delay, unless the position is filtered too.
    """
    fall, coupling = evidence.fall, evidence.measured_coupling
    ramp_end = int(fall.onset) if fall else evidence.load.peak_at
    return Lag(coupling.lag_s + evidence.slide.hold_s(ramp_end) / 2, coupling.lag_error_s)


def rounded_fall_s(fall: Fall) -> float:
    """Roughly the delay of a filter that would round this fall's start.

    Zero for a sharp start, or for ringing.

    A coating that stretches after the break makes a slow fall too. But its start is sharp, and it does not
    lower the measured stress.
    """
    first_share = max(_FIRST_SHARE, 4 * fall.noise_mpa / fall.held_mpa)
    first, tenth, half = (fall.crossing(share) for share in (first_share, 0.1, 0.5))
    if fall.is_abrupt or first_share > 0.05 or first is None or tenth is None or half is None:
        return 0.0
    span = half - tenth
    after_mpa = fall.steady_mpa[round(half) : round(half + 8 * span) + 3]
    if (after_mpa - np.minimum.accumulate(after_mpa)).max(initial=0) > _RINGS_BACK * fall.held_mpa:
        return 0.0
    rounding = tenth - first - span * (0.1 - first_share) / 0.4
    is_round = rounding > min(_ROUNDING_S * fall.rate_hz, _ROUNDING_SHARE * span)
    return _DELAY_PER_SPAN * span / fall.rate_hz if is_round else 0.0


def filter_delay_s(fall: Fall) -> float | None:
    """The delay of the common low-pass filter whose step response fits this fall. None if none fits."""
    tenth, half = fall.crossing(0.1), fall.crossing(0.5)
    if fall.is_abrupt or tenth is None or half is None or half - tenth < 1:
        return None
    span = half - tenth
    numbers = np.arange(max(round(half - 3 * span), 0), min(round(half + 4 * span), len(fall.steady_mpa)))
    numbers = numbers[:: max(len(numbers) // 60, 1)]
    left, times = fall.steady_mpa[numbers] / fall.held_mpa, (numbers - half) / span
    delays = np.geomspace(0.8, 3.5, 50)
    # A first-order filter is left out: its fall is that of a coating, and only the slide tells them apart.
    since = (times - np.linspace(-0.6, 0.3, 31)[:, None]) / delays[:, None, None] + 1
    steps = np.array([np.interp(since, DELAYS, answer) for answer in step_responses()[1:]])
    # What is left in the end is the pulley's inertia, which fades as the slide gathers speed.
    basis = np.stack([steps, steps * times], -1)
    normal = basis.swapaxes(-1, -2) @ basis + np.diag([1e-9, 3.0])
    sizes = np.linalg.solve(normal, basis.swapaxes(-1, -2) @ (1 - left)[:, None])
    misfit = np.sqrt((((basis @ sizes)[..., 0] - (1 - left)) ** 2).mean(-1))
    if misfit.min() > _LIKE_A_FILTER + 1.5 * fall.noise_mpa / fall.held_mpa:
        return None
    return float(delays[np.unravel_index(misfit.argmin(), misfit.shape)[1]]) * span / fall.rate_hz
