"""What `llt predict` is asked, and its answer."""

import math
from dataclasses import dataclass

from analysis import Bend, Loading, Tension, TwoPointBend
from analysis.arrays import require_probability
from analysis.strength import bending
from tester.errors import BadInput
from tester.messages import Input, inputs
from tester.study.strength.conditions import Conditions
from tester.study.strength.description import model_title, tally
from tester.study.strength.design import Design, conditions_of
from tester.study.strength.fitting import Strength
from tester.study.strength.prediction import Predicted, predict_mean, predict_probability, predict_stress
from tester.study.strength.proof import on_an_unused_proof_test
from tester.study.wording import (
    figure,
    length_text,
    paragraph,
    probability_interval,
    probability_text,
    stress_and_kpsi,
    stress_text,
)


@dataclass(frozen=True)
class Question:
    length_m: float | None
    stress_mpa: float | None = None
    probability: float | None = None
    bend_radius_mm: float | None = None
    gap_mm: float | None = None
    mean: bool = False
    bend: bool = False
    two_point: bool = False
    tension_mpa: float | None = None
    glass_diameter_um: float | None = None
    coating_diameter_um: float = 245.0

    def __post_init__(self) -> None:
        asked = (self.stress_mpa, self.probability, self.bend_radius_mm, self.gap_mm, self.mean or None)
        if sum(each is not None for each in asked) != 1:
            raise BadInput(
                "Give one of ",
                inputs("stress", "probability", "bend-radius", "gap", "mean"),
                ". For tension on top of a bend, use ",
                Input("tension"),
                ".",
            )
        if self.probability is not None:
            require_probability(probability=self.probability)
        if self.two_point and (self.bend or self.length_m is not None):
            raise BadInput(
                "A two-point bend sets its own length and curve: leave out ", inputs("length", "bend"), "."
            )
        if not self.two_point and self.length_m is None:
            raise BadInput("Give the length under stress, as in ", Input("length", "1m"), ".")
        if self.tension_mpa is not None and not self.bend:
            raise BadInput(
                Input("tension"),
                " goes with ",
                inputs("bend", "bend-radius", last="or"),
                ". For tension alone, use ",
                Input("stress"),
                ".",
            )

    @property
    def kind(self) -> str:
        return "two-point bend" if self.two_point else "bend" if self.bend else "tension"

    def loading(self, tested: Conditions) -> Loading:
        tested_um = tested.glass_diameter_um or bending.GLASS_DIAMETER_UM
        fiber = {"glass_diameter_um": self.glass_diameter_um or tested_um, "tested_diameter_um": tested_um}
        if self.length_m is None:
            return TwoPointBend(**fiber)
        if self.bend:
            return Bend(self.length_m, self.tension_mpa or 0.0, **fiber)
        return Tension(self.length_m, **fiber)

    def stress_on(self, glass_diameter_um: float) -> float | None:
        """In MPa; None where the stress is what is asked."""
        if self.bend_radius_mm is not None:
            return bending.bend_stress(self.bend_radius_mm, glass_diameter_um)
        if self.gap_mm is not None:
            return bending.two_point_stress(self.gap_mm, glass_diameter_um, self.coating_diameter_um)
        return self.stress_mpa


@dataclass(frozen=True)
class Answer:
    question: Question
    loading: Loading
    predicted: Predicted
    bend_radius_mm: float | None
    gap_mm: float | None
    design: Design


def answer(strength: Strength, question: Question) -> Answer:
    loading = question.loading(strength.conditions)
    diameters_um = (loading.glass_diameter_um, question.coating_diameter_um)
    stress_mpa = question.stress_on(loading.glass_diameter_um)
    if stress_mpa is not None:
        predicted = predict_probability(strength, loading, stress_mpa)
    elif question.probability is not None:
        predicted = predict_stress(strength, loading, question.probability)
    else:
        predicted = predict_mean(strength, loading)
    radius_mm = bending.bend_radius_mm(predicted.stress_mpa, loading.glass_diameter_um)
    return Answer(
        question=question,
        loading=loading,
        predicted=predicted,
        design=_design(strength, question, loading, predicted),
        bend_radius_mm=radius_mm if question.bend else None,
        gap_mm=bending.two_point_gap_mm(predicted.stress_mpa, *diameters_um) if question.two_point else None,
    )


def _design(strength: Strength, question: Question, loading: Loading, predicted: Predicted) -> Design:
    conditions = conditions_of(strength)
    if question.probability is None and not question.mean:
        bounds = predicted.probability_bounds
        value = bounds[1] if bounds else predicted.probability
        words = f"a failure probability of {probability_text(value)}"
        return Design("probability", value, words, conditions, bounds is not None)
    bounds = predicted.stress_bounds_mpa
    value = bounds[0] if bounds else predicted.stress_mpa
    words = f"a {'mean strength' if question.mean else 'stress'} of {stress_text(value)}"
    if question.bend:
        words += f" (a radius of {figure(bending.bend_radius_mm(value, loading.glass_diameter_um), 3)} mm)"
    return Design("stress_mpa", value, words, conditions, bounds is not None)


def _footing(strength: Strength) -> str:
    weighed = strength.basis and strength.basis.least_slope is not None
    return (
        "The cautious bound holds with 95 % confidence or more." if weighed else "Bounds are two-sided 95 %."
    )


def describe_answer(strength: Strength, answered: Answer) -> str:
    question, loading, predicted = answered.question, answered.loading, answered.predicted
    what = (
        f"{length_text(question.length_m)} in {'a bend' if question.bend else 'tension'}"
        if question.length_m
        else "A two-point bend"
    )
    if question.tension_mpa:
        what += f", with {figure(question.tension_mpa)} MPa of tension"
    if loading.glass_diameter_um != loading.tested_diameter_um:
        what += f", of {loading.glass_diameter_um:g} µm glass (tested: {loading.tested_diameter_um:g} µm)"
    if strength.flaw_factor != 1:
        what += f", from a poor lot with {strength.flaw_factor:.2f} times the flaws"
    stress = (
        "mean strength" if question.mean else "stress" if question.kind == "tension" else "peak bend stress"
    )
    rows = {
        "failure probability": probability_text(predicted.probability, 4)
        + probability_interval(predicted.probability_bounds),
        stress: stress_and_kpsi(predicted.stress_mpa, predicted.stress_bounds_mpa),
    }
    if predicted.probability_by_count is not None:
        rows["by count alone"] = (
            f"at most {probability_text(predicted.probability_by_count)} (one-sided 95 %, no model)"
        )
    if answered.bend_radius_mm is not None:
        rows["bend radius"] = f"{figure(answered.bend_radius_mm)} mm"
    if answered.gap_mm is not None:
        rows["gap"] = f"{figure(answered.gap_mm)} mm"
    if question.kind != "tension" and not math.isnan(predicted.equivalent_tensile_length_m):
        rows["equivalent tensile length"] = length_text(predicted.equivalent_tensile_length_m)
    basis = model_title(strength)
    if strength.observations:
        basis += f", from {tally(strength.observations)}"
    if strength.conditions.simulated:
        basis += " (simulated data)"
    bounded = predicted.probability_bounds or predicted.stress_bounds_mpa
    footing = _footing(strength) if bounded else "Bounds need the tests themselves, fitted by likelihood."
    width = max(map(len, rows))
    lines = (f"  {name:<{width}}  {value}" for name, value in rows.items())
    return "\n".join(
        [
            paragraph(str(answered.design)),
            "",
            what + (" (extrapolated)" if predicted.extrapolated else ""),
            *lines,
            paragraph(
                f"{basis}. {footing} {predicted.width or ''} {on_an_unused_proof_test(strength.conditions)}"
            ),
        ]
    )
