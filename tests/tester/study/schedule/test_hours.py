from datetime import timedelta

import pytest

from tester.record.entries import Origin
from tester.settings.attendance import AttendanceSettings
from tester.settings.recipe import Recipe
from tester.settings.rig import RigSettings
from tester.study.schedule.hours import hours_of
from tester.study.schedule.pace import measure_pace
from tester.study.schedule.timeline import Activity, read_timelines
from tests.tester.study.schedule.diary import Diary, local

ONE_SHIFT = {"hours": ["08:00-16:00"], "unattended_peak_mpa": 900.0}


def timeline_of(store):
    (timeline,) = read_timelines(store, store.cursor())
    return timeline


def hours(store, now=None):
    found = hours_of(timeline_of(store), now or local(0))
    return [found.of(activity) for activity in Activity]


def test_the_report_accounts_for_every_hour(store, nightly):
    day = Diary(store, local(8)).passes(10).note("travel-mismatch", alarm=True).passes(10, peak_mpa=900.0)
    day.breaks(700.0, 900.0).until(local(13)).passes(10).note("air-loss", alarm=True)
    Diary(store, local(18)).passes(20).note("stopped")
    Diary(store, local(1, day=7)).passes(10).note("finished")
    summary, page = nightly()
    found = summary["rigs"][0]["hours"]
    spent = [found[f"{what}_h"] for what in ("testing", "waiting", "faults", "idle")]
    assert spent == pytest.approx([6, 3, 4, 5], abs=0.001)
    assert [(each["date"], round(each["idle_h"])) for each in found["days"]] == [
        ("2025-01-06", 4), ("2025-01-07", 1),
    ]  # fmt: skip
    assert "Waiting for a person" in page


def test_a_sleeping_computer_or_a_killed_run_is_not_testing(store):
    Diary(store, local(8)).passes(11).until(local(12)).passes(11)
    Diary(store, local(15)).passes(10).note("finished")
    assert hours(store) == pytest.approx([3, 0, 5, 0])


def test_a_real_rig_that_broke_in_the_evening_has_waited_until_now(store):
    Diary(store, local(15), origin=Origin.MEASURED).passes(20).breaks()
    assert hours(store, local(5, day=7)) == pytest.approx([2, 12, 0, 0], abs=0.001)
    assert hours(store, local(5, day=30)) == pytest.approx([0, 168, 0, 0])


def test_simulated_reels_that_share_a_clock_give_no_hour_twice(store):
    for reel in "AB":
        Diary(store, local(8), reel).passes(30).note("finished")
    assert hours(store) == pytest.approx([3, 0, 0, 0])


@pytest.mark.parametrize("recorded", [{"attendance": ONE_SHIFT}, {}])
def test_a_night_is_no_part_of_the_time_that_rethreading_takes(store, recorded):
    day = Diary(store, local(15), **recorded).passes(20, 21).breaks()
    day.until(day.at + timedelta(minutes=4)).passes(20, 21).until(day.at).breaks()
    day.until(local(16)).note("glitch").breaks().until(local(8, 8, day=7)).passes(2, 21)
    pace = measure_pace(timeline_of(store), RigSettings(), AttendanceSettings(hours=ONE_SHIFT["hours"]))
    assert pace.cycle_s(Recipe(), 2450) == pytest.approx(21)
    assert pace.cycle_s(Recipe(), 350) == pytest.approx(19)
    # Four and eight minutes, less an index of 20 m at 1.5 m/s and 1 m/s².
    assert (pace.rethreads_timed, pace.rethread_s) == (2, pytest.approx(360 - 14.83, abs=0.01))


def test_the_time_left_on_a_reel_holds_the_night(store, nightly):
    settings = {"attendance": {"hours": ["08:00-16:00"]}, "length_m": 1000.0}
    Diary(store, local(17), **settings).passes(29, 20).breaks()
    (left,) = nightly()[0]["time_left"]
    assert left["reel"]["km"] == pytest.approx(0.4)
    assert 14.9 < left["reel"]["seconds"] / 3600 < 15.2
