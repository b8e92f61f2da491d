"""The true constants of a simulated rig. The cycle is told none of them."""

import math
from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Machine:
    gauge_m: float = 20.0
    glass_diameter_um: float = 125.0
    coating_share: float = 0.0
    pulse_from_mpa: float = 230.0
    """A setpoint that would pull harder than this counts as a pulse; taking up slack needs less."""

    cylinder_bore_mm: float = 16.0
    supply_kpa: float = 600.0
    pressure_lag_s: float = 0.04
    dump_lag_s: float = 0.025

    slide_stroke_m: float = 0.5
    slide_home_m: float = 0.06
    slide_mass_kg: float = 0.8
    viscous_friction_n_s_m: float = 15.0
    dry_friction_n: float = 1.5
    friction_scatter: float = 0.03
    """Of the dry friction from one pulse to the next, as a standard deviation."""

    payout_stress_mpa: float = 50.0
    """The tension at which fiber comes off the reel."""
    tractor_mismatch: float = 3e-4
    """The take-up's excess over the distance asked of it."""

    cell_capacity_n: float = 100.0
    cell_gain: float = 1.004
    """True load over nominal load: what a calibration finds."""
    cell_zero_n: float = 0.35
    cell_noise_n: float = 0.01
    cell_drift_n: float = 0.04
    """The zero's daily swing, to either side."""
    cell_ring_hz: float = 310.0
    cell_ring_decay_s: float = 0.012
    position_noise_m: float = 2e-5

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
