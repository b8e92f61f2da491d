"""What the proof test did to the strength distribution."""

import numpy as np
from matplotlib.figure import Figure

from analysis import ProofTest, Screened
from analysis.strength.ranks import rank_breaks
from tester.errors import BadInput
from tester.messages import inputs
from tester.study.plots import style
from tester.study.plots.weibull import draw_breaks, stresses_to_draw
from tester.study.strength import Strength
from tester.study.wording import figure, length_text


def proof_tested(strength: Strength) -> tuple[Screened, ProofTest]:
    """The model and its proof test. Raises BadInput for any other model."""
    model = strength.screened
    if not (isinstance(model, Screened) and isinstance(proof := model.screen, ProofTest)):
        raise BadInput(
            "This plot needs a proof-tested model. Where SOURCE records no proof test, give ",
            inputs("proof-stress", "proof-time", "test-rate"),
            ".",
        )
    return model, proof


def proof_plot(strength: Strength) -> Figure:
    """Draws a proof-tested model: inert strength before and after the proof test, and as measured."""
    (model, proof), length_m = proof_tested(strength), strength.reference_length_m
    plot, axes = style.new_plot(
        f"Before and after the proof test{style.simulated_note(strength.conditions.simulated)}",
        f"{proof.stress_mpa:g} MPa for {proof.time_s:g} s; n = {proof.law.n:g}, "
        f"B = {proof.law.b_mpa2_s / 1e3:g} GPa²·ms; "
        f"the model implies {figure(1000 * model.removed_per_m, 2)} proof breaks per km",
    )
    low, top = 0.4 * proof.stress_mpa, strength.conditions.highest_stress_mpa or 7 * proof.stress_mpa
    high = float(proof.law.inert_strength(top, proof.test_rate_mpa_s))
    style.stress_axis(axes, low, 1.1 * high, "Strength")
    measured_mpa = stresses_to_draw(model, proof.floor_mpa, top)
    after = np.maximum(length_m * model.flaws_per_m(measured_mpa), 1e-200)
    inert_mpa = np.geomspace(low, high, 200)
    before = length_m * model.population.flaws_per_m(inert_mpa)
    least = max(min(float(before[0]) / 10, after[-1] / 1e3), after[-1] / 1e8)
    style.probability_axis(
        axes, least, 3 * float(before[-1]), f"Failure probability of {length_text(length_m)}"
    )
    axes.plot(
        inert_mpa,
        before,
        color=style.MUTED,
        lw=1.6,
        ls=(0, (5, 2)),
        label="Inert, before the proof test (inferred)",
    )
    survivors_mpa = proof.law.inert_strength(measured_mpa, proof.test_rate_mpa_s)
    axes.plot(survivors_mpa, after, color=style.ORANGE, lw=1.8, label="Inert, after the proof test")
    label = f"As measured at {figure(proof.test_rate_mpa_s, 3)} MPa/s"
    axes.plot(measured_mpa, after, color=style.BLUE, lw=1.8, label=label, zorder=4)
    if strength.observations:
        sample = strength.observations.sample
        draw_breaks(axes, sample, rank_breaks(sample), length_m)
    style.mark_stress(axes, proof.stress_mpa, "Proof stress")
    style.legend(axes, "lower right")
    return plot
