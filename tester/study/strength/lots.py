"""Surviving flaws per kilometre below a stress, for each reel, lot or rig."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Bounds, Floats, floats, sums_by
from analysis.strength.model_free import count_bounds
from tester.record.entries import Outcome
from tester.record.result_columns import Batch, Results
from tester.study.strength.conditions import is_simulated, pooling_warnings
from tester.study.strength.observations import (
    LONG_GAUGE_M,
    gauges_of,
    loss_warnings,
    not_reached,
    usable_rows,
)
from tester.study.strength.peaks import by_peak
from tester.study.wording import counted

LotUnit = Literal["lot", "reel", "rig"]

DEFAULT_STRESS_MPA = 1400.0
LEFT_OUT = "Left out:"
"""The start of the warning about tests at a lower peak. That warning does not make the figures less valid."""


@dataclass(frozen=True)
class Lot:
    """The flaws that were counted in one lot, reel or rig."""

    name: str
    tested_km: float
    """The fiber that withstood the stress, or broke below it."""
    flaws: int
    flaws_per_km: float
    flaws_per_km_bounds: Bounds
    """Exact two-sided 95 % confidence bounds."""
    proof_breaks_per_km: float | None


@dataclass(frozen=True)
class LotCounts:
    """The flaws at or below one stress, for each lot."""

    stress_mpa: float
    by: LotUnit
    lots: tuple[Lot, ...]
    simulated: bool
    warnings: tuple[str, ...]

    @property
    def flaws(self) -> int:
        return sum(lot.flaws for lot in self.lots)

    @property
    def tested_km(self) -> float:
        return sum(lot.tested_km for lot in self.lots)


def lot_of(batch: Batch) -> str:
    """The name of the batch's lot. A reel without a lot counts as a lot of its own."""
    return batch.lot or batch.reel


def lot_or_reel(batches: list[Batch]) -> LotUnit:
    """What to group by if the user does not say: lots where there are several."""
    return "lot" if len({batch.lot for batch in batches}) > 1 else "reel"


def count_lots(
    results: Results, stress_mpa: float = DEFAULT_STRESS_MPA, by: LotUnit | None = None
) -> LotCounts:
    """Counts the flaws at or below a stress in each lot.

    By default, it uses reels if there is only one lot.
    """
    results = by_peak(results)
    batches = results.batches_present()
    by = by or lot_or_reel(batches)
    flaws, km, warnings = _count_by_batch(results, stress_mpa)
    names = [lot_of(batch) if by == "lot" else getattr(batch, by) for batch in results.batches]
    rates = np.array([batch.proof_breaks_per_km for batch in results.batches], dtype=float)
    kept = km > 0
    distinct, lot = np.unique(np.array(names)[kept], return_inverse=True)
    flaws, km, rates = (floats(np.bincount(lot, values[kept])) for values in (flaws, km, km * rates))
    rates = rates / km
    low, high = count_bounds(flaws)
    lots = tuple(
        Lot(
            name=str(name) or "(unnamed)",
            tested_km=float(km[i]),
            flaws=int(flaws[i]),
            flaws_per_km=float(flaws[i] / km[i]),
            flaws_per_km_bounds=(float(low[i] / km[i]), float(high[i] / km[i])),
            proof_breaks_per_km=None if np.isnan(rates[i]) else float(rates[i]),
        )
        for i, name in enumerate(distinct)
    )
    return LotCounts(
        stress_mpa=stress_mpa,
        by=by,
        lots=lots,
        simulated=any(map(is_simulated, batches)),
        warnings=(*pooling_warnings(batches), *loss_warnings(results), *warnings),
    )


def _count_by_batch(results: Results, stress_mpa: float) -> tuple[Floats, Floats, list[str]]:
    """For each batch, the breaks at or below the stress, and the km that withstood it or broke below it."""
    usable = usable_rows(results)
    gauge_m, warnings = gauges_of(results)
    length_m = results.count * gauge_m
    weak = results.having(Outcome.BREAK) & (results.stress_mpa <= stress_mpa)
    settled = weak | (usable & (results.stress_mpa >= stress_mpa))
    fell_short = results.having(Outcome.PASS) & ~settled

    def by_batch(values: NDArray[Any], rows: NDArray[np.bool_]) -> Floats:
        return sums_by(results.batch[rows], values[rows], len(results.batches))

    flaws, short_km = by_batch(results.count, weak), by_batch(length_m, fell_short) / 1000
    length_m[~settled] = 0.0
    km = results.by_batch(length_m) / 1000
    # A run that peaked below the stress would give its breaks and none of its passes.
    set_lower = np.array([(batch.peak_mpa or np.inf) < stress_mpa for batch in results.batches])
    too_gentle = short_km > 0.1 * km
    if np.any(km[~too_gentle & ~set_lower]):
        too_gentle |= set_lower & (km > 0)
    if not np.any(km[~too_gentle]):
        raise not_reached(stress_mpa)
    if too_gentle.any():
        breaks = int(flaws[too_gentle].sum())
        among = f", and {counted(breaks, 'break')} among them" if breaks else ""
        warnings.append(
            f"{LEFT_OUT} {(km + short_km)[too_gentle].sum():.4g} km of tests whose peak did not reach "
            f"{stress_mpa:g} MPa{among}."
        )
    if not np.any(usable & ~results.having(Outcome.BREAK)) and np.nanmin(gauge_m) >= LONG_GAUGE_M:
        warnings.append("Every test broke. Flaws per km need the passes too: list them, with a count column.")
    return flaws, np.where(too_gentle, 0.0, km), warnings
