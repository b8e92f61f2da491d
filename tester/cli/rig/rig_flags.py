"""The flags of every command that tests fiber: which rig, real or simulated, and where its record goes."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tester.cli.flag_groups import flag_group
from tester.cli.store_flags import DbFlag
from tester.errors import BadInput
from tester.settings.units import parse_positive

if TYPE_CHECKING:
    from tester.rig.assembly import Simulation

SIMULATION_PANEL = "Simulation only"
NO_RIG = "Give --config FILE for a rig, or --simulate POPULATION, such as paper-1991."
MACHINE_HELP = "The rig's imperfections: a shipped name, such as workshop, or a TOML file."


@dataclass(frozen=True)
class ChosenRig:
    """The rig that a command's flags name."""

    config: Path | None
    flags: dict[str, Any]
    """The config keys that the flags override."""
    simulation: "Simulation | None"
    """None for the config's own instruments."""

    @property
    def is_named(self) -> bool:
        return bool(self.config or self.simulation)


def _flag(metavar: str, help: str, panel: str | None = None) -> Any:
    return typer.Option(metavar=metavar, help=help, rich_help_panel=panel)


def _simulated(metavar: str, help: str) -> Any:
    return _flag(metavar, help, SIMULATION_PANEL)


def chosen_rig(
    config: Annotated[Path | None, _flag("FILE", "The rig's TOML file.")] = None,
    simulate: Annotated[
        str | None, _flag("POPULATION", "A flaw population: a shipped name or a TOML file.")
    ] = None,
    db: DbFlag = None,
    rig: Annotated[str | None, _flag("NAME", "The rig's name.")] = None,
    mqtt: Annotated[str | None, _flag("URL", "A broker to publish to: mqtt://HOST:PORT.")] = None,
    machine: Annotated[str | None, _simulated("NAME", MACHINE_HELP)] = None,
    seed: Annotated[
        int | None,
        _simulated("N", "The random seed. With the reel's name, it decides the flaws. By default 0."),
    ] = None,
    truth: Annotated[Path | None, _simulated("FILE", "Append each pulse's true result to this CSV.")] = None,
    fault: Annotated[
        list[str] | None, _simulated("KIND@PULSE", "Put a fault into a pulse, as in slip@3. Repeatable.")
    ] = None,
    reel_length: Annotated[str | None, _simulated("LENGTH", "The length at which the reel runs out.")] = None,
) -> ChosenRig:
    """Turn the flags that choose a rig into a `ChosenRig`."""
    from tester.rig.assembly import Simulation, parse_fault
    from tester.simulation.machines import MachineFile, load_machine
    from tester.simulation.populations import load_population

    flags = {"db": db, "rig.name": rig, "mqtt.url": mqtt}
    if simulate is None:
        if seed is not None or truth or fault or reel_length or machine:
            raise BadInput("--machine, --seed, --truth, --fault and --reel-length need --simulate.")
        return ChosenRig(config, flags, None)
    imperfect = load_machine(machine) if machine else MachineFile()
    simulation = Simulation(
        load_population(simulate),
        seed or 0,
        truth,
        tuple(map(parse_fault, fault or ())),
        parse_positive(reel_length, "m", "--reel-length") if reel_length else math.inf,
        machine=imperfect.constants,
        rig_settings=imperfect.rig_settings,
    )
    return ChosenRig(config, flags, simulation)


with_rig_flags = flag_group(chosen_rig, "chosen")
