"""Updates the derived tables, `corrected_ranges` and `duplicate_tests`, from the rows that they depend on."""

from collections.abc import Iterator
from dataclasses import fields

from sqlalchemy import Connection, select

from tester.record.store.correcting.corrected_ranges import (
    CorrectedRange,
    CorrectedRuns,
    replay_bulk_corrections,
)
from tester.record.store.correcting.duplicate_imports import repeated_tests
from tester.record.store.correcting.forks import sets_of_duplicates
from tester.record.store.schema import corrected_ranges, duplicate_tests, reels, runs, tests
from tester.record.store.writing.proof_logs import miscounted_lines, update_counted_lines

_FORK, _REPEAT = "fork", "repeat"


def update_derived(connection: Connection) -> None:
    """Updates all derived rows. Call it after a bulk correction, or after tests came from another store."""
    update_counted_lines(connection)
    standing = _update_ranges(connection)
    if (due := _duplicates(connection, standing)) != _stored_duplicates(connection):
        connection.execute(duplicate_tests.delete())
        _add_duplicates(connection, due)


def update_forks(connection: Connection, reel: str) -> None:
    """Updates one reel's forks. That is enough, and quick, when only a rig's tests on it have come."""
    due = _forked(connection, _update_ranges(connection), reel)
    ours = select(tests.c.id).select_from(tests.join(runs).join(reels))
    ours = ours.where(tests.c.id == duplicate_tests.c.test_id, reels.c.name == reel)
    connection.execute(duplicate_tests.delete().where(duplicate_tests.c.kind == _FORK, ours.exists()))
    if due:
        held = set(connection.scalars(select(duplicate_tests.c.test_id)))
        _add_duplicates(connection, {key: kind for key, kind in due.items() if key not in held})


def disagreements(connection: Connection) -> Iterator[str]:
    """A message for each derived row that is wrong."""
    standing = replay_bulk_corrections(connection)
    for run in sorted({each.run_id for each in _all(standing) ^ _stored_ranges(connection)}):
        yield f"The rows of `stretches` for row {run} of `runs` do not match the corrections."
    for key in sorted(_duplicates(connection, standing).keys() ^ _stored_duplicates(connection).keys()):
        yield f"The table `twins` is wrong about row {key} of `tests`."
    for key in miscounted_lines(connection):
        yield f"The column `counted` is wrong in row {key} of `proof_logs`."


def _update_ranges(connection: Connection) -> CorrectedRuns:
    standing = replay_bulk_corrections(connection)
    if (due := _all(standing)) != _stored_ranges(connection):
        connection.execute(corrected_ranges.delete())
        if due:
            connection.execute(corrected_ranges.insert(), [vars(each) for each in due])
    return standing


def _all(standing: CorrectedRuns) -> set[CorrectedRange]:
    return {test_range for of_run in standing.corrected.values() for test_range in of_run}


def _stored_ranges(connection: Connection) -> set[CorrectedRange]:
    query = select(*(corrected_ranges.c[field.name] for field in fields(CorrectedRange)))
    return {CorrectedRange(*row) for row in connection.execute(query)}


def _forked(connection: Connection, standing: CorrectedRuns, reel: str | None = None) -> dict[int, str]:
    return {
        duplicate.test.id: _FORK
        for each in sets_of_duplicates(connection, standing, reel)
        for duplicate in each[1:]
    }


def _duplicates(connection: Connection, standing: CorrectedRuns) -> dict[int, str]:
    return dict.fromkeys(repeated_tests(connection, standing), _REPEAT) | _forked(connection, standing)


def _stored_duplicates(connection: Connection) -> dict[int, str]:
    return {row.test_id: row.kind for row in connection.execute(select(duplicate_tests))}


def _add_duplicates(connection: Connection, kinds: dict[int, str]) -> None:
    if kinds:
        connection.execute(
            duplicate_tests.insert(), [{"test_id": key, "kind": kind} for key, kind in kinds.items()]
        )
