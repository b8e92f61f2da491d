"""Ordinary human acts that must not falsify the record, in a real browser."""

from pathlib import Path

import pytest

from tests.tester.console.browser import IN_CHROMIUM, expect, field, follow, headline, press, scan, start
from tests.tester.console.served import Served, has_ended, wait_for
from tests.tester.console.test_processes import FLAWLESS
from tests.tester.rig.station import Station

pytestmark = IN_CHROMIUM

CONFIG = '[attendance]\nunattended_peak = "900 MPa"\n'
SOUND = ("--config", "rig.toml", "--simulate", "sound.toml", "--speed", 200)


def sound_rig(folder):
    (folder / "sound.toml").write_text(FLAWLESS)
    (folder / "rig.toml").write_text(CONFIG)
    return Served(folder, *SOUND)


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    with sound_rig(tmp_path_factory.mktemp("sound")) as console:
        yield console


@pytest.fixture(scope="module")
def weak(tmp_path_factory):
    """Every length breaks."""
    with Served(tmp_path_factory.mktemp("weak"), "--simulate", "indented", "--speed", 200) as console:
        yield console


@pytest.fixture
def other(browser):
    """A second console."""
    with browser.new_context() as context:
        yield context.new_page()


def visit(page, console, who="", place=""):
    page.goto(console.url + place)
    field(page, "Operator").fill(who)


def run_reel(console, reel, length):
    console.post("start", reel=reel, length=length)
    console.until("ended")


def at_a_break(console, reel):
    console.http.post("abort")
    console.until("ended", "idle")
    console.post("start", reel=reel, length="1km")
    console.until("rethread")


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def test_after_a_kill_the_page_says_so_and_the_reel_and_the_leaving_are_kept(page, tmp_path):
    with sound_rig(tmp_path) as console:
        console.post("start", reel="A", length="99km", recipe="weak-tail", operator="Al")
        visit(page, console, "Bo")
        press(page, "Leaving now")
        wait_for(lambda: console.get("status")["peak_mpa"] == 900)
        rig_process = console.rig_process
        console.process.kill()
        wait_for(lambda: has_ended(rig_process))
    with sound_rig(tmp_path) as console:
        visit(page, console, "Bo")
        headline(page).to_have_text("Fault: console lost")
        expect(page.locator("#reel")).to_have_text("A")
        expect(page.locator("#attended")).to_have_text("Unattended: peak 900 MPa")
        (left,) = (event for event in console.get("events") if event["kind"] == "attendance")
        assert (left["who"], left["message"]) == ("Bo", "Bo is leaving.")
        expect(button(page, "Continue")).to_be_enabled()
        follow(page, "History")
        press(page, "Test this reel further")
        expect(field(page, "Recipe")).to_contain_text("Keep its recipe: 1500 MPa")
        press(page, "Start")
        wait_for(lambda: console.get("status")["peak_mpa"] == 900)
        press(page, "I am here")
        wait_for(lambda: console.get("status")["peak_mpa"] != 900)
        assert console.get("status")["peak_mpa"] == 1500
        (rig_process := console.rig_process).suspend()
        console.process.kill()
        rig_process.kill()
    with sound_rig(tmp_path) as console:
        assert console.get("alarms")[0]["kind"] == "interrupted"


@pytest.mark.parametrize("cursor_in", ["Operator", "Note"])
def test_a_scan_changes_the_reel_on_every_console_and_lands_in_no_name_or_note(page, other, weak, cursor_in):
    old, new = f"old {cursor_in}", f"N-{len(cursor_in)}"
    at_a_break(weak, old)
    visit(page, weak, "Ben")
    visit(other, weak)
    expect(button(other, "Change reel")).to_be_visible()
    field(page, "Note").fill("")
    field(page, cursor_in).press("End")
    scan(page, new)
    headline(page).to_have_text("Changing reels")
    expect(field(page, "Operator")).to_have_value("Ben")
    other.reload()
    expect(field(other, "Reel")).to_have_value(new)
    expect(button(other, "Continue")).to_be_hidden()
    assert weak.refusal("continue")[0] == 409
    assert (weak.get("test", reel=old, test=1)["corrections"], weak.get("status")["operator"]) == ([], None)
    press(other, "Keep the same reel")
    expect(button(page, "Continue")).to_be_enabled()


def test_a_note_erases_no_label_and_a_grip_break_is_signed_and_shown_first(page, other, weak):
    at_a_break(weak, "labelled")
    visit(page, weak, "Al")
    visit(other, weak)
    press(other, "Grip break")
    expect(other.get_by_role("alert").first).to_contain_text("Type your name")
    field(other, "Operator").fill("Bo")
    field(other, "Note").fill("a dull end")
    other.route("**/api/test?*", lambda route: route.abort())  # It has not heard of the label yet.
    press(page, "Abrasion")
    expect(page.get_by_role("log")).to_contain_text("Labelled abrasion")
    press(other, "Save")
    expect(other.get_by_role("log")).to_contain_text("a dull end")
    press(other, "Grip break")
    expect(other.get_by_role("group", name="Preview")).to_contain_text(
        "with 1 break to 0.000 km with 0 breaks"
    )
    row = weak.get("test", reel="labelled", test=1)["row"]
    assert (row["mode"], row["outcome"]) == ("abrasion", "break")
    press(other, "Confirm")
    expect(page.locator("#breaks")).to_have_text("0")
    assert weak.get("test", reel="labelled", test=1)["corrections"][-1]["who"] == "Bo"


def test_a_tablet_shows_the_breaks_buttons_under_an_alarm_and_the_end_of_a_long_name(page, weak):
    name = "Preform 2291, tower B, draw of 14 March, second pass, spool 0042"
    at_a_break(weak, name.upper())
    at_a_break(weak, name)  # Its likeness to the other is an alarm.
    page.set_viewport_size({"width": 1024, "height": 768})
    visit(page, weak, "Al")
    expect(page.get_by_role("region", name="Alarms")).to_be_visible()
    for each in ("Abrasion", "Grip break", "Continue"):
        expect(button(page, each)).to_be_in_viewport(ratio=1)
    end, cell = page.locator("#reel span").last, page.locator("#reel").bounding_box()
    expect(end).to_contain_text("0042")
    assert end.bounding_box()["x"] + end.bounding_box()["width"] <= cell["x"] + cell["width"] + 1


def test_a_correction_names_its_reel_is_shown_first_and_can_be_undone(page, sound):
    run_reel(sound, "first", "100m")
    run_reel(sound, "second", "40m")
    visit(page, sound, "Al", "#history")
    expect(page.locator("#chosen-name")).to_have_text("second")
    held = []
    page.route("**/api/reels/page*", lambda route: held.append(route))
    press(page, "kpsi")  # The list is loaded again.
    press(page, "first")
    held.pop().continue_()
    page.unroute("**/api/reels/page*")
    expect(page.locator("#reels")).to_contain_text("Weakest (kpsi)")
    press(page, "Correct")
    expect(page.locator("#mending h2")).to_have_text("Correct reel “first”")
    field(page, "Why").fill("a mistake")
    field(page, "Its proof stress").fill("690 GPa")
    press(page, "Preview")
    expect(page.locator("#mending").get_by_role("alert")).to_contain_text("kpsi")
    field(page, "What to do").select_option("reread")
    field(page, "True diameter").fill("80 mm")
    press(page, "Preview")
    expect(page.locator("#mending").get_by_role("alert")).to_contain_text("is not possible")
    field(page, "What to do").select_option("void")
    field(page, "First test").fill("2")
    press(page, "Preview")
    expect(page.get_by_role("group", name="Preview")).to_contain_text("This changes 4 tests")
    tested_m = lambda: {reel["name"]: reel["tested_m"] for reel in sound.get("reels")}  # noqa: E731
    assert tested_m()["first"] == 100
    press(page, "Confirm")
    expect(button(page, "Undo")).to_be_visible()
    assert (tested_m()["first"], tested_m()["second"]) == (20, 40)
    press(page, "Undo")
    press(page, "Confirm")
    expect(page.locator(".corrections")).to_contain_text("Undone")
    assert tested_m()["first"] == 100


def test_a_merge_settles_its_alarm_and_a_stale_link_says_why_in_words(page, sound):
    run_reel(sound, "Twin", "40m")
    run_reel(sound, "twin", "20m")
    visit(page, sound, "Al", "#history")
    expect(page.get_by_role("region", name="Alarms")).to_contain_text("only in case")
    expect(page.locator("#chosen-name")).to_have_text("twin")
    sound.post("mend/merge", reel="twin", to="Twin", who="Bo", why="one reel")
    expect(page.get_by_role("region", name="Alarms")).to_be_hidden()
    with page.expect_popup() as popup:
        follow(page, "Report")
    expect(popup.value.get_by_role("alert")).to_contain_text("twin")
    expect(popup.value.get_by_role("link", name="Back to the console")).to_be_visible()
    follow(page, "Maintenance")
    press(page, "Back up now")
    expect(page.get_by_role("link", name="Download it")).to_be_visible()
    (backup := Path(sound.get("upkeep")["backup"]["path"])).rename(backup.with_name("moved"))
    follow(page, "Download it")
    expect(page.locator("#problem")).to_contain_text("no backup to fetch")


def test_a_length_that_is_too_short_and_weights_that_are_too_light_are_refused(page, sound):
    run_reel(sound, "long", "100m")
    visit(page, sound, "Al")
    start(page, "long", "50 m")
    expect(page.locator("#problem")).to_contain_text("“Length” is the total for the reel")
    follow(page, "Maintenance")
    sound.post("calibration/begin", certificate="W-17", who="Al")
    for weight in ("0kg", "200g", "400g"):
        sound.post("calibration/weigh", weight=weight)
    expect(page.locator("#line")).to_contain_text("The heaviest weight")
    expect(button(page, "Store calibration")).to_be_disabled()
    sound.http.post("calibration/discard")


def test_a_failed_check_is_an_alarm_whose_stresses_are_in_the_chosen_unit(page, tmp_path):
    with Station(tmp_path) as rig, Served(tmp_path, "--config", rig.config) as console:
        visit(page, console, "Al", "#upkeep")
        rig.do(lambda physics: physics.set_inputs(door_closed=False, fiber_in_gauge=False))
        press(page, "kpsi")
        press(page, "Check the rig")
        headline(page).to_have_text("Ready: 1 alarm")
        expect(page.get_by_role("region", name="Alarms")).to_contain_text("thread it with “Jog”")
        expect(page.locator("#findings")).to_contain_text("355.3 kpsi at 304.6 kpsi/s")
        assert "Nothing needs attention" not in console.http.get("reports/now").text
