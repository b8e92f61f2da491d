"""Two things that python-calamine does not tell: a sheet's extent before it is loaded, and stale formulas."""

import html
import re
from pathlib import Path
from xml.etree import ElementTree
from zipfile import BadZipFile, ZipFile

from tester.errors import BadInput

MAX_CELLS, MAX_CELLS_IF_SPARSE = 40_000_000, 5_000_000
"""The library takes memory for every cell up to the last one that is filled, and for empty ones too."""
_SPARSE = 0.05
_BLOCK = 1 << 24
_COLUMN = re.compile(rb' r="([A-Z]+)\d+"[^>]*+(?<!/)>')
_FORMULA = re.compile(
    rb' r="([A-Z]+)(\d+)"([^>]*+)>\s*<(?:\w+:)?f\b[^>]*+>([^<]*+)(?:</[\w:]+>)?\s*(?:<(?:\w+:)?v>([^<]*+))?'
)

Formulas = dict[int, dict[int, str]]
"""By row from 1 and by column from 0, the text of each formula that was never calculated."""


def check_xlsx(name: str, archive: ZipFile, title: str) -> Formulas:
    """A script saves a formula with no value, or with 0 and a request to calculate it on opening."""
    try:
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        sheet = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == title)
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
        part = archive.open(target[1:] if target.startswith("/") else f"xl/{target}")
    except (KeyError, StopIteration) as error:
        raise BadZipFile from error
    rows, filled, letters, formulas, rest = 0, 0, set[bytes](), [], b""
    while block := rest + (more := part.read(_BLOCK)):
        end = block.rfind(b"row>") + 4 if more and b"row>" in block else len(block)
        found, rest = _COLUMN.findall(block, 0, end), block[end:]
        if last := re.search(rb'(?s).* r="[A-Z]+(\d+)"[^>]*+(?<!/)>', block[:end]):
            rows, filled, letters = max(rows, int(last[1])), filled + len(found), letters | set(found)
        formulas += _FORMULA.findall(block, 0, end) if re.search(rb"[<:]f[ >/]", block) else []
    _check_extent(name, rows, max(map(_column_number, letters), default=0), filled)
    is_stale = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr"))
    calculated = {column for column, *_, value in formulas if value not in (b"", b"0")}
    stale: Formulas = {}
    for column, row, attributes, text, value in formulas:
        if (is_stale and column not in calculated) or (not value and b't="str"' not in attributes):
            stale.setdefault(int(row), {})[_column_number(column) - 1] = f"={html.unescape(text.decode())}"
    return stale


def check_ods(path: Path, archive: ZipFile) -> None:
    """An ods says "this row a million times" in a few bytes."""
    row = column = rows = columns = filled = in_row = 0
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        kind = element.tag.rpartition("}")[2]
        repeats = (value for key, value in element.items() if key.endswith("-repeated") and value.isdecimal())
        times = int(next(repeats, 1))
        if kind.endswith("table-cell"):
            column += times
            if any(key.endswith(("value-type", "formula")) for key in element.attrib):
                columns, in_row = max(columns, column), in_row + times
        elif kind == "table-row":
            row, filled = row + times, filled + in_row * times
            rows, column, in_row = row if in_row else rows, 0, 0
            element.clear()
        elif kind == "table":
            _check_extent(f"A sheet of {path}", rows, columns, filled)
            row = rows = columns = filled = 0


def _check_extent(name: str, rows: int, columns: int, filled: int) -> None:
    is_sparse = filled < _SPARSE * rows * columns
    if rows * columns > (limit := MAX_CELLS_IF_SPARSE if is_sparse else MAX_CELLS):
        remedy = (
            "Most are empty: delete the stray cells far from the table" if is_sparse else "Save it as CSV"
        )
        reach = f"reaches to row {rows:,} and column {columns:,}"
        raise BadInput(f"{name} {reach}, over the size limit of {limit:,} cells. {remedy}.")


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(letters)))
