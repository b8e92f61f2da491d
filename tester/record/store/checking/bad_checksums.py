"""Finds the rows that another program changed, added or deleted."""

from collections.abc import Iterator

from sqlalchemy import Connection, Table, func, literal, select

from tester.record.store import checksums
from tester.record.store.schema import (
    calibrations,
    corrected_ranges,
    corrections,
    metadata,
    reels,
    rigs,
    runs,
    table_in_words,
    tallies,
    tests,
    traces,
)
from tester.record.store.writing.reels import IN_RANGE

_TESTS = select(reels.c.name, tests.c.number + func.coalesce(corrected_ranges.c.number_shift, 0)).select_from(
    tests.outerjoin(runs)
    .outerjoin(corrected_ranges, IN_RANGE)
    .outerjoin(reels, reels.c.id == func.coalesce(corrected_ranges.c.reel_id, runs.c.reel_id))
)


def bad_checksums(connection: Connection) -> Iterator[str]:
    """A message for each row that was changed, added or deleted outside llt."""
    for key, checksum, due in checksums.of_tests(connection):
        if checksum != due:
            yield f"{name_of_test(connection, key)}: its row ({key} of `tests`) {_how(checksum)}."
    for table in checksums.TABLES:
        for key, checksum, due in checksums.of_rows(connection, table):
            if checksum != due:
                name = _name(connection, metadata.tables[table], key)
                yield f"{name} (row {key} of `{table}`) {_how(checksum)}."
    checked = select(traces, tests.c.seal.label("of_test")).join(tests).execution_options(yield_per=200)
    changed = [
        row
        for row in connection.execute(checked)
        if row.seal != checksums.checksum_of_trace(row.of_test, row.packed)
    ]
    for row in changed:
        yield f"{name_of_test(connection, row.test_id)}: its trace {_how(row.seal)}."
    for key in connection.scalars(select(runs.c.id).where(runs.c.staged, runs.c.digest.is_(None))).all():
        yield f"{_name(connection, runs, key)} is hidden as an unfinished import, which it is not."
    yield from _miscounts(connection)


def name_of_test(connection: Connection, key: int) -> str:
    """Names the test of this key for a message, as in "Reel 'R1', test 3"."""
    found = connection.execute(_TESTS.where(tests.c.id == key)).first()
    return f"Reel {found[0]!r}, test {found[1]}" if found else f"Row {key} of `tests`"


def _how(checksum: int | None) -> str:
    return "was not stored by llt" if checksum is None else "has changed since it was stored"


def _name(connection: Connection, table: Table, key: int) -> str:
    """Names a row for a message. It fetches only columns that are readable after any damage."""
    if table is corrections:
        test = connection.execute(select(table.c.test_id).where(table.c.id == key)).scalar_one()
        return f"{name_of_test(connection, test)}: a correction"
    uuid = connection.scalar(select(table.c.uuid).where(table.c.id == key))
    if table in (reels, rigs):
        return f"The {table.name[:-1]} {connection.scalar(select(table.c.name).where(table.c.id == key))!r}"
    owner = rigs if table is calibrations else reels if "reel_id" in table.c else None
    named = (
        select(owner.c.name).join_from(owner, table).where(table.c.id == key) if owner is not None else None
    )
    of = "" if owner is None or named is None else f" of {owner.name[:-1]} {connection.scalar(named)!r}"
    return f"The {table_in_words(table.name)[:-1]} {uuid}{of}"


def _miscounts(connection: Connection) -> Iterator[str]:
    for kind, owner in checksums.ALL_OWNERS.items():
        table = metadata.tables[kind]
        counts = select(table.c.get(owner, literal(0)), func.count()).select_from(table)
        counts = counts.group_by(table.c[owner]) if owner in table.c else counts
        held = {row[0]: row[1] for row in connection.execute(counts)}
        for key, stored in connection.execute(
            select(tallies.c.owner, tallies.c.held).where(tallies.c.kind == kind)
        ):
            if (missing := stored - held.get(key, 0)) > 0:
                what = f"{missing:,} of its {stored:,} {table_in_words(kind)}"
                which = _which(connection, table, key, stored)
                yield f"{_owner(connection, owner, key)} has lost {what}{which}."


def _owner(connection: Connection, link: str, key: int) -> str:
    if link == "test_id":
        return name_of_test(connection, key)
    table = {"run_id": runs, "rig_id": rigs, "reel_id": reels}.get(link)
    return "The store" if table is None else _name(connection, table, key)


def _which(connection: Connection, table: Table, run: int, stored: int) -> str:
    if table is not tests:
        return ""
    numbers = set(connection.scalars(select(tests.c.number).where(tests.c.run_id == run)))
    if not numbers:
        return ""
    if gaps := sorted(set(range(min(numbers), min(max(numbers), min(numbers) + stored))) - numbers):
        return f", such as test {gaps[0]}"
    return f", before test {min(numbers)} or after test {max(numbers)}"
