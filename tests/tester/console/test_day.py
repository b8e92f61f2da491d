"""One operator's day on an emulated rig, and a second one's evening, with no terminal."""

import pytest
from openpyxl import load_workbook

from tester.record.store import open_store
from tests.tester.console.browser import IN_CHROMIUM, expect, field, follow, headline, press, start
from tests.tester.console.served import Served
from tests.tester.rig.station import QUICK, Station

pytestmark = IN_CHROMIUM
REEL = "<b>R/7</b>"


def check(page, rig):
    follow(page, "Maintenance")
    rig.do(lambda physics: physics.set_inputs(door_closed=False))
    press(page, "Check the rig")
    expect(page.locator("#check-card")).to_contain_text("Not fit to run")
    expect(page.locator("#findings .bad", has_text="Interlocks")).to_contain_text("The door is open")
    rig.do(lambda physics: physics.set_inputs(door_closed=True))
    press(page, "Check the rig")
    expect(page.locator("#findings .good", has_text="Interlocks")).to_be_visible()
    press(page, "Acknowledge")


def calibrate(page, rig, console):
    """On a cell that reads 1 % high, with a zero of 0.3 N. One weight is mistyped."""
    field(page, "Certificate of the weights").fill("W-17")
    field(page, "Gravity").fill("9.81 m/s^2")
    press(page, "Calibrate")
    headline(page).to_have_text("Calibrating")
    assert console.refusal("start", reel="A", length="1km")[0] == 409
    for count, (typed, hung_kg) in enumerate([("0 kg", 0), ("2 kg", 2), ("3 kg", 4), ("6000 g", 6)], 1):
        rig.do(lambda physics, kg=hung_kg: physics.sampler.stick_at(1.01 * 9.81 * kg + 0.3, noisy=True))
        field(page, "Total weight").fill(typed)
        press(page, "Read the cell")
        expect(page.locator("#points tbody tr")).to_have_count(count)
    page.reload()
    expect(page.locator("#line")).to_contain_text("The point at 29.430 N")
    expect(page.get_by_role("button", name="Store calibration")).to_be_disabled()
    press(page, "Drop 29.4 N")
    press(page, "Store calibration")
    expect(page.locator("#calibration-note")).to_contain_text("(W-17, Al)")
    kept = console.get("upkeep")["calibration"]
    assert (kept["gain"], kept["zero_n"]) == pytest.approx((1 / 1.01, 0.3), abs=1e-3)
    rig.do(lambda physics: physics.sampler.repair())


def run_a_reel(page, rig):
    rig.do(lambda physics: setattr(physics, "on_break", lambda: None))
    follow(page, "Live")
    start(page, "R7", "6 m")
    headline(page).to_have_text("Break: rethread")
    press(page, "Abrasion")
    field(page, "Operator").fill("Bo")
    press(page, "Take over")
    expect(page.locator("#on-shift")).to_have_text("On shift: Bo")
    rig.do(lambda physics: physics.rethread(QUICK.rig.rethread_loss_m))
    expect(page.locator("#interlocks")).not_to_contain_text("NONE")
    press(page, "Continue")
    headline(page).to_have_text("Finished")


def correct(page):
    press(page, "Correct")
    field(page, "What to do").select_option(label="Change its details")
    field(page, "Its lot").fill("L-9")
    field(page, "Why").fill("from the label")
    press(page, "Preview")
    press(page, "Confirm")
    expect(page.locator("#mending")).to_contain_text("now has lot")
    expect(page.locator("#reels")).to_contain_text("L-9")
    field(page, "What to do").select_option(label="Rename it")
    field(page, "Why").fill("mistyped")
    field(page, "New name").fill(REEL)
    press(page, "Preview")
    press(page, "Confirm")
    expect(page.locator("#chosen-name")).to_have_text(REEL)
    expect(page.locator("#mending")).to_contain_text("“mistyped” (Bo,")


def opened(page, link):
    with page.expect_popup() as popup:
        follow(page, link)
    popup.value.wait_for_load_state()
    assert popup.value.evaluate("[...document.images].every((image) => image.naturalWidth)")
    assert popup.value.evaluate("document.styleSheets.length"), "its style was refused"
    return popup.value.locator("body")


def fetched(page, link, folder):
    with page.expect_download() as download:
        follow(page, link)
    download.value.save_as(path := folder / "fetched" / download.value.suggested_filename)
    return path


def test_from_check_and_calibration_to_report_and_backup(page, llt, tmp_path):
    with Station(tmp_path, flaws={2: 1500}) as rig, Served(tmp_path, "--config", rig.config) as console:
        page.goto(console.url)
        field(page, "Operator").fill("Al")
        check(page, rig)
        calibrate(page, rig, console)
        run_a_reel(page, rig)

        follow(page, "History")
        correct(page)
        expect(opened(page, "Report")).to_contain_text(REEL)
        heading, *rows = load_workbook(fetched(page, "Export xlsx", tmp_path)).worksheets[0].values
        columns = [heading.index(name) for name in ("outcome", "mode", "operator")]
        assert [[row[each] or "" for each in columns] for row in rows] == [
            ["pass", "", "Al"],
            ["break", "abrasion", "Al"],
            ["pass", "", "Bo"],
        ]

        assert llt("nightly", "--config", rig.config, "--out", "anywhere").code == 0
        follow(page, "Maintenance")
        expect(opened(page, "Latest nightly report")).to_contain_text(REEL)
        press(page, "Back up now")
        backup = fetched(page, "Download it", tmp_path)
    assert llt("verify", "--db", backup, "--json").json["tests"] == 3
    with open_store(backup) as store:
        told = [event.message for event in store.events() if event.kind in ("check", "shift")]
    assert [message[:16] for message in told] == [
        "Checked by Al: n",
        "Checked by Al: f",
        "Al took over the",
        "Bo took over the",
    ]
