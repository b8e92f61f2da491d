"""Watches the load during a pulse, by the same rules that will later read its trace."""

import math

import numpy as np

from drivers import Samples
from tester.record.entries import Reason
from tester.record.trace import Scale
from tester.record.trace.collapse import (
    COLLAPSE_SHARE,
    JOLT_M_S2,
    SMALLEST_COLLAPSE_MPA,
    collapsed,
    lost_mpa,
    stiffness_mpa_m,
)
from tester.record.trace.conditioning import LEVEL_S, Pickup, level_mpa
from tester.record.trace.scale import Floats
from tester.record.trace.smoothing import median_reach, running_median
from tester.rig.cycle.halts import Fault, FiberParted
from tester.rig.cycle.status import Job

END_OF_STROKE_M = 0.005
SLACK_MPA = 12.0
"""Below this, the fiber is slack.

It is less than any idle stress, and more than the zero drifts between readings.
"""
_MEMORY_S = 0.2
"""How much of the load is kept. The slowest collapse is over within this."""
_CLOSE_PACE_S = 0.04
_USUAL_PACES_S = (0.3, 2.0)
_FASTEST_UNLOADING = 1.6
"""The fastest unloading that the steering asks for, as a multiple of the recipe's rate."""
_OVERLOAD_SHARE = 1.1
_OVERLOAD_S = 0.12
"""A late turnaround may add this much of the ramp to the peak."""


class LoadWatch:
    """Finds a break, an overload or a loss of air in a running pulse.

    It must be given samples as soon as one leaves `limits_n`, and otherwise every `pace_s`.
    """

    def __init__(self, job: Job, scale: Scale, rate_hz: float, pickup: Pickup, *, closely: bool) -> None:
        """With `closely`, the lower limit follows the load.

        That is needed where a break's load falls slowly or only partly.
        """
        recipe = job.recipe
        self._job, self._scale, self._rate_hz, self._closely = job, scale, rate_hz, closely
        usual_s = min(max(recipe.peak_mpa / recipe.rate_mpa_s / 50, _USUAL_PACES_S[0]), _USUAL_PACES_S[1])
        self.pace_s = _CLOSE_PACE_S * usual_s / _USUAL_PACES_S[0] if closely else usual_s
        jolt_mpa = JOLT_M_S2 * job.rig.pulley_mass_kg * scale.mpa_per_n
        self._disturbance_mpa = 2 * pickup.hum_mpa + 6 * pickup.noise_mpa + jolt_mpa
        """How far hum, noise and the pulley can move the load, for longer than a spike."""
        self._least_collapse_mpa = SMALLEST_COLLAPSE_MPA + self._disturbance_mpa + pickup.spike_mpa
        overload_mpa = max(
            _OVERLOAD_SHARE * recipe.peak_mpa, recipe.peak_mpa + _OVERLOAD_S * recipe.rate_mpa_s
        )
        self._overload_mpa = min(overload_mpa + pickup.hum_mpa, job.rig.cell_capacity_n * scale.mpa_per_n)
        self.now_mpa = self._held_mpa = recipe.idle_stress_mpa
        self.highest_mpa = 0.0
        self._recent_mpa, self._recent_m = np.empty(0), np.empty(0)
        self._kept, self._width = round(_MEMORY_S * rate_hz), 2 * median_reach(rate_hz) + 1
        self._start_m: float | None = None
        self._out_m = 0.0

    def limits_n(self, *, rising: bool) -> tuple[float, float]:
        """The lowest and the highest load at which the next read must return at once."""
        low_mpa = max(SLACK_MPA, self.highest_mpa / 2 if rising else 0.0)
        if self._closely:
            unloads_mpa = 0.0 if rising else _FASTEST_UNLOADING * self._job.recipe.rate_mpa_s * self.pace_s
            held_mpa = self._held_mpa - unloads_mpa
            low_mpa = max(low_mpa, held_mpa - max(COLLAPSE_SHARE * held_mpa, self._least_collapse_mpa))
        is_loaded = rising or self.now_mpa > 2 * SLACK_MPA + self._disturbance_mpa / 2
        return self._scale.load_n(low_mpa) if is_loaded else -math.inf, self._scale.load_n(self._overload_mpa)

    def see(self, samples: Samples, stress_mpa: Floats, *, rising: bool) -> None:
        """Check at least one new sample. Raises a `Halt` if the pulse must end."""
        if samples.saturated:
            raise Fault(Reason.OVERLOAD)
        self._remember(stress_mpa, samples.position_m)
        if self.highest_mpa > self._overload_mpa:
            raise Fault(Reason.OVERLOAD)
        if self._has_collapsed():
            raise FiberParted
        if rising and self._has_sunk():
            raise Fault(Reason.AIR_LOSS)
        if samples.position_m[-1] > self._job.rig.slide_stroke_m - END_OF_STROKE_M:
            raise Fault(Reason.OVER_TRAVEL)

    def _remember(self, stress_mpa: Floats, position_m: Floats) -> None:
        kept, width = self._kept, self._width
        self._recent_mpa = recent = np.concatenate([self._recent_mpa[-kept:], stress_mpa])
        self._recent_m = np.concatenate([self._recent_m[-kept:], position_m])
        self._start_m = position_m[0] if self._start_m is None else self._start_m
        if len(recent) < width:
            return
        self.now_mpa = sorted(recent[-width:].tolist())[width // 2]
        top = min(max(int(recent.argmax()) - width // 2, 0), len(recent) - width)
        top_mpa = max(sorted(recent[top : top + width].tolist())[width // 2], self.now_mpa)
        if top_mpa > self.highest_mpa:
            self.highest_mpa, self._out_m = (
                top_mpa,
                float(self._recent_m[self._recent_m.argmax()] - self._start_m),
            )

    def _has_sunk(self) -> bool:
        if self.now_mpa + self._disturbance_mpa < max(SLACK_MPA, self.highest_mpa / 2):
            return True
        # Hum and inertia can hide a small load's loss from any few samples, but not from their level.
        is_long_enough = len(self._recent_mpa) >= LEVEL_S * self._rate_hz
        return (
            self.now_mpa < SLACK_MPA
            and is_long_enough
            and level_mpa(self._recent_mpa, self._rate_hz) < SLACK_MPA / 2
        )

    def _has_collapsed(self) -> bool:
        recipe, recent_mpa = self._job.recipe, self._recent_mpa
        stiffness = stiffness_mpa_m(recipe.gauge_m, self.highest_mpa - recipe.idle_stress_mpa, self._out_m)
        lost = lost_mpa(recent_mpa, self._recent_m, stiffness)
        self._held_mpa = self.now_mpa
        # If no raw sample shows a collapse, the median cannot either, and it takes longer to compute.
        if lost[lost.argmax()] < SMALLEST_COLLAPSE_MPA or len(recent_mpa) < self._width:
            return False
        steady_mpa = running_median(recent_mpa, self._rate_hz)
        lost = lost_mpa(steady_mpa, self._recent_m, stiffness)
        self._held_mpa += float(lost[-1])
        return bool(collapsed(steady_mpa, lost, self._least_collapse_mpa).any())
