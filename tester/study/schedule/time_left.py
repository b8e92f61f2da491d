"""The time left on a reel, for the console, the terminal, MQTT and the nightly report alike."""

from dataclasses import replace

from tester.record.result_columns import Results
from tester.settings.attendance import AttendanceSettings
from tester.settings.config import Config
from tester.study.schedule.break_chance import by_count
from tester.study.schedule.forecast import Forecast
from tester.study.schedule.pace import measure_pace
from tester.study.schedule.timeline import Timeline


def reel_forecast(
    timeline: Timeline, alike: Results, attendance: AttendanceSettings, config: Config
) -> Forecast:
    """The forecast for the rig's latest reel. It uses the reel's recipe, and the break rate of fiber of its
    kind.

    The forecast's `seconds_left` is the time left.
    """
    pace = replace(measure_pace(timeline, config.rig, attendance), reel_ends_per_test=0.0)
    recipe = timeline.recipe
    return Forecast.of(pace, recipe, attendance, by_count(alike, recipe, config.nightly.n))
