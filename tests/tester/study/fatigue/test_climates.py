"""Fatigue data from several climates: they are read, never pooled, and give the activation energy."""

import json
import math

import numpy as np
import pytest
from scipy.optimize import brentq

import tester
from tester.errors import BadInput

R = 8.314462618e-3
MPA = np.repeat([2300.0, 2500, 2800, 3100, 3400], 6)


def speed(celsius, percent=50, kj_mol=80):
    return math.exp(kj_mol / R * (1 / 296.15 - 1 / (celsius + 273.15))) * (percent / 50) ** 2


def lives(seed, faster=1.0):
    return 3600 * (3000 / MPA) ** 20 * np.random.default_rng(seed).lognormal(0, 0.3, MPA.size) / faster


def static(path, headings, *climates, seed=0):
    """Each climate is its cells, and how much faster cracks grow in it."""
    rows = [
        f"{stress},{life:.6g}{cells and ','}{cells}"
        for at, (cells, faster) in enumerate(climates)
        for stress, life in zip(MPA, lives([seed, at], faster), strict=True)
    ]
    path.write_text("\n".join([f"stress_mpa,time_s{headings and ','}{headings}", *rows]), encoding="utf-8")
    return path


@pytest.mark.parametrize(
    ("headings", "room", "hot"),
    [
        ("Temperature (°C),RH %", "23,50", "85,85"),
        ("temp_c,humidity_percent", "23,50", "85,85"),
        ("T (K),Relative humidity", "296.15,0.5", "358.15,0.85"),
        ("Test temp. [°F],%RH", "73.4,50", "185,85"),
        ("Temperature,Humidity", "23 °C,50 %", "85°C,85%"),
        ("Prüftemperatur in °C,rel. Feuchte", "23,50", "85,85"),
        ("Condition", "23C/50%RH", "85 °C 85 % RH"),
    ],
)
@pytest.mark.slow
def test_two_climates_are_fitted_apart(tmp_path, headings, room, hot):
    found = tester.fatigue(static(tmp_path / "a.csv", headings, (hot, speed(85, 85)), (room, 1))).to_dict()
    air = [(each["temperature_c"], each["humidity_percent"], each["specimens"]) for each in found["climates"]]
    assert air == [(23, 50, 30), (85, 85, 30)]
    assert (found["temperature_c"], found["n"]) == (23, found["climates"][0]["n"])
    assert found["activation_energy_kj_mol"] == pytest.approx(80, abs=3)


def test_a_room_that_wanders_is_one_climate_and_gives_no_energy(tmp_path):
    path = static(tmp_path / "a.csv", "temp_c,rh", ("21,44", 1), ("22.5,55", 1), ("25,48", 1))
    found = tester.fatigue(path).to_dict()
    assert (len(found["climates"]), found["specimens"], found["activation_energy_kj_mol"]) == (1, 90, None)


@pytest.mark.parametrize(
    ("headings", "cells", "named"),
    [
        ("Temperature", ("23", "85"), "has no unit"),
        ("temp_c", ("RT", "85"), "is not a temperature"),
        ("temp_c", (" ", "85"), "is not a temperature"),
        ("rh", ("50", "850"), "not a possible humidity"),
        ("Environment", ("air", "water"), "names environments"),
    ],
)
def test_an_unclear_climate_brings_a_question(tmp_path, headings, cells, named):
    with pytest.raises(BadInput, match=named):
        tester.fatigue(static(tmp_path / "a.csv", headings, *((each, 1) for each in cells)))


@pytest.mark.slow
def test_the_bounds_on_the_energy_cover_it(tmp_path):
    """Of 100 trials, a true 95 % covers fewer than 88 once in 700."""
    climates = ("23", 1), ("60", speed(60))
    fits = (tester.fatigue(static(tmp_path / "a.csv", "temp_c", *climates, seed=seed)) for seed in range(100))
    assert sum(low < 80 < high for low, high in (each.fits.energy.bounds_kj_mol for each in fits)) >= 88


def test_dynamic_data_give_the_energy_too(tmp_path):
    rng, rows = np.random.default_rng(3), ["stress_mpa,rate_mpa_s,Temperature (°C)"]
    for celsius in (23, 70):
        for rate in np.repeat([0.2, 2, 20, 200], 15):
            inert, b = 2000 * rng.weibull(60), 1e4 / speed(celsius)
            broke = brentq(
                lambda s, *a: (s**18 + s**21 / a[0]) ** (1 / 18) - a[1], 1, inert, (21 * b * rate, inert)
            )
            rows.append(f"{broke},{rate},{celsius}")
    (tmp_path / "a.csv").write_text("\n".join(rows), encoding="utf-8")
    found = tester.fatigue(tmp_path / "a.csv").to_dict()
    # ln t scatters by 0.38, so each climate's mean has an error of 0.05, and the energy one of 1.3 kJ/mol.
    assert found["activation_energy_kj_mol"] == pytest.approx(80, abs=4)
    assert [each["n"] for each in found["climates"]] == pytest.approx([20, 20], abs=2)


@pytest.mark.slow
def test_hot_data_lower_the_safe_stress(llt, tmp_path):
    """Lives 500 times shorter allow 500^(-1/20) of the stress, under the power law."""
    assert llt("synth", "--simulate", "paper-1991", "--length", "100km", "--db", "s.sqlite").code == 0
    allowed = []
    for celsius, faster in ((23, 1), (85, 500)):
        path = static(tmp_path / "a.csv", "Temperature (°C)", (str(celsius), faster))
        fit = llt("fatigue", path, "--inert-strength", "7GPa", "--json").json
        assert fit == tester.fatigue(path, inert_strength_mpa=7000).to_dict()
        (tmp_path / "n.json").write_text(json.dumps(fit))
        question = ("--length", "1km", "--for", "25yr", "--probability", "1e-5", "--law", "power")
        ran = llt("life", "safe-stress", "s.sqlite", *question, "--fatigue", "n.json", "--json")
        allowed.append(ran.json["design_to"]["value"])
    assert allowed[1] / allowed[0] == pytest.approx(500 ** (-1 / 20), rel=0.1)
