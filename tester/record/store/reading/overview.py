"""A store, or one reel of it, at a glance."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import select

from tester.record.entries import Calibration
from tester.record.store.correcting.bulk_corrections import BulkCorrection
from tester.record.store.correcting.corrections import Correction
from tester.record.store.correcting.forks import Fork
from tester.record.store.reading.history import StoredEvent, StoredReel, StoredRun
from tester.record.store.schema import runs
from tester.record.store.store import Store
from tester.record.store.writing.reels import require_reels

_LATEST_ALARMS, _LATEST_OF_A_REEL = 5, 20


@dataclass(frozen=True)
class Overview:
    """What `llt status` shows. The fields are the keys of its JSON."""

    store: str
    tests: int
    breaks: int
    tested_km: float
    reels: list[StoredReel]
    calibrations: dict[str, list[Calibration]]
    """By rig."""
    runs: list[StoredRun]
    """This and `corrections` are filled for one reel only."""
    corrections: list[Correction]
    events: list[StoredEvent]
    """The store's latest alarms, or the reel's latest events, newest first."""
    warnings: list[str]
    forks: list[Fork]
    mendings: list[BulkCorrection]
    """The latest bulk corrections, newest first."""


def overview(store: Store, reel: str | None = None) -> Overview:
    """The totals and latest entries of a store, or of one of its reels."""
    whole = reel is None
    latest: dict[str, Any] = {"newest_first": True, "limit": _LATEST_ALARMS if whole else _LATEST_OF_A_REEL}
    with store.snapshot() as view:
        with view.connection() as connection:
            require_reels(connection, [] if reel is None else [reel])
            staged = set(connection.scalars(select(runs.c.source).where(runs.c.staged)))
        reels, forks = view.reels(reel), view.forks(reel)
        return Overview(
            store=view.name,
            tests=sum(each.tests for each in reels),
            breaks=sum(each.breaks for each in reels),
            tested_km=sum(each.tested_m for each in reels) / 1000,
            reels=reels,
            calibrations={rig: view.calibrations(rig) for rig in view.rigs()},
            runs=[] if whole else view.runs(reel),
            corrections=[] if whole else view.corrections(reel, **latest),
            events=view.events(reel, alarms=whole, **latest),
            warnings=view.warnings()
            + [fork.message for fork in forks]
            + _warnings(reels)
            + [f"The import of {name!r} is unfinished, so none of it counts." for name in sorted(staged)],
            forks=forks,
            mendings=view.bulk_corrections(reel, **latest),
        )


def _warnings(reels: list[StoredReel]) -> list[str]:
    warnings = [
        f"Reel {reel.name!r} has a length with no result yet. "
        "If no run is under way, resuming records it as void."
        for reel in reels
        if reel.unfinished
    ]
    if unmeasured := sum(reel.unmeasured_breaks for reel in reels):
        warnings.append(
            f"Lengths that broke at an unknown stress: {unmeasured:,}. "
            "They are not among the breaks counted here."
        )
    return warnings
