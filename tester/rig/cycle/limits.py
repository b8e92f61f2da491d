"""Refuses a recipe that the rig cannot run, before anything moves."""

from tester.errors import BadInput
from tester.messages import Message, Stress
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
        _check_peak(pulse, rig, "test.peaks: a peak" if recipe.peaks_mpa else "test.peak")
        if attendance:
            away = pulse.model_copy(update={"peak_mpa": attendance.peak_when_away_mpa(pulse.peak_mpa)})
            _check_peak(away, rig, "attendance.unattended_peak")


def _check_peak(recipe: Recipe, rig: RigSettings, key: str) -> None:
    peak = Message(f"{key} of ", Stress(recipe.peak_mpa))
    load_n = recipe.peak_n
    pressure_kpa = _PRESSURE_HEADROOM * load_n / rig.newtons_per_kpa
    travel = travel_m(recipe.peak_mpa, recipe.gauge_m)
    room_m = rig.slide_stroke_m - rig.slide_home_m - _STROKE_MARGIN_M
    ramps_s = recipe.pulse_s - recipe.hold_s
    problems: list[str] = []
    if load_n > _CELL_SHARE * rig.cell_capacity_n:
        problems.append(
            peak + f" puts {load_n:.1f} N on the load cell, beyond {_CELL_SHARE:.0%} of rig.cell_capacity "
            f"({rig.cell_capacity_n:g} N). Lower the peak."
        )
    if travel > room_m:
        problems.append(
            peak
            + f" on a test.gauge of {recipe.gauge_m:g} m needs {travel:.3f} m of the slide's stroke, but "
            f"rig.slide_stroke leaves {room_m:.3f} m. Lower the peak or shorten the gauge."
        )
    if pressure_kpa > rig.max_pressure_kpa:
        problems.append(
            peak + f" needs {pressure_kpa:.0f} kPa, beyond rig.max_pressure ({rig.max_pressure_kpa:g} kPa). "
            "Lower the peak."
        )
    if recipe.peak_mpa < recipe.lowest_peak_mpa:
        problems.append(
            peak
            + f" is under {PEAK_OVER_IDLE} times test.idle_stress ("
            + Message(Stress(recipe.idle_stress_mpa), "). Raise the peak.")
        )
    # The lowest rate keeps strength tests comparable. A fatigue study is meant to go below it.
    if not (0.0 if recipe.study else rig.min_rate_mpa_s) <= recipe.rate_mpa_s <= rig.max_rate_mpa_s:
        problems.append(
            Message(
                "test.rates: a rate of " if recipe.rates_mpa_s else "test.rate of ",
                Stress(recipe.rate_mpa_s, per_second=True),
                " is outside this rig's ",
                Stress(rig.min_rate_mpa_s, per_second=True),
                " to ",
                Stress(rig.max_rate_mpa_s, per_second=True),
                ". If the rig can, set rig.min_rate or rig.max_rate in a config.",
            )
        )
    if ramps_s > _LONGEST_RAMPS_S:
        problems.append(
            f"test.rate makes a pulse of {ramps_s:.0f} s, and the longest allowed is "
            f"{_LONGEST_RAMPS_S:.0f} s. Raise the rate, or lower the peak."
        )
    if recipe.hold_s > _LONGEST_HOLD_S:
        problems.append(
            f"test.hold is {recipe.hold_s:.0f} s, and the longest allowed is {_LONGEST_HOLD_S:.0f} s."
        )
    if problems:
        raise BadInput(Message("\n  ").join(problems))
