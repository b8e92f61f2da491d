"""How fast cracks grow: n and B in the lab, and the factor on their speed in each stage of service."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from analysis.lifetime import FastRegion, Kinetics
from analysis.lifetime.climate import humidity_factor, temperature_factor
from analysis.lifetime.curves import LAWS
from tester.errors import BadInput
from tester.messages import Input, Message, inputs
from tester.record.result_columns import Batch
from tester.settings.climate import ServiceClimate
from tester.settings.fatigue import ANY_B_MPA2_S, TYPICAL_B_MPA2_S
from tester.study import wording
from tester.study.prediction.saved_fatigue import SavedFatigue
from tester.study.strength.options import GrowthConstants

LAB_C, LAB_PERCENT = 23.0, 50.0
"""The climate that is assumed for tests that record none."""
SAME_TEMPERATURE_C = 5.0
"""Temperatures within this range count as the same. It changes an allowed stress by about 3 %."""
_BRIEFEST_TEST_POINT_S = 60.0
"""Fatigue tests that are briefer than this, such as ramps, cannot show how the laws differ over years."""
_AGEING_FROM = (80.0, 80.0)
"""The °C and % RH from which to warn of ageing.

Some fibers age abruptly at 85 °C and 85 % RH (Matthewson and Yuce, SPIE 2290, 1994).
"""


@dataclass(frozen=True)
class GrowthOptions:
    """What the user says about crack growth in service, beyond n and B."""

    fatigue: SavedFatigue | None = None
    test_point: tuple[float, float] | None = None
    """The stress in MPa and the time in seconds at which the four laws are matched."""
    second_region: FastRegion | None = None
    law: str | None = None
    """The law that sets the answer. By default, the most severe."""

    def __post_init__(self) -> None:
        if self.law not in (None, *LAWS):
            raise BadInput(Input("law"), f": {self.law!r} is none of {', '.join(LAWS)}.")


@dataclass(frozen=True)
class ServiceGrowth:
    """Crack growth in the service that one question asks about. `kinetics` are those in the lab."""

    kinetics: Kinetics
    design_kinetics: Kinetics
    """The kinetics for the opening figures. A test point that is too brief is replaced by the default one."""
    laws: tuple[str, ...]
    """The laws to allow for. The most severe of them sets the answer."""
    accelerations: tuple[float, ...]
    """For each stage, how many times faster cracks grow than in the lab."""
    lab: ServiceClimate
    climate_note: str
    b_is_of_service: bool
    """True if only B in service is known.

    B in the lab is then set to its highest value, which is the safe side.
    """
    warnings: tuple[str, ...]

    def with_some_b(self) -> "ServiceGrowth":
        """A copy that has a B.

        If none was given, the best estimate uses a typical one, and the bounds allow any.
        """
        if self.kinetics.b_mpa2_s:
            return self
        kinetics, design = (
            replace(each.with_b(TYPICAL_B_MPA2_S), b_range_mpa2_s=ANY_B_MPA2_S)
            for each in (self.kinetics, self.design_kinetics)
        )
        return replace(self, kinetics=kinetics, design_kinetics=design)

    def conditions(self) -> list[str]:
        """What an answer assumes about crack growth, in words."""
        kinetics = self.kinetics
        n_values = [case.n for case in kinetics.cases()]
        said = [f"n is {wording.range_text((min(n_values), max(n_values)))}"]
        if self.design_kinetics != kinetics:
            said[0] += f" at {wording.test_point(self.design_kinetics)}"
        b_values = [case.b_mpa2_s or 0.0 for case in kinetics.cases()]
        if min(b_values) and not self.b_is_of_service:
            said.append(f"B is {wording.range_text((min(b_values), max(b_values)), wording.b_value)}")
        law = "one of four laws" if len(self.laws) > 1 else f"the {self.laws[0]} law"
        return [*said, f"cracks grow by {law}", self.climate_note]

    def as_json(self) -> dict[str, Any]:
        kinetics, fast = self.kinetics, self.kinetics.fast_region
        n_bounds = sorted({n for n, _ in kinetics.at_bounds})
        return {
            "n": kinetics.n,
            "n_bounds": n_bounds if len(n_bounds) == 2 else None,
            "n_range": kinetics.n_range,
            "b_mpa2_s": kinetics.b_mpa2_s,
            "laws": LAWS,
            "test_point_mpa": kinetics.test_point_mpa,
            "test_point_s": kinetics.test_point_s,
            "second_region": fast
            and {"threshold": fast.threshold, "n": fast.law.n, "b_mpa2_s": fast.law.b_mpa2_s},
            "acceleration": max(self.accelerations),
            "lab_temperature_c": self.lab.temperature_c,
            "lab_humidity_percent": self.lab.humidity_percent,
        }


@dataclass(frozen=True)
class CrackGrowth:
    """All that is known of crack growth in the fiber, before any service is named."""

    given: GrowthConstants
    options: GrowthOptions
    lab: ServiceClimate

    @classmethod
    def of(
        cls, given: GrowthConstants, options: GrowthOptions, tested: Sequence[Batch] = ()
    ) -> "CrackGrowth":
        """Builds it. The lab's climate is the mean of the tests, if they record one."""
        temperatures = [each.temperature_c for each in tested if each.temperature_c is not None]
        humidities = [each.humidity_percent for each in tested if each.humidity_percent]
        lab = ServiceClimate.model_construct(
            temperature_c=fmean(temperatures or [LAB_C]), humidity_percent=fmean(humidities or [LAB_PERCENT])
        )
        return cls(given, options, lab)

    @property
    def constants(self) -> GrowthConstants:
        """n and B for the proof test and the strength test. The bounds of a fatigue fit count as ranges."""
        if self.options.fatigue is None:
            return self.given
        kinetics = self._in_the_lab(self._factor_of_the_fatigue_tests(None))
        n_values, b_values = [n for n, _ in kinetics.at_bounds], [b for _, b in kinetics.at_bounds if b]
        return GrowthConstants(
            kinetics.n,
            kinetics.b_mpa2_s,
            kinetics.n_range or ((min(n_values), max(n_values)) if n_values else None),
            kinetics.b_range_mpa2_s or ((min(b_values), max(b_values)) if b_values else None),
        )

    def in_service(self, climates: Sequence[ServiceClimate]) -> ServiceGrowth:
        """Crack growth for stages in these climates.

        A stage that gives no climate is taken to be like the lab, or like the fatigue tests if those were
        harsher.
        """
        fatigue, lab = self.options.fatigue, self.lab
        if fatigue is None and self.given.n is None:
            raise BadInput(
                "Give the fatigue exponent, as in ",
                Input("n", "20"),
                ", or a fit of it with ",
                Input("fatigue"),
                ".",
            )
        energies = {each.activation_energy_kj_mol for each in climates} - {None}
        hot = self._factor_of_the_fatigue_tests(next(iter(energies), None))
        temperatures = [
            fatigue.temperature_c if fatigue else None,
            *(each.temperature_c for each in climates),
        ]
        if energies and all(each is None for each in temperatures):
            raise BadInput(
                Input("activation-energy"), " needs a temperature to apply to: ", Input("temperature"), "."
            )
        warnings = [*(fatigue.warnings if fatigue else ()), *_on_ageing(climates)]
        if fatigue and hot is None and all(_same_climate(each, fatigue.climate) for each in climates):
            kinetics, factor = self._from_b_in_service(fatigue)
            accelerations = [
                factor * _humidity_factor(fatigue.humidity_percent or lab.humidity_percent, each)
                for each in climates
            ]
            note = f"service is at {fatigue.climate.described()}, as the fatigue tests were"
        else:
            kinetics, factor = self._in_the_lab(hot), None
            accelerations = [self._acceleration(each) or max(hot or 1.0, 1.0) for each in climates]
            note = _climate_note(accelerations, lab)
        design = kinetics
        point_s = self.options.test_point[1] if self.options.test_point else fatigue and fatigue.test_point_s
        if point_s and point_s < _BRIEFEST_TEST_POINT_S:
            design = replace(
                kinetics, test_point_mpa=Kinetics.test_point_mpa, test_point_s=Kinetics.test_point_s
            )
            warnings.append(_on_brief_data(point_s, design))
        laws = (self.options.law,) if self.options.law else LAWS
        return ServiceGrowth(
            kinetics, design, laws, tuple(accelerations), lab, note, bool(factor), tuple(warnings)
        )

    def _in_the_lab(self, hot: float | None) -> Kinetics:
        """The kinetics in the lab. `hot` is how many times faster cracks grew in the fatigue tests.

        If `hot` is unknown, only n is taken from the fatigue fit. What the user gives overrides the fit. The
        fit's B is valid only with its own n, so it is dropped if the user gives another n.
        """
        given, options = self.given, self.options
        kinetics = options.fatigue.kinetics() if options.fatigue else Kinetics(given.law.n)
        if given.n and (given.n_range or given.n != kinetics.n):
            kinetics = replace(kinetics, n=given.n, b_mpa2_s=None, at_bounds=())
        if hot is None:
            kinetics = Kinetics(kinetics.n, at_bounds=kinetics.with_b(None).at_bounds)
        else:
            kinetics = kinetics.accelerated(1 / hot)
        if given.b_mpa2_s:
            kinetics = kinetics.with_b(given.b_mpa2_s)
        if options.test_point:
            kinetics = replace(
                kinetics, test_point_mpa=options.test_point[0], test_point_s=options.test_point[1]
            )
        if options.second_region and not kinetics.b_mpa2_s:
            raise BadInput(Input("second-region"), " needs B for the first region too: ", Input("b"), ".")
        return replace(
            kinetics,
            n_range=given.n_range,
            b_range_mpa2_s=given.b_range_mpa2_s,
            fast_region=options.second_region,
        )

    def _factor_of_the_fatigue_tests(self, energy_kj_mol: float | None) -> float | None:
        """How many times faster cracks grew in the fatigue tests than in the lab. None if it is unknown."""
        fatigue = self.options.fatigue
        if fatigue is None:
            return 1.0
        factor = self._climate_factor(fatigue.climate, energy_kj_mol)
        if factor is None and self.given.b_mpa2_s and fatigue.b_mpa2_s:
            return self.given.b_mpa2_s / fatigue.b_mpa2_s
        return factor

    def _from_b_in_service(self, fatigue: SavedFatigue) -> tuple[Kinetics, float]:
        """Kinetics for the lab, and the factor that turns them into those of the fatigue tests."""
        if not fatigue.b_mpa2_s or self.given.n not in (None, fatigue.n):
            raise BadInput(
                f"The fatigue tests ran at {fatigue.climate.described()}, and the strength tests at "
                f"{self.lab.described()}. To relate them, give ",
                inputs("acceleration", "activation-energy", last="or"),
                ". For service at the lab's temperature, give ",
                Input("temperature", f"{self.lab.temperature_c:.0f}C"),
                ".",
            )
        factor = max(ANY_B_MPA2_S[1] / fatigue.b_mpa2_s, 1.0)
        return self._in_the_lab(factor), factor

    def _acceleration(self, climate: ServiceClimate) -> float | None:
        """How many times faster cracks grow in this climate than in the lab. None if no climate is given."""
        if not climate.has_air:
            return climate.acceleration
        fatigue = self.options.fatigue
        factor = self._climate_factor(climate, climate.activation_energy_kj_mol)
        if factor is None and fatigue and _same_climate(climate, fatigue.climate):
            hot = self._factor_of_the_fatigue_tests(None)
            factor = hot and hot * _humidity_factor(
                fatigue.humidity_percent or self.lab.humidity_percent, climate
            )
        if factor is None:
            raise BadInput(
                f"Service at {climate.described()} needs the activation energy of crack growth, since the "
                f"lab is at {self.lab.described()}. It differs from fiber to fiber, so give ",
                Input("activation-energy"),
                ", fatigue tests at two temperatures, or the factor itself with ",
                Input("acceleration"),
                ".",
            )
        return factor

    def _climate_factor(self, air: ServiceClimate, energy_kj_mol: float | None) -> float | None:
        """The crack speed in this air over that in the lab.

        None if that needs an activation energy that is missing.
        """
        fatigue, lab_c = self.options.fatigue, self.lab.temperature_c or 0.0
        damp = _humidity_factor(self.lab.humidity_percent, air)
        energies = [energy_kj_mol] if energy_kj_mol else fatigue.activation_energies_kj_mol if fatigue else []
        if air.temperature_c is None:
            return damp
        if energies:
            return damp * max(temperature_factor(lab_c, air.temperature_c, each) for each in energies)
        return damp if abs(air.temperature_c - lab_c) <= SAME_TEMPERATURE_C else None


def _humidity_factor(from_percent: float | None, air: ServiceClimate) -> float:
    return (
        humidity_factor(from_percent, air.humidity_percent) if from_percent and air.humidity_percent else 1.0
    )


def _same_climate(service: ServiceClimate, tested: ServiceClimate) -> bool:
    """Whether the service is at the temperature of the tests, or gives none, and has no factor of its own."""
    if service.acceleration is not None or service.temperature_c is None:
        return service.acceleration is None
    return abs(service.temperature_c - (tested.temperature_c or math.inf)) <= SAME_TEMPERATURE_C


def _climate_note(accelerations: Sequence[float], lab: ServiceClimate) -> str:
    if set(accelerations) == {1.0}:
        return f"service is in the lab's climate ({lab.described()})"
    times = wording.range_text((min(accelerations), max(accelerations)))
    return f"cracks grow {times} times as fast in service as in the lab ({lab.described()})"


def _on_ageing(climates: Sequence[ServiceClimate]) -> list[str]:
    hot_c, damp_percent = _AGEING_FROM
    harsh = any(
        (each.temperature_c or 0) >= hot_c and (each.humidity_percent or 0) >= damp_percent
        for each in climates
    )
    return [
        "In such heat and humidity, some fibers suddenly lose strength by ageing. "
        "This answer leaves that out."
    ] * harsh


def _on_brief_data(point_s: float, design: Kinetics) -> str:
    return Message(
        f"The fatigue data are centred on {wording.duration(point_s)}, which is too brief to tell how the "
        "laws differ over years. So the opening figures assume that n holds at "
        f"{wording.test_point(design)}. "
        "The best estimates of the other laws do not assume that: do not design to them. Static fatigue "
        "tests that last minutes or more would settle it."
    )
