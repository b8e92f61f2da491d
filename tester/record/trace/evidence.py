"""What the load, the slide and the sensors each show in one trace. `reading` decides the outcome from it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tester.record.trace.collapse import (
    COLLAPSE_SHARE,
    JOLT_M_S2,
    SMALLEST_COLLAPSE_MPA,
    collapsed,
    lost_mpa,
    stiffness_mpa_m,
)
from tester.record.trace.conditioning import Conditioned, Pickup
from tester.record.trace.coupling import Coupling, fit_coupling
from tester.record.trace.curve import LoadCurve
from tester.record.trace.fall import Fall
from tester.record.trace.fusion import fused_mpa
from tester.record.trace.samples import Trace
from tester.record.trace.scale import Scale
from tester.record.trace.slide import SlideTrack
from tester.record.trace.smoothing import running_median
from tester.settings.fiber import LEGS, strain_at, travel_m

_STAYS_DOWN_S = (0.01, 0.05)
"""A collapse has lasted if the load is still down, on average, over this time after it."""
_QUIET_MPA = 1.0
_PROMPT_S = 0.001
"""With less noise and less delay than these, the load needs no help from the slide."""
_ONSET_UNCERTAINTY_S = 0.002
_ENDING_S = 0.05
_FREED_MPA, _FREED_M = 300.0, 0.02
"""Whole fiber pulls a vented slide back.

A slide that ends further out by both of these has lost its fiber.
"""
_SLOWEST_DRAW_S = 0.04
"""The longest that a break takes from 10 % to 50 % of its fall.

Fiber that slips through a tractor takes longer.
"""
_UNNOTICED_S = 0.06
_OUTRUNS_WITHIN_S, _OUTRUNS_BY = 0.12, 1.4
"""Within this time, a freed slide moves this many times as far as the ramp.

A slide that swings on whole fiber gains less.
"""
FAR_MPA = 200.0
"""No friction can hold a vented slide against this stress."""


@dataclass(frozen=True)
class BeforeBreak:
    """The curve of stress up to a break, and the stress at the break."""

    curve: LoadCurve
    broke_mpa: float


class Evidence:
    """The measurements on one trace. Each is computed when it is first needed."""

    def __init__(self, trace: Trace, scale: Scale) -> None:
        trace = trace.seamless()
        self.trace, self.scale, self.recipe = trace, scale, scale.recipe
        self.signal = Conditioned(scale.stress_mpa(trace.load_n), trace.rate_hz, self.recipe.rate_mpa_s)
        self.load = LoadCurve(self.signal.clean_mpa(), trace.rate_hz, self.signal.noise_mpa)
        """The load as the cell gave it, without pickup."""
        start_mpa = float(self.load.smooth_mpa[0]) if self.load.readable else 0.0
        self.slide = SlideTrack(trace, self.recipe.gauge_m, start_mpa)

    @cached_property
    def fall(self) -> Fall | None:
        """The first collapse of the load that lasts, if there is one."""
        trace, signal = self.trace, self.signal
        if not self.load.readable or (trace.vented_at is None and self.load.step is None):
            return None
        steady_mpa, position_m = running_median(signal.dehummed_mpa, trace.rate_hz), self.slide.position_m
        top = int(steady_mpa.argmax())
        rise_mpa, out_m = steady_mpa[top] - steady_mpa[0], position_m[top] - position_m[0]
        lost = lost_mpa(steady_mpa, position_m, stiffness_mpa_m(self.recipe.gauge_m, rise_mpa, out_m))
        jolt_mpa = JOLT_M_S2 / 2 * trace.pulley_mass_kg * self.scale.mpa_per_n
        down = collapsed(steady_mpa, lost, max(SMALLEST_COLLAPSE_MPA, 10 * signal.noise_mpa, jolt_mpa))
        soon, late = (math.ceil(seconds * trace.rate_hz) for seconds in _STAYS_DOWN_S)
        for at in (np.flatnonzero(down[1:] & ~down[:-1]) + 1).tolist():
            held_mpa, after_mpa = float(steady_mpa[at] + lost[at]), signal.dehummed_mpa[at + soon : at + late]
            if held_mpa > 0 and (not len(after_mpa) or after_mpa.mean() < (1 - COLLAPSE_SHARE) * held_mpa):
                rig = trace.rate_hz, signal.noise_mpa, self.recipe.rate_mpa_s, trace.load_delay_s
                return Fall(signal.dehummed_mpa, steady_mpa, at, held_mpa, *rig)
        return None

    @cached_property
    def fiber_parted(self) -> bool:
        """Whether the fiber broke.

        A collapse of the load needs the sensor or the slide to confirm it. With no collapse, the sensor
        decides, unless something shows that the fiber is whole.
        """
        trace, fall = self.trace, self.fall
        unseen = not trace.fiber_in_gauge
        if fall is None:
            if not unseen or not self.load.readable:
                return unseen and trace.sensor_sees_slack
            return not self._shows_whole_fiber and (trace.sensor_sees_slack or self._ends_far_out)
        if unseen and (trace.sensor_sees_slack or not self._slide_came_back):
            return True
        if self.cell_fell_first or not self._fell_too_fast_for_slip(fall):
            return False
        position_m = self.slide.position_m
        ran_on_m = position_m[-1] - position_m[fall.collapsed_at]
        return bool(ran_on_m > max(travel_m(_FREED_MPA, self.recipe.gauge_m), _FREED_M))

    @cached_property
    def cell_fell_first(self) -> bool:
        """Whether the load's signal was lost while the fiber still held the slide back."""
        if (fall := self.fall) is None:
            return False
        position_m = self.slide.position_m
        if (fall.is_abrupt and self.slide.ran_on_late(fall.steep_from)) or self._kept_to_the_ramp(fall):
            return True
        return bool(fall.is_quiet_after and position_m[-1] < position_m[fall.collapsed_at])

    @cached_property
    def before_break(self) -> BeforeBreak | None:
        """The stress up to the break. None if there is no fall, or too few samples before it."""
        if (fall := self.fall) is None:
            return None
        rate_hz, noise_mpa = self.trace.rate_hz, self.signal.noise_mpa
        margin = 0.0 if fall.is_a_clean_step else _ONSET_UNCERTAINTY_S * rate_hz
        load_mpa = self.signal.clean_mpa(max(math.ceil(fall.onset - margin), 0))
        curve = LoadCurve(load_mpa, rate_hz, noise_mpa)
        if not curve.readable:
            return None
        if fall.is_abrupt and not self._needs_the_slide:
            return BeforeBreak(curve, curve.end_mpa(fall.broke_at - fall.onset))
        coupling = fit_coupling(load_mpa, self.slide, self.scale.mpa_per_n)
        slide_end = math.ceil(min(fall.onset + coupling.lag_s * rate_hz, fall.broke_at) - margin)
        end = math.ceil(fall.broke_at) + 1
        stress_mpa = fused_mpa(
            load_mpa, coupling, self.scale, rate_hz, noise_mpa, slide_end=max(slide_end, 0), end=end
        )
        broke_mpa = float(np.interp(fall.broke_at, np.arange(end), stress_mpa))
        return BeforeBreak(LoadCurve(stress_mpa[: end - 1], rate_hz, noise_mpa), broke_mpa)

    @cached_property
    def stress(self) -> LoadCurve:
        """The stress in fiber that stayed whole.

        Where the slide helps to measure it, it ends at a vent, which jolts the slide.
        """
        if (coupling := self._coupling) is None:
            return self.load
        load_mpa, rate_hz = self.load.stress_mpa[: self.trace.vented_at], self.trace.rate_hz
        end, noise_mpa = len(load_mpa), self.signal.noise_mpa
        stress_mpa = fused_mpa(load_mpa, coupling, self.scale, rate_hz, noise_mpa, slide_end=end, end=end)
        return LoadCurve(stress_mpa, rate_hz, noise_mpa)

    @cached_property
    def _coupling(self) -> Coupling | None:
        before_vent = self.load.until(self.trace.vented_at or len(self.load))
        if not self._needs_the_slide or not before_vent.readable or self.trace.vented_at == 0:
            return None
        return fit_coupling(before_vent.stress_mpa, self.slide, self.scale.mpa_per_n)

    @cached_property
    def pickup(self) -> Pickup:
        return self.signal.pickup(self._whole_until)

    @cached_property
    def measured_coupling(self) -> Coupling:
        """The coupling with the pulley's mass fitted from the trace, whatever the config says."""
        return fit_coupling(
            self.signal.clean_mpa(self._whole_until), self.slide, self.scale.mpa_per_n, find_mass=True
        )

    @cached_property
    def slip_m(self) -> float:
        """How much more fiber the gauge seems to hold at the end than at the start."""
        position_m, smooth_mpa, rate_hz = self.trace.position_m, self.load.smooth_mpa, self.trace.rate_hz
        last = len(position_m) - 1
        end_m, end_mpa = (
            position_m[last],
            smooth_mpa[min(last * self.trace.position_stride, len(smooth_mpa) - 1)],
        )
        if self.trace.vented_at is None and self._coupling:
            # The slide is still moving, so the load's delay and the pulley's inertia would look like slip.
            ending = np.arange(len(self.load))[-math.ceil(_ENDING_S * rate_hz) :]
            then = np.clip(ending - round(self._coupling.lag_s * rate_hz), 0, ending[-1])
            end_m, end_mpa = self.slide.position_m[then].mean(), self.stress.stress_mpa[ending].mean()
        stretch_m = self.recipe.gauge_m * (strain_at(end_mpa) - strain_at(smooth_mpa[0]))
        return float(LEGS * (end_m - position_m[0]) - stretch_m)

    @property
    def travel_ratio(self) -> float:
        """The slide's travel in a pass, divided by the stretch that its stress should give.

        Creep is left out.
        """
        position_m, gauge_m = self.trace.position_m, self.recipe.gauge_m
        stretch_m = travel_m(self.stress.peak_mpa, gauge_m) - travel_m(self.slide.start_mpa, gauge_m)
        return float(position_m.max() - position_m[0] - max(self.slip_m, 0.0) / LEGS) / stretch_m

    def _kept_to_the_ramp(self, fall: Fall) -> bool:
        """Whether the slide went on at the ramp's speed after a small collapse, which shows that the fiber
        was whole.

        The live watch misses such a collapse and leaves the air on, so a freed slide would go faster.
        """
        rate_hz, at, implied_mpa = self.trace.rate_hz, fall.collapsed_at, self.slide.stress_mpa
        later = at + round(_OUTRUNS_WITHIN_S * rate_hz)
        if (self.trace.vented_at or len(implied_mpa)) < at + _UNNOTICED_S * rate_hz or later >= len(
            implied_mpa
        ):
            return False
        ramp_mpa = self.recipe.rate_mpa_s * _OUTRUNS_WITHIN_S
        is_small = fall.held_mpa < _FREED_MPA
        return is_small and bool(implied_mpa[later] - implied_mpa[at] < _OUTRUNS_BY * ramp_mpa)

    def _fell_too_fast_for_slip(self, fall: Fall) -> bool:
        """Whether the load fell faster than slip allows, and before any vent.

        After a vent, slip is fast too.
        """
        trace, tenth, half = self.trace, fall.crossing(0.1), fall.crossing(0.5)
        if tenth is None or half is None:
            return False
        is_first = fall.is_abrupt or fall.collapsed_at <= (trace.vented_at or len(self.load))
        return is_first and (half - tenth) / trace.rate_hz < _SLOWEST_DRAW_S + trace.load_delay_s

    @property
    def _whole_until(self) -> int | None:
        return max(math.floor(self.fall.onset), 0) if self.fall else None

    @property
    def _needs_the_slide(self) -> bool:
        trace = self.trace
        return (
            trace.pulley_mass_kg > 0 or trace.load_delay_s > _PROMPT_S or self.signal.noise_mpa > _QUIET_MPA
        )

    @property
    def _shows_whole_fiber(self) -> bool:
        """Whether the live watch saw the load to the end, or the fiber has pulled the slide back."""
        watched_to_the_end = self.trace.vented_at is None and not self.trace.gap
        return watched_to_the_end or self._slide_came_back

    @property
    def _slide_came_back(self) -> bool:
        implied_mpa = self.slide.stress_mpa
        out_mpa, back_mpa = implied_mpa.max() - implied_mpa[0], implied_mpa.max() - implied_mpa[-1]
        return bool(back_mpa > max(out_mpa / 2, SMALLEST_COLLAPSE_MPA))

    @property
    def _ends_far_out(self) -> bool:
        return bool(self.slide.stress_mpa[-1] > self.load.smooth_mpa[-1] + FAR_MPA)
