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
"""Bounds lower the floor to this share, since no stress is known more closely."""

Fitter = Callable[[PopulationSample, Sample], Fit]


def fit_proof_tested(
    sample: Sample,
    proof_test: ProofTest,
    *,
    competing: bool = False,
    shape: float | None = None,
    reference_length_m: float | None = None,
) -> Fit:
    """Fits the flaws as they were before the proof test, from the strengths that were measured after it.

    The modes are of inert strength. Breaks far below the proof test's floor are damage, and get a mode of
    their own.

    Args:
        sample: The tests.
        proof_test: The proof test that the fiber passed, and the rate of the strength test.
        competing: Fits several modes, as `fit_competing` does, in place of one.
        shape: Fixes the Weibull slope.
        reference_length_m: The length for which the scale is stated, in metres. By default the gauge length,
            or 1 m if gauges differ.

    Example:
        >>> import numpy as np
        >>> from analysis import PowerLaw, ProofTest, Sample, Screened, Weibull, fit_proof_tested
        >>> proof = ProofTest(690, 0.1, PowerLaw(n=20, b_mpa2_s=1e4), test_rate_mpa_s=2100)
        >>> fiber = Screened(Weibull(2, 20_000, 20), proof)
        >>> mpa = fiber.stress_at(-np.log1p(-(np.arange(5000) + 0.5) / 5000) / 20)
        >>> tests = Sample(mpa.clip(max=2450), mpa < 2450, 20.0)
        >>> round(fit_proof_tested(tests, proof).shape, 1)
        2.0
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
    """Fits the flaws that survived the proof test with `fitter`. Any damage below them is fitted apart."""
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
    """The sentence that reports the breaks far below the proof test's floor."""
    breaks = sample.broken.count[sample.broken.stress_mpa < damage_below_mpa(proof_test)].sum()
    return (
        f"Breaks far below the proof test's floor of {proof_test.floor_mpa:.1f} MPa: {breaks:,.0f}, the "
        f"weakest at {sample.broken.stress_mpa[0]:g} MPa. Such a flaw came after proof testing (handling "
        "damage), or the proof stress is wrong."
    )


def damage_below_mpa(proof_test: ProofTest) -> float:
    """A break below this stress cannot have survived the proof test, and so counts as damage."""
    return (1 - SCATTER) * proof_test.floor_mpa


def lowered_to_allow(weakest_mpa: float, proof_test: ProofTest) -> ProofTest:
    """The same proof test at a stress that is low enough for this break to have survived it. For bounds."""
    share = _CLEARANCE * min(weakest_mpa / proof_test.floor_mpa, 1.0)
    return replace(proof_test, stress_mpa=share * proof_test.stress_mpa)


def _damaged(model: Model, damage: Damage) -> Model:
    assert isinstance(model, Screened)
    return replace(model, damage=damage)


@dataclass(frozen=True)
class _DamagedRegion(FitRegion):
    """The bounds of a fit with damage.

    The damage takes the exact bounds of its count, and at most a slope of 1.
    """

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
