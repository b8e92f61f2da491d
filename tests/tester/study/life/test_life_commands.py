"""`llt life`, as scripts and people call it."""

import json
import math

import numpy as np
import pytest
from scipy.optimize import brentq

YEAR, KPSI = 365.25 * 86400, 6.894757
LAWS = ["power", "exponential", "quadratic", "linear-exponential"]
WORST = ("--n", 20, "--b", "10 GPa^2*ms")
RATE = ("--test-rate", "2100MPa/s")
FLAW = ("life", "flaw", "--inert-strength", "2.11GPa", "--stress", "88kpsi")
DUTY = ("--length", "1km", "--probability", "1e-5", "--for", "40yr")
PROOF = ("--proof-stress", "690MPa", "--proof-time", "0.05s", "--break-rate", "0.004/km")
MITSUNAGA = ("life", "break-rate", "--length", "1km", "--probability", "1e-6", "--for", "30yr", "--n", 20)
HISTORY = """
[[stage]]
name = "cabling $1$ [red]"
strain = "0.3 %"
time = "1 min"

[[stage]]
name = "dig-up"
stress = "200 kpsi"
time = "10 s"
loading = "2.1 s"
length = "500 m"

[[stage]]
name = "coil"
stress = "50 MPa"
bend_radius = "32 mm"
time = "25 yr"
ageing = "10 %"
"""


@pytest.fixture
def risk(llt, reference_file):
    return lambda *flags: llt("life", "risk", reference_file, *WORST, *RATE, *flags)


@pytest.fixture
def results_file(tmp_path, strengths):
    rows = (f"{stress:.2f},{'break' if stress < 2450 else 'pass'},20,2100\n" for stress in strengths)
    path = tmp_path / "results.csv"
    path.write_text("stress_mpa,outcome,gauge_length_m,load_rate_mpa_s\n" + "".join(rows))
    return path


def test_flaw(llt):
    found = llt(*FLAW, "--n", 20, "--b", "1000 GPa^2*ms", "--for", "476.37yr", "--json").json
    assert found["time_to_failure_s"] / YEAR == pytest.approx(476.37, abs=0.005)
    assert list(found["time_to_failure_by_law_s"]) == LAWS == list(found["spread_of_life"])
    assert found["time_to_failure_law_range_s"][1] == found["time_to_failure_s"]
    assert found["allowed_mpa"] == pytest.approx(88 * KPSI, rel=1e-5)
    assert found["spread_of_life"]["power"]["sd_ln_life"] == pytest.approx(math.hypot(20 * 0.02, 18 * 0.05))
    assert found["assumptions"]["b_mpa2_s"] == 1e6
    assert found["extrapolated_in_time"]


def test_convert(llt):
    flags = ("life", "convert", "--allowed", "1.62GPa", "--for", "25yr", "--n", 20, "--json")
    found = llt(*flags, "--test-point", "3GPa:1hr").json
    ratios = dict(zip(LAWS, (1, 0.7476, 0.3130, 0.7669), strict=True))
    assert {law: mpa / 1620 for law, mpa in found["allowed_mpa"].items()} == pytest.approx(ratios, abs=5e-5)
    assert llt(*flags).json == found
    at_the_data = llt(*flags, "--test-point", "1.62GPa:25yr").json
    assert at_the_data["allowed_mpa"] == pytest.approx(dict.fromkeys(LAWS, 1620))


def test_risk(risk):
    found = risk("--length", "100km", "--step", "200kpsi:10s", "--step", "service=35kpsi:40yr", "--json").json
    dig_up, service = found["steps"]
    assert (
        dig_up["critical_strength_mpa"]
        == service["critical_strength_mpa"]
        == pytest.approx(2097.65, abs=0.005)
    )
    assert dig_up["breaks"] == found["breaks"] == pytest.approx(13.101, abs=5e-4)
    assert dig_up["probability"] == pytest.approx(-math.expm1(-13.101), abs=1e-8)
    assert (service["name"], service["breaks"], service["probability"]) == ("service", 0, 0)
    assert dig_up["breaks_bounds"] is None
    assert found["extrapolated"]


@pytest.mark.parametrize(
    ("load", "tension", "bend"),
    [
        ("0.3%", 72000 * 0.003 * 1.009, 0),
        ("15mm", 0, 303.75),
        ("1e+2MPa + 32mm", 100, 141.45),
        ("0MPa", 0, 0),
    ],
)
def test_a_step_is_a_stress_a_strain_or_a_bend(risk, load, tension, bend):
    (step,) = risk("--length", "1m", "--step", f"{load}:1yr", "--json").json["steps"]
    assert (step["stress_mpa"], step["bend_stress_mpa"]) == pytest.approx((tension, bend), abs=0.005)


def test_a_history_file(risk, tmp_path):
    (tmp_path / "history.toml").write_text(HISTORY, encoding="utf-16")
    cabling, dig_up, coil = risk("--length", "1km", "--history", "history.toml", "--json").json["steps"]
    assert cabling["stress_mpa"] == pytest.approx(217.944)
    assert dig_up["critical_strength_mpa"] == pytest.approx(2097.65 * 1.01 ** (1 / 18), rel=1e-5)
    assert (coil["name"], coil["ageing"], coil["time_s"]) == ("coil", 0.1, 25 * YEAR)
    assert (
        "cabling $1$ [red]: 217.9 MPa for 1 min" in risk("--length", "1km", "--history", "history.toml").out
    )


def test_the_ageing_margin_comes_off_before_the_longest_step(risk):
    steps = ("--length", "1km", "--step", "50MPa:1s", "--step", "140MPa:25yr", "--json")
    plain, aged = (risk(*steps, *margin).json["steps"] for margin in ((), ("--ageing-margin", "20%")))
    assert aged[0]["breaks"] == plain[0]["breaks"]
    assert aged[1]["critical_strength_mpa"] == pytest.approx(plain[1]["critical_strength_mpa"] / 0.8)


def test_a_second_region_like_the_first_changes_nothing(risk):
    step = ("--length", "100km", "--step", "200kpsi:10s", "--json")
    assert risk(*step, "--second-region", "0.8:20:10 GPa^2*ms").json["breaks"] == pytest.approx(
        13.101, abs=5e-4
    )
    assert risk(*step, "--second-region", "0.8:4:2 GPa^2*ms").json["breaks"] != pytest.approx(
        13.101, abs=0.01
    )


def test_what_is_left_after_an_event(risk):
    """At a tiny probability, it is the life of the weakest flaw that survives."""
    afterwards = ("--life-at", "88kpsi", "--allowed-for", "40yr", "--probability", "1e-12")
    found = risk("--length", "100km", "--step", "200kpsi:10s", *afterwards, "--json").json
    assert found["residual_life_s"] == pytest.approx(
        1e4 * ((200 / 88) ** 18 - 1) / (88 * KPSI) ** 2, rel=1e-4
    )
    assert found["allowed_stress_mpa"] == pytest.approx(
        (1e4 * (200 * KPSI) ** 18 / (40 * YEAR)) ** 0.05, rel=1e-4
    )


def test_safe_stress(llt, tmp_path):
    """A model whose accepted flaw tests at 700 MPa."""
    mode = {"shape": 3, "scale_mpa": 700 / (-math.log1p(-1e-5)) ** (1 / 3)}
    (tmp_path / "m.json").write_text(
        json.dumps({"model": "weibull", "reference_length_m": 1000, "modes": [mode]})
    )
    found = llt(
        "life", "safe-stress", "m.json", *DUTY, *WORST, *RATE, "--proof-stress", "100kpsi", "--json"
    ).json
    assert found["stress_mpa"] == pytest.approx(176.49, abs=0.005)
    assert found["stress_with_b_mpa"] == pytest.approx(183.93, abs=0.005)
    assert found["fifth_of_proof_mpa"] == pytest.approx(20 * KPSI)
    strain = 0.0625 / found["bend_radius_mm"]
    assert 72000 * strain * (1 + 3 * strain) == pytest.approx(found["stress_mpa"])
    assert found["bend_radius_by_law_mm"]["quadratic"] > found["bend_radius_mm"]


def test_life_at_a_load_is_when_its_risk_reaches_the_probability(llt, risk, reference_file):
    command = (
        "life",
        "safe-stress",
        reference_file,
        *DUTY,
        *WORST,
        *RATE,
        "--life-at",
        "20MPa+60mm",
        "--json",
    )
    for law, life_s in llt(*command).json["life_by_law_s"].items():
        found = risk("--length", "1km", "--step", f"20MPa+60mm:{life_s}s", "--json").json
        assert found["probability_by_law"][law] == pytest.approx(1e-5, rel=1e-6)


def test_data_give_bounds_beside_the_laws(llt, results_file):
    command = ("life", "safe-stress", results_file, *DUTY, "--n", 20, "--proof-stress", "690MPa")
    found = llt(*command, "--json").json
    (low, high), (least, most) = found["stress_bounds_mpa"], found["stress_law_range_mpa"]
    true_mpa = 8000 * (1e-5 / 50) ** (1 / 3)
    assert low < true_mpa * (true_mpa / 2100 / 21 * (1 - 1.01**-9) / (40 * YEAR)) ** 0.05 < high
    assert high / low > most / least
    assert found["stress_larger_uncertainty"] == "statistics"
    assert found["extrapolated"]
    shown = llt(*command, "--details")
    assert all(words in shown.out for words in (*LAWS, "95 % bound", "n is 20", "1 km"))
    assert "below the proof stress" in shown.out


@pytest.mark.slow
def test_tests_at_different_rates_pool(llt, tmp_path):
    inert = 1500 * np.random.default_rng(7).weibull(12, 60)

    def breaks(rates):
        def breaking(strength, rate):
            return brentq(lambda s: (s**18 + s**21 / (21e4 * rate)) ** (1 / 18) - strength, 1, strength)

        rows = (f"{breaking(strength, rate)},{rate},1\n" for strength, rate in zip(inert, rates, strict=True))
        (tmp_path / "r.csv").write_text("stress_mpa,load_rate_mpa_s,gauge_length_m\n" + "".join(rows))
        return llt("life", "risk", "r.csv", "--length", "1m", "--step", "500MPa:1yr", *WORST, "--json").json[
            "breaks"
        ]

    alone, mixed = breaks([2000] * 60), breaks([2, 2000, 2000] * 20)
    assert mixed == pytest.approx(alone, rel=1e-6)
    listed = llt("life", "inert", "r.csv", *WORST, "--json").json["breaks"]
    assert [each["inert_strength_mpa"] for each in listed] == pytest.approx(np.sort(inert))


def test_break_rate(llt, reference_file):
    found = llt(*MITSUNAGA, *PROOF, "--m", 2.5, reference_file, *RATE, "--json").json
    assert found["stress_mpa"] == pytest.approx(154.08, abs=0.005)
    strength_mpa = 3678 * (1e-6 / 50) ** 0.2
    assert found["from_strengths_mpa"] == pytest.approx(
        (strength_mpa**21 / (21 * 2100 * 30 * YEAR)) ** 0.05, rel=1e-5
    )
    assert any("either direction" in warning for warning in found["warnings"])


def test_break_rate_from_two_proof_levels(llt):
    second = ("--second-proof", "800MPa:0.05s", "--second-break-rate", "0.002/km")
    m = 18 * math.log(1.5) / math.log1p((800 / 690) ** 20)
    found = llt(*MITSUNAGA, *PROOF, *second, "--json").json
    assert found["m"] == pytest.approx(m)
    assert found["stress_mpa"] == pytest.approx(154.08 * (2.5 / m) ** 0.05, abs=0.01)


def test_bhaumiks_tables(llt, reference_file):
    found = llt("life", "tables", reference_file, "--n", 20, *RATE, "--life-at", "88kpsi", "--json").json
    cells = {(round(c["stress_mpa"] / KPSI), c["time_s"], c["b_mpa2_s"]): c for c in found["break_rates"]}
    assert len(cells) == 28
    assert cells[200, 10, 1e4]["breaks"] == pytest.approx(13.101, abs=5e-4)
    assert cells[100, 145, 1e6]["critical_strength_mpa"] == pytest.approx(873.0, abs=0.05)
    for life in found["lives"]:
        weakest_s = life["b_mpa2_s"] * (270 / 88) ** 18 / (88 * KPSI) ** 2
        assert life["life_s"] == pytest.approx(weakest_s, rel=0.01)
    shown = llt(
        "life", "tables", reference_file, "--n", 20, *RATE, "--event", "200kpsi:10s", "--life-at", "15mm"
    )
    assert "13.1 to 15.4" in shown.out


def test_nothing_overflows(llt, reference_file):
    extreme = ("--n", 200, "--b", "10 GPa^2*ms", *RATE, "--length", "1km", "--json")
    step = llt("life", "risk", reference_file, "--step", "300MPa:1e9yr", *extreme).json["steps"][0]
    assert step["critical_strength_mpa"] == pytest.approx(300 * (9 * 1e9 * YEAR) ** (1 / 198))
    safe = llt("life", "safe-stress", reference_file, "--probability", 1e-5, "--for", "1e9yr", *extreme).json
    bracket = 168.197 / 2100 / 201 * (1 - 1.01**-99) / (1e9 * YEAR)
    assert safe["stress_mpa"] == pytest.approx(168.197 * bracket ** (1 / 200), rel=1e-5)


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (("--step", "200kpsi:-10s"), "time"),
        (("--step", "-5MPa:10s"), "stress"),
        (("--step", "200:10s"), "needs a unit"),
        (("--step", "200kpsi"), "LOAD:TIME"),
        (("--step", "1MPa+2MPa:1s"), "one tension and one bend"),
        ((), "--step"),
        (("--history", "absent.toml"), "absent.toml"),
        (("--step", "1MPa:1s", "--n", 2), "--n"),
        (("--step", "1MPa:1s", "--n", "nan"), "--n"),
        (("--step", "1MPa:1s", "--b", "10"), "--b"),
        (("--step", "1MPa:1s", "--probability", 1.5), "--probability"),
        (("--step", "1MPa:1s", "--allowed-for", "-1yr"), "--allowed-for"),
        (("--step", "1MPa:1s", "--ageing-margin", "100%"), "--ageing-margin"),
        (("--step", "1MPa:1s", "--test-point", "3GPa"), "--test-point"),
        (("--step", "1MPa:1s", "--second-region", "1.2:4:2 GPa^2*ms"), "threshold"),
        (("--step", "1MPa:1s", "--plot", "risk.doc"), ".png"),
    ],
)
def test_impossible_input_is_refused_by_name(risk, flags, named):
    ran = risk("--length", "1km", *flags)
    assert (ran.code, ran.out) == (2, "")
    assert named in ran.err


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ('[[stage]]\nstres = "1 MPa"\ntime = "1 s"', "stage 1: unknown key stres. Did you mean stress?"),
        ('[[stage]]\nstress = 100\ntime = "1 s"', "needs a unit"),
        ('[[stage]]\nstress = "1 MPa"\ntime = "-1 s"', "time"),
        ('[[stage]]\nstress = "1 MPa"\nstrain = "1 %"\ntime = "1 s"', "not both"),
        ('[[stage]]\ntime = "1 s"', "needs a stress"),
        ('[[stages]]\ntime = "1 s"', "[[stage]]"),
    ],
)
def test_a_bad_history_file_is_refused_by_name(risk, tmp_path, text, named):
    (tmp_path / "history.toml").write_text(text)
    ran = risk("--length", "1km", "--history", "history.toml")
    assert ran.code == 2
    assert named in ran.err


def test_what_is_missing_is_asked_for(llt, reference_file):
    for command, named in [
        (("life", "safe-stress", reference_file, *DUTY, "--n", 20), "--test-rate"),
        ((*FLAW, "--n", 20), "--b"),
        (FLAW, "--n"),
        ((*MITSUNAGA, *PROOF), "--m"),
        ((*MITSUNAGA, "--m", 2.5), "--proof-stress and --proof-time and --break-rate"),
    ]:
        ran = llt(*command)
        assert ran.code == 2
        assert named in ran.err


@pytest.mark.slow
def test_plots_name_the_laws_and_their_assumptions(llt, results_file, tmp_path):
    (tmp_path / "history.toml").write_text(HISTORY.replace('loading = "2.1 s"', "").replace("bend_r", "#"))
    history = ("life", "risk", results_file, "--length", "1km", "--history", "history.toml", *WORST)
    for command, titles in [
        ((*FLAW, *WORST, "--plot", "0.svg"), ["Life against stress"]),
        (
            ("life", "convert", "--allowed", "1GPa", "--for", "1yr", "--n", 20, "--plot", "0.svg"),
            ["Weakening"],
        ),
        (("life", "safe-stress", results_file, *DUTY, "--n", 20, "--plot", "0.svg"), ["Allowed stress"]),
        ((*history, "--plot", "0.svg", "--plot-strength", "1.svg"), ["95 % bounds", "before and after"]),
    ]:
        assert llt(*command).code == 0
        for number, title in enumerate(titles):
            drawn = (tmp_path / f"{number}.svg").read_text(encoding="utf-8")
            assert all(words in drawn for words in (title, *LAWS, "3000 MPa"))
