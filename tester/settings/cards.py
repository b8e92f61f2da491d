"""The tables that describe cards, and the roles that are built from any device's channels."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, ValidationInfo, field_validator

from tester.settings.modbus import LengthRegister, PressureRegister
from tester.settings.section import ABOVE_ZERO, Section, in_unit
from tester.settings.toml_file import validated

_REGISTER = re.compile(r":\s*(holding|input)\s+\d", re.IGNORECASE)


class CardSettings(Section):
    """What every card has."""

    rate_hz: Annotated[float, in_unit("Hz"), Field(ge=100, le=10_000)] = 2000.0
    watchdog: bool = True


class NiSettings(CardSettings):
    driver: Literal["ni"] = "ni"
    device: str = Field(pattern=r"^[\w-]+$")
    server: str = ""
    """HOST:PORT of NI's gRPC Device Server. Empty for a card in this computer."""
    terminals: Literal["differential", "rse", "nrse"] = "differential"
    serial_number: str = ""

    @property
    def address(self) -> str:
        return f"{self.server}/{self.device}".lstrip("/").lower()


class PluginCardSettings(CardSettings):
    """Another make's. Its other keys go to its driver as they were typed."""

    model_config = ConfigDict(extra="allow")
    driver: str


class VoltageSettings(Section):
    """value = (volts − zero) × scale."""

    at: str
    """A card's name and its channel, as "daq:ai0"."""
    scale: float
    zero_v: Annotated[float, in_unit("V"), Field(alias="zero")] = 0.0
    range_v: Annotated[float, in_unit("V"), Field(gt=0, le=100, alias="range")] = 10.0

    @field_validator("scale")
    @classmethod
    def _is_something(cls, scale: float) -> float:
        if not scale:
            raise ValueError("must not be zero: it is what one volt is worth.")
        return scale


class LoadVoltage(VoltageSettings):
    scale: Annotated[float, in_unit("N/V")]


class LengthVoltage(VoltageSettings):
    scale: Annotated[float, in_unit("m/V")]


class PressureVoltage(VoltageSettings):
    scale: Annotated[float, in_unit("kPa/V"), ABOVE_ZERO]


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
    driver: Literal["analog"] = "analog"
    load: LoadVoltage
    position: LengthVoltage | None = None


class AnalogPressureSettings(Section):
    driver: Literal["analog"] = "analog"
    setpoint: _Pressure
    pressure: _Pressure
    step_time_s: Annotated[float, in_unit("s"), Field(ge=0.002, le=0.1)] = 0.01
    dump_valve: str


class SlidePositionSettings(Section):
    driver: Literal["modbus", "analog"] = "modbus"
    position: _Length
    poll_time_s: Annotated[float, in_unit("s"), Field(ge=0.005, le=0.1)] = 0.02
