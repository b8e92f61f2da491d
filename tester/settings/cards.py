"""The tables that describe cards, and the roles that are built from any device's channels."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, ValidationInfo, field_validator

from tester.settings.modbus import LengthRegister, PressureRegister
from tester.settings.section import ABOVE_ZERO, Section, in_unit
from tester.settings.toml_file import validated

_REGISTER = re.compile(r":\s*(holding|input)\s+\d", re.IGNORECASE)


class CardSettings(Section):
    """The keys that every card has."""

    rate_hz: Annotated[float, in_unit("Hz"), Field(ge=100, le=10_000)] = 2000.0
    """The sample rate of each input. All inputs share one clock. llt uses the rate to which the card rounds
    it.
    """
    watchdog: bool = True
    """Use the card's own watchdog. `llt check` warns if it has none. The watchdog relay is needed either way.
    """


class NiSettings(CardSettings):
    """An NI-DAQmx card."""

    driver: Literal["ni"] = "ni"
    device: str = Field(pattern=r"^[\w-]+$")
    """As NI MAX names it, such as "Dev1"."""
    server: str = ""
    """HOST:PORT of NI's gRPC Device Server, for a card in another computer. The connection is not encrypted.
    """
    terminals: Literal["differential", "rse", "nrse"] = "differential"
    """How all of the analogue inputs are wired."""
    serial_number: str = ""
    """If given, an instrument with any other serial number is refused."""

    @property
    def address(self) -> str:
        return f"{self.server}/{self.device}".lstrip("/").lower()


class PluginCardSettings(CardSettings):
    """A card of another make. Its other keys go to its driver as they were typed."""

    model_config = ConfigDict(extra="allow")
    driver: str
    """The name under which the plug-in is registered."""


class VoltageSettings(Section):
    """An analogue channel of a card. Its value is (volts − zero) × scale."""

    at: str
    """The card's name and the channel, such as "daq:ai0"."""
    scale: float
    zero_v: Annotated[float, in_unit("V"), Field(alias="zero")] = 0.0
    """The voltage at which the value is 0."""
    range_v: Annotated[float, in_unit("V"), Field(gt=0, le=100, alias="range")] = 10.0
    """The channel's range. A load at the end of its range counts as saturated."""

    @field_validator("scale")
    @classmethod
    def _is_something(cls, scale: float) -> float:
        if not scale:
            raise ValueError("must not be zero: it is the value of one volt.")
        return scale


class LoadVoltage(VoltageSettings):
    """An analogue input that measures the load, which is (volts − zero) × scale."""

    scale: Annotated[float, in_unit("N/V")]
    """The cell's capacity, divided by the amplifier's output at that load."""


class LengthVoltage(VoltageSettings):
    """An analogue input that measures the slide's position, which is (volts − zero) × scale."""

    scale: Annotated[float, in_unit("m/V")]
    """The travel for one volt."""


class PressureVoltage(VoltageSettings):
    """An analogue channel for a gauge pressure, which is (volts − zero) × scale."""

    scale: Annotated[float, in_unit("kPa/V"), ABOVE_ZERO]
    """The pressure for one volt."""


def _by_its_address(register: type[Section], voltage: type[Section]) -> BeforeValidator:
    def choose(table: Any, info: ValidationInfo) -> Any:
        if isinstance(table, Section):
            return table
        if not isinstance(table, dict):
            raise ValueError('must be a table, such as { at = "daq:ai0", scale = ... }.')
        model = register if "type" in table or _REGISTER.search(str(table.get("at"))) else voltage
        return validated(model, table, "") if info.context else model.model_validate(table)

    return BeforeValidator(choose)


_Pressure = Annotated[PressureRegister | PressureVoltage, _by_its_address(PressureRegister, PressureVoltage)]
_Length = Annotated[LengthRegister | LengthVoltage, _by_its_address(LengthRegister, LengthVoltage)]


class AnalogCellSettings(Section):
    """A load cell whose amplifier is wired to a card."""

    driver: Literal["analog"] = "analog"
    load: LoadVoltage
    """The amplifier's channel."""
    position: LengthVoltage | None = None
    """The channel of the slide's transducer, on the same card."""


class AnalogPressureSettings(Section):
    """A regulator with an analogue setpoint. Its channels may be on any cards and Modbus devices."""

    driver: Literal["analog"] = "analog"
    setpoint: _Pressure
    """The output to the regulator. The regulator must be able to exhaust."""
    pressure: _Pressure
    """The input from the regulator's monitor, or from a pressure transducer."""
    step_time_s: Annotated[float, in_unit("s"), Field(ge=0.002, le=0.1)] = 0.01
    """How often llt steps the setpoint, if the link is fast enough."""
    dump_valve: str
    """The output line that shuts the dump valve. On holds the air."""


class SlidePositionSettings(Section):
    """The slide's position, from a card or a Modbus device."""

    driver: Literal["modbus", "analog"] = "modbus"
    position: _Length
    """Its `zero` is the reading at the slide's retracted end."""
    poll_time_s: Annotated[float, in_unit("s"), Field(ge=0.005, le=0.1)] = 0.02
    """How often the position is read."""
