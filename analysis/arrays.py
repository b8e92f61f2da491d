"""The array types that the analysis passes around, and the checks on its arguments."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.errors import InvalidInput

Floats = NDArray[np.float64]
Bounds = tuple[float, float]

_TABLE_CELLS = 1 << 20
_BLOCK = 1 << 15
"""Rows that are worked on at once. So few keep the temporary arrays in the processor's cache."""


def floats(values: ArrayLike) -> Floats:
    """The values as an array of floats. It is not copied if it is one already."""
    return np.asarray(values, dtype=np.float64)


def log(values: ArrayLike) -> Floats:
    """The natural logarithm. It is −∞ at zero and below, with no warning."""
    with np.errstate(divide="ignore"):
        return floats(np.log(np.maximum(values, 0.0)))


def exp(values: ArrayLike) -> Floats:
    """The exponential. It is ∞ where it overflows, with no warning."""
    with np.errstate(over="ignore"):
        return floats(np.exp(values))


def sums_by(index: NDArray[np.integer], values: ArrayLike, size: int) -> Floats:
    """Sums the values for each index, as `np.bincount` does.

    It is many times faster where long runs of rows share an index, as the rows of one reel do.
    """
    if not len(index):
        return np.zeros(size)
    starts = np.append(0, np.flatnonzero(index[1:] != index[:-1]) + 1)
    if np.ndim(values):
        sums = np.add.reduceat(np.asarray(values), starts, dtype=np.float64)
    else:
        sums = floats(values) * np.diff(starts, append=len(index))
    return floats(np.bincount(index[starts], sums, size))


def steps_reached(steps: Floats, values: Floats) -> NDArray[np.int32]:
    """Counts how many of the rising `steps` lie at or below each value.

    For millions of values, a look-up table replaces most of the binary search.
    """
    if len(values) < _TABLE_CELLS or len(steps) < 2 or steps[0] == steps[-1]:
        return np.searchsorted(steps, values, side="right").astype(np.int32)

    def cells(of: Floats) -> NDArray[np.intp]:
        scaled: Floats = (of - steps[0]) * (_TABLE_CELLS / (steps[-1] - steps[0]))
        np.clip(scaled + 1, 0, _TABLE_CELLS + 2, out=scaled)
        return scaled.astype(np.intp)

    held = np.bincount(cells(steps), minlength=_TABLE_CELLS + 3)
    table = np.where(held, -1, held.cumsum()).astype(np.int32)
    reached = np.empty(len(values), np.int32)
    for start in range(0, len(values), _BLOCK):
        block = values[start : start + _BLOCK]
        found = table[cells(block)]
        beside_a_step = np.flatnonzero(found < 0)
        found[beside_a_step] = np.searchsorted(steps, block[beside_a_step], side="right")
        reached[start : start + _BLOCK] = found
    return reached


def require_positive(**values: float) -> None:
    """Raises `InvalidInput`, with the argument's name, unless each value is finite and above zero."""
    for name, value in values.items():
        if not (math.isfinite(value) and value > 0):
            raise InvalidInput(f"{name} must be above zero, not {value:g}.")


def require_probability(**values: float) -> None:
    """Raises `InvalidInput`, with the argument's name, unless each value lies between 0 and 1."""
    for name, value in values.items():
        if not 0 < value < 1:
            raise InvalidInput(f"{name} must lie between 0 and 1, not {value:g}.")


def bisect(is_past: Callable[[Floats], NDArray[np.bool_] | bool], low: ArrayLike, high: ArrayLike) -> Floats:
    """Finds where `is_past` turns true between `low` and `high`, for each element, by bisection."""
    below, above = np.asarray(low, dtype=float), np.asarray(high, dtype=float)
    for _ in range(56):
        middle = (below + above) / 2
        past = is_past(middle)
        below, above = np.where(past, below, middle), np.where(past, middle, above)
    return floats((below + above) / 2)
