"""A failure probability or a stress for fiber in service, with its bounds and what it rests on."""

import math
from dataclasses import dataclass, replace
from functools import cache

from analysis import Bend, Loading, Model, NoEstimate, Tension
from analysis.arrays import Bounds
from analysis.strength.bending import bend_radius_mm
from analysis.strength.profile import Prediction
from tester.study.strength.by_count import probability_by_count, stressed_length_m
from tester.study.strength.design import Width
from tester.study.strength.fitting import Strength
from tester.study.strength.observations import Observations
from tester.study.wording import figure

NEAR_THE_TOP = 1.01
"""A bound on a stress stops at the highest that was tested, so one within this ratio of it is held there."""
_LOOP_IN_TIP_RADII = 5.2441
"""The length of fiber that is bent between two plates: ∫ dφ / √(sin φ) from 0 to π."""


@dataclass(frozen=True)
class Predicted:
    """Bounds are on the figure that was computed, and None without data."""

    probability: float
    probability_by_count: float | None
    """The one-sided 95 % upper bound at `stress_mpa` that needs no model."""
    width: Width | None
    stress_mpa: float
    probability_bounds: Bounds | None
    stress_bounds_mpa: Bounds | None
    extrapolated: bool
    """The peak stress lies outside the stresses of the data, or those are not known."""
    below_proof_stress: bool | None
    equivalent_tensile_length_m: float
    warnings: tuple[str, ...]
    """Of this prediction. The fit has its own."""


def predict_probability(strength: Strength, loading: Loading, stress_mpa: float) -> Predicted:
    def flaws(model: Model) -> float:
        return loading.expected_flaws(model, stress_mpa)

    bounds = strength.bounds(flaws)
    probabilities = bounds and (-math.expm1(-bounds[0]), -math.expm1(-bounds[1]))
    return _predicted(
        strength,
        loading,
        stress_mpa,
        probabilities,
        None,
        _width(strength, flaws, 1, loading.peak_mpa(stress_mpa)),
    )


def predict_stress(strength: Strength, loading: Loading, probability: float) -> Predicted:
    stress_mpa = loading.stress_at(strength.model, probability)
    if not 0 < stress_mpa < math.inf:
        why = (
            "the tension alone exceeds it"
            if isinstance(loading, Bend) and loading.tension_mpa
            else "the model is too flat"
        )
        raise NoEstimate(f"No stress gives a probability of {probability:g}: {why}.")
    predicted = _of_a_stress(
        strength, loading, stress_mpa, lambda model: loading.stress_at(model, probability)
    )
    return replace(predicted, probability=probability)


def predict_mean(strength: Strength, loading: Loading) -> Predicted:
    """The mean strength as the stress, with the probability of failing below it."""
    return _of_a_stress(strength, loading, loading.mean_strength(strength.model), loading.mean_strength)


def _of_a_stress(strength: Strength, loading: Loading, stress_mpa: float, stress_of: Prediction) -> Predicted:
    stress_of = cache(stress_of)
    bounds = strength.bounds(stress_of)
    width = bounds and _width(strength, stress_of, -1, loading.peak_mpa(bounds[0]) * NEAR_THE_TOP)
    return _predicted(strength, loading, stress_mpa, None, bounds, width)


def _width(strength: Strength, prediction: Prediction, sign: int, peak_mpa: float) -> Width | None:
    if strength.basis is None:
        return None
    steps = strength.basis.span.cautious_steps(prediction, sign)
    return Width.of(prediction(strength.model), steps, sign, beyond_the_tests(strength, peak_mpa))


def beyond_the_tests(strength: Strength, stress_mpa: float) -> bool:
    return stress_mpa > (strength.conditions.highest_stress_mpa or math.inf)


def by_count(seen: Observations, loading: Loading, stress_mpa: float) -> float:
    """All of the surface that is in tension counts as at the peak."""
    match loading:
        case Tension(length_m=length_m):
            stressed_m = length_m
        case Bend():
            stressed_m = stressed_length_m(loading.length_m, loading.tension_mpa)
        case _:
            stressed_m = stressed_length_m(
                _LOOP_IN_TIP_RADII * bend_radius_mm(stress_mpa, loading.glass_diameter_um) / 1000, 0.0
            )
    surface = loading.flaw_factor * loading.glass_diameter_um / loading.tested_diameter_um
    return probability_by_count(seen, loading.peak_mpa(stress_mpa), surface * stressed_m)


def outside_the_data(strength: Strength, peak_mpa: float) -> str | None:
    """How a stress lies outside the data, if it does."""
    weakest, highest = strength.conditions.weakest_break_mpa, strength.conditions.highest_stress_mpa
    if weakest is None or highest is None:
        return "The model comes without the range of its data, so this counts as an extrapolation."
    if peak_mpa < weakest:
        return f"Extrapolated: {figure(peak_mpa)} MPa lies below the weakest break, at {figure(weakest)} MPa."
    # Passes are censored a little below the peak that they bore; but if all broke early, none bore it.
    set_peak = strength.conditions.peak_mpa or 0.0
    if peak_mpa > (set_peak if highest < set_peak < 1.1 * highest else highest):
        return (
            f"Extrapolated: {figure(peak_mpa)} MPa lies above the highest stress tested, "
            f"{figure(highest)} MPa. Other flaws, and near 5 GPa the glass itself, can fail there."
        )
    return None


def _predicted(
    strength: Strength,
    loading: Loading,
    stress_mpa: float,
    on_probability: Bounds | None,
    on_stress: Bounds | None,
    width: Width | None,
) -> Predicted:
    model, proof_mpa, peak_mpa = (
        strength.model,
        strength.conditions.proof_stress_mpa,
        loading.peak_mpa(stress_mpa),
    )
    outside = outside_the_data(strength, peak_mpa)
    warnings = [outside] if outside else []
    if proof_mpa and peak_mpa < proof_mpa:
        warnings.append(
            f"{figure(peak_mpa)} MPa lies below the proof stress of {figure(proof_mpa)} MPa. There the risk "
            "comes from fatigue and from damage after proofing."
        )
    if (screened := strength.screened) and not screened.damage and peak_mpa <= screened.screen.floor_mpa:
        warnings.append(
            f"The model has no flaws below {figure(screened.screen.floor_mpa)} MPa. "
            "The estimate vanishes by that assumption, not by measurement."
        )
    seen, of_its_lot = (
        strength.observations,
        replace(loading, flaw_factor=loading.flaw_factor * strength.flaw_factor),
    )
    return Predicted(
        probability=loading.probability(model, stress_mpa),
        probability_by_count=by_count(seen, of_its_lot, stress_mpa) if seen else None,
        width=width,
        stress_mpa=stress_mpa,
        probability_bounds=on_probability,
        stress_bounds_mpa=on_stress,
        extrapolated=outside is not None,
        below_proof_stress=None if proof_mpa is None else peak_mpa < proof_mpa,
        equivalent_tensile_length_m=loading.equivalent_length_m(model, stress_mpa),
        warnings=tuple(warnings),
    )
