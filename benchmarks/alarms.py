"""The nightly alarms on simulated histories: false alarms, and the power to see a bad lot or a decline.

python benchmarks/alarms.py [--nights 1000]

Flaws are Weibull with m = 1.7, at 0.275 breaks per km as in the 1991 campaign, or at 3 as on abraded fiber.
Lots are 100 km, and their flaw rates scatter lognormally, where the alarm assumes a gamma distribution.
On a quiet night the rig sits at every tolerance at once, which is the worst case for a false alarm.
"""

import argparse
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from tester.record.entries import Outcome
from tester.record.result_columns import OUTCOME_CODES, Batch, Results
from tester.settings.nightly import NightlySettings
from tester.study.reports.fiber_alarms import fiber_alarms
from tester.study.reports.groups import split
from tester.study.reports.lot_trend import decline_alarms
from tester.study.reports.rig_alarms import rig_alarms
from tester.study.reports.rig_health import RigHealth

SETTINGS = NightlySettings()
NOW = datetime(2025, 1, 1, tzinfo=UTC)
PEAK_MPA, SHAPE = 2450.0, 1.7
TESTS_A_KM, TESTS_A_REEL, REELS_A_LOT, HISTORY = 50, 1250, 4, 15_000


@dataclass(frozen=True)
class Plant:
    breaks_per_km: float = 0.275
    lot_scatter: float = 0.0
    old_tests: int = HISTORY
    reel_scatter: float = 0.0


ALIKE = Plant()


def history(random, new_km, factor=1.0, plant=ALIKE, trend=None):
    """The tests so far. The last `new_km` are ordinary, or have `factor` times the plant's median flaws.

    `trend` gives each lot a further factor.
    """
    row = np.arange(plant.old_tests + new_km * TESTS_A_KM)
    reel = row // TESTS_A_REEL
    by_lot, by_reel = random.lognormal(0, [[plant.lot_scatter], [plant.reel_scatter]], (2, reel[-1] + 1))
    flaws = by_lot[reel // REELS_A_LOT] * by_reel[reel]
    if trend is not None:
        flaws *= trend[reel // REELS_A_LOT]
    if factor != 1:
        flaws[plant.old_tests :] = factor
    flaws *= plant.breaks_per_km / TESTS_A_KM
    strength_mpa = PEAK_MPA * (random.exponential(size=len(row)) / flaws) ** (1 / SHAPE)
    broke = strength_mpa < PEAK_MPA
    return Results(
        batches=tuple(Batch(reel=f"R{each}", lot=f"L{each // REELS_A_LOT}") for each in range(reel[-1] + 1)),
        mode_names=(),
        batch=reel.astype(np.int32),
        outcome=np.where(broke, OUTCOME_CODES[Outcome.BREAK], OUTCOME_CODES[Outcome.PASS]).astype(np.int8),
        count=np.ones(len(row), np.int64),
        stress_mpa=np.minimum(strength_mpa, PEAK_MPA),
        ramp_top_mpa=np.where(broke, np.nan, PEAK_MPA),
        load_rate_mpa_s=np.full(len(row), 2100.0),
        gauge_length_m=np.full(len(row), 20.0),
        position_m=row % TESTS_A_REEL * 20.0,
        mode=np.full(len(row), -1, np.int16),
        unmeasured_break=np.zeros(len(row), bool),
    )


def rig_at_its_tolerances(random, tests):
    def wandering(mean):
        noise = np.convolve(random.normal(size=tests + 9), 0.6 ** np.arange(10), "valid")
        return mean * (1 + 0.3 * noise)

    invalid = ["slip" if draw < SETTINGS.spoilt_tolerance else None for draw in random.random(tests)]
    offsets = map(wandering, (SETTINGS.peak_tolerance, SETTINGS.rate_tolerance, SETTINGS.zero_tolerance_n))
    return RigHealth("rig", False, NOW, None, 3e7, tests, invalid, *offsets)


def night(random, new_km, factor=1.0, plant=ALIKE):
    """The kinds of statistical alarm that one night raises."""
    alarms = [
        *fiber_alarms(split(history(random, new_km, factor, plant), plant.old_tests), SETTINGS),
        *rig_alarms([rig_at_its_tolerances(random, new_km * TESTS_A_KM)], SETTINGS, NOW),
    ]
    return {alarm.kind for alarm in alarms if alarm.p_value is not None}


def decline_is_seen(random, scatter, level_lots, per_lot=1.15):
    """Whether a report after each lot raises the decline alarm before the lots' flaws have quadrupled."""
    rising = np.arange(int(np.log(4) / np.log(per_lot)) + 1)
    trend, lot = np.append(np.ones(level_lots), per_lot**rising), TESTS_A_REEL * REELS_A_LOT
    results = history(random, 100, 1.0, Plant(0.275, scatter, (len(trend) - 1) * lot), trend)
    return any(
        any(decline_alarms(split(results.select(np.arange(lots * lot)), (lots - 1) * lot), SETTINGS))
        for lots in range(len(trend), level_lots + 1, -1)
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nights", type=int, default=1000)
    nights = parser.parse_args().nights
    random = np.random.default_rng(0)
    print(
        "A decline alarm before lots that worsen by 15 % each have four times the flaws, in "
        f"{nights // 2} histories."
    )
    for scatter, level_lots in ((0.25, 0), (0.25, 12), (0.0, 0)):
        seen = np.mean([decline_is_seen(random, scatter, level_lots) for _ in range(nights // 2)])
        print(f"{scatter:4.0%} scatter, after {level_lots:2} level lots: {seen:6.1%}", flush=True)
    print(f"Any alarm in {nights} quiet nights of 14 and of 100 km; set to {SETTINGS.false_alarm_rate:.1%}.")
    print(f"A lot alarm after 25, 50 and 100 km at a tripled flaw rate, in {nights // 5} histories.")
    print("breaks/km  old lots  lots differ  reels differ |  false alarms  | power")
    for plant in (
        ALIKE,
        Plant(3.0, 0.2),
        Plant(0.275, 0.0, 4 * HISTORY),
        Plant(0.275, 0.25),
        Plant(0.275, 0.25, 3 * HISTORY),
        Plant(3.0, 0.2, 4 * HISTORY),
        Plant(3.0, 0.2, HISTORY, 0.2),
        Plant(3.0, 0.4),
    ):
        false = [np.mean([bool(night(random, km, 1.0, plant)) for _ in range(nights)]) for km in (14, 100)]
        power = [
            np.mean(["lot" in night(random, km, 3.0, plant) for _ in range(nights // 5)])
            for km in (25, 50, 100)
        ]
        lots = plant.old_tests // (TESTS_A_REEL * REELS_A_LOT)
        print(
            f"{plant.breaks_per_km:9} {lots:9} {plant.lot_scatter:12.0%} {plant.reel_scatter:13.0%} |",
            *(f"{share:6.1%}" for share in false),
            " |",
            *(f"{share:5.0%}" for share in power),
            flush=True,
        )


if __name__ == "__main__":
    main()
