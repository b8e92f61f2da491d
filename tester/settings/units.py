"""Quantities typed by users, parsed into plain floats."""

import functools
import math
import re
from typing import TYPE_CHECKING, Any

from tester.errors import BadInput
from tester.messages import Part

if TYPE_CHECKING:
    import pint

MPA_PER_KPSI = 6.894757

# Only the lab's units, with no prefixes: "2450 mPa" is then an error, not a billionth of what was meant.
_DEFINITIONS = (
    "m = [length] = meter = metre",
    "s = [time] = sec = second",
    "N = [force] = newton",
    "kg = [mass]",
    "V = [voltage]",
    "km = 1e3 m = kilometer = kilometre",
    "cm = 1e-2 m",
    "mm = 1e-3 m",
    "um = 1e-6 m = µm = μm = micron",
    "nm = 1e-9 m",
    "L = 1e-3 m ** 3 = l",
    "inch = 0.0254 m",
    "ft = 0.3048 m = foot = feet",
    "us = 1e-6 s = µs = μs",
    "ms = 1e-3 s",
    "min = 60 s = minute",
    "hr = 3600 s = h = hour",
    "day = 86400 s = d",
    "week = 7 day",
    "yr = 365.25 day = y = year",
    "month = yr / 12",
    "Hz = 1 / s",
    "kHz = 1e3 Hz",
    "g = 1e-3 kg",
    "lb = 0.45359237 kg",
    "uN = 1e-6 N",
    "mN = 1e-3 N",
    "cN = 1e-2 N",
    "daN = 10 N",
    "kN = 1e3 N",
    "kgf = 9.80665 N",
    "gf = 9.80665e-3 N",
    "lbf = 4.4482216152605 N",
    "mV = 1e-3 V",
    "Pa = N / m ** 2",
    "kPa = 1e3 Pa",
    "MPa = 1e6 Pa",
    "GPa = 1e9 Pa",
    "bar = 1e5 Pa",
    f"kpsi = {MPA_PER_KPSI} MPa = ksi",
    "psi = 1e-3 kpsi = psig",
    "ratio = [ratio]",
    "percent = 0.01 ratio",
)
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
_UNIT = re.compile(r"/?\s*[^\W\d]+(\^-?\d)?(\s*[*/ ]\s*[^\W\d]+(\^-?\d)?){0,4}")
_EXAMPLES = {
    "MPa": "2450MPa or 350kpsi",
    "MPa/s": "2100MPa/s",
    "m": "20m or 25km",
    "mm": "15mm",
    "um": "125um",
    "s": "10s or 25yr",
    "MPa^2*s": '"10 GPa^2*ms"',
    "ratio": "0.5%",
    "/km": "0.004/km",
}


@functools.cache
def _registry() -> "pint.UnitRegistry[Any]":
    import pint

    registry: pint.UnitRegistry[Any] = pint.UnitRegistry(None)
    for definition in _DEFINITIONS:
        registry.define(definition)
    return registry


def _spelt_for_pint(unit: str) -> str:
    for typed, plain in (("²", "^2"), ("**", "^"), ("·", "*"), ("%", "percent")):
        unit = unit.replace(typed, plain)
    return unit.strip()


@functools.lru_cache(maxsize=256)
def factor(from_unit: str, to_unit: str) -> float | None:
    """How many `to_unit` make one `from_unit`; None if it is unknown or measures something else."""
    source, target = _spelt_for_pint(from_unit), _spelt_for_pint(to_unit)
    if source == target:
        return 1.0
    if not _UNIT.fullmatch(source):
        return None
    import pint

    source, target = (f"1{unit}" if unit.startswith("/") else unit for unit in (source, target))
    try:
        return float(_registry().Quantity(1.0, source).to(target).magnitude)
    except (pint.PintError, ValueError):
        return None


def parse(text: object, unit: str, name: Part = "") -> float:
    """The value of `text`, such as "2.45 GPa", in `unit`. `name` is the input or key, for the message."""
    lead = (name, ": ") if name else ()
    example = _EXAMPLES.get(unit, f'"5 {unit}"')
    match = _QUANTITY.fullmatch(str(text))
    if match is None:
        raise BadInput(*lead, f"{text!r} is not a number with a unit. Write it like {example}.")
    if not match[2]:
        raise BadInput(*lead, f"{text} needs a unit. Write it like {example}.")
    scale = factor(match[2], unit)
    if scale is None:
        raise BadInput(
            *lead, f"the unit of {text!r} is unknown or of the wrong kind. Write it like {example}."
        )
    # Twelve digits drop the rounding error of a conversion: 2.45 GPa is 2450 MPa exactly.
    value = float(match[1]) if scale == 1.0 else float(f"{float(match[1]) * scale:.12g}")
    if not math.isfinite(value):
        raise BadInput(*lead, f"{text!r} is too large.")
    return value


def parse_positive(text: object, unit: str, name: Part = "") -> float:
    """As `parse`, for a quantity that must be above zero."""
    value = parse(text, unit, name)
    if value <= 0:
        raise BadInput(name, f": must be above zero, not {text}.")
    return value
