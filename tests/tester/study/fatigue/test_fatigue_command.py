"""`llt fatigue` on files as labs save them, and its result in `llt life`."""

import math

import numpy as np
import openpyxl
import pytest
from scipy import stats
from scipy.optimize import brentq

from analysis.lifetime import fit_static_fatigue

YEAR = 365.25 * 86400
GPA = np.repeat([2.3, 2.5, 2.8, 3.1, 3.4], 6)
HOURS = np.round((3 / GPA) ** 20 * np.exp(np.random.default_rng(8).normal(0, 0.3, GPA.size)), 4)


def write(path, header, rows, encoding="utf-8", separator=","):
    lines = [header, *(separator.join(map(str, row)) for row in rows)]
    path.write_text("\n".join(lines) + "\n", encoding=encoding)
    return path


@pytest.fixture
def static_file(tmp_path):
    return write(tmp_path / "static.csv", "stress_gpa,time_hr", zip(GPA, HOURS, strict=True))


@pytest.fixture
def dynamic_file(tmp_path):
    rates = np.repeat([0.2, 2, 20, 200, 2000], 20)
    strengths = 700 * np.random.default_rng(9).weibull(60, rates.size)

    def breaking(strength, rate):
        return brentq(lambda s: (s**18 + s**21 / (21e4 * rate)) ** (1 / 18) - strength, 1, strength)

    rows = [(breaking(*each), each[1]) for each in zip(strengths, rates, strict=True)]
    return write(tmp_path / "dynamic.csv", "Strength (MPa),Stress rate (MPa/s)", rows)


def test_static_fatigue(llt, static_file, tmp_path):
    line = stats.linregress(np.log(1000 * GPA), np.log(3600 * HOURS))
    found = llt("fatigue", static_file, "--stress", "1.5GPa", "--plot", "fit.svg", "--json").json
    assert (found["kind"], found["n"]) == ("static", pytest.approx(-line.slope))
    assert found["life_s"] == pytest.approx(math.exp(line.intercept) * 1500**line.slope)
    assert found["allowed_stress_mpa"] == pytest.approx(
        (25 * YEAR / math.exp(line.intercept)) ** (1 / line.slope)
    )
    assert found["test_point_s"] == pytest.approx(3600 * stats.gmean(HOURS))
    assert found["allowed_stress_larger_uncertainty"] == "laws"
    for law in found["laws"].values():
        low, high = law["allowed_stress_bounds_mpa"]
        assert low < law["allowed_stress_mpa"] < high
    assert "linear-exponential" in (tmp_path / "fit.svg").read_text(encoding="utf-8")
    assert "extrapolated" in llt("fatigue", static_file).out


@pytest.mark.parametrize(("kind", "varied"), [("static", "stress"), ("dynamic", "rate")])
@pytest.mark.slow
def test_a_reel_to_each_level_is_called_confounded_and_widens_the_bounds(llt, request, kind, varied):
    path = request.getfixturevalue(f"{kind}_file")
    header, *rows = path.read_text().splitlines()
    alone = llt("fatigue", path, "--json").json

    def with_reels(reel_of_row):
        write(path, f"{header},Reel", [(row, f"R{reel_of_row(at)}") for at, row in enumerate(rows)])
        return llt("fatigue", path, "--json").json

    apart, mixed = with_reels(lambda at: 5 * at // len(rows)), with_reels(lambda at: at % 2)
    assert [(each["reels"], each["confounded"]) for each in (alone, apart, mixed)] == [
        (1, False),
        (5, True),
        (2, False),
    ]
    assert any(f"Reel and {varied} are confounded" in each for each in apart["warnings"])
    assert np.ptp(apart["n_bounds"]) > np.ptp(mixed["n_bounds"])


def test_unbroken_specimens_in_a_german_spreadsheet_and_a_workbook(llt, tmp_path):
    broke, hours = HOURS < 100, np.minimum(HOURS, 100)
    rows = [
        (g, h, "Failed" if b else "survived")
        for g, h, b in zip(GPA.tolist(), hours.tolist(), broke, strict=True)
    ]
    headings = ["Applied stress [GPa]", "Time to failure (h)", "Result"]
    commas = [[str(cell).replace(".", ",") for cell in row] for row in [*rows, ("", "", "void")]]
    write(tmp_path / "de.csv", "Statische Ermüdung\n\n" + ";".join(headings), commas, "utf-16", ";")
    book = openpyxl.Workbook()
    for row in (headings, *rows):
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    expected = fit_static_fatigue(1000 * GPA, 3600 * hours, broke)
    for name in ("de.csv", "book.xlsx"):
        found = llt("fatigue", name, "--json").json
        assert (found["breaks"], found["specimens"]) == (broke.sum(), 30)
        assert found["n_bounds"] == pytest.approx(expected.n_bounds)


def test_the_fit_passes_to_life(llt, static_file, tmp_path):
    fit = llt("fatigue", static_file, "--inert-strength", "7GPa", "--stress", "1.5GPa", "--json")
    (tmp_path / "n.json").write_text(fit.out, encoding="utf-16")
    flaw = ("life", "flaw", "--inert-strength", "7GPa", "--stress", "1.5GPa", "--fatigue", "n.json", "--json")
    found = llt(*flaw).json
    assert found["time_to_failure_s"] == pytest.approx(fit.json["life_s"], rel=1e-5)
    assert found["time_to_failure_bounds_s"] == pytest.approx(fit.json["life_bounds_s"], rel=0.02)
    assert found["assumptions"]["test_point_mpa"] == fit.json["test_point_mpa"]
    assert "--b" in llt(*flaw, "--n", 25).err
    (tmp_path / "n.json").write_text('{"b_mpa2_s": 1}')
    assert "n: Field required" in llt(*flaw).err


def test_dynamic_fatigue(llt, dynamic_file, tmp_path):
    ran = llt("fatigue", dynamic_file, "--plot", "fit.svg", "--json")
    assert ran.json["kind"] == "dynamic"
    assert ran.json["n_bounds"][0] < 20 < ran.json["n_bounds"][1]
    assert ran.json["b_bounds_mpa2_s"][0] < 1e4 < ran.json["b_bounds_mpa2_s"][1]
    assert "may not hold over years" in ran.err
    assert "Loading rate" in (tmp_path / "fit.svg").read_text(encoding="utf-8")
    (tmp_path / "n.json").write_text(ran.out)
    converted = llt("life", "convert", "--allowed", "100MPa", "--for", "25yr", "--fatigue", "n.json")
    assert "may not hold over years" in converted.err
    assert "as given" in llt("fatigue", dynamic_file, "--b", "10 GPa^2*ms").out


def test_b_from_break_rates(llt, reference_file, tmp_path):
    """13.101 per 100 km is the reference rate for B = 10 GPa²·ms."""
    write(
        tmp_path / "counts.csv", "Stress (kpsi),Dwell time (s),Breaks,Length (km)", [(200, 10, 1310110, 1e7)]
    )
    command = ("fatigue", "counts.csv", "--fiber", reference_file, "--n", 20, "--test-rate", "2100MPa/s")
    assert llt(*command, "--json").json["b_mpa2_s"] == pytest.approx(1e4, rel=0.01)
    write(
        tmp_path / "counts.csv",
        "stress_kpsi,time_s,breaks,length_km",
        [(200, 10, 13, 100), (200, 1, 60, 100)],
    )
    ran = llt(*command)
    assert "do not bound B" in ran.err
    assert "No one B explains" in ran.err


@pytest.mark.parametrize(
    ("header", "rows", "flags", "code", "named"),
    [
        ("stress_mpa,time", [(3000, 1)], (), 2, "--unit time="),
        ("stress_mpa,time_s", [(3000, 1), (2000, -5)], (), 2, "row 3"),
        ("stress_mpa,time_s,outcome", [(3000, "", "pass")], (), 2, "row 2"),
        ("stress_mpa,colour", [(3000, "red")], (), 2, "--column time="),
        ("stress_mpa,time_s,rate_mpa_s", [(3000, 1, 5)], (), 2, "--kind"),
        ("stress_mpa,time_s", [(3000, 1)], ("--b", "1 GPa^2*ms"), 2, "--b is for dynamic"),
        ("stress_mpa,time_s,breaks,length_km", [(1000, 1, 3, 10)], (), 2, "--fiber"),
        ("stress_mpa,time_s", [(3000, 1), (3000, 2), (3000, 3)], (), 1, "two stresses"),
        ("stress_mpa,rate_mpa_s", [(3000 + row, 2100) for row in range(9)], (), 1, "three decades"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_cause(llt, tmp_path, header, rows, flags, code, named):
    ran = llt("fatigue", write(tmp_path / "bad.csv", header, rows), *flags)
    assert ran.code == code
    assert named in ran.err


def test_a_static_file_says_what_its_gauge_means_and_prints_each_figure_once(llt, tmp_path):
    rows = ["2000,900000", "2000,1100000", "4000,0.9", "4000,1.1"]
    (tmp_path / "holds.csv").write_text("\n".join(["stress_mpa,time_s", *rows]))
    assert "does not change a static fit" in llt("fatigue", "holds.csv", "--gauge", "1m").err
    assert llt("fatigue", "holds.csv").out.count("allowed for 25 yr") == 1
