"""Finds when a slow fall began. Noise hides its start, so it is found from the shape of what follows."""

import math

import numpy as np

from tester.record.trace.coupling import block_means
from tester.record.trace.responses import fall_shapes
from tester.record.trace.scale import Floats

_BLOCK_S, _BLOCKS_A_DELAY = 0.001, 15
"""Samples are averaged over this long, or longer behind a filter, which hides anything faster."""
_FINEST_S, _ONSETS_A_DELAY = 0.00034, 45
"""The spacing of the onsets that are tried. It is 1 MPa on the fastest ramp."""
_LONGEST_FALL_S = 0.06
"""The longest that a stretching coating takes to fall as far as the samples go."""
_TREND_S = 0.03
"""How much load before the fall gives the trend. The slide swings, so a parabola fits only a short time."""
_TREND_BLOCKS, _FEWEST_BLOCKS = 4, 8
"""The fewest blocks for the trend, and in all. A parabola needs three, and a fall as many again."""
_UNDER_WAY_SHARE, _SLOWEST_START, _START_MARGIN_S = 0.2, 3, 0.008
"""A whole fall takes at most `_SLOWEST_START` times its part after this share, plus a margin for a leg that
breaks later.
"""
_WAVERING_MPA = 1.0
"""The load varies by this much even without noise."""
_MISFIT_SHARE = 0.015
_MISFIT_GROWTH = 0.2
"""The allowed misfit grows with the load that is lost, since the slide starts to run and the air is dumped.
"""
_SIZE, _SIZE_UNCERTAINTY = 0.85, 0.15
"""The expected size of a fall as a share of the load, and its uncertainty. A pulley holds the rest."""


def onset_before_end(
    stress_mpa: Floats, held_mpa: float, rate_hz: float, noise_mpa: float, delay_s: float
) -> float | None:
    """How many samples before the last one the fall began. None if there are too few.

    The samples must have no spikes, and end part of the way down. The result is the mean over all shapes and
    onsets, each weighted by how well it fits together with a smooth trend.
    """
    size = max(round(max(_BLOCK_S, delay_s / _BLOCKS_A_DELAY) * rate_hz), 1)
    block_s = size / rate_hz
    parts = math.ceil(block_s / max(_FINEST_S, delay_s / _ONSETS_A_DELAY))
    reach = math.ceil((_LONGEST_FALL_S + 2 * delay_s) / block_s)
    blocks = block_means(stress_mpa[::-1], size)[: reach + math.ceil(_TREND_S / block_s)]
    if len(blocks) < _FEWEST_BLOCKS:
        return None
    lost_mpa = np.maximum.accumulate(blocks[::-1])[::-1] - blocks
    under_way = int((lost_mpa > _UNDER_WAY_SHARE * lost_mpa[0]).argmin())
    latest = _SLOWEST_START * under_way + round(_START_MARGIN_S / block_s) + 2
    kept = latest + math.ceil(_TREND_S / block_s)
    blocks, lost_mpa = blocks[:kept], lost_mpa[:kept]
    misfit_mpa = lost_mpa * (_MISFIT_SHARE + _MISFIT_GROWTH * lost_mpa / held_mpa)
    weights = 1 / np.sqrt(noise_mpa**2 / size + _WAVERING_MPA**2 + misfit_mpa**2)
    trend = np.linalg.qr(np.vander(np.linspace(0, 1, len(blocks)), 3) * weights[:, None])[0]
    fallen = -blocks * weights
    fallen -= trend @ (trend.T @ fallen)

    shapes, odds = fall_shapes(delay_s, block_s / parts, reach * parts)
    onsets = np.arange(1, min(reach, len(blocks) - _TREND_BLOCKS, latest) * parts)
    since = onsets - parts * np.arange(len(blocks))[:, None]
    block, onset = np.nonzero(since >= 0)

    def summed(table: Floats, by_block: Floats) -> Floats:
        """For every shape and onset, the sum over the blocks of the shape's value times the block's."""
        laid = np.zeros((table.shape[1], len(onsets)))
        laid[since[block, onset], onset] = by_block[block]
        return table @ laid

    power = summed(shapes**2, weights**2) - sum(summed(shapes, weights * each) ** 2 for each in trend.T)
    expected_mpa, precision = _SIZE * held_mpa, (_SIZE_UNCERTAINTY * held_mpa) ** -2
    misfit = fallen @ fallen + precision * expected_mpa**2
    misfit -= (summed(shapes, weights * fallen) + precision * expected_mpa) ** 2 / (power + precision)
    misfit = misfit / max(misfit.min() / len(blocks), 1.0) + np.log(power + precision)
    posterior = odds @ np.exp((misfit.min() - misfit) / 2)
    return float(posterior @ onsets / posterior.sum()) * size / parts + (size - 1) / 2
