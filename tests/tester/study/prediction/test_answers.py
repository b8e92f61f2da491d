"""What an answer trusts, and how it is put."""

import dataclasses
import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import tester
from tester.errors import BadInput
from tests.tester.study.prediction.conftest import rows_of

YEAR_S = 365.25 * 86400
DAMAGED = Path(__file__).parents[3] / "data" / "lifetime" / "damaged.csv"
SPAN = ("--length", "100km", "--probability", 1e-5, "--for", "25yr", "--n", 20)
SPAN_KEYWORDS = {"length_m": 1e5, "probability": 1e-5, "life_s": 25 * YEAR_S, "n": 20}


def allowed(source, **keywords):
    return tester.safe_stress(source, **SPAN_KEYWORDS | keywords)


def one_line(text):
    return " ".join(str(text).split())


def test_an_answer_opens_with_two_figures_and_fits_one_screen(llt, campaign):
    ran = llt("life", "safe-stress", campaign(*rows_of()), *SPAN)
    title, _, trusting, counted, *rest = ran.out.splitlines()
    assert title == "Allowed stress for 100 km of fiber, 25 yr, failure probability 1e-5"
    figure = re.fullmatch(r"  If undamaged since the proof test +([\d.]+ MPa)", trusting)[1]
    # No weak break in 386 km: 1 − exp(−3.0 × 100 / 386).
    assert (
        one_line(counted) == f"From the counts alone not shown: at {figure} the probability is at most 0.54"
    )
    assert f"{figure} is the lower 95 % confidence bound under the quadratic law" in one_line(" ".join(rest))
    assert len(rest) < 16
    assert "radius" not in ran.out


def test_damage_is_named_and_never_explained_by_a_small_b(llt):
    """The truth is 0.026."""
    asked = ("life", "risk", DAMAGED, "--length", "100km", "--step", "90MPa:25yr", "--n", 20)
    found = llt(*asked, "--json").json
    assert "proof-test" not in found["design_to"]["rests_on"]
    assert found["design_to"]["value"] >= found["probability_by_count"] > 0.026
    assert (found["damage"]["breaks"], round(found["damage"]["tests"][0]["stress_mpa"])) == (7, 486)
    assert "7 breaks below the proof stress of 690 MPa" in one_line(llt(*asked).out)
    safe = allowed(DAMAGED)
    assert safe.value is None
    assert "which undamaged fiber would withstand, the probability is about" in one_line(safe)


@pytest.mark.parametrize("model", [{}, {"model": "proof-tested"}, {"model": "weibull"}])
@pytest.mark.parametrize("weak_mpa", [560, 600, 650])
def test_one_break_below_the_proof_stress_leaves_no_stress_for_a_span(campaign, weak_mpa, model):
    answer = allowed(campaign(*rows_of(weak_mpa)), **model)
    assert answer.value is None
    assert "proof-test" not in answer.headline.rests_on
    assert not re.search(r"\d mm|0\.000\d+ MPa", str(answer))


def test_only_a_b_or_an_unloading_time_that_is_given_explains_a_weak_break(campaign):
    """For B = 0.1 GPa²·ms the floor is 561 MPa. Half a second of unloading sets it at 554."""
    path = campaign(*rows_of(600))
    assert allowed(path, b_mpa2_s=1e4).value is None
    for given in ({"b_mpa2_s": 100.0}, {"proof_unloading_s": 0.5}):
        assert "proof-test" in allowed(path, **given).headline.rests_on
    assert allowed(campaign(*rows_of(660))).value > 80


def test_a_store_names_its_damaged_tests_and_the_nightly_report_raises_an_alarm(llt, table):
    rows = ["2450,pass,R4,690,0.1,20,2100"] * 40
    rows[17], rows[30] = "486,break,R4,690,0.1,20,2100", "1900,break,R4,690,0.1,20,2100"
    heading = "stress_mpa,outcome,reel,proof_stress_mpa,proof_time_s,gauge_length_m,load_rate_mpa_s"
    assert llt("import", table(heading, *rows), "--db", "t.db").code == 0
    assert "486 MPa (reel R4, test 18)" in one_line(allowed("t.db"))
    assert llt("nightly", "--db", "t.db", "--out", "out").code == 0
    summary = json.loads(Path("out/summary.json").read_bytes())
    assert [
        each["message"]
        for each in summary["alarms"]
        if each["kind"] == "damage" and "test 18" in each["message"]
    ]
    assert all(
        "proof-test" not in each["design_to"]["rests_on"] for each in summary["groups"][0]["applications"]
    )


def test_breaks_of_unknown_stress_may_be_damage(campaign):
    answer = allowed(campaign(*rows_of(unknown=10)))
    assert answer.value is None
    assert "10 lengths broke at an unknown stress" in one_line(answer)
    assert answer.to_dict()["probability_by_count"] > -math.expm1(-stats.gamma.ppf(0.94, 11) * 100 / 386)


def test_predict_says_that_its_load_is_brief(campaign):
    text = one_line(tester.predict(campaign(*rows_of()), length_m=1e5, probability=1e-5))
    assert text.startswith("One-second strength")
    assert "Design to" not in text


@pytest.mark.parametrize(("length_m", "gauges"), [(0.1, 1), (1, 1), (20, 1), (30, 2), (1000, 50)])
def test_the_counts_bound_only_whole_gauges(campaign, length_m, gauges):
    found = tester.predict(campaign(*rows_of(800)), length_m=length_m, stress_mpa=900).to_dict()
    assert found["probability_by_count"] == pytest.approx(1 - stats.beta.isf(0.95, 19_298, 3) ** gauges)


def test_the_fiber_lost_in_rethreading_may_be_as_weak(table):
    def by_count(lost_m):
        rows = [(2450, "pass", 20 * test + lost_m * (test > 50), 20) for test in range(500)]
        rows[50] = (800, "break", 1000, 20)
        return tester.predict(
            table("stress_mpa,outcome,position_m,gauge_length_m", *rows), length_m=1, stress_mpa=900
        ).by_count

    assert by_count(0) == pytest.approx(stats.beta.ppf(0.95, 2, 499))
    assert by_count(40) == pytest.approx(stats.beta.ppf(0.95, 4, 499))


def test_plan_gives_the_length_with_and_without_independent_flaws(llt):
    plan = llt("plan", "--length", "1m", "--probability", 1e-5, "--json").json
    assert plan["test_length_m"] == pytest.approx(299_572, abs=0.5)
    assert plan["test_length_by_count_m"] == pytest.approx(20 * math.log(0.05) / math.log1p(-1e-5))


def test_no_breaks_and_several_proof_levels_still_get_an_answer(campaign):
    clean = allowed(campaign(*rows_of())).value
    unbroken = allowed(campaign(*rows_of(km=1000, breaks_mpa=())))
    assert clean < unbroken.value < 140
    assert unbroken.to_dict()["stress_mpa"] is None
    near = campaign(*rows_of(), *rows_of(km=2, proof_mpa=700, breaks_mpa=()))
    assert allowed(near).value == pytest.approx(clean, rel=1e-3)
    higher = allowed(campaign(*rows_of(), *rows_of(km=4000, proof_mpa=1380, breaks_mpa=(1800,))))
    assert higher.value == pytest.approx(clean)
    assert "left out" in higher.warnings[0]


def test_no_absurd_stress_is_offered(campaign, table):
    specimens = table(
        "stress_mpa,gauge_length_m,load_rate_mpa_s", *((4000 + 40 * each, 0.5, 60) for each in range(30))
    )
    for source in (campaign(*rows_of(proof_mpa=None)), specimens):
        answer = allowed(source)
        assert answer.value is None
        assert "--proof-stress" in one_line(answer)


def test_a_shorter_length_is_never_allowed_less(campaign):
    values = [
        allowed(campaign(*rows_of()), length_m=length_m, probability=1e-3).value
        for length_m in (10, 3, 1, 0.3)
    ]
    assert values == sorted(values)


def test_a_history_shows_its_headline_in_its_table_and_no_rate_for_an_event(llt, campaign):
    steps = ("--step", "0.3%:4hr", "--step", "200kpsi:10s", "--step", "0.2%:25yr")
    asked = ("life", "risk", campaign(*rows_of()), "--length", "8km", *steps, "--n", 20)
    out = llt(*asked).out
    assert len(out.splitlines()) <= 24
    assert re.search(r"at most (\S+)\n", out)[1] == re.search(r"for 25 yr +\S+ +(\S+)\n", out)[1]
    assert len(re.findall(r" FIT +critical", llt(*asked, "--details").out)) == 1


def test_a_few_specimens_at_another_rate_are_restated(llt, table):
    """By the power law, from one population of inert strengths in two modes."""
    random = np.random.default_rng(0)

    def rows(tests, gauge_m, rate, peak_mpa):
        modes = [
            scale * (random.exponential(size=tests) / gauge_m) ** (1 / m)
            for m, scale in ((2, 1e5), (40, 7600))
        ]
        inert, low, high = np.minimum(*modes), np.zeros(tests), np.full(tests, 1e4)
        for _ in range(50):
            mpa = (low + high) / 2
            broke = mpa * (1 + mpa**3 / (21e4 * rate)) ** (1 / 18) > inert
            low, high = np.where(broke, low, mpa), np.where(broke, mpa, high)
        return [(min(mpa, peak_mpa), "break" if mpa < peak_mpa else "pass", gauge_m, rate) for mpa in high]

    path = table(
        "stress_mpa,outcome,gauge_length_m,load_rate_mpa_s",
        *rows(4000, 20, 2100, 2450),
        *rows(30, 0.5, 60, 1e4),
    )
    assert "different rates (60 to 2100 MPa/s)" in llt("fit", path).err
    restated = llt("fit", path, "--model", "competing", "--n", 20, "--json")
    assert "weakest-link" not in restated.err
    assert "weakest-link" not in llt("fit", path, "--n", 20).err
    strong = restated.json["modes"][1]["scale_mpa"]
    assert strong * (1 + strong**3 / (21e4 * 2100)) ** (1 / 18) == pytest.approx(7600, rel=0.02)


def test_a_rare_label_does_not_discard_the_others(table):
    random = np.random.default_rng(1)
    rows = [(mpa, "break", 1, "particle", 20) for mpa in 2400 * random.random(40) ** (1 / 1.5)]
    rows += [(mpa, "break", 1, "abrasion", 20) for mpa in 2400 * random.random(125) ** (1 / 6)]

    def predicted(label):
        path = table(
            "stress_mpa,outcome,count,mode,gauge_length_m",
            *rows,
            (2000, "break", 1, label, 20),
            (2450, "pass", 19_000, "", 20),
        )
        return tester.predict(path, length_m=1000, stress_mpa=300)

    rare = predicted("bubble")
    assert rare.to_dict()["probability"] == pytest.approx(predicted("").to_dict()["probability"])
    assert any("bubble" in warning for warning in rare.warnings)


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (("--proof-stress", "1380MPa"), "recorded as proof-tested at 690 MPa"),
        (("--temperature", "85C"), "--activation-energy"),
        (("--temperature", "85"), "--temperature"),
        (("--activation-energy", "80kJ/mol"), "--temperature"),
        (("--acceleration", 500, "--humidity", "85%"), "not both"),
        (("--acceleration", 0), "--acceleration"),
        (("--humidity", "120%"), "--humidity"),
        (("--sheet", "A"), "--sheet"),
    ],
)
def test_a_flag_that_cannot_apply_is_refused(llt, campaign, flags, named):
    ran = llt("life", "safe-stress", campaign(*rows_of()), *SPAN, *flags)
    assert (ran.code, ran.out) == (2, "")
    assert named in ran.err


def test_a_climate_or_a_factor_acts_as_a_longer_life(llt, campaign, tmp_path):
    path = campaign(*rows_of())
    factor = math.exp(80 / 8.314462618e-3 * (1 / 296.15 - 1 / 333.15)) * (85 / 50) ** 2
    longer = allowed(path, life_s=factor * 25 * YEAR_S).value
    assert allowed(path, acceleration=factor).value == pytest.approx(longer)
    air = ("--temperature", "140 °F", "--humidity", "85%", "--activation-energy", "80kJ/mol")
    assert llt("life", "safe-stress", path, *SPAN, *air, "--json").json["design_to"][
        "value"
    ] == pytest.approx(longer)
    stage = '[[stage]]\nstress = "150 MPa"\ntime = "1 yr"\n'
    (tmp_path / "history.toml").write_text(f"{stage}acceleration = 20\n{stage}")
    staged = tester.risk(path, length_m=1000, history="history.toml", n=20, acceleration=5)
    assert [each["acceleration"] for each in staged.to_dict()["steps"]] == [20, 5]
    assert staged.value == pytest.approx(tester.risk(path, length_m=1000, steps="150MPa:25yr", n=20).value)


def test_hot_fatigue_data_are_not_applied_to_the_strength_test(campaign, tmp_path):
    """Lives at 85 °C are 500 times shorter, so the stress falls by 500^(1/20)."""

    def with_fatigue(**saved):
        keywords = saved.pop("keywords", {})
        (tmp_path / "n.json").write_text(json.dumps({"n": 20} | saved))
        found = tester.safe_stress(
            campaign(*rows_of()),
            length_m=10,
            probability=1e-5,
            life_s=25 * YEAR_S,
            fatigue=tmp_path / "n.json",
            **keywords,
        )
        return found.to_dict()["stress_mpa"]

    cool = with_fatigue(b_mpa2_s=1e4, temperature_c=23)
    assert with_fatigue(b_mpa2_s=20, temperature_c=85) == pytest.approx(cool * 500**-0.05, rel=0.03)
    assert with_fatigue(b_mpa2_s=20, temperature_c=85, keywords={"b_mpa2_s": 1e4}) == pytest.approx(
        cool * 500**-0.05
    )
    assert with_fatigue(b_mpa2_s=20, temperature_c=85, keywords={"temperature_c": 23}) == pytest.approx(cool)
    with pytest.raises(BadInput, match="ran at 85 °C"):
        with_fatigue(temperature_c=85)


def test_thinner_glass_has_less_stress_in_a_bend_and_fewer_flaws(campaign):
    path = campaign(*rows_of())
    thin = tester.risk(path, length_m=10, bend_radius_mm=9.6, diameter_um=80, n=20)
    assert thin.value == pytest.approx(tester.risk(path, length_m=6.4, bend_radius_mm=15, n=20).value)


def test_a_result_is_frozen_and_prints_plots_and_shows_itself(llt, campaign):
    path = campaign(*rows_of())
    for answer, command in (
        (allowed(path, law="power"), ("life", "safe-stress", path, *SPAN, "--law", "power")),
        (
            tester.predict(path, length_m=1, stress_mpa=700),
            ("predict", path, "--length", "1m", "--stress", "700MPa"),
        ),
        (
            tester.risk(path, length_m=1, steps=["15mm:25yr"], n=(18, 22)),
            ("life", "risk", path, "--length", "1m", "--step", "15mm:25yr", "--n", "18..22"),
        ),
    ):
        assert answer.to_dict() == llt(*command, "--json").json
        assert f"{answer}\n" == llt(*command).out
        assert "From the counts alone" in answer._repr_html_()
        assert answer.plot().axes
        with pytest.raises(dataclasses.FrozenInstanceError):
            answer.title = ""


@pytest.mark.slow
@pytest.mark.parametrize(
    "rows", [rows_of(500), rows_of(breaks_mpa=()), rows_of(proof_mpa=None), rows_of(500, breaks_mpa=())]
)
def test_awkward_campaigns_have_plots_and_details(campaign, rows):
    path = campaign(*rows)
    for answer in (
        allowed(path, life_at="100MPa", b_mpa2_s=1e4),
        tester.predict(path, length_m=1e5, probability=1e-5),
        tester.predict(path, length_m=1, probability=1e-3, bend=True),
        tester.predict(path, two_point=True, mean=True),
        tester.risk(
            path, length_m=100, steps=["3GPa:1s", "15mm:25yr"], n=20, life_at="20mm", allowed_for_s=1e9
        ),
    ):
        assert not re.search(r"\bnan\b|\binf\b|None", f"{answer} {answer.details()}")
        json.dumps(answer.to_dict(), allow_nan=False)
        answer.plot().savefig(path.with_suffix(".png"))
