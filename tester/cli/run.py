"""`llt run`."""

from pathlib import Path
from typing import Annotated

import typer

from tester.cli.output import JsonFlag
from tester.errors import BadInput

_PULSE, _REEL, _SIMULATION = "The pulse", "The reel", "Simulation only"


def _flag(help: str, panel: str | None = None, *names: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(
        *names, help=help, rich_help_panel=panel, show_default=False
    )
    return option


def run(
    reel: Annotated[str, _flag("The reel's name.")],
    length: Annotated[str, _flag("The total to test on this reel, such as 25km.")],
    config: Annotated[Path | None, _flag("The rig's TOML file.")] = None,
    simulate: Annotated[str | None, _flag("A flaw population: a shipped name or a TOML file.")] = None,
    db: Annotated[str | None, _flag("The store: by default the config's, or llt.sqlite.")] = None,
    rig: Annotated[str | None, _flag("The rig's name.")] = None,
    mqtt: Annotated[str | None, _flag("A broker to publish to: mqtt://HOST:PORT.")] = None,
    json: JsonFlag = False,
    recipe: Annotated[str | None, _flag("A shipped recipe or a TOML file, for [test].", _PULSE)] = None,
    peak: Annotated[str | None, _flag("By default 2450MPa.", _PULSE)] = None,
    rate: Annotated[str | None, _flag("By default 2100MPa/s.", _PULSE)] = None,
    hold: Annotated[str | None, _flag("Time at the peak, such as 10s. By default none.", _PULSE)] = None,
    gauge: Annotated[str | None, _flag("By default 20m.", _PULSE)] = None,
    diameter: Annotated[str | None, _flag("Of the glass. By default 125um.", _PULSE)] = None,
    coating_share: Annotated[float | None, _flag("Of the load. By default 0.", _PULSE)] = None,
    lot: Annotated[str | None, _flag("Its lot or preform.", _REEL)] = None,
    fiber_type: Annotated[str | None, _flag("Types are never pooled silently.", _REEL)] = None,
    proof_stress: Annotated[str | None, _flag("Such as 690MPa.", _REEL)] = None,
    proof_time: Annotated[str | None, _flag("The effective time, such as 0.05s.", _REEL)] = None,
    proof_breaks: Annotated[str | None, _flag("In the proof test, such as 0.004/km.", _REEL)] = None,
    seed: Annotated[
        int | None, _flag("With the reel's name, fixes the flaws. By default 0.", _SIMULATION)
    ] = None,
    truth: Annotated[Path | None, _flag("Append each pulse's true result to this CSV.", _SIMULATION)] = None,
    fault: Annotated[list[str] | None, _flag("KIND@PULSE, such as slip@3. May repeat.", _SIMULATION)] = None,
    reel_length: Annotated[str | None, _flag("Where the fiber runs out.", _SIMULATION)] = None,
) -> None:
    """Test a reel, or go on with one. The first Ctrl-C finishes the cycle, and the second aborts it."""
    import math

    from tester.assembly import Simulation, parse_fault
    from tester.campaign import Campaign
    from tester.cli.run_display import show_run
    from tester.populations import load_population
    from tester.settings.config import load_config
    from tester.settings.recipe_file import recipe_flags
    from tester.units import parse_positive

    if config is None and simulate is None:
        raise BadInput("Give --config FILE for a rig, or --simulate POPULATION, such as paper-1991.")
    if simulate is None and (seed is not None or truth or fault or reel_length):
        raise BadInput("--seed, --truth, --fault and --reel-length need --simulate.")
    flags = {
        "db": db,
        "rig.name": rig,
        "mqtt.url": mqtt,
        "test.peak": peak,
        "test.rate": rate,
        "test.hold": hold,
        "test.gauge": gauge,
        "test.glass_diameter": diameter,
        "test.coating_share": coating_share,
        "reel.lot": lot,
        "reel.fiber_type": fiber_type,
        "reel.proof_stress": proof_stress,
        "reel.proof_time": proof_time,
        "reel.proof_breaks": proof_breaks,
    }
    given = {key: value for key, value in flags.items() if value is not None}
    settings = load_config(config, (recipe_flags(recipe) if recipe else {}) | given)
    simulation = None
    if simulate is not None:
        simulation = Simulation(
            load_population(simulate),
            seed or 0,
            truth,
            tuple(map(parse_fault, fault or ())),
            parse_positive(reel_length, "m", "--reel-length") if reel_length else math.inf,
        )
    campaign = Campaign(settings, reel, parse_positive(length, "m", "--length"), simulation)
    raise typer.Exit(show_run(campaign, as_json=json))
