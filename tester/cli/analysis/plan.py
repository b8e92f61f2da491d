"""`llt plan`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tester.cli.analysis.fit_flags import quantity
from tester.cli.analysis.selection_flags import with_selection_flags
from tester.cli.analysis.showing import show_text
from tester.cli.file_flags import with_file_flags
from tester.cli.output import JsonFlag, show_result
from tester.cli.store_flags import DbFlag
from tester.errors import BadInput
from tester.record.files.hints import FileHints
from tester.settings.units import parse_positive

if TYPE_CHECKING:
    from tester.settings.config import Config
    from tester.study.fatigue.specimens import FatigueTests
    from tester.study.planning import Planner
    from tester.study.selection import Selection

_SPEED, _CONFIDENCE = "14km/day", 0.95


@with_file_flags
@with_selection_flags
def plan(
    source: Annotated[
        str | None,
        typer.Argument(metavar="[SOURCE]", help="A store or file of the tests so far.", show_default=False),
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A rig's config: plan for its claims and attended hours, and recommend a "
            "peak for the night.",
        ),
    ] = None,
    db: DbFlag = None,
    length: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="The length of fiber in service, such as 1m.")
    ] = None,
    probability: Annotated[
        float | None,
        typer.Option(metavar="F", help="The failure probability that is to be shown, such as 1e-5."),
    ] = None,
    stress: Annotated[
        str | None, typer.Option(metavar="STRESS", help="The stress of the claim. It is needed with SOURCE.")
    ] = None,
    confidence: Annotated[
        float, typer.Option(metavar="C", help="The one-sided confidence level.")
    ] = _CONFIDENCE,
    breaks: Annotated[
        int,
        typer.Option(min=0, metavar="N", help="Without SOURCE: allow for this many breaks below the stress."),
    ] = 0,
    bend: Annotated[bool, typer.Option("--bend", help="The length is bent. Needs --shape.")] = False,
    shape: Annotated[
        float | None, typer.Option(metavar="M", help="The Weibull slope, for --bend or --n-within.")
    ] = None,
    speed: Annotated[
        str | None,
        typer.Option(metavar="RATE", help=f"Without --config: how fast the rig tests; {_SPEED} by default."),
    ] = None,
    cycle: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The time to test one length, in place of the measured one."),
    ] = None,
    rethread: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The time that one break costs, in place of the measured one."),
    ] = None,
    n_within: Annotated[
        float | None, typer.Option(metavar="N", help="Plan a fatigue study that measures n to ± this.")
    ] = None,
    recipe: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="That study's recipe: the name of a built-in one, or a TOML file."),
    ] = None,
    n: Annotated[
        float | None, typer.Option("--n", metavar="N", help="The n that the study expects; 20 by default.")
    ] = None,
    json: JsonFlag = False,
    *,
    selection: Any,
    hints: FileHints,
) -> None:
    """Plan how much fiber to test, and for how long, to show a claim or to measure n."""
    if source is not None and db is not None:
        raise BadInput("Give SOURCE or --db, not both.")
    source, one_claim = source or db, length is not None or probability is not None
    if n_within is not None:
        if one_claim or stress or breaks or bend or speed or cycle or confidence != _CONFIDENCE:
            raise BadInput(
                "--n-within plans a fatigue study, so a claim's flags, --speed and --cycle cannot apply."
            )
        rethread_s = quantity(rethread, "s", "--rethread")
        settings, so_far = _study(config, recipe, source, hints, selection)
        from tester.study.fatigue.planning import plan_study

        study = plan_study(
            n_within, settings.test, settings.rig, so_far, n=n, shape=shape, rethread_s=rethread_s
        )
        show_result(study, json)
        return
    if recipe or n is not None:
        raise BadInput("--recipe and --n need --n-within.")
    if not (one_claim or config or source) or (one_claim and (length is None or probability is None)):
        raise BadInput("Give a claim's --length and --probability, or a --config that lists claims.")
    if not one_claim and (stress or breaks or bend or shape or confidence != _CONFIDENCE):
        raise BadInput(
            "--stress, --confidence, --breaks, --bend and --shape need --length and --probability."
        )
    planner = None
    if config or not one_claim:
        if speed:
            raise BadInput(
                "--speed is worked out from the attended hours. Give --cycle or --rethread instead."
            )
        planner = _planner(config, source, hints, selection, cycle, rethread)
    elif cycle or rethread:
        raise BadInput("--cycle and --rethread go with --config. Without one, give --speed.")

    if length is None or probability is None:
        assert planner is not None
        schedule = planner.schedule(planner.needs_of_the_claims())
        heading = f"For {planner.group.kind.name}, at 95 % confidence:"
        show_text(f"{heading}\n{schedule.described()}", schedule.as_json(), planner.warnings, json)
        return

    from tester.study.claim_plan import PlanQuestion
    from tester.study.schedule.night_peak import Need
    from tester.study.strength.source import load_tests

    length_m, metres_a_day = (
        parse_positive(length, "m", "--length"),
        parse_positive(speed or _SPEED, "m/day", "--speed"),
    )
    stress_mpa = quantity(stress, "MPa", "--stress")
    asked = PlanQuestion(length_m, probability, stress_mpa, confidence, breaks, bend, shape, metres_a_day)
    results = planner.group.results if planner else load_tests(source, hints, selection) if source else None
    found = asked.answer(results, hints, selection)
    if planner is None:
        show_result(found, json)
        return
    needed, at_mpa = found.needed, stress_mpa or 0.0
    schedule = planner.schedule(
        [Need("The claim", at_mpa, needed.remaining_m / 1000, needed.likely_remaining_m / 1000)]
    )
    found = replace(
        found, asked=replace(asked, speed_m_day=1000 * schedule.forecasts["configured"].km_a_day(at_mpa))
    )
    figures = found.figures() | schedule.as_json()
    show_text(f"{found}\n\n{schedule.described()}", figures, [*found.warnings, *planner.warnings], json)


def _study(
    path: Path | None, recipe: str | None, source: str | None, hints: FileHints, selection: "Selection"
) -> tuple["Config", "FatigueTests | None"]:
    """The settings of a fatigue study, and its tests so far."""
    from tester.settings.config import load_config
    from tester.settings.recipe_file import recipe_flags
    from tester.study.fatigue.reading import kind_of, read_tests

    config = load_config(path)
    if recipe or not config.test.study:
        config = load_config(path, recipe_flags(recipe or "dynamic-fatigue"))
    if source is None:
        hints.refuse_for("SOURCE", "not given")
        if selection:
            raise BadInput("A choice of tests cannot apply without SOURCE.")
        return config, None
    return config, read_tests(source, hints, selection, kind_of(source, hints, recipe and config.test.study))


def _planner(
    path: Path | None,
    source: str | None,
    hints: FileHints,
    selection: "Selection",
    cycle: str | None,
    rethread: str | None,
) -> "Planner":
    from tester.settings.config import load_config
    from tester.study.planning import planner_for

    config = load_config(path)
    cycle_s = None if cycle is None else parse_positive(cycle, "s", "--cycle")
    rethread_s = None if rethread is None else parse_positive(rethread, "s", "--rethread")
    return planner_for(config, source or config.db, hints, selection, cycle_s, rethread_s)
