"""Sorts specimens into climates, and into the rates or stresses at which they were tested."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats
from analysis.lifetime.solve import Mask
from tester.settings.climate import ServiceClimate
from tester.study.fatigue.specimens import FatigueTests
from tester.study.prediction.growth import LAB_C, LAB_PERCENT, SAME_TEMPERATURE_C

_SAME_HUMIDITY = math.log(1.3)
"""Humidities within this ratio count as the same. It changes an allowed stress by about 3 %."""
_SAME_SETTING = {"dynamic": math.log(1.4), "static": math.log(1.015)}
"""Rates and stresses that were meant to be the same lie closer together than these ratios."""


@dataclass(frozen=True)
class Level:
    """The specimens at one rate or one stress."""

    setting: float
    """Their rate in MPa/s, or their stress in MPa: the geometric mean."""
    specimens: int
    breaks: int
    median: float | None
    """Their strength in MPa, or their life in seconds. None if half of them did not break."""


def by_climate(tests: FatigueTests) -> list[tuple[ServiceClimate, FatigueTests]]:
    """Splits the tests by climate, the nearest to a usual lab first.

    A test with none counts as in such a lab.
    """
    heat = _clusters(np.nan_to_num(tests.temperature_c, nan=LAB_C), SAME_TEMPERATURE_C)
    damp = np.log(np.nan_to_num(tests.humidity_percent, nan=LAB_PERCENT).clip(1e-6))
    found = []
    for at_one_temperature in (heat == each for each in np.unique(heat)):
        rows, cluster = tests.select(at_one_temperature), _clusters(damp[at_one_temperature], _SAME_HUMIDITY)
        found += [rows.select(cluster == each) for each in np.unique(cluster)]
    climates = [
        (
            ServiceClimate(
                temperature_c=_mean(each.temperature_c), humidity_percent=_mean(each.humidity_percent) or None
            ),
            each,
        )
        for each in found
    ]
    return sorted(climates, key=lambda each: _from_the_lab(each[0]))


def levels(tests: FatigueTests, time_s: Floats) -> list[Level]:
    """The rates or stresses that were tested, rising. `time_s` is each life, with any ramp allowed for."""
    varied, result = (
        (tests.stress_mpa, time_s) if tests.kind == "static" else (tests.rate_mpa_s, tests.stress_mpa)
    )
    setting = np.log(np.where(np.isnan(tests.setting), varied, tests.setting))
    cluster = _clusters(setting, _SAME_SETTING[tests.kind])
    return [
        Level(
            math.exp(np.average(np.log(varied[rows]), weights=tests.count[rows])),
            int(tests.count[rows].sum()),
            int(tests.count[rows & tests.broke].sum()),
            _median(result[rows], tests.broke[rows], tests.count[rows]),
        )
        for rows in (cluster == each for each in np.unique(cluster))
    ]


def _clusters(values: Floats, gap: float) -> NDArray[np.intp]:
    """Numbers groups of near values.

    They are split at each `gap`, and where a group is over two gaps wide.
    """
    distinct, cuts = np.unique(values), []
    for run in np.split(distinct, np.flatnonzero(np.diff(distinct) >= gap * (1 - 1e-9)) + 1):
        pieces = max(math.ceil((run[-1] - run[0]) / (2 * gap)), 1)
        cuts += list(np.linspace(run[0], run[-1], pieces + 1)[:-1])
    return np.searchsorted(cuts, values, "right")


def _mean(values: Floats) -> float | None:
    return None if np.isnan(values).all() else round(float(np.nanmean(values)), 2)


def _from_the_lab(climate: ServiceClimate) -> tuple[int, float]:
    off_c = abs(climate.temperature_c - LAB_C) if climate.temperature_c is not None else 0.0
    return int(off_c // SAME_TEMPERATURE_C), abs((climate.humidity_percent or LAB_PERCENT) - LAB_PERCENT)


def _median(values: Floats, broke: Mask, count: Floats) -> float | None:
    """The Kaplan–Meier median, which is the usual median if all broke."""
    order = np.lexsort((~broke, values))
    values, broke, count = values[order], broke[order], count[order]
    surviving = np.cumprod(1 - broke * count / np.cumsum(count[::-1])[::-1])
    reached, passed = values[surviving <= 0.5 + 1e-9], values[surviving < 0.5 - 1e-9]
    return float((reached[0] + (passed if len(passed) else reached)[0]) / 2) if len(reached) else None
