import json

import pytest

from sim.faults import FaultKind
from tester.rig.lock import rig_lock
from tester.settings.config import load_config
from tests.tester.rig.station import Station, is_safe

MOTION = {1, 2, 4}


@pytest.fixture
def station(tmp_path):
    with Station(tmp_path) as station:
        yield station


def findings(ran):
    return {finding["subject"]: finding for finding in json.loads(ran.out)["findings"]}


def test_a_sound_rig_passes_and_nothing_moves(llt, station):
    heard = []
    station.rig.cables["payout"].on_request = station.rig.cables["takeup"].on_request = heard.append
    said = []
    station.rig.cables["pressure"].on_request = said.append
    ran = llt("check", "--config", station.config, "--json")
    found = findings(ran)
    assert ran.json["ok"]
    assert found["pressure"]["values"]["model"] == "PCD-100PSIG-D"
    assert found["samples"]["values"]["rate_hz"] == pytest.approx(2000, rel=0.02)
    assert found["load"]["values"]["noise_n"] == pytest.approx(0.01, rel=0.1)
    assert {found[subject]["verdict"] for subject in ("payout", "takeup", "wiring", "commands")} == {"ok"}
    stop, set_output, set_pace = (3, 0), (14, 0), [(5, 4), (5, 5), (5, 17)]
    assert {(address, *kind) for address in (1, 3) for kind in (stop, set_output, *set_pace)} <= {
        tuple(request[:3]) for request in heard
    }
    assert {b"ALS 0.145", b"ASR", b"ASR 37.180 4"} <= set(said)
    assert station.do(lambda physics: (physics.relay_closed, physics.state.setpoint_kpa)) == (False, 0)
    assert not MOTION & {request[1] for request in heard}


def test_a_first_release_config_is_told_how_to_rewire_and_a_leftover_is_named(llt, station):
    station.edit('"not load_cell:1"', '"load_cell:1"')
    station.edit("address = 3", "")
    station.rig.takeup.axis[251] = 1
    station.rig.pressure.refuses = {"SR"}
    found = findings(llt("check", "--config", station.config, "--json"))
    assert [found[each]["verdict"] for each in ("wiring", "takeup", "commands")] == [
        "problem",
        "warning",
        "problem",
    ]
    for words in ("cut wire", "contact to ground", "panel.emergency_stop", '"not load_cell:1"', "swap ports"):
        assert words in found["wiring"]["message"]
    assert "reverse shaft (251) was 1" in found["takeup"]["message"]
    assert "ramp's rate" in found["commands"]["message"]


def test_every_fault_is_named_with_its_remedy_in_one_go(llt, station):
    station.do(lambda physics: station.rig.cables["pressure"].unplug())
    station.do(lambda physics: physics.set_inputs(door_closed=False, fiber_in_gauge=False))
    station.do(lambda physics: physics.strike(FaultKind.FROZEN_LOAD_CELL))
    station.edit('name = "emulated"', 'name = "[red]new"')
    station.edit("[test]", '[test]\npeak = "9 GPa"')
    ran = llt("check", "--config", station.config)
    said = " ".join(ran.out.split())
    assert ran.code == 1
    assert "See: pressure, interlocks, load, recipe, calibration." in ran.err
    for words in (
        "its cable",
        "door is open",
        "No fiber in the gauge",
        "[red]new has no calibration",
        "llt calibrate",
    ):
        assert words in said


@pytest.mark.slow
def test_a_jog_moves_the_chosen_tractor_and_the_watchdog_is_proved(llt, station):
    station.rig.bench.relay_s = 0.6
    station.edit('watchdog_time = "2 s"', 'watchdog_time = "0.6 s"')
    ran = llt(
        "check",
        "--config",
        station.config,
        "--jog",
        "5cm",
        "--tractor",
        "payout",
        "--test-watchdog",
        "--json",
    )
    assert findings(ran)["jog"]["verdict"] == "ok"
    assert findings(ran)["watchdog"]["verdict"] == "ok"
    moved_m = station.do(
        lambda physics: [each.encoder_m(physics.t) for each in (physics.payout, physics.takeup)]
    )
    assert moved_m == pytest.approx([0.05, 0])
    assert station.do(is_safe)


@pytest.mark.slow
@pytest.mark.parametrize("relay_s", [3600, 0.6])
def test_a_relay_that_sticks_or_is_quicker_than_the_config_says_is_found(llt, station, relay_s):
    station.rig.bench.relay_s = relay_s
    ran = llt("check", "--config", station.config, "--test-watchdog", "--json")
    assert (ran.code, findings(ran)["watchdog"]["verdict"]) == (1, "problem")
    assert station.do(lambda physics: physics.dump_open)


@pytest.mark.slow
def test_a_jog_is_refused_with_the_door_open_and_stopped_by_taut_fiber(llt, station):
    jog = ("check", "--config", station.config, "--jog", "5m", "--tractor", "takeup", "--json")
    station.do(lambda physics: physics.set_inputs(door_closed=False))
    assert "Nothing was moved" in findings(llt(*jog))["task"]["message"]
    station.do(lambda physics: physics.set_inputs(door_closed=True))
    assert "became taut" in findings(llt(*jog))["task"]["message"]
    station.when(is_safe)
    assert station.do(lambda physics: physics.takeup.encoder_m(physics.t)) < 1


@pytest.mark.slow
def test_the_slides_scale_can_be_zeroed(llt, tmp_path):
    with Station(tmp_path, "34465a") as station:
        found = findings(llt("check", "--config", station.config, "--zero-slide", "--json"))
    assert found["slide"]["values"]["position_m"] == pytest.approx(0, abs=1e-4)


@pytest.mark.slow
def test_a_rig_in_use_is_left_alone(llt, station):
    with rig_lock(load_config(station.config)):
        for command in (["check"], ["calibrate", "--certificate", "C"]):
            ran = llt(*command, "--config", station.config)
            assert (ran.code, "Another llt process" in ran.err) == (1, True)


@pytest.mark.parametrize(
    ("jog", "words"), [("5", "needs a unit"), ("1km", "up to 100 m"), ("1m", "--config")]
)
def test_a_bad_jog_is_refused(llt, jog, words):
    ran = llt("check", "--jog", jog)
    assert (ran.code, words in ran.err) == (2, True)
