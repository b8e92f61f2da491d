"""`llt fatigue`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from tester.cli.analysis.fit_flags import PlotFlag, flag, quantity
from tester.cli.analysis.selection_flags import with_selection_flags
from tester.cli.analysis.showing import show_details
from tester.cli.file_flags import with_file_flags
from tester.cli.output import JsonFlag
from tester.errors import BadInput
from tester.record.files.hints import FileHints
from tester.settings.units import parse_positive
from tester.study.plots.formats import check_plot_path

if TYPE_CHECKING:
    from tester.study.prediction.details import Details
    from tester.study.selection import Selection
    from tester.study.strength import FitOptions

_STATIC = "Static fatigue: stress and time"
_DYNAMIC = "Dynamic fatigue: stress and rate, or a store"
_BREAK_RATE = "B from break rates: stress, time, breaks and length"


@with_file_flags
@with_selection_flags
def fatigue(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A table or workbook, or a store.")],
    kind: Annotated[
        Literal["static", "dynamic", "break-rate"] | None,
        flag("--kind", "KIND", "static, dynamic or break-rate. By default, as the columns show."),
    ] = None,
    time: Annotated[
        str | None, flag("--for", "TIME", "The life to allow for; 25yr by default.", _STATIC)
    ] = None,
    stress: Annotated[
        str | None, flag("--stress", "STRESS", "Adds the life at this stress.", _STATIC)
    ] = None,
    inert_strength: Annotated[
        str | None, flag("--inert-strength", "STRESS", "Of the specimens. It gives B.", _STATIC)
    ] = None,
    b: Annotated[str | None, flag("--b", "B", 'Fix B, as in "10 GPa^2*ms".', _DYNAMIC)] = None,
    fiber: Annotated[
        str | None, flag("--fiber", "SOURCE", "That fiber's measured strengths.", _BREAK_RATE)
    ] = None,
    model: Annotated[
        Literal["weibull", "composite", "competing", "auto"] | None,
        flag("--model", "NAME", "For those: weibull (default), composite, competing or auto.", _BREAK_RATE),
    ] = None,
    test_rate: Annotated[
        str | None, flag("--test-rate", "RATE", "Where SOURCE records none.", _BREAK_RATE)
    ] = None,
    n: Annotated[float | None, flag("--n", "N", "The fatigue exponent.", _BREAK_RATE)] = None,
    plot: PlotFlag = None,
    json: JsonFlag = False,
    *,
    selection: Any,
    hints: FileHints,
) -> None:
    """Find n and B from fatigue tests. Save its JSON, and pass that to `llt life` with `--fatigue`."""
    from tester.study.life.fatigue_file import kind_of
    from tester.study.strength.options import FitOptions, GivenConditions, GrowthConstants
    from tester.study.strength.source import saved_text

    check_plot_path(plot)
    kind = kind or kind_of(file, hints)
    flags_of_kind: dict[str, dict[str, object]] = {
        "static": {"--for": time, "--stress": stress, "--inert-strength": inert_strength, "--plot": plot},
        "dynamic": {"--b": b, "--plot": plot},
        "break-rate": {"--fiber": fiber, "--model": model, "--test-rate": test_rate, "--n": n},
    }
    for other, flags in flags_of_kind.items():
        for name, value in flags.items():
            if value is not None and name not in flags_of_kind[kind]:
                raise BadInput(f"{name} is for {other} data, and {file} holds {kind} data. Leave it out.")
    if kind == "static" and selection:
        raise BadInput(
            "Tests cannot be chosen from static data. Leave out --reel, --lot, --fiber-type and --tag."
        )
    if kind == "static":
        life_s = parse_positive(time or "25yr", "s", "--for")
        stresses = quantity(stress, "MPa", "--stress"), quantity(inert_strength, "MPa", "--inert-strength")
        answer = _static(Path(file), hints, life_s, *stresses, plot)
    elif kind == "dynamic":
        answer = _dynamic(file, hints, selection, quantity(b, "MPa^2*s", "--b"), plot)
    elif fiber is None or n is None:
        raise BadInput(
            "B from break rates needs the fiber's strengths and n, as in --fiber llt.sqlite --n 20."
        )
    else:
        options = FitOptions(
            model or (None if saved_text(fiber) else "weibull"),
            given=GivenConditions(test_rate_mpa_s=quantity(test_rate, "MPa/s", "--test-rate")),
            growth=GrowthConstants(n),
        )
        answer = _break_rates(Path(file), hints, fiber, options, selection)
    show_details(answer, json)


def _static(
    path: Path,
    hints: FileHints,
    life_s: float,
    stress_mpa: float | None,
    inert_mpa: float | None,
    plot: Path | None,
) -> "Details":
    from analysis.lifetime import fit_static_fatigue
    from tester.study.life.fatigue import static_answer
    from tester.study.life.fatigue_file import read_holds

    holds = read_holds(path, hints)
    fit = fit_static_fatigue(holds.stress_mpa, holds.time_s, holds.broke, holds.count, reel=holds.reel)
    answer = static_answer(fit, holds, life_s, stress_mpa, inert_mpa)
    if plot:
        from tester.study.plots.fatigue import static_plot
        from tester.study.plots.style import save

        save(static_plot(fit, holds, life_s), plot)
    return answer


def _dynamic(
    source: str, hints: FileHints, selection: "Selection", b_mpa2_s: float | None, plot: Path | None
) -> "Details":
    from analysis.lifetime import fit_dynamic_fatigue
    from tester.study.life.fatigue import dynamic_answer
    from tester.study.life.ramps import ramps_of
    from tester.study.strength.source import load_tests

    ramps = ramps_of(load_tests(source, replace(hints, needs_rates=True), selection))
    fit = fit_dynamic_fatigue(
        ramps.stress_mpa,
        ramps.rate_mpa_s,
        ramps.broke,
        ramps.gauge_length_m,
        ramps.count,
        b_mpa2_s=b_mpa2_s,
        reel=ramps.reel,
    )
    if plot:
        from tester.study.plots.fatigue import dynamic_plot
        from tester.study.plots.style import save

        save(dynamic_plot(fit, ramps), plot)
    return dynamic_answer(fit, ramps)


def _break_rates(
    path: Path, hints: FileHints, fiber: str, options: "FitOptions", selection: "Selection"
) -> "Details":
    from tester.study.life.fatigue import break_counts_answer
    from tester.study.life.fatigue_file import read_break_counts
    from tester.study.prediction.flaws import DataSource
    from tester.study.strength.source import saved_text

    gauge_m = None if saved_text(fiber) else hints.gauge_m
    flaws = DataSource(
        fiber, selection, FileHints(gauge_m=gauge_m, note=hints.note, show=hints.show), options
    ).flaws()
    return break_counts_answer(read_break_counts(path, hints), flaws, options.growth.law.n)
