"""Four crack-growth laws as master curves (Bubel and Matthewson 1991).

Under every law t·σ² depends only on σ/S, the stress over the inert strength. Matched in position and slope
at a test point (σ₀, t₀), each law is one curve Φ = h(x), with Φ = tσ²/(t₀σ₀²) and x = (σ/S)/(σ₀/S₀).
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Floats, bisect, exp, floats, log
from analysis.lifetime.solve import Ln, Mask, ln_difference

POWER = "power"


@dataclass(frozen=True)
class Curve(ABC):
    """One law's master curve: ln h(x) = `ln_top` − `fall`(ln x).

    The two terms are kept apart so that small stresses, where h is almost flat, lose no precision.
    """

    n: float
    """The power law's exponent at the test point."""

    @property
    @abstractmethod
    def ln_top(self) -> float: ...

    @abstractmethod
    def fall(self, ln_x: Ln) -> Floats: ...

    @abstractmethod
    def ln_x(self, fall: Ln) -> Floats:
        """The inverse of `fall`; −∞ where even zero stress would not last so long."""

    @abstractmethod
    def steepness(self, ln_x: Ln) -> Floats:
        """The slope d ln t / d ln S. The slope d ln t / d ln σ is −2 minus this (Eqs. 25–32)."""

    def allowed_ratio(self, ln_phi: Ln) -> Floats:
        """This law's allowed stress over the power law's, at the power law's Φ (Eqs. 21–23)."""
        ln_x_power = -floats(ln_phi) / (self.n - 2)
        widest = np.abs(ln_phi) + np.abs(ln_x_power) + 10

        def too_high(ln_ratio: Floats) -> Mask:
            return ln_phi + 2 * ln_ratio > self.ln_top - self.fall(ln_x_power + ln_ratio)

        return exp(bisect(too_high, -widest, widest))

    def strength_kept(self, margin: Floats) -> Floats:
        """The share of its strength, S_f/S_i, that a flaw keeps after a proof test.

        `margin` is S_i/S_ib: its strength over that of the strongest flaw that breaks. These are Eqs. 37–40
        with R = 1, which put S_f = 0 at the break.
        """
        left = ln_difference(-self.fall(0.0), -self.fall(log(margin)))
        return exp(-self.ln_x(-left))


class _Power(Curve):
    """Speed ∝ kⁿ (Eq. 6). Its curve has no top, so the fall is counted from the test point."""

    @property
    def ln_top(self) -> float:
        return 0.0

    def fall(self, ln_x: Ln) -> Floats:
        return (self.n - 2) * floats(ln_x)

    def ln_x(self, fall: Ln) -> Floats:
        return floats(fall) / (self.n - 2)

    def steepness(self, ln_x: Ln) -> Floats:
        return np.full_like(ln_x, self.n - 2, dtype=float)

    def allowed_ratio(self, ln_phi: Ln) -> Floats:
        return np.ones_like(ln_phi, dtype=float)


class _Exponential(Curve):
    """Speed ∝ exp(n₂k) (Eqs. 7 and 18): h ∝ (1 + u)·e^(−u), with u = n₂σ/S = (n − 1)·x."""

    @property
    def ln_top(self) -> float:
        return self.n - 1 - math.log(self.n)

    def fall(self, ln_x: Ln) -> Floats:
        return _beyond_log(self._u(ln_x))

    def ln_x(self, fall: Ln) -> Floats:
        wanted = np.clip(fall, 1e-300, 1e300)
        u = wanted + np.sqrt(2 * wanted)
        for _ in range(5):  # Newton's method, from a start within 30 %.
            u = u - (_beyond_log(u) - wanted) * (1 + 1 / u)
        return np.where(floats(fall) > 0, np.where(np.isinf(fall), np.inf, log(u / (self.n - 1))), -np.inf)

    def steepness(self, ln_x: Ln) -> Floats:
        u = self._u(ln_x)
        return u * (u / (u + 1))

    def _u(self, ln_x: Ln) -> Floats:
        return (self.n - 1) * exp(np.minimum(ln_x, 600))


def _beyond_log(u: Floats) -> Floats:
    """u − ln(1 + u), by its series where the two would cancel."""
    small = np.minimum(u, 1e-3)
    return np.where(u < 1e-3, small**2 * (1 / 2 - small / 3 + small**2 / 4 - small**3 / 5), u - np.log1p(u))


class _Quadratic(Curve):
    """Speed ∝ exp(n₃k²) (Eqs. 8 and 19)."""

    @property
    def ln_top(self) -> float:
        return (self.n - 2) / 2

    def fall(self, ln_x: Ln) -> Floats:
        return exp(2 * floats(ln_x) + math.log(self.ln_top))

    def ln_x(self, fall: Ln) -> Floats:
        return (log(np.maximum(fall, 0)) - math.log(self.ln_top)) / 2

    def steepness(self, ln_x: Ln) -> Floats:
        return 2 * self.fall(ln_x)


class _LinearExponential(Curve):
    """Speed ∝ k·exp(n₄k) (Eqs. 9 and 20)."""

    @property
    def ln_top(self) -> float:
        return self.n - 2

    def fall(self, ln_x: Ln) -> Floats:
        return exp(floats(ln_x) + math.log(self.ln_top))

    def ln_x(self, fall: Ln) -> Floats:
        return log(np.maximum(fall, 0)) - math.log(self.ln_top)

    def steepness(self, ln_x: Ln) -> Floats:
        return self.fall(ln_x)


CURVES: dict[str, type[Curve]] = {
    POWER: _Power,
    "exponential": _Exponential,
    "quadratic": _Quadratic,
    "linear-exponential": _LinearExponential,
}
LAWS = tuple(CURVES)
