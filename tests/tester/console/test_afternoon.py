"""An engineer's afternoon in Chromium, with no rig and no terminal."""

from pathlib import Path

import numpy as np
import pytest
from openpyxl import Workbook

from tester.record.entries import Calibration, Event
from tester.record.store import open_store
from tests.tester.console.browser import IN_CHROMIUM, TABLET, clipped, expect, field, follow, press
from tests.tester.console.served import Served
from tests.tester.record.store.bench_rig import PASS, START, BenchRig

pytestmark = IN_CHROMIUM
ODD_TOWER = "<b>B</b>"


def write_workbook(path, tower, scale_mpa, seed):
    """Two reels, each of 2,000 lengths of 20 m. Its outcomes are in a code that only the lab knows."""
    book, random = Workbook(), np.random.default_rng(seed)
    book.active.append(["Reel", "Strength (MPa)", "Result", "Gauge (m)", "Rate (MPa/s)"])
    for place, mpa in enumerate(scale_mpa * random.weibull(3, 4000)):
        book.active.append(
            [f"{tower}{place // 2000}", round(min(mpa, 2450), 1), "K" if mpa < 2450 else "Z", 20, 2100]
        )
    book.save(path)
    return path


@pytest.fixture
def desk(tmp_path):
    with Served(tmp_path, "--db", "plant.sqlite") as served:
        yield served


def answer(page):
    page.locator("#ask").click()
    expect(page.get_by_role("button", name="Download the page")).to_be_visible()
    return page.locator("#answer .short").inner_text().split()


def drop_in_and_import(page, path, tower):
    page.set_input_files("#file", path)
    page.locator("button.choice", has_text="Word for a break: K").click()
    expect(page.locator("#answer")).to_contain_text("4,000 rows used")
    if page.get_by_role("button", name="Import", exact=True).get_attribute("aria-pressed") == "false":
        press(page, "Import")
    field(page.locator("#question"), "Tags").fill(f"tower={tower}")
    field(page.locator("#question"), "Proof stress").fill("350 MPa")
    field(page.locator("#question"), "Proof time").fill("0.3 s")
    press(page, "Import the file")
    expect(page.locator("#answer")).to_contain_text("Imported into")


def test_from_workbooks_to_a_reissued_report(page, desk, llt):
    def words(*command):
        return llt(*command[:-1], "plant.sqlite", *command[-1].split()).out.split()

    page.goto(desk.url)
    expect(page.get_by_role("link", name="Live")).to_be_hidden()
    expect(page.get_by_role("button", name="Fit")).to_be_visible()
    drop_in_and_import(page, write_workbook(desk.folder / "a.xlsx", "A", 14_000, 1), "A")
    drop_in_and_import(page, write_workbook(desk.folder / "b.xlsx", "B", 8_000, 2), ODD_TOWER)

    press(page, "Use the store")
    press(page, "Compare")
    field(page, "Compare by").fill("tower")
    assert answer(page) == words("compare", "--by tower")
    expect(page.locator("#answer .numbers")).to_contain_text(ODD_TOWER)

    press(page, "Allowed stress")
    field(page, "Tag").fill("tower=A")
    field(page, "Length in service").fill("10 m")
    allowed = words("life", "safe-stress", "--tag tower=A --length 10m --for 25yr --probability 1e-5 --n 20")
    assert answer(page) == allowed
    sent = page.url

    press(page, "Bend table")
    assert answer(page) == words("life", "bends", "--tag tower=A --n 20")
    for what, start in (("picture", b"\x89PNG"), ("table", b"\xef\xbb\xbfradius_mm"), ("page", b"<!doctype")):
        with page.expect_download() as download:
            press(page, f"Download the {what}")
        assert download.value.path().read_bytes().startswith(start)

    colleague = page.context.new_page()
    colleague.set_viewport_size(TABLET)
    colleague.goto(sent)
    expect(colleague.locator("#answer img")).to_be_visible()
    assert colleague.locator("#answer .short").inner_text().split() == allowed
    assert not clipped(colleague)

    follow(page, "History")
    press(page, "B0")
    expect(page.locator("#chosen-name")).to_have_text("B0")

    field(page, "Operator").fill("Ann")
    press(page, "Issue a report")
    field(page, "Customer").fill(ODD_TOWER)
    field(page, "Report number").fill("27/001")
    page.keyboard.press("Enter")
    expect(page.locator("#reports tbody tr")).to_have_count(1)
    broken = desk.get("tests", reel="B0", outcome="break", limit=1)[0]["test"]
    press(page, "Correct")
    page.select_option("#mending-job", "void")
    for label, text in (("First test", broken), ("Last test", broken), ("Why", "Kinked by hand")):
        field(page.locator("#mending"), label).fill(str(text))
    press(page, "Preview")
    page.locator("#mending .confirmation button").first.click()
    expect(page.locator("#mending .corrections")).to_contain_text("Kinked by hand")
    field(page, "Report number").fill("27/001")
    press(page, "Issue revision 2")
    expect(page.locator("#reports tbody tr")).to_contain_text([ODD_TOWER] * 2)
    kept = []
    for revision in (1, 2):
        with page.expect_download() as download:
            page.locator("#reports tr", has_text=f"revision {revision}").get_by_text("Download").click()
        kept.append(
            llt(
                "report", "--db", "plant.sqlite", "--again", "27/001", "--revision", str(revision), "--json"
            ).json
        )
        assert download.value.path().read_bytes() == Path(kept[-1]["path"]).read_bytes()
    assert kept[0]["breaks"] - 1 == kept[1]["breaks"] == desk.get("reels", name="B0")[0]["breaks"]
    with page.context.expect_page() as opened:
        page.get_by_role("link", name="27/001, revision 2", exact=True).click()
    expect(opened.value.locator(".revised")).to_contain_text("Ann: Kinked by hand")

    press(page, "B1")
    field(page, "Report number").fill("27/001")
    press(page, "Issue")
    expect(page.locator("#reports .problem")).to_contain_text("belongs to the report of reel B0")
    page.set_viewport_size(TABLET)
    assert not clipped(page)


def test_an_alarm_bars_a_lots_pass_until_the_engineer_accepts_it(page, tmp_path):
    with open_store(tmp_path / "rig.sqlite", create=True) as store:
        calibration = store.add_calibration("rig-1", Calibration(1.0, 0.0, START, "C"))
        rig = BenchRig(store, "R1", lot="L", calibration_id=calibration.id).tests(PASS, PASS)
        rig.recorder.note(Event(START, "noisy-signal", "The load is noisy.", alarm=True))
    (tmp_path / "lab.toml").write_text('[report.specification]\nmin_strength = "500 MPa"\n')
    with Served(tmp_path, "--db", "rig.sqlite", "--config", "lab.toml") as desk:
        page.goto(desk.url)
        follow(page, "History")
        field(page, "Operator").fill("Ann")
        press(page, "Issue a report")
        page.select_option("#report-of", "lot")
        field(page, "Report number").fill("1")
        press(page, "Issue")
        expect(page.locator("#reports tbody tr")).to_contain_text("Not shown")
        page.get_by_label("I have looked into the alarm “noisy signal”").check()
        field(page, "Report number").fill("1")
        press(page, "Issue revision 2")
        expect(page.locator("#reports tr", has=page.get_by_role("link", name="revision 2"))).to_contain_text(
            "Lot LPass"
        )


def test_history_is_searched_sorted_and_paged_and_stays_current(page, desk, llt):
    made = ("synth", "--simulate", "abraded", "--db", "plant.sqlite", "--reel-length", "2km")
    assert llt(*made, "--length", "24km", "--tag", "tower=A").code == 0
    reels = desk.get("reels")
    names = page.locator("#reels tbody button")
    page.goto(f"{desk.url}#history")
    expect(names).to_have_text([reel["name"] for reel in reels[:10]])
    press(page, "Next")
    expect(names).to_have_text([reel["name"] for reel in reels[10:]])
    press(page, reels[11]["name"])
    press(page, "Breaks")
    press(page, "Breaks ▲")
    expect(page.locator("#reels")).to_contain_text("Breaks ▼")
    most = sorted((reel["breaks"] for reel in reels), reverse=True)
    expect(page.locator("#reels tbody td:nth-child(8)")).to_have_text(list(map(str, most[:10])))

    field(page, "Search").fill("TOWER=b")
    expect(page.locator("#reels")).to_have_text("No reel matches this search.")
    page.reload()
    expect(page.locator("#chosen-name")).to_have_text(reels[11]["name"])
    assert llt(*made, "--length", "2km", "--tag", "tower=B", "--seed", "1").code == 0
    expect(names).to_have_count(1)
    expect(page.locator("#chosen-name")).to_have_text(reels[11]["name"])
    page.set_viewport_size(TABLET)
    assert not clipped(page)


def test_a_question_is_asked_by_keyboard_alone(page, desk, llt):
    def tab_to(text):
        name = "document.activeElement.ariaLabel ?? document.activeElement.textContent"
        for _ in range(60):
            page.keyboard.press("Tab")
            if page.evaluate(name) == text:
                return
        raise AssertionError(f"Tab never reaches {text}")

    assert llt("synth", "--simulate", "abraded", "--length", "20km", "--db", "plant.sqlite").code == 0
    page.goto(desk.url)
    expect(page.get_by_role("button", name="Fit")).to_be_visible()
    tab_to("Bend table")
    page.keyboard.press("Enter")
    tab_to("Turns")
    page.keyboard.type("12\n")
    expect(page.locator("#answer")).to_contain_text("for 12 turns")
    tab_to("Details")
    page.keyboard.press("Space")
    expect(page.locator("#answer details[open]")).to_contain_text("power law")
    tab_to("History")
    page.keyboard.press("Enter")
    expect(page.locator("#chosen")).to_be_visible()
    tab_to("Analyse")
    page.keyboard.press("Enter")
    expect(page.locator("#answer")).to_contain_text("Weibull")
