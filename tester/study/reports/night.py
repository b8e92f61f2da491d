"""The store as it stood at one instant, and what is new in it since the last report."""

from dataclasses import dataclass
from datetime import datetime

from tester.record.store import BulkCorrection, Cursor, Fork, Store, StoredEvent
from tester.record.store.reading.marks import news_between
from tester.record.store.reel_dates import first_tested
from tester.study.reports.break_map import Mark, weakest_breaks
from tester.study.reports.groups import Group, split
from tester.study.reports.rig_health import RigHealth, read_rigs
from tester.study.reports.tally import Tally, tally

_NEW_BREAKS_LISTED = 6


@dataclass(frozen=True)
class Night:
    """What the nightly report reads from the store."""

    total: Tally
    added: Tally
    new_breaks: list[Mark]
    """The weakest few."""
    corrections: int
    """Made since the last report."""
    last_tested_at: datetime | None
    groups: list[Group]
    rigs: list[RigHealth]
    faults: list[StoredEvent]
    """The rigs' alarms since the last report."""
    bulk_corrections: list[BulkCorrection]
    """Made since the last report."""
    forks: list[Fork]


def read_night(view: Store, since: Cursor, as_of: Cursor, calibration_interval_s: float) -> Night:
    """Reads the store up to the cursor `as_of`. What lies after `since` is new."""
    results = view.results(as_of=as_of)
    news = news_between(view, since, as_of, len(results))
    first_new = len(results) - news.rows
    return Night(
        total=tally(results),
        added=tally(results, slice(first_new, None)),
        new_breaks=weakest_breaks(results, _NEW_BREAKS_LISTED, first_new),
        corrections=news.corrections,
        last_tested_at=news.last_tested_at,
        groups=split(results, first_new, first_tested(view)),
        rigs=read_rigs(view, since, as_of, calibration_interval_s),
        faults=view.events(alarms=True, after=since.event, before=as_of.event + 1),
        bulk_corrections=view.bulk_corrections(after=since.mending, before=as_of.mending + 1),
        forks=view.forks(),
    )
