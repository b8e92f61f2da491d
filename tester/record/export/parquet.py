"""Parquet: typed columns, and each pulse's trace beside its test."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from sqlalchemy import func, select

from tester.errors import CouldNotDo
from tester.messages import Input, Remedy
from tester.record.export.blocks import SCHEMA, Export, ExportBlock
from tester.record.store.schema import (
    OF_THE_READING,
    calibrations,
    corrected_ranges,
    corrections,
    runs,
    tests,
    traces,
)
from tester.record.store.writing.reels import IN_RANGE
from tester.record.trace import unpack

_TRACE_TYPES = {
    "trace_load_n": pa.list_(pa.float32()),
    "trace_load_rate_hz": pa.float64(),
    "trace_slide_m": pa.list_(pa.float32()),
    "trace_slide_rate_hz": pa.float64(),
    "coating_share": pa.float64(),
    "trace_omitted_at": pa.int64(),
    "trace_omitted_s": pa.float64(),
}
_TESTS_A_GROUP, _TRACED_TESTS_A_GROUP = 50_000, 1000


def write_parquet(export: Export, path: Path, *, traces: bool) -> None:
    """Writes the tests with typed columns, and with their calibrated traces if `traces` is set."""
    traced = traces and _has_traces(export)
    schema = pa.unify_schemas([SCHEMA, pa.schema(_TRACE_TYPES)]) if traced else SCHEMA
    with pq.ParquetWriter(path, schema, compression="zstd") as writer:
        for block in export.blocks(_TRACED_TESTS_A_GROUP if traced else _TESTS_A_GROUP):
            columns = dict(zip(SCHEMA.names, block.tests.columns, strict=True))
            columns |= _trace_columns(export, block) if traced else {}
            writer.write_table(pa.table(columns, schema=schema))


def _has_traces(export: Export) -> bool:
    with export.store.connection() as connection:
        return connection.scalar(select(traces.c.test_id).limit(1)) is not None


def _trace_columns(export: Export, block: ExportBlock) -> dict[str, Any]:
    """Load is zeroed and calibrated as for the test's current reading."""
    keys, reels, numbers = (
        each.to_pylist() for each in (block.keys, block.tests["reel"], block.tests["test"])
    )
    reread_gain = (
        select(calibrations.c.gain)
        .join_from(calibrations, corrections)
        .where(corrections.c.test_id == tests.c.id, corrections.c.id <= export.as_of.correction)
        .where(corrections.c.kind.in_(OF_THE_READING))
        .order_by(corrections.c.id.desc())
        .limit(1)
        .correlate(tests)
        .scalar_subquery()
    )
    query = (
        select(
            traces,
            tests.c.zero_n,
            func.coalesce(corrected_ranges.c.coating_share, runs.c.coating_share).label("coating_share"),
            calibrations.c.gain,
            reread_gain.label("new_gain"),
        )
        .select_from(
            traces.join(tests).join(runs).outerjoin(calibrations).outerjoin(corrected_ranges, IN_RANGE)
        )
        .where(traces.c.test_id.in_(keys))
    )
    with export.store.connection() as connection:
        found = {row.test_id: row for row in connection.execute(query)}
    cells = []
    for key, reel, number in zip(keys, reels, numbers, strict=True):
        try:
            cells.append(_trace_cells(found[key]) if key in found else (None,) * len(_TRACE_TYPES))
        except ValueError as error:
            raise CouldNotDo(
                f"Test {number} of reel {reel!r} has {error}. ",
                Remedy("Check the store", "verify"),
                ", or ",
                Remedy("leave the traces out", None, (Input("no-traces"),)),
                ".",
            ) from None
    return dict(zip(_TRACE_TYPES, zip(*cells, strict=True), strict=True))


def _trace_cells(row: Any) -> tuple[Any, ...]:
    trace = unpack(row.packed)
    load_n = (row.new_gain or row.gain or 1.0) * (trace.load_n - (row.zero_n or 0.0))
    slide = (trace.position_m.astype(np.float32), trace.rate_hz / trace.position_stride)
    omitted = (trace.omitted_at, trace.omitted / trace.rate_hz) if trace.omitted else (None, None)
    return (load_n.astype(np.float32), trace.rate_hz, *slide, row.coating_share, *omitted)
