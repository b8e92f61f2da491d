"""Numbers, stresses, lengths and times as an engineer reads them, in a terminal, a plot or a report."""

import math
import re
import textwrap
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from analysis.arrays import Bounds
from tester.settings.units import MPA_PER_KPSI

if TYPE_CHECKING:
    from analysis.lifetime import Kinetics

YEAR_S = 365.25 * 86400
TIME_UNITS = (("yr", YEAR_S), ("day", 86400.0), ("hr", 3600.0), ("min", 60.0), ("s", 1.0))
LEAST_PROBABILITY = 1e-12
"""No campaign can tell a smaller one from this, and zero would be a promise."""
LONGEST_LIFE_S = 1e4 * YEAR_S
"""Beyond it a figure says only that fatigue will not end the life."""


def figure(value: float, digits: int = 4) -> str:
    """So many significant digits, without an exponent where that reads better."""
    if math.isinf(value):
        return "∞"
    rounded = float(f"{value:.{digits}g}")
    if 1e4 <= rounded < 1e9:
        return f"{rounded:,.0f}"
    if 10**digits <= rounded < 1e4:
        return f"{rounded:.0f}"
    if 0 < rounded < 1e-3:
        return f"{value:.{digits - 1}e}".replace("e-0", "e-")
    return f"{value:.{digits}g}".replace("e+0", "e").replace("e+", "e")


def interval(bounds: Bounds | None, digits: int = 3) -> str:
    """Such as " [1.41, 2.03]", to follow a figure; nothing without bounds."""
    if bounds is None or bounds[0] == bounds[1]:
        return ""
    # Enough digits to tell the two ends apart.
    while digits < 7 and bounds[1] - bounds[0] < 10 ** (1.5 - digits) * bounds[1]:
        digits += 1
    return f" [{figure(bounds[0], digits)}, {figure(bounds[1], digits)}]"


def stress_and_kpsi(stress_mpa: float, bounds_mpa: Bounds | None = None) -> str:
    return f"{figure(stress_mpa)} MPa{interval(bounds_mpa)} ({figure(stress_mpa / MPA_PER_KPSI)} kpsi)"


def length_text(length_m: float) -> str:
    for unit, size_m in (("km", 1e3), ("m", 1.0), ("mm", 1e-3)):
        if length_m >= size_m:
            return f"{figure(length_m / size_m)} {unit}"
    return f"{figure(length_m * 1e6)} µm"


def rough(value: float) -> str:
    return figure(value, 3)


def stress_text(mpa: float) -> str:
    return "∞" if math.isinf(mpa) else f"{figure(mpa)} MPa"


def radius_text(mm: float) -> str:
    return "∞" if math.isinf(mm) else f"{rough(mm)} mm"


def time_unit(seconds: float) -> tuple[str, float]:
    return next(((unit, size) for unit, size in TIME_UNITS if seconds >= size), TIME_UNITS[-1])


def duration(seconds: float) -> str:
    if seconds in (0, math.inf):
        return rough(seconds)
    unit, size = time_unit(seconds)
    count = rough(seconds / size)
    return f"{count} {'days' if unit == 'day' and count != '1' else unit}"


def life_text(seconds: float) -> str:
    """A predicted life."""
    return f"> {duration(LONGEST_LIFE_S)}" if seconds > LONGEST_LIFE_S else duration(seconds)


def probability_text(predicted: float, digits: int = 3) -> str:
    """A predicted probability, or an expected number of breaks."""
    return f"< {LEAST_PROBABILITY:g}" if predicted < LEAST_PROBABILITY else figure(predicted, digits)


def probability_interval(bounds: Bounds | None) -> str:
    """As `interval`, for a predicted probability."""
    if bounds is None or bounds[0] >= LEAST_PROBABILITY:
        return interval(bounds)
    return f" [{probability_text(bounds[0])}, {probability_text(bounds[1])}]"


def paragraph(text: str) -> str:
    """Wrapped for a terminal, with each number on the line of its unit."""
    tied = re.sub(r"(?<=\d) (?=[\w%])|(?<=\bp) (?=[=<])|(?<=\bp [=<]) ", "\0", text)
    return textwrap.fill(tied, 100, break_on_hyphens=False, break_long_words=False).replace("\0", " ")


def p_text(p_value: float) -> str:
    """Of a statistical test, such as "p = 0.03"."""
    return f"p < {LEAST_PROBABILITY:g}" if p_value < LEAST_PROBABILITY else f"p = {p_value:.2g}"


def b_value(mpa2_s: float) -> str:
    return rough(mpa2_s) if mpa2_s in (0, math.inf) else f"{rough(mpa2_s / 1000)} GPa²·ms"


def range_text(bounds: Bounds, shown: Callable[[float], str] = rough) -> str:
    """Such as "140 to 176.5 MPa": a unit that both ends share stands once."""
    low, high = map(shown, bounds)
    if low == high:
        return low
    return f"{low.removesuffix(' ' + high.partition(' ')[2])} to {high}"


def counted(count: int, noun: str) -> str:
    return f"{f'{count:,}' if count else 'no'} {noun}{'' if count == 1 else 's'}"


def kilometres(km: float) -> str:
    return f"{km_number(km)} km"


def km_number(km: float) -> str:
    return f"{km:,.0f}" if 999.95 <= km < 1e7 else f"{km:.4g}"


def day_and_time(instant: datetime) -> str:
    return f"{instant.astimezone(UTC):%Y-%m-%d %H:%M} UTC"


def probability(required: float) -> str:
    """As its owner would have typed it: 1e-5."""
    return f"{required:g}".replace("e-0", "e-")


def signed(value: float, unit: str) -> str:
    return "–" if math.isnan(value) else f"{value:+z.2f} {unit}".replace("-", "−").replace("+0.00", "0.00")


def all_of(phrases: Sequence[str]) -> str:
    """Such as "a, b, and c"."""
    *first, last = phrases
    return f"{', '.join(first)}{',' * (len(first) > 1)} and {last}" if first else last


def test_point(kinetics: "Kinetics") -> str:
    """Where the four laws are matched."""
    return f"{stress_text(kinetics.test_point_mpa)} and {duration(kinetics.test_point_s)}"
