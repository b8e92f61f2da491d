"""Strength under a load of about one second: a failure probability, or the stress for one."""

import math
from dataclasses import dataclass
from functools import cache, partial

from analysis import Bend, Loading, NoEstimate, Tension, TwoPointBend
from analysis.arrays import Bounds, require_positive
from analysis.lifetime.risk import probability_of
from analysis.strength import bending
from analysis.strength.bending import COATING_DIAMETER_UM
from analysis.strength.profile import Prediction
from tester.errors import BadInput
from tester.messages import Input, Message, Remedy, inputs
from tester.study import wording
from tester.study.blocks import TextTable
from tester.study.prediction import words
from tester.study.prediction.answer import LEAST_STRESS_MPA, Answer, Headline, Width, check_probability
from tester.study.prediction.by_count import count_bound, strength_shown_mpa
from tester.study.prediction.details import Details
from tester.study.prediction.flaws import Flaws
from tester.study.prediction.in_service import Glass
from tester.study.prediction.words import stress_words
from tester.study.result import drawn_later

_LOOP_IN_TIP_RADII = 5.2441
"""The length of fiber that is bent between two plates: ∫ dφ / √(sin φ) from 0 to π."""
_ONLY_A_SECOND = Message(
    "This is for a load of a second or so. Held for longer, the same load breaks more fiber: ",
    Remedy("find what is safe in service", "life"),
    ".",
)


@dataclass(frozen=True)
class ShortTermQuestion:
    """How likely is a brief load to break this fiber? Or which load breaks it with a given probability?"""

    length_m: float | None = None
    """None for a two-point bend, whose length follows from its gap."""
    stress_mpa: float | None = None
    probability: float | None = None
    bend_radius_mm: float | None = None
    gap_mm: float | None = None
    mean: bool = False
    bend: bool = False
    two_point: bool = False
    tension_mpa: float | None = None
    diameter_um: float | None = None
    coating_diameter_um: float | None = None

    def __post_init__(self) -> None:
        asked = (self.stress_mpa, self.probability, self.bend_radius_mm, self.gap_mm, self.mean or None)
        if sum(each is not None for each in asked) != 1:
            choices = inputs("stress", "probability", "bend-radius", "gap", "mean")
            raise BadInput(
                "Give one of ", choices, ". For tension on top of a bend, use ", Input("tension"), "."
            )
        require_positive(
            **{
                name: value
                for name, value in vars(self).items()
                if name.endswith(("_m", "_mm", "_um", "stress_mpa")) and value is not None
            }
        )
        check_probability(self.probability)
        if self.kind == "two-point bend" and (self.bend or self.length_m is not None):
            raise BadInput(
                "The length and shape of a two-point bend follow from its gap. Leave out ",
                inputs("length", "bend"),
                ".",
            )
        if self.kind != "two-point bend" and self.length_m is None:
            raise BadInput("Give the length under stress, as in ", Input("length", "1m"), ".")
        if self.tension_mpa is not None and self.kind != "bend":
            raise BadInput(Input("tension"), " goes with ", inputs("bend", "bend-radius", last="or"), ".")
        if self.coating_diameter_um is not None and self.kind != "two-point bend":
            raise BadInput(
                Input("coating-diameter"), " goes with ", inputs("gap", "two-point", last="or"), "."
            )

    @property
    def kind(self) -> str:
        if self.two_point or self.gap_mm is not None:
            return "two-point bend"
        return "bend" if self.bend or self.bend_radius_mm is not None else "tension"

    def answer(self, flaws: Flaws) -> Answer:
        """Finds the best estimate and the two bounds, of the probability or of the stress."""
        load = BriefLoad(self, flaws, Glass.of(flaws, self.diameter_um))
        given_mpa = load.given_mpa()
        sign, figure = (-1, load.stress_of()) if given_mpa is None else (1, load.breaks_at(given_mpa))
        best, worst = figure(flaws.model), figure(flaws.worst(figure, sign))
        ends = (best, *flaws.region.bounds(figure)) if flaws.region else ()
        bounds = (min(ends), max(ends)) if ends else None
        width = None
        if flaws.bounds and flaws.strength:
            width = Width.of(
                best,
                {of: figure(each.extreme(figure, sign)) for of, each in flaws.bounds.steps.items()},
                sign,
            )

        if given_mpa is None:
            stress_mpa = best if flaws.estimated else worst
            headline = Headline.of(flaws, "stress_mpa", worst, load.stress_by_count())
            at_mpa = headline.value or (
                figure(flaws.if_undamaged.extreme(figure, -1)) if flaws.if_undamaged else 0.0
            )
            most = load.probability_by_count(at_mpa) if at_mpa else None
            opening = words.stress_opening(flaws, headline, at_mpa, most)
            said = load.on_a_stress(headline, best)
        else:
            stress_mpa, bounds = given_mpa, bounds and (probability_of(bounds[0]), probability_of(bounds[1]))
            headline = Headline.of(
                flaws, "probability", probability_of(worst), load.probability_by_count(given_mpa)
            )
            opening = words.probability_opening(flaws, headline)
            said = "The figures are upper 95 % confidence bounds. " * headline.bounded + _best(
                flaws, wording.probability_text(probability_of(best))
            )

        details, peak_mpa = Details(), load.loading.peak_mpa(stress_mpa)
        load.add_figures(details, stress_mpa, bounds, of_the_stress=given_mpa is None)
        details.add(**words.add_assumptions(details, flaws, width, [peak_mpa]))
        if given_mpa is None and flaws.damage:
            estimate = load.loading.probability(flaws.model, at_mpa)
            said = words.risk_that_remains(details, flaws, headline, at_mpa, estimate, most) or said
        needs_mpa = load.loading.peak_mpa(given_mpa or worst)
        notes = [
            _ONLY_A_SECOND,
            str(flaws.damage or ""),
            said,
            *words.data_and_assumptions(flaws, headline),
            words.advice(flaws, width, needs_mpa),
        ]
        return Answer.of(
            load.title(),
            headline,
            opening,
            notes,
            details,
            drawn_later("short_term:short_term_plot", load, headline),
        )


@dataclass(frozen=True)
class BriefLoad:
    """The load that a `ShortTermQuestion` asks about, with the flaws and the glass that it acts on."""

    asked: ShortTermQuestion
    flaws: Flaws
    glass: Glass

    @property
    def loading(self) -> Loading:
        asked, diameter_um = self.asked, self.glass.diameter_um
        glass = {"glass_diameter_um": diameter_um, "tested_diameter_um": diameter_um / self.glass.surface}
        if asked.length_m is None:
            return TwoPointBend(**glass)
        return (
            Bend(asked.length_m, asked.tension_mpa or 0.0, **glass)
            if asked.kind == "bend"
            else Tension(asked.length_m, **glass)
        )

    def given_mpa(self) -> float | None:
        """The stress, or the bend's peak stress. None where the stress is what is asked for."""
        if self.asked.bend_radius_mm is not None:
            return bending.bend_stress(self.asked.bend_radius_mm, self.glass.diameter_um)
        if self.asked.gap_mm is not None:
            return bending.two_point_stress(self.asked.gap_mm, *self._diameters_um)
        return self.asked.stress_mpa

    def breaks_at(self, stress_mpa: float) -> Prediction:
        """Returns a function from a model to its expected breaks at this stress."""
        return cache(partial(self.loading.expected_flaws, stress_mpa=stress_mpa))

    def stress_of(self) -> Prediction:
        """Returns a function from a model to its mean strength, or its stress at the probability."""
        if (probability := self.asked.probability) is None:
            return cache(self.loading.mean_strength)
        stress_of = cache(partial(self.loading.stress_at, probability=probability))
        if self.asked.tension_mpa and not stress_of(self.flaws.model):
            raise NoEstimate(
                f"No bend gives a probability of {probability:g}: the tension alone already gives more."
            )
        return stress_of

    def probability_by_count(self, stress_mpa: float) -> float | None:
        """The upper bound by count. All of the fiber is taken to be at the peak stress."""
        seen, peak_mpa = self.flaws.seen, self.loading.peak_mpa(stress_mpa)
        return count_bound(seen, [(self._counted_m(peak_mpa), peak_mpa)]).probability() if seen else None

    def stress_by_count(self) -> float | None:
        """The highest stress at which the counts alone show the accepted probability."""
        seen, probability = self.flaws.seen, self.asked.probability
        if seen is None or probability is None:
            return None
        return strength_shown_mpa(seen, self._counted_m, probability) - (self.asked.tension_mpa or 0.0)

    def title(self) -> str:
        asked, what = self.asked, f"a two-point bend of {self.glass}"
        if asked.length_m:
            what = (
                f"{wording.length_text(asked.length_m)} of {self.glass} in "
                f"{'a bend' if asked.kind == 'bend' else 'tension'}"
            )
        if asked.tension_mpa:
            what += f" with {stress_words(asked.tension_mpa)} of tension"
        if (given_mpa := self.given_mpa()) is not None:
            return f"Failure probability of {what}, at {wording.stress_text(given_mpa)} for about one second"
        if asked.probability is None:
            return f"Mean one-second strength of {what}"
        return f"One-second strength of {what}, failure probability {wording.probability(asked.probability)}"

    def on_a_stress(self, headline: Headline, best_mpa: float) -> str:
        """The sentence that explains the headline, if that is a stress."""
        said = (
            f"{stress_words(headline.value)} is the lower 95 % confidence bound. "
            if headline.value and headline.bounded
            else ""
        )
        if not (headline.value or self.flaws.damage):
            said = f"The lower 95 % confidence bound is under {LEAST_STRESS_MPA:g} MPa. "
        return said + _best(self.flaws, stress_words(best_mpa))

    def add_figures(
        self, details: Details, stress_mpa: float, bounds: Bounds | None, of_the_stress: bool
    ) -> None:
        """Adds the best estimates.

        `bounds` are on the stress if `of_the_stress`, and else on the probability.
        """
        asked, flaws, loading, model = self.asked, self.flaws, self.loading, self.flaws.model
        proof_mpa, estimated = flaws.conditions.proof_stress_mpa, flaws.estimated
        usable = 0 < stress_mpa < math.inf
        probability = asked.probability or (loading.probability(model, stress_mpa) if estimated else None)
        equivalent_m = loading.equivalent_length_m(model, stress_mpa) if usable else math.nan
        radius_mm = (
            bending.bend_radius_mm(stress_mpa, self.glass.diameter_um) if asked.kind == "bend" else None
        )
        gap_mm = bending.two_point_gap_mm(stress_mpa, *self._diameters_um) if asked.length_m is None else None
        shown_mpa = stress_mpa if estimated or not of_the_stress else None
        rows = {
            "failure probability": probability is not None
            and wording.probability_text(probability, 4)
            + ("" if of_the_stress else wording.probability_interval(bounds)),
            "stress" if asked.kind == "tension" else "peak bend stress": shown_mpa
            and wording.stress_and_kpsi(shown_mpa, bounds if of_the_stress else None),
            "bend radius": radius_mm and f"{wording.figure(radius_mm)} mm",
            "gap": gap_mm and f"{wording.figure(gap_mm)} mm",
            "equivalent tensile length": asked.kind != "tension"
            and equivalent_m > 0
            and wording.length_text(equivalent_m),
        }
        details.add(
            f"Best estimates{', with 95 % bounds in brackets' if bounds else ''}",
            TextTable(
                [[name, value] for name, value in rows.items() if isinstance(value, str)], numbers=False
            ),
            probability=probability,
            probability_by_count=self.probability_by_count(stress_mpa) if usable else None,
            stress_mpa=shown_mpa,
            probability_bounds=None if of_the_stress else bounds,
            stress_bounds_mpa=bounds if of_the_stress else None,
            below_proof_stress=None if proof_mpa is None else loading.peak_mpa(stress_mpa) < proof_mpa,
            equivalent_tensile_length_m=equivalent_m,
            loading=asked.kind,
            length_m=asked.length_m,
            tension_mpa=asked.tension_mpa,
            bend_radius_mm=radius_mm,
            gap_mm=gap_mm,
            method=flaws.strength and flaws.strength.fit and flaws.strength.fit.method,
        )

    def _counted_m(self, peak_mpa: float) -> float:
        loop_m = _LOOP_IN_TIP_RADII * bending.bend_radius_mm(peak_mpa, self.glass.diameter_um) / 1000
        return self.glass.counted_m(self.asked.length_m or loop_m, self.flaws)

    @property
    def _diameters_um(self) -> tuple[float, float]:
        return self.glass.diameter_um, self.asked.coating_diameter_um or COATING_DIAMETER_UM


def _best(flaws: Flaws, estimate: str) -> str:
    if not flaws.estimated:
        return words.no_estimate(flaws)
    return f"Best estimate: {estimate}." if flaws.bounds or flaws.damage else ""
