"""Fits a straight line to scattered points. A censored point is known only to lie above its value."""

import math
from dataclasses import astuple, dataclass, replace

import numpy as np
from scipy import special

from analysis.arrays import Floats
from analysis.errors import NoEstimate
from analysis.lifetime.reel_scatter import ln_prior
from analysis.lifetime.specimens import Specimens

# Points that lie exactly on a line would have an infinite likelihood.
_LEAST_SCATTER = 1e-7
_LN_ROOT_TAU = math.log(math.tau) / 2
_GUMBEL_SD = math.pi / math.sqrt(6)
_REEL_SCATTERS = np.geomspace(0.02, 20, 15)
"""The scatters between reels that are tried, as multiples of the typical one."""


@dataclass(frozen=True)
class CensoredLine:
    """A fitted line, y = level + slope·(x − centre). At the centre, level and slope are uncorrelated."""

    centre: float
    level: float
    level_error: float
    slope: float
    slope_error: float
    scatter: float
    log_likelihood: float
    reel_scatter: float = 0.0
    """The standard deviation of the reels' own levels. `scatter` is that within a reel."""

    def at(self, x: Floats) -> Floats:
        return self.level + self.slope * (x - self.centre)

    def error_at(self, x: Floats) -> Floats:
        """The standard error of the line at x (Bubel and Matthewson 1991, Eq. 17)."""
        return np.hypot(self.slope_error * (x - self.centre), self.level_error)


def fit_line(
    x: Floats, y: Floats, specimens: Specimens, typical_reel_scatter: float = 0.0, *, weibull: bool = False
) -> CensoredLine:
    """Fits the line by maximum likelihood. If all specimens broke, its variances equal those of least
    squares.

    With a `typical_reel_scatter` in y, each reel has a level of its own, drawn from a normal distribution.
    With `weibull`, y scatters about its median as the logarithm of a Weibull variable does.
    """
    x_mean, x_unit = specimens.mean_of_breaks(x), float(np.ptp(x))
    across = (x - x_mean) / x_unit
    start = np.array([specimens.mean_of_breaks(y), specimens.mean_of_breaks(across * y)])
    start[1] /= specimens.mean_of_breaks(across**2)
    residual = y - start[0] - start[1] * across
    misfit = np.where(specimens.broke, residual, np.maximum(residual, 0))
    y_unit = math.hypot(math.sqrt(specimens.count @ misfit**2 / specimens.breaks), _LEAST_SCATTER)

    rows = np.column_stack([-np.ones_like(x), -across, residual / y_unit])
    points = _Likelihood(rows, specimens, (_LEAST_SCATTER / y_unit) ** 2, weibull)
    top = _over_reels(points, typical_reel_scatter / y_unit) if typical_reel_scatter else _BestLine.of(points)
    small_sample = specimens.breaks / (specimens.breaks - 2)
    scatter, shift, covariance = y_unit * top.scatter, top.shift, small_sample * y_unit**2 * top.covariance
    level, slope = start + y_unit * shift
    centre = -covariance[0, 1] / covariance[1, 1]
    return CensoredLine(
        centre=float(x_mean + x_unit * centre),
        level=float(level + slope * centre),
        level_error=math.sqrt(covariance[0, 0] + centre * covariance[0, 1]),
        slope=float(slope / x_unit),
        slope_error=math.sqrt(covariance[1, 1]) / x_unit,
        scatter=float(scatter * math.sqrt(small_sample)) * (_GUMBEL_SD if weibull else 1.0),
        log_likelihood=top.height - specimens.breaks * math.log(y_unit),
        reel_scatter=y_unit * top.reel_scatter,
    )


@dataclass(frozen=True)
class _Likelihood:
    """The log-likelihood of a line. It is concave in θ = (level, slope, 1)/scatter (Olsen 1978)."""

    rows: Floats
    specimens: Specimens
    least_variance: float
    weibull: bool
    reel_ratio: float = math.inf
    """The scatter between reels over that within them. Each reel's level follows in θ."""

    def height(self, theta: Floats) -> float:
        if theta[2] <= 0:
            return -math.inf
        z = self.rows @ theta
        if self.weibull:
            ln_survival = -_cumulative_hazard(z)
            density = z + math.log(math.log(2)) + ln_survival
        else:
            density, ln_survival = -(z**2) / 2 - _LN_ROOT_TAU, special.log_ndtr(-z)
        density += math.log(theta[2]) - self.least_variance * theta[2] ** 2 / 2
        of_points = self.specimens.count @ np.where(self.specimens.broke, density, ln_survival)
        return float(of_points - theta[3:] @ theta[3:] / self.reel_ratio**2 / 2)

    def gradient_and_information(self, theta: Floats) -> tuple[Floats, Floats]:
        broke, count, breaks = self.specimens.broke, self.specimens.count, self.specimens.breaks
        z = self.rows @ theta
        if self.weibull:
            curvature = _cumulative_hazard(z)
            pull = curvature - broke
        else:
            hazard = math.sqrt(2 / math.pi) / special.erfcx(z / math.sqrt(2))
            pull, curvature = np.where(broke, z, hazard), np.where(broke, 1, hazard * (hazard - z))
        gradient = -self.rows.T @ (count * pull)
        information = (self.rows.T * count * curvature) @ self.rows
        gradient[2] += breaks * (1 / theta[2] - self.least_variance * theta[2])
        information[2, 2] += breaks * (1 / theta[2] ** 2 + self.least_variance)
        gradient[3:] -= theta[3:] / self.reel_ratio**2
        information[3:, 3:] += np.eye(len(theta) - 3) / self.reel_ratio**2
        return gradient, information


def _cumulative_hazard(z: Floats) -> Floats:
    """The cumulative hazard of a Gumbel variable whose median is zero."""
    return math.log(2) * np.exp(np.minimum(z, 300.0))


@dataclass(frozen=True)
class _BestLine:
    """The best line, in the units of the likelihood's rows."""

    shift: Floats
    """Level and slope."""
    covariance: Floats
    scatter: float
    reel_scatter: float
    height: float

    @classmethod
    def of(cls, likelihood: _Likelihood) -> "_BestLine":
        theta, height, information = _climb(likelihood)
        shift, reels = theta[:2] / theta[2], len(theta) - 3
        to_line = np.column_stack([np.eye(2), -shift]) / theta[2]
        covariance = to_line @ np.linalg.inv(information)[:3, :3] @ to_line.T
        if not reels:
            return cls(shift, covariance, 1 / theta[2], 0.0, height)
        # Laplace's integral over all of θ, which is the restricted likelihood if all broke.
        height -= reels * math.log(likelihood.reel_ratio) + np.linalg.slogdet(information)[1] / 2
        return cls(shift, covariance, 1 / theta[2], likelihood.reel_ratio / theta[2], height)


def _over_reels(points: _Likelihood, typical: float) -> _BestLine:
    """Fits a line for each size of the scatter between reels, and averages them by their likelihood."""
    specimens = points.specimens
    with_reels = replace(
        points, rows=np.column_stack([points.rows, -np.eye(specimens.reels)[specimens.reel]])
    )
    within = _BestLine.of(replace(with_reels, reel_ratio=_REEL_SCATTERS[-1])).scatter
    tops = [_BestLine.of(replace(with_reels, reel_ratio=each * typical / within)) for each in _REEL_SCATTERS]
    shift, covariance, scatter, reel_scatter, height = map(np.array, zip(*map(astuple, tops), strict=True))
    height += ln_prior(reel_scatter, typical)
    weight = special.softmax(height)
    apart = shift - weight @ shift
    return _BestLine(
        weight @ shift,
        np.tensordot(weight, covariance, 1) + (weight * apart.T) @ apart,
        float(weight @ scatter),
        float(weight @ reel_scatter),
        float(special.logsumexp(height)),
    )


def _climb(likelihood: _Likelihood) -> tuple[Floats, float, Floats]:
    """Finds the maximum by Newton's method. A step is halved until it raises the likelihood."""
    theta = np.eye(likelihood.rows.shape[1])[2]
    for _ in range(100):
        height = likelihood.height(theta)
        gradient, information = likelihood.gradient_and_information(theta)
        step = np.linalg.solve(information, gradient)
        if step @ gradient < 1e-11 * likelihood.specimens.total:
            return theta + step, height, information
        while likelihood.height(theta + step) < height:
            step /= 2
        theta = theta + step
    raise NoEstimate("The static fatigue fit did not converge. Check the stresses and the times.")
