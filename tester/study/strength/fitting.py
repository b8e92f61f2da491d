"""Fits a strength model to results, and checks it against them."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import analysis
from analysis import Fit, Model, NoBreaks, NoEstimate, Sample, Screened
from analysis.arrays import Bounds, Floats
from analysis.strength.diagnostics import (
    SURPRISING,
    GoodnessOfFit,
    LengthScaling,
    goodness_of_fit,
    length_scaling,
)
from analysis.strength.profile import Prediction, Region
from analysis.strength.screens import Screen
from analysis.strength.selection import Choice
from tester.messages import Input, Message, Remedy
from tester.record.result_columns import Results
from tester.study.strength.conditions import Conditions
from tester.study.strength.observations import Observations, observe, with_survivors
from tester.study.strength.options import FitOptions
from tester.study.strength.proof import missing_proof_inputs, proof_test_of
from tester.study.wording import p_text


@dataclass(frozen=True)
class Strength:
    """A distribution of strength, with its conditions and checks.

    A saved one has no fit and no observations.
    """

    model: Model
    reference_length_m: float
    conditions: Conditions
    warnings: tuple[str, ...] = ()
    fit: Fit | None = None
    """The fit. If `model` is an average of several, the best of them."""
    observations: Observations | None = None
    choice: Choice | None = None
    """The models that were compared, if any were."""
    goodness_of_fit: GoodnessOfFit | None = None
    length_scaling: LengthScaling | None = None
    region: Region | None = None
    """The models within the 95 % bounds. None without data."""
    for_predictions: bool = False
    """True if the bounds are those of predictions, which are wider than those of a fit."""
    averaged: bool = False
    """True if `model` is the weighted average of the models that fit."""

    @property
    def screened(self) -> Screened | None:
        """The model, if it has a proof test or a truncation."""
        model = self.fit.model if self.fit else self.model
        return model if isinstance(model, Screened) else None

    @property
    def screen(self) -> Screen | None:
        """What removed the model's weakest flaws."""
        return self.screened.screen if self.screened else None

    def bounds(self, prediction: Prediction) -> Bounds | None:
        """The 95 % bounds of a prediction, as in `Fit.bounds`. They always include the estimate."""
        if self.region is None:
            return None
        ends = (*self.region.bounds(prediction), prediction(self.model))
        return min(ends), max(ends)

    def band(self, stress_mpa: Floats) -> tuple[Floats, Floats] | None:
        """Pointwise bounds on N(σ), for a plot."""
        return self.region.band(self.model, stress_mpa) if self.region else None


def fit_results(results: Results, options: FitOptions | None = None) -> Strength:
    """Fits the results. Raises `analysis.NoEstimate` if no fit exists, or its subclass `NoBreaks`."""
    options = options or FitOptions()
    return fit_observations(observe_with_options(results, options), options)


def observe_with_options(results: Results, options: FitOptions, *, to_predict: bool = False) -> Observations:
    """Turns results into observations, with the survivors, conditions, n and B that the options give."""
    if options.tests is not None and options.peak_mpa is not None:
        results = with_survivors(results, options.tests, options.peak_mpa)
    restate = (
        options.growth.n is not None
        or options.model == "proof-tested"
        or (to_predict and options.averages_models)
    )
    observations = observe(results, options.growth.law if restate else None)
    return replace(observations, conditions=options.given.over(observations.conditions))


def fit_observations(seen: Observations, options: FitOptions) -> Strength:
    """Fits a model that describes the tests. For predictions, use `prediction.flaws.flaws_of`."""
    from tester.study.comparison.pooled import pooling_differences  # It builds on this package.

    with explaining_no_estimate(seen, options):
        choice = _choose(seen.sample, seen.conditions, options) if options.model == "auto" else None
        fit = choice.fit if choice else fit_named(seen, options)
    strength = checked(fit, seen, choice)
    warnings = [
        *fit.warnings,
        *proof_warnings(strength),
        *_typical_law(strength, options),
        *pooling_differences(seen),
    ]
    if seen.dispersion is not None:
        warnings.append(
            f"{clustering_in_words(seen)} The fit's bounds assume no clustering, so they are too narrow."
        )
    return replace(strength, warnings=(*strength.warnings, *warnings))


@contextmanager
def explaining_no_estimate(seen: Observations, options: FitOptions) -> Iterator[None]:
    """Adds to a `NoEstimate` what the tests show without a model, and what the user can do."""
    free = options.shape is None and options.method == "mle" and options.named in ("weibull", "proof-tested")
    remedy = Message(" ", Remedy("Give a shape", inputs=(Input("shape"),)), ".") if free else ""
    try:
        yield
    except NoBreaks as bound:
        bound.args = (Message(" ").join([str(bound) + remedy, *_despite_no_breaks(seen)]),)
        raise
    except NoEstimate as error:
        raise NoEstimate(f"{error} {_without_a_model(seen.sample, options)}" + remedy) from error


def checked(fit: Fit, seen: Observations, choice: Choice | None = None) -> Strength:
    """Checks a fit against the tests.

    Returns it as a `Strength`, with a warning for each check that fails.
    """
    fitted = goodness_of_fit(seen.sample, fit)
    scaling = length_scaling(seen.sample, fit) if seen.at_one_rate else None
    warnings = []
    if fitted and fitted.p_value < SURPRISING:
        remedy = "Look at the plot" if choice else Message("Try ", Input("model", "auto"))
        warnings.append(f"The model does not fit the breaks well ({p_text(fitted.p_value)}). " + remedy + ".")
    if scaling and scaling.p_value < SURPRISING:
        warnings.append(
            f"The gauge lengths do not obey weakest-link scaling (length exponent {scaling.exponent:.3f}, "
            f"likelihood ratio {scaling.likelihood_ratio:.1f}, {p_text(scaling.p_value)}), so "
            "predictions for other lengths are uncertain."
        )
    return Strength(
        model=fit.model,
        reference_length_m=fit.reference_length_m,
        conditions=seen.conditions,
        warnings=(*seen.warnings, *warnings),
        fit=fit,
        region=fit.region,
        observations=seen,
        choice=choice,
        goodness_of_fit=fitted,
        length_scaling=scaling,
    )


def _choose(sample: Sample, conditions: Conditions, options: FitOptions) -> Choice:
    return analysis.choose_model(
        sample,
        None if missing_proof_inputs(conditions) else proof_test_of(conditions, options.growth.law),
        truncate_mpa=options.truncate_mpa,
        reference_length_m=options.reference_length_m,
    )


def _despite_no_breaks(observations: Observations) -> list[str]:
    """The warnings to print with a bound from no breaks, since there is no fit to carry them."""
    late = len(observations.late_break_mpa)
    after = [f"Late breaks, which are censored at the top of the ramp: {late:,}."] if late else []
    return [*after, *observations.warnings]


def _without_a_model(sample: Sample, options: FitOptions) -> str:
    free, length_m = (
        analysis.estimate_model_free(sample),
        sample.reference_length_m(options.reference_length_m),
    )
    low, high = (-math.expm1(-length_m * bound[-1]) for bound in (free.low_per_m, free.high_per_m))
    return (
        f"Without a model, {length_m:g} m fails at or below {free.stress_mpa[-1]:g} MPa with a probability "
        f"from {low:.3g} to {high:.3g} (95 %)."
    )


def fit_named(seen: Observations, options: FitOptions) -> Fit:
    """Fits the one model that the options name."""
    sample, conditions = seen.sample, seen.conditions
    length_m, shape, truncate_mpa = options.reference_length_m, options.shape, options.truncate_mpa
    match options.named, options.method:
        case "weibull", "rank":
            return analysis.regress_weibull(sample, shape=shape, reference_length_m=length_m)
        case "composite", "rank":
            return analysis.regress_composite(
                sample, knee_rank=options.knee_rank, reference_length_m=length_m
            )
        case "composite", _:
            return analysis.fit_composite(
                sample, knee_rank=options.knee_rank, knee_mpa=options.knee_mpa, reference_length_m=length_m
            )
        case "competing", _:
            return analysis.fit_competing(sample, truncate_mpa=truncate_mpa, reference_length_m=length_m)
        case "proof-tested", _:
            proof_test = proof_test_of(conditions, options.growth.law)
            return analysis.fit_proof_tested(
                sample, proof_test, competing=options.several_modes, shape=shape, reference_length_m=length_m
            )
    return analysis.fit_weibull(sample, shape=shape, truncate_mpa=truncate_mpa, reference_length_m=length_m)


def clustering_in_words(seen: Observations) -> str:
    """The sentence that reports clustered breaks."""
    clusters = seen.clustering
    assert clusters is not None
    return (
        f"Breaks cluster along the reel ({clusters.close_pairs} close pairs where {clusters.expected:.1f} "
        f"are expected, {p_text(clusters.p_value)})."
    )


def proof_warnings(strength: Strength) -> list[str]:
    """Warns of a break far below the proof stress, if the model does not use the proof test."""
    weakest, proof = strength.conditions.weakest_break_mpa, strength.conditions.proof_stress_mpa
    if strength.model.kind == "proof-tested" or weakest is None or proof is None or weakest > 0.85 * proof:
        return []
    return [
        f"The weakest break, at {weakest:.4g} MPa, lies far below the proof stress of {proof:.4g} MPa: "
        "that flaw probably came after proof testing."
    ]


def _typical_law(strength: Strength, options: FitOptions) -> list[str]:
    law = options.growth.law
    assumed = {
        Message(f"n = {law.n:g} (", Input("n"), ")"): options.growth.n,
        Message(f"B = {law.b_mpa2_s / 1000.0:g} GPa²·ms (", Input("b"), ")"): options.growth.b_mpa2_s,
    }
    typical = Message(" and ").join(text for text, given in assumed.items() if given is None)
    if not typical or strength.model.kind != "proof-tested":
        return []
    return [Message("The proof-tested model assumes a typical ", typical, ".")]
