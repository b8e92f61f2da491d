"""Decides a pulse's outcome from its trace.

An uncertain pulse is never a pass, and a dead cell is never a break.
"""

from dataclasses import dataclass, replace

import numpy as np

from tester.messages import ConfigKey, Input, Message, Remedy, Stress
from tester.record.entries import Outcome, Reading, Reason
from tester.record.trace.collapse import JOLT_M_S2
from tester.record.trace.evidence import FAR_MPA, BeforeBreak, Evidence
from tester.record.trace.samples import Trace
from tester.record.trace.scale import Scale
from tester.record.trace.steps import suspension_for_step
from tester.record.trace.suspension import Suspension
from tester.settings.fiber import travel_m
from tester.settings.rig import usual_slip_limit_m

_AFTER_THE_RAMP = (Reason.TURNAROUND, Reason.UNLOADING)
_GUESSES = (Reason.AIR_LOSS, Reason.STUCK_SLIDE)
"""The causes that the cycle can only guess at. The trace may show a better one."""
_PAST_THE_PEAK_SHARE = 0.99
_NEAR_THE_PEAK = 0.9
"""The ramp is still steady at this share of the peak."""
_LONGEST_DRAW_S = 0.06
"""A load that began to sag within this time before its collapse was already breaking."""
_FOLLOWING_MPA = 50.0
_CHECK_THE_CELL = "Check the load cell's cable and its amplifier."


@dataclass(frozen=True)
class Judgement:
    """A pulse's result, and whether its fiber broke."""

    reading: Reading
    fiber_parted: bool
    why: str = ""
    """For a length that is suspended or void: what was wrong, and what would help."""


def read_trace(trace: Trace, scale: Scale) -> Reading:
    """The result of a pulse, from its trace."""
    return judge(Evidence(trace, scale)).reading


def judge(evidence: Evidence) -> Judgement:
    """Decide the outcome, the stress and the rates of a pulse."""
    trace = evidence.trace
    if evidence.fiber_parted:
        return _judge_parted(evidence)
    if trace.saturated:
        return Judgement(Reading(Outcome.VOID, Reason.SATURATED_LOAD_CELL), False)
    if not evidence.load.readable:
        why = f"The pulse has only {len(evidence.load)} samples. Check the load cell's sample rate."
        return Judgement(Reading(Outcome.VOID, trace.cut_short or Reason.SAMPLE_GAP), False, why)
    if why := _dead_cell(evidence):
        return Judgement(Reading(Outcome.VOID, Reason.DEAD_LOAD_CELL), False, f"{why} {_CHECK_THE_CELL}")
    suspension = _suspension(evidence)
    return Judgement(
        _read_whole(evidence, suspension.reason if suspension else None),
        False,
        suspension.why if suspension else "",
    )


def _read_whole(evidence: Evidence, suspension: Reason | None) -> Reading:
    """The result for fiber that did not break."""
    trace = evidence.trace
    # A suspended length counts as having withstood its stress, so that must not be too high.
    margin_mpa = JOLT_M_S2 / 2 * trace.pulley_mass_kg * evidence.scale.mpa_per_n if suspension else 0.0
    if suspension in (Reason.SAMPLE_GAP, Reason.LOAD_STEP) or trace.gap:
        margin_mpa += 2 * evidence.signal.hum_mpa  # Across a gap, the hum's phase is unknown.
        return _rounded(Outcome.SUSPENDED, suspension, evidence.load.peak_mpa - margin_mpa)
    curve = evidence.stress
    rose_to_the_end = trace.ramp_end is not None and (trace.vented_at or len(curve)) > trace.ramp_end
    return _rounded(
        Outcome.SUSPENDED if suspension else Outcome.PASS,
        suspension,
        min(curve.peak_mpa, evidence.load.peak_mpa) - margin_mpa if suspension else curve.peak_mpa,
        curve.load_rate_mpa_s(curve.peak_mpa),
        None if trace.cut_short else curve.unload_rate_mpa_s(),
        curve.ramp_top_mpa(trace.ramp_end or 0) if rose_to_the_end else None,
    )


def _judge_parted(evidence: Evidence) -> Judgement:
    why = _why_unmeasured(evidence)
    if why or evidence.before_break is None:
        reason = Reason.UNMEASURED_BREAK if evidence.trace.fiber_at_grips else Reason.GRIP_BREAK
        return Judgement(Reading(Outcome.VOID, reason), True, why or "It broke as the pulse began.")
    return Judgement(_read_break(evidence.trace, evidence.before_break, evidence.recipe.hold_s), True)


def _read_break(trace: Trace, before_break: BeforeBreak, hold_s: float) -> Reading:
    curve = before_break.curve
    stress_mpa = max(before_break.broke_mpa, curve.peak_mpa)
    sunk_mpa = _PAST_THE_PEAK_SHARE * stress_mpa - before_break.broke_mpa
    marks = [mark for mark in (trace.ramp_end, trace.vented_at) if mark is not None]
    top_mpa = curve.ramp_top_mpa(min(marks)) if marks else None
    long_past_its_peak = len(curve) - curve.peak_at > _LONGEST_DRAW_S * trace.rate_hz
    if top_mpa is None and sunk_mpa > 5 * curve.noise_mpa and long_past_its_peak:
        top_mpa = stress_mpa  # the load had given way by itself
    rate_mpa_s = curve.load_rate_mpa_s(stress_mpa)
    if not trace.fiber_at_grips:
        return _rounded(Outcome.SUSPENDED, Reason.GRIP_BREAK, stress_mpa, rate_mpa_s, None, top_mpa)
    held_s = _held_s(trace, before_break, rate_mpa_s) if hold_s and top_mpa is not None else None
    is_unloading = sunk_mpa > 0 and (held_s is None or held_s > hold_s)
    reason = None if top_mpa is None else _AFTER_THE_RAMP[is_unloading]
    return replace(
        _rounded(Outcome.BREAK, reason, stress_mpa, rate_mpa_s, None, top_mpa), time_to_failure_s=held_s
    )


def _held_s(trace: Trace, before_break: BeforeBreak, rate_mpa_s: float | None) -> float:
    """The time from the start of the hold to the break.

    The hold starts when the steady ramp, had it gone on, would have reached the peak.
    """
    curve = before_break.curve
    near_at = int((curve.smooth_mpa >= _NEAR_THE_PEAK * curve.peak_mpa).argmax())
    rest_s = (1 - _NEAR_THE_PEAK) * curve.peak_mpa / rate_mpa_s if rate_mpa_s else 0.0
    samples = len(curve) + trace.omitted - float(curve.smooth_centres[near_at])
    return round(max(samples / trace.rate_hz - rest_s, 0.0), 3)


def _why_unmeasured(evidence: Evidence) -> str:
    trace, fall = evidence.trace, evidence.fall
    shown_by = fall.collapsed_at if fall else len(evidence.load)
    if trace.gap and trace.gap_from <= shown_by:
        return "The instrument reported that samples were lost. Check its link."
    if trace.saturated and trace.saturated_from <= shown_by:
        return f"The load cell read beyond its range. {_CHECK_THE_CELL}"
    if fall is None:
        return f"The load shows no collapse. {_CHECK_THE_CELL}"
    if evidence.cell_fell_first:
        return f"The load's signal was lost before the slide came free. {_CHECK_THE_CELL}"
    last_seen = fall.steep_from if fall.is_abrupt else int(fall.onset)
    if jump_m := evidence.slide.jump_m(last_seen):
        return (
            f"The slide jumps by {1000 * jump_m:.2f} mm just before the break, as if samples were missing. "
            "The instrument reported no loss. Check the slide's transducer and the instrument's sample rate."
        )
    return ""


def _slip_limit_m(evidence: Evidence) -> float:
    return evidence.trace.slip_limit_m or usual_slip_limit_m(evidence.recipe.gauge_m)


def _dead_cell(evidence: Evidence) -> str:
    """Why the cell seems dead, or "".

    It does if the fiber is whole, but the load collapsed or did not follow the slide.
    """
    trace, load, fall, recipe = evidence.trace, evidence.load, evidence.fall, evidence.recipe
    # Slip lets the load fall too, and so does a vent that the slide's transducer shows late.
    is_unexplained = fall and not trace.gap and evidence.slip_m <= _slip_limit_m(evidence)
    if fall and (
        evidence.cell_fell_first
        or (is_unexplained and (fall.is_abrupt or fall.collapsed_at <= (trace.vented_at or len(load))))
    ):
        return Message(
            "The load fell from ", Stress(fall.held_mpa), ", but the slide shows that the fiber held."
        )
    out_m, rise_mpa = float(np.ptp(trace.position_m)), load.peak_mpa - load.smooth_mpa[0]
    if out_m > travel_m(FAR_MPA, recipe.gauge_m) and rise_mpa < _FOLLOWING_MPA:
        return Message(
            f"The slide moved {1000 * out_m:.0f} mm, but the load rose by only ", Stress(float(rise_mpa)), "."
        )
    end_mpa = load.smooth_mpa[-1]
    if end_mpa > 2 * recipe.idle_stress_mpa and evidence.slip_m < -3 * usual_slip_limit_m(recipe.gauge_m):
        return Message("The slide came back, but the load still reads ", Stress(float(end_mpa)), ".")
    return ""


def _suspension(evidence: Evidence) -> Suspension | None:
    trace, limit_m = evidence.trace, _slip_limit_m(evidence)
    if trace.cut_short and trace.cut_short not in _GUESSES:
        return Suspension(trace.cut_short)
    if evidence.slip_m > limit_m:
        return Suspension(
            Reason.SLIP,
            Message(
                f"{1000 * evidence.slip_m:.1f} mm of fiber came through the tractors, beyond ",
                ConfigKey("the slip limit", "rig.slip_limit"),
                f" of {1000 * limit_m:.3g} mm. Clean the belts and check their pressure. "
                "If they creep this much in every pulse, ",
                Remedy("find a limit that allows for it", "check", (Input("pulse"),)),
                ".",
            ),
        )
    if trace.cut_short:
        return Suspension(trace.cut_short)
    if trace.gap:
        return Suspension(Reason.SAMPLE_GAP)
    if trace.vented_at is not None:
        return Suspension(Reason.DEVICE_FAULT)
    return suspension_for_step(evidence)


def _rounded(outcome: Outcome, reason: Reason | None, *measures: float | None) -> Reading:
    stress, load_rate, unload_rate, top = (
        None if value is None else round(float(value), 2) for value in (*measures, None, None, None)[:4]
    )
    if stress is None or stress <= 0:
        return Reading(Outcome.VOID, reason)
    return Reading(outcome, reason, stress, load_rate, unload_rate, top and min(top, stress))
