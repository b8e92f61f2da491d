"""Tests that may be pooled: one fiber type, proof stress and diameter, and all real or all made up."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats, sums_by
from analysis.strength.monitoring import exposure
from tester.record.entries import Origin, Outcome
from tester.record.result_columns import Batch, Results
from tester.study.strength.conditions import is_simulated
from tester.study.strength.observations import gauges_of, usable_rows
from tester.study.strength.peaks import by_peak


@dataclass(frozen=True)
class Kind:
    """What tests must have in common to be pooled."""

    data: str
    """`real`, `simulated` or `synthetic`."""
    fiber_type: str
    proof_stress_mpa: float | None
    glass_diameter_um: float | None

    @classmethod
    def of(cls, batch: Batch) -> "Kind":
        proof_mpa, diameter_um = batch.proof_stress_mpa, batch.glass_diameter_um
        return cls(
            data=Origin(batch.origin).value if is_simulated(batch) else "real",
            fiber_type=batch.fiber_type,
            proof_stress_mpa=proof_mpa and round(proof_mpa),
            glass_diameter_um=diameter_um and round(diameter_um, 1),
        )

    @property
    def name(self) -> str:
        details = [
            self.fiber_type or "Fiber of unstated type",
            f"{self.glass_diameter_um:g} µm" if self.glass_diameter_um else "",
            f"proof {self.proof_stress_mpa:g} MPa" if self.proof_stress_mpa else "proof stress unknown",
        ]
        return ", ".join(filter(None, details)) + ("" if self.data == "real" else f" ({self.data})")


@dataclass(frozen=True)
class Group:
    """All the tests of one kind of fiber."""

    kind: Kind
    results: Results
    """In the order of storing."""
    first_new: int
    """The rows from here on came after the last report."""
    began: Mapping[str, datetime]
    """When each reel was first tested, where that is known."""
    _counted: dict[float, tuple[Floats, Floats]] = field(default_factory=dict, repr=False, compare=False)

    @property
    def part(self) -> NDArray[np.int32]:
        """For each row, twice its batch, and one more if the row is new."""
        part = 2 * self.results.batch
        part[self.first_new :] += 1
        return part

    def breaks_and_exposure(self, below_mpa: float = np.inf) -> tuple[Floats, Floats]:
        """Each part's breaks on the steady ramp, and those that it would have if all the fiber were alike."""
        if below_mpa not in self._counted:
            results, part, usable = self.results, self.part, usable_rows(self.results)
            reached_mpa = np.fmin(results.stress_mpa, results.ramp_top_mpa)
            reached_mpa[~usable] = 0.0
            broke = (
                usable
                & results.having(Outcome.BREAK)
                & np.isnan(results.ramp_top_mpa)
                & (reached_mpa <= below_mpa)
            )
            expected = exposure(reached_mpa, results.count * gauges_of(results)[0], results.count * broke)
            exposed = sums_by(part, expected, 0)
            self._counted[below_mpa] = sums_by(part[broke], results.count[broke], len(exposed)), exposed
        return self._counted[below_mpa]


def split(results: Results, first_new: int, began: Mapping[str, datetime] | None = None) -> list[Group]:
    """Sorts the tests into kinds of fiber, and leaves out fatigue studies.

    Real data come first, and then the kind that was tested last.
    """
    if any(each.study for each in results.batches):
        kept = ~results.in_a_study()
        results, first_new = results.select(kept), int(kept[:first_new].sum())
    results = by_peak(results)
    members = defaultdict(list)
    for index in np.flatnonzero(results.by_batch(1)):
        members[Kind.of(results.batches[index])].append(index)
    if len(members) == 1:
        return [Group(next(iter(members)), results, first_new, began or {})]
    groups = []
    for kind, batches in sorted(members.items(), key=lambda item: (item[0].data != "real", -max(item[1]))):
        rows = np.isin(np.arange(len(results.batches)), batches)[results.batch]
        groups.append(Group(kind, results.select(rows), int(rows[:first_new].sum()), began or {}))
    return groups
