"""Rows of cells, before anything is known of their meaning."""

import re
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

MAX_ROWS = 3_000_000
MAX_COLUMNS = 250
TYPED = "\ue000"
"""Marks a cell that a workbook holds as a number, so that its decimal mark is certain."""

_GROUPING = " '’\xa0\u202f.,"
NUMERAL = rf"[-+−]?(?:(?:\d{{1,3}}(?:[{_GROUPING}]\d{{3}})+|\d+)(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
"""A number under either decimal mark."""
RULE = r"[-=_+|:*~`─–— ]*"
"""A cell of a line that is drawn across a table."""

Row = tuple[int, list[str]]
"""The number that an editor or a spreadsheet shows beside the row, and its cells."""


@dataclass(frozen=True)
class Grid:
    """A sheet of a workbook, or a text file split at one separator."""

    name: str
    rows: Callable[[], Generator[Row]]
    separator: str | None = None
    sheet: str | None = None
    code_page_assumed: bool = False
    regular_columns: Callable[[int, int], list[Any] | None] = lambda skipped, width: None
    """Arrow columns of the rows after those skipped, if they are plain enough to be split all at once."""


def is_numeral(text: str) -> bool:
    return re.fullmatch(rf"\s*{TYPED}?{NUMERAL}\s*", text) is not None
