"""The `[rig]` table: what the machine is, and its limits."""

import math
from typing import Annotated

from pydantic import Field

from tester.settings.section import ABOVE_ZERO, Name, Section, in_unit

_SLIP_SHARE = 0.001
_SMALLEST_SLIP_M = 0.002


def usual_slip_limit_m(gauge_m: float) -> float:
    """The default slip limit: a share of the gauge, but no less than the slide's transducer can resolve."""
    return max(_SLIP_SHARE * gauge_m, _SMALLEST_SLIP_M)


class SignalSettings(Section):
    """What llt must know about the rig to read a pulse. `llt check --pulse` measures these."""

    pulley_mass_kg: Annotated[float, in_unit("kg"), Field(ge=0, le=5)] = 0.0
    """The mass that the cell carries as the slide accelerates. `llt check --pulse` measures it."""
    load_delay_s: Annotated[float, in_unit("s"), Field(ge=0, le=0.2)] = 0.0
    """The group delay of the load's filters. `llt check --pulse` measures it."""
    slip_limit_m: Annotated[float, in_unit("m"), ABOVE_ZERO] | None = None
    """The fiber that may creep through the tractors in one pulse. By default, 0.1 % of the gauge, and at
    least 2 mm.
    """

    def slip_limit_for(self, gauge_m: float) -> float:
        return self.slip_limit_m or usual_slip_limit_m(gauge_m)


class RigSettings(SignalSettings):
    """The machine and its limits."""

    name: Name = "rig-1"
    """Tests and calibrations are stored under this name. `--rig` overrides it."""
    emulated: bool = False
    """Marks the record as simulated. It changes nothing else."""
    virtual_time: bool = False
    """Skip every wait, for a model of a rig that is made of plug-in devices. It needs `emulated`."""
    cell_capacity_n: Annotated[float, in_unit("N"), ABOVE_ZERO] = 100.0
    """The load cell's capacity. The peak may use 95 % of it."""
    cylinder_bore_mm: Annotated[float, in_unit("mm"), ABOVE_ZERO] = 16.0
    """The inner diameter of the slide's cylinder."""
    max_pressure_kpa: Annotated[float, in_unit("kPa"), ABOVE_ZERO] = 600.0
    """No setpoint may exceed it."""
    slide_stroke_m: Annotated[float, in_unit("m"), ABOVE_ZERO] = 0.5
    """The slide's full travel."""
    slide_home_m: Annotated[float, in_unit("m"), ABOVE_ZERO] = 0.06
    """Where the slide stands between pulses, from its retracted end."""
    min_rate_mpa_s: Annotated[float, in_unit("MPa/s"), ABOVE_ZERO] = 1400.0
    """The lowest loading rate that a recipe may ask for. A fatigue study may go below it."""
    max_rate_mpa_s: Annotated[float, in_unit("MPa/s"), ABOVE_ZERO] = 2800.0
    """The highest loading rate that a recipe may ask for."""
    tractor_speed_m_s: Annotated[float, in_unit("m/s"), ABOVE_ZERO] = 1.5
    """The speed of the fiber while it is indexed."""
    tractor_acceleration_m_s2: Annotated[float, in_unit("m/s^2"), ABOVE_ZERO] = 1.0
    """The acceleration at the start and end of each move."""
    rethread_loss_m: Annotated[float, in_unit("m"), Field(ge=0)] = 25.0
    """The fiber that is pulled off the reel by hand after a break."""
    zero_interval_s: Annotated[float, in_unit("s"), ABOVE_ZERO] = 900.0
    """How often a run measures the cell's zero, on slack fiber."""
    zero_drift_limit_n: Annotated[float, in_unit("N"), ABOVE_ZERO] = 0.5
    """A run stops if the zero is further than this from the calibration's."""
    calibration_interval_s: Annotated[float, in_unit("s"), ABOVE_ZERO] = 365 * 86400.0
    """An older calibration gives a warning."""
    glitch_limit: int = Field(3, ge=1)
    """This many glitches within 20 tests stop the run."""

    @property
    def newtons_per_kpa(self) -> float:
        return math.pi * (self.cylinder_bore_mm / 2) ** 2 / 1000
