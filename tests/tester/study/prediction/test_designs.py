"""`llt life route`, `bends` and `proof-levels`. The truths are worked out in the benchmark."""

import csv
import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import tester
from analysis import PowerLaw, ProofTest, Screened, Weibull
from benchmarks import designs, predictions
from tester.errors import BadInput
from tester.record.result_columns import LaterScreen
from tester.settings.service import Service
from tester.study.prediction.flaws import DataSource, flaws_of
from tester.study.prediction.risk import RiskQuestion
from tester.study.strength.options import FitOptions, GrowthConstants
from tests.tester.study.prediction.conftest import rows_of

MODERN = predictions.plants()["modern"]
SPAN = {"length_m": 1e5, "probability": 1e-5, "life_s": predictions.LIFE_S, "n": 20}
ELEMENT = '[[element]]\nname = "{}"\nlength = "2 km"\n[[element.stage]]\nstress = "300 MPa"\ntime = "25 yr"\n'


@pytest.fixture
def truth_file(tmp_path):
    """The population `modern` as a saved fit."""
    fiber = MODERN.population
    modes = [
        {"shape": each.shape, "scale_mpa": each.scale_mpa * each.length_m ** (1 / each.shape)}
        for each in fiber.modes
    ]
    conditions = {"proof_stress_mpa": 690, "proof_time_s": fiber.proof_time_s, "test_rate_mpa_s": 2100}
    saved = {
        "model": "proof-tested",
        "reference_length_m": 1,
        "modes": modes,
        "n": 20,
        "b_mpa2_s": 1e4,
        "conditions": conditions,
    }
    (tmp_path / "truth.json").write_text(json.dumps(saved))
    return tmp_path / "truth.json"


@pytest.mark.parametrize("copies", [1, 40])
def test_each_element_has_the_breaks_of_an_independent_calculation(truth_file, copies):
    """A large route takes fewer patches around the glass."""
    found = tester.route(
        truth_file, {"element": designs.written(designs.ELEMENTS * copies)}, n=20, b_mpa2_s=1e4
    ).to_dict()
    truths = [designs.true_breaks(MODERN.population, *each) for each in designs.ELEMENTS]
    by_name = {each["name"]: each["breaks"] for each in found["elements"]}
    assert [by_name[f"E{at}"] for at in range(10)] == pytest.approx(truths, rel=0.01)
    assert list(by_name.values()) == sorted(by_name.values(), reverse=True)
    assert found["breaks"] == pytest.approx(copies * sum(truths), rel=0.001)
    assert found["installation_breaks"] + found["service_breaks"] == pytest.approx(found["breaks"])
    dig_up = next(each for each in found["elements"] if each["name"] == "E3")
    assert (dig_up["installation_breaks"], dig_up["failure_rate_fit"]) == (dig_up["breaks"], 0)


def test_one_element_alone_is_life_risk(campaign):
    path, stages = (
        campaign(*rows_of()),
        [{"stress": "500 MPa", "time": "1 hr", "length": "30 m"}, {"bend_radius": "22 mm", "time": "25 yr"}],
    )
    route = tester.route(
        path, {"element": [{"name": "a", "length": "90 m", "stage": stages}], "budget": 0.01}, n=(18, 22)
    ).to_dict()
    risk = tester.risk(path, length_m=90, steps=stages, n=(18, 22), probability=-math.expm1(-0.01)).to_dict()
    for key in ("breaks", "breaks_bounds", "probability_by_count"):
        assert route[key] == pytest.approx(risk[key], rel=1e-9)
    for key in ("value", "by_count"):
        assert 1 > route["design_to"][key] == pytest.approx(risk["design_to"][key], rel=1e-9)
    assert route["verdict"] == risk["verdict"]
    assert route["failure_rate_fit"] == pytest.approx(risk["steps"][1]["failure_rate_fit"])


def test_elements_serve_side_by_side_and_may_choose_their_tests(llt, table, tmp_path):
    rows = [
        (mpa, "break", 1, lot, 20, 2100)
        for lot, many in (("A", 4), ("B", 40))
        for mpa in np.linspace(700, 2400, many)
    ]
    path = table(
        "stress_mpa,outcome,count,lot,gauge_length_m,load_rate_mpa_s",
        *rows,
        *((2450, "pass", 5000, lot, 20, 2100) for lot in "AB"),
    )
    text = ELEMENT.format("=good").replace("\n[[el", '\nlot = "A"\n[[el') + ELEMENT.format("poor").replace(
        "\n[[el", '\nlot = ["B"]\ncount = 3\n[[el'
    )
    (tmp_path / "route.toml").write_text(text)
    found = llt("life", "route", path, "route.toml", "--n", 20, "--csv", "route.csv", "--json").json
    alone = {
        lot: tester.risk(path, length_m=2000, steps="300MPa:25yr", n=20, lot=lot).to_dict()["breaks"]
        for lot in "AB"
    }
    assert {each["name"]: each["breaks"] for each in found["elements"]} == pytest.approx(
        {"poor": 3 * alone["B"], "=good": alone["A"]}
    )
    assert found["best_change"]["element"] == "poor"
    assert found == tester.route(path, "route.toml", n=20).to_dict()
    assert [row["name"] for row in csv.DictReader(Path("route.csv").read_text("utf-8-sig").splitlines())] == [
        "poor",
        "'=good",
    ]


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("", "[[element]]"),
        (ELEMENT.format("span").replace("stress", "stres"), "element 'span'"),
        (ELEMENT.format("span").replace("\n[[el", "\ncount = 0\n[[el"), "count"),
        (ELEMENT.format("span").replace("\n[[el", '\nlot = "none"\n[[el'), "Element 'span': --lot: no"),
        (ELEMENT.format("span") + 'length = "3 km"', "exceeds"),
        ("budget_fit = 1\n" + ELEMENT.format("a").replace("25 yr", "1 s"), "budget_fit cannot apply"),
    ],
)
def test_a_bad_route_is_refused_by_name(llt, campaign, tmp_path, text, named):
    (tmp_path / "route.toml").write_text(text)
    ran = llt("life", "route", campaign(*rows_of()), "route.toml", "--n", 20)
    assert (ran.code, ran.out) == (2, "")
    assert named in ran.err


def test_the_nightly_report_watches_a_route(llt, campaign, tmp_path):
    assert llt("import", campaign(*rows_of()), "--db", "t.db").code == 0
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab" / "ring.toml").write_text(
        'name = "Ring <1>"\nbudget = 1e-6\n' + ELEMENT.format("span").replace("300", "500")
    )
    (tmp_path / "lab" / "rig.toml").write_text('[nightly]\nroutes = ["ring.toml", "lost.toml"]\n')
    assert llt("nightly", "--db", "t.db", "--config", "lab/rig.toml", "--out", "out").code == 0
    summary = json.loads(Path("out/summary.json").read_bytes())
    assert summary["routes"] == [{"name": "Ring <1>"} | tester.route("t.db", "lab/ring.toml", n=20).to_dict()]
    assert summary["routes"][0]["verdict"] == "not met"
    assert any("lost.toml" in warning for warning in summary["warnings"])
    assert "Ring &lt;1&gt;" in Path("out/index.html").read_text("utf-8")


@pytest.mark.parametrize(
    "asked",
    [
        {"length_m": 1},
        {"turns": 100, "probability": 1e-3, "tension_mpa": 30, "diameter_um": 80},
        {"length_m": 100, "radii_mm": [5]},
    ],
)
@pytest.mark.slow
def test_the_least_radius_is_the_inverse_of_risk(campaign, asked):
    path = campaign(*rows_of())
    answer, target = tester.bends(path, n=20, **asked), asked.get("probability", 1e-5)
    flaws = DataSource(str(path), options=FitOptions(growth=GrowthConstants(20))).flaws()

    def risk(radius_mm):
        length_m = asked.get("length_m") or asked["turns"] * math.tau * radius_mm / 1000
        load = {
            "bend_radius_mm": radius_mm,
            "stress_mpa": asked.get("tension_mpa", 0),
            "diameter_um": asked.get("diameter_um"),
        }
        return RiskQuestion(Service(length_m=length_m, **load)).answer(flaws)

    assert risk(answer.value).value <= target < risk(answer.value / 1.00001).value
    assert (
        answer.by_count is None
        or risk(answer.by_count).by_count <= target < risk(answer.by_count / 1.00001).by_count
    )
    assert answer.rows[-1]["probability_at_most"] == risk(answer.rows[-1]["radius_mm"]).value


def test_damage_leaves_no_radius_that_trusts_the_proof_test(campaign):
    answer = tester.bends(campaign(*rows_of(500)), n=20, length_m=1)
    assert answer.value is None
    assert "proof-test" not in answer.headline.rests_on


def test_a_proof_level_has_the_breaks_and_the_stress_of_fiber_proofed_so(truth_file):
    fiber = MODERN.population
    levels = tester.proof_levels(truth_file, levels_mpa=[500, 690, 1380], b_mpa2_s=1e4, **SPAN).to_dict()[
        "levels"
    ]
    assert [each["breaks_per_km"] for each in levels] == pytest.approx(
        [None, 0, designs.true_added_per_km(fiber, 2)]
    )
    assert levels[2]["reel_yield"] == pytest.approx(math.exp(-25 * levels[2]["breaks_per_km"]))
    truths = [
        predictions.truths(replace(fiber, proof_stress_mpa=mpa))[predictions.LONG] for mpa in (690.0, 1380.0)
    ]
    assert [each["stress_mpa"] for each in levels[1:]] == pytest.approx(truths, rel=1e-4)
    assert "below today's level" in levels[0]["note"]


def test_a_level_above_the_tests_cannot_be_told(llt, campaign):
    asked = (
        "--length",
        "100km",
        "--probability",
        1e-5,
        "--for",
        "25yr",
        "--n",
        20,
        "--level",
        "1035MPa",
        "--level",
        "3GPa",
    )
    told, untold = llt("life", "proof-levels", campaign(*rows_of()), *asked, "--json").json["levels"]
    truth = predictions.truths(replace(MODERN.population, proof_stress_mpa=1035.0, proof_time_s=0.1))[
        predictions.LONG
    ]
    assert 0.4 * truth < told["design_to"]["value"] < truth
    assert (untold["breaks_per_km"], untold["stress_mpa"]) == (None, None)
    assert "--proof-stress" in llt("life", "proof-levels", campaign(*rows_of(proof_mpa=None)), *asked).err


@pytest.mark.parametrize("level_mpa", [700.0, 1035.0, 2000.0])
def test_with_no_breaks_a_proof_level_is_bounded_by_the_worst_slope(campaign, level_mpa):
    """The truths are of fibers that have three flaws below the peak in the 1,000 km, as the tests allow."""
    path = campaign(*rows_of(km=1000, breaks_mpa=()))
    answer = tester.proof_levels(path, levels_mpa=[level_mpa], b_mpa2_s=0.1, law="power", **SPAN)
    truths = []
    for shape in (1.0, 1.5, 2.0, 3.0, 5.0, 8.0):
        today, higher = (ProofTest(mpa, 0.1, PowerLaw(20, 0.1), 2100) for mpa in (690, level_mpa))
        per_m = float(Screened(Weibull(shape, 5000, 1), today).flaws_per_m(2450))
        truths.append(float(Screened(Weibull(shape, 5000, per_m / 3e-6), higher).stress_at(1e-10)))
    weakest_today_mpa = tester.predict(path, length_m=1e5, probability=1e-5, n=20, b_mpa2_s=0.1).value
    # Under the power law, the allowed stress goes as the measured strength to the power (n + 1)/n.
    truth = answer.value * (min(truths) / weakest_today_mpa) ** (21 / 20)
    assert 0.97 * truth < answer.rows[0]["design_to"] < 1.001 * truth
    assert answer.rows[0]["design_to"] > answer.value


def test_proof_levels_offer_no_stress_under_five_mpa(campaign):
    answer = tester.proof_levels(campaign(*rows_of(300, 480, 610)), **SPAN)
    assert [row["stress_mpa"] for row in answer.rows] == [None] * 4
    texts = [each.get_text() for each in answer.plot().findobj(lambda each: hasattr(each, "get_text"))]
    assert not any("if undamaged" in each for each in texts)
    assert any("No stress can be shown" in each for each in texts)


def test_the_table_of_bends_says_why_a_radius_cannot_be_shown(campaign):
    path = campaign(*rows_of())
    assert "higher peak" in str(tester.bends(path, n=20, radii_mm=[5, 30]))
    assert "higher peak" not in str(tester.bends(path, n=20, radii_mm=[30], probability=1e-7))


def test_a_longer_proof_time_than_the_recorded_one_is_refused(campaign):
    path = campaign(*rows_of())
    with pytest.raises(BadInput, match=r"proof-tested for 0\.1 s"):
        tester.safe_stress(path, proof_time_s=10, **SPAN)
    assert tester.safe_stress(path, proof_time_s=0.05, **SPAN).value < tester.safe_stress(path, **SPAN).value


def test_damage_in_fiber_of_a_higher_proof_level_is_counted(campaign):
    """20 of 22,300 lengths broke below 450 MPa. More sound fiber of the higher level cannot hide them."""
    found = [
        tester.predict(
            campaign(*rows_of(), *rows_of(km=km, proof_mpa=1380, breaks_mpa=range(200, 400, 10))),
            length_m=1000,
            stress_mpa=450,
        )
        for km in (60, 6000)
    ]
    assert min(found[0].value, found[0].by_count) > -math.expm1(-20 / 446)
    assert found[1].by_count == found[0].by_count
    assert found[0].value < 0.5


def test_safe_stress_refuses_the_diameters_that_risk_refuses(campaign):
    with pytest.raises(BadInput, match="diameter"):
        tester.safe_stress(campaign(*rows_of()), diameter_um=0.08, **SPAN)


def test_a_climate_that_no_stage_takes_is_refused(campaign):
    stages = [{"stress": "100 MPa", "time": "25 yr", "acceleration": 1}]
    with pytest.raises(BadInput, match="every stage has its own"):
        tester.risk(campaign(*rows_of()), length_m=1000, steps=stages, n=20, acceleration=500)


def test_the_advice_names_only_the_constant_that_is_uncertain(campaign):
    path = campaign(*rows_of())
    assert "comes from B:" in str(tester.safe_stress(path, **SPAN))
    assert "comes from n:" in str(
        tester.safe_stress(path, **SPAN | {"n": (15, 25)}, b_mpa2_s=1e4, law="power")
    )


@pytest.mark.slow
def test_a_later_screen_enters_the_bound_by_count_alone():
    results = predictions.campaign(MODERN, 386, 0)
    reels = frozenset(batch.reel for batch in results.batches)

    def risk(*screens, stress_mpa=90):
        flaws = flaws_of(replace(results, screens=screens), FitOptions(growth=GrowthConstants(20)))
        return RiskQuestion(Service(length_m=1e5, stress_mpa=stress_mpa)).answer(flaws)

    screen, plain = LaterScreen(500, 1e7, 0, None, reels, "L1"), risk()
    assert risk(screen).by_count == pytest.approx(1 - 0.05 ** (100 / 10_386))
    assert risk(screen).value == plain.value
    assert (
        risk(screen, stress_mpa=130).by_count
        == risk(replace(screen, reels=reels | {"other"})).by_count
        == plain.by_count
    )
    damaged = risk(replace(screen, breaks=200), stress_mpa=130)
    assert "proof-test" not in damaged.headline.rests_on
    assert damaged.by_count > -math.expm1(-200 * 100 / 10_386)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["modern", "bimodal"])
def test_a_small_part_of_the_benchmark(name):
    bound, _, *covered = designs.study(predictions.plants()[name], 386, range(8)).T
    for missed in (bound < 1, *(each == 0 for each in covered)):
        assert stats.binomtest(int(missed.sum()), 8, 0.05, "greater").pvalue > 0.05
