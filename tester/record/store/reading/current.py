"""The SQL for tests with all corrections applied. Every reader builds on it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    Double,
    FromClause,
    Select,
    Subquery,
    and_,
    case,
    exists,
    func,
    or_,
    select,
    tuple_,
    type_coerce,
    union_all,
)

from tester.record.entries import TESTED, Outcome, Reading, Reason
from tester.record.store.schema import (
    LABEL,
    OF_THE_READING,
    bulk_corrections,
    corrected_ranges,
    corrections,
    duplicate_tests,
    events,
    reels,
    rigs,
    runs,
    tests,
)
from tester.record.store.writing.proof_logs import BREAKS_PER_KM
from tester.record.store.writing.reels import DETAILS, IN_RANGE

READING_COLUMNS = tuple(field.name for field in fields(Reading))
CONDITIONS = ("origin", "peak_mpa", "rate_mpa_s", "hold_s", "glass_diameter_um")
KIND_OF_TEST = ("study", "loading")
_STAGED = select(runs.c.id).where(runs.c.staged).correlate(None)


@dataclass(frozen=True)
class Cursor:
    """How far one database's record had come: the last `id` in each of these tables."""

    test: int = 0
    correction: int = 0
    event: int = 0
    mending: int = 0
    """The last bulk correction. The name is a key of /api/cursor."""


def cursor_now(connection: Connection) -> Cursor:
    # Staged tests may yet be deleted, and their ids given to others.
    last = select(tests.c.id).where(tests.c.run_id.not_in(_STAGED)).order_by(tests.c.id.desc()).limit(1)
    ends = (last, *(select(func.max(table.c.id)) for table in (corrections, events, bulk_corrections)))
    row = connection.execute(select(*(end.scalar_subquery() for end in ends))).one()
    return Cursor(*(end or 0 for end in row))


def is_unmeasured_break(outcome: Any, reason: Any, fiber_lost: Any) -> ColumnElement[bool]:
    """SQL for whether the fiber broke in the gauge at an unknown stress."""
    lost_unseen = and_(outcome == Outcome.VOID, fiber_lost, func.coalesce(reason, "") != Reason.GRIP_BREAK)
    return case((or_(reason == Reason.UNMEASURED_BREAK, lost_unseen), True), else_=False)


@lru_cache(maxsize=8)  # Building the query takes longer than most runs of it.
def current_tests(as_of: Cursor | None = None, *, counted_only: bool = True) -> Subquery:
    """The columns of `tests` with all corrections applied, and some more.

    `run_id` stays the run that recorded a test, so choose reels by `on_reels`. `as_of` leaves out later tests
    and later corrections of single tests. Bulk corrections always apply.
    """
    other = corrections.alias("other")
    of_the_test = [other.c.test_id == tests.c.id, *([other.c.id <= as_of.correction] if as_of else [])]
    # The reading and the label each come from the latest correction of their own kind. A correction that
    # was made in another store repeats the rest as that store knew it, which may be out of date.
    superseded = exists().where(*of_the_test, _precedence(other) > _precedence(corrections))
    label = select(func.coalesce(other.c.mode, "")).where(*of_the_test, other.c.kind == LABEL)
    mode = label.order_by(other.c.id.desc()).limit(1).correlate(tests).scalar_subquery()
    applies = corrections.c.test_id == tests.c.id
    if as_of:
        applies &= corrections.c.id <= as_of.correction
    corrected = corrections.c.id.is_not(None)
    columns: dict[str, ColumnElement[Any]] = {**tests.c, **_CORRECTED_COLUMNS, "corrected": corrected}
    for name in READING_COLUMNS:
        columns[name] = case((corrected, corrections.c[name]), else_=tests.c[name])
    columns["mode"] = case(
        (corrected, func.nullif(func.coalesce(mode, tests.c.mode), "")), else_=tests.c.mode
    )
    columns["unmeasured_break"] = is_unmeasured_break(
        columns["outcome"], columns["reason"], tests.c.fiber_lost
    )
    query = select(*(column.label(name) for name, column in columns.items()))
    query = query.select_from(
        tests.outerjoin(corrected_ranges, IN_RANGE).outerjoin(
            corrections, applies & ~superseded.correlate(tests, corrections)
        )
    )
    query = query.where(tests.c.run_id.not_in(_STAGED), *([_COUNTED] if counted_only else []))
    return (query.where(tests.c.id <= as_of.test) if as_of else query).subquery("current_tests")


def _precedence(correction: FromClause) -> ColumnElement[Any]:
    """Which of a test's corrections gives its reading: the latest that changed it, or else the latest."""
    return tuple_(correction.c.kind.in_(OF_THE_READING), correction.c.id)


_COUNTED = and_(
    corrected_ranges.c.counted.is_not(False),
    ~exists().where(duplicate_tests.c.test_id == tests.c.id).correlate(tests),
)
_RECORDED_ON = select(runs.c.reel_id).where(runs.c.id == tests.c.run_id).correlate(tests).scalar_subquery()
_CORRECTED_COLUMNS: dict[str, ColumnElement[Any]] = {
    "reel_id": func.coalesce(corrected_ranges.c.reel_id, _RECORDED_ON),
    "number": tests.c.number + func.coalesce(corrected_ranges.c.number_shift, 0),
    "recorded_number": tests.c.number,
    "range_first": corrected_ranges.c.first,
    "position_m": tests.c.position_m + func.coalesce(corrected_ranges.c.position_shift_m, 0.0),
    "gauge_length_m": func.coalesce(corrected_ranges.c.gauge_m, tests.c.gauge_length_m),
    "corrected_diameter_um": corrected_ranges.c.glass_diameter_um,
    "corrected_coating_share": corrected_ranges.c.coating_share,
    "counted": case((_COUNTED, True), else_=False),
}


def keys_of(reel_names: Sequence[Any]) -> Select[Any]:
    """SQL for the keys of the reels of these names."""
    return select(reels.c.id).where(reels.c.name.in_(reel_names)).correlate(None)


def runs_of(reel_names: Sequence[Any]) -> Select[Any]:
    """The keys of the runs that may have tests on these reels, and others elsewhere."""
    keys = keys_of(reel_names)
    moved_here = select(corrected_ranges.c.run_id).where(corrected_ranges.c.reel_id.in_(keys)).correlate(None)
    return select(runs.c.id).where(runs.c.reel_id.in_(keys) | runs.c.id.in_(moved_here)).correlate(None)


def on_reels(current: Subquery, reel_names: Sequence[Any]) -> ColumnElement[bool]:
    """SQL for whether a test is on one of these reels.

    The first half only lets the database use its index.
    """
    return current.c.run_id.in_(runs_of(reel_names)) & current.c.reel_id.in_(keys_of(reel_names))


CURRENT = current_tests()
EVERY_TEST = current_tests(counted_only=False)
TESTED_M = func.sum(case((CURRENT.c.outcome.in_(TESTED), CURRENT.c["count"] * CURRENT.c.gauge_length_m)))
BREAKS = func.sum(case((CURRENT.c.outcome == Outcome.BREAK, CURRENT.c["count"])))
"""Sums over `CURRENT`, which are NULL where there is nothing to add. The first is `Results.tested_m`."""
CHANGED = union_all(
    select(corrections.c.test_id),
    select(duplicate_tests.c.test_id),
    select(tests.c.id).where(
        tests.c.run_id.in_(select(corrected_ranges.c.run_id).where(corrected_ranges.c.counted))
    ),
)
"""The keys of the tests that may differ from what was recorded, except those of withdrawn runs."""

EXPORT_COLUMNS = (
    *("reel", "position_m", "gauge_length_m", "tested_at", "outcome", "stress_mpa"),
    *("load_rate_mpa_s", "unload_rate_mpa_s", "ramp_top_mpa", "reason"),
    *("test", "count", "mode", "unmeasured_break", "corrected"),
    *("rig", "lot", "fiber_type", "origin", "proof_stress_mpa", "proof_time_s", "proof_breaks_per_km"),
    *("glass_diameter_um", "peak_mpa", "rate_mpa_s", "hold_s", "temperature_c", "humidity_percent"),
    *("operator", "proof_unloading_s", "time_to_failure_s", *KIND_OF_TEST, "tags"),
)
RUN_COLUMNS = ("reel", "rig", *DETAILS, *CONDITIONS, *KIND_OF_TEST, "operator", "tags")
"""The export's columns that all tests of a range share. Most are fields of `Batch`."""


def run_columns(
    diameter_um: ColumnElement[Any], coating_share: ColumnElement[Any]
) -> dict[str, ColumnElement[Any]]:
    """SQL for `RUN_COLUMNS`, given a range's corrected diameter and coating share.

    The rig controls loads, so a corrected diameter also changes the peak stress and the rate.
    """
    narrower = func.coalesce(runs.c.glass_diameter_um / diameter_um, 1.0)
    scale = narrower * narrower * func.coalesce((1 - coating_share) / (1 - runs.c.coating_share), 1.0)
    return {
        "reel": reels.c.name,
        "rig": rigs.c.name,
        **{name: reels.c[name] for name in (*DETAILS, "tags")},
        "proof_breaks_per_km": BREAKS_PER_KM,
        **{name: runs.c[name] for name in (*CONDITIONS, *KIND_OF_TEST, "operator")},
        "glass_diameter_um": func.coalesce(diameter_um, runs.c.glass_diameter_um),
        **{name: type_coerce(runs.c[name] * scale, Double) for name in ("peak_mpa", "rate_mpa_s")},
    }


_EVERY_RANGE = (
    runs.outerjoin(corrected_ranges, corrected_ranges.c.run_id == runs.c.id)
    .join(reels, reels.c.id == func.coalesce(corrected_ranges.c.reel_id, runs.c.reel_id))
    .outerjoin(rigs, rigs.c.id == runs.c.rig_id)
)
COUNTED_RANGES = (
    select(
        runs.c.id.label("run_id"),
        reels.c.id.label("reel_id"),
        corrected_ranges.c.first,
        *(
            column.label(name)
            for name, column in run_columns(
                corrected_ranges.c.glass_diameter_um, corrected_ranges.c.coating_share
            ).items()
        ),
    )
    .select_from(_EVERY_RANGE)
    .where(~runs.c.staged, corrected_ranges.c.counted.is_not(False))
    .order_by(runs.c.id, corrected_ranges.c.first)
)
"""Each range of tests that counts, with `RUN_COLUMNS`. An uncorrected run is one range, with no `first`."""
