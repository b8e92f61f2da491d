"""Records a rig's run: an intent before each pulse, and a result after it."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from typing import TYPE_CHECKING, Any
from uuid import uuid4

from sqlalchemy import Connection, bindparam, func, select, union_all

from tester.errors import CouldNotDo
from tester.record.entries import Event, Intent, Origin, PulseResult, ReelProgress
from tester.record.store import checksums
from tester.record.store.copying.restore_detector import note_test
from tester.record.store.opening.database import Database
from tester.record.store.reading.current import (
    BREAKS,
    COUNTED_RANGES,
    CURRENT,
    TESTED_M,
    keys_of,
    on_reels,
    runs_of,
)
from tester.record.store.schema import (
    Name,
    corrected_ranges,
    events,
    intents,
    microseconds,
    reels,
    runs,
    tests,
    traces,
)
from tester.record.store.writing.adding import add_event, add_row
from tester.record.store.writing.people import SHIFT
from tester.record.store.writing.reels import IN_RANGE, IN_USE, details_of, enrol_reel, reels_named
from tester.record.store.writing.rigs import calibration_key, enrol_rig
from tester.version import full_version

if TYPE_CHECKING:
    from tester.settings.recipe import Recipe, ReelSettings

_RECIPE_COLUMNS = ("peak_mpa", "rate_mpa_s", "hold_s", "gauge_m", "glass_diameter_um", "coating_share")
_PULSE = ("peak_mpa", "rate_mpa_s", "hold_s")
_INTENT_COLUMNS = tuple(column.name for column in fields(Intent) if column.name in intents.c)
_SECRET_KEYS = ("password", "token")
_PASSWORD_IN_URL = re.compile(r"(://[^:/@]*:).*(?=@)|(password=)[^&]*")

# Built once, as they run in every cycle. The last number takes one index seek a run, however many tests.
LAST_IN_RUN = select(func.max(tests.c.number)).where(tests.c.run_id == runs.c.id).scalar_subquery()
_LAST_IN_RANGE = select(func.max(tests.c.number)).where(IN_RANGE).scalar_subquery()
_LAST_NUMBERS = union_all(
    select(LAST_IN_RUN.label("number"))
    .select_from(runs)
    .where(runs.c.reel_id == bindparam("reel"), ~runs.c.staged),
    select(_LAST_IN_RANGE + corrected_ranges.c.number_shift).where(
        corrected_ranges.c.reel_id == bindparam("reel")
    ),
).subquery()
_LAST_NUMBER = select(func.max(_LAST_NUMBERS.c.number))
_BEFORE_A_LENGTH = select(
    select(intents.c.run_id).where(intents.c.reel_id == bindparam("reel")).scalar_subquery(),
    select(events.c.who)
    .where(events.c.id > bindparam("after"), events.c.kind == SHIFT, events.c.rig_id == bindparam("rig"))
    .order_by(events.c.id.desc())
    .limit(1)
    .scalar_subquery(),
    select(func.max(events.c.id)).scalar_subquery(),
)
_CLOSE_INTENT = (
    intents.delete().where(intents.c.reel_id == bindparam("reel")).returning(*intents.c[_INTENT_COLUMNS])
)
_ADD_TEST = tests.insert().returning(tests.c.id)


@dataclass(frozen=True)
class NewRun:
    """What the store needs to know to begin a run."""

    rig: str
    reel: str
    reel_settings: "ReelSettings"
    recipe: "Recipe"
    origin: Origin
    started_at: datetime
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The run's config. It is kept as JSON, without any password or token."""
    calibration_id: str | None = None
    operator: str | None = None
    instruments: Mapping[str, str] | None = None
    """What each instrument says that it is, with its serial number, by its role."""
    study: str | None = None
    """In a fatigue study, "dynamic" or "static"."""
    tags: Mapping[str, str] = field(default_factory=dict)
    """They are added to the reel's tags."""


@dataclass(frozen=True)
class _Part:
    """The row of `runs` that takes the tests, for as long as the operator and the pulse stay the same."""

    operator: str | None
    pulse: dict[str, float]
    """The settings named in `_PULSE`."""
    uuid: str = ""
    key: int = 0


class RunRecorder:
    """A `tester.record.entries.Recorder`. Any thread may call it, one call at a time.

    No other recorder ever adds to its runs, here or in a copy of the store. That keeps a test's id unique.
    """

    def __init__(self, database: Database, run: NewRun) -> None:
        self._database, self._run, self._reel = database, run, run.reel
        self._first_uuid: str | None = None
        with database.write(for_a_rig=True) as connection:
            self._rig_key = enrol_rig(connection, run.rig)
            details = details_of(run.reel_settings, run.tags)
            self._reel_key = enrol_reel(connection, run.reel, details, run.origin, run.started_at)
            self._part = self._add_part(
                connection, _Part(run.operator, self._pulse(run.recipe)), run.started_at
            )
            self._events_seen = connection.scalar(select(func.max(events.c.id))) or 0
            self._numbered_from = max(
                last_number(connection, each.id) for each in reels_named(connection, run.reel)
            )
        self._first_uuid = self._part.uuid

    def progress(self) -> ReelProgress:
        with self._database.read() as connection:
            return reel_progress(connection, self._reel)

    def intend(self, intent: Intent) -> None:
        part = self._part
        with self._database.write(for_a_rig=True) as connection:
            asked = {"reel": self._reel_key, "rig": self._rig_key, "after": self._events_seen}
            under_test, taken_over_by, last_event = connection.execute(_BEFORE_A_LENGTH, asked).one()
            if under_test:
                raise CouldNotDo(
                    f"Reel {self._reel!r} has a length under test already. "
                    "Stop any other run on it, then resume."
                )
            wanted = replace(part, operator=taken_over_by or part.operator, pulse=self._pulse(intent))
            if wanted != part:
                part = self._add_part(connection, wanted, intent.tested_at)
            length = {name: getattr(intent, name) for name in _INTENT_COLUMNS}
            connection.execute(intents.insert(), {"reel_id": self._reel_key, "run_id": part.key, **length})
        self._part, self._events_seen = part, last_event or 0

    def complete(self, result: PulseResult) -> int:
        with self._database.write(for_a_rig=True) as connection:
            intent = connection.execute(_CLOSE_INTENT, {"reel": self._reel_key}).first()
            if not intent:
                raise CouldNotDo(
                    f"Reel {self._reel!r} has no length under test. Stop any other run on it, then resume."
                )
            number = self._last_number(connection) + 1
            test = dict(zip(_INTENT_COLUMNS, intent, strict=True))
            test.update(vars(result.reading), run_id=self._part.key, number=number, count=1, mode=None)
            test.update(fiber_lost=bool(result.fiber_lost), zero_n=result.zero_n)
            as_held = test | {"run": self._part.uuid, "tested_at": microseconds(intent.tested_at)}
            (checksum,) = checksums.checksums_of_tests({name: (value,) for name, value in as_held.items()})
            key = connection.execute(_ADD_TEST, test | {"seal": checksum}).scalar_one()
            if result.trace is not None:
                trace = {"packed": result.trace, "seal": checksums.checksum_of_trace(checksum, result.trace)}
                connection.execute(traces.insert(), {"test_id": key, **trace})
            checksums.tally(connection, tests.name, self._part.key, 1)
        note_test(self._database, self._part.uuid, self._reel, number)
        return number

    def note(self, event: Event) -> None:
        with self._database.write(for_a_rig=True) as connection:
            place = {"rig_id": self._rig_key, "run_id": self._part.key}
            add_event(connection, event, after_test=self._last_number(connection), **place)

    def _pulse(self, setting: "Intent | Recipe") -> dict[str, float]:
        given = {name: getattr(setting, name) for name in _PULSE}
        return {
            name: getattr(self._run.recipe, name) if each is None else each for name, each in given.items()
        }

    def _last_number(self, connection: Connection) -> int:
        return max(self._numbered_from, last_number(connection, self._reel_key))

    def _add_part(self, connection: Connection, part: _Part, started_at: datetime) -> _Part:
        run, uuid = self._run, str(uuid4())
        settings = dict(run.settings)
        if "test" in settings:
            settings["test"] = {**settings["test"], **part.pulse}
        key = add_run(
            connection,
            settings,
            uuid=uuid,
            part_of=self._first_uuid,
            reel_id=self._reel_key,
            rig_id=self._rig_key,
            calibration_id=calibration_key(connection, run.calibration_id),
            origin=run.origin,
            started_at=started_at,
            operator=part.operator,
            instruments=dict(run.instruments or {}) or None,
            study=run.study,
            **{name: getattr(run.recipe, name) for name in _RECIPE_COLUMNS} | part.pulse,
        )
        return replace(part, uuid=uuid, key=key)


def add_run(connection: Connection, settings: Mapping[str, Any], **columns: Any) -> int:
    """Adds a row to `runs`, without any secret in its settings, and returns its key."""
    plain = _without_secrets(json.loads(json.dumps(dict(settings), default=str), parse_constant=str))
    return add_row(connection, runs, {"settings": plain, "software_version": full_version(), **columns})


def last_number(connection: Connection, reel_key: int) -> int:
    """The highest number of any test that was ever on the reel, so that no number is given twice."""
    return connection.scalar(_LAST_NUMBER, {"reel": reel_key}) or 0


def note(connection: Connection, rig: str, event: Event, reel: str | None) -> None:
    """Stores an event. If the reel has a run, the event goes with its latest run, after its last test."""
    place = {"rig_id": enrol_rig(connection, rig)}
    if reel is not None:
        on_it = COUNTED_RANGES.where(runs.c.id.in_(runs_of([reel])), reels.c.name == reel, IN_USE)
        on_it = on_it.add_columns(corrected_ranges.c.number_shift, corrected_ranges.c.last).order_by(None)
        latest = on_it.order_by(runs.c.id.desc(), corrected_ranges.c.first.desc()).limit(1)
        if run := connection.execute(latest).first():
            # An event's number is as first recorded, and must lie in the range that stands on this reel.
            number = last_number(connection, run.reel_id) - (run.number_shift or 0)
            place |= {"run_id": run.run_id, "after_test": min(number, run.last or number)}
    add_event(connection, event, **place)


_ON_THE_REEL = on_reels(CURRENT, [bindparam("reel", type_=Name)])
_TOTALS = select(func.sum(CURRENT.c["count"]), BREAKS, TESTED_M).where(_ON_THE_REEL)
_LATEST = (
    select(CURRENT)
    .where(_ON_THE_REEL, CURRENT.c.run_id.in_(select(runs.c.id).where(runs.c.digest.is_(None))))
    .order_by(CURRENT.c.number.desc(), CURRENT.c.id.desc())
    .limit(1)
)


def reel_progress(connection: Connection, reel: str) -> ReelProgress:
    """A reel's totals, and the last length that a rig may have loaded."""
    done, breaks, tested_m = connection.execute(_TOTALS, {"reel": reel}).one()
    unfinished = connection.execute(select(intents).where(intents.c.reel_id.in_(keys_of([reel])))).first()
    last = unfinished or connection.execute(_LATEST, {"reel": reel}).first()
    return ReelProgress(
        tests=int(done or 0),
        breaks=int(breaks or 0),
        tested_m=tested_m or 0.0,
        last=Intent(**{name: getattr(last, name) for name in _INTENT_COLUMNS}) if last else None,
        last_fiber_lost=getattr(last, "fiber_lost", False),
        unfinished=unfinished is not None,
    )


def _without_secrets(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_secrets(item) for key, item in value.items() if key not in _SECRET_KEYS}
    if isinstance(value, list):
        return [_without_secrets(item) for item in value]
    return _PASSWORD_IN_URL.sub(r"\1\2***", value) if isinstance(value, str) else value
