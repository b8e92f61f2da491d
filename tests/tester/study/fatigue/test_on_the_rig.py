"""A fatigue study in one run of the simulated rig, and what the rest of llt makes of it."""

import csv
import io
from datetime import UTC, datetime

import numpy as np
import pytest

import tester
from tester.console.charts import weibull_chart
from tester.console.thinning import fewer
from tester.record.pulses import stored_pulse
from tester.record.store import open_store
from tester.rig.cycle.next_length import recipe_of_length
from tester.settings.recipe import Recipe
from tester.settings.rig import RigSettings
from tester.study.fatigue.planning import plan_study

STATIC = '[test]\npeaks = ["950 MPa", "1025 MPa", "1100 MPa"]\nrate = "300 MPa/s"\nhold = "15 s"\n'
FOUR_RATES = Recipe(rates_mpa_s=(2.1, 21, 210, 2100))


def run(llt, lengths, *flags):
    ran = llt("run", "--simulate", "indented", "--db", "s.db", "--length", f"{20 * lengths}m", *flags)
    assert ran.code == 0, ran.err


def exported(llt):
    return list(csv.DictReader(io.StringIO(llt("export", "--db", "s.db").out)))


def test_each_block_has_every_rate_once_in_an_order_of_its_own():
    rates = [
        recipe_of_length(FOUR_RATES, "R", done, None, datetime.now(UTC)).rate_mpa_s for done in range(800)
    ]
    blocks = np.reshape(rates, (-1, 4))
    assert (np.sort(blocks) == FOUR_RATES.rates_mpa_s).all()
    assert len(np.unique(blocks, axis=0)) == 24


def test_a_study_goes_on_in_its_block_after_a_restart(llt, tmp_path):
    (tmp_path / "r.toml").write_text('[test]\nrates = ["200 MPa/s", "600 MPa/s", "2100 MPa/s"]\n')
    run(llt, 2, "--recipe", "r.toml")
    run(llt, 6)
    rows = exported(llt)
    wanted, got = (np.array([float(row[key]) for row in rows]) for key in ("rate_mpa_s", "load_rate_mpa_s"))
    assert (np.sort(wanted.reshape(2, 3)) == [200, 600, 2100]).all()
    assert got == pytest.approx(wanted, rel=0.1)
    run(llt, 7, "--rate", "2000MPa/s")
    assert [row["study"] for row in exported(llt)] == ["dynamic"] * 6 + [""]


@pytest.mark.parametrize(
    ("table", "named"),
    [
        ('rates = ["21 MPa/s", "9000 MPa/s"]', "test.rates"),
        ('rates = ["21 MPa/s"]\npeaks = ["900 MPa"]', "not both"),
        ('peaks = ["900 MPa", "9 GPa"]\nhold = "1 s"', "test.peaks"),
        ("rates = [21]", "unit"),
    ],
)
def test_a_study_that_cannot_be_run_is_refused(llt, tmp_path, table, named):
    (tmp_path / "r.toml").write_text(f"[test]\n{table}\n")
    ran = llt("run", "--simulate", "indented", "--db", "s.db", "--length", "1km", "--recipe", "r.toml")
    assert (ran.code, named in ran.err) == (2, True)


@pytest.mark.slow
def test_a_static_study_from_the_rig_to_the_reports(llt, tmp_path):
    (tmp_path / "r.toml").write_text(STATIC)
    run(llt, 24, "--recipe", "r.toml", "--reel", "weak")
    rows, fit = exported(llt), llt("fatigue", "s.db", "--json")
    assert {row["outcome"] for row in rows} == {"break", "pass"}
    assert all(not row["time_to_failure_s"] for row in rows if row["outcome"] == "pass")
    assert (fit.json["kind"], fit.json["specimens"]) == ("static", 24)
    assert fit.json["n"] == pytest.approx(20, abs=8)
    assert fit.json["temperature_c"] == pytest.approx(
        np.mean([float(row["temperature_c"]) for row in rows]), abs=0.01
    )
    with open_store("s.db") as store:
        assert weibull_chart(store, "weak").n_bounds == pytest.approx(fit.json["n_bounds"])
    (tmp_path / "s.csv").write_text(llt("export", "--db", "s.db").out, encoding="utf-8")
    assert llt("import", "s.csv", "--db", "copy.db").code == 0
    assert [tester.fatigue(each).n for each in ("s.csv", "copy.db")] == pytest.approx([fit.json["n"]] * 2)

    assert llt("synth", "--simulate", "paper-1991", "--length", "8km", "--db", "s.db").code == 0
    (tmp_path / "n.json").write_text(fit.out, encoding="utf-8")
    (tmp_path / "c.toml").write_text('db = "s.db"\n[nightly]\nfatigue = "n.json"\n')
    llt("nightly", "--config", "c.toml", "--out", "night")
    page = next((tmp_path / "night").glob("*.html")).read_text(encoding="utf-8")
    assert "measured by static fatigue, on 24 simulated specimens of reel weak" in page
    assert "indented" not in page


def test_fits_of_strength_leave_a_study_out_unless_its_reel_is_named(llt, tmp_path):
    (tmp_path / "r.toml").write_text('[test]\nrates = ["1000 MPa/s", "2100 MPa/s"]\n')
    run(llt, 6, "--recipe", "r.toml", "--reel", "weak")
    assert "only fatigue studies" in llt("fit", "s.db").err
    assert llt("synth", "--simulate", "abraded", "--length", "2km", "--db", "s.db").code == 0
    assert (tester.read_sample("s.db").tests, tester.read_sample("s.db", reel="weak").tests) == (100, 6)


@pytest.mark.parametrize("machine", ["ideal", "workshop"])
@pytest.mark.slow
def test_a_long_hold_is_small_and_its_time_is_that_of_the_flaw(llt, tmp_path, machine):
    """Every flaw has 1450 MPa, so t = B (S^18 − σ^18)/σ^20, less the ramp's share."""
    (tmp_path / "f.toml").write_text(
        '[[mode]]\nname = "a"\nshape = 500\nscale = "1450 MPa"\nlength = "20 m"\n'
    )
    (tmp_path / "r.toml").write_text('[test]\npeaks = ["900 MPa"]\nrate = "300 MPa/s"\nhold = "1 hr"\n')
    flags = ("--recipe", "r.toml", "--machine", machine, "--db", "s.db", "--length", "80m")
    assert llt("run", "--simulate", "f.toml", *flags).code == 0
    with open_store("s.db") as store:
        for test in store.tests():
            stress, held_s, pulse = (
                test.row["stress_mpa"],
                test.row["time_to_failure_s"],
                stored_pulse(store, test),
            )
            assert stress * (held_s / (1e4 * (1450**18 - stress**18) / stress**20)) ** (
                1 / 20
            ) == pytest.approx(stress, rel=0.01)
            assert len(store.trace_of(test)) < 25_000
            assert pulse.read().time_to_failure_s == held_s
            assert pulse.trace.time_s[pulse.last_loaded()] == pytest.approx(held_s + stress / 300, abs=0.5)
    inert = llt("life", "inert", "s.db", "--n", 20, "--b", "10 GPa^2*ms", "--json").json["breaks"]
    assert [each["inert_strength_mpa"] for each in inert] == pytest.approx([1450] * 4, rel=0.01)


def test_the_live_chart_of_an_hour_keeps_few_points_and_its_extremes():
    points = ()
    for chunk in range(3000):
        points = fewer((*points, (1.2 * chunk, 990.0 if chunk == 77 else 900.0), (1.2 * chunk + 1, 899.0)))
    assert len(points) <= 1200
    assert max(mpa for _, mpa in points) == 990


def test_a_plan_for_n():
    """By least squares, n's error is (n + 1) · sd(ln σ) · (n + 1) / (sd(ln rate) · √N), or ±1.4 for 120."""
    plan = plan_study(2.5, FOUR_RATES, RigSettings())
    assert 120 * (1.4 / 2.5) ** 2 < plan.lengths <= 120
    assert plan.rig_hours == pytest.approx(plan.lengths * (300 + 15 + 130) / 3600, rel=0.05)
    assert plan_study(1.25, FOUR_RATES, RigSettings()).lengths == pytest.approx(4 * plan.lengths, abs=12)
