"""`llt life route`, `llt life bends` and `llt life proof-levels`."""

from dataclasses import replace
from typing import Annotated, Any

import typer

from tester.cli.analysis.fit_flags import PlotFlag, Source, flag, quantity
from tester.cli.analysis.life_flags import (
    AgeingFlag,
    DiameterFlag,
    GrowthFlags,
    service_flag,
    with_growth_flags,
    with_source_flags,
    with_target_flags,
)
from tester.cli.analysis.showing import CsvFlag, DetailsFlag, show_answer
from tester.cli.output import JsonFlag
from tester.record.files.hints import FileHints
from tester.settings.fatigue import share
from tester.settings.units import parse, parse_positive
from tester.study.plots.formats import check_plot_path


@with_source_flags
@with_growth_flags("second_region")
def route(
    source: Source,
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="A TOML file of the route's elements, or `metro-ring` for an example."
        ),
    ],
    plot: PlotFlag = None,
    csv: CsvFlag = None,
    details: DetailsFlag = False,
    json: JsonFlag = False,
    *,
    growth: GrowthFlags,
    options: Any,
    selection: Any,
    hints: FileHints,
) -> None:
    """Predict the breaks of a whole route, and of each of its spans, closures, drops and repairs."""
    from tester.settings.route import read_route
    from tester.settings.shipped import shipped_or_own
    from tester.study.prediction.route_answer import RouteQuestion

    check_plot_path(plot)
    question = RouteQuestion(read_route(shipped_or_own("routes", file)).in_climate(growth.climate))
    answer = question.answer(growth.source(source, options, selection, hints).chooser())
    show_answer(answer, json, details, plot, csv)


@with_source_flags
@with_growth_flags("second_region")
def bends(
    source: Source,
    length: Annotated[str | None, flag("--length", "LENGTH", "The length that is bent, such as 2m.")] = None,
    turns: Annotated[
        float | None, flag("--turns", "N", "The number of turns, in place of a length; 1 by default.")
    ] = None,
    time: Annotated[str, flag("--for", "TIME", "The life; 25yr by default.")] = "25yr",
    probability: Annotated[
        float, flag("--probability", "F", "The accepted probability of a break; 1e-5 by default.")
    ] = 1e-5,
    radius: Annotated[
        list[str] | None,
        flag("--radius", "LENGTH", "A bend radius for the table. Repeatable; 5mm to 30mm by default."),
    ] = None,
    tension: Annotated[str, service_flag("--tension", "STRESS", "A tension that adds to the bend.")] = "0MPa",
    diameter: DiameterFlag = None,
    ageing_margin: AgeingFlag = "0%",
    plot: PlotFlag = None,
    csv: CsvFlag = None,
    details: DetailsFlag = False,
    json: JsonFlag = False,
    *,
    growth: GrowthFlags,
    options: Any,
    selection: Any,
    hints: FileHints,
) -> None:
    """Find the least bend radius, with a table of failure probability against radius."""
    from tester.study.prediction.bends import BendsQuestion

    check_plot_path(plot)
    question = BendsQuestion(
        length_m=quantity(length, "m", "--length"),
        turns=turns,
        life_s=parse_positive(time, "s", "--for"),
        probability=probability,
        radii_mm=[parse_positive(each, "mm", "--radius") for each in radius or ()] or BendsQuestion.radii_mm,
        tension_mpa=parse(tension, "MPa", "--tension"),
        diameter_um=quantity(diameter, "um", "--diameter"),
        climate=growth.climate,
        ageing=share(ageing_margin, "--ageing-margin"),
    )
    show_answer(
        question.answer(growth.source(source, options, selection, hints).flaws()), json, details, plot, csv
    )


@with_source_flags
@with_growth_flags("second_region")
@with_target_flags
def proof_levels(
    source: Source,
    level: Annotated[
        list[str] | None,
        flag("--level", "STRESS", "A proof stress to compare. Repeatable; by default up to twice today's."),
    ] = None,
    reel_length: Annotated[
        str, flag("--reel-length", "LENGTH", "The length of a reel, for the yield; 25km by default.")
    ] = "25km",
    diameter: DiameterFlag = None,
    ageing_margin: AgeingFlag = "0%",
    plot: PlotFlag = None,
    csv: CsvFlag = None,
    details: DetailsFlag = False,
    json: JsonFlag = False,
    *,
    target: Any,
    growth: GrowthFlags,
    options: Any,
    selection: Any,
    hints: FileHints,
) -> None:
    """Compare proof levels by their added breaks, their yield of whole reels, and the allowed stress."""
    from tester.study.prediction.proof_levels import ProofLevelsQuestion

    check_plot_path(plot)
    service = {
        "diameter_um": quantity(diameter, "um", "--diameter"),
        "ageing": share(ageing_margin, "--ageing-margin"),
    }
    question = ProofLevelsQuestion(
        replace(target, climate=growth.climate, **service),
        [parse_positive(each, "MPa", "--level") for each in level or ()],
        parse_positive(reel_length, "m", "--reel-length"),
    )
    show_answer(
        question.answer(growth.source(source, options, selection, hints).flaws()), json, details, plot, csv
    )
