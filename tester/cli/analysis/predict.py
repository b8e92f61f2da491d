"""`llt predict`."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tester.cli.analysis.fit_flags import SOURCE_HELP, quantity, with_prediction_flags
from tester.cli.analysis.selection_flags import with_selection_flags
from tester.cli.file_flags import with_file_flags
from tester.cli.output import JsonFlag, print_json, warn
from tester.errors import BadInput
from tester.record.files.hints import FileHints
from tester.settings.units import parse, parse_positive

if TYPE_CHECKING:
    from tester.study.selection import Selection
    from tester.study.strength import FitOptions, Strength
    from tester.study.strength.question import Question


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
    stress: Annotated[str | None, _ask("--stress", "STRESS", "The probability at this stress.")] = None,
    probability: Annotated[
        float | None, _ask("--probability", "F", "The stress at this probability.")
    ] = None,
    bend_radius: Annotated[
        str | None, _ask("--bend-radius", "LENGTH", "The probability at this radius.")
    ] = None,
    gap: Annotated[
        str | None, _ask("--gap", "LENGTH", "The probability in a two-point bend this wide.")
    ] = None,
    mean: Annotated[bool, _ask("--mean", "", "The mean strength.")] = False,
    length: Annotated[
        str | None, _service("--length", "LENGTH", "Under stress, such as 1m or 100km.")
    ] = None,
    bend: Annotated[bool, _service("--bend", "", "It is bent, and the stress is the bend's peak.")] = False,
    tension: Annotated[str | None, _service("--tension", "STRESS", "On top of a bend.")] = None,
    two_point: Annotated[bool, _service("--two-point", "", "It is one loop between two plates.")] = False,
    diameter: Annotated[
        str | None, _service("--diameter", "LENGTH", "Of its glass, if not as tested.")
    ] = None,
    coating_diameter: Annotated[
        str, _service("--coating-diameter", "LENGTH", "For a two-point bend.")
    ] = "245um",
    mean_strength: Annotated[
        str | None,
        typer.Option(
            metavar="STRESS", help="In place of SOURCE: the mean in tension at --gauge, with --shape."
        ),
    ] = None,
    json: JsonFlag = False,
    *,
    options: Any,
    selection: Any,
    hints: FileHints,
) -> None:
    """The failure probability of a length at a stress, or the stress at a probability, with 95 % bounds.

    Strengths are as a test measures them. For a stress that is held for long, use `llt life`.
    """
    from tester.study.strength.design import basis_json
    from tester.study.strength.question import Question, answer, describe_answer

    question = Question(
        length_m=quantity(length, "m", "--length"),
        stress_mpa=quantity(stress, "MPa", "--stress"),
        probability=probability,
        bend_radius_mm=quantity(bend_radius, "mm", "--bend-radius"),
        gap_mm=quantity(gap, "mm", "--gap"),
        mean=mean,
        bend=bend or bend_radius is not None,
        two_point=two_point or gap is not None,
        tension_mpa=None if tension is None else parse(tension, "MPa", "--tension"),
        glass_diameter_um=quantity(diameter, "um", "--diameter"),
        coating_diameter_um=parse_positive(coating_diameter, "um", "--coating-diameter"),
    )
    if (source is None) == (mean_strength is None):
        raise BadInput("Give SOURCE, or in its place --mean-strength with --shape.")
    if source is None:
        strength = _from_mean(parse_positive(mean_strength, "MPa", "--mean-strength"), options.shape, hints)
    else:
        strength = _loaded(source, options, hints, selection, question, json)
    answered = answer(strength, question)
    warnings = [*strength.warnings, *answered.predicted.warnings]
    for warning in warnings:
        warn(warning)
    if not json:
        print(describe_answer(strength, answered))
        return
    print_json(
        {
            "design_to": answered.design.as_json(),
            **vars(answered.predicted),
            "width": answered.predicted.width and answered.predicted.width.as_json(),
            "loading": question.kind,
            "length_m": question.length_m,
            "tension_mpa": question.tension_mpa,
            "bend_radius_mm": answered.bend_radius_mm,
            "gap_mm": answered.gap_mm,
            **basis_json(strength),
            "model": strength.model.kind,
            "method": strength.fit.method if strength.fit else None,
            "simulated": strength.conditions.simulated,
            "warnings": warnings,
        }
    )


def _from_mean(mean_mpa: float, shape: float | None, hints: FileHints) -> "Strength":
    from analysis import Weibull
    from tester.study.strength import Conditions, Strength

    if shape is None or hints.gauge_m is None:
        raise BadInput(
            "--mean-strength needs the slope and the length it was measured on, as in --shape 5 --gauge 20m."
        )
    conditions = Conditions(glass_diameter_um=hints.glass_diameter_um)
    return Strength(Weibull.from_mean(mean_mpa, shape, hints.gauge_m), hints.gauge_m, conditions)


def _loaded(
    source: str,
    options: "FitOptions",
    hints: FileHints,
    selection: "Selection",
    question: "Question",
    json: bool,
) -> "Strength":
    from analysis import NoBreaks, NoEstimate
    from tester.study.strength import load_strength
    from tester.study.strength.saved import no_breaks_json
    from tester.study.wording import length_text

    try:
        return load_strength(source, options, hints, selection)
    except NoBreaks as bound:
        if json:
            print_json(_by_count_alone(source, options, hints, selection, question) | no_breaks_json(bound))
        if question.length_m is None or question.glass_diameter_um is not None:
            raise
        at_most = -math.expm1(-bound.flaws_per_m_at_most * question.length_m)
        raise NoEstimate(
            f"{bound} For {length_text(question.length_m)} at that stress or less, it is {at_most:.5g}."
        ) from None


def _by_count_alone(
    source: str, options: "FitOptions", hints: FileHints, selection: "Selection", question: "Question"
) -> dict[str, Any]:
    from tester.study.strength.fitting import observe_as_told
    from tester.study.strength.prediction import by_count
    from tester.study.strength.source import load_tests

    seen = observe_as_told(load_tests(source, replace(hints, note=lambda _: None), selection), options)
    loading = question.loading(seen.conditions)
    stress_mpa = question.stress_on(loading.glass_diameter_um)
    return {"probability_by_count": stress_mpa and by_count(seen, loading, stress_mpa)}
