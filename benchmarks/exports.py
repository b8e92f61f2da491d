"""Exports and `read_tests` beside sqlite3 reading the same rows, and importing many reels again.

python benchmarks/exports.py [--km 20000]

The peer of the xlsx export is openpyxl, on a fiftieth of the tests. All take turns in one process, and the
figures are the least of three rounds, in CPU time.
"""

import argparse
import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import openpyxl

import tester
from tester.record.export.to_file import export_file
from tester.record.files.hints import FileHints
from tester.record.files.importing import read_for_import
from tester.record.imports.adding import import_into
from tester.record.store import open_store
from tester.settings.recipe import Recipe
from tester.simulation.populations import load_population
from tester.simulation.synth import Synthesis, synthesize

ROUNDS = 3


def cpu_s(action):
    start = time.process_time()
    action()
    return time.process_time() - start


def bare_read(path):
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("SELECT * FROM tests").fetchall()


def exports(folder, km):
    plan = Synthesis(load_population("paper-1991"), Recipe(), 1000 * km, 50_000, 4, 0, "synth")
    with open_store(path := folder / "synth.sqlite", create=True) as store:
        synthesize(store, plan)
        jobs = {
            "sqlite3": lambda: bare_read(path),
            "CSV": lambda: export_file(store, folder / "all.csv"),
            "Parquet": lambda: export_file(store, folder / "all.parquet"),
            "read_tests": lambda: tester.read_tests(path),
        }
        seconds = np.min([list(map(cpu_s, jobs.values())) for _ in range(ROUNDS)], axis=0)
    for name, each in zip(jobs, seconds, strict=True):
        print(f"{name}, {plan.tests:,} tests: {each:.1f} s, {each / seconds[0]:.1f} times sqlite3's")


def workbooks(folder, km):
    plan = Synthesis(load_population("paper-1991"), Recipe(), 1000 * km, 50_000, 4, 0, "synth")
    with open_store(folder / "small.sqlite", create=True) as store:
        synthesize(store, plan)
        rows = [list(test.row.values()) for test in store.tests()]

        def peer():
            sheet = (book := openpyxl.Workbook(write_only=True)).create_sheet()
            for row in rows:
                sheet.append(row)
            book.save(folder / "peer.xlsx")

        jobs = (lambda: export_file(store, folder / "all.xlsx"), peer)
        ours_s, peer_s = np.min([list(map(cpu_s, jobs)) for _ in range(ROUNDS)], axis=0)
    print(f"xlsx, {plan.tests:,} tests: {ours_s:.2f} s; openpyxl, only writing them, {peer_s:.2f} s")


def import_again(folder, reels):
    breaks_mpa = np.random.default_rng(0).uniform(500, 2400, reels)
    rows = (f"R{n},{each:.1f},break,20\n" + f"R{n},2450,pass,20\n" * 9 for n, each in enumerate(breaks_mpa))
    (path := folder / f"{reels}.csv").write_text("reel,stress_mpa,outcome,gauge_length_m\n" + "".join(rows))
    with open_store(path.with_suffix(".sqlite"), create=True) as store:
        first, *again = (
            cpu_s(lambda: import_into(store, read_for_import(path, FileHints(), "", {})))
            for _ in range(1 + ROUNDS)
        )
    print(f"Importing {reels:,} reels of 10 tests: {first:.1f} s; again, adding nothing: {min(again):.2f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--km", type=float, default=20_000)
    with tempfile.TemporaryDirectory() as name:
        exports(Path(name), km := parser.parse_args().km)
        workbooks(Path(name), km / 50)
        for count in (1000, 3000):
            import_again(Path(name), count)
