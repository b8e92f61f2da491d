"""The true constants of a simulated rig. The cycle is told none of them.

config/machines/ideal.toml explains those that a user can set.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal


@dataclass(frozen=True)
class Machine:
    """The constants of one simulated rig. The defaults are a nearly ideal one."""

    gauge_m: float = 20.0
    glass_diameter_um: float = 125.0
    coating_share: float = 0.0
    pulse_from_mpa: float = 230.0
    """A setpoint that would pull harder than this counts as a pulse; taking up slack needs less."""

    cylinder_bore_mm: float = 16.0
    supply_kpa: float = 600.0
    pressure_lag_s: float = 0.04
    dump_lag_s: float = 0.025
    valve_lag_s: float = 0.0
    valve_flow_l_min: float = math.inf
    """The valve's largest flow of free air. If it is finite, the air in the cylinder acts as a spring."""
    dead_band_kpa: float = 0.0
    sagged_supply_kpa: float = math.inf

    slide_stroke_m: float = 0.5
    slide_home_m: float = 0.06
    slide_mass_kg: float = 0.8
    viscous_friction_n_s_m: float = 15.0
    dry_friction_n: float = 1.5
    friction_scatter: float = 0.03
    """The relative standard deviation of the dry friction, from one pulse to the next."""
    stiction_ratio: float = 1.0
    pulley_mass_kg: float = 0.0

    payout_stress_mpa: float = 50.0
    """The tension at which fiber comes off the reel."""
    tractor_mismatch: float = 3e-4
    """The share by which the take-up moves further than it is asked to."""
    creep_m: float = 0.0
    """The fiber that is drawn through the tractors in a pulse to 2450 MPa."""
    leg_gap_s: float = 0.0
    coating_draw_s: float = 0.0
    coating_holds: float = 1.0
    coating_fade: Literal["linear", "exponential"] = "linear"

    cell_capacity_n: float = 100.0
    cell_gain: float = 1.004
    """The true load divided by the nominal load: what a calibration finds."""
    cell_zero_n: float = 0.35
    cell_noise_n: float = 0.01
    cell_drift_n: float = 0.04
    """The zero's daily swing, to either side."""
    cell_ring_hz: float = 310.0
    cell_ring_decay_s: float = 0.012
    sample_rate_hz: float = 2000.0
    filter_kind: Literal["butterworth", "bessel", "sinc3"] = "butterworth"
    filter_cutoff_hz: float = math.inf
    filter_order: int = 2
    hum_n: float = 0.0
    mains_hz: float = 50.0
    spike_n: float = 0.0
    spike_interval_s: float = 0.5
    bits: int | None = None

    position_noise_m: float = 2e-5
    position_hold_s: float = 0.0
    position_filtered: bool = False

    sensor_late_s: float = 0.0
    dropout_s: float = 0.0
    dropout_interval_s: float = 60.0
    sees_slack_fiber: bool = True

    @cached_property
    def newtons_per_mpa(self) -> float:
        glass_mm2 = math.pi / 4 * (self.glass_diameter_um / 1000) ** 2
        return 2 * glass_mm2 / (1 - self.coating_share)

    @cached_property
    def newtons_per_kpa(self) -> float:
        return math.pi / 4 * self.cylinder_bore_mm**2 / 1000

    @cached_property
    def pulse_from_kpa(self) -> float:
        return self.pulse_from_mpa * self.newtons_per_mpa / self.newtons_per_kpa

    @cached_property
    def has_real_regulator(self) -> bool:
        limited = min(self.valve_flow_l_min, self.sagged_supply_kpa) < math.inf
        return limited or self.valve_lag_s > 0 or self.dead_band_kpa > 0

    @cached_property
    def release_s(self) -> float:
        """How long the fiber goes on pulling after its glass has broken."""
        return self.leg_gap_s + self.coating_draw_s * (3 if self.coating_fade == "exponential" else 1)

    @cached_property
    def has_ideal_signal(self) -> bool:
        """Whether the cell shows the fiber's load with only noise added, and rings at a break."""
        flaws = self.pulley_mass_kg, self.release_s, self.hum_n, self.spike_n, self.bits, self.position_hold_s
        rings = self.cell_ring_hz * self.cell_ring_decay_s > 1
        return rings and self.filter_cutoff_hz == math.inf and not any(flaws)

    def share_held(self, since_break_s: float) -> float:
        """The share of the load at the break that the two legs of fiber still carry."""
        return (self._leg_holds(since_break_s) + self._leg_holds(since_break_s - self.leg_gap_s)) / 2

    def _leg_holds(self, since_s: float) -> float:
        if since_s < 0:
            return 1.0
        if not self.coating_draw_s:
            return 0.0
        drawn = since_s / self.coating_draw_s
        return self.coating_holds * (max(1 - drawn, 0.0) if self.coating_fade == "linear" else 20**-drawn)
