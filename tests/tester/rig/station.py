"""Emulators on a thread of their own, with a config on disk, for commands and whole processes to use."""

import asyncio
import contextlib
import json
import subprocess
import sys
import threading
from concurrent.futures import Future

from sim.flaws import NO_FLAW, SimulatedFlaw
from tester.rig.commissioning.emulation import emulated_rig, write_config
from tester.rig.loop import RigLoop
from tester.settings.config import Config
from tester.simulation.populations import load_population
from tests.drivers.bench import PATIENT_RELAY_S

GAUGE_M = 2.0
QUICK = Config(test={"gauge_m": GAUGE_M})


class Station:
    """The fiber is flawless but for `flaws`: inert strengths in MPa, by the position of a gauge."""

    def __init__(self, folder, load_cell="gsv8", flaws=(), relay_s=PATIENT_RELAY_S, config=QUICK, **options):
        self.config, self.truths = folder / "rig.toml", []
        self.rig = emulated_rig(
            config,
            load_population("paper-1991"),
            load_cell=load_cell,
            rethread_s=0.35,
            relay_s=relay_s,
            on_pulse=self.truths.append,
            **options,
        )
        planted = {start: SimulatedFlaw(mpa, start, "planted") for start, mpa in dict(flaws).items()}
        self.rig.bench.now().reel.weakest = lambda start, end: planted.get(round(start), NO_FLAW)
        self._settings = config
        self._processes = contextlib.ExitStack()

    def __enter__(self):
        ready = Future()

        async def serve():
            self._stopped = asyncio.Event()
            async with self.rig.serving():
                ready.set_result(asyncio.get_running_loop())
                await self._stopped.wait()

        def emulate():
            with asyncio.Runner(loop_factory=RigLoop) as runner:
                runner.run(serve())

        self._thread = threading.Thread(target=emulate)
        self._thread.start()
        self._loop = ready.result(60)
        self.do(lambda physics: write_config(self.config, self.rig, self._settings))
        return self

    def __exit__(self, *exception):
        self._processes.close()
        self._loop.call_soon_threadsafe(self._stopped.set)
        self._thread.join()

    def do(self, action):
        """Calls `action(physics)` on the emulators' thread, awaiting it if need be."""

        async def act():
            result = action(self.rig.bench.now())
            return await result if asyncio.iscoroutine(result) else result

        return asyncio.run_coroutine_threadsafe(act(), self._loop).result(120)

    def when(self, condition, action=lambda physics: None):
        """Waits for `condition(physics)`, and acts in the same instant."""

        async def wait(_):
            async with asyncio.timeout(100):
                while not condition(physics := self.rig.bench.now()):  # noqa: ASYNC110
                    await asyncio.sleep(0.004)
            return action(physics)

        return self.do(wait)

    def in_phase(self, run, phase, action=lambda physics: None):
        """As `when`, but a run that ends first fails the test with its own words."""
        result = self.when(
            lambda physics: phase(physics) or run.poll() is not None,
            lambda physics: "ended" if run.returncode is not None else action(physics),
        )
        assert result != "ended", finish(run)

    def edit(self, old, new):
        text = self.config.read_text()
        assert old in text
        self.config.write_text(text.replace(old, new))

    def start_run(self, lengths):
        command = [sys.executable, "-m", "tester", "run", "--config", self.config, "--json"]
        command += ["--reel", "reel", "--length", f"{lengths * GAUGE_M}m"]
        run = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        self._processes.enter_context(run)
        self._processes.callback(run.kill)
        return run


def finish(run, timeout_s=200):
    """The exit code, the tests that it reported, and its standard error."""
    out, err = run.communicate(timeout=timeout_s)
    return run.returncode, [row for row in map(json.loads, out.splitlines()) if row["event"] == "test"], err


def is_safe(physics):
    return physics.vented and physics.state.pressure_kpa < 5 and not physics.tractors_moving


def indexing(physics):
    return physics.payout.speed_m_s(physics.t) > 1.2


def loading(physics):
    return physics.state.stress_mpa > 800
