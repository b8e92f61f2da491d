"""Sorts tests into groups and replicates, and compares them: for `compare`, `lots` and the fits alike."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from analysis import PowerLaw
from analysis.strength.comparison import GroupComparison
from analysis.strength.risk_table import Labels, RiskTable
from tester.record.result_columns import Batch, Results
from tester.settings.fatigue import TYPICAL_B_MPA2_S, TYPICAL_N
from tester.study.selection import labels_of_batches
from tester.study.strength.lots import lot_of
from tester.study.strength.observations import Observations, observe, usable_rows

N_RANGE, B_RANGE_MPA2_S = (16.0, 24.0), (1e3, 1e5)
"""Where n and B are not given, the effect of the loading rate is taken to lie between these pairs."""


@dataclass(frozen=True)
class Groups:
    """Tests sorted into groups, and their comparison. The groups are in the order of their first test."""

    by: str
    names: tuple[str, ...]
    comparison: GroupComparison
    replicate: str | None
    """What the replicates are: "lot" or "reel". None if each group has only one."""
    replicate_names: tuple[str, ...]
    batches: tuple[tuple[Batch, ...], ...]
    """The batches of each group."""
    _group_of_part: Labels
    _part: Labels

    @cached_property
    def of_row(self) -> Labels:
        """For each row of the sample, its group; -1 if it has no label."""
        return self._group_of_part[self._part]


@dataclass(frozen=True)
class Sorter:
    """Sorts one set of tests into groups. Several groupings share one pass over the tests."""

    seen: Observations
    stress_mpa: float = math.inf
    """Only flaws at or below it count."""

    def groups(self, by: str) -> Groups:
        """Groups the tests by lot, reel, rig, fiber-type, a tag or a file's column.

        A reel without a lot counts as a lot of its own.
        """
        results = self.seen.results
        part: Labels
        order: Labels
        if column := results.groupings.get(by):
            pairs = self._batch.astype(np.int64) * len(column.names) + column.index[self._usable]
            present, first, part = np.unique(pairs, return_index=True, return_inverse=True)
            labels = [column.names[each] for each in present % len(column.names)]
            batches = [results.batches[each] for each in present // len(column.names)]
            table, order = (
                RiskTable.of(self.seen.sample, part, len(present), self.stress_mpa),
                first.argsort(),
            )
        else:
            part, table, order, batches = self._batch, self._table, self._batches_tested, [*results.batches]
            labels = list(map(lot_of, batches)) if by == "lot" else labels_of_batches(results, by)
        parts = [(int(each), labels[each], batches[each]) for each in order if labels[each]]
        numbers = {label: None for _, label, _ in parts}
        names = {label: number for number, label in enumerate(numbers)}
        lots = {(label, lot_of(batch)) for _, label, batch in parts}
        by_lot = len(lots) > len(names)
        replicates: dict[tuple[str, str], int] = {}
        group_of_part, replicate_of_part = np.full((2, len(labels)), -1)
        members: list[list[Batch]] = [[] for _ in names]
        for each, label, batch in parts:
            key = label, lot_of(batch) if by_lot else batch.reel
            group_of_part[each], replicate_of_part[each] = (
                names[label],
                replicates.setdefault(key, len(replicates)),
            )
            members[names[label]].append(batch)
        group = np.array([names[label] for label, _ in replicates], dtype=np.intp)
        unit = "lot" if by_lot and any(batch.lot for _, _, batch in parts) else "reel"
        dispersion = self.seen.dispersion_of(round(table.seen.sum()))
        return Groups(
            by=by,
            names=tuple(names),
            comparison=GroupComparison(table.merged(replicate_of_part), group, dispersion),
            replicate=unit if len(replicates) > len(names) else None,
            replicate_names=tuple(name for _, name in replicates),
            batches=tuple(map(tuple, members)),
            _group_of_part=group_of_part,
            _part=part,
        )

    @cached_property
    def _usable(self) -> NDArray[np.bool_]:
        return usable_rows(self.seen.results)

    @cached_property
    def _batch(self) -> Labels:
        return self.seen.results.batch[self._usable]

    @cached_property
    def _batches_tested(self) -> Labels:
        return np.flatnonzero(self.seen.results.by_batch(self._usable))

    @cached_property
    def _table(self) -> RiskTable:
        return RiskTable.of(self.seen.sample, self._batch, len(self.seen.results.batches), self.stress_mpa)


def sorters(
    results: Results, stress_mpa: float | None = None, n: float | None = None, b_mpa2_s: float | None = None
) -> list[Sorter]:
    """A sorter for these results.

    If the rates differ and n or B is unknown, two more follow, for the ends of the ranges of n and B.
    """
    seen = [observe(results, PowerLaw(n or TYPICAL_N, b_mpa2_s or TYPICAL_B_MPA2_S))]
    if not (n and b_mpa2_s) and is_restated(seen[0]):
        ends = zip(N_RANGE, B_RANGE_MPA2_S, strict=True)
        seen += [observe(results, PowerLaw(n or its_n, b_mpa2_s or its_b)) for its_n, its_b in ends]
    return [Sorter(each, stress_mpa or math.inf) for each in seen]


def is_restated(seen: Observations) -> bool:
    """Whether the tests ran at different rates, and so were converted to one."""
    as_measured_mpa = np.fmin(seen.results.stress_mpa, seen.results.ramp_top_mpa)[usable_rows(seen.results)]
    return not np.array_equal(as_measured_mpa, seen.sample.stress_mpa)


def p_value_of(found: list[GroupComparison]) -> float:
    """The largest p-value of the comparisons. It is 1 if they disagree on which of two groups is weaker."""
    if len(found) > 1 and len(found[0].flaws) == 2:
        ratios = [each.flaw_ratio(1)[0] for each in found]
        if min(ratios) < 1 < max(ratios):
            return 1.0
    return max(each.p_value for each in found)
