"""`llt life safe-stress` and `llt life break-rate`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from tester.cli.analysis.fit_flags import PlotFlag, Source, flag, quantity
from tester.cli.analysis.life_flags import (
    AgeingFlag,
    share,
    show,
    strength_of,
    stress_and_time,
    with_duty_flags,
    with_fiber_flags,
)
from tester.cli.output import JsonFlag
from tester.errors import BadInput
from tester.record.files.hints import FileHints
from tester.settings.units import parse_positive
from tester.study.plots.formats import check_plot_path

if TYPE_CHECKING:
    from analysis.lifetime.break_rate import Screening


@with_fiber_flags
@with_duty_flags
def safe_stress(
    source: Source,
    life_at: Annotated[
        str | None, flag("--life-at", "LOAD", "Adds the life under a stress, a strain or a bend radius.")
    ] = None,
    ageing_margin: AgeingFlag = "0%",
    plot: PlotFlag = None,
    json: JsonFlag = False,
    *,
    duty: Any,
    kinetics: Any,
    options: Any,
    selection: Any,
    hints: FileHints,
) -> None:
    """The stress and the bend radius that are safe for a length, a probability and a life."""
    from tester.study.life.history_file import parse_load
    from tester.study.life.safe_stress import safe_stress_answer
    from tester.study.life.service import glass_diameter_um

    check_plot_path(plot)
    ageing = share(ageing_margin, "--ageing-margin")
    load = None if life_at is None else parse_load(life_at, "--life-at")
    strength = strength_of(source, options, hints, selection, kinetics)
    service = load.on_glass(glass_diameter_um(strength)) if load else None
    answer = safe_stress_answer(strength, duty, kinetics, ageing, service)
    if plot:
        from tester.study.plots.life import safe_stress_plot
        from tester.study.plots.style import save

        save(safe_stress_plot(strength, duty, kinetics.with_b(None), ageing), plot)
    show(answer, json)


def _proof_flag(name: str, metavar: str, help: str) -> Any:
    return flag(name, metavar, help, "The proof test, with --proof-stress and --proof-time")


@with_fiber_flags
@with_duty_flags
def break_rate(
    source: Annotated[
        str | None,
        typer.Argument(metavar="[SOURCE]", help="Measured strengths, for a prediction to stand beside it."),
    ] = None,
    rate: Annotated[
        str | None, _proof_flag("--break-rate", "RATE", "Such as 0.004/km. By default, as SOURCE records it.")
    ] = None,
    counted_on: Annotated[
        str | None, _proof_flag("--counted-on", "LENGTH", "The fiber proof-tested. It gives bounds.")
    ] = None,
    m: Annotated[
        float | None, _proof_flag("--m", "M", "The Weibull slope of inert strength before it.")
    ] = None,
    second_proof: Annotated[
        str | None,
        _proof_flag("--second-proof", "STRESS:TIME", "On what survived, to find m, as 800MPa:0.05s."),
    ] = None,
    second_rate: Annotated[str | None, _proof_flag("--second-break-rate", "RATE", "In that test.")] = None,
    second_counted_on: Annotated[
        str | None, _proof_flag("--second-counted-on", "LENGTH", "The fiber in that test.")
    ] = None,
    json: JsonFlag = False,
    *,
    duty: Any,
    kinetics: Any,
    options: Any,
    selection: Any,
    hints: FileHints,
) -> None:
    """Mitsunaga's allowed stress from the proof test's break rate, beside that from measured strengths."""
    from tester.study.life.safe_stress import break_rate_answer, recorded_break_rate

    if (m is None) == (second_proof is None) or (second_proof is None) != (second_rate is None):
        raise BadInput("Give either the slope, as in --m 2.5, or --second-proof with --second-break-rate.")
    strength = strength_of(source, options, hints, selection, kinetics) if source else None
    known = strength.conditions if strength else options
    per_km = quantity(rate, "/km", "--break-rate") or (
        recorded_break_rate(source, hints, selection) if source else None
    )
    needed = {
        "--proof-stress": known.proof_stress_mpa,
        "--proof-time": known.proof_time_s,
        "--break-rate": per_km,
    }
    if missing := [name for name, value in needed.items() if not value]:
        raise BadInput(
            f"Give {' and '.join(missing)}, as in --proof-stress 690MPa --proof-time 0.05s "
            "--break-rate 0.004/km."
        )
    stress_mpa, time_s, per_km = (value or 0.0 for value in needed.values())
    proof = _screening(stress_mpa, time_s, per_km, quantity(counted_on, "m", "--counted-on"))
    slope: float | Screening = m or 0.0
    if second_proof is not None:
        slope = _screening(
            *stress_and_time(second_proof, "--second-proof"),
            parse_positive(second_rate, "/km", "--second-break-rate"),
            quantity(second_counted_on, "m", "--second-counted-on"),
        )
    show(break_rate_answer(proof, slope, duty, kinetics, strength), json)


def _screening(stress_mpa: float, time_s: float, breaks_per_km: float, length_m: float | None) -> "Screening":
    from analysis.lifetime.break_rate import Screening

    return Screening(stress_mpa, time_s, breaks_per_km / 1000, length_m)
