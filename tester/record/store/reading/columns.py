"""Reads millions of tests into arrays.

Each cell costs time in Python. So one pass over all tests fetches as few cells as it can, and assumes that
each test is a plain pass. The few others are then fetched from `current`, which alone applies corrections.
"""

from collections.abc import Sequence
from dataclasses import fields
from itertools import chain
from operator import ge, lt
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, Row, and_, bindparam, case, func, or_, select

from tester.progress import stage
from tester.record.entries import Origin, Outcome
from tester.record.result_columns import OUTCOME_CODES, Batch, Period, Results
from tester.record.store.opening.database import plain_rows
from tester.record.store.reading.current import (
    CHANGED,
    COUNTED_RANGES,
    Cursor,
    current_tests,
    cursor_now,
    on_reels,
    runs_of,
)
from tester.record.store.schema import reels, runs, tests
from tester.record.store.writing.proof_logs import COUNTED_BY_LOT, COUNTED_M, later_screens
from tester.record.store.writing.reels import require_reels
from tester.record.tags import sorted_tags

_MEASURES = ("stress_mpa", "ramp_top_mpa", "load_rate_mpa_s", "gauge_length_m", "position_m")
_FETCHED = ("number", *_MEASURES)
_ROWS_A_BLOCK = 10_000
_ROWS_IN_THE_CACHE = 500
"""This few rows stay in the processor's cache between the driver and NumPy."""
_PLAIN_PASS = and_(tests.c.outcome == Outcome.PASS, tests.c["count"] == 1, tests.c.mode.is_(None))
_CLIMATE = [
    select(column)
    .where(tests.c.run_id == runs.c.id)
    .order_by(tests.c.number.desc())
    .limit(1)
    .label(column.name)
    for column in tests.c["temperature_c", "humidity_percent"]
]
"""The temperature and humidity at a run's last test."""
_PROOF_TEST = (COUNTED_M.label("proof_counted_m"), COUNTED_BY_LOT.label("proof_counted_by_lot"))
_NOT_COUNTED = -1
"""The batch index of a test that does not count."""


def load_results(
    connection: Connection,
    reel_names: Sequence[str],
    as_of: Cursor | None,
    extras: Sequence[str] = (),
    period: Period = (None, None),
) -> Results:
    """The tests of these reels, or of all, as arrays. See `Store.results`."""
    require_reels(connection, reel_names)
    as_of = as_of or cursor_now(connection)
    query = COUNTED_RANGES.add_columns(*_CLIMATE, *_PROOF_TEST).where(
        select(tests.c.id).where(tests.c.run_id == runs.c.id).exists()
    )
    if reel_names:
        query = query.where(runs.c.id.in_(runs_of(reel_names)), reels.c.name.in_(reel_names))
    # Like runs share a batch, so a reel that was resumed reads as one that was not.
    batches: dict[Batch, int] = {}
    batch_of = {
        (part.run_id, part.first): batches.setdefault(_batch(part), len(batches))
        for part in connection.execute(query)
    }
    chosen = [tests.c.id <= as_of.test]
    if reel_names:
        chosen.append(tests.c.run_id.in_({run for run, _ in batch_of}))
    chosen += [meets(tests.c.tested_at, at) for meets, at in zip((ge, lt), period, strict=True) if at]
    count = select(func.count()).select_from(tests).where(*chosen)
    most = connection.execute(count).scalar_one() if reel_names else as_of.test
    keys, plain, columns = _as_passes(connection, chosen, most, batch_of)
    changed = np.fromiter(connection.scalars(CHANGED), np.int64)
    others = np.flatnonzero(~plain | np.isin(keys, changed))
    columns["batch"][others] = _NOT_COUNTED
    mode_names = _fill_in(connection, as_of, keys, others, batch_of, columns)
    more = _extras(connection, as_of, reel_names, keys, extras) if extras else {}
    results = Results(tuple(batches), mode_names, **columns, screens=later_screens(connection), extras=more)
    counted = results.batch != _NOT_COUNTED
    return results if counted.all() else results.select(counted)


def _extras(
    connection: Connection,
    as_of: Cursor,
    reel_names: Sequence[str],
    keys: NDArray[np.int64],
    names: Sequence[str],
) -> dict[str, NDArray[np.float64]]:
    current, values = current_tests(as_of), np.full((len(keys), len(names)), np.nan)
    query = select(*current.c["id", *names]).where(or_(*(current.c[name].is_not(None) for name in names)))
    query = query.where(on_reels(current, reel_names)) if reel_names else query
    for fetched in plain_rows(connection, query, _ROWS_A_BLOCK):
        block = np.array(fetched, np.float64)
        block = block[np.isin(block[:, 0], keys)]
        values[np.searchsorted(keys, block[:, 0])] = block[:, 1:]
    return dict(zip(names, values.T, strict=True))


def _batch(part: Row[Any]) -> Batch:
    known = {field.name: value for field in fields(Batch) if (value := getattr(part, field.name)) is not None}
    known.update(origin=Origin(part.origin), tags=sorted_tags(part.tags))
    return Batch(**known)


def _as_passes(
    connection: Connection, chosen: Sequence[Any], most: int, batch_of: dict[tuple[int, int | None], int]
) -> tuple[NDArray[np.int64], NDArray[np.bool_], dict[str, Any]]:
    """The keys of at most `most` tests, which of them are plain passes, and their columns."""
    run_negated_unless_plain = case((_PLAIN_PASS, tests.c.run_id), else_=-tests.c.run_id)
    query = select(tests.c.id, run_negated_unless_plain, *tests.c[_FETCHED]).where(*chosen)
    arrays: list[Any] = [np.empty(most, np.int64), np.empty(most, np.int32), np.empty(most, np.int64)]
    arrays += [np.empty(most) for _ in _MEASURES]
    size = 0
    with stage("Reading the tests", most) as reading:
        for fetched in plain_rows(connection, query.order_by(tests.c.id), _ROWS_IN_THE_CACHE):
            block = np.fromiter(chain.from_iterable(fetched), np.float64).reshape(len(fetched), -1)
            rows = slice(size, size := size + len(block))
            for array, cells in zip(arrays, block.T, strict=True):
                array[rows] = cells
            reading.done = size
    keys, signed_runs, *measures = (array[:size] for array in arrays)
    batch_of_run = np.full((connection.scalar(select(func.max(runs.c.id))) or 0) + 1, _NOT_COUNTED, np.int32)
    for (run, first), batch in batch_of.items():
        if first is None:
            batch_of_run[run] = batch
    columns = dict(zip(_FETCHED, measures, strict=True)) | {
        "batch": batch_of_run[np.abs(signed_runs)],
        "outcome": np.full(size, OUTCOME_CODES[Outcome.PASS], np.int8),
        "count": np.ones(size, np.int64),
        "mode": np.full(size, -1, np.int16),
        "unmeasured_break": np.zeros(size, np.bool_),
    }
    return keys, signed_runs > 0, columns


def _fill_in(
    connection: Connection,
    as_of: Cursor,
    keys: NDArray[np.int64],
    places: NDArray[np.intp],
    batch_of: dict[tuple[int, int | None], int],
    columns: dict[str, Any],
) -> tuple[str, ...]:
    """Puts the tests at `places` into `columns` as they stand, if they count. Returns the modes' names."""
    current = current_tests(as_of)
    names = ("count", "unmeasured_break", *_FETCHED)
    query = select(*current.c["id", "run_id", "range_first", "outcome", "mode", *names])
    query = query.where(current.c.id.in_(bindparam("keys", expanding=True))).order_by(current.c.id)
    modes: dict[str, int] = {}
    for start in range(0, len(places), _ROWS_A_BLOCK):
        rows = connection.execute(query, {"keys": keys[places[start : start + _ROWS_A_BLOCK]].tolist()})
        if not (wanted := [row for row in rows if row[1:3] in batch_of]):
            continue
        found, run_keys, firsts, outcomes, labels, *others = zip(*wanted, strict=True)
        at = np.searchsorted(keys, found)
        columns["batch"][at] = [batch_of[part] for part in zip(run_keys, firsts, strict=True)]
        columns["outcome"][at] = [OUTCOME_CODES[outcome] for outcome in outcomes]
        columns["mode"][at] = [modes.setdefault(label, len(modes)) if label else -1 for label in labels]
        for name, values in zip(names, others, strict=True):
            columns[name][at] = np.array(values, columns[name].dtype)
    return tuple(modes)
