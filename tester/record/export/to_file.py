"""An export as a file, in the format of its suffix."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from tester.errors import BadInput, CouldNotDo
from tester.messages import Input
from tester.record.export.blocks import Export
from tester.record.export.csv_file import csv_chunks
from tester.record.store import Store, is_store
from tester.record.whole_file import not_written, replace_when_free


def export_file(store: Store, path: Path, reels: Sequence[str] = (), *, traces: bool = True) -> None:
    """Exports the reels, or all tests. An earlier file of that name is replaced only by a whole new one."""
    suffix = path.suffix.lower()
    if suffix not in (".csv", ".xlsx", ".parquet"):
        raise BadInput(Input("out"), f": {path} names no format. End it with .csv, .xlsx or .parquet.")
    if path.is_dir() or _is_a_database(path):
        raise BadInput(
            Input("out"), f": {path} is a folder or a database, and is not replaced. Choose another name."
        )
    partial = path.with_name(f"{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if suffix == ".csv":
            # Without the byte-order mark, Excel reads names in the PC's own code page.
            with partial.open("w", encoding="utf-8-sig", newline="") as file:
                file.writelines(csv_chunks(store, reels))
        elif suffix == ".xlsx":
            from tester.record.export.workbook import write_workbook

            write_workbook(Export(store, reels), partial)
        else:
            from tester.record.export.parquet import write_parquet

            write_parquet(Export(store, reels), partial, traces=traces)
        replace_when_free(partial, path)
    except OSError as error:
        raise CouldNotDo(f"{not_written(path, error)} Any earlier export is still in place.") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def _is_a_database(path: Path) -> bool:
    try:
        return is_store(path)
    except PermissionError:  # Excel lets nobody read a file that it has open, and a store is never held so.
        return False
