"""`llt plan`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tester.cli.analysis.selection_flags import with_selection_flags
from tester.cli.file_flags import with_file_flags
from tester.cli.output import JsonFlag, print_json, warn
from tester.cli.store_flags import DbFlag
from tester.errors import BadInput, CouldNotDo
from tester.record.files.hints import FileHints
from tester.settings.units import parse_positive

if TYPE_CHECKING:
    from analysis.strength.planning import Plan
    from tester.study.planning import Planner
    from tester.study.selection import Selection

_SPEED, _CONFIDENCE = "14km/day", 0.95


@with_file_flags
@with_selection_flags
def plan(
    source: Annotated[
        str | None,
        typer.Argument(metavar="[SOURCE]", help="A store or file of the tests so far.", show_default=False),
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Plan for its claims and attended hours, and recommend a peak."),
    ] = None,
    db: DbFlag = None,
    length: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="Of the fiber in service, such as 1m.")
    ] = None,
    probability: Annotated[
        float | None, typer.Option(metavar="F", help="The most that it may be, such as 1e-5.")
    ] = None,
    stress: Annotated[
        str | None, typer.Option(metavar="STRESS", help="The claim's. Needed with SOURCE.")
    ] = None,
    confidence: Annotated[float, typer.Option(metavar="C", help="One-sided.")] = _CONFIDENCE,
    breaks: Annotated[int, typer.Option(min=0, metavar="N", help="Allow for so many below the stress.")] = 0,
    bend: Annotated[bool, typer.Option("--bend", help="The length is bent. Needs --shape.")] = False,
    shape: Annotated[float | None, typer.Option(metavar="M", help="The Weibull slope, for --bend.")] = None,
    speed: Annotated[
        str | None, typer.Option(metavar="RATE", help=f"What the rig tests, without --config: {_SPEED}.")
    ] = None,
    cycle: Annotated[
        str | None, typer.Option(metavar="TIME", help="For one length, in place of that measured.")
    ] = None,
    rethread: Annotated[
        str | None, typer.Option(metavar="TIME", help="For one break, in place of that measured.")
    ] = None,
    json: JsonFlag = False,
    *,
    selection: Any,
    hints: FileHints,
) -> None:
    """How much fiber to test, for how long, and at what peak by night, to show a claim."""
    if source is not None and db is not None:
        raise BadInput("Give SOURCE or --db, not both.")
    source, one_claim = source or db, length is not None or probability is not None
    if not (one_claim or config or source) or (one_claim and (length is None or probability is None)):
        raise BadInput("Give a claim's --length and --probability, or a --config that lists claims.")
    if not one_claim and (stress or breaks or bend or shape or confidence != _CONFIDENCE):
        raise BadInput(
            "--stress, --confidence, --breaks, --bend and --shape need --length and --probability."
        )
    planner = None
    if config or not one_claim:
        if speed:
            raise BadInput(
                "--speed is worked out from the attended hours. Give --cycle or --rethread instead."
            )
        planner = _planner(config, source, hints, selection, cycle, rethread)
    elif cycle or rethread:
        raise BadInput("--cycle and --rethread go with --config. Without one, give --speed.")

    if length is None or probability is None:
        assert planner is not None
        schedule = planner.schedule(planner.needs_of_the_claims())
        heading = f"For {planner.group.kind.name}, at 95 % confidence:"
        _say([heading, schedule.described()], schedule.as_json(), planner.warnings, json)
        return

    from analysis import plan_testing
    from tester.study.prediction.by_count import count_below, count_bound, plan_by_count, untested
    from tester.study.schedule.night_peak import Need
    from tester.study.strength import observe
    from tester.study.strength.source import load_tests

    whole_m = parse_positive(length, "m", "--length")
    length_m = _tensile_length_m(whole_m, bend, shape)
    metres_a_day = parse_positive(speed or _SPEED, "m/day", "--speed")
    results = planner.group.results if planner else load_tests(source, hints, selection) if source else None
    tested_m, stress_mpa, warnings = 0.0, 0.0, []
    if results is None:
        hints.refuse_for("SOURCE", "not given", but=("gauge",))
        if selection or stress:
            raise BadInput("--stress, and a choice of tests, cannot apply without SOURCE.")
        needed = plan_testing(length_m, probability, confidence, breaks=breaks)
        counted = untested(whole_m, hints.gauge_m, breaks)
    elif stress is None or breaks:
        raise BadInput("With SOURCE, give the claim's --stress, and not --breaks: they are counted there.")
    else:
        seen, stress_mpa = observe(results), parse_positive(stress, "MPa", "--stress")
        if not (count := count_below(seen, stress_mpa)).tested_m:
            raise CouldNotDo(
                f"The tests do not reach {stress_mpa:g} MPa. Choose a --stress below their peak."
            )
        breaks, tested_m, warnings = count.flaws, count.tested_m, list(seen.warnings)
        needed = plan_by_count(count, length_m, probability, confidence)
        counted = count_bound(seen, [(whole_m, stress_mpa)])
    any_flaws, nightly = (counted.plan(probability, confidence, any_time=each) for each in (False, True))
    if math.isinf(needed.likely_remaining_m):
        warnings.append(
            "Breaks so far are more frequent than the claim allows, so more testing is unlikely to show it."
        )
    more: dict[str, Any] = {}
    tables = []
    if planner:
        need = Need("The claim", stress_mpa, needed.remaining_m / 1000, needed.likely_remaining_m / 1000)
        schedule = planner.schedule([need])
        metres_a_day = 1000 * schedule.forecasts["configured"].km_a_day(stress_mpa)
        more, tables, warnings = schedule.as_json(), ["", schedule.described()], warnings + planner.warnings
    heading = (
        f"To show a failure probability of at most {probability:g} for "
        f"{length}{' in a bend' if bend else ''}, "
        f"at {100 * confidence:g} % confidence:"
    )
    figures = {
        "test_length_m": needed.remaining_m,
        "test_length_by_count_m": max(any_flaws.remaining_m, needed.remaining_m),
        "test_length_nightly_m": nightly.remaining_m,
        "rig_time_days": _days(needed.remaining_m, metres_a_day),
        "total_length_m": needed.total_m,
        "likely_test_length_m": needed.likely_remaining_m,
        "tested_m": tested_m,
        "breaks": breaks,
        "equivalent_tensile_length_m": length_m,
        "probability": probability,
        "confidence": confidence,
    }
    _say([heading, _described(needed, figures, metres_a_day), *tables], figures | more, warnings, json)


def _planner(
    path: Path | None,
    source: str | None,
    hints: FileHints,
    selection: "Selection",
    cycle: str | None,
    rethread: str | None,
) -> "Planner":
    from tester.settings.config import load_config
    from tester.study.planning import planner_for

    config = load_config(path)
    cycle_s = None if cycle is None else parse_positive(cycle, "s", "--cycle")
    rethread_s = None if rethread is None else parse_positive(rethread, "s", "--rethread")
    return planner_for(config, source or config.db, hints, selection, cycle_s, rethread_s)


def _say(lines: list[str], figures: dict[str, Any], warnings: list[str], json: bool) -> None:
    warnings = list(dict.fromkeys(warnings))
    for warning in warnings:
        warn(warning)
    if json:
        print_json(figures | {"warnings": warnings})
    else:
        print(*lines, sep="\n")


def _days(length_m: float, metres_a_day: float) -> float:
    return length_m / metres_a_day if metres_a_day else math.inf if length_m else 0.0


def _tensile_length_m(length_m: float, bend: bool, shape: float | None) -> float:
    from analysis.arrays import require_positive
    from analysis.strength.bending import equivalent_length_ratio

    if bend != (shape is not None):
        raise BadInput(
            "--bend and --shape go together: a bend's equivalent tensile length depends on the slope."
        )
    if shape is None:
        return length_m
    require_positive(shape=shape)
    return length_m * equivalent_length_ratio(shape)


def _described(needed: "Plan", figures: dict[str, Any], metres_a_day: float) -> str:
    from tester.study.wording import figure, length_text

    def effort(length_m: float) -> str:
        if not length_m:
            return "nothing more"
        return f"{length_text(length_m)}, {figure(_days(length_m, metres_a_day), 3)} days of rig time"

    breaks, tested_m = figures["breaks"], figures["tested_m"]
    allowed = f"at most {breaks:,} breaks" if breaks and not tested_m else "no break"
    lines = (
        [f"  So far: {length_text(tested_m)}. Breaks at or below the stress: {breaks:,}."] if tested_m else []
    )
    lines += [
        f"  Still to test, with {allowed} at or below the stress:",
        f"    if flaws are independent     {effort(needed.remaining_m)}",
        f"    from the counts alone        {effort(figures['test_length_by_count_m'])}",
        f"    the same, read every night   {effort(figures['test_length_nightly_m'])}",
    ]
    if needed.remaining_m < needed.likely_remaining_m < math.inf:
        lines.append(
            f"  If breaks go on as they have, the first becomes {effort(needed.likely_remaining_m)}."
        )
    return "\n".join([*lines, "  The counts alone allow for flaws that lie together, as in a scuff."])
