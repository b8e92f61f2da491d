"""A fit as text, for a terminal, a plot or a report."""

from analysis import Composite, Fit, ProofTest, Screened
from analysis.strength.fit import ModeEstimate
from analysis.strength.screens import Damage
from analysis.strength.selection import Choice
from tester.messages import Input, Message
from tester.study.blocks import Block, TextTable
from tester.study.strength.fitting import Strength
from tester.study.strength.observations import Observations
from tester.study.strength.proof import missing_proof_inputs
from tester.study.wording import figure, interval, length_text, p_text, stress_and_kpsi

_MODELS = {
    "weibull": "Weibull",
    "composite": "Composite of two lines",
    "competing": "Competing modes",
    "proof-tested": "Proof-tested",
}
_METHODS = {"mle": "maximum likelihood", "rank": "rank regression"}


def model_title(strength: Strength) -> str:
    """The name of the model and of its method, such as "Weibull, by maximum likelihood"."""
    if strength.averaged:
        return f"{_MODELS[strength.model.kind]}, average of the models"
    method = f", by {_METHODS[strength.fit.method]}" if strength.fit else ""
    return _MODELS[strength.model.kind] + method


def mode_labels(strength: Strength) -> list[str]:
    """A name for each mode. It is empty if there is only one."""
    modes = strength.model.modes
    if len(modes) == 1:
        return [""]
    if strength.model.kind == "composite":
        return ["below the knee", "above the knee"]
    return [mode.name or f"mode {number}" for number, mode in enumerate(modes, 1)]


def tally(seen: Observations) -> str:
    """The counts as text, such as "94 breaks in 19,300 tests, 386 km"."""
    breaks = f"{seen.breaks:,} break{'' if seen.breaks == 1 else 's'}"
    return f"{breaks} in {seen.tests:,} tests, {length_text(seen.tested_m)}"


def describe_fit(strength: Strength) -> list[Block]:
    """The text of `llt fit`. The strength must have been fitted to data, and not read from a file."""
    fit, seen = strength.fit, strength.observations
    assert fit is not None
    assert seen is not None
    modes = [
        row
        for label, mode in zip(mode_labels(strength), fit.modes, strict=True)
        for row in _mode_rows(label, mode)
    ]
    return [
        model_title(strength),
        *_about_the_data(seen),
        "",
        _about_the_modes(fit),
        TextTable(modes, numbers=False),
        *_beyond_the_modes(fit),
        f"Log-likelihood: {fit.log_likelihood:.3f}",
        *_checks(strength, seen),
        "",
        *(_candidates(strength.choice) if strength.choice else ()),
        predictions_note(strength),
    ]


def predictions_note(strength: Strength) -> str:
    """A sentence on how the model of predictions differs from this fit. Empty if this is that model."""
    if strength.for_predictions:
        return ""
    if missing_proof_inputs(strength.conditions):
        return Message(
            "Predictions have wider bounds. They average this model with others, unless ",
            Input("model"),
            " names it.",
        )
    if strength.model.kind == "proof-tested":
        return Message(
            "Predictions have wider bounds. They average the models with one and two modes, unless ",
            Input("model"),
            " names one.",
        )
    return "Predictions use another model, the proof-tested one, since the proof test is recorded."


def _about_the_data(seen: Observations) -> list[str]:
    lines = [tally(seen) + (" (simulated data)" if seen.conditions.simulated else "")]
    if late := len(seen.late_break_mpa):
        lines.append(f"Late breaks, censored at the top of the ramp: {late:,}")
    if seen.suspended or seen.void:
        lines.append(f"Suspended tests, censored: {seen.suspended:,}. Void tests, left out: {seen.void:,}")
    return lines


def _about_the_modes(fit: Fit) -> str:
    what = "Inert strength before the proof test" if fit.model.kind == "proof-tested" else "Strength"
    return f"{what}, for {length_text(fit.reference_length_m)}{', with 95 % bounds' if fit.region else ''}:"


def _mode_rows(label: str, mode: ModeEstimate) -> list[list[str]]:
    of_mode = f", {label}" if label else ""
    return [
        [f"shape{of_mode}", f"{figure(mode.shape)}{interval(mode.shape_bounds)}"],
        [f"scale{of_mode}", stress_and_kpsi(mode.scale_mpa, mode.scale_bounds_mpa)],
    ]


def _beyond_the_modes(fit: Fit) -> list[str]:
    match model := fit.model:
        case Composite():
            return [f"Knee: {stress_and_kpsi(model.knee_mpa)}"]
        case Screened(screen=ProofTest() as proof):
            return [
                f"Proof test: {proof.stress_mpa:g} MPa for {proof.time_s:g} s; n = {proof.law.n:g}, "
                f"B = {proof.law.b_mpa2_s / 1e3:g} GPa²·ms; tested at {figure(proof.test_rate_mpa_s)} MPa/s",
                f"Floor: {stress_and_kpsi(proof.floor_mpa)}"
                + (f", after unloading in {proof.unloading_s:g} s" if proof.unloading_s else ""),
                *map(_damage_line, [model.damage] if model.damage else []),
            ]
        case Screened():
            return [f"Truncated at {stress_and_kpsi(model.screen.floor_mpa)}"]
    return []


def _damage_line(damage: Damage) -> str:
    return f"Damage after it: {figure(1000 * damage.per_m, 2)} per km below {figure(damage.below_mpa)} MPa"


def _checks(strength: Strength, seen: Observations) -> list[str]:
    lines = ["Goodness of fit: too few distinct breaks to test"]
    if fitted := strength.goodness_of_fit:
        lines = [
            f"Goodness of fit: χ² = {fitted.chi_square:.1f} on {fitted.degrees_of_freedom} degrees of "
            f"freedom, {p_text(fitted.p_value)}"
        ]
    if clusters := seen.clustering:
        lines.append(
            f"Clustering along the reel: {clusters.close_pairs} close pairs of breaks, "
            f"{clusters.expected:.1f} expected, {p_text(clusters.p_value)}"
        )
    if scaling := strength.length_scaling:
        lines.append(
            f"Weakest-link scaling: length exponent {scaling.exponent:.3f}, {p_text(scaling.p_value)}"
        )
    return lines


def _candidates(choice: Choice) -> list[Block]:
    fitted = [
        [each.name, f"{each.fit.log_likelihood:.2f}", f"{each.bic:.1f}"]
        for each in choice.candidates
        if each.fit
    ]
    others = [f"{each.name}: {each.note}" for each in choice.candidates if not each.fit]
    return [choice.reason, TextTable([["model", "log-likelihood", "BIC"], *fitted]), *others]
