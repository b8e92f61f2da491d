"""A straight line through points with normal scatter, some of which are known only to lie higher."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from analysis.arrays import Floats
from analysis.errors import NoEstimate
from analysis.lifetime.specimens import Specimens

# Points that lie exactly on a line would have an infinite likelihood.
_LEAST_SCATTER = 1e-7
_LN_ROOT_TAU = math.log(math.tau) / 2


@dataclass(frozen=True)
class Line:
    """y = level + slope·(x − centre). The centre is where level and slope are uncorrelated."""

    centre: float
    level: float
    level_error: float
    slope: float
    slope_error: float
    scatter: float
    log_likelihood: float

    def at(self, x: Floats) -> Floats:
        return self.level + self.slope * (x - self.centre)

    def error_at(self, x: Floats) -> Floats:
        """Bubel and Matthewson's Eq. 17."""
        return np.hypot(self.slope_error * (x - self.centre), self.level_error)


def fit_line(x: Floats, y: Floats, specimens: Specimens) -> Line:
    """Maximum likelihood, with variances scaled to equal those of least squares if all broke."""
    x_mean, x_unit = specimens.mean_of_breaks(x), float(np.ptp(x))
    across = (x - x_mean) / x_unit
    start = np.array([specimens.mean_of_breaks(y), specimens.mean_of_breaks(across * y)])
    start[1] /= specimens.mean_of_breaks(across**2)
    residual = y - start[0] - start[1] * across
    misfit = np.where(specimens.broke, residual, np.maximum(residual, 0))
    y_unit = math.hypot(math.sqrt(specimens.count @ misfit**2 / specimens.breaks), _LEAST_SCATTER)

    rows = np.column_stack([-np.ones_like(x), -across, residual / y_unit])
    theta, height, information = _climb(_Likelihood(rows, specimens, (_LEAST_SCATTER / y_unit) ** 2))

    scatter, shift = y_unit / theta[2], theta[:2] / theta[2]
    to_line = scatter * np.column_stack([np.eye(2), -shift])
    small_sample = specimens.breaks / (specimens.breaks - 2)
    covariance = small_sample * to_line @ np.linalg.inv(information) @ to_line.T
    level, slope = start + y_unit * shift
    centre = -covariance[0, 1] / covariance[1, 1]
    return Line(
        centre=float(x_mean + x_unit * centre),
        level=float(level + slope * centre),
        level_error=math.sqrt(covariance[0, 0] + centre * covariance[0, 1]),
        slope=float(slope / x_unit),
        slope_error=math.sqrt(covariance[1, 1]) / x_unit,
        scatter=float(scatter * math.sqrt(small_sample)),
        log_likelihood=height - specimens.breaks * math.log(y_unit),
    )


@dataclass(frozen=True)
class _Likelihood:
    """In θ = (level, slope, 1)/scatter the log-likelihood is concave (Olsen 1978)."""

    rows: Floats
    specimens: Specimens
    least_variance: float

    def height(self, theta: Floats) -> float:
        if theta[2] <= 0:
            return -math.inf
        z = self.rows @ theta
        density = math.log(theta[2]) - (z**2 + self.least_variance * theta[2] ** 2) / 2 - _LN_ROOT_TAU
        return float(self.specimens.count @ np.where(self.specimens.broke, density, special.log_ndtr(-z)))

    def gradient_and_information(self, theta: Floats) -> tuple[Floats, Floats]:
        broke, count, breaks = self.specimens.broke, self.specimens.count, self.specimens.breaks
        z = self.rows @ theta
        hazard = math.sqrt(2 / math.pi) / special.erfcx(z / math.sqrt(2))
        gradient = -self.rows.T @ (count * np.where(broke, z, hazard))
        information = (self.rows.T * count * np.where(broke, 1, hazard * (hazard - z))) @ self.rows
        gradient[2] += breaks * (1 / theta[2] - self.least_variance * theta[2])
        information[2, 2] += breaks * (1 / theta[2] ** 2 + self.least_variance)
        return gradient, information


def _climb(likelihood: _Likelihood) -> tuple[Floats, float, Floats]:
    """Newton's method, with a step halved until it gains."""
    theta = np.array([0.0, 0.0, 1.0])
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
