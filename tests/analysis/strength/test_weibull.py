"""The Weibull fit, on the inputs where other fitters fail. Reference fits agree with R's `survival`."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from analysis import InvalidInput, NoBreaks, NoEstimate, Sample, fit_weibull
from analysis.strength.compression import compress


@pytest.mark.parametrize("unit", [1.0, 1e6, 1e-3], ids=["MPa", "Pa", "GPa"])
@pytest.mark.parametrize(
    ("breaks", "passes", "shape", "scale", "bounds"),
    [
        ([610, 1180, 1720, 2050], {2450: 19296}, 1.507833, 679267.2, (0.46812, 3.50272)),
        ([1500], {2450: 99}, 2.045771, 23197.62, (0.11702, 8.98378)),
        ([900, 1500, 2200], {2450: 497}, 1.878429, None, (0.46763, 4.86710)),
        ([5480, 5490, 5495, 5500, 5505, 5510], {}, 664.5974, 5501.402, None),
        ([3000, 3600, 4100, 4500, 5200], {}, 6.124528, 4395.201, None),
    ],
)
def test_reference_fits_in_any_unit(sample_of, unit, breaks, passes, shape, scale, bounds):
    fit = fit_weibull(sample_of(breaks, passes, unit))
    assert fit.method == "mle"
    assert fit.shape == pytest.approx(shape, rel=1e-6)
    assert scale is None or fit.scale_mpa == pytest.approx(scale * unit, rel=1e-6)
    assert bounds is None or fit.shape_bounds == pytest.approx(bounds, abs=5e-6)


def test_bounds_on_a_probability_are_never_negative(sample_of):
    fit = fit_weibull(sample_of([900, 1500, 2200], {2450: 497}))
    assert fit.model.probability(1000, 20) == pytest.approx(0.00111766, rel=1e-5)
    assert fit.bounds(lambda model: model.probability(1000, 20)) == pytest.approx(
        (6.2594e-5, 0.00622772), rel=1e-5
    )


def test_bounds_on_the_scale_lie_where_the_profile_drops(sample_of):
    breaks = [610, 1180, 1720, 2050]
    fit = fit_weibull(sample_of(breaks, {2450: 19296}))

    def best_at(scale):
        def misfit(shape):
            weibull = stats.weibull_min(shape, scale=scale)
            return -weibull.logpdf(breaks).sum() - 19296 * weibull.logsf(2450)

        return -optimize.minimize_scalar(misfit, bounds=(0.1, 10), options={"xatol": 1e-9}).fun

    assert best_at(fit.scale_mpa) == pytest.approx(fit.log_likelihood)
    drops = [2 * (fit.log_likelihood - best_at(scale)) for scale in fit.scale_bounds_mpa]
    assert drops == pytest.approx([stats.chi2.ppf(0.95, 1)] * 2, rel=1e-6)


@pytest.mark.parametrize(
    ("breaks", "passes"),
    [([2400], {1800: 1, 2000: 1, 2100: 1, 2300: 1}), ([5000] * 3, {}), ([2450], {2450: 9})],
)
def test_breaks_only_at_the_top_have_no_estimate_until_the_shape_is_fixed(sample_of, breaks, passes):
    sample = sample_of(breaks, passes)
    with pytest.raises(NoEstimate, match="Fix the shape"):
        fit_weibull(sample)
    fit = fit_weibull(sample, shape=5)
    assert fit.scale_mpa == pytest.approx((sample.count @ sample.stress_mpa**5 / len(breaks)) ** 0.2)
    assert fit.scale_bounds_mpa[0] < fit.scale_mpa < fit.scale_bounds_mpa[1]


def test_without_a_break_there_is_a_bound(sample_of):
    with pytest.raises(NoBreaks, match=r"0\.029513") as raised:
        fit_weibull(sample_of([], {2450: 100}), shape=1.7)
    assert raised.value.probability_at_most == pytest.approx(0.029513, abs=5e-7)
    assert raised.value.scale_at_least_mpa == pytest.approx(19290.38, rel=1e-6)


def test_truncation_can_leave_the_lower_bound_open(sample_of):
    fit = fit_weibull(sample_of([800, 1150, 1500, 1800, 2050, 2300], {2450: 994}), truncate_mpa=700)
    assert (fit.shape, fit.scale_mpa) == pytest.approx((1.112292, 187992.9), rel=1e-6)
    assert fit.shape_bounds == pytest.approx((0, 3.65619), abs=5e-6)
    assert "open" in fit.warnings[0]
    assert fit.model.probability([650, 700], 20).tolist() == [0, 0]


def test_breaks_crowded_at_the_truncation_have_no_estimate(sample_of):
    with pytest.raises(NoEstimate, match="cut-off"):
        fit_weibull(sample_of([720, 760, 850, 1000], {2450: 994}), truncate_mpa=700)


def test_tests_that_ended_below_the_truncation_tell_nothing(sample_of):
    fit = fit_weibull(sample_of([800, 1150, 1500, 1800, 2050, 2300], {2450: 994, 300: 50}), truncate_mpa=700)
    assert fit.shape == pytest.approx(1.112292, rel=1e-6)
    with pytest.raises(InvalidInput, match="650 MPa lies below the truncation"):
        fit_weibull(sample_of([650, 900], {2450: 9}), truncate_mpa=700)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([900, 0, 1400], [1, 1, 1]), "row 2"),
        (([900, math.nan], [1, 1]), "row 2"),
        (([900, 1400], [1]), "broke has 1"),
        (([900, 1400], ["pass", "break"]), "True or False"),
        (([900, 1400], [1, 2]), "True or False"),
        (([900], [1], -20), "gauge_length_m"),
        (([], []), "at least one"),
    ],
)
def test_impossible_samples_are_refused_by_name(arguments, message):
    with pytest.raises(InvalidInput, match=message):
        Sample(*arguments)


def test_a_large_sample_with_a_peak_for_each_test_fits_as_if_uncompressed(campaign):
    sample = campaign((1.7, 52_330), tests=100_000, peak_scatter=40)
    x = np.log(sample.stress_mpa / 2450)

    def score(shape):
        return 1 / shape + x[sample.broke].mean() - np.average(x, weights=np.exp(shape * x))

    assert fit_weibull(sample).shape == pytest.approx(optimize.brentq(score, 0.5, 5), rel=1e-8)


@given(st.integers(0, 99), st.floats(-1.5, 4), st.sampled_from([1e-4, 0.01, 1.0]))
def test_compression_keeps_every_power_sum(seed, log_shape, spread):
    random = np.random.default_rng(seed)
    stress, weight = np.round(random.lognormal(7, spread, 3000), seed % 4 + 1), random.uniform(1, 20, 3000)
    nodes, node_weight = compress(stress, weight)
    shape, top = 10**log_shape, stress.max()
    assert node_weight @ (nodes / top) ** shape == pytest.approx(weight @ (stress / top) ** shape, rel=1e-7)
