"""The one reader of tables: it gives columns of numbers and names, and an account of all that it left out."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats
from tester.errors import BadInput
from tester.messages import Input
from tester.record.files.account import Account, IgnoredColumn, RowsLeftOut, UsedColumn
from tester.record.files.column import Column, Form, end_to_end, keeping
from tester.record.files.fields import Field
from tester.record.files.grid import Grid
from tester.record.files.header import Header, find_header
from tester.record.files.hints import FileHints
from tester.record.files.layout import Layout, are_alike
from tester.record.files.other_rows import RowSorter
from tester.record.files.quantities import Quantities, unit_of, unit_to_give
from tester.record.files.questions import FileQuestion, Meaning, listed
from tester.record.files.roles import STACK, called, in_units_of, likeliest, named_columns, one_of
from tester.record.files.text_rows import text_grids
from tester.record.files.unit_names import Unit
from tester.record.files.workbook_rows import SIGNATURES, workbook_grids
from tester.settings.paths import unreadable

_OTHER_FORMATS = {
    b"PAR1": "a Parquet file",
    b"SQLite": "a store",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed",
}
# Other code pages, read as Western European, give runs of accents and signs.
_WESTERN = re.compile(r"(?:[À-ÖØ-öø-ÿŒœŠšŽž°µ–’]{0,2}(?:[\0-\x7f]|\Z))*")
_MOST_CHOICES = 8


class Table:
    """A file's rows of tests, with a column for each field. An error names the file, row and column."""

    def __init__(self, header: Header, fields: Sequence[Field], hints: FileHints) -> None:
        self.name, self.hints, self.forces_converted = header.grid.name, hints, False
        self._header, self._fields, self._layout = header, fields, Layout(header, fields, hints)
        self._remarks, self._assumed, self._units = dict[str, str](), dict[str, str](), dict[str, str]()
        self._left_out: dict[str, list[int]] = {}
        self._question: FileQuestion | None = None
        self.columns = self._layout.columns
        self.is_stacked = hints.stack or (hints.group_by == "column" and not self.group_column)
        self.blocks = self._layout.blocks(self.is_stacked)
        self.columns = self._stacked() if self.blocks else self._tests_in(self.columns, self.columns)
        if not len(self):
            raise BadInput(f"{self.name} has headings, but no rows of data under them.")
        named, self._ignored = named_columns(self.columns, fields, self.hints)
        wanted = [f for f in fields if len(named.get(f.name, ())) == 1 or f.yields_to not in named]
        self._located = {each.name: one_of(each, named[each.name]) for each in wanted if each.name in named}
        for field in fields:
            if field.incidental and self.has(field) and not self._has_unit(field):
                choice = Meaning("To use it", Input("unit", f"{field.name}=UNIT"))
                self.set_aside(field, f"because it has no unit of {field.name}", choice)

    def __len__(self) -> int:
        return len(self.columns[0])

    def has(self, field: Field) -> bool:
        return field.name in self._located

    def is_open(self, field: Field) -> bool:
        """Whether neither a heading nor a flag has settled its column."""
        return not self.has(field) and field.name not in self.hints.columns

    def column(self, field: Field) -> Column:
        if not self.has(field):
            raise self._which_column(field)
        return self._located[field.name]

    def other_results(self, used: Column) -> list[Column]:
        """Columns of results in the same unit as the one that is used, and with values like its own."""
        results = [each for each in self._layout.results if each.stated_unit == used.stated_unit]
        others = [each for each in results if each.number != used.number]
        return [each for each in others if len(others) < len(results) and are_alike([each, used])]

    def other_columns(self) -> list[Column]:
        """The columns that hold none of the fields."""
        return [each for each in self.columns if each not in (*self._located.values(), self.group_column)]

    @property
    def group_column(self) -> Column | None:
        """The column by which the user wants the rows grouped."""
        return next(iter(called(self.hints.group_by or "", self.columns)), None)

    def choices_for(self, field: Field) -> list[Meaning]:
        """A choice for each free column that could hold the field."""
        choices = []
        spare = [self.column(each) for each in self._fields if each.incidental and self.has(each)]
        for column in self.other_columns() + spare:
            if column.is_numeric and not (column.is_serial or field.is_contradicted_by(column.stated_unit)):
                first = column.text(int(np.argmax(column.forms == Form.NUMBER)))
                when = f"If {column} ({first}, ...) is the {field.name.replace('_', ' ')}"
                unit = unit_to_give(field, column, self.hints)
                choices.append(Meaning(when, column.named_as(field.name), *unit))
        return choices[:_MOST_CHOICES]

    def take(self, field: Field, column: Column, how: str) -> None:
        self._located[field.name] = column
        self.remark(field, how)

    def take_by_unit(self, field: Field) -> None:
        """Where no heading names the field, takes the column that is in its units, if there is one."""
        if self.is_open(field) and (found := likeliest(field, in_units_of(field, self.other_columns()))):
            self.take(field, one_of(field, found), "known by its unit")

    def ignore(self, field: Field, why: str) -> None:
        self._ignored[self._located.pop(field.name).number] = why

    def set_aside(self, field: Field, why: str, choice: Meaning | None = None) -> None:
        """Ignores a column that the user may well have meant to be read."""
        remedy = " " + choice.message if choice else ""
        self.hints.note(f"{self.name}: {self.column(field)} was left out, {why}." + remedy)
        self.ignore(field, why)

    def remark(self, field: Field, text: str) -> None:
        """Adds to the account how a field's column was read, or what was assumed in its place."""
        remarks = self._remarks if self.has(field) else self._assumed
        if text not in remarks.get(field.name, ""):
            remarks[field.name] = "; ".join(filter(None, (remarks.get(field.name), text)))

    def unit(self, field: Field) -> Unit:
        return unit_of(field, self.column(field), self.hints)

    def numbers(self, field: Field, *, optional: bool = False, least: float | None = None) -> Floats:
        """Values above zero, or from `least` up, in the field's unit. If `optional`, NaN where empty."""
        if optional and not self.has(field):
            return np.full(len(self), np.nan)
        column, separator = self.column(field), self._header.grid.separator
        if self._question:
            raise self._question
        beside = [self.column(each) for each in self._fields if each.unit and self.has(each)]
        # Stacked columns may each have a unit of their own.
        parts = [Quantities(field, each, self.hints, beside, separator) for each in column.parts or [column]]
        values = np.concatenate([each.read(optional, least, may_skip=len(parts) == 1) for each in parts])
        self._units[field.name] = ", ".join(dict.fromkeys(unit for each in parts for unit in each.units))
        return values

    def names(self, field: Field) -> tuple[list[str], NDArray[np.int32]]:
        """A column of text: its distinct names, and each row's index into them. All "" if it is absent."""
        return self.names_in(self.column(field)) if self.has(field) else ([""], np.zeros(len(self), np.int32))

    def names_in(self, column: Column) -> tuple[list[str], NDArray[np.int32]]:
        texts = column.texts()
        if self._header.grid.code_page_assumed and not all(text.isascii() for text in texts):
            foreign = np.array([not _WESTERN.fullmatch(text) for text in texts])
            choice = Meaning("To name its code page", Input("encoding", "NAME"))
            column.refuse(foreign[column.codes], "is in an unknown code page, such as cp1251 or gbk.", choice)
            self.hints.note(f"{self.name}: {column} was read as Western European text. " + choice.message)
        return column.names()

    def show_account(self) -> None:
        """Reports how the file was read. Call it last: it also refuses the hints that nothing used."""
        if not self.forces_converted:
            self.hints.refuse(["legs", "coating-share"], f"no load in {self.name} was turned into a stress")
        if "outcome" not in self._located:
            self.hints.refuse(["break-is"], f"{self.name} has no known column of outcomes")
        for name in self.hints.units.keys() - self._located.keys():
            self.hints.refuse(["unit"], f"no column of {self.name} was read as the {name}")
        results = _places(self._located[self._layout.field.name]) if self.blocks else []
        for name, column in self._located.items():
            if name in ("outcome", "count", "mode") and len(_places(column)) < len(results):
                raise BadInput(f"{self.name}: {column} cannot be the {name} of all the stacked columns.")
        used, located = [], {**self._located, **({"group": self.group_column} if self.group_column else {})}
        for name, column in located.items():
            unit, remark = self._units.get(name) or None, self._remarks.get(name, "")
            used += [UsedColumn(name, each.number, each.heading, unit, remark) for each in _places(column)]
        others = [part for each in self.other_columns() for part in _places(each)]
        others = [each for each in others if each.heading or not each.rows_matching("").all()]
        ignored = [IgnoredColumn(c.number, c.heading, self._ignored.get(c.number, "")) for c in others]
        used.sort(key=lambda each: each.column)
        heading_rows, left_out = self._header.heading_rows, self._rows_left_out()
        self.hints.show(Account(self.name, heading_rows, len(self), used, self._assumed, ignored, left_out))

    def _rows_left_out(self) -> list[RowsLeftOut]:
        """The rows that are neither headings nor tests, with the reasons."""
        header, used = self._header, self.columns[0].row_numbers
        told = [*header.heading_rows, *(row for rows in self._left_out.values() for row in rows)]
        untold = np.ones(max([used.max(), *told]) + 1, bool)
        untold[[0, *told]] = untold[used] = False
        rows = np.flatnonzero(untold)
        titles, blanks = rows[rows <= header.last_row].tolist(), rows[rows > header.last_row].tolist()
        runs_on = bool(blanks) and any(each.rows_matching(".*\n.*").any() for each in self.columns)
        blank = "blank, or the rest of a cell" if runs_on else "blank"
        every = {"above the table": titles, **self._left_out, blank: blanks}
        left_out = [RowsLeftOut(sorted(rows)[:1000], len(rows), why) for why, rows in every.items() if rows]
        return sorted(left_out, key=lambda each: each.rows[0])

    def _stacked(self) -> list[Column]:
        """Puts the blocks end to end, each without its own empty cells and statistics."""
        first, name = self.blocks[0].columns, self._layout.field.name
        self.hints = replace(self.hints, columns={**self.hints.columns, name: str(first[0].number)})
        self.blocks = [replace(each, columns=self._tests_in(each.columns, first)) for each in self.blocks]
        parts = zip(*(each.columns for each in self.blocks), strict=True)
        self.blocks = [each for each in self.blocks if len(each.columns[0])]
        return sorted(map(end_to_end, list(parts)), key=lambda each: each.number)

    def _tests_in(self, columns: list[Column], like: list[Column]) -> list[Column]:
        """The columns with only the rows of tests. Each holds the field of its counterpart in `like`."""
        named = named_columns(like, self._fields, self.hints)[0]
        of = {f: [columns[like.index(each)] for each in named.get(f.name, ())] for f in self._fields}
        fields = [field for field in self._fields if field.measured]
        free = [each for each in columns if not any(each in found for found in of.values())]
        measured = [each for field in fields for each in of[field]]
        measured = measured or [each for field in fields for each in in_units_of(field, free)]
        measured = measured or [each for each in columns if each.is_numeric and not each.is_serial]
        outcomes = [each for field in self._fields if field.name == "outcome" for each in of[field][:1]]
        sorter = RowSorter(self._header, columns, measured, outcomes, self.hints)
        # Among set loads or counted classes, a row that equals a mean is no coincidence.
        sorter.sort(bool(fields) and not any(of[each] for each in of if each.whole), bool(self.blocks))
        for why, rows in sorter.left_out.items():
            self._left_out.setdefault(f"{why}, in {columns[0]}" if self.blocks[1:] else why, []).extend(rows)
        self._question = self._question or sorter.question(may_skip=not self.blocks[1:])
        return keeping(columns, sorter.kept)

    def _has_unit(self, field: Field) -> bool:
        column = self.column(field)
        texts = field.unit_text(column.heading), column.unit_row, *column.numerals.units
        return field.name in self.hints.units or bool(column.stated_unit) or any(map(field.unit_spelt, texts))

    def _which_column(self, field: Field) -> FileQuestion:
        headings, results = listed([column.heading for column in self.columns]), self._layout.results
        lack = f"has no {field.name} column among {headings}" if headings else "has no row of headings"
        ruled_out = {number: why for number, why in self._ignored.items() if why.endswith(field.name)}
        why = "".join(f" Column {number} is not it: {why}." for number, why in ruled_out.items())
        choices = self.choices_for(field)
        if field is self._layout.field and results[1:] and headings:
            unit = unit_to_give(field, results[0], self.hints)
            choices.insert(0, Meaning(STACK.when, *STACK.inputs, *unit))
        return FileQuestion(f"{self.name} {lack}.{why}", *choices)


def _places(column: Column) -> list[Column]:
    """The columns of the file that it stands for."""
    return list({each.number: each for each in column.parts or [column]}.values())


def read_table(path: Path, fields: Sequence[Field], hints: FileHints) -> Table:
    """The table in `path` that has some of `fields`."""
    try:
        return Table(find_header(_grids(path, hints), fields, hints), fields, hints)
    except OSError as error:
        raise unreadable(path, error) from error


def _grids(path: Path, hints: FileHints) -> list[Grid]:
    """The ways to read the file. It goes by the content, because a file's suffix is often wrong."""
    if path.exists() and not path.is_file():
        raise BadInput(f"{path} is a folder or a pipe. Name a file of text or a workbook.")
    with path.open("rb") as file:
        head = file.read(16)
    for signature, kind in _OTHER_FORMATS.items():
        if head.startswith(signature):
            raise BadInput(f"{path} is {kind}. Give a CSV or TSV file, or a workbook.")
    if head.startswith(SIGNATURES):
        hints.refuse(["encoding"], f"{path} is a workbook")
        return workbook_grids(path, hints.sheet)
    hints.refuse(["sheet"], f"{path} is text, and has no sheets")
    return text_grids(path, hints.encoding)
