"""The page in a real browser, used as an operator would: by its labels and the names of its buttons."""

import csv

from tests.tester.console.browser import IN_CHROMIUM, expect, field, headline, press, scan
from tests.tester.console.served import Served

pytestmark = IN_CHROMIUM

REEL = "<img src=x> & R/7"
NOTE = "<script>scuffed</script>"
TOKEN = "correct-horse-battery"


def test_a_reel_from_start_through_break_label_and_fault_to_finish(page, tmp_path):
    """Every length of this population breaks, but the air fails first in the second pulse."""
    flags = ("--simulate", "indented", "--speed", 100, "--fault", "air-loss@2")
    requested = []
    page.on("request", lambda request: requested.append((request.method, request.url)))
    with Served(tmp_path, *flags) as console:
        page.goto(console.url)
        headline(page).to_have_text("Ready")
        expect(field(page, "Reel")).to_be_focused()
        scan(page, REEL)
        expect(page.get_by_label("Length")).to_be_focused()
        page.keyboard.type("60\n")
        press(page, "Start")
        expect(page.get_by_role("alert")).to_contain_text("needs a unit")
        page.get_by_label("Length").fill("60 m")
        page.get_by_label("Operator").fill("Al")
        press(page, "Start")

        headline(page).to_have_text("Break: rethread")
        commands = [request for request in requested if request[0] != "GET"]
        page.reload()
        stress_mpa = console.get("test", reel=REEL, test=1)["row"]["stress_mpa"]
        press(page, "kpsi")
        expect(page.get_by_role("heading", name=f"Break at {stress_mpa / 6.894757:.1f} kpsi")).to_be_visible()
        assert [request for request in requested if request[0] != "GET"] == commands
        page.get_by_label("Note").fill(NOTE)
        press(page, "Abrasion")
        expect(page.get_by_role("log")).to_contain_text(f"Labelled abrasion: “{NOTE}” (Al")
        press(page, "Continue")

        headline(page).to_have_text("Fault: air loss")
        press(page, "Continue")
        expect(page.get_by_role("heading", name="Test 3")).to_be_visible()
        press(page, "Grip break")
        press(page, "Confirm")
        expect(page.get_by_role("button", name="Grip break", pressed=True)).to_be_visible()
        press(page, "Continue")
        expect(page.get_by_role("heading", name="Test 4")).to_be_visible()
        press(page, "Continue")  # The grip break is no length tested, so one more is needed.
        headline(page).to_have_text("Finished")
        expect(page.locator("#reel")).to_have_text(REEL)
        expect(page.locator("#breaks")).to_have_text("3")
        expect(page.locator("#map-card .mark")).to_have_count(5)

        page.get_by_role("link", name="History").click()
        press(page, "Test 1")
        expect(page.get_by_role("dialog").get_by_role("img", name="Trace")).to_contain_text("kpsi")
        page.keyboard.press("Escape")
        with page.expect_download() as download:
            page.get_by_role("link", name="Export CSV").click()
    with download.value.path().open(encoding="utf-8-sig") as file:
        rows = [(row["outcome"], row["reason"], row["mode"]) for row in csv.DictReader(file)]
    assert rows == [
        ("break", "", "abrasion"),
        ("suspended", "air-loss", ""),
        ("suspended", "grip-break", ""),
        ("break", "", ""),
        ("break", "", ""),
    ]
    assert all(url.startswith(console.url) for _, url in requested)
    assert page.locator("main img, main script").count() == 0


def test_a_tablet_signs_in_steers_and_says_when_nothing_is_live(page, tmp_path):
    page.set_viewport_size({"width": 768, "height": 1024})
    with Served(tmp_path, "--simulate", "modern", "--speed", 30, LLT_CONSOLE_TOKEN=TOKEN) as console:
        page.goto(console.url)
        page.get_by_label("Token").fill("a wrong guess")
        press(page, "Sign in")
        expect(page.get_by_role("alert")).to_contain_text("not this console's token")
        page.get_by_label("Token").fill(TOKEN)
        press(page, "Sign in")
        field(page, "Reel").fill("W" * 200)
        page.get_by_label("Recipe").select_option("weak-tail")
        press(page, "Start")
        headline(page).to_have_text("Testing")
        press(page, "Pause")
        headline(page).to_have_text("Paused")
        assert page.evaluate("document.documentElement.scrollWidth") <= 768

        held = []
        page.route("**/api/**", lambda route: held.append(route))  # a network that swallows requests
        headline(page).to_have_text("No connection")
        expect(page.locator("#tested")).to_have_text("—")
        expect(page.locator("#interlocks")).not_to_contain_text("closed")
        expect(page.get_by_role("button", name="Continue")).to_be_hidden()
        page.unroute_all(behavior="ignoreErrors")

        press(page, "Continue")
        headline(page).to_have_text("Testing")
        page.keyboard.press("Shift+Escape")
        headline(page).to_have_text("Aborted")
    headline(page).to_have_text("No connection")
