"""The shipped conformance checks, on our drivers and on the simulator's devices."""

import asyncio
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from drivers import conformance
from sim.devices import simulated_rig
from sim.flaws import Reel
from sim.machine import Machine
from sim.physics import Physics
from sim.virtual_time import VirtualTimeLoop
from tester.simulation.populations import load_population
from tests.drivers.bench import on_the_bench


def run_simulated(checks, sabotage=lambda rig: None):
    async def run(check):
        now = asyncio.get_running_loop().time()
        rig = simulated_rig(Physics(Machine(), Reel(load_population("paper-1991"), "reel", 0), t=now))
        sabotage(rig)
        await check.run(rig)

    for check in checks:
        with asyncio.Runner(loop_factory=VirtualTimeLoop) as runner:
            runner.run(run(check))


@pytest.mark.parametrize("check", conformance.checks(), ids=str)
def test_the_simulator_conforms(check):
    run_simulated([check])


@pytest.mark.slow
@pytest.mark.parametrize("check", [each for each in conformance.checks() if each.role != "takeup"], ids=str)
async def test_our_drivers_conform(check):
    async with on_the_bench(opened=False, relay_s=1.0 if check.role == "panel" else 2.0) as bench:
        await check.run(bench.rig)


@pytest.mark.slow
@pytest.mark.parametrize("check", conformance.checks("load_cell"), ids=str)
async def test_the_34465a_conforms(check):
    async with on_the_bench("34465a", opened=False) as bench:
        await check.run(bench.rig)


STEPPED = {"pressure": {"ramp_rate": None}}
SPARSE = {
    "payout": {
        "moving": None,
        "fault": None,
        "relative": True,
        "start": [{"at": "plc:holding 16", "value": 4}],
    }
}
POLLED = {"slide_position": {"position": {"at": "plc:input 4", "type": "int32", "scale": "1 um"}}}
OTHER_MAKES = [
    *(("modbus", {}, check) for check in conformance.checks() if check.role not in ("takeup", "climate")),
    *(("modbus-rtu", STEPPED, check) for role in ("slide", "panel") for check in conformance.checks(role)),
    *(("modbus-rtu", SPARSE, check) for check in conformance.checks("payout")),
    *(("modbus", POLLED, check) for check in conformance.checks("load_cell")),
]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("parts", "changes", "check"),
    OTHER_MAKES,
    ids=lambda each: "+".join(each) if type(each) is dict else str(each),
)
async def test_other_makes_conform(parts, changes, check):
    relay_s = 1.0 if check.role == "panel" else 2.0
    async with on_the_bench(parts=parts, opened=False, relay_s=relay_s, changes=changes) as bench:
        await check.run(bench.rig)


def moves_too_far(rig):
    start_move = rig.payout.start_move
    rig.payout.start_move = lambda metres, *pace: start_move(2 * metres, *pace)


def never_stops(rig):
    rig.takeup.stop = lambda: asyncio.sleep(0)


def steps_instead_of_ramping(rig):
    ramp_to = rig.slide.ramp_to
    rig.slide.ramp_to = lambda kpa, rate: ramp_to(kpa, 1e6)


def queues_its_ramps(rig):
    ramp_to = rig.slide.ramp_to

    async def late(kpa, rate):
        await asyncio.sleep(0.02)
        await ramp_to(kpa, rate)

    rig.slide.ramp_to = late


def ignores_its_limits(rig):
    read = rig.load_cell.read
    rig.load_cell.read = lambda seconds, *limits: read(seconds)


def forgets_between_reads(rig):
    read = rig.load_cell.read

    async def forgetful(seconds, low_n=-math.inf, high_n=math.inf):
        await read(0.0)
        return await read(seconds, low_n, high_n)

    rig.load_cell.read = forgetful


def reshaped(change):
    def sabotage(rig):
        read = rig.load_cell.read

        async def changed(*arguments):
            samples = await read(*arguments)
            return replace(samples, load_n=change(samples.load_n)) if len(samples.load_n) > 2000 else samples

        rig.load_cell.read = changed

    return sabotage


def filtered_at(cutoff_hz):
    sections = signal.butter(2, cutoff_hz, fs=2000, output="sos")
    return reshaped(lambda load_n: load_n.mean() + signal.sosfilt(sections, load_n - load_n.mean()))


def humming(amplitude_n):
    return reshaped(lambda load_n: load_n + amplitude_n * np.sin(np.arange(len(load_n)) * np.pi / 20))


def spiking(size_n):
    return reshaped(lambda load_n: load_n + size_n * (np.arange(len(load_n)) % 500 == 7))


@pytest.mark.parametrize("blemish", [filtered_at(30), humming(0.5), spiking(3)])
def test_an_adequate_signal_conforms(blemish):
    run_simulated(conformance.checks("load_cell"), blemish)


def never_disarms(rig):
    rig.panel.disarm = lambda: asyncio.sleep(0)


@pytest.mark.parametrize(
    ("role", "sabotage"),
    [
        ("payout", moves_too_far),
        ("takeup", never_stops),
        ("slide", steps_instead_of_ramping),
        ("slide", queues_its_ramps),
        ("load_cell", ignores_its_limits),
        ("load_cell", forgets_between_reads),
        ("load_cell", filtered_at(5)),
        ("load_cell", humming(3)),
        ("load_cell", spiking(20)),
        ("panel", never_disarms),
    ],
)
def test_a_bad_driver_fails(role, sabotage):
    with pytest.raises(conformance.Nonconformance):
        run_simulated(conformance.checks(role), sabotage)


def test_an_unknown_role_is_not_an_empty_suite():
    with pytest.raises(ValueError, match="load_cell"):
        conformance.checks("loadcell")


@pytest.mark.slow
@pytest.mark.parametrize(
    "check", [each for each in conformance.checks() if each.role not in ("takeup", "climate")], ids=str
)
async def test_the_ni_rig_conforms(check):
    pytest.importorskip("nidaqmx")
    async with on_the_bench(parts="ni", opened=False, relay_s=1.0 if check.role == "panel" else 2.0) as bench:
        await check.run(bench.rig)
