"""A Trinamic TMCM-1260.

Its ramp generator counts steps whether or not the safety chain enables the motor. Only the encoder
shows whether the motor moved.
"""

from collections.abc import Callable, Sequence

from sim.emulators.bench import Bench, Timeout
from sim.emulators.cable import Timing
from sim.tractor import TractorMotion

TURN_M = 0.5
SCALE_STEP_M = 5e-6

_DONE, _BAD_CHECKSUM, _UNKNOWN_COMMAND, _BAD_TYPE, _BAD_VALUE = 100, 1, 2, 3, 4
_TOP_SPEED, _TOP_ACCELERATION = 7_999_774, 7_629_278
_ENDLESS_STEPS = 2.0**40
# Number -> value at power-up, and the highest allowed.
_AXIS_SETTINGS = {
    4: (51_200, _TOP_SPEED), 5: (51_200, _TOP_ACCELERATION), 6: (128, 255), 7: (8, 255),
    12: (0, 1), 13: (0, 1), 15: (51_200, _TOP_ACCELERATION), 16: (0, 1_000_000),
    17: (51_200, _TOP_ACCELERATION), 18: (51_200, _TOP_ACCELERATION), 19: (0, 249_999), 20: (1, 249_999),
    127: (0, 2), 140: (8, 8), 212: (0, 2**31 - 1), 217: (0, 65_535), 218: (0, 2**31 - 1), 255: (1, 1),
    21: (0, 65_535), 23: (0, _TOP_SPEED), 172: (0, 15), 181: (0, _TOP_SPEED), 204: (0, 3), 210: (0, 1),
    251: (0, 1), 254: (0, 1),
}  # fmt: skip
_GLOBAL_SETTINGS = {65: (0, 11), 66: (1, 255), 68: (0, 65_535), 75: (0, 255), 76: (2, 255), 128: (0, 0)}


class _Refusal(Exception):
    def __init__(self, status: int) -> None:
        self.status = status


def _wrapped(value: float) -> int:
    return (round(value) + 2**31) % 2**32 - 2**31


class Tmcm1260:
    """The drive of one tractor, with two inputs and two outputs."""

    timing = Timing(turnaround_s=0.0005, patience_s=0.1)

    def __init__(
        self,
        bench: Bench,
        motor: TractorMotion,
        inputs: Callable[[], Sequence[bool]],
        on_out0: Callable[[bool], None],
        address: int = 1,
    ) -> None:
        self._bench, self._physics, self._motor = bench, bench.now(), motor
        self._inputs, self._on_out0 = inputs, on_out0
        self.version = "1260V110"
        self.driver_flags = 0
        self.axis = {number: value for number, (value, _) in _AXIS_SETTINGS.items()}
        self.globals = {number: value for number, (value, _) in _GLOBAL_SETTINGS.items()}
        self.globals[66] = address
        self.second_address: int | None = None
        self.at_limit_switches = False
        self._outputs = [0, 0]
        self._generator = TractorMotion()
        self._target = self._target_speed = 0
        self._positioning = False
        self._zeros = {1: 0.0, 209: 0.0, 216: 0.0}
        self._heartbeat = Timeout(self._physics, self._stop)

    def cut(self, received: bytes) -> tuple[bytes | None, bytes]:
        return (received[:9], received[9:]) if len(received) >= 9 else (None, received)

    async def answer(self, request: bytes) -> bytes:
        address, command, kind, bank = request[:4]
        host = self.globals[76]
        if address not in (self.globals[66], self.second_address):
            return b""
        self._bench.now()
        try:
            if sum(request[:8]) % 256 != request[8]:
                raise _Refusal(_BAD_CHECKSUM)
            status, value = _DONE, self._obey(command, kind, bank, int.from_bytes(request[4:8], signed=True))
            self._heartbeat.restart(self.globals[68] / 1000)
        except _Refusal as refusal:
            status, value = refusal.status, 0
        if (status, command, kind) == (_DONE, 136, 0):
            return bytes([host]) + self.version.encode()
        body = bytes([host, address, status, command]) + _wrapped(value).to_bytes(4, signed=True)
        return body + bytes([sum(body) % 256])

    def preset(self, number: int, value: int) -> None:
        """Makes a counter read `value`: the position (1), the encoder (209) or the slide's scale (216)."""
        self._zeros[number] = self._counts()[number] - value
        if number == 1:
            self._target = value

    def _obey(self, command: int, kind: int, bank: int, value: int) -> float:
        if command <= 6 and command and bank:
            raise _Refusal(_BAD_VALUE)
        match command:
            case 1 | 2:
                self._rotate(value if command == 1 else -value)
            case 3:
                self._stop()
            case 4 if kind in (0, 1):
                origin = self._target if self.axis[127] == 0 else self._get_axis(1)
                self._move_to(value + origin * kind)
            case 5:
                self._set_axis(kind, value)
            case 6:
                return self._get_axis(kind)
            case 9 if bank == 0:
                _store(self.globals, _GLOBAL_SETTINGS, kind, value)
            case 10 if bank == 0 and kind in (*self.globals, 132):
                return self.globals.get(kind, self._physics.t * 1000)
            case 14 if bank == 2 and kind in (0, 1):
                self._set_output(kind, value)
            case 15:
                return self._get_line(kind, bank)
            case 128:
                self.globals[128] = 0
            case 136 if kind in (0, 1):
                return int(self.version[:4]) << 16 | int(self.version[5]) << 8 | int(self.version[6:])
            case _:
                raise _Refusal(_BAD_TYPE if command in (4, 9, 10, 14, 136) else _UNKNOWN_COMMAND)
        return value

    def _counts(self) -> dict[int, float]:
        physics = self._physics
        return {
            1: self._generator.commanded_m(physics.t),
            209: self._motor.encoder_m(physics.t) * self._steps_per_m,
            216: physics.state.position_m / SCALE_STEP_M,
        }

    @property
    def _steps_per_m(self) -> float:
        return (200 << self.axis[140]) / TURN_M

    def _get_axis(self, number: int) -> float:
        counters = {each: _wrapped(count - self._zeros[each]) for each, count in self._counts().items()}
        speed = self._generator.speed_m_s(self._physics.t)
        readings = {
            0: self._target,
            2: self._target_speed,
            3: speed,
            8: counters[1] == self._target and not speed,
            208: self.driver_flags | (0 if speed else 0x80),
            **dict.fromkeys((9, 10, 11, 207), 0),
            **counters,
            **self.axis,
        }
        if number not in readings:
            raise _Refusal(_BAD_TYPE)
        return readings[number]

    def _set_axis(self, number: int, value: int) -> None:
        if number == 0:
            self._move_to(value)
        elif number == 2:
            self._rotate(value)
        elif number in self._zeros:
            self.preset(number, value)
        else:
            _store(self.axis, _AXIS_SETTINGS, number, value)

    def _move_to(self, target: float) -> None:
        if self._positioning and _wrapped(target) == self._target:
            return  # It carries on, where a new move here would first brake.
        self._target, self._positioning = _wrapped(target), True
        position = self._counts()[1] - self._zeros[1]
        self._drive(_wrapped(target - round(position)) + round(position) - position, self.axis[4])

    def _rotate(self, speed: int) -> None:
        if abs(speed) > _TOP_SPEED:
            raise _Refusal(_BAD_VALUE)
        self._drive(_ENDLESS_STEPS if speed > 0 else -_ENDLESS_STEPS, abs(speed))
        self._target_speed, self._positioning = speed, False

    def _drive(self, steps: float, speed: int) -> None:
        acceleration, per_m = max(self.axis[5], 1), self._steps_per_m
        if self._hindered(steps, speed):
            return
        self._generator.move(self._physics.t, steps, speed, acceleration)
        steps *= -1 if self.axis[251] else 1
        self._physics.move(self._motor, steps / per_m, speed / per_m, acceleration / per_m)

    def _hindered(self, steps: float, speed: int) -> bool:
        """Whether a leftover setting prevents this move.

        A real drive would go part of the way in some of these cases.
        """
        axis = self.axis
        at_a_switch = self.at_limit_switches and not axis[12 if steps > 0 else 13]
        return at_a_switch or bool(axis[254]) or 0 < axis[181] <= speed or 0 < axis[218] < abs(steps)

    def _stop(self) -> None:
        self._target_speed, self._positioning = 0, False
        self._generator.stop(self._physics.t)
        self._physics.stop(self._motor)

    def _set_output(self, number: int, level: int) -> None:
        if level not in (0, 1):
            raise _Refusal(_BAD_VALUE)
        if number == 0 and level != self._outputs[0]:
            self._on_out0(bool(level))
        self._outputs[number] = level

    def _get_line(self, number: int, bank: int) -> int:
        levels = [int(level) for level in self._inputs()]
        if (number, bank) == (255, 0):
            return levels[0] | levels[1] << 1
        if number > 1 or bank > 2:
            raise _Refusal(_BAD_TYPE)
        return (levels[number], levels[number] * 4095, self._outputs[number])[bank]


def _store(values: dict[int, int], limits: dict[int, tuple[int, int]], number: int, value: int) -> None:
    if number not in values:
        raise _Refusal(_BAD_TYPE)
    if not 0 <= value <= limits[number][1]:
        raise _Refusal(_BAD_VALUE)
    values[number] = value
