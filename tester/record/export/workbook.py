"""An xlsx workbook: a sheet of tests, and sheets of the corrections behind them."""

import io
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from rustpy_xlsxwriter import write_worksheets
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
"""The rows of a sheet in Excel, less the header."""
_MOST_CHARACTERS = 32_767
"""What a cell holds in Excel."""
_MOST_TESTS_IN_MEMORY = 50_000
"""The writer needs 4 kB for each test that it holds. With more tests, it uses a temporary file."""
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
    """Writes the export as a workbook. Text stays text, even "=1+1", and a number keeps every digit."""
    size = _count_or_refuse(export)
    headers = {
        "tests": EXPORT_COLUMNS,
        "corrections": _CORRECTION_COLUMNS,
        "mendings": _BULK_CORRECTION_COLUMNS,
    }
    sheets: dict[str, Iterable[dict[str, Any]]] = {
        "tests": _tests(export) if size else [dict.fromkeys(EXPORT_COLUMNS)],
        "corrections": _records(_CORRECTION_COLUMNS, _corrections(export)),
        "mendings": _records(_BULK_CORRECTION_COLUMNS, _bulk_corrections(export)),
    }
    titles = [title for title, rows in sheets.items() if rows]
    try:
        write_worksheets(
            [(title, sheets[title]) for title in titles],
            packed := io.BytesIO(),
            freeze_panes={"general": {"row": 1}},
            column_widths={title: list(map(_width, headers[title])) for title in titles},
            dedupe_strings=dict.fromkeys(titles, True) | {"tests": size <= _MOST_TESTS_IN_MEMORY},
        )
    except BaseException as error:
        # The writer's way to say that its temporary file failed. The class cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        raise CouldNotDo(
            f"Could not write a sheet in the temporary folder {tempfile.gettempdir()}. "
            "Free some space on its disk, then try again."
        ) from None
    path.write_bytes(packed.getbuffer())


def _width(column: str) -> float:
    return _WIDE.get(column, max(len(column) + 2, 11))


def _records(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> list[dict[str, Any]]:
    cut = ([each[:_MOST_CHARACTERS] if isinstance(each, str) else each for each in row] for row in rows)
    return [dict(zip(header, row, strict=True)) for row in cut]


def _count_or_refuse(export: Export) -> int:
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
    return size


def _tests(export: Export) -> Iterator[dict[str, Any]]:
    for block in export.blocks():
        tests = block.tests.drop_columns("tested_at").add_column(
            EXPORT_COLUMNS.index("tested_at"), "tested_at", iso_times(block.tests["tested_at"])
        )
        yield from tests.to_pylist()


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
