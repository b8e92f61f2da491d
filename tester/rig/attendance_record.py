"""Stores when operators say that they come or leave, as events, so that it is kept over a restart."""

from datetime import UTC, datetime

from tester.record.entries import Event
from tester.record.store import Store
from tester.rig.cycle.presence import AttendanceOverride

_KIND = "attendance"


def note_attendance(
    store: Store, rig: str, who: str | None, override: AttendanceOverride | None, *, here: bool
) -> None:
    """Record that someone is here, or is leaving."""
    lapses_at = override.lapses_at.isoformat() if override and override.lapses_at else None
    data = {"here": here, "overrules": override is not None, "lapses_at": lapses_at}
    told = f"{who or 'Someone'} is {'here' if here else 'leaving'}."
    store.note(rig, Event(datetime.now(UTC), _KIND, told, who=who, data=data))


def last_override(store: Store, rig: str) -> AttendanceOverride | None:
    """The latest override of the attended hours, if there is one. It may have expired since."""
    latest = store.events(kinds=[_KIND], rig=rig, newest_first=True, limit=1)
    if not (latest and (said := latest[0].data) and said["overrules"]):
        return None
    return AttendanceOverride(said["here"], said["lapses_at"] and datetime.fromisoformat(said["lapses_at"]))
