"""Numbers as an engineer reads them."""

import math

YEAR_S = 365.25 * 86400
_TIME_UNITS = (("yr", YEAR_S), ("day", 86400.0), ("hr", 3600.0), ("min", 60.0))


def number(value: float, digits: int = 3) -> str:
    """With no exponent from 0.001 to a million."""
    if math.isinf(value):
        return "∞"
    if 10**digits - 0.5 <= value < 1e6:
        return f"{value:,.0f}"
    mantissa, _, exponent = (
        f"{value:.{digits - 1}e}" if 0 < value < 1e-3 else f"{value:.{digits}g}"
    ).partition("e")
    return f"{float(mantissa):g}e{int(exponent)}" if exponent else mantissa


def stress(mpa: float) -> str:
    return "∞" if math.isinf(mpa) else f"{number(mpa, 4)} MPa"


def radius(mm: float) -> str:
    return "∞" if math.isinf(mm) else f"{number(mm)} mm"


def length(m: float) -> str:
    return f"{number(m / 1000, 4)} km" if m >= 1000 else f"{number(m, 4)} m"


def duration(seconds: float) -> str:
    if seconds in (0, math.inf):
        return number(seconds)
    unit, size = next(((unit, size) for unit, size in _TIME_UNITS if seconds >= size), ("s", 1.0))
    return f"{number(seconds / size)} {unit}"


def b_value(mpa2_s: float) -> str:
    return f"{number(mpa2_s / 1000)} GPa²·ms"
