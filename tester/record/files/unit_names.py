"""Units as files spell them, and what each one measures."""

import functools
import re
import unicodedata
from dataclasses import dataclass
from enum import StrEnum

from tester.settings.units import factor


class Measure(StrEnum):
    STRESS = "stress"
    FORCE = "force"
    MASS = "mass"
    LENGTH = "length"
    TIME = "time"
    PER_LENGTH = "number per length"
    STRESS_RATE = "stress rate"
    FORCE_RATE = "force rate"
    STRAIN_RATE = "strain rate"
    SPEED = "speed"
    OTHER = "other"


@dataclass(frozen=True)
class Unit:
    name: str
    measure: Measure

    def in_units_of(self, name: str) -> float:
        scale = factor(*(re.sub("^1/", "ratio/", each) for each in (self.name, name)))
        assert scale is not None
        return scale


# The name that `settings.units` knows, then other spellings. Letter case and punctuation are free.
_SPELLINGS = {
    Measure.STRESS: "MPa MN/m2 megapascal megapascals, GPa GN/m2 gigapascal gigapascals, kPa kN/m2, "
    "Pa N/m2 pascal pascals, kpsi, ksi, psi lbf/in2 lb/in2, N/mm^2 Nmm-2, kN/mm^2, daN/mm^2, N/cm^2, "
    "kgf/mm^2 kg/mm2 kp/mm2, kgf/cm^2 kg/cm2 kp/cm2",
    Measure.FORCE: "N newton, kN, daN, cN, mN, uN μN, kgf kp, gf grf, lbf",
    Measure.MASS: "kg kilo kilogram kilogramme, g gm gram gramme, lb pound",
    Measure.LENGTH: "m meter meters metre metres, km, cm, mm, um μm micron microns, nm, inch in inches, "
    "ft feet",
    Measure.TIME: "s sec secs second seconds, ms, min mins minute minutes, hr h hrs hour hours, day d days, "
    "week weeks, yr y yrs year years",
    Measure.PER_LENGTH: "/km perkm 1/km",
    Measure.OTHER: "% percent pct, %RH, Hz hertz cps, kHz, MHz, GHz, rpm, °C degC, °F degF, °, deg, K, "
    "V, mV, mV/V, J, mJ, kJ, dB, dB/km, dBm, bar, tex, dtex, cN/tex, cN/dtex, mm², "
    "μm² um2, mm/mm m/m in/in, N/mm, με",
}
_RATES = {
    Measure.STRESS: Measure.STRESS_RATE,
    Measure.FORCE: Measure.FORCE_RATE,
    Measure.LENGTH: Measure.SPEED,
}
_AS_FORCE = {"kg": "kgf", "g": "gf", "lb": "lbf"}
_CYRILLIC = str.maketrans("мгкпанстиц", "mgkpanstiz")
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")
_MULTIPLIER = re.compile(
    r"(?<![a-z])[x×*] ?10|10[\^²³⁴-⁹⁻]|10\*\*|\b1e[-+]?\d|(?<![1-9])\b1?000", re.IGNORECASE
)


@functools.lru_cache(maxsize=4096)
def squashed(text: str) -> str:
    """Letters and digits alone, in lower case: `Stress (MPa)` and `stress_mpa` are one heading."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text).casefold()))


@functools.lru_cache(maxsize=4096)
def without_brackets(heading: str) -> str:
    return _BRACKETS.sub(" ", unicodedata.normalize("NFKC", heading))


@functools.lru_cache(maxsize=4096)
def unit_spelt(text: str) -> Unit | None:
    """The unit that a text spells, or None."""
    plain, quotients = _units()
    # Without its slash, m/s would be a millisecond, and P/A a pascal.
    if "/" in text:
        return quotients.get(_key(text)) or (None if "/" in text.strip(" /") else plain.get(_key(text)))
    # With no slash or space before it, the s of kgs makes a plural, not a rate.
    singular = plain.get(_key(text)[:-1]) if re.fullmatch(r"\W*[^\W_]+[sS]\W*", text) else None
    plural = singular if singular and singular.measure in (Measure.MASS, Measure.FORCE) else None
    return plain.get(_key(text)) or plural or quotients.get(_key(text))


def as_force(unit: Unit) -> Unit:
    """The unit of force for a unit of mass: a load in kilograms is the weight of that mass."""
    return Unit(_AS_FORCE[unit.name], Measure.FORCE) if unit.measure is Measure.MASS else unit


def has_multiplier(heading: str) -> bool:
    """Whether a heading has a factor such as 10³ or x1000, which labs use both to multiply and to divide."""
    return _MULTIPLIER.search(heading) is not None


@functools.lru_cache(maxsize=4096)
def unit_text(heading: str) -> str:
    """What stands in a heading where a unit would, known or not; "" if nothing does."""
    if has_multiplier(heading):
        return heading
    heading = unicodedata.normalize("NFKC", heading).strip()
    bracketed = [text.strip() for text in _BRACKETS.findall(heading) if text.strip()]
    endings = [heading[gap.end() :] for gap in re.finditer(r"[\s_,/]+", heading)]
    if re.search(r"(^|[\s=])\d+([.,]\d+)? ?(mm|cm|m|in|min|s|h|d|days?|weeks?|°C|%)$", heading):
        endings = []  # In "Aged 30 days" or "Gauge 20 mm", the unit is that of the number before it.
    # In "cN/tex" or "J/m", what follows the slash is only a part of the unit.
    endings = [heading, *(each for each in endings if not _follows_a_unit(heading.removesuffix(each)))]
    return next(filter(is_unit, (*bracketed, *endings)), bracketed[0] if bracketed else "")


def is_unit(text: str) -> bool:
    """Whether any text is a unit. A single letter needs the right case: n is a number, and S a survivor."""
    letters = text.strip(" ()[]{}")
    if len(letters) == 1 and letters.isascii() and letters.isalpha():
        return letters in "NKmshg"
    return unit_spelt(text) is not None


def _follows_a_unit(lead: str) -> bool:
    return lead.rstrip().endswith("/") and is_unit(re.split(r"[\s_,(\[]+", lead.rstrip(" /"))[-1])


def _key(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).casefold().replace("мк", "u").translate(_CYRILLIC)
    return squashed(text.replace("%", "percent").replace("°", "degree"))


@functools.cache
def _units() -> tuple[dict[str, Unit], dict[str, Unit]]:
    """By spelling: units that are named outright, and those with a slash."""
    spelt = {
        spelling: Unit(entry.split()[0], measure)
        for measure, entries in _SPELLINGS.items()
        for entry in entries.split(", ")
        for spelling in entry.split()
    }
    plain = {_key(spelling): unit for spelling, unit in spelt.items() if "/" not in spelling}
    divided = {_key(spelling): unit for spelling, unit in spelt.items() if "/" in spelling}
    changing = {
        key: Unit(force.name, _RATES[force.measure])
        for key, unit in (divided | plain).items()
        if (force := as_force(unit)).measure in _RATES
    }
    changing |= {key: Unit("%", Measure.STRAIN_RATE) for key in ("percent", "pct", "percentstrain")}
    changing |= {key: Unit("1", Measure.STRAIN_RATE) for key in ("", "1", "mmmm", "inin", "strain")}
    quotients = {
        spelling: Unit(f"{unit.name}/{plain[time].name}", unit.measure)
        for key, unit in changing.items()
        for time in ("s", "sec", "second", "min", "minute", "h", "hr", "hour")
        for spelling in (key + time, f"{key}per{time}", f"{key}{time}1")
    }
    return plain, quotients | divided
