"""A column's cells as numbers, whichever marks they use for decimals and thousands."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from analysis.arrays import Floats
from tester.record.files.grid import TYPED

NO_VALUE = r"|-+|–|—|n/?a|nan|none|null"
MISSING = f"{NO_VALUE}|#n/a"
_WITH_UNIT = r"^(?P<number>[-+]?[\d.,' ’]*\d[.,]?(?:[eE][-+]?\d+)?) *(?P<unit>[^\d\s.,'’-]\S*)$"


@dataclass(frozen=True)
class Numerals:
    """Each of a column's distinct texts, as far as it can be read without knowing the decimal mark."""

    under: dict[str, Floats]
    """The values if the decimal mark is "." and if it is ","; NaN where that makes no number."""
    missing: NDArray[np.bool_]
    units: dict[str, NDArray[np.bool_]]
    """Each unit typed beside numbers, and beside which."""

    def only_under(self, mark: str) -> NDArray[np.bool_]:
        return ~np.isnan(self.under[mark]) & np.isnan(self.under["," if mark == "." else "."])

    def marks_shown(self) -> set[str]:
        """The decimal marks that some cell cannot be read without."""
        return {mark for mark in self.under if self.only_under(mark).any()}

    def likely(self) -> Floats:
        """The values with the likelier decimal mark. This is to recognise a column, not to read it."""
        if (self.ambiguous() | self.missing).all():
            return np.fmin(self.under["."], self.under[","])
        first, second = sorted(self.under, key=lambda mark: -self.only_under(mark).sum())
        return np.where(np.isnan(self.under[first]), self.under[second], self.under[first])

    def ambiguous(self) -> NDArray[np.bool_]:
        """Cells such as 1,234, which the two marks make different numbers of."""
        return np.abs(self.under["."] - self.under[","]) > 0


def matching(texts: Any, pattern: str) -> NDArray[np.bool_]:
    """Which of an Arrow array of texts match the whole pattern, in any letter case."""
    return _mask(pc.match_substring_regex(texts, f"(?s)^(?:{pattern})$", ignore_case=True))


def read_numerals(texts: Any) -> Numerals:
    """Reads an Arrow array of texts as numbers."""
    return _as_programs_write(texts) or _as_people_write(texts)


def _mask(booleans: Any) -> NDArray[np.bool_]:
    return np.asarray(booleans.to_numpy(zero_copy_only=False), dtype=bool)


def _as_programs_write(texts: Any) -> Numerals | None:
    """Reads plain numbers, ten times faster than the patterns. None unless each cell is one, or empty."""
    lengths = pc.binary_length(texts).to_numpy()
    empty = lengths == 0
    values = np.full(len(texts), np.nan)
    try:
        values[~empty] = (texts.filter(~empty) if empty.any() else texts).cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        return None
    if not (np.isfinite(values) | empty).all():
        return None
    point = pc.find_substring(texts, ".").to_numpy()
    under_comma = np.where(point < 0, values, np.nan)
    # A thousands point has three digits after it, and at most a sign and three before.
    grouped = (point > 0) & (point <= 4) & (lengths - point >= 4) & (lengths - point <= 9)
    under_comma[grouped] = _values(texts.filter(grouped), ",", ".")
    return Numerals({".": values, ",": under_comma}, empty, {})


def _as_people_write(texts: Any) -> Numerals:
    if not pc.all(pc.string_is_ascii(texts), min_count=0).as_py():
        # NFKC would also turn 10³ into 103.
        texts = pc.replace_substring_regex(texts, "[²³¹⁰-⁹]", "^\\0")
        texts = pc.replace_substring(pc.utf8_normalize(texts, "NFKC"), "−", "-")
    missing = matching(texts, MISSING)
    texts, units = _without_units(texts)
    return Numerals({".": _values(texts, ".", ","), ",": _values(texts, ",", ".")}, missing, units)


def _without_units(texts: Any) -> tuple[Any, dict[str, NDArray[np.bool_]]]:
    suffixed = matching(texts, r"[-+.,]?\d.*[^\d.,]")
    if not suffixed.any():
        return texts, {}
    parts = pc.extract_regex(pc.if_else(suffixed, texts, ""), _WITH_UNIT)
    units = pc.fill_null(pc.struct_field(parts, "unit"), "")
    beside = {unit: _mask(pc.equal(units, unit)) for unit in pc.unique(units).to_pylist()[:20] if unit}
    has_unit = np.logical_or.reduce([np.zeros(len(texts), bool), *beside.values()])
    return pc.if_else(has_unit, pc.struct_field(parts, "number"), texts), beside


def _values(texts: Any, decimal: str, thousands: str) -> Floats:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+"
    readable = matching(texts, rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[-+]?\d+)?")
    plain = texts.filter(readable)
    for mark in (thousands, " ", "'", "’"):
        plain = pc.replace_substring(plain, mark, "")
    values = np.full(len(texts), np.nan)
    values[readable] = pc.replace_substring(plain, decimal, ".").cast(pa.float64()).to_numpy()
    typed = _mask(pc.starts_with(texts, TYPED))
    if typed.any():
        typed &= matching(texts, rf"{TYPED}-?\d+(?:\.\d+)?(?:e[-+]?\d+)?")
        values[typed] = pc.utf8_ltrim(texts.filter(typed), TYPED).cast(pa.float64()).to_numpy()
    values[np.isinf(values)] = np.nan
    return values
