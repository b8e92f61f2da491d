"""What a result assumes, and where it goes beyond the data."""

import math
from collections.abc import Iterable

from analysis import PowerLaw, ProofTest, Screened
from analysis.lifetime import Fiber, Kinetics
from analysis.lifetime.curves import LAWS
from tester.errors import BadInput
from tester.messages import Input, Message
from tester.study import wording
from tester.study.life.answer import Answer
from tester.study.life.caution import on_the_test_point
from tester.study.strength import Strength
from tester.study.strength.design import basis_json
from tester.study.strength.prediction import outside_the_data
from tester.study.strength.proof import on_an_unused_proof_test


def fiber_of(strength: Strength) -> Fiber:
    if strength.conditions.test_rate_mpa_s is None:
        raise BadInput(
            "SOURCE does not record the rate at which its strengths were measured. Give it, as in ",
            Input("test-rate", "2100MPa/s"),
            ".",
        )
    return Fiber(strength.model, strength.conditions.test_rate_mpa_s, strength.region)


def other_kinetics(strength: Strength, kinetics: Kinetics) -> list[str]:
    """A warning where a saved proof-tested model holds another n or B."""
    match None if strength.fit else strength.model:
        case Screened(screen=ProofTest(law=law)) if law != PowerLaw(
            kinetics.n, kinetics.b_mpa2_s or law.b_mpa2_s
        ):
            return [
                f"The strength model was fitted for n = {law.n:g} and B = {wording.b_value(law.b_mpa2_s)}, "
                "which this result does not assume. Give those, or fit it again."
            ]
    return []


def strength_in_words(strength: Strength) -> str:
    kind = strength.model.kind.replace("weibull", "Weibull")
    model = (
        f"the weighed models (the best is {kind})"
        if basis_json(strength)["models_weighed"]
        else f"a {kind} model"
    )
    data = "simulated strengths" if strength.conditions.simulated else "strengths"
    return f"{model} of {data} measured at {wording.figure(fiber_of(strength).test_rate_mpa_s, 4)} MPa/s"


def kinetics_in_words(kinetics: Kinetics, *, needs_b: bool = True) -> str:
    words = [f"n = {kinetics.n:.4g}"]
    if bounds := _n_bounds(kinetics) or kinetics.n_range:
        words[0] += f" ({bounds[0]:.3g} to {bounds[1]:.3g})"
    if kinetics.b_mpa2_s is not None:
        words.append(f"B = {wording.b_value(kinetics.b_mpa2_s)}")
        if kinetics.b_range_mpa2_s:
            words[-1] += f" ({wording.span(kinetics.b_range_mpa2_s, wording.b_value)} in the bounds)"
    elif needs_b:
        words.append("the cautious limit of small B")
    if fast := kinetics.fast_region:
        words.append(
            f"a second region (n = {fast.law.n:g}, B = {wording.b_value(fast.law.b_mpa2_s)}) "
            f"above σ/S = {fast.threshold:g}"
        )
    point = f"{wording.stress_text(kinetics.test_point_mpa)} and {wording.duration(kinetics.test_point_s)}"
    return ", ".join([*words, f"the four laws matched at {point}"])


def _n_bounds(kinetics: Kinetics) -> list[float] | None:
    bounds = sorted({n for n, _ in kinetics.at_bounds})
    return bounds if len(bounds) == 2 else None


def state_kinetics(answer: Answer, kinetics: Kinetics, longest_s: float, *, needs_b: bool = True) -> None:
    fast = kinetics.fast_region
    assumed = {
        "n": kinetics.n,
        "n_bounds": _n_bounds(kinetics),
        "n_range": kinetics.n_range,
        "b_mpa2_s": kinetics.b_mpa2_s,
        "laws": LAWS,
        "test_point_mpa": kinetics.test_point_mpa,
        "test_point_s": kinetics.test_point_s,
        "second_region": fast
        and {"threshold": fast.threshold, "n": fast.law.n, "b_mpa2_s": fast.law.b_mpa2_s},
    }
    text = f"Assumes {kinetics_in_words(kinetics, needs_b=needs_b)}."
    beyond = longest_s > 10 * kinetics.test_point_s
    if beyond:
        decades = math.log10(longest_s) - math.log10(kinetics.test_point_s)
        reach = f"{decades:.2g}" if decades < 20 else "over 20"
        text += f" It is extrapolated {reach} decades in time from there."
    answer.add(text, assumptions=answer.data.get("assumptions", {}) | assumed, extrapolated_in_time=beyond)
    answer.warnings += on_the_test_point(kinetics)


def state_strength(
    answer: Answer, strength: Strength, length_m: float, measured_mpa: Iterable[float]
) -> None:
    """`measured_mpa` are the strengths on which the result turns."""
    rate_mpa_s = fiber_of(strength).test_rate_mpa_s
    assumed = {"model": strength.model.kind, "test_rate_mpa_s": rate_mpa_s, "length_m": length_m}
    assumed |= basis_json(strength)
    poor = f", from a poor lot with {strength.flaw_factor:.2f} times the flaws" * (strength.flaw_factor != 1)
    doubts = [doubt for stress_mpa in measured_mpa for doubt in extrapolations(strength, stress_mpa)]
    answer.add(
        f"For {wording.length_text(length_m)} of fiber{poor}, from {strength_in_words(strength)}.",
        assumptions=answer.data.get("assumptions", {})
        | assumed
        | {"simulated": strength.conditions.simulated},
        extrapolated=bool(doubts),
    )
    answer.warnings += [*strength.warnings, *doubts]


def extrapolations(strength: Strength, stress_mpa: float) -> list[str]:
    """Why the model is not to be trusted at this measured strength."""
    outside, proof_mpa = outside_the_data(strength, stress_mpa), strength.conditions.proof_stress_mpa
    doubts = [outside] if outside else []
    lead = f"The flaws at risk would test at {wording.stress_text(stress_mpa)} or less"
    if screened := strength.screened:
        if not screened.damage and stress_mpa < (floor_mpa := screened.screen.floor_mpa):
            doubts.append(
                f"{lead}, and the model has none below {wording.stress_text(floor_mpa)}. "
                "Damage done after the proof test is not in it."
            )
    elif proof_mpa and stress_mpa < proof_mpa:
        doubts.append(
            f"{lead}, below the proof stress of {wording.stress_text(proof_mpa)}. "
            "The proof test removed most of those, which this model does not know. "
            + (
                on_an_unused_proof_test(strength.conditions)
                or Message("Give the tests, without ", Input("model"), ", to use it.")
            )
        )
    return doubts
