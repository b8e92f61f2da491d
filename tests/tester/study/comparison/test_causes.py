from pathlib import Path

import numpy as np
import pytest

import tester
from tester.study.plots.style import render

BONDS = Path(__file__).parents[3] / "data" / "strength" / "wire-bonds.csv"
SIGNED = ("--why", "Fractography", "--who", "QA")
BREAKS = [(500, "scratch"), (700, "zirconia"), (900, "scratch"), (1300, "scratch"), (1350, "")]
BREAKS += [(stress, "particle") for stress in (1200, 1800, 2000, 2200, 2300)]


def write(name, *rows):
    Path(name).write_text("\n".join(rows), "utf-8")
    return name


def campaign(labelled=True):
    rows = (f"{stress},break,{cause * labelled},1,20" for stress, cause in BREAKS)
    return write("r.csv", "stress_mpa,outcome,mode,count,gauge_length_m", *rows, "2450,pass,,4990,20")


def test_causes_rank_by_their_flaws_below_the_stress_and_a_rare_one_discards_none(llt):
    found = llt("causes", campaign(), "--stress", "1.4GPa", "--json", "--plot", "c.png").json
    assert [(each["name"], each["breaks"]) for each in found["causes"]] == [
        ("scratch", 3),
        ("particle", 5),
        ("zirconia", 1),
    ]
    scratch, _, zirconia = found["causes"]
    # In 100 km. Garwood's bounds on a count of 3 are 0.619 and 8.77.
    assert (scratch["flaws_per_km"], *scratch["flaws_per_km_bounds"]) == pytest.approx(
        (0.03, 0.00619, 0.0877), rel=2e-3
    )
    assert (scratch["share"], scratch["flaws_per_km_without"]) == pytest.approx((0.5, 0.03), rel=2e-3)
    assert (scratch["weakest_break_without_mpa"], scratch["shape"] > 0, zirconia["shape"]) == (
        700,
        True,
        None,
    )
    assert found["unlabelled"]["breaks"] == 1
    assert "No label is given for 1 break of 10" in found["warnings"][0]
    assert llt("causes", "r.csv").out.startswith("The worst cause is “particle”, with 50 % of the flaws")
    assert "do not reach" in llt("causes", "r.csv", "--stress", "3GPa").err


def test_each_line_is_the_published_fit_of_its_mode(llt):
    found = tester.causes(BONDS, gauge_m=1)
    lines = {each.name: (each.fit.shape, each.fit.scale_mpa) for each in found.causes}
    assert lines == {"bond": pytest.approx((3.982620, 1676.679)), "wire": pytest.approx((4.241949, 1670.295))}
    assert found.to_dict() == llt("causes", BONDS, "--gauge", "1m", "--json").json
    assert render(found.plot(), "svg")


def test_the_rates_are_true_where_peaks_differ_and_one_cause_hides_another(llt):
    random = np.random.default_rng(0)
    # Each 20 m length has 1 flaw of the first kind below 2000 MPa, and 0.25 of the second.
    strengths = 2000 * (random.exponential(size=(2, 8000)) / [[1], [0.25]]) ** [[1 / 2], [1 / 6]]
    peaks = np.resize([1200, 2450], 8000)
    rows = (
        f"{stress:.1f},break,{'ab'[cause]}" if stress < peak else f"{peak},pass,"
        for stress, cause, peak in zip(strengths.min(axis=0), strengths.argmin(axis=0), peaks, strict=True)
    )
    found = tester.causes(write("r.csv", "stress_mpa,outcome,mode", *rows), stress_mpa=2000, gauge_m=20)
    assert [each.flaws_per_km for each in found.causes] == pytest.approx([50, 12.5], rel=0.1)


def test_labels_load_from_a_table_all_or_none_and_can_be_taken_back(llt):
    assert llt("import", campaign(labelled=False), "--reel", "R 1").code == 0
    assert "llt correct --labels FILE" in llt("causes", "llt.sqlite").err
    rows = [f"R 1;{test};{cause}" for test, (_, cause) in enumerate(BREAKS, 1)]
    for wrong, words in {
        "R 1;11;dust": "did not break",
        "R 2;1;dust": "'R 2'",
        "R 1;1;dust": "'scratch' too",
    }.items():
        ran = llt("correct", "--labels", write("l.csv", "Reel;Test;Cause", *rows, wrong), *SIGNED)
        assert (ran.code, "row 12" in ran.err, words in ran.err) == (2, True, True)
    load = ("correct", "--labels", write("l.csv", "Reel;Test;Cause", *rows), *SIGNED)
    assert llt(*load, "--dry-run").code == 0
    assert llt("causes", "llt.sqlite").code == 1

    loaded = llt(*load, "--json").json
    assert loaded["effect"]["tests"] == 9
    assert "No label is new" in llt(*load).out
    assert llt("causes", "llt.sqlite").out == llt("causes", campaign()).out
    assert llt("correct", "--undo", loaded["correction"], *SIGNED).code == 0
    assert llt("causes", "llt.sqlite").code == 1
