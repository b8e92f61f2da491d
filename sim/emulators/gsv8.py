"""An ME GSV-8: a 2 mV/V load cell on channel 1, a 0-10 V transducer of the slide's position on channel 2.

It follows ME's manual and protocol specification. Its attributes can make it behave otherwise.
"""

import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sim.emulators.bench import Bench
from sim.emulators.cable import Timing
from sim.emulators.crc import crc16

_CELL_MV_V = 2.0
_RANGES = {0: 2.0, 1: 3.5, 2: 7.0, 3: 10.0}
_HEADROOM = 1.05
_TOP_RATE_HZ, _CONVERTER_HZ = 12_000, 48_000
_LINE_PERIOD_S = 0.04
_INT16, _INT24, _FLOAT32 = 1, 2, 3
_UNKNOWN_COMMAND, _NOT_IMPLEMENTED, _BAD_FRAME, _BAD_INDEX = 0x40, 0x41, 0x42, 0x51
_BAD_VALUE, _WRONG_COUNT, _RATE_TOO_HIGH = 0x52, 0x5B, 0x64
_CHANNELS, _LINES, _GROUPS = range(1, 9), range(1, 17), range(1, 5)
_MODE, _COUNT, _FRAME, _RATE, _FILTER, _SCALE, _OFFSET = 0x26, 0x49, 0x80, 0x8A, 0x90, 0x14, 0x9A
_DIGITAL_FILTERS, _DIRECTION, _LINE_FUNCTION = 0x51, 0x59, 0x5B
_NOISE_CUT, _AUTO_ZERO = 1 << 3, 1 << 22
_MAXIMA, _MINIMA = 1 << 2, 1 << 3
_PLAIN_INPUT, _TARES, _INVERTED = 0x04, (0x10, 0x20), 0x800000
_QUIET_SHARE = 0.05
"""Noise cut and auto-zero read a signal below this share of the range as zero."""
_DIGITAL_FILTER_GAIN = 0.02
"""Each sample of a digitally filtered channel moves this share of the way to its input."""


@dataclass(frozen=True)
class _Setting:
    """A stored setting. Its command reads it, and the next command code writes it."""

    layout: str
    factory: float
    indices: Sequence[int] = ()
    allows: Callable[[float], bool] = lambda value: abs(value) < 1e30


_SETTINGS = {
    _MODE: _Setting("I", 0b10),
    _COUNT: _Setting("H", 8, [0], lambda count: count in _CHANNELS),
    _FRAME: _Setting("H", 0, [0, 1]),
    _DIGITAL_FILTERS: _Setting("I", 0),
    _LINE_FUNCTION: _Setting("I", _PLAIN_INPUT << 8 | 1, _LINES),
    _RATE: _Setting("f", 10.0, (), lambda hertz: 1 <= hertz <= _TOP_RATE_HZ),
    _FILTER: _Setting("H", 28),
    _SCALE: _Setting("f", 3.5, _CHANNELS),
    _OFFSET: _Setting("f", 0.0, _CHANNELS),
    _DIRECTION: _Setting("B", 1, _GROUPS, lambda direction: direction in (0, 1)),
}
_OTHER_LENGTHS = {
    0x01: 1, 0x0C: 1, 0x1F: 0, 0x23: 0, 0x24: 0, 0x2B: 0, 0x3B: 0,
    0x5D: 1, 0x5E: 3, 0x60: 6, 0xA2: 2, 0xA3: 2,
}  # fmt: skip


class _Refusal(Exception):
    def __init__(self, status: int) -> None:
        self.status = status


class Gsv8:
    """The amplifier, with its stored settings and its digital lines."""

    timing = Timing(turnaround_s=0.0005, patience_s=0.2)

    def __init__(self, bench: Bench, contacts: Callable[[], Sequence[bool]]) -> None:
        """`contacts` lie between the first lines and ground; true is closed. An open line is pulled high."""
        self._bench, self._contacts = bench, contacts
        self.model, self.serial_number, self.firmware = 8, 20_250_001, (1, 56)
        self.filters_hz, self.filter_layout = (28, 885, 11_400), "f"
        """An older header has 850 Hz, and one real unit wanted it written as "H"."""
        self.flags_saturation = True
        self.sends_crc = self.unused_channel_floats = False
        self.cut_lines: set[int] = set()
        self.streaming = True
        self.settings = {
            (command, index): setting.factory
            for command, setting in _SETTINGS.items()
            for index in setting.indices or [0]
        }
        self.settings[_FRAME, 1] = _FLOAT32
        self._input_types = dict.fromkeys(_CHANNELS, 1)
        self._set_input_type(2, 3)
        self._tares = np.zeros(8)
        self._levels, self._levels_at = dict.fromkeys(_LINES, True), -_LINE_PERIOD_S
        self._held = np.zeros(8)
        self._latest = np.zeros((1, 8))
        self._sample()
        bench.now().sampler.restart(self.rate_hz)

    @property
    def rate_hz(self) -> float:
        return self.settings[_RATE, 0]

    def cut(self, received: bytes) -> tuple[bytes | None, bytes]:
        received = received[received.find(b"\xaa") :] if b"\xaa" in received else b""
        size = 4 + (received[1] & 0x0F) if len(received) > 1 else 4
        return (received[:size], received[size:]) if len(received) >= size else (None, received)

    async def answer(self, request: bytes) -> bytes:
        self._bench.now()
        try:
            if request[1] & 0xF0 != 0x90 or request[-1] != 0x85:
                raise _Refusal(_BAD_FRAME)
            status, data = 0, self._obey(request[2], request[3:-1])
        except _Refusal as refusal:
            status, data = refusal.status, b""
        if (status, request[2]) == (0, 0x3B):
            return self._frames(self._latest)
        return bytes([0xAA, 0x50 + len(data), status]) + data + b"\x85"

    def streamed(self) -> bytes:
        """The frames that are due since the last call."""
        signals = self._sample()
        return self._frames(signals) if self.streaming and len(signals) else b""

    def _obey(self, command: int, data: bytes) -> bytes:
        if command in _SETTINGS or command - 1 in _SETTINGS:
            return self._setting(command, data)
        if len(data) != _OTHER_LENGTHS.get(command):
            raise _Refusal(_WRONG_COUNT if command in _OTHER_LENGTHS else _UNKNOWN_COMMAND)
        match command:
            case 0x23 | 0x24:
                self._sample()
                self.streaming = command == 0x24
            case 0x01:
                self.streaming = {1: False, 2: True}.get(data[0] & 3, self.streaming)
                self.sends_crc = bool(data[0] & 8) and self.firmware >= (1, 56)
                count, kind = int(self.settings[_COUNT, 0]), int(self.settings[_FRAME, 1])
                return bytes([0x40 | self.model, (count - 1) << 4 | self.streaming << 3 | kind, 0, 2])
            case 0x1F:
                return struct.pack(">I", self.serial_number)
            case 0x2B:
                return struct.pack(">HH", *self.firmware)
            case 0x0C:
                chosen = _among(data[0], _CHANNELS) - 1 if data[0] else slice(None)
                self._tares[chosen] = self._latest[0, chosen]
            case 0xA2:
                kind = self._input_types[_among(data[0], _CHANNELS)] if data[1] == 0xFF else data[1]
                return struct.pack(">BI", kind, round(_RANGES[_among(kind, list(_RANGES))] * 100))
            case 0xA3:
                self._set_input_type(_among(data[0], _CHANNELS), _among(data[1], list(_RANGES)))
            case 0x5D:
                levels = self._lines()
                mask = sum(level << (line - 1) for line, level in levels.items())
                return struct.pack(">H", levels[_among(data[0], _LINES)] if data[0] else mask)
            case 0x5E | 0x60:  # Nothing is wired to the outputs.
                _among(data[0], _LINES)
        return b""

    def _setting(self, command: int, data: bytes) -> bytes:
        writing = command not in _SETTINGS
        setting = _SETTINGS[command - writing]
        index_bytes = 1 if setting.indices else 0
        layout = self.filter_layout if command == _FILTER + 1 else setting.layout
        if command == _COUNT + 1 and self.firmware < (1, 45):
            raise _Refusal(_NOT_IMPLEMENTED)
        if len(data) != index_bytes + writing * struct.calcsize(layout):
            raise _Refusal(_WRONG_COUNT)
        key = command - writing, _among(data[0], setting.indices) if setting.indices else 0
        if not writing:
            return struct.pack(f">{setting.layout}", self.settings[key])
        (value,) = struct.unpack_from(f">{layout}", data, index_bytes)
        if not setting.allows(value):
            raise _Refusal(_RATE_TOO_HIGH if key[0] == _RATE and value > _TOP_RATE_HZ else _BAD_VALUE)
        if key[0] == _FILTER:
            value = _nearest(value, self.filters_hz)
        if key[0] == _RATE:
            value = _nearest(value, [rate for rate in range(1, _TOP_RATE_HZ + 1) if not _CONVERTER_HZ % rate])
            self._bench.now().sampler.restart(value)
        self.settings[key] = value
        return b""

    def _lines(self) -> dict[int, bool]:
        if (now := self._bench.now().t) - self._levels_at >= _LINE_PERIOD_S:
            grounded = {line for line, closed in enumerate(self._contacts(), 1) if closed} - self.cut_lines
            self._levels, self._levels_at = {line: line not in grounded for line in _LINES}, now
        return self._levels

    def _with_stored_settings(self, shares: NDArray[np.float64]) -> NDArray[np.float64]:
        """Apply the settings that its last user may have left on.

        Each distorts the load only roughly as the real one would.
        """
        mode, frame = int(self.settings[_MODE, 0]), int(self.settings[_FRAME, 0])
        if int(self.settings[_DIGITAL_FILTERS, 0]) & 0x0101:
            for row in shares:
                row[0] = self._held[0] = self._held[0] + _DIGITAL_FILTER_GAIN * (row[0] - self._held[0])
        if mode & (_NOISE_CUT | _AUTO_ZERO):
            shares[np.abs(shares) < _QUIET_SHARE] = 0.0
        if frame & (_MAXIMA | _MINIMA):
            extreme = np.maximum if frame & _MAXIMA else np.minimum
            shares = extreme.accumulate(np.vstack([self._held, shares]))[1:]
            self._held = shares[-1]
        for line, high in self._lines().items():
            function = int(self.settings[_LINE_FUNCTION, line]) >> 8
            if function & ~_INVERTED in _TARES and high != bool(function & _INVERTED):
                shares[:, 0] = 0.0
        return shares

    def _set_input_type(self, channel: int, kind: int) -> None:
        self._input_types[channel] = kind
        self.settings[_SCALE, channel], self.settings[_OFFSET, channel] = _RANGES[kind], 0.0

    def _sample(self) -> NDArray[np.float64]:
        """What is at the terminals since the last call, in mV/V or V: a row for each sample."""
        physics = self._bench.now()
        samples = physics.sampler.take()
        signals = np.zeros((len(samples.load_n), 8))
        signals[:, 0] = samples.load_n * (_CELL_MV_V / physics.machine.cell_capacity_n)
        signals[:, 1] = samples.position_m * (10 / physics.machine.slide_stroke_m)
        if samples.saturated:
            signals[samples.load_n == samples.load_n.max(), 0] = 2 * _RANGES[2]
        if len(signals):
            self._latest = signals[-1:]
        return signals

    def _frames(self, signals: NDArray[np.float64]) -> bytes:
        count, kind = int(self.settings[_COUNT, 0]), int(self.settings[_FRAME, 1])
        channels = _CHANNELS[:count]
        shares = (signals - self._tares) / [_RANGES[kind] for kind in self._input_types.values()]
        shares = self._with_stored_settings(shares)[:, :count]
        saturated = (np.abs(shares) >= _HEADROOM).any(axis=1) & self.flags_saturation
        saturated |= self.unused_channel_floats
        shares = shares.clip(-_HEADROOM, _HEADROOM)
        if kind == _FLOAT32:
            scales, offsets = (
                [self.settings[which, each] for each in channels] for which in (_SCALE, _OFFSET)
            )
            values = (shares * scales + offsets).astype(">f4").view(np.uint8)
        else:
            offset_binary = ((shares / _HEADROOM + 1) / 2 * (2**32 - 1)).astype(">u4").view(np.uint8)
            values = offset_binary.reshape(-1, count, 4)[:, :, : kind + 1].reshape(len(shares), -1)
        frames = np.empty((len(shares), values.shape[1] + 4), np.uint8)
        frames[:, :2], frames[:, -1] = (0xAA, 0x10 + count - 1), 0x85
        frames[:, 2], frames[:, 3:-1] = (0x80 | kind << 4) + saturated, values
        if not self.sends_crc:
            return frames.tobytes()
        frames[:, 1] |= 0x20
        return b"".join(b"\xaa" + (body := each[1:-1].tobytes()) + crc16(body) + b"\x85" for each in frames)


def _nearest(wanted: float, offered: Sequence[int]) -> int:
    return min(offered, key=lambda each: abs(each - wanted))


def _among(index: int, known: Sequence[int]) -> int:
    if index not in known:
        raise _Refusal(_BAD_INDEX)
    return index
