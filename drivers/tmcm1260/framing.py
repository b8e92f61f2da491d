"""Trinamic's binary TMCL: nine bytes each way, with no delimiter."""

import re
import struct
from enum import IntEnum
from typing import NamedTuple

from drivers.link.framing import Garbled, Refused

FRAME_BYTES = 9
HOST_ADDRESS = 2
ALL_INPUTS = 255
OUTPUT_BANK = 2
ADDRESS, HEARTBEAT, PROGRAM_STATE = 66, 68, 128
PROGRAM_RUNNING = 1

_BODY = struct.Struct(">BBBBi")
_VERSION_TEXT = re.compile(rb"(\d{3,4})V([\d.]{3,4})")
_BAD_CHECKSUM = 1
_DONE = 100
_REFUSALS = {
    2: "it does not know the command",
    3: "it has no such parameter",
    4: "the value is out of range",
    5: "its EEPROM is locked",
    6: "the command is not available",
}
_DRIVER_FAULTS = {
    1: "the driver is overheated",
    3: "motor phase A is shorted",
    4: "motor phase B is shorted",
}


class TmclCommand(IntEnum):
    STOP = 3
    MOVE = 4
    SET_AXIS = 5
    GET_AXIS = 6
    SET_GLOBAL = 9
    GET_GLOBAL = 10
    SET_OUTPUT = 14
    GET_INPUT = 15
    STOP_PROGRAM = 128
    VERSION = 136


class AxisParameter(IntEnum):
    """The numbers of the axis parameters that llt uses."""

    POSITION = 1
    SPEED = 3
    TOP_SPEED = 4
    ACCELERATION = 5
    RUN_CURRENT = 6
    STANDSTILL_CURRENT = 7
    RIGHT_SWITCH_DISABLED = 12
    LEFT_SWITCH_DISABLED = 13
    KNEE_SPEED = 16
    DECELERATION = 17
    START_SPEED = 19
    STOP_SPEED = 20
    WAIT_BETWEEN_MOVES = 21
    LOAD_DEPENDENT_SPEED = 23
    MICROSTEPS = 140
    LOAD_DEPENDENT_CURRENT = 172
    STOP_ON_STALL = 181
    FREEWHEELING = 204
    DRIVER_FLAGS = 208
    ENCODER = 209
    ENCODER_CLEARING = 210
    DEVIATION_LIMIT = 212
    EXTERNAL_ENCODER = 216
    EXTERNAL_ENCODER_RESOLUTION = 217
    EXTERNAL_DEVIATION_LIMIT = 218
    REVERSE_SHAFT = 251
    STEP_AND_DIRECTION = 254
    UNIT_MODE = 255


class Reply(NamedTuple):
    status: int
    command: int
    value: int


class Version(NamedTuple):
    """The reply that gives the version. It is the only one with no checksum."""

    module: str
    firmware: str


def request(address: int, command: TmclCommand, kind: int = 0, bank: int = 0, value: int = 0) -> bytes:
    body = _BODY.pack(address, command, kind, bank, value)
    return body + bytes([sum(body) % 256])


class TmclDecoder:
    """Finds the replies of the drive at `address` in a stream, and skips any other bytes."""

    def __init__(self, address: int) -> None:
        self._address = address
        self._held = b""

    def feed(self, data: bytes) -> list[Reply | Version]:
        data, start, replies = self._held + data, 0, []
        while len(data) - start >= FRAME_BYTES:
            reply = self._parse(data[start : start + FRAME_BYTES])
            start += FRAME_BYTES if reply else 1
            if reply:
                replies.append(reply)
        self._held = data[start:]
        return replies

    def _parse(self, frame: bytes) -> Reply | Version | None:
        host, address, status, command, value = _BODY.unpack_from(frame)
        if host != HOST_ADDRESS:
            return None
        if address == self._address and sum(frame[:-1]) % 256 == frame[-1]:
            return Reply(status, command, value)
        text = _VERSION_TEXT.fullmatch(frame, 1)
        return Version(text[1].decode(), text[2].decode()) if text else None


def value_of(command: TmclCommand, reply: Reply | Version) -> int:
    """The value in the reply to `command`. Raises `Garbled` or `Refused`."""
    if isinstance(reply, Version) or reply.command != command:
        raise Garbled("the reply is to another command")
    if reply.status == _BAD_CHECKSUM:
        raise Garbled("the request arrived damaged")
    if reply.status < _DONE:
        raise Refused(_REFUSALS.get(reply.status, f"status {reply.status}"))
    return reply.value


def version_of(reply: Reply | Version) -> Version:
    if not isinstance(reply, Version):
        raise Garbled("the reply is not a version")
    return reply


def driver_faults(flags: int) -> list[str]:
    """The faults that the motor driver's flags show, in words."""
    return [words for bit, words in _DRIVER_FAULTS.items() if flags >> bit & 1]
