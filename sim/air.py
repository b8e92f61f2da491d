"""The cylinder's air behind an imperfect regulator: a dead band, a slow and narrow valve, a weak supply."""

import math

from sim.machine import Machine

_ATMOSPHERE_KPA = 101.3
_DEAD_LENGTH_M = 0.05
"""The lines and the cylinder's end hold as much air as this length of the cylinder."""
_THROTTLING_KPA = 20.0
"""Closer than this to the supply's pressure, the valve passes less."""


def regulated(
    machine: Machine, pressure_kpa: float, flow_kpa_s: float, error_kpa: float, h: float, x: float, v: float
) -> tuple[float, float]:
    """The pressure after a time step `h`, and the rate at which the valve changed it.

    `x` and `v` are the slide's position and speed. The air is taken as isothermal.
    """
    beyond_band_kpa = math.copysign(max(abs(error_kpa) - machine.dead_band_kpa, 0.0), error_kpa)
    wanted = beyond_band_kpa * -math.expm1(-h / machine.pressure_lag_s) / h
    flow = flow_kpa_s + (wanted - flow_kpa_s) * -math.expm1(-h / max(machine.valve_lag_s, 1e-9))
    column_m = _DEAD_LENGTH_M + x
    volume_m3 = column_m * machine.newtons_per_kpa / 1000
    most = machine.valve_flow_l_min / 60_000 * _ATMOSPHERE_KPA / volume_m3
    headroom_kpa = max(machine.sagged_supply_kpa - pressure_kpa, 0.0)
    supplied = most * min(headroom_kpa / _THROTTLING_KPA, 1.0) if headroom_kpa else 0.0
    flow = min(max(flow, -most), supplied, headroom_kpa / h)
    expansion = (pressure_kpa + _ATMOSPHERE_KPA) * v / column_m if most < math.inf else 0.0
    return max(pressure_kpa + (flow - expansion) * h, 0.0), flow
