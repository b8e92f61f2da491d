"""SOURCE and the flags that say how it is fitted, for every command that needs a strength model."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from tester.cli.flag_groups import flag_group
from tester.errors import BadInput
from tester.record.files.hints import FileHints
from tester.settings.fatigue import LEAST_SLOPE, parse_b, parse_n
from tester.settings.units import parse_positive

if TYPE_CHECKING:
    from tester.study.strength import FitOptions

SOURCE_HELP = "A store, a table or workbook of results, or the JSON that `llt fit --json` printed."
Source = Annotated[str, typer.Argument(metavar="SOURCE", help=SOURCE_HELP, show_default=False)]
TestsSource = Annotated[
    str,
    typer.Argument(metavar="SOURCE", help="A store, or a table or workbook of results.", show_default=False),
]
PlotFlag = Annotated[
    Path | None,
    typer.Option("--plot", metavar="FILE", help="Also save a plot, as PNG, SVG or PDF by the suffix."),
]


def quantity(text: str | None, unit: str, flag: str) -> float | None:
    """The value of an optional flag that must be above zero."""
    return None if text is None else parse_positive(text, unit, flag)


def flag(name: str, metavar: str, help: str, panel: str | None = None) -> Any:
    """Declares an option. `panel` is its heading in the help."""
    return typer.Option(name, metavar=metavar, help=help, rich_help_panel=panel, show_default=False)


def growth_flag(name: str, metavar: str, help: str) -> Any:
    """Declares an option under the heading "Crack growth"."""
    return flag(name, metavar, help, "Crack growth")


NFlag = Annotated[
    str | None, growth_flag("--n", "N", "The fatigue exponent, typically 20, or a range such as 18..22.")
]
BFlag = Annotated[
    str | None,
    growth_flag(
        "--b",
        "B",
        'The fatigue constant B, such as `"10 GPa^2*ms"` or the range `"1..100 GPa^2*ms"`. '
        "Without it, the bounds allow for any B.",
    ),
]


def _flag(
    name: str,
    metavar: str,
    help: str,
) -> Any:
    return flag(name, metavar, help, "The model")


def _condition(name: str, metavar: str, help: str) -> Any:
    return flag(name, metavar, help, "Conditions, if SOURCE does not record them")


def _choice(name: str, metavar: str, help: str) -> Any:
    return flag(name, metavar, help, "Which tests")


def fit_options(
    model: Annotated[
        Literal["weibull", "composite", "competing", "proof-tested", "auto"] | None,
        _flag(
            "--model",
            "NAME",
            "The strength model: weibull, composite, competing, proof-tested or auto. "
            "By default a fit uses weibull, and a prediction uses auto.",
        ),
    ] = None,
    method: Annotated[
        Literal["mle", "rank"],
        _flag("--method", "mle|rank", "Fit by maximum likelihood (default), or by rank regression."),
    ] = "mle",
    knee_rank: Annotated[
        int | None,
        _flag(
            "--knee-rank", "N", "Put a composite's knee at the Nth weakest break. By default, it is fitted."
        ),
    ] = None,
    knee: Annotated[
        str | None, _flag("--knee", "STRESS", "Put a composite's knee at this stress, such as 875MPa.")
    ] = None,
    shape: Annotated[float | None, _flag("--shape", "M", "Fix the Weibull slope.")] = None,
    truncate: Annotated[
        str | None,
        _flag("--truncate", "STRESS", "Assume that no flaw lies below this stress, such as 700MPa."),
    ] = None,
    several_modes: Annotated[
        bool, _flag("--several-modes", "", "For the proof-tested model: fit competing modes in place of one.")
    ] = False,
    reference_length: Annotated[
        str | None,
        _flag(
            "--reference-length",
            "LENGTH",
            "The length for which the scale is stated. By default the gauge, or 1m if gauges differ.",
        ),
    ] = None,
    tests: Annotated[
        int | None,
        _choice(
            "--tests", "N", "For a file that lists only the breaks: the number of all tests. It needs --peak."
        ),
    ] = None,
    peak: Annotated[
        str | None,
        _choice("--peak", "STRESS", "The stress that the unlisted tests withstood, such as 2450MPa."),
    ] = None,
    proof_stress: Annotated[
        str | None, _condition("--proof-stress", "STRESS", "The stress of the proof test, such as 350MPa.")
    ] = None,
    proof_time: Annotated[
        str | None,
        _condition("--proof-time", "TIME", "The effective time at the proof stress, such as 0.3s."),
    ] = None,
    proof_unloading: Annotated[
        str | None,
        _condition(
            "--proof-unloading", "TIME", "The time in which the proof stress fell to zero, such as 0.02s."
        ),
    ] = None,
    n: NFlag = None,
    b: BFlag = None,
    test_rate: Annotated[
        str | None,
        _condition("--test-rate", "RATE", "The loading rate of the strength tests, such as 2100MPa/s."),
    ] = None,
    least_slope: Annotated[
        float,
        _flag(
            "--least-slope",
            "M",
            "The bounds allow for unseen flaws with this Weibull slope or more; 1 by default.",
        ),
    ] = LEAST_SLOPE,
    cautious: Annotated[
        bool,
        _flag(
            "--cautious", "", "Predict for a poor lot (the worst of about twenty), in place of the average."
        ),
    ] = False,
) -> "FitOptions":
    """Turns the flags of a fit into its options."""
    from tester.study.strength.options import FitOptions, GivenConditions, GrowthConstants

    exponent, growth = parse_n(n, "--n"), parse_b(b, "--b")
    return FitOptions(
        model=model,
        method=method,
        knee_rank=knee_rank,
        knee_mpa=quantity(knee, "MPa", "--knee"),
        shape=shape,
        truncate_mpa=quantity(truncate, "MPa", "--truncate"),
        several_modes=several_modes,
        reference_length_m=quantity(reference_length, "m", "--reference-length"),
        tests=tests,
        peak_mpa=quantity(peak, "MPa", "--peak"),
        least_slope=least_slope,
        cautious=cautious,
        given=GivenConditions(
            quantity(proof_stress, "MPa", "--proof-stress"),
            quantity(proof_time, "s", "--proof-time"),
            quantity(proof_unloading, "s", "--proof-unloading"),
            quantity(test_rate, "MPa/s", "--test-rate"),
        ),
        growth=GrowthConstants(exponent.value, growth.value, exponent.ends, growth.ends),
    )


def refuse(names: Sequence[str], why: str) -> None:
    """Refuses the first of these flags, if there is any. A flag that cannot apply is never ignored."""
    if names:
        raise BadInput(f"--{names[0]} cannot apply, because {why}. Leave it out.")


def refuse_without_tests(
    options: "FitOptions", selection: object, hints: FileHints, but: Collection[str] = ()
) -> None:
    """Refuses the flags that need tests, other than those named in `but`."""
    hints.refuse_for("SOURCE", "not given", but)
    refuse([name for name in options.inputs() if name not in but], "SOURCE is not given")
    if selection:
        raise BadInput("Tests cannot be chosen, because SOURCE is not given.")


with_prediction_flags = flag_group(fit_options, "options")
"""Gives a command these flags in place of its parameter `options`."""
with_fit_flags = flag_group(fit_options, "options", without=("least_slope", "cautious"))
