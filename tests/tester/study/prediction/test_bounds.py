"""One answer to a question, with bounds that hold. The truths are worked out in the benchmark."""

import json
import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

from benchmarks import predictions
from tester.settings.nightly import Application
from tester.study.prediction import flaws as path
from tester.study.prediction.safe_stress import SafeStressQuestion
from tester.study.prediction.short_term import ShortTermQuestion
from tester.study.prediction.verdict import Verdict
from tester.study.reports.claims import assess_claim
from tester.study.strength.options import FitOptions, GivenConditions, GrowthConstants

PLANTS = predictions.plants()
PROOF = ("--proof-stress", "690MPa", "--proof-time", "0.05s", "--test-rate", "2100MPa/s")
DUTY = ("--length", "100km", "--probability", 1e-5, "--for", "25yr")
B = ("--b", "10 GPa^2*ms")
BREAKS_MPA = (900, 1300, 1500, 1700, 1850, 2000, 2150, 2300)


@pytest.fixture
def fiber(table):
    """About 100 km of proof-tested fiber, with these breaks besides its own."""

    def write(*more_mpa):
        rows = [(mpa, "break", 1, 20) for mpa in (*more_mpa, *BREAKS_MPA)]
        return table("stress_mpa,outcome,count,gauge_length_m", *rows, (2450, "pass", 5000 - len(rows), 20))

    return write


def flaws_on(name, km, seed=0):
    return path.flaws_of(predictions.campaign(PLANTS[name], km, seed), FitOptions(growth=GrowthConstants(20)))


def claim_on(flaws, **asked):
    application = Application(**{"name": "x", "length_m": 2.0, "probability": 1e-5} | asked)
    return assess_claim(application, flaws, with_limits=False)


def test_a_recorded_proof_test_is_used_by_default(llt):
    assert llt("synth", "--simulate", "paper-1991", "--length", "30km", "--db", "t.db").code == 0
    asked = (
        "life",
        "safe-stress",
        "t.db",
        "--length",
        "1km",
        "--probability",
        1e-5,
        "--for",
        "40yr",
        "--n",
        20,
    )
    found = llt(*asked, "--json").json
    assert found["stress_mpa"] == pytest.approx(84.9, rel=0.01)
    assert found["design_to"]["value"] < found["stress_bounds_mpa"][0] < 84.9
    described = llt("fit", "t.db")
    assert described.out.startswith("Weibull")
    assert "Predictions use another model" in described.out


@pytest.mark.slow
def test_the_commands_and_the_nightly_report_give_one_answer(llt):
    assert llt("synth", "--simulate", "modern", "--length", "386km", "--db", "t.db").code == 0
    application = 'name = "x"\nlength = "100 km"\nstress = "190 MPa"\nprobability = 1e-5'
    Path("c.toml").write_text(f'[nightly]\nn = "18..22"\n[[nightly.application]]\n{application}\n', "utf-8")
    assert llt("nightly", "--db", "t.db", "--config", "c.toml", "--out", "out").code == 0
    (claim,) = json.loads(Path("out/summary.json").read_bytes())["groups"][0]["applications"]
    growth = ("--n", "18..22", "--json")
    risk = llt("life", "risk", "t.db", "--length", "100km", "--step", "190MPa:25yr", *growth).json
    safe = llt("life", "safe-stress", "t.db", *DUTY, *growth).json
    for key in ("probability", "probability_bounds", "probability_by_count", "design_to"):
        assert claim[key] == risk[key]
    assert claim["stress_bounds_mpa"] == safe["stress_bounds_mpa"]
    assert llt("nightly", "--db", "t.db", "--again", "out", "--out", "again").code == 0
    assert json.loads(Path("again/summary.json").read_bytes())["groups"][0]["applications"] == [claim]


@pytest.mark.parametrize("model", [(), ("--model", "proof-tested")])
def test_the_floor_spans_n_and_b_unless_they_are_given(llt, fiber, model):
    """With B = 0.1 GPa²·ms the truth is 143.5 MPa; with n = 18 it is 147.5."""

    def safe(*flags):
        return llt("life", "safe-stress", fiber(), *DUTY, *PROOF, *model, *flags, "--json").json

    known, unknown = safe("--n", 20, *B), safe("--n", 20)
    assert known["stress_bounds_mpa"] == pytest.approx([172.7, 172.7], rel=0.01)
    assert unknown["stress_mpa"] == known["stress_mpa"]
    assert 0.6 * 172.7 < unknown["stress_bounds_mpa"][0] < 123
    assert (unknown["width"]["widest"], unknown["width"]["more_km_would_help"]) == ("fatigue", False)
    assert safe("--n", "18..22", *B)["stress_bounds_mpa"][0] == pytest.approx(147.5, rel=0.01)
    assert safe("--n", 20, "--b", "0.1..1000 GPa^2*ms")["stress_bounds_mpa"][0] == pytest.approx(
        143.5, rel=0.01
    )


def test_a_slow_unloading_lowers_the_floor(llt, fiber):
    asked = ("predict", fiber(), *PROOF, *B, "--length", "1000km", "--probability", 1e-9, "--json")
    inert_mpa = (3 / 21) ** (1 / 18) * (18 * 1e4 * 690 / 0.5) ** (1 / 3)
    floor_mpa = optimize.brentq(
        lambda mpa: mpa * (1 + mpa**3 / (21e4 * 2100)) ** (1 / 18) - inert_mpa, 1, 690
    )
    assert llt(*asked, "--proof-unloading", "0.5s").json["stress_mpa"] == pytest.approx(floor_mpa, rel=1e-4)
    assert llt(*asked).json["stress_mpa"] == pytest.approx(670.3, abs=0.5)


def test_the_least_slope_is_stated_and_can_be_changed(llt, table):
    path = table("stress_mpa,outcome,count,gauge_length_m", "2440,break,1,20", "2450,pass,1499,20")
    asked = ("predict", path, "--length", "1m", "--stress", "610MPa")
    assert "slope below 1." in " ".join(llt(*asked).out.split())
    flat, steep = (llt(*asked, "--least-slope", slope, "--json").json for slope in (1, 2))
    assert flat["probability_bounds"][1] == pytest.approx(4 * steep["probability_bounds"][1], rel=1e-3)
    assert (flat["width"]["widest"], flat["width"]["more_km_would_help"]) == ("model", True)
    assert flat["probability_by_count"] == pytest.approx(1 - 0.05 ** (1 / 1500))


def test_a_break_far_below_the_floor_is_damage(llt, fiber, tmp_path):
    asked = ("--length", "1km", "--stress", "500MPa", "--json")
    clean = llt("predict", fiber(), *PROOF, *B, *asked).json
    assert clean["probability_bounds"][1] == 0
    assert "after the proof test" in clean["design_to"]["condition"]
    damaged = llt("predict", fiber(300), *PROOF, *asked).json
    assert damaged["model"] == "proof-tested"
    assert 0.005 < damaged["probability"] < 0.01 < damaged["probability_bounds"][1]
    assert damaged["probability_by_count"] == pytest.approx(
        -math.expm1(-stats.gamma.ppf(0.95, 2) / 100), rel=1e-3
    )
    (tmp_path / "fit.json").write_text(
        llt("fit", fiber(300), *PROOF, "--model", "proof-tested", "--json").out
    )
    assert llt("predict", "fit.json", *asked).json["probability"] == pytest.approx(damaged["probability"])


def test_a_span_that_only_the_floor_protects_is_never_met():
    claim = claim_on(flaws_on("scratched", 30, seed=1), length_m=1e5, stress_mpa=70.0, probability=1e-3)
    assert claim.verdict == Verdict.RESTS
    assert min(claim.answer.by_count, claim.answer.data["probability_without_proof_test"]) > 9.3e-3


def test_no_slope_shows_a_claim_and_a_gentler_bend_is_never_harder(table):
    source = table("stress_mpa,outcome,count,gauge_length_m", "2425,break,1,20", "2450,pass,1499,20")
    told = FitOptions(given=GivenConditions(690, 0.05, None, 2100), growth=GrowthConstants(20))
    flaws = path.DataSource(str(source), options=told).flaws()
    assert flaws.strength.fit.shape > 70
    claims = [claim_on(flaws, bend_radius_mm=mm) for mm in (8, 21, 25, 30, 40)]
    assert Verdict.SHOWN not in {claim.verdict for claim in claims}
    assert [claim.evidence[-1].remaining_km for claim in claims[1:]] == pytest.approx(
        [9027.8 - 30] * 4, abs=0.1
    )
    by_count = [claim.answer.by_count for claim in claims]
    assert by_count == sorted(by_count, reverse=True)


def test_life_treats_unlike_lots_as_predict_does(llt, table):
    rows = []
    for lot, flaws in (("A", 1), ("B", 1), ("C", 0), ("D", 9)):
        rows += [(800 + 60 * flaw + ord(lot), "break", 1, lot, 20) for flaw in range(flaws)]
        rows += [(2450, "pass", 1500, lot, 20)]
    path = table("stress_mpa,outcome,count,lot,gauge_length_m", *rows)
    asked = ("life", "risk", path, *PROOF, "--n", 20, "--length", "1m", "--step", "300MPa:25yr", "--json")
    pooled, poor = llt(*asked), llt(*asked, "--cautious").json
    assert "The lots differ" in pooled.err
    factor = llt("predict", path, *PROOF, "--length", "1m", "--stress", "1GPa", "--cautious", "--json").json[
        "flaw_factor"
    ]
    assert factor > 2
    assert poor["breaks"] == pytest.approx(factor * pooled.json["breaks"])
    assert poor["breaks_bounds"][1] == pytest.approx(pooled.json["breaks_bounds"][1])
    assert pooled.json["width"]["shares"]["lots"] > 0.3


def test_clustering_widens_the_bounds_and_the_count(monkeypatch):
    results = predictions.campaign(PLANTS["clustered"], 100, 0)
    options = FitOptions(model="proof-tested", growth=GrowthConstants(b_mpa2_s=1e4))
    # As one lot, or the clusters would pass for unlike lots.
    monkeypatch.setattr(path, "find_scatter", lambda seen, *_: (path.Scatter(seen.dispersion), []))
    unplaced = replace(results, position_m=np.full(len(results), np.nan))
    clustered, even = (
        ShortTermQuestion(1, 2000).answer(path.flaws_of(each, options)).data for each in (results, unplaced)
    )
    assert clustered["probability"] == even["probability"]
    assert clustered["probability_bounds"][1] > 1.2 * even["probability_bounds"][1]
    assert clustered["probability_by_count"] > 1.1 * even["probability_by_count"]
    assert clustered["width"]["widest"] == "clustering"


def test_an_answer_prints_nothing_unsignable(llt, fiber):
    life = ("--n", 20, *B, "--life-at", "20MPa")
    for asked in (
        ("predict", fiber(), *PROOF, "--length", "1m", "--bend-radius", "15mm"),
        ("life", "risk", fiber(), *PROOF, "--length", "1km", "--step", "20MPa:25yr", *life),
        ("life", "safe-stress", fiber(), *PROOF, *DUTY, *life),
    ):
        out = llt(*asked, "--details").out
        assert out.splitlines()[2].startswith("  If undamaged since the proof test")
        assert not re.search(r"e-(1[3-9]|[2-9]\d|\d{3})|e\d+ yr|law +0 ", out)


def test_fatigue_data_from_ramps_do_not_set_the_figure_to_design_to(llt, fiber, tmp_path):
    (tmp_path / "n.json").write_text('{"n": 20, "test_point_mpa": 1200, "test_point_s": 0.05}')
    asked = ("life", "safe-stress", fiber(), *PROOF, *DUTY, "--json")
    ramps, usual = llt(*asked, "--fatigue", "n.json"), llt(*asked, "--n", 20).json
    assert ramps.json["stress_by_law_mpa"]["quadratic"] < 20
    assert ramps.json["design_to"]["value"] == pytest.approx(usual["design_to"]["value"])
    assert "do not design to them" in ramps.err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--n", "22..18"), "low to high"),
        (("--n", "18.."), "18..22"),
        (("--n", "1..22"), "above 2"),
        (("--b", "1..100"), "needs a unit"),
        (("--least-slope", 0), "above zero"),
    ],
)
def test_a_bad_range_or_slope_is_refused(llt, fiber, flags, words):
    ran = llt("predict", fiber(), "--length", "1m", "--stress", "1GPa", *flags)
    assert ran.code == 2
    assert words in ran.err


def test_the_benchmark_measures_the_bounds_that_users_get():
    flaws, found = predictions.headlines(predictions.campaign(PLANTS["paper-1991"], 30, 0), 1e4)
    assert found[predictions.AT_700] == ShortTermQuestion(1, 700).answer(flaws).headline
    assert found[predictions.BEND] == ShortTermQuestion(1, probability=1e-5, bend=True).answer(flaws).headline
    assert found[predictions.SHORT] == SafeStressQuestion(10, 1e-5, predictions.LIFE_S).answer(flaws).headline


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "km"), [("bimodal", 30), ("rare mode", 386), ("low B", 386), ("clustered", 386)]
)
def test_a_small_part_of_the_benchmark(name, km):
    unsafe, ratios = predictions.study(PLANTS[name], km, range(12))
    for question, least in predictions.LEAST_MEDIAN.items():
        assert stats.binomtest(int(sum(unsafe[question])), 12, 0.05, "greater").pvalue > 0.05
        assert km < 386 or np.median(ratios[question]) >= least


@pytest.mark.slow
@pytest.mark.parametrize("name", ["damage in 100 km", "scuffs"])
def test_damaged_fiber_in_the_benchmark(name):
    unsafe, _ = predictions.study(PLANTS[name], 386, range(12))
    assert any(unsafe["shows damage"])
    for question, answers in unsafe.items():
        if question.endswith((predictions.BY_COUNT, predictions.DAMAGED)):
            assert stats.binomtest(int(sum(answers)), len(answers), 0.05, "greater").pvalue > 0.05


@pytest.mark.parametrize("model", [(), ("--model", "proof-tested")])
def test_the_figure_to_design_to_is_a_bound_where_only_a_harsher_law_passes_the_floor(llt, fiber, model):
    asked = ("--length", "1km", "--step", "165MPa:25yr", "--n", 20, *B, *model, "--json")
    found = llt("life", "risk", fiber(), *PROOF, *asked).json
    assert found["probability_bounds"] == [0, 0]
    assert found["design_to"]["value"] > 2 * found["probability_by_law"]["quadratic"] > 0
    assert found["width"]["more_km_would_help"]
