"""Marks: a record of what a store held at one time, which is still valid after a restore.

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
"""How many characters of a uuid a mark keeps: 48 random bits."""
_LISTS = (corrections, events, bulk_corrections)


@dataclass(frozen=True)
class Progress:
    """How the store has changed since a set of marks was taken."""

    since: Cursor
    """Everything that the marks do not cover lies after this cursor."""
    runs_lost: int
    """How many runs have lost tests since. If there are any, the store's history has forked."""


@dataclass(frozen=True)
class News:
    """What came between two cursors."""

    rows: int
    """How many rows of tests that count were added."""
    corrections: int
    last_tested_at: datetime | None


def store_identity(store: Store) -> str:
    """The id of the store's first run, which a copy or a renamed file keeps. It is "" for an empty store."""
    with store.connection() as connection:
        return connection.scalar(select(runs.c.uuid).where(~runs.c.staged).order_by(runs.c.id).limit(1)) or ""


def news_between(store: Store, since: Cursor, as_of: Cursor, all_rows: int) -> News:
    """What was added between two cursors.

    `all_rows`, the store's number of rows, saves a first report a count.
    """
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
    """The store's marks, each "TABLE UUID NUMBER": one for each run, and a few for each other table."""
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
    """How the store has changed since the marks. Raises ValueError for marks that `marks_of` did not make."""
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
