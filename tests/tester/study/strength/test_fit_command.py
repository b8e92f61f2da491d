import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tester.record.entries import Origin
from tester.record.files.hints import FileHints
from tester.record.files.source import load_results
from tester.record.result_columns import Batch
from tester.study.selection import Selection
from tester.study.strength import FitOptions, fit_results
from tester.study.strength.options import GrowthConstants

FOUR_BREAKS = ("610,break,1", "1180,break,1", "1720,break,1", "2050,break,1")


def assert_mode(mode, shape, bounds, scale):
    assert (mode["shape"], mode["scale_mpa"]) == pytest.approx((shape, scale), rel=1e-6)
    assert mode["shape_bounds"] == pytest.approx(bounds, abs=6e-6)


@pytest.mark.parametrize(
    ("name", "shape", "bounds", "scale"),
    [
        ("bearing-cage", 2.035319, [0.97093, 3.57954], 11792.18),
        ("nist-censored", 1.720797, [0.90565, 2.88574], 606.5276),
        ("glass-fibers", 6.328984, [5.56978, 7.11650], 883.187),
    ],
)
def test_public_data(llt, data, name, shape, bounds, scale):
    fit = llt("fit", data / f"{name}.csv", "--json").json
    assert (fit["model"], fit["method"]) == ("weibull", "mle")
    assert fit["reference_length_m"] == (1 if name == "glass-fibers" else 20)
    assert_mode(*fit["modes"], shape, bounds, scale)
    assert name != "nist-censored" or fit["log_likelihood"] == pytest.approx(-75.13462, abs=5e-6)


@pytest.mark.parametrize(
    ("gauge", "shape", "bounds", "scale"),
    [(0.015, 5.780701, [4.70224, 6.95604], 1628.113), (0.15, 5.147484, [4.01095, 6.43577], 1229.653)],
)
def test_glass_fibers_of_one_gauge(llt, data, table, gauge, shape, bounds, scale):
    header, *rows = (data / "glass-fibers.csv").read_text().split()
    fit = llt(
        "fit", table(header, *(row for row in rows if float(row.split(",")[1]) == gauge)), "--json"
    ).json
    assert fit["reference_length_m"] == gauge
    assert_mode(*fit["modes"], shape, bounds, scale)


def test_glass_fibers_reject_weakest_link_scaling(llt, data):
    ran = llt("fit", data / "glass-fibers.csv", "--json")
    assert ran.json["length_scaling"]["exponent"] == pytest.approx(0.651, abs=5e-4)
    assert ran.json["length_scaling"]["likelihood_ratio"] == pytest.approx(12.8, abs=0.05)
    assert "weakest-link" in ran.err


@pytest.mark.parametrize("model", ["competing", "auto"])
def test_labelled_wire_bonds(llt, data, model):
    bond, wire = llt("fit", data / "wire-bonds.csv", "--model", model, "--json").json["modes"]
    assert (bond["name"], wire["name"]) == ("bond", "wire")
    assert_mode(bond, 3.982620, [2.30663, 6.06495], 1676.679)
    assert_mode(wire, 4.241949, [2.48502, 6.40777], 1670.295)


def test_a_list_of_breaks_gets_its_survivors_from_flags(llt, table):
    breaks = table("stress_mpa", "610", "1180", "1720", "2050")
    fit = llt("fit", breaks, "--tests", 19300, "--peak", "2.45GPa", "--gauge", "20m", "--json").json
    assert (fit["tests"], fit["breaks"], fit["warnings"]) == (19300, 4, [])
    assert_mode(*fit["modes"], 1.507833, [0.46812, 3.50272], 679267.2)
    assert "add the survivors" in llt("fit", breaks).err


def test_the_reference_length_restates_the_scale(llt, table):
    path = table("stress_mpa,outcome,count", *FOUR_BREAKS, "2450,pass,19296")
    (mode,) = llt("fit", path, "--reference-length", "1km", "--json").json["modes"]
    assert mode["scale_mpa"] == pytest.approx(679267.2 * 50 ** (-1 / 1.507833), rel=1e-5)


def test_rig_tests_are_censored_at_the_ramp_top_and_void_ones_left_out(llt, table):
    rig = table(
        "stress_mpa,outcome,count,ramp_top_mpa",
        *(f"{row}," for row in FOUR_BREAKS),
        "2500,pass,19290,2450",
        "2490,break,3,2450",
        "2470,suspended,1,2450",
        "2450,suspended,2,",
        ",void,7,",
    )
    ran = llt("fit", rig, "--json")
    counts = {key: ran.json[key] for key in ("tests", "breaks", "late_breaks", "suspended", "void")}
    assert counts == {"tests": 19300, "breaks": 7, "late_breaks": 3, "suspended": 3, "void": 7}
    assert_mode(*ran.json["modes"], 1.507833, [0.46812, 3.50272], 679267.2)
    assert "Void tests left out: 7" in ran.err


def test_unmeasured_breaks_are_counted_with_a_warning(llt, table):
    rows = [f"{row}," for row in (*FOUR_BREAKS, "2450,pass,996")]
    path = table(
        "stress_mpa,outcome,count,reason",
        *rows,
        ",void,1,unmeasured-break",
        "800,suspended,1,unmeasured-break",
    )
    fit = llt("fit", path, "--json").json
    assert (fit["breaks"], fit["unmeasured_breaks"]) == (4, 2)
    assert any("Unmeasured breaks: 2" in warning and "looks better" in warning for warning in fit["warnings"])


@pytest.fixture
def two_reels(table):
    rows = [f"{row},{reel},20" for reel in "AB" for row in (*FOUR_BREAKS, "2450,pass,996")]
    return load_results(str(table("stress_mpa,outcome,count,reel,gauge_length_m", *rows)), FileHints())


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ({"fiber_type": "titania"}, "different fiber types (silica, titania)"),
        ({"proof_stress_mpa": 690.0}, "different proof stresses (350 MPa, 690 MPa)"),
        ({"origin": Origin.SYNTHETIC}, "simulated and real data"),
    ],
)
def test_unlike_fiber_is_never_pooled_silently(two_reels, other, words):
    first = Batch("A", fiber_type="silica", proof_stress_mpa=350.0)
    assert not fit_results(replace(two_reels, batches=(first, first))).warnings
    (warning,) = fit_results(replace(two_reels, batches=(first, replace(first, **other)))).warnings
    assert words in warning


def test_a_lot_or_fiber_type_can_be_chosen(two_reels):
    mixed = replace(two_reels, batches=(Batch("A", lot="1", fiber_type="silica"), Batch("B", lot="2")))
    for selection in (Selection.of(lot="2"), Selection.of(fiber_type="silica")):
        strength = fit_results(selection.apply(mixed), FitOptions())
        assert (strength.observations.tests, strength.warnings) == (1000, ())


def test_tests_at_different_rates_are_restated_at_one(two_reels):
    rate = np.where(two_reels.batch == 0, 21.0, 2100.0)
    # With B this small, strength goes as the rate to the power 1/(n + 1).
    slowed = replace(
        two_reels, stress_mpa=two_reels.stress_mpa * (rate / 2100) ** (1 / 21), load_rate_mpa_s=rate
    )
    assert "different rates" in fit_results(slowed).warnings[0]
    restated, alike = (
        fit_results(slowed, FitOptions(growth=GrowthConstants(20, 1e-6))),
        fit_results(two_reels).fit,
    )
    assert restated.fit.shape == pytest.approx(alike.shape)
    assert restated.fit.scale_mpa == pytest.approx(
        alike.scale_mpa * (restated.conditions.test_rate_mpa_s / 2100) ** (1 / 21)
    )


def test_a_store_supplies_the_conditions_and_its_export_gives_the_same_fit(llt, tmp_path):
    assert llt("synth", "--simulate", "paper-1991", "--length", "100km", "--db", "s.db").code == 0
    (tmp_path / "s.csv").write_text(llt("export", "--db", "s.db").out, encoding="utf-8")
    stored, exported = (
        llt("fit", name, "--model", "proof-tested", "--json").json for name in ("s.db", "s.csv")
    )
    assert stored["floor_mpa"] == pytest.approx(348.2, abs=0.05)
    assert stored["conditions"]["simulated"]
    assert stored["clustering"]["expected"] > 0
    assert exported["modes"][0]["shape_bounds"] == pytest.approx(stored["modes"][0]["shape_bounds"], rel=1e-5)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--model composite", "Knee:"),
        ("--model composite --knee 875MPa", "Knee: 875 MPa"),
        ("--model composite --method rank --knee-rank 15", "by rank regression"),
        ("--truncate 300MPa", "Truncated at 300 MPa"),
        ("--shape 1.7", "shape   1.7\n"),
        ("--model auto", "Chose"),
        (
            "--model proof-tested --proof-stress 350MPa --proof-time 0.3s --test-rate 2100MPa/s",
            "Floor: 348.2 MPa",
        ),
    ],
)
@pytest.mark.slow
def test_each_model_prints_and_its_json_predicts_as_the_data_do(
    llt, proofed, file_of, tmp_path, flags, words
):
    path, question = file_of(proofed()), ("--length", "1m", "--stress", "700MPa", "--json")
    assert words in llt("fit", path, *flags.split()).out
    # As Windows PowerShell's > writes it.
    (tmp_path / "fit.json").write_text(llt("fit", path, *flags.split(), "--json").out, encoding="utf-16")
    direct, saved = (
        llt("predict", path, *flags.split(), *question).json,
        llt("predict", "fit.json", *question).json,
    )
    assert saved["probability"] == pytest.approx(direct["probability"], rel=1e-9)
    assert (saved["extrapolated"], saved["probability_bounds"]) == (False, None)


def test_no_estimate_exits_1_with_the_bounds_that_need_no_model(llt, table):
    rows = ("720,break,1", "760,break,1", "850,break,1", "1000,break,1", "2450,pass,994")
    ran = llt("fit", table("stress_mpa,outcome,count", *rows), "--truncate", "700MPa")
    low, high = stats.binomtest(4, 998).proportion_ci()
    assert ran.code == 1
    assert "--shape" in ran.err
    assert f"from {low:.3g} to {high:.3g}" in ran.err


def test_a_bound_from_no_breaks_tells_of_the_breaks_it_could_not_use(llt, table):
    rows = ("2450,pass,99,2400,", "2440,break,1,2400,unloading", ",void,1,,unmeasured-break")
    ran = llt("fit", table("stress_mpa,outcome,count,ramp_top_mpa,reason", *rows))
    assert ran.code == 1
    assert "censored at the top of the ramp: 1" in ran.err
    assert "Unmeasured breaks: 1" in ran.err


def test_no_break_exits_1_with_the_bound(llt, table):
    ran = llt("fit", table("stress_mpa,outcome,count", "2450,pass,100"), "--shape", 1.7, "--json")
    assert ran.code == 1
    assert "0.029513" in ran.err
    assert json.loads(ran.out)["scale_at_least_mpa"] == pytest.approx(19290.38)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--tests 100", "--peak"),
        ("--tests 2 --peak 2450MPa", "fewer than the 3"),
        ("--tests 100 --peak 1000MPa", "above the peak"),
        ("--truncate 700", "needs a unit"),
        ("--shape -1", "shape must be above zero"),
        ("--knee-rank 2", "--model composite"),
        ("--model competing --method rank", "--method rank goes with"),
        ("--model proof-tested --proof-stress 350MPa", "--proof-time and --test-rate"),
        ("--n 2", "n must be above 2"),
        ("--lot 7", "no test has '7'"),
        ("--plot fit.jpg", ".png, .svg or .pdf"),
    ],
)
def test_bad_flags_exit_2_and_name_the_remedy(llt, table, flags, words):
    ran = llt("fit", table("stress_mpa", "900", "1400", "2000"), *flags.split())
    assert (ran.code, ran.out) == (2, "")
    assert words in ran.err


def test_a_zero_stress_and_a_model_are_refused(llt, table, composite_json):
    for source, words in ((table("stress_mpa", "0", "900", "1400"), " 2"), (composite_json, "is a model")):
        ran = llt("fit", source)
        assert ran.code == 2
        assert words in ran.err


def test_importing_the_analysis_loads_no_scipy():
    check = "import sys, analysis; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0
