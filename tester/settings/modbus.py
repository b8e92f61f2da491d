"""The tables that describe Modbus devices, and the roles that they play."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from tester.settings.section import ABOVE_ZERO, Section, in_unit

WordOrder = Literal["high-first", "low-first"]
_TCP_PREFIX, _TCP_PORT = "tcp://", 502


class _Located(Section):
    at: str
    """The device's name and an address, such as "plc:holding 10"."""
    type: Literal["int16", "uint16", "int32", "uint32", "int64", "float32", "float64"]
    word_order: WordOrder | None = None
    """By default, the device's."""


class ValueSettings(_Located):
    """A number or a bit, to write or to expect. A command is a list of these, written in order."""

    type: Literal["int16", "uint16", "int32", "uint32", "int64", "float32", "float64"] = "uint16"
    value: float
    """The number as it stands in the register, with no scale."""
    wait_s: Annotated[float, in_unit("s"), Field(ge=0, le=1)] = 0.0
    """A pause after the write, so that a PLC's scan sees it."""


class RegisterSettings(_Located):
    """A register that holds a quantity. Its value is (count − zero) × scale."""

    scale: float
    zero: float = 0.0
    """The count at which the value is 0."""

    @field_validator("scale")
    @classmethod
    def _is_something(cls, scale: float) -> float:
        if not scale:
            raise ValueError("must not be zero: it is the value of one count.")
        return scale


class LengthRegister(RegisterSettings):
    """A register that holds a length, which is (count − zero) × scale."""

    scale: Annotated[float, in_unit("m")]
    """The length for one count. A negative scale reverses the direction."""


class SpeedRegister(RegisterSettings):
    """A register that holds a speed, which is (count − zero) × scale."""

    scale: Annotated[float, in_unit("m/s"), ABOVE_ZERO]


class AccelerationRegister(RegisterSettings):
    """A register that holds an acceleration, which is (count − zero) × scale."""

    scale: Annotated[float, in_unit("m/s^2"), ABOVE_ZERO]


class PressureRegister(RegisterSettings):
    """A register that holds a gauge pressure, which is (count − zero) × scale."""

    scale: Annotated[float, in_unit("kPa"), ABOVE_ZERO]


class RateRegister(RegisterSettings):
    """A register that holds a rate of change of pressure, which is (count − zero) × scale."""

    scale: Annotated[float, in_unit("kPa/s"), ABOVE_ZERO]


class ModbusDeviceSettings(Section):
    """A Modbus device. Devices with the same `port` share one connection."""

    port: str = Field(min_length=1)
    """"tcp://HOST:PORT" is Modbus TCP. Any serial port is RTU: "COM3", "usb:SERIAL", or "socket://HOST:PORT"
    for a serial server. An RS-485 adapter must not echo.
    """
    unit: int = Field(1, ge=0, le=255)
    """The unit (slave) address."""
    baud: int = Field(19200, ge=300)
    """For RTU. Use 115200 if you can, because a vent waits for the request under way."""
    parity: Literal["none", "even", "odd"] = "even"
    """For RTU."""
    stop_bits: Literal[1, 2] = 1
    """For RTU."""
    word_order: WordOrder = "high-first"
    """For values that take several registers."""
    single_writes: bool = True
    """If false, llt sends functions 15 and 16 in place of 5 and 6."""
    reply_time_s: Annotated[float, in_unit("s"), Field(ge=0.02, le=1)] = 0.2
    """After this time without a reply, the request is sent once more."""
    expect: list[ValueSettings] = Field(default_factory=list)
    """Values that are read at each opening, before anything is written. If one differs, the device is
    refused. List its type code, and each stored setting that could change a result.
    """
    setup: list[ValueSettings] = Field(default_factory=list)
    """Values that are written at each opening, such as a mode."""

    @field_validator("port")
    @classmethod
    def _with_its_number(cls, port: str) -> str:
        bare = port.startswith(_TCP_PREFIX) and ":" not in port.removeprefix(_TCP_PREFIX).rpartition("]")[2]
        return f"{port}:{_TCP_PORT}" if bare else port


class ModbusTractorSettings(Section):
    """A tractor on a positioning drive, or on an axis of a PLC."""

    driver: Literal["modbus"] = "modbus"
    position: LengthRegister
    """The fiber moved, **as the encoder measures it**. A commanded position would hide a stall."""
    target: LengthRegister
    """The position to move to."""
    relative: bool = False
    """If true, `target` is the distance to move."""
    speed: SpeedRegister
    """It is written for each move, so it should not be a register that the drive stores."""
    acceleration: AccelerationRegister | None = None
    """It too is written for each move. Without it, set the drive to `rig.tractor_acceleration`."""
    deceleration: AccelerationRegister | None = None
    """As `acceleration`, for a drive that has both."""
    start: list[ValueSettings]
    """The command that follows the target. It must also clear a stop, and the fault that an open safety chain
    leaves. It is empty for a drive that starts when its target is written.
    """
    stop: list[ValueSettings] = Field(min_length=1)
    """The command that brakes to rest."""
    zero: list[ValueSettings] = Field(default_factory=list)
    """The command that makes the position 0. It is sent when the registers are half full."""
    moving: str | None = None
    """A bit that is on while the motor turns. Without it, each move takes 40 ms more."""
    fault: str | None = None
    """A bit that is on after a fault."""
    enabled: str | None = None
    """A bit that is on while the drive is enabled."""
    enable: list[ValueSettings] = Field(default_factory=list)
    """The command that enables the drive. If `enabled` is off before a move, llt writes this and waits up to
    a second. An enabled drive is left alone, because it would let go of the fiber on the way.
    """
    deviation_limit_m: Annotated[float, in_unit("m"), ABOVE_ZERO] = 0.005
    """How near its target a move must end."""


class ModbusPressureSettings(Section):
    """A regulator on Modbus. Its registers may be on different devices."""

    driver: Literal["modbus"] = "modbus"
    setpoint: PressureRegister
    """The pressure to hold. The regulator must be able to exhaust."""
    pressure: PressureRegister
    """The measured pressure."""
    ramp_rate: RateRegister | None = None
    """The rate to which the device limits the setpoint's rise and fall. Without it, llt steps the setpoint.
    """
    fastest_ramp: Annotated[float, in_unit("kPa/s"), Field(ge=500)] = 5000.0
    """The rate that a vent writes to `ramp_rate`, after the setpoint of zero."""
    step_time_s: Annotated[float, in_unit("s"), Field(ge=0.002, le=0.1)] = 0.01
    """Without `ramp_rate`: how often llt steps the setpoint, if the link is fast enough."""
    dump_valve: str
    """The output line that shuts the dump valve. On holds the air."""
