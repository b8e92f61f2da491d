"""An xlsx workbook: a sheet of tests, and sheets of the corrections and mendings behind them."""

import io
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.utils import get_column_letter
from sqlalchemy import func, select

from tester.errors import BadInput, CouldNotDo
from tester.messages import Input, Remedy
from tester.record.export.blocks import Export
from tester.record.export.csv_file import iso_times
from tester.record.store import EXPORT_COLUMNS
from tester.record.store.reading.current import CURRENT, on_reels
from tester.record.store.reading.lookup import iso_8601
from tester.record.store.schema import as_stored

MOST_TESTS = 1_048_575
_CORRECTION_COLUMNS = ("reel", "test", "corrected_at", "kind", "who", "why", "became", "reason", "mode")
_BULK_CORRECTION_COLUMNS = ("mended_at", "kind", "who", "why", "what")
_WIDE = {
    "mended_at": 25,
    "what": 70,
    "reel": 22,
    "tested_at": 25,
    "corrected_at": 25,
    "why": 50,
    "reason": 18,
}


def write_workbook(export: Export, path: Path) -> None:
    _refuse_too_many(export)
    workbook, packed = Workbook(write_only=True), io.BytesIO()
    try:
        _add_sheet(workbook, "tests", EXPORT_COLUMNS, _tests(export))
        if corrections := list(_corrections(export)):
            _add_sheet(workbook, "corrections", _CORRECTION_COLUMNS, corrections)
        if bulk_corrections := list(_bulk_corrections(export)):
            _add_sheet(workbook, "mendings", _BULK_CORRECTION_COLUMNS, bulk_corrections)
        # openpyxl leaves an archive open when its disk fills, and that prints a traceback later.
        workbook.save(packed)
    except Exception as error:
        _abandon(workbook)
        if (
            isinstance(error, OSError) or type(error).__name__ == "SerialisationError"
        ):  # lxml's, if it is there.
            raise CouldNotDo(
                f"Could not write a sheet in the temporary folder {tempfile.gettempdir()}: {error}. "
                "Free some space on its disk, then try again."
            ) from None
        raise
    path.write_bytes(packed.getbuffer())


def _abandon(workbook: Workbook) -> None:
    """A sheet has generators that write to a temporary file, and would fail again when collected."""
    for sheet in workbook.worksheets:
        writer = getattr(sheet, "_writer", None)
        for owner, name in ((getattr(sheet, "_rows", None), "close"), (writer, "close"), (writer, "cleanup")):
            with suppress(Exception):
                getattr(owner, name)()


def _refuse_too_many(export: Export) -> None:
    query = select(func.count()).select_from(CURRENT)
    if export.reels:
        query = query.where(on_reels(CURRENT, export.reels))
    with export.store.connection() as connection:
        size = connection.execute(query).scalar_one()
    if size > MOST_TESTS:
        raise BadInput(
            f"A sheet holds {MOST_TESTS:,} tests, and there are {size:,}. ",
            Remedy("Choose fewer reels", None, (Input("reel"),)),
            ", or export to .csv or .parquet.",
        )


def _tests(export: Export) -> Iterator[Sequence[Any]]:
    for block in export.blocks():
        tests = block.tests.drop_columns("tested_at").add_column(
            EXPORT_COLUMNS.index("tested_at"), "tested_at", iso_times(block.tests["tested_at"])
        )
        columns = tests.to_pydict()
        yield from zip(*columns.values(), strict=True)


def _corrections(export: Export) -> Iterator[Sequence[Any]]:
    for each in export.store.corrections(before=export.as_of.correction + 1):
        if not export.reels or each.reel in map(as_stored, export.reels):
            signed = (iso_8601(each.at), each.kind, each.who, each.why)
            yield (each.reel, each.number, *signed, each.reading.outcome, each.reading.reason, each.mode)


def _bulk_corrections(export: Export) -> Iterator[Sequence[Any]]:
    before = export.as_of.mending + 1
    chosen: Sequence[str | None] = export.reels or [None]
    found = {
        each.cursor: each for reel in chosen for each in export.store.bulk_corrections(reel, before=before)
    }
    for _, each in sorted(found.items()):
        yield iso_8601(each.at), each.kind, each.who, each.why, each.summary


def _add_sheet(workbook: Workbook, title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    sheet = workbook.create_sheet(title)
    sheet.freeze_panes = "A2"
    for place, name in enumerate(header, start=1):
        sheet.column_dimensions[get_column_letter(place)].width = _WIDE.get(name, max(len(name) + 2, 11))
    sheet.append(header)
    for row in rows:
        sheet.append([_cell(sheet, value) for value in row])


def _cell(sheet: Any, value: Any) -> Any:
    """Left alone, openpyxl would take "=1+1" for a formula, and round a number to 16 digits."""
    if isinstance(value, str):
        text, kind = ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value)), "s"
    elif isinstance(value, float) and float(f"{value:.16g}") != value:
        text, kind = repr(value), "n"
    else:
        return value
    cell = WriteOnlyCell(sheet, text)
    cell.data_type = kind
    return cell
