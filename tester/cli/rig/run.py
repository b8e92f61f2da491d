"""`llt run`: test a reel from the terminal."""

from typing import Annotated, Any

import typer

from tester.cli.output import JsonFlag, warn
from tester.cli.rig.rig_flags import NO_RIG, ChosenRig, with_rig_flags
from tester.cli.store_flags import TagFlag
from tester.errors import BadInput
from tester.settings.units import parse_positive

_PULSE, _REEL = "The pulse", "The reel"


def _flag(help: str, panel: str | None = None) -> Any:
    return typer.Option(help=help, rich_help_panel=panel, show_default=False)


@with_rig_flags
def run(
    chosen: ChosenRig,
    length: Annotated[str, _flag("The total length to test on this reel, such as 25km.")],
    reel: Annotated[str | None, _flag("The reel's name. It is optional with --simulate.")] = None,
    operator: Annotated[str | None, _flag("The operator's name, which is stored with each test.")] = None,
    json: JsonFlag = False,
    turned: Annotated[
        bool,
        typer.Option(
            "--turned", help="The reel was turned end for end since its last run.", rich_help_panel=_REEL
        ),
    ] = False,
    recipe: Annotated[
        str | None, _flag("A shipped recipe or a TOML file. It overrides [test].", _PULSE)
    ] = None,
    peak: Annotated[str | None, _flag("The peak stress. By default 2450MPa.", _PULSE)] = None,
    rate: Annotated[str | None, _flag("The stress rate. By default 2100MPa/s.", _PULSE)] = None,
    hold: Annotated[str | None, _flag("Time at the peak, such as 10s. By default none.", _PULSE)] = None,
    gauge: Annotated[str | None, _flag("The gauge length. By default 20m.", _PULSE)] = None,
    diameter: Annotated[str | None, _flag("The diameter of the glass. By default 125um.", _PULSE)] = None,
    coating_share: Annotated[
        float | None, _flag("The share of the load that the coating carries; 0 for bare fiber.", _PULSE)
    ] = None,
    lot: Annotated[str | None, _flag("The reel's lot or preform.", _REEL)] = None,
    fiber_type: Annotated[
        str | None, _flag("The type of fiber. llt never mixes types without saying so.", _REEL)
    ] = None,
    proof_stress: Annotated[str | None, _flag("The proof test's stress, such as 690MPa.", _REEL)] = None,
    proof_time: Annotated[str | None, _flag("The proof test's effective time, such as 0.05s.", _REEL)] = None,
    proof_breaks: Annotated[
        str | None, _flag("The rate of breaks in the proof test, such as 0.004/km.", _REEL)
    ] = None,
    tag: TagFlag = None,
) -> None:
    """Test a reel, or go on with one. The first Ctrl-C finishes the cycle, and the second aborts it."""
    from tester.cli.rig.run_display import show_run
    from tester.record.tags import parse_tags
    from tester.rig.campaign import Campaign
    from tester.rig.known_store import store_if_any
    from tester.rig.reel_recipe import PULSE_FIELDS, differences, recipe_for
    from tester.settings.config import load_config
    from tester.settings.recipe import with_lists_replaced
    from tester.settings.recipe_file import recipe_flags
    from tester.settings.section import key_of, plain_name

    if not chosen.is_named:
        raise BadInput(NO_RIG)
    simulation = chosen.simulation
    if reel is None:
        if simulation is None:
            raise BadInput("Give the reel's name with --reel.")
        reel = simulation.population.name
    flags = chosen.flags | {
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
    given = (recipe_flags(recipe) if recipe else {}) | with_lists_replaced(given)
    settings, length_m = load_config(chosen.config, given), parse_positive(length, "m", "--length")
    asked, tags = settings.test, parse_tags(tag)
    on_purpose = [
        name
        for name in type(asked).model_fields
        # A diameter in the config counts too, so that a reel of another diameter is refused.
        if f"test.{key_of(name)}" in given
        or (recipe and name in PULSE_FIELDS)
        or (name == "glass_diameter_um" and name in asked.model_fields_set)
    ]
    with store_if_any(settings) as store:
        kept = recipe_for(store, plain_name(reel), asked, on_purpose)
    for own, other in differences(kept, asked):
        warn(f"The reel keeps {own}, where a new reel would have {other}. A flag or --recipe changes that.")
    settings = settings.model_copy(update={"test": kept})
    campaign = Campaign(settings, reel, length_m, simulation, operator, turned=turned, tags=tags)
    raise typer.Exit(show_run(campaign, as_json=json))
