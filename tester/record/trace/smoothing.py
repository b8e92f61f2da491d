"""Running means and medians, and other small statistics of a signal."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tester.record.trace.scale import Floats

_MEDIAN_REACH_S = 0.001
"""Electrical spikes are shorter than this, or than three samples. Whatever the fiber does takes longer."""
_MAD_PER_SIGMA = 0.6745


def running_mean(values: Floats, width: int) -> Floats:
    """Element i is the mean of the `width` values that begin at i."""
    total = np.zeros(len(values) + 1)
    values.cumsum(out=total[1:])
    return (total[width:] - total[:-width]) / width


def median_reach(rate_hz: float) -> int:
    """How many samples the running median takes on each side."""
    return max(round(_MEDIAN_REACH_S * rate_hz), 2)


def running_median(values: Floats, rate_hz: float) -> Floats:
    """The running median.

    It keeps a ramp or a step unchanged, and removes a spike. Its ends are held level.
    """
    reach = median_reach(rate_hz)
    if len(values) <= 2 * reach:
        return np.full(len(values), np.median(values) if len(values) else 0.0)
    medians = np.empty(len(values))
    if reach == 2:
        medians[2:-2] = _median_of_five(values)
    else:
        medians[reach:-reach] = np.sort(sliding_window_view(values, 2 * reach + 1))[:, reach]
    medians[:reach], medians[-reach:] = medians[reach], medians[-reach - 1]
    return medians


def _median_of_five(values: Floats) -> Floats:
    """The running median of five, without sorting: the median of the fifth value and the middle two of the
    others.
    """
    low, high = np.minimum(values[:-1], values[1:]), np.maximum(values[:-1], values[1:])
    one, other, fifth = np.maximum(low[:-3], low[2:-1]), np.minimum(high[:-3], high[2:-1]), values[4:]
    median: Floats = np.maximum(np.minimum(one, other), np.minimum(np.maximum(one, other), fifth))
    return median


def robust_sigma(deviations: Floats) -> float:
    """The standard deviation of values around zero, unaffected by a few outliers."""
    if not len(deviations):
        return 0.0
    middle = len(deviations) // 2
    sizes = np.abs(deviations)
    sizes.partition(middle)
    return float(sizes[middle]) / _MAD_PER_SIGMA


def slope_per_sample(values: Floats) -> float:
    """The least-squares slope of evenly spaced values."""
    count = len(values)
    moment = np.einsum("i,i", np.arange(count) - (count - 1) / 2, values)
    return float(moment) * 12 / (count**3 - count)
