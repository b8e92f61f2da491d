"""Each way in which the page could mislead a new operator."""

import sqlite3
from contextlib import closing

import pytest

from tester.record.store import open_store
from tests.tester.console.browser import (
    IN_CHROMIUM,
    TABLET,
    clipped,
    expect,
    field,
    follow,
    headline,
    press,
    scan,
    start,
)
from tests.tester.console.served import Served, wait_for
from tests.tester.console.test_processes import FLAWLESS
from tests.tester.rig.station import Station

pytestmark = IN_CHROMIUM


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("console")
    (folder / "sound.toml").write_text(FLAWLESS)
    with Served(folder, "--simulate", "sound.toml", "--speed", 60) as console:
        yield console


@pytest.fixture
def console(served, page):
    page.goto(served.url)
    expect(field(page, "Reel")).to_be_visible()
    yield served
    served.http.post("abort")
    served.until("ended", "idle")
    served.http.post("change-reel", json={"reel": served.get("status")["reel"]})


def orders_of(page):
    orders = []
    page.on("request", lambda request: request.method == "POST" and orders.append(request.url))
    return orders


def test_a_wrong_diameter_stays_on_every_page_until_someone_signs_for_it(page, tmp_path):
    with Station(tmp_path) as rig:
        rig.edit("[test]", '[test]\nglass_diameter = "100 um"')
        with Served(tmp_path, "--config", rig.config) as console:
            page.goto(console.url)
            start(page, "A", "1 km")
            headline(page).to_have_text("Testing: 1 alarm")
            expect(page.locator("#banner")).not_to_contain_text("Nothing to do")
            press(page, "Stop after this cycle")
            headline(page).to_have_text("Stopped: 1 alarm")
        with Served(tmp_path, "--config", rig.config) as console:
            page.goto(f"{console.url}#history")
            alarms = page.get_by_role("region", name="Alarms")
            expect(alarms).to_contain_text("Check the glass diameter")
            press(page, "Acknowledge")
            expect(page.get_by_role("alert")).to_contain_text("Type your name")
            field(page, "Operator").fill("Bo")
            press(page, "Acknowledge")
            expect(alarms).to_be_hidden()
            headline(page).to_have_text("Ready")
    with open_store(tmp_path / "rig.sqlite") as store:
        assert [(each.kind, each.acknowledged_by) for each in store.events(alarms=True)] == [
            ("travel-mismatch", "Bo")
        ]


def test_interlocks_are_read_between_runs_and_a_restart_keeps_the_fault(page, tmp_path):
    door = page.locator("#interlocks li", has_text="Door")
    with Station(tmp_path) as rig:
        with Served(tmp_path, "--config", rig.config) as console:
            page.goto(console.url)
            expect(door).to_contain_text("closed")
            start(page, "A", "1 km")
            headline(page).to_have_text("Testing")
            rig.do(lambda physics: physics.set_inputs(door_closed=False))
            headline(page).to_have_text("Fault: door open")
            expect(door).to_contain_text("OPEN")
        with Served(tmp_path, "--config", rig.config) as console:
            with page.expect_response("**/api/alarms"):  # Continue acknowledges only an alarm that is known.
                page.goto(console.url)
            headline(page).to_have_text("Fault: door open")
            expect(door).to_contain_text("OPEN")
            rig.do(lambda physics: physics.set_inputs(door_closed=True))
            expect(door).to_contain_text("closed")
            field(page, "Operator").fill("Bo")
            press(page, "Continue")
            wait_for(lambda: console.get("events", alarms=True)[0]["acknowledged_by"] == "Bo")
            headline(page).to_have_text("Testing")
            assert [run["reel"] for run in console.get("runs")] == ["A", "A"]


def test_continue_never_files_a_new_reel_under_the_old_name(page, console):
    start(page, "old", "99 km")
    headline(page).to_have_text("Testing")
    press(page, "Stop after this cycle")
    headline(page).to_have_text("Stopped")
    expect(page.get_by_role("button", name="Continue")).to_be_enabled()
    field(page, "Reel").fill("new")
    expect(page.get_by_role("button", name="Continue")).to_be_disabled()
    assert console.refusal("continue", reel="new")[0] == 409
    press(page, "Start")
    headline(page).to_have_text("Testing")
    assert [run["reel"] for run in console.get("runs", limit=2)] == ["new", "old"]


def test_a_scanners_enter_starts_nothing_wherever_the_focus_is(page, console):
    orders = orders_of(page)
    field(page, "Reel").fill("scanned")
    page.get_by_text("More about the fiber").click()
    for label in ("Reel", "Length", "Lot", "Recipe", "Fiber type", "Proof stress"):
        field(page, label).press("Enter")
    for button in ("Start", "Jog forward"):
        page.get_by_role("button", name=button).focus()
        scan(page, "R 17")
    expect(field(page, "Reel")).to_have_value("R 17")
    assert {order.rpartition("/")[2] for order in orders} <= {"change-reel"}


def test_a_name_is_scanned_whole_through_a_lapse_of_the_connection(page, console):
    field(page, "Reel").focus()
    page.keyboard.type("R-")
    page.route("**/api/status", lambda route: route.abort())
    headline(page).to_have_text("No connection")
    page.keyboard.type("10")
    assert page.locator("#start-button").is_disabled()
    page.unroute_all(behavior="ignoreErrors")
    expect(page.get_by_role("button", name="Start")).to_be_enabled()
    page.keyboard.type("42")
    assert field(page, "Reel").input_value() == "R-1042"


def test_a_refused_start_keeps_the_form_and_its_tags_then_reach_the_store(page, console):
    console.post("start", reel="known", length="20m", lot="L1")
    console.until("ended")
    typed = {"Reel": "known", "Length": "1 km", "Lot": "L2", "Fiber type": "G.652", "Proof stress": "690"}
    typed["Tags"] = "Tower=B; aged=no"
    page.get_by_text("More about the fiber").click()
    for label, text in typed.items():
        field(page, label).fill(text)
    press(page, "Start")
    expect(page.get_by_role("alert")).to_contain_text("“Proof stress”")
    field(page, "Proof stress").fill("690 MPa")
    press(page, "Start")
    headline(page).to_have_text("Could not start")
    for label, text in (typed | {"Proof stress": "690 MPa"}).items():
        expect(field(page, label)).to_have_value(text)

    for label, text in {"Lot": "L1", "Fiber type": "", "Length": "40 m"}.items():
        field(page, label).fill(text)
    press(page, "Start")
    headline(page).to_have_text("Finished")
    assert console.get("reels", name="known")[0]["tags"] == {"aged": "no", "tower": "B"}


def test_a_wait_for_the_store_is_called_that(page, console):
    start(page, "held up", "99 km")
    headline(page).to_have_text("Testing")
    with closing(sqlite3.connect(console.folder / "llt.sqlite", timeout=60)) as other_program:
        other_program.execute("BEGIN IMMEDIATE")
        headline(page).to_have_text("Waiting for the store")
    headline(page).to_have_text("Testing")


def test_no_reel_can_be_corrected_or_reported_before_the_reels_have_come(page, console):
    page.route("**/api/reels**", lambda route: route.abort())
    follow(page, "History")
    expect(page.locator("#history")).to_be_visible()
    for offer in ("#mend", "#report", "#export", "#find"):
        assert page.locator(offer).is_hidden(), offer


def test_nothing_is_clipped_on_a_tablet(page, console):
    console.post("start", reel="W" * 200, length="20m", lot="L" * 60)
    console.until("ended")
    page.set_viewport_size(TABLET)
    for name, loaded in {"History": "Test 1", "Maintenance": "Check the rig", "Live": "Start"}.items():
        follow(page, name)
        expect(page.get_by_role("button", name=loaded, exact=True)).to_be_visible()
        assert clipped(page) == [], name


def test_a_note_is_kept_however_the_rig_goes_on(page, tmp_path):
    with Served(tmp_path, "--simulate", "indented", "--speed", 100) as console:
        page.goto(console.url)
        start(page, "A", "1 km")
        ways = (lambda: press(page, "Continue"), lambda: console.post("continue"), page.reload)
        for number, go_on in enumerate(ways, 1):
            expect(page.get_by_role("heading", name=f"Test {number}")).to_be_visible()
            field(page, "Note").fill(f"note {number}")
            wait_for(lambda: console.get("status")["panel"]["fiber_in_gauge"])
            go_on()
        expect(page.get_by_role("heading", name="Test 3")).to_be_visible()
        for number in (1, 2, 3):
            notes = wait_for(lambda: console.get("test", reel="A", test=number)["corrections"])  # noqa: B023
            assert [each["why"] for each in notes] == [f"note {number}"]
