"""A store as a file: connections to it, and a look inside that changes nothing.

Never open a store with `open()`. On POSIX, closing any descriptor of a file drops every lock that the
process holds on it, and another process could then delete a live write-ahead log.
"""

import os
import sqlite3
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import quote

from sqlalchemy import QueuePool, create_engine

from tester.messages import Message, Remedy
from tester.record.store.opening.database import BUSY_TIMEOUT_S, LOG_LIMIT_BYTES, Database, sqlite_code

_HEADER = b"SQLite format 3\0"
_NETWORK_FILE_SYSTEMS = ("nfs", "cifs", "smb", "afp", "webdav", "davfs", "fuse.sshfs", "9p", "ceph", "vboxsf")


class _Connection(sqlite3.Connection):
    def close(self) -> None:
        # An interrupt can leave a cursor alive, and SQLite would then put off closing, and keep its lock.
        with suppress(sqlite3.Error):
            self.rollback()
        super().close()


def is_store(source: str | Path) -> bool:
    """Whether this is a database URL, or a file with SQLite's header."""
    if "://" in str(source):
        return True
    path = Path(source).expanduser()
    if not path.is_file() or path.stat().st_size < len(_HEADER):
        return False
    try:
        with closing(connect(path, "immutable=1")) as connection:
            connection.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        if sqlite_code(error) == "SQLITE_CORRUPT":
            return True
        # SQLite cannot use this file, so this process holds no lock on it.
        with path.open("rb") as file:
            return file.read(len(_HEADER)) == _HEADER
    return True


def connect(path: Path, access: str) -> sqlite3.Connection:
    """`access` is a parameter of an SQLite URI. Transactions are begun by hand."""
    location = path.absolute().as_posix()
    uri = (
        f"file://{'' if location.startswith('/') else '/'}{quote(os.fsencode(location), safe='/:')}?{access}"
    )
    return sqlite3.connect(
        uri,
        uri=True,
        isolation_level=None,
        check_same_thread=False,
        timeout=BUSY_TIMEOUT_S,
        factory=_Connection,
    )


def log_of(path: Path) -> Path:
    """The write-ahead log, which is there while the store is open and after a crash."""
    return Path(f"{path.resolve()}-wal")


def keep_orphaned_log(path: Path) -> None:
    """Saves a log whose store was deleted or moved. It holds the newest tests, and SQLite would delete it."""
    log = log_of(path)
    with suppress(FileNotFoundError):
        # In this order: a store that another process is making gets its first page before it gets a log.
        if log.stat().st_size and not (path.exists() and path.stat().st_size):
            log.rename(f"{log}.{datetime.now(UTC):%Y%m%dT%H%M%SZ}.lost")


def is_open_elsewhere(path: Path) -> bool:
    """Whether any connection has the store open, even an idle one."""
    if not path.is_file() or not log_of(path).exists():
        return False  # Whoever has a store open keeps its log there.
    try:
        with closing(connect(path, "mode=rw")) as connection:
            connection.executescript(
                "PRAGMA busy_timeout = 500; PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE"
            )
    except sqlite3.Error as error:
        return sqlite_code(error) == "SQLITE_BUSY"
    return False


def untouched(path: Path) -> Database:
    """A view that neither changes the file nor leaves another beside it."""
    return _database(path, "mode=ro" if log_of(path).exists() else "immutable=1", writable=False)


def is_writable(path: Path) -> bool:
    return os.access(path, os.W_OK) and os.access(path.absolute().parent, os.W_OK)


def working(path: Path, *, writable: bool) -> Database:
    """Opens a store's file for ordinary use."""
    if not writable and not is_writable(path):
        return untouched(path)
    # A reader too opens read-write, so that whoever closes last can fold the log into the file.
    return _database(path, "mode=rwc" if writable else "mode=rw", writable=writable)


def _database(path: Path, access: str, *, writable: bool) -> Database:
    def configured() -> sqlite3.Connection:
        connection = connect(path, access)
        try:
            connection.executescript(
                "PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA foreign_keys = ON;"
                f"PRAGMA journal_size_limit = {LOG_LIMIT_BYTES}; PRAGMA wal_autocheckpoint = 0;"
                f"PRAGMA query_only = {int(not writable)};"
            )
        except BaseException:
            connection.close()
            raise
        return connection

    # No limit on connections: a rig must never queue behind the readers in its own process.
    engine = create_engine(
        "sqlite://", creator=configured, poolclass=QueuePool, max_overflow=-1, pool_use_lifo=True
    )
    return Database(engine, str(path), path, writable, log=log_of(path))


def network_share_warning(path: Path) -> str | None:
    """A warning, if the store is on a network share."""
    import psutil

    location = path.resolve()
    mounts = [
        mount for mount in psutil.disk_partitions(all=True) if location.is_relative_to(mount.mountpoint)
    ]
    mount = max(reversed(mounts), key=lambda mount: len(mount.mountpoint), default=None)
    remote = mount and (mount.fstype.startswith(_NETWORK_FILE_SYSTEMS) or "remote" in mount.opts.split(","))
    if not (remote or location.drive.startswith("\\\\")):
        return None
    return Message(
        f"The store {path} is on a network share, where SQLite's write-ahead log can lose tests. "
        "Keep it on a local disk, and ",
        Remedy("copy it", "backup"),
        ".",
    )
