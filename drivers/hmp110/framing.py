"""The text protocol of Vaisala's HMP110."""

import re

from drivers.link.framing import Garbled
from drivers.link.text import LineDecoder

SEND = b"SEND\r"

_VALUE = r"\s*(-?\d{1,3}(?:\.\d+)?|[*.]+)\s*"
_TEMPERATURE = re.compile(rf"\bT={_VALUE}'([CF])")
_HUMIDITY = re.compile(rf"RH={_VALUE}%RH")
_END_OF_TEXT = b"\3"


def new_decoder() -> LineDecoder:
    return LineDecoder(b"\n\r" + _END_OF_TEXT)


def reading(line: str) -> tuple[float | None, float | None]:
    """Parse the temperature in °C and the relative humidity in percent, in any order.

    A failed sensor shows asterisks, and gives None.
    """
    temperature_field, humidity_field = _TEMPERATURE.search(line), _HUMIDITY.search(line)
    if temperature_field is None or humidity_field is None:
        raise Garbled(f"{line[:60]!r} holds no temperature and humidity; reset its FORM")
    temperature, humidity = (
        None if word[0] in "*." else float(word) for word in (temperature_field[1], humidity_field[1])
    )
    if temperature is not None and temperature_field[2] == "F":
        temperature = (temperature - 32) / 1.8
    return temperature, humidity
