"""A column of cells, kept as its distinct texts so that millions of rows stay small and quick."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tester.errors import BadInput
from tester.messages import Input
from tester.record.export.formula_guard import unguarded
from tester.record.files.grid import NUMERAL, TYPED, Row, is_numeral
from tester.record.files.header import Header
from tester.record.files.numerals import Numerals, matching, read_numerals
from tester.record.files.questions import Choice, FileQuestion, quotable
from tester.record.files.unit_names import Unit, is_unit, squashed, unit_spelt, unit_text

_ROWS_AT_ONCE = 2_000
_SQUARABLE = 1e30
_NEVER_CALCULATED = (
    "is a formula that was never calculated. Open the file in a spreadsheet program, and save it."
)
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
    source: str
    number: int
    """From 1."""
    heading: str
    unit_row: str
    other_headings: tuple[str, ...]
    """Those above and below its heading, where there are several rows of them."""
    handle: str
    """What a user should call it: its heading, or its number if that is safer to type."""
    distinct: Any
    """Its trimmed texts, in Arrow. Each stands once, unless there are thousands."""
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
    def values(self) -> NDArray[np.float64]:
        """Each row's number as it is written, or NaN: to judge the column by."""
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
        """From the heading, the rows around it, or the cells."""
        texts = [unit_text(each) for each in (self.heading, self.unit_row, *self.other_headings)]
        if not any(map(is_unit, texts)) and matching(self.distinct[:20], r"[\d.,]+ *[^\d\s]\S*").any():
            texts = list(self.numerals.units) if len(self.numerals.units) < 4 else []
        return unit_spelt(next(filter(is_unit, texts), ""))

    @property
    def title(self) -> str:
        """All that stands above it, in lower case, with a space between each two words."""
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
        found: NDArray[np.bool_] = pc.equal(self.distinct, text).to_numpy(zero_copy_only=False)
        return found.take(self.codes)

    def text(self, row: int) -> str:
        return str(self.distinct[int(self.codes[row])].as_py().removeprefix(TYPED))

    def keeping(self, rows: NDArray[np.bool_], row_numbers: NDArray[np.int32]) -> "Column":
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.distinct)) > 0
        renumbered = (np.cumsum(used) - 1).astype(self.codes.dtype)
        return replace(
            self, distinct=self.distinct.filter(used), codes=renumbered[codes], row_numbers=row_numbers
        )

    def refuse(self, bad_rows: NDArray[np.bool_], problem: str, *choices: Choice) -> None:
        """Raises for the first bad row, if there is one. `problem` follows the cell's text."""
        if not bad_rows.any():
            return
        first, *others = np.flatnonzero(bad_rows)[:6]
        text = self.text(first)
        cell = repr(text[:40]) if text else "an empty cell"
        if re.match(r"=(\w|\(|$)", text):
            problem, choices = _NEVER_CALCULATED, ()
        part = np.searchsorted(np.cumsum(list(map(len, self.parts))), first, "right")
        message = (
            f"{self.source}, row {self.row_numbers[first]}, {(self.parts or [self])[part]}: {cell} {problem}"
        )
        if others:
            more = np.count_nonzero(bad_rows) - 1 - len(others)
            message += f" Likewise row {', '.join(str(self.row_numbers[row]) for row in others)}"
            message += f" and {more:,} more." if more else "."
        raise FileQuestion(message, *choices)


def keeping(columns: Sequence[Column], rows: NDArray[np.bool_]) -> list[Column]:
    row_numbers = columns[0].row_numbers[rows]
    return list(columns) if rows.all() else [column.keeping(rows, row_numbers) for column in columns]


def end_to_end(parts: Sequence[Column]) -> Column:
    """One column of all their rows, under the first one's heading."""
    texts = pa.chunked_array(
        [pa.array(each.distinct.take(each.codes).to_pylist(), pa.string()) for each in parts]
    )
    distinct, codes = _trimmed(texts.dictionary_encode())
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
    encoded = chunks.unify_dictionaries()
    trimmed = pc.utf8_trim(
        encoded.chunk(0).dictionary if chunks.num_chunks else pa.array([], pa.string()), _PADDING
    ).dictionary_encode()
    narrow = trimmed.indices.to_numpy().astype(np.min_scalar_type(len(trimmed)))
    if len(trimmed.dictionary) < 2:
        return trimmed.dictionary, np.zeros(len(chunks), np.uint8)
    return trimmed.dictionary, np.concatenate(
        [narrow.take(each.indices.to_numpy()) for each in encoded.chunks]
    )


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
    width = len(header.headings)
    for number, cells in header.grid.rows():
        if number <= header.last_row:
            continue
        if len(cells) != width:
            if number not in skip_rows:
                _refuse_shifted_cells(header, number, cells)
            cells = (cells + [""] * width)[:width]
        if any(cells):
            yield number, cells


def _refuse_shifted_cells(header: Header, number: int, cells: list[str]) -> None:
    """A note beside a sheet's table moves no cell. In text, a separator too many moves all after it."""
    width, separator = len(header.headings), header.grid.separator
    lead = f"{header.grid.name}, row {number} has {len(cells)} cells under {width} headings."
    if not separator or not any(map(is_numeral, cells)):
        return
    if len(cells) < width and all(map(is_numeral, cells)) and not any(header.headings[1:]):
        return  # The last line of a list of values.
    if separator == " ":
        raise BadInput(f"{lead} Line its cells up with their columns, or save the file as CSV.")
    if "".join(cells[width:]).strip(_PADDING):
        raise BadInput(f"{lead} Put quotation marks around any cell that holds {separator!r}.")
