"""`llt run` and its neighbours, as a user types them."""

import csv
import io
import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from tester.record.entries import Calibration
from tester.record.store import open_store
from tester.rig.lock import rig_lock
from tester.settings.config import Config

RUN = ("run", "--simulate", "abraded", "--reel", "R1")


def exported(llt, db="llt.sqlite"):
    return list(csv.DictReader(io.StringIO(llt("export", "--db", db).out)))


def test_json_lines_are_the_exports_rows_and_match_the_truth(llt):
    ran = llt(*RUN, "--length", "400m", "--truth", "truth.csv", "--json")
    lines = [json.loads(line) for line in ran.out.splitlines()]
    tests, rows = [line for line in lines if line["event"] == "test"], exported(llt)
    truths = list(csv.DictReader(Path("truth.csv").read_text().splitlines()))
    assert (ran.code, len(tests), lines[-1]["ending"]) == (0, 20, "finished")
    assert "break" in {row["outcome"] for row in rows}
    for line, row, truth in zip(tests, rows, truths, strict=True):
        assert set(line) == {"event", *row}
        assert line["position_m"] == float(row["position_m"]) == float(truth["position_m"])
        assert (
            line["stress_mpa"] == float(row["stress_mpa"]) == pytest.approx(float(truth["stress_mpa"]), abs=2)
        )
        assert (row["outcome"] == "break") == (truth["broke"] == "1")
        assert (row["origin"], row["proof_stress_mpa"]) == ("simulated", "350.0")
        assert 19 < float(row["temperature_c"]) < 21


def test_a_seed_repeats_exactly_and_another_does_not(llt):
    for db, seed in (("a.db", 7), ("b.db", 7), ("c.db", 8)):
        llt(*RUN, "--length", "100m", "--seed", seed, "--db", db)
    assert exported(llt, "a.db") == exported(llt, "b.db") != exported(llt, "c.db")


def test_the_length_is_the_total_so_the_same_command_resumes_and_then_does_nothing(llt):
    stopped = llt(*RUN, "--length", "100m", "--fault", "door-open@3")
    assert stopped.code == 1
    assert "door" in stopped.err
    assert llt(*RUN, "--length", "100m").code == 0
    rows = exported(llt)
    assert [row["outcome"] for row in rows] == ["pass", "pass", "suspended", "pass", "pass", "pass"]
    assert [float(row["position_m"]) for row in rows] == [0, 20, 40, 60, 80, 100]
    assert sorted(row["tested_at"] for row in rows) == [row["tested_at"] for row in rows]
    assert llt(*RUN, "--length", "100m").code == 0
    assert exported(llt) == rows
    assert llt("verify", "--db", "llt.sqlite").code == 0


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (["--peak", "2450"], "test.peak: 2450 needs a unit"),
        (["--peak", "5GPa"], "rig.cell_capacity"),
        (["--peak", "3.6GPa"], "rig.slide_stroke"),
        (["--peak", "100MPa"], "test.idle_stress"),
        (["--gauge", "40m"], "rig.slide_stroke"),
        (["--rate", "100MPa/s"], "rig.min_rate"),
        (["--rate", "2100MPa"], "test.rate"),
        (["--hold", "25hr"], "test.hold"),
        (["--fault", "gremlins@3"], "sample-gap"),
        (["--fault", "slip@0"], "KIND@PULSE"),
        (["--recipe", "none"], "standard"),
        (["--length", "-1km"], "--length"),
        (["--reel", " "], "1 to 200 characters"),
        (["--simulate", "nothing"], "paper-1991"),
        (["--config", "absent.toml"], "absent.toml"),
    ],
)
def test_bad_settings_are_refused_by_name_before_a_store_is_made(llt, flags, named):
    ran = llt(*RUN[:3], "--length", "1km", *flags)
    assert ran.code == 2
    assert named in ran.err
    assert not Path("llt.sqlite").exists()


def test_flags_override_a_recipe_and_a_recipe_the_config(llt):
    Path("rig.toml").write_text('db = "own.db"\n[test]\ngauge = "10 m"\npeak = "2 GPa"\n')
    llt(*RUN, "--length", "10m", "--config", "rig.toml", "--recipe", "weak-tail", "--rate", "1.5GPa/s")
    (row,) = exported(llt, "own.db")
    assert (row["gauge_length_m"], row["peak_mpa"], row["rate_mpa_s"]) == ("10.0", "1500.0", "1500.0")


def test_a_second_process_cannot_take_the_rig(llt):
    with rig_lock(Config(db="llt.sqlite")):
        ran = llt(*RUN, "--length", "20m")
    assert ran.code == 1
    assert "already driving" in ran.err


def test_init_writes_files_that_run_and_keeps_those_that_exist(llt):
    assert llt("init", "lab").code == 0
    Path("lab/recipes/standard.toml").write_text("# mine")
    assert "kept" in llt("init", "lab").out
    assert Path("lab/recipes/standard.toml").read_text() == "# mine"
    trial = ("--config", "lab/rig.toml", "--length", "20m")
    assert llt("run", *trial, "--simulate", "lab/populations/modern.toml").code == 0
    # That trial left a simulated calibration in the store, which is none for the real cell.
    refused = llt("run", *trial, "--reel", "R2")
    assert refused.code == 1
    assert "llt calibrate" in refused.err


def test_traces_are_read_again_under_a_new_calibration_as_an_addition(llt):
    llt(*RUN, "--length", "400m")
    before = exported(llt)
    with open_store("llt.sqlite", write=True) as store:
        old = store.calibration_in_force("rig-1", simulated=True)
        store.add_calibration("rig-1", Calibration(1.02 * old.gain, old.zero_n, datetime.now(UTC), "C-2"))
    reread = ("reread", "--reel", "R1", "--why", "wrong weights", "--who", "AB", "--json")
    assert llt(*reread, "--first", "2").json["tests"] == 19
    after = exported(llt)
    assert after[0] == before[0]
    for old_row, row in zip(before[1:], after[1:], strict=True):
        assert row["outcome"] == old_row["outcome"]
        assert float(row["stress_mpa"]) == pytest.approx(1.02 * float(old_row["stress_mpa"]), abs=0.02)
    with open_store("llt.sqlite") as store:
        assert store.test("R1", 2).original.stress_mpa == float(before[1]["stress_mpa"])
    assert llt(*reread, "--first", "2").json["tests"] == 0


def test_a_clock_that_is_set_back_changes_neither_order_nor_positions(llt, monkeypatch):
    from tester.rig.cycle import ledger

    made = ledger.Ledger.__init__
    hours = (datetime(2026, 10, 25, 9, tzinfo=UTC) - timedelta(hours=count) for count in range(100))
    monkeypatch.setattr(ledger.Ledger, "__init__", lambda *own: made(*own[:-1], lambda: next(hours)))
    for length in ("40m", "80m"):
        llt(*RUN, "--length", length)
    rows = exported(llt)
    assert [(row["test"], row["position_m"]) for row in rows] == [
        (f"{n + 1}", f"{20.0 * n}") for n in range(4)
    ]
    assert rows[0]["tested_at"] > rows[-1]["tested_at"]


def test_a_pulse_is_plotted(llt):
    llt(*RUN[:3], "--length", "40m", "--reel", "$a_1$ <b>")
    assert llt("pulse", "--test", "1", "--plot", "one.svg").code == 0
    assert "Test 1: pass" in Path("one.svg").read_text(encoding="utf-8")
    assert llt("pulse", "--test", "3").code == 2


@pytest.mark.slow
def test_the_demo_says_that_it_is_simulated_and_leaves_its_results(llt):
    ran = llt("demo", "--out", "here")
    assert ran.code == 0
    assert "SIMULATED" in ran.out
    for name in ("weibull.png", "pulse-pass.png", "pulse-break.png"):
        assert Path("here", name).read_bytes().startswith(b"\x89PNG")
    assert json.loads(Path("here/summary.json").read_text(encoding="utf-8"))["tests"] == 400
    assert (
        llt("predict", "here/fit.json", "--length", "1m", "--stress", "1GPa", "--json").json["probability"]
        > 0
    )
