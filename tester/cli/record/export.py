"""`llt export`."""

import errno
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from tester.cli.store_flags import ConfigFlag, DbFlag, chosen_db
from tester.errors import CouldNotDo
from tester.record.tags import parse_tags


def export(
    db: DbFlag = None,
    config: ConfigFlag = None,
    reel: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this reel. Repeatable.")
    ] = None,
    tag: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="Only reels with this tag. Repeatable.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a .csv, .xlsx or .parquet file instead.")
    ] = None,
    traces: Annotated[bool, typer.Option(help="In Parquet, include each pulse's trace.")] = True,
    bom: Annotated[
        bool | None,
        typer.Option(
            help="Begin printed CSV with a byte-order mark, for Excel. "
            "By default, only when it is redirected to a file on Windows."
        ),
    ] = None,
) -> None:
    """Print every test as CSV, with corrections applied, or write a file."""
    from tester.record.export.csv_file import csv_chunks
    from tester.record.export.to_file import export_file
    from tester.record.store import open_store

    with open_store(chosen_db(db, config)) as store:
        reels = store.reels_tagged(parse_tags(tag), reel or ()) if tag else reel or ()
        if out is None:
            _print(csv_chunks(store, reels), _is_for_excel() if bom is None else bom)
        else:
            export_file(store, out, reels, traces=traces)
            print(f"Wrote {out}.", file=sys.stderr)


def _is_for_excel() -> bool:
    """Whether the output goes into a new file on Windows. Other programs misread a byte-order mark."""
    with suppress(OSError, ValueError):
        found = os.fstat(sys.stdout.fileno())
        return sys.platform == "win32" and stat.S_ISREG(found.st_mode) and not found.st_size
    return False


def _print(chunks: Iterator[str], bom: bool) -> None:
    try:
        sys.stdout.write("\N{BYTE ORDER MARK}" * bom)
        for chunk in chunks:
            # Without a buffer, Python does not notice a partial write. Only the next write fails.
            sys.stdout.writelines((chunk[:-1], chunk[-1:]))
        sys.stdout.flush()
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO):
            raise
        # Python would fail once more at exit, on what is left in its buffer.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise CouldNotDo(
            f"Could not write the export: {error.strerror}. What was written is incomplete. "
            "Free some space on its disk, then try again."
        ) from None
