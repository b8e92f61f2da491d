"""The likelihood of n and B from breaks on ramps, with the best Weibull of inert strengths for them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from analysis.arrays import Floats, exp, floats, log
from analysis.errors import NoEstimate
from analysis.lifetime.reel_scatter import TYPICAL_SCATTER, ln_prior
from analysis.lifetime.specimens import Specimens
from analysis.strength.ordinary_scatter import TYPICAL_SCATTER as TYPICAL_FLAW_SCATTER

# This far from the data in ln B, one of the formula's two terms is negligible at every rate.
_B_MARGIN = 9.0
_STEEPEST = 1e6
"""The Weibull slope that is used for specimens that do not scatter at all."""
_FRAILTY = np.array([0.04, 0.07, 0.12, 0.21, 0.38, 0.72, 1.5, 3.5, 9.5, 28, 85, 260])
"""Gamma shapes for the reels' flaws. Each scatters about 1.75 times as much as the next."""
_FRAILTY_SCATTER = np.sqrt(special.polygamma(1, _FRAILTY))
"""The standard deviation of ln flaws."""
_MERGED_ABOVE = 500
"""With more breaks than this, near ones are merged. Fewer are quick to fit one by one."""
_STEP_OF_THE_SCATTER = 0.06
"""Breaks that are merged over this share of their scatter lose 0.03 % of its variance."""
_RATE_OVER_STRESS = 15.0
"""A step in ln rate moves ln strength by about a twentieth as much."""
_NO_FIT = "The dynamic fatigue fit did not converge. Check the stresses and the rates."


@dataclass(frozen=True)
class Inert:
    """The best Weibull distribution of inert strength for one n and B. `height` is its log-likelihood."""

    shape: float
    ln_flaws: float
    """ln of the flaws per metre of a typical reel, at the mean ln inert strength of the breaks."""
    height: float
    reel_scatter: float = 0.0


class RampLikelihood:
    """The log-likelihood of a dynamic fatigue test, as a function of ln(n − 2) and ln B."""

    def __init__(
        self,
        ln_stress: Floats,
        ln_rate: Floats,
        gauge_m: Floats,
        specimens: Specimens,
        confounded: float,
        rate_exponent: float = 0.0,
    ) -> None:
        """Prepares the data. `confounded`, from 0 to 2, is how many of n and B rest on comparing reels."""
        broke, length_m, self._rate_exponent = specimens.broke, specimens.count * gauge_m, rate_exponent
        row = _merged_rows(ln_stress, ln_rate, specimens)
        count = np.bincount(row, specimens.count)
        self._stress, self._rate, reel = (
            np.bincount(row, specimens.count * each) / count for each in (ln_stress, ln_rate, specimens.reel)
        )
        self._count, self._length_m = (
            floats(count[: row[broke].max() + 1]),
            floats(np.bincount(row, length_m)),
        )
        self._constant = float(specimens.count[broke] @ (log(gauge_m[broke]) - ln_stress[broke]))
        reels = reel.round().astype(int)
        self._reels = _Reels(reels, self._length_m, self._count, confounded) if specimens.reels > 1 else None

    def b_grid(self) -> Floats:
        """The values of ln B to try.

        They surround those at which the formula's two terms are equal for n = 20.
        """
        balance = 3 * self._stress - self._rate - math.log(21)
        low, high = balance.min() - _B_MARGIN, balance.max() + _B_MARGIN / 3
        return np.linspace(low, high, math.ceil((high - low) / 2))

    def height(self, ln_excess: float, ln_b: float) -> float:
        """The log-likelihood at ln(n − 2) and ln B."""
        return self.weibull(ln_excess, ln_b)[2]

    def weibull(self, ln_excess: float, ln_b: float) -> tuple[float, float, float, float]:
        """The inert shape, the scale for 1 m, the stresses' log-likelihood, and the scatter between reels."""
        n, rows = 2 + math.exp(ln_excess), len(self._count)
        # The ramp formula's second term over its first, in logarithms. See `PowerLaw.inert_strength`.
        steepness = n + 1 - self._rate_exponent
        term = 3 * self._stress - self._rate - ln_b - math.log(steepness)
        growth = np.logaddexp(0.0, term)
        inert = self._stress + growth / (n - 2)
        stretch = np.log1p((steepness / (n - 2) - 1) * np.exp(term[:rows] - growth[:rows]))
        middle = float(np.average(inert[:rows], weights=self._count))
        best = self._pooled(inert - middle)
        if self._reels:
            best = self._reels.fit(inert - middle, best)
        height = self._constant + best.height + float(self._count @ stretch)
        return best.shape, float(exp(middle - best.ln_flaws / best.shape)), height, best.reel_scatter

    def _pooled(self, depth: Floats) -> Inert:
        """Fits one Weibull to all reels by Newton's method. `depth` is ln inert strength less its mean."""
        top, breaks = float(depth.max()), float(self._count.sum())
        shape = 1 / max(top, 1 / _STEEPEST)
        for _ in range(100):
            weights = self._length_m * np.exp(shape * (depth - top))
            weights /= weights.sum()
            mean = weights @ depth
            step = (1 / shape - mean) / (1 / shape**2 + weights @ (depth - mean) ** 2)
            shape = min(max(shape + float(step), shape / 2), _STEEPEST)
            if abs(step) < 1e-7 * shape or shape == _STEEPEST:
                ln_flaws = math.log(breaks / (self._length_m @ np.exp(shape * (depth - top)))) - shape * top
                return Inert(shape, ln_flaws, breaks * (math.log(shape) + ln_flaws - 1))
        raise NoEstimate(_NO_FIT)


def _merged_rows(ln_stress: Floats, ln_rate: Floats, specimens: Specimens) -> NDArray[np.intp]:
    """Gives each specimen a row number, the breaks first. Specimens that nearly coincide share a row.

    A fit then costs little more for many specimens than for a few. Survivors move by under 0.005 % in stress.
    """
    broke = specimens.broke
    steps = np.tile([1e-4, 1e-2], (len(broke), 1))
    steps[broke] = 1e-12
    if broke.sum() > _MERGED_ABOVE:
        at_one_rate = np.unique((4 * ln_rate[broke]).round(), return_inverse=True)[1]
        means = np.bincount(at_one_rate, ln_stress[broke]) / np.bincount(at_one_rate)
        step = max(_STEP_OF_THE_SCATTER * float(np.std(ln_stress[broke] - means[at_one_rate])), 1e-12)
        steps[broke] = step, min(_RATE_OVER_STRESS * step, 0.1)
    cells = (np.column_stack([ln_stress, ln_rate]) / steps).round()
    return np.unique(np.column_stack([~broke, specimens.reel, cells]), axis=0, return_inverse=True)[1].ravel()


class _Reels:
    """The scatter between reels. Each reel's flaws are the common Weibull's times a gamma variable.

    Every array has a row for each shape of that variable. The breaks' depths average zero.
    """

    def __init__(self, reel: NDArray[np.int_], length_m: Floats, count: Floats, confounded: float) -> None:
        self._order = np.argsort(reel, kind="stable")
        self._reel, self._length_m = reel[self._order], length_m[self._order]
        self._starts = np.flatnonzero(np.diff(self._reel, prepend=-1))
        self._fitted = min(1 + confounded, len(self._starts))
        self._breaks, frailty = float(count.sum()), _FRAILTY[:, None]
        self._weight = frailty + np.bincount(reel[: len(count)], count, len(self._starts))
        self._constant = (special.gammaln(self._weight) - special.gammaln(frailty)).sum(axis=1)

    def fit(self, depth: Floats, pooled: Inert) -> Inert:
        """Fits the Weibull with scatter between reels, by Newton's method.

        A step is halved until it gains.
        """
        depth = depth[self._order]
        top = np.maximum.reduceat(depth, self._starts)
        below_top = depth - top[self._reel]
        at = np.stack([pooled.ln_flaws - np.log(_FRAILTY), np.full(len(_FRAILTY), pooled.shape)])
        height, step, gain, sharpness = self._slopes(at, below_top, top)
        for _ in range(200):
            if np.all((gain < 1e-4) | (at[1] >= _STEEPEST)):
                break
            trial = self._slopes(at + step, below_top, top)
            better = trial[0] >= height
            at = np.where(better, at + step, at)
            height, step, gain, sharpness = (
                np.where(better, new, old)
                for new, old in zip(trial, (height, step / 2, gain / 2, sharpness), strict=True)
            )
        else:
            raise NoEstimate(_NO_FIT)
        level, shape = at
        typical = np.hypot(shape * TYPICAL_SCATTER, TYPICAL_FLAW_SCATTER)
        # Restricted likelihood: each figure that is fitted to the reels makes them seem to scatter less.
        heights = self._constant + height + gain - self._fitted * log(sharpness) / 2
        heights += ln_prior(_FRAILTY_SCATTER, typical)
        weights = np.exp(heights - heights.max())
        total, weights = heights.max() + math.log(weights.sum()), weights / weights.sum()
        ln_flaws = level + special.digamma(_FRAILTY)
        scatter = weights @ (_FRAILTY_SCATTER / shape)
        return Inert(float(weights @ shape), float(weights @ ln_flaws), float(total), float(scatter))

    def _slopes(self, at: Floats, below_top: Floats, top: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The height, Newton's step, the gain that it promises, and the curvature along the level."""
        level, shape = at
        terms = self._length_m * np.exp(shape[:, None] * below_top)
        total, first, second = (
            np.add.reduceat(terms * factor, self._starts, axis=1) for factor in (1, below_top, below_top**2)
        )
        mean, variance = top + first / total, second / total - (first / total) ** 2
        ln_odds = level[:, None] + shape[:, None] * top + np.log(total)
        height = self._breaks * (np.log(shape) + level) - (self._weight * np.logaddexp(0, ln_odds)).sum(1)
        expected = self._weight * special.expit(ln_odds)
        spread = expected * special.expit(-ln_odds) + 1e-9
        sharpness = spread.sum(1)
        centre = (spread * mean).sum(1) / sharpness
        by_level = self._breaks - expected.sum(1)
        by_shape = self._breaks / shape - (expected * mean).sum(1) - centre * by_level
        stiffness = (expected * variance + spread * (mean - centre[:, None]) ** 2).sum(1)
        in_shape = by_shape / (self._breaks / shape**2 + stiffness)
        step = np.stack([by_level / sharpness - centre * in_shape, in_shape])
        gain = (by_level**2 / sharpness + by_shape * in_shape) / 2
        # Where the function is nearly flat, a whole step would land far beyond the top.
        reach = np.maximum(np.abs(by_level / sharpness) / 4, np.maximum(-2 * in_shape / shape, 1))
        return height, floats(step / reach), gain, sharpness
