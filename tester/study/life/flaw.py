"""The questions that need no measured strengths: the life of one flaw, and one stress under each law."""

from collections.abc import Callable
from functools import partial
from typing import Any

from analysis.arrays import exp
from analysis.lifetime import Estimate, Flaw, Kinetics, convert
from analysis.lifetime.flaw import ln_phi
from tester.errors import BadInput
from tester.messages import Input
from tester.study import wording
from tester.study.blocks import TextTable
from tester.study.prediction.answer import LEAST_STRESS_MPA, Answer, Headline
from tester.study.prediction.details import Details, Quantity, json_of, under_each_law
from tester.study.prediction.growth import ServiceGrowth
from tester.study.prediction.words import add_service
from tester.study.result import drawn_later

_WELL_BELOW = 0.8
"""Above this share of the strength, the short forms of the spread are more than 2 % off at n = 20."""


def flaw_answer(
    inert_mpa: float,
    stress_mpa: float,
    for_s: float | None,
    scatter: tuple[float, float],
    growth: ServiceGrowth,
) -> Answer:
    """The life of one flaw. `scatter` holds the relative standard deviations of stress and of strength."""
    faster = growth.accelerations[0]
    flaw = Flaw(inert_mpa, require_b(growth.kinetics).accelerated(faster))
    details, life = Details(warnings=list(growth.warnings)), flaw.life_s(stress_mpa)
    quantities = [Quantity("time_to_failure_s", "time to failure", life)]
    if for_s is not None:
        time = wording.duration(for_s)
        quantities += [
            Quantity(
                "strength_left_mpa", f"strength after {time}", flaw.strength_after_mpa(stress_mpa, for_s)
            ),
            Quantity("allowed_mpa", f"allowed for {time}", flaw.allowed_mpa(for_s)),
        ]
    details.add(**json_of(*quantities), width=None)
    _add_spread(details, flaw, stress_mpa, scatter)
    add_service(
        details,
        None,
        growth,
        max(life.power, for_s or 0),
        {"inert_strength_mpa": inert_mpa, "stress_mpa": stress_mpa},
    )
    if stress_mpa >= inert_mpa:
        details.warnings.append("The stress is not below the flaw's strength, so it breaks at once.")
    if life.law_range[1] == float("inf"):
        details.warnings.append("A life beyond 1e308 s is null in JSON.")
    title = (
        f"Life of a flaw of inert strength {wording.stress_text(inert_mpa)}, under "
        f"{wording.stress_text(stress_mpa)}"
    )
    return without_data(
        title,
        quantities,
        lambda kinetics: Flaw(inert_mpa, kinetics.accelerated(faster)).life_s(stress_mpa),
        growth,
        details,
        drawn_later("life:flaw_life_plot", flaw, stress_mpa, growth),
    )


def convert_answer(allowed_mpa: float, life_s: float, growth: ServiceGrowth) -> Answer:
    """The stress that each law allows, where the power law allows `allowed_mpa`."""
    kinetics, lab_life_s = growth.kinetics, life_s * growth.accelerations[0]
    details, allowed = Details(warnings=list(growth.warnings)), convert(allowed_mpa, lab_life_s, kinetics)
    ratio, phi = (
        allowed.mapped(lambda mpa: mpa / allowed_mpa),
        float(exp(ln_phi(allowed_mpa, lab_life_s, kinetics))),
    )
    details.add(
        f"Φ = (t/t₀)(σ/σ₀)² is {wording.figure(phi, 5)}.",
        allowed_mpa=allowed.by_law,
        allowed_law_range_mpa=allowed.law_range,
        allowed_bounds_mpa=None,
        allowed_larger_uncertainty=None,
        ratio=ratio.by_law,
        phi=phi,
        width=None,
    )
    add_service(details, None, growth, life_s, {})
    return without_data(
        f"Allowed stress for {wording.duration(life_s)}, where the power law allows "
        f"{wording.stress_text(allowed_mpa)}",
        [Quantity("allowed_mpa", "allowed stress", allowed), Quantity("ratio", "ratio", ratio)],
        partial(convert, allowed_mpa, lab_life_s),
        growth,
        details,
        drawn_later("life:laws_plot", allowed_mpa, lab_life_s, kinetics),
    )


def without_data(
    title: str,
    quantities: list[Quantity],
    figure: Callable[[Kinetics], Estimate],
    growth: ServiceGrowth,
    details: Details,
    draw: Callable[[], Any] | None = None,
    assumed: tuple[str, ...] = (),
) -> Answer:
    """Builds an answer that uses no tests. It opens with the first quantity, for the worst n, B and law.

    `figure` works out that quantity for any n and B.
    """

    def least(estimate: Estimate, law: str) -> float:
        lowered = estimate.bounds[0] / estimate.power if estimate.bounds and estimate.power else 1.0
        return estimate.by_law[law] * lowered

    found = [figure(case.alone()) for case in growth.design_kinetics.cases()]
    value, law = min((least(each, law), law) for each in found for law in growth.laws)
    first, conditions = quantities[0], (*assumed, *growth.conditions())
    usable = value >= LEAST_STRESS_MPA or not first.key.endswith("_mpa")
    headline = Headline(
        first.key,
        value if usable else None,
        None,
        conditions,
        (*["model"] * bool(assumed), "crack-growth"),
        True,
        law,
    )
    label = f"Under the {law} law" + ", the most severe of four" * (len(growth.laws) > 1)
    opening = [(label, first.shown(value) if usable else f"none: it is under {LEAST_STRESS_MPA:g} MPa")]
    return Answer.of(
        title,
        headline,
        opening,
        [under_each_law(quantities), f"Assumed: {'; '.join(conditions)}."],
        details,
        draw,
    )


def require_b(kinetics: Kinetics) -> Kinetics:
    """Returns the kinetics, and refuses them if they have no B."""
    if kinetics.b_mpa2_s is None:
        raise BadInput(
            "This needs B, which is typically 10 to 1000 GPa²·ms. Give it, as in ",
            Input("b", "10 GPa^2*ms"),
            ".",
        )
    return kinetics


def _add_spread(details: Details, flaw: Flaw, stress_mpa: float, scatter: tuple[float, float]) -> None:
    if stress_mpa > _WELL_BELOW * flaw.inert_strength_mpa:
        details.add(spread_of_life=None)
        return
    deviations = flaw.life_scatter(stress_mpa, *scatter)
    spread = {
        law: {"by_stress": by_stress, "by_strength": by_strength, "sd_ln_life": deviations[law]}
        for law, (by_stress, by_strength) in flaw.life_slopes(stress_mpa).items()
    }
    rows = [[f"{law} law", *(f"{value:.3g}" for value in each.values())] for law, each in spread.items()]
    details.add(
        f"Spread of life, if stress scatters by {100 * scatter[0]:g} % and strength by "
        f"{100 * scatter[1]:g} %",
        TextTable([["", "d ln t / d ln σ", "d ln t / d ln S", "sd of ln t"], *rows]),
        spread_of_life=spread,
    )
