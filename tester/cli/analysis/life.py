"""`llt life`, and its commands for one flaw or one stress."""

from typing import Annotated, Any

import typer

from tester.cli.analysis import life_designs, life_limits, life_risk
from tester.cli.analysis.fit_flags import PlotFlag, flag, quantity
from tester.cli.analysis.life_flags import (
    GrowthFlags,
    LifeFlag,
    with_growth_flags,
)
from tester.cli.analysis.selection_flags import with_selection_flags
from tester.cli.analysis.showing import DetailsFlag, show_answer, show_text
from tester.cli.file_flags import with_file_flags
from tester.cli.output import JsonFlag
from tester.record.files.hints import FileHints
from tester.settings.fatigue import share
from tester.settings.units import parse_positive
from tester.study.plots.formats import check_plot_path

life = typer.Typer(
    help="Predict service life, safe stress and the risk of a stress history, under four crack-growth laws.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode="markdown",
)
for _command in (
    life_limits.safe_stress,
    life_risk.risk,
    life_designs.route,
    life_designs.bends,
    life_designs.proof_levels,
    life_risk.tables,
    life_limits.break_rate,
):
    life.command()(_command)


@life.command()
@with_growth_flags()
def flaw(
    inert_strength: Annotated[
        str, flag("--inert-strength", "STRESS", "The inert strength of the flaw, such as 2.11GPa.")
    ],
    stress: Annotated[str, flag("--stress", "STRESS", "The constant stress on it, such as 88kpsi.")],
    time: Annotated[
        str | None,
        flag(
            "--for",
            "TIME",
            "Also give the strength that is left after this time, and the stress that is allowed for it.",
        ),
    ] = None,
    stress_scatter: Annotated[
        str,
        flag(
            "--stress-scatter",
            "PERCENT",
            "The standard deviation of the stress, for the spread of life; 2% by default.",
        ),
    ] = "2%",
    strength_scatter: Annotated[
        str,
        flag(
            "--strength-scatter",
            "PERCENT",
            "The standard deviation of the strength, for the spread of life; 5% by default.",
        ),
    ] = "5%",
    plot: PlotFlag = None,
    details: DetailsFlag = False,
    json: JsonFlag = False,
    *,
    growth: GrowthFlags,
) -> None:
    """Find the time to failure of one flaw of known inert strength."""
    from tester.study.life.flaw import flaw_answer

    check_plot_path(plot)
    strengths = (
        parse_positive(inert_strength, "MPa", "--inert-strength"),
        parse_positive(stress, "MPa", "--stress"),
    )
    scatter = share(stress_scatter, "--stress-scatter"), share(strength_scatter, "--strength-scatter")
    answer = flaw_answer(*strengths, quantity(time, "s", "--for"), scatter, growth.without_tests())
    show_answer(answer, json, details, plot)


@life.command()
@with_growth_flags("b", "second_region")
def convert(
    allowed: Annotated[
        str, flag("--allowed", "STRESS", "The stress that the power law allows, such as 1.62GPa.")
    ],
    time: LifeFlag,
    plot: PlotFlag = None,
    details: DetailsFlag = False,
    json: JsonFlag = False,
    *,
    growth: GrowthFlags,
) -> None:
    """Convert a stress that the power law allows into what the other three laws allow."""
    from tester.study.life.flaw import convert_answer

    check_plot_path(plot)
    allowed_mpa, life_s = parse_positive(allowed, "MPa", "--allowed"), parse_positive(time, "s", "--for")
    show_answer(convert_answer(allowed_mpa, life_s, growth.without_tests()), json, details, plot)


@life.command()
@with_file_flags
@with_selection_flags
@with_growth_flags(
    "law", "test_point", "second_region", "acceleration", "temperature", "humidity", "activation_energy"
)
def inert(
    source: Annotated[
        str, typer.Argument(metavar="SOURCE", help="A store, or a CSV or xlsx file of results.")
    ],
    test_rate: Annotated[
        str | None, flag("--test-rate", "RATE", "The loading rate of breaks that record none.")
    ] = None,
    json: JsonFlag = False,
    *,
    growth: GrowthFlags,
    selection: Any,
    hints: FileHints,
) -> None:
    """List each break's inert strength, from its own trace or its own rate."""
    from tester.study.blocks import as_text
    from tester.study.life.inert import inert_answer

    rate_mpa_s = quantity(test_rate, "MPa/s", "--test-rate")
    found = inert_answer(source, hints, selection, growth.without_tests(), rate_mpa_s)
    show_text(as_text(found.blocks), found.data, found.warnings, json)
