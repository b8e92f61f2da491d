"""Reels, runs and events as lists, for people to look through."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row, case, exists, func, select

from tester.messages import from_data
from tester.record.entries import Origin, Outcome
from tester.record.store.correcting.bulk_corrections import BulkKind, log_in_force
from tester.record.store.reading.current import COUNTED_RANGES, CURRENT, TESTED_M, on_reels, runs_of
from tester.record.store.reading.paging import Page
from tester.record.store.schema import (
    calibrations,
    corrected_ranges,
    events,
    intents,
    reel_changes,
    reels,
    rigs,
    runs,
    tests,
)
from tester.record.store.writing.adding import PARTS
from tester.record.store.writing.proof_logs import BREAKS_PER_KM, COUNTED_M
from tester.record.store.writing.reels import (
    DETAILS,
    IN_RANGE,
    IN_USE,
    REEL_EVENT,
    reel_names,
    without_case_or_spaces,
)


@dataclass(frozen=True)
class ReelChange:
    """One recorded change to a reel's details."""

    at: datetime
    who: str
    why: str
    old: dict[str, Any]
    new: dict[str, Any]


@dataclass(frozen=True)
class StoredReel:
    """A reel's details and totals, with corrections applied."""

    id: str
    name: str
    lot: str | None
    fiber_type: str | None
    proof_stress_mpa: float | None
    proof_time_s: float | None
    proof_breaks_per_km: float | None
    proof_unloading_s: float | None
    rigs: tuple[str, ...]
    origins: tuple[Origin, ...]
    tests: int
    passes: int
    breaks: int
    suspended: int
    void: int
    unmeasured_breaks: int
    corrected: int
    tested_m: float
    """Passes and breaks only."""
    weakest_break_mpa: float | None
    last_tested_at: datetime | None
    unfinished: bool
    """A length is under test, or was when its run ended."""
    changes: tuple[ReelChange, ...]
    tags: dict[str, str] = field(default_factory=dict)
    proof_counted_m: float | None = None
    """The length behind `proof_breaks_per_km`, where a proof tester's log gave that."""


@dataclass(frozen=True)
class StoredRun:
    """A run of a rig, or one batch of an import, with its settings."""

    id: str
    cursor: int
    rig: str | None
    reel: str
    origin: Origin
    started_at: datetime
    software_version: str
    calibration_id: str | None
    peak_mpa: float | None
    rate_mpa_s: float | None
    hold_s: float | None
    gauge_m: float | None
    glass_diameter_um: float | None
    coating_share: float | None
    settings: dict[str, Any]
    source: str | None
    """The file or population, for tests that came in bulk."""
    operator: str | None = None
    part_of: str | None = None
    """A change of operator, peak, rate or hold begins a new part, and this is the id of the first."""
    instruments: dict[str, str] | None = None
    """What each instrument said that it was, by its role."""


@dataclass(frozen=True)
class StoredEvent:
    """An event or alarm, and who acknowledged it."""

    id: str
    cursor: int
    rig: str
    reel: str | None
    after_test: int | None
    at: datetime
    kind: str
    message: str
    alarm: bool
    run_id: str | None = None
    who: str | None = None
    """The person who did it, such as taking over the rig or acknowledging an alarm."""
    acknowledged_by: str | None = None
    acknowledged_at: datetime | None = None
    data: dict[str, Any] | None = None


_NOT_EMPTIED = corrected_ranges.c.run_id.is_(None) | exists().where(IN_RANGE).correlate(corrected_ranges)


def list_reels(connection: Connection, names: Sequence[str] | None) -> list[StoredReel]:
    """The reels of these names, or with None all. Only their own tests are read."""
    named = [] if names is None else [reels.c.name.in_(names)]
    totals, changes = _totals_by_reel(connection, names), defaultdict(list)
    for row in connection.execute(select(reel_changes).order_by(reel_changes.c.id)):
        changes[row.reel_id].append(ReelChange(**_fields(ReelChange, row)))
    runs_by_reel = defaultdict(list)
    for run in connection.execute(COUNTED_RANGES.where(_NOT_EMPTIED, *named)):
        runs_by_reel[run.reel_id].append(run)
    under_test = set(connection.scalars(select(intents.c.reel_id)))
    query = select(reels, BREAKS_PER_KM.label("break_rate"), COUNTED_M.label("counted_m"))
    return [
        StoredReel(
            id=reel.uuid,
            name=reel.name,
            rigs=tuple(sorted({run.rig for run in runs_by_reel[reel.id] if run.rig})),
            origins=tuple(sorted({Origin(run.origin) for run in runs_by_reel[reel.id]})),
            tags=reel.tags or {},
            unfinished=reel.id in under_test,
            changes=tuple(changes[reel.id]),
            **{key: getattr(reel, key) for key in DETAILS} | {"proof_breaks_per_km": reel.break_rate},
            proof_counted_m=reel.counted_m,
            **totals.get(reel.id, _NO_TESTS),
        )
        for reel in connection.execute(query.where(IN_USE, *named).order_by(reels.c.id))
    ]


_COUNTED = {
    "passes": CURRENT.c.outcome == Outcome.PASS,
    "breaks": CURRENT.c.outcome == Outcome.BREAK,
    "suspended": CURRENT.c.outcome == Outcome.SUSPENDED,
    "void": CURRENT.c.outcome == Outcome.VOID,
    "unmeasured_breaks": CURRENT.c.unmeasured_break,
    "corrected": CURRENT.c.corrected,
}


_SUMS = ("tests", *_COUNTED)
_NO_TESTS: dict[str, Any] = {
    **dict.fromkeys(_SUMS, 0),
    "tested_m": 0.0,
    "weakest_break_mpa": None,
    "last_tested_at": None,
}


def _totals_by_reel(connection: Connection, names: Sequence[str] | None) -> dict[int, dict[str, Any]]:
    count = CURRENT.c["count"]
    query = select(
        CURRENT.c.reel_id,
        func.sum(count).label("tests"),
        *(func.sum(case((condition, count))).label(name) for name, condition in _COUNTED.items()),
        TESTED_M.label("tested_m"),
        func.min(case((_COUNTED["breaks"], CURRENT.c.stress_mpa))).label("weakest"),
        func.max(CURRENT.c.tested_at).label("last"),
    ).group_by(CURRENT.c.reel_id)
    if names is not None:
        query = query.where(on_reels(CURRENT, names))
    return {
        row.reel_id: {name: int(getattr(row, name) or 0) for name in _SUMS}
        | {"tested_m": float(row.tested_m or 0), "weakest_break_mpa": row.weakest, "last_tested_at": row.last}
        for row in connection.execute(query)
    }


def page_of_runs(connection: Connection, reel: str | None, with_tests: bool, page: Page) -> list[StoredRun]:
    """A page of runs. A run that corrections have divided is listed once for each reel and each reading."""
    corrected, scaled = ("gauge_m", "coating_share"), ("glass_diameter_um", "peak_mpa", "rate_mpa_s")
    query = COUNTED_RANGES.with_only_columns(
        *(column for column in runs.c if column.name not in (*corrected, *scaled)),
        *(COUNTED_RANGES.selected_columns[name] for name in ("reel", "rig", *scaled)),
        *(func.coalesce(corrected_ranges.c[name], runs.c[name]).label(name) for name in corrected),
        select(calibrations.c.uuid).where(calibrations.c.id == runs.c.calibration_id).label("calibration"),
    ).where(_NOT_EMPTIED)
    if reel is not None:
        query = query.where(reels.c.name == reel)
    if with_tests:
        query = query.where(exists().where(tests.c.run_id == runs.c.id).correlate(runs))
    found: list[StoredRun] = []
    for row in connection.execute(
        page.of(query.order_by(None), runs.c.id).order_by(corrected_ranges.c.first)
    ):
        given = {"id": row.uuid, "cursor": row.id, "origin": Origin(row.origin)}
        run = StoredRun(**_fields(StoredRun, row, calibration_id=row.calibration, **given))
        if found[-1:] != [run]:
            found.append(run)
    return found


def operators_of(connection: Connection, reel: str) -> list[str]:
    """The operators of the reel's tests, in the order of their first test."""
    query = select(runs.c.operator).where(
        runs.c.id.in_(select(CURRENT.c.run_id).where(on_reels(CURRENT, [reel])))
    )
    return list(dict.fromkeys(filter(None, connection.scalars(query.order_by(runs.c.id)))))


_ACKNOWLEDGEMENTS = events.alias("acknowledgements")
_FIRST_ACKNOWLEDGEMENT = {
    name: select(_ACKNOWLEDGEMENTS.c[column])
    .where(_ACKNOWLEDGEMENTS.c.about == events.c.uuid)
    .order_by(_ACKNOWLEDGEMENTS.c.id)
    .limit(1)
    .label(name)
    for name, column in (("acknowledged_by", "who"), ("acknowledged_at", "at"))
}
# An event goes wherever the test before it was moved.
_BESIDE = (corrected_ranges.c.run_id == events.c.run_id) & events.c.after_test.between(
    corrected_ranges.c.first, corrected_ranges.c.last
)
_EVENTS = select(
    *(column for column in events.c if column.name != "after_test"),
    (events.c.after_test + func.coalesce(corrected_ranges.c.number_shift, 0)).label("after_test"),
    reels.c.name.label("reel"),
    rigs.c.name.label("rig"),
    runs.c.uuid.label("run_uuid"),
    *_FIRST_ACKNOWLEDGEMENT.values(),
).select_from(
    events.join(rigs)
    .outerjoin(runs, runs.c.id == events.c.run_id)
    .outerjoin(corrected_ranges, _BESIDE)
    .outerjoin(reels, reels.c.id == func.coalesce(corrected_ranges.c.reel_id, runs.c.reel_id))
)


def page_of_events(
    connection: Connection,
    reel: str | None,
    alarms: bool,
    unacknowledged: bool,
    but: Sequence[str],
    kinds: Sequence[str],
    rig: str | None,
    page: Page,
) -> list[StoredEvent]:
    query = _EVENTS if reel is None else _EVENTS.where(reels.c.name == reel)
    if alarms:
        query = query.where(events.c.alarm, events.c.id.not_in(_answered(connection)))
    if kinds:
        query = query.where(events.c.kind.in_(kinds))
    if rig is not None:
        query = query.where(rigs.c.name == rig)
    if but:
        query = query.where(events.c.kind.not_in(but))
    if unacknowledged:
        query = query.where(_FIRST_ACKNOWLEDGEMENT["acknowledged_at"].is_(None))
    rows = connection.execute(page.of(query, events.c.id))
    return [_event(row) for row in rows]


def alarms_around(
    connection: Connection, of_runs: Sequence[StoredRun], period: tuple[datetime | None, datetime | None]
) -> list[StoredEvent]:
    """The alarms of these runs' reels and of all their parts, and their rigs' other alarms in the period."""
    wholes = {run.part_of or run.id for run in of_runs}
    names = list({run.reel for run in of_runs})
    parts = select(runs.c.id).where(runs.c.uuid.in_(wholes) | runs.c.part_of.in_(wholes)).correlate(None)
    chosen = [
        events.c.run_id.in_(parts),
        events.c.run_id.in_(runs_of(names)) & reels.c.name.in_(names),
    ]
    if period[0]:
        on_the_rigs = rigs.c.name.in_({run.rig for run in of_runs if run.rig})
        chosen.append(events.c.run_id.is_(None) & on_the_rigs & events.c.at.between(*period))
    query = _EVENTS.where(events.c.alarm, events.c.id.not_in(_answered(connection)))
    rows: dict[int, Any] = {row.id: row for each in chosen for row in connection.execute(query.where(each))}
    return [_event(rows[key]) for key in sorted(rows)]


def _answered(connection: Connection) -> list[int]:
    """The keys of the alarms about similar reel names, where a correction has left only one such name."""
    at_the_start = (events.c.kind == REEL_EVENT, events.c.alarm, events.c.after_test == 0)
    if not (
        raised := connection.execute(_EVENTS.add_columns(reels.c.uuid.label("on")).where(*at_the_start)).all()
    ):
        return []
    log = log_in_force(connection, BulkKind.RENAME, BulkKind.MERGE, BulkKind.MOVE)
    corrected = {reel for row in log for reel in row.effects["reels"]}
    alike = Counter(map(without_case_or_spaces, reel_names(connection) if corrected else ()))
    return [row.id for row in raised if row.on in corrected and alike[without_case_or_spaces(row.reel)] < 2]


def _event(row: Row[Any]) -> StoredEvent:
    data = dict(row.data or {})
    message = from_data(data.pop(PARTS)) if PARTS in data else row.message
    given = {
        "id": row.uuid,
        "cursor": row.id,
        "run_id": row.run_uuid,
        "message": message,
        "data": data or None,
    }
    return StoredEvent(**_fields(StoredEvent, row, **given))


def _fields(kind: Any, row: Row[Any], **given: Any) -> dict[str, Any]:
    """The fields of a dataclass: those not given come from the row's columns of the same names."""
    return {each.name: getattr(row, each.name) for each in fields(kind) if each.name not in given} | given
