import re
import shutil
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pytest

from tester.record.entries import Calibration, Event, Intent, Origin, Outcome, PulseResult
from tests.tester.record.store.bench_rig import BREAK, DEAD_CELL, PASS, SLIP, START, UNMEASURED, BenchRig
from tests.tester.study.reports.customer.conftest import ONE_BEND, SPECIFICATION

NAME = "../A<17>"


@pytest.fixture
def full(calibrated, report):
    breaks = (replace(BREAK, stress_mpa=each) for each in (610.0, 1180.0, 1720.0, 2050.0))
    calibrated(NAME, lot="P-204", proof_stress_mpa=350.0).tests(
        *[PASS] * 46, *breaks, SLIP, UNMEASURED, DEAD_CELL
    )
    Path("logo.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg"/>')
    config = f'{ONE_BEND}lab = "Lab <b>"\nlogo = "logo.svg"\n{SPECIFICATION}'
    return report("--reel", NAME, "--customer", "Cable & Co", "--number", "26-017", config=config)


def test_it_holds_all_that_a_customer_needs(full):
    assert full.page == "reel-.._A_17_.html"
    assert "Unmeasured breaks: 1" in full.err
    expected = [
        *("A&lt;17&gt;", "P-204", "350 MPa", "Lab &lt;b&gt;", "Cable &amp; Co", "26-017"),
        *("20 m", "2100 MPa/s", "21.5 °C", "DKD-4711", "1.00123"),
        # Two flaws in 1 km: Garwood's bounds are 0.242 and 7.22.
        *("46 passed, 4 broke, 2 suspended, 1 void", "610 MPa", "[0.24, 7.2]", "looks better than it is"),
        # The length of the dead cell stayed whole, and the unmeasured break had borne 700 MPa.
        "pass against the specification FS-12",
        "Signal 0.4 %, or at least 6 MPa ± 6.0 ± 6.0 ± 9.8",
        # 62.5 µm over 15 mm is a strain of 0.417 %; 72 GPa, stiffened by 1 + 3ε, makes that 304 MPa.
        "15 mm 304 MPa",
    ]
    assert [each for each in expected if each not in full.text] == []
    assert 'alt="The lab\'s logo" src="data:image/svg+xml;base64,' in Path(full.page).read_text(
        encoding="utf-8"
    )


@pytest.mark.slow
def test_it_prints_on_two_pages(full):
    playwright = pytest.importorskip("playwright.sync_api", reason="needs Playwright")
    chromium = shutil.which("chromium") or pytest.skip("needs Chromium on PATH")
    with playwright.sync_playwright() as driver:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        browser = driver.chromium.launch(executable_path=chromium, args=quiet)
        tab = browser.new_page()
        tab.goto(Path(full.page).resolve().as_uri())
        pages = [len(re.findall(rb"/Type /Page\b", tab.pdf(format=paper))) for paper in ("A4", "Letter")]
        browser.close()
    assert pages == [2, 2]


def test_with_no_break_a_turn_is_bounded_by_count(calibrated, report):
    calibrated().tests(*[PASS] * 50)
    config = '[report]\nbend_radii = ["30 mm", "2 mm", "15 mm"]\nturn_probability = 1e-3\n'
    text = report("--reel", "R1", config=config).text
    # The counts bound a whole gauge: 1 − 0.05^(1/50). The model gives a turn of 15 mm under 3.0 flaws per km.
    assert "2 mm 2461 MPa cannot be shown cannot be shown 15 mm 304 MPa" in text
    assert text.count(" 0.058 ") == 2
    assert (
        2
        < float(re.search(r"Least bend radius for 1 turn .*? By the model of the flaws (\S+) mm", text)[1])
        < 15
    )


@pytest.mark.slow
def test_a_turn_has_the_figures_of_llt_life_and_a_proof_test_alone_passes_nothing(llt, report):
    llt("synth", "--simulate", "modern", "--length", "30km", "--reel-length", "30km", "--db", "rig.sqlite")
    application = 'name = "Coil"\nlength = "2 m"\nbend_radius = "30 mm"\nprobability = 1e-5\n'
    config = f"{ONE_BEND}[[report.specification.application]]\n{application}"
    text = report("--reel", "modern-0-0001", config=config).text
    risk = llt(
        "life", "risk", "rig.sqlite", "--length", "94.248mm", "--step", "15mm:25yr", "--n", "20", "--json"
    ).json
    shown = [float(each) for each in re.search(r"15 mm 304 MPa (\S+) (\S+)", text).groups()]
    expected = [risk["design_to"]["value"], risk["design_to"]["by_count"]]
    assert shown == pytest.approx(expected, rel=0.05)
    assert re.search("not shown against the specification Coil: .*? Rests on the proof test", text)


def test_a_lot_is_its_reels_together(calibrated, report):
    calibrated("R1", lot="L").tests(*[PASS] * 5)
    calibrated("R2", lot="L").tests(*[PASS] * 3).note("slip", alarm=True)
    calibrated("R3", lot="M").tests(replace(BREAK, stress_mpa=400.0)).note("air-loss", alarm=True)
    ran = report("--lot", "L", config=ONE_BEND + SPECIFICATION)
    assert ran.page == "lot-L.html"
    assert all(each in ran.text for each in ("8 tests on 2 reels", "R1 0.1 0", "R2 0.06 0"))
    assert not any(each in ran.text for each in ("R3", "air-loss", "A slip."))
    assert ("A slip." in ran.err, "air-loss" in ran.err) == (True, False)
    assert ran.out.startswith("Against the specification: pass.")
    assert report("--lot", "M", config=ONE_BEND + SPECIFICATION).out.startswith(
        "Against the specification: fail."
    )


def test_a_doubt_is_listed_and_bars_a_pass_until_it_is_accepted(store, calibrated, report):
    rig = calibrated().tests(PASS, PASS, PASS)
    for number in range(30):
        rig.recorder.note(Event(START, "a-kind-to-come", f"Doubt <{number}>.", alarm=True))
    rig.note("rethread", alarm=True)
    rig.note("pause")
    store.note("rig-1", Event(START + timedelta(seconds=30), "process-lost", "Meanwhile.", alarm=True))
    store.note("rig-1", Event(START + timedelta(days=1), "process-lost", "Afterwards.", alarm=True))
    store.note("rig-2", Event(START + timedelta(seconds=30), "process-lost", "Elsewhere.", alarm=True))
    listed = [f"Doubt &lt;{number}&gt;." for number in range(30)]

    alarmed = report("--reel", "R1", config=ONE_BEND + SPECIFICATION)
    assert all(
        each in alarmed.text for each in (*listed, "not shown against", "an alarm says that it may be wrong")
    )
    assert not any(each in alarmed.text for each in ("rethread", "pause", "Meanwhile."))
    assert [each in alarmed.err for each in ("Meanwhile.", "Afterwards.", "Elsewhere.")] == [
        True,
        False,
        False,
    ]

    accepted = report("--reel", "R1", "--accept", "a-kind-to-come", config=ONE_BEND + SPECIFICATION)
    assert all(each in accepted.text for each in ("pass against", "No alarm affects these results."))
    assert not any(each in accepted.text for each in (*listed, "kind to come"))
    mistyped = report("--reel", "R1", "--accept", "a-kind")
    assert (mistyped.code, "These are: a-kind-to-come." in mistyped.err) == (2, True)


def test_each_operator_and_each_peak_is_listed(store, report):
    rig = BenchRig(store)
    store.change_shift("rig-1", "Ann <A>")
    rig.tests(PASS, PASS)
    store.change_shift("rig-1", "Bo")
    rig.recorder.intend(Intent(40.0, 20.0, START, 40.0, peak_mpa=900.0))
    rig.recorder.complete(PulseResult(replace(PASS, stress_mpa=901.0, ramp_top_mpa=880.0), False))
    text = report("--reel", "R1").text
    assert "Operators Ann &lt;A&gt;, Bo" in text
    assert "2450 MPa for 0.04 km (median 2450 MPa) 900 MPa for 0.02 km (median 901 MPa)" in text


def test_a_peak_that_drifted_is_listed_though_the_rig_said_nothing(calibrated, report):
    calibrated().tests(*(replace(PASS, stress_mpa=2350.0 + number % 3) for number in range(60)))
    assert "The peak on rig-1 runs 4.0 % below its setting" in report("--reel", "R1").text


def test_tests_on_an_overdue_calibration_are_marked(store, report):
    for days, origin, marked in (
        (364, "measured", False),
        (366, "measured", True),
        (367, "simulated", False),
    ):
        calibration = store.add_calibration("rig-1", Calibration(1.0, 0.1, START - timedelta(days), "C"))
        BenchRig(store, f"R{days}", origin=Origin(origin), calibration_id=calibration.id).tests(PASS)
        assert ("overdue" in report("--reel", f"R{days}").text) == marked


def test_a_correction_is_listed_with_who_and_why(store, calibrated, report):
    calibrated().tests(PASS, BREAK, BREAK)
    for number in (2, 3):
        store.correct("R1", number, "Ann", "Kinked <by hand>", outcome=Outcome.VOID)
    assert (
        "Ann Reel R1: 2 tests marked as void (no. 2–3). Kinked &lt;by hand&gt;" in report("--reel", "R1").text
    )


def test_moved_tests_take_their_doubts_along_and_each_mending_is_listed_once(calibrated, llt, report):
    calibrated().tests(PASS, PASS, PASS, PASS).note("zero-drift", alarm=True)
    for bulk_correction in (
        "--first 1 --last 2 --move-to R2 --why Misnamed",
        "--first 3 --last 4 --outcome void --why Wet",
    ):
        assert (
            llt(
                "correct", "--db", "rig.sqlite", "--reel", "R1", "--who", "Ann", *bulk_correction.split()
            ).code
            == 0
        )
    moved, left = (report("--reel", reel).text for reel in ("R2", "R1"))
    assert all(each in moved for each in ("2 passed", "A zero-drift.", "Misnamed"))
    assert (left.count("Wet"), left.count("Misnamed"), "Wet" in moved) == (1, 1, False)


@pytest.mark.slow
def test_a_fork_bars_a_pass_and_a_new_diameter_is_shown(llt, report):
    run = ("run", "--simulate", "modern", "--reel", "R1", "--length")
    llt(*run, "40m", "--db", "a.sqlite")
    llt("backup", "--db", "a.sqlite", "--out", "b.sqlite")
    for db in ("a.sqlite", "b.sqlite"):
        llt(*run, "80m", "--db", db)
        llt("sync", "--db", db, "--to", "rig.sqlite")
    forked = report("--reel", "R1", config=ONE_BEND + SPECIFICATION)
    assert "Alarm fork" in forked.err
    assert "not shown against" in forked.text

    llt(
        "reread",
        "--db",
        "a.sqlite",
        "--reel",
        "R1",
        "--diameter",
        "100um",
        "--who",
        "Ann",
        "--why",
        "Mistyped",
    )
    text = report("--reel", "R1", "--db", "a.sqlite").text
    assert ("100 ± 1 µm" in text, "125 ± 1" in text, text.count("Mistyped")) == (True, False, 1)


def test_no_two_reels_share_a_file(calibrated, report):
    names = ["A/1", "A#1", "A_1", "b", "B", "x" * 60 + "1", "x" * 60 + "2"]
    for name in names:
        calibrated(name).tests(DEAD_CELL)
    pages = [report("--reel", name).page for name in names]
    assert len({page.casefold() for page in pages}) == len(names)
    assert pages[2] == "reel-A_1.html"
    assert report("--reel", "A#1").page == pages[1]


def test_the_report_of_a_reel_from_another_store_is_not_overwritten(calibrated, report):
    Path("reel-A_1.html").write_text(other := "<title>Test report, reel A/1</title>")
    calibrated("A#1").tests(DEAD_CELL)
    assert report("--reel", "A#1").page != "reel-A_1.html"
    assert Path("reel-A_1.html").read_text() == other


@pytest.mark.parametrize(
    ("flags", "config", "named"),
    [
        (["--reel", "R9"], "", "R9"),
        (["--lot", "L9"], "", "no lot 'L9'. It has 'L'"),
        ([], "", "either --reel"),
        (["--reel", "R1", "--lot", "L"], "", "either --reel"),
        (["--reel", "R1"], '[report]\nlogo = "none.png"', "report.logo: cannot read"),
        (["--reel", "R1"], '[report]\nlogo = "lab.toml"', "is not a PNG"),
        (["--reel", "R1"], '[report.specification]\nname = "S"', "give min_tested"),
        (["--reel", "R1"], '[report.specification]\nmax_flaws = "1 /km"', "go together"),
    ],
)
def test_bad_input_is_refused_by_name(calibrated, report, flags, config, named):
    calibrated(lot="L").tests(PASS)
    ran = report(*flags, config=config)
    assert (ran.code, named in ran.err) == (2, True), ran.err


def test_flaws_per_km_say_that_they_leave_out_a_break_of_the_night(calibrated, report):
    rig = calibrated().tests(*[PASS] * 5)
    for number, reading in enumerate([replace(PASS, stress_mpa=900.0), replace(BREAK, stress_mpa=493.0)]):
        rig.recorder.intend(Intent(100.0 + 20 * number, 20.0, START, 100.0 + 20 * number, peak_mpa=900.0))
        rig.recorder.complete(PulseResult(reading, reading.outcome == Outcome.BREAK))
    said = (
        "Flaws per km. Left out: 0.04 km of tests whose peak did not reach 1400 MPa, and 1 break among them."
    )
    assert said in report("--reel", "R1").text


def test_a_reels_only_break_is_drawn_low_if_it_is_weak(calibrated, report):
    calibrated().tests(PASS, replace(BREAK, stress_mpa=245.0))
    page = Path(report("--reel", "R1").page).read_text(encoding="utf-8")
    # The map spans a factor of ten below the peak, from 10 to 90 % of its height.
    assert re.findall(r'<circle [^>]*cy="(\d+)%"', page) == ["90"]
