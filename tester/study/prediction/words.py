"""The sentences that the answers share: their opening, what they rest on, and what would improve them."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from analysis import ProofTest
from analysis.lifetime.curves import POWER
from analysis.strength.counting import CountBound
from tester.messages import Input, Message, Remedy, inputs
from tester.study import wording
from tester.study.prediction.answer import LEAST_STRESS_MPA, Headline, Width
from tester.study.prediction.details import Details, Quantity
from tester.study.prediction.flaws import Flaws
from tester.study.prediction.growth import ServiceGrowth
from tester.study.strength.proof import missing_proof_inputs

NEAR_THE_TOP = 1.01
"""A bound on a strength cannot exceed the highest stress tested.

Within this ratio, that is what limits it.
"""


def opening_of(flaws: Flaws, first: str, by_count: str) -> list[tuple[str, str]]:
    """The two opening lines, each as a label and a figure."""
    if flaws.damage:
        label = "With the damage found" if flaws.damage.certain else "With possible damage"
    elif flaws.bounds is None:
        label = "Best estimate, with no bound"
    else:
        label = (
            "If undamaged since the proof test"
            if isinstance(flaws.screen, ProofTest)
            else "By the model of the flaws"
        )
    return [
        (label, first),
        ("From the counts alone", by_count if flaws.seen else "unknown without the test results"),
    ]


def stress_opening(
    flaws: Flaws, headline: Headline, at_mpa: float | None, at_most: float | None
) -> list[tuple[str, str]]:
    """The opening lines for a stress.

    If the counts show none, they give the probability `at_most` at `at_mpa`.
    """
    first = (
        stress_words(headline.value) if headline.value else "none: no stress can be shown to meet the target"
    )
    by_count = stress_words(headline.by_count) if headline.by_count else "not shown"
    if not headline.by_count and at_mpa and at_most is not None and at_most < 1:
        by_count += (
            f": at {stress_words(at_mpa)} the probability is at most {wording.probability_text(at_most, 2)}"
        )
    return opening_of(flaws, first, by_count)


def probability_opening(flaws: Flaws, headline: Headline) -> list[tuple[str, str]]:
    """The opening lines for a probability."""
    value = headline.value
    first = "unknown without the test results" if value is None else at_most(value)
    if value is not None and not headline.bounded:
        first = wording.probability_text(value)
    return opening_of(flaws, first, at_most(headline.by_count or 0.0))


def at_most(probability: float) -> str:
    """An upper bound on a probability, in words."""
    if wording.probability_text(probability) == "1":
        return "the tests cannot show that this load is safe"
    return f"at most {wording.probability_text(max(probability, wording.LEAST_PROBABILITY))}"


def stress_words(mpa: float) -> str:
    """A predicted stress as text, to three or four digits."""
    if mpa < LEAST_STRESS_MPA:
        return f"under {LEAST_STRESS_MPA:g} MPa"
    return "no limit found" if math.isinf(mpa) else f"{wording.figure(mpa, 3 if mpa < 1000 else 4)} MPa"


def under_the_law(headline: Headline, laws: Sequence[str]) -> str:
    """The words that name the headline's law, to end a sentence."""
    return f" under the {headline.law} law of crack growth" + ", the most severe of four" * (len(laws) > 1)


def no_estimate(flaws: Flaws) -> str:
    """Says why an answer has no best estimate."""
    why = "a screen does not measure the stress of its breaks" if flaws.strength else "nothing broke"
    return f"There is no best estimate, because {why}."


def best_estimates(
    flaws: Flaws, by_law: Mapping[str, float], law: str | None, shown: Callable[[float], str]
) -> str:
    """The sentence with the best estimates: under the power law, and under the law that sets the answer."""
    if not flaws.estimated:
        return no_estimate(flaws)
    laws = dict.fromkeys((POWER, law or POWER))
    return f"Best estimate: {', '.join(f'{shown(by_law[each])} under the {each} law' for each in laws)}."


def least_estimate(quantity: Quantity, laws: Sequence[str]) -> str:
    """The lowest best estimate of a life or a stress that was asked for beside the headline, in words."""
    by_law = quantity.estimate.by_law
    law = min(laws, key=by_law.__getitem__)
    if math.isnan(by_law[law]):
        return f"the {quantity.label} has no best estimate. The details give its bounds."
    return (
        f"the {quantity.label} is {quantity.shown(by_law[law])}. "
        f"That is a best estimate under the {law} law, and not a confidence bound."
    )


def risk_that_remains(
    details: Details, flaws: Flaws, headline: Headline, at_mpa: float, estimate: float, most: float | None
) -> str:
    """If damage leaves no allowed stress: the risk at the stress that undamaged fiber would withstand."""
    if headline.value or not flaws.if_undamaged or most is None:
        return ""
    estimate *= flaws.estimated
    details.data["damage"] |= {
        "at_stress_mpa": at_mpa,
        "probability": estimate or None,
        "probability_by_count": most,
    }
    about = (
        f"about {wording.probability_text(estimate, 1)}, and " if estimate > wording.LEAST_PROBABILITY else ""
    )
    return (
        f"At {stress_words(at_mpa)}, which undamaged fiber would withstand, the probability is "
        f"{about}at most "
        f"{wording.probability_text(most, 2)}."
    )


def data_and_assumptions(flaws: Flaws, headline: Headline) -> list[str]:
    """The two lines that say which data the answer uses, and what it assumes."""
    known, seen = flaws.conditions, flaws.seen
    data = "a saved fit"
    if seen:
        weakest = (
            f", the weakest at {stress_words(known.weakest_break_mpa)}" if known.weakest_break_mpa else ""
        )
        data = f"{wording.length_text(seen.tested_m)}, {wording.counted(seen.breaks, 'break')}{weakest}"
        for screen in seen.screens[:2]:
            data += (
                f"; {wording.length_text(screen.length_m)} screened at {stress_words(screen.stress_mpa)}, "
                f"{wording.counted(screen.breaks, 'break')}"
            )
    proof = stress_words(known.proof_stress_mpa) if known.proof_stress_mpa else "not recorded"
    poor = f" For a poor lot, with {flaws.flaw_factor:.2f} times the flaws." * (flaws.flaw_factor != 1)
    return [
        f"Data{' (simulated)' * known.simulated}: {data}. Proof test: {proof}.{poor}",
        f"Assumed: {'; '.join(headline.conditions)}.",
    ]


def advice(flaws: Flaws, width: Width | None, needs_mpa: float, law_ratio: float = 1.0) -> str:
    """One sentence on what would improve the first figure.

    `needs_mpa` is the highest flaw strength that decides it. `law_ratio` is how many times worse its law
    makes it than the power law.
    """
    known, missing = flaws.conditions, missing_proof_inputs(flaws.conditions)
    if flaws.damage and flaws.damage.certain:
        return "To improve it, find and remove the cause of the damage. More kilometres will not hide it."
    if flaws.damage:
        return "To improve it, find where those lengths broke. If it was at a grip, correct their record."
    if flaws.bounds is None:
        return "For confidence bounds, give the test results and use maximum likelihood."
    if math.log(law_ratio) > (width.size if width else math.inf):
        return "The choice of law matters most. Fatigue tests that last longer would narrow it."
    if needs_mpa * NEAR_THE_TOP > (known.highest_stress_mpa or math.inf):
        return "The tests do not reach these stresses. Test to a higher peak: more kilometres will not help."
    if missing and flaws.least_slope and needs_mpa < (known.weakest_break_mpa or math.inf):
        return Message("If the fiber was proof-tested, give ", inputs(*missing), " to improve the answer.")
    constants = flaws.growth.constants
    uncertain = [name for name, ends in (("n", constants.n_range), ("B", constants.b_range)) if ends]
    return (
        width.advice(uncertain or ["n", "B"]) if width else "More kilometres would improve the first figure."
    )


def more_to_test(bound: CountBound | None, probability: float) -> str:
    """How much more fiber would show the target by the counts.

    Empty if it is shown, or the tests stop too low.
    """
    if bound is None or not all(count.tested_m for count in bound.counts):
        return ""
    plan = bound.plan(probability)
    if math.isinf(plan.likely_remaining_m):
        return "Weak breaks are too frequent, so more testing is unlikely to show the target from the counts."
    more = f"{wording.rough(plan.likely_remaining_m / 1000)} km"
    return f"To show the target from the counts alone, test about {more} more." if plan.remaining_m else ""


def add_assumptions(
    details: Details, flaws: Flaws, width: Width | None, deciding_mpa: Sequence[float]
) -> dict[str, Any]:
    """Adds the JSON and the warnings that all predictions share. Returns their assumptions as JSON.

    `deciding_mpa` are the flaw strengths that decide the answer.
    """
    outside = [warning for mpa in deciding_mpa for warning in extrapolations(flaws, mpa)]
    beyond = max(deciding_mpa) * NEAR_THE_TOP > (flaws.conditions.highest_stress_mpa or math.inf)
    details.add(
        width=width
        and {
            "shares": width.shares,
            "widest": max(width.shares, key=width.shares.__getitem__, default=None),
            "more_km_would_help": width.more_km_would_help and not beyond,
        },
        damage=flaws.damage and flaws.damage.as_json(),
        extrapolated=bool(outside),
    )
    details.warnings += [*flaws.warnings, *outside]
    growth = flaws.growth.constants
    return {
        "model": flaws.strength and flaws.model.kind,
        "models_weighed": flaws.least_slope is not None,
        "least_slope": flaws.least_slope,
        "n_range": flaws.bounds and growth.n_range,
        "b_range_mpa2_s": flaws.bounds and growth.b_range,
        "flaw_factor": flaws.flaw_factor,
        "simulated": flaws.conditions.simulated,
    }


def add_service(
    details: Details, flaws: Flaws | None, growth: ServiceGrowth, longest_s: float, assumed: Mapping[str, Any]
) -> None:
    """Adds the assumptions of a prediction over time. `longest_s` is the longest time in the answer."""
    kinetics = growth.kinetics
    times = longest_s * max(growth.accelerations) / kinetics.test_point_s
    reach = f" The longest time here is {wording.rough(times)} times as long." if 10 < times < 1e20 else ""
    rate = {"test_rate_mpa_s": flaws.conditions.test_rate_mpa_s} if flaws else {}
    details.add(
        f"The four laws are matched at {wording.test_point(kinetics)}.{reach}",
        assumptions=growth.as_json() | dict(assumed) | rate | {"n_range": kinetics.n_range},
        extrapolated_in_time=times > 10,
    )
    if flaws and flaws.strength and flaws.strength.choice:
        details.add(flaws.strength.choice.reason)


def extrapolations(flaws: Flaws, strength_mpa: float) -> list[str]:
    """A warning, if a flaw strength that decides the answer lies outside the data."""
    known, proof_mpa = flaws.conditions, flaws.conditions.proof_stress_mpa
    highest_mpa, lead = known.highest_stress_mpa, "Extrapolated: the flaws at risk lie"
    if highest_mpa is None:
        return ["The range of stress of this model's data is unknown, so this counts as an extrapolation."]
    # Passes are censored a little below their peak, so use the peak, unless no test came near it.
    peak_mpa = known.peak_mpa or 0.0
    if strength_mpa > (peak_mpa if highest_mpa < peak_mpa < 1.1 * highest_mpa else highest_mpa):
        return [f"{lead} above the highest stress tested, {stress_words(highest_mpa)}."]
    if strength_mpa >= (known.weakest_break_mpa or 0.0):
        return []
    said = f"{lead} below the weakest break, {stress_words(known.weakest_break_mpa or 0.0)}"
    if not proof_mpa or strength_mpa >= proof_mpa or flaws.screen or flaws.damage:
        return [f"{said}."]
    said += f", and below the proof stress of {stress_words(proof_mpa)}, which this model does not use."
    remedy = Message(
        " ", Remedy("To use it, let llt choose the model", inputs=(Input("model", "auto"),)), "."
    )
    return [said + (remedy if flaws.seen and flaws.least_slope is None else "")]
