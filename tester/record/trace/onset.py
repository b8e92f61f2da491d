"""When a slow fall began. Noise hides its start, so it is found from the shape of what follows."""

import math

import numpy as np

from tester.record.trace.coupling import block_means
from tester.record.trace.responses import fall_shapes
from tester.record.trace.scale import Floats

_BLOCK_S, _BLOCKS_A_DELAY = 0.001, 15
"""Samples are averaged over this long, or longer behind a filter, which hides anything faster."""
_FINEST_S, _ONSETS_A_DELAY = 0.00034, 45
"""Between the onsets that are tried. It is 1 MPa on the fastest ramp."""
_LONGEST_FALL_S = 0.06
"""Of a coating's draw, to the part of the way down at which the samples end."""
_TREND_S = 0.03
"""Of load before the fall. The slide swings, so the trend is a parabola only over a short time."""
_TREND_BLOCKS, _FEWEST_BLOCKS = 4, 8
"""A parabola takes three, and a fall as many again."""
_UNDER_WAY_SHARE, _SLOWEST_START, _START_MARGIN_S = 0.2, 3, 0.008
"""No fall takes longer than so many times its time from that share on, and a margin for a leg that holds."""
_WAVERING_MPA = 1.0
"""The load is no smoother than this even without noise."""
_MISFIT_SHARE = 0.015
_MISFIT_GROWTH = 0.2
"""No shape is exact, and less so the more is lost, as the slide starts to run and the air is dumped."""
_SIZE, _SIZE_UNCERTAINTY = 0.85, 0.15
"""Of a fall, as a share of the load. A pulley holds the rest."""


def onset_before_end(
    stress_mpa: Floats, held_mpa: float, rate_hz: float, noise_mpa: float, delay_s: float
) -> float | None:
    """In samples before the last of these, which must be free of spikes and end part of the way down.

    It is the mean over all shapes and onsets, each weighed by how well it fits with a smooth trend.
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
    expected_mpa, sureness = _SIZE * held_mpa, (_SIZE_UNCERTAINTY * held_mpa) ** -2
    misfit = fallen @ fallen + sureness * expected_mpa**2
    misfit -= (summed(shapes, weights * fallen) + sureness * expected_mpa) ** 2 / (power + sureness)
    misfit = misfit / max(misfit.min() / len(blocks), 1.0) + np.log(power + sureness)
    belief = odds @ np.exp((misfit.min() - misfit) / 2)
    return float(belief @ onsets / belief.sum()) * size / parts + (size - 1) / 2
