"""Fatigue tests and calibrations go through the same reader, and so do its refusals."""

import math
from pathlib import Path

import pytest

from tester.errors import BadInput
from tester.record.files.hints import FileHints
from tester.rig.commissioning.calibration import fit_line
from tester.rig.commissioning.weighing import read_weights
from tester.settings.paths import unreadable
from tests.tester.record.files import samples

STRENGTHS = [4310, 4220, 4740, 4810, 5240, 5330, 5820, 5930]
RATES_MPA_S = [0.3, 0.3, 3, 3, 30, 30, 300, 300]


@pytest.fixture
def run(llt):
    def run(command, text, *flags):
        Path("lab.csv").write_text(text, encoding="utf-8")
        return llt(command, "lab.csv", *flags)

    return run


@pytest.mark.parametrize(
    ("heading", "per_mpa_s"),
    [
        ("Loading rate (N/s)", math.pi * 0.0625**2),
        ("Geschwindigkeit [N/min]", 60 * math.pi * 0.0625**2),
        ("Rate (%/min)", 1 / 12),
        ("Strain rate (1/s)", 1 / 72_000),
        ("Vitesse (GPa/s)", 1e-3),
    ],
)
def test_a_rate_in_any_measure_gives_the_fit_of_its_stress_rate(run, heading, per_mpa_s):
    def fit(heading, rates):
        text = samples.table(f"{heading},Strength (MPa)", rates, STRENGTHS)
        found = run("fatigue", text, "--glass-diameter", "125um", "--json").json
        return found["n"], found["test_point_s"]

    expected = fit("rate_mpa_s", RATES_MPA_S)
    assert fit(heading, [rate * per_mpa_s for rate in RATES_MPA_S]) == pytest.approx(expected, rel=1e-4)


def test_a_rate_of_force_needs_the_diameter_for_fatigue_but_not_for_a_fit(run):
    text = samples.table("Rate (N/s),Strength (MPa)", RATES_MPA_S, STRENGTHS)
    assert "--glass-diameter DIAMETER" in run("fatigue", text).err
    assert run("fit", text).code == 0


def test_a_speed_is_never_advised_to_be_a_stress_rate(run):
    text = samples.table("Loading rate (mm/min),Strength (MPa)", RATES_MPA_S, STRENGTHS)
    ran = run("fatigue", text)
    assert ran.code == 2
    assert "--unit" not in ran.err
    assert "not a unit of load_rate" in run("fatigue", text, "--column", "load_rate=1").err


def test_fatigue_refuses_a_curve_and_knows_times_by_their_unit(run):
    assert "force curve" in run("fatigue", samples.CURVES["from a preload"]).err
    text = "Spannung (MPa);Standzeit (h)\n3000;1\n3000;2\n2700;9\n2700;20\n2400;150\n"
    assert run("fatigue", text, "--json").json["kind"] == "static"


def test_the_gauge_flag_beats_a_column_of_one_length_but_not_of_several(read, notes):
    assert read("stress_mpa,Gauge (mm)\n900,15\n950,15\n", gauge_m=20).gauge_length_m.tolist() == [20, 20]
    assert read("stress_mpa,Gauge (m)\n900,1\n950,2\n", gauge_m=20).gauge_length_m.tolist() == [1, 2]
    assert len(notes) == 2


def test_a_bad_cell_among_counts_is_named(read):
    with pytest.raises(BadInput, match="row 2, column 'n'"):
        read("n,State,stress_mpa\nca. 1,F,900\n2,F,1500\n3,F,1900\n400,S,2450\n")


@pytest.fixture
def weights(tmp_path):
    def read(text, **hints):
        (tmp_path / "weights.csv").write_text(text, encoding="utf-8")
        return read_weights(tmp_path / "weights.csv", FileHints(**hints), 9.81, 200)

    return read


def test_a_weight_in_kilograms_is_a_mass_and_one_that_equals_the_mean_is_kept(weights):
    loads_n, readings_n = weights(
        "Weight   Reading\n  kg        N\n   0      0.1\n   2     19.7\n   4     39.3\n   2     19.7\n"
    )
    assert loads_n == pytest.approx([0, 19.62, 39.24, 19.62])
    assert readings_n == [0.1, 19.7, 39.3, 19.7]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty.*load_n"),
        ("Masse (kg),Anzeige (N)\n0,0.1\n2,19.7\n", r"(?s)readings.*reading=Anzeige \(N\)"),
        ("mass_kg,Reading (mV/V)\n0,0.1\n2,0.4\n", "is in mV/V"),
        (
            "mass (kg),reading (counts)\n0,8415\n2,110859\n4,213354\n",
            "is in counts.*raw counts.*into newtons",
        ),
        ("mass (kg),ADC\n0,8415\n2,110859\n4,213354\n", "no unit.*raw counts"),
    ],
)
def test_a_calibration_in_doubt_is_refused(weights, text, message):
    with pytest.raises(BadInput, match=message):
        weights(text)


def test_a_curved_cell_is_told_from_one_bad_weight(weights):
    loads_n, readings_n = weights((Path(__file__).parents[3] / "data" / "lab" / "cal-bowed.csv").read_text())
    assert "curved" in fit_line(list(zip(loads_n, readings_n, strict=True))).objection(0.001, 60)
    for bad_n in (10, 50, 90):
        points = [(load_n, load_n + 0.4 * (load_n == bad_n)) for load_n in loads_n]
        assert f"The point at {bad_n}.000 N" in fit_line(points).objection(0.001, 60)


def test_an_empty_config_is_remarked_on(llt):
    Path("rig.toml").write_text("# to do\n", encoding="utf-8")
    assert "rig.toml holds no settings" in llt("status", "--config", "rig.toml").err


def test_a_pattern_that_the_shell_left_alone_is_explained(llt):
    assert "no file matches" in llt("fit", "*.csv").err
    for name in ("a.csv", "b.csv"):
        Path(name).write_text("stress_mpa\n900\n", encoding="utf-8")
    for command in ("fit", "import", "fatigue"):
        ran = llt(command, "*.csv")
        assert ran.code == 2
        assert "matches a.csv, b.csv" in ran.err


def test_a_missing_drive_or_folder_is_named(llt):
    class OnAMissingDrive(type(Path())):
        drive, anchor = "Q:", "Q:\\nowhere"

    assert "no drive Q:" in str(unreadable(OnAMissingDrive("lab.csv"), FileNotFoundError()))
    assert "no folder results" in llt("fit", Path("results", "lab.csv")).err
