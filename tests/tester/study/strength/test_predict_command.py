"""`llt predict`, `llt plan` and `llt lots`."""

import math

import pytest
from scipy import stats


@pytest.fixture
def three_breaks(table):
    rows = ("900,break,1,20", "1500,break,1,20", "2200,break,1,20", "2450,pass,497,20")
    return table("stress_mpa,outcome,count,gauge_length_m", *rows)


@pytest.fixture
def lots_file(table):
    rows = []
    for lot, flaws, rate in (("A", 2, 0.05), ("B", 5, 0.01), ("C", 3, 0.03), ("[red]$D$", 30, 0.02)):
        rows += [(700 + 20 * flaw, "break", 1, lot, lot, rate, 20) for flaw in range(flaws)]
        rows += [(2000, "break", 4, lot, lot, rate, 20), (2450, "pass", 1496 - flaws, lot, lot, rate, 20)]
        rows += [(900, "suspended", 10, lot, lot, rate, 20)]
    return table("stress_mpa,outcome,count,reel,lot,proof_breaks_per_km,gauge_length_m", *rows)


@pytest.mark.parametrize(
    ("flags", "key", "value"),
    [
        ("--length 1m --stress 700MPa", "probability", 1.24853e-5),
        ("--length 100000cm --stress 0.7GPa", "probability", 1.24078e-2),
        ("--length 100m --stress 101.52642kpsi --bend", "probability", 2.11936e-4),
        ("--length 1m --probability 1e-5 --bend", "stress_mpa", 1000.48),
        ("--length 1m --bend-radius 7.5mm", "probability", (615 / 3678) ** 5 * 0.169765 / 20),
        (
            "--length 1m --bend-radius 4.8mm --diameter 80um",
            "probability",
            0.64 * (615 / 3678) ** 5 * 0.169765 / 20,
        ),
        ("--length 1m --bend-radius 100km --tension 700MPa", "probability", 1.24853e-5),
        ("--gap 15.22mm", "stress_mpa", 72_000 * 0.01 * 1.03),
    ],
)
def test_a_hand_written_model(llt, composite_json, flags, key, value):
    answer = llt("predict", composite_json, *flags.split(), "--json").json
    assert answer[key] == pytest.approx(value, rel=1e-5)
    assert (answer["probability_bounds"], answer["stress_bounds_mpa"]) == (None, None)


def test_bounds_come_with_data(llt, three_breaks, data):
    named = ("--model", "weibull", "--length", "20m", "--json")
    answer = llt("predict", three_breaks, *named, "--stress", "1GPa").json
    assert answer["probability"] == pytest.approx(0.00111766, rel=1e-5)
    assert answer["probability_bounds"] == pytest.approx([6.2594e-5, 0.00622772], rel=1e-5)
    answer = llt("predict", data / "bearing-cage.csv", *named, "--probability", 0.1).json
    assert answer["stress_mpa"] == pytest.approx(3903.13, abs=0.005)
    assert answer["stress_bounds_mpa"] == pytest.approx([2094.3, 22144.4], abs=0.05)


@pytest.mark.parametrize(
    ("stress", "extrapolated", "words"),
    [
        ("1000MPa", False, ""),
        ("2450MPa", False, ""),
        ("800MPa", True, "below the weakest break"),
        ("3GPa", True, "above the highest stress"),
        ("300MPa", True, "below the proof stress"),
    ],
)
def test_an_answer_says_what_it_rests_on(llt, three_breaks, stress, extrapolated, words):
    ran = llt(
        "predict", three_breaks, "--length", "1km", "--stress", stress, "--proof-stress", "350MPa", "--json"
    )
    assert ran.json["extrapolated"] is extrapolated
    assert ran.json["below_proof_stress"] is (stress == "300MPa")
    assert words in ran.err if words else "Warning" not in ran.err


def test_a_peak_that_no_length_reached_is_not_within_the_data(llt, table):
    path = table("stress_mpa,peak_mpa", "800,2450", "850,2450", "900,2450")
    assert llt("fit", path, "--json", "--plot", "fit.png").json["conditions"]["peak_mpa"] == 2450
    assert llt("predict", path, "--length", "1m", "--stress", "2GPa", "--json").json["extrapolated"]


def test_probability_from_a_mean_strength_and_a_slope(llt):
    fiber = ("predict", "--mean-strength", "4GPa", "--shape", 5, "--gauge", "20m", "--length", "1m", "--bend")
    flaws = (1000 / 4000 * math.gamma(1.2)) ** 5 * 0.169765 / 20
    assert llt(*fiber, "--stress", "1GPa", "--json").json["probability"] == pytest.approx(flaws, rel=1e-5)
    assert llt(*fiber, "--mean", "--json").json["stress_mpa"] == pytest.approx(4000 * 2.59559, rel=1e-5)
    assert "equivalent tensile length   169.8 mm" in llt(*fiber, "--mean", "--details").out


@pytest.mark.parametrize(
    ("flags", "code", "words"),
    [
        ("--length 1m", 2, "Give one of"),
        ("--length 1m --stress 700MPa --probability 0.1", 2, "Give one of"),
        ("--stress 700MPa", 2, "--length"),
        ("--length 1 --stress 700MPa", 2, "needs a unit"),
        ("--length 1m --probability 1", 2, "between 0 and 1"),
        ("--length 1m --probability nan", 2, "between 0 and 1"),
        ("--length 1m --bend-radius 0.05mm", 2, "radius"),
        ("--length 1m --stress 1GPa --tension 1MPa", 2, "--bend"),
        ("--gap 0.3mm", 2, "no room"),
        ("--length 1m --probability 1e-5 --bend --tension 700MPa", 1, "tension alone"),
        ("--length 1m --stress 1GPa --cautious", 1, "two or more lots"),
    ],
)
def test_questions_without_an_answer(llt, composite_json, flags, code, words):
    ran = llt("predict", composite_json, *flags.split())
    assert ran.code == code
    assert words in ran.err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"model": "weibull", "modes": [{"shape": 2, "scale_mpa": 9}]}', "reference_length_m"),
        (
            '{"model": "weibull", "reference_length_m": 1, "modes": [{"shape": 0, "scale_mpa": 9}]}',
            "modes.0.shape",
        ),
        ('{"model": "composite", "reference_length_m": 1, "modes": [{"shape": 2, "scale_mpa": 9}]}', "has 2"),
        (
            '{"model": "proof-tested", "reference_length_m": 1, "modes": [{"shape": 2, "scale_mpa": 9}]}',
            "proof_time_s",
        ),
        ('{"model": "weib', "Invalid JSON"),
        ("", "empty"),
    ],
)
def test_a_broken_model_is_refused_by_key(llt, tmp_path, text, words):
    (tmp_path / "model.json").write_text(text)
    ran = llt("predict", "model.json", "--length", "1m", "--stress", "1GPa")
    assert ran.code == 2
    assert words in ran.err


def test_flags_that_cannot_change_a_saved_model_are_not_ignored_silently(llt, composite_json):
    assert "already fitted" in llt("predict", composite_json, "--length", "1m", "--mean", "--shape", 3).err


def test_without_a_break_predict_gives_the_bound_for_the_length(llt, table):
    ran = llt(
        "predict", table("stress_mpa,outcome,count", "2450,pass,100"), "--length", "1m", "--stress", "1GPa"
    )
    assert f"From the counts alone at most {1 - 0.05 ** (1 / 100):.3g}" in " ".join(ran.out.split())


def test_plan(llt):
    claim = ("plan", "--length", "1m", "--probability", "1e-5")
    plan = llt(*claim, "--json").json
    assert plan["test_length_m"] == pytest.approx(299_572, abs=0.5)
    assert plan["rig_time_days"] == pytest.approx(299.572 / 14, rel=1e-5)
    assert llt(*claim, "--bend", "--shape", 2, "--json").json["test_length_m"] == pytest.approx(
        299_572 / 4, abs=0.5
    )
    assert "299.6 km, 21.4 days" in llt(*claim).out
    assert llt(*claim, "--confidence", 95).code == 2


def test_plan_counts_the_tests_so_far(llt, three_breaks):
    claim = ("plan", three_breaks, "--length", "1m", "--probability", "1e-5", "--json", "--stress")
    assert llt(*claim, "800MPa").json["test_length_m"] == pytest.approx(289_572, abs=0.5)
    one_break = llt(*claim, "1GPa").json
    assert one_break["total_length_m"] == pytest.approx(stats.chi2.ppf(0.95, 4) / 2e-5, rel=1e-5)
    assert "unlikely" in one_break["warnings"][0]
    assert "do not reach" in llt(*claim, "3GPa").err


def test_lots_have_exact_bounds_and_names_stay_text(llt, lots_file):
    survey = llt("lots", lots_file, "--json").json
    first = survey["lots"][0]
    assert (first["name"], first["flaws"], first["tested_km"]) == ("A", 2, pytest.approx(30))
    assert first["flaws_per_km_bounds"] == pytest.approx(stats.chi2.ppf([0.025, 0.975], [4, 6]) / 60)
    assert survey["spread"]["differ"]
    assert survey["correlation"]["r"] == pytest.approx(stats.pearsonr([5, 1, 3, 2], [2, 5, 3, 30]).statistic)
    assert llt("lots", lots_file, "--stress", "2GPa", "--json").json["lots"][0]["flaws"] == 6
    assert "[red]$D$" in llt("lots", lots_file).out


def test_a_reel_that_peaked_below_the_stress_is_left_out(llt, table):
    rows = ("900,break,1,A", "2450,pass,99,A", "900,break,1,B", "1000,pass,99,B")
    ran = llt("lots", table("stress_mpa,outcome,count,reel", *rows), "--json")
    assert [lot["name"] for lot in ran.json["lots"]] == ["A"]
    assert "Left out: 2 km of tests whose peak did not reach 1400 MPa, and 1 break among them." in ran.err


def test_where_lots_differ_a_cautious_prediction_is_offered(llt, lots_file):
    question = ("predict", lots_file, "--length", "1m", "--stress", "1GPa", "--json")
    pooled, cautious = llt(*question), llt(*question, "--cautious").json
    assert "--cautious" in pooled.err
    assert cautious["flaw_factor"] == pytest.approx(3, rel=0.15)
    assert cautious["probability"] == pytest.approx(
        cautious["flaw_factor"] * pooled.json["probability"], rel=1e-3
    )


@pytest.mark.parametrize("kind", ["lots", "break-rate"])
def test_plots_of_lots(llt, lots_file, tmp_path, kind):
    assert llt("plot", kind, lots_file, "--out", "lots.svg").code == 0
    assert "Flaws per km at or below 1400 MPa" in (tmp_path / "lots.svg").read_text(encoding="utf-8")
