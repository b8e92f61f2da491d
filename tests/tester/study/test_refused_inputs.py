"""An input that cannot apply is refused, and never ignored."""

import json
from pathlib import Path

import pytest

import tester

ROWS = [
    "lot,stress_mpa,outcome,count,gauge_length_m,load_rate_mpa_s,proof_stress_mpa,proof_time_s",
    *(f"{lot},{mpa},break,1,20,2100,350,0.3" for lot in "AB" for mpa in (900, 1300, 1700, 2100)),
    *(f"{lot},2450,pass,2000,20,2100,350,0.3" for lot in "AB"),
]


@pytest.fixture(autouse=True)
def files(llt):
    Path("tests.csv").write_text("\n".join(ROWS), encoding="utf-8")
    Path("hot.json").write_text(json.dumps({"n": 20, "b_mpa2_s": 100.0, "temperature_c": 85}), "utf-8")


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("plot weibull tests.csv --length 1km --out a.png", "--length"),
        ("plot tension tests.csv --stress 900MPa --out a.png", "--stress"),
        ("plot lots tests.csv --model composite --out a.png", "--model"),
        ("plot lots tests.csv --n 25 --out a.png", "--n"),
        ("plot weibull tests.csv --by lot --cautious --out a.png", "--cautious"),
        ("plot proof tests.csv --model composite --out a.png", "--model"),
        ("plot second-mode --shape 3 --out a.png", "--shape"),
        ("plot mean-ratio --lot A --out a.png", "cannot be chosen"),
        ("plot mean-ratio --by lot --out a.png", "--by"),
        ("compare tests.csv --n 0", "n: must be above zero"),
        ("predict --mean-strength 5GPa --shape 5 --gauge 20m --length 1m --stress 1GPa --n 20", "--n"),
        ("life inert tests.csv --n 18..22 --b 10GPa^2*ms", "range"),
        ("life inert tests.csv --fatigue hot.json", "B in the lab's climate"),
    ],
)
def test_a_flag_that_cannot_apply_is_refused(llt, command, words):
    ran = llt(*command.split())
    assert (ran.code, words in ran.err) == (2, True), ran.err


def test_a_strength_fit_is_no_fatigue_fit(llt):
    """A proof-tested fit has the keys n and b_mpa2_s too, but they are assumed, and not measured."""
    fit = tester.fit("tests.csv", model="proof-tested")
    Path("fit.json").write_text(json.dumps(fit.to_dict()), encoding="utf-8")
    for fatigue in (fit, "fit.json"):
        with pytest.raises(ValueError, match="not a fatigue fit"):
            tester.safe_stress("tests.csv", length_m=1000, probability=1e-5, life_s=1e9, fatigue=fatigue)


@pytest.mark.parametrize("target", [0, 5, -1e-5])
def test_a_target_must_be_a_probability(target):
    with pytest.raises(ValueError, match="between 0 and 1"):
        tester.risk("tests.csv", length_m=1000, steps="900MPa:25yr", n=20, probability=target)


def test_a_diameter_of_zero_is_refused():
    with pytest.raises(ValueError, match="diameter"):
        tester.safe_stress("tests.csv", length_m=1000, probability=1e-5, life_s=1e9, n=20, diameter_um=0)
