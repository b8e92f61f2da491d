"""Checks a store: its pages, checksums and traces, and that each reel was tested without gap or overlap."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from sqlalchemy import Connection, Row, func, select

from tester.record.entries import Outcome, Reason
from tester.record.store.checking.bad_checksums import bad_checksums, name_of_test
from tester.record.store.copying.restore_detector import RestoreDetector
from tester.record.store.correcting.derived import disagreements
from tester.record.store.correcting.forks import list_forks
from tester.record.store.opening.database import Database
from tester.record.store.reading.current import CURRENT
from tester.record.store.schema import (
    bulk_corrections,
    corrected_ranges,
    corrections,
    duplicate_tests,
    events,
    reels,
    runs,
    tests,
    traces,
)
from tester.record.store.writing.reels import IN_USE
from tester.record.trace import unpack

_SLACK_M = 0.001
_SKIP = "skip"
_KEYS = select(tests.c.id).select_from(tests.join(runs))


@dataclass(frozen=True)
class VerifyResult:
    """What `verify` checked, and the problems that it found."""

    reels: int
    tests: int
    traces: int
    problems: list[str]
    set_aside: int
    """Rows of tests that were checked too, but do not count."""


def verify(database: Database) -> VerifyResult:
    """Checks one snapshot of the store, so a rig may go on writing."""
    with database.read() as connection:
        problems = list(_damage(connection)) if database.path else []
        if not problems:
            problems += [*bad_checksums(connection), *_bad_readings(connection), *_bad_traces(connection)]
            damaged = bool(problems)
            try:
                problems += _bad_order(connection)
            except (TypeError, ValueError, KeyError, AttributeError):
                if not damaged:  # A changed row can hold anything, and has been named.
                    raise
        counts = (
            select(func.count()).select_from(reels).where(IN_USE),
            select(func.count()).select_from(tests.join(runs)).where(~runs.c.staged),
            select(func.count()).select_from(traces),
            select(func.count()).select_from(CURRENT),
        )
        in_use, held, traced, counted = (connection.scalar(count) or 0 for count in counts)
    problems += filter(None, [RestoreDetector(database).vanished()])
    return VerifyResult(in_use, counted, traced, problems, held - counted)


def _bad_order(connection: Connection) -> Iterator[str]:
    yield from disagreements(connection)
    yield from (fork.message for fork in list_forks(connection))
    corrected = select(corrected_ranges.c.run_id).union(select(tests.c.run_id).join(duplicate_tests))
    rearranged = set(connection.scalars(select(runs.c.reel_id).where(runs.c.id.in_(corrected))))
    rearranged.update(connection.scalars(select(corrected_ranges.c.reel_id)))
    every = connection.execute(select(reels)).all()
    # Tests that were moved in and out again leave gaps in the numbers.
    log = connection.scalars(select(bulk_corrections.c.effects))
    moved_to = {change.get("reel") for effects in log for change in effects["changes"]}
    rearranged.update(reel.id for reel in every if reel.uuid in moved_to)
    # A reel that was begun in two stores has two rows, and a run numbers on from the higher.
    keys_by_name = defaultdict(list)
    for reel in every:
        keys_by_name[reel.name].append(reel.id)
    for name, keys in keys_by_name.items():
        if rearranged.isdisjoint(keys):
            yield from _bad_numbering(connection, name, keys)
    for reel in every:
        yield from _bad_positions(connection, reel, across_runs=reel.id not in rearranged)


def _damage(connection: Connection) -> Iterator[str]:
    for finding in connection.exec_driver_sql("PRAGMA integrity_check").scalars().all():
        if finding != "ok":
            yield f"The file is damaged: {' '.join(finding.split())}."
    for table, key, parent, _ in connection.exec_driver_sql("PRAGMA foreign_key_check").all():
        yield f"Row {key} of {table} points to a row of {parent} that is missing."


def _bad_readings(connection: Connection) -> Iterator[str]:
    for table, query in ((tests, _KEYS), (corrections, _KEYS.join(corrections))):
        unknown = table.c.outcome.not_in(list(Outcome)) | table.c.reason.not_in(list(Reason))
        contradictory = (table.c.outcome == Outcome.VOID) != table.c.stress_mpa.is_(None)
        for key in connection.scalars(query.where(unknown | contradictory)).all():
            yield f"{name_of_test(connection, key)}: its outcome, reason and stress do not go together."


def _bad_traces(connection: Connection) -> Iterator[str]:
    measured = (runs.c.digest.is_(None), tests.c.outcome != Outcome.VOID)
    for key in connection.scalars(_KEYS.outerjoin(traces).where(*measured, traces.c.test_id.is_(None))).all():
        yield f"{name_of_test(connection, key)}: its trace is missing."
    unreadable = []
    for key, packed in connection.execute(
        select(traces.c.test_id, traces.c.packed).execution_options(yield_per=200)
    ):
        try:
            unpack(packed)
        except ValueError:
            unreadable.append(key)
    for key in unreadable:
        yield f"{name_of_test(connection, key)}: its trace cannot be read."


def _bad_numbering(connection: Connection, name: str, keys: list[int]) -> Iterator[str]:
    query = select(func.count(tests.c.number.distinct()), func.max(tests.c.number)).join(runs)
    distinct, last = connection.execute(query.where(runs.c.reel_id.in_(keys), ~runs.c.staged)).one()
    if distinct and distinct < last:
        yield f"Reel {name!r} lacks {last - distinct:,} of its tests 1 to {last:,}."


def _bad_positions(connection: Connection, reel: Row[Any], *, across_runs: bool) -> Iterator[str]:
    """Finds gaps and overlaps in a rig's tests as first recorded. A file's positions are not checked."""
    by_a_rig = (runs.c.reel_id == reel.id, runs.c.digest.is_(None))
    skips = select(events.c.after_test).join(runs, runs.c.id == events.c.run_id)
    skipped_after = set(connection.scalars(skips.where(*by_a_rig, events.c.kind == _SKIP)))
    names = ("number", "position_m", "gauge_length_m", "fiber_lost")
    run = func.coalesce(runs.c.part_of, runs.c.uuid).label("run")
    lengths = select(*(tests.c[name] for name in names), run).join(runs).where(*by_a_rig)
    order = (tests.c.number,) if across_runs else (run, tests.c.number)
    for last, this in pairwise(connection.execute(lengths.order_by(*order))):
        if last.run != this.run and not across_runs:
            continue
        gap_m = this.position_m - last.position_m - last.gauge_length_m
        explained = last.fiber_lost or last.run != this.run
        explained = explained or not skipped_after.isdisjoint(range(last.number, this.number))
        pair = f"Reel {reel.name!r}, tests {last.number} and {this.number}"
        if gap_m < -_SLACK_M:
            yield f"{pair} overlap: the second starts {-gap_m:g} m before the first ends."
        elif gap_m > _SLACK_M and not explained:
            yield f"{pair}: {gap_m:g} m between them is not accounted for."
