"""Detects lost tests, by a file beside the store that says how far its rig had come.

Tests are lost when a store is restored by hand, is deleted, or loses its write-ahead log. The file's first
line lists the runs, and each later line is one test made since.
"""

import json
import shutil
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from sqlalchemy import Connection

from tester.errors import BadInput, CouldNotDo
from tester.messages import Input, Message, Remedy
from tester.record.store.copying.backup import BACKED_UP_AT
from tester.record.store.correcting.corrected_ranges import EXTENTS
from tester.record.store.opening.database import Database
from tester.record.store.schema import EPOCH, as_stored, bookmarks, reels, runs
from tester.record.whole_file import replace_files

_REMEDY = Message(
    " To avoid that, stop, and ",
    Remedy("take them back from the plant's database", "restore", (Input("plant"),)),
    ".",
)
_TAKE_BACK = Remedy("Take them back from the plant's database or a backup", "restore", (Input("plant"),))
_CAUSES = "It was restored or deleted, or its -wal file was lost after a crash."
_REELS_NAMED = 5


@dataclass(frozen=True)
class KnownRun:
    """The range of tests that a run of a rig is known to have had."""

    run: str
    reel: str
    first: int
    last: int
    told: bool = False
    """It is lost, and a run on another reel has said so."""
    expected: bool = False
    """It is lost, and a restore has said so."""


def known_runs(connection: Connection) -> list[KnownRun]:
    """The range of tests in each run that a rig made."""
    query = EXTENTS.add_columns(reels.c.name).join_from(runs, reels)
    found = connection.execute(query.where(runs.c.digest.is_(None)))
    return [KnownRun(run.uuid, run.name, run.first, run.last) for run in found if run.last]


def lost_of(connection: Connection, seen: list[KnownRun]) -> list[KnownRun]:
    """The tests that the store lacks."""
    held = {each.run: each.last for each in known_runs(connection)}
    return [
        replace(each, first=max(each.first, held.get(each.run, 0) + 1))
        for each in seen
        if each.last > held.get(each.run, 0)
    ]


def in_words(lost: list[KnownRun]) -> str:
    """Describes lost tests, as in "tests 3 to 4 of reel 'R1'"."""
    named = []
    for reel in dict.fromkeys(each.reel for each in lost):
        own = [each for each in lost if each.reel == reel]
        first, last = min(each.first for each in own), max(each.last for each in own)
        named.append(
            f"test {first} of reel {reel!r}" if first == last else f"tests {first} to {last} of reel {reel!r}"
        )
    return ", ".join(named[:_REELS_NAMED]) + " and more" * (len(named) > _REELS_NAMED)


def note_test(database: Database, run: str, reel: str, number: int) -> None:
    """Adds a test to the file, after a rig's commit.

    It does nothing until `RestoreDetector.begin` has made the file.
    """
    with suppress(OSError):
        if (path := _path_of(database)) and path.exists():
            with path.open("a", encoding="utf-8") as file:
                file.write("\n" + json.dumps([run, as_stored(reel), number]))


def _path_of(database: Database) -> Path | None:
    return Path(f"{database.name}.history") if database.path else None


class RestoreDetector:
    """Compares a store with the file beside it. If that file is missing or unusable, a run goes on anyway."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._path = _path_of(database)
        self._lost: list[KnownRun] = []

    def begin(self, reel: str) -> str | None:
        """Called as a run starts. Returns a warning if a run on this reel would fork the store's history."""
        seen, whole = self._read()
        with self._database.write() as connection:
            lost = lost_of(connection, seen)
            marked = bookmarks.delete().where(bookmarks.c.name == BACKED_UP_AT).returning(bookmarks.c.value)
            backed_up_at = connection.scalar(marked)
            vouches = whole and not {each.run for each in seen}.isdisjoint(
                each.run for each in known_runs(connection)
            )
        reel = as_stored(reel)
        self._lost = [replace(each, told=True) for each in lost if each.reel != reel]
        if not all(each.told or each.expected for each in lost) and self._path:
            with suppress(OSError):
                shutil.copyfile(self._path, f"{self._path}.{datetime.now(UTC):%Y%m%dT%H%M%SZ}.lost")
        self.keep(whole=False)
        if any(each.reel == reel for each in lost):
            return (
                f"This store lacks {in_words(lost)}. {_CAUSES} Going on makes a fork: their "
                f"numbers are given again, and positions on the reel may be wrong." + _REMEDY
            )
        if not all(each.told for each in lost):
            return f"This store's history has a fork: it lacks {in_words(lost)}. {_CAUSES}" + _REMEDY
        if backed_up_at is None or vouches:
            return None
        made = EPOCH + timedelta(microseconds=backed_up_at)
        return (
            f"This store is a backup of {made:%Y-%m-%d %H:%M} UTC. If the rig made tests after that, going "
            f"on makes a fork, and positions on their reels may be wrong." + _REMEDY
        )

    def keep(self, *, whole: bool, also: list[KnownRun] | None = None) -> None:
        """Rewrites the file.

        `whole` is false while a run may add tests. `also` are runs that the store may lack.
        """
        if self._path is None:
            return
        with suppress(OSError, BadInput, CouldNotDo), self._database.read() as connection:
            seen = [*known_runs(connection), *lost_of(connection, self._lost + (also or []))]
            kept = {"whole": whole, "runs": list(map(asdict, dict.fromkeys(seen)))}
            replace_files({self._path: json.dumps(kept).encode()})

    def remembered(self) -> list[KnownRun]:
        """The runs that the file lists."""
        return self._read()[0]

    def vanished(self) -> str | None:
        """A warning, if the store lacks tests and neither a run nor a restore has said so yet."""
        # The file first: a rig may add a test to both in between.
        if not (seen := self.remembered()):
            return None
        with self._database.read() as connection:
            lost = [each for each in lost_of(connection, seen) if not (each.told or each.expected)]
        if not lost:
            return None
        return Message(
            f"This store lacks {in_words(lost)}, which its rig had recorded. {_CAUSES} ", _TAKE_BACK, "."
        )

    def _read(self) -> tuple[list[KnownRun], bool]:
        with suppress(OSError, ValueError, TypeError, KeyError):
            if self._path:
                first, *later = self._path.read_text("utf-8").split("\n")
                kept = json.loads(first)
                seen = [
                    KnownRun(
                        str(each["run"]),
                        str(each["reel"]),
                        int(each["first"]),
                        int(each["last"]),
                        bool(each.get("told")),
                        bool(each.get("expected")),
                    )
                    for each in kept["runs"]
                ]
                return seen + _runs_in(later), kept["whole"]
        return [], False


def _runs_in(lines: list[str]) -> list[KnownRun]:
    found: dict[str, KnownRun] = {}
    for line in lines:
        with suppress(ValueError, TypeError):  # A power cut may leave half a line.
            run, reel, number = json.loads(line)
            found[run] = replace(found.get(run) or KnownRun(run, str(reel), int(number), 0), last=int(number))
    return list(found.values())
