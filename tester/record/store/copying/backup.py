"""A consistent copy of a store, made while a rig writes to it."""

import os
import sqlite3
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import cast

from tester.errors import BadInput, CouldNotDo
from tester.record.store.opening import sqlite_file
from tester.record.store.opening.database import Damaged, Database
from tester.record.store.schema import microseconds
from tester.record.whole_file import not_written, replace_when_free

_PAGES_A_STEP = 4096
BACKED_UP_AT = "backed up at"
"""A bookmark that only a backup has, until a rig runs on it."""


def dated_backup(database: Database, folder: Path | None = None) -> Path:
    """A name for a backup made now, by default beside the store."""
    source = Path(database.name) if database.path else Path()
    return (folder or source.parent) / f"{source.stem}-{datetime.now(UTC):%Y%m%dT%H%M%SZ}{source.suffix}"


def back_up(database: Database, target: Path) -> None:
    """Copies the store to `target`, which appears complete and checked, or not at all."""
    if database.path is None:
        raise BadInput(f"{database.name} is on a server. Back it up with pg_dump.")
    if target.exists() or sqlite_file.log_of(target).exists():
        raise BadInput(f"{target} or its log exists, and a backup replaces nothing. Choose another name.")
    partial = target.with_name(f"{target.name}.{os.getpid()}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        _copy(database, partial)
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        replace_when_free(partial, target)
    except OSError as error:
        raise CouldNotDo(not_written(target, error)) from None
    finally:
        for suffix in ("", "-journal", "-wal", "-shm"):
            with suppress(OSError):
                Path(f"{partial}{suffix}").unlink()


def _copy(database: Database, target: Path) -> None:
    with database.read() as connection:
        # A read pins the snapshot. Without one, each commit of the rig would start the copy again.
        connection.exec_driver_sql("SELECT count(*) FROM sqlite_master").scalar()
        source = cast(sqlite3.Connection, connection.connection.driver_connection)
        try:
            with closing(sqlite_file.connect(target, "mode=rwc")) as copy:
                # Between steps, the callback lets Ctrl-C in.
                source.backup(copy, pages=_PAGES_A_STEP, progress=lambda *_: None)
                (finding,) = copy.execute("PRAGMA quick_check(1)").fetchone()
                if finding == "ok":
                    mark = (BACKED_UP_AT, microseconds(datetime.now(UTC)))
                    copy.execute("INSERT INTO bookmarks VALUES (?, ?) ON CONFLICT DO NOTHING", mark)
        except sqlite3.OperationalError as error:
            raise CouldNotDo(
                f"Could not write the backup in {target.parent}: {error}. Check that folder and its disk."
            ) from None
    if finding != "ok":
        raise Damaged(database.name, finding.splitlines()[-1])
