"""An xlsx, xls or ods workbook as rows of text, sheet by sheet.

We check a sheet's extent before python-calamine loads it, and look for formulas that were never calculated.
"""

import html
import re
import zipfile
import zlib
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile, ZipFile

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, CellError, SheetTypeEnum

from tester.errors import BadInput
from tester.messages import Input
from tester.record.files.grid import TYPED, Grid, Row

MAX_UNPACKED_MB = 2000
"""Enough for our own export of a full sheet."""
SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, ParseError)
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


def workbook_grids(path: Path, sheet: str | None) -> list[Grid]:
    """Every sheet, or the one named."""
    # An open file, because the library would go by a path's suffix.
    with path.open("rb") as file, _refusing_damage(path):
        archive = zipfile.ZipFile(file) if file.read(4) == SIGNATURES[0] else None
        parts = {part.filename: part.file_size for part in archive.infolist()} if archive else {}
        if (megabytes := sum(parts.values()) / 1e6) > MAX_UNPACKED_MB:
            limit = f"over the size limit of {MAX_UNPACKED_MB:,} MB"
            raise BadInput(f"{path} unpacks to {megabytes:,.0f} MB, {limit}. Save it as CSV.")
        if archive and "content.xml" in parts:
            _check_ods(path, archive)
        file.seek(0)
        with CalamineWorkbook.from_filelike(file) as book:
            every = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
            wanted = [each for each in every if each.strip().casefold() == (sheet or each).strip().casefold()]
            if not wanted:
                raise BadInput(Input("sheet"), f": {path} has no sheet {sheet!r}, only {', '.join(every)}.")
            grids = []
            for title in wanted:
                name = f"{path}, sheet {title!r}"
                formulas = _check_xlsx(name, archive, title) if archive and "xl/workbook.xml" in parts else {}
                cells = book.get_sheet_by_name(title, load_merged_cells=False)
                grids.append(Grid(name, partial(_rows, cells, formulas), sheet=title))
            return grids


@contextmanager
def _refusing_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # Damage can make calamine's Rust code panic. That is no Exception, and its class cannot be imported.
        if isinstance(error, _DAMAGE) or type(error).__name__ == "PanicException":
            problem = "is damaged, has a password, or is not a workbook"
            raise BadInput(f"{path} {problem}. Save it again as xlsx or CSV.") from error
        raise


def _rows(sheet: CalamineSheet, formulas: Formulas) -> Generator[Row]:
    indent = [""] * (sheet.start[1] if sheet.start else 0)
    width = max((at + 1 for row in formulas.values() for at in row), default=0)
    rows: Iterator[Sequence[object]] = sheet.iter_rows(preserve_errors=True)
    last = max(sheet.end[0] + 1 if sheet.end else 0, *formulas, 0)
    for number in range(1, last + 1):
        cells = indent + [value if isinstance(value, str) else _as_text(value) for value in next(rows, [])]
        cells += [""] * (width - len(cells))
        for at, formula in formulas.get(number, {}).items():
            cells[at] = formula
        yield number, cells


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{TYPED}{value!r}"
    return value.value if isinstance(value, CellError) else str(value)


def _check_xlsx(name: str, archive: ZipFile, title: str) -> Formulas:
    """Checks a sheet's size, and returns the formulas that were saved without being calculated."""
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


def _check_ods(path: Path, archive: ZipFile) -> None:
    """Checks the size of each sheet, since an ods can repeat a row a million times in a few bytes."""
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
        remedy = "Delete the stray cells far from the table" if is_sparse else "Save it as CSV"
        reach = f"reaches to row {rows:,} and column {columns:,}"
        raise BadInput(f"{name} {reach}, over the size limit of {limit:,} cells. {remedy}.")


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(letters)))
