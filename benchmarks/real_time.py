"""The rig over the emulators, in real time: accuracy, break-to-vent latency, waiting time and CPU.

    python benchmarks/real_time.py --load-cell gsv8
    python benchmarks/real_time.py --load-cell 34465a
    python benchmarks/real_time.py --load-cell text --parts modbus
    python benchmarks/real_time.py --load-cell card --parts ni

This process serves the emulators, and takes every time on their side of the wire. The client is a process
of its own: `llt run`, or any `--client` that tests the reel `bench` to {length} with {config}, then exits.
The tractors run ten times as fast as a real rig's, which changes nothing that is measured. But on a busy
computer they start further apart, and at that pace the jerk stops the run: lower --acceleration.

A break costs seconds of rethreading, so the campaign holds few. A second part breaks the fiber at idle load
hundreds of times under a client that runs only the drivers. For more in the campaign, give --breaks.
"""

import argparse
import asyncio
import contextlib
import json
import math
import random
import shlex
import statistics
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import psutil
from pymodbus import FramerType
from pymodbus.client import ModbusTcpClient

from drivers.tmcm1260.framing import AxisParameter
from sim.faults import FaultKind
from sim.flaws import NO_FLAW, SimulatedFlaw
from tester.record.store import open_store
from tester.record.trace import unpack
from tester.rig.commissioning.emulation import emulated_rig, write_config
from tester.rig.instruments import connect
from tester.rig.loop import RigLoop
from tester.settings.config import Config, load_config
from tester.simulation.populations import load_population

RUN = "{python} -m tester run --config {config} --reel bench --length {length} --rate {rate} --json"
REFLEX = "{python} {script} --reflex {config}"
GAUGE_M = Config().test.gauge_m
VENT_TARGET_MS = {"gsv8": 20, "34465a": 50, "text": 20, "card": 20}
RELAY_S = 1.5  # A stall of a shared computer is then measured, where at 0.6 s it would end the run.
SETTLING_PULSES = 5
UNLOADED_MPA = 100.0


def follow(physics, command, listener):
    obey = getattr(physics, command)
    setattr(physics, command, lambda *arguments: (obey(*arguments), listener(*arguments)))


@dataclass
class Stopwatch:
    """Watches what the emulators ask of the physics."""

    rig: object
    vent_s: list = field(default_factory=list)
    before_pulse_s: list = field(default_factory=list)
    after_pulse_s: list = field(default_factory=list)
    pulse_s: list = field(default_factory=list)
    broke_at: float | None = None
    began_at: float | None = None
    unloaded_at: float | None = None
    loaded: bool = False
    pulses: int = 0

    def __post_init__(self):
        self.physics = physics = self.rig.bench.now()
        self.call_operator, physics.on_break = physics.on_break, self.on_break
        self.extend, physics.sampler.extend = physics.sampler.extend, self.on_stresses
        for command in ("set_dump", "move", "ramp_to"):
            follow(physics, command, getattr(self, f"on_{command}"))

    def on_break(self):
        self.broke_at, self.began_at, self.unloaded_at = self.physics.t, None, None
        self.call_operator()

    def on_stresses(self, times, stresses_mpa, positions_m):
        for t, stress_mpa in zip(times, stresses_mpa, strict=True):
            self.loaded |= stress_mpa > 5 * UNLOADED_MPA
            if self.loaded and stress_mpa < UNLOADED_MPA:
                self.loaded, self.unloaded_at = False, t
        self.extend(times, stresses_mpa, positions_m)

    def on_set_dump(self, is_open):
        if is_open and self.broke_at is not None:
            self.vent_s.append(self.physics.t - self.broke_at)
            self.broke_at = None

    def on_move(self, *_):
        if self.began_at and self.unloaded_at:
            self.after_pulse_s.append(self.physics.t - self.unloaded_at)
            self.pulse_s.append(self.unloaded_at - self.began_at)
            self.began_at = self.unloaded_at = None

    def on_ramp_to(self, *_):
        physics = self.physics
        if physics.pulses > self.pulses:
            self.pulses, self.began_at, self.unloaded_at = physics.pulses, physics.t, None
            self.before_pulse_s.append(
                physics.t - max(physics.payout.rests_from_s, physics.takeup.rests_from_s)
            )


async def run_client(command, folder, started, **fields):
    """Returns its output, and its share of one core from when `started()` is true."""
    fields |= {"python": sys.executable, "script": __file__, "config": folder / "rig.toml"}
    words = [word.format(**fields) for word in shlex.split(command)]
    with (folder / "client.log").open("w+") as log:
        client = await asyncio.create_subprocess_exec(*words, stdout=log, stderr=log)
        process, usage = psutil.Process(client.pid), []
        try:
            while client.returncode is None:
                with contextlib.suppress(psutil.Error):
                    if started():
                        usage.append((time.monotonic(), sum(process.cpu_times()[:2])))
                await asyncio.sleep(0.5)
        finally:
            if client.returncode is None:
                client.kill()
        log.seek(0)
        output = log.read()
    if client.returncode:
        sys.exit(f"The client ended with code {client.returncode}:\n{output[-2000:]}")
    return output, (usage[-1][1] - usage[0][1]) / (usage[-1][0] - usage[0][0])


def fast_rig(options):
    return Config(rig={"tractor_speed_m_s": 15.0, "tractor_acceleration_m_s2": options.acceleration})


def new_rig(options, **keywords):
    return emulated_rig(
        fast_rig(options),
        load_population("paper-1991"),
        parts=options.parts,
        load_cell=None if options.load_cell == "card" else options.load_cell,
        relay_s=RELAY_S,
        **keywords,
    )


async def campaign(options, folder):
    truths = []
    rig = new_rig(options, rethread_s=0.35, on_pulse=truths.append)
    physics, watch = rig.bench.now(), Stopwatch(rig)

    def weakest(start_m, end_m):
        sound = round(start_m / GAUGE_M) < options.passes
        return (
            NO_FLAW
            if sound
            else SimulatedFlaw(random.Random(round(start_m)).uniform(400, 2800), start_m, "planted")
        )

    physics.reel.weakest = weakest
    async with rig.serving():
        write_config(folder / "rig.toml", rig, fast_rig(options))
        fields = {"length": f"{(options.passes + options.breaks) * GAUGE_M}m", "rate": options.rate}
        _, cpu = await run_client(options.client, folder, lambda: physics.pulses, **fields)
    with open_store(folder / "rig.sqlite") as store:
        rows = [test.row for test in store.tests("bench")]
        gaps = sum(unpack(trace).gap for row in rows if (trace := store.trace("bench", row["test"])))
    return accuracy(rows, truths) | pace(watch, options.passes) | {
        "pulses_with_a_gap": gaps,
        "bytes_dropped": rig.cables["load_cell"].bytes_dropped,
        "campaign_vent_ms": [1000 * each for each in watch.vent_s],
        "cpu_percent": 100 * cpu,
    }  # fmt: skip


def accuracy(rows, truths):
    pairs = list(zip(rows, truths, strict=True))
    settled = [row for row in rows[SETTLING_PULSES:] if row["outcome"] == "pass"]
    breaks = [(row["stress_mpa"], truth.stress_mpa) for row, truth in pairs if row["outcome"] == "break"]

    def off_percent(measured, asked):
        return [100 * abs(row[measured] / row[asked] - 1) for row in settled]

    return {
        "tests": len(rows),
        "wrong_outcomes": sum(row["outcome"] != ("break" if truth.broke else "pass") for row, truth in pairs),
        "settled_passes": len(settled),
        "peak_off_percent_95": np.percentile(off_percent("stress_mpa", "peak_mpa"), 95, method="higher"),
        "load_rate_off_percent": max(off_percent("load_rate_mpa_s", "rate_mpa_s")),
        "unload_rate_off_percent": max(off_percent("unload_rate_mpa_s", "rate_mpa_s")),
        "break_error_share": max((abs(a - b) / max(2, b / 1000) for a, b in breaks), default=math.nan),
    }


def pace(watch, passes):
    """The first cycle, and those after a break, also zero the cell and take up slack."""
    cycles = slice(1, passes)
    pairs = zip(watch.before_pulse_s[cycles], watch.after_pulse_s[cycles], strict=False)
    waits_s = [before + max(after, 0.0) for before, after in pairs]
    rig = Config().rig
    index_s = GAUGE_M / rig.tractor_speed_m_s + rig.tractor_speed_m_s / rig.tractor_acceleration_m_s2
    cycle_s = index_s + statistics.mean(watch.pulse_s) + statistics.mean(waits_s)
    return {
        "waiting_ms": 1000 * statistics.mean(waits_s),
        "longest_wait_ms": 1000 * max(waits_s),
        "waiting_before_pulse_ms": 1000 * statistics.mean(watch.before_pulse_s[cycles]),
        "km_per_day": 86.4 * GAUGE_M / (cycle_s + 300 / 200),
    }


async def reflexes(options, folder):
    rig, chance = new_rig(options), random.Random(0)
    physics = rig.bench.now()
    physics.on_break = lambda: None
    watch = Stopwatch(rig)

    def on_dump(is_open):
        if not is_open:
            physics.at(physics.t + chance.uniform(0.015, 0.035), lambda: physics.strike(FaultKind.GRIP_BREAK))
        else:
            physics.rethread(0.0)

    follow(physics, "set_dump", on_dump)
    async with rig.serving():
        write_config(folder / "rig.toml", rig, fast_rig(options))
        output, _ = await run_client(f"{REFLEX} --reflexes {options.reflexes}", folder, lambda: True)
    return {"reflex_vent_ms": [1000 * each for each in watch.vent_s], **json.loads(output.splitlines()[-1])}


async def reflex_client(config, count):
    """Reads, and vents on a fall, while the panel is polled and the watchdog kept alive."""
    rig = connect(load_config(config))
    for device in rig.devices().values():
        await device.open()

    async def poll_panel(state):
        while True:
            state = await rig.panel.changed(state)

    polling = asyncio.create_task(poll_panel(await rig.panel.read()))
    await rig.panel.arm()
    low_n = (await rig.load_cell.read(0.2)).load_n.mean() - 0.6
    for _ in range(count):
        await rig.slide.ramp_to(1.0, 100.0)
        await rig.load_cell.read(30.0, low_n)
        await rig.slide.vent()
        while not len(load_n := (await rig.load_cell.read(0.025)).load_n) or load_n.min() < low_n + 0.3:
            pass
    polling.cancel()
    if load_config(config).instruments.cards:  # Its pressure comes with the stream, in no exchange.
        await asyncio.gather(*(device.close() for device in rig.devices().values()))
        print("{}")
        return
    on_tmcl, began = hasattr(rig.payout, "drive"), time.perf_counter()
    for _ in range(200):
        await (rig.payout.drive.get(AxisParameter.POSITION) if on_tmcl else rig.slide.pressure_kpa())
    ours_ms = (time.perf_counter() - began) * 5
    await asyncio.gather(*(device.close() for device in rig.devices().values()))
    peer_ms = pytrinamic_exchange_ms(config) if on_tmcl else pymodbus_exchange_ms(config)
    print(json.dumps({"exchange_ms": ours_ms, "peer_exchange_ms": peer_ms}))


def pymodbus_exchange_ms(config):
    scheme, _, port = load_config(config).instruments.modbus["plc"].port.split(":")
    framer = FramerType.SOCKET if scheme == "tcp" else FramerType.RTU
    with ModbusTcpClient("127.0.0.1", port=int(port), framer=framer) as plc:
        began = time.perf_counter()
        for _ in range(200):
            plc.read_input_registers(2, count=2)
        return (time.perf_counter() - began) * 5


def pytrinamic_exchange_ms(config):
    try:
        from pytrinamic.connections.socket_tmcl_interface import SocketTmclInterface
    except ImportError:
        return math.nan
    with SocketTmclInterface(load_config(config).instruments.payout.port.removeprefix("socket://")) as drive:
        began = time.perf_counter()
        for _ in range(200):
            drive.get_axis_parameter(AxisParameter.POSITION, 0)
        return (time.perf_counter() - began) * 5


def report(found, load_cell):
    def line(what, value, target):
        print(f"{what:64}{value:9.2f}   at most {target:<5g}{'met' if value <= target else 'MISSED'}")

    print(
        f"{load_cell}: {found['tests']} tests, {found['settled_passes']} of them passes after the first five"
    )
    line("outcomes that differ from the truth", found["wrong_outcomes"], 0)
    line("pulses with a gap, and bytes dropped", found["pulses_with_a_gap"] + found["bytes_dropped"], 0)
    line("peak off its setting, 95th percentile (%)", found["peak_off_percent_95"], 1)
    line("loading rate off its setting, worst (%)", found["load_rate_off_percent"], 2)
    line("unloading rate off its setting, worst (%)", found["unload_rate_off_percent"], 5)
    line("breaking stress: worst error over 0.1 % or 2 MPa", found["break_error_share"], 1)
    for part in ("campaign", "reflex"):
        if times := found.get(f"{part}_vent_ms"):
            what = f"break to vent, p99 of {len(times)} ({part}; median {np.median(times):.1f}) (ms)"
            line(what, np.percentile(times, 99, method="higher"), VENT_TARGET_MS[load_cell])
    line(
        f"waiting for software, mean a cycle (longest {found['longest_wait_ms']:.0f}) (ms)",
        found["waiting_ms"],
        100,
    )
    print(f"  of which {found['waiting_before_pulse_ms']:.0f} ms lie between the index and the pulse")
    line("the client's CPU (% of one core)", found["cpu_percent"], 25)
    rig = Config().rig
    print(
        f"{found['km_per_day']:.0f} km a day at {rig.tractor_speed_m_s:g} m/s and "
        f"{rig.tractor_acceleration_m_s2:g} m/s², with 5 minutes' rethreading in 200 lengths. Paper: 14."
    )
    if "exchange_ms" in found:
        print(f"An exchange: {found['exchange_ms']:.2f} ms; the peer's {found['peer_exchange_ms']:.2f}.")


async def measure(options):
    with tempfile.TemporaryDirectory() as folder:
        found = await campaign(options, Path(folder))
        return found | (await reflexes(options, Path(folder)) if options.reflexes else {})


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--load-cell", choices=list(VENT_TARGET_MS), default="gsv8")
    parser.add_argument("--parts", choices=["reference", "modbus", "modbus-rtu", "ni"], default="reference")
    parser.add_argument("--passes", type=int, default=18, help="sound lengths, over five, that come first")
    parser.add_argument("--breaks", type=int, default=4)
    parser.add_argument("--reflexes", type=int, default=200, help="0 leaves the second part out")
    parser.add_argument("--rate", default="2100MPa/s", help="given to the client as {rate}")
    parser.add_argument("--acceleration", type=float, default=10.0, help="m/s²; give 3 on a busy computer")
    parser.add_argument("--client", default=RUN, help=f"by default: {RUN}")
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    parser.add_argument("--reflex", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    with asyncio.Runner(loop_factory=RigLoop if options.reflex else None) as runner:
        found = runner.run(
            reflex_client(options.reflex, options.reflexes) if options.reflex else measure(options)
        )
    if found and options.json:
        print(json.dumps(found))
    elif found:
        report(found, options.load_cell)


if __name__ == "__main__":
    main()
