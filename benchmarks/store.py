"""The store's cost in a cycle, and the speed of filling and reading it.

python benchmarks/store.py [--km 100000]
"""

import argparse
import multiprocessing
import os
import sqlite3
import statistics
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import psutil

from tester.record.entries import Intent, Origin, Outcome, PulseResult, Reading
from tester.record.store import NewRun, open_store
from tester.settings.recipe import Recipe, ReelSettings
from tester.simulation.populations import load_population
from tester.simulation.synth import Synthesis, synthesize

CYCLES = 1000
TRACE = os.urandom(4500)
RESULT = PulseResult(Reading(Outcome.PASS, None, 2450.1, 2100.2, 2050.3, 2420.4), False, 0.1, TRACE)


def begin(store):
    now = datetime.now(UTC)
    recorder = store.begin_run(NewRun("rig", "reel", ReelSettings(), Recipe(), Origin.SIMULATED, now))

    def cycle():
        recorder.intend(Intent(0.0, 20.0, now, 0.0))
        return store.test("reel", recorder.complete(RESULT)).row

    return cycle


def milliseconds(action):
    start = time.perf_counter()
    action()
    return 1000 * (time.perf_counter() - start)


def fill_with_copies(store, tests):
    """Copies of the first test and its trace, since recording them one by one would take minutes."""
    with store.database.write() as connection:
        connection.exec_driver_sql(
            f"WITH RECURSIVE n(i) AS (SELECT 2 UNION ALL SELECT i + 1 FROM n WHERE i < {tests}) "
            "INSERT INTO tests (run_id, number, count, outcome, stress_mpa, fiber_lost) "
            "SELECT run_id, i, count, outcome, stress_mpa, fiber_lost FROM n, tests"
        )
        connection.exec_driver_sql("INSERT INTO traces SELECT id, ? FROM tests WHERE id > 1", (TRACE,))


def cost_of_a_cycle(folder):
    """The two stores and the peer take turns, so that all meet the same disk and the same load."""
    with (
        open_store(folder / "short.sqlite", create=True) as short,
        open_store(folder / "long.sqlite", create=True) as long,
        closing(sqlite3.connect(folder / "bare.sqlite", isolation_level=None)) as bare,
    ):
        cycles = {"from 200 tests": begin(short), "from 100,000 tests": begin(long)}
        for cycle, store, tests in zip(cycles.values(), (short, long), (200, 100_000), strict=True):
            cycle()
            fill_with_copies(store, tests)
        bare.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE t (packed)")
        cycles["peer: two bare sqlite3 commits"] = lambda: [
            bare.execute("INSERT INTO t VALUES (?)", (packed,)) for packed in (b"", TRACE)
        ]
        times = np.array([[milliseconds(cycle) for cycle in cycles.values()] for _ in range(CYCLES)])
    print("Intent, result and exported row (target: about 2 ms, and flat)")
    for name, column in zip(cycles, times.T, strict=True):
        print(f"  {name}: median {np.median(column):.2f} ms, mean {column.mean():.2f} ms")
    size = (folder / "short.sqlite").stat().st_size / (200 + CYCLES)
    print(f"Stored with a {len(TRACE)} byte trace: {size:,.0f} bytes a test (target: 8,000)")


def read_ours(path):
    with open_store(path) as store:
        return store.results()


def read_bare(path):
    columns = "run_id, outcome, stress_mpa, ramp_top_mpa, load_rate_mpa_s, gauge_length_m, position_m"
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute(f"SELECT {columns} FROM tests").fetchall()


def measure(read, path):
    """Seconds, and the megabytes that the process holds afterwards."""
    start = time.perf_counter()
    held = read(path)
    return time.perf_counter() - start, psutil.Process().memory_info().rss / 1e6, len(held)


def fill_and_read(path, length_km):
    plan = Synthesis(load_population("paper-1991"), Recipe(), 1000 * length_km, 50_000, 4, 0, "synth")
    with open_store(path, create=True) as store:
        seconds = milliseconds(lambda: synthesize(store, plan)) / 1000
        print(f"Synth, {plan.tests:,} tests: {seconds:.1f} s (target for 5 million: 60 s)")
        print("All results into memory (target for 5 million: 10 s and about 400 MB)")
        for name, read in (("ours", read_ours), ("peer: sqlite3's fetchall, with no corrections", read_bare)):
            with fresh_process() as process:
                seconds, megabytes, _ = process.submit(measure, read, path).result()
            print(f"  {name}: {seconds:.1f} s, {megabytes:,.0f} MB")

        cycle, times = begin(store), []
        with fresh_process() as process:
            reading = process.submit(measure, read_ours, path)
            while not reading.done():
                times.append(milliseconds(cycle))
                time.sleep(0.01)
        print(
            f"A cycle's writes during that reading: median {statistics.median(times):.1f} ms, "
            f"longest {max(times):.0f} ms"
        )


def fresh_process():
    return ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--km", type=float, default=100_000)
    length_km = parser.parse_args().km
    with tempfile.TemporaryDirectory() as name:
        cost_of_a_cycle(Path(name))
        fill_and_read(Path(name) / "synth.sqlite", length_km)
