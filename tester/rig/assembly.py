"""Assembles a rig, real or simulated, from settings."""

import asyncio
import contextlib
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

from drivers import Rig
from sim.devices import simulated_rig
from sim.faults import FaultKind, InjectedFault
from sim.flaws import Reel
from sim.machine import Machine
from sim.memory import RigMemory, Threading, memory_file
from sim.operator import Operator
from sim.physics import Physics
from sim.population import Population
from sim.truth import TruthFile
from sim.virtual_time import VirtualTimeLoop
from tester.errors import BadInput
from tester.messages import Input, Remedy
from tester.record.calibrations import SIMULATED_CERTIFICATE
from tester.record.entries import Calibration, ReelProgress
from tester.rig.cycle import Presence
from tester.rig.loop import RigLoop
from tester.rig.mounting import Mounting
from tester.settings.config import Config

SIMULATED_EPOCH = datetime(2025, 1, 1, tzinfo=UTC)
_PULSE_FROM_IDLES = 2.85


@dataclass(frozen=True)
class Simulation:
    """How to simulate a rig: its fiber, its machine, its faults and its operator."""

    population: Population
    seed: int = 0
    truth: Path | None = None
    faults: tuple[InjectedFault, ...] = ()
    reel_length_m: float = math.inf
    speed: float = math.inf
    """How many times faster than real time it runs."""
    rethread_s: float = 300.0
    presses_ready: bool = True
    """False leaves the ready button to a person at the console."""
    epoch: datetime = SIMULATED_EPOCH
    """Where the clock starts, unless the reel has later tests. Fixed, so that a run repeats exactly."""
    machine: Mapping[str, Any] = field(default_factory=dict)
    """Fields of `Machine` that differ from its defaults."""
    rig_settings: Mapping[str, float] = field(default_factory=dict)
    """The `[rig]` settings that this machine needs. They apply where the config gives none."""
    on_physics: Callable[[Physics], None] | None = None
    """Is given the physics before the run, so that a test or a benchmark can see the truth."""
    remembers: bool = False
    """The rig's state is kept beside `truth`. Otherwise each run finds the fiber where the record has it."""


@dataclass(frozen=True)
class Assembly:
    """A rig's devices, and the clock that dates its tests."""

    rig: Rig
    clock: Callable[[], datetime]


def require_instruments(config: Config, simulation: Simulation | None) -> None:
    """Raise BadInput if there is neither a real rig nor a simulated one."""
    if simulation is None and config.instruments is None:
        simulate = Remedy("use the simulator", inputs=(Input("simulate", "POPULATION"),))
        raise BadInput("The config has no [instruments] table. Add one, or ", simulate, ".")


def rig_runner(config: Config, simulation: Simulation | None = None) -> asyncio.Runner:
    """An asyncio runner with the right event loop for this rig: in virtual time, or in real time."""
    if simulation:
        return asyncio.Runner(loop_factory=lambda: VirtualTimeLoop(simulation.speed))
    return asyncio.Runner(loop_factory=VirtualTimeLoop if config.rig.virtual_time else RigLoop)


@contextlib.contextmanager
def assemble(
    config: Config,
    mounting: Mounting | None,
    simulation: Simulation | None,
    presence: Presence | None = None,
) -> Iterator[Assembly]:
    """Build the rig's devices, not yet open. Call it on the loop from `rig_runner`.

    A simulated operator is at the rig when `presence` says so. `mounting` is None if no tractor will move.
    """
    progress = mounting.progress if mounting else ReelProgress()
    if simulation is None:
        from tester.rig.instruments import connect

        now = partial(datetime.now, UTC)
        yield Assembly(connect(config), _loop_clock(now(), progress) if config.rig.virtual_time else now)
        return
    memory = None
    if mounting and simulation.truth and simulation.remembers:
        memory = RigMemory(simulation.truth, mounting.reel)
    elif mounting and simulation.truth:
        memory_file(simulation.truth).unlink(missing_ok=True)  # This run will put it out of date.
    threading = _threading(config, mounting, memory) if mounting else Threading(0.0, 0.0)
    physics = _physics(config, mounting.reel if mounting else "", threading, simulation)
    clock, attendance = _loop_clock(simulation.epoch, progress), presence or Presence(config.attendance)
    Operator(
        physics,
        config.rig.rethread_loss_m,
        simulation.rethread_s,
        presses_ready=simulation.presses_ready,
        is_present=lambda: attendance.attended(clock()),
    )
    if threading.parted:
        physics.part(fiber_at_grips=True)
    if memory:
        physics.on_fiber_moved = partial(memory.keep, physics)
    if simulation.on_physics:
        simulation.on_physics(physics)
    try:
        yield Assembly(simulated_rig(physics, simulation.seed), clock)
    finally:
        physics.end_pulse()
        physics.on_fiber_moved()


def machine_for(config: Config) -> Machine:
    """The simulated rig that a config describes."""
    rig, recipe = config.rig, config.test
    return Machine(
        gauge_m=recipe.gauge_m,
        glass_diameter_um=recipe.glass_diameter_um,
        coating_share=recipe.coating_share,
        pulse_from_mpa=_PULSE_FROM_IDLES * recipe.idle_stress_mpa,
        cylinder_bore_mm=rig.cylinder_bore_mm,
        supply_kpa=rig.max_pressure_kpa,
        slide_stroke_m=rig.slide_stroke_m,
        slide_home_m=rig.slide_home_m,
        cell_capacity_n=rig.cell_capacity_n,
    )


def calibration_of(machine: Machine, at: datetime) -> Calibration:
    """The calibration that dead weights would find on this simulated machine."""
    return Calibration(machine.cell_gain, machine.cell_zero_n, at, certificate=SIMULATED_CERTIFICATE)


def with_weight(simulation: Simulation, load_n: float) -> Simulation:
    """The same simulation, with a dead weight on the cell in place of the fiber."""

    def hang(physics: Physics) -> None:
        machine = physics.machine
        physics.sampler.stick_at(load_n / machine.cell_gain + machine.cell_zero_n, noisy=True)

    return replace(simulation, on_physics=hang)


def parse_fault(text: str) -> InjectedFault:
    """Parse a fault to simulate, such as "slip@3"."""
    kind, _, pulse = text.partition("@")
    if kind not in list(FaultKind) or not pulse.isdecimal() or int(pulse) < 1:
        raise BadInput(
            Input("fault"), f": {text!r} is not KIND@PULSE, such as slip@3. Kinds: {', '.join(FaultKind)}."
        )
    return InjectedFault(FaultKind(kind), int(pulse))


def _loop_clock(epoch: datetime, progress: ReelProgress) -> Callable[[], datetime]:
    """A clock in virtual time. It starts at `epoch`, or after the reel's last test if that is later."""
    loop, last = asyncio.get_running_loop(), progress.last
    began = max(epoch, last.tested_at + timedelta(minutes=1)) if last else epoch
    return lambda: began + timedelta(seconds=loop.time())


def _threading(config: Config, mounting: Mounting, memory: RigMemory | None) -> Threading:
    """Where the fiber is: as the last run or jog left it, and threaded again if it must be."""
    position, odometer_m = mounting.position, memory.odometer_m if memory else None
    loss_m, cut_off = config.rig.rethread_loss_m, mounting.progress.unfinished
    if memory and not mounting.is_new and (found := memory.mount(loss_m, leaves_a_break=cut_off)):
        return found
    odometer_m = mounting.expected_odometer_m if odometer_m is None else odometer_m
    return Threading(position.paid_out_m + position.place.jog_m, odometer_m)


def _physics(config: Config, reel: str, threading: Threading, simulation: Simulation) -> Physics:
    return Physics(
        replace(machine_for(config), **simulation.machine),
        Reel(simulation.population, reel, simulation.seed, simulation.reel_length_m),
        seed=simulation.seed,
        gauge_start_m=threading.paid_out_m - config.test.gauge_m,
        odometer_m=threading.odometer_m,
        faults=simulation.faults,
        on_pulse=TruthFile(simulation.truth) if simulation.truth else lambda pulse: None,
    )
