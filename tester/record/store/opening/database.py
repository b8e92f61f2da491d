"""Transactions on one database, and plain messages for its errors."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from sqlalchemy import Connection, Engine, Select
from sqlalchemy.exc import DBAPIError

from tester.errors import BadInput, CouldNotDo

# Our own writes are short. If another program holds the store, a rig waits at idle tension and does not fail.
_WRITER_PATIENCE_S = 600.0
PATIENCE_ON_A_SERVER_S = 45.0
"""How long anything but a rig waits for its turn to write. A step of a sync takes about a second."""
_STALLED_AFTER_S = 120.0
"""A server ends a writer that is silent for this long, as when its PC sleeps, so that others can go on."""
_LOCK_NOT_AVAILABLE = "55P03"
_POLL_S, _HOLD_AT_MOST_S = 0.005, 0.1
_PAUSE_S = 0.035
"""Two ticks of Windows' clock, in which a writer that polls is sure to wake."""
BUSY_TIMEOUT_S = 5.0
LOG_LIMIT_BYTES = 4 * 2**20
_POSTGRES_WRITE_LOCK = int.from_bytes(b"llt")
_REMEDIES = {
    "SQLITE_FULL": "Free some space on its disk, then try again.",
    "SQLITE_IOERR": "Check that its disk is there and not full, then try again.",
    "SQLITE_BUSY": "Another program holds it: close that program, then try again.",
    "SQLITE_READONLY": "Give this user the right to write the file and its folder.",
    "SQLITE_CANTOPEN": "Check the path, and this user's rights to the file and its folder.",
}


class Damaged(BadInput):
    """The store's file is damaged."""

    def __init__(self, name: str, finding: str) -> None:
        super().__init__(
            f"The store {name} is damaged ({finding}), and was left as it is. "
            "Keep the file, and go on from the latest backup."
        )


def sqlite_code(error: BaseException) -> str:
    """SQLite's primary result code by name, or "" for any other error."""
    name: str = getattr(getattr(error, "orig", error), "sqlite_errorname", "")
    return "_".join(name.split("_")[:2])


@dataclass(frozen=True)
class Database:
    """An SQLite file or a PostgreSQL database, with its read and write transactions."""

    engine: Engine
    name: str
    """For messages: it holds no password."""
    path: Path | None
    """None for a server."""
    writable: bool
    held: Connection | None = None
    """An open transaction that every read and write joins."""
    log: Path | None = None
    """A file's write-ahead log."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.engine.dispose()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """One consistent view. It neither waits for a writer nor holds one up."""
        if self.held is not None:
            yield self.held
            return
        with self._connect("read") as connection:
            start = "BEGIN" if self.path else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"
            connection.exec_driver_sql(start)
            yield connection

    @contextmanager
    def write(self, *, for_a_rig: bool = False) -> Iterator[Connection]:
        """A transaction: all or nothing, and on the disk at its end.

        Writers take turns, so ids rise in order.
        """
        if not self.writable:
            raise CouldNotDo(f"The store {self.name} is open for reading only.")
        if self.held is not None:
            yield self.held
            return
        with self._connect("write to") as connection:
            connection.begin()
            if self.path:
                execute_when_free(connection, "BEGIN IMMEDIATE")
            else:
                stalled_ms = 1000 * _STALLED_AFTER_S
                patience_s = _WRITER_PATIENCE_S if for_a_rig else PATIENCE_ON_A_SERVER_S
                connection.exec_driver_sql(
                    f"SELECT set_config('lock_timeout', '{1000 * patience_s:.0f}', true), "
                    f"set_config('idle_in_transaction_session_timeout', '{stalled_ms:.0f}', true)"
                )
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_POSTGRES_WRITE_LOCK})")
            yield connection
            connection.commit()
            # The commit stands, and the next one tries again.
            with suppress(OSError, DBAPIError, sqlite3.Error):
                if self.log and self.log.stat().st_size > LOG_LIMIT_BYTES:
                    self._checkpoint(connection)

    def _checkpoint(self, connection: Connection) -> None:
        """Folds the log into the file while no other connection can commit.

        SQLite's own checkpoints take no such lock, and before 3.51.3 one that meets a commit can lose it.
        """
        execute_when_free(connection, "BEGIN IMMEDIATE", patience_s=0)
        with self.engine.connect() as other:
            other.exec_driver_sql("PRAGMA wal_checkpoint(PASSIVE)").close()

    def within(self, connection: Connection, *, writable: bool) -> "Database":
        return replace(self, held=connection, writable=writable)

    @contextmanager
    def _connect(self, verb: str) -> Iterator[Connection]:
        with self.explaining(verb), self.engine.connect() as connection:
            yield connection

    @contextmanager
    def explaining(self, verb: str) -> Iterator[None]:
        """Turns the database's errors, raw or wrapped, into ours."""
        try:
            yield
        except (DBAPIError, self.engine.dialect.loaded_dbapi.Error) as error:
            cause = " ".join(str(getattr(error, "orig", error)).split()).rstrip(".")
            code = sqlite_code(error)
            if code in ("SQLITE_CORRUPT", "SQLITE_NOTADB"):
                raise Damaged(self.name, cause) from None
            if getattr(getattr(error, "orig", error), "sqlstate", None) == _LOCK_NOT_AVAILABLE:
                raise CouldNotDo(
                    f"Gave up waiting to {verb} the store {self.name}: another program holds it, perhaps a "
                    "stalled sync. Nothing is lost. The server ends a silent llt after "
                    f"{_STALLED_AFTER_S:.0f} s, so try again later."
                ) from None
            remedy = _REMEDIES.get(code, "" if self.path else "Check the server and the URL, then try again.")
            raise CouldNotDo(f"Could not {verb} the store {self.name}: {cause}. {remedy}".strip()) from None


class Steps:
    """A long job's transactions, with pauses in which a waiting rig gets its turn."""

    def __init__(self, database: Database) -> None:
        self._database, self._paused_s = database, time.monotonic()

    @contextmanager
    def write(self) -> Iterator[Connection]:
        in_turns = self._database.path is not None and self._database.held is None  # A server keeps a queue.
        if in_turns and time.monotonic() - self._paused_s > _HOLD_AT_MOST_S:
            time.sleep(_PAUSE_S)
            self._paused_s = time.monotonic()
        with self._database.write() as connection:
            yield connection


def plain_rows(connection: Connection, query: Select[Any], size: int) -> Iterator[list[tuple[Any, ...]]]:
    """Blocks of rows straight from the driver, for reading millions. No column's type converts its values."""
    driver: Any = connection.connection.driver_connection
    in_file = connection.dialect.name == "sqlite"
    with closing(driver.cursor() if in_file else driver.cursor("rows", binary=True)) as cursor:
        cursor.execute(str(query.compile(connection, compile_kwargs={"literal_binds": True})))
        while rows := cursor.fetchmany(size):
            yield rows


def execute_when_free(connection: Connection, statement: str, patience_s: float = _WRITER_PATIENCE_S) -> None:
    """Runs a statement once the file is free.

    It polls: SQLite's own wait misses short gaps, and ignores Ctrl-C.
    """
    deadline = time.monotonic() + patience_s
    driver: Any = connection.connection.driver_connection
    while True:
        driver.execute("PRAGMA busy_timeout = 0").close()
        try:
            driver.execute(statement).close()
            return
        except sqlite3.Error as error:
            if sqlite_code(error) != "SQLITE_BUSY" or time.monotonic() >= deadline:
                raise
        finally:
            driver.execute(f"PRAGMA busy_timeout = {1000 * BUSY_TIMEOUT_S:.0f}").close()
        time.sleep(_POLL_S)
