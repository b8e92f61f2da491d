"""Cases in which two features meet: damage, proof levels, later screens, and flags that override."""

import math
from dataclasses import replace

import pytest

import tester
from tester.errors import BadInput
from tester.record.files.hints import FileHints
from tester.record.result_columns import LaterScreen
from tester.settings.route import route_of
from tester.settings.service import Service
from tester.study.claim_plan import PlanQuestion
from tester.study.prediction.flaws import flaws_of
from tester.study.prediction.risk import RiskQuestion
from tester.study.prediction.route_answer import RouteQuestion
from tester.study.prediction.safe_stress import SafeStressQuestion
from tester.study.prediction.short_term import ShortTermQuestion
from tester.study.selection import Selection
from tester.study.strength.options import FitOptions, GrowthConstants
from tester.study.strength.source import load_tests
from tests.tester.study.prediction.conftest import rows_of

SPAN = {"length_m": 1e5, "probability": 1e-5, "life_s": 7.9e8, "n": 20}
ELEMENT = {"name": "span", "length": "1 km", "stress": "100 MPa"}


@pytest.fixture
def screened(campaign):
    """Reel "690" has 386 km, and reel "1380" has 60 km. The screen is 1,000 km of the reels that it names."""

    def results(reels, stress_mpa, breaks, proof_mpa=690):
        rows = [
            *rows_of(proof_mpa=proof_mpa),
            *rows_of(km=60, proof_mpa=1380, breaks_mpa=()) * bool(proof_mpa),
        ]
        found = load_tests(str(campaign(*rows)), FileHints(), Selection())
        batches = tuple(replace(each, reel=f"{each.proof_stress_mpa or 690:.0f}") for each in found.batches)
        screen = LaterScreen(stress_mpa, 1e6, breaks, None, frozenset(reels), "L1")
        return replace(found, batches=batches, screens=(screen,))

    return results


def risk_of_1_km(results):
    return ShortTermQuestion(1000, 500).answer(flaws_of(results))


@pytest.mark.parametrize(
    ("reels", "stress_mpa", "proof_mpa"),
    [
        (["1380"], 500, 690),
        (["1380"], 1000, 690),
        (["690", "1380"], 500, 690),
        (["690", "not chosen"], 500, 690),
        (["690"], 500, None),
    ],
)
def test_breaks_in_a_screen_are_never_left_out(screened, reels, stress_mpa, proof_mpa):
    answer = risk_of_1_km(screened(reels, stress_mpa, 200, proof_mpa))
    assert min(answer.value, answer.by_count) > -math.expm1(-200 / 1446)
    assert "proof-test" not in answer.headline.rests_on


def test_a_clean_screen_of_other_fiber_shows_nothing(screened):
    assert risk_of_1_km(screened(["1380"], 500, 0)).by_count == pytest.approx(1 - 0.05 ** (1 / 386))


def test_a_plan_counts_the_breaks_of_a_screen_and_only_the_lowest_proof_level(screened):
    def planned(breaks):
        results = screened(["690"], 500, breaks)
        return PlanQuestion(1000, 0.01, 450 if breaks else 600).answer(results, FileHints(), Selection())

    assert planned(200).needed.remaining_m > 200 / 0.01 * 1000 - 1446e3
    assert planned(0).count.tested_m == 386e3


def test_a_lower_proof_stress_than_the_recorded_one_hides_no_damage(campaign):
    answer = tester.safe_stress(campaign(*rows_of(486, 520)), proof_stress_mpa=450, **SPAN)
    assert (answer.value, answer.data["damage"]["breaks"]) == (None, 2)


def test_a_slower_rate_or_a_faster_unloading_than_the_recorded_one_is_refused(campaign):
    path = campaign(*rows_of())
    with pytest.raises(BadInput, match="2100 MPa/s"):
        tester.safe_stress(path, test_rate_mpa_s=2.1, **SPAN)
    heading, *rows = path.read_text().splitlines()
    path.write_text("\n".join([f"{heading},proof_unloading_s", *(f"{row},0.5" for row in rows)]))
    with pytest.raises(BadInput, match=r"0\.5 s"):
        tester.safe_stress(path, proof_unloading_s=0.001, **SPAN)


@pytest.mark.parametrize(
    ("own", "given", "named"),
    [
        ({"acceleration": 1}, {"acceleration": 500}, "acceleration"),
        ({"humidity": "50%"}, {"acceleration": 500}, "acceleration"),
        ({"temperature": "23C"}, {"temperature_c": 85, "humidity_percent": 85}, "temperature"),
    ],
)
def test_each_climate_flag_that_no_stage_takes_is_refused(campaign, own, given, named):
    path, refused = campaign(*rows_of()), f"{named}.*every stage has its own"
    with pytest.raises(BadInput, match=refused):
        tester.route(path, {"element": [ELEMENT | own]}, n=20, **given)
    with pytest.raises(BadInput, match=refused):
        tester.risk(path, length_m=1, steps=[{"stress": "100 MPa", "time": "1 yr"} | own], n=20, **given)


def test_each_design_ends_with_what_would_improve_it(campaign):
    path = campaign(*rows_of(500))
    for answer in (
        tester.bends(path, n=20, radii_mm=[30]),
        tester.proof_levels(path, levels_mpa=[690], **SPAN),
        tester.route(path, {"element": [ELEMENT]}, n=20),
    ):
        assert "remove the cause of the damage" in answer.blocks()[-1]


def test_the_warning_on_lots_names_a_flag_only_in_the_terminal(llt, table):
    breaks = [(700 + 40 * at, "break", 1, "AB"[at > 1], 20) for at in range(40)]
    path = table(
        "stress_mpa,outcome,count,lot,gauge_length_m",
        *breaks,
        *((2450, "pass", 5000, lot, 20) for lot in "AB"),
    )
    assert "“cautious”" not in " ".join(tester.predict(path, length_m=1, stress_mpa=700).warnings)
    assert "--cautious" in llt("predict", path, "--length", "1m", "--stress", "700MPa").err


@pytest.mark.parametrize(
    ("rows", "given", "named"),
    [
        (rows_of(breaks_mpa=()), {"model": "competing"}, "Nothing broke"),
        (rows_of(breaks_mpa=()), {"shape": 2}, "Nothing broke"),
        (rows_of(proof_mpa=None), {"proof_time_s": 1}, "needs “proof stress”"),
        (rows_of(proof_mpa=None), {"proof_unloading_s": 1}, "needs “proof stress”"),
    ],
)
def test_an_option_that_the_tests_leave_unused_is_refused(campaign, rows, given, named):
    with pytest.raises(BadInput, match=named):
        tester.predict(campaign(*rows), length_m=1, stress_mpa=700, **given)


def test_breaks_in_a_screen_leave_no_estimate_that_trusts_the_proof_test(screened):
    flaws = flaws_of(screened(["690"], 500, 200), FitOptions(growth=GrowthConstants(20)))
    for question, key in (
        (ShortTermQuestion(1000, 500), "probability"),
        (ShortTermQuestion(20, probability=0.01), "stress_mpa"),
        (RiskQuestion(Service(length_m=1000, stress_mpa=100)), "probability"),
        (SafeStressQuestion(20, 0.01, 7.9e8), "stress_mpa"),
    ):
        answer = question.answer(flaws)
        assert answer.to_dict()[key] is None
        assert "no best estimate, because a screen" in " ".join(answer.notes)


def test_with_damage_the_tables_and_the_fit_budget_follow_the_counts(screened):
    """The screen's 200 breaks in 1,386 km may all lie below 300 MPa. In 25 years, that is over 600 FIT."""
    flaws = flaws_of(screened(["690"], 500, 200), FitOptions(growth=GrowthConstants(20)))
    route = route_of({"element": [ELEMENT], "budget_fit": 300}, "route")
    found = RouteQuestion(route).answer(lambda _: flaws).to_dict()
    assert found["within_budget_fit"] is False
    assert min(found["breaks_at_most"], found["elements"][0]["breaks_at_most"]) > 200 / 1386
    stages = [{"stress_mpa": 300, "time_s": 1}, {"stress_mpa": 90, "time_s": 7.9e8}]
    text = str(RiskQuestion(Service(length_m=1000, stage=stages)).answer(flaws))
    first = next(line for line in text.splitlines() if "1. 300 MPa" in line)
    assert float(first.split()[-1]) > -math.expm1(-200 / 1386)
