"""Where along a reel it broke, and at what stress."""

from dataclasses import dataclass

import numpy as np

from tester.record.entries import Outcome
from tester.record.result_columns import Results

_MOST_MARKS = 250


@dataclass(frozen=True)
class Mark:
    """One break: where it was, its stress, and the cause that it was labelled with."""

    reel: str
    number: int
    position_m: float
    stress_mpa: float
    mode: str


@dataclass(frozen=True)
class BreakMap:
    """What a report needs to draw one reel's breaks along its length."""

    start_m: float
    end_m: float
    top_mpa: float
    """The highest stress of any test, which is the top of the map."""
    breaks: list[Mark]
    """The weakest first, and of very many only those."""
    invalid_m: list[float]
    """Positions of void and suspended tests."""


def weakest_breaks(results: Results, most: int, first_row: int = 0) -> list[Mark]:
    """At most `most` breaks, the weakest first, among the rows from `first_row` on."""
    rows = first_row + np.flatnonzero(results.having(Outcome.BREAK)[first_row:])
    modes = [*results.mode_names, ""]
    return [
        Mark(
            reel=results.batches[results.batch[row]].reel,
            number=int(results.number[row]),
            position_m=float(results.position_m[row]),
            stress_mpa=float(results.stress_mpa[row]),
            mode=modes[results.mode[row]],
        )
        for row in rows[np.argsort(results.stress_mpa[rows], kind="stable")[:most]]
    ]


def break_map(reel: Results) -> BreakMap | None:
    """The map of one reel's tests, or None if they have no positions."""
    placed = reel.select(~np.isnan(reel.position_m))
    if not len(placed):
        return None
    invalid = placed.having(Outcome.VOID) | placed.having(Outcome.SUSPENDED)
    return BreakMap(
        start_m=float(placed.position_m.min()),
        end_m=float((placed.position_m + np.fmax(placed.gauge_length_m, 1e-3)).max()),
        top_mpa=float(np.nanmax(placed.stress_mpa, initial=0.0)),
        breaks=weakest_breaks(placed, _MOST_MARKS),
        invalid_m=placed.position_m[invalid][:_MOST_MARKS].tolist(),
    )
