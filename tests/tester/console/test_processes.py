"""However the server or the rig's process ends, the rig is safe and the record true."""

import signal

import psutil
import pytest

from tester.record.store import open_store
from tests.tester.console.served import Served, has_ended, wait_for
from tests.tester.rig.station import Station, indexing, is_safe, loading

pytestmark = pytest.mark.slow
SIMULATED = ("--simulate", "paper-1991", "--speed", 30)
FLAWLESS = '[[mode]]\nname = "intrinsic"\nshape = 60\nscale = "7 GPa"\nlength = "20 m"\n'


def last_event(db):
    with open_store(db) as store:
        return store.events(newest_first=True, limit=1)[0].kind


def test_an_emulated_rig_jogs_and_is_made_safe_when_the_server_is_killed(tmp_path):
    with Station(tmp_path) as rig, Served(tmp_path, "--config", rig.config) as console:
        console.post("jog", distance="20m")
        rig.when(lambda physics: physics.tractors_moving)
        console.post("abort")
        assert console.until("idle")["notice"] == "The jog was aborted."
        rig.when(is_safe)

        console.post("start", reel="A", length="1km")
        rig.when(indexing)
        rig_process = console.rig_process
        rig.when(loading, lambda physics: console.process.kill())
        wait_for(lambda: has_ended(rig_process))
        rig.when(is_safe)
    assert last_event(tmp_path / "rig.sqlite") == "console-lost"


def test_a_run_outlasts_a_frozen_server_and_a_dead_rig_process_is_replaced(tmp_path):
    (tmp_path / "sound.toml").write_text(FLAWLESS)
    with (
        Served(tmp_path, "--simulate", "sound.toml", "--speed", 1000) as console,
        open_store(tmp_path / "llt.sqlite") as store,
    ):
        console.post("start", reel="A", length="999km")
        server, rig_process = psutil.Process(console.process.pid), console.rig_process
        server.suspend()
        try:
            frozen_at = store.cursor().test
            wait_for(lambda: store.cursor().test > frozen_at + 150)
        finally:
            server.resume()
        wait_for(lambda: console.get("status")["tests"] > frozen_at + 150)

        rig_process.suspend()
        try:
            wait_for(lambda: not console.get("status")["responding"])
        finally:
            rig_process.kill()
        assert console.until("ended")["fault"] == "process-lost"
        assert wait_for(lambda: store.events(alarms=True))[0].kind == "process-lost"

        lost_at = store.cursor().test
        console.post("continue")
        wait_for(lambda: console.get("status")["tests"] > lost_at + 2)


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="Windows cannot send these signals")
@pytest.mark.parametrize(("number", "ending"), [(signal.SIGINT, "stopped"), (signal.SIGTERM, "aborted")])
def test_ctrl_c_finishes_the_cycle_and_termination_aborts_it(number, ending, tmp_path):
    with Served(tmp_path, *SIMULATED) as console:
        console.post("start", reel="A", length="99km")
        console.until("indexing")
        rig_process = console.rig_process
        console.process.send_signal(number)
        assert console.process.wait() == 130
        assert has_ended(rig_process)
    assert last_event(tmp_path / "llt.sqlite") == ending
