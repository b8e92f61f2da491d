"""A harder question, or worse evidence, never gets a better answer."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tester.record.entries import Outcome
from tester.record.result_columns import OUTCOME_CODES, Batch, Results
from tester.settings.climate import ServiceClimate
from tester.settings.service import Service
from tester.study.prediction.flaws import flaws_of
from tester.study.prediction.growth import GrowthOptions
from tester.study.prediction.in_service import Glass, LoadedFiber
from tester.study.prediction.risk import headline_of
from tester.study.prediction.safe_stress import SafeStressQuestion, StressLimit
from tester.study.prediction.short_term import ShortTermQuestion
from tester.study.strength.options import FitOptions, GrowthConstants

ROUNDING = 1 + 1e-7
few = settings(max_examples=15)


def powers(low, high):
    return st.floats(low, high).map(lambda power: 10**power)


breaks = st.lists(st.floats(660, 2400), max_size=10) | st.lists(st.floats(300, 2400), max_size=10)
targets = st.builds(SafeStressQuestion, powers(-1, 5), powers(-6, -1), powers(5, 9.2))
services = st.builds(
    lambda **fields: Service(**fields),
    length_m=powers(-1, 5),
    stress_mpa=st.floats(20, 700),
    life_s=powers(0, 9.2),
)


def flaws_with(breaks_mpa, tests=20_000):
    rows = len(breaks_mpa) + 1
    results = Results(
        batches=(Batch(proof_stress_mpa=690, proof_time_s=0.1, rate_mpa_s=2100),),
        mode_names=(),
        batch=np.zeros(rows, np.int32),
        outcome=np.array(
            [OUTCOME_CODES[Outcome.BREAK]] * (rows - 1) + [OUTCOME_CODES[Outcome.PASS]], np.int8
        ),
        count=np.array([1] * (rows - 1) + [tests - rows + 1]),
        stress_mpa=np.array([*breaks_mpa, 2450.0]),
        **dict.fromkeys(("ramp_top_mpa", "load_rate_mpa_s", "position_m"), np.full(rows, np.nan)),
        gauge_length_m=np.full(rows, 20.0),
        mode=np.full(rows, -1, np.int16),
        unmeasured_break=np.zeros(rows, bool),
    )
    return flaws_of(results, FitOptions(growth=GrowthConstants(20)))


def stresses(flaws, asked):
    headline = StressLimit(
        asked, flaws, flaws.growth.in_service([asked.climate]), Glass.of(flaws, None)
    ).headline()
    return np.array([headline.value or 0, headline.by_count or 0])


def probabilities(flaws, service):
    headline = headline_of(LoadedFiber.of(flaws, service))
    return np.array([headline.value, headline.by_count])


@few
@given(breaks, targets, st.floats(1, 30))
def test_a_harder_target_never_allows_more_stress(breaks_mpa, asked, times):
    flaws = flaws_with(breaks_mpa)
    easier = stresses(flaws, asked)
    for harder in (
        {"length_m": times * asked.length_m},
        {"life_s": times * asked.life_s},
        {"probability": asked.probability / times},
        {"climate": ServiceClimate(acceleration=times)},
        {"climate": ServiceClimate(temperature_c=23 + times, activation_energy_kj_mol=60)},
    ):
        assert np.all(stresses(flaws, replace(asked, **harder)) <= easier * ROUNDING)


@few
@given(breaks, services, st.floats(1, 3))
def test_a_harder_service_is_never_safer(breaks_mpa, service, times):
    flaws = flaws_with(breaks_mpa)
    easier = probabilities(flaws, service)
    for field in ("length_m", "life_s", "stress_mpa"):
        harder = service.model_copy(update={field: times * getattr(service, field)})
        assert np.all(probabilities(flaws, harder) * ROUNDING >= easier)
    assert np.all(
        probabilities(flaws, service.model_copy(update={"acceleration": times})) * ROUNDING >= easier
    )


@settings(max_examples=30)
@given(breaks, st.floats(300, 1200), targets, services)
def test_one_more_weak_break_never_gives_a_better_answer(breaks_mpa, weak_mpa, asked, service):
    """The tables of the bounds have their nodes at the breaks, which moves them by under 0.1 %."""
    before, after = flaws_with(breaks_mpa), flaws_with([*breaks_mpa, weak_mpa])
    assert np.all(stresses(after, asked) <= stresses(before, asked) * 1.001)
    assert np.all(probabilities(after, service) * 1.001 >= probabilities(before, service))


@few
@given(breaks, targets)
def test_stress_and_probability_invert_each_other(breaks_mpa, asked):
    """A bound rises in a step at each break, so just above the stress it is at least the target."""
    flaws, target = flaws_with(breaks_mpa), asked.probability
    brief = ShortTermQuestion(asked.length_m, probability=target).answer(flaws)
    for figure in ("value", "by_count"):
        if mpa := getattr(brief, figure):
            below, above = (
                ShortTermQuestion(asked.length_m, stress_mpa=mpa * each).answer(flaws)
                for each in (1 - 1e-6, 1 + 1e-6)
            )
            assert getattr(below, figure) <= target <= getattr(above, figure)
    for place, mpa in enumerate(stresses(flaws, asked)):
        if mpa:
            assert (
                probabilities(flaws, Service(length_m=asked.length_m, stress_mpa=mpa, life_s=asked.life_s))[
                    place
                ]
                <= target * ROUNDING
            )


def test_the_allowed_stress_keeps_the_margin_of_one_percent_growth():
    """The crack needs 1/(1 − 1.01⁻⁹) times as long to break as to grow by 1 %."""
    flaws, asked = flaws_with([900, 1500, 2000]), SafeStressQuestion(100, 1e-4, 8e8)
    flaws = replace(flaws, growth=replace(flaws.growth, options=GrowthOptions(law="power")))
    service = Service(length_m=100, stress_mpa=stresses(flaws, asked)[0], life_s=8e8 / (1 - 1.01**-9))
    assert probabilities(flaws, service)[0] == pytest.approx(1e-4, rel=0.01)
