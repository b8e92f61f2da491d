"""Two-point bends, from a crack's growth that is integrated here, step by step."""

import math

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import tester
from analysis import TwoPointBend, Weibull
from analysis.strength.bending import two_point_length_m
from tester.errors import BadInput

GAPS_UM = np.geomspace(12_000, 1500, 20_000)
SPEEDS = np.repeat([1.0, 10, 100, 1000], 20)


def stress_at(gap_um, coating_um=245):
    strain = 1.198 * 125 / (gap_um - coating_um)
    return 72_000 * strain * (1 + 3 * strain)


def gaps_at_break(seed, n):
    """S^(n-2) falls by the integral of stress^n / B, in units of 10 GPa, until it meets the stress."""
    stress, inert = stress_at(GAPS_UM) / 1e4, 1.2 * np.random.default_rng(seed).weibull(50, SPEEDS.size)
    harm = cumulative_trapezoid(stress**n, -GAPS_UM, initial=0) / 1e-4
    return np.array(
        [
            np.interp(s ** (n - 2), stress ** (n - 2) + harm / v, GAPS_UM)
            for s, v in zip(inert, SPEEDS, strict=True)
        ]
    )


def saved(path, headings, *columns):
    np.savetxt(path, np.column_stack(columns), "%.7g", ",", header=headings, comments="", encoding="utf-8")
    return path


def test_gaps_and_stresses_give_one_fit(tmp_path):
    gaps = gaps_at_break(0, 20)
    by_gap = tester.fatigue(
        saved(tmp_path / "a.csv", "Gap at break (µm),Speed (µm/s)", gaps, SPEEDS)
    ).to_dict()
    by_stress = tester.fatigue(
        saved(
            tmp_path / "b.csv",
            "Stress (GPa),Faceplate velocity (mm/min)",
            stress_at(gaps) / 1e3,
            0.06 * SPEEDS,
        )
    )
    assert by_stress.n == pytest.approx(by_gap["n"], rel=1e-4)
    assert by_gap["n"] == pytest.approx(20, abs=1)
    assert by_gap["loading"] == "two-point"
    assert [each["specimens"] for each in by_gap["levels"]] == [20] * 4


@pytest.mark.slow
def test_the_bounds_cover_n(tmp_path):
    """Of 45 trials, a true 95 % covers fewer than 38 once in 700."""
    fits = {
        (seed, n): tester.fatigue(
            saved(tmp_path / "a.csv", "gap_um,speed_um_s", gaps_at_break([seed, n], n), SPEEDS)
        )
        for seed in range(15)
        for n in (15, 20, 30)
    }
    assert sum(fit.n_bounds[0] < n < fit.n_bounds[1] for (_, n), fit in fits.items()) >= 38
    assert np.mean([fit.n / n for (_, n), fit in fits.items()]) == pytest.approx(1, abs=0.015)


def test_a_faceplate_speed_marks_the_gap_and_the_kind(tmp_path):
    gaps = gaps_at_break(0, 20)
    path = saved(
        tmp_path / "a.csv", "D (um),Plate speed (um/s),Time (s)", gaps, SPEEDS, (9000 - gaps) / SPEEDS
    )
    assert tester.fatigue(path).n == pytest.approx(20, abs=1)


def test_static_bends_use_the_coating_that_is_given(tmp_path):
    gaps = np.repeat([3500.0, 3900, 4300], 2)
    lives = (3000 / stress_at(gaps, 200)) ** 20 * np.tile([0.9, 1.1], 3)
    path = saved(tmp_path / "a.csv", "Plate separation (mm),Time to failure (h)", gaps / 1e3, lives)
    assert tester.fatigue(path, coated_diameter_um=200).n == pytest.approx(20, rel=1e-4)
    with pytest.raises(BadInput, match="no room"):
        tester.fatigue(saved(path, "Gap (um),time_s", gaps / 1e3, lives))


def test_the_equivalent_length_is_that_of_the_integral_around_the_loop():
    in_tension = Weibull(shape=41, scale_mpa=5000, reference_length_m=1)
    flaws = -math.log1p(-TwoPointBend().probability(in_tension, 5000))
    assert two_point_length_m(5000, 40, 125) == pytest.approx(flaws, rel=1e-3)


def test_as_strengths_bends_count_by_their_equivalent_length(llt, tmp_path):
    path = saved(tmp_path / "a.csv", "Faceplate gap (µm)", gaps_at_break(1, 20)[:20])
    assert 5e-6 < tester.read_sample(path).gauge_length_m.max() < 1e-4
    assert "equivalent length" in llt("fit", path, "--gauge", "20m").err
    assert llt("import", path, "--db", "s.db").code == 0
    assert llt("export", "--db", "s.db").out.count("two-point") == 20


def test_the_gap_between_grips_in_tension_is_no_bend(tmp_path):
    path = saved(
        tmp_path / "a.csv",
        "Stress (MPa),Gap (mm),Speed (mm/min)",
        5000 + np.arange(9) ** 2 % 7,
        [500] * 9,
        [20] * 9,
    )
    assert tester.read_sample(path, gauge_m=0.5).gauge_length_m.max() == 0.5
