"""What the `llt life` commands share: the flags for crack growth, and how an answer is printed."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from tester.cli.analysis.fit_flags import BFlag, NFlag, flag, growth_flag, with_prediction_flags
from tester.cli.analysis.selection_flags import with_selection_flags
from tester.cli.file_flags import with_file_flags
from tester.cli.flag_groups import Command, flag_group
from tester.cli.output import print_json, warn
from tester.errors import BadInput
from tester.record.files.hints import FileHints
from tester.settings.fatigue import parse_b, parse_n
from tester.settings.units import parse, parse_positive

if TYPE_CHECKING:
    from analysis.lifetime import Kinetics
    from tester.study.life.answer import Answer
    from tester.study.life.safe_stress import Duty
    from tester.study.selection import Selection
    from tester.study.strength import FitOptions, Strength


LengthFlag = Annotated[str, flag("--length", "LENGTH", "Of fiber in service, such as 1km.")]
LifeFlag = Annotated[str, flag("--for", "TIME", "The life, such as 40yr.")]
AgeingFlag = Annotated[
    str, flag("--ageing-margin", "PERCENT", "The share of its strength that a flaw loses to ageing, as 10%.")
]
SecondRegionFlag = Annotated[
    str | None,
    growth_flag(
        "--second-region", "RATIO:N:B", 'Another n and B while σ/S is above RATIO, as in "0.8:4:2 GPa^2*ms".'
    ),
]


def kinetics_of(
    n: NFlag = None,
    b: BFlag = None,
    fatigue: Annotated[
        str | None,
        growth_flag(
            "--fatigue", "FILE", "n with its bounds, B and the test point, from `llt fatigue --json`."
        ),
    ] = None,
    test_point: Annotated[
        str | None,
        growth_flag("--test-point", "STRESS:TIME", "Where the four laws are matched; 3GPa:1hr by default."),
    ] = None,
) -> "Kinetics":
    """Flags override the file. Its B and bounds belong to its own n, so `--n` sets them aside."""
    from analysis.lifetime import Kinetics
    from tester.study.life.saved_fatigue import read_saved

    exponent, growth = parse_n(n, "--n"), parse_b(b, "--b")
    if fatigue is not None:
        kinetics, warnings = read_saved(fatigue)
        for warning in warnings:
            warn(f"{fatigue}: {warning}")
        if exponent.value and (exponent.ends or exponent.value != kinetics.n):
            kinetics = replace(kinetics, n=exponent.value, b_mpa2_s=None, at_bounds=())
    elif exponent.value is None:
        raise BadInput("Give the fatigue exponent, as in --n 20, or a fit of it with --fatigue FILE.")
    else:
        kinetics = Kinetics(exponent.value)
    if growth.value is not None:
        kinetics = kinetics.with_b(growth.value)
    kinetics = replace(kinetics, n_range=exponent.ends, b_range_mpa2_s=growth.ends)
    if test_point is not None:
        stress_mpa, time_s = stress_and_time(test_point, "--test-point")
        kinetics = replace(kinetics, test_point_mpa=stress_mpa, test_point_s=time_s)
    return kinetics


with_growth_flags = flag_group(kinetics_of, "kinetics")
"""Gives a command these flags in place of its parameter `kinetics`."""


def with_fiber_flags(command: Command) -> Command:
    """For a command that predicts from SOURCE, in place of `kinetics`, `options`, `selection` and `hints`."""
    return with_file_flags(with_selection_flags(with_prediction_flags(with_growth_flags(command))))


def duty_of(
    length: LengthFlag,
    probability: Annotated[float, flag("--probability", "F", "Of a break in that length, such as 1e-5.")],
    time: LifeFlag,
) -> "Duty":
    from tester.study.life.safe_stress import Duty

    return Duty(
        parse_positive(length, "m", "--length"),
        checked_probability(probability),
        parse_positive(time, "s", "--for"),
    )


with_duty_flags = flag_group(duty_of, "duty")


def stress_and_time(text: str, name: str) -> tuple[float, float]:
    if text.count(":") != 1:
        raise BadInput(f"{name}: {text!r} is not STRESS:TIME. Write it like 3GPa:1hr.")
    stress, time = text.split(":")
    return parse_positive(stress, "MPa", f"{name} stress"), parse_positive(time, "s", f"{name} time")


def needing_b(kinetics: "Kinetics", second_region: str | None = None) -> "Kinetics":
    from analysis import PowerLaw
    from analysis.lifetime import FastRegion

    if kinetics.b_mpa2_s is None:
        raise BadInput('This needs B. Give it, as in --b "10 GPa^2*ms"; it typically lies from 10 to 1000.')
    if second_region is None:
        return kinetics
    try:
        threshold, n, b = second_region.split(":")
        numbers = float(threshold), float(n)
    except ValueError:
        raise BadInput(
            f'--second-region: {second_region!r} is not RATIO:N:B. Write it like "0.8:4:2 GPa^2*ms".'
        ) from None
    law = PowerLaw(numbers[1], parse_positive(b, "MPa^2*s", "--second-region"))
    return replace(kinetics, fast_region=FastRegion(numbers[0], law))


def share(text: str, name: str) -> float:
    if not 0 <= (value := parse(text, "ratio", name)) < 1:
        raise BadInput(f"{name}: must be from 0% to below 100%, not {text}.")
    return value


def checked_probability(probability: float) -> float:
    if not 0 < probability < 1:
        raise BadInput(f"--probability: must lie between 0 and 1, not {probability:g}.")
    return probability


def strength_of(
    source: str, options: "FitOptions", hints: FileHints, selection: "Selection", kinetics: "Kinetics"
) -> "Strength":
    """The same n and B bring tests at different rates to one, and carry flaws through the proof test."""
    from tester.study.life.assumptions import other_kinetics
    from tester.study.strength import load_strength

    strength = load_strength(source, options.with_kinetics(kinetics), hints, selection)
    diameter_um = strength.conditions.glass_diameter_um or hints.glass_diameter_um
    return replace(
        strength,
        conditions=replace(strength.conditions, glass_diameter_um=diameter_um),
        warnings=(*strength.warnings, *other_kinetics(strength, kinetics)),
    )


def show(answer: "Answer", json: bool) -> None:
    from tester.study.life.text import as_text

    for warning in dict.fromkeys(answer.warnings):
        warn(warning)
    if json:
        print_json(answer.as_json())
    else:
        print(as_text(answer))
