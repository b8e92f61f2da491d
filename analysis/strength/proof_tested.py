"""The population from before the proof test, fitted to the strengths measured after it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Bounds, require_positive
from analysis.errors import InvalidInput, NoEstimate
from analysis.strength.competing import fit_modes
from analysis.strength.fit import Fit
from analysis.strength.likelihood import PopulationSample
from analysis.strength.model_free import count_bounds
from analysis.strength.models import Model
from analysis.strength.no_breaks import require_breaks
from analysis.strength.profile import FitRegion, Prediction
from analysis.strength.sample import Sample
from analysis.strength.screens import SCATTER, Damage, ProofTest, Screened
from analysis.strength.weibull import fit_one_mode

_FEWEST_FOR_A_SLOPE = 5
_CLEARANCE = 0.995
"""Bounds take this share of the floor, or of a break below it: no stress is known more closely."""

Fitter = Callable[[PopulationSample, Sample], Fit]


def fit_proof_tested(
    sample: Sample,
    proof_test: ProofTest,
    *,
    competing: bool = False,
    shape: float | None = None,
    reference_length_m: float | None = None,
) -> Fit:
    """The modes are of inert strength before the proof test: one Weibull, or as `fit_competing` finds them.

    Breaks far below the proof test's floor came from later flaws, and make a mode of their own.
    """
    reference_m = sample.reference_length_m(reference_length_m)
    if shape is not None:
        require_positive(shape=shape)
        if competing:
            raise InvalidInput("A fixed shape applies to one mode, not to competing modes.")
    require_breaks(sample, reference_m)
    if competing:
        return fit_behind(sample, proof_test, lambda seen, of: fit_modes(seen, of.broken.mode, reference_m))
    return fit_behind(sample, proof_test, lambda seen, _: fit_one_mode(seen, reference_m, shape))


def fit_behind(sample: Sample, proof_test: ProofTest, fitter: Fitter) -> Fit:
    """`fitter` gets the proof test's survivors. The damage lies below them all, and is fitted alone."""
    below_mpa = damage_below_mpa(proof_test)
    weak = sample.broken.stress_mpa < below_mpa
    if not weak.any():
        return fitter(PopulationSample.of(sample, proof_test), sample)
    count, ln_share = sample.broken.count[weak], np.log(sample.broken.stress_mpa[weak] / below_mpa)
    breaks = float(count.sum())
    report = damage_report(sample, proof_test)
    if weak.all():
        raise NoEstimate(f"No estimate exists. {report}")
    survivors = sample.with_breaks(sample.broke & (sample.stress_mpa >= below_mpa))
    fit = fitter(PopulationSample.of(survivors, proof_test), survivors)
    shape = max(breaks / -float(count @ ln_share), 1.0) if breaks >= _FEWEST_FOR_A_SLOPE else 1.0
    stress_mpa, exposure_m = sample.exposure
    per_m = breaks / float(exposure_m @ np.minimum(stress_mpa / below_mpa, 1.0) ** shape)
    damage = Damage(shape, below_mpa, per_m)
    densities = sample.broken.gauge_length_m[weak] * per_m * shape / below_mpa
    assert fit.region is not None
    return replace(
        fit,
        model=_damaged(fit.model, damage),
        log_likelihood=fit.log_likelihood
        + float(count @ (np.log(densities) + (shape - 1) * ln_share))
        - breaks,
        parameters=fit.parameters + 1 + (shape > 1),
        warnings=(f"{report} The model has a mode for that damage.", *fit.warnings),
        region=_DamagedRegion(fit.region, damage, breaks),
    )


def damage_report(sample: Sample, proof_test: ProofTest) -> str:
    breaks = sample.broken.count[sample.broken.stress_mpa < damage_below_mpa(proof_test)].sum()
    return (
        f"Breaks far below the proof test's floor of {proof_test.floor_mpa:.1f} MPa: {breaks:,.0f}, the "
        f"weakest at {sample.broken.stress_mpa[0]:g} MPa. Such a flaw came after proof testing (handling "
        "damage), or the proof stress is wrong."
    )


def damage_below_mpa(proof_test: ProofTest) -> float:
    return (1 - SCATTER) * proof_test.floor_mpa


def lowered_to_allow(weakest_mpa: float, proof_test: ProofTest) -> ProofTest:
    """For bounds: the proof test at a stress low enough that this break can have survived it."""
    share = _CLEARANCE * min(weakest_mpa / proof_test.floor_mpa, 1.0)
    return replace(proof_test, stress_mpa=share * proof_test.stress_mpa)


def _damaged(model: Model, damage: Damage) -> Model:
    assert isinstance(model, Screened)
    return replace(model, damage=damage)


@dataclass(frozen=True)
class _DamagedRegion(FitRegion):
    """The damage is at the exact bounds of its count, and at its most is as flat as it may be."""

    survivors: FitRegion
    damage: Damage
    breaks: float

    def shape_bounds(self, mode: int) -> Bounds:
        return self.survivors.shape_bounds(mode)

    def extreme(self, prediction: Prediction, sign: int) -> Model:
        least, most = (float(each) / self.breaks * self.damage.per_m for each in count_bounds(self.breaks))
        ends = [replace(self.damage, per_m=least), replace(self.damage, per_m=most, shape=1.0)]

        def with_its_survivors(damage: Damage) -> Model:
            return _damaged(
                self.survivors.extreme(lambda each: prediction(_damaged(each, damage)), sign), damage
            )

        return max(map(with_its_survivors, ends), key=lambda model: sign * prediction(model))
