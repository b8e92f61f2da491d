"""The `[instruments]` table: which instruments, where they are, and how they are wired."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, ValidationInfo, field_validator, model_validator

from tester.settings.cards import (
    AnalogCellSettings,
    AnalogPressureSettings,
    NiSettings,
    PluginCardSettings,
    SlidePositionSettings,
)
from tester.settings.modbus import (
    ModbusDeviceSettings,
    ModbusPressureSettings,
    ModbusTractorSettings,
)
from tester.settings.section import ABOVE_ZERO, Section, in_unit
from tester.settings.text_stream import TextStreamSettings
from tester.settings.toml_file import validated

_Port = Annotated[str, Field(min_length=1)]
_Baud = Annotated[int, Field(ge=300)]
_Current = Annotated[int, Field(ge=0, le=255)]
_Rate = Annotated[float, in_unit("Hz"), Field(ge=100, le=4000)]


class PluginSettings(Section):
    """Another make's table. Its keys go to its driver as they were typed."""

    model_config = ConfigDict(extra="allow")
    driver: str


class TractorSettings(Section):
    driver: Literal["tmcm1260"] = "tmcm1260"
    port: _Port
    baud: _Baud = 115200
    address: int = Field(1, ge=1, le=255)
    circumference_m: Annotated[float, in_unit("m"), ABOVE_ZERO] = 0.5
    full_steps: int = Field(200, ge=1)
    encoder_counts: int = Field(51200, ge=1)
    reversed: bool = False
    deviation_limit_m: Annotated[float, in_unit("m"), ABOVE_ZERO] = 0.005
    run_current: _Current = 128
    standstill_current: _Current = 128
    external_encoder_counts: int = Field(0, ge=0, le=65535)
    heartbeat_s: Annotated[float, in_unit("s"), Field(ge=0, le=65)] = 1.0

    @field_validator("heartbeat_s")
    @classmethod
    def _outlasts_a_lost_reply(cls, heartbeat_s: float) -> float:
        if 0 < heartbeat_s < 0.5:
            raise ValueError('must be at least "500 ms", or "0 s" for none.')
        return heartbeat_s


class PressureSettings(Section):
    driver: Literal["alicat-pcd"] = "alicat-pcd"
    port: _Port
    baud: _Baud = 19200
    unit_id: str = Field("A", pattern="^[A-Z]$")
    serial_number: str = ""
    dump_valve: str = "takeup:0"


class Gsv8Settings(Section):
    driver: Literal["gsv8"] = "gsv8"
    port: _Port
    baud: _Baud = 460800
    serial_number: str = ""
    rate_hz: _Rate = 2000.0
    sensitivity_mv_v: Annotated[float, in_unit("mV/V"), Field(gt=0, le=3.5, alias="sensitivity")] = 2.0
    position_span_m: Annotated[float, in_unit("m")] | None = None
    """None is the slide's stroke."""
    position_zero_m: Annotated[float, in_unit("m")] = 0.0
    gap_tolerance_s: Annotated[float, in_unit("s"), Field(ge=0.001, le=0.05)] = 0.002


class MeterSettings(Section):
    driver: Literal["34465a"] = "34465a"
    resource: _Port
    visa_library: str = "@py"
    serial_number: str = ""
    rate_hz: _Rate = 2000.0
    output_at_capacity_v: Annotated[float, in_unit("V"), Field(gt=0, le=10, alias="output_at_capacity")] = (
        10.0
    )
    scale_on: Literal["payout", "takeup"] = "payout"
    scale_step_m: Annotated[float, in_unit("m")] = 5e-6


class PanelSettings(Section):
    """A line is an instrument's table and a number, as "payout:0", a Modbus bit, or a card's line.

    "not" inverts it.
    """

    driver: Literal["wired"] = "wired"
    door: str = "payout:0"
    emergency_stop: str | None = None
    """None shares the door's input."""
    fiber_at_payout: str = "payout:1"
    fiber_in_gauge: str = "takeup:0"
    ready: str = "takeup:1"
    fiber_at_grips: str | None = None
    watchdog: str = "payout:0"
    watchdog_time_s: Annotated[float, in_unit("s"), Field(ge=0.5, le=2)] = 0.6


class ClimateSettings(Section):
    driver: Literal["hmp110"] = "hmp110"
    port: _Port
    baud: _Baud = 19200


# The first of each role is its default.
_OURS: dict[str, tuple[type[Section], ...]] = {
    "payout": (TractorSettings, ModbusTractorSettings),
    "takeup": (TractorSettings, ModbusTractorSettings),
    "pressure": (PressureSettings, ModbusPressureSettings, AnalogPressureSettings),
    "load_cell": (Gsv8Settings, MeterSettings, TextStreamSettings, AnalogCellSettings),
    "panel": (PanelSettings,),
    "climate": (ClimateSettings,),
}


def own_drivers(role: str) -> dict[str, type[Section]]:
    return {model.model_fields["driver"].default: model for model in _OURS[role]}


class InstrumentSettings(Section):
    payout: TractorSettings | ModbusTractorSettings | PluginSettings
    takeup: TractorSettings | ModbusTractorSettings | PluginSettings
    pressure: PressureSettings | ModbusPressureSettings | AnalogPressureSettings | PluginSettings
    load_cell: Gsv8Settings | MeterSettings | TextStreamSettings | AnalogCellSettings | PluginSettings
    panel: PanelSettings | PluginSettings = PanelSettings()
    climate: ClimateSettings | PluginSettings | None = None
    slide_position: SlidePositionSettings | None = None
    """In place of the load cell's own."""
    modbus: dict[str, ModbusDeviceSettings] = Field(default_factory=dict)
    cards: dict[str, NiSettings | PluginCardSettings] = Field(default_factory=dict)

    def roles(self) -> dict[str, Section]:
        return {role: table for role in _OURS if (table := getattr(self, role)) is not None}

    def addresses(self) -> set[str]:
        """Of each port, VISA resource and NI card."""
        tables = [table.model_dump() for table in (*self.roles().values(), *self.modbus.values())]
        ports = {str(table[key]) for table in tables for key in ("port", "resource") if table.get(key)}
        return ports | {card.address for card in self.cards.values() if isinstance(card, NiSettings)}

    @model_validator(mode="after")
    def _each_named_once(self) -> Self:
        for name in self.cards:
            if name in _OURS or name in self.modbus:
                raise ValueError(f"cards.{name} has the name of a role or of a Modbus device. Rename it.")
        addresses = [card.address for card in self.cards.values() if isinstance(card, NiSettings)]
        if twice := [each for each in addresses if addresses.count(each) > 1]:
            raise ValueError(f"two tables of cards are both {twice[0]}. Keep one.")
        return self

    @field_validator("modbus", "cards", mode="before")
    @classmethod
    def _by_name(cls, tables: Any, info: ValidationInfo) -> Any:
        if not isinstance(tables, dict) or not all(
            isinstance(each, dict | Section) for each in tables.values()
        ):
            example = "modbus.plc" if info.field_name == "modbus" else "cards.daq"
            raise ValueError(f"give each device a name and a table, such as [instruments.{example}].")

        def device(name: str, table: Any) -> Section:
            if isinstance(table, Section):
                return table
            card = NiSettings if table.get("driver", "ni") == "ni" else PluginCardSettings
            model: type[Section] = ModbusDeviceSettings if info.field_name == "modbus" else card
            return validated(model, table, name) if info.context else model.model_validate(table)

        return {name: device(name, table) for name, table in tables.items()}

    @field_validator(*_OURS, mode="before")
    @classmethod
    def _as_its_driver_wants(cls, table: Any, info: ValidationInfo) -> Any:
        role = str(info.field_name)
        if table is None or isinstance(table, Section):
            return table
        if not isinstance(table, dict):
            raise ValueError(f"must be a table: write [instruments.{role}] on a line of its own.")
        model = _OURS[role][0]
        if "driver" in table:
            model = own_drivers(role).get(str(table["driver"]), PluginSettings)
        return validated(model, table, "") if info.context else model.model_validate(table)
