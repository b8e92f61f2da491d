"""The nightly report on a large store and on a tenth of it.

python benchmarks/nightly.py [--km 100000] [--keep FOLDER]

The peer is the least that any report must do: fetch five columns of every test with Python's sqlite3.
The two take turns, and the figures are medians. One more report is weighed, with a rig writing meanwhile.
"""

import argparse
import os
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import psutil

from tester.record.entries import Intent, Origin, Outcome, PulseResult, Reading
from tester.record.store import NewRun, open_store
from tester.settings.recipe import Recipe, ReelSettings

LLT = [sys.executable, "-m", "tester"]
PASSED = PulseResult(Reading(Outcome.PASS, None, 2450.1, 2100.2, 2050.3, 2420.4), False, 0.1, bytes(4500))
PAUSE_S = 0.05
ROUNDS = 7


def cycles(db):
    """Records one test after another, as a rig does, and yields the milliseconds that each took."""
    now = datetime.now(UTC)
    with open_store(db, write=True) as store:
        run = NewRun("rig", f"reel {now}", ReelSettings(), Recipe(), Origin.SIMULATED, now)
        recorder = store.begin_run(run)
        for number in range(10**9):
            time.sleep(PAUSE_S)
            start = time.perf_counter()
            recorder.intend(Intent(20.0 * number, 20.0, now, 0.0))
            recorder.complete(PASSED)
            yield 1000 * (time.perf_counter() - start)


def started(db, out):
    return psutil.Popen([*LLT, "nightly", "--db", db, "--out", out], stdout=subprocess.DEVNULL)


def report_s(db):
    """By the clock, and of CPU, which Windows does not tell."""
    with tempfile.TemporaryDirectory() as out:
        start, cpu_s = time.perf_counter(), sum(os.times()[2:4])
        if started(db, out).wait():
            sys.exit("The report failed.")
        return time.perf_counter() - start, sum(os.times()[2:4]) - cpu_s


def beside_a_rig(db):
    """The report's peak megabytes, and the rig's commit times before and during the report."""
    with closing(cycles(db)) as rig, tempfile.TemporaryDirectory() as out:
        alone, meanwhile, peak = [next(rig) for _ in range(60)], [], 0
        process = started(db, out)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
            meanwhile.append(next(rig))
    return peak / 1e6, alone, meanwhile


def bare_fetch_s(db):
    start = time.perf_counter()
    with closing(sqlite3.connect(db)) as connection:
        rows = connection.execute("SELECT run_id, outcome, stress_mpa, ramp_top_mpa, position_m FROM tests")
        while rows.fetchmany(10_000):
            pass
    return time.perf_counter() - start


def measure(folder, km):
    db = folder / f"{km}.sqlite"
    fill = [*LLT, "synth", "--simulate", "paper-1991", "--length", f"{km}km", "--db", db]
    if not db.exists():
        subprocess.run(fill, check=True, capture_output=True)
    bare_s, seconds, cpu_s = np.array([(bare_fetch_s(db), *report_s(db)) for _ in range(ROUNDS)]).T
    megabytes, alone, meanwhile = beside_a_rig(db)
    least, median, most = np.quantile(seconds / bare_s, [0, 0.5, 1])
    print(
        f"{km:,} km: {np.median(seconds):.1f} s, {megabytes:.0f} MB; a fetch takes {np.median(bare_s):.1f} s"
    )
    print(
        f"  {median:.2f} times as long ({least:.2f} to {most:.2f}); in CPU, {np.median(cpu_s / bare_s):.2f}"
    )
    for when, times in (("alone", alone), ("during the report", meanwhile)):
        print(
            f"  the rig's two commits, {when}: median {np.median(times):.1f} ms, longest {max(times):.1f} ms"
        )
    return np.median(seconds)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--km", type=int, default=100_000)
    parser.add_argument("--keep", type=Path, help="a folder that keeps the stores for another run")
    arguments = parser.parse_args()
    print("Targets: 100,000 km in 2.5 bare fetches, 1000 MB and 12 times 10,000 km; no wait for the rig")
    with tempfile.TemporaryDirectory() as scratch:
        tenth, whole = (
            measure(arguments.keep or Path(scratch), km) for km in (arguments.km // 10, arguments.km)
        )
    print(f"Ten times the fiber takes {whole / tenth:.1f} times as long")


if __name__ == "__main__":
    main()
