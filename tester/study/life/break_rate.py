"""The stress that a proof test's break rate allows, beside that from measured strengths."""

from dataclasses import replace

from analysis.lifetime import Estimate, Kinetics, allowed_stress
from analysis.lifetime.break_rate import (
    Screening,
    break_rate_stress,
    linearisation_error,
    shape_from_two_proofs,
)
from tester.settings.fatigue import ANY_B_MPA2_S
from tester.study import wording
from tester.study.life.flaw import without_data
from tester.study.prediction.answer import Answer
from tester.study.prediction.details import Details, Quantity, json_of, under_each_law
from tester.study.prediction.flaws import Flaws
from tester.study.prediction.growth import ServiceGrowth
from tester.study.prediction.in_service import fiber_of, hide_if_no_fit
from tester.study.prediction.safe_stress import SafeStressQuestion
from tester.study.prediction.words import add_service

_WEAKNESS = (
    "The break-rate model assumes one Weibull population, both for the flaws that break in the proof test "
    "and for those that survive. Real fiber has several near the proof stress: in a published study of 34 "
    "preforms, break rate hardly correlated with the surviving flaws. "
    "The model can be wrong in either direction, "
    "so prefer measured strengths."
)


def break_rate_answer(
    proof: Screening,
    slope: float | Screening,
    asked: SafeStressQuestion,
    growth: ServiceGrowth,
    flaws: Flaws | None,
) -> Answer:
    """The allowed stress from a break rate. `slope` is m, or a second proof test that gives m.

    If measured `flaws` are given, they set the headline, and the break rate's stress is shown beside them.
    """
    kinetics, details = growth.kinetics, Details(warnings=[*growth.warnings, _WEAKNESS])
    target = (asked.length_m, asked.probability, asked.life_s * growth.accelerations[0])

    def by_rate(kinetics: Kinetics) -> Estimate:
        return break_rate_stress(proof, slope, *target, kinetics)

    quantities = [Quantity("stress_mpa", "from break rate", by_rate(kinetics))]
    m = shape_from_two_proofs(proof, slope, kinetics.n) if isinstance(slope, Screening) else slope
    inputs_text = (
        f"The break rate is {wording.rough(1000 * proof.breaks_per_m)} per km at "
        f"{wording.stress_text(proof.stress_mpa)} for {wording.duration(proof.time_s)}, and m = {m:.3g}"
        f"{' from two proof levels' if isinstance(slope, Screening) else ''}."
    )
    error = linearisation_error(proof, m, asked.length_m, asked.probability, kinetics.n)
    if abs(error) > 0.01:
        details.warnings.append(
            "The formula assumes that the accepted breaks are far fewer than those in the proof "
            "test. Here that "
            f"makes its stress {100 * abs(error):.0f} % too {'high' if error > 0 else 'low'}."
        )
    assumed = {
        "proof_stress_mpa": proof.stress_mpa,
        "proof_time_s": proof.time_s,
        "proof_breaks_per_km": 1000 * proof.breaks_per_m,
        **{name: getattr(asked, name) for name in ("length_m", "probability", "life_s")},
    }
    if flaws is None:
        details.add(inputs_text, **json_of(*quantities), m=m, width=None)
        add_service(details, None, growth, asked.life_s, assumed)
        one_mode = ("one Weibull population holds on both sides of the proof stress",)
        return without_data(
            f"{asked.title()}, from the break rate", quantities, by_rate, growth, details, None, one_mode
        )
    if flaws.region and not kinetics.b_mpa2_s:
        kinetics = replace(kinetics, b_range_mpa2_s=ANY_B_MPA2_S)
    measured = allowed_stress(fiber_of(flaws), *target, kinetics)
    quantities += hide_if_no_fit(flaws, Quantity("from_strengths_mpa", "from strengths", measured))
    safe = asked.answer(flaws)
    shared = {key: safe.data[key] for key in ("damage", "extrapolated", "extrapolated_in_time")}
    return replace(
        safe,
        headline=replace(safe.headline, key="from_strengths_mpa"),
        notes=(
            *safe.notes,
            " ",
            f"{inputs_text} The stresses that just break the accepted flaw:",
            under_each_law(quantities),
        ),
        data=json_of(*quantities)
        | shared
        | {"m": m, "width": None, "assumptions": safe.data["assumptions"] | assumed},
        warnings=(*safe.warnings, *details.warnings),
    )
