"""A file beside a store that says how far its rig had come, so that a run sees a restore made by hand."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import timedelta
from pathlib import Path

from sqlalchemy import Connection, select

from tester.errors import BadInput, CouldNotDo
from tester.messages import Input, Message, Remedy
from tester.record.store.backup import BACKED_UP_AT
from tester.record.store.database import Database
from tester.record.store.schema import EPOCH, as_stored, bookmarks, reels, rigs, runs
from tester.record.store.stretches import EXTENTS

_REMEDY = Message(
    " To avoid that, stop, and ",
    Remedy("take them back from the plant's database", "restore", (Input("plant"),)),
    ".",
)
_REELS_NAMED = 5


@dataclass(frozen=True)
class Seen:
    """A run of a rig."""

    run: str
    rig: str
    reel: str
    first: int
    last: int
    told: bool = False
    """It is lost, and a run on another reel has said so."""


def runs_seen(connection: Connection) -> list[Seen]:
    query = EXTENTS.add_columns(rigs.c.uuid.label("rig"), reels.c.name).select_from(
        runs.join(rigs).join(reels)
    )
    found = connection.execute(query.where(runs.c.digest.is_(None)))
    return [Seen(run.uuid, run.rig, run.name, run.first, run.last) for run in found if run.last]


def lost_of(connection: Connection, seen: list[Seen]) -> list[Seen]:
    """The tests that the store lacks. Another store's rigs say nothing about it."""
    held = {each.run: each.last for each in runs_seen(connection)}
    ours = set(connection.scalars(select(rigs.c.uuid)))
    return [
        replace(each, first=max(each.first, held.get(each.run, 0) + 1))
        for each in seen
        if each.rig in ours and each.last > held.get(each.run, 0)
    ]


def in_words(lost: list[Seen]) -> str:
    named = []
    for reel in dict.fromkeys(each.reel for each in lost):
        own = [each for each in lost if each.reel == reel]
        first, last = min(each.first for each in own), max(each.last for each in own)
        named.append(
            f"test {first} of reel {reel!r}" if first == last else f"tests {first} to {last} of reel {reel!r}"
        )
    return ", ".join(named[:_REELS_NAMED]) + " and more" * (len(named) > _REELS_NAMED)


class Witness:
    """Only a help: without its file, or with one that cannot be read or written, a run goes on."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._path = database.path and Path(f"{database.path}.history")
        self._lost: list[Seen] = []

    def begin(self, reel: str) -> str | None:
        """A warning, if a run on this reel forks the store's history."""
        seen, whole = self._read()
        with self._database.write() as connection:
            lost = lost_of(connection, seen)
            marked = bookmarks.delete().where(bookmarks.c.name == BACKED_UP_AT).returning(bookmarks.c.value)
            backed_up_at = connection.scalar(marked)
            vouches = whole and not {each.run for each in seen}.isdisjoint(
                each.run for each in runs_seen(connection)
            )
        reel = as_stored(reel)
        self._lost = [replace(each, told=True) for each in lost if each.reel != reel]
        self.keep(whole=False)
        if any(each.reel == reel for each in lost):
            return (
                f"This store was restored, and lacks {in_words(lost)}. Going on makes a fork: their "
                f"numbers are given again, and positions on the reel may be wrong." + _REMEDY
            )
        if not all(each.told for each in lost):
            return f"This store was restored, so its history has a fork: it lacks {in_words(lost)}." + _REMEDY
        if backed_up_at is None or vouches:
            return None
        made = EPOCH + timedelta(microseconds=backed_up_at)
        return (
            f"This store is a backup of {made:%Y-%m-%d %H:%M} UTC. If the rig made tests after that, going "
            f"on makes a fork, and positions on their reels may be wrong." + _REMEDY
        )

    def keep(self, *, whole: bool, also: list[Seen] | None = None) -> None:
        """`whole` is false while a run may add tests. `also` are runs that the store may lack."""
        if self._path is None:
            return
        with suppress(OSError, BadInput, CouldNotDo), self._database.read() as connection:
            seen = [*runs_seen(connection), *lost_of(connection, self._lost + (also or []))]
            self._path.write_text(json.dumps({"whole": whole, "runs": list(map(asdict, seen))}), "utf-8")

    def remembered(self) -> list[Seen]:
        return self._read()[0]

    def _read(self) -> tuple[list[Seen], bool]:
        with suppress(OSError, ValueError, TypeError, KeyError):
            if self._path:
                kept = json.loads(self._path.read_text("utf-8"))
                seen = [Seen(**each) for each in kept["runs"]]
                return [replace(each, first=int(each.first), last=int(each.last)) for each in seen], kept[
                    "whole"
                ]
        return [], False
