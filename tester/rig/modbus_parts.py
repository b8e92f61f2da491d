"""Builds the Modbus devices of a config, and the roles on them. It opens nothing."""

import re
from collections.abc import Mapping, Sequence

from drivers.lines import Line
from drivers.link.regulator import Regulator
from drivers.modbus.connection import Connection, LineSetup
from drivers.modbus.device import ModbusDevice, Register, Write
from drivers.modbus.registers import Coding, Place, place_of
from drivers.modbus.tractor import AxisRegisters, Flag, ModbusTractor
from drivers.slide.regulators import RampingRegulator, SteppedRegulator
from tester.settings import modbus as settings

_NAMED_PLACE = re.compile(r"\s*(not\s+)?([\w-]+):\s*([A-Za-z].*)", re.DOTALL)
_LAST_RTU_UNIT = 247
_ADDRESSES = 1 << 16


class ModbusParts:
    """Gives roles their registers and bits.

    A mistake raises `ValueError`. A device that no role names is never opened.
    """

    def __init__(self, tables: Mapping[str, settings.ModbusDeviceSettings]) -> None:
        self._tables = tables
        self._connections: dict[str, Connection] = {}
        self._devices: dict[str, ModbusDevice] = {}
        self._users: dict[tuple[str, Place], str] = {}

    @staticmethod
    def is_an_address(text: str) -> bool:
        return _NAMED_PLACE.fullmatch(text) is not None

    def line(self, text: str, *, output: bool) -> Line:
        device, place, inverted = self._find(text, bit=True, written=output)
        self._claim(device, [place], f"the line {text!r}")
        return Line(device, device.add_output(place) if output else device.add_input(place), inverted)

    def tractor(self, role: str, table: settings.ModbusTractorSettings) -> ModbusTractor:
        ramps = {"acceleration": table.acceleration, "deceleration": table.deceleration}
        axis = AxisRegisters(
            position=self.register(table.position, f"the {role}'s position"),
            target=self.register(table.target, f"the {role}'s target", written=True),
            speed=self.register(table.speed, f"the {role}'s speed", written=True),
            accelerations=[
                self.register(each, f"the {role}'s {key}", written=True)
                for key, each in ramps.items()
                if each
            ],
            start=self._values(table.start, f"the {role}'s start"),
            stop=self._values(table.stop, f"the {role}'s stop"),
            zero=self._values(table.zero, f"the {role}'s zero"),
            moving=self._flag(table.moving, f"the {role}'s motion"),
            fault=self._flag(table.fault, f"the {role}'s fault"),
            enable=self._values(table.enable, f"the {role}'s enable"),
            enabled=self._flag(table.enabled, f"the {role}'s state"),
            relative=table.relative,
            deviation_limit_m=table.deviation_limit_m,
        )
        if table.enable and not table.enabled:
            raise ValueError("enable needs `enabled`: the bit that shows whether the drive is enabled.")
        if table.position.scale * table.target.scale < 0:
            raise ValueError(
                "position and target count opposite ways. To reverse it, make both scales negative."
            )
        return ModbusTractor(role, axis)

    def regulator(self, table: settings.ModbusPressureSettings, most_kpa: float) -> Regulator:
        setpoint = self.setpoint(table.setpoint)
        pressure = self.register(table.pressure, "the pressure")
        if table.ramp_rate is None:
            return SteppedRegulator(setpoint, pressure, table.step_time_s)
        rate = self.register(table.ramp_rate, "the ramp's rate", written=True)
        return RampingRegulator(setpoint, pressure, rate, table.fastest_ramp, most_kpa)

    def setpoint(self, table: settings.RegisterSettings) -> Register:
        setpoint = self.register(table, "the setpoint", written=True)
        if setpoint.coding.reach()[0] > 0:
            raise ValueError("setpoint cannot be 0 kPa with that type and zero, so it could not vent.")
        return setpoint

    def register(self, table: settings.RegisterSettings, what: str, *, written: bool = False) -> Register:
        device, place, _ = self._find(table.at, bit=False, written=written)
        coding = Coding(table.type, self._low_first(table.word_order, device), table.scale, table.zero)
        if place.address + coding.words > _ADDRESSES:
            raise ValueError(f"{table.at!r} is too near the last address for a {table.type}.")
        self._claim(device, [Place(place.table, place.address + each) for each in range(coding.words)], what)
        return Register(device, place, coding, what)

    def _values(
        self, tables: Sequence[settings.ValueSettings], what: str, written: bool = True
    ) -> list[Write]:
        values = []
        for table in tables:
            device, place, inverted = self._find(table.at, bit=None, written=written)
            coding = Coding(table.type, self._low_first(table.word_order, device))
            low, high = (0, 1) if place.is_a_bit else coding.reach()
            if inverted or not low <= table.value <= high or (coding.is_whole and table.value % 1):
                kind = "bit" if place.is_a_bit else table.type
                raise ValueError(f"{table.at!r} is a {kind}, and cannot hold {table.value:g}.")
            if written:
                device.will_write(place)
                self._refuse_overlap(device, place, what)
            values.append(Write(Register(device, place, coding, what), table.value, table.wait_s))
        return values

    def _flag(self, text: str | None, what: str) -> Flag | None:
        if text is None:
            return None
        device, place, inverted = self._find(text, bit=True, written=False)
        return Flag(Register(device, place, Coding(), what), inverted)

    def _low_first(self, order: str | None, device: ModbusDevice) -> bool:
        return (order or self._tables[device.name].word_order) == "low-first"

    def _find(self, text: str, *, bit: bool | None, written: bool) -> tuple[ModbusDevice, Place, bool]:
        match = _NAMED_PLACE.fullmatch(text)
        if match is None or (match[1] and bit is False):
            raise ValueError(f'{text!r} is not a Modbus address. Write it like "plc:holding 10".')
        place = place_of(match[3])
        if bit is not None and place.is_a_bit != bit:
            example = '"coil 3", "discrete 3" or "holding 10.3"' if bit else '"holding 10" or "input 10"'
            raise ValueError(f"{text!r} must be a {'bit' if bit else 'register'}, such as {example}.")
        if written and not place.writable:
            raise ValueError(f"{text!r} cannot be written: only a coil or a holding register can.")
        return self._device(match[2]), place, bool(match[1])

    def _claim(self, device: ModbusDevice, places: Sequence[Place], user: str) -> None:
        for place in places:
            self._refuse_overlap(device, place, user)
            self._users[device.name, place] = user

    def _refuse_overlap(self, device: ModbusDevice, place: Place, user: str) -> None:
        for (name, taken), other in self._users.items():
            overlaps = taken[:2] == place[:2] and (taken.bit == place.bit or None in (taken.bit, place.bit))
            if name == device.name and overlaps:
                raise ValueError(f"{name}:{place} is wired twice: for {other}, and for {user}.")

    def _device(self, name: str) -> ModbusDevice:
        if name in self._devices:
            return self._devices[name]
        if name not in self._tables:
            known = f" It has {', '.join(self._tables)}." if self._tables else ""
            raise ValueError(f"the config has no table [instruments.modbus.{name}].{known}")
        table = self._tables[name]
        setup = LineSetup(table.port, table.baud, table.parity, table.stop_bits, table.reply_time_s)
        if not setup.is_tcp and not 1 <= table.unit <= _LAST_RTU_UNIT:
            raise ValueError(f"modbus.{name}: on a serial line, unit must be from 1 to {_LAST_RTU_UNIT}.")
        connection = self._connections.setdefault(table.port, Connection(setup, table.unit))
        if connection.setup != setup:
            raise ValueError(
                f"modbus.{name} shares {table.port}, so its baud, parity and times must be the same."
            )
        for other in self._devices:
            if (self._tables[other].port, self._tables[other].unit) == (table.port, table.unit):
                raise ValueError(f"modbus.{name} and modbus.{other} are one device. Keep one table.")
        device = self._devices[name] = ModbusDevice(name, connection, table.unit, table.single_writes)
        device.expected = self._values(table.expect, "a value that the config expects", written=False)
        device.setup = self._values(table.setup, "its setup")
        if any(each.register.host is not device for each in device.expected + device.setup):
            raise ValueError(f"modbus.{name}: expect and setup may name only {name} itself.")
        return device
