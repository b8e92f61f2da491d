"""Shares the scan of a large store among processes. Threads would only queue for the interpreter.

Each reads in a transaction of its own. If that shows our last test, it is as good as ours, since a test that
counts is never changed or deleted.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from io import BufferedIOBase, BytesIO
from itertools import cycle
from subprocess import DEVNULL, PIPE
from typing import Any

from sqlalchemy import Connection

from tester.record.store import packed_rows

_LEAST_BLOCKS_A_SCANNER = 16
"""A quarter of a million tests take ten times as long as a process takes to start."""
_MOST_SCANNERS = 4
"""With more, the time goes into taking what they send."""
_NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)


def shared_scan(connection: Connection, width: int, sql: str, first_ids: range) -> Iterator[bytearray]:
    """A block for each id, which overwrites the last.

    What no other process delivers is scanned here, where any error will show.
    """
    driver: Any = connection.connection.driver_connection
    block = _block(connection, width)
    scanners = min(os.cpu_count() or 1, len(first_ids) // _LEAST_BLOCKS_A_SCANNER, _MOST_SCANNERS)
    with ExitStack() as running:
        outputs: list[BufferedIOBase] = [BytesIO()]
        if scanners > 1:
            (last_test,) = driver.execute("SELECT id, seal FROM tests ORDER BY id DESC LIMIT 1").fetchall()
            shares = (list(first_ids[turn::scanners]) for turn in range(scanners))
            outputs = [_start(running, [driver.uri, last_test, width, sql, share]) for share in shares]
        for first_id, output in zip(first_ids, cycle(outputs)):
            heading = packed_rows.heading(first_id)
            if output.read(len(heading)) != heading or output.readinto(block) < len(block):
                packed_rows.fill(driver, block, sql, first_id)
            yield block


def _start(running: ExitStack, order: list[object]) -> BufferedIOBase:
    command = [sys.executable, "-I", "-S", packed_rows.__file__]
    with suppress(OSError):
        scanner = running.enter_context(
            subprocess.Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, creationflags=_NO_WINDOW)
        )
        running.callback(scanner.kill)
        assert scanner.stdin
        assert isinstance(scanner.stdout, BufferedIOBase)
        with scanner.stdin:
            scanner.stdin.write(json.dumps(order).encode())
        return scanner.stdout
    return BytesIO()


def _block(connection: Connection, width: int) -> bytearray:
    """Made once for each connection: SQLite will not replace a function while any statement is open."""
    name = packed_rows.packer_name(width)
    if name not in connection.info:
        driver: Any = connection.connection.driver_connection
        connection.info[name] = packed_rows.add_packer(driver, width)
    block: bytearray = connection.info[name]
    return block
