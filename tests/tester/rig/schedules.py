"""Whole campaigns with random faults at random instants, checked against the simulator's truth.

One physical rig outlives every run of a schedule, so a restart finds it as the last run left it.
`check_schedule(seed, store)` repeats a schedule exactly.
"""

import asyncio
import copy
import itertools
import random
from collections import Counter
from datetime import timedelta
from functools import partial

from sim.devices import simulated_rig
from sim.faults import FaultKind
from sim.flaws import Reel
from sim.machine import Machine
from sim.operator import Operator
from sim.physics import Physics
from sim.virtual_time import VirtualTimeLoop
from tester.errors import CouldNotDo
from tester.record.entries import Origin
from tester.record.store import NewRun
from tester.rig.assembly import SIMULATED_EPOCH, calibration_of
from tester.rig.cycle import Controls, Ending, Job, Run, State, Watcher
from tester.settings.recipe import Recipe, ReelSettings
from tester.settings.rig import RigSettings
from tests.tester.rig.imperfect import tolerance_mpa
from tests.tester.rig.simulated import spread, stress_tolerance_mpa

# A sudden shift of the zero is left out: no instrument shows it before the next zero is taken.
PHYSICAL = [kind for kind in FaultKind if kind is not FaultKind.ZERO_DRIFT]
KINDS = [*PHYSICAL, "kill", "kill", "abort", "stop", "pause", "failed-commit", "bug"]
_LENGTHS = 5
_RELAY_S = 0.7
_FIBER = spread(3, 4300)
"""About one length in four breaks."""


def check_schedule(seed, store, machine=None):
    """On a reel of its own. Returns a tally of what struck and what was recorded."""
    schedule = _Schedule(seed, store, machine)
    try:
        with asyncio.Runner(loop_factory=VirtualTimeLoop) as runner:
            runner.run(schedule.play())
        rows = [test.row for test in store.tests(schedule.reel)]
        _check_record(rows, schedule)
    except Exception as error:
        raise AssertionError(f"seed {seed} repeats this: {error!r}; struck {schedule.struck}") from error
    return Counter(kind for _, kind in schedule.struck) + Counter(row["outcome"] for row in rows)


class _Schedule(Watcher):
    def __init__(self, seed, store, machine):
        constants, settings = (machine.constants, machine.rig_settings) if machine else ({}, {})
        self.settings, self.tolerance = (
            RigSettings(**settings),
            tolerance_mpa if machine else stress_tolerance_mpa,
        )
        self.random, self.store, self.reel = random.Random(seed), store, f"R{seed}"
        self.truths, self.reported, self.struck = [], [], []
        self.recipe = Recipe(rate_mpa_s=self.random.choice([1400, 2100, 2800]))
        self.physics = Physics(
            Machine(**constants), Reel(_FIBER, "R", seed), seed=seed, on_pulse=self.truths.append
        )
        Operator(self.physics, RigSettings().rethread_loss_m, 60.0)
        # Each fault is set off some time after the run enters a state: half of them aimed at a pulse.
        self.plan = [
            (self.random.randint(1, _LENGTHS), *self._instant(), self.random.choice(KINDS))
            for _ in range(self.random.randint(1, 3))
        ]
        self.pulses, self.state = 0, None
        self.commit_fails = self.bug = False

    def _instant(self):
        if self.random.random() < 0.6:
            return State.LOADING, self.random.uniform(0, 4900 / self.recipe.rate_mpa_s + 0.4)
        return self.random.choice([State.INDEXING, State.INDEXING, State.STARTING]), self.random.uniform(
            0, 16
        )

    async def play(self):
        self.loop = asyncio.get_running_loop()
        for _ in range(12):
            ending = await self._run()
            await asyncio.sleep(1.0)
            self.physics.advance_to(self.loop.time())
            assert self.physics.vented, f"not vented after {ending}"
            assert self.physics.state.pressure_kpa < 1, f"pressure after {ending}"
            assert not self.physics.tractors_moving, f"moving after {ending}"
            if ending is Ending.FINISHED:
                return self.physics.end_pulse()
            self.physics.repair()
        raise AssertionError(f"never finished: {self.message}")

    async def _run(self):
        new_run = NewRun("rig", self.reel, ReelSettings(), self.recipe, Origin.SIMULATED, SIMULATED_EPOCH)
        recorder = self.store.begin_run(new_run)
        for name in ("intend", "complete", "note"):
            setattr(recorder, name, partial(self._commit, getattr(recorder, name)))
        calibration = calibration_of(Machine(), SIMULATED_EPOCH)
        job = Job(self.reel, _LENGTHS * self.recipe.gauge_m, self.recipe, self.settings, calibration)
        self.rig, self.controls = simulated_rig(self.physics, self.random.getrandbits(32)), Controls()
        self.rig.load_cell.read = partial(self._read, self.rig.load_cell.read)
        self.task = asyncio.create_task(Run(self.rig, job, recorder, self._now, self.controls, self).run())
        await asyncio.wait([self.task], timeout=3600)
        assert self.task.done(), f"hung in {self.state}"
        return "kill" if self.task.cancelled() else self.task.result().ending

    def _now(self):
        return SIMULATED_EPOCH + timedelta(seconds=self.loop.time())

    def status(self, status):
        entered, self.state, self.message = status.state is not self.state, status.state, status.message
        if entered and status.state in (State.PAUSED, State.RETHREAD):
            self.loop.call_later(30, self._attend, self.task)
        self.pulses += entered and status.state is State.LOADING
        for fault in [fault for fault in self.plan if fault[0] <= self.pulses and fault[1] is status.state]:
            self.plan.remove(fault)
            self.loop.call_later(fault[2], self._strike, fault[3])

    def _attend(self, task):
        """The operator closes the door, and ends a pause."""
        if not task.done() and self.state in (State.PAUSED, State.RETHREAD):
            self.physics.advance_to(self.loop.time())
            self.physics.set_inputs(door_closed=True, emergency_stop=False)
            if self.state is State.PAUSED:
                self.controls.go_on()

    def test(self, number, reading):
        self.reported.append((number, reading))
        # Fiber that a stuck slide holds taut may break long afterwards, which no test can have known.
        self.physics.advance_to(self.loop.time())
        self.physics.end_pulse()
        self.truths[-1:] = map(copy.copy, self.truths[-1:])

    def _strike(self, kind):
        if self.task.done():
            return
        self.struck.append((f"{self.loop.time():.3f} s, {self.state}", str(kind)))
        self.physics.advance_to(self.loop.time())
        if kind in PHYSICAL:
            self.physics.strike(kind)
            self.rig.load_cell._bench.wake("load cell", "panel")
        elif kind == "kill":
            self._kill()
        elif kind == "failed-commit":
            self.commit_fails = True
        elif kind == "bug":
            self.bug = True
        else:
            getattr(self.controls, kind)()

    def _kill(self):
        """No command gets out any more, and the relay drops by itself."""
        for device in self.rig.devices().values():
            device._open, device.close = False, partial(asyncio.sleep, 0)
        self.physics.at(self.physics.t + _RELAY_S, partial(self.physics.set_relay, False))
        self.task.cancel()

    def _commit(self, commit, row):
        if self.commit_fails:
            self.commit_fails = False
            raise CouldNotDo("The disk is full.")
        return commit(row)

    async def _read(self, read, *arguments, **keywords):
        if self.bug:
            self.bug = False
            raise ZeroDivisionError
        return await read(*arguments, **keywords)


def _check_record(rows, schedule):
    assert [row["test"] for row in rows] == list(range(1, len(rows) + 1))
    numbers = [number for number, _ in schedule.reported]
    assert len(set(numbers)) == len(numbers), "a test was reported twice"
    for number, reading in schedule.reported:
        assert (rows[number - 1]["outcome"], rows[number - 1]["stress_mpa"]) == (
            reading.outcome,
            reading.stress_mpa,
        )
    assert sum(row["outcome"] in ("pass", "break") for row in rows) == _LENGTHS

    for earlier, later in itertools.pairwise(schedule.truths):
        assert later.position_m >= earlier.position_m + 20 - 0.002, f"{later} was loaded twice"
    unmatched = list(rows)
    for truth in schedule.truths:
        matches = [row for row in unmatched if abs(row["position_m"] - truth.position_m) < 0.005]
        assert len(matches) == 1, f"{truth} has {len(matches)} records"
        unmatched.remove(matches[0])
        _check_outcome(matches[0], truth, schedule.tolerance(truth.stress_mpa))
    assert all(row["outcome"] == "void" or row["stress_mpa"] < 230 for row in unmatched), "a test of no pulse"


def _check_outcome(row, truth, tolerance):
    outcome, stress = row["outcome"], row["stress_mpa"]
    said = f"{outcome} {row['reason']} at {stress}, for {truth}"
    if outcome in ("pass", "break"):
        assert truth.broke == (outcome == "break"), said
        assert abs(stress - truth.stress_mpa) <= tolerance, said
    elif outcome == "suspended":
        assert not truth.broke, said
        assert stress <= truth.stress_mpa + tolerance, said
    elif truth.broke:
        assert row["reason"] == "unmeasured-break", said
