"""Each fault: what the rig does, and what is recorded."""

import asyncio

import pytest

from sim.faults import FaultKind, InjectedFault
from sim.population import Mode, Population
from tester.errors import CouldNotDo
from tester.record.entries import PulseResult
from tester.record.store import open_store
from tester.record.store.writing.recording import RunRecorder
from tester.rig.cycle import Ending, Jog, State
from tester.rig.cycle import cycle as cycle_module
from tester.rig.cycle import ledger as ledger_module
from tests.tester.rig.imperfect import WORKSHOP
from tests.tester.rig.schedules import check_schedule
from tests.tester.rig.simulated import spread

STOPS = {
    "door-open": ("suspended", "door-open"),
    "emergency-stop": ("suspended", "emergency-stop"),
    "air-loss": ("suspended", "air-loss"),
    "stuck-slide": ("suspended", "stuck-slide"),
    "overload": ("suspended", "overload"),
    "over-travel": ("suspended", "over-travel"),
    "slip": ("suspended", "slip"),
    "link-loss": ("suspended", "link-loss"),
    "dead-load-cell": ("void", "dead-load-cell"),
    "frozen-load-cell": ("void", "dead-load-cell"),
    "saturated-load-cell": ("void", "saturated-load-cell"),
}


def in_pulses(kind, *pulses):
    return tuple(InjectedFault(FaultKind(kind), pulse) for pulse in pulses)


def when(state, action, after_s, *, tests=1):
    """Prepares a trial to act some time after it enters a state with so many tests done."""

    def prepare(trial):
        def status(status):
            entered = status.state is state and seen[-1] is not state
            seen.append(status.state)
            if entered and status.tests == tests:
                trial.physics.at(trial.physics.t + after_s, lambda: action(trial))

        seen, trial.status = [None], status

    return prepare


@pytest.mark.parametrize("pulse", [1, 3])
@pytest.mark.parametrize("kind", STOPS)
@pytest.mark.slow
def test_a_fault_in_a_pulse_spoils_that_length_and_stops_a_safe_rig(trial, kind, pulse):
    trial.run(faults=in_pulses(kind, pulse))
    row, truth = trial.pairs()[-1]
    assert (trial.status_at_end.ending, trial.status_at_end.fault) == (Ending.FAULT, STOPS[kind][1])
    assert (len(trial.rows), row["outcome"], row["reason"]) == (pulse, *STOPS[kind])
    assert row["stress_mpa"] is None if row["outcome"] == "void" else row["stress_mpa"] < truth.stress_mpa + 2
    assert trial.events[-1].alarm
    assert trial.is_safe()


@pytest.mark.parametrize("kind", sorted({*STOPS, "tractor-stall"} - {"slip", "over-travel", "stuck-slide"}))
def test_a_fault_while_indexing_stops_a_safe_rig_with_no_false_test(trial, kind):
    trial.run(prepare=when(State.INDEXING, lambda trial: trial.physics.strike(FaultKind(kind)), 5.0))
    assert trial.status_at_end.ending is Ending.FAULT
    assert trial.column("outcome")[0] == "pass"
    assert set(trial.column("outcome")[1:]) <= {"suspended", "void"}
    assert trial.is_safe()


def test_a_take_up_that_falls_behind_runs_the_slide_out_and_stops_the_rig(trial):
    trial.run(machine={"tractor_mismatch": -0.2, "viscous_friction_n_s_m": 3})
    assert (trial.status_at_end.fault, trial.rows) == ("over-travel", [])
    assert trial.is_safe()


@pytest.mark.parametrize("kind", ["sample-gap", "lost-reply", "grip-break"])
def test_a_glitch_or_a_grip_break_costs_one_length(trial, kind):
    trial.run(faults=in_pulses(kind, 3))
    row, truth = trial.pairs()[2]
    assert trial.status_at_end.ending is Ending.FINISHED
    assert trial.column("outcome") == ["pass", "pass", "suspended", "pass", "pass", "pass"]
    assert row["reason"] == kind
    assert row["stress_mpa"] < truth.stress_mpa + 2


def test_repeated_glitches_stop_the_run_but_distant_ones_do_not(trial):
    trial.run(lengths=40, faults=in_pulses("sample-gap", 1, 2, 22, 23, 24))
    assert (trial.status_at_end.fault, len(trial.rows)) == ("repeated-glitches", 24)
    assert trial.is_safe()


def test_a_break_hidden_by_a_gap_is_counted_as_unmeasured(trial):
    trial.run(spread(200, 2450), 2, faults=in_pulses("sample-gap", 1))
    row, truth = trial.pairs()[0]
    assert truth.broke
    assert (row["outcome"], row["reason"], row["unmeasured_break"]) == ("void", "unmeasured-break", True)


def test_fiber_too_weak_to_index_is_counted_as_unmeasured_breaks_and_then_stops_the_run(trial):
    trial.run(Population("rotten", (Mode("flaw", 5, 30, 20),)))
    assert trial.status_at_end.fault == "repeated-glitches"
    assert set(trial.column("reason")) == {"unmeasured-break"}


def test_a_fiber_sensor_that_misses_a_break_does_not_hide_it(trial, monkeypatch):
    def blind(trial):
        set_inputs = trial.physics.set_inputs
        monkeypatch.setattr(
            trial.physics, "set_inputs", lambda **news: set_inputs(**news | {"fiber_in_gauge": True})
        )

    trial.run(spread(10, 1500), 2, prepare=blind)
    assert trial.column("outcome") == ["break", "break"]


@pytest.mark.parametrize(("true_diameter_um", "warnings"), [(125, 0), (140, 1)])
def test_a_wrong_diameter_shows_in_the_slides_travel(trial, true_diameter_um, warnings):
    trial.run(lengths=2, machine={"glass_diameter_um": true_diameter_um})
    assert [event.kind for event in trial.events].count("travel-mismatch") == warnings


def test_a_drifted_zero_stops_the_run(trial):
    trial.run(lengths=20, rig={"zero_interval_s": 60}, faults=in_pulses("zero-drift", 2))
    assert trial.status_at_end.fault == "zero-drift"
    assert "may be off by 40.9 MPa" in trial.status_at_end.message
    assert trial.is_safe()


@pytest.mark.parametrize(("failing", "loaded"), [("intend", 2), ("complete", 3)])
def test_a_failed_commit_stops_the_rig_and_no_length_is_loaded_unrecorded(
    trial, monkeypatch, failing, loaded
):
    commit, calls = getattr(RunRecorder, failing), []

    def third_fails(recorder, row):
        calls.append(row)
        if len(calls) == 3:
            raise CouldNotDo("The disk is full.")
        return commit(recorder, row)

    monkeypatch.setattr(RunRecorder, failing, third_fails)
    trial.run()
    assert (trial.status_at_end.fault, len(trial.truths), len(trial.rows)) == ("store-failure", loaded, 2)
    assert trial.is_safe()
    trial.run()
    assert trial.column("outcome").count("void") == loaded - 2
    assert trial.column("position_m") == [truth.position_m for truth in trial.truths]


def test_a_door_that_opens_and_shuts_during_a_slow_commit_still_stops_the_run(trial, monkeypatch):
    commit = ledger_module.Ledger._commit

    async def slowly(ledger, action, row):
        if isinstance(row, PulseResult):
            for closed in (False, True):
                trial.physics.set_inputs(door_closed=closed)
                await asyncio.sleep(70)  # The climate probe's poll lets the panel see it.
        return await commit(ledger, action, row)

    monkeypatch.setattr(ledger_module.Ledger, "_commit", slowly)
    trial.run()
    assert (trial.status_at_end.fault, trial.column("outcome")) == ("door-open", ["pass"])


def test_a_bug_in_reading_a_trace_keeps_the_trace_and_stops_the_rig(trial, monkeypatch):
    monkeypatch.setattr(cycle_module, "judge", lambda *_: 1 / 0)
    trial.run()
    assert [(row["outcome"], row["reason"]) for row in trial.rows] == [("void", "software-fault")]
    assert "ZeroDivisionError" in trial.status_at_end.message
    assert trial.is_safe()


def test_stop_finishes_the_cycle(trial):
    trial.run(prepare=when(State.INDEXING, lambda trial: trial.campaign.controls.stop(), 1.0))
    assert (trial.status_at_end.ending, trial.column("outcome")) == (Ending.STOPPED, ["pass", "pass"])
    assert trial.is_safe()


def test_abort_cuts_the_pulse_short(trial):
    trial.run(prepare=when(State.LOADING, lambda trial: trial.campaign.controls.abort(), 0.6))
    row, truth = trial.pairs()[-1]
    assert trial.status_at_end.ending is Ending.ABORTED
    assert (row["outcome"], row["reason"], row["ramp_top_mpa"]) == ("suspended", "aborted", None)
    assert row["stress_mpa"] == pytest.approx(truth.stress_mpa, abs=2)
    assert truth.stress_mpa < 1500
    assert trial.is_safe()


@pytest.mark.parametrize(("jog_m", "next_position_m"), [(3.0, 23.0), (-3.0, 20.0)])
def test_a_pause_is_safe_and_a_jog_in_it_never_brings_back_loaded_fiber(trial, jog_m, next_position_m):
    def prepare(trial):
        controls, physics = trial.campaign.controls, trial.physics
        orders = [lambda: controls.jog(Jog(jog_m)), controls.go_on]

        def status(status):
            if status.state is State.LOADING and not status.tests:
                controls.pause()
            if status.state is State.PAUSED:
                assert physics.vented
                assert not physics.tractors_moving
                physics.at(physics.t + 10, orders.pop(0))

        trial.status = status

    trial.run(lengths=2, prepare=prepare)
    assert trial.column("position_m") == [0.0, next_position_m]
    assert trial.truths[1].position_m == pytest.approx(next_position_m)


def test_after_a_break_nothing_moves_until_ready_is_pressed_afresh(trial):
    def prepare(trial):
        physics = trial.physics
        physics.set_inputs(ready_pressed=True)  # A button that is stuck down says nothing.
        physics.at(5000, lambda: waited.append((physics.relay_closed, physics.pulses)))
        physics.at(5001, lambda: physics.set_inputs(ready_pressed=False))
        physics.at(5002, lambda: physics.set_inputs(ready_pressed=True))

    waited = []
    trial.run(spread(10, 1500), 2, prepare=prepare, presses_ready=False)
    assert waited == [(False, 1)]
    assert trial.column("position_m") == [0.0, 45.0]


def test_the_end_of_the_reel_ends_the_run_cleanly(trial):
    trial.run(lengths=10, reel_length_m=70)
    assert (trial.status_at_end.ending, trial.column("position_m")) == (Ending.END_OF_REEL, [0.0, 20.0, 40.0])
    assert trial.is_safe()


@pytest.mark.parametrize(
    "first", [0, *(pytest.param(first, marks=pytest.mark.slow) for first in range(20, 300, 20))]
)
def test_random_faults_at_random_instants(tmp_path, first):
    with open_store(tmp_path / "rig.sqlite", create=True) as store:
        tallies = [check_schedule(seed, store) for seed in range(first, first + 20)]
    assert sum(tally["suspended"] + tally["void"] for tally in tallies) > 0


@pytest.mark.parametrize("seed", [162, 333], ids=["a cell dies at idle, then a break", "a jam, then a break"])
def test_faults_that_a_pulley_could_hide(tmp_path, seed):
    with open_store(tmp_path / "rig.sqlite", create=True) as store:
        assert check_schedule(seed, store, WORKSHOP)["break"]


@pytest.mark.slow
@pytest.mark.parametrize("first", [40, 60])
def test_random_faults_on_the_workshop_machine(tmp_path, first):
    with open_store(tmp_path / "rig.sqlite", create=True) as store:
        tallies = [check_schedule(seed, store, WORKSHOP) for seed in range(first, first + 20)]
    assert sum(tally["suspended"] + tally["void"] for tally in tallies) > 0
