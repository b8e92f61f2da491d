"""The text and JSON of a static fatigue fit."""

from dataclasses import dataclass
from typing import Any

from analysis.lifetime import Kinetics
from analysis.lifetime.static_fatigue import LawFit, StaticFit
from tester.messages import Input, Message
from tester.study import wording
from tester.study.blocks import TextTable
from tester.study.fatigue.answer_parts import SLOPES, add_medians, add_reels, heading, slope_text
from tester.study.fatigue.fits import ClimateFit
from tester.study.prediction.details import Details, Quantity, json_of
from tester.study.prediction.saved_fatigue import saved_json


@dataclass(frozen=True)
class StaticQuestion:
    """What is asked for besides n: the stress that is allowed for a life, the life at a stress, and B."""

    life_s: float
    stress_mpa: float | None = None
    inert_strength_mpa: float | None = None


def static_details(own: ClimateFit, fit: StaticFit, asked: StaticQuestion) -> Details:
    """Describes a static fatigue fit in one climate."""
    life_s, stress_mpa, inert_mpa = asked.life_s, asked.stress_mpa, asked.inert_strength_mpa

    def b_at(n: float) -> float | None:
        return inert_mpa and fit.b_mpa2_s(inert_mpa, n)

    at_bounds = tuple((n, b_at(n)) for n in fit.n_bounds)
    kinetics = Kinetics(fit.n, b_at(fit.n), fit.test_point_mpa, fit.test_point_s, at_bounds=at_bounds)
    details = Details(data=saved_json("static", kinetics))
    allowed = f"allowed for {wording.duration(life_s)}"
    details.add(
        f"{heading(own)}, centred on {wording.test_point(kinetics)}",
        f"n = {fit.n:.3g} (95 % bounds {wording.range_text(fit.n_bounds)})",
        "",
    )
    add_medians(details, own)
    details.add(
        TextTable(
            [
                ["", "slope", "95 % bounds", "log-likelihood", allowed, "95 % band"],
                *(_law_row(law, life_s) for law in fit.laws.values()),
            ]
        ),
        laws={name: _law_json(law, life_s, stress_mpa) for name, law in fit.laws.items()},
    )
    figures, longest_s = [Quantity("allowed_stress_mpa", allowed, fit.allowed_mpa(life_s))], life_s
    if stress_mpa is not None:
        figures.append(
            Quantity("life_s", f"life at {wording.stress_text(stress_mpa)}", fit.life_s(stress_mpa))
        )
        longest_s = max(life_s, figures[-1].estimate.power)
    details.add(
        "The figures are for the median specimen, like those tested and in their environment.",
        *([figures[1:]] if figures[1:] else []),
        **json_of(*figures),
    )
    details.add(
        f"B = {wording.b_value(kinetics.b_mpa2_s)}."
        if kinetics.b_mpa2_s
        else Message("For B, give ", Input("inert-strength"), "."),
        "The law that fits these data best may not be the best one for longer times.",
        assumptions={"life_s": life_s, "stress_mpa": stress_mpa, "inert_strength_mpa": inert_mpa},
        extrapolated_in_time=longest_s > own.time_s.max(),
    )
    add_reels(details, fit.reels, "stress")
    if details.data["extrapolated_in_time"]:
        details.add(
            f"The prediction is extrapolated: the longest test lasted {wording.duration(own.time_s.max())}."
        )
    return details


def _law_row(law: LawFit, life_s: float) -> list[str]:
    scale = SLOPES[law.law][1]
    low, high = law.slope_bounds
    return [
        law.law,
        slope_text(law.law, law.slope),
        wording.range_text((low * scale, high * scale)),
        f"{law.line.log_likelihood:.2f}",
        wording.stress_text(law.allowed_mpa(life_s)),
        wording.range_text((law.allowed_mpa(life_s, -1), law.allowed_mpa(life_s, 1)), wording.stress_text),
    ]


def _law_json(law: LawFit, life_s: float, stress_mpa: float | None) -> dict[str, Any]:
    return {
        "slope": law.slope,
        "slope_bounds": law.slope_bounds,
        "sd_ln_life": law.line.scatter,
        "log_likelihood": law.line.log_likelihood,
        "allowed_stress_mpa": law.allowed_mpa(life_s),
        "allowed_stress_bounds_mpa": [law.allowed_mpa(life_s, side) for side in (-1, 1)],
        "life_s": stress_mpa and law.life_s(stress_mpa),
        "life_bounds_s": stress_mpa and [law.life_s(stress_mpa, side) for side in (-1, 1)],
    }
