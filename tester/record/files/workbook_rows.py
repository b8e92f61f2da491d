"""An xlsx, xls or ods workbook as rows of text, sheet by sheet."""

import zipfile
import zlib
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import ParseError

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, CellError, SheetTypeEnum

from tester.errors import BadInput
from tester.messages import Input
from tester.record.files.grid import TYPED, Grid, Row
from tester.record.files.sheet_checks import Formulas, check_ods, check_xlsx

MAX_UNPACKED_MB = 2000
"""Enough for our own export of a full sheet."""
SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, ParseError)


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
            check_ods(path, archive)
        file.seek(0)
        with CalamineWorkbook.from_filelike(file) as book:
            every = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
            wanted = [each for each in every if each.strip().casefold() == (sheet or each).strip().casefold()]
            if not wanted:
                raise BadInput(Input("sheet"), f": {path} has no sheet {sheet!r}, only {', '.join(every)}.")
            grids = []
            for title in wanted:
                name = f"{path}, sheet {title!r}"
                formulas = check_xlsx(name, archive, title) if archive and "xl/workbook.xml" in parts else {}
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
