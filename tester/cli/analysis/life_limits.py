"""`llt life safe-stress` and `llt life break-rate`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tester.cli.analysis.fit_flags import PlotFlag, Source, flag, quantity, refuse_without_tests
from tester.cli.analysis.life_flags import (
    AgeingFlag,
    DiameterFlag,
    GrowthFlags,
    with_growth_flags,
    with_source_flags,
    with_target_flags,
)
from tester.cli.analysis.showing import DetailsFlag, show_answer
from tester.cli.output import JsonFlag
from tester.errors import BadInput
from tester.messages import Input
from tester.record.files.hints import FileHints
from tester.settings.fatigue import share, stress_and_time
from tester.settings.units import parse_positive
from tester.study.plots.formats import check_plot_path

if TYPE_CHECKING:
    from analysis.lifetime.break_rate import Screening


@with_source_flags
@with_growth_flags("second_region")
@with_target_flags
def safe_stress(
    source: Source,
    life_at: Annotated[
        str | None, flag("--life-at", "LOAD", "Also give the life under this stress, strain or bend radius.")
    ] = None,
    diameter: DiameterFlag = None,
    ageing_margin: AgeingFlag = "0%",
    plot: PlotFlag = None,
    details: DetailsFlag = False,
    json: JsonFlag = False,
    *,
    target: Any,
    growth: GrowthFlags,
    options: Any,
    selection: Any,
    hints: FileHints,
) -> None:
    """Find the stress that a length can withstand for its life, at an accepted probability of a break."""
    from tester.settings.service import parse_load

    check_plot_path(plot)
    question = replace(
        target,
        climate=growth.climate,
        diameter_um=quantity(diameter, "um", "--diameter"),
        ageing=share(ageing_margin, "--ageing-margin"),
        life_at=None if life_at is None else parse_load(life_at, Input("life-at")),
    )
    show_answer(
        question.answer(growth.source(source, options, selection, hints).flaws()), json, details, plot
    )


def _proof_flag(name: str, metavar: str, help: str) -> Any:
    return flag(name, metavar, help, "The proof test, with --proof-stress and --proof-time")


@with_source_flags
@with_growth_flags("second_region")
@with_target_flags
def break_rate(
    source: Annotated[
        str | None,
        typer.Argument(metavar="[SOURCE]", help="Strength tests of the same fiber, to compare with."),
    ] = None,
    rate: Annotated[
        str | None,
        _proof_flag(
            "--break-rate", "RATE", "Its break rate, such as 0.004/km. By default, as SOURCE records it."
        ),
    ] = None,
    counted_on: Annotated[
        str | None,
        _proof_flag(
            "--counted-on",
            "LENGTH",
            "The length on which that rate was counted, for bounds. By default, as logged.",
        ),
    ] = None,
    m: Annotated[
        float | None, _proof_flag("--m", "M", "The Weibull slope of inert strength before the proof test.")
    ] = None,
    second_proof: Annotated[
        str | None,
        _proof_flag(
            "--second-proof",
            "STRESS:TIME",
            "In place of --m: a second proof test of the same fiber, such as 800MPa:0.05s.",
        ),
    ] = None,
    second_rate: Annotated[
        str | None, _proof_flag("--second-break-rate", "RATE", "The break rate in the second test.")
    ] = None,
    second_counted_on: Annotated[
        str | None, _proof_flag("--second-counted-on", "LENGTH", "The length of fiber in the second test.")
    ] = None,
    details: DetailsFlag = False,
    json: JsonFlag = False,
    *,
    target: Any,
    growth: GrowthFlags,
    options: Any,
    selection: Any,
    hints: FileHints,
) -> None:
    """Find the allowed stress from the proof test's break rate, by Mitsunaga's formula."""
    from tester.record.result_columns import logged_proof_test
    from tester.study.life.break_rate import break_rate_answer
    from tester.study.strength.conditions import shared

    if (m is None) == (second_proof is None) or (second_proof is None) != (second_rate is None):
        raise BadInput("Give either the slope, as in --m 2.5, or --second-proof with --second-break-rate.")
    if second_counted_on and not second_proof:
        raise BadInput("--second-counted-on goes with --second-proof.")
    flaws = growth.source(source, options, selection, hints).flaws() if source else None
    if flaws is None:
        refuse_without_tests(options, selection, hints, but=("proof-stress", "proof-time", "n", "b"))
    known, per_km = flaws.conditions if flaws else options.given, quantity(rate, "/km", "--break-rate")
    logged_m = None
    if per_km is None and flaws and flaws.seen:
        batches = flaws.seen.results.batches_present()
        per_km, logged_m = logged_proof_test(batches) or (shared(batches, "proof_breaks_per_km"), None)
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
    proof = _screening(stress_mpa, time_s, per_km, quantity(counted_on, "m", "--counted-on") or logged_m)
    slope: float | Screening = m or 0.0
    if second_proof is not None:
        slope = _screening(
            *stress_and_time(second_proof, "--second-proof"),
            parse_positive(second_rate, "/km", "--second-break-rate"),
            quantity(second_counted_on, "m", "--second-counted-on"),
        )
    cracks = flaws.growth.in_service([growth.climate]) if flaws else growth.without_tests()
    show_answer(
        break_rate_answer(proof, slope, replace(target, climate=growth.climate), cracks, flaws), json, details
    )


def _screening(stress_mpa: float, time_s: float, breaks_per_km: float, length_m: float | None) -> "Screening":
    from analysis.lifetime.break_rate import Screening

    return Screening(stress_mpa, time_s, breaks_per_km / 1000, length_m)
