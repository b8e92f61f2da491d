"""The best estimate that predictions use by default: the average of the models that fit, weighted by BIC."""

import contextlib
import math
from dataclasses import dataclass

from analysis.errors import NoEstimate
from analysis.strength.blend import Blend
from analysis.strength.ceiling import FLATTEST
from analysis.strength.competing import fit_two_modes
from analysis.strength.composite import fit_composite
from analysis.strength.fit import Fit
from analysis.strength.likelihood import PopulationSample
from analysis.strength.models import Model
from analysis.strength.no_breaks import require_breaks
from analysis.strength.proof_tested import Fitter, fit_behind
from analysis.strength.sample import Sample
from analysis.strength.screens import ProofTest, Screen
from analysis.strength.selection import RARE_LABELS, Choice, fit_labelled, ranked, tried
from analysis.strength.weibull import best_shape, fit_one_mode

_LEAST_WEIGHT = 0.05
"""A model with less than this share of the best one's weight is dropped.

Its BIC is then over 6 higher, which is strong evidence against it (Kass and Raftery 1995).
"""
_FEWEST_TO_TEST_THE_SLOPE = 20
"""With fewer breaks, a fitted slope is too rough to overrule the least that is assumed."""


@dataclass(frozen=True)
class ModelAverage:
    """The fits that a prediction uses, and the weight of each."""

    choice: Choice
    fits: tuple[Fit, ...]
    """The plausible ones, the best first."""
    weights: tuple[float, ...]
    least_slope: float
    """The least Weibull slope that the bounds assume: as given, or lower if the breaks fit a lower one."""
    warnings: tuple[str, ...] = ()

    @property
    def model(self) -> Model:
        models = tuple(fit.model for fit in self.fits)
        return Blend(models, self.weights) if len(models) > 1 else models[0]


def average_models(
    sample: Sample, screen: Screen | None, least_slope: float, reference_length_m: float | None = None
) -> ModelAverage:
    """Fits the models that apply, and weights each by exp(−BIC/2).

    If most breaks have a label, the model with labelled modes gets all of the weight.
    """
    reference_m = sample.reference_length_m(reference_length_m)
    require_breaks(sample, reference_m)

    def fitted(fitter: Fitter) -> Fit:
        if isinstance(screen, ProofTest):
            return fit_behind(sample, screen, fitter)
        return fitter(PopulationSample.of(sample, screen), sample)

    one_mode = fitted(lambda data, _: _one_mode(data, least_slope, reference_m))
    flattest = min(least_slope, one_mode.shape)
    names = (
        ("proof-tested", "proof-tested, two modes")
        if isinstance(screen, ProofTest)
        else ("weibull", "competing")
    )
    candidates = [
        tried(sample, names[0], 1, lambda: one_mode),
        tried(
            sample, names[1], 2, lambda: fitted(lambda seen, _: fit_two_modes(seen, reference_m, flattest))
        ),
    ]
    if screen is None:
        candidates.append(
            tried(sample, "composite", 2, lambda: fit_composite(sample, reference_length_m=reference_m))
        )
    candidates = ranked(candidates)
    with contextlib.suppress(NoEstimate):
        labelled = fitted(lambda data, of: fit_labelled(of, data, reference_m))
        reason = "Predictions use the labelled modes: most breaks have a label."
        on_labels = tuple(each for each in labelled.warnings if each.startswith(RARE_LABELS))
        return ModelAverage(
            Choice(labelled, reason, tuple(candidates)), (labelled,), (1.0,), flattest, on_labels
        )
    best = candidates[0].bic or 0.0
    odds = [(each, math.exp((best - each.bic) / 2)) for each in candidates if each.bic is not None]
    kept = [(each.name, each.fit, odd) for each, odd in odds if each.fit and odd >= _LEAST_WEIGHT]
    weights = tuple(odd / sum(each[2] for each in kept) for _, _, odd in kept)
    shares = "; ".join(
        f"{name} {100 * weight:.0f} %" for (name, _, _), weight in zip(kept, weights, strict=True)
    )
    fits = tuple(fit for _, fit, _ in kept)
    choice = Choice(
        fits[0], f"Predictions average the models, with weights from their BIC: {shares}.", tuple(candidates)
    )
    return ModelAverage(choice, fits, weights, flattest)


def _one_mode(data: PopulationSample, least_slope: float, reference_length_m: float) -> Fit:
    """Fits one mode.

    If the best slope is below the least that is allowed, or there is none, it uses the least.
    """
    try:
        shape = best_shape(data)
    except NoEstimate:
        shape = 0.0
    flattest = least_slope if data.breaks < _FEWEST_TO_TEST_THE_SLOPE else min(FLATTEST, least_slope)
    return fit_one_mode(data, reference_length_m, held_at=flattest if shape < flattest else None)
