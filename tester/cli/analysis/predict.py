"""`llt predict`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from tester.cli.analysis.fit_flags import (
    SOURCE_HELP,
    PlotFlag,
    quantity,
    refuse_without_tests,
    with_prediction_flags,
)
from tester.cli.analysis.selection_flags import with_selection_flags
from tester.cli.analysis.showing import DetailsFlag, show_answer
from tester.cli.file_flags import with_file_flags
from tester.cli.output import JsonFlag
from tester.errors import BadInput
from tester.record.files.hints import FileHints
from tester.settings.units import parse, parse_positive
from tester.study.plots.formats import check_plot_path

if TYPE_CHECKING:
    from tester.study.prediction.flaws import Flaws
    from tester.study.strength import FitOptions


def _ask(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, rich_help_panel="The question (one of these)")


def _service(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, rich_help_panel="The fiber in service")


@with_file_flags
@with_selection_flags
@with_prediction_flags
def predict(
    source: Annotated[
        str | None, typer.Argument(metavar="SOURCE", help=SOURCE_HELP, show_default=False)
    ] = None,
    stress: Annotated[
        str | None, _ask("--stress", "STRESS", "Find the failure probability at this stress.")
    ] = None,
    probability: Annotated[
        float | None, _ask("--probability", "F", "Find the stress at this failure probability.")
    ] = None,
    bend_radius: Annotated[
        str | None, _ask("--bend-radius", "LENGTH", "Find the failure probability at this bend radius.")
    ] = None,
    gap: Annotated[
        str | None, _ask("--gap", "LENGTH", "Find the failure probability in a two-point bend with this gap.")
    ] = None,
    mean: Annotated[bool, _ask("--mean", "", "Find the mean strength.")] = False,
    length: Annotated[
        str | None, _service("--length", "LENGTH", "The length under stress, such as 1m or 100km.")
    ] = None,
    bend: Annotated[
        bool, _service("--bend", "", "The fiber is bent, and the stress is the bend's peak stress.")
    ] = False,
    tension: Annotated[
        str | None, _service("--tension", "STRESS", "A tension that adds to the bend.")
    ] = None,
    two_point: Annotated[
        bool, _service("--two-point", "", "The fiber is one loop between two plates.")
    ] = False,
    diameter: Annotated[
        str | None, _service("--diameter", "LENGTH", "The diameter of its glass. By default, as tested.")
    ] = None,
    coating_diameter: Annotated[
        str | None,
        _service(
            "--coating-diameter",
            "LENGTH",
            "The diameter of its coating, for a two-point bend; 245um by default.",
        ),
    ] = None,
    mean_strength: Annotated[
        str | None,
        typer.Option(
            metavar="STRESS",
            help="In place of SOURCE: a mean strength in tension. It needs --gauge and --shape.",
        ),
    ] = None,
    plot: PlotFlag = None,
    details: DetailsFlag = False,
    json: JsonFlag = False,
    *,
    options: Any,
    selection: Any,
    hints: FileHints,
) -> None:
    """Predict the failure probability at a stress, or the reverse, for a load of about one second.

    For a load that is held for longer, use `llt life`.
    """
    from tester.study.prediction.flaws import DataSource
    from tester.study.prediction.short_term import ShortTermQuestion

    check_plot_path(plot)
    question = ShortTermQuestion(
        length_m=quantity(length, "m", "--length"),
        stress_mpa=quantity(stress, "MPa", "--stress"),
        probability=probability,
        bend_radius_mm=quantity(bend_radius, "mm", "--bend-radius"),
        gap_mm=quantity(gap, "mm", "--gap"),
        mean=mean,
        bend=bend,
        two_point=two_point,
        tension_mpa=None if tension is None else parse(tension, "MPa", "--tension"),
        diameter_um=quantity(diameter, "um", "--diameter"),
        coating_diameter_um=quantity(coating_diameter, "um", "--coating-diameter"),
    )
    if (source is None) == (mean_strength is None):
        raise BadInput("Give SOURCE, or in its place --mean-strength with --shape.")
    if source is None:
        refuse_without_tests(
            options, selection, hints, but=("shape", "gauge", "glass-diameter", "proof-stress")
        )
        flaws = _from_mean(parse_positive(mean_strength, "MPa", "--mean-strength"), options, hints)
    else:
        flaws = DataSource(source, selection, hints, options).flaws()
    show_answer(question.answer(flaws), json, details, plot)


def _from_mean(mean_mpa: float, options: "FitOptions", hints: FileHints) -> "Flaws":
    from analysis import Weibull
    from tester.study.prediction.flaws import Flaws
    from tester.study.prediction.growth import CrackGrowth, GrowthOptions
    from tester.study.strength import Conditions, Strength

    if options.shape is None or hints.gauge_m is None:
        raise BadInput(
            "--mean-strength needs the slope and the length it was measured on, as in --shape 5 --gauge 20m."
        )
    conditions = options.given.over(Conditions(glass_diameter_um=hints.glass_diameter_um))
    strength = Strength(Weibull.from_mean(mean_mpa, options.shape, hints.gauge_m), hints.gauge_m, conditions)
    return Flaws(conditions, CrackGrowth.of(options.growth, GrowthOptions()), strength)
