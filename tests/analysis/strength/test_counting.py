import math

import numpy as np
import pytest
from scipy import optimize, stats

from analysis.strength.counting import CountBound, any_time_mean
from analysis.strength.model_free import Count


def counted(breaks, gauges=20_000):
    return Count(breaks, 20.0 * gauges, 20.0, breaks)


def test_with_no_break_the_bound_at_any_time_takes_451_km_for_300():
    assert any_time_mean(0, 0.95) == pytest.approx(
        optimize.brentq(lambda mean: math.expm1(mean) / mean - 20, 1, 9)
    )


def test_a_claim_at_its_limit_is_seldom_shown_however_often_it_is_read():
    """A year of nights, with 0.2 weak breaks expected in each."""
    means = 0.2 * np.arange(1, 366)
    counts = np.random.default_rng(0).poisson(0.2, (4000, 365)).cumsum(axis=1)
    most = np.array([any_time_mean(count, 0.95) for count in range(counts.max() + 1)])
    assert np.mean((stats.gamma.ppf(0.95, counts + 1) <= means).any(axis=1)) > 0.2
    assert np.mean((most[counts] <= means).any(axis=1)) < 0.05


def test_two_like_lengths_are_one():
    whole = CountBound((2000.0,), (counted(3),)).most_breaks()
    assert whole == pytest.approx(-100 * math.log(stats.beta.ppf(0.05, 19_997, 4)))
    assert CountBound((500.0, 1500.0), (counted(3),) * 2).most_breaks() == pytest.approx(whole)


def test_unlike_lengths_are_bounded_together():
    means, lengths_m = np.array([1.0, 6.0, 40.0]), (40_000.0, 4000.0, 600.0)
    counts = np.random.default_rng(1).poisson(np.diff(means, prepend=0), (400, 3)).cumsum(axis=1)
    ratios = np.array([CountBound(lengths_m, tuple(map(counted, each))).most_breaks() for each in counts]) / (
        means @ lengths_m / 4e5
    )
    assert np.mean(ratios < 1) <= 0.05
    assert np.median(ratios) < 3
