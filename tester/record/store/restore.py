"""Puts a backup in a store's place, and brings back from the plant what it lacks."""

import sqlite3
from collections import Counter
from contextlib import closing, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import select

from tester.errors import BadInput, CouldNotDo
from tester.messages import Input, Message, Remedy
from tester.record.store import formats, sqlite_file
from tester.record.store.backup import back_up
from tester.record.store.conflicts import overruled_warnings
from tester.record.store.database import sqlite_code
from tester.record.store.opening import format_of_file, locate
from tester.record.store.schema import rigs, runs
from tester.record.store.store import Store, open_store
from tester.record.store.sync import Sync
from tester.record.store.verify import verify
from tester.record.store.witness import Seen, Witness, in_words, lost_of, runs_seen


@dataclass
class Restored:
    store: str
    set_aside: Path | None = None
    """Where the store that was there is now."""
    brought_back: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)


def restore(db: str, backup: Path | None, plant: str | None, rig: str | None = None) -> Restored:
    """The backup is only read. With one, the store is replaced once the new one is ready, or not at all."""
    if backup is None:
        if plant is None:
            raise BadInput(
                "Name a backup, or give ", Input("plant"), " to bring back what the store lacks, or both."
            )
        with open_store(plant) as source, open_store(db, write=True, create=rig is not None) as store:
            _bring_back(source, store, rig, done := Restored(store.name))
            return _finish(store, done, [])
    path = _checked(db, backup)
    path.parent.mkdir(parents=True, exist_ok=True)
    done = Restored(str(path))
    with TemporaryDirectory(prefix=f"{path.name}.", suffix=".partial", dir=path.parent) as folder:
        ready = Path(folder, path.name)
        with sqlite_file.untouched(backup) as database:
            back_up(database, ready)
        with open_store(ready, write=True) as store:
            if plant is not None:
                with open_store(plant) as source:
                    _bring_back(source, store, rig, done)
        _refuse_if_open(path)
        seen = _runs_in(path)
        done.set_aside = _swap(path, ready)
    with open_store(path, write=True) as store:
        return _finish(store, done, seen)


def _checked(db: str, backup: Path) -> Path:
    path = locate(db)
    if not isinstance(path, Path):
        raise BadInput(
            "A database on a server is restored with pg_restore. Then sync each rig's store again."
        )
    if path.is_dir():
        raise BadInput(f"{path} is a folder. Name the store's file, such as {path / 'llt.sqlite'}.")
    if not backup.is_file() or format_of_file(backup, write=True) is None:
        raise BadInput(f"There is no backup at {backup}. Name a file that llt made as a backup.")
    if path.exists() and path.samefile(backup):
        raise BadInput(f"{backup} is the store itself. Name a backup, and the store with ", Input("db"), ".")
    _refuse_if_open(path)
    return path


def _bring_back(plant: Store, store: Store, rig: str | None, done: Restored) -> None:
    with store.connection() as here, plant.connection() as there:
        ours = {uuid for table in (rigs, runs) for uuid in here.scalars(select(table.c.uuid))}
        known = {uuid for table in (rigs, runs) for uuid in there.scalars(select(table.c.uuid))}
        named = set(there.scalars(select(rigs.c.uuid).where(rigs.c.name == rig))) if rig else set()
    if (rig and not named) or not (named or ours & known):
        what = f"no rig {rig!r}" if rig else "nothing that came from this store"
        raise BadInput(
            f"{plant.name} has {what}, so nothing was changed. Check ",
            Input("plant"),
            ", or ",
            Remedy("name the rig", None, (Input("rig"),)),
            f". It has the rigs: {', '.join(plant.rigs()) or 'none'}.",
        )
    copy = Sync(plant.database, store.database, ours | named)
    copy.run()
    done.brought_back = copy.added
    done.warnings += overruled_warnings(store.database, copy.overruled)


def _refuse_if_open(path: Path) -> None:
    if not path.is_file() or not sqlite_file.log_of(path).exists():
        return  # Whoever has a store open keeps its log there.
    try:
        with closing(sqlite_file.connect(path, "mode=rw")) as connection:
            connection.executescript(
                "PRAGMA busy_timeout = 500; PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE"
            )
    except sqlite3.Error as error:
        if sqlite_code(error) == "SQLITE_BUSY":
            raise CouldNotDo(
                f"Another program has the store {path} open, so nothing was changed. "
                "Stop the rig and the console, then try again."
            ) from None


def _runs_in(path: Path) -> list[Seen] | None:
    """None if the store cannot say."""
    with suppress(BadInput, CouldNotDo):
        if format_of_file(path, write=False) == formats.FORMATS[-1]:
            with sqlite_file.untouched(path) as database, database.read() as connection:
                return runs_seen(connection)
    return None


def _swap(path: Path, ready: Path) -> Path | None:
    """A log that stayed would be played into the backup, and ruin it."""
    aside = path.with_name(f"{path.name}.{datetime.now(UTC):%Y%m%dT%H%M%S.%fZ}.replaced")
    moves = [(Path(f"{path}{end}"), Path(f"{aside}{end}")) for end in ("", "-wal", "-shm", "-journal")]
    made: list[tuple[Path, Path]] = []
    try:
        for old, new in [*(move for move in moves if move[0].exists()), (ready, path)]:
            old.rename(new)
            made.append((old, new))
    except OSError as error:
        for old, new in reversed(made):
            new.rename(old)
        raise CouldNotDo(
            f"Could not replace {path}: {error.strerror}. Nothing was changed. "
            "Close any program that has it open."
        ) from None
    return aside if aside.exists() else None


def _finish(store: Store, done: Restored, seen: list[Seen] | None) -> Restored:
    witness = Witness(store.database)
    known = witness.remembered() + (seen or [])
    with store.connection() as connection:
        lost = lost_of(connection, known)
    witness.keep(whole=bool(seen), also=known)
    if lost:
        source = done.set_aside if seen else "URL"
        done.warnings.append(
            Message(
                f"The store lacks {in_words(lost)}. Going on with such a reel makes a fork. ",
                Remedy("Take them back", "restore", (Input("plant", str(source)),)),
                ".",
            )
        )
    problems = verify(store.database).problems
    done.warnings += problems[:1]
    if more := problems[1:]:
        done.warnings.append(
            Message(f"There are {len(more):,} more problems. ", Remedy("List them", "verify"), ".")
        )
    return done
