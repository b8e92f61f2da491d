"""Adds rows other than tests. Each gets its checksum, and is counted in `tallies`."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, Table, func, select

from tester.messages import as_data
from tester.record.entries import Event
from tester.record.store import checksums
from tester.record.store.schema import events

PARTS = "parts"
"""In an event's data: the parts of a message that has a quantity or a remedy."""


def add_row(connection: Connection, table: Table, values: Mapping[str, Any]) -> int:
    """Adds a row, and returns its key."""
    key: int = connection.execute(table.insert().returning(table.c.id), dict(values)).scalar_one()
    _account_for(connection, table, f"t.id = {key}")
    return key


def add_event(connection: Connection, event: Event, **columns: Any) -> None:
    """Adds an event. The parts of its message are kept in its data."""
    data, parts = dict(event.data or {}), as_data(event.message)
    if not all(isinstance(part, str) for part in parts):
        data[PARTS] = parts
    add_row(connection, events, vars(event) | {"data": data or None} | columns)


def add_rows(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Adds rows. One from another store keeps its checksum, so that damage there still shows here."""
    if rows:
        last = connection.scalar(select(func.max(table.c.id))) or 0
        connection.execute(table.insert(), [dict(row) for row in rows])
        _account_for(connection, table, f"t.id > {last}")


def change_row(connection: Connection, table: Table, key: int, values: Mapping[str, Any]) -> None:
    """Changes a row and renews its checksum. A checksum that was wrong before stays wrong."""
    ((_, checksum, due),) = checksums.of_rows(connection, table.name, f"t.id = {key}")
    connection.execute(table.update().where(table.c.id == key).values(dict(values)))
    if checksum == due:
        checksums.write_checksums(connection, table.name, f"t.id = {key}")


def _account_for(connection: Connection, table: Table, where: str) -> None:
    checksums.write_checksums(connection, table.name, f"{where} AND t.seal IS NULL")
    checksums.tally_rows(connection, table.name, where)
