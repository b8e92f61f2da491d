"""The stress that a length of fiber can withstand for its life."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from analysis import Model
from analysis.arrays import require_positive
from analysis.lifetime import Kinetics, convert, safe_stress, service_life
from analysis.lifetime.curves import POWER
from analysis.lifetime.limits import accepted_flaws_per_m, safe_stress_for
from analysis.strength.bending import bend_radius_mm
from tester.settings.climate import ServiceClimate
from tester.settings.fatigue import ANY_B_MPA2_S
from tester.settings.service import Service, ServiceStage
from tester.settings.toml_file import built
from tester.study import wording
from tester.study.prediction import words
from tester.study.prediction.answer import LEAST_STRESS_MPA, Answer, Headline, Width, check_probability
from tester.study.prediction.by_count import count_bound, strength_shown_mpa
from tester.study.prediction.details import Details, Quantity
from tester.study.prediction.flaws import Flaws
from tester.study.prediction.growth import ServiceGrowth
from tester.study.prediction.in_service import Glass, fiber_of, hide_if_no_fit, load_in_words
from tester.study.prediction.words import stress_words
from tester.study.result import drawn_later

RULE_OF_THUMB = 1 / 5
"""The usual guideline for a stress that lasts decades, as a share of the proof stress."""


@dataclass(frozen=True)
class SafeStressQuestion:
    """What tension is safe for this length and life?

    The accepted flaw is the weakest that the length holds with the given probability. The safe tension makes
    it only 1 % deeper over the life (Glaesemann and Gulati 1991).
    """

    length_m: float
    probability: float
    life_s: float
    climate: ServiceClimate = field(default_factory=ServiceClimate)
    diameter_um: float | None = None
    ageing: float = 0.0
    life_at: ServiceStage | None = None
    """Also asks for the life under this load."""

    def __post_init__(self) -> None:
        require_positive(length=self.length_m, life=self.life_s)
        # The glass has the limits of any fiber in service.
        built(Service, length_m=self.length_m, diameter_um=self.diameter_um, stress_mpa=LEAST_STRESS_MPA)
        check_probability(self.probability)

    def title(self, glass: object = "fiber") -> str:
        """The question in words."""
        return (
            f"Allowed stress for {wording.length_text(self.length_m)} of {glass}, "
            f"{wording.duration(self.life_s)}, failure probability {wording.probability(self.probability)}"
        )

    def answer(self, flaws: Flaws) -> Answer:
        """Finds the two opening stresses, and the stress under each law."""
        limit = StressLimit(
            self, flaws, flaws.growth.in_service([self.climate]), Glass.of(flaws, self.diameter_um)
        )
        bound_mpa, headline = limit.strength_mpa(flaws.worst(limit.strength_mpa, -1)), limit.headline()
        width, details = limit.width(), Details(warnings=list(limit.growth.warnings))

        quantities = limit.quantities()
        details.add_quantities("Allowed stress under each law", *quantities)
        best_mpa = limit.strength_mpa(flaws.model) if flaws.estimated else bound_mpa
        proof_mpa = flaws.conditions.proof_stress_mpa
        fifth_mpa = proof_mpa and RULE_OF_THUMB * proof_mpa
        details.add(
            f"Under each stress, a flaw of strength {stress_words(best_mpa)} grows 1 % deeper over the life.",
            *(
                [f"The rule of one fifth of the proof stress gives {stress_words(fifth_mpa)}."]
                if fifth_mpa
                else []
            ),
            strength_mpa=best_mpa if flaws.estimated else None,
            fifth_of_proof_mpa=fifth_mpa,
            probability_by_count=limit.probability_by_count(best_mpa),
            **limit.radius(quantities[0]).as_json(),
        )
        assumed = words.add_assumptions(details, flaws, width, [best_mpa])
        asked = {name: getattr(self, name) for name in ("length_m", "probability", "life_s", "ageing")}
        lives_s = [each.estimate.power for each in quantities if each.key == "life_s"]
        words.add_service(details, flaws, limit.growth, max([self.life_s, *lives_s]), assumed | asked)

        # If no stress is allowed, give the count's bound at the stress that undamaged fiber would withstand.
        about_mpa = bound_mpa
        if not headline.value and flaws.if_undamaged:
            about_mpa = limit.strength_mpa(flaws.if_undamaged.extreme(limit.strength_mpa, -1))
        at_mpa = headline.value or limit.least(about_mpa)[0]
        at_most = limit.probability_by_count(about_mpa) if at_mpa >= LEAST_STRESS_MPA else None
        counted = count_bound(flaws.seen, [(limit.counted_m, about_mpa)]) if flaws.seen else None
        notes = [
            str(flaws.damage or ""),
            words.risk_that_remains(details, flaws, headline, at_mpa, limit.estimate_at(about_mpa), at_most),
            *limit.how_it_follows(headline, bound_mpa),
            *(
                f"At that probability, {words.least_estimate(each, limit.growth.laws)}"
                for each in quantities
                if each.key == "life_s"
            ),
            *words.data_and_assumptions(flaws, headline),
            limit.advice(width),
            ""
            if headline.by_count or flaws.damage or not headline.value
            else words.more_to_test(counted, self.probability),
        ]
        title = self.title(limit.glass)
        opening = words.stress_opening(flaws, headline, at_mpa, at_most)
        return Answer.of(
            title,
            headline,
            opening,
            notes,
            details,
            drawn_later("life:safe_stress_plot", limit, headline, title),
        )


@dataclass(frozen=True)
class StressLimit:
    """Works out the allowed stress for one question, from the measured strength of the accepted flaw."""

    asked: SafeStressQuestion
    flaws: Flaws
    growth: ServiceGrowth
    glass: Glass

    @property
    def counted_m(self) -> float:
        return self.glass.counted_m(self.asked.length_m, self.flaws)

    def strength_mpa(self, model: Model) -> float:
        """The strength of the weakest flaw that the length holds with the accepted probability."""
        asked = self.asked
        return float(
            model.stress_at(accepted_flaws_per_m(asked.length_m * self.glass.surface, asked.probability))
        )

    def by_law(self, strength_mpa: float, kinetics: Kinetics) -> dict[str, float]:
        """The allowed stress under each law."""
        life_s, rate_mpa_s = self._lab_life_s, fiber_of(self.flaws).test_rate_mpa_s
        power_mpa = safe_stress_for(strength_mpa, rate_mpa_s, life_s, kinetics, self.asked.ageing)
        if not 0 < power_mpa < math.inf:
            return dict.fromkeys((POWER, *self.growth.laws), power_mpa)
        return convert(power_mpa, life_s, kinetics).by_law

    def least(self, strength_mpa: float, laws: Sequence[str] = ()) -> tuple[float, str]:
        """The allowed stress for the worst n and the most severe law, and that law."""
        found = [
            self.by_law(strength_mpa, case) for case in self.with_small_b(self.growth.design_kinetics).cases()
        ]
        return min((each[law], law) for each in found for law in laws or self.growth.laws)

    def law_ratio(self, strength_mpa: float) -> float:
        """How many times more stress the power law allows than the law that sets the answer."""
        least_mpa = self.least(strength_mpa)[0]
        return self.least(strength_mpa, [POWER])[0] / least_mpa if 0 < least_mpa < math.inf else 1.0

    def with_small_b(self, kinetics: Kinetics) -> Kinetics:
        """The kinetics in the limit of small B.

        There the allowed stress is lowest, and does not depend on B.
        """
        return kinetics if self.growth.b_is_of_service else replace(kinetics, fast_region=None).with_b(None)

    def headline(self) -> Headline:
        """The two lower bounds on the allowed stress."""
        flaws, seen = self.flaws, self.flaws.seen
        by_model, law = self.least(self.strength_mpa(flaws.worst(self.strength_mpa, -1)))
        shown_mpa = (
            strength_shown_mpa(seen, lambda _: self.counted_m, self.asked.probability) if seen else 0.0
        )
        by_count = self.least(shown_mpa)[0] if seen else None
        return Headline.of(flaws, "stress_mpa", by_model, by_count, self.growth.conditions(), law)

    def probability_by_count(self, strength_mpa: float) -> float | None:
        """The upper bound, by count, on the probability that the length holds so weak a flaw."""
        seen = self.flaws.seen
        return count_bound(seen, [(self.counted_m, strength_mpa)]).probability() if seen else None

    def estimate_at(self, strength_mpa: float) -> float:
        """The best estimate of the probability that the length holds so weak a flaw."""
        return float(self.flaws.model.probability(strength_mpa, self.asked.length_m * self.glass.surface))

    def quantities(self) -> list[Quantity]:
        """The allowed stress under each law. Also that for a given B, and the life under a load, if asked."""
        asked, fiber, kinetics = self.asked, fiber_of(self.flaws), self.growth.kinetics
        target = (fiber, asked.length_m * self.glass.surface, asked.probability)
        found = [
            Quantity(
                "stress_mpa",
                "allowed stress",
                safe_stress(*target, self._lab_life_s, self.with_small_b(kinetics), asked.ageing),
            )
        ]
        if kinetics.b_mpa2_s is not None:
            with_b = safe_stress(*target, self._lab_life_s, kinetics, asked.ageing)
            found.append(Quantity("stress_with_b_mpa", "with this B", with_b))
        if asked.life_at is not None:
            load = replace(self.glass.stage(asked.life_at, self.growth.accelerations[0]), ageing=asked.ageing)
            if self.flaws.region and not kinetics.b_mpa2_s:
                kinetics = replace(kinetics, b_range_mpa2_s=ANY_B_MPA2_S)
            found.append(
                Quantity("life_s", f"life at {load_in_words(load)}", service_life(*target, load, kinetics))
            )
        return hide_if_no_fit(self.flaws, *found)

    def radius(self, stress: Quantity) -> Quantity:
        """The bend radius whose peak stress equals the allowed stress. Do not design to it."""

        def radius_mm(mpa: float) -> float:
            return math.nan if math.isnan(mpa) else bend_radius_mm(mpa, self.glass.diameter_um)

        return Quantity("bend_radius_mm", "radius", stress.estimate.mapped(radius_mm))

    def width(self) -> Width | None:
        """Which sources of uncertainty lower the bound. None without a fit and its bounds."""
        flaws, kinetics = self.flaws, self.with_small_b(self.growth.design_kinetics)
        if flaws.bounds is None or flaws.strength is None:
            return None

        def allowed(model: Model, any_n: bool) -> float:
            mpa = self.strength_mpa(model)
            return self.least(mpa, [POWER])[0] if any_n else self.by_law(mpa, kinetics)[POWER]

        steps = {
            source: allowed(region.extreme(self.strength_mpa, -1), source.allows_any_n)
            for source, region in flaws.bounds.steps.items()
        }
        return Width.of(allowed(flaws.model, any_n=False), steps, -1)

    def advice(self, width: Width | None) -> str:
        """One sentence on what would improve the first figure."""
        bound_mpa = self.strength_mpa(self.flaws.worst(self.strength_mpa, -1))
        return words.advice(self.flaws, width, bound_mpa, self.law_ratio(bound_mpa))

    def how_it_follows(self, headline: Headline, bound_mpa: float) -> list[str]:
        """The lines that explain the headline."""
        flaws, law = self.flaws, headline.law or POWER
        if headline.value is None:
            return (
                []
                if flaws.damage
                else [f"The lower 95 % confidence bound is under {LEAST_STRESS_MPA:g} MPa."]
            )
        kind = "the lower 95 % confidence bound" if headline.bounded else "the best estimate"
        said = f"{stress_words(headline.value)} is {kind}{words.under_the_law(headline, self.growth.laws)}."
        if not flaws.damage:
            said += (
                f" The weakest flaw to allow for has a strength of {stress_words(bound_mpa)}. It grows "
                "1 % deeper over the life."
            )
        best_mpa = self.strength_mpa(flaws.model) if flaws.estimated else math.nan
        by_law = self.by_law(best_mpa, self.with_small_b(self.growth.design_kinetics))
        return [said, words.best_estimates(flaws, by_law, law, stress_words)]

    @property
    def _lab_life_s(self) -> float:
        """The time in the lab's climate that grows a crack as the life does."""
        return self.asked.life_s * self.growth.accelerations[0]
