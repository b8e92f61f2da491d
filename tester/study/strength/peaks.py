"""The peak that each test was set to. A rig may change it with the hours, so one reel can hold several."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats
from tester.record.entries import Outcome
from tester.record.result_columns import Batch, Results

_ONE_PEAK = 1.05
"""Passes within this ratio of the next were set to one peak."""
_PASSES_SMOOTHED = 9
"""The passes in the median filter. It hides the two or three pulses that approach a new peak."""


def peak_of_each_batch(results: Results) -> Floats:
    """Each batch's peak as it was set, or else the highest stress that it reached."""
    peaks_mpa = np.array([batch.peak_mpa or 0.0 for batch in results.batches])
    if not peaks_mpa.all():
        unstated = (peaks_mpa == 0)[results.batch]
        np.fmax.at(peaks_mpa, results.batch[unstated], results.stress_mpa[unstated])
    return peaks_mpa


def by_peak(results: Results) -> Results:
    """Splits a batch that records no peak, if its passes show several peaks along the reel."""
    batches, batch_of_row = list(results.batches), results.batch
    unstated = np.array([batch.peak_mpa is None for batch in batches], dtype=bool)
    if not unstated.any():
        return results
    rows = np.flatnonzero(unstated[batch_of_row] & np.isfinite(results.position_m) & (results.count == 1))
    rows = rows[np.lexsort((results.position_m[rows], batch_of_row[rows]))]
    passed = results.having(Outcome.PASS) & (results.stress_mpa > 0)
    batch_of_row = batch_of_row.copy()
    for part in np.split(rows, np.flatnonzero(np.diff(batch_of_row[rows])) + 1):
        peaks_mpa, level = _levels(results.stress_mpa[part], passed[part])
        if len(peaks_mpa) > 1:
            whole = batches[batch_of_row[part[0]]]
            batch_of_row[part] = len(batches) + level
            batches += [replace(whole, peak_mpa=round(peak_mpa)) for peak_mpa in peaks_mpa.tolist()]
    return replace(results, batches=tuple(batches), batch=batch_of_row)


def _levels(stress_mpa: Floats, passed: NDArray[np.bool_]) -> tuple[Floats, NDArray[np.intp]]:
    """The peaks, rising, and which of them each test had. A break had that of the pass before it."""
    passes_mpa = stress_mpa[passed]
    if len(passes_mpa) < 2 * _PASSES_SMOOTHED or passes_mpa.max() < _ONE_PEAK * passes_mpa.min():
        return np.empty(0), np.empty(0, np.intp)
    from scipy.ndimage import median_filter

    smooth_mpa = median_filter(passes_mpa, _PASSES_SMOOTHED, mode="mirror")
    rising = np.sort(smooth_mpa)
    groups = np.split(rising, np.flatnonzero(rising[1:] > _ONE_PEAK * rising[:-1]) + 1)
    groups = [group for group in groups if len(group) >= _PASSES_SMOOTHED] or [rising]
    peaks_mpa = np.array([np.median(group) for group in groups])
    of_pass = np.searchsorted(np.sqrt(peaks_mpa[1:] * peaks_mpa[:-1]), smooth_mpa)
    level = of_pass[np.maximum(np.cumsum(passed) - 1, 0)]
    at_least = np.searchsorted(_ONE_PEAK * peaks_mpa[:-1], np.nan_to_num(stress_mpa))
    return peaks_mpa, np.maximum(level, at_least)


def highest_peak_mpa(batches: list[Batch]) -> float | None:
    """The highest peak that was set. None unless every batch records its peak."""
    peaks_mpa = [batch.peak_mpa or 0.0 for batch in batches]
    return max(peaks_mpa) if all(peaks_mpa) else None


def strata(results: Results) -> NDArray[np.int32]:
    """Numbers the batches by reel and peak. Tests with the same number are equally likely to break."""
    places: dict[tuple[str, float | None], int] = {}
    keys = ((batch.reel, batch.peak_mpa) for batch in results.batches)
    return np.array([places.setdefault(key, len(places)) for key in keys], np.int32)
