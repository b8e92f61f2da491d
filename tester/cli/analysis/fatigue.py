"""`llt fatigue`."""

from typing import Annotated, Any, Literal

import typer

from tester.cli.analysis.fit_flags import PlotFlag, flag, quantity
from tester.cli.analysis.selection_flags import with_selection_flags
from tester.cli.file_flags import with_file_flags
from tester.cli.output import JsonFlag, show_result
from tester.record.files.hints import FileHints
from tester.study.plots.formats import check_plot_path

_STATIC = "Static fatigue: stress and time"
_DYNAMIC = "Dynamic fatigue: stress and rate"
_BREAK_RATE = "B from break rates: stress, time, breaks and length"


@with_file_flags
@with_selection_flags
def fatigue(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="The fatigue tests: a table, a workbook or a store.")
    ],
    kind: Annotated[
        Literal["static", "dynamic", "break-rate"] | None,
        flag(
            "--kind",
            "KIND",
            "The kind of data: static, dynamic or break-rate. By default, as the columns show.",
        ),
    ] = None,
    time: Annotated[
        str | None, flag("--for", "TIME", "The life for which the allowed stress is given; 25yr by default.")
    ] = None,
    temperature: Annotated[
        str | None, flag("--temperature", "TEMP", "The temperature of tests that record none, such as 85C.")
    ] = None,
    humidity: Annotated[
        str | None,
        flag("--humidity", "PERCENT", "The relative humidity of tests that record none, such as 85%."),
    ] = None,
    stress: Annotated[
        str | None, flag("--stress", "STRESS", "Also give the life at this stress.", _STATIC)
    ] = None,
    inert_strength: Annotated[
        str | None,
        flag(
            "--inert-strength", "STRESS", "The inert strength of the specimens. With it, B is found.", _STATIC
        ),
    ] = None,
    b: Annotated[str | None, flag("--b", "B", 'Fix B, as in "10 GPa^2*ms".', _DYNAMIC)] = None,
    fiber: Annotated[
        str | None, flag("--fiber", "SOURCE", "Strength tests of the same fiber.", _BREAK_RATE)
    ] = None,
    model: Annotated[
        Literal["weibull", "composite", "competing", "auto"] | None,
        flag(
            "--model",
            "NAME",
            "The model for those strengths: weibull (default), composite, competing or auto.",
            _BREAK_RATE,
        ),
    ] = None,
    test_rate: Annotated[
        str | None,
        flag("--test-rate", "RATE", "Their loading rate, if SOURCE does not record it.", _BREAK_RATE),
    ] = None,
    n: Annotated[float | None, flag("--n", "N", "The fatigue exponent.", _BREAK_RATE)] = None,
    plot: PlotFlag = None,
    json: JsonFlag = False,
    *,
    selection: Any,
    hints: FileHints,
) -> None:
    """Find n and B from fatigue tests. Save its JSON, and pass that to `llt life` with `--fatigue`."""
    from tester.settings.climate import ServiceClimate
    from tester.settings.toml_file import validated_inputs
    from tester.study.fatigue.api import FatigueQuestion, answer

    check_plot_path(plot)
    air = {"temperature": temperature, "humidity": humidity}
    asked = FatigueQuestion(
        kind,
        quantity(time, "s", "--for"),
        quantity(stress, "MPa", "--stress"),
        quantity(inert_strength, "MPa", "--inert-strength"),
        quantity(b, "MPa^2*s", "--b"),
        validated_inputs(ServiceClimate, {key: value for key, value in air.items() if value is not None}),
        fiber,
        model,
        quantity(test_rate, "MPa/s", "--test-rate"),
        n,
    )
    show_result(answer(file, hints, selection, asked), json, plot)
