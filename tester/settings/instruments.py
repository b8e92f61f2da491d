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
    """An instrument of another make. Its other keys go to its driver as they were typed."""

    model_config = ConfigDict(extra="allow")
    driver: str
    """The name under which the plug-in is registered."""


class TractorSettings(Section):
    """A tractor on a Trinamic TMCM-1260 drive."""

    driver: Literal["tmcm1260"] = "tmcm1260"
    port: _Port
    """"usb:TMCSTEP" for any such drive on USB. Or a name, such as "COM3", or a pyserial URL."""
    baud: _Baud = 115200
    """It matters only on RS-485."""
    address: int = Field(1, ge=1, le=255)
    """The drive's global parameter 66. All the drives on one PC need different addresses."""
    circumference_m: Annotated[float, in_unit("m"), ABOVE_ZERO] = 0.5
    """The fiber that one turn of the motor moves."""
    full_steps: int = Field(200, ge=1)
    """The motor's full steps in one turn."""
    encoder_counts: int = Field(51200, ge=1)
    """What the drive's encoder reports for one turn."""
    reversed: bool = False
    """Set it if a positive jog moves the fiber toward the reel."""
    deviation_limit_m: Annotated[float, in_unit("m"), ABOVE_ZERO] = 0.005
    """A larger difference between the steps and the encoder is a stall."""
    run_current: _Current = 128
    """The motor's current while it turns. 255 is the drive's maximum."""
    standstill_current: _Current = 128
    """The current at rest. It must hold half of the cell's peak load."""
    external_encoder_counts: int = Field(0, ge=0, le=65535)
    """The drive's parameter 217, for the slide's scale. We assume that 0 leaves the counts unscaled."""
    heartbeat_s: Annotated[float, in_unit("s"), Field(ge=0, le=65)] = 1.0
    """The drive stops if it receives nothing for this long. "0 s" turns that off."""

    @field_validator("heartbeat_s")
    @classmethod
    def _outlasts_a_lost_reply(cls, heartbeat_s: float) -> float:
        if 0 < heartbeat_s < 0.5:
            raise ValueError('must be at least "500 ms", or "0 s" for none.')
        return heartbeat_s


class PressureSettings(Section):
    """An Alicat pressure controller with two valves."""

    driver: Literal["alicat-pcd"] = "alicat-pcd"
    port: _Port
    """"usb:" and a USB serial number, which `llt check` lists; a name, such as "COM3"; or a pyserial URL."""
    baud: _Baud = 19200
    """As set on the controller. Use 115200 if you can."""
    unit_id: str = Field("A", pattern="^[A-Z]$")
    """The controller's letter."""
    serial_number: str = ""
    """If given, an instrument with any other serial number is refused."""
    dump_valve: str = "takeup:0"
    """The output line that shuts the dump valve. On holds the air."""


class Gsv8Settings(Section):
    """An ME GSV-8 amplifier, with the load cell on channel 1 and the slide's transducer on channel 2."""

    driver: Literal["gsv8"] = "gsv8"
    port: _Port
    """"usb:" and a USB serial number, which `llt check` lists; a name, such as "COM3"; or a pyserial URL."""
    baud: _Baud = 460800
    """It matters only on the UART, where 115200 is too slow for 2 kHz."""
    serial_number: str = ""
    """If given, an instrument with any other serial number is refused."""
    rate_hz: _Rate = 2000.0
    """The sample rate. The nearest divisor of 48 kHz is used."""
    sensitivity_mv_v: Annotated[float, in_unit("mV/V"), Field(gt=0, le=3.5, alias="sensitivity")] = 2.0
    """From the cell's data sheet. `llt calibrate` corrects what error is left."""
    position_span_m: Annotated[float, in_unit("m")] | None = None
    """The slide's travel for 10 V, negative if the voltage falls as it goes out. By default, its stroke."""
    position_zero_m: Annotated[float, in_unit("m")] = 0.0
    """What `llt check` shows at the slide's retracted end while this key is 0."""
    gap_tolerance_s: Annotated[float, in_unit("s"), Field(ge=0.001, le=0.05)] = 0.002
    """A longer loss of samples is a gap. Raise it for a link that sends its bytes in batches."""


class MeterSettings(Section):
    """A Keysight 34465A or 34470A that reads the load cell through an amplifier."""

    driver: Literal["34465a"] = "34465a"
    resource: _Port
    """The VISA resource. On Ethernet it is "TCPIP0::ADDRESS::5025::SOCKET"."""
    visa_library: str = "@py"
    """"@py" is pyvisa's own library, and "" is the system's VISA."""
    serial_number: str = ""
    """If given, an instrument with any other serial number is refused."""
    rate_hz: _Rate = 2000.0
    """The sample rate. The sample time is a whole number of microseconds, so 3 kHz becomes 3003 Hz."""
    output_at_capacity_v: Annotated[float, in_unit("V"), Field(gt=0, le=10, alias="output_at_capacity")] = (
        10.0
    )
    """The amplifier's output at `rig.cell_capacity`."""
    scale_on: Literal["payout", "takeup"] = "payout"
    """The drive whose external encoder input counts the slide's scale."""
    scale_step_m: Annotated[float, in_unit("m")] = 5e-6
    """The travel for one count, negative if the scale counts down as the slide goes out."""


class PanelSettings(Section):
    """The digital lines of the interlocks, the fiber sensors, the ready button and the watchdog relay.

    A line is an instrument's own ("payout:0"), a Modbus bit ("plc:discrete 0") or a card's
    ("daq:port0/line0"), in any mix. "not" before it inverts it. A cut wire must turn each input off.
    """

    driver: Literal["wired"] = "wired"
    door: str = "payout:0"
    """On while the door is closed."""
    emergency_stop: str | None = None
    """On while the emergency stop is released. By default it shares the door's input."""
    fiber_at_payout: str = "payout:1"
    """On while the sensor at the payout sees fiber."""
    fiber_in_gauge: str = "takeup:0"
    """On while the sensor in the gauge sees fiber."""
    ready: str = "takeup:1"
    """On while the ready button is pressed."""
    fiber_at_grips: str | None = None
    """On while the sensors at the tractors see fiber. It tells a grip break from a break in the gauge."""
    watchdog: str = "payout:0"
    """The output to the watchdog relay. It changes every 80 ms."""
    watchdog_time_s: Annotated[float, in_unit("s"), Field(ge=0.5, le=2)] = 0.6
    """How long the relay holds after the last change. Never give more than the relay is set to."""


class ClimateSettings(Section):
    """A Vaisala HMP110 probe for the room's temperature and humidity."""

    driver: Literal["hmp110"] = "hmp110"
    port: _Port
    """"usb:" and a USB serial number, which `llt check` lists; a name, such as "COM3"; or a pyserial URL."""
    baud: _Baud = 19200
    """As set on the probe."""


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
    """The rig's instruments. In each table, `driver` chooses the kind. The first listed is the default."""

    payout: TractorSettings | ModbusTractorSettings | PluginSettings
    """The tractor at the reel."""
    takeup: TractorSettings | ModbusTractorSettings | PluginSettings
    """The other tractor."""
    pressure: PressureSettings | ModbusPressureSettings | AnalogPressureSettings | PluginSettings
    """The regulator that drives the slide."""
    load_cell: Gsv8Settings | MeterSettings | TextStreamSettings | AnalogCellSettings | PluginSettings
    panel: PanelSettings | PluginSettings = PanelSettings()
    climate: ClimateSettings | PluginSettings | None = None
    slide_position: SlidePositionSettings | None = None
    """It takes the place of the position that the load cell's instrument gives."""
    modbus: dict[str, ModbusDeviceSettings] = Field(default_factory=dict)
    """One table for each Modbus device, such as `[instruments.modbus.plc]`."""
    cards: dict[str, NiSettings | PluginCardSettings] = Field(default_factory=dict)
    """One table for each data-acquisition card, such as `[instruments.cards.daq]`."""

    def roles(self) -> dict[str, Section]:
        return {role: table for role in _OURS if (table := getattr(self, role)) is not None}

    def addresses(self) -> set[str]:
        """The address of each port, VISA resource and NI card."""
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
