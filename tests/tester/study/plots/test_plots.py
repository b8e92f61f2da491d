from dataclasses import replace

import numpy as np
import pytest

from tester.study.plots.bend_ratios import mean_ratio_plot
from tester.study.plots.families import family_plot
from tester.study.plots.weibull import weibull_plot
from tester.study.prediction.flaws import DataSource
from tester.study.strength import Conditions

PROOF_TEST = ("--proof-stress", "350MPa", "--proof-time", "0.3s", "--test-rate", "2100MPa/s")


def load_strength(source):
    return DataSource(source).flaws().fitted()


def curve(figure, label):
    (line,) = (line for line in figure.axes[0].lines if line.get_label().startswith(label))
    return line.get_xydata().T


def read_at(figure, label, x):
    return np.exp(np.interp(np.log(x), *np.log(curve(figure, label))))


def test_the_weibull_plot_ranks_breaks_among_all_tests_in_mpa_and_kpsi(table):
    rows = ("610,break,1,", "1180,break,1,", "2440,break,1,2400", "2450,pass,19297,2400")
    figure = weibull_plot(load_strength(str(table("stress_mpa,outcome,count,ramp_top_mpa", *rows))))
    figure.draw_without_rendering()
    stress, flaws = curve(figure, "Breaks (median")
    assert stress.tolist() == [610, 1180]
    assert -np.expm1(-flaws) == pytest.approx([0.7 / 19_300.4, 1.7 / 19_300.4])
    assert curve(figure, "Late breaks")[0].tolist() == [2440]
    mpa, (kpsi,) = figure.axes[0], figure.axes[0].child_axes
    assert np.array(kpsi.get_xlim()) * 6.894757 == pytest.approx(mpa.get_xlim())
    assert not figure.legends[0].get_window_extent().overlaps(mpa.get_tightbbox())


def test_many_breaks_are_thinned_but_not_the_weakest(campaign, file_of):
    sample = campaign((1.7, 6000))
    stress, _ = curve(weibull_plot(load_strength(str(file_of(sample)))), "Breaks (median")
    assert len(stress) <= 400
    assert stress[:20] == pytest.approx(np.sort(sample.stress_mpa)[:20])


def test_curves_pass_through_the_reference_values(composite_json):
    strength = load_strength(str(composite_json))
    strength = replace(strength, conditions=Conditions(weakest_break_mpa=400, highest_stress_mpa=2450))
    assert read_at(family_plot(strength), "1 m", 700) == pytest.approx(1.24853e-5, rel=1e-4)
    assert read_at(family_plot(strength, bend=True), "1 m", 700) == pytest.approx(2.11958e-6, rel=1e-4)
    assert read_at(mean_ratio_plot(), "1 m in", 5) == pytest.approx(2.59559, rel=1e-3)


@pytest.mark.parametrize(
    ("kind", "name", "signature"),
    [
        ("weibull", "a.png", b"\x89PNG"),
        ("bending", "a.PDF", b"%PDF"),
        ("proof", "new/a.svg", b"<?xml"),
        ("equivalent-length", "a.svg", b"<?xml"),
    ],
)
@pytest.mark.slow
def test_plots_are_saved_by_their_suffix(llt, proofed, file_of, tmp_path, kind, name, signature):
    assert llt("plot", kind, file_of(proofed()), *PROOF_TEST, "--out", name).code == 0
    assert (tmp_path / name).read_bytes().startswith(signature)


def test_fit_draws_labels_that_look_like_formulas(llt, table, tmp_path):
    rows = [
        (stress, label) for stress, label in zip(range(900, 1700, 100), ["$\\x$", "欠陥"] * 4, strict=True)
    ]
    assert llt("fit", table("stress_mpa,mode", *rows), "--model", "competing", "--plot", "fit.png").code == 0
    assert (tmp_path / "fit.png").stat().st_size > 10_000


def test_a_plot_says_what_it_lacks(llt, composite_json):
    assert "needs a SOURCE" in llt("plot", "tension", "--out", "a.png").err
    assert "is a model" in llt("plot", "weibull", composite_json, "--out", "a.png").err
    assert "proof-tested model" in llt("plot", "proof", composite_json, "--out", "a.png").err
