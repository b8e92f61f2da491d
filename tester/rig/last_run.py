"""Finds in the record how a rig's last run ended, and records the end of a run that was cut off."""

from datetime import UTC, datetime
from typing import Any

from tester.record.entries import Event
from tester.record.store import Store, StoredEvent, StoredRun
from tester.rig.cycle import Ending, State, Status

_RECENT = 50
"""How many runs and events to search, since imports, other rigs and corrections may lie between."""
_NO_END = (
    "The run was cut off: the PC lost power or went down, or llt was killed or could not write. "
    "Check the rig and the fiber before you go on."
)


def last_run(store: Store, rig: str) -> StoredRun | None:
    """The latest run that this rig made, not counting imports."""
    runs = store.runs(newest_first=True, limit=_RECENT)
    return next((run for run in runs if run.rig == rig and "length_m" in run.settings), None)


def note_lost_end(
    store: Store, run: StoredRun, kind: str = "interrupted", message: str = _NO_END
) -> Event | None:
    """Record an alarm as the run's end, if it has no recorded end.

    The caller must know that it is no longer running.
    """
    if _end_of(store, run):
        return None
    event = Event(datetime.now(UTC), kind, message, alarm=True, data={"ending": Ending.FAULT, "run": run.id})
    store.note(run.rig or "", event, run.reel)
    return event


def abnormal_end(store: Store, run: StoredRun) -> Status | None:
    """The status of a run that ended by a fault or was cut off.

    None if a person ended it, or the reel did.
    """
    end = _end_of(store, run)
    if end is None or not end.alarm or end.kind == Ending.END_OF_REEL:
        return None
    progress = store.reel_progress(run.reel)
    counts = progress.tests, progress.breaks, progress.tested_m
    ending, fault = (Ending.ABORTED, None) if end.kind == Ending.ABORTED else (Ending.FAULT, end.kind)
    return Status(State.ENDED, run.reel, run.settings["length_m"], *counts, None, end.message, ending, fault)


def _end_of(store: Store, run: StoredRun) -> StoredEvent | None:
    # Both are searched: the reel's events lack the end if its tests were moved, and the rig's may have many
    # later ones.
    page: dict[str, Any] = {
        "but": ["acknowledged", "jog", "taken-off"],
        "newest_first": True,
        "limit": _RECENT,
    }
    events = [*store.events(run.reel, **page), *store.events(rig=run.rig, **page)]
    own = [event for event in events if (event.data or {}).get("run", event.run_id) == run.id]
    if ended := next((e for e in own if e.kind in list(Ending) or "ending" in (e.data or {})), None):
        return ended
    # Format 0002 marked no fault as the end, but a fault was the last thing that its run recorded.
    if own and own[0].alarm and own[0].kind != "rethread" and run.software_version.startswith("1."):
        return own[0] if own[0].after_test == store.reel_progress(run.reel).tests else None
    return None
