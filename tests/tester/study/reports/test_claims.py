import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize

from benchmarks.alarms import history
from tester.settings.nightly import Application
from tester.study.prediction.flaws import flaws_of
from tester.study.prediction.verdict import Verdict
from tester.study.reports.claims import assess_claim
from tester.study.strength.options import FitOptions, GivenConditions, GrowthConstants

YEAR_S = 365.25 * 86400
OPTIONS = FitOptions(
    "weibull", given=GivenConditions(test_rate_mpa_s=2100.0), growth=GrowthConstants(20.0, 1e4)
)


@pytest.fixture(scope="module")
def flaws():
    return flaws_of(history(np.random.default_rng(0), 100), OPTIONS)


def claim_on(flaws, **application):
    asked = Application(
        **{"name": "x", "length_m": 1.0, "stress_mpa": 200.0, "probability": 1e-3} | application
    )
    return assess_claim(asked, flaws, with_limits=False)


def test_the_prediction_and_the_testing_left_follow_from_the_critical_flaw(flaws):
    claim, fit = claim_on(flaws, probability=1e-5), flaws.strength.fit
    power, harshest = claim.evidence
    # The power law: 200 MPa for 25 years does the harm of a ramp to this stress.
    critical = power.strength_mpa
    assert critical**18 * 1e4 + critical**21 / (21 * 2100) == pytest.approx(200.0**20 * 25 * YEAR_S, rel=1e-6)
    expected = (critical / fit.scale_mpa) ** fit.shape / 20
    assert claim.answer.data["probability"] == pytest.approx(-math.expm1(-expected), rel=1e-6)

    assert harshest.strength_mpa > critical
    assert harshest.flaws == np.sum(flaws.seen.results.stress_mpa <= harshest.strength_mpa)

    def ratio(mean):
        return integrate.quad(lambda share: share**harshest.flaws * math.exp((1 - share) * mean), 0, 1)[0]

    gauges = optimize.brentq(lambda mean: ratio(mean) - 20, 0, 200) / 1e-5
    assert harshest.remaining_km == pytest.approx(gauges / 50 - 400)


def test_verdicts_follow_the_required_probability(flaws):
    found = claim_on(flaws).answer.data
    low, high = found["probability_bounds"]
    required = {
        Verdict.FAILS: low / 2,
        Verdict.OPEN: found["probability"],
        Verdict.DEPENDS: high * 1.01,
        Verdict.SHOWN: 1e-2,
    }
    assert {wanted: claim_on(flaws, probability=each).verdict for wanted, each in required.items()} == {
        wanted: wanted for wanted in required
    }
    assert claim_on(flaws, stress_mpa=1.0, probability=1e-6).verdict == Verdict.MET


def test_a_claim_is_shown_only_by_the_bound_that_holds_every_night(flaws):
    by_count = claim_on(flaws, stress_mpa=1.0).answer.by_count
    assert claim_on(flaws, stress_mpa=1.0, probability=1.4 * by_count).verdict != Verdict.SHOWN
    assert claim_on(flaws, stress_mpa=1.0, probability=1.6 * by_count).verdict == Verdict.SHOWN


def test_unmeasured_breaks_stop_a_claim_from_being_shown(flaws):
    results = flaws.seen.results
    claim = claim_on(
        flaws_of(replace(results, unmeasured_break=np.arange(len(results)) < 500), OPTIONS), probability=1e-2
    )
    assert claim.verdict != Verdict.SHOWN
    assert any("Unmeasured" in warning for warning in claim.answer.warnings)


def test_no_testing_shows_a_claim_beyond_the_peak(flaws):
    claim = claim_on(flaws, stress_mpa=900.0, probability=0.5)
    assert claim.evidence[0].remaining_km is None
    assert claim.verdict != Verdict.SHOWN
