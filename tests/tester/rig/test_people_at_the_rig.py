"""What people do at a rig of emulated instruments, with a console beside it."""

import pytest

from tester.record.store import open_store
from tests.tester.console.served import Served, wait_for
from tests.tester.rig.station import Station, is_safe

pytestmark = pytest.mark.slow


def told(console, words):
    wait_for(lambda: words in console.get("status")["message"])


def assert_positions_are_true(rig, folder):
    with open_store(folder / "rig.sqlite") as store:
        recorded = [test.row["position_m"] for test in store.tests("A")]
    assert recorded == pytest.approx([truth.position_m for truth in rig.truths], abs=0.005)
    return recorded


def test_continue_waits_for_the_door_and_the_fiber_and_the_ready_button_goes_on(tmp_path):
    with Station(tmp_path, flaws={0: 1500}) as rig, Served(tmp_path, "--config", rig.config) as console:
        rig.do(lambda physics: setattr(physics, "on_break", lambda: None))
        console.post("start", reel="A", length="4m")
        console.until("rethread")
        console.post("continue")
        told(console, "no fiber in the gauge")
        rig.do(lambda physics: (physics.set_inputs(door_closed=False), physics.rethread(25)))
        console.post("continue")
        told(console, "The door is open")
        assert rig.do(is_safe)
        rig.do(lambda physics: physics.set_inputs(door_closed=True))
        wait_for(lambda: console.get("status")["panel"]["door_closed"])
        assert (console.get("status")["state"], rig.do(is_safe)) == ("rethread", True)
        rig.do(lambda physics: physics.set_inputs(ready_pressed=True))
        assert console.until("ended")["ending"] == "finished"
    assert_positions_are_true(rig, tmp_path)


def test_positions_stay_true_after_jogs_between_runs_from_either_face(llt, tmp_path):
    with Station(tmp_path) as rig, Served(tmp_path, "--config", rig.config) as console:
        console.post("start", reel="A", length="2m")
        console.until("ended")
        console.post("jog", distance="-0.2m")
        console.until("ended")
        assert llt("check", "--config", rig.config, "--jog", "-0.1m").code == 0
        console.post("jog", distance="0.4m")
        assert "Moved 0.4 m" in console.until("ended")["notice"]
        console.post("start", reel="A", length="4m")
        assert console.until("ended")["ending"] == "finished"
    assert assert_positions_are_true(rig, tmp_path) == pytest.approx([0, 2.1], abs=0.005)


def test_a_new_reel_on_a_real_rig_needs_its_coating_share_and_a_failed_check_is_an_alarm(llt, tmp_path):
    with Station(tmp_path) as rig:
        rig.edit("emulated = true\n", "")
        rig.edit("coating_share = 0.0\n", "")
        run = ("run", "--config", rig.config, "--reel", "A", "--length", "2m")
        refused = llt(*run)
        assert (refused.code, "--coating-share" in refused.err) == (2, True)
        assert "no calibration" in llt(*run, "--coating-share", "0").err
        assert llt("check", "--config", rig.config).code == 1
    with open_store(tmp_path / "rig.sqlite") as store:
        assert [alarm.kind for alarm in store.events(alarms=True)] == ["check"]
