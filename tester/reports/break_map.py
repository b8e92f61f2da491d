"""Where along a reel it broke, and at what stress."""

from dataclasses import dataclass

import numpy as np

from tester.record import Outcome
from tester.results import Results

_MOST_MARKS = 250


@dataclass(frozen=True)
class Mark:
    position_m: float
    stress_mpa: float
    mode: str


@dataclass(frozen=True)
class BreakMap:
    start_m: float
    end_m: float
    breaks: list[Mark]
    """The weakest first, and of very many only those."""
    spoilt_m: list[float]
    """Positions of void and suspended tests."""


def weakest_breaks(reel: Results, most: int) -> list[Mark]:
    rows = np.flatnonzero(reel.having(Outcome.BREAK))
    modes = [*reel.mode_names, ""]
    return [
        Mark(float(reel.position_m[row]), float(reel.stress_mpa[row]), modes[reel.mode[row]])
        for row in rows[np.argsort(reel.stress_mpa[rows], kind="stable")[:most]]
    ]


def break_map(reel: Results) -> BreakMap | None:
    """None if the tests have no positions."""
    placed = reel.select(~np.isnan(reel.position_m))
    if not len(placed):
        return None
    spoilt = placed.having(Outcome.VOID) | placed.having(Outcome.SUSPENDED)
    return BreakMap(
        start_m=float(placed.position_m.min()),
        end_m=float((placed.position_m + np.fmax(placed.gauge_length_m, 1e-3)).max()),
        breaks=weakest_breaks(placed, _MOST_MARKS),
        spoilt_m=placed.position_m[spoilt][:_MOST_MARKS].tolist(),
    )
