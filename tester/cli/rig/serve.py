"""`llt serve`: the console in a browser."""

import contextlib
import os
import signal
import sys
import time
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from tester.cli.output import JsonFlag, print_json
from tester.cli.rig.rig_flags import NO_RIG, SIMULATION_PANEL, ChosenRig, with_rig_flags
from tester.errors import BadInput
from tester.messages import for_terminal

if TYPE_CHECKING:
    from tester.console.station import Station

_SPEED, _SLOWEST, _FASTEST = 10.0, 0.1, 10_000.0
_RETHREAD_S = 2.0
"""How long the simulator takes to rethread. The person at the console then says when to go on."""


@with_rig_flags
def serve(
    chosen: ChosenRig,
    port: Annotated[
        int | None,
        typer.Option(metavar="N", help="The port to listen on. By default 8450; 0 for any free one."),
    ] = None,
    host: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS",
            help="The address to listen on. By default 127.0.0.1. Any other needs console.token or "
            "LLT_CONSOLE_TOKEN.",
        ),
    ] = None,
    json: JsonFlag = False,
    speed: Annotated[
        float | None,
        typer.Option(
            metavar="N",
            help="How many times faster than real time. By default 10.",
            rich_help_panel=SIMULATION_PANEL,
        ),
    ] = None,
) -> None:
    """Run the rig, and analyse its tests, from a browser. With --db alone, it needs no rig.

    A config with no instruments, as on an engineer's PC, needs none either. It gives the reports' settings.

    The first Ctrl-C finishes the cycle, and the second aborts it.
    """
    from tester.console.desk import open_desk
    from tester.console.server import listen, serving, url_of
    from tester.console.station import Station, open_station
    from tester.record.log import keeping_log
    from tester.rig.signals import obeying_signals
    from tester.settings.config import load_config
    from tester.settings.console import TOKEN_VARIABLE

    if not chosen.is_named and {name for name, value in chosen.flags.items() if value} != {"db"}:
        raise BadInput(NO_RIG, " For History and Analysis with no rig, give --db STORE alone.")
    simulation = chosen.simulation
    if speed is not None and not (simulation and _SLOWEST <= speed <= _FASTEST):
        raise BadInput(f"--speed needs --simulate, and a number from {_SLOWEST:g} to {_FASTEST:g}.")
    if simulation:
        simulation = replace(
            simulation, speed=speed or _SPEED, presses_ready=False, remembers=True, rethread_s=_RETHREAD_S
        )
    flags = chosen.flags | {"console.port": port, "console.host": host}
    settings = load_config(chosen.config, flags | {"console.token": os.environ.get(TOKEN_VARIABLE) or None})
    has_a_rig = bool(simulation or settings.instruments)
    if chosen.config and not has_a_rig:
        _say("The config has no [instruments] table, so there is no rig: only History and Analysis.")

    with (
        keeping_log(settings, "serve"),
        listen(settings.console) as listener,
        open_station(settings, simulation, _say) if has_a_rig else open_desk(settings, _say) as station,
        serving(station, listener),
        obeying_signals(stop=lambda: None, abort=lambda cause: None) as signals,
    ):
        url = url_of(listener)
        print_json({"url": url}) if json else print(f"The console is at {url} until Ctrl-C.", flush=True)
        for warning in station.store.warnings():
            _say(f"Warning: {warning}")
        while not signals:
            time.sleep(0.05)
        interrupted = _end(signals, station) if isinstance(station, Station) else signal.SIGINT in signals
    raise typer.Exit(130 if interrupted else 0)


def _end(signals: list[int], station: "Station") -> bool:
    """End any run, with the rig safe.

    Returns whether that counts as an interruption; stopping an idle service does not.
    """
    station.closing, was_busy = True, station.report.busy
    if signals == [signal.SIGINT] and station.report.running:
        station.stop()
        _say("Stopping after this cycle. Press Ctrl-C again to abort it.")
        while len(signals) == 1 and station.report.running:
            time.sleep(0.05)
    if signals == [signal.SIGINT] * 2:
        station.abort()
    station.release()
    return was_busy or signal.SIGINT in signals


def _say(message: str) -> None:
    with contextlib.suppress(OSError):  # A closed terminal is no reason to stop.
        print(for_terminal(message), file=sys.stderr, flush=True)
