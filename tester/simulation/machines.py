"""Reads a simulated rig's imperfections: a shipped name, or a TOML file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import Field

from tester.settings.config import Config
from tester.settings.rig import SignalSettings
from tester.settings.section import Section, in_unit
from tester.settings.shipped import shipped_or_own
from tester.settings.toml_file import read_toml, validated


def _between(least: float, most: float) -> Any:
    return Field(ge=least, le=most)


class _Load(Section):
    sample_rate_hz: Annotated[float, in_unit("Hz"), _between(50, 20_000)] | None = None
    cell_noise_n: Annotated[float, in_unit("N"), _between(1e-4, 10)] | None = None
    cell_ring_hz: Annotated[float, in_unit("Hz"), _between(10, 3000)] | None = None
    cell_ring_decay_s: Annotated[float, in_unit("s"), _between(1e-5, 0.5)] | None = None
    filter_kind: Literal["butterworth", "bessel", "sinc3"] | None = None
    filter_cutoff_hz: Annotated[float, in_unit("Hz"), _between(2, 5000)] | None = None
    filter_order: Annotated[int, _between(1, 8)] | None = None
    hum_n: Annotated[float, in_unit("N"), _between(0, 20)] | None = None
    mains_hz: Annotated[float, in_unit("Hz"), _between(10, 500)] | None = None
    spike_n: Annotated[float, in_unit("N"), _between(0, 100)] | None = None
    spike_interval_s: Annotated[float, in_unit("s"), _between(0.005, 100)] | None = None
    bits: Annotated[int, _between(6, 32)] | None = None


class _Slide(Section):
    slide_mass_kg: Annotated[float, in_unit("kg"), _between(0.05, 20)] | None = None
    pulley_mass_kg: Annotated[float, in_unit("kg"), _between(0, 5)] | None = None
    dry_friction_n: Annotated[float, in_unit("N"), _between(0, 20)] | None = None
    viscous_friction_n_s_m: Annotated[float, in_unit("N*s/m"), _between(0, 500)] | None = None
    stiction_ratio: Annotated[float, _between(1, 10)] | None = None
    position_noise_m: Annotated[float, in_unit("m"), _between(0, 0.01)] | None = None
    position_hold_s: Annotated[float, in_unit("s"), _between(0, 0.2)] | None = None
    position_filtered: bool | None = None


class _Air(Section):
    pressure_lag_s: Annotated[float, in_unit("s"), _between(0.005, 2)] | None = None
    valve_lag_s: Annotated[float, in_unit("s"), _between(0, 0.5)] | None = None
    valve_flow_l_min: Annotated[float, in_unit("L/min"), _between(1, 10_000)] | None = None
    dead_band_kpa: Annotated[float, in_unit("kPa"), _between(0, 20)] | None = None
    sagged_supply_kpa: Annotated[float, in_unit("kPa"), _between(10, 2000)] | None = None


class _Fiber(Section):
    creep_m: Annotated[float, in_unit("m"), _between(0, 0.1)] | None = None
    tractor_mismatch: Annotated[float, _between(-0.05, 0.05)] | None = None
    leg_gap_s: Annotated[float, in_unit("s"), _between(0, 0.05)] | None = None
    coating_draw_s: Annotated[float, in_unit("s"), _between(0, 0.5)] | None = None
    coating_holds: Annotated[float, _between(0, 1)] | None = None
    coating_fade: Literal["linear", "exponential"] | None = None


class _Sensors(Section):
    sensor_late_s: Annotated[float, in_unit("s"), _between(0, 2)] | None = None
    dropout_s: Annotated[float, in_unit("s"), _between(0, 2)] | None = None
    dropout_interval_s: Annotated[float, in_unit("s"), _between(0.1, 1e6)] | None = None
    sees_slack_fiber: bool | None = None


class _File(Section):
    load: _Load = _Load()
    slide: _Slide = _Slide()
    air: _Air = _Air()
    fiber: _Fiber = _Fiber()
    sensors: _Sensors = _Sensors()
    rig: SignalSettings = SignalSettings()


@dataclass(frozen=True)
class MachineFile:
    """The contents of a machine's file."""

    constants: Mapping[str, Any] = field(default_factory=dict)
    """Fields of the simulator's `Machine` that differ from its defaults."""
    rig_settings: Mapping[str, float] = field(default_factory=dict)
    """The `[rig]` settings that commissioning would have found for it."""


def load_machine(name_or_path: str) -> MachineFile:
    """Read a shipped machine by its name, or a TOML file."""
    path = shipped_or_own("machines", name_or_path)
    tables = validated(_File, read_toml(path), str(path)).model_dump(exclude_unset=True)
    rig_settings = tables.pop("rig", {})
    return MachineFile(
        {key: value for table in tables.values() for key, value in table.items()}, rig_settings
    )


def commissioned(config: Config, rig_settings: Mapping[str, float]) -> Config:
    """The config with a machine's settings added, except where it has its own."""
    missing = {key: value for key, value in rig_settings.items() if key not in config.rig.model_fields_set}
    return config.model_copy(update={"rig": config.rig.model_copy(update=missing)})
