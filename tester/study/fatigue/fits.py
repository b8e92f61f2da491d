"""Fits the specimens of each climate separately, and finds the activation energy between climates."""

import math
from dataclasses import dataclass, replace

import numpy as np

from analysis import NoEstimate
from analysis.arrays import Floats
from analysis.lifetime.activation import ActivationEnergy, LifeLine, fit_activation_energy
from analysis.lifetime.dynamic_fatigue import DynamicFit, fit_dynamic_fatigue
from analysis.lifetime.reel_scatter import TYPICAL_SCATTER
from analysis.lifetime.static_fatigue import Ramp, StaticFit, fit_static_fatigue
from tester.settings.climate import ServiceClimate
from tester.study.fatigue.groups import by_climate
from tester.study.fatigue.specimens import FatigueTests
from tester.study.prediction.growth import LAB_C, SAME_TEMPERATURE_C


@dataclass(frozen=True)
class ClimateFit:
    """The fatigue tests in one climate, and their fit."""

    climate: ServiceClimate
    tests: FatigueTests
    fit: StaticFit | DynamicFit

    @property
    def time_s(self) -> Floats:
        """Each specimen's time under its stress, with a rig's ramp allowed for."""
        ramp = _ramp(self.tests)
        return self.tests.time_s + (ramp.as_hold_s(self.tests.stress_mpa, self.fit.n) if ramp else 0.0)


@dataclass(frozen=True)
class Fits:
    """The fit of each climate, and the activation energy if there are several temperatures."""

    climates: tuple[ClimateFit, ...]
    """The nearest to a usual lab comes first."""
    energy: ActivationEnergy | None
    warnings: tuple[str, ...]


def fit_climates(tests: FatigueTests, b_mpa2_s: float | None = None) -> Fits:
    """Fits each climate that has enough data. `b_mpa2_s` fixes B in the first climate."""
    climates, fitted, failed = by_climate(tests), list[ClimateFit](), []
    for climate, rows in climates:
        try:
            fitted.append(ClimateFit(climate, rows, _fit(rows, None if fitted else b_mpa2_s)))
        except NoEstimate as error:
            if len(climates) == 1:
                raise
            failed.append(f"At {climate.described() or 'an unknown climate'}: {error}")
    if not fitted:
        raise NoEstimate(
            f"These tests ran in {len(climates)} climates, which are fitted separately. {failed[0]}"
        )
    energy, warnings = _activation_energy(fitted)
    return Fits(tuple(fitted), energy, (*(f"One climate was left out. {each}" for each in failed), *warnings))


def _ramp(tests: FatigueTests) -> Ramp | None:
    return None if np.isnan(tests.ramped_to_mpa).any() else Ramp(tests.ramped_to_mpa, tests.rate_mpa_s)


def _fit(tests: FatigueTests, b_mpa2_s: float | None) -> StaticFit | DynamicFit:
    if tests.kind == "static":
        ramp = _ramp(tests)
        # A rig's long length fails at its weakest flaw, so its lives follow a Weibull distribution.
        return fit_static_fatigue(
            tests.stress_mpa,
            tests.time_s,
            tests.broke,
            tests.count,
            reel=tests.reel,
            ramp=ramp,
            weibull=bool(ramp),
        )
    return fit_dynamic_fatigue(
        tests.stress_mpa,
        tests.rate_mpa_s,
        tests.broke,
        tests.gauge_length_m,
        tests.count,
        b_mpa2_s=b_mpa2_s,
        reel=tests.reel,
        rate_exponent=tests.rate_exponent,
    )


def _activation_energy(fitted: list[ClimateFit]) -> tuple[ActivationEnergy | None, list[str]]:
    known = [each for each in fitted if each.climate.temperature_c is not None]
    temperatures_c = [LAB_C if (c := each.climate.temperature_c) is None else c for each in known]
    if not known or np.ptp(temperatures_c) < SAME_TEMPERATURE_C:
        return None, []
    humidities = [percent for each in known if (percent := each.climate.humidity_percent)]
    warnings, gauge_m = [], float(np.median(known[0].tests.gauge_length_m))
    lines = [
        each.fit.life_line(gauge_m) if isinstance(each.fit, DynamicFit) else each.fit.life_line
        for each in known
    ]
    if len(humidities) < len(known):
        humidities = []
        warnings.append(
            "Not every climate states its humidity, so the activation energy assumes that it was the same."
        )
    if not set.intersection(*(set(each.tests.reel.tolist()) for each in known)):
        lines = [_on_its_own_reel(each) for each in lines]
        warnings.append(
            "No reel was tested in every climate, so a weaker reel can be mistaken for an effect of "
            "heat. The bounds on the "
            "activation energy are widened for that."
        )
    if max(each.fit.n_bounds[0] for each in known) > min(each.fit.n_bounds[1] for each in known):
        warnings.append(
            "n differs between the climates, so the activation energy may be different at a lower stress."
        )
    energy = fit_activation_energy(lines, temperatures_c, humidities)
    if energy.kj_mol <= 0:
        return None, ["Heat does not shorten the lives in these data, so they give no activation energy."]
    return energy, warnings


def _on_its_own_reel(line: LifeLine) -> LifeLine:
    """Adds the typical scatter between reels to the error of the life."""
    return replace(line, ln_life_error=math.hypot(line.ln_life_error, line.n * TYPICAL_SCATTER))
