import math

import numpy as np
import pytest
from scipy import stats

from analysis import InvalidInput, Sample, compare_groups
from benchmarks.comparisons import Campaign

# The remission times of Freireich et al. (1963), on which textbooks show the log-rank test.
WEEKS = [6, 6, 6, 6, 7, 9, 10, 10, 11, 13, 16, 17, 19, 20, 22, 23, 25, 32, 32, 34, 35]
WEEKS += [1, 1, 2, 2, 3, 4, 4, 5, 5, 8, 8, 8, 8, 11, 11, 12, 12, 15, 17, 22, 23]
ENDED = [1, 1, 1, 0, 1, 0, 1, 0, 0, 1, 1, 0, 0, 0, 1, 1, 0, 0, 0, 0, 0] + [1] * 21


def counted(*breaks, tests=2000):
    """One lot for each count, with every break at one stress."""
    rows = [
        (stress, n, lot)
        for lot, each in enumerate(breaks)
        for stress, n in ((900, each), (2450, tests - each))
        if n
    ]
    stress, count, lot = map(np.array, zip(*rows, strict=True))
    return Sample(stress, stress < 2450, count=count), lot


def test_it_agrees_with_lifelines_on_tied_and_censored_data():
    # From lifelines: multivariate_logrank_test, and CoxPHFitter with Efron's ties.
    found = compare_groups(Sample(WEEKS, ENDED), [0] * 21 + [1] * 21)
    assert found.p_value == pytest.approx(4.168809109334511e-05)
    ratio, bounds = found.flaw_ratio(1)
    assert ratio == pytest.approx(4.81687, rel=0.01)
    assert bounds == pytest.approx((2.1465, 10.809), rel=0.06)  # Theirs are Wald's.
    assert found.flaw_ratio(0, 1)[0] == pytest.approx(1 / ratio)
    assert compare_groups(Sample(WEEKS, ENDED), np.arange(42) % 3).p_value == pytest.approx(0.69894005784274)


def test_it_agrees_with_scipy_where_nearly_all_pass_at_mixed_peaks():
    for seed in range(5):
        campaign = Campaign(1.3, 0.0, (1, 1), (200.0,), (2450.0, 1800.0))
        sample, group, _ = campaign.draw(np.random.default_rng(seed))
        stress, broke, side = (
            np.repeat(each, sample.count.astype(int)) for each in (sample.stress_mpa, sample.broke, group)
        )
        data = (stats.CensoredData.right_censored(stress[side == n], ~broke[side == n]) for n in (0, 1))
        assert compare_groups(sample, group).p_value == pytest.approx(stats.logrank(*data).pvalue)


def test_a_longer_gauge_is_not_weaker_fiber():
    tests = Sample([900, 2450, 900, 2450], [1, 0, 1, 0], [20, 20, 2, 2], count=[100, 9900, 10, 9990])
    found = compare_groups(tests, [0, 0, 1, 1])
    assert (found.flaw_ratio(1)[0], found.p_value) == pytest.approx((1, 1), abs=0.01)


def test_few_breaks_take_the_exact_test():
    found = compare_groups(*counted(0, 4))
    assert found.p_value == pytest.approx(stats.binomtest(0, 4).pvalue)
    least = stats.binomtest(4, 4).proportion_ci().low
    assert found.flaw_ratio(1) == (math.inf, (pytest.approx(least / (1 - least), rel=0.01), math.inf))


def test_no_break_shows_nothing():
    found = compare_groups(*counted(0, 0))
    assert (found.p_value, found.flaw_ratio(1)[1], found.scatter) == (1, (0, math.inf), None)


def test_much_scatter_makes_it_a_t_test_on_the_lots():
    first, second = [900, 1000, 1100, 950], [1000, 1150, 1250, 1100]
    sample, lot = counted(*first, *second, tests=1_000_000)
    found = compare_groups(sample, lot // 4, lot)
    assert found.log_rank_p_value < 1e-8
    assert found.p_value == pytest.approx(stats.ttest_ind(np.log(first), np.log(second)).pvalue, rel=0.05)


@pytest.mark.parametrize("worst", [50, 200, 1500])
@pytest.mark.parametrize("others", [5, 2])
def test_one_bad_lot_convicts_no_process(worst, others):
    good = [10, 12, 9, 11, 8, 10] * 3
    sample, lot = counted(*good, *good[:others], worst)
    found = compare_groups(sample, lot >= len(good), lot)
    assert (found.differ, found.outlier) == (False, lot.max())
    assert found.flaw_ratio(1)[1][0] < 1


def test_a_group_with_no_break_in_any_lot_is_stronger():
    sample, lot = counted(0, 0, 0, 0, 9, 12, 7, 10)
    found = compare_groups(sample, lot // 4, lot)
    assert found.differ
    assert found.flaw_ratio(1)[1][0] > 3


def test_the_testing_that_it_asks_for_finds_the_ratio_four_times_in_five():
    sample, lot = counted(20, 20)
    times = compare_groups(sample, lot).testing_to_show(1.5, 1)
    # Schoenfeld (1983): the events that two equal groups need.
    assert 40 * times == pytest.approx(4 * (1.959964 + 0.841621) ** 2 / math.log(1.5) ** 2, rel=1e-3)


def test_labels_must_fit_the_sample():
    for labels in ([0, 1], [0.5, 1, 1, 0], [0, -1, 0, 1]):
        with pytest.raises(InvalidInput):
            compare_groups(counted(3, 4)[0], labels)


@pytest.mark.slow
def test_six_lots_a_side_keep_the_stated_rates():
    seeds = 600

    def not_below(share, wanted):
        return stats.binomtest(round(share * seeds), seeds, wanted, alternative="less").pvalue > 0.01

    (false, _), (found, covered) = Campaign().rates(seeds), Campaign(2.0).rates(seeds)
    assert not_below(1 - false, 0.95)
    assert not_below(found, 0.8)
    assert not_below(covered, 0.95)


@pytest.mark.slow
@pytest.mark.parametrize("groups", [8, 60])
def test_many_groups_raise_no_more_false_differences(groups):
    false = 0
    for seed in range(200):
        sample, _, lot = Campaign(scatter=0.0, lots=(groups, 0), lot_km=(10.0,)).draw(
            np.random.default_rng(seed)
        )
        false += compare_groups(sample, lot).differ
    assert stats.binomtest(false, 200, 0.05, alternative="greater").pvalue > 0.01


def test_one_specimen_from_each_lot_needs_only_the_log_rank_test():
    found = compare_groups(*Campaign(2.5, 0.25, (30, 30), specimens=1).draw(np.random.default_rng(0)))
    assert (found.p_value, found.scatter) == (found.log_rank_p_value, None)


@pytest.mark.slow
def test_a_few_large_lots_raise_no_more_false_differences():
    campaign = Campaign(lot_km=(5.0, 20.0, 200.0))
    false = sum(compare_groups(*campaign.draw(np.random.default_rng(seed))).differ for seed in range(600))
    assert stats.binomtest(false, 600, 0.05, alternative="greater").pvalue > 0.01
