"""`llt run` as a process of its own, over the emulators in real time."""

import signal
import subprocess
import sys
from itertools import pairwise

import psutil
import pytest

from sim.emulators.cable import Mishap
from tester.record.store import open_store
from tester.settings.config import Config
from tests.drivers.bench import PATIENT_RELAY_S, RELAY_S
from tests.tester.rig.modbus_campaign import campaign
from tests.tester.rig.station import GAUGE_M, Station, finish, indexing, is_safe, loading

pytestmark = pytest.mark.slow
needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these signals")


def stored(station):
    with open_store(station.config.with_suffix(".sqlite")) as store:
        return [test.row for test in store.tests("reel")]


def safe_within_a_second_of(station, run, phase, strike):
    """By the physics' own clock, which no load on this computer can stretch.

    The relay gets its real time only at the strike, with an edge in that instant: the worst case.
    """

    def strike_and_look_later(physics):
        strike()
        station.rig.bench.relay_s = RELAY_S
        station.rig.bench.watchdog_edge()
        physics.at(physics.t + 1.0, lambda: verdicts.append(is_safe(physics)))

    verdicts = []
    station.in_phase(run, phase, strike_and_look_later)
    station.when(lambda physics: verdicts)
    station.rig.bench.relay_s = PATIENT_RELAY_S
    return verdicts[0]


@pytest.mark.parametrize("load_cell", ["gsv8", "34465a"])
def test_a_break_is_measured_and_the_run_goes_on_after_rethreading(tmp_path, load_cell):
    with Station(tmp_path, load_cell, flaws={0: 1500.0}) as station:
        code, tests, err = finish(station.start_run(lengths=2))
        station.when(is_safe)
    assert code == 0, err
    assert [test["outcome"] for test in tests] == ["break", "pass"]
    for test, truth in zip(tests, station.truths, strict=True):
        assert test["stress_mpa"] == pytest.approx(truth.stress_mpa, rel=0.001, abs=2)
        assert test["position_m"] == pytest.approx(truth.position_m, abs=0.01)
        assert test["load_rate_mpa_s"] == pytest.approx(2100, rel=0.02)
        assert (test["temperature_c"], test["origin"]) == (20.0, "simulated")


def test_killed_in_a_pulse_and_then_in_an_index_it_is_safe_and_resumes_loading_nothing_twice(tmp_path):
    with Station(tmp_path) as station:
        station.edit('heartbeat = "1 s"', 'heartbeat = "0 s"')
        for phase in (loading, indexing):
            run = station.start_run(lengths=1)
            assert safe_within_a_second_of(station, run, phase, run.kill)
            finish(run)
        assert station.rig.payout.globals[68] == station.rig.takeup.globals[68] == 0
        code, _, err = finish(station.start_run(lengths=1))
    rows = stored(station)
    assert code == 0, err
    assert [(row["outcome"], row["reason"]) for row in rows] == [("void", "interrupted"), ("pass", None)]
    loaded_m = [truth.position_m for truth in station.truths]
    assert [row["position_m"] for row in rows] == pytest.approx(loaded_m, abs=0.01)
    assert all(later - earlier >= GAUGE_M - 0.001 for earlier, later in pairwise(loaded_m))


@pytest.mark.parametrize("phase", [indexing, loading])
def test_frozen_it_is_made_safe_by_the_relay_and_thawed_it_moves_nothing(tmp_path, phase):
    with Station(tmp_path) as station:
        station.edit('heartbeat = "1 s"', 'heartbeat = "0 s"')
        run = station.start_run(lengths=30)
        process = psutil.Process(run.pid)
        assert safe_within_a_second_of(station, run, phase, process.suspend)
        closings, thaw_s = [], station.do(lambda physics: physics.t + PATIENT_RELAY_S - 0.9)
        station.when(lambda physics: physics.t > thaw_s)
        station.do(lambda physics: setattr(physics, "set_relay", closings.append))
        process.resume()
        code, tests, err = finish(run)
    assert (code, closings) == (1, []), err
    assert "watchdog" in err
    assert "pass" not in [test["outcome"] for test in tests]


@needs_signals
@pytest.mark.parametrize(
    ("signals", "outcome"),
    [(["SIGINT"], "pass"), (["SIGINT", "SIGINT"], "suspended"), (["SIGTERM"], "suspended")],
)
def test_signals_in_a_pulse_end_it_safely(tmp_path, signals, outcome):
    with Station(tmp_path) as station:
        station.edit("[test]", '[test]\nhold = "1 s"')
        run = station.start_run(lengths=30)
        for name, stress_mpa in zip(signals, (500, 1500), strict=False):
            station.in_phase(
                run,
                lambda physics, least=stress_mpa: physics.state.stress_mpa > least,
                lambda physics, name=name: run.send_signal(getattr(signal, name)),
            )
        code, tests, err = finish(run)
        assert station.do(lambda physics: physics.dump_open and not physics.tractors_moving)
        station.when(lambda physics: is_safe(physics) and not physics.relay_closed)
    assert code == 130, err
    assert [test["outcome"] for test in tests] == [outcome]


@pytest.mark.parametrize(("role", "phase"), [("pressure", loading), ("payout", indexing)])
def test_a_cable_pulled_in_a_run_ends_it_safely_and_never_in_a_pass(tmp_path, role, phase):
    with Station(tmp_path) as station:
        run = station.start_run(lengths=30)
        station.in_phase(run, phase)
        station.do(lambda physics: station.rig.cables[role].unplug())
        code, tests, err = finish(run)
        station.when(is_safe)
    assert code == 1
    assert "cable" in err
    assert [test["reason"] for test in tests] == ["link-loss"] * (phase is loading)


def test_a_campaign_on_other_makes_is_true_through_a_break_a_pulled_link_and_a_kill(tmp_path):
    found = campaign(tmp_path, parts="modbus", lengths=3, break_every=3, settling=0)
    assert found["spoilt"] == [("suspended", "link-loss"), ("void", "interrupted")]
    assert (found["breaks"], found["wrong_outcomes"], found["loaded_twice"]) == (1, 0, 0)
    assert found["worst_stress_error_share"] < 1
    assert max(found["dumped_after_pull_s"], found["dumped_after_kill_s"]) < 1


def test_a_lost_reply_to_a_move_costs_nothing(tmp_path):
    def lose_the_next(physics):
        station.rig.cables["payout"].mishaps.append(Mishap(b"\x01\x04", reply_lost=True))

    with Station(tmp_path, config=Config(test={"gauge_m": 5.0})) as station:
        run = station.start_run(lengths=1)
        station.in_phase(run, lambda physics: physics.state.setpoint_kpa > 0, lose_the_next)
        code, tests, err = finish(run)
    assert code == 0, err
    assert not station.rig.cables["payout"].mishaps
    assert [test["outcome"] for test in tests] == ["pass"]
    assert station.truths[0].position_m == pytest.approx(0, abs=0.001)


@needs_signals
def test_termination_stops_a_jog_without_the_relay(tmp_path):
    def in_the_background():
        signal.signal(signal.SIGINT, signal.SIG_IGN)

    with Station(tmp_path, load_cell="34465a") as station:
        station.rig.bench.relay_s = 200.0
        command = [sys.executable, "-m", "tester", "check", "--config", station.config, "--jog", "50m"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, preexec_fn=in_the_background) as check:
            station.in_phase(check, lambda physics: physics.tractors_moving)
            check.terminate()
            assert check.wait(100) == 130
        station.when(is_safe)
