"""Turns tests into what is known of the fiber's flaws. Every prediction starts from this result."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from analysis import Fit, Model, NoEstimate, ProofTest, Sample
from analysis.strength.blend import Blend
from analysis.strength.ceiling import RankBound
from analysis.strength.model_average import average_models
from analysis.strength.prediction_bounds import (
    PredictionBounds,
    Scatter,
    bounds_of_any_model,
    bounds_of_one_model,
    no_flaws,
)
from analysis.strength.profile import Prediction, Region
from analysis.strength.proof_tested import damage_below_mpa, lowered_to_allow
from analysis.strength.screens import SCATTER, Screen, Truncation
from tester.errors import BadInput, CouldNotDo
from tester.messages import Input
from tester.record.files.hints import FileHints
from tester.record.result_columns import Results
from tester.study.comparison.pooled import pooling_differences
from tester.study.prediction.damage import (
    DamageFound,
    damage_in_a_saved_fit,
    find_damage,
    lowest_proof_level,
    refuse_better_than,
)
from tester.study.prediction.growth import CrackGrowth, GrowthOptions
from tester.study.prediction.scatter import NEEDS_LOTS, find_scatter
from tester.study.selection import Selection
from tester.study.strength.conditions import Conditions
from tester.study.strength.fitting import (
    Strength,
    checked,
    clustering_in_words,
    explaining_no_estimate,
    fit_named,
    observe_with_options,
)
from tester.study.strength.observations import Observations, usable_rows
from tester.study.strength.options import FitOptions
from tester.study.strength.proof import missing_proof_inputs, proof_test_of
from tester.study.strength.saved import from_json
from tester.study.strength.source import load_tests, saved_text

_NOTICEABLY = 0.8
"""A warning is given only if the slope falls below this share of the least.

Chance often lowers it a little.
"""


@dataclass(frozen=True)
class Flaws:
    """What is known of a fiber's flaws: the best estimate, its bounds, the counts, and any damage."""

    conditions: Conditions
    growth: CrackGrowth
    strength: Strength | None
    """The best estimate. None if nothing broke."""
    seen: Observations | None = None
    """The tests. None for a saved fit."""
    bounds: PredictionBounds | None = None
    """The confidence bounds. None for a saved fit, or a fit by rank regression."""
    screen: Screen | None = None
    """The proof test or truncation below which the upper bound assumes that there is no flaw."""
    damage: DamageFound | None = None
    if_undamaged: Region | None = None
    """If there is damage: the upper bound that the other breaks alone would give."""
    least_slope: float | None = None
    """The least Weibull slope that the bounds assume. None for a named model, which has its own slopes."""
    flaw_factor: float = 1.0
    """The flaws that the answer is for, over those of the fiber tested. It is above 1 for a poor lot."""
    warnings: tuple[str, ...] = ()

    @property
    def model(self) -> Model:
        """The best estimate. If nothing broke, this is the lower bound, which has no flaws."""
        if self.strength is not None:
            return self.strength.model
        assert self.seen is not None
        return no_flaws(self.seen.sample)

    @property
    def estimated(self) -> bool:
        """Whether an answer gives best estimates. A fit cannot allow for the breaks of a later screen."""
        return self.strength is not None and not (self.damage and self.damage.screen_breaks)

    @property
    def region(self) -> Region | None:
        """All the models within the confidence bounds. None without bounds."""
        return self.bounds.whole if self.bounds else None

    def worst(self, prediction: Prediction, sign: int) -> Model:
        """The model at the confidence bound, where the prediction is greatest (`sign` 1) or least (−1)."""
        regions = [self.bounds.upper, *[self.bounds.unscreened] * bool(self.damage)] if self.bounds else []
        models = [self.model, *(region.extreme(prediction, sign) for region in regions)]
        return max(models, key=lambda model: sign * prediction(model))

    def fitted(self) -> Strength:
        """The best estimate with its warnings, for a plot. It is an error if there is none."""
        if self.strength is None:
            raise CouldNotDo("Nothing broke on a steady ramp, so there is no distribution to draw.")
        return replace(self.strength, warnings=(*self.warnings, *([str(self.damage)] if self.damage else [])))


@dataclass(frozen=True)
class DataSource:
    """Where the tests are, which of them are used, and how they are fitted."""

    source: str
    selection: Selection = field(default_factory=Selection)
    hints: FileHints = field(default_factory=FileHints)
    options: FitOptions = field(default_factory=FitOptions)
    growth: GrowthOptions = field(default_factory=GrowthOptions)

    def flaws(self) -> Flaws:
        """Reads the source, and finds its flaws."""
        return self.chooser()(Selection())

    def chooser(self) -> Callable[[Selection], Flaws]:
        """Reads the source once.

        Returns a function that finds the flaws of any further choice of its tests.
        """
        if (text := saved_text(self.source)) is not None:
            saved = from_json(text, self.source)
            return lambda chosen: _of_a_saved_fit(replace(self, selection=chosen or self.selection), saved)
        results = load_tests(self.source, self.hints, self.selection)
        return lambda chosen: self._checked(flaws_of(chosen.apply(results), self.options, self.growth))

    def _checked(self, flaws: Flaws) -> Flaws:
        """Returns the flaws, but refuses an option that these tests left unused."""
        options, given = self.options, self.options.given
        named = options.model not in (None, "auto") or options.shape or options.method == "rank"
        if named and flaws.strength is None:
            raise BadInput(
                "Nothing broke on a steady ramp, so the model that you named cannot be fitted. "
                "For bounds that need no fit, name none."
            )
        if (given.proof_time_s or given.proof_unloading_s) and not flaws.conditions.proof_stress_mpa:
            raise BadInput(
                Input("proof-time" if given.proof_time_s else "proof-unloading"),
                " needs ",
                Input("proof-stress"),
                ", which some of these tests do not record.",
            )
        return flaws


def flaws_of(
    results: Results, options: FitOptions | None = None, about: GrowthOptions | None = None
) -> Flaws:
    """Judges the proof test, fits the breaks, and bounds the flaws."""
    options = options or FitOptions()
    growth = CrackGrowth.of(options.growth, about or GrowthOptions(), results.batches_present())

    # Judge the proof test.
    damage = find_damage(results, options.given, growth.constants)
    chosen, given, on_levels = lowest_proof_level(results, options.given, bool(damage))
    options = replace(options, given=given, growth=growth.constants)
    seen = observe_with_options(chosen, options, to_predict=True)
    refuse_better_than(seen.recorded, given)
    screens = _screens(seen, options)

    # Fit.
    named = not options.averages_models and seen.sample.breaks > 0
    strength, fits, slope = _fit_named(seen, options) if named else _average_models(seen, options, screens[0])
    scatter, on_lots = find_scatter(seen, strength.model if strength else None, options.cautious)

    # Bound. Where the tests show damage, flaws may lie at any stress.
    trusted = [None] if damage else [_lowered_to_allow(seen, each) for each in screens]
    sample = _with_unmeasured_breaks(seen)
    slope = RankBound(sample, seen.dispersion).slope_allowed(trusted, slope)
    bounds = _bounds(sample, fits, trusted, slope, scatter, named)

    if strength is not None:
        model = strength.model if scatter.factor == 1 else Blend((strength.model,), factor=scatter.factor)
        strength = replace(
            strength, model=model, region=bounds.whole if bounds else None, for_predictions=True
        )
    screen = strength.screen if strength and named else screens[0]
    return Flaws(
        conditions=seen.conditions,
        growth=growth,
        strength=strength,
        seen=seen,
        bounds=bounds,
        screen=None if damage else screen,
        damage=damage,
        if_undamaged=_if_undamaged(seen, screens, options, scatter) if damage else None,
        least_slope=None if named else slope,
        flaw_factor=scatter.factor,
        warnings=(
            *on_levels,
            *(strength or seen).warnings,
            *on_lots,
            *pooling_differences(seen, but=("lot", "reel") if on_lots else ()),
            *_on_the_bounds(seen, options, slope),
        ),
    )


def _screens(seen: Observations, options: FitOptions) -> Sequence[Screen | None]:
    """The proof test or truncation that removed the weakest flaws.

    The first is for the best n and B. The others cover their ranges.
    """
    if options.truncate_mpa is not None:
        return [Truncation(options.truncate_mpa)]
    if missing_proof_inputs(seen.conditions):
        return [None]
    best, *others = (proof_test_of(seen.conditions, law) for law in options.growth.laws)
    weakest_mpa = seen.conditions.weakest_break_mpa or np.inf
    if options.growth.b_mpa2_s and weakest_mpa < damage_below_mpa(best):
        explaining = [each for each in others if each.floor_mpa <= weakest_mpa]
        best = max(explaining, key=lambda each: each.floor_mpa, default=best)
    return [best, *others]


def _lowered_to_allow(seen: Observations, screen: Screen | None) -> Screen | None:
    weakest_mpa = seen.conditions.weakest_break_mpa or np.inf
    return lowered_to_allow(weakest_mpa, screen) if isinstance(screen, ProofTest) else screen


def _average_models(
    seen: Observations, options: FitOptions, screen: Screen | None
) -> tuple[Strength | None, Sequence[Fit], float]:
    """Averages the models that fit. Returns the average, those fits, and the least slope that they allow."""
    sample = seen.sample
    if not sample.breaks:
        return None, (), options.least_slope
    if isinstance(screen, ProofTest) and sample.broken.stress_mpa[-1] < damage_below_mpa(screen):
        screen = None
    with explaining_no_estimate(seen, options):
        average = average_models(sample, screen, options.least_slope, options.reference_length_m)
    strength = checked(average.choice.fit, seen, average.choice)
    warnings = (*strength.warnings, *average.warnings)
    return (
        replace(strength, model=average.model, averaged=True, warnings=warnings),
        average.fits,
        average.least_slope,
    )


def _fit_named(seen: Observations, options: FitOptions) -> tuple[Strength, Sequence[Fit], float]:
    """Fits the one model that the user named. Returns the same as `_average_models`.

    A proof-tested model is fitted again at each end of the ranges of n and B that the weakest break allows.
    """
    with explaining_no_estimate(seen, options):
        fit = fit_named(seen, options)
    strength, fits = checked(fit, seen), [fit]
    if strength.screened and isinstance(strength.screen, ProofTest):
        weakest_mpa = np.inf if strength.screened.damage else seen.sample.broken.stress_mpa[0]
        laws = options.growth.laws[1:]
        laws = [law for law in laws if damage_below_mpa(proof_test_of(seen.conditions, law)) <= weakest_mpa]
        for n in sorted({law.n for law in laws}):
            b_values = [law.b_mpa2_s for law in laws if law.n == n]
            for b_mpa2_s in sorted({min(b_values), max(b_values)}):
                with contextlib.suppress(NoEstimate):
                    at_the_end = replace(options.growth, n=n, b_mpa2_s=b_mpa2_s)
                    fits.append(fit_named(seen, replace(options, growth=at_the_end)))
    return replace(strength, warnings=(*strength.warnings, *fit.warnings)), fits, options.least_slope


def _with_unmeasured_breaks(seen: Observations) -> Sample:
    """The sample for the upper bound. A break of unknown stress counts as at the last stress it withstood."""
    if not seen.unmeasured_breaks:
        return seen.sample
    unmeasured = seen.results.unmeasured_break[usable_rows(seen.results)]
    return seen.sample.with_breaks(seen.sample.broke | unmeasured)


def _bounds(
    sample: Sample,
    fits: Sequence[Fit],
    screens: Sequence[Screen | None],
    slope: float,
    scatter: Scatter,
    named: bool,
) -> PredictionBounds | None:
    if not named:
        return bounds_of_any_model(sample, fits, tuple(screens), slope, scatter)
    return bounds_of_one_model(sample, fits, slope, scatter) if fits[0].region else None


def _if_undamaged(
    seen: Observations, screens: Sequence[Screen | None], options: FitOptions, scatter: Scatter
) -> Region | None:
    """The upper bound without the breaks that show damage. None without a proof test."""
    if not isinstance(screens[0], ProofTest):
        return None
    sample = seen.sample
    sound = sample.with_breaks(sample.broke & (sample.stress_mpa >= (1 - SCATTER) * screens[0].stress_mpa))
    return bounds_of_any_model(sound, (), tuple(screens), options.least_slope, scatter).upper


def _on_the_bounds(seen: Observations, options: FitOptions, slope: float) -> list[str]:
    """Warnings on what the bounds had to allow for."""
    said = [] if seen.dispersion is None else [f"{clustering_in_words(seen)} The bounds allow for that."]
    if options.averages_models and slope < _NOTICEABLY * options.least_slope:
        said.append(
            f"The weakest breaks suggest a Weibull slope below {options.least_slope:g}, so the bounds "
            f"assume {slope:.2g}."
        )
    return said


def _of_a_saved_fit(tests: DataSource, saved: Strength) -> Flaws:
    """The flaws of a saved fit, which has no bounds. An option that would change the fit is refused."""
    options, source = tests.options, tests.source
    tests.hints.refuse_for(source, "a saved fit")
    refuse_better_than(saved.conditions, options.given)
    if options.cautious:
        raise CouldNotDo(NEEDS_LOTS)
    conditions, screen = options.given.over(saved.conditions), saved.screen
    refitted = isinstance(screen, ProofTest) and conditions != saved.conditions
    changed = [*options.inputs_of_a_fit(saved.model.kind), *(options.given.inputs() if refitted else ())]
    if changed or tests.selection:
        what = (Input(changed[0]), " cannot apply") if changed else ("Tests cannot be chosen",)
        raise BadInput(*what, f", because {source} is already fitted. Give the store or the file of results.")
    growth, warnings = CrackGrowth.of(options.growth, tests.growth), list(saved.warnings)
    known = growth.constants
    if isinstance(screen, ProofTest) and (
        known.n not in (None, screen.law.n) or known.b_mpa2_s not in (None, screen.law.b_mpa2_s)
    ):
        warnings.append(
            f"The saved fit is for n = {screen.law.n:g} and B = {screen.law.b_mpa2_s / 1e3:g} GPa²·ms, which "
            "this answer does not assume. Give those values, or fit again."
        )
    damage = damage_in_a_saved_fit(
        replace(
            conditions, proof_stress_mpa=saved.conditions.proof_stress_mpa or conditions.proof_stress_mpa
        ),
        screen.floor_mpa if screen and known.b_mpa2_s else None,
    )
    strength = replace(saved, conditions=conditions)
    return Flaws(
        conditions,
        growth,
        strength,
        screen=None if damage else screen,
        damage=damage,
        warnings=tuple(warnings),
    )
