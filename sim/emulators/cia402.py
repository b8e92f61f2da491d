"""A positioning drive with a CiA 402 control word, on holding registers that we chose.

Its states and their control words follow the `canopen` package's profile. Halting and homing are our own
guess.
"""

import struct

from sim.emulators.bench import Bench
from sim.emulators.modbus import HOLDINGS
from sim.tractor import TractorMotion

CONTROL, STATUS, MODE, HOMING_METHOD, POSITION, TARGET, SPEED, ACCELERATION, DECELERATION = (
    0, 1, 2, 3, 4, 6, 8, 10, 12,
)  # fmt: skip
FAULT, DISABLED, READY, SWITCHED_ON, ENABLED = 0x08, 0x40, 0x21, 0x23, 0x27

_NEW_SETPOINT, _FAULT_RESET, _HALT = 0x10, 0x80, 0x100
_PROFILE_POSITION, _HOMING, _HOME_IS_HERE = 1, 6, 37
_COUNT_M = 1e-5
_FOLLOWING_LIMIT_M = 0.005
_LEADS_TO = {
    (DISABLED, 0x06): READY,
    (READY, 0x06): READY,
    (READY, 0x07): SWITCHED_ON,
    (READY, 0x0F): ENABLED,
    (SWITCHED_ON, 0x06): READY,
    (SWITCHED_ON, 0x07): SWITCHED_ON,
    (SWITCHED_ON, 0x0F): ENABLED,
    (ENABLED, 0x06): READY,
    (ENABLED, 0x07): SWITCHED_ON,
    (ENABLED, 0x0F): ENABLED,
}


class Cia402Drive:
    """The drive's registers.

    It is disabled whenever the safety chain is open. When a halt ends, the move resumes.
    """

    def __init__(self, bench: Bench, motor: TractorMotion) -> None:
        self._bench, self._physics, self._motor = bench, bench.now(), motor
        self.zero_m = motor.encoder_m(self._physics.t)
        self.state = DISABLED
        self.holdings = dict.fromkeys(range(DECELERATION + 2), 0)
        self._goal: int | None = None

    def read(self, table: int, addresses: range) -> list[int]:
        self._watch()
        high, low = divmod(self._count % 2**32, 2**16)
        words = self.holdings | {STATUS: self.state, POSITION: high, POSITION + 1: low}
        return [(words if table == HOLDINGS else {})[address] for address in addresses]

    def write(self, table: int, values: dict[int, int]) -> None:
        self._watch()
        before = {address: (self.holdings if table == HOLDINGS else {})[address] for address in values}
        self.holdings.update(values)
        if CONTROL in values:
            self._obey(values[CONTROL], before[CONTROL])

    @property
    def _count(self) -> int:
        return round((self._motor.encoder_m(self._physics.t) - self.zero_m) / _COUNT_M)

    def _watch(self) -> None:
        t, motor = self._bench.now().t, self._motor
        if self.state != FAULT and not self._physics.powered:
            self._enter(DISABLED)
        elif motor.moving(t) and abs(motor.commanded_m(t) - motor.encoder_m(t)) > _FOLLOWING_LIMIT_M:
            self._enter(FAULT)

    def _enter(self, state: int) -> None:
        if self.state == ENABLED != state:
            self._physics.stop(self._motor)
            self._goal = None
        self.state = state

    def _obey(self, word: int, before: int) -> None:
        risen, mode = word & ~before, self.holdings[MODE]
        if self.state == FAULT:
            self.state = DISABLED if risen & _FAULT_RESET else FAULT
            return
        self._enter(_LEADS_TO.get((self.state, word & 0x0F), DISABLED) if self._physics.powered else DISABLED)
        if self.state != ENABLED:
            return
        if risen & _NEW_SETPOINT and mode == _PROFILE_POSITION:
            self._goal = self._number("i", TARGET)
        elif risen & _NEW_SETPOINT and (mode, self.holdings[HOMING_METHOD]) == (_HOMING, _HOME_IS_HERE):
            self.zero_m, self._goal = self.zero_m + self._count * _COUNT_M, None
        speed, acceleration = (self._number("I", each) * _COUNT_M for each in (SPEED, ACCELERATION))
        may_move = mode == _PROFILE_POSITION and speed and acceleration
        if word & _HALT:
            self._physics.stop(self._motor)
        elif may_move and self._goal not in (None, self._count) and not self._motor.moving(self._physics.t):
            self._physics.move(self._motor, ((self._goal or 0) - self._count) * _COUNT_M, speed, acceleration)

    def _number(self, layout: str, address: int) -> int:
        words = struct.pack(">HH", self.holdings[address], self.holdings[address + 1])
        return int(struct.unpack(f">{layout}", words)[0])
