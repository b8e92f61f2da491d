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
"""The smallest probability that is printed. No campaign can measure less, and zero would be a promise."""
LONGEST_LIFE_S = 1e4 * YEAR_S
"""The longest life that is printed. A longer one means only that fatigue will not end the life."""


def figure(value: float, digits: int = 4) -> str:
    """A number to this many significant digits, without an exponent where that reads better."""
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
    """Bounds to follow a figure, such as " [1.41, 2.03]". Empty without bounds."""
    if bounds is None or bounds[0] == bounds[1]:
        return ""
    # Enough digits to tell the two ends apart.
    while digits < 7 and bounds[1] - bounds[0] < 10 ** (1.5 - digits) * bounds[1]:
        digits += 1
    return f" [{figure(bounds[0], digits)}, {figure(bounds[1], digits)}]"


def stress_and_kpsi(stress_mpa: float, bounds_mpa: Bounds | None = None) -> str:
    """A stress in MPa, with any bounds, and then in kpsi."""
    return f"{figure(stress_mpa)} MPa{interval(bounds_mpa)} ({figure(stress_mpa / MPA_PER_KPSI)} kpsi)"


def length_text(length_m: float) -> str:
    """A length in km, m, mm or µm."""
    for unit, size_m in (("km", 1e3), ("m", 1.0), ("mm", 1e-3)):
        if length_m >= size_m:
            return f"{figure(length_m / size_m)} {unit}"
    return f"{figure(length_m * 1e6)} µm"


def rough(value: float) -> str:
    """A number to three significant digits."""
    return figure(value, 3)


def stress_text(mpa: float) -> str:
    """A stress in MPa, to four significant digits."""
    return "∞" if math.isinf(mpa) else f"{figure(mpa)} MPa"


def radius_text(mm: float) -> str:
    """A radius in mm, to three significant digits."""
    return "∞" if math.isinf(mm) else f"{rough(mm)} mm"


def time_unit(seconds: float) -> tuple[str, float]:
    """The largest unit that is not longer than this time, and its size in seconds."""
    return next(((unit, size) for unit, size in TIME_UNITS if seconds >= size), TIME_UNITS[-1])


def duration(seconds: float) -> str:
    """A time in the unit that suits it, such as "40 yr"."""
    if seconds in (0, math.inf):
        return rough(seconds)
    unit, size = time_unit(seconds)
    count = rough(seconds / size)
    return f"{count} {'days' if unit == 'day' and count != '1' else unit}"


def life_text(seconds: float) -> str:
    """A predicted life. A very long one is "> 10,000 yr"."""
    return f"> {duration(LONGEST_LIFE_S)}" if seconds > LONGEST_LIFE_S else duration(seconds)


def probability_text(predicted: float, digits: int = 3) -> str:
    """A predicted probability or number of breaks. A very small one is "< 1e-12"."""
    return f"< {LEAST_PROBABILITY:g}" if predicted < LEAST_PROBABILITY else figure(predicted, digits)


def probability_interval(bounds: Bounds | None) -> str:
    """Bounds on a predicted probability, written as `interval` writes them."""
    if bounds is None or bounds[0] >= LEAST_PROBABILITY:
        return interval(bounds)
    return f" [{probability_text(bounds[0])}, {probability_text(bounds[1])}]"


def paragraph(text: str, width: int = 100) -> str:
    """Wraps text to this many characters. A number stays on the same line as its unit."""
    tied = re.sub(r"(?<=\d) (?=[\w%])|(?<=\bp) (?=[=<])|(?<=\bp [=<]) ", "\0", text)
    return textwrap.fill(tied, width, break_on_hyphens=False, break_long_words=False).replace("\0", " ")


def p_text(p_value: float) -> str:
    """A p-value, such as "p = 0.03"."""
    return f"p < {LEAST_PROBABILITY:g}" if p_value < LEAST_PROBABILITY else f"p = {p_value:.2g}"


def b_value(mpa2_s: float) -> str:
    """B in GPa²·ms, from MPa²·s."""
    return rough(mpa2_s) if mpa2_s in (0, math.inf) else f"{rough(mpa2_s / 1000)} GPa²·ms"


def range_text(bounds: Bounds, shown: Callable[[float], str] = rough) -> str:
    """A range, such as "140 to 176.5 MPa". A unit that both ends share is written once."""
    low, high = map(shown, bounds)
    if low == high:
        return low
    return f"{low.removesuffix(' ' + high.partition(' ')[2])} to {high}"


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "no breaks", "1 break" or "2 breaks"."""
    return f"{f'{count:,}' if count else 'no'} {noun}{'' if count == 1 else 's'}"


def kilometres(km: float) -> str:
    """A length in km, with its unit."""
    return f"{km_number(km)} km"


def km_number(km: float) -> str:
    """A length in km, without its unit."""
    return f"{km:,.0f}" if 999.95 <= km < 1e7 else f"{km:.4g}"


def day_and_time(instant: datetime) -> str:
    """An instant in UTC, to the minute."""
    return f"{instant.astimezone(UTC):%Y-%m-%d %H:%M} UTC"


def probability(required: float) -> str:
    """A target probability, as a user would type it: 1e-5."""
    return f"{required:g}".replace("e-0", "e-")


def signed(value: float, unit: str) -> str:
    """A value with its sign and unit, to two decimals."""
    return "–" if math.isnan(value) else f"{value:+z.2f} {unit}".replace("-", "−").replace("+0.00", "0.00")


def all_of(phrases: Sequence[str]) -> str:
    """Joins phrases, as in "a, b, and c"."""
    *first, last = phrases
    return f"{', '.join(first)}{',' * (len(first) > 1)} and {last}" if first else last


def test_point(kinetics: "Kinetics") -> str:
    """The stress and the time at which the four laws agree."""
    return f"{stress_text(kinetics.test_point_mpa)} and {duration(kinetics.test_point_s)}"
