from datetime import UTC, datetime

import numpy as np
import openpyxl
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tester.record.entries import Calibration, Reason
from tester.record.export import workbook
from tester.record.export.blocks import Export
from tester.record.export.formula_guard import guarded, unguarded
from tester.record.files.hints import FileHints
from tester.record.files.source import load_results
from tests.tester.record.store.bench_rig import (
    BREAK,
    DEAD_CELL,
    LATE_BREAK,
    PASS,
    SLIP,
    START,
    UNMEASURED,
    BenchRig,
    assert_same_results,
    csv_rows,
)

FORMULA = '=HYPERLINK("x","光, y")'


def fill(store):
    details = {
        "lot": "-12",
        "fiber_type": "G.652",
        "proof_stress_mpa": 689.4757,
        "proof_breaks_per_km": 1 / 3,
    }
    rig = BenchRig(store, FORMULA, **details).tests(PASS, BREAK, LATE_BREAK, SLIP, UNMEASURED, DEAD_CELL)
    rig.test(DEAD_CELL, fiber_lost=True, trace=None)
    BenchRig(store, "R2", "rig-2").tests(PASS, BREAK)
    BenchRig(store, FORMULA).test()
    store.correct(FORMULA, 2, "@Ann", "+SEM\x07", mode="@surface")
    store.correct("R2", 2, "Ann", "Seen", reason=Reason.GRIP_BREAK)


def test_the_csv_starts_with_the_fixed_columns_and_agrees_with_each_test(llt, any_store, db):
    fill(any_store)
    out = llt("export", "--db", db).out
    assert out.startswith(
        "reel,position_m,gauge_length_m,tested_at,outcome,stress_mpa,load_rate_mpa_s,unload_rate_mpa_s,"
        "ramp_top_mpa,reason,test,"
    )
    rows = csv_rows(out)
    assert (rows[1]["reel"], rows[1]["lot"], rows[1]["mode"]) == (f"'{FORMULA}", "'-12", "'@surface")
    assert [{key: unguarded(text) for key, text in row.items()} for row in rows] == [
        {key: "" if value is None else str(value) for key, value in test.row.items()}
        for test in any_store.tests()
    ]


@pytest.mark.parametrize("name", ["all.csv", "all.xlsx"])
def test_an_exported_file_reads_back_as_its_store(llt, store, path, name):
    fill(store)
    assert llt("export", "--db", path, "--out", name).code == 0
    assert_same_results(load_results(name, FileHints()), store.results())


def test_line_breaks_in_a_name_stay_in_their_cell(llt, store, path):
    BenchRig(store, "a\rb", "c\nd").test()
    (row,) = csv_rows(llt("export", "--db", path).out)
    assert (row["reel"], row["rig"]) == ("a\rb", "c\nd")


@given(st.text("'=+-@ \t\ra", max_size=5))
def test_guarded_text_is_no_formula_and_is_restored_exactly(text):
    assert not guarded(text).lstrip(" ").startswith(("=", "+", "-", "@"))
    assert not guarded(text).startswith(("\t", "\r"))
    assert unguarded(guarded(text)) == text


def test_reels_can_be_chosen_and_a_wrong_name_prints_nothing(llt, store, path):
    fill(store)
    assert [row["test"] for row in csv_rows(llt("export", "--db", path, "--reel", "R2").out)] == ["1", "2"]
    ran = llt("export", "--db", path, "--reel", "R3")
    assert (ran.code, ran.out) == (2, "")


def test_an_export_is_of_one_instant_however_slowly_it_is_read(store):
    rig = BenchRig(store).tests(PASS, PASS, BREAK)
    blocks = Export(store).blocks(2)
    assert next(blocks).tests["test"].to_pylist() == [1, 2]
    rig.test()
    store.correct("R1", 3, "Ann", "Seen", reason=Reason.GRIP_BREAK)
    assert [block.tests["outcome"].to_pylist() for block in blocks] == [["break"]]


def test_a_workbook_holds_text_as_text(llt, store, path):
    fill(store)
    llt("export", "--db", path, "--out", "all.xlsx")
    book = openpyxl.load_workbook("all.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    assert (book["tests"]["A2"].value, book["tests"]["F2"].value) == (FORMULA, PASS.stress_mpa)
    # Excel reads _x0007_ as that control character.
    assert [cell.value for cell in book["corrections"][2]][3:6] == ["label", "@Ann", "+SEM_x0007_"]


@pytest.mark.parametrize("most_in_memory", [0, 100])
def test_a_workbook_holds_every_digit_of_each_test(llt, store, path, monkeypatch, most_in_memory):
    monkeypatch.setattr(workbook, "_MOST_TESTS_IN_MEMORY", most_in_memory)
    fill(store)
    llt("export", "--db", path, "--out", "all.xlsx")
    header, *rows = openpyxl.load_workbook("all.xlsx")["tests"].values
    assert [dict(zip(header, row, strict=True)) for row in rows] == [
        {key: None if value == "" else value for key, value in test.row.items()} for test in store.tests()
    ]


def test_the_workbook_of_an_empty_store_has_its_header(llt, store, path):
    llt("export", "--db", path, "--out", "all.xlsx")
    assert next(openpyxl.load_workbook("all.xlsx")["tests"].values)[:2] == ("reel", "position_m")


def test_a_failed_export_leaves_the_earlier_file(llt, store, path, monkeypatch):
    fill(store)
    monkeypatch.setattr(workbook, "MOST_TESTS", 9)
    earlier = path.with_name("all.xlsx")
    earlier.write_text("yesterday's")
    ran = llt("export", "--db", path, "--out", earlier)
    assert (ran.code, earlier.read_text(), list(path.parent.glob("*.partial"))) == (2, "yesterday's", [])
    assert "holds 9 tests, and there are 10" in ran.err


def test_parquet_has_typed_columns_and_calibrated_traces(llt, any_store, db):
    first, second = (
        any_store.add_calibration("rig-1", Calibration(gain, 0.0, START, "C")) for gain in (2.0, 3.0)
    )
    rig = BenchRig(any_store, calibration_id=first.id).tests(PASS, BREAK)
    rig.test(DEAD_CELL, trace=None)
    any_store.correct("R1", 2, "Ann", "Wrong weights", reading=BREAK, calibration_id=second.id)
    assert llt("export", "--db", db, "--out", "all.parquet").code == 0

    passed, broken, void = pq.read_table("all.parquet").to_pylist()
    assert passed["stress_mpa"] == PASS.stress_mpa
    assert passed["tested_at"] == datetime(2025, 3, 1, 0, 0, 0, 123456, UTC)
    assert passed["trace_load_n"] == [-0.5, 1.5, 3.5, 5.5, 7.5, 9.5]
    assert broken["trace_load_n"] == [-0.75, 2.25, 5.25, 8.25, 11.25, 14.25]
    np.testing.assert_allclose(passed["trace_slide_m"], [0.06, 0.07], rtol=1e-6)
    assert (passed["trace_load_rate_hz"], passed["trace_slide_rate_hz"]) == (2000, 2000 / 3)
    assert (void["stress_mpa"], void["trace_load_n"]) == (None, None)

    llt("export", "--db", db, "--out", "all.parquet", "--no-traces")
    assert "trace_load_n" not in pq.read_schema("all.parquet").names


def test_a_damaged_trace_is_named(llt, store, path):
    BenchRig(store).test(trace=b"junk")
    ran = llt("export", "--db", path, "--out", "all.parquet")
    assert (ran.code, "Test 1 of reel 'R1'" in ran.err, "--no-traces" in ran.err) == (1, True, True)


@pytest.mark.parametrize(("name", "code"), [("a.csv", 0), ("a.xlsx", 0), ("a.parquet", 0), ("a.txt", 2)])
def test_an_empty_store_exports_in_each_known_format(llt, store, path, name, code):
    assert llt("export", "--db", path, "--out", name).code == code
    assert path.with_name(name).exists() == (code == 0)
