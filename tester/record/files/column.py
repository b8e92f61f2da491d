"""A column of cells, kept as its distinct texts so that millions of rows stay small and quick."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from itertools import dropwhile, islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from analysis.arrays import Floats
from tester.errors import BadInput
from tester.messages import Input
from tester.record.export.formula_guard import unguarded
from tester.record.files.account import rows_named
from tester.record.files.grid import NUMERAL, TYPED, Row, is_numeral
from tester.record.files.header import Header
from tester.record.files.numerals import Numerals, matching, read_numerals
from tester.record.files.questions import FileQuestion, Meaning, quotable
from tester.record.files.unit_names import Unit, is_unit, squashed, unit_spelt, unit_text

_ROWS_AT_ONCE = 2_000
_SQUARABLE = 1e30
_NEVER_CALCULATED = "is a formula that was never calculated. Open the file in a spreadsheet, and save it."
_PADDING = " \t\r\n\0\x1a\xa0\u200b\u202f\u3000\ufeff"


class Form(IntEnum):
    """What a cell looks like."""

    EMPTY = 0
    NUMBER = 1
    CODE = 2
    """Text with a digit in it, such as A-17."""
    WORD = 3


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a file: its headings, and its cells as distinct texts and an index into them."""

    source: str
    number: int
    """Its place in the file, from 1."""
    heading: str
    unit_row: str
    other_headings: tuple[str, ...]
    """The headings above and below its own, where there are several rows of them."""
    handle: str
    """What a user should call it: its heading, or its number if that is safer to type."""
    distinct: Any
    """Its trimmed texts, in Arrow. Each occurs once, unless there are thousands."""
    codes: NDArray[np.unsignedinteger[Any]]
    """Each row's index into `distinct`."""
    row_numbers: NDArray[np.int32]
    parts: tuple["Column", ...] = ()
    """The columns that were stacked to make this one, if any were."""

    def __len__(self) -> int:
        return len(self.codes)

    def __str__(self) -> str:
        if self.heading and self.handle != self.heading:
            return f"column {self.number}, {' / '.join((*self.other_headings[:1], self.heading))!r}"
        return f"column {self.heading!r}" if self.heading else f"column {self.number}"

    @cached_property
    def numerals(self) -> Numerals:
        return read_numerals(self.distinct)

    @cached_property
    def values(self) -> Floats:
        """Each row's number as it is written, or NaN. It serves to recognise the column, not to read it."""
        return self.numerals.likely().clip(-_SQUARABLE, _SQUARABLE).take(self.codes)

    @cached_property
    def forms(self) -> NDArray[np.int8]:
        """Each row's `Form`."""
        has_number = ~np.isnan(self.numerals.likely())
        is_code = matching(self.distinct, r".*\d.*")
        forms = np.select([self.numerals.missing, has_number, is_code], list(Form)[:3], Form.WORD)
        return forms.astype(np.int8).take(self.codes)

    @cached_property
    def is_numeric(self) -> bool:
        """Whether most of its filled cells are numbers."""
        if not matching(self.distinct[:_ROWS_AT_ONCE], rf"{TYPED}?{NUMERAL} ?\D*\d?").any():
            return False
        return bool(2 * np.sum(self.forms == Form.NUMBER) > np.sum(self.forms != Form.EMPTY))

    @cached_property
    def is_serial(self) -> bool:
        """Whether it numbers the rows: most of its steps are 1."""
        if self.stated_unit or not matching(self.distinct[:_ROWS_AT_ONCE], r"\d+\.?").any():
            return False
        numbers = self.values[~np.isnan(self.values)]
        in_turn = max(np.sum(np.diff(numbers) == step) for step in (1, -1))
        return bool(not np.any(numbers[:2] % 1) and in_turn >= max(1, 0.6 * (len(numbers) - 1)))

    @cached_property
    def stated_unit(self) -> Unit | None:
        """The unit given in the heading, the rows around it, or the cells."""
        texts = [unit_text(each) for each in (self.heading, self.unit_row, *self.other_headings)]
        if not any(map(is_unit, texts)) and matching(self.distinct[:20], r"[\d.,]+ *[^\d\s.,:-]\S*").any():
            texts = list(self.numerals.units) if len(self.numerals.units) < 4 else []
        return unit_spelt(next(filter(is_unit, texts), ""))

    @property
    def title(self) -> str:
        """All of its headings, in lower case, with spaces between the words."""
        spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|_", " ", " ".join((*self.other_headings, self.heading)))
        return unicodedata.normalize("NFKC", spaced).casefold()

    def named_as(self, field_name: str) -> Input:
        """The input that says that this column holds the field."""
        return Input("column", f"{field_name}={self.handle}")

    def texts(self) -> list[str]:
        """The distinct texts."""
        return [text.removeprefix(TYPED) for text in self.distinct.to_pylist()]

    def names(self) -> tuple[list[str], NDArray[np.int32]]:
        """Its distinct names, and each row's index into them."""
        index_of: dict[str, int] = {}
        spelt = (unicodedata.normalize("NFC", unguarded(text)) for text in self.texts())
        indices = [index_of.setdefault(name, len(index_of)) for name in spelt]
        return list(index_of), np.array(indices, np.int32)[self.codes]

    def rows_matching(self, pattern: str) -> NDArray[np.bool_]:
        return matching(self.distinct, pattern).take(self.codes)

    def rows_equal_to(self, text: str) -> NDArray[np.bool_]:
        return np.asarray(pc.equal(self.distinct, text), bool).take(self.codes)

    def text(self, row: int) -> str:
        return str(self.distinct[int(self.codes[row])].as_py().removeprefix(TYPED))

    def refuse(self, bad_rows: NDArray[np.bool_], problem: str, *choices: Meaning) -> None:
        """Raises for the first bad row, if there is one. `problem` follows the cell's text."""
        if not len(rows := np.flatnonzero(bad_rows)):
            return
        if re.match(r"=(\w|\(|$)", text := self.text(rows[0])):
            problem, choices = _NEVER_CALCULATED, ()
        ends = np.cumsum([len(each) for each in self.parts])
        part = self.parts[np.searchsorted(ends, rows[0], "right")] if self.parts else self
        cell, numbers = repr(text[:40]) if text else "an empty cell", self.row_numbers[rows[:1000]]
        others = f" Likewise {rows_named(numbers[1:])}." if len(rows) > 1 else ""
        raise FileQuestion(f"{self.source}, row {numbers[0]}, {part}: {cell} {problem}{others}", *choices)


def keeping(columns: Sequence[Column], rows: NDArray[np.bool_]) -> list[Column]:
    """The columns with only these rows."""
    kept, numbers = list(columns), columns[0].row_numbers[rows]
    for at, column in enumerate([] if rows.all() else columns):
        used = np.bincount(column.codes[rows], minlength=len(column.distinct)) > 0
        codes = (np.cumsum(used) - 1).astype(column.codes.dtype)[column.codes[rows]]
        kept[at] = replace(column, distinct=column.distinct.filter(used), codes=codes, row_numbers=numbers)
    return kept


def end_to_end(parts: Sequence[Column]) -> Column:
    """One column of all their rows, under the first one's heading."""
    texts = pa.array([text for c in parts for text in c.distinct.take(c.codes).to_pylist()], pa.string())
    distinct, codes = _trimmed(pa.chunked_array([texts.dictionary_encode()]))
    row_numbers = np.concatenate([each.row_numbers for each in parts])
    return replace(parts[0], distinct=distinct, codes=codes, row_numbers=row_numbers, parts=tuple(parts))


def read_columns(header: Header, skip_rows: frozenset[int]) -> list[Column]:
    """Every column under the header. `skip_rows` may be ragged."""
    cells = header.grid.regular_columns(header.last_row, len(header.headings))
    if cells is None:
        cells, row_numbers = _row_by_row(header, skip_rows)
    else:
        row_numbers = np.arange(len(cells[0]), dtype=np.int32) + header.last_row + 1
    spellings = [squashed(heading) for heading in header.headings]
    columns = []
    for index, heading in enumerate(header.headings):
        by_heading = spellings[index] and spellings.count(spellings[index]) == 1 and quotable(heading)
        handle = heading if by_heading else str(index + 1)
        labels = heading, header.units[index], header.other_headings[index], handle
        columns.append(Column(header.grid.name, index + 1, *labels, *_trimmed(cells.pop(0)), row_numbers))
    pa.default_memory_pool().release_unused()
    return columns


def _trimmed(chunks: Any) -> tuple[Any, NDArray[np.unsignedinteger[Any]]]:
    """The texts, and each row's index into them."""
    if not pa.types.is_dictionary(chunks.type):
        texts = pc.utf8_trim(chunks, _PADDING) if any(map(_may_be_padded, chunks.chunks)) else chunks
        return texts, np.arange(len(chunks), dtype=np.uint32)
    pieces = chunks.unify_dictionaries().chunks
    texts = pieces[0].dictionary if pieces else pa.array([], pa.string())
    texts = pc.utf8_trim(texts, _PADDING).dictionary_encode()
    if len(texts.dictionary) < 2:
        return texts.dictionary, np.zeros(len(chunks), np.uint8)
    narrow = texts.indices.to_numpy().astype(np.min_scalar_type(len(texts)))
    return texts.dictionary, np.concatenate([narrow.take(each.indices.to_numpy()) for each in pieces])


def _may_be_padded(texts: Any) -> bool:
    """Whether it has a space, a control character or anything beyond ASCII, whose bytes count as negative."""
    return bool(np.frombuffer(texts.buffers()[2] or b"", np.int8).min(initial=127) <= ord(" "))


def _row_by_row(header: Header, skip_rows: frozenset[int]) -> tuple[list[Any], NDArray[np.int32]]:
    rows = _data_rows(header, skip_rows)
    numbers: list[NDArray[np.int32]] = [np.empty(0, np.int32)]
    pieces: list[list[Any]] = [[] for _ in header.headings]
    while chunk := list(islice(rows, _ROWS_AT_ONCE)):
        numbers.append(np.array([number for number, _ in chunk], np.int32))
        for column, cells in zip(pieces, zip(*(cells for _, cells in chunk), strict=True), strict=True):
            column.append(pa.array(cells, pa.string()).dictionary_encode())
    text = pa.dictionary(pa.int32(), pa.string())
    return [pa.chunked_array(column, text) for column in pieces], np.concatenate(numbers)


def _data_rows(header: Header, skip_rows: frozenset[int]) -> Iterator[Row]:
    """The rows under the headings. In a text file, a row whose cells may have shifted is refused."""
    width, separator = len(header.headings), header.grid.separator
    for number, cells in dropwhile(lambda row: row[0] <= header.last_row, header.grid.rows()):
        if len(cells) != width and separator and number not in skip_rows and any(map(is_numeral, cells)):
            lead = f"{header.grid.name}, row {number} has {len(cells)} cells under {width} headings."
            ends_a_list = len(cells) < width and all(map(is_numeral, cells)) and not any(header.headings[1:])
            if separator == " " and not ends_a_list:
                raise BadInput(f"{lead} Line its cells up with their columns, or save the file as CSV.")
            if "".join(cells[width:]).strip(_PADDING):
                raise BadInput(f"{lead} Put quotation marks around any cell that holds {separator!r}.")
        if any(cells := cells if len(cells) == width else (cells + [""] * width)[:width]):
            yield number, cells
