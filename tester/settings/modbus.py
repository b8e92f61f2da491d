"""The tables that describe Modbus devices, and the roles that they play."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from tester.settings.section import ABOVE_ZERO, Section, in_unit

WordOrder = Literal["high-first", "low-first"]
_TCP_PREFIX, _TCP_PORT = "tcp://", 502


class _Located(Section):
    at: str
    """A device's name and an address, as "plc:holding 10"."""
    type: Literal["int16", "uint16", "int32", "uint32", "int64", "float32", "float64"]
    word_order: WordOrder | None = None
    """None is the device's."""


class ValueSettings(_Located):
    """A plain number, or a bit, to write or to expect."""

    type: Literal["int16", "uint16", "int32", "uint32", "int64", "float32", "float64"] = "uint16"
    value: float
    wait_s: Annotated[float, in_unit("s"), Field(ge=0, le=1)] = 0.0


class RegisterSettings(_Located):
    """value = (count − zero) × scale."""

    scale: float
    zero: float = 0.0

    @field_validator("scale")
    @classmethod
    def _is_something(cls, scale: float) -> float:
        if not scale:
            raise ValueError("must not be zero: it is what one count is worth.")
        return scale


class LengthRegister(RegisterSettings):
    scale: Annotated[float, in_unit("m")]


class SpeedRegister(RegisterSettings):
    scale: Annotated[float, in_unit("m/s"), ABOVE_ZERO]


class AccelerationRegister(RegisterSettings):
    scale: Annotated[float, in_unit("m/s^2"), ABOVE_ZERO]


class PressureRegister(RegisterSettings):
    scale: Annotated[float, in_unit("kPa"), ABOVE_ZERO]


class RateRegister(RegisterSettings):
    scale: Annotated[float, in_unit("kPa/s"), ABOVE_ZERO]


class ModbusDeviceSettings(Section):
    port: str = Field(min_length=1)
    unit: int = Field(1, ge=0, le=255)
    baud: int = Field(19200, ge=300)
    parity: Literal["none", "even", "odd"] = "even"
    stop_bits: Literal[1, 2] = 1
    word_order: WordOrder = "high-first"
    single_writes: bool = True
    """False sends functions 15 and 16 even for one value."""
    reply_time_s: Annotated[float, in_unit("s"), Field(ge=0.02, le=1)] = 0.2
    expect: list[ValueSettings] = Field(default_factory=list)
    setup: list[ValueSettings] = Field(default_factory=list)

    @field_validator("port")
    @classmethod
    def _with_its_number(cls, port: str) -> str:
        bare = port.startswith(_TCP_PREFIX) and ":" not in port.removeprefix(_TCP_PREFIX).rpartition("]")[2]
        return f"{port}:{_TCP_PORT}" if bare else port


class ModbusTractorSettings(Section):
    driver: Literal["modbus"] = "modbus"
    position: LengthRegister
    target: LengthRegister
    relative: bool = False
    speed: SpeedRegister
    acceleration: AccelerationRegister | None = None
    deceleration: AccelerationRegister | None = None
    start: list[ValueSettings]
    """Empty for a drive that starts when its target is written."""
    stop: list[ValueSettings] = Field(min_length=1)
    zero: list[ValueSettings] = Field(default_factory=list)
    moving: str | None = None
    fault: str | None = None
    enabled: str | None = None
    enable: list[ValueSettings] = Field(default_factory=list)
    """Written before a move, unless it is `enabled`."""
    deviation_limit_m: Annotated[float, in_unit("m"), ABOVE_ZERO] = 0.005


class ModbusPressureSettings(Section):
    driver: Literal["modbus"] = "modbus"
    setpoint: PressureRegister
    pressure: PressureRegister
    ramp_rate: RateRegister | None = None
    """None has llt step the setpoint."""
    fastest_ramp: Annotated[float, in_unit("kPa/s"), Field(ge=500)] = 5000.0
    step_time_s: Annotated[float, in_unit("s"), Field(ge=0.002, le=0.1)] = 0.01
    dump_valve: str
