"""The operator's word, the peak in force and the night ahead."""

from datetime import datetime, timedelta

import pytest

from tests.tester.console.browser import IN_CHROMIUM, expect, field, press, start
from tests.tester.console.served import Served, wait_for

pytestmark = IN_CHROMIUM


@pytest.fixture
def console(tmp_path):
    """In a shift that began an hour ago and has five to go."""
    begins, ends = (datetime.now().astimezone() + timedelta(hours=hours) for hours in (-1, 5))
    attendance = f'[attendance]\nhours = ["{begins:%H:%M}-{ends:%H:%M}"]\nunattended_peak = "900 MPa"\n'
    (tmp_path / "rig.toml").write_text(attendance, encoding="utf-8")
    with Served(tmp_path, "--config", "rig.toml", "--simulate", "modern", "--speed", "100") as served:
        yield served


def test_leaving_lowers_the_peak_and_the_time_left_holds_the_night(console, page):
    page.goto(console.url)
    panel = expect(page.get_by_role("region", name="Attendance"))
    panel.to_contain_text("Attended: peak 2450 MPa")
    field(page, "Operator").fill("Al")
    press(page, "Leaving now")
    panel.to_contain_text("Unattended: peak 900 MPa")
    start(page, "A", "200 km")
    wait_for(lambda: console.get("status")["tests"] > 3)
    panel.to_contain_text("The chance of running until")
    expect(page.locator("#pulse-note")).to_contain_text("900 MPa")
    night = console.get("attendance")["alone"]
    alone = datetime.fromisoformat(night["ends"]) - datetime.fromisoformat(night["begins"])
    assert timedelta(hours=18) < alone <= timedelta(hours=24)
    # Never stopped, the rig would take two days.
    assert console.get("status")["seconds_left"] > 4 * 86400

    press(page, "I am here")
    panel.to_contain_text("Attended: peak 2450 MPa")
    wait_for(lambda: console.get("status")["peak_mpa"] == 2450)
    console.post("stop")
    console.until("ended")
    rows = console.http.get("export").text.splitlines()
    column = rows[0].split(",").index("peak_mpa")
    assert [float(row.split(",")[column]) for row in (rows[1], rows[-1])] == [900, 2450]
