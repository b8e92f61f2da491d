"""How a flaw's inert strength falls under a constant stress. Every argument and result is a logarithm."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from analysis.arrays import Floats, bisect, floats
from analysis.lifetime.curves import Curve
from analysis.lifetime.solve import Ln, Mask, ln_difference


class Growth(Protocol):
    """A law of crack growth. It relates the strength before, the strength after, the stress and the time."""

    def before(self, after: Ln, stress: Ln, time: Ln) -> Floats:
        """The strength that a flaw needs, to be left with `after`. +∞ if no flaw is strong enough."""

    def after(self, before: Ln, stress: Ln, time: Ln) -> Floats:
        """The strength that is left. −∞ if there is none."""

    def time(self, before: Ln, after: Ln, stress: Ln) -> Floats:
        """The time in which the strength falls from `before` to `after`."""


@dataclass(frozen=True)
class MatchedGrowth:
    """Growth along a master curve: h(x_before) − h(x_after) = Φ (Bubel and Matthewson 1991, Eqs. 33–36).

    For the power law this is S_after^(n−2) = S_before^(n−2) − σⁿt/B, whatever the test point.
    """

    curve: Curve
    b_mpa2_s: float
    test_point_mpa2_s: float
    """σ₀²·t₀."""

    def before(self, after: Ln, stress: Ln, time: Ln) -> Floats:
        height = np.logaddexp(self._height(after, stress), self._ln_phi(stress, time))
        return np.maximum(self._strength(height, stress), after)

    def after(self, before: Ln, stress: Ln, time: Ln) -> Floats:
        height = ln_difference(self._height(before, stress), self._ln_phi(stress, time))
        return np.minimum(self._strength(height, stress), before)

    def time(self, before: Ln, after: Ln, stress: Ln) -> Floats:
        ln_phi = ln_difference(self._height(before, stress), self._height(after, stress))
        return ln_phi - self._ln_phi(stress, 0.0)

    def ramp(self, start: Ln, end: Ln, rate: Ln) -> tuple[Ln, Floats]:
        """The constant stress and time that grow a crack as much as a rising ramp, under the power law."""
        n = self.curve.n
        share = ln_difference(0.0, (n + 1) * (floats(start) - end))
        return end, share + end - rate - math.log(n + 1)

    def ln_x(self, strength: Ln, stress: Ln) -> Floats:
        return floats(stress) - strength + self._ln_test_margin

    @property
    def _ln_test_margin(self) -> float:
        """ln(S₀/σ₀): the inert strength that the power law implies for the fatigue test's fiber."""
        return (math.log(self.test_point_mpa2_s) - math.log(self.b_mpa2_s)) / (self.curve.n - 2)

    def _ln_phi(self, stress: Ln, time: Ln) -> Floats:
        return 2 * floats(stress) + time - math.log(self.test_point_mpa2_s) - self.curve.ln_top

    def _height(self, strength: Ln, stress: Ln) -> Floats:
        return -self.curve.fall(self.ln_x(strength, stress))

    def _strength(self, height: Ln, stress: Ln) -> Floats:
        return stress - self.curve.ln_x(-floats(height)) + self._ln_test_margin


@dataclass(frozen=True)
class TwoRegionGrowth:
    """One power law while σ/S is below a threshold, and another above it (Hanson and Glaesemann 1997)."""

    slow: MatchedGrowth
    fast: MatchedGrowth
    threshold: float

    def before(self, after: Ln, stress: Ln, time: Ln) -> Floats:
        switch = np.maximum(self._switch(stress), after)
        slow_time = ln_difference(time, self.fast.time(switch, after, stress))
        return np.where(
            slow_time > -np.inf,
            self.slow.before(switch, stress, slow_time),
            self.fast.before(after, stress, time),
        )

    def after(self, before: Ln, stress: Ln, time: Ln) -> Floats:
        switch = np.minimum(self._switch(stress), before)
        fast_time = ln_difference(time, self.slow.time(before, switch, stress))
        return np.where(
            fast_time > -np.inf,
            self.fast.after(switch, stress, fast_time),
            self.slow.after(before, stress, time),
        )

    def time(self, before: Ln, after: Ln, stress: Ln) -> Floats:
        switch = np.minimum(np.maximum(self._switch(stress), after), before)
        total: Floats = np.logaddexp(
            self.slow.time(before, switch, stress), self.fast.time(switch, after, stress)
        )
        return total

    def inert(self, breaking: Ln, rate: Ln) -> Floats:
        """The inert strength of a flaw that broke at `breaking` on a steady ramp from zero."""

        def is_fast(stress: Floats) -> Mask:
            return self._switch(stress) > self.fast.before(breaking, *self.fast.ramp(stress, breaking, rate))

        crossing = bisect(is_fast, breaking + np.log(self.threshold), breaking)
        return self.slow.before(self._switch(crossing), *self.slow.ramp(-np.inf, crossing, rate))

    def breaking(self, inert: Ln, rate: Ln) -> Floats:
        """The inverse of `inert`."""

        def is_fast(stress: Floats) -> Mask:
            return self._switch(stress) > self.slow.after(inert, *self.slow.ramp(-np.inf, stress, rate))

        crossing = bisect(is_fast, np.minimum(inert, 0) - 50, inert)

        def is_broken(stress: Floats) -> Mask:
            return stress > self.fast.after(self._switch(crossing), *self.fast.ramp(crossing, stress, rate))

        return bisect(is_broken, crossing, self._switch(crossing))

    def _switch(self, stress: Ln) -> Floats:
        return floats(stress) - math.log(self.threshold)
