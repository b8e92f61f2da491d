"""Alicat's ASCII protocol: a unit ID, words and a carriage return."""

import re
from typing import NamedTuple

from drivers.link.framing import Garbled, Refused
from drivers.link.text import number

END = b"\r"
GAUGE_PRESSURE = 6
GAUGE_SETPOINT = 38
PER_SECOND, PER_MINUTE = 4, 5
MAKERS_LINES = 10
KPA_PER_UNIT = {2: 0.001, 3: 0.1, 4: 1.0, 5: 1000.0, 6: 0.1, 7: 100.0, 9: 98.0665, 10: 6.894757, 22: 101.325}
# The D marks the second valve, as in PCD, PCDS, PCRD3, PCPD and EPCD.
TWO_VALVES = re.compile(r"E?PC[A-Z]*D")

_FIRMWARE = re.compile(r"[A-Z]\s+((\d+)v(\d+)\S*)")
_FAULTS = {
    "ADC": "its converter has failed",
    "POV": "the pressure is over its range",
    "OPL": "its overpressure limit has tripped",
    "HLD": "its valves are held",
    "EXH": "its exhaust is forced open",
}


class Frame(NamedTuple):
    """The controller's usual reply: its pressure, its setpoint and any status words."""

    pressure: float
    setpoint: float
    status: tuple[str, ...]

    @property
    def faults(self) -> list[str]:
        return [_FAULTS[word] for word in self.status if word in _FAULTS]


class Shown(NamedTuple):
    """A number, and the value of its last digit, which varies with the range and the unit."""

    value: float
    step: float


class Firmware(NamedTuple):
    """The firmware's version, as text and as numbers to compare."""

    text: str
    release: tuple[int, int]


def request(unit_id: str, command: str = "") -> bytes:
    return f"{unit_id}{command}".encode("ascii") + END


def words(unit_id: str, line: str, at_least: int = 1) -> list[str]:
    """The words of a reply that follow the unit ID."""
    found = line.split()
    if found in (["?"], [unit_id, "?"]):
        raise Refused("it does not accept the command")
    if found[:1] != [unit_id] or len(found) <= at_least:
        raise Garbled(f"unexpected reply {line[:60]!r}")
    return found[1:]


def numbers(unit_id: str, count: int, line: str) -> list[float]:
    """The first `count` words, which may be followed by a label."""
    return [number(word) for word in words(unit_id, line, count)[:count]]


def shown(unit_id: str, count: int, line: str) -> list[Shown]:
    """The first `count` numbers of a reply, each with the value of its last digit."""
    found = words(unit_id, line, count)[:count]
    return [Shown(number(word), 10.0 ** -len(word.partition(".")[2])) for word in found]


def frame(unit_id: str, line: str) -> Frame:
    pressure, setpoint, *status = words(unit_id, line, 2)
    if not all(word.isalpha() for word in status):
        raise Garbled(f"{line[:60]!r} is not a pressure controller's frame")
    return Frame(number(pressure), number(setpoint), tuple(status))


def is_firmware(line: str) -> bool:
    return _FIRMWARE.match(line) is not None


def firmware(line: str) -> Firmware:
    match = _FIRMWARE.match(line)
    if match is None:
        raise Garbled(f"{line[:60]!r} names no firmware")
    return Firmware(match[1], (int(match[2]), int(match[3])))


def model_and_serial(unit_id: str, *lines: str) -> tuple[str, str]:
    """Read the model and the serial number from the lines that answer `??M*`."""
    last_words = {found[0]: found[-1] for found in (words(unit_id, line) for line in lines)}
    if not {"M04", "M05"} <= last_words.keys():
        raise Garbled("the maker's data lack a model or a serial number")
    return last_words["M04"], last_words["M05"]
