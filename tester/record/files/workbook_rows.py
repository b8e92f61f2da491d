"""An xlsx, xls or ods workbook as rows of text, sheet by sheet."""

import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from tester.errors import BadInput
from tester.messages import Input
from tester.record.files.grid import MAX_COLUMNS, MAX_ROWS, TYPED, Grid, Row

MAX_UNPACKED_MB = 200
ZIP_SIGNATURE = b"PK\x03\x04"
SIGNATURES = (ZIP_SIGNATURE, b"\xd0\xcf\x11\xe0")
# What openpyxl lets through from a damaged file. XML parsers raise SyntaxError.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, LookupError, ValueError, TypeError, SyntaxError)
_FORMULA_WITHOUT_VALUE = re.compile(rb'(?<!t="str")><f\b[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>')


Sheets = dict[str, Callable[[], Iterable[Sequence[object]]]]
"""By title, what yields each sheet's rows of values."""


@contextmanager
def workbook_grids(path: Path, sheet: str | None) -> Iterator[list[Grid]]:
    """Every sheet, or the one named."""
    # An open file, because both libraries would go by a path's suffix.
    with path.open("rb") as file, ExitStack() as stack:
        with _refusing_damage(path):
            sheets = stack.enter_context((_xlsx if _is_xlsx(path, file) else _xls_or_ods)(file))
        titles = [
            each for each in sheets if sheet is None or each.strip().casefold() == sheet.strip().casefold()
        ]
        if not titles:
            raise BadInput(Input("sheet"), f": {path} has no sheet {sheet!r}, only {', '.join(sheets)}.")
        yield [
            Grid(f"{path}, sheet {each!r}", partial(_rows, path, sheets[each]), sheet=each) for each in titles
        ]


def _is_xlsx(path: Path, file: BinaryIO) -> bool:
    if file.read(len(ZIP_SIGNATURE)) != ZIP_SIGNATURE:
        return False
    with zipfile.ZipFile(file) as archive:
        _check_size(path, archive)
        return not {"content.xml", "xl/workbook.bin"} & set(archive.namelist())


@contextmanager
def _xlsx(file: BinaryIO) -> Iterator[Sheets]:
    """Calamine is faster, but makes blanks of #DIV/0! and of formulas without values, and so loses rows."""
    import openpyxl

    def rows(sheet: Any) -> Any:
        # Some programs record a wrong size for the sheet, which would cut it short.
        sheet.reset_dimensions()
        return sheet.iter_rows(values_only=True)

    with zipfile.ZipFile(file) as archive:
        calculated = _is_calculated(archive)
    with warnings.catch_warnings():
        # It warns of styles that it drops.
        warnings.filterwarnings("ignore", module="openpyxl")
        with closing(
            openpyxl.load_workbook(file, read_only=True, data_only=calculated, keep_links=False)
        ) as book:
            yield {sheet.title: partial(rows, sheet) for sheet in book.worksheets}


@contextmanager
def _xls_or_ods(file: BinaryIO) -> Iterator[Sheets]:
    from python_calamine import CalamineError, CalamineWorkbook

    file.seek(0)
    try:
        with CalamineWorkbook.from_filelike(file) as book:
            sheets = {
                title: book.get_sheet_by_name(title, load_merged_cells=False) for title in book.sheet_names
            }
    except BaseException as error:
        # Damage can make its Rust code panic. That is no Exception, and its class cannot be imported.
        if isinstance(error, CalamineError) or type(error).__name__ == "PanicException":
            raise ValueError(error) from error
        raise
    yield {title: partial(sheet.to_python, skip_empty_area=False) for title, sheet in sheets.items()}


def _check_size(path: Path, archive: zipfile.ZipFile) -> None:
    if (megabytes := sum(part.file_size for part in archive.infolist()) / 1e6) > MAX_UNPACKED_MB:
        raise BadInput(
            f"{path} unpacks to {megabytes:,.0f} MB, over the size limit of {MAX_UNPACKED_MB} MB. "
            "Save it as CSV."
        )


def _is_calculated(archive: zipfile.ZipFile) -> bool:
    """A script may save formulas without their values. Read as values, those would pass for blank rows."""
    sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
    return not any(_FORMULA_WITHOUT_VALUE.search(archive.read(name)) for name in sheets)


@contextmanager
def _refusing_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except BadInput:
        raise
    except _DAMAGE as error:
        raise BadInput(
            f"{path} is damaged, has a password, or is no workbook. Save it again as xlsx or CSV."
        ) from error


def _rows(path: Path, rows: Callable[[], Iterable[Sequence[object]]]) -> Generator[Row]:
    with _refusing_damage(path):
        for number, values in enumerate(rows(), start=1):
            if number > MAX_ROWS:
                raise BadInput(f"{path} is over the size limit of {MAX_ROWS:,} rows. Split it.")
            yield number, [_as_text(value) for value in values[:MAX_COLUMNS]]


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{TYPED}{value!r}"
    return "" if value is None else str(value)
