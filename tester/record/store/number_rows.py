"""Columns of numbers from `tests`, a block at a time and in the order of their ids. NULL becomes NaN."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import ColumnElement, Connection, and_, case, func, literal_column, select

from tester.record.store.packed_rows import BYTES_A_CELL, ROWS_A_BLOCK, packer_name
from tester.record.store.schema import tests
from tester.record.store.shared_scan import shared_scan

Block = tuple[NDArray[np.int64], NDArray[np.float64]]
"""The ids, and a row of the columns for each."""

_NULL = -np.inf
_NULL_IN_SQL = "-9e999"


def fetched(
    connection: Connection, columns: Sequence[ColumnElement[Any]], chosen: Sequence[ColumnElement[bool]]
) -> Iterator[Block]:
    """Straight from the driver's cursor."""
    query = select(tests.c.id, *columns).where(*chosen).order_by(tests.c.id)
    driver: Any = connection.connection.driver_connection
    in_file = connection.dialect.name == "sqlite"
    with closing(driver.cursor() if in_file else driver.cursor("results", binary=True)) as cursor:
        cursor.execute(_sql(connection, query))
        while True:
            rows = islice(cursor, ROWS_A_BLOCK) if in_file else cursor.fetchmany(ROWS_A_BLOCK)
            block = np.fromiter(chain.from_iterable(rows), np.float64).reshape(-1, 1 + len(columns))
            if not len(block):
                return
            yield block[:, 0].astype(np.int64), block[:, 1:]


def scanned(
    connection: Connection, columns: Sequence[ColumnElement[Any]], chosen: Sequence[ColumnElement[bool]]
) -> Iterator[Block]:
    """For most of an SQLite file's tests. The first column is never NULL or zero.

    A block may overwrite the last.
    """
    width = len(columns)
    cells = [
        func.ifnull(each, literal_column(_NULL_IN_SQL)) if place else each
        for place, each in enumerate(columns)
    ]
    offset = (tests.c.id - literal_column("?1")) * (width * BYTES_A_CELL)
    within = tests.c.id.between(literal_column("?1"), literal_column(f"?1 + {ROWS_A_BLOCK - 1}"))
    packed_row = getattr(func, packer_name(width))(offset, *cells)
    # It gives NULL, so no row comes back. A row that is not chosen must not reach it.
    query = select(tests.c.id).where(within, case((and_(*chosen), packed_row)))
    sql = _sql(connection, query).replace("FROM tests", "FROM tests NOT INDEXED", 1)
    firsts = range(0, (connection.scalar(select(func.max(tests.c.id))) or 0) + 1, ROWS_A_BLOCK)
    for first, packed in zip(firsts, shared_scan(connection, width, sql, firsts), strict=True):
        block = np.frombuffer(packed).reshape(-1, width)
        filled = np.flatnonzero(block[:, 0])
        block = block if len(filled) == len(block) else block[filled]
        yield first + filled, np.where(missing, np.nan, block) if (missing := block == _NULL).any() else block


def _sql(connection: Connection, query: Any) -> str:
    return str(query.compile(connection, compile_kwargs={"literal_binds": True}))
