import os
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from tester.record.store import open_store, packed_rows, shared_scan
from tests.tester.record.store.bench_rig import BREAK, BenchRig


@pytest.fixture
def expected(llt):
    llt("synth", "--simulate", "abraded", "--length", "400km", "--db", "rig.sqlite")
    with closing(sqlite3.connect("rig.sqlite")) as plain:
        query = "SELECT stress_mpa, ramp_top_mpa, position_m, outcome = 'pass' FROM tests ORDER BY id"
        return np.array(plain.execute(query).fetchall(), float)


@pytest.fixture
def scanned_here(monkeypatch):
    """Makes this small store worth two other processes. Lists the blocks that they did not deliver."""
    first_ids, fill = [], packed_rows.fill
    monkeypatch.setattr(shared_scan, "_LEAST_BLOCKS_A_SCANNER", 1)
    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    monkeypatch.setattr(packed_rows, "fill", lambda *given: (first_ids.append(given[-1]), fill(*given)))
    return first_ids


def as_table(got):
    return np.column_stack((got.stress_mpa, got.ramp_top_mpa, got.position_m, got.having("pass")))


def test_a_whole_file_reads_as_sqlite_holds_it_over_many_blocks(expected):
    with open_store("rig.sqlite") as store, store.snapshot() as view:
        view.results()
        got = view.results()
    assert len(got) == 20_000
    assert np.isnan(expected).any()
    np.testing.assert_array_equal(as_table(got), expected)


def test_other_processes_scan_the_instant_that_we_see(expected, scanned_here):
    with open_store("rig.sqlite", write=True) as store, store.snapshot() as view:
        BenchRig(store).test(BREAK)
        np.testing.assert_array_equal(as_table(view.results()), expected)
    assert not scanned_here


def test_what_they_cannot_see_is_scanned_here(expected, scanned_here):
    with open_store("rig.sqlite", write=True) as store, store.transaction() as unfinished:
        BenchRig(unfinished).test(BREAK)
        got = as_table(unfinished.results())
    np.testing.assert_array_equal(got, [*expected, (BREAK.stress_mpa, np.nan, 0, 0)])
    assert len(scanned_here) == 2


def test_a_store_is_read_though_no_process_can_be_started(expected, scanned_here, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "no-python"))
    with open_store("rig.sqlite") as store:
        np.testing.assert_array_equal(as_table(store.results()), expected)
    assert len(scanned_here) == 2


def test_a_launcher_that_prints_a_greeting_spoils_no_number(expected, scanned_here, monkeypatch, tmp_path):
    program = Path(packed_rows.__file__).read_text(encoding="utf-8")
    (chatty := tmp_path / "chatty.py").write_text(f"print('Hello', flush=True)\n{program}", encoding="utf-8")
    monkeypatch.setattr(packed_rows, "__file__", str(chatty))
    with open_store("rig.sqlite") as store:
        np.testing.assert_array_equal(as_table(store.results()), expected)
    assert len(scanned_here) == 2
