import re
from dataclasses import replace
from pathlib import Path

import pytest

from tester.errors import CouldNotDo
from tester.messages import Message, Remedy
from tester.record.correcting import correct_details
from tester.record.entries import Event, Origin, Outcome
from tester.record.store import NewRun, open_store
from tester.record.store.checking.verify import verify
from tester.record.store.copying.sync import Sync
from tester.record.store.issued_reports import issued_reports, page_of
from tester.settings.config import load_config
from tester.settings.recipe import Recipe, ReelSettings
from tester.study.reports.customer.issuing import draw_up
from tester.version import full_version
from tests.tester.record.store.bench_rig import BREAK, PASS, SLIP, START, UNMEASURED, BenchRig
from tests.tester.study.reports.customer.conftest import ONE_BEND, SPECIFICATION, text_of

NUMBERED = ("--reel", "R1", "--number", "26/017")


def test_a_revision_says_what_changed_and_each_comes_back_byte_for_byte(store, calibrated, report, llt):
    rig = calibrated().tests(PASS, PASS, replace(BREAK, stress_mpa=400.0))
    first = report(*NUMBERED, "--customer", "Cable & Co", config=SPECIFICATION)
    assert ("26/017 , revision 1" in first.text, "What changed" in first.text) == (True, False)
    pages = [Path(first.page).read_bytes()]
    store.correct("R1", 3, "Ann", "Kinked <by hand>", outcome=Outcome.VOID)
    rig.tests(PASS)
    second = report(*NUMBERED, config=f"[nightly]\nn = 18\n{SPECIFICATION}")
    pages.append(Path(second.page).read_bytes())
    changed = second.text.partition("What changed since revision 1")[2].partition("Identity")[0]
    expected = [
        *("Ruling fail not shown", "Tests 3 4", "Breaks 1 0", "Void tests 0 1", "taken to be 18"),
        "1 test marked as void (no. 3). (Ann: Kinked &lt;by hand&gt;)",
    ]
    assert [each for each in expected if each not in changed] == []
    assert ("Software" in changed, "Customer Cable &amp; Co" in second.text) == (False, True)
    third = report(*NUMBERED, "--json", config=f"[nightly]\nn = 18\n{SPECIFICATION}").json
    assert (third["revision"], third["changed"]) == (3, {"differences": [], "corrections": []})
    assert "No result or setting has changed." in text_of(third["path"])
    pages.append(Path(third["path"]).read_bytes())

    llt("backup", "--db", "rig.sqlite", "--out", "backup.sqlite")
    llt("sync", "--db", "rig.sqlite", "--to", "plant.sqlite")
    for db in ("rig.sqlite", "backup.sqlite", "plant.sqlite"):
        for flags, page in zip((["--revision", "1"], ["--revision", "2"], []), pages, strict=True):
            again = llt("report", "--db", db, "--again", "26/017", *flags, "--json").json
            assert Path(again["path"]).read_bytes() == page
        assert llt("verify", "--db", db).code == 0
    listed = report("--list", "--reel", "R1", "--json").json["reports"]
    assert [(each["revision"], each["ruling"]) for each in listed] == [
        (1, "fail"),
        (2, "not shown"),
        (3, "not shown"),
    ]
    assert report("--list", "--reel", "R2").out == "No report was issued.\n"
    assert "26/017" in report("--list").out


@pytest.mark.slow
def test_an_issued_report_reaches_the_plant_whole(store, calibrated, report, postgres):
    calibrated(lot="Lö").tests(PASS)
    page = Path(report("--lot", "Lö", "--number", "7").page).read_bytes()
    with open_store(postgres, create=True) as plant:
        Sync(store.database, plant.database).run()
        (kept,) = issued_reports(plant, lot="Lö")
        assert (page_of(plant, kept), verify(plant.database).problems) == (page, [])
    assert report("--db", postgres, "--lot", "Lö", "--number", "7", "--json").json["revision"] == 2


@pytest.mark.slow
def test_a_number_stays_with_its_reel_even_through_a_rename(calibrated, report, llt):
    calibrated(lot="R1").tests(PASS, PASS)
    calibrated("R2").tests(PASS)
    report(*NUMBERED, "--customer", "First & Co")
    correct = ("correct", "--db", "rig.sqlite", "--reel", "R1", "--who", "Ann", "--why", "Misnamed")
    assert llt(*correct, "--first", "2", "--last", "2", "--move-to", "R3").code == 0
    for other in (("--reel", "R2"), ("--lot", "R1"), ("--reel", "R3")):
        ran = report(*other, "--number", "26/017")
        assert (ran.code, "belongs to the report of reel R1" in ran.err) == (2, True)
    assert llt(*correct, "--rename", "R9").code == 0
    renamed = report("--reel", "R9", "--number", "26/017", "--customer", "Second")
    assert ("Reel R1 R9" in renamed.text, "First" in renamed.text) == (True, False)


def test_a_page_that_was_changed_in_the_store_is_refused(store, calibrated, report):
    calibrated().tests(PASS)
    report(*NUMBERED)
    with store.database.write() as connection:
        connection.exec_driver_sql("UPDATE reports SET page = x'00'")
    ran = report("--again", "26/017")
    assert (ran.code, "is damaged" in ran.err) == (1, True)


@pytest.mark.slow
def test_two_people_cannot_issue_one_revision_and_two_stores_are_told_apart(store, calibrated, report, llt):
    calibrated().tests(PASS)
    llt("sync", "--db", "rig.sqlite", "--to", "plant.sqlite")
    drafts = [draw_up(store, load_config(None, {}), "reel", "R1", number="7", customer=each) for each in "AB"]
    drafts[0].issue(store)
    with pytest.raises(CouldNotDo, match="has just issued"):
        drafts[1].issue(store)
    with open_store("plant.sqlite", write=True) as plant:
        drafts[1].issue(plant)
    assert "reports of the same name: '7'" in llt("sync", "--db", "rig.sqlite", "--to", "plant.sqlite").err
    assert "Two stores issued a report 7" in report("--db", "plant.sqlite", "--again", "7").err
    for draft in drafts:
        assert Path(report("--db", "plant.sqlite", "--again", draft.entry.id).page).read_bytes() == draft.page


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (["--again", "8"], "No report with the number '8'"),
        (["--again", "26/017", "--revision", "2"], "no revision 2. It has 1."),
        (["--again", "26/017", "--customer", "C"], "takes no --customer"),
        ([*NUMBERED, "--revision", "2"], "goes with --again"),
        ([*NUMBERED, "--out", "lab.toml/page.html"], "Could not write"),
        (["--reel", "R1", "--number", " "], "number"),
    ],
)
def test_a_mistake_is_named_and_issues_nothing(store, calibrated, report, flags, named):
    calibrated().tests(SLIP)
    report(*NUMBERED)
    ran = report(*flags)
    assert (ran.code > 0, named in ran.err, len(issued_reports(store))) == (True, True, 1), ran.err


def test_each_figure_can_be_traced(store, calibrated, report):
    calibrated().tests(PASS, PASS).recorder.note(Event(START, "start", "Started with GSV-8 1729 1.5."))
    rig, instruments = calibrated(), {"load_cell": "ACME LC-5, serial 4711"}
    rig.recorder = store.begin_run(
        NewRun("rig-2", "R1", ReelSettings(), Recipe(), Origin.MEASURED, START, {}, instruments=instruments)
    )
    rig.tests(PASS, BREAK, PASS)
    first, last = store.runs("R1", with_tests=True)
    text = report("--reel", "R1", config="").text
    expected = [
        f"1–2 {first.id} rig-1 DKD-4711 {full_version()}",
        f"3–5 {last.id} rig-2 not recorded {full_version()}",
        f"Instruments of run {last.id[:8]}: load cell ACME LC-5, serial 4711.",
        f"Instruments of run {first.id[:8]}: GSV-8 1729 1.5.",
        *("1,234 4 0.06", "It was not measured for this report."),
    ]
    assert [each for each in expected if each not in text] == []


def test_the_customer_reads_nothing_internal_unless_the_lab_asks(store, calibrated, report):
    rig = calibrated(proof_stress_mpa=700.0, proof_breaks_per_km=0.0123).tests(PASS, BREAK, UNMEASURED)
    correct_details(store, "R1", "Ann", "Recounted", {"proof_breaks_per_km": 0.0456})
    for said in (
        "The zero moved. Run llt calibrate. Or give `--force`.",
        Message("The gain moved. ", Remedy("Calibrate the cell", "calibrate"), "."),
    ):
        rig.recorder.note(Event(START, "a-doubt", said, alarm=True))
    plain = report(*NUMBERED, config="").text
    assert all(each in plain for each in ("The zero moved.", "The gain moved."))
    internal = r"--[a-z]|llt [a-z]{3}|Calibrate|0\.0123|0\.0456|breaks per km|[Bb]end radius|per turn"
    assert re.findall(internal, plain) == []
    asked = report(*NUMBERED, config="[report]\nproof_break_rate = true\ndesign_advice = true\n").text
    assert all(each in asked for each in ("0.0456 breaks per km", "Least bend radius", "30 mm 151 MPa"))
    withdrawn = report(*NUMBERED, config=f"{ONE_BEND}design_advice = false\n").text
    assert re.findall(r"0\.0456|\d mm", withdrawn) == []


def test_a_pass_says_what_it_shows_of_the_untested_fiber(calibrated, report):
    calibrated().tests(*[PASS] * 50)
    # With no flaw in 1 km, the 95 % bound is -ln 0.05 per km.
    assert "may still have up to 3 weaker flaws per km" in report("--reel", "R1", config=SPECIFICATION).text
    text = report("--reel", "R1", config='[report.specification]\nmin_tested = "1 km"').text
    assert "it says nothing of the fiber that was not tested" in text


@pytest.mark.slow
def test_clustered_breaks_bar_a_bound_and_a_bad_reel_is_told_to_the_lab_alone(llt, report, store):
    flags = ("--simulate", "modern", "--length", "150km", "--reel-length", "10km", "--db", "rig.sqlite")
    llt("synth", *flags)
    readings = [PASS] * 100 + [replace(BREAK, stress_mpa=1500.0 + each) for each in range(12)] + [PASS] * 100
    details = {"fiber_type": "modern", "proof_stress_mpa": 690.0}
    BenchRig(store, origin=Origin.SYNTHETIC, **details).tests(*readings)
    ran = report("--reel", "R1", config=f'{SPECIFICATION}max_flaws = "9 /km"\nflaws_below = "1400 MPa"')
    expected = ("not shown against", "Breaks cluster on reel R1", "sets no bound for the fiber")
    assert [each for each in expected if each not in ran.text] == []
    assert ["worse than its history" in each for each in (ran.err, ran.text)] == [True, False]
