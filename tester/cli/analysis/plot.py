"""`llt plot`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from tester.cli.analysis.fit_flags import SOURCE_HELP, refuse, refuse_without_tests, with_prediction_flags
from tester.cli.analysis.selection_flags import with_selection_flags
from tester.cli.file_flags import with_file_flags
from tester.cli.output import warn
from tester.errors import BadInput, CouldNotDo
from tester.record.files.hints import FileHints
from tester.settings.units import parse_positive

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from tester.study.selection import Selection
    from tester.study.strength import FitOptions, Strength

Kind = Literal[
    "weibull",
    "tension",
    "bending",
    "proof",
    "lots",
    "break-rate",
    "equivalent-length",
    "mean-ratio",
    "fatigue",
    "second-mode",
]
_STRESS = "1.4GPa"
_WITHOUT_SOURCE = {
    "second-mode": (),
    "equivalent-length": ("shape",),
    "mean-ratio": ("shape", "reference-length", "gauge"),
}
"""The plots that need no SOURCE, and the flags that they use without one."""


@with_file_flags
@with_selection_flags
@with_prediction_flags
def plot(
    kind: Annotated[Kind, typer.Argument(metavar="KIND", help="One of the kinds above.", show_default=False)],
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The file to write: PNG, SVG or PDF, by the suffix.")
    ],
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SOURCE]...", help=f"{SOURCE_HELP} Weibull and fatigue take several.", show_default=False
        ),
    ] = None,
    by: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="For weibull and fatigue: one data set for each lot, reel, tag or column."
        ),
    ] = None,
    length: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LENGTH", help="For tension and bending: a length to draw a curve for. Repeatable."
        ),
    ] = None,
    stress: Annotated[
        str | None,
        typer.Option(
            metavar="STRESS",
            help=f"For lots and break-rate: count the flaws at or below this stress. By default {_STRESS}.",
        ),
    ] = None,
    *,
    options: Any,
    selection: Any,
    hints: FileHints,
) -> None:
    """Draw a plot for a report.

    - **weibull**: the breaks, and the fit with its bounds; or several data sets together
    - **fatigue**: one or more sets of static or dynamic fatigue data, with their fits
    - **tension**, **bending**: failure probability against stress, from 1 m to 100 km
    - **proof**: the distribution before and after the proof test
    - **second-mode**: how a second flaw mode changes the break rate but not the survivors; no SOURCE needed
    - **lots**: surviving flaws per km in each lot
    - **break-rate**: each lot's surviving flaws per km against its proof break rate
    - **equivalent-length**, **mean-ratio**: bending against tension, by Weibull slope; no SOURCE needed
    """
    from tester.study.plots.formats import check_plot_path
    from tester.study.plots.style import save

    check_plot_path(out)
    source, several = sources[0] if sources else None, by is not None or len(sources or ()) > 1
    if several and kind not in ("weibull", "fatigue"):
        raise BadInput(f"The {kind} plot shows one data set. Give one SOURCE, and leave out --by.")
    _refuse_other_flags(kind, options, length, stress)
    if source is None:
        if kind not in _WITHOUT_SOURCE:
            raise BadInput(f"The {kind} plot needs a SOURCE, as in `llt plot {kind} tests.db --out {out}`.")
        refuse_without_tests(options, selection, hints, but=_WITHOUT_SOURCE[kind])
    if sources and (several or kind == "fatigue"):
        figure = _of_data_sets(kind, sources, by, options, hints, selection)
    elif kind == "second-mode":
        figure = _of_a_second_mode(source, options, hints, selection)
    elif kind in ("equivalent-length", "mean-ratio"):
        figure = _by_slope(kind, source, options, hints, selection)
    elif kind in ("lots", "break-rate"):
        stress_mpa = parse_positive(stress or _STRESS, "MPa", "--stress")
        figure = _of_lots(kind, str(source), stress_mpa, hints, selection)
    else:
        lengths_m = sorted({parse_positive(each, "m", "--length") for each in length or ()})
        figure = _of_a_model(kind, str(source), lengths_m, options, hints, selection)
    save(figure, out)
    print(f"Wrote {out}")


def _refuse_other_flags(
    kind: Kind, options: "FitOptions", length: list[str] | None, stress: str | None
) -> None:
    """Refuses the flags that are for another kind of plot."""
    if length and kind not in ("tension", "bending"):
        refuse(["length"], "it is for the tension and bending plots")
    if stress and kind not in ("lots", "break-rate"):
        refuse(["stress"], "it is for the lots and break-rate plots")
    if kind in ("lots", "break-rate", "fatigue"):
        refuse(options.inputs(), f"the {kind} plot uses no strength model")
    if kind in ("proof", "second-mode") and options.model not in (None, "auto", "proof-tested"):
        refuse(["model"], f"the {kind} plot uses the proof-tested model")


def _strength(source: str, options: "FitOptions", hints: FileHints, selection: "Selection") -> "Strength":
    from tester.study.prediction.flaws import DataSource

    strength = DataSource(source, selection, hints, options).flaws().fitted()
    for warning in strength.warnings:
        warn(warning)
    return strength


def _of_data_sets(
    kind: Kind,
    sources: list[str],
    by: str | None,
    options: "FitOptions",
    hints: FileHints,
    selection: "Selection",
) -> "Figure":
    from tester.settings.service import DEFAULT_LIFE_S
    from tester.study.plots.sources import fatigue_sets_plot, strength_sets_plot

    if kind == "fatigue":
        return fatigue_sets_plot(sources, by, selection, hints, DEFAULT_LIFE_S)
    refuse(
        [name for name in options.inputs() if name in ("least-slope", "cautious")],
        "each data set shows its own fit, and no prediction",
    )
    return strength_sets_plot(sources, by, selection, hints, options, warn)


def _of_a_second_mode(
    source: str | None, options: "FitOptions", hints: FileHints, selection: "Selection"
) -> "Figure":
    from tester.study.plots.proof import proof_tested
    from tester.study.plots.second_mode import EXAMPLE_FLAWS, EXAMPLE_REMOVED_BELOW_MPA, second_mode_plot

    if source is None:
        return second_mode_plot(EXAMPLE_FLAWS, EXAMPLE_REMOVED_BELOW_MPA)
    model, proof = proof_tested(_strength(source, replace(options, model="proof-tested"), hints, selection))
    return second_mode_plot(min(model.population.modes, key=lambda mode: mode.shape), proof.cutoff_mpa)


def _of_a_model(
    kind: Kind,
    source: str,
    lengths_m: list[float],
    options: "FitOptions",
    hints: FileHints,
    selection: "Selection",
) -> "Figure":
    from tester.study.plots.families import LENGTHS_M, family_plot
    from tester.study.plots.proof import proof_plot
    from tester.study.plots.weibull import weibull_plot

    if kind == "proof":
        return proof_plot(
            _strength(
                source,
                options if options.averages_models else replace(options, model="proof-tested"),
                hints,
                selection,
            )
        )
    strength = _strength(source, options, hints, selection)
    if kind != "weibull":
        return family_plot(strength, lengths_m or LENGTHS_M, bend=kind == "bending")
    if strength.observations is None:
        raise BadInput(
            f"The Weibull plot shows the tests, but {source} is a model. Give the store or the file."
        )
    return weibull_plot(strength)


def _by_slope(
    kind: Kind, source: str | None, options: "FitOptions", hints: FileHints, selection: "Selection"
) -> "Figure":
    from tester.study.plots.bend_ratios import equivalent_length_plot, mean_ratio_plot

    fitted = [] if options.shape is None else [options.shape]
    if source is not None:
        fitted = [mode.shape for mode in _strength(source, options, hints, selection).model.modes]
    if kind == "mean-ratio":
        return mean_ratio_plot(fitted, options.reference_length_m or hints.gauge_m or 20.0)
    return equivalent_length_plot(fitted)


def _of_lots(
    kind: Kind, source: str, stress_mpa: float, hints: FileHints, selection: "Selection"
) -> "Figure":
    from tester.study.comparison.lots import survey_lots
    from tester.study.plots.lots import break_rate_plot, lots_plot
    from tester.study.strength.source import load_tests

    results = load_tests(source, hints, selection)
    survey = survey_lots(results, stress_mpa)
    for warning in survey.warnings:
        warn(warning)
    if kind == "lots":
        return lots_plot(survey)
    if all(lot.proof_breaks_per_km is None for lot in survey.lots):
        raise CouldNotDo(
            f"{source} records no proof break rate. In a file, its column is proof_breaks_per_km."
        )
    return break_rate_plot(survey)
