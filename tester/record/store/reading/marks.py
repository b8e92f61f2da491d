"""The identity of a store's history: what it held at one time, in terms that outlast a restore.

A cursor cannot do this, since a restored store gives its old ids to new rows. A run has one writer and only
grows, so its uuid and last number stand for all of its tests, in any database.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection, Table, case, func, select

from tester.record.entries import Origin, Outcome
from tester.record.store.correcting.corrected_ranges import EXTENTS
from tester.record.store.reading.current import Cursor, current_tests, cursor_now
from tester.record.store.schema import bulk_corrections, corrections, events, runs, tests
from tester.record.store.store import Store

_DIGITS = 13
"""Of a uuid: 48 random bits."""
_LISTS = (corrections, events, bulk_corrections)


@dataclass(frozen=True)
class Progress:
    """From a set of marks to the store of today."""

    since: Cursor
    """All that the marks do not cover lies after it."""
    runs_lost: int
    """Those of which the store lacks tests that it had. If there are any, its history has forked."""


@dataclass(frozen=True)
class News:
    """What came between two cursors."""

    rows: int
    """Of tests that count."""
    corrections: int
    last_tested_at: datetime | None


def store_identity(store: Store) -> str:
    """Its first run's id, which a copy or a renamed file keeps; "" while it is empty."""
    with store.connection() as connection:
        return connection.scalar(select(runs.c.uuid).where(~runs.c.staged).order_by(runs.c.id).limit(1)) or ""


def news_between(store: Store, since: Cursor, as_of: Cursor, all_rows: int) -> News:
    """`all_rows` is the number of rows in the store's results. A first report need not count them again."""
    new = select(func.count()).where(current_tests(as_of).c.id > since.test)
    corrected = select(func.count()).where(corrections.c.id.between(since.correction + 1, as_of.correction))
    with store.connection() as connection:
        return News(
            connection.execute(new).scalar_one() if since.test else all_rows,
            connection.execute(corrected).scalar_one(),
            connection.scalar(select(tests.c.tested_at).where(tests.c.id == as_of.test)),
        )


def had_totals(store: Store, as_of: Cursor, at: datetime, totals: tuple[int, int, float | None]) -> bool:
    """Whether the store had, by that cursor and time, so many tests and breaks and that weakest break in MPa.

    A report of the first release kept no marks, so this is how it is known to be of this store.
    """
    now, current = store.cursor(), current_tests(as_of)
    if as_of.test > now.test or as_of.correction > now.correction or as_of.event > now.event:
        return False
    broke = current.c.outcome == Outcome.BREAK
    begun_later = select(runs.c.id).where(runs.c.started_at > at, runs.c.origin == Origin.MEASURED)
    query = select(
        func.coalesce(func.sum(current.c["count"]), 0),
        func.coalesce(func.sum(case((broke, current.c["count"]))), 0),
        func.min(case((broke, current.c.stress_mpa))),
        func.count(case((current.c.run_id.in_(begun_later), 1))),
    )
    with store.connection() as connection:
        return tuple(connection.execute(query).one()) == (*totals, 0)


def marks_of(store: Store) -> list[str]:
    """Each is "TABLE UUID NUMBER". Of the other tables, a few rows ever further back are enough."""
    with store.connection() as connection:
        return _marks(connection)


def _marks(connection: Connection) -> list[str]:
    found = [f"runs {uuid} {last}" for uuid, (_, last) in _run_ends(connection).items()]
    for table in _LISTS:
        last = connection.scalar(select(func.max(table.c.id))) or 0
        keys = {last + 1 - 2**power for power in range(last.bit_length())}
        rows = connection.execute(
            select(table.c.id, table.c.uuid).where(table.c.id.in_(keys)).order_by(table.c.id)
        )
        found += [f"{table.name} {uuid[:_DIGITS]} {key}" for key, uuid in rows]
    return found


def progress_since(store: Store, marks: Sequence[str]) -> Progress:
    """Raises ValueError for marks that `marks_of` did not make."""
    with store.connection() as connection:
        return _progress(connection, marks)


def _progress(connection: Connection, marks: Sequence[str]) -> Progress:
    parsed = [(table, uuid, int(number)) for table, uuid, number in map(str.split, marks)]
    seen = {uuid: last for table, uuid, last in parsed if table == runs.name}
    ends, test = _run_ends(connection), cursor_now(connection).test
    for uuid, (key, last) in ends.items():
        if last > seen.get(uuid, 0):
            unseen = select(tests.c.id).where(tests.c.run_id == key, tests.c.number > seen.get(uuid, 0))
            test = min(test, connection.execute(unseen.order_by(tests.c.number).limit(1)).scalar_one() - 1)
    others = (_last_alike(connection, table, parsed) for table in _LISTS)
    return Progress(
        Cursor(test, *others), sum(ends.get(uuid, (0, 0))[1] < last for uuid, last in seen.items())
    )


def _run_ends(connection: Connection) -> dict[str, tuple[int, int]]:
    found = connection.execute(EXTENTS.where(~runs.c.staged))
    return {run.uuid[:_DIGITS]: (run.id, run.last) for run in found if run.last}


def _last_alike(connection: Connection, table: Table, marks: Sequence[tuple[str, str, int]]) -> int:
    alike = 0
    for _, uuid, key in (mark for mark in marks if mark[0] == table.name):
        if not (connection.scalar(select(table.c.uuid).where(table.c.id == key)) or "").startswith(uuid):
            break
        alike = key
    return alike
