"""Corrections to tests. Each is an addition that says who, when and why; the original stays."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row, func, select

from tester.record.entries import Outcome, Reading, Reason
from tester.record.store.reading.current import READING_COLUMNS
from tester.record.store.reading.paging import Page
from tester.record.store.schema import calibrations, corrected_ranges, corrections, reels, rigs, runs, tests
from tester.record.store.writing.reels import IN_RANGE

_CORRECTIONS = select(
    corrections,
    (tests.c.number + func.coalesce(corrected_ranges.c.number_shift, 0)).label("number"),
    tests.c.number.label("recorded_number"),
    reels.c.name.label("reel"),
    rigs.c.name.label("rig"),
    runs.c.uuid.label("run_uuid"),
    calibrations.c.uuid.label("calibration_uuid"),
).select_from(
    corrections.join(tests)
    .join(runs)
    .outerjoin(corrected_ranges, IN_RANGE)
    .join(reels, reels.c.id == func.coalesce(corrected_ranges.c.reel_id, runs.c.reel_id))
    .outerjoin(rigs, rigs.c.id == runs.c.rig_id)
    .outerjoin(calibrations, calibrations.c.id == corrections.c.calibration_id)
)


@dataclass(frozen=True)
class Correction:
    """One correction of one test."""

    id: str
    cursor: int
    test_id: str
    rig: str | None
    reel: str
    number: int
    kind: str
    """One of reclassify, label, reread and note."""
    at: datetime
    who: str
    why: str
    reading: Reading
    """With `mode` and `calibration_id`, the test as it stood afterwards."""
    mode: str | None
    calibration_id: str | None


def reading_from(row: Row[Any]) -> Reading:
    """The reading in a row of `tests` or `corrections`."""
    values = {name: getattr(row, name) for name in READING_COLUMNS}
    values.update(outcome=Outcome(row.outcome), reason=row.reason and Reason(row.reason))
    return Reading(**values)


def corrections_of(connection: Connection, test_key: int) -> list[Correction]:
    return corrections_where(connection, corrections.c.test_id == test_key)


def corrections_where(connection: Connection, *conditions: Any) -> list[Correction]:
    query = _CORRECTIONS.where(*conditions).order_by(corrections.c.id)
    return [_correction(row) for row in connection.execute(query)]


def page_of_corrections(connection: Connection, reel: str | None, page: Page) -> list[Correction]:
    query = _CORRECTIONS if reel is None else _CORRECTIONS.where(reels.c.name == reel)
    return [_correction(row) for row in connection.execute(page.of(query, corrections.c.id))]


def _correction(row: Row[Any]) -> Correction:
    return Correction(
        id=row.uuid,
        cursor=row.id,
        test_id=f"{row.run_uuid}:{row.recorded_number}",
        reading=reading_from(row),
        calibration_id=row.calibration_uuid,
        **{
            name: getattr(row, name) for name in ("rig", "reel", "number", "kind", "at", "who", "why", "mode")
        },
    )
