"""A column as numbers in a field's unit: which decimal mark it has, and which unit."""

import re
from collections.abc import Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats
from tester.errors import BadInput
from tester.messages import Input
from tester.record.files.column import Column
from tester.record.files.fields import Field
from tester.record.files.hints import FileHints
from tester.record.files.questions import FileQuestion, Meaning, skip_choice
from tester.record.files.roles import STACK, STACKED_FIELDS
from tester.record.files.unit_names import Unit, has_multiplier

_MARK_NAMES = {".": "point", ",": "comma"}
_MOST_ROWS_TO_SKIP = 20
_REMEDIES = {
    r"[\d.,]+ ?(-|–|—|to|\.\.+|…) ?[\d.,]+": " For a class, write its lower edge, which is on the safe side.",
    r"[<>≤≥].*|.*\d ?[+*]": " A survivor needs its number here, and a column of outcomes.",
    r"[\d.,]+([ ;,]+[\d.,]+)+": " Each value needs a cell of its own.",
}


class Quantities:
    """Reads one column as numbers. The columns `beside` it may show the decimal mark."""

    def __init__(
        self, field: Field, column: Column, hints: FileHints, beside: Sequence[Column], separator: str | None
    ) -> None:
        self._field, self._column, self._hints, self._numerals = field, column, hints, column.numerals
        self._beside, self._separator = beside, separator
        self.units: list[str] = []
        """Those that the file's numbers turned out to be in."""

    def read(self, optional: bool, least: float | None, *, may_skip: bool) -> Floats:
        """The values in the field's unit. `may_skip` is false if a row also holds other specimens."""
        numerals, self._may_skip = self._numerals, may_skip
        unreadable = np.isnan(numerals.under["."]) & np.isnan(numerals.under[","])
        self._refuse_text(unreadable & ~numerals.missing if optional else unreadable)
        scales = self._scales()
        values = numerals.under[self._decimal_mark(scales)] * scales
        # Twelve digits remove the rounding error of a conversion: 2.45 GPa is 2450 MPa exactly.
        values[scales != 1] = [float(f"{value:.12g}") for value in values[scales != 1].tolist()]
        too_low = values <= 0 if least is None else values < least
        allowed = "above zero" if least is None else f"{least:g} or more"
        self._refuse(too_low, f"must be {allowed}. Correct it.")
        self._refuse(values > 1e15, "is too large. Correct it.")
        if self._field.whole:
            self._refuse(values % 1 > 0, "must be a whole number. Correct it.")
        return values.take(self._column.codes)

    def _refuse(self, bad_texts: NDArray[np.bool_], problem: str, *choices: Meaning) -> None:
        if bad_texts.any():
            self._column.refuse(bad_texts[self._column.codes], problem, *choices)

    def _refuse_text(self, bad_texts: NDArray[np.bool_]) -> None:
        if not bad_texts.any():
            return
        rows = self._column.row_numbers[bad_texts[self._column.codes]]
        # To skip a test would bias the fit, and to skip a heading might mix two units.
        texts = list(compress(self._column.texts(), bad_texts))[:1000]
        remedies = [say for like, say in _REMEDIES.items() if any(re.fullmatch(like, each) for each in texts)]
        is_heading = self._field.is_another_heading(texts[0], self._column.heading)
        if is_heading and self._field.name in STACKED_FIELDS:
            self._refuse(bad_texts, "looks like the heading of another table.", STACK)
        may_skip = self._may_skip and not remedies and len(rows) < min(_MOST_ROWS_TO_SKIP, len(self._column))
        skip = [skip_choice(rows)] if may_skip else []
        self._refuse(bad_texts, f"is not a number. Correct it.{''.join(remedies[:1])}", *skip)

    def _decimal_mark(self, scales: Floats) -> str:
        field, numerals = self._field, self._numerals
        if (shown := numerals.marks_shown()) or self._hints.decimal:
            mark = self._hints.decimal or max(sorted(shown), key=lambda mark: numerals.only_under(mark).sum())
            problem = f"is not a number with a decimal {_MARK_NAMES[mark]}, as the others are. Correct it."
            self._refuse(numerals.only_under("," if mark == "." else "."), problem)
            return mark
        if not (ambiguous := numerals.ambiguous()).any():
            return "."
        under = numerals.under
        bad = {at: (under[at] * scales > field.ceiling) | (under[at] % 1 > 0) & field.whole for at in under}
        beside = {mark for each in self._beside for mark in each.numerals.marks_shown()}
        for marks in (beside, {mark for mark in bad if not bad[mark].any()}):
            if len(marks) == 1:
                return marks.pop()
        if self._separator != "," or self._column.rows_matching(".*,.*").any():
            first = int(self._column.codes[ambiguous[self._column.codes]][0])
            values = {name: numerals.under[mark][first] for mark, name in _MARK_NAMES.items()}
            choices = (Meaning(f"If it is {values[name]:g}", Input("decimal", name)) for name in values)
            self._refuse(ambiguous, "could have a decimal mark or a thousands mark.", *choices)
        return "."

    def _scales(self) -> Floats:
        """The factor that converts each distinct cell to the field's unit."""
        field, numerals = self._field, self._numerals
        scales = np.ones(len(numerals.missing))
        bare = ~numerals.missing
        units = [(field.unit_spelt(text), beside) for text, beside in numerals.units.items()]
        for unit, beside in units:
            self._refuse_text(beside & (unit is None or unit.measure != (units[0][0] or unit).measure))
            bare = bare & ~beside
        if field.unit and bare.any():
            units.append((unit_of(field, self._column, self._hints, in_cells=False), bare))
        for unit, cells in units:
            if unit and (target := field.unit_for(unit.measure)):
                scales[cells] = unit.in_units_of(target)
                self.units += [unit.name] if unit.name not in self.units else []
        return scales


def unit_of(field: Field, column: Column, hints: FileHints, *, in_cells: bool = True) -> Unit:
    """The unit of a field's column, from the file or the user. It asks if neither gives one."""
    stated, lead = [field.unit_text(column.heading), column.unit_row], f"{column.source}, {column}"
    is_unclear = any(map(has_multiplier, stated))
    units = {unit for text in stated if (unit := field.unit_spelt(text)) and not is_unclear}
    other = column.stated_unit if in_cells or not column.numerals.units else None
    if other and not (units or is_unclear):
        if field.is_contradicted_by(other):
            raise BadInput(f"{lead} is in {other.name}, which is not a unit of {field.name}.")
        units = set(filter(None, [field.unit_spelt(other.name)]))
    if given := hints.units.get(field.name):
        if (unit := field.unit_spelt(given)) is None:
            raise BadInput(Input("unit"), f": {given!r} is not a unit of {field.name}, as {field.unit} is.")
        if units and not any(_is_same(unit, each) for each in units):
            raise BadInput(f"{lead} is in {units.pop().name}, but ", Input("unit"), f" says {unit.name}.")
        return unit
    if units and all(_is_same(each, next(iter(units))) for each in units):
        return min(units, key=lambda unit: unit.name)
    problem = f"has the unknown unit {text!r}" if (text := "".join(stated)) else "has no unit"
    problem = f"is headed both {' and '.join(sorted(unit.name for unit in units))}" if units else problem
    choice = Meaning("With its unit in place of UNIT", Input("unit", f"{field.name}=UNIT"))
    raise FileQuestion(f"{lead} {problem}.", choice)


def unit_to_give(field: Field, column: Column, hints: FileHints) -> list[Input]:
    """The input for the unit, which a choice of this column must add if nothing gives its unit."""
    is_known = not field.unit or column.stated_unit or field.name in hints.units
    return [] if is_known else [Input("unit", f"{field.name}=UNIT")]


def _is_same(one: Unit, other: Unit) -> bool:
    """Whether two units are equal, such as MPa and N/mm²."""
    return one.measure is other.measure and abs(one.in_units_of(other.name) - 1) < 1e-9
