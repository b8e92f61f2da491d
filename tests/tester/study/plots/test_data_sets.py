import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from analysis import Weibull
from tester.record.files.hints import FileHints
from tester.study.plots.second_mode import second_mode_plot
from tester.study.plots.sources import fatigue_sets_plot, strength_sets_plot
from tester.study.selection import Selection
from tester.study.strength import FitOptions

DATA = Path(__file__).parents[3] / "data"
PAPERS = (Path(__file__).parents[4] / "docs" / "papers.md").read_text("utf-8")


def labels(axes):
    return [line.get_label() for line in axes.lines if not line.get_label().startswith("_")]


def fatigue_file(name, n, headings="stress_mpa,time_s"):
    """Exactly on the power law, but for a scatter that cancels."""
    if "time" in headings:
        rows = [
            (stress, 1e4 * (3000 / stress) ** n * off)
            for stress in (2600, 3000, 3400)
            for off in (0.8, 1, 1.25)
        ]
    else:
        rows = [
            (3000 * rate ** (1 / (n + 1)) * off, rate)
            for rate in (0.01, 0.1, 1, 10)
            for off in (0.98, 1, 1.02)
        ]
    Path(name).write_text("\n".join([headings, *(f"{a:.1f},{b:.6g}" for a, b in rows)]))
    return name


def test_each_group_of_a_source_has_its_name_fit_and_band():
    source, warned = str(DATA / "strength" / "glass-fibers.csv"), []
    figure = strength_sets_plot(
        [source], "gauge_length_m", Selection(), FileHints(), FitOptions(), warned.append
    )
    # The published slopes of the two gauges.
    assert labels(figure.axes[0]) == ["0.015: 63 breaks, slope 5.78", "0.15: 46 breaks, slope 5.15"]
    assert len(figure.axes[0].collections) == 2


@pytest.mark.parametrize("headings", ["stress_mpa,time_s", "stress_mpa,rate_mpa_s"])
def test_two_sets_of_fatigue_data_each_have_their_n(llt, headings):
    sources = [fatigue_file("a.csv", 16, headings), fatigue_file("b.csv", 24, headings)]
    figure = fatigue_sets_plot(sources, None, Selection(), FileHints(), 8e8)
    found = [re.match(r"(\w): n = ([\d.]+)", label) for label in labels(figure.axes[0])]
    assert {each[1]: float(each[2]) for each in found} == pytest.approx({"a": 16, "b": 24}, rel=0.02)


def test_sets_that_cannot_share_a_plot_are_refused(llt):
    static, dynamic = fatigue_file("a.csv", 16), fatigue_file("b.csv", 24, "stress_mpa,rate_mpa_s")
    assert "not dynamic and static" in llt("plot", "fatigue", static, dynamic, "--out", "p.png").err
    assert "one data set" in llt("plot", "tension", static, dynamic, "--out", "p.png").err
    assert "given twice" in llt("plot", "weibull", dynamic, dynamic, "--out", "p.png").err


def test_a_second_mode_changes_the_breaks_and_not_the_survivors():
    before, after = second_mode_plot(Weibull(2, 1000, 1000), 500).axes[:2]
    curves = [line.get_data() for line in before.lines[:3]]
    breaks = [np.interp(500, *each) for each in curves]
    assert breaks == pytest.approx([1, 0.25, 0.0625])
    assert [
        np.interp(1000, *each) - broke for each, broke in zip(curves, breaks, strict=True)
    ] == pytest.approx([0.75] * 3, rel=2e-3)
    assert [np.interp(1000, *line.get_data()) for line in after.lines[:3]] == pytest.approx(
        [3, 0.1875, 0.75], rel=2e-3
    )


@pytest.mark.slow
def test_every_command_on_the_papers_page_runs(llt):
    fatigue_file("a.csv", 16), fatigue_file("b.csv", 24)
    strengths = 5000 * np.random.default_rng(0).weibull([[40], [4]], (2, 80)).min(axis=0)
    rows = (f"{stress:.0f},20,{'aged' if row % 2 else 'new'}" for row, stress in enumerate(strengths))
    Path("results.csv").write_text("\n".join(["stress_mpa,gauge_length_m,treatment", *rows]))
    Path("breaks.csv").write_text("stress_mpa,time_s,breaks,length_km\n1379,10,13,100\n1379,1,10,100\n")
    setup = [
        "run --simulate abraded --reel A --length 200m --db trial.db",
        "synth --simulate paper-1991 --length 40km --db after.db",
    ]
    for command in dict.fromkeys([*setup, *re.findall(r"(?:^|`)llt ([^`\n]+)", PAPERS, re.M)]):
        ran = llt(*shlex.split(command))
        assert ran.code == 0, f"{command}: {ran.err}"
    assert {path.name for path in Path().glob("*.png")} == set(re.findall(r"[\w-]+\.png", PAPERS))
