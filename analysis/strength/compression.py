"""Replaces millions of stresses by a few hundred weighted nodes that give the same likelihood."""

import numpy as np

from analysis.arrays import Floats

_EXACT_UP_TO = 1000
_BIN_GROWTH = 0.02
_FINEST_DEPTH = 1e-4
# A block's temporaries stay in the processor's cache.
_BLOCK = 1 << 16


def compress(stress_mpa: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Returns rising stresses and their weights, which keep Σ weight·σ^m to within 1e-7 for any m up to 1e4.

    Bins in depth = ln(top/σ) widen in step with the depth, because a term that changes fast with depth has
    also died away there. Each bin becomes the two-point Gauss rule that keeps its first three moments.
    """
    if len(stress_mpa) <= _EXACT_UP_TO:
        distinct, where = np.unique(stress_mpa, return_inverse=True)
        return distinct, np.bincount(where, weight, len(distinct)).astype(np.float64)
    log_top = np.log(stress_mpa.max())
    bins = int(np.log1p((log_top - np.log(stress_mpa.min())) / _FINEST_DEPTH) / _BIN_GROWTH) + 2
    edges = _FINEST_DEPTH * np.expm1(_BIN_GROWTH * np.arange(bins + 1))
    moments = np.zeros((4, bins))
    for start in range(0, len(stress_mpa), _BLOCK):
        depth = log_top - np.log(stress_mpa[start : start + _BLOCK])
        index = (np.log(1 + depth / _FINEST_DEPTH) / _BIN_GROWTH).astype(np.intp)
        depth -= edges[index]
        term = weight[start : start + _BLOCK].copy()
        for moment in moments:
            moment += np.bincount(index, term, bins)
            term *= depth
    used = moments[0] > 0
    offsets, weights = _gauss_pairs(moments[:, used], np.diff(edges)[used])
    nodes = np.exp(log_top - (edges[:-1][used] + offsets)).ravel()
    order = np.argsort(nodes)
    return nodes[order], weights.ravel()[order]


def _gauss_pairs(moments: Floats, width: Floats) -> tuple[Floats, Floats]:
    total = moments[0]
    mean, second, third = moments[1:] / total
    variance = second - mean**2
    # Below this, the variance of a bin of equal values is rounding error.
    spread = variance > 1e-9 * width**2
    variance = np.where(spread, variance, 1.0)
    lean = np.where(spread, (third - 3 * mean * variance - mean**3) / (2 * variance), 0.0)
    reach = np.sqrt(variance + lean**2)
    sides = np.array([[-1.0], [1.0]])
    offsets = mean + np.where(spread, lean + sides * reach, 0.0)
    return np.clip(offsets, 0.0, width), total * (1 - sides * lean / reach) / 2
