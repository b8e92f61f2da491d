"""How much was tested, and what came of it."""

from dataclasses import dataclass

import numpy as np

from tester.record.entries import Outcome
from tester.record.result_columns import OUTCOME_CODES, Results


@dataclass(frozen=True)
class Tally:
    """Counts of tests by outcome, with the length tested and the weakest break."""

    tests: int
    """Of every outcome."""
    breaks: int
    tested_km: float
    """Passes and breaks."""
    suspended: int
    void: int
    unmeasured_breaks: int
    weakest_break_mpa: float | None


def tally(results: Results, rows: slice = slice(None)) -> Tally:
    """Counts the chosen rows of the results."""
    count, outcome = results.count[rows], results.outcome[rows]
    broke, suspended, void = (
        np.flatnonzero(outcome == OUTCOME_CODES[each])
        for each in (Outcome.BREAK, Outcome.SUSPENDED, Outcome.VOID)
    )
    return Tally(
        tests=int(count.sum()),
        breaks=int(count[broke].sum()),
        tested_km=round(float(results.tested_m()[rows].sum()) / 1000, 9),
        suspended=int(count[suspended].sum()),
        void=int(count[void].sum()),
        unmeasured_breaks=int(count[results.unmeasured_break[rows]].sum()),
        weakest_break_mpa=float(results.stress_mpa[rows][broke].min()) if len(broke) else None,
    )
