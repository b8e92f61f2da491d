"""Rigs, and the calibrations of their load cells."""

from dataclasses import asdict, fields
from typing import Any

from sqlalchemy import Connection, Row, exists, or_, select

from tester.errors import BadInput
from tester.messages import Remedy
from tester.record.entries import Calibration
from tester.record.store.schema import calibrations, events, rigs, runs
from tester.record.store.writing.adding import add_row


def enrol_rig(connection: Connection, name: str) -> int:
    """The key of the rig, which is added if it is new."""
    known: int | None = connection.scalar(select(rigs.c.id).where(rigs.c.name == name).order_by(rigs.c.id))
    return known or add_row(connection, rigs, {"name": name})


def rig_names(connection: Connection) -> list[str]:
    """The names of the rigs, except any that only an unfinished import has."""
    known = or_(
        exists().where(runs.c.rig_id == rigs.c.id, ~runs.c.staged),
        *(exists().where(table.c.rig_id == rigs.c.id) for table in (calibrations, events)),
    )
    return sorted(set(connection.scalars(select(rigs.c.name).where(known))))


def add_calibration(connection: Connection, rig: str, calibration: Calibration) -> Calibration:
    values = asdict(calibration)
    del values["id"]
    key = add_row(connection, calibrations, {"rig_id": enrol_rig(connection, rig), **values})
    return _calibration(connection.execute(select(calibrations).where(calibrations.c.id == key)).one())


def calibrations_of(connection: Connection, rig: str) -> list[Calibration]:
    """A rig's calibrations, in the order in which they were stored."""
    query = select(calibrations).join(rigs).where(rigs.c.name == rig).order_by(calibrations.c.id)
    return [_calibration(row) for row in connection.execute(query)]


def find_calibration(connection: Connection, uuid: str) -> Calibration:
    return _calibration(_row(connection, uuid))


def calibration_key(connection: Connection, uuid: str | None) -> int | None:
    return _row(connection, uuid).id if uuid else None


def _row(connection: Connection, uuid: str) -> Row[Any]:
    row = connection.execute(select(calibrations).where(calibrations.c.uuid == uuid)).first()
    if row is None:
        raise BadInput(
            f"The store has no calibration {uuid!r}. ", Remedy("List those that it has", "status"), "."
        )
    return row


def _calibration(row: Row[Any]) -> Calibration:
    values = {field.name: getattr(row, field.name) for field in fields(Calibration)}
    values.update(id=row.uuid, points=tuple(map(tuple, row.points)))
    return Calibration(**values)
