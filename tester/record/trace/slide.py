"""What the slide's position shows.

Glass is a spring, so the slide's travel is a second measure of the stress.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.strength.bending import MODULUS_MPA
from tester.record.trace.samples import Trace
from tester.record.trace.scale import Floats
from tester.record.trace.smoothing import robust_sigma
from tester.settings.fiber import LEGS, strain_at

_SMALLEST_JUMP_M = 1.5e-4
"""On 20 m of fiber at 2000 samples a second, one lost sample makes a jump of this size."""
_JUMP_NEAR_S, _JUMP_BEFORE_S = 0.02, 0.2
"""Times before a break: in which lost samples could hide its stress, and from which the usual motion is
taken.
"""
_JUMP_SIGMAS, _JUMP_OVER_USUAL = 7, 1.6
"""A jump must exceed the transducer's noise, and the steps that it makes by holding its reading, by these
factors.
"""
_HARDEST_RUN_ON_M_S2 = 200.0
"""The acceleration of a light slide that has lost its load. That is not a jump."""
_FEWEST_STEPS = 6
_FEWEST_STEPS_OF_A_HOLD = 20
_MOVING_SHARE, _LARGEST_QUANTILE = 0.25, 0.98
"""A transducer has a new reading if its step is this share of its largest, without outliers."""
_CREEPING_SHARE = 0.2
"""If more than this share of the travel lies between such steps, the transducer does not hold its readings.
"""
_RESOLUTION_M = 1e-5
"""Positions are stored in steps of this."""
_LATE_SIGMAS, _BACKWARD_SIGMAS = 5, 10
"""In standard deviations of the position's noise. It takes strong evidence to call a break a dead cell."""
_LATE_LEAD_SHARE = 0.1
"""A freed slide's lead grows with the square of time, so it is a quarter at half the time.

Below this share, it was freed later.
"""
_PROMPT_S = 0.01
"""A slide that has lost its load shows it within this time."""


@dataclass(frozen=True)
class SlideTrack:
    """The slide's motion in one trace."""

    trace: Trace
    gauge_m: float
    start_mpa: float
    """The load when the trace began."""

    @cached_property
    def position_m(self) -> Floats:
        """The position at every sample of the load."""
        trace, stride = self.trace, self.trace.position_stride
        numbers = np.arange(len(trace.load_counts))
        return trace.position_m if stride == 1 else np.interp(numbers, numbers[::stride], trace.position_m)

    @cached_property
    def stress_mpa(self) -> Floats:
        """The stress that the position implies, if no fiber came through the tractors.

        It is negative for slack fiber.
        """
        strain = strain_at(self.start_mpa) + LEGS * (self.position_m - self.position_m[0]) / self.gauge_m
        stress_mpa: Floats = MODULUS_MPA * strain * (1 + 3 * np.maximum(strain, 0))
        return stress_mpa

    @property
    def is_sampled_with_load(self) -> bool:
        return not self.trace.position_polled and self.trace.position_stride == 1

    def hold_s(self, end: int) -> float:
        """How long the transducer holds each reading.

        Zero if it is no longer than a sample, or cannot be seen.
        """
        steps_m = np.diff(self.position_m[end // 3 : 2 * end // 3])
        if not self.is_sampled_with_load or len(steps_m) < _FEWEST_STEPS_OF_A_HOLD:
            return 0.0
        moves = steps_m > max(
            0.5 * steps_m.mean(), _MOVING_SHARE * float(np.quantile(steps_m, _LARGEST_QUANTILE))
        )
        still_m = steps_m[~moves]
        if not moves.any() or not len(still_m) or abs(still_m.sum()) > _CREEPING_SHARE * steps_m.sum():
            return 0.0
        return (len(steps_m) / int(moves.sum()) - 1) / self.trace.rate_hz

    def jump_m(self, at: int) -> float | None:
        """The slide's jump at or just before this sample, if it has one.

        A few lost samples hardly show in the load, but do here.
        """
        rate_hz = self.trace.rate_hz
        steps_m = np.diff(self.position_m[max(at - round(_JUMP_BEFORE_S * rate_hz), 0) : at + 1])
        if not self.is_sampled_with_load or len(steps_m) < _FEWEST_STEPS:
            return None
        near = max(round(_JUMP_NEAR_S * rate_hz), _FEWEST_STEPS - 1)
        odd_m = np.abs(steps_m[-near:] - np.median(steps_m[-near:]))
        noise_m = robust_sigma(np.diff(steps_m)) / math.sqrt(3)
        least_m = max(_JUMP_SIGMAS * noise_m, _SMALLEST_JUMP_M, _HARDEST_RUN_ON_M_S2 / rate_hz**2)
        # A transducer that holds its reading jumps again and again, by about as much.
        usual_m = np.sort(np.abs(np.diff(steps_m)))[-3]
        return float(odd_m.max()) if odd_m.max() > max(least_m, _JUMP_OVER_USUAL * usual_m) else None

    def ran_on_late(self, at: int) -> bool:
        """Whether the slide was clearly still held back after this sample, which means that the fiber was
        whole then.
        """
        span = max(round(_PROMPT_S * self.trace.rate_hz), 2)
        if not self.is_sampled_with_load or not 3 * span <= at < len(self.position_m) - 2 * span:
            return False
        before = np.arange(-3 * span, 0)
        line = np.polynomial.Polynomial.fit(before, self.position_m[at + before], 1)
        noise_m = max(float(np.std(self.position_m[at + before] - line(before))), _RESOLUTION_M)
        soon_m, later_m = (float(self.position_m[at + after] - line(after)) for after in (span, 2 * span))
        is_late = soon_m + _LATE_SIGMAS * noise_m < _LATE_LEAD_SHARE * later_m
        return is_late or later_m < -_BACKWARD_SIGMAS * noise_m - _SMALLEST_JUMP_M
