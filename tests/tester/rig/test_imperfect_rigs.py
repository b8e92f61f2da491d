"""The cycle on rigs that differ from the ideal one: a true record, or an alarm."""

import csv
from dataclasses import fields
from pathlib import Path

import pytest

from sim.machine import Machine
from sim.population import Mode, Population
from tester.record.store import open_store
from tester.simulation.machines import load_machine
from tests.tester.rig.imperfect import EFFECTS, SIZES, WORKSHOP, is_adequate, mixture, run_on, score
from tests.tester.rig.simulated import FLAWLESS, Trial

pytestmark = pytest.mark.slow


@pytest.fixture
def db(tmp_path):
    return tmp_path / "rig.sqlite"


@pytest.mark.parametrize(
    ("name", "size"),
    [(name, size) for name, effect in EFFECTS.items() for size in SIZES[1:] if is_adequate(effect(size))],
)
def test_one_effect_leaves_the_record_true(db, name, size):
    found = score(run_on(db, EFFECTS[name](size), lengths=5, seed=1))
    assert found.is_true, found
    assert 0 < found.breaks < found.lengths


@pytest.mark.parametrize("seed", range(10))
def test_many_effects_together_cost_no_length(db, seed):
    machine, recipe = mixture(seed)
    found = score(run_on(db, machine, recipe=recipe, lengths=6, seed=seed))
    assert found.is_true, found


@pytest.mark.parametrize("gauge_m", [0.5, 2])
def test_creep_on_a_short_gauge_needs_only_its_limit(db, tmp_path, gauge_m):
    how = {"recipe": {"gauge_m": gauge_m}, "lengths": 4, "population": FLAWLESS}
    assert score(run_on(db, {"creep_m": 0.003}, rig={"slip_limit_m": 0.008}, **how)).is_true
    message = run_on(tmp_path / "unset.sqlite", {"creep_m": 0.003}, rig={}, **how).status_at_end.message
    assert "mm of fiber came through the tractors, beyond the slip limit of 2 mm" in message


@pytest.mark.parametrize(
    ("machine", "rig", "alarm"),
    [
        ({"filter_cutoff_hz": 60}, {}, "delay-mismatch"),
        ({"filter_cutoff_hz": 60, "position_filtered": True}, {}, "delay-mismatch"),
        ({"filter_cutoff_hz": 15}, {"load_delay_s": 0.0075}, "delay-mismatch"),
        ({"pulley_mass_kg": 0.15, "cell_ring_hz": 150}, {}, "pulley-mismatch"),
        ({"sample_rate_hz": 200}, {}, "poor-signal"),
        ({"cell_noise_n": 0.3}, {}, "poor-signal"),
    ],
)
def test_a_rig_that_cannot_be_read_truly_says_so_and_goes_on(db, machine, rig, alarm):
    found = score(run_on(db, machine, rig=rig, lengths=4, seed=1))
    assert (found.alarms, found.wrong) == ({alarm}, [])


@pytest.mark.parametrize(
    ("machine", "flags"),
    [
        ({"filter_cutoff_hz": 30}, ("--load-delay", "7.5ms")),
        ({"pulley_mass_kg": 0.4, "cell_ring_hz": 100}, ("--pulley-mass", "400g")),
    ],
)
def test_a_record_made_without_a_setting_is_mended_by_reading_it_again(llt, db, machine, flags):
    def stored_rows():
        with open_store(db) as store:
            return [test.row for test in store.tests("R1")]

    trial = run_on(db, machine, rig={}, lengths=14, seed=1)
    assert not score(trial).is_true
    reread = ("reread", "--db", db, "--reel", "R1", "--why", "The alarm", "--json")
    assert llt(*reread, *flags).json["tests"] == len(trial.rows)
    trial.rows = stored_rows()
    assert score(trial).is_true, score(trial)
    # The setting stays with the tests, so to read them again changes nothing.
    assert (llt(*reread, *flags).json["tests"], llt(*reread).json["tests"]) == (0, 0)
    assert (stored_rows(), llt("verify", "--db", db).code) == (trial.rows, 0)


@pytest.mark.parametrize(
    ("machine", "alarm"),
    [({"sagged_supply_kpa": 280}, "peak-off-setting"), ({"valve_flow_l_min": 10}, "rate-off-setting")],
)
def test_air_that_falls_short_raises_one_alarm(db, machine, alarm):
    trial = run_on(db, machine, lengths=14, population=FLAWLESS)
    assert [event.kind for event in trial.events if event.alarm].count(alarm) == 1
    assert score(trial).is_true


def test_the_workshop_raises_no_alarm_and_vents_within_20_ms(db):
    trial = run_on(db, WORKSHOP.constants, rig=WORKSHOP.rig_settings, lengths=10, seed=1)
    found = score(trial)
    assert (found.is_true, found.alarms) == (True, set())
    assert len(trial.vent_delays_s) == found.breaks > 4
    assert max(trial.vent_delays_s) < 0.02


def test_a_sensor_that_is_out_for_long_never_overrules_the_load(db):
    def blind_in_turn(trial):
        for at_s in range(8, 80, 3):
            trial.physics.at(at_s, lambda: trial.physics.set_inputs(fiber_in_gauge=False))
            trial.physics.at(at_s + 2, lambda: trial.physics.set_inputs(fiber_in_gauge=True))

    assert Trial(db).run(lengths=4, prepare=blind_in_turn).column("outcome") == ["pass"] * 4


def test_a_long_dropout_at_the_payout_is_no_end_of_the_reel(trial):
    def drop_out(trial):
        trial.physics.at(8, lambda: trial.physics.set_inputs(fiber_at_payout=False))
        trial.physics.at(8.5, lambda: trial.physics.set_inputs(fiber_at_payout=True))

    trial.run(lengths=2, prepare=drop_out)
    assert (trial.status_at_end.ending, trial.column("outcome")) == ("finished", ["pass", "pass"])


@pytest.mark.parametrize("sees_slack", [True, False])
def test_a_break_between_pulses_is_counted_whatever_the_sensor(db, sees_slack):
    rotten = Population("rotten", (Mode("flaw", 5, 30, 20),))
    trial = run_on(db, {"sees_slack_fiber": sees_slack}, population=rotten)
    assert set(trial.column("reason")) == {"unmeasured-break"}


def test_a_machine_is_chosen_by_name_and_brings_its_settings(llt):
    ran = llt(
        "run", "--simulate", "abraded", "--machine", "workshop", "--length", "60m", "--truth", "truth.csv"
    )
    assert (ran.code, "Alarm" in ran.err) == (0, False)
    assert len(list(csv.DictReader(Path("truth.csv").read_text().splitlines()))) == 3
    Path("rig.toml").write_text('[rig]\npulley_mass = "0 kg"')
    flags = "--simulate", "abraded", "--machine", "workshop", "--reel", "B", "--length", "60m"
    assert "Alarm: The load cell carries a mass of 0.1" in llt("run", "--config", "rig.toml", *flags).err


def test_the_ideal_machines_file_states_the_defaults():
    defaults = {field.name: field.default for field in fields(Machine)}
    assert load_machine("ideal").constants.items() <= defaults.items()


def test_a_machine_file_with_a_wrong_key_is_refused_by_name(llt):
    Path("mine.toml").write_text('[load]\nhumm = "1 N"')
    ran = llt("run", "--simulate", "abraded", "--machine", "mine.toml", "--length", "20m")
    assert (ran.code, "unknown key load.humm. Did you mean hum?" in ran.err) == (2, True)
