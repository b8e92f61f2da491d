"""What users stored with a release opens whole."""

import csv
import io
import json
import shutil
from pathlib import Path

import pytest

from tester.settings.config import load_config
from tester.settings.recipe_file import recipe_flags
from tester.simulation.populations import load_population
from tests.release.surface import FIRST, SECOND


@pytest.fixture(params=[FIRST, SECOND], ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def lab(llt, tmp_path, release):
    """`llt`, in a copy of what the release wrote."""
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)
    return llt


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))


def is_within(then, now):
    if isinstance(then, dict):
        return isinstance(now, dict) and all(key in now and is_within(then[key], now[key]) for key in then)
    if isinstance(then, list):
        return isinstance(now, list) and len(then) == len(now) and all(map(is_within, then, now))
    return then == now


def test_the_store_exports_what_it_did_and_is_sound(lab):
    then = rows_of(Path("store.csv").read_text("utf-8"))
    now = rows_of(lab("export", "--db", "store.sqlite").out)
    assert [{column: row[column] for column in then[0]} for row in now] == then
    assert lab("verify", "--db", "store.sqlite").code == 0


def test_a_reel_of_the_store_goes_on(lab, release):
    reel = "A" if release == FIRST else "C"
    before = len(rows_of(lab("export", "--db", "store.sqlite", "--reel", reel).out))
    ran = lab("run", "--simulate", "abraded", "--reel", reel, "--length", "700m", "--db", "store.sqlite")
    assert ran.code == 0, ran.err
    rows = rows_of(lab("export", "--db", "store.sqlite", "--reel", reel).out)
    assert len(rows) > before
    assert [int(row["test"]) for row in rows] == list(range(1, len(rows) + 1))


def test_a_config_means_what_it_did(release):
    for name, then in json.loads((release / "settings.json").read_text("utf-8")).items():
        assert is_within(then, load_config(release / "lab" / name).model_dump(mode="json")), name


def test_recipes_and_populations_load():
    recipes = {path.stem: recipe_flags(str(path)) for path in (FIRST / "lab" / "recipes").iterdir()}
    assert load_config(None, recipes["standard"]).test.peak_mpa == 2450
    assert all(load_config(None, flags).test.peak_mpa > 0 for flags in recipes.values())
    populations = {
        path.stem: load_population(str(path)) for path in (FIRST / "lab" / "populations").iterdir()
    }
    assert populations["paper-1991"].proof_stress_mpa == 350


def test_a_saved_fit_gives_its_own_weibull(lab):
    fit = json.loads(Path("fit.json").read_text("utf-8"))
    (mode,) = fit["modes"]
    at_the_scale = ("--length", f"{fit['reference_length_m']}m", "--stress", f"{mode['scale_mpa']}MPa")
    assert lab("predict", "fit.json", *at_the_scale, "--json").json["probability"] == pytest.approx(0.6321206)


def test_a_saved_proof_tested_fit_has_no_flaw_below_its_floor(llt):
    saved = SECOND / "fit-proof-tested.json"
    ask = ("predict", saved, "--length", "1km", "--json", "--stress")
    assert llt(*ask, "100MPa").json["probability"] == 0 < llt(*ask, "700MPa").json["probability"]


def test_a_saved_fatigue_fit_gives_its_own_n(lab):
    saved = json.loads(Path("fatigue.json").read_text("utf-8"))
    ask = ("life", "convert", "--allowed", "1.62GPa", "--for", "25yr", "--json")
    assert lab(*ask, "--fatigue", "fatigue.json").json["assumptions"]["n"] == pytest.approx(saved["n"])


def test_a_nightly_report_goes_on_from_the_summary(lab):
    summary = lab("nightly", "--db", "campaign.sqlite", "--out", "tonight", "--since", "night", "--json").json
    then = json.loads(Path("night/summary.json").read_text("utf-8"))
    assert then["added"]["tests"] == then["tests"] == summary["tests"] > 0
    assert summary["added"]["tests"] == 0
