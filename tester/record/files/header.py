"""Finds where a table starts under any titles: its rows of headings and units, or that it has none."""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice, pairwise
from typing import NamedTuple

from tester.errors import BadInput
from tester.messages import Input
from tester.record.files.fields import Field
from tester.record.files.grid import MAX_COLUMNS, NUMERAL, RULE, TYPED, Grid, Row, is_numeral
from tester.record.files.hints import FileHints
from tester.record.files.numerals import MISSING
from tester.record.files.questions import FileQuestion, Meaning, listed, quotable
from tester.record.files.unit_names import is_unit, squashed, unit_spelt, unit_text

_ROWS_SEARCHED = 200
_MOST_HEADING_ROWS = 5
LENGTH = r"(\d+(?:[.,]\d+)?)[ _]?(mm|cm|m|inch|in)(?![^\W_]|/)"


class HeaderScore(NamedTuple):
    """The signs that a row holds the headings, the strongest first."""

    numbers_under_a_field: bool
    fields_by_name: int
    fields_by_unit: int
    fits_the_next_rows: int
    """1 if the next row has numbers, and 2 if they go on down a column. Under prose they do not."""
    filled: float

    @property
    def is_decisive(self) -> bool:
        return self.numbers_under_a_field and self.fields_by_name > 2


@dataclass(frozen=True)
class Header:
    """Where a table starts in a grid, and its headings and units."""

    grid: Grid
    headings: list[str]
    """Blanks if the table has none."""
    units: list[str]
    """The row of units under the headings, or blanks."""
    other_headings: list[tuple[str, ...]]
    heading_rows: list[int]
    heading_cells: list[list[str]]
    last_row: int
    score: HeaderScore
    titles: tuple[list[str], ...] = ()
    """The cells of the rows above the headings."""


def find_header(grids: Sequence[Grid], fields: Sequence[Field], hints: FileHints) -> Header:
    """The likeliest start of a table of these fields, in any sheet and under any separator."""
    if hints.decimal == ",":
        grids = [
            each for each in grids if each.separator != "," or not _is_one_a_line(_top(each, fields, hints))
        ]
    if not (best_of_each := _best_of_each(grids, fields, hints)):
        heading = next(f"{field.name}_{squashed(field.unit)}" for field in fields if field.unit)
        raise BadInput(f"{grids[0].name} is empty. It needs numbers, under a heading such as {heading}.")
    tables = [each for each in best_of_each if each.grid.sheet and each.score.numbers_under_a_field]
    tables = [each for each in tables if each.score.fields_by_name] or tables
    if len(sheets := [each.grid.sheet or "" for each in tables]) > 1:
        choices = (Meaning(f"For {sheet!r}", Input("sheet", sheet)) for sheet in sheets if quotable(sheet))
        raise FileQuestion(f"Sheets {listed(sheets)} each hold a table. Choose one.", *choices)
    header = max(best_of_each, key=lambda header: header.score)
    top, first_row = _top(header.grid, fields, hints), min([*header.heading_rows, header.last_row + 1])
    titles = [row for row in top if row[0] < first_row]
    body = [row for row in top if row[0] > header.last_row]
    if len(top[len(titles)][1]) > MAX_COLUMNS:
        raise BadInput(f"{header.grid.name} is over the size limit of {MAX_COLUMNS} columns. Split it.")
    is_settled = header.heading_rows or hints.decimal or "2" in hints.columns.values()
    if header.grid.separator == "," and not is_settled:
        _ask_of_lone_comma(header.grid.name, body)
    return _completed(replace(header, titles=tuple(cells for _, cells in titles)), body)


def _completed(header: Header, body: list[Row]) -> Header:
    """The header with any row of gauge lengths under it, and widened for values typed along lines."""
    if header.heading_rows and _starts_with_gauges(body):
        (number, cells), *body = body
        rows, heading_cells = [*header.heading_rows, number], [*header.heading_cells, cells]
        header = replace(header, heading_rows=rows, heading_cells=heading_cells, last_row=number)
    lists = [cells for _, cells in body if len(cells) > 1 and all(map(is_numeral, filter(None, cells)))]
    width, (first, *others) = max(map(len, lists), default=0), header.headings
    if width <= len(header.headings) or 2 * len(lists) < len(body) or (any(others) and any(header.score[:3])):
        return header
    # What looked like several headings is then a title with a comma.
    headings, units = ["" if any(others) else first] + [""] * (width - 1), header.units + [""] * width
    return replace(header, headings=headings, units=units, other_headings=[()] * width)


def _starts_with_gauges(rows: list[Row]) -> bool:
    cells, below, *_ = [cells or [""] for _, cells in rows[:2]] + [[""]] * 2
    lengths = [at for at, cell in enumerate(cells) if re.fullmatch(LENGTH, cell)]
    is_labelled = re.match("(?i)gau?ge", cells[0]) and not below[0].startswith(cells[0][:4])
    return bool(is_labelled) or (len(lengths) > 1 and all(is_numeral(_cell(below, at)) for at in lengths))


def _best_of_each(grids: Sequence[Grid], fields: Sequence[Field], hints: FileHints) -> list[Header]:
    tops = [_top(grid, fields, hints) for grid in grids]
    best: dict[int, Header] = {}
    # The separator that makes the most cells is tried first, and is usually the right one.
    for index in sorted(range(len(grids)), key=lambda index: -sum(len(cells) for _, cells in tops[index])):
        grid, top = grids[index], tops[index]
        if grid.separator and any(top == tops[other] for other in best):
            continue
        if headers := list(_candidates(grid, top, fields, hints)):
            best[index] = max(headers, key=lambda header: header.score)
            if grid.separator and best[index].score.is_decisive:
                break
    return [best[index] for index in sorted(best)]


def flagged_columns(wanted: str, headings: Sequence[str]) -> list[int]:
    """The columns that a user means by a heading, or by a number from 1."""
    if wanted.isdecimal() and wanted not in headings:
        return [int(wanted) - 1] if 0 < int(wanted) <= len(headings) else []
    exact = [at for at, heading in enumerate(headings) if wanted and heading == wanted]
    return exact or [at for at, heading in enumerate(headings) if squashed(heading) == squashed(wanted) != ""]


def _top(grid: Grid, fields: Sequence[Field], hints: FileHints) -> list[Row]:
    top: list[Row] = []
    # The wrong separator can misplace quotation marks. With the right one, reading the table reports them.
    with closing(grid.rows()) as rows, suppress(BadInput):
        for number, cells in islice(rows, _ROWS_SEARCHED):
            if number not in hints.skip_rows and not re.fullmatch(RULE, "".join(cells).strip()):
                top.append((number, cells if any(cells[MAX_COLUMNS:]) else cells[:MAX_COLUMNS]))
    parted = [(row[0], _parted(row[1], len(below[1]), fields)) for row, below in pairwise(top)] + top[-1:]
    return [(number, [" ".join(cell.split()) for cell in cells]) for number, cells in parted]


def _parted(cells: list[str], width: int, fields: Sequence[Field]) -> list[str]:
    """Splits headings that were typed with spaces between them, above rows that a program wrote."""
    if len(cells) == 1 < width and not is_numeral(cells[0]):
        line = cells[0].strip(" #")
        words = re.findall(r"\S+(?: ?[(\[][^)\]]*[)\]])?", line)
        units, named = sum(map(is_unit, map(unit_text, words))), _named(words, fields, FileHints())
        are_headings = "_" in line or units > (len(words) < 3) or len(named) > 1
        for parts in (re.split(r" {2,}|\t", line), words if are_headings else []):
            if len(parts) == width and not any(map(is_numeral, parts)):
                return parts
    return cells


@lru_cache(maxsize=4096)
def _is_quantity(cell: str) -> bool:
    found = re.fullmatch(rf"{TYPED}?{NUMERAL} ?([^\d.,].*)?", cell)
    return found is not None and (not found[1] or is_unit(found[1]))


def _cell(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def _candidates(grid: Grid, top: list[Row], fields: Sequence[Field], hints: FileHints) -> Iterator[Header]:
    rows = [cells for _, cells in top]
    numeric = [any(map(is_numeral, cells)) or all(map(_is_quantity, filter(None, cells))) for cells in rows]
    starts = [at for at in range(len(rows)) if numeric[at]]
    starts = starts[bool(starts) and _starts_with_gauges(top[starts[0] :]) :]
    for at, cells in enumerate(rows):
        may_be_headings = at not in starts or _named(cells, fields, hints)
        if may_be_headings and (header := _headed(grid, top, at, fields, hints)):
            yield header
            if header.score.is_decisive:
                return
    if starts:
        start = next((at for at in starts if _is_a_body(rows[at : at + 4])), starts[0])
        blanks = [""] * len(rows[start])
        # Only a title may stand above a table without headings.
        if not start or sum(map(bool, rows[start - 1])) == 1 < sum(map(bool, rows[start])):
            score = _score(blanks, blanks, top[start:], fields, hints)
            yield Header(grid, blanks, blanks, [()] * len(blanks), [], [], top[start][0] - 1, score)


@lru_cache(maxsize=4096)
def _is_a_heading(text: str, fields: tuple[Field, ...]) -> bool:
    return (text[:1].isalpha() or text[:1] in "#_'\"*") and any(field.is_headed(text) for field in fields)


def _named(headings: list[str], fields: Sequence[Field], hints: FileHints) -> set[int]:
    """The columns that a field's heading, or the user, names."""
    by_user = (flagged_columns(each, headings) for each in hints.columns.values() if not each.isdecimal())
    return {at for at, text in enumerate(headings) if _is_a_heading(text, tuple(fields))}.union(*by_user)


def _headed(grid: Grid, top: list[Row], at: int, fields: Sequence[Field], hints: FileHints) -> Header | None:
    """The header if its headings are in `top[at]`; None if that row is a title."""
    headings, following = list(top[at][1]), top[at + 1][1] if at + 1 < len(top) else []
    if sum(map(bool, headings)) == 1 < sum(map(bool, following)) and not any(map(_is_quantity, following)):
        return None
    lower = _lower_heading_rows(headings, top[at + 1 :], fields)
    upper = top[at - 1 : at] if at and _is_upper_heading_row(grid, top[at - 1], top[at]) else []
    unit_rows = [cells for _, cells in lower if any(map(is_unit, cells))] or [cells for _, cells in lower]
    units = [_cell(unit_rows[-1], column) if unit_rows else "" for column in range(len(headings))]
    other_rows = [cells for _, cells in upper + lower if cells not in unit_rows[-1:]]
    others = [tuple(filter(None, (_cell(row, n) for row in other_rows))) for n in range(len(headings))]
    for column in range(1, len(headings)):
        # A merged cell keeps its heading in the first column that it spans.
        if not headings[column] and units[column] and units[column - 1]:
            headings[column] = headings[column - 1]
    numbers, cells = map(list, zip(*upper, top[at], *lower, strict=True))
    score = _score(headings, units, top[at + 1 + len(lower) :], fields, hints)
    return Header(grid, headings, units, others, numbers, cells, numbers[-1], score)


def _is_upper_heading_row(grid: Grid, above: Row, row: Row) -> bool:
    filled = [cell for cell in above[1] if cell]
    spans = above[0] + 1 == row[0] and len(above[1]) == len(row[1]) and len(filled) > 1
    # Between spaces, the words of a title fall into columns too.
    spans &= grid.separator != " " or len(filled) == len(row[1])
    return spans and not any(is_numeral(cell) or cell.endswith(":") for cell in filled)


def _lower_heading_rows(headings: list[str], rows: list[Row], fields: Sequence[Field]) -> list[Row]:
    """The heading rows under the first: down to a row of units, or those with words above the numbers."""
    rows = rows[: _MOST_HEADING_ROWS + 1]
    numbered = [[at for at, cell in enumerate(cells) if _is_quantity(cell)] for _, cells in rows] + [[]]
    for depth, (_, cells) in enumerate(rows[:-1] or rows):
        if not any(map(is_numeral, cells)) and _holds_units(headings, cells, numbered[depth + 1], fields):
            return rows[: depth + 1]
        if 2 * sum(map(is_numeral, cells)) >= sum(map(bool, headings)):
            break
    depth = next((depth for depth, columns in enumerate(numbered) if columns), 0)
    for _, cells in rows[:depth]:
        words = [word for at in numbered[depth] if not re.fullmatch(MISSING, word := _cell(cells, at), re.I)]
        if len(words) < 2 or not all(word[0].isalpha() for word in words):
            return []
    return rows[:depth]


def _holds_units(headings: list[str], cells: list[str], numbered: list[int], fields: Sequence[Field]) -> bool:
    for at, cell in enumerate(cells):
        suited = (each for each in fields if each.unit_spelt(cell)) if unit_spelt(cell) else ()
        if (at in numbered and is_unit(cell)) or any(each.is_headed(_cell(headings, at)) for each in suited):
            return True
    return all(re.fullmatch(r"[(\[].*[)\]]|-*|units?:?", cell, re.IGNORECASE) for cell in cells)


def _score(
    headings: list[str], units: list[str], below: list[Row], fields: Sequence[Field], hints: FileHints
) -> HeaderScore:
    near, named = [cells for _, cells in below[:4]], _named(headings, fields, hints)
    stated = (unit if is_unit(unit) else unit_text(text) for text, unit in zip(headings, units, strict=True))
    known = [each for each in fields if each.unlike]
    by_unit = [n for n, text in enumerate(stated) if is_unit(text) and any(f.unit_spelt(text) for f in known)]
    by_number = [int(each) - 1 for each in hints.columns.values() if each.isdecimal()]
    numbered = any(_is_quantity(_cell(cells, at)) for cells in near for at in (*named, *by_unit, *by_number))
    numbered &= not any(map(_is_quantity, headings[:2])) and max(by_number, default=0) < len(headings)
    fits = int(bool(near) and any(map(_is_quantity, near[0])) and not any(near[0][len(headings) :]))
    fits += fits and _is_a_body(near)
    if not any(headings):
        # The first separator that splits any cells wins: in `4810,5;1`, the comma is not a separator.
        return HeaderScore(numbered, 0, 0, fits, 0.75 if len(headings) > 1 else 0.25)
    filled = sum(0.5 if is_unit(heading) else 1 if heading else 0.001 for heading in headings)
    # Over `610,5`, the heading `Strength, MPa` is that of one column.
    is_one = re.fullmatch(r"[^,]+, [^,]+", headings[0]) and len(headings) == len(by_unit) == 1
    return HeaderScore(numbered, len(named), len(by_unit), fits, 2.0 if is_one else filled)


def _is_a_body(rows: list[list[str]]) -> bool:
    """Whether a number in the first of these rows has numbers under it."""
    numbered = [at for at, cell in enumerate(rows[0]) if _is_quantity(cell)]
    return any(2 * sum(_is_quantity(_cell(cells, at)) for cells in rows) > len(rows) for at in numbered)


def _is_one_a_line(top: list[Row]) -> bool:
    return bool(top) and all(re.fullmatch(r"[\d.]+(,\d+)?", ",".join(cells)) for _, cells in top)


def _ask_of_lone_comma(name: str, rows: list[Row]) -> None:
    """Asks whether `4,81` is one number or two, in a file without headings."""
    if _is_one_a_line(rows) and not any("." in cells[0] for _, cells in rows):
        one = Meaning("If it is one", Input("decimal", "comma"))
        two = Meaning("If it is two", Input("decimal", "point"))
        raise FileQuestion(f"{name}: {','.join(rows[0][1])!r} could be one number or two.", one, two)
