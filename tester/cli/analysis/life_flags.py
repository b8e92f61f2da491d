"""What the `llt life` commands share: the flags for crack growth, for the climate, and for the target."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

from tester.cli.analysis.fit_flags import BFlag, NFlag, flag, growth_flag, with_prediction_flags
from tester.cli.analysis.selection_flags import with_selection_flags
from tester.cli.file_flags import with_file_flags
from tester.cli.flag_groups import Command, flag_group
from tester.errors import BadInput
from tester.record.files.hints import FileHints
from tester.settings.fatigue import parse_b, parse_n, stress_and_time
from tester.settings.units import parse_positive

if TYPE_CHECKING:
    from analysis.lifetime import FastRegion
    from tester.settings.climate import ServiceClimate
    from tester.study.prediction.flaws import DataSource
    from tester.study.prediction.growth import GrowthOptions, ServiceGrowth
    from tester.study.prediction.safe_stress import SafeStressQuestion
    from tester.study.selection import Selection
    from tester.study.strength.options import FitOptions, GrowthConstants


def service_flag(name: str, metavar: str, help: str) -> Any:
    """Declares an option under the heading "The fiber in service"."""
    return flag(name, metavar, help, "The fiber in service")


LengthFlag = Annotated[str, flag("--length", "LENGTH", "The length of fiber in service, such as 1km.")]
LifeFlag = Annotated[str, flag("--for", "TIME", "The life, such as 40yr.")]
DiameterFlag = Annotated[
    str | None,
    service_flag("--diameter", "LENGTH", "The diameter of its glass, such as 80um. By default, as tested."),
]
AgeingFlag = Annotated[
    str,
    service_flag(
        "--ageing-margin", "PERCENT", "The share of its strength that a flaw loses to ageing, such as 10%."
    ),
]


@dataclass(frozen=True)
class GrowthFlags:
    """What the flags say about crack growth, in the lab and in service."""

    constants: "GrowthConstants"
    options: "GrowthOptions"
    climate: "ServiceClimate"

    def source(
        self, source: str, options: "FitOptions", selection: "Selection", hints: FileHints
    ) -> "DataSource":
        """The source of a prediction, with this n and B."""
        from tester.study.prediction.flaws import DataSource

        return DataSource(source, selection, hints, replace(options, growth=self.constants), self.options)

    def without_tests(self) -> "ServiceGrowth":
        """Crack growth in service, for a command that reads no tests."""
        from tester.study.prediction.growth import CrackGrowth

        return CrackGrowth.of(self.constants, self.options).in_service([self.climate])


def growth_flags(
    n: NFlag = None,
    b: BFlag = None,
    fatigue: Annotated[
        str | None,
        growth_flag(
            "--fatigue",
            "FILE",
            "Take n, B and their climate from the JSON that `llt fatigue --json` printed.",
        ),
    ] = None,
    law: Annotated[
        Literal["power", "exponential", "quadratic", "linear-exponential"] | None,
        growth_flag(
            "--law",
            "NAME",
            "The law of crack growth: power, exponential, quadratic or linear-exponential. "
            "By default, the most severe.",
        ),
    ] = None,
    test_point: Annotated[
        str | None,
        growth_flag(
            "--test-point",
            "STRESS:TIME",
            "The stress and time at which the four laws agree; 3GPa:1hr by default.",
        ),
    ] = None,
    second_region: Annotated[
        str | None,
        growth_flag(
            "--second-region",
            "RATIO:N:B",
            'Another n and B while the stress is above RATIO times the strength, such as "0.8:4:2 GPa^2*ms".',
        ),
    ] = None,
    acceleration: Annotated[
        float | None,
        service_flag(
            "--acceleration", "FACTOR", "How many times faster cracks grow in service than in the lab."
        ),
    ] = None,
    temperature: Annotated[
        str | None,
        service_flag(
            "--temperature", "TEMP", "The temperature in service, such as 85C. It needs an activation energy."
        ),
    ] = None,
    humidity: Annotated[
        str | None, service_flag("--humidity", "PERCENT", "The relative humidity in service, such as 85%.")
    ] = None,
    activation_energy: Annotated[
        str | None,
        service_flag(
            "--activation-energy", "ENERGY", "The activation energy of crack growth, in kJ/mol or eV."
        ),
    ] = None,
) -> GrowthFlags:
    """Reads the flags on crack growth and climate."""
    from tester.settings.climate import ServiceClimate
    from tester.settings.toml_file import validated_inputs
    from tester.study.prediction.growth import GrowthOptions
    from tester.study.prediction.saved_fatigue import read_fatigue
    from tester.study.strength.options import GrowthConstants

    exponent, growth = parse_n(n, "--n"), parse_b(b, "--b")
    if n is None and fatigue is None:
        raise BadInput("Give the fatigue exponent, as in --n 20, or a fit of it with --fatigue FILE.")
    air = {
        "acceleration": acceleration,
        "temperature": temperature,
        "humidity": humidity,
        "activation_energy": activation_energy,
    }
    return GrowthFlags(
        GrowthConstants(exponent.value, growth.value, exponent.ends, growth.ends),
        GrowthOptions(
            None if fatigue is None else read_fatigue(fatigue),
            None if test_point is None else stress_and_time(test_point, "--test-point"),
            None if second_region is None else _second_region(second_region),
            law,
        ),
        validated_inputs(ServiceClimate, {key: value for key, value in air.items() if value is not None}),
    )


def with_growth_flags(*without: str) -> Callable[[Command], Command]:
    """Gives a command these flags, except those named, in place of its parameter `growth`."""
    return flag_group(growth_flags, "growth", without)


def with_source_flags(command: Command) -> Command:
    """Gives a command the flags for its SOURCE, in place of `options`, `selection` and `hints`."""
    return with_file_flags(with_selection_flags(with_prediction_flags(command)))


def target_flags(
    length: LengthFlag,
    probability: Annotated[
        float, flag("--probability", "F", "The accepted probability of a break in that length, such as 1e-5.")
    ],
    time: LifeFlag,
) -> "SafeStressQuestion":
    """Reads the length, the probability and the life that a safe stress is for."""
    from tester.study.prediction.safe_stress import SafeStressQuestion

    return SafeStressQuestion(
        parse_positive(length, "m", "--length"),
        probability,
        parse_positive(time, "s", "--for"),
    )


with_target_flags = flag_group(target_flags, "target")


def _second_region(text: str) -> "FastRegion":
    from analysis import PowerLaw
    from analysis.lifetime import FastRegion

    try:
        threshold, n, b = text.split(":")
        numbers = float(threshold), float(n)
    except ValueError:
        raise BadInput(
            f'--second-region: {text!r} is not RATIO:N:B. Write it like "0.8:4:2 GPa^2*ms".'
        ) from None
    return FastRegion(numbers[0], PowerLaw(numbers[1], parse_positive(b, "MPa^2*s", "--second-region")))
