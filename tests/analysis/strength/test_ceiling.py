"""The bound that needs no model, and the proof test's floor behind it."""

import numpy as np
import pytest
from scipy import integrate, stats

from analysis import PowerLaw, ProofTest, Sample
from analysis.strength.ceiling import CHANCES, RANKS, RankBound
from analysis.strength.diagnostics import dispersion_by_rank
from sim.population import Population


def test_all_the_ranks_together_are_passed_less_than_one_time_in_twenty():
    waits = np.random.default_rng(0).gamma(np.diff(RANKS, prepend=0), size=(20_000, len(RANKS)))
    passed = (waits.cumsum(axis=1) > stats.gamma.isf(CHANCES, RANKS)).any(axis=1)
    assert 0.04 < passed.mean() < 0.05


def test_one_break_bounds_the_flaws_by_the_least_slope_and_by_nothing_fitted(sample_of):
    ladder = RankBound(sample_of([2440], {2450: 1499}))
    for slope in (1, 2):
        (most,) = ladder.most_flaws_per_m(np.array([610.0]), None, slope)
        assert most == pytest.approx(-np.log(CHANCES[0]) / 30_000 / 4**slope)


@pytest.mark.parametrize("night_mpa", [2450, 900])
def test_it_holds_at_every_stress_for_the_flattest_fiber_whatever_the_peaks(night_mpa):
    """At slope 1 the bound has nothing to spare."""
    random, stress_mpa, per_m_mpa = np.random.default_rng(1), np.geomspace(100, 2400, 40), 2e-7
    peak_mpa, ratios = np.resize([2450.0, night_mpa, night_mpa], 3000), []
    for _ in range(400):
        strength_mpa = random.exponential(1 / (20 * per_m_mpa), len(peak_mpa))
        ladder = RankBound(Sample(np.minimum(strength_mpa, peak_mpa), strength_mpa <= peak_mpa))
        ratios.append((ladder.most_flaws_per_m(stress_mpa, None, 1.0) / (per_m_mpa * stress_mpa)).min())
    assert stats.binomtest(int(np.sum(np.array(ratios) < 1)), 400, 0.05, "greater").pvalue > 0.05
    assert np.median(ratios) < 1.8


def test_a_slope_that_the_weak_breaks_contradict_is_lowered(sample_of):
    def allowed(slope):
        return RankBound(
            sample_of(2450 * np.linspace(0.002, 1, 500) ** (1 / slope), {2450: 1e5})
        ).slope_allowed([None], 1.0)

    assert allowed(1.0) == 1.0
    assert 0.5 <= allowed(0.5) < 0.7


def test_flaws_that_come_in_fives_have_five_times_the_variance():
    pieces = np.random.default_rng(0).permutation(np.repeat(np.arange(200), 5))
    assert dispersion_by_rank(pieces, 1e6)[-1] == pytest.approx(5, rel=0.01)
    assert dispersion_by_rank(np.arange(1000), 1e6).max() == 1


@pytest.mark.parametrize(("b_mpa2_s", "unloading_s"), [(1e4, 0.1), (1e4, 1.0), (100.0, 0.02)])
def test_the_weakest_survivor_of_a_slow_unloading_follows_from_the_growth_law(b_mpa2_s, unloading_s):
    n, stress_mpa, held_s = 20, 690.0, 0.05
    time_s = np.linspace(0, unloading_s, 200_001)
    share = 1 - time_s / unloading_s
    spent = (held_s + integrate.cumulative_trapezoid(share**n, time_s, initial=0)) * stress_mpa**2 / b_mpa2_s
    critical = (share ** (n - 2) + spent).max()
    effective_s = held_s + unloading_s / (n + 1)

    proof = ProofTest(stress_mpa, effective_s, PowerLaw(n, b_mpa2_s), 2100.0, unloading_s)
    assert proof.cutoff_mpa == pytest.approx(stress_mpa * critical ** (1 / (n - 2)), rel=1e-8)
    assert proof.weakest_left_mpa == pytest.approx(
        stress_mpa * (critical - spent[-1]) ** (1 / (n - 2)), rel=1e-5
    )
    simulated = Population("", (), stress_mpa, effective_s, n, b_mpa2_s, unloading_s)
    assert simulated.weakest_proofed_mpa == pytest.approx(stress_mpa * critical ** (1 / (n - 2)), rel=1e-8)
