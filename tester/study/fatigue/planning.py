"""How many lengths, and how many hours of the rig, it takes to measure n to a wanted precision."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis import PowerLaw
from tester.errors import BadInput
from tester.messages import Input
from tester.settings.config import Config
from tester.settings.fatigue import TYPICAL_B_MPA2_S, TYPICAL_N
from tester.settings.recipe import Recipe
from tester.settings.rig import RigSettings
from tester.study import wording
from tester.study.fatigue.fits import fit_climates
from tester.study.fatigue.groups import levels
from tester.study.fatigue.specimens import FatigueTests
from tester.study.result import Result
from tester.study.schedule.forecast import Duty, Forecast
from tester.study.schedule.pace import RigPace, measure_pace
from tester.study.schedule.timeline import Timeline

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_INERT_MPA, _SHAPE = 1450.0, 25.0
"""The Weibull scale and slope of one length of indented fiber, which is assumed before any test."""
_TRIED = 30
"""The lengths at each setting in the model run from which a plan is scaled."""
_FEWEST_BLOCKS = 5
"""The fewest lengths at each setting. With fewer, the bounds are wider than the square-root rule predicts."""


@dataclass(frozen=True, kw_only=True, repr=False)
class StudyPlan(Result):
    """What is still to test, so that the 95 % bounds lie within `n_within` of n on average."""

    kind: str
    n: float
    n_within: float
    lengths: int
    lengths_so_far: int
    gauge_m: float
    rig_hours: float
    """The time of the rig, with rethreading."""
    rethread_hours: float
    basis: str
    """What the plan assumes, in words."""

    def figures(self) -> dict[str, Any]:
        return self.own_fields() | {"test_length_m": self.lengths * self.gauge_m}

    def blocks(self) -> list[str]:
        lead = f"To measure n to ±{self.n_within:g} by {self.kind} fatigue, at 95 % confidence:"
        effort = (
            f"Test {self.lengths:,} {'more ' * bool(self.lengths_so_far)}lengths "
            f"({wording.length_text(self.lengths * self.gauge_m)}). That takes "
            f"{wording.rough(self.rig_hours)} hours, of which {wording.rough(self.rethread_hours)} "
            "are rethreading."
        )
        return [lead, effort if self.lengths else "The tests so far are enough.", self.basis]

    def plot(self) -> "Figure":
        raise BadInput("A plan has no plot.")


def plan_study(
    n_within: float,
    recipe: Recipe,
    rig: RigSettings,
    so_far: FatigueTests | None = None,
    *,
    n: float | None = None,
    shape: float | None = None,
    rethread_s: float | None = None,
) -> StudyPlan:
    """Plans a fatigue study from its tests `so_far`.

    Without tests, it uses a model run of the recipe, on fiber with this n and Weibull slope.
    """
    if not 0 < n_within < math.inf:
        raise BadInput(Input("n-within"), f": must be above zero, not {n_within:g}.")
    if so_far is None:
        n, shape = TYPICAL_N if n is None else n, _SHAPE if shape is None else shape
        own, done = fit_climates(_imagined(recipe, n, shape)).climates[0], 0
        basis = (
            f"This assumes n = {n:g}, and weak fiber with an inert strength of {_INERT_MPA:g} MPa and a "
            f"Weibull slope of {shape:g}."
        )
    elif n or shape:
        raise BadInput(
            Input("n" if n else "shape"), " cannot apply, because the tests show it. Leave it out."
        )
    elif so_far.two_point or np.isnan(so_far.rate_mpa_s).any():
        raise BadInput("A plan is for the rig, and these tests did not run on one. Leave the source out.")
    else:
        own = fit_climates(so_far).climates[0]
        n, done = own.fit.n, own.fit.specimens
        basis = f"So far, {done:,} lengths give n = {n:.3g} ({wording.range_text(own.fit.n_bounds)})."
    block = len(levels(own.tests, own.time_s))
    total = own.fit.specimens * (np.ptp(own.fit.n_bounds) / 2 / n_within) ** 2
    lengths = max(block * max(math.ceil(total / block), _FEWEST_BLOCKS) - done, 0)
    pace = RigPace(rig) if rethread_s is None else RigPace(rig, rethread_s=rethread_s)
    rethread_hours = lengths * own.fit.breaks / own.fit.specimens * pace.rethread_s / 3600
    return StudyPlan(
        kind=own.tests.kind,
        n=n,
        n_within=n_within,
        lengths=lengths,
        lengths_so_far=done,
        gauge_m=float(np.median(own.tests.gauge_length_m)),
        rig_hours=lengths * _mean_cycle_s(pace, recipe, own.tests) / 3600 + rethread_hours,
        rethread_hours=rethread_hours,
        basis=basis,
    )


def study_forecast(timeline: Timeline, tests: FatigueTests, config: Config) -> Forecast:
    """The forecast of the time left in a study, if its lengths go on as its `tests` have."""
    pace = measure_pace(timeline, config.rig, config.attendance)
    stops = float(np.average(tests.broke, weights=tests.count))
    duty = Duty(config.test.peak_mpa, _mean_cycle_s(pace, config.test, tests), stops)
    return Forecast(config.attendance, duty, duty, pace.rethread_s, config.test.gauge_m, 0.0)


def _mean_cycle_s(pace: RigPace, recipe: Recipe, tests: FatigueTests) -> float:
    ramps_s = tests.stress_mpa / tests.rate_mpa_s * np.where(tests.broke, 1, 2)
    index_s = pace.cycle_s(recipe.model_copy(update={"hold_s": 0.0}), 0.0)
    return index_s + float(np.average(ramps_s + np.nan_to_num(tests.time_s), weights=tests.count))


def _imagined(recipe: Recipe, n: float, shape: float) -> FatigueTests:
    """A model run of the recipe, in which each setting gets the same evenly spread inert strengths."""
    if recipe.study is None:
        raise BadInput(Input("recipe"), " must be a fatigue study: one with rates, or with peaks and a hold.")
    if not (n > 2 and shape > 0):
        raise BadInput("n must be above 2, and the Weibull slope above zero.")
    pulses, law = recipe.pulses, PowerLaw(n, TYPICAL_B_MPA2_S)
    shares = np.tile((np.arange(_TRIED) + 0.5) / _TRIED, len(pulses))
    inert_mpa = _INERT_MPA * (-np.log1p(-shares)) ** (1 / shape)
    peak_mpa, rate = np.repeat([(each.peak_mpa, each.rate_mpa_s) for each in pulses], _TRIED, axis=0).T
    reached_mpa, unknown = (
        np.minimum(law.measured_strength(inert_mpa, rate), peak_mpa),
        np.full(len(rate), np.nan),
    )
    ramps = FatigueTests(
        "dynamic",
        stress_mpa=reached_mpa,
        broke=reached_mpa < peak_mpa,
        count=np.ones(len(rate)),
        reel=np.zeros(len(rate), np.intp),
        time_s=unknown,
        rate_mpa_s=rate,
        ramped_to_mpa=unknown,
        gauge_length_m=np.full(len(rate), recipe.gauge_m),
        setting=rate,
        temperature_c=unknown,
        humidity_percent=unknown,
    )
    if recipe.study == "dynamic":
        return ramps
    life_s = law.b_mpa2_s / peak_mpa**2 * ((inert_mpa / peak_mpa) ** (n - 2) - 1) - peak_mpa / (n + 1) / rate
    return replace(
        ramps,
        kind="static",
        stress_mpa=peak_mpa,
        broke=life_s < recipe.hold_s,
        time_s=life_s.clip(0, recipe.hold_s),
        ramped_to_mpa=reached_mpa,
        setting=peak_mpa,
    )
