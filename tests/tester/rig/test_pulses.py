"""The pulse and its measurement, against the simulator's truth."""

import math

import numpy as np
import pytest

from sim import virtual_time
from sim.faults import FaultKind, InjectedFault
from sim.flaws import Reel
from tester.record.pulses import stored_pulse
from tester.record.store import open_store
from tester.simulation.populations import load_population
from tests.tester.rig.accuracy import MACHINES, RATES, accuracy_of
from tests.tester.rig.simulated import Trial, spread, stress_tolerance_mpa

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "machine",
    MACHINES,
)
def test_rates_and_peaks_settle_in_five_pulses(tmp_path, machine):
    """It takes a hundred peaks, each with its own scatter, to speak of 99 % of them."""
    peaks = []
    for rate in RATES:
        trial = Trial(tmp_path / f"{rate}.sqlite")
        trial.run(lengths=40, recipe={"rate_mpa_s": rate}, machine=MACHINES[machine], seed=rate)
        accuracy = accuracy_of(trial, rate)
        assert set(trial.column("outcome")) == {"pass"}
        assert trial.truths[0].stress_mpa < 2450
        assert accuracy.overshoot < 0.01
        assert accuracy.load_rate < 0.02
        assert accuracy.unload_rate < 0.05
        assert accuracy.reading_mpa < 2
        peaks.extend(accuracy.peaks)
    assert np.mean(np.array(peaks) < 0.005) >= 0.99


def test_the_recorded_rate_is_the_least_squares_slope_from_20_to_90_percent(trial):
    trial.run(lengths=1)
    with open_store(trial.db) as store:
        pulse = stored_pulse(store, store.test("R1", 1))
    stress, time = pulse.stress_mpa, pulse.trace.time_s
    between = (stress > 0.2 * stress.max()) & (stress < 0.9 * stress.max())
    rising = time < time[stress.argmax()]
    up, down = (np.polyfit(time[between & part], stress[between & part], 1)[0] for part in (rising, ~rising))
    assert trial.rows[0]["load_rate_mpa_s"] == pytest.approx(up, rel=1e-3)
    assert trial.rows[0]["unload_rate_mpa_s"] == pytest.approx(-down, rel=1e-3)


@pytest.mark.parametrize("rate", [1400, 2800])
@pytest.mark.parametrize(("shape", "scale_mpa"), [(8, 170), (2, 2200)])
def test_every_break_is_found_and_measured_and_none_is_invented(trial, rate, shape, scale_mpa):
    trial.run(spread(shape, scale_mpa), 30, recipe={"rate_mpa_s": rate})
    assert len(trial.rows) == len(trial.truths) == 30
    for row, truth in trial.pairs():
        assert row["outcome"] == ("break" if truth.broke else "pass")
        assert abs(row["stress_mpa"] - truth.stress_mpa) <= stress_tolerance_mpa(truth.stress_mpa)
    assert min(trial.column("stress_mpa")) < (160 if scale_mpa == 170 else 1000)


def test_breaks_after_the_steady_ramp_say_so_and_keep_its_top(trial):
    trial.run(spread(60, 3080), 40, recipe={"rate_mpa_s": 2800})
    late = [(row, truth) for row, truth in trial.pairs()[5:] if row["reason"]]
    assert {row["reason"] for row, _ in late} == {"turnaround", "unloading"}
    for row, truth in late:
        assert row["outcome"] == "break"
        assert 0.95 * 2450 < row["ramp_top_mpa"] <= row["stress_mpa"]
        assert abs(row["stress_mpa"] - truth.stress_mpa) <= stress_tolerance_mpa(truth.stress_mpa)


def test_a_break_on_the_ramp_has_no_top_and_obeys_the_growth_law(trial):
    population = spread(10, 2000)
    trial.run(population, 8)
    reel = Reel(population, "R1", 0)
    for row in trial.rows:
        assert (row["outcome"], row["ramp_top_mpa"], row["unload_rate_mpa_s"]) == ("break", None, None)
        stress, rate = row["stress_mpa"], row["load_rate_mpa_s"]
        inert = (stress**18 + stress**21 / (21 * 1e4 * rate)) ** (1 / 18)
        assert inert == pytest.approx(
            reel.weakest(row["position_m"], row["position_m"] + 20).inert_mpa, rel=0.005
        )


def test_a_hold_keeps_the_peak_for_its_time(trial):
    trial.run(lengths=6, recipe={"peak_mpa": 1379, "hold_s": 10})
    with open_store(trial.db) as store:
        stress = stored_pulse(store, store.test("R1", 6)).stress_mpa
    assert np.sum(np.abs(stress / 1379 - 1) < 0.01) / 2000 == pytest.approx(10, abs=0.2)
    assert max(truth.stress_mpa for truth in trial.truths) < 1.01 * 1379


def test_a_slow_rate_is_held_where_the_rig_allows_it(trial):
    trial.run(load_population("indented"), 4, recipe={"rate_mpa_s": 21}, rig={"min_rate_mpa_s": 1})
    for row, truth in trial.pairs():
        assert row["load_rate_mpa_s"] == pytest.approx(21, rel=0.02)
        assert row["stress_mpa"] == pytest.approx(truth.stress_mpa, abs=2)
        assert row["ramp_top_mpa"] is None


@pytest.mark.parametrize(
    "recipe",
    [
        {"gauge_m": 0.5},
        {"gauge_m": 10},
        {"glass_diameter_um": 80},
        {"coating_share": 0.03},
        {"peak_mpa": 700},
        {"peak_mpa": 3300},
    ],
    ids=str,
)
def test_other_fibers_gauges_and_peaks(trial, recipe):
    trial.run(lengths=9, recipe=recipe)
    accuracy = accuracy_of(trial, 2100, recipe.get("peak_mpa", 2450))
    assert set(trial.column("outcome")) == {"pass"}
    assert accuracy.reading_mpa < 2
    assert accuracy.peaks.max() < 0.015
    assert accuracy.load_rate < 0.02


def test_a_late_turnaround_is_recorded_truly_and_does_not_steer(trial):
    trial.run(lengths=10, faults=(InjectedFault(FaultKind.LATE_TURNAROUND, 8),))
    late, after = trial.pairs()[7], trial.pairs()[8]
    assert late[0]["outcome"] == "pass"
    assert 1.005 * 2450 < late[1].stress_mpa < 1.05 * 2450
    assert late[0]["stress_mpa"] == pytest.approx(late[1].stress_mpa, abs=2)
    assert after[1].stress_mpa == pytest.approx(2450, rel=0.005)


def test_a_host_clock_that_ticks_every_15_6_ms_scatters_peaks_by_under_one_percent(trial, monkeypatch):
    def on_the_next_tick(selector, timeout):
        if timeout:
            selector.now = math.ceil((selector.now + timeout) / 0.0156) * 0.0156
        return []

    monkeypatch.setattr(virtual_time._Selector, "select", on_the_next_tick)
    trial.run(spread(3, 5000), 50)
    passes = [truth.stress_mpa for truth in trial.truths[6:] if not truth.broke]
    assert np.abs(np.array(passes) / 2450 - 1).max() < 0.01
    assert "break" in trial.column("outcome")
    for row, truth in trial.pairs():
        assert row["outcome"] == ("break" if truth.broke else "pass")
        assert abs(row["stress_mpa"] - truth.stress_mpa) <= stress_tolerance_mpa(truth.stress_mpa)


@pytest.mark.parametrize("mismatch", [-0.002, 0.002])
def test_the_slide_stays_near_home_whatever_the_tractors_mismatch(trial, mismatch):
    trial.run(lengths=25, machine={"tractor_mismatch": mismatch})
    assert trial.column("position_m") == [20.0 * index for index in range(25)]
    assert trial.physics.state.position_m == pytest.approx(0.06, abs=0.01)


def test_the_zero_is_tracked(tmp_path):
    """It swings by 12 MPa in a day; the run spans the steepest three hours."""
    swinging = {"cell_drift_n": 0.3}
    trial = Trial(tmp_path / "a.sqlite").run(spread(10, 1500), 30, machine=swinging)
    assert trial.physics.t > 2.5 * 3600
    assert max(abs(row["stress_mpa"] - truth.stress_mpa) for row, truth in trial.pairs()) < 2
