"""Tests that come many at a time: from a file, from a flaw population or from another store."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import uuid4

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import ColumnElement, Connection, Table, exists, select

from tester.errors import CouldNotDo
from tester.record.entries import Outcome, Reason
from tester.record.result_columns import Batch, Results
from tester.record.store import checksums
from tester.record.store.correcting.duplicate_imports import BESIDE, HOME, import_of
from tester.record.store.opening.database import Database, Steps
from tester.record.store.reading.current import CONDITIONS, KIND_OF_TEST
from tester.record.store.schema import (
    as_stored,
    corrected_ranges,
    reel_changes,
    reels,
    rigs,
    runs,
    storable,
    tallies,
    tests,
)
from tester.record.store.writing.adding import add_row
from tester.record.store.writing.recording import add_run, last_number
from tester.record.store.writing.reels import IN_USE, check_reel, details_of, enrol_reel, reels_named
from tester.record.store.writing.rigs import enrol_rig

_COPIED = ("count", "stress_mpa", "ramp_top_mpa", "load_rate_mpa_s", "gauge_length_m", "position_m")
ROWS_A_STEP = 10_000
"""About a tenth of a second's writing, for which a rig may have to wait."""
_ABANDONED_AFTER = timedelta(hours=6)
"""No import takes this long, so its process was killed."""
_WITHDRAWN = select(corrected_ranges.c.run_id).where(~corrected_ranges.c.counted)
_STANDING = select(runs.c.started_at).where(~runs.c.staged, runs.c.id.not_in(_WITHDRAWN))


def home_of(connection: Connection) -> str | None:
    """The uuid of the store's first rig, or else first run. It tells which store a row came from."""
    firsts = (connection.scalar(select(table.c.uuid).order_by(table.c.id).limit(1)) for table in (rigs, runs))
    return next(filter(None, firsts), None)


@dataclass
class _Run:
    """The run that one batch becomes."""

    batch: Batch
    reel: str
    rows: NDArray[np.intp]
    after: int = 0
    """The number of the reel's test before its first."""
    key: int = 0
    uuid: str = field(default_factory=lambda: str(uuid4()))
    made_its_reel: bool = False

    @property
    def details(self) -> dict[str, Any]:
        return details_of(self.batch, self.batch.tags)


class BulkLoad:
    """Adds many tests in steps, under staged runs that no reader sees. The last step shows them all."""

    def __init__(self, database: Database, source: str, digest: str, settings: Mapping[str, Any]) -> None:
        self._database, self._source, self._digest, self._settings = database, source, digest, settings
        self._began = datetime.now(UTC)
        self._steps = Steps(database)
        self._runs: list[_Run] = []
        self._reels: dict[str, int] = {}
        self._ends: dict[str, int] = {}
        """The last number on each of the reels that were there before."""

    def add(self, results: Results, more: Mapping[str, NDArray[Any]]) -> bool:
        self._discard(runs.c.started_at < self._began - _ABANDONED_AFTER)
        with self._database.read() as connection:
            if self._is_repeated(connection):
                return False
            self._plan(connection, results)
        shown = False
        try:
            for run in self._runs:
                self._stage(run, results, more)
            shown = self._show()
        finally:
            if not shown:
                with suppress(CouldNotDo):  # They stay unseen, and a later import discards them.
                    self._discard(self._ours)
        return shown

    @property
    def _ours(self) -> ColumnElement[bool]:
        return (runs.c.digest == self._digest) & (runs.c.started_at == self._began)

    def _is_repeated(self, connection: Connection) -> bool:
        alike = connection.execute(_STANDING.where(runs.c.digest == self._digest).distinct())
        return any(import_of(run) not in self._settings.get(BESIDE, ()) for run in alike)

    def _plan(self, connection: Connection, results: Results) -> None:
        order = np.argsort(results.batch, kind="stable")
        ends = np.cumsum(np.bincount(results.batch, minlength=len(results.batches)))
        for batch, rows in zip(results.batches, np.split(order, ends[:-1]), strict=False):
            if len(rows):
                self._runs.append(run := _Run(batch, as_stored(batch.reel or self._source), rows))
                if known := check_reel(connection, run.reel, run.details, batch.origin):
                    self._reels[run.reel] = known.id
        self._settings = {**self._settings, HOME: home_of(connection)}
        self._ends = self._last_numbers(connection)
        numbered = Counter(self._ends)
        for run in self._runs:
            run.after = numbered[run.reel]
            numbered[run.reel] += len(run.rows)

    def _last_numbers(self, connection: Connection) -> dict[str, int]:
        known = set(
            connection.scalars(
                select(reels.c.name).where(reels.c.name.in_({run.reel for run in self._runs}), IN_USE)
            )
        )
        return {
            name: max(last_number(connection, each.id) for each in reels_named(connection, name))
            for name in known
        }

    def _stage(self, run: _Run, results: Results, more: Mapping[str, NDArray[Any]]) -> None:
        in_file = self._database.path is not None
        for start in range(0, len(run.rows), ROWS_A_STEP):
            block = run.rows[start : start + ROWS_A_STEP]
            columns = _columns(results, more, block) | {
                "number": run.after + 1 + start + np.arange(len(block))
            }
            cells = {name: _cells(values, nan_is_null=in_file) for name, values in columns.items()}
            cells["seal"] = _checksums(run.uuid, columns)
            with self._steps.write() as connection:
                run.key = run.key or self._add_run(connection, run)
                cells["run_id"] = [run.key] * len(block)
                insert_rows(connection, tests, list(cells), zip(*cells.values(), strict=True))
                checksums.tally(connection, tests.name, run.key, len(block))

    def _add_run(self, connection: Connection, run: _Run) -> int:
        """A new reel stays unseen for as long as its runs are staged."""
        batch, run.made_its_reel = run.batch, run.reel not in self._reels
        if run.made_its_reel:
            self._reels[run.reel] = add_row(connection, reels, {"name": run.reel, **run.details})
        return add_run(
            connection,
            self._settings,
            uuid=run.uuid,
            reel_id=self._reels[run.reel],
            rig_id=enrol_rig(connection, batch.rig) if batch.rig else None,
            staged=True,
            started_at=self._began,
            source=self._source,
            digest=self._digest,
            **{name: getattr(batch, name) for name in (*CONDITIONS, *KIND_OF_TEST)},
        )

    def _show(self) -> bool:
        with self._database.write() as connection:
            if self._is_repeated(connection):
                return False
            if changed := self._last_numbers(connection).items() ^ self._ends.items():
                raise CouldNotDo(
                    f"Reel {min(changed)[0]!r} changed meanwhile, so nothing was added. Try again."
                )
            if connection.execute(runs.update().where(self._ours).values(staged=False)).rowcount != len(
                self._runs
            ):
                raise CouldNotDo("Adding the tests took so long that it was given up. Try again.")
            for run in self._runs:
                if not run.made_its_reel:
                    enrol_reel(connection, run.reel, run.details, run.batch.origin, self._began)
        return True

    def _discard(self, which: ColumnElement[bool]) -> None:
        with self._database.read() as connection:
            staged = connection.execute(select(runs.c.id, runs.c.reel_id).where(runs.c.staged, which)).all()
        for key, reel in staged:
            some = select(tests.c.id).where(tests.c.run_id == key).limit(ROWS_A_STEP)
            deleted = ROWS_A_STEP
            while deleted == ROWS_A_STEP:
                with self._steps.write() as connection:
                    deleted = connection.execute(tests.delete().where(tests.c.id.in_(some))).rowcount
                    checksums.tally(connection, tests.name, key, -deleted)
                    if deleted < ROWS_A_STEP:
                        _delete_run(connection, key, reel)


def _delete_run(connection: Connection, key: int, reel: int) -> None:
    """Deletes a staged run, and its reel if nothing else refers to that."""
    connection.execute(tallies.delete().where(tallies.c.kind == tests.name, tallies.c.owner == key))
    connection.execute(corrected_ranges.delete().where(corrected_ranges.c.run_id == key))
    connection.execute(runs.delete().where(runs.c.id == key))
    unknown = (~exists().where(table.c.reel_id == reel) for table in (runs, corrected_ranges, reel_changes))
    connection.execute(reels.delete().where(reels.c.id == reel, *unknown))


def insert_rows(
    connection: Connection, table: Table, names: Sequence[str], rows: Iterable[Sequence[Any]]
) -> None:
    """Inserts rows the driver's fastest way. Values are as the database holds them, and are not converted."""
    driver: Any = connection.connection.driver_connection
    target = f"{table.name} ({', '.join(names)})"
    if connection.dialect.name == "sqlite":
        driver.executemany(f"INSERT INTO {target} VALUES ({', '.join('?' * len(names))})", rows)
        return
    with driver.cursor() as cursor, cursor.copy(f"COPY {target} FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)


def _columns(results: Results, more: Mapping[str, NDArray[Any]], rows: NDArray[np.intp]) -> dict[str, Any]:
    columns = {name: getattr(results, name)[rows] for name in _COPIED}
    columns |= {name: values[rows] for name, values in more.items()}
    outcome = np.array([outcome.value for outcome in Outcome], object)[results.outcome[rows]]
    unmeasured = results.unmeasured_break[rows]
    reason = np.array(columns.get("reason", [None] * len(rows)), object)
    reason[unmeasured] = Reason.UNMEASURED_BREAK.value
    parted = (outcome == Outcome.BREAK.value) | unmeasured | (reason == Reason.GRIP_BREAK.value)
    modes = np.array([*map(storable, results.mode_names), None], object)
    return columns | {
        "outcome": outcome,
        "reason": reason,
        "mode": modes[results.mode[rows]],
        "fiber_lost": parted.astype(np.int8),
    }


def _checksums(run_uuid: str, columns: Mapping[str, NDArray[Any]]) -> list[int]:
    size = len(columns["number"])
    as_held = {name: columns.get(name, np.full(size, np.nan)) for name in checksums.TEST_COLUMNS}
    if (instants := as_held["tested_at"]).dtype.kind == "M":
        as_held["tested_at"] = np.where(
            np.isnat(instants), np.nan, instants.astype("M8[us]").astype(np.int64)
        )
    return checksums.checksums_of_tests({"run": [run_uuid] * size, **as_held})


def _cells(values: NDArray[Any], *, nan_is_null: bool) -> list[Any]:
    """Plain Python values. SQLite stores NaN as NULL, and its driver is much slower to take None."""
    missing = np.isnan(values) if values.dtype.kind in ("M" if nan_is_null else "Mf") else None
    if values.dtype.kind == "M":
        values = values.astype("datetime64[us]").astype(np.int64)
    if missing is not None and missing.any():
        values = values.astype(object)
        values[missing] = None
    if nan_is_null and values.dtype.kind == "O":
        return [math.nan if value is None else value for value in values.tolist()]
    cells: list[Any] = values.tolist()
    return cells
