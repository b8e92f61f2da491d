"""Single tests and pages of tests, with all that is known about each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row, Select, bindparam, func, select, union

from tester.errors import BadInput
from tester.record.entries import Outcome, Reading
from tester.record.store.correcting.corrections import Correction, corrections_of, reading_from
from tester.record.store.reading.current import EVERY_TEST, EXPORT_COLUMNS, on_reels, run_columns
from tester.record.store.reading.paging import Page
from tester.record.store.schema import (
    OF_THE_READING,
    REREAD,
    calibrations,
    corrected_ranges,
    reels,
    rigs,
    runs,
    tests,
    traces,
)
from tester.record.store.writing.reels import require_reels
from tester.record.tags import tags_text

_LARGEST_NUMBER = 2**62
_TESTS_A_PAGE = 1000
_TEST = EVERY_TEST.c
_SOURCES = {
    **_TEST,
    "test": _TEST.number,
    **run_columns(_TEST.corrected_diameter_um, _TEST.corrected_coating_share),
}
_TESTS: Select[Any] = select(
    *(_SOURCES[name].label(name) for name in EXPORT_COLUMNS),
    *(_TEST[name] for name in ("id", "recorded_number", "fiber_lost", "zero_n", "counted")),
    runs.c.uuid.label("run_uuid"),
    func.coalesce(_TEST.corrected_coating_share, runs.c.coating_share).label("coating_share"),
    runs.c.settings,
    calibrations.c.uuid.label("calibration_uuid"),
).select_from(
    EVERY_TEST.outerjoin(runs, runs.c.id == _TEST.run_id)
    .outerjoin(reels, reels.c.id == _TEST.reel_id)
    .outerjoin(rigs, rigs.c.id == runs.c.rig_id)
    .outerjoin(calibrations, calibrations.c.id == runs.c.calibration_id)
)
_NUMBER = bindparam("number", type_=tests.c.number.type)
_RECORDED_AS = union(select(_NUMBER), select(_NUMBER - corrected_ranges.c.number_shift))
_NAMED = _TESTS.where(
    on_reels(EVERY_TEST, [bindparam("reel", type_=reels.c.name.type)]),
    _TEST.recorded_number.in_(_RECORDED_AS),
    _TEST.number == _NUMBER,
)


@dataclass(frozen=True)
class StoredTest:
    """One test, with its first reading and all of its corrections."""

    id: str
    """Unique across stores: the run's id, a colon and the test's number as first recorded."""
    cursor: int
    """Its place in this database, for `after` and `before`."""
    reel: str
    number: int
    row: dict[str, Any]
    """The export's columns, corrections applied, ready for JSON."""
    original: Reading
    fiber_lost: bool
    zero_n: float | None
    calibration_id: str | None
    """The calibration with which it was first read."""
    run_id: str
    coating_share: float | None
    settings: dict[str, Any]
    """The settings of its run."""
    corrections: tuple[Correction, ...]
    """Oldest first."""
    original_mode: str | None = None
    """The flaw's label that its file gave it."""

    @property
    def measured(self) -> Reading:
        """Its latest reading from the trace, before any person reclassified it."""
        return next(
            (each.reading for each in reversed(self.corrections) if each.kind == REREAD), self.original
        )

    @property
    def reading(self) -> Reading:
        """Its reading with all corrections applied."""
        return self._last_change.reading if self._last_change else self.original

    @property
    def current_calibration_id(self) -> str | None:
        """The calibration that `reading` used."""
        return (self._last_change and self._last_change.calibration_id) or self.calibration_id

    @property
    def _last_change(self) -> Correction | None:
        return next((each for each in reversed(self.corrections) if each.kind in OF_THE_READING), None)


def iso_8601(instant: datetime) -> str:
    return instant.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def export_row(values: Sequence[Any]) -> dict[str, Any]:
    """A row of the export, ready for JSON. `values` begin with those of `EXPORT_COLUMNS`."""
    row = dict(zip(EXPORT_COLUMNS, values, strict=False))
    row["tested_at"] = row["tested_at"] and iso_8601(row["tested_at"])
    row["tags"] = tags_text(row["tags"])
    row["unmeasured_break"], row["corrected"] = int(row["unmeasured_break"]), int(row["corrected"])
    return row


def find_test(
    connection: Connection, reel: str, number: int, rig: str | None, run: str | None = None
) -> StoredTest:
    """Finds a test by reel and number.

    Among duplicates it is the one that counts, unless `run` names another.
    """
    query = _NAMED if rig is None else _NAMED.where(rigs.c.name == rig)
    rows = connection.execute(query, {"reel": reel, "number": max(0, min(number, _LARGEST_NUMBER))}).all()
    rows = [row for row in rows if (row.run_uuid.startswith(run) if run else row.counted)]
    if not rows:
        require_reels(connection, [reel])
        source = f" from run {run!r}" if run else "" if rig is None else f" from rig {rig!r}"
        raise BadInput(
            f"Reel {reel!r} has no test {number}{source}. Check its number in the export's column `test`."
        )
    if len(rows) > 1:
        choices = ", ".join(f"run {row.run_uuid[:8]} of rig {row.rig!r}" for row in rows)
        raise BadInput(
            f"Several tests have the number {number} on a reel {reel!r}: from {choices}. "
            "Name the rig or the run."
        )
    return _stored(connection, rows[0])


def tests_of_run(connection: Connection, run_key: int, recorded: range) -> Iterator[StoredTest]:
    """A run's tests, also duplicates that do not count. `recorded` has their numbers as first recorded."""
    for first in recorded[::_TESTS_A_PAGE]:
        within = _TEST.recorded_number.between(first, min(first + _TESTS_A_PAGE, recorded.stop) - 1)
        query = _TESTS.where(_TEST.run_id == run_key, within).order_by(_TEST.recorded_number)
        yield from [_stored(connection, row) for row in connection.execute(query).all()]


def stored_tests(connection: Connection, keys: Sequence[int]) -> Iterator[StoredTest]:
    """The tests that have these keys."""
    for start in range(0, len(keys), _TESTS_A_PAGE):
        query = _TESTS.where(_TEST.id.in_(keys[start : start + _TESTS_A_PAGE])).order_by(_TEST.id)
        yield from [_stored(connection, row) for row in connection.execute(query).all()]


def page_of_tests(
    connection: Connection,
    reel: str | None,
    outcome: Outcome | None,
    from_rig: str | None,
    page: Page,
) -> list[StoredTest]:
    query = _TESTS.where(_TEST.counted)
    if reel is not None:
        query = query.where(on_reels(EVERY_TEST, [reel]))
    if outcome is not None:
        query = query.where(_TEST.outcome == outcome)
    if from_rig is not None:
        query = query.where(rigs.c.name == from_rig, runs.c.digest.is_(None))
    return [_stored(connection, row) for row in connection.execute(page.of(query, _TEST.id)).all()]


def trace_of(connection: Connection, test: StoredTest) -> bytes | None:
    packed: bytes | None = connection.scalar(select(traces.c.packed).where(traces.c.test_id == test.cursor))
    return packed


def _stored(connection: Connection, row: Row[Any]) -> StoredTest:
    first = connection.execute(select(tests).where(tests.c.id == row.id)).one() if row.corrected else row
    return StoredTest(
        id=f"{row.run_uuid}:{row.recorded_number}",
        cursor=row.id,
        reel=row.reel,
        number=row.test,
        row=export_row(row),
        original=reading_from(first),
        fiber_lost=row.fiber_lost,
        zero_n=row.zero_n,
        calibration_id=row.calibration_uuid,
        run_id=row.run_uuid,
        coating_share=row.coating_share,
        settings=row.settings,
        corrections=tuple(corrections_of(connection, row.id)) if row.corrected else (),
        original_mode=first.mode,
    )
