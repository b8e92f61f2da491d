"""Refuses a recipe that the rig cannot run, before anything moves."""

from tester.errors import BadInput
from tester.messages import ConfigKey, Message, Part, Stress
from tester.settings.attendance import AttendanceSettings
from tester.settings.fiber import travel_m
from tester.settings.recipe import PEAK_OVER_IDLE, Recipe
from tester.settings.rig import RigSettings

_CELL_SHARE = 0.95
_STROKE_MARGIN_M = 0.03
_PRESSURE_HEADROOM = 1.15
_LONGEST_RAMPS_S = 3600.0
"""The limit for the ramps up and down together.

Every sample of a ramp is kept in memory, and then in the store.
"""
_LONGEST_HOLD_S = 86400.0
"""The limit for a hold. The cell's zero is not read during one, and may drift."""


def check_limits(recipe: Recipe, rig: RigSettings, attendance: AttendanceSettings | None = None) -> None:
    """Raise BadInput if any pulse of the recipe is beyond the rig, also at the unattended peak."""
    for pulse in recipe.pulses:
        _check_peak(pulse, rig, ConfigKey("A peak", "test.peaks" if recipe.peaks_mpa else "test.peak"))
        if attendance:
            away = pulse.model_copy(update={"peak_mpa": attendance.peak_when_away_mpa(pulse.peak_mpa)})
            _check_peak(away, rig, ConfigKey("An unattended peak", "attendance.unattended_peak"))


def _check_peak(recipe: Recipe, rig: RigSettings, setting: ConfigKey) -> None:
    peak = Message(setting, " of ", Stress(recipe.peak_mpa))
    rate = Message(
        ConfigKey("A rate", "test.rates" if recipe.rates_mpa_s else "test.rate"),
        " of ",
        Stress(recipe.rate_mpa_s, per_second=True),
    )
    load_n = recipe.peak_n
    pressure_kpa = _PRESSURE_HEADROOM * load_n / rig.newtons_per_kpa
    travel = travel_m(recipe.peak_mpa, recipe.gauge_m)
    room_m = rig.slide_stroke_m - rig.slide_home_m - _STROKE_MARGIN_M
    ramps_s = recipe.pulse_s - recipe.hold_s
    problems: list[str] = []

    def refuse(*parts: Part) -> None:
        problems.append(Message(*parts))

    if load_n > _CELL_SHARE * rig.cell_capacity_n:
        refuse(
            peak + f" puts {load_n:.1f} N on the load cell, over {_CELL_SHARE:.0%} of ",
            ConfigKey("its capacity", "rig.cell_capacity"),
            f" of {rig.cell_capacity_n:g} N. Lower the peak.",
        )
    if travel > room_m:
        refuse(
            peak + f" on a gauge of {recipe.gauge_m:g} m moves the slide by {travel:.3f} m, but ",
            ConfigKey("its stroke", "rig.slide_stroke"),
            f" leaves only {room_m:.3f} m. Lower the peak or shorten the gauge.",
        )
    if pressure_kpa > rig.max_pressure_kpa:
        refuse(
            peak + f" needs {pressure_kpa:.0f} kPa, over ",
            ConfigKey("the pressure limit", "rig.max_pressure"),
            f" of {rig.max_pressure_kpa:g} kPa. Lower the peak.",
        )
    if recipe.peak_mpa < recipe.lowest_peak_mpa:
        refuse(
            peak + f" is under {PEAK_OVER_IDLE} times ",
            ConfigKey("the idle stress", "test.idle_stress"),
            " of ",
            Stress(recipe.idle_stress_mpa),
            ". Raise the peak.",
        )
    # The lowest rate keeps strength tests comparable. A fatigue study is meant to go below it.
    if not (0.0 if recipe.study else rig.min_rate_mpa_s) <= recipe.rate_mpa_s <= rig.max_rate_mpa_s:
        refuse(
            rate + " is outside this rig's ",
            Stress(rig.min_rate_mpa_s, per_second=True),
            " to ",
            Stress(rig.max_rate_mpa_s, per_second=True),
            ". If the rig can reach it, change ",
            ConfigKey("its limits", "rig.min_rate, rig.max_rate"),
            " in the config.",
        )
    if ramps_s > _LONGEST_RAMPS_S:
        refuse(
            rate + f" makes a pulse of {ramps_s:.0f} s, and the longest allowed is {_LONGEST_RAMPS_S:.0f} s. "
            "Raise the rate, or lower the peak."
        )
    if recipe.hold_s > _LONGEST_HOLD_S:
        refuse(
            ConfigKey("The hold", "test.hold"),
            f" is {recipe.hold_s:.0f} s, and the longest allowed is {_LONGEST_HOLD_S:.0f} s.",
        )
    if problems:
        raise BadInput(Message("\n  ").join(problems))
