"""Recognises one specimen's force curve, whose rows would otherwise be read as specimens.

A curve climbs without a jump from near zero. So does a sorted list of scattered strengths, and therefore one
more sign is needed, which such a list lacks.
"""

from collections.abc import Sequence

import numpy as np

from analysis.arrays import Floats
from tester.errors import BadInput
from tester.record.files.column import Column
from tester.record.files.unit_names import Measure

_FEWEST_POINTS = 7
_SMOOTH = 0.6
"""The mean step over the mean distance from the median: 4/n on a ramp of n points, 1.4 among specimens."""
_LARGEST_JUMP = 0.35
# Shares of the peak.
_PRELOAD, _NEAR_ZERO, _AT_ZERO = 0.6, 0.25, 0.03
_EVEN = 0.15
"""The most by which a step typically differs from the one before. In a sorted sample it is about 1."""
_POINTS_TO_SHOW_NOISE = 50


def refuse_curve(column: Column, others: Sequence[Column]) -> None:
    """Raises BadInput if the column is a force curve. `others` may hold its time or travel."""
    known = ~np.isnan(column.values)
    values = column.values[known]
    if len(values) < _FEWEST_POINTS:
        return
    # A machine may count compression as negative.
    values = values if values.max() >= -values.min() else -values
    peak = int(values.argmax())
    rise = values[: peak + 1]
    if len(rise) < _FEWEST_POINTS or values[0] > _PRELOAD * values[peak]:
        return
    steps = np.diff(rise)
    roughness = np.abs(steps).mean() / np.abs(rise - np.median(rise)).mean()
    if roughness > _SMOOTH or steps.max() > _LARGEST_JUMP * np.ptp(rise):
        return
    start = rise[:3].min() / values[peak]
    axes = [(each, each.values[known][: peak + 1]) for each in others if each.is_numeric]
    axes = [(each, axis) for each, axis in axes if _may_be_an_axis(each, axis)]
    falls_to_nothing = peak + 1 < len(values) and values[-1] < _NEAR_ZERO * values[peak]
    is_noisy = len(rise) >= _POINTS_TO_SHOW_NOISE and roughness < _SMOOTH / 2 and np.mean(steps < 0) > 0.05
    is_straight = np.abs(rise - np.linspace(rise[0], rise[-1], len(rise))).max() < 0.05 * np.ptp(rise)
    is_a_record = not _is_sorted_sample(rise) and (
        any(_is_even(axis) for _, axis in axes)
        or (start < _NEAR_ZERO / 2 and (is_noisy or (is_straight and _is_even(rise))))
        or (start < _AT_ZERO and bool(axes))
    )
    if is_a_record or (start < _NEAR_ZERO and falls_to_nothing):
        lead = f"{column.source}: {column} climbs smoothly over {len(rise):,} rows to {values[peak]:g}."
        raise BadInput(
            f"{lead} That is one specimen's force curve. Give a table with a row for each specimen."
        )


def _is_sorted_sample(values: Floats) -> bool:
    """Whether it never falls, and has some gaps that are far wider than the rest and than its last digit."""
    steps = np.diff(values)
    # Each lot may be sorted by itself.
    steps = steps[steps > -np.ptp(values) / 2]
    if steps.min() < 0:
        return False
    is_ragged = steps.max() > 2 * steps.mean() and not _is_even(values)
    return bool((is_ragged or steps.max() > 10 * steps.mean()) and steps.max() > 2.5 * steps[steps > 0].min())


def _may_be_an_axis(column: Column, values: Floats) -> bool:
    """Whether it may be time, travel or strain, and not a rank or a probability beside sorted strengths."""
    if np.isnan(values).any() or values[-1] <= values[0] or np.mean(np.diff(values) < 0) > 0.3:
        return False
    if column.stated_unit and column.stated_unit.measure in (Measure.TIME, Measure.LENGTH):
        return True
    step = (values[-1] - values[0]) / (len(values) - 1)
    is_rank = not np.any(values % 1) and not column.stated_unit
    is_probability = any(abs(step * len(column) / whole - 1) < 0.15 for whole in (1, 100))
    return _is_even(values) and not is_rank and not is_probability


def _is_even(values: Floats) -> bool:
    steps = np.diff(values)
    return bool(np.median(np.abs(np.diff(steps))) < _EVEN * np.median(steps))
