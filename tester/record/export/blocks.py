"""The export's columns, a block of tests at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import BigInteger, Integer, cast, select, type_coerce

from tester.errors import CouldNotDo
from tester.record.store import EXPORT_COLUMNS, Store
from tester.record.store.current import RUN_COLUMNS, STRETCHES, current_tests, cursor_now, keys_of, runs_of
from tester.record.store.paging import Page
from tester.record.store.reels import require_reels
from tester.record.tags import tags_text

TEXT_COLUMNS = ("reel", "outcome", "reason", "mode", "rig", "lot", "fiber_type", "origin", "operator", "tags")
WHOLE_COLUMNS = ("test", "count", "unmeasured_break", "corrected")


@dataclass(frozen=True)
class Block:
    keys: Sequence[int]
    """Each test's `id`, rising."""
    columns: dict[str, Sequence[Any]]
    """In the export's order. `tested_at` is in microseconds since 1970."""


class Export:
    """The tests as they stood when this was made.

    Each block is a short read of its own, so a stalled pipe or download holds nothing open.
    """

    def __init__(self, store: Store, reels: Sequence[str] = ()) -> None:
        self.store, self.reels = store, reels
        with store.connection() as connection:
            require_reels(connection, reels)
            self.as_of = cursor_now(connection)
            self._stretches = {
                (row.run_id, row.first): [
                    tags_text(row.tags) if name == "tags" else getattr(row, name) for name in RUN_COLUMNS
                ]
                for row in connection.execute(STRETCHES)
            }

    def blocks(self, size: int = 10_000) -> Iterator[Block]:
        current = current_tests(self.as_of)
        special = {
            "test": current.c.number,
            "tested_at": type_coerce(current.c.tested_at, BigInteger),
            **{name: cast(current.c[name], Integer) for name in ("unmeasured_break", "corrected")},
        }
        own = [name for name in EXPORT_COLUMNS if name not in RUN_COLUMNS]
        query = select(current.c.id, current.c.run_id, current.c.stretch)
        query = query.add_columns(*(special[name] if name in special else current.c[name] for name in own))
        if self.reels:
            # The sum keeps SQLite off the index of runs, by which it would sort the reel anew for each block.
            query = query.where((current.c.run_id + 0).in_(runs_of(self.reels)))
            query = query.where(current.c.reel_id.in_(keys_of(self.reels)))
        after = 0
        while True:
            with self.store.connection() as connection:
                if cursor_now(connection).mending != self.as_of.mending:
                    raise CouldNotDo("The record was mended during the export. Export it again.")
                rows = connection.execute(Page(after, limit=size).of(query, current.c.id)).all()
            if not rows:
                return
            after = rows[-1].id
            # An import that was still staged at the start is left out whole.
            if rows := [row for row in rows if (row.run_id, row.stretch) in self._stretches]:
                keys, run_keys, firsts, *values = zip(*rows, strict=True)
                shared = map(self._stretches.__getitem__, zip(run_keys, firsts, strict=True))
                columns = dict(zip(own, values, strict=True))
                columns.update(zip(RUN_COLUMNS, zip(*shared, strict=True), strict=True))
                yield Block(keys, {name: columns[name] for name in EXPORT_COLUMNS})
