"""Explains a jump in a smooth load: lost samples, the pulley's inertia, or a fault in the signal."""

import numpy as np

from tester.messages import Input, Message, Remedy, Stress
from tester.record.entries import Reason
from tester.record.trace.collapse import JOLT_M_S2
from tester.record.trace.curve import LoadCurve
from tester.record.trace.evidence import Evidence
from tester.record.trace.suspension import Suspension

_TOGETHER_S = 0.02
_STEP_PER_JOLT = 1.5
"""What `LoadCurve.jumps_mpa` shows for a step, divided by the step's height."""
_ROUGHER_THAN_USUAL = 3.0


def suspension_for_step(evidence: Evidence) -> Suspension | None:
    """Why a jump in the load suspends this length. None if there is no jump, or the pulley explains it."""
    load, trace = evidence.load, evidence.trace
    if load.step is None:
        return None
    slide = LoadCurve(np.maximum(evidence.slide.stress_mpa, 0), trace.rate_hz, 0.0)
    rough_mpa = slide.largest_smooth_mpa + _ROUGHER_THAN_USUAL * float(np.quantile(slide.jumps_mpa, 0.9))
    reach = min(round(_TOGETHER_S / load.jump_spacing_s), (len(slide.jumps_mpa) - 1) // 2)
    slide_jumped = np.convolve(slide.jumps_mpa > rough_mpa, np.ones(2 * reach + 1), "same") > 0
    together_mpa = load.jumps_mpa * slide_jumped
    if together_mpa.max() > load.largest_smooth_mpa:
        step = _jump_in_words(load, int(together_mpa.argmax()), load.largest_smooth_mpa)
        return Suspension(
            Reason.SAMPLE_GAP,
            step + ", and the slide jumps with it, as if samples were missing. The instrument reported no "
            "loss. Check that its sample rate is what the config says, and that the slide runs free.",
        )
    found = evidence.measured_coupling
    mass_kg = max(trace.pulley_mass_kg, found.mass_kg - 3 * found.mass_error_kg)
    limit_mpa = load.largest_smooth_mpa + _STEP_PER_JOLT * JOLT_M_S2 * mass_kg * evidence.scale.mpa_per_n
    if load.jumps_mpa[load.step] <= limit_mpa:
        return None
    step = _jump_in_words(load, load.step, limit_mpa)
    if trace.position_polled or trace.is_of_first_release or rough_mpa > load.jumps_mpa[load.step] / 2:
        return Suspension(
            Reason.SAMPLE_GAP,
            step + ". The instrument reported no loss, and the slide's position is too coarse to show "
            "whether samples are missing. "
            + Message(Remedy("Look at the signal", "check", (Input("pulse"),)), "."),
        )
    return Suspension(
        Reason.LOAD_STEP,
        step
        + ", while the slide moves smoothly. Check the cell's mounting and the shield of its cable, and "
        + Message(Remedy("measure the pulley's mass", "check", (Input("pulse"),)), "."),
    )


def _jump_in_words(load: LoadCurve, at: int, limit_mpa: float) -> str:
    when_s, jump_mpa = (at + 3) * load.jump_spacing_s, load.jumps_mpa[at]
    return Message(
        "The load jumps by ", Stress(jump_mpa), f" at {when_s:.2f} s, where the limit is ", Stress(limit_mpa)
    )
