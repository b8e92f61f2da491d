"""n and B as users give them: one value, a range such as 18..22, or nothing."""

import math
import re
from typing import Literal, NamedTuple

from tester.errors import BadInput
from tester.settings.units import parse, parse_positive

TYPICAL_N = 20.0
TYPICAL_B_MPA2_S = 1e4
ANY_B_MPA2_S = (0.0, 1e6)
"""The range of B where none is given: from zero to the top of its usual range."""
LEAST_SLOPE = 1.0
"""The lowest Weibull slope that bounds allow for by default. At 1, flaws are spread evenly over strength."""
_MOST_N = 1e4


class Ranged(NamedTuple):
    value: float | None
    """The middle of a range. None if nothing was given."""
    ends: tuple[float, float] | None = None


def parse_n(text: str | None, name: str) -> Ranged:
    if text is None:
        return Ranged(None)
    try:
        ends = [float(end) for end in text.split("..", 1)]
    except ValueError:
        raise BadInput(f"{name}: {text!r} is not a number or a range. Write it like 20 or 18..22.") from None
    for n in ends:
        if not 2 < n < _MOST_N:
            raise BadInput(f"{name}: n must be above 2 (and below {_MOST_N:,.0f}), not {n:g}.")
    return _ranged(sum(ends) / len(ends), ends, text, name)


def parse_b(text: str | None, name: str) -> Ranged:
    """B from "10 GPa^2*ms", or from "1..100 GPa^2*ms", where the unit may stand once."""
    if text is None:
        return Ranged(None)
    low, dots, high = text.partition("..")
    if not dots:
        return Ranged(parse_positive(text, "MPa^2*s", name))
    if re.fullmatch(r"[-+\d.eE\s]+", low):
        low += " " + re.sub(r"^[-+\d.eE\s]+", "", high)
    ends = [parse_positive(end, "MPa^2*s", name) for end in (high, low)][::-1]
    return _ranged(math.sqrt(ends[0]) * math.sqrt(ends[1]), ends, text, name)


def range_of(given: float | tuple[float, float] | None, name: Literal["n", "b"]) -> Ranged:
    """As `parse_n` or `parse_b`, from a number or a pair. B is in MPa²·s."""
    if given is None:
        return Ranged(None)
    text = "..".join(repr(float(end)) for end in (given if isinstance(given, tuple | list) else [given]))
    return parse_n(text, name) if name == "n" else parse_b(f"{text} MPa^2*s", name)


def _ranged(middle: float, ends: list[float], text: str, name: str) -> Ranged:
    if ends[0] > ends[-1]:
        raise BadInput(f"{name}: a range goes from low to high, not {text}.")
    return Ranged(middle, (ends[0], ends[1])) if ends[0] < ends[-1] else Ranged(ends[0])


def stress_and_time(text: str, name: str) -> tuple[float, float]:
    if text.count(":") != 1:
        raise BadInput(f"{name}: {text!r} is not STRESS:TIME. Write it like 3GPa:1hr.")
    stress, time = text.split(":")
    return parse_positive(stress, "MPa", f"{name} stress"), parse_positive(time, "s", f"{name} time")


def share(text: str, name: str) -> float:
    if not 0 <= (value := parse(text, "ratio", name)) < 1:
        raise BadInput(f"{name}: must be from 0% to below 100%, not {text}.")
    return value
