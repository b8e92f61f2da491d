"""Who took over a rig, and who acknowledged an alarm. Both are events."""

from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection, select

from tester.errors import BadInput
from tester.record.entries import Event
from tester.record.store.schema import events, rigs
from tester.record.store.writing.adding import add_event
from tester.record.store.writing.rigs import enrol_rig

SHIFT, ACKNOWLEDGED = "shift", "acknowledged"


def change_shift(connection: Connection, rig: str, operator: str) -> None:
    _add(connection, SHIFT, operator, f"{operator} took over the rig.", rig_id=enrol_rig(connection, rig))


def on_shift(connection: Connection, rig: str) -> str | None:
    """Who last took over the rig."""
    ours = select(rigs.c.id).where(rigs.c.name == rig)
    shifts = select(events.c.who).where(events.c.kind == SHIFT, events.c.rig_id.in_(ours))
    who: str | None = connection.scalar(shifts.order_by(events.c.id.desc()).limit(1))
    return who


def acknowledge(connection: Connection, event_id: str, who: str) -> None:
    event = connection.execute(select(events).where(events.c.uuid == event_id)).first()
    if event is None:
        raise BadInput(f"The store has no event {event_id!r} to acknowledge.")
    if connection.scalar(select(events.c.id).where(events.c.about == event_id)) is None:
        place = {name: getattr(event, name) for name in ("rig_id", "run_id", "after_test")}
        _add(connection, ACKNOWLEDGED, who, f"{who} acknowledged: {event.message}", about=event_id, **place)


def _add(connection: Connection, kind: str, who: str, message: str, **columns: Any) -> None:
    if not who.strip():
        raise BadInput("The operator's name is empty. Give one.")
    add_event(connection, Event(datetime.now(UTC), kind, message, who=who.strip()), **columns)
