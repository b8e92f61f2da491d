"""From a path or URL to a database of the current format, or to a refusal that leaves it untouched."""

import atexit
import re
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from tester.errors import BadInput
from tester.messages import Input
from tester.record.store import formats, postgres, sqlite_file
from tester.record.store.backup import back_up
from tester.record.store.database import Damaged, Database

# Every page is checked on opening, up to these sizes. Beyond them that is left to `llt verify`.
_CHECKED_BYTES_TO_READ = 16 * 2**20
_CHECKED_BYTES_TO_WRITE = 512 * 2**20
# Taken for a path, this would become a new file with a password in its name.
_MISTYPED_URL = re.compile(r"^postgres[\w+]*(:|//)|\b(password|dbname)=")


def open_database(db: str | Path, *, write: bool, create: bool) -> Database:
    place = locate(db)
    found = format_of_file(place, write=write) if isinstance(place, Path) else _format_on_server(place)
    if (
        found not in (None, formats.FORMATS[-1])
        and isinstance(place, Path)
        and not write
        and not sqlite_file.is_writable(place)
    ):
        return _migrated_copy(place)
    if found != formats.FORMATS[-1]:
        _make_current(place, found, create=create)
    return _connect(place, writable=write)


def locate(db: str | Path) -> Path | URL:
    if "://" not in str(db) and not _MISTYPED_URL.search(str(db)):
        return Path(db).expanduser()
    # The URL is never quoted back: a mistyped one may hold a password anywhere.
    advice = "Give a file's path, or a URL like postgresql://user@host/database."
    try:
        url = make_url(str(db))
    except (ArgumentError, ValueError):
        raise BadInput(f"The store's URL cannot be read. {advice}") from None
    if "@" in f"{url.host}{url.database}" and url.get_backend_name() != "sqlite":
        raise BadInput("The store's URL has more than one @. In a password, write @ as %40.")
    if url.get_backend_name() in ("postgresql", "postgres"):
        return url
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise BadInput(f"A store is an SQLite file or a PostgreSQL database. {advice}")
    return Path(str(url.database))


def _connect(place: Path | URL, *, writable: bool) -> Database:
    if isinstance(place, Path):
        return sqlite_file.working(place, writable=writable)
    return postgres.server(place, writable=writable)


def _format_on_server(url: URL) -> str | None:
    with postgres.server(url, writable=False) as database, database.read() as connection:
        return formats.format_of(connection, database)


def format_of_file(path: Path, *, write: bool) -> str | None:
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


def _migrated_copy(path: Path) -> Database:
    """For reading an older store that cannot be changed, as in an archive."""
    folder = tempfile.mkdtemp(prefix="llt-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    with sqlite_file.untouched(path) as original:
        back_up(original, copy := Path(folder, path.name))
    with _connect(copy, writable=True) as database, database.write() as connection:
        formats.upgrade(connection)
    return replace(_connect(copy, writable=False), name=str(path))


def _make_current(place: Path | URL, found: str | None, *, create: bool) -> None:
    with _connect(place, writable=True) as database:
        if found is not None:
            formats.migrate(database, found)
        elif create:
            formats.create(database)
        else:
            raise BadInput(
                f"There is no store at {database.name}. Check ",
                Input("db"),
                ". A run, an import or a sync makes one.",
            )
