"""`llt emulate`: the instruments, served on this computer in real time."""

import asyncio
import contextlib
import json
import os
import queue
import signal
import sys
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from tester.cli.output import JsonFlag, print_json
from tester.cli.rig.rig_flags import MACHINE_HELP
from tester.settings.units import parse_positive

if TYPE_CHECKING:
    from sim.emulators.rig import EmulatedRig
    from tester.settings.config import Config

_STATE_EVERY_S = 0.1


def emulate(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The config to write. Its store goes beside it.")],
    simulate: Annotated[
        str, typer.Option(metavar="POPULATION", help="The fiber's flaws: a shipped name or a TOML file.")
    ] = "paper-1991",
    machine: Annotated[str | None, typer.Option(metavar="NAME", help=MACHINE_HELP)] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The random seed of the flaws.")] = 0,
    truth: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Append each pulse's true result to this CSV.")
    ] = None,
    fault: Annotated[
        list[str] | None,
        typer.Option(metavar="KIND@PULSE", help="Put a fault into a pulse, as in slip@3. Repeatable."),
    ] = None,
    pty: Annotated[bool, typer.Option("--pty", help="Serve serial ports as ptys, not loopback TCP.")] = False,
    parts: Annotated[
        Literal["reference", "modbus", "modbus-rtu", "ni"],
        typer.Option(
            help=(
                "The tractors, regulator and panel: the reference parts, one PLC, or an NI card and "
                "two drives."
            )
        ),
    ] = "reference",
    load_cell: Annotated[
        Literal["gsv8", "34465a", "text"] | None,
        typer.Option(
            help="What reads the load cell. By default it is gsv8; with a PLC, text; with an NI "
            "card, the card."
        ),
    ] = None,
    gauge: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="The rig's gauge; 20m by default.")
    ] = None,
    rethread: Annotated[
        str, typer.Option(metavar="TIME", help="How long the simulated operator takes to rethread.")
    ] = "2s",
    as_json: JsonFlag = False,
) -> None:
    """Emulate every instrument until stopped, and write a config with which `llt run` can use them."""
    from sim.truth import TruthFile
    from tester.rig.assembly import parse_fault, rig_runner
    from tester.rig.commissioning.emulation import emulated_rig
    from tester.settings.config import load_config
    from tester.simulation.machines import MachineFile, commissioned, load_machine
    from tester.simulation.populations import load_population

    imperfect = load_machine(machine) if machine else MachineFile()
    config = commissioned(load_config(None, {"test.gauge": gauge}), imperfect.rig_settings)
    rig = emulated_rig(
        config,
        load_population(simulate),
        parts=parts,
        load_cell=load_cell,
        machine=imperfect.constants,
        seed=seed,
        rethread_s=max(parse_positive(rethread, "s", "--rethread"), 0.1),
        faults=[parse_fault(text) for text in fault or ()],
        on_pulse=TruthFile(truth) if truth else lambda pulse: None,
    )
    with rig_runner(config) as runner:
        runner.run(_serve(rig, config, out, pty, as_json))


async def _serve(rig: "EmulatedRig", config: "Config", out: Path, pty: bool, as_json: bool) -> None:
    from tester.rig.commissioning.emulation import write_config

    loop, stopped = asyncio.get_running_loop(), asyncio.Event()
    with contextlib.suppress(NotImplementedError):  # Windows ends a process with no signal.
        loop.add_signal_handler(signal.SIGTERM, stopped.set)
    async with rig.serving(pty=pty):
        write_config(out, rig, config)
        if as_json:
            print_json(rig.addresses)
            await _tell_state(rig, stopped)
            return
        for role, address in rig.addresses.items():
            print(f"{role:10} {address}")
        print(f"\nEmulating until Ctrl-C. In another terminal:\n  llt check --config {out}")
        print(f"  llt run --config {out} --reel trial --length {5 * config.test.gauge_m:g}m", flush=True)
        await stopped.wait()


async def _tell_state(rig: "EmulatedRig", stopped: asyncio.Event) -> None:
    """Print the rig's state as JSON lines, from a thread.

    Lines may be dropped: a slow reader must not stall the instruments.
    """
    lines: queue.Queue[bytes] = queue.Queue(10)
    threading.Thread(target=_write_lines, args=(lines, sys.stdout.fileno()), daemon=True).start()
    while not stopped.is_set():
        physics = rig.bench.now()
        state = {
            "stress_mpa": round(physics.state.stress_mpa, 2),
            "pressure_kpa": round(physics.state.pressure_kpa, 2),
            "tractors_moving": physics.tractors_moving,
            "relay_closed": physics.relay_closed,
            "time_s": round(physics.t, 3),
        }
        with contextlib.suppress(queue.Full):
            lines.put_nowait(json.dumps(state).encode() + b"\n")
        await asyncio.sleep(_STATE_EVERY_S - physics.t % _STATE_EVERY_S)


def _write_lines(lines: "queue.Queue[bytes]", descriptor: int) -> None:
    with contextlib.suppress(OSError):  # The reader has gone.
        while True:
            os.write(descriptor, lines.get())
