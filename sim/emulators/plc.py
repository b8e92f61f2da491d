"""A PLC that runs both tractors, the regulator and the panel, by the register map in the manual."""

import math
import struct

from sim.emulators.bench import Bench
from sim.emulators.modbus import COILS, DISCRETES, HOLDINGS
from sim.tractor import TractorMotion

SIGNATURE = 0x4C4C5431
SETPOINT, RAMP_RATE = 0, 2
PAYOUT, TAKEUP = 10, 20
SPARE = range(100, 120)
"""Holding registers that do nothing."""

_DUMP_VALVE, _WATCHDOG = 0, 1
_TARGET, _SPEED, _ACCELERATION, _COMMAND = 0, 2, 4, 6
_MOVE, _STOP, _ZERO, _MOVE_BY = 1, 2, 3, 4
_COUNT_M, _SLIDE_COUNT_M = 1e-5, 1e-6
_FOLLOWING_LIMIT_M = 0.005


def _words(layout: str, value: float) -> tuple[int, ...]:
    return struct.unpack(">HH", struct.pack(f">{layout}", value))


class PlcAxis:
    """One tractor's axis in the PLC."""

    def __init__(self, bench: Bench, motor: TractorMotion) -> None:
        self._physics, self._motor = bench.now(), motor
        self.zero_m = motor.encoder_m(self._physics.t)
        self.faulted = False
        self.watches_following = True

    @property
    def count(self) -> int:
        return round((self._motor.encoder_m(self._physics.t) - self.zero_m) / _COUNT_M)

    def registers(self) -> tuple[int, ...]:
        t, motor = self._physics.t, self._motor
        lagging = abs(motor.commanded_m(t) - motor.encoder_m(t)) > _FOLLOWING_LIMIT_M
        if lagging and self.watches_following and not self.faulted:
            self.faulted = True
            self._physics.stop(motor)
        return *_words("I", self.count % 2**32), motor.moving(t) | self.faulted << 1

    def obey(self, command: int, target: int, speed: int, acceleration: int) -> None:
        physics = self._physics
        if command == _STOP:
            physics.stop(self._motor)
        elif self._motor.moving(physics.t):
            return
        elif command == _ZERO:
            self.zero_m += self.count * _COUNT_M
        elif command in (_MOVE, _MOVE_BY):
            self.faulted = not (physics.powered and speed and acceleration)
            if not self.faulted:
                counts = target - self.count * (command == _MOVE)
                physics.move(self._motor, counts * _COUNT_M, speed * _COUNT_M, acceleration * _COUNT_M)


class Plc:
    """The PLC's registers and bits."""

    def __init__(self, bench: Bench) -> None:
        self._bench, self._physics = bench, (physics := bench.now())
        self.signature = SIGNATURE
        self.axes = {PAYOUT: PlcAxis(bench, physics.payout), TAKEUP: PlcAxis(bench, physics.takeup)}
        self.coils = {_DUMP_VALVE: 0, _WATCHDOG: 0}
        of_axes = (first + each for first in self.axes for each in range(_COMMAND + 1))
        self.holdings = dict.fromkeys((*range(RAMP_RATE + 2), *of_axes, *SPARE), 0)

    def read(self, table: int, addresses: range) -> list[int]:
        self._bench.now()
        if table in (COILS, HOLDINGS):
            values = self.coils if table == COILS else self.holdings
        else:
            values = self._discretes() if table == DISCRETES else self._inputs()
        return [values[address] for address in addresses]

    def write(self, table: int, values: dict[int, int]) -> None:
        memory = self.coils if table == COILS else self.holdings
        changed = {address for address, value in values.items() if memory[address] != value}
        memory.update(values)
        physics = self._bench.now()
        if table == HOLDINGS:
            self._follow_holdings(changed)
            return
        if _DUMP_VALVE in changed:
            physics.set_dump(not self.coils[_DUMP_VALVE])
        if _WATCHDOG in changed:
            self._bench.watchdog_edge()

    def _follow_holdings(self, changed: set[int]) -> None:
        if changed & set(range(RAMP_RATE + 2)):
            kpa, rate_kpa_s = self._number("f", SETPOINT), self._number("f", RAMP_RATE)
            sound = 0 <= kpa <= self._physics.machine.supply_kpa and rate_kpa_s >= 0
            self._physics.ramp_to(kpa if sound else 0.0, rate_kpa_s if sound and rate_kpa_s else math.inf)
        for first, axis in self.axes.items():
            command, self.holdings[first + _COMMAND] = self.holdings[first + _COMMAND], 0
            if command:
                parts = (("i", _TARGET), ("I", _SPEED), ("I", _ACCELERATION))
                axis.obey(command, *(int(self._number(layout, first + at)) for layout, at in parts))

    def _number(self, layout: str, address: int) -> float:
        words = struct.pack(">HH", self.holdings[address], self.holdings[address + 1])
        return float(struct.unpack(f">{layout}", words)[0])

    def _discretes(self) -> dict[int, int]:
        inputs = self._physics.inputs
        chain = inputs.door_closed, not inputs.emergency_stop
        fiber = inputs.fiber_at_payout, inputs.fiber_in_gauge, inputs.fiber_at_grips
        return dict(enumerate(map(int, (*chain, *fiber, inputs.ready_pressed))))

    def _inputs(self) -> dict[int, int]:
        state = self._physics.state
        slide = round(state.position_m / _SLIDE_COUNT_M)
        words = dict(
            enumerate((*_words("I", self.signature), *_words("f", state.pressure_kpa), *_words("i", slide)))
        )
        for first, axis in self.axes.items():
            words |= dict(enumerate(axis.registers(), first))
        return words
