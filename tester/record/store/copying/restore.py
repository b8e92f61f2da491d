"""Puts a backup in a store's place, and brings back from the plant what it lacks."""

from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import select

from tester.errors import BadInput, CouldNotDo
from tester.messages import Input, Message, Remedy
from tester.record.store.checking.verify import verify
from tester.record.store.copying.backup import back_up
from tester.record.store.copying.conflicts import overruled_warnings
from tester.record.store.copying.losses import losses
from tester.record.store.copying.restore_detector import (
    KnownRun,
    RestoreDetector,
    in_words,
    known_runs,
    lost_of,
)
from tester.record.store.copying.sync import Sync
from tester.record.store.opening import formats, sqlite_file
from tester.record.store.opening.connecting import format_of_file, migrated_copy
from tester.record.store.opening.location import locate
from tester.record.store.schema import rigs, runs
from tester.record.store.store import Store, open_store
from tester.record.whole_file import sync_folder


@dataclass
class Restored:
    """What a restore did, or in a preview what it would do."""

    store: str
    set_aside: Path | None = None
    """Where the store that was there is now."""
    brought_back: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)
    undone: list[str] = field(default_factory=list)
    """What the store that was there had, and the restored one lacks."""
    unreadable: bool = False
    """The store that was there is damaged, so `undone` may be incomplete."""


def restore(
    db: str, backup: Path | None, plant: str | None, rig: str | None = None, *, preview: bool = False
) -> Restored:
    """Replaces the store with a backup, copies back from the plant what is missing, or both.

    The backup is only read. The store is replaced once the new one is ready, or not at all. A `preview` only
    finds what the restore would undo.
    """
    if backup is None:
        if preview:
            raise BadInput(
                Input("dry-run"), " needs a backup. Without one, a restore only adds, and undoes nothing."
            )
        if plant is None:
            raise BadInput(
                "Name a backup, or give ", Input("plant"), " to bring back what the store lacks, or both."
            )
        with open_store(plant) as source, open_store(db, write=True, create=rig is not None) as store:
            _bring_back(source, store, rig, done := Restored(store.name))
            return _finish(store, done, [])
    path = _checked(db, backup)
    if not preview:
        _refuse_if_open(path)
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
            seen = _compare(path, store, done)
        if preview:
            return done
        _refuse_if_open(path)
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
    return path


def _bring_back(plant: Store, store: Store, rig: str | None, done: Restored) -> None:
    with store.connection() as here, plant.connection() as there:
        ours = {uuid for table in (rigs, runs) for uuid in here.scalars(select(table.c.uuid))}
        known = {uuid for table in (rigs, runs) for uuid in there.scalars(select(table.c.uuid))}
        named = set(there.scalars(select(rigs.c.uuid).where(rigs.c.name == rig))) if rig else set()
    set_aside = Path(plant.name)
    if set_aside.suffix == ".replaced" and set_aside.name.startswith(f"{Path(store.name).name}."):
        ours |= known  # It is this very store as it was, so all that it has is ours.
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
    if sqlite_file.is_open_elsewhere(path):
        raise CouldNotDo(
            f"Another program has the store {path} open, so nothing was changed. "
            "Stop the rig and the console, then try again."
        )


def _compare(path: Path, restored: Store, done: Restored) -> list[KnownRun] | None:
    """Notes what the store at `path` has and the restored one lacks. Returns its runs, if it can be read."""
    try:
        if (found := format_of_file(path, write=False)) is None:
            return None
        database = sqlite_file.untouched(path) if found == formats.FORMATS[-1] else migrated_copy(path)
        with database, database.read() as old, restored.connection() as new:
            done.undone = losses(old, new)
            return known_runs(old)
    except (BadInput, CouldNotDo):
        done.unreadable = True
        return None


def _swap(path: Path, ready: Path) -> Path | None:
    """Puts the new store in place. The old write-ahead log goes too, since it would ruin the backup."""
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
    sync_folder(path.parent)
    return aside if aside.exists() else None


def _finish(store: Store, done: Restored, seen: list[KnownRun] | None) -> Restored:
    detector = RestoreDetector(store.database)
    known = detector.remembered() + (seen or [])
    with store.connection() as connection:
        lost = lost_of(connection, known)
    detector.keep(whole=bool(seen), also=[replace(each, expected=True) for each in known])
    if lacking := done.undone or [in_words(lost)] * bool(lost):
        source = str(done.set_aside) if done.undone else "URL"
        done.warnings.append(
            Message(
                f"The store lacks {'; '.join(lacking)}. ",
                "Continuing such a reel would use its test numbers twice (a fork). " * bool(lost),
                Remedy("Copy all of that back", "restore", (Input("plant", source), Input("db", store.name))),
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
