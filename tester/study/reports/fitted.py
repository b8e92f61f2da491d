"""What some tests say of their fiber's flaws, by a report's settings; or why they say nothing."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from analysis import NoBreaks, NoEstimate
from tester.errors import BadInput, CouldNotDo
from tester.record.entries import Outcome
from tester.record.result_columns import Results
from tester.settings.fatigue import ANY_B_MPA2_S
from tester.settings.nightly import NightlySettings
from tester.study.prediction.damage import find_damage
from tester.study.prediction.flaws import Flaws, flaws_of
from tester.study.prediction.growth import CrackGrowth, GrowthOptions
from tester.study.prediction.saved_fatigue import SavedFatigue, read_fatigue
from tester.study.reports.alarm import Alarm
from tester.study.reports.groups import Group
from tester.study.strength import Strength
from tester.study.strength.observations import ramp_rates
from tester.study.strength.options import FitOptions, GivenConditions, GrowthConstants, ModelName
from tester.study.wording import figure, length_text, range_text


@dataclass(frozen=True)
class Fitted:
    """The flaws of some tests as a report uses them, or the reason why there is no fit."""

    flaws: Flaws | None
    why_none: str = ""
    """Why there is no distribution of strength."""
    origin_of_n: str = ""
    """Whether n was measured, and on what."""

    @property
    def strength(self) -> Strength | None:
        return self.flaws.strength if self.flaws else None

    @property
    def warnings(self) -> list[str]:
        return list(self.flaws.warnings) if self.flaws else []


def constants_of(settings: NightlySettings) -> GrowthConstants:
    """n and B, as the flags of a command would give them."""
    if settings.fatigue:
        return GrowthConstants()
    if settings.b_range_mpa2_s == ANY_B_MPA2_S:
        return GrowthConstants(settings.n, n_range=settings.n_range)
    return GrowthConstants(settings.n, settings.b_mpa2_s, settings.n_range, settings.b_range_mpa2_s)


def _growth_options(settings: NightlySettings) -> GrowthOptions:
    return GrowthOptions(read_fatigue(settings.fatigue) if settings.fatigue else None, law=settings.law)


def _origin_of_n(settings: NightlySettings, fatigue: SavedFatigue | None) -> str:
    if fatigue is None or fatigue.kind == "break-rate":
        n = range_text(settings.n_range) if settings.n_range else figure(fatigue.n if fatigue else settings.n)
        return f"The fatigue exponent n is taken to be {n}. It was not measured for this report."
    bounds = f" (95 % bounds {range_text(fatigue.n_bounds)})" if fatigue.n_bounds else ""
    return f"The fatigue exponent n is {fatigue.n:.3g}{bounds}. It was measured {fatigue.measured_on()}."


def fit_for_report(results: Results, settings: NightlySettings) -> Fitted:
    """Fits the tests with the report's model. If that fails, it uses the average of the models."""
    rate_mpa_s = (
        settings.test_rate_mpa_s if settings.test_rate_mpa_s and not np.any(ramp_rates(results) > 0) else None
    )
    given, why_none = GivenConditions(test_rate_mpa_s=rate_mpa_s), ""
    growth = _growth_options(settings)
    basis = _origin_of_n(settings, growth.fatigue)
    models: list[ModelName] = [settings.model, "auto"]
    for model in dict.fromkeys(models):
        options = FitOptions(
            model, least_slope=settings.least_slope, given=given, growth=constants_of(settings)
        )
        try:
            flaws = flaws_of(results, options, growth)
        except (NoEstimate, BadInput, CouldNotDo) as error:
            why_none = str(error)
        else:
            if why_none:
                flaws = replace(
                    flaws, warnings=(f"{why_none} An average of the models is used instead.", *flaws.warnings)
                )
            return Fitted(flaws, "" if flaws.strength else _nothing_broke(flaws), basis)
    return Fitted(None, why_none, basis)


def _nothing_broke(flaws: Flaws) -> str:
    seen = flaws.seen
    assert seen is not None
    bound = NoBreaks(seen.sample, seen.sample.reference_length_m())
    lead = "Nothing broke on the steady ramp" if seen.breaks else "Nothing has broken"
    return (
        f"{lead} in {seen.tests:,} tests, so there is no distribution to fit. At 95 % confidence, "
        f"{length_text(bound.reference_length_m)} fails at {figure(bound.stress_mpa)} MPa with a "
        f"probability of at most {figure(bound.probability_at_most, 3)}."
    )


def damage_alarms(groups: Iterable[Group], settings: NightlySettings) -> Iterator[Alarm]:
    """An alarm for each kind of fiber with a new break below its proof stress."""
    for group in groups:
        broke = np.flatnonzero(group.results.having(Outcome.BREAK))
        new = group.results.select(broke[broke >= group.first_new])
        constants = CrackGrowth.of(constants_of(settings), _growth_options(settings)).constants
        damage = find_damage(new, GivenConditions(), constants)
        if damage and damage.breaks:
            yield Alarm(
                "damage", group.kind.name, f"{damage} No prediction for this fiber trusts the proof test."
            )
