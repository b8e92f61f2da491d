"""`llt life safe-stress` and `llt life break-rate`: the stress that a length may bear for its life."""

from dataclasses import dataclass, replace

from analysis.lifetime import Kinetics, Stage, allowed_stress, safe_stress, service_life
from analysis.lifetime.break_rate import (
    Screening,
    break_rate_stress,
    linearisation_error,
    shape_from_two_proofs,
)
from analysis.lifetime.limits import accepted_flaws_per_m, safe_stress_for
from analysis.strength.bending import bend_radius_mm
from analysis.strength.span import Doubt
from tester.messages import Input, Message
from tester.record.files.hints import FileHints
from tester.study import wording
from tester.study.life.answer import Answer, Figure
from tester.study.life.assumptions import fiber_of, state_kinetics, state_strength
from tester.study.life.caution import a_stress, as_known, design_to_least, for_design
from tester.study.life.history_file import load_in_words
from tester.study.life.service import glass_diameter_um, service_limits
from tester.study.selection import Selection
from tester.study.strength import Strength
from tester.study.strength.by_count import probability_by_count
from tester.study.strength.conditions import shared
from tester.study.strength.design import Width
from tester.study.strength.prediction import NEAR_THE_TOP, beyond_the_tests
from tester.study.strength.source import load_tests, saved_text

_WEAKNESS = (
    "The break-rate model takes the flaws that survive the proof test to be of one Weibull population with "
    "those that break in it. Real fiber has several near the proof stress: in a published study of 34 "
    "preforms, break rate hardly correlated with the surviving flaws. The model can err in either direction, "
    "so prefer measured strengths."
)


@dataclass(frozen=True)
class Duty:
    length_m: float
    probability: float
    life_s: float

    def __str__(self) -> str:
        length, life = wording.length_text(self.length_m), wording.duration(self.life_s)
        return f"{length} and {life}, at a probability of {self.probability:g}"


def safe_stress_answer(
    strength: Strength, duty: Duty, kinetics: Kinetics, ageing: float, service: Stage | None
) -> Answer:
    """The safe stress is always that for small B. Where B is known, its own value stands beside it."""
    answer, fiber, asked = Answer(), fiber_of(strength), (duty.length_m, duty.probability, duty.life_s)
    limits = service_limits(strength, *asked, kinetics, ageing=ageing)
    figures, longest_s = limits.figures(), duty.life_s
    if kinetics.b_mpa2_s is not None:
        figures.append(
            Figure("stress_with_b_mpa", "with this B", safe_stress(fiber, *asked, kinetics, ageing))
        )
    if service is not None:
        life = service_life(
            fiber,
            duty.length_m,
            duty.probability,
            replace(service, ageing=ageing),
            as_known(kinetics, strength),
        )
        figures.append(Figure("life_s", f"life at {load_in_words(service)}", life))
        longest_s = max(longest_s, life.power)
    answer.add_figures(f"Safe stress for {duty}", *figures)
    margin = f" Ageing first takes {100 * ageing:g} % of its strength." if ageing else ""
    answer.add(
        f"That stress deepens a flaw that tests at {wording.stress_text(limits.strength_mpa)} "
        f"by 1 % at most, in the cautious limit of small B.{margin} At that radius it is "
        f"the peak bend stress in {glass_diameter_um(strength):g} µm glass.",
        f"The rule of one fifth of the proof stress gives {wording.stress_text(limits.fifth_of_proof_mpa)}."
        if limits.fifth_of_proof_mpa
        else Message("For the rule of one fifth of the proof stress, give ", Input("proof-stress"), "."),
        strength_mpa=limits.strength_mpa,
        fifth_of_proof_mpa=limits.fifth_of_proof_mpa,
        assumptions={"probability": duty.probability, "life_s": duty.life_s, "ageing": ageing},
    )
    _add_by_count(answer, strength, duty, limits.strength_mpa)
    state_strength(answer, strength, duty.length_m, [limits.strength_mpa])
    state_kinetics(answer, kinetics, longest_s)

    def words(mpa: float) -> str:
        radius = wording.radius_text(bend_radius_mm(mpa, glass_diameter_um(strength)))
        return f"a stress of {wording.stress_text(mpa)} (a bend radius of {radius})"

    designed = safe_stress(fiber, *asked, for_design(kinetics).with_b(None), ageing)
    design = design_to_least("stress_mpa", words, designed, kinetics, strength)
    answer.open_with(design, _width(strength, duty, kinetics.with_b(None), ageing))
    return answer


def _add_by_count(answer: Answer, strength: Strength, duty: Duty, strength_mpa: float) -> None:
    answer.add(probability_by_count=None)
    if seen := strength.observations:
        most = probability_by_count(seen, strength_mpa, strength.flaw_factor * duty.length_m)
        answer.add(
            f"By count alone, the length holds such a flaw with a probability of at most "
            f"{wording.probability_text(most)} (one-sided 95 %).",
            probability_by_count=most,
        )


def _width(strength: Strength, duty: Duty, kinetics: Kinetics, ageing: float) -> Width | None:
    if strength.basis is None:
        return None
    accepted, rate_mpa_s = (
        accepted_flaws_per_m(duty.length_m, duty.probability),
        fiber_of(strength).test_rate_mpa_s,
    )

    def safe(measured_mpa: float, cases: list[Kinetics]) -> float:
        return min(safe_stress_for(measured_mpa, rate_mpa_s, duty.life_s, case, ageing) for case in cases)

    weakest = strength.basis.span.cautious_steps(lambda model: float(model.stress_at(accepted)), -1)
    any_n = [kinetics, *kinetics.corners(), *kinetics.rivals()]
    steps = {
        doubt: safe(mpa, [kinetics] if doubt in (Doubt.COUNTING, Doubt.MODEL) else any_n)
        for doubt, mpa in weakest.items()
    }
    estimate = safe(float(strength.model.stress_at(accepted)), [kinetics])
    return Width.of(estimate, steps, -1, beyond_the_tests(strength, min(weakest.values()) * NEAR_THE_TOP))


def recorded_break_rate(source: str, hints: FileHints, selection: Selection) -> float | None:
    """Per km, in the proof test, if all of the chosen reels record the same."""
    if saved_text(source) is not None:
        return None
    results = load_tests(source, replace(hints, note=lambda _: None), selection)
    return shared(results.batches_present(), "proof_breaks_per_km")


def break_rate_answer(
    proof: Screening, slope: float | Screening, duty: Duty, kinetics: Kinetics, strength: Strength | None
) -> Answer:
    answer, asked = Answer(), (duty.length_m, duty.probability, duty.life_s)

    def figures_for(kinetics: Kinetics) -> list[Figure]:
        by_rate = Figure("stress_mpa", "from break rate", break_rate_stress(proof, slope, *asked, kinetics))
        if strength is None:
            return [by_rate]
        measured = allowed_stress(fiber_of(strength), *asked, as_known(kinetics, strength))
        return [by_rate, Figure("from_strengths_mpa", "from strengths", measured)]

    figures = figures_for(kinetics)
    trusted = (figures if for_design(kinetics) is kinetics else figures_for(for_design(kinetics)))[-1]
    design = design_to_least(trusted.key, a_stress, trusted.estimate, kinetics, strength)
    one_mode = [] if strength else ["one Weibull population holds on both sides of the proof stress"]
    answer.open_with(replace(design, conditions=[*one_mode, *design.conditions]))
    answer.add_figures(f"Allowed stress for {duty}", *figures)
    m = shape_from_two_proofs(proof, slope, kinetics.n) if isinstance(slope, Screening) else slope
    answer.add(
        f"From {wording.rough(1000 * proof.breaks_per_m)} breaks per km at "
        f"{wording.stress_text(proof.stress_mpa)} for {wording.duration(proof.time_s)}, and m = {m:.3g}"
        f"{' from two proof levels' if isinstance(slope, Screening) else ''}.",
        m=m,
        assumptions={
            "proof_stress_mpa": proof.stress_mpa,
            "proof_time_s": proof.time_s,
            "proof_breaks_per_km": 1000 * proof.breaks_per_m,
            **vars(duty),
        },
    )
    if strength is not None:
        accepted = accepted_flaws_per_m(duty.length_m, duty.probability)
        state_strength(answer, strength, duty.length_m, [float(strength.model.stress_at(accepted))])
    state_kinetics(answer, kinetics, duty.life_s)
    answer.warnings.append(_WEAKNESS)
    error = linearisation_error(proof, m, duty.length_m, duty.probability, kinetics.n)
    if abs(error) > 0.01:
        answer.warnings.append(
            "The formula takes the accepted breaks to be far fewer than those of the proof test. Here that "
            f"makes its stress {100 * abs(error):.0f} % too {'high' if error > 0 else 'low'}."
        )
    return answer
