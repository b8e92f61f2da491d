"""Days at one peak and nights at a lower one."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from analysis import Sample
from analysis.strength.model_free import count_flaws, estimate_model_free
from tester.record.entries import Outcome
from tester.record.result_columns import OUTCOME_CODES, Batch, Results
from tester.settings.nightly import NightlySettings
from tester.study.comparison.lots import survey_lots
from tester.study.plots.weibull import weibull_plot
from tester.study.reports.fiber_alarms import fiber_alarms
from tester.study.reports.groups import split
from tester.study.strength import fit_results, observe

DAY_MPA, NIGHT_MPA, SHAPE, SCALE_MPA = 2450.0, 900.0, 3.0, 7000.0


def true_flaws_per_m(stress_mpa):
    return (stress_mpa / SCALE_MPA) ** SHAPE / 20


def weeks(seed, days=10, *, stated=True):
    """A third of each day's tests are at the higher peak. Returns the results, and which tests those are."""
    random, size = np.random.default_rng(seed), 900 * days
    by_day = np.arange(size) % 900 < 300
    peak_mpa = np.where(by_day, DAY_MPA, NIGHT_MPA) * random.normal(1, 0.002, size)
    strength_mpa = SCALE_MPA * random.weibull(SHAPE, size)
    peaks = (Batch("R1", peak_mpa=NIGHT_MPA), Batch("R1", peak_mpa=DAY_MPA)) if stated else (Batch("R1"),)
    codes = np.where(strength_mpa < peak_mpa, OUTCOME_CODES[Outcome.BREAK], OUTCOME_CODES[Outcome.PASS])
    return Results(
        batches=peaks,
        mode_names=(),
        batch=(by_day & stated).astype(np.int32),
        outcome=codes.astype(np.int8),
        count=np.ones(size, np.int64),
        stress_mpa=np.minimum(strength_mpa, peak_mpa),
        ramp_top_mpa=np.full(size, np.nan),
        load_rate_mpa_s=np.full(size, 2100.0),
        gauge_length_m=np.full(size, 20.0),
        position_m=20.0 * np.arange(size),
        mode=np.full(size, -1, np.int16),
        unmeasured_break=np.zeros(size, np.bool_),
    ), by_day


def test_a_count_above_the_nights_peak_is_the_kaplan_meier_estimate_on_the_days_fiber():
    results, by_day = weeks(0)
    sample = observe(results).sample
    count = count_flaws(sample, 1100)
    censored = stats.CensoredData.right_censored(sample.stress_mpa, ~sample.broke)
    assert count.weighed * 20 / count.tested_m == pytest.approx(stats.ecdf(censored).cdf.evaluate(1100))
    assert count.tested_m == pytest.approx(20 * by_day.sum(), rel=0.002)
    assert count.flaws == np.sum(sample.stress_mpa[sample.broke] <= 1100)


def test_bounds_without_a_model_cover_the_truth_and_are_not_inflated_by_the_nights():
    samples = [observe(weeks(seed)[0]).sample for seed in range(200)]
    ratios = np.array([count_flaws(each, 1100).most_per_m() for each in samples]) / true_flaws_per_m(1100)
    assert np.mean(ratios >= 1) >= 0.95
    # The days alone hold 11.6 such flaws, and the Poisson bound on 11.6 is 1.63 times that.
    assert np.median(ratios) == pytest.approx(1.63, abs=0.1)
    frees = map(estimate_model_free, samples)
    last = ((free, np.searchsorted(free.stress_mpa, 1400)) for free in frees)
    covered = [f.low_per_m[i] <= true_flaws_per_m(f.stress_mpa[i]) <= f.high_per_m[i] for f, i in last]
    assert np.mean(covered) >= 0.93


def test_a_higher_stress_is_never_easier_to_show():
    sample = Sample([500, 800, 900, 1000, 2450], [1, 1, 0, 1, 0], count=[1, 2, 9000, 1, 1000])
    bounds = [count_flaws(sample, mpa).most_per_m() for mpa in (400, 500, 850, 900, 901, 1000, 2450, 2451)]
    assert bounds == sorted(bounds)
    assert bounds[-1] == math.inf


@pytest.mark.parametrize("stated", [True, False])
def test_the_days_breaks_are_no_cluster(stated):
    campaigns = [weeks(seed, stated=stated)[0] for seed in range(20)]
    assert sum(observe(each).clustering.p_value < 0.05 for each in campaigns) <= 3
    assert not any(list(fiber_alarms(split(each, 0), NightlySettings())) for each in campaigns)


@pytest.mark.parametrize("stated", [True, False])
def test_flaws_per_km_come_from_the_fiber_that_was_set_to_reach_the_stress(stated):
    results, by_day = weeks(1, stated=stated)
    broke = results.having(Outcome.BREAK)
    above, below = survey_lots(results, 1400), survey_lots(results, 850)
    assert above.tested_km == pytest.approx(60, abs=0.1)
    assert above.flaws == np.sum(broke & by_day & (results.stress_mpa <= 1400))
    assert (below.tested_km, below.flaws) == (pytest.approx(180), np.sum(broke & (results.stress_mpa <= 850)))


def test_the_plot_marks_both_peaks_and_sets_a_nights_late_break_at_its_own_height():
    results, by_day = weeks(2)
    late = np.flatnonzero(~by_day & results.having(Outcome.PASS))[0]
    outcome, ramp_top_mpa = results.outcome.copy(), results.ramp_top_mpa.copy()
    outcome[late], ramp_top_mpa[late] = OUTCOME_CODES[Outcome.BREAK], 850.0
    (axes, *_) = weibull_plot(fit_results(replace(results, outcome=outcome, ramp_top_mpa=ramp_top_mpa))).axes
    assert {"Peak 2450 MPa", "Lower peak 900 MPa"} <= {text.get_text() for text in axes.texts}
    (crosses,) = (line for line in axes.lines if line.get_marker() == "x")
    assert crosses.get_ydata() == pytest.approx([20 * true_flaws_per_m(NIGHT_MPA)], rel=0.6)
