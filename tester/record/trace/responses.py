"""The step responses of the common low-pass filters, and the shapes that a break can have behind them."""

from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import Polynomial

from tester.record.trace.scale import Floats

DELAYS = np.linspace(0, 8, 801)
"""Time, in units of a filter's delay."""
_CELLS_HZ = {65.0: 0.1, 120.0: 0.3, 300.0: 0.6}
"""The ringing frequencies of load cells, each with its probability. `_LEG_GAPS_S` has the same form."""
_CELL_DAMPING = 0.1
_LEG_GAPS_S = {0.0: 0.55, 0.002: 0.15, 0.004: 0.2, 0.0065: 0.1}
_DRAWS_S = (0.006, 0.01, 0.015, 0.022, 0.033, 0.05, 0.075, 0.11)
_FADES_S = (0.005, 0.008, 0.012, 0.017, 0.023, 0.031, 0.042)
_PARTLY_HELD = 0.3
_FILTER_ODDS = (0.2, 0.4, 0.05, 0.1, 0.1, 0.075, 0.075)
"""The probability of each filter of `step_responses`. Most amplifiers have one or two poles."""


@cache
def step_responses() -> Floats:
    """The step responses at `DELAYS` of Butterworth filters of order 1 to 4, Bessel of order 2 and 4, and
    sinc³.
    """
    butterworth = [np.exp(1j * np.pi * (2 * np.arange(n) + n + 1) / (2 * n)) for n in (1, 2, 3, 4)]
    bessel = [Polynomial(terms).roots() for terms in ([3, 3, 1], [105, 105, 45, 10, 1])]
    answers = []
    for poles in (*butterworth, *bessel):
        poles = poles * -(1 / poles).sum().real
        residues = [np.prod(-poles) / (pole * np.prod(pole - poles[poles != pole])) for pole in poles]
        answers.append(1 + (np.array(residues) @ np.exp(np.outer(poles, DELAYS))).real)
    boxes = np.minimum(1.5 * DELAYS, 3)
    sinc3 = (boxes**3 - 3 * np.maximum(boxes - 1, 0) ** 3 + 3 * np.maximum(boxes - 2, 0) ** 3) / 6
    return np.array([*answers, sinc3])


@lru_cache(maxsize=2)
def fall_shapes(delay_s: float, step_s: float, count: int) -> tuple[Floats, Floats]:
    """The share of the load lost at `count` times after a break, a row for each possible rig; and their
    probabilities.

    The rows are all combinations of how the fiber lets go, the time between its two legs, the cell, and a
    filter of this delay.
    """
    times_s = np.arange(count) * step_s
    draws = [np.minimum(times_s / draw_s, 1) for draw_s in _DRAWS_S]
    fades = [-np.expm1(-times_s / fade_s) for fade_s in _FADES_S]
    releases = [np.ones(count), *draws, *fades, *(1 - _PARTLY_HELD * (1 - draw) for draw in draws[1::2])]
    legs = [(1 + np.clip((times_s - gap_s) / step_s + 1, 0, 1)) / 2 for gap_s in _LEG_GAPS_S]
    edges_s = times_s + step_s / 2
    cells = [_cell_response(2 * np.pi * ring_hz * edges_s) for ring_hz in _CELLS_HZ]
    filters = [np.interp(edges_s / delay_s, DELAYS, each) for each in step_responses()] if delay_s else None
    shapes = np.array(releases)
    for answers in filter(None, (legs, cells, filters)):
        kernels = np.fft.rfft(np.diff(answers, prepend=0), 2 * count)
        combined = np.fft.rfft(shapes, 2 * count)[:, None] * kernels
        shapes = np.fft.irfft(combined.reshape(-1, count + 1))[:, :count]
    odds = np.ones(len(releases))
    for each in (_LEG_GAPS_S.values(), _CELLS_HZ.values(), _FILTER_ODDS if filters else [1.0]):
        odds = np.outer(odds, list(each)).ravel()
    return np.ascontiguousarray(shapes), odds


def _cell_response(radians: Floats) -> Floats:
    answer: Floats = 1 - np.exp(-_CELL_DAMPING * radians) * (
        np.cos(radians) + _CELL_DAMPING * np.sin(radians)
    )
    return answer
