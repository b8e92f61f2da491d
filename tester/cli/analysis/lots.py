"""`llt lots`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from tester.cli.analysis.fit_flags import PlotFlag, TestsSource
from tester.cli.analysis.selection_flags import with_selection_flags
from tester.cli.file_flags import with_file_flags
from tester.cli.output import JsonFlag, print_json, terminal, warn
from tester.record.files.hints import FileHints
from tester.settings.units import parse_positive

if TYPE_CHECKING:
    from tester.study.comparison.lots import LotSurvey


@with_file_flags
@with_selection_flags
def lots(
    source: TestsSource,
    stress: Annotated[
        str, typer.Option(metavar="STRESS", help="Count the flaws at or below this stress.")
    ] = "1.4GPa",
    by: Annotated[
        Literal["lot", "reel", "rig"] | None,
        typer.Option(help="What to count by. By default the lot (preform), or the reel if there is one lot."),
    ] = None,
    plot: PlotFlag = None,
    json: JsonFlag = False,
    *,
    selection: Any,
    hints: FileHints,
) -> None:
    """Count the flaws per km in each lot, and test whether the proof break rate predicts them."""
    from tester.study.comparison.lots import survey_lots
    from tester.study.plots.formats import check_plot_path
    from tester.study.strength.source import load_tests

    check_plot_path(plot)
    stress_mpa = parse_positive(stress, "MPa", "--stress")
    results = load_tests(source, hints, selection)
    survey = survey_lots(results, stress_mpa, by)
    for warning in survey.warnings:
        warn(warning)
    if plot:
        from tester.study.plots.lots import break_rate_plot, lots_plot
        from tester.study.plots.style import save

        save(break_rate_plot(survey) if survey.correlation else lots_plot(survey), plot)
    if json:
        print_json(_as_json(survey))
    else:
        _show(survey)


def _as_json(survey: "LotSurvey") -> dict[str, Any]:
    spread = survey.spread
    verdict = spread and {
        **asdict(spread),
        "differ": spread.differ,
        "cautious_factor": spread.cautious_factor,
    }
    return {**asdict(survey), "spread": verdict}


def _show(survey: "LotSurvey") -> None:
    from rich.table import Table

    from tester.study.wording import figure, interval, stress_and_kpsi

    table = Table(survey.by, box=None, pad_edge=False)
    for heading in ("km", "flaws", "per km", "95 % bounds", "proof breaks per km"):
        table.add_column(heading, justify="right")
    for each in survey.lots:
        rate = "" if each.proof_breaks_per_km is None else figure(each.proof_breaks_per_km, 3)
        per_km = figure(each.flaws_per_km, 3), interval(each.flaws_per_km_bounds).strip()
        table.add_row(each.name, figure(each.tested_km), str(each.flaws), *per_km, rate)
    print(
        f"Flaws at or below {stress_and_kpsi(survey.stress_mpa)}{', simulated' if survey.simulated else ''}"
    )
    terminal().print(table)
    print("", *survey.findings(), sep="\n")
