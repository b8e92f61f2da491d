"""The chance that one pulse breaks its length."""

import math
from collections.abc import Callable

import numpy as np

from analysis import Model
from tester.record.entries import Outcome
from tester.record.result_columns import Results
from tester.settings.recipe import Recipe
from tester.study.strength import Strength
from tester.study.strength.observations import gauges_of, usable_rows
from tester.study.strength.peaks import peak_of_each_batch

BreakChance = Callable[[float], float]
"""A function from a peak in MPa to the chance that one pulse breaks its length."""

_PRIOR_BREAKS, _PRIOR_M = 0.5, 2000.0
"""A prior of half a break in 2 km, as in the 1991 campaign. It keeps the first estimates stable."""
_SAME_PEAK = 0.99


def ramp_equivalent_mpa(peak_mpa: float, recipe: Recipe, n: float) -> float:
    """The stress at which a steady ramp breaks the same flaws as this pulse, in MPa.

    It is peak·(2 + (n + 1)·hold·rate/peak)^(1/(n + 1)), since flaws also grow in the hold and on the way
    down.
    """
    ramps = 2 + (n + 1) * recipe.hold_s * recipe.rate_mpa_s / peak_mpa
    return float(peak_mpa * ramps ** (1 / (n + 1)))


def best_known(strength: Strength | None, results: Results, recipe: Recipe, n: float) -> BreakChance:
    """The break chance from the model, or from the counts near the highest peak tested.

    Late breaks at that peak lie beyond the stresses that were fitted. A model can be wrong there by a factor
    of a hundred, so the counted breaks are used.
    """
    counted = by_count(results, recipe, n)
    if strength is None:
        return counted
    fitted, fitted_to_mpa = by_model(strength.model, recipe, n), strength.conditions.highest_stress_mpa or 0.0
    tested_to_mpa = peak_of_each_batch(results).max(initial=0.0) / _SAME_PEAK

    def chance(peak_mpa: float) -> float:
        is_beyond_the_fit = ramp_equivalent_mpa(peak_mpa, recipe, n) > fitted_to_mpa
        return (counted if is_beyond_the_fit and peak_mpa <= tested_to_mpa else fitted)(peak_mpa)

    return chance


def by_model(model: Model, recipe: Recipe, n: float) -> BreakChance:
    """The break chance that a strength model predicts."""

    def chance(peak_mpa: float) -> float:
        flaws_per_m = float(model.flaws_per_m(np.array([ramp_equivalent_mpa(peak_mpa, recipe, n)]))[0])
        return -math.expm1(-recipe.gauge_m * flaws_per_m)

    return chance


def by_count(results: Results, recipe: Recipe, n: float) -> BreakChance:
    """The break chance from the breaks that were counted."""

    def chance(peak_mpa: float) -> float:
        breaks, tested_m = breaks_seen(results, recipe, n, peak_mpa)
        return min(recipe.gauge_m * breaks / tested_m, 1.0)

    return chance


def breaks_seen(results: Results, recipe: Recipe, n: float, peak_mpa: float) -> tuple[float, float]:
    """The breaks that this peak would have caused, and the metres in which they came. Both include the prior.

    It uses the tests that were set to this peak or higher. If there are none, it uses those at the highest
    peak.
    """
    peaks_mpa = peak_of_each_batch(results)
    high_enough = peaks_mpa >= _SAME_PEAK * min(peak_mpa, peaks_mpa.max(initial=0.0))
    tested = usable_rows(results) & high_enough[results.batch]
    weak = results.having(Outcome.BREAK) & (results.stress_mpa <= ramp_equivalent_mpa(peak_mpa, recipe, n))
    tested_m = results.tested_m(gauges_of(results)[0]).sum(where=tested)
    return float(results.count.sum(where=tested & weak)) + _PRIOR_BREAKS, float(tested_m) + _PRIOR_M
