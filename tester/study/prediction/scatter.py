"""How far the breaks cluster, and how much the lots differ. Both widen the bounds."""

import contextlib
import math

import numpy as np

from analysis import Model
from analysis.arrays import floats, sums_by
from analysis.strength.diagnostics import SURPRISING
from analysis.strength.lots import LotSpread, compare_lots
from analysis.strength.prediction_bounds import Scatter
from tester.errors import CouldNotDo
from tester.messages import Input, Message, Remedy
from tester.study.strength.lots import DEFAULT_STRESS_MPA, count_lots
from tester.study.strength.observations import Observations, usable_rows
from tester.study.wording import p_text

NEEDS_LOTS = Message(
    Input("cautious"), " needs the results of two or more lots or reels, with a weak flaw among them."
)
_STRESS_STEPS = 4096
"""The rows of the table from which each test's expected breaks are read."""


def find_scatter(seen: Observations, model: Model | None, cautious: bool) -> tuple[Scatter, list[str]]:
    """Finds the clustering and the spread of the lots, with any warnings.

    `cautious` predicts for a poor lot.
    """
    by, spread = _lot_spread(seen, model) if model else ("lot", None)
    alike = Scatter(seen.dispersion)
    if spread is None:
        if cautious:
            raise CouldNotDo(NEEDS_LOTS)
        return alike, []
    if not spread.differ:
        return alike, [
            Message(f"The {by}s do not differ, so ", Input("cautious"), " changes nothing.")
        ] if cautious else []
    poor = spread.cautious_factor
    if cautious:
        warning = f"The bounds leave out the uncertainty in the spread of the {by}s."
        return Scatter(seen.dispersion, factor=poor), [warning]
    return Scatter(seen.dispersion, (spread.good_lot_factor, poor)), [
        Message(
            f"The {by}s differ ({p_text(spread.p_value)}). The estimate is for their average. The "
            f"bounds also cover a poor {by}, with {poor:.2f} times the flaws. ",
            Remedy(f"llt can also predict for such a {by}", inputs=(Input("cautious"),)),
            ".",
        )
    ]


def _lot_spread(seen: Observations, model: Model) -> tuple[str, LotSpread | None]:
    """Compares the lots by their weak flaws, as `llt lots` does.

    If those do not differ, by all their breaks.
    """
    batches = seen.results.batches_present()
    by = "lot" if len({batch.lot for batch in batches}) > 1 else "reel"
    names = [getattr(batch, by) or batch.reel for batch in seen.results.batches]
    if len({getattr(batch, by) or batch.reel for batch in batches}) < 2:
        return by, None
    weak = None
    with contextlib.suppress(CouldNotDo):
        reach_mpa = 0.9 * (seen.conditions.peak_mpa or math.inf)
        survey = count_lots(seen.results, min(DEFAULT_STRESS_MPA, reach_mpa))
        flaws, km = [lot.flaws for lot in survey.lots], [lot.tested_km for lot in survey.lots]
        weak = compare_lots(flaws, km, seen.dispersion_of(survey.flaws))
    if weak and weak.differ:
        return by, weak
    # This second test has a stricter level. Otherwise equal lots would too often seem to differ.
    whole = _of_all_breaks(seen, model, names)
    return by, whole if whole and whole.p_value < SURPRISING else weak


def _of_all_breaks(seen: Observations, model: Model, names: list[str]) -> LotSpread | None:
    """Compares each lot's breaks with those that the model expects, so that the peaks may differ."""
    sample, lot_of_batch = seen.sample, np.unique(names, return_inverse=True)[1]
    batch, step_mpa = seen.results.batch[usable_rows(seen.results)], sample.highest_stress_mpa / _STRESS_STEPS
    table = model.flaws_per_m(step_mpa * (np.arange(_STRESS_STEPS + 1) + 0.5))
    expected = table[(sample.stress_mpa / step_mpa).astype(np.int16)] * sample.length_m
    by_batch = (
        np.bincount(batch[sample.broke], sample.count[sample.broke], len(names)),
        sums_by(batch, expected, len(names)),
    )
    breaks, exposed = (floats(np.bincount(lot_of_batch, each)) for each in by_batch)
    return compare_lots(breaks[exposed > 0], exposed[exposed > 0], seen.dispersion_of(sample.breaks))
