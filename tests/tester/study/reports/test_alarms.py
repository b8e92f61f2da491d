from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from scipy import stats

from benchmarks.alarms import (
    HISTORY,
    NOW,
    PEAK_MPA,
    SETTINGS,
    Plant,
    decline_is_seen,
    history,
    night,
    rig_at_its_tolerances,
)
from tester.record.entries import Calibration, Outcome
from tester.record.result_columns import OUTCOME_CODES
from tester.study.reports.fiber_alarms import fiber_alarms
from tester.study.reports.groups import split
from tester.study.reports.rig_alarms import rig_alarms


@pytest.fixture
def random():
    return np.random.default_rng(0)


def alarms_on(results, first_new=HISTORY):
    return {alarm.kind: alarm for alarm in fiber_alarms(split(results, first_new), SETTINGS)}


def break_at(results, rows, stress_mpa):
    results.outcome[rows] = OUTCOME_CODES[Outcome.BREAK]
    results.stress_mpa[rows], results.ramp_top_mpa[rows] = stress_mpa, np.nan


@pytest.mark.slow
def test_quiet_nights_alarm_no_more_often_than_set(random):
    assert np.mean([bool(night(random, 25)) for _ in range(1500)]) <= SETTINGS.false_alarm_rate


@pytest.mark.slow
def test_a_tripled_flaw_rate_is_seen_within_fifty_kilometres(random):
    # Against a known rate, a Poisson test at the strictest threshold in use has this power.
    critical = stats.poisson.isf(0.2 * SETTINGS.false_alarm_rate / 6, 50 * 0.275)
    assert stats.poisson.sf(critical, 3 * 50 * 0.275) > 0.95
    # It takes about ten lots to learn that lots are alike.
    plant = Plant(old_tests=4 * HISTORY)
    assert np.mean(["lot" in night(random, 50, 3.0, plant) for _ in range(60)]) > 0.85


@pytest.mark.slow
@pytest.mark.parametrize("plant", [Plant(0.275, 0.2), Plant(3.0, 0.2), Plant(3.0, 0.2, reel_scatter=0.2)])
def test_lots_that_ordinarily_scatter_keep_the_false_alarm_rate(random, plant):
    alarms = sum(bool(night(random, 100, 1.0, plant)) for _ in range(300))
    assert stats.binomtest(alarms, 300, SETTINGS.false_alarm_rate, alternative="greater").pvalue > 0.01


def test_what_is_ordinary_at_one_plant_is_an_alarm_at_another(random):
    def alarms(scatter):
        return sum("lot" in night(random, 100, 1.7, Plant(3.0, scatter, 4 * HISTORY)) for _ in range(8))

    assert alarms(0.0) == 8
    assert alarms(0.4) <= 1


def test_a_bad_lot_is_named_once_and_only_while_it_is_new(random):
    results = history(random, 100, 5.0)
    alarms = [alarm for alarm in fiber_alarms(split(results, HISTORY), SETTINGS) if alarm.kind == "lot"]
    assert [alarm.subject for alarm in alarms] == ["L3"]
    assert alarms_on(results, len(results)) == {}


def test_fiber_that_was_pulled_harder_is_not_worse(random):
    results = history(random, 100)
    gentle = (np.arange(len(results)) < HISTORY) & (results.stress_mpa > PEAK_MPA / 2)
    results.outcome[gentle] = OUTCOME_CODES[Outcome.PASS]
    results.stress_mpa[gentle] = results.ramp_top_mpa[gentle] = PEAK_MPA / 2
    assert "lot" not in alarms_on(results)


def test_another_fiber_type_is_no_history(random):
    results = history(random, 100, 5.0)
    batches = tuple(replace(batch, fiber_type="new" * (batch.lot == "L3")) for batch in results.batches)
    assert "lot" not in alarms_on(replace(results, batches=batches))


def test_a_cluster_is_placed_on_its_reel(random):
    results = history(random, 25)
    break_at(results, HISTORY + np.arange(500, 507), 2000.0)
    alarm = alarms_on(results)["cluster"]
    assert alarm.subject == "R12"
    assert "within 40 m at 10.00 km" in alarm.message


def test_a_new_weakest_break_is_placed(random):
    results = history(random, 25)
    break_at(results, HISTORY + 100, 1.5)
    assert "1.5 MPa, on reel R12 at 2.00 km" in alarms_on(results)["weakest-break"].message
    assert "weakest-break" not in alarms_on(results, HISTORY + 101)


def due(at):
    return {
        "calibration": Calibration(1.0, 0.0, at - timedelta(days=1), "C-1"),
        "calibration_interval_s": 86400,
    }


@pytest.mark.parametrize(
    ("change", "kind", "words"),
    [
        ({"peak_offset": np.full(700, -0.012)}, "peak-drift", "1.2 % below"),
        ({"rate_offset": np.linspace(0, 0.08, 700)}, "rate-drift", "above its setting"),
        ({"zero_offset_n": np.full(700, 0.4)}, "zero-drift", "+0.40 N"),
        ({"why_invalid": ["slip"] * 30 + [None] * 670}, "spoilt-tests", "30 of the last 700"),
        ({"real": True}, "calibration", "No calibration"),
        ({"real": True, **due(NOW - timedelta(days=1))}, "calibration", "due on 2024-12-31"),
    ],
)
def test_each_trouble_of_a_rig_raises_its_own_alarm(random, change, kind, words):
    rig = replace(rig_at_its_tolerances(random, 700), **change)
    (alarm,) = rig_alarms([rig], SETTINGS, NOW)
    assert alarm.kind == kind
    assert words in alarm.message


def test_a_retired_or_simulated_rig_is_not_overdue_by_todays_date(random):
    simulated = replace(rig_at_its_tolerances(random, 700), **due(NOW + timedelta(days=365)))
    retired = replace(simulated, real=True, new_tests=0)
    assert list(rig_alarms([simulated, retired], SETTINGS, NOW + timedelta(days=800))) == []


def declining(random, trend):
    lot = HISTORY // 3
    return history(random, 100, 1.0, Plant(old_tests=(len(trend) - 1) * lot), np.array(trend)), (
        len(trend) - 1
    ) * lot


def test_a_steady_decline_alarms_while_it_is_new_but_a_recovery_or_one_bad_lot_does_not(random):
    results, first_new = declining(random, 1.15 ** np.arange(12))
    assert "to lot L11, flaws per km rose by about 1" in alarms_on(results, first_new)["decline"].message
    assert alarms_on(results, len(results)) == {}
    assert "decline" not in alarms_on(*declining(random, 0.87 ** np.arange(12)))
    assert {"lot", "decline"} & set(alarms_on(*declining(random, [1.0] * 9 + [4.0]))) == {"lot"}


def test_lots_are_ordered_by_when_they_were_tested_and_not_by_when_they_were_stored(random):
    results, first_new = declining(random, 0.87 ** np.arange(10))
    began = {batch.reel: NOW - timedelta(days=number) for number, batch in enumerate(results.batches)}
    assert "decline" in {alarm.kind for alarm in fiber_alarms(split(results, first_new, began), SETTINGS)}


@pytest.mark.slow
def test_lots_that_worsen_by_15_percent_alarm_before_their_flaws_quadruple(random):
    seen = sum(decline_is_seen(random, 0.25, 0) for _ in range(150))
    assert stats.binomtest(seen, 150, 0.9, alternative="less").pvalue > 0.01
