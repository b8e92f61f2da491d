"""The one tolerant reader: a file in; columns of numbers and names out, and an account of all the rest."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tester.errors import BadInput
from tester.messages import Input, Message
from tester.record.files.account import Account, IgnoredColumn, RowsLeftOut, UsedColumn
from tester.record.files.column import Column, Form, read_columns
from tester.record.files.fields import Field
from tester.record.files.grid import Grid
from tester.record.files.header import Header, find_header, flagged_columns
from tester.record.files.hints import FileHints
from tester.record.files.other_rows import RowSorter
from tester.record.files.quantities import Quantities, unit_of
from tester.record.files.questions import Choice, FileQuestion, listed
from tester.record.files.roles import in_units_of, likeliest, named_columns, one_of
from tester.record.files.text_rows import text_grids
from tester.record.files.unit_names import Unit
from tester.record.files.workbook_rows import SIGNATURES, workbook_grids
from tester.settings.paths import unreadable

_OTHER_FORMATS = {
    b"PAR1": "a Parquet file",
    b"SQLite format": "a store",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed",
}
# Other code pages, read as Western European, give runs of accents and signs.
_WESTERN = re.compile(r"(?:[À-ÖØ-öø-ÿŒœŠšŽž°µ–’]{0,2}(?:[\0-\x7f]|\Z))*")
_MOST_CHOICES = 8


class Table:
    """Every error names the file, the row and the column, and the flag that would settle it."""

    def __init__(self, header: Header, fields: Sequence[Field], hints: FileHints) -> None:
        self.name = header.grid.name
        self.hints = hints
        self.forces_converted = False
        self._header = header
        self._fields = fields
        self._columns = read_columns(header, hints.skip_rows)
        named, ruled_out = named_columns(self._columns, fields, hints)
        self._ignored = {index + 1: why for index, why in ruled_out.items()}
        self._remarks: dict[str, str] = {}
        self._assumed: dict[str, str] = {}
        self._units: dict[str, str] = {}
        self._sort_rows(named)
        self._located = {
            field.name: one_of(field, [self._columns[index] for index in named[field.name]])
            for field in fields
            if field.name in named and not (len(named[field.name]) > 1 and field.yields_to in named)
        }
        for field in fields:
            if field.incidental and self.has(field) and not self._has_unit(field):
                self.set_aside(
                    field,
                    f"for want of a unit of {field.name}",
                    Choice("To use it", Input("unit", f"{field.name}=UNIT")),
                )

    def __len__(self) -> int:
        return len(self._columns[0])

    def has(self, field: Field) -> bool:
        return field.name in self._located

    def is_open(self, field: Field) -> bool:
        """Whether neither a heading nor a flag has settled its column."""
        return not self.has(field) and field.name not in self.hints.columns

    def column(self, field: Field) -> Column:
        if not self.has(field):
            raise self._which_column(field)
        return self._located[field.name]

    def all_columns(self) -> list[Column]:
        return self._columns

    def other_columns(self) -> list[Column]:
        """Those that hold none of the fields."""
        return [each for each in self._columns if each not in (*self._located.values(), self.group_column)]

    @property
    def group_column(self) -> Column | None:
        """The column by which the user wants the rows grouped."""
        found = flagged_columns(self.hints.group_by or "", [each.heading for each in self._columns])
        return self._columns[found[0]] if found else None

    def choices_for(self, field: Field) -> list[Choice]:
        """One for each free column that could hold it."""
        choices = []
        spare = [self.column(each) for each in self._fields if each.incidental and self.has(each)]
        for column in self.other_columns() + spare:
            if (
                column.is_numeric
                and not column.is_serial
                and not field.is_contradicted_by(column.stated_unit)
            ):
                has_unit = not field.unit or column.stated_unit or field.name in self.hints.units
                unit = [] if has_unit else [Input("unit", f"{field.name}=UNIT")]
                first = column.text(int(np.argmax(column.forms == Form.NUMBER)))
                when = f"If {column} ({first}, ...) is the {field.name.replace('_', ' ')}"
                choices.append(Choice(when, column.named_as(field.name), *unit))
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

    def set_aside(self, field: Field, why: str, choice: Choice | None = None) -> None:
        """Ignores a column that the user may well have meant to be read."""
        remedy = " " + choice.message if choice else ""
        self.hints.note(f"{self.name}: {self.column(field)} was left out, {why}." + remedy)
        self.ignore(field, why)

    def remark(self, field: Field, text: str) -> None:
        """For the account: how a field's column was read, or what stands in for it."""
        remarks = self._remarks if self.has(field) else self._assumed
        if text not in remarks.get(field.name, ""):
            remarks[field.name] = "; ".join(filter(None, (remarks.get(field.name), text)))

    def unit(self, field: Field) -> Unit:
        return unit_of(field, self.column(field), self.hints)

    def numbers(
        self, field: Field, *, optional: bool = False, least: float | None = None
    ) -> NDArray[np.float64]:
        """Values above zero, or from `least` up, in the field's unit. If `optional`, NaN where empty."""
        if optional and not self.has(field):
            return np.full(len(self), np.nan)
        column = self.column(field)
        if self._doubt:
            raise self._doubt
        beside = [self.column(each) for each in self._fields if each.unit and self.has(each)]
        quantities = Quantities(field, column, self.hints, beside, self._header.grid.separator)
        values = quantities.read(optional, least)
        self._units[field.name] = ", ".join(quantities.units)
        return values

    def names(self, field: Field) -> tuple[list[str], NDArray[np.int32]]:
        """A column of text: its distinct names, and each row's index into them. All "" if it is absent."""
        return self.names_in(self.column(field)) if self.has(field) else ([""], np.zeros(len(self), np.int32))

    def names_in(self, column: Column) -> tuple[list[str], NDArray[np.int32]]:
        texts = column.texts()
        if self._header.grid.code_page_assumed and not all(text.isascii() for text in texts):
            foreign = np.array([not _WESTERN.fullmatch(text) for text in texts])
            column.refuse(
                foreign[column.codes],
                "is in an unknown code page, such as cp1251, gbk or shift_jis.",
                Choice("To name it", Input("encoding", "NAME")),
            )
            self.hints.note(
                f"{self.name}: {column} was read as Western European text. "
                + Message("If its names look wrong, give ", Input("encoding"), ".")
            )
        return column.names()

    def show_account(self) -> None:
        """Tells how the file was read. It comes last, and so also refuses the hints that nothing has used."""
        if not self.forces_converted:
            self.hints.refuse(["legs", "coating-share"], f"no load in {self.name} was turned into a stress")
        if "outcome" not in self._located:
            self.hints.refuse(["break-is"], f"{self.name} has no known column of outcomes")
        for name in self.hints.units.keys() - self._located.keys():
            self.hints.refuse(["unit"], f"no column of {self.name} was read as the {name}")
        used = [
            UsedColumn(
                name, each.number, each.heading, self._units.get(name) or None, self._remarks.get(name, "")
            )
            for name, each in (*self._located.items(), ("group", self.group_column))
            if each
        ]
        ignored = [
            IgnoredColumn(each.number, each.heading, self._ignored.get(each.number, ""))
            for each in self.other_columns()
            if each.heading or not each.rows_matching("").all()
        ]
        used.sort(key=lambda each: each.column)
        heading_rows, left_out = self._header.heading_rows, self._rows_left_out()
        self.hints.show(Account(self.name, heading_rows, len(self), used, self._assumed, ignored, left_out))

    def _rows_left_out(self) -> list[RowsLeftOut]:
        """Every row down to the last that holds anything is a heading, or is used, or is here."""
        header, used = self._header, self._columns[0].row_numbers
        told = [*header.heading_rows, *(row for rows in self._left_out.values() for row in rows)]
        untold = np.ones(max([used[-1], *told]) + 1, bool)
        untold[[0, *told]] = untold[used] = False
        rows = np.flatnonzero(untold)
        titles, blanks = rows[rows <= header.last_row].tolist(), rows[rows > header.last_row].tolist()
        runs_on = bool(blanks) and any(each.rows_matching(".*\n.*").any() for each in self._columns)
        blank = "blank, or the rest of a cell" if runs_on else "blank"
        every = {"above the table": titles, **self._left_out, blank: blanks}
        left_out = [RowsLeftOut.of(sorted(rows), why) for why, rows in every.items() if rows]
        return sorted(left_out, key=lambda each: each.rows[0])

    def _sort_rows(self, named: dict[str, list[int]]) -> None:
        def columns_of(fields: Sequence[Field]) -> list[Column]:
            return [self._columns[index] for field in fields for index in named.get(field.name, ())]

        fields = [field for field in self._fields if field.measured]
        free = [each for each in self._columns if each not in columns_of(self._fields)]
        measured = columns_of(fields) or [each for field in fields for each in in_units_of(field, free)]
        measured = measured or [each for each in self._columns if each.is_numeric and not each.is_serial]
        # Among set loads or counted classes, a row that equals a mean is no coincidence.
        unmarked = bool(fields) and not columns_of([field for field in self._fields if field.whole])
        outcome = self._columns[named["outcome"][0]] if "outcome" in named else None
        sorting = RowSorter(
            self._header, self._columns, measured, outcome, self.hints, unmarked=unmarked
        ).sort()
        self._left_out, self._doubt = sorting.left_out, sorting.doubt
        if not sorting.kept.any():
            raise BadInput(f"{self.name} has headings, but no rows of data under them.")
        if not sorting.kept.all():
            row_numbers = self._columns[0].row_numbers[sorting.kept]
            self._columns = [column.keeping(sorting.kept, row_numbers) for column in self._columns]

    def _has_unit(self, field: Field) -> bool:
        column = self.column(field)
        if field.name in self.hints.units or field.unit_spelt(field.unit_text(column.heading)):
            return True
        return column.stated_unit is not None or any(
            map(field.unit_spelt, (column.unit_row, *column.numerals.units))
        )

    def _which_column(self, field: Field) -> FileQuestion:
        headings = listed([column.heading for column in self._columns])
        lack = f"has no {field.name} column among {headings}" if headings else "has no row of headings"
        why = "".join(
            f" Column {number} is not it: {why}."
            for number, why in self._ignored.items()
            if why.endswith(field.name)
        )
        return FileQuestion(f"{self.name} {lack}.{why}", *self.choices_for(field))


def read_table(path: Path, fields: Sequence[Field], hints: FileHints) -> Table:
    """The table in `path` that has some of `fields`."""
    try:
        with _grids(path, hints) as grids:
            return Table(find_header(grids, fields, hints), fields, hints)
    except OSError as error:
        raise unreadable(path, error) from error


@contextmanager
def _grids(path: Path, hints: FileHints) -> Iterator[list[Grid]]:
    """Goes by the content, because a file's suffix is often wrong."""
    if path.exists() and not path.is_file():
        raise BadInput(f"{path} is a folder or a pipe. Name a file of text or a workbook.")
    with path.open("rb") as file:
        head = file.read(16)
    for signature, kind in _OTHER_FORMATS.items():
        if head.startswith(signature):
            raise BadInput(f"{path} is {kind}. Give a CSV or TSV file, or a workbook.")
    if head.startswith(SIGNATURES):
        hints.refuse(["encoding"], f"{path} is a workbook")
        with workbook_grids(path, hints.sheet) as grids:
            yield grids
    else:
        hints.refuse(["sheet"], f"{path} is text, and has no sheets")
        yield text_grids(path, hints.encoding)
