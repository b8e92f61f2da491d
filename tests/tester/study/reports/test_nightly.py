import json
import re
import shutil
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pytest

from tester.record.entries import Calibration, Origin, Outcome
from tester.record.store import open_store
from tester.study.reports import nightly as nightly_module
from tests.tester.record.store.bench_rig import BREAK, DEAD_CELL, PASS, SLIP, START, UNMEASURED, BenchRig

CONFIG = """
[nightly]
model = "weibull"
flaws_below = "1500 MPa"

[[nightly.application]]
name = "Drop <b>cable</b>"
length = "200 m"
stress = "20 kpsi"
life = "30 yr"
probability = 1e-4
"""


def simulated(store, reel="R1", **details):
    return BenchRig(store, reel, origin=Origin.SIMULATED, **details)


def kinds(summary):
    return {alarm["kind"]: alarm["new"] for alarm in summary["alarms"]}


def test_an_empty_store_says_what_the_claims_will_take(store, nightly):
    summary, page = nightly()
    assert (summary["tests"], summary["breaks"], summary["tested_km"]) == (0, 0, 0)
    # 4.5139 × 100 km / −ln(1 − 0.001), where (e^4.5139 − 1) / 4.5139 = 20.
    assert "451,166 km" in page


def test_a_store_without_breaks_gives_the_bound_that_exists(store, nightly):
    simulated(store).tests(*[PASS] * 100)
    summary, page = nightly()
    assert "at most 0.0295" in page
    splice, span = summary["groups"][0]["applications"]
    assert span["remaining_km"] == pytest.approx(451_165.6 - 2, abs=0.1)
    assert splice["verdict"] == "not yet shown"


def test_the_report_agrees_with_fit_and_keeps_names_as_text(llt, nightly):
    Path("rig.toml").write_text(CONFIG)
    name = "<script>$\\x$ é"
    llt("synth", "--simulate", "abraded", "--length", "20km", "--db", "rig.sqlite", "--rig", name)
    llt("synth", "--simulate", "abraded", "--length", "10km", "--db", "rig.sqlite", "--seed", "1")
    summary, page = nightly("--config", "rig.toml")

    fit = llt("fit", "rig.sqlite", "--json").json
    (group,) = summary["groups"]
    assert (summary["tests"], summary["breaks"], summary["tested_km"]) == (1500, fit["breaks"], 30)
    assert group["fit"]["modes"] == fit["modes"]
    assert [(rig["name"], rig["tested_km"]) for rig in group["by_rig"]["lots"]] == [
        (name, pytest.approx(20)),
        ("synth-1", pytest.approx(10)),
    ]
    (claim,) = group["applications"]
    assert (
        len(claim["probability_by_law"])
        == len(claim["life_by_law_s"])
        == len(claim["stress_by_law_mpa"])
        == 4
    )
    assert "Drop &lt;b&gt;cable" in page
    assert "<script" not in page
    assert "synthetic data" in page
    assert all(target.startswith(("data:", "#")) for target in re.findall(r'(?:src|href)="([^"]*)"', page))


def test_unlike_fiber_is_never_pooled(store, nightly):
    simulated(store, "A", fiber_type="G.652", proof_stress_mpa=690.0).tests(PASS)
    simulated(store, "B", fiber_type="G.657", proof_stress_mpa=690.0).tests(PASS)
    simulated(store, "C", fiber_type="G.652", proof_stress_mpa=1380.0).tests(DEAD_CELL)
    BenchRig(store, "D", fiber_type="G.652", proof_stress_mpa=690.0).tests(PASS)
    simulated(store, "E", fiber_type="G.652", proof_stress_mpa=690.0).tests(PASS)
    summary, _ = nightly()
    assert [
        (each["data"], each["fiber_type"], each["proof_stress_mpa"], each["tests"])
        for each in summary["groups"]
    ] == [
        ("real", "G.652", 690, 1),
        ("simulated", "G.652", 690, 2),
        ("simulated", "G.652", 1380, 1),
        ("simulated", "G.657", 690, 1),
    ]
    assert summary["tests"] == 5


def test_night_after_night(store, nightly):
    rig = simulated(store).tests(*[PASS] * 10)
    assert nightly()[0]["sentences"][-1] == "Nothing needs attention."

    rig.tests(PASS, PASS, UNMEASURED, DEAD_CELL, DEAD_CELL, SLIP)
    rig.note("rethread", alarm=True)
    rig.note("air-loss", alarm=True)
    second, page = nightly()
    assert (second["tested_km"], second["added"]["tested_km"], second["added"]["tests"]) == (0.24, 0.04, 6)
    assert kinds(second) == {"unmeasured-breaks": True, "spoilt-tests": True, "rig-fault": True}
    assert "1 fault (air-loss)" in page
    assert "2 void tests and 1 unmeasured break" in page
    shutil.copytree("out", "second")

    third, _ = nightly()
    assert third["sentences"][0].startswith("Nothing has been tested")
    assert kinds(third) == dict.fromkeys(kinds(second), False)
    Path("brief.toml").write_text('[nightly]\nkeep_alarms = "0 s"')
    assert nightly("--config", "brief.toml")[0]["alarms"] == []

    rig.tests(BREAK)
    store.correct("R1", 1, "me", "why", outcome=Outcome.VOID)
    assert nightly("--again", "second", out="again") == (second, page)


def test_an_overdue_calibration_alarms_until_it_is_renewed(store, nightly):
    old = Calibration(1.0, 0.05, START - timedelta(days=400), "C-1")
    BenchRig(store, calibration_id=store.add_calibration("rig-1", old).id).tests(PASS)
    summary, _ = nightly()
    assert kinds(summary) == {"calibration": True}
    assert summary["rigs"][0]["zero_offset_n"] == pytest.approx(0.25 - 0.05)
    store.add_calibration("rig-1", replace(old, calibrated_at=START + timedelta(days=36500)))
    assert nightly()[0]["alarms"] == []


def test_a_test_recorded_during_the_report_waits_for_the_next(store, nightly, monkeypatch):
    rig, read_night = simulated(store).tests(PASS), nightly_module.read_night

    def while_the_rig_writes(*arguments):
        rig.tests(PASS)
        return read_night(*arguments)

    monkeypatch.setattr(nightly_module, "read_night", while_the_rig_writes)
    assert nightly()[0]["tests"] == 1
    assert nightly()[0]["added"]["tests"] == 1


def test_another_stores_report_is_no_baseline(store, nightly, llt):
    simulated(store).tests(PASS)
    nightly()
    Path("passes.csv").write_text("stress_mpa,outcome,count\n2450,pass,5\n2449,pass,5\n")
    llt("import", "passes.csv", "--db", "other.sqlite")
    assert llt("nightly", "--db", "other.sqlite", "--out", "x", "--again", "out").code == 2
    summary, page = nightly(db="other.sqlite")
    assert summary["added"]["tests"] == 10
    assert "another store" in page
    assert "record no loading rate" in page


@pytest.mark.slow
def test_a_failed_night_leaves_the_last_report(store, nightly, llt, monkeypatch):
    nightly()
    before = {path.name: path.read_bytes() for path in Path("out").iterdir()}
    simulated(store).tests(PASS)
    Path("damaged.sqlite").write_text("not a store")
    assert llt("nightly", "--db", "damaged.sqlite", "--out", "out").code == 2
    assert llt("nightly", "--db", "absent.sqlite", "--out", "out").code == 2
    rename = Path.replace

    def summary_is_locked(draft, path):
        if path.name == "summary.json":
            raise PermissionError(13, "Permission denied")
        return rename(draft, path)

    monkeypatch.setattr(Path, "replace", summary_is_locked)
    ran = llt("nightly", "--db", "rig.sqlite", "--out", "out")
    assert (ran.code, "summary.json: Permission denied" in ran.err) == (1, True)
    assert {path.name: path.read_bytes() for path in Path("out").iterdir()} == before


def test_an_application_needs_a_stress_with_its_unit(store, llt):
    for line, message in (("", "give a stress"), ("stress = 70", "needs a unit")):
        Path("rig.toml").write_text(CONFIG.replace('stress = "20 kpsi"', line))
        ran = llt("nightly", "--config", "rig.toml", "--db", "rig.sqlite", "--out", "out")
        assert (ran.code, message in ran.err) == (2, True)


def test_the_documented_config_is_valid(store, nightly):
    manual = (Path(__file__).parents[4] / "docs" / "nightly.md").read_text(encoding="utf-8")
    Path("rig.toml").write_text(re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1], encoding="utf-8")
    assert len(nightly("--config", "rig.toml")[0]["provenance"]["settings"]["application"]) == 2


@pytest.mark.slow
def test_a_plants_database_gives_the_same_report(store, nightly, llt, postgres):
    simulated(store).tests(*[PASS] * 20, BREAK, SLIP, DEAD_CELL)
    BenchRig(store, "R2", "rig-2", Origin.SIMULATED).tests(*[PASS] * 10, replace(BREAK, stress_mpa=2000.0))
    assert llt("sync", "--db", "rig.sqlite", "--to", postgres).code == 0
    local, plant = nightly()[0], nightly(db=postgres, out="plant")[0]
    for key in ("tests", "breaks", "tested_km", "groups", "rigs"):
        assert plant[key] == local[key]
    assert [rig["name"] for rig in plant["rigs"]] == ["rig-1", "rig-2"]
    assert llt("report", "--db", postgres, "--reel", "R1").code == 0


@pytest.mark.parametrize("released", [False, True])
@pytest.mark.slow
def test_after_a_restore_no_break_escapes_being_new(llt, tmp_path, released):
    def night():
        return llt("nightly", "--db", "rig.sqlite", "--out", "out", "--json").json

    def test(reel, *readings):
        with open_store("rig.sqlite", create=True) as store:
            BenchRig(store, reel).tests(*readings)

    test("A", PASS, PASS)
    llt("backup", "--db", "rig.sqlite", "--out", "backup.sqlite")
    test("A", PASS, BREAK)
    summary = night()
    if released:
        del summary["provenance"]["seen"]
        Path("out/summary.json").write_text(json.dumps(summary))
    shutil.copytree("out", "first")
    shutil.copyfile("backup.sqlite", "rig.sqlite")
    test("B", replace(BREAK, stress_mpa=501.0), PASS, PASS)
    summary = night()
    assert (summary["added"]["tests"], summary["added"]["weakest_break_mpa"]) == (5 if released else 3, 501)
    assert ("restored" in [alarm["kind"] for alarm in summary["alarms"]]) != released
    assert llt("nightly", "--db", "rig.sqlite", "--out", "again", "--again", "first").code == 2
    llt("correct", "--db", "rig.sqlite", "--reel", "B", "--merge-into", "A", "--why", "One reel")
    summary = night()
    assert (summary["added"]["tests"], summary["added"]["mendings"], summary["tests"]) == (0, 1, 5)
    assert "Merged reel 'B' into reel 'A'" in " ".join(summary["sentences"])


def test_it_opens_with_what_needs_action_and_lists_each_correction_apart(store, nightly, llt):
    rig = BenchRig(store, proof_stress_mpa=700.0).tests(*[PASS] * 20, BREAK)
    claim = '[[nightly.application]]\nname = "Tow"\nlength = "9 km"\nstress = "600 MPa"\nprobability = 1e-6\n'
    Path("lab.toml").write_text(claim)
    nightly("--config", "lab.toml")
    rig.tests(replace(BREAK, stress_mpa=900.0))
    for first in "12":
        flags = f"--reel R1 --first {first} --last {first} --outcome void --who Ann --why Wet{first}"
        assert llt("correct", "--db", "rig.sqlite", *flags.split()).code == 0
    summary, page = nightly("--config", "lab.toml")
    assert re.findall("<h2>(.*?)</h2>", page)[:2] == ["What needs action", "What is new"]
    urgent = [each["title"] for each in summary["actions"] if each["urgent"]]
    assert ("Weakest break" in urgent, urgent[-1]) == (True, "Claim not met")
    assert [each.count("Wet") for each in re.findall("<li>(.*?)</li>", page) if "Wet" in each] == [1, 1]
    assert re.search(r"not met</span>\s*</div><div class=.note.>Even the lower confidence bound", page)
