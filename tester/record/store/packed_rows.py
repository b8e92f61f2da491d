"""Scans a range of the tests into rows of doubles. It is also a program, so it imports nothing of ours.

SQLite calls `struct` to pack each row into its place, which takes about half as long as handing rows to
Python. An Arrow driver is no option: it brings a second copy of SQLite, and two copies in one process drop
each other's locks.
"""

import json
import sqlite3
import struct
import sys
from contextlib import closing
from functools import partial

ROWS_A_BLOCK = 16_384
BYTES_A_CELL = 8


def packer_name(width: int) -> str:
    """Of the SQL function that takes a row's offset in its block, and then its cells."""
    return f"pack_{width}"


def add_packer(connection: sqlite3.Connection, width: int) -> bytearray:
    """Returns the block that it fills."""
    block = bytearray(ROWS_A_BLOCK * width * BYTES_A_CELL)
    pack = partial(struct.Struct(f"{width}d").pack_into, memoryview(block))
    connection.create_function(packer_name(width), 1 + width, pack)
    return block


def fill(connection: sqlite3.Connection, block: bytearray, sql: str, first_id: int) -> None:
    """A row that `sql` leaves out is all zeros."""
    block[:] = bytes(len(block))
    connection.execute(sql, (first_id,)).fetchall()


def heading(first_id: int) -> bytes:
    """Sent before each block, so that nothing else on the pipe can pass for one."""
    return b"block %d\n" % first_id


def _serve() -> None:
    uri, last_test, width, sql, first_ids = json.load(sys.stdin)
    with closing(sqlite3.connect(uri, uri=True)) as connection:
        if not connection.execute("SELECT 1 FROM tests WHERE id = ? AND seal = ?", last_test).fetchall():
            sys.exit("This is not the history that the parent sees.")
        block = add_packer(connection, width)
        for first_id in first_ids:
            fill(connection, block, sql, first_id)
            sys.stdout.buffer.writelines([heading(first_id), block])
            sys.stdout.buffer.flush()


if __name__ == "__main__":
    _serve()
