"""How many flaws per metre each cause of breaks gives, with no strength model."""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Bounds, floats
from analysis.strength.model_free import count_bounds
from analysis.strength.risk_table import RiskTable, share, still_under_test
from analysis.strength.sample import Sample


@dataclass(frozen=True)
class FlawRate:
    """The flaws of one cause: their number, and their rate per metre."""

    flaws: int
    per_m: float
    bounds_per_m: Bounds
    """Two-sided 95 % confidence bounds on that rate."""


def flaws_by_cause(sample: Sample, stress_mpa: float) -> dict[str, FlawRate]:
    """The flaws at or below a stress, for each label of the breaks. The label "" stands for breaks with none.

    A break from another cause ends a test as a pass would (Nelson 1969), so the causes' rates add up. Some
    fiber must have reached the stress.
    """
    names, cause_of_break = np.unique(sample.broken.mode, return_inverse=True)
    broke = np.flatnonzero(sample.broke)
    cause = np.zeros(len(sample.broke), np.int32)
    cause[broke[np.argsort(sample.stress_mpa[broke], kind="stable")]] = cause_of_break
    table = RiskTable.of(sample, cause, max(len(names), 1), stress_mpa)
    length_m = still_under_test(floats(table.ending_m.sum(axis=0)))
    per_break = share(np.ones_like(length_m), length_m)
    per_m = floats(table.breaks @ per_break)
    # For the bounds, breaks of unequal weight count as fewer of equal weight. With none, take the largest.
    heaviest = 1 / float(sample.length_m.sum(where=sample.stress_mpa >= stress_mpa))
    weight = np.where(per_m > 0, share(floats(table.breaks @ per_break**2), per_m), heaviest)
    low, high = (weight * each for each in count_bounds(per_m / weight))
    return {
        str(name): FlawRate(round(table.seen[i]), float(per_m[i]), (float(low[i]), float(high[i])))
        for i, name in enumerate(names)
    }
