"""Whether the flaw rate has been rising from lot to lot, beyond the lots' ordinary scatter."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from analysis.arrays import Floats, floats
from analysis.strength.ordinary_scatter import LN_SCATTER_PRIOR, SCATTER, ln_likelihood

FEWEST_LOTS = 5
"""The lots that a trend needs. With fewer, one bad lot looks like a trend."""
_STEPS = 12
"""The steps of Fisher's scoring. It converges in about five."""
_LARGEST_STEP = 1.0
"""The largest step in a logarithm. It keeps the fit finite where the first lots have no break."""


@dataclass(frozen=True)
class Decline:
    """A trend in the flaw rate from lot to lot."""

    p_value: float
    """The one-sided p-value against a flaw rate that does not rise."""
    per_lot: float
    """The ratio of each lot's flaw rate to the one before."""
    fitted: Floats
    """Each lot's breaks per exposure, by the trend."""


def decline(breaks: Floats, exposed: Floats, rising_lots: int) -> Decline:
    """Tests whether the flaw rate rises over the last `rising_lots`. The lots are in the order of testing.

    The model is a level rate that then rises by one ratio with each lot, with negative binomial counts. It is
    fitted at each scatter on the grid of `ordinary_scatter`. The one-sided p-values are then averaged, with
    weights from the prior and from each fit (Laplace's method).
    """
    since = np.maximum(np.arange(len(breaks)) - max(len(breaks) - rising_lots, 0), 0.0)
    level = np.ones((len(breaks), 1))
    _, flat, _ = _fit(breaks, exposed, level)
    terms, rising, ln_information = _fit(breaks, exposed, np.column_stack([level, since / since.max()]))
    z = np.sign(terms[:, 1]) * np.sqrt(2 * np.maximum(rising - flat, 0.0))
    ln_weight = LN_SCATTER_PRIOR[:, 0] + rising - ln_information / 2
    weight = np.exp(ln_weight - ln_weight.max())
    weight /= weight.sum()
    start, slope = weight @ terms[:, 0], weight @ terms[:, 1] / since.max()
    return Decline(float(weight @ ndtr(-z)), float(np.exp(slope)), floats(np.exp(start + slope * since)))


def _fit(breaks: Floats, exposed: Floats, design: Floats) -> tuple[Floats, Floats, Floats]:
    """At each scatter: the terms of the log rate, their log-likelihood, and the log of their information."""
    terms = np.zeros((len(SCATTER), design.shape[1]))
    terms[:, 0] = np.log(breaks.sum() / exposed.sum())
    for _ in range(_STEPS):
        expected = exposed * np.exp(terms @ design.T)
        share = 1 / (1 + SCATTER**2 * expected)
        information = np.einsum("sl,li,lj->sij", share * expected, design, design)
        step = np.linalg.solve(information, ((share * (breaks - expected)) @ design)[..., None])[..., 0]
        terms += step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LARGEST_STEP, 1.0)
    expected = exposed * np.exp(terms @ design.T)
    return terms, ln_likelihood(breaks, expected).sum(axis=1), np.linalg.slogdet(information)[1]
