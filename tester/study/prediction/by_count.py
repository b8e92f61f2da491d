"""The bound by count for a set of tests, with their unmeasured breaks and the fiber lost in rethreading."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache

from analysis.strength.counting import CountBound
from analysis.strength.model_free import Count, count_flaws
from analysis.strength.planning import Plan, plan_testing
from tester.record.result_columns import LaterScreen
from tester.settings.fatigue import TYPICAL_N
from tester.study.strength.observations import DEFAULT_GAUGE_M, Observations

_HALVINGS = 40
"""The steps of bisection. They find a stress to one part in 10¹² of the highest tested."""


def count_below(seen: Observations, stress_mpa: float, lost_m: float = 0.0) -> Count:
    """Counts the breaks at or below the stress, in the tests and in later screens.

    A screen adds its length and all of its breaks, for the strengths that it reached. It may raise the bound,
    but never lower it, if its stress is lower or if it also represents other fiber. After each weak break
    in a test, `lost_m` of fiber is counted as equally weak.
    """
    if not seen.screens_with_other_fiber:
        return _count_in_tests(seen, stress_mpa, lost_m)
    counts = []
    for screens in (seen.screens, seen.screens_with_other_fiber):
        levels_mpa = [_level_mpa(each, seen.conditions.test_rate_mpa_s) for each in screens]
        for at_mpa in (stress_mpa, *{mpa for mpa in levels_mpa if mpa < stress_mpa}):
            reached = [each for each, mpa in zip(screens, levels_mpa, strict=True) if mpa >= at_mpa]
            count, breaks = _count_in_tests(seen, at_mpa, lost_m), sum(each.breaks for each in reached)
            tested_m = count.tested_m + sum(each.length_m for each in reached)
            counts.append(
                replace(count, flaws=count.flaws + breaks, weighed=count.weighed + breaks, tested_m=tested_m)
            )
    return max(counts, key=Count.most_per_m)


def count_bound(seen: Observations, pieces: Iterable[tuple[float, float]]) -> CountBound:
    """The bound by count for pieces of fiber in service. It allows for the fiber lost in rethreading.

    Each piece is its length in metres, and the strength in MPa that it needs.
    """
    loaded = [(length_m, strength_mpa) for length_m, strength_mpa in pieces if length_m and strength_mpa]
    count = cache(lambda mpa: count_below(seen, mpa, seen.rethreading_loss_m))
    return CountBound(tuple(length_m for length_m, _ in loaded), tuple(count(mpa) for _, mpa in loaded))


def _count_in_tests(seen: Observations, stress_mpa: float, lost_m: float) -> Count:
    """The count of the tests alone. A break at an unknown stress may be one of the weak breaks."""
    count, unmeasured = count_flaws(seen.sample, stress_mpa), seen.unmeasured_breaks
    weighed = count.weighed + unmeasured
    all_lost_m = weighed * lost_m if count.tested_m else 0.0
    return replace(
        count,
        flaws=count.flaws + unmeasured,
        weighed=weighed + all_lost_m / count.gauge_m,
        tested_m=count.tested_m and count.tested_m + unmeasured * count.gauge_m + all_lost_m,
        dispersion=seen.dispersion_of(count.flaws + unmeasured),
    )


def _level_mpa(screen: LaterScreen, rate_mpa_s: float | None) -> float:
    """The strength that a later screen proves. A screen that is briefer than a test's ramp proves less."""
    n = TYPICAL_N
    ramps = (n + 1) * screen.time_s * rate_mpa_s / screen.stress_mpa if screen.time_s and rate_mpa_s else 1.0
    return float(screen.stress_mpa * min(ramps, 1.0) ** (1 / (n + 1)))


def strength_shown_mpa(seen: Observations, length_m: Callable[[float], float], probability: float) -> float:
    """The highest strength that the counts show with this probability, or zero if they show none.

    `length_m` gives the length in service for a strength.
    """

    def is_shown(strength_mpa: float) -> bool:
        return count_bound(seen, [(length_m(strength_mpa), strength_mpa)]).probability() <= probability

    high_mpa = math.nextafter(seen.sample.highest_stress_mpa, math.inf)
    low_mpa = high_mpa / 1e3
    if not is_shown(low_mpa):
        return 0.0
    for _ in range(_HALVINGS):
        middle_mpa = (low_mpa + high_mpa) / 2
        low_mpa, high_mpa = (middle_mpa, high_mpa) if is_shown(middle_mpa) else (low_mpa, middle_mpa)
    # Stay just below the break that ends the range, so that rounding cannot move the answer past it.
    return low_mpa * (1 - 1e-9)


def untested(length_m: float, gauge_m: float | None, breaks: int) -> CountBound:
    """The bound for a length before any test is made, if this many breaks will come."""
    return CountBound((length_m,), (Count(breaks, 0.0, gauge_m or DEFAULT_GAUGE_M, breaks),))


def plan_by_count(count: Count, length_m: float, probability: float, confidence: float) -> Plan:
    """The length to test if flaws are independent. Clustering multiplies it by the count's dispersion."""
    size = count.dispersion
    plan = plan_testing(
        length_m, probability, confidence, breaks=count.weighed / size, tested_m=count.tested_m / size
    )
    return Plan(size * plan.total_m, size * plan.remaining_m, size * plan.likely_remaining_m)
