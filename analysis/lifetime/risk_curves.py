"""A history's risk as curves: against time within a stage, and against the strength that is left."""

from collections.abc import Sequence
from dataclasses import replace

from analysis.arrays import Floats, floats, log
from analysis.lifetime.curves import POWER
from analysis.lifetime.estimate import Estimate
from analysis.lifetime.fiber import Fiber, ends_of, flaws_between
from analysis.lifetime.history import History, Stage
from analysis.lifetime.kinetics import Kinetics
from analysis.strength.profile import Prediction


def breaks_over_time(
    fiber: Fiber, stages: Sequence[Stage], length_m: float, kinetics: Kinetics, times_s: Floats
) -> list[Estimate]:
    """The expected breaks in the last stage, up to each time since its hold began.

    The bounds are the envelope of the extreme models at the first, the middle and the last time.
    """
    *earlier, last = stages

    def breaks_by(time_s: float, kinetics: Kinetics, law: str) -> Prediction:
        history = History([*earlier, replace(last, time_s=time_s, unloading_s=0.0)], length_m, kinetics.n)
        so_far, then = (
            kinetics.measured_mpa(history.critical(kinetics.law(law), through), fiber.test_rate_mpa_s)
            for through in (len(earlier), len(stages))
        )
        return lambda model: flaws_between(model, so_far, then, history.patch_m)

    def estimate_at(time_s: float) -> Estimate:
        cases = [breaks_by(time_s, case, POWER) for case in kinetics.at_range_ends() or [kinetics]]
        bounds = ends_of(breaks(model) for breaks in cases for model in plausible)
        return kinetics.estimate(lambda k, law: breaks_by(time_s, k, law)(fiber.model), bounds)

    spread = times_s[[0, len(times_s) // 2, -1]]
    plausible = [model for time_s in spread for model in fiber.extremes(breaks_by(time_s, kinetics, POWER))]
    return [estimate_at(time_s) for time_s in times_s]


def flaws_left(
    fiber: Fiber, stages: Sequence[Stage], length_m: float, kinetics: Kinetics, law: str, measured_mpa: Floats
) -> Floats:
    """N(σ), per metre, as a new strength test would find it in the fiber that survives the history."""
    history, growth, rate = History(stages, length_m, kinetics.n), kinetics.law(law), fiber.test_rate_mpa_s
    left = log(kinetics.inert_mpa(measured_mpa, rate))[:, None]
    broken_mpa = kinetics.measured_mpa(history.critical(growth, len(stages)), rate)
    began_mpa = kinetics.measured_mpa(history.needed(growth, left, len(stages)), rate)
    return (
        floats([flaws_between(fiber.model, broken_mpa, row, history.patch_m) for row in began_mpa]) / length_m
    )
