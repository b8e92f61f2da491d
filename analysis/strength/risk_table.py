"""The fiber under test at each breaking stress, part by part: what every comparison of groups starts from."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats, floats, sums_by
from analysis.errors import InvalidInput
from analysis.strength.sample import Sample

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Labels = NDArray[np.integer]
"""Whole numbers from zero up."""


@dataclass(frozen=True)
class RiskTable:
    """The breaks and the fiber under test, by part and by stress.

    A row is a part of the tests, such as a reel. Column j is the j-th distinct breaking stress, rising. A
    length is under test at every stress up to its own. One that ended below the weakest break is in no cell.
    """

    breaks: "csr_array"
    broken_m: "csr_array"
    ending_m: "csr_array"
    """The fiber that reached this stress and not the next, whether it broke or not."""
    ending_tests: "csr_array"

    @classmethod
    def of(cls, sample: Sample, part: Labels, parts: int, up_to_mpa: float = np.inf) -> Self:
        """Builds the table. `part` gives each test's row. A break above `up_to_mpa` counts as a pass."""
        from scipy.sparse import csr_array

        if part.shape != sample.stress_mpa.shape:
            raise InvalidInput(f"There are {part.size} labels, but {sample.stress_mpa.size} stresses.")
        stress_mpa, counted = sample.stress_mpa, sample.broke & (sample.stress_mpa <= up_to_mpa)
        if not counted.any():
            return cls(*(csr_array((parts, 0)) for _ in range(4)))
        weakest_mpa, last_mpa = (
            stress_mpa.min(where=counted, initial=np.inf),
            stress_mpa.max(where=counted, initial=0),
        )
        # Where nearly all pass, most tests outlast the last break, and are summed without sorting.
        outlasted = ~counted & (stress_mpa >= last_mpa)
        among = np.flatnonzero(~outlasted & (stress_mpa >= weakest_mpa))
        among = among[np.argsort(stress_mpa[among])]
        rising_mpa, is_break = stress_mpa[among], counted[among]
        break_mpa, broke = rising_mpa[is_break], among[is_break]
        steps = break_mpa[np.diff(break_mpa, prepend=0.0) > 0]
        step, shape = np.searchsorted(steps, rising_mpa, side="right") - 1, (parts, len(steps))
        cells = np.append(part[among], np.arange(parts)), np.append(step, np.full(parts, len(steps) - 1))

        def ending(values: Floats) -> "csr_array":
            at_the_top = sums_by(part, values * outlasted, parts)
            return csr_array((np.append(values[among], at_the_top), cells), shape)

        def broken(values: Floats) -> "csr_array":
            return csr_array((values[broke], (part[broke], step[is_break])), shape)

        breaks, tests = broken(sample.count), ending(sample.count)
        if gauge_m := sample.shared_gauge_m:
            return cls(breaks, breaks * gauge_m, tests * gauge_m, tests)
        return cls(breaks, broken(sample.length_m), ending(sample.length_m), tests)

    def merged(self, row_of_part: Labels) -> "RiskTable":
        """Sums the parts into new rows. A part whose new row is negative is left out."""
        from scipy.sparse import csr_array

        kept = np.flatnonzero(row_of_part >= 0)
        shape = (int(row_of_part.max()) + 1, len(row_of_part))
        sums = csr_array((np.ones(len(kept)), (row_of_part[kept], kept)), shape)
        cells = (self.breaks, self.broken_m, self.ending_m, self.ending_tests)
        return RiskTable(*(sums @ each for each in cells))

    @cached_property
    def seen(self) -> Floats:
        """The breaks of each row."""
        return floats(self.breaks.sum(axis=1))

    @cached_property
    def at_each_stress(self) -> Floats:
        """The breaks of each column."""
        return floats(self.breaks.sum(axis=0))

    def exposure(self, flaw_ratio: Floats | None = None) -> Floats:
        """The breaks that each row would have at a flaw ratio of 1 (Breslow 1972).

        `flaw_ratio` is what each row is taken to have. Without it, all the fiber is alike.
        """
        ending_m = self.ending_m.sum(axis=0) if flaw_ratio is None else flaw_ratio @ self.ending_m
        flaws_per_m = np.cumsum(share(self.at_each_stress, still_under_test(ending_m)))
        return floats(self.ending_m @ flaws_per_m)


def still_under_test(ending: Floats) -> Floats:
    """At each stress, the sum of what ends there or higher."""
    return np.cumsum(ending[..., ::-1], axis=-1)[..., ::-1]


def share(part: Floats, whole: Floats) -> Floats:
    """part / whole, and 0 where the whole is 0."""
    return part / np.where(whole > 0, whole, np.inf)
