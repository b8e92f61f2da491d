"""Choosing among the models by the Bayesian information criterion."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from analysis.errors import NoEstimate
from analysis.strength.competing import MOST_LABELS, fit_modes, fit_two_modes, mode_names
from analysis.strength.composite import fit_composite
from analysis.strength.fit import Fit
from analysis.strength.likelihood import PopulationSample
from analysis.strength.no_breaks import require_breaks
from analysis.strength.proof_tested import fit_behind, fit_proof_tested
from analysis.strength.sample import Sample
from analysis.strength.screens import ProofTest, Truncation
from analysis.strength.weibull import fit_one_mode

RARE_LABELS = "Labels that are too rare for a mode of their own count as no label"
_CLOSE = 2.0
_FEWEST_FOR_A_LABEL = 5
_FEWEST_FOR_FOUR_PARAMETERS = 12


@dataclass(frozen=True)
class Candidate:
    """One model that was tried, with its fit or the reason why it has none."""

    name: str
    fit: Fit | None = None
    bic: float | None = None
    """Parameters × ln(breaks) − 2 × log-likelihood. Lower is better."""
    note: str = ""
    """Why it has no fit."""


@dataclass(frozen=True)
class Choice:
    """The result of `choose_model`: the chosen fit, the reason in words, and every model that was tried."""

    fit: Fit
    reason: str
    candidates: tuple[Candidate, ...]


def choose_model(
    sample: Sample,
    proof_test: ProofTest | None = None,
    *,
    truncate_mpa: float | None = None,
    reference_length_m: float | None = None,
) -> Choice:
    """Fits every model that applies, and chooses the one with the lowest BIC.

    If most breaks have a label, it chooses the model with one mode for each label.

    Args:
        sample: The tests.
        proof_test: The proof test that the fiber passed. With it, the proof-tested models are tried too.
        truncate_mpa: Assumes that no flaw lies below this stress, in MPa.
        reference_length_m: The length for which the scale is stated, in metres. By default the gauge length,
            or 1 m if gauges differ.

    Example:
        >>> from analysis import Sample, choose_model
        >>> tests = Sample([900, 1500, 2200, 2450], [True, True, True, False], 20.0, count=[1, 1, 1, 497])
        >>> choose_model(tests).fit.model.kind
        'weibull'
    """
    reference_m = sample.reference_length_m(reference_length_m)
    require_breaks(sample, reference_m)
    plain = PopulationSample.of(sample, None if truncate_mpa is None else Truncation(truncate_mpa))
    one_mode = fit_one_mode(plain, reference_m)

    candidates = [
        tried(sample, "weibull", 1, lambda: one_mode),
        tried(sample, "competing", 2, lambda: fit_two_modes(plain, reference_m)),
    ]
    if truncate_mpa is None:
        candidates.append(
            tried(sample, "composite", 2, lambda: fit_composite(sample, reference_length_m=reference_m))
        )
    if proof_test is None:
        candidates.append(
            Candidate("proof-tested", note="Needs one known proof stress, proof time and rate.")
        )
    else:
        one = partial(fit_proof_tested, sample, proof_test, reference_length_m=reference_m)
        two = partial(fit_behind, sample, proof_test, lambda seen, _: fit_two_modes(seen, reference_m))
        candidates += [
            tried(sample, "proof-tested", 1, one),
            tried(sample, "proof-tested, two modes", 2, two),
        ]
    candidates = ranked(candidates)
    best = candidates[0].fit or one_mode
    try:
        if proof_test and best.model.kind == "proof-tested":
            labelled = fit_behind(sample, proof_test, lambda seen, of: fit_labelled(of, seen, reference_m))
        else:
            labelled = fit_labelled(sample, plain, reference_m)
    except NoEstimate:
        return Choice(best, _reason(candidates), tuple(candidates))
    reason = (
        "Chose the labelled modes: most breaks have a label, which tells the populations apart better "
        f"than their stresses can. By stresses alone, {candidates[0].name} has the lowest BIC."
    )
    return Choice(labelled, reason, tuple(candidates))


def tried(sample: Sample, name: str, modes: int, fitter: Callable[[], Fit]) -> Candidate:
    """Fits one candidate with this number of modes. If that fails, the candidate says why."""
    if modes > 1 and sample.breaks < _FEWEST_FOR_FOUR_PARAMETERS:
        return Candidate(name, note=f"Needs {_FEWEST_FOR_FOUR_PARAMETERS} breaks.")
    try:
        fit = fitter()
    except NoEstimate as error:
        return Candidate(name, note=str(error).split(". ")[0] + ".")
    if len(fit.model.modes) < modes:
        return Candidate(name, note="The data support no second mode.")
    return Candidate(name, fit, fit.parameters * math.log(sample.breaks) - 2 * fit.log_likelihood)


def ranked(candidates: list[Candidate]) -> list[Candidate]:
    """The candidates by BIC, the best first. Those with no fit come last."""
    return sorted(candidates, key=lambda candidate: math.inf if candidate.bic is None else candidate.bic)


def fit_labelled(sample: Sample, data: PopulationSample, reference_length_m: float) -> Fit:
    """Fits one mode for each common label. A break with a rare label counts as one without a label."""
    broken = sample.broken
    breaks = {name: broken.count[broken.mode == name].sum() for name in mode_names(broken.mode)}
    commonest = sorted(breaks, key=breaks.__getitem__, reverse=True)[:MOST_LABELS]
    kept = [name for name in commonest if breaks[name] >= _FEWEST_FOR_A_LABEL]
    if len(kept) < 2 or sum(map(breaks.__getitem__, kept)) <= sample.breaks / 2:
        raise NoEstimate("Too few breaks have a label.")
    fit = fit_modes(data, np.where(np.isin(broken.mode, kept), broken.mode, ""), reference_length_m)
    if rare := sorted(set(breaks) - set(kept)):
        note = f"{RARE_LABELS}: {', '.join(rare[:10])}."
        return replace(fit, warnings=(note, *fit.warnings))
    return fit


def _reason(candidates: list[Candidate]) -> str:
    best, second = candidates[:2]
    if best.bic is None or second.bic is None:
        return f"Chose {best.name}: no other model could be fitted to these data."
    lead = second.bic - best.bic
    reason = (
        f"Chose {best.name}: it has the lowest BIC (likelihood, with a penalty for each parameter), "
        f"{lead:.1f} below {second.name}."
    )
    return f"{reason} That is too close to decide: compare their predictions." if lead < _CLOSE else reason
