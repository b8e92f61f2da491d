"""SCPI replies, as a Keysight Truevolt multimeter gives them."""

import re

from drivers.link.framing import Garbled, Refused
from drivers.link.text import number

END = b"\n"
OVERLOAD = 9e37

_BLOCK = re.compile(r"#([1-9])(\d.*)")
_ERROR = re.compile(r'([-+]?\d{1,9}),\s*"(.*)"')
_READING = re.compile(r"[-+]\d\.\d+E[-+]\d\d")


def request(*messages: str) -> bytes:
    """Join messages into one write: a second small packet would wait for the first one's acknowledgement."""
    return b"".join(message.encode("ascii") + END for message in messages)


def is_identity(line: str) -> bool:
    return line[:1].isalpha() and line.count(",") == 3


def identity(line: str) -> list[str]:
    """Maker, model, serial number and firmware."""
    if not is_identity(line):
        raise Garbled(f"{line[:60]!r} is not an identity")
    return [field.strip() for field in line.split(",")]


def no_error(line: str) -> None:
    """Reads the answer to `SYST:ERR?`."""
    match = _ERROR.fullmatch(line)
    if match is None:
        raise Garbled(f"{line[:60]!r} is not an entry of the error queue")
    if int(match[1]):
        raise Refused(f"{match[2]} (error {match[1]})")


def readings(line: str) -> list[float]:
    """Reads the answer to `R?`: a block of stated length that holds readings between commas."""
    match = _BLOCK.fullmatch(line)
    if match is None:
        raise Garbled("the readings are not in a block")
    digits = int(match[1])
    length, data = match[2][:digits], match[2][digits:]
    if length != f"{len(data):0{digits}d}":
        raise Garbled("the block of readings has the wrong length")
    found = data.split(",") if data else []
    if not all(map(_READING.fullmatch, found)):
        raise Garbled("a reading is damaged")
    return [number(word) for word in found]
