"""How a rig works: its recipe, its attended hours and its pace."""

from dataclasses import dataclass

from tester.settings.attendance import AttendanceSettings
from tester.settings.config import Config
from tester.settings.recipe import Recipe
from tester.study.schedule.break_chance import BreakChance
from tester.study.schedule.forecast import Forecast
from tester.study.schedule.pace import RigPace, attendance_of, measure_pace
from tester.study.schedule.timeline import Timeline


@dataclass(frozen=True)
class Working:
    """A rig's recipe, attended hours and pace: all that a forecast needs but the break chance."""

    recipe: Recipe
    attendance: AttendanceSettings
    pace: RigPace

    def forecast(self, break_chance: BreakChance) -> Forecast:
        return Forecast.of(self.pace, self.recipe, self.attendance, break_chance)


def working(timeline: Timeline | None, config: Config) -> Working:
    """How the rig works.

    If the config has no `[test]` or `[attendance]`, those of its latest run are used.
    """
    recipe, attendance = config.test, config.attendance
    if timeline and "test" not in config.model_fields_set:
        recipe = timeline.recipe
    if timeline and "attendance" not in config.model_fields_set:
        attendance = attendance_of(timeline.run)
    return Working(recipe, attendance, measure_pace(timeline, config.rig, attendance))
