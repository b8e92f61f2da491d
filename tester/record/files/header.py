"""Finds where a table starts under any titles: its rows of headings and units, or that it has none."""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from tester.errors import BadInput
from tester.messages import Input
from tester.record.files.fields import Field
from tester.record.files.grid import MAX_COLUMNS, NUMERAL, RULE, TYPED, Grid, Row, is_numeral
from tester.record.files.hints import FileHints
from tester.record.files.numerals import MISSING
from tester.record.files.questions import Choice, FileQuestion, listed, quotable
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
    grid: Grid
    headings: list[str]
    """Blanks if the table has none."""
    units: list[str]
    """The row of units under the headings, or blanks."""
    other_headings: list[tuple[str, ...]]
    heading_rows: list[int]
    heading_cells: list[list[str]]
    """Of each of those rows."""
    last_row: int
    score: HeaderScore
    titles: tuple[list[str], ...] = ()
    """The cells of the rows above the headings."""


def find_header(grids: Sequence[Grid], fields: Sequence[Field], hints: FileHints) -> Header:
    """The likeliest start of a table of these fields, in any sheet and under any separator."""
    if hints.decimal == "," and grids[0].separator:
        grids = [
            grid for grid in grids if grid.separator != "," or not _is_one_number_a_line(_top(grid, hints))
        ]
    best_of_each = _best_of_each(grids, fields, hints)
    if not best_of_each:
        wanted = next(field for field in fields if field.unit)
        raise BadInput(
            f"{grids[0].name} is empty. It needs a column of numbers, under a heading such as "
            f"{wanted.name}_{squashed(wanted.unit or '')}."
        )
    tables = [each for each in best_of_each if each.grid.sheet and each.score.numbers_under_a_field]
    tables = [each for each in tables if each.score.fields_by_name] or tables
    if len(tables) > 1:
        sheets = [each.grid.sheet or "" for each in tables]
        choices = (Choice(f"For {sheet!r}", Input("sheet", sheet)) for sheet in sheets if quotable(sheet))
        raise FileQuestion(f"Sheets {listed(sheets)} each hold a table. Choose one.", *choices)
    header = max(best_of_each, key=lambda header: header.score)
    _ask_of_lone_comma(header, hints)
    return _completed(header, _top(header.grid, hints))


def _completed(header: Header, top: list[Row]) -> Header:
    """With its titles, a row of gauge lengths above the values, and room for values typed along lines."""
    body = [row for row in top if row[0] > header.last_row]
    if any(len(cells) > MAX_COLUMNS for _, cells in top[: len(top) - len(body) + (not header.heading_rows)]):
        raise BadInput(f"{header.grid.name} is over the size limit of {MAX_COLUMNS} columns. Split it.")
    first_row = min([*header.heading_rows, header.last_row + 1])
    header = replace(header, titles=tuple(cells for number, cells in top if number < first_row))
    if len(body) > 1 and header.heading_rows and _is_a_row_of_gauges(body[0][1], body[1][1]):
        (number, cells), *body = body
        rows, heading_cells = [*header.heading_rows, number], [*header.heading_cells, cells]
        header = replace(header, heading_rows=rows, heading_cells=heading_cells, last_row=number)
    listed = [cells for _, cells in body if len(cells) > 1 and all(map(is_numeral, filter(None, cells)))]
    more = max(map(len, listed), default=0) - len(header.headings)
    if more < 1 or 2 * len(listed) < len(body) or (any(header.headings[1:]) and any(header.score[:3])):
        return header
    # Then what looked like several headings is a title with a comma.
    headings = [header.headings[0] * (not any(header.headings[1:]))] + [""] * (
        len(header.headings) + more - 1
    )
    return replace(
        header, headings=headings, units=header.units + [""] * more, other_headings=[()] * len(headings)
    )


def _is_a_row_of_gauges(cells: list[str], below: list[str]) -> bool:
    lengths = [at for at, cell in enumerate(cells) if re.fullmatch(LENGTH, cell)]
    is_labelled = (
        bool(cells) and re.match("ga[u]?ge", cells[0], re.I) and not _cell(below, 0).startswith(cells[0][:4])
    )
    return bool(is_labelled) or (len(lengths) > 1 and all(is_numeral(_cell(below, at)) for at in lengths))


def _best_of_each(grids: Sequence[Grid], fields: Sequence[Field], hints: FileHints) -> list[Header]:
    tops = [_top(grid, hints) for grid in grids]
    best: dict[int, Header] = {}
    # The separator that makes the most cells is tried first, and most often settles it.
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
    exact = [column for column, heading in enumerate(headings) if wanted and heading == wanted]
    return exact or [
        column for column, heading in enumerate(headings) if squashed(heading) == squashed(wanted) != ""
    ]


def _top(grid: Grid, hints: FileHints) -> list[Row]:
    top: list[Row] = []
    # The wrong separator can misplace quotation marks. With the right one, reading the table reports them.
    with closing(grid.rows()) as rows, suppress(BadInput):
        for number, cells in islice(rows, _ROWS_SEARCHED):
            if number not in hints.skip_rows and not re.fullmatch(RULE, "".join(cells).strip()):
                top.append((number, cells if any(cells[MAX_COLUMNS:]) else cells[:MAX_COLUMNS]))
    below = [cells for _, cells in top[1:]] + [[]]
    return [
        (number, [" ".join(cell.split()) for cell in _parted(cells, len(following))])
        for (number, cells), following in zip(top, below, strict=False)
    ]


def _parted(cells: list[str], width: int) -> list[str]:
    """Headings may be typed with spaces, or another separator, above rows that a program wrote."""
    if len(cells) == 1 < width and not is_numeral(cells[0]):
        line = cells[0].strip(" #")
        words = re.findall(r"\S+(?: ?[(\[][^)\]]*[)\]])?", line)
        are_headings = "_" in line or sum(map(is_unit, map(unit_text, words))) > (len(words) < 3)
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
    numeric = [any(map(is_numeral, cells)) or all(map(_is_quantity, filter(None, cells))) for _, cells in top]
    if (
        len(top) > 1
        and any(numeric[:-1])
        and _is_a_row_of_gauges(*(cells for _, cells in top[numeric.index(True) :][:2]))
    ):
        numeric[numeric.index(True)] = False
    for index, (_, cells) in enumerate(top):
        if not numeric[index] or _named(cells, fields, hints):
            if (header := _headed(grid, top, index, fields, hints)) is None:
                continue
            yield header
            if header.score.is_decisive:
                return
    if any(numeric):
        starts = [at for at in range(len(top)) if numeric[at]]
        start = next((at for at in starts if _is_a_body([cells for _, cells in top[at : at + 4]])), starts[0])
        width = len(top[start][1])
        above = top[start - 1][1] if start else []
        # Only a title may stand above a table without headings.
        if not above or (sum(map(bool, above)) == 1 and sum(map(bool, top[start][1])) > 1):
            score = _score([""] * width, [""] * width, top[start:], fields, hints)
            yield Header(grid, [""] * width, [""] * width, [()] * width, [], [], top[start][0] - 1, score)


@lru_cache(maxsize=4096)
def _is_a_heading(text: str, fields: tuple[Field, ...]) -> bool:
    return any(field.is_headed(text) for field in fields)


def _named(headings: list[str], fields: Sequence[Field], hints: FileHints) -> set[int]:
    """The columns that a field's heading or a flag names."""
    by_flag = (each for each in hints.columns.values() if not each.isdecimal())
    return {column for wanted in by_flag for column in flagged_columns(wanted, headings)} | {
        column
        for column, heading in enumerate(headings)
        if heading[:1].isalpha() or heading[:1] in "#_'\"*"
        if _is_a_heading(heading, tuple(fields))
    }


def _headed(
    grid: Grid, top: list[Row], index: int, fields: Sequence[Field], hints: FileHints
) -> Header | None:
    """With the headings in `top[index]`; None if that is a title."""
    headings = list(top[index][1])
    lower = _lower_heading_rows(headings, top[index + 1 :], fields)
    below = top[index + 1 + len(lower) :]
    following = top[index + 1][1] if index + 1 < len(top) else []
    if sum(map(bool, headings)) == 1 < sum(map(bool, following)) and not any(map(_is_quantity, following)):
        return None
    unit_rows = [cells for _, cells in lower if any(map(is_unit, cells))] or [cells for _, cells in lower]
    units = [_cell(unit_rows[-1], column) if unit_rows else "" for column in range(len(headings))]
    upper = (
        top[index - 1 : index] if index and _is_upper_heading_row(grid, *top[index - 1 : index + 1]) else []
    )
    others = [
        tuple(
            filter(None, (_cell(cells, column) for _, cells in upper + lower if cells not in unit_rows[-1:]))
        )
        for column in range(len(headings))
    ]
    for column in range(1, len(headings)):
        # A merged cell keeps its heading in the first column that it spans.
        if not headings[column] and units[column] and units[column - 1]:
            headings[column] = headings[column - 1]
    rows = [number for number, _ in (*upper, top[index], *lower)]
    cells = [cells for _, cells in (*upper, top[index], *lower)]
    score = _score(headings, units, below, fields, hints)
    return Header(grid, headings, units, others, rows, cells, rows[-1], score)


def _is_upper_heading_row(grid: Grid, above: Row, row: Row) -> bool:
    filled = [cell for cell in above[1] if cell]
    spans = above[0] + 1 == row[0] and len(above[1]) == len(row[1]) and len(filled) > 1
    # Between spaces, the words of a title fall into columns too.
    spans &= grid.separator != " " or len(filled) == len(row[1])
    return spans and not any(is_numeral(cell) or cell.endswith(":") for cell in filled)


def _lower_heading_rows(headings: list[str], rows: list[Row], fields: Sequence[Field]) -> list[Row]:
    """Those down to a row of units, or else those that have words wherever the table has numbers."""
    rows = rows[: _MOST_HEADING_ROWS + 1]
    for depth, (_, cells) in enumerate(rows[:-1] or rows):
        data = rows[depth + 1][1] if depth + 1 < len(rows) else []
        numbered = [column for column, cell in enumerate(data) if _is_quantity(cell)]
        if _holds_units(headings, cells, numbered, fields):
            return rows[: depth + 1]
        if 2 * sum(map(is_numeral, cells)) >= sum(map(bool, headings)):
            break
    for depth, (_, data) in enumerate(rows):
        if numbered := [column for column, cell in enumerate(data) if _is_quantity(cell)]:
            for _, cells in rows[:depth]:
                words = [
                    each
                    for column in numbered
                    if not re.fullmatch(MISSING, each := _cell(cells, column), re.I)
                ]
                if len(words) < 2 or not all(word[0].isalpha() for word in words):
                    return []
            return rows[:depth]
    return []


def _holds_units(headings: list[str], cells: list[str], numbered: list[int], fields: Sequence[Field]) -> bool:
    if any(map(is_numeral, cells)):
        return False
    return any(
        (column in numbered and is_unit(cell))
        or (
            unit_spelt(cell)
            and any(each.unit_spelt(cell) and each.is_headed(_cell(headings, column)) for each in fields)
        )
        for column, cell in enumerate(cells)
    ) or all(re.fullmatch(r"[(\[].*[)\]]|-*|units?:?", cell, re.IGNORECASE) for cell in cells)


def _score(
    headings: list[str], units: list[str], below: list[Row], fields: Sequence[Field], hints: FileHints
) -> HeaderScore:
    near = [cells for _, cells in below[:4]]
    named = _named(headings, fields, hints)
    stated = [
        unit if is_unit(unit) else unit_text(heading) for heading, unit in zip(headings, units, strict=True)
    ]
    by_unit = {
        column
        for column, text in enumerate(stated)
        if is_unit(text) and any(field.unit_spelt(text) for field in fields if field.unlike)
    }
    by_number = [int(each) - 1 for each in hints.columns.values() if each.isdecimal()]
    numbered = (
        any(_is_quantity(_cell(cells, column)) for cells in near for column in (*named, *by_unit, *by_number))
        and not any(map(_is_quantity, headings[:2]))
        and max(by_number, default=0) < len(headings)
    )
    fits = int(bool(near) and any(map(_is_quantity, near[0])) and not any(near[0][len(headings) :]))
    fits += fits and _is_a_body(near)
    if not any(headings):
        # The first separator that parts any cells has it: in `4810,5;1`, the comma is no separator.
        return HeaderScore(numbered, 0, 0, fits, 0.75 if len(headings) > 1 else 0.25)
    # Over `610,5`, the heading `Strength, MPa` is that of one column.
    filled = (
        2.0 if re.fullmatch(r"[^,]+, [^,]+", headings[0]) and len(headings) == len(by_unit) == 1 else None
    )
    worded = sum(0.5 if is_unit(heading) else 1 for heading in headings if heading)
    return HeaderScore(numbered, len(named), len(by_unit), fits, (filled or worded) + len(headings) / 1000)


def _is_a_body(rows: list[list[str]]) -> bool:
    """Whether a number in the first of these rows has numbers under it."""
    numbered = [at for at, cell in enumerate(rows[0]) if _is_quantity(cell)]
    return any(2 * sum(_is_quantity(_cell(cells, at)) for cells in rows) > len(rows) for at in numbered)


def _is_one_number_a_line(top: list[Row]) -> bool:
    return bool(top) and all(re.fullmatch(r"[\d.]+(,\d+)?", ",".join(cells)) for _, cells in top)


def _ask_of_lone_comma(header: Header, hints: FileHints) -> None:
    """Without headings, `4,81` is either one number or two."""
    if header.grid.separator != "," or header.heading_rows or hints.decimal or "2" in hints.columns.values():
        return
    top = [row for row in _top(header.grid, hints) if row[0] > header.last_row]
    if _is_one_number_a_line(top) and not any("." in cells[0] for _, cells in top):
        raise FileQuestion(
            f"{header.grid.name} has no headings, and {','.join(top[0][1])!r} could be one number or two.",
            Choice("If it is one", Input("decimal", "comma")),
            Choice("If it is two", Input("decimal", "point")),
        )
