"""The export's columns, a block of tests at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pyarrow as pa
from sqlalchemy import BigInteger, Integer, cast, select, type_coerce

from tester.errors import CouldNotDo
from tester.progress import stage
from tester.record.store import EXPORT_COLUMNS, Store
from tester.record.store.opening.database import plain_rows
from tester.record.store.reading.current import (
    COUNTED_RANGES,
    KIND_OF_TEST,
    RUN_COLUMNS,
    current_tests,
    cursor_now,
    keys_of,
    runs_of,
)
from tester.record.store.reading.paging import Page
from tester.record.store.schema import runs
from tester.record.store.writing.reels import require_reels
from tester.record.tags import tags_text

TEXT_COLUMNS = (
    *("reel", "outcome", "reason", "mode", "rig", "lot", "fiber_type", "origin", "operator", "tags"),
    *KIND_OF_TEST,
)
WHOLE_COLUMNS = ("test", "count", "unmeasured_break", "corrected")
_TYPES = {
    **dict.fromkeys(EXPORT_COLUMNS, pa.float64()),
    **dict.fromkeys(TEXT_COLUMNS, pa.string()),
    **dict.fromkeys(WHOLE_COLUMNS, pa.int64()),
    "tested_at": pa.timestamp("us", tz="UTC"),
}
SCHEMA = pa.schema(_TYPES)
_OWN_COLUMNS = [name for name in EXPORT_COLUMNS if name not in RUN_COLUMNS]
_FETCHED = pa.struct(
    dict.fromkeys(("id", "run_id", "range_first"), pa.int64()) | {name: _TYPES[name] for name in _OWN_COLUMNS}
)


@dataclass(frozen=True)
class ExportBlock:
    """Some consecutive tests of an export."""

    keys: pa.Array
    """Each test's `id`, rising."""
    tests: pa.RecordBatch
    """With the columns of `SCHEMA`."""


class Export:
    """The tests as they stood when this was made.

    Each block is a short read of its own, so a stalled pipe or download holds nothing open.
    """

    def __init__(self, store: Store, reels: Sequence[str] = ()) -> None:
        self.store, self.reels = store, reels
        with store.connection() as connection:
            require_reels(connection, reels)
            self.as_of = cursor_now(connection)
            chosen = COUNTED_RANGES.where(runs.c.id.in_(runs_of(reels))) if reels else COUNTED_RANGES
            rows = connection.execute(chosen).all()
            self._reel_keys = connection.scalars(keys_of(reels)).all()
        self._places = {(row.run_id, row.first): place for place, row in enumerate(rows)}
        self._shared = pa.RecordBatch.from_pylist(
            [row._asdict() | {"tags": tags_text(row.tags)} for row in rows],
            pa.schema({name: _TYPES[name] for name in RUN_COLUMNS}),
        )

    def blocks(self, size: int = 10_000) -> Iterator[ExportBlock]:
        """The tests in the order of their keys, at most `size` in a block."""
        with stage("Exporting the tests", None if self.reels else self.as_of.test) as exporting:
            for block in self._blocks(size):
                yield block
                exporting.done = block.keys[-1].as_py()

    def _blocks(self, size: int) -> Iterator[ExportBlock]:
        current = current_tests(self.as_of)
        special = {
            "test": current.c.number,
            "tested_at": type_coerce(current.c.tested_at, BigInteger),
            **{name: cast(current.c[name], Integer) for name in ("unmeasured_break", "corrected")},
        }
        query = select(current.c.id, current.c.run_id, current.c.range_first)
        query = query.add_columns(
            *(special[name] if name in special else current.c[name] for name in _OWN_COLUMNS)
        )
        if self.reels:
            # The sum keeps SQLite off the index of runs, by which it would sort the reel anew for each block.
            query = query.where((current.c.run_id + 0).in_({run for run, _ in self._places}))
            query = query.where(current.c.reel_id.in_(self._reel_keys))
        after = 0
        while True:
            with self.store.connection() as connection:
                if cursor_now(connection).mending != self.as_of.mending:
                    raise CouldNotDo("The record was corrected during the export. Export it again.")
                page = Page(after, limit=size).of(query, current.c.id)
                rows = list(chain.from_iterable(plain_rows(connection, page, size)))
            if not rows:
                return
            after = rows[-1][0]
            # An import that was still staged at the start is left out whole.
            places = np.array([self._places.get(row[1:3], -1) for row in rows])
            own = pa.RecordBatch.from_struct_array(pa.array(rows, _FETCHED)).filter(places >= 0)
            shared = self._shared.take(places[places >= 0])
            if len(own):
                columns = [(shared if name in RUN_COLUMNS else own)[name] for name in EXPORT_COLUMNS]
                yield ExportBlock(own["id"], pa.record_batch(columns, schema=SCHEMA))
