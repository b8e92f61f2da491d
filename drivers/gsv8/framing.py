"""The GSV-8's binary frames. Nothing is escaped, so each is cut by length and checked by its last byte."""

import struct
from enum import IntEnum
from typing import Any, NamedTuple

from pymodbus.framer import FramerRTU

from drivers.link.framing import Garbled, Refused

MODEL = 8
FLOAT32 = 3
BRIDGE_5V, BRIDGE_5V_RANGE_MV_V = 1, 3.5
TEN_VOLTS = 3
ANY_TYPE = 0xFF
CONVERTER_HZ = 48_000
WITH_CRC = 0b1000

_START, _END = 0xAA, 0x85
_MEASUREMENT, _RESPONSE, _REQUEST = 0x10, 0x50, 0x90
_CHECKED_MEASUREMENT, _CRC_BYTES = 0x30, 2
_BYTES_PER_VALUE = {0x90: 2, 0xA0: 3, 0xB0: 4}
_FLOATS = 0xB0
_REFUSALS = {
    0x40: "it does not know the command",
    0x41: "the command is not implemented",
    0x50: "a parameter is wrong",
    0x51: "it has no such channel or line",
    0x52: "the value is wrong",
    0x54: "the value is too large",
    0x55: "the value is too small",
    0x5B: "the number of parameters is wrong",
    0x64: "the sample rate is too high for this link",
    0x70: "its settings are write-protected",
}
_WORTH_REPEATING = {
    0x42: "the request arrived damaged",
    0x43: "the request's CRC was wrong",
    0x5A: "the request arrived incomplete",
    0x91: "its send buffer is full",
    0x92: "it is busy",
    0x99: "its receive buffer is full",
}


class GsvCommand(IntEnum):
    """The command codes. The code that writes a setting is the one that reads it, plus one."""

    IDENTIFY = 0x01
    SCALE = 0x14
    SERIAL_NUMBER = 0x1F
    STOP = 0x23
    START = 0x24
    MODE = 0x26
    FIRMWARE = 0x2B
    CHANNELS = 0x49
    DIGITAL_FILTERS = 0x51
    LINE_DIRECTION = 0x59
    LINE_FUNCTION = 0x5B
    LINE_LEVEL = 0x5D
    FRAME = 0x80
    RATE = 0x8A
    FILTER = 0x90
    OFFSET = 0x9A
    INPUT_TYPE = 0xA2


class Response(NamedTuple):
    """The answer to a command."""

    status: int
    data: bytes


class Measurement(NamedTuple):
    """One sample of every channel."""

    values: tuple[float, ...]
    """Empty if the amplifier is set to send integers."""
    saturated: bool


def nearest_rate_hz(wanted_hz: float) -> float:
    """The nearest rate that a GSV-8 can have: a whole number of hertz that divides its converter's rate."""
    rates = (rate for rate in range(1, CONVERTER_HZ + 1) if not CONVERTER_HZ % rate)
    return float(min(rates, key=lambda rate: abs(rate - wanted_hz)))


def request(command: int, data: bytes = b"") -> bytes:
    return bytes([_START, _REQUEST + len(data), command]) + data + bytes([_END])


class GsvDecoder:
    """Cuts a stream into responses and measurements, and counts the bytes that fit no frame."""

    def __init__(self) -> None:
        self._held = b""
        self.bytes_skipped = 0

    def feed(self, data: bytes) -> list[Response | Measurement]:
        data, start, frames = self._held + data, 0, []
        while len(data) - start >= 4:
            size = _frame_size(data[start], data[start + 1], data[start + 2])
            if start + size > len(data):
                break
            if size and _is_whole(data[start : start + size]):
                frames.append(_parse(data[start : start + size]))
                start += size
            else:
                self.bytes_skipped += 1
                start += 1
        self._held = data[start:]
        return frames


def _frame_size(first: int, second: int, third: int) -> int:
    """The size of the frame that starts with these bytes, or zero if none does."""
    kind, count = second & 0xF0, second & 0x0F
    if first != _START:
        return 0
    if kind in (_MEASUREMENT, _CHECKED_MEASUREMENT) and (width := _BYTES_PER_VALUE.get(third & 0xFC)):
        return 4 + width * (count + 1) + _CRC_BYTES * (kind == _CHECKED_MEASUREMENT)
    return 4 + count if kind == _RESPONSE else 0


def _is_whole(frame: bytes) -> bool:
    """Whether a frame ends correctly. Its CRC, if it has one, is that of Modbus RTU."""
    if frame[1] & 0xF0 == _CHECKED_MEASUREMENT:
        return frame[-1] == _END and FramerRTU.check_CRC(frame[1:-3], int.from_bytes(frame[-3:-1]))
    return frame[-1] == _END


def _parse(frame: bytes) -> Response | Measurement:
    if frame[1] & 0xF0 == _RESPONSE:
        return Response(frame[2], frame[3:-1])
    floats = (frame[1] & 0x0F) + 1 if frame[2] & 0xF0 == _FLOATS else 0
    return Measurement(struct.unpack_from(f">{floats}f", frame, 3), bool(frame[2] & 1))


def unpack(layout: str, response: Response) -> tuple[Any, ...]:
    """Decode a response's data by a `struct` layout. Raises `Garbled` or `Refused`."""
    if response.status in _WORTH_REPEATING:
        raise Garbled(_WORTH_REPEATING[response.status])
    if response.status > 1:
        raise Refused(_REFUSALS.get(response.status, f"status {response.status:#04x}"))
    if len(response.data) != struct.calcsize(f">{layout}"):
        raise Garbled("the response has the wrong length")
    return struct.unpack(f">{layout}", response.data)
