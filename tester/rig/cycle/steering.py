"""Corrects the pressure ramp from each pulse for the next: its top, and its two rates."""

import statistics
from collections import deque
from dataclasses import dataclass, replace

from tester.record.entries import Outcome, Reading
from tester.settings.recipe import Recipe
from tester.settings.rig import RigSettings

_GAINS = (0.9, 0.85, 0.5, 0.33, 0.25, 0.2, 0.15)
"""The share of the peak's error that is corrected after each pulse.

It starts large, but never overshoots; later it is small, so that scatter is not passed on.
"""
_SETTLED_AFTER = 5
_SETTLED_PEAK_STEP = 0.005
_SETTLED_RATE_STEP = 0.02
_SETTLED_HOLD_S = 0.3
"""The load follows the pressure within this time."""
_LATE_S = 0.02
_ON_TARGET = 0.005
_WIND_UP = 0.03
"""The top may rise only this far above one that once gave the peak.

A need for more is a fault of the air, and would overload the fiber when the air came back.
"""


@dataclass(frozen=True)
class PressureRamp:
    """A ramp of pressure, expressed as the stress that it would give on a still, frictionless slide."""

    top_mpa: float
    up_mpa_s: float
    down_mpa_s: float


def shows_the_peak(reading: Reading, held_s: float) -> bool:
    """Whether a result shows the peak that was reached: a pass, or a break in the hold after the load had
    settled.
    """
    return reading.outcome is Outcome.PASS or (reading.outcome is Outcome.BREAK and held_s >= _SETTLED_HOLD_S)


class Steering:
    """Learns the pressure ramp that gives one recipe's peak and rate."""

    def __init__(self, recipe: Recipe, rig: RigSettings) -> None:
        self._recipe = recipe
        highest_top_mpa = rig.max_pressure_kpa * rig.newtons_per_kpa / recipe.newtons_per_mpa
        self._top_limit_mpa = min(highest_top_mpa, recipe.peak_mpa + 0.2 * recipe.rate_mpa_s + 300)
        self._highest_top_mpa = self._top_limit_mpa
        # From below: a light, slippery slide overshoots by up to 40 ms of the ramp.
        first_top_mpa = 0.97 * recipe.peak_mpa - 0.04 * recipe.rate_mpa_s
        self.ramp = PressureRamp(first_top_mpa, recipe.rate_mpa_s, recipe.rate_mpa_s)
        self.least_peak_mpa = 0.3 * recipe.peak_mpa
        """A pulse that stays below this has failed."""
        self._corrections = 0
        self._delays_s: deque[float] = deque(maxlen=15)

    def learn(self, reading: Reading, turnaround_delay_s: float | None, held_s: float = 0.0) -> None:
        """Correct the ramp from one pulse's result."""
        if reading.outcome is Outcome.PASS and reading.stress_mpa and turnaround_delay_s is not None:
            if not self._was_late(turnaround_delay_s):
                self._learn_from_peak(reading, reading.stress_mpa)
        elif reading.outcome is Outcome.BREAK and reading.stress_mpa and shows_the_peak(reading, held_s):
            self._learn_from_peak(reading, reading.stress_mpa)
        elif reading.outcome is Outcome.BREAK and not self._corrections:
            self._learn_from_break(reading)

    def _learn_from_break(self, reading: Reading) -> None:
        """Correct the rate from a break.

        In a fatigue study every length breaks, and the rate must still be right.
        """
        if (reading.stress_mpa or 0) > self._recipe.under_way_mpa:
            up = self._corrected(self.ramp.up_mpa_s, reading.load_rate_mpa_s, 0.5, 0.1)
            self.ramp = replace(self.ramp, up_mpa_s=up)

    def _was_late(self, delay_s: float) -> bool:
        """Whether the turnaround came unusually late. Such a test is valid, but says nothing of the rig."""
        usual_s = statistics.median_low(self._delays_s) if self._delays_s else 0.07
        self._delays_s.append(delay_s)
        return delay_s > usual_s + _LATE_S

    def _learn_from_peak(self, reading: Reading, peak_mpa: float) -> None:
        settled = self._corrections >= _SETTLED_AFTER
        gain = _GAINS[min(self._corrections, len(_GAINS) - 1)]
        self._corrections += 1
        self.least_peak_mpa = 0.85 * min(peak_mpa, self._recipe.peak_mpa)
        short_mpa = self._recipe.peak_mpa - peak_mpa
        if abs(short_mpa) < _ON_TARGET * self._recipe.peak_mpa and settled:
            self._highest_top_mpa = min(self._top_limit_mpa, (1 + _WIND_UP) * self.ramp.top_mpa)
        if settled:
            short_mpa = _clipped(short_mpa, _SETTLED_PEAK_STEP * self._recipe.peak_mpa)
        rate_gain, rate_step = (0.5, _SETTLED_RATE_STEP) if settled else (1.0, 0.25)
        self.ramp = PressureRamp(
            min(self.ramp.top_mpa + gain * short_mpa, self._highest_top_mpa),
            self._corrected(self.ramp.up_mpa_s, reading.load_rate_mpa_s, rate_gain, rate_step),
            self._corrected(self.ramp.down_mpa_s, reading.unload_rate_mpa_s, rate_gain, rate_step),
        )

    def _corrected(self, setting: float, measured: float | None, gain: float, largest_step: float) -> float:
        if not measured or measured <= 0:
            return setting
        wanted = self._recipe.rate_mpa_s
        corrected = setting * (1 + gain * _clipped(wanted / measured - 1, largest_step))
        return min(max(corrected, wanted / 1.6), wanted * 1.6)


def _clipped(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
