"""Going on with a reel, and reading it again, on the simulator."""

import csv
import io
import shutil

import pytest

RUN = ("run", "--simulate", "abraded", "--reel", "A")


def exported(llt):
    return list(csv.DictReader(io.StringIO(llt("export").out)))


def test_another_diameter_is_refused_and_another_peak_or_gauge_is_noted(llt):
    assert llt(*RUN, "--length", "20m").code == 0
    refused = llt(*RUN, "--length", "40m", "--diameter", "80um")
    assert (refused.code, "diameter of 125 um, not 80 um" in refused.err, len(exported(llt))) == (2, True, 1)
    noted = llt(*RUN, "--length", "30m", "--peak", "1500MPa", "--gauge", "10m", "--diameter", "0.125mm").err
    assert "a peak of 1500 MPa. Its last run had a peak of 2450 MPa" in noted
    assert "a gauge of 10 m" in noted
    similar = llt("run", "--simulate", "abraded", "--reel", "a", "--length", "20m").err
    assert "differs from reel 'A' only in case" in similar


@pytest.mark.slow
def test_going_on_after_the_reel_ran_out_draws_a_warning_unless_it_was_turned(llt):
    assert llt(*RUN, "--length", "1km", "--turned").code == 2
    assert "run out" in llt(*RUN, "--length", "1km", "--reel-length", "70m").out
    shutil.copyfile("llt.sqlite", "turned.sqlite")
    assert "had run out" in llt(*RUN, "--length", "80m").err
    assert "had run out" not in llt(*RUN, "--length", "100m").err
    turned = llt(*RUN, "--length", "80m", "--db", "turned.sqlite", "--turned").err
    assert ("had run out" in turned, "turned end for end" in turned) == (False, True)


@pytest.mark.slow
def test_a_run_after_a_restore_by_hand_raises_an_alarm(llt):
    llt(*RUN, "--length", "20m")
    shutil.copyfile("llt.sqlite", "by hand")
    assert "fork" not in llt(*RUN, "--length", "60m").err
    shutil.copyfile("by hand", "llt.sqlite")
    assert "lacks tests 2 to 3 of reel 'A'" in llt(*RUN, "--length", "40m").err
    assert llt("status", "--json").json["events"][0]["kind"] == "fork"


def test_a_reel_is_read_again_with_other_glass_and_back(llt):
    llt(*RUN, "--length", "100m")
    first = exported(llt)
    reread = ("reread", "--db", "llt.sqlite", "--reel", "A", "--why", "Wrong recipe", "--json")
    other = ("--diameter", "120um", "--coating-share", "0.02", "--gauge", "19.5m")
    assert llt(*reread, *other).json["tests"] == len(first)
    assert llt(*reread, *other).json["tests"] == 0
    scale = (125 / 120) ** 2 * 0.98
    for old, new in zip(first, exported(llt), strict=True):
        assert (new["outcome"], new["glass_diameter_um"], new["gauge_length_m"]) == (
            old["outcome"],
            "120.0",
            "19.5",
        )
        for column in ("stress_mpa", "peak_mpa", "load_rate_mpa_s"):
            assert float(new[column]) == pytest.approx(float(old[column]) * scale, rel=2e-3)
    assert llt(*RUN, "--length", "200m", "--diameter", "125um").code == 2
    assert llt(*reread, "--diameter", "125um", "--coating-share", "0", "--gauge", "20m").code == 0
    assert exported(llt) == [row | {"corrected": "1"} for row in first]
    assert (llt(*reread, "--diameter", "0um").code, llt("verify").code) == (2, 0)


def test_an_imports_stresses_follow_its_diameter_only_if_that_is_known(llt, tmp_path):
    (tmp_path / "a.csv").write_text("stress_mpa,outcome,glass_diameter_um\n1000,break,125\n")
    (tmp_path / "b.csv").write_text("stress_mpa,outcome\n1100,break\n")
    for name in "ab":
        llt("import", f"{name}.csv")
    assert "only in case" in llt("import", "b.csv", "--reel", " A").err
    llt("correct", "--reel", "A", "--withdraw", "b.csv", "--why", "Not that reel's")
    assert llt("reread", "--reel", "a", "--diameter", "62.5um", "--why", "x").code == 0
    assert "--withdraw" in llt("reread", "--reel", "b", "--diameter", "62.5um", "--why", "x").err
    assert llt("reread", "--reel", "b", "--gauge", "10m", "--why", "x").code == 0
    assert [(row["stress_mpa"], row["gauge_length_m"]) for row in exported(llt)] == [
        ("4000.0", ""),
        ("1100.0", "10.0"),
    ]
