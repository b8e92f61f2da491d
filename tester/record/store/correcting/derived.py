"""Keeps `stretches` and `twins` true to the rows that they are worked out from."""

from collections.abc import Iterator
from dataclasses import fields

from sqlalchemy import Connection, select

from tester.record.store.correcting.corrected_ranges import Standing, Stretch, play_mendings
from tester.record.store.correcting.duplicate_imports import repeated_tests
from tester.record.store.correcting.forks import sets_of_twins
from tester.record.store.schema import reels, runs, stretches, tests, twins
from tester.record.store.writing.proof_logs import miscounted_lines, work_out_lines

_FORK, _REPEAT = "fork", "repeat"


def work_out_anew(connection: Connection) -> None:
    """After a mending, or once tests have come from another store."""
    work_out_lines(connection)
    standing = _keep_stretches(connection)
    if (due := _twins(connection, standing)) != _stored_twins(connection):
        connection.execute(twins.delete())
        _add_twins(connection, due)


def work_out_forks(connection: Connection, reel: str) -> None:
    """Enough, and quick, when only a rig's tests on this reel have come."""
    due = _forked(connection, _keep_stretches(connection), reel)
    ours = select(tests.c.id).select_from(tests.join(runs).join(reels))
    ours = ours.where(tests.c.id == twins.c.test_id, reels.c.name == reel)
    connection.execute(twins.delete().where(twins.c.kind == _FORK, ours.exists()))
    if due:
        held = set(connection.scalars(select(twins.c.test_id)))
        _add_twins(connection, {key: kind for key, kind in due.items() if key not in held})


def disagreements(connection: Connection) -> Iterator[str]:
    standing = play_mendings(connection)
    for run in sorted({each.run_id for each in _all(standing) ^ _stored_stretches(connection)}):
        yield f"The rows of `stretches` for row {run} of `runs` are not what the mendings make them."
    for key in sorted(_twins(connection, standing).keys() ^ _stored_twins(connection).keys()):
        yield f"The table `twins` is wrong about row {key} of `tests`."
    for key in miscounted_lines(connection):
        yield f"The column `counted` is wrong in row {key} of `proof_logs`."


def _keep_stretches(connection: Connection) -> Standing:
    standing = play_mendings(connection)
    if (due := _all(standing)) != _stored_stretches(connection):
        connection.execute(stretches.delete())
        if due:
            connection.execute(stretches.insert(), [vars(each) for each in due])
    return standing


def _all(standing: Standing) -> set[Stretch]:
    return {stretch for of_run in standing.mended.values() for stretch in of_run}


def _stored_stretches(connection: Connection) -> set[Stretch]:
    query = select(*(stretches.c[field.name] for field in fields(Stretch)))
    return {Stretch(*row) for row in connection.execute(query)}


def _forked(connection: Connection, standing: Standing, reel: str | None = None) -> dict[int, str]:
    return {twin.test.id: _FORK for each in sets_of_twins(connection, standing, reel) for twin in each[1:]}


def _twins(connection: Connection, standing: Standing) -> dict[int, str]:
    return dict.fromkeys(repeated_tests(connection, standing), _REPEAT) | _forked(connection, standing)


def _stored_twins(connection: Connection) -> dict[int, str]:
    return {row.test_id: row.kind for row in connection.execute(select(twins))}


def _add_twins(connection: Connection, kinds: dict[int, str]) -> None:
    if kinds:
        connection.execute(twins.insert(), [{"test_id": key, "kind": kind} for key, kind in kinds.items()])
