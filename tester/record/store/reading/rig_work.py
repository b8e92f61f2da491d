"""What the rigs did themselves, as plain data: their runs, and each run's tests and events."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from sqlalchemy import Select, Subquery, func, select

from tester.record.entries import Outcome
from tester.record.store.reading.current import CURRENT, Cursor, current_tests, on_reels, runs_of
from tester.record.store.schema import calibrations, events, reels, rigs, runs, tests
from tester.record.store.store import Store

_STARTED_WITH = "Started with "
"""How the first event of a run begins, in every release."""


@dataclass(frozen=True)
class RigRun:
    """A run, or a part of one, with the settings that the rig was given."""

    id: int
    uuid: str
    part_of: str | None
    rig: str
    reel: str
    origin: str
    peak_mpa: float
    rate_mpa_s: float
    hold_s: float
    gauge_m: float
    glass_diameter_um: float
    coating_share: float
    settings: dict[str, Any]
    zero_n: float | None
    """The zero of its calibration."""


class RigTest(NamedTuple):
    """A test with its corrections applied."""

    id: int
    run_id: int
    number: int
    tested_at: datetime
    outcome: str
    reason: str | None
    stress_mpa: float | None
    load_rate_mpa_s: float | None
    zero_n: float | None
    corrected_diameter_um: float | None
    corrected_coating_share: float | None


def rig_runs(store: Store, rig: str | None = None, *, reel: str | None = None) -> list[RigRun]:
    """The runs that rigs made, the latest first. `reel` chooses those that may have tests on it."""
    columns = {**runs.c, "rig": rigs.c.name, "reel": reels.c.name, "zero_n": calibrations.c.zero_n}
    query = select(*(columns[each.name] for each in fields(RigRun))).select_from(
        runs.join(reels).join(rigs).outerjoin(calibrations, calibrations.c.id == runs.c.calibration_id)
    )
    if rig:
        query = query.where(rigs.c.name == rig)
    if reel:
        query = query.where(runs.c.id.in_(runs_of([reel])))
    return [
        RigRun(*row) for row in _rows(store, query.where(runs.c.digest.is_(None)).order_by(runs.c.id.desc()))
    ]


def last_tests(store: Store, run: RigRun, as_of: Cursor, limit: int) -> list[RigTest]:
    """A run's last tests, the latest first."""
    current = current_tests(as_of)
    query = _rig_tests(current).where(current.c.run_id == run.id).order_by(current.c.recorded_number.desc())
    return [RigTest(*row) for row in _rows(store, query.limit(limit))]


def tests_on(store: Store, reel: str) -> list[RigTest]:
    query = _rig_tests(CURRENT).where(on_reels(CURRENT, [reel])).order_by(CURRENT.c.id)
    return [RigTest(*row) for row in _rows(store, query)]


def as_recorded(
    store: Store, run: RigRun, as_of: Cursor, span: timedelta
) -> tuple[Sequence[tuple[datetime, str, float | None]], Sequence[tuple[datetime, str, bool]]]:
    """A run's tests and events with no correction applied, from `span` before its last test.

    A test is its time, outcome and ramp top in MPa. An event is its time, kind and alarm flag.
    """
    tested = select(tests.c.tested_at, tests.c.outcome, tests.c.ramp_top_mpa)
    tested = tested.where(tests.c.run_id == run.id, tests.c.id <= as_of.test)
    noted = select(events.c.at, events.c.kind, events.c.alarm)
    noted = noted.where(events.c.run_id == run.id, events.c.id <= as_of.event).order_by(events.c.id)
    for last in _rows(store, tested.order_by(tests.c.number.desc()).limit(1)):
        since = last.tested_at - span
        tested, noted = tested.where(tests.c.tested_at > since), noted.where(events.c.at > since)
    return _rows(store, tested), _rows(store, noted)


def ranges_on(store: Store, reel_names: Sequence[str]) -> dict[str, Any]:
    """The least and the most of the tests' times and climates, under keys such as `least_temperature_c`."""
    ends = [
        end(CURRENT.c[column]).label(f"{label}_{column}")
        for column in ("tested_at", "temperature_c", "humidity_percent")
        for label, end in (("least", func.min), ("most", func.max))
    ]
    return dict(_rows(store, select(*ends).where(on_reels(CURRENT, reel_names)))[0]._asdict())


def reasons_on(store: Store, reel_names: Sequence[str]) -> list[tuple[str, int]]:
    """Why tests were void or suspended, and how many. The commonest reason comes first."""
    invalid = CURRENT.c.outcome.in_((Outcome.VOID, Outcome.SUSPENDED)) & CURRENT.c.reason.is_not(None)
    query = select(CURRENT.c.reason).where(invalid, on_reels(CURRENT, reel_names))
    return Counter(row.reason for row in _rows(store, query)).most_common()


def numbers_on(store: Store, reel: str) -> dict[str, tuple[int, int, int]]:
    """By the id of each run: the first and the last number of its tests on the reel, and how many count.

    Fatigue studies are left out.
    """
    number = CURRENT.c.number
    query = select(runs.c.uuid, func.min(number), func.max(number), func.sum(CURRENT.c["count"]))
    query = query.join_from(CURRENT, runs, runs.c.id == CURRENT.c.run_id).group_by(runs.c.uuid)
    rows = _rows(store, query.where(on_reels(CURRENT, [reel]), runs.c.study.is_(None)))
    return {run: (first, last, int(count)) for run, first, last, count in rows}


def started_with(store: Store, run_ids: Sequence[str]) -> dict[str, str]:
    """By the id of each run: its instruments' models, serial numbers and firmware, as they said."""
    query = select(runs.c.uuid, events.c.message).join_from(events, runs, runs.c.id == events.c.run_id)
    query = query.where(runs.c.uuid.in_(run_ids), events.c.message.startswith(_STARTED_WITH))
    return {run: said.removeprefix(_STARTED_WITH).rstrip(".") for run, said in _rows(store, query)}


def last_tested_at(store: Store, run_key: int) -> datetime | None:
    """The time of the run's last test that counts."""
    at: datetime | None = _rows(
        store, select(func.max(CURRENT.c.tested_at)).where(CURRENT.c.run_id == run_key)
    )[0][0]
    return at


def _rig_tests(current: Subquery) -> Select[Any]:
    return select(*current.c[RigTest._fields])


def _rows(store: Store, query: Any) -> Sequence[Any]:
    with store.connection() as connection:
        return connection.execute(query).all()
