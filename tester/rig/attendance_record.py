"""Stores when operators say that they come or leave, as events, so that it is kept over a restart."""

from datetime import UTC, datetime

from tester.record.entries import Event
from tester.record.store import Store
from tester.rig.cycle.presence import Word

_KIND = "attendance"


def note_attendance(store: Store, rig: str, who: str | None, word: Word | None, *, here: bool) -> None:
    """Record that someone is here, or is leaving."""
    lapses_at = word.lapses_at.isoformat() if word and word.lapses_at else None
    data = {"here": here, "overrules": word is not None, "lapses_at": lapses_at}
    told = f"{who or 'Someone'} is {'here' if here else 'leaving'}."
    store.note(rig, Event(datetime.now(UTC), _KIND, told, who=who, data=data))


def last_word(store: Store, rig: str) -> Word | None:
    """The latest override of the attended hours, if there is one. It may have expired since."""
    latest = store.events(kinds=[_KIND], rig=rig, newest_first=True, limit=1)
    if not (latest and (said := latest[0].data) and said["overrules"]):
        return None
    return Word(said["here"], said["lapses_at"] and datetime.fromisoformat(said["lapses_at"]))
