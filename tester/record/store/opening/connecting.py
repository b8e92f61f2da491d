"""Opens a path or URL as a database of the current format, or refuses it and leaves it untouched."""

import atexit
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

from sqlalchemy import URL

from tester.errors import BadInput, CouldNotDo
from tester.messages import Input
from tester.record.machine_lock import Held, machine_lock
from tester.record.store.copying.backup import back_up
from tester.record.store.opening import formats, postgres, sqlite_file
from tester.record.store.opening.database import Damaged, Database
from tester.record.store.opening.location import locate

# Every page is checked on opening, up to these sizes. Beyond them that is left to `llt verify`.
_CHECKED_BYTES_TO_READ = 16 * 2**20
_CHECKED_BYTES_TO_WRITE = 512 * 2**20
_MIGRATION_PATIENCE_S = 600.0
"""How long to wait for another llt that is migrating the same store, which includes making its backup."""


def open_database(db: str | Path, *, write: bool, create: bool) -> Database:
    """Opens the database at a path or URL. It creates one if allowed, and migrates an old one."""
    place = locate(db)
    found = format_of_file(place, write=write) if isinstance(place, Path) else _format_on_server(place)
    if found is None:
        _create(place, allowed=create)
    elif found != formats.FORMATS[-1]:
        in_an_archive = isinstance(place, Path) and not write and not sqlite_file.is_writable(place)
        if in_an_archive or not _migrate(place):
            if write or not isinstance(place, Path):
                raise CouldNotDo(
                    f"The store has format {found}, and another program has it open, perhaps an older llt. "
                    "So it was not upgraded, and nothing was changed. Stop the rigs, consoles and syncs "
                    "that use it, then try again."
                )
            return migrated_copy(place)
    return _connect(place, writable=write)


def _connect(place: Path | URL, *, writable: bool) -> Database:
    if isinstance(place, Path):
        return sqlite_file.working(place, writable=writable)
    return postgres.server(place, writable=writable)


def _format_on_server(url: URL) -> str | None:
    with postgres.server(url, writable=False) as database, database.read() as connection:
        return formats.format_of(connection, database)


def format_of_file(path: Path, *, write: bool) -> str | None:
    """The format of a store's file, or None if there is no file yet. A damaged or foreign file is refused."""
    if path.is_dir():
        raise BadInput(f"{path} is a folder. Name the store's file, such as {path / 'llt.sqlite'}.")
    if not path.exists() or path.stat().st_size == 0:
        return None
    if not sqlite_file.is_store(path):
        raise BadInput(
            f"{path} is not an llt store, or is damaged at its start, and was left as it is. "
            "Name another file."
        )
    try:
        return _examine(path, write=write)
    except Damaged:
        # With no log beside it the file is read without locks, and a writer may have begun meanwhile.
        return _examine(path, write=write)


def _examine(path: Path, *, write: bool) -> str | None:
    with sqlite_file.untouched(path) as database, database.read() as connection:
        found = formats.format_of(connection, database)
        if path.stat().st_size <= (_CHECKED_BYTES_TO_WRITE if write else _CHECKED_BYTES_TO_READ):
            finding = connection.exec_driver_sql("PRAGMA quick_check(1)").scalar_one()
            if finding != "ok":
                raise Damaged(database.name, finding.splitlines()[-1])
        return found


def migrated_copy(path: Path) -> Database:
    """A temporary, migrated copy of an older store that is read-only, or that an older llt has open."""
    folder = tempfile.mkdtemp(prefix="llt-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    with sqlite_file.untouched(path) as original:
        back_up(original, copy := Path(folder, path.name))
    with _connect(copy, writable=True) as database, database.write() as connection:
        formats.upgrade(connection)
    return replace(_connect(copy, writable=False), name=str(path))


def _migrate(place: Path | URL) -> bool:
    """Migrates the store.

    Returns False if another program has it open, since an older llt would add old rows.
    """
    name = place.resolve() if isinstance(place, Path) else f"{place.host}/{place.database}"
    try:
        with machine_lock(f"migration of {name}", _MIGRATION_PATIENCE_S):
            found = _examine(place, write=False) if isinstance(place, Path) else _format_on_server(place)
            if found not in (None, formats.FORMATS[-1]):
                if (
                    sqlite_file.is_open_elsewhere(place)
                    if isinstance(place, Path)
                    else postgres.serves_an_older_llt(place)
                ):
                    return False
                with _connect(place, writable=True) as database:
                    formats.migrate(database, str(found))
    except Held:
        return False
    return True


def _create(place: Path | URL, *, allowed: bool) -> None:
    with _connect(place, writable=True) as database:
        if not allowed:
            raise BadInput(
                f"There is no store at {database.name}. Check ",
                Input("db"),
                ". A run, an import or a sync makes one.",
            )
        if isinstance(place, Path):
            sqlite_file.keep_orphaned_log(place)
        formats.create(database)
