"""Whether groups of tests differ in their flaws, and by what ratio.

A difference must pass two tests: counting must not explain it (`log_rank`), and nor must the scatter between
the groups' own lots or reels (`replicates`). The p-value is the larger one, and the bounds span both.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.arrays import Bounds, Floats, exp, floats
from analysis.errors import InvalidInput
from analysis.strength.log_rank import flaw_ratio, log_rank
from analysis.strength.lots import DIFFER_BELOW
from analysis.strength.replicates import Replicates
from analysis.strength.risk_table import Labels, RiskTable, share
from analysis.strength.sample import Sample

_POWER = 0.8
"""The usual chance of finding a difference, for which a test is planned."""
_LN_MOST_TIMES = 30.0
_MOST_STEPS = 100
_SETTLED = 1e-6
"""A relative change of every ratio below this ends the iteration."""


@dataclass(frozen=True)
class GroupComparison:
    """The result of `compare_groups`. Groups and replicates are numbered from zero.

    Each figure is worked out when it is first asked for.
    """

    table: RiskTable
    """The breaks and the fiber under test, with one row for each replicate."""
    group: Labels
    """The group of each replicate."""
    dispersion: float = 1.0
    """The variance over the mean that clustering gives a count of breaks."""

    @cached_property
    def log_rank_p_value(self) -> float:
        """The p-value of the log-rank test, which ignores any scatter between replicates."""
        return log_rank(self._groups, self.dispersion)

    @cached_property
    def p_value(self) -> float:
        """The chance of differences as large as these, if all the groups were alike."""
        if self.log_rank_p_value == 1 or self.scatter is None:
            return self.log_rank_p_value
        without = self._without_outlier
        return max(
            self.log_rank_p_value,
            self._replicates.p_value(),
            self._more_scattered.p_value(),
            without.p_value if without else 0.0,
        )

    @property
    def differ(self) -> bool:
        """Whether the groups differ, at the 5 % level."""
        return self.p_value < DIFFER_BELOW

    @cached_property
    def scatter(self) -> float | None:
        """The standard deviation of the replicates' flaw rates over their mean. None without replicates."""
        # Tests that each come from a lot of their own are independent, as the log-rank test assumes.
        replicated = len(self.group) > len(self.flaws) and self.table.ending_tests.sum(axis=1).max() > 1
        return math.sqrt(self._replicates.variance) if replicated and self._replicates.freedom else None

    @cached_property
    def outlier(self) -> int | None:
        """A replicate far worse than the rest of its group. A difference must hold without it too."""
        worst = self._replicates.outlier(DIFFER_BELOW) if self.scatter else None
        return None if worst is None else int(np.flatnonzero(self._tested)[worst])

    def flaw_ratio(self, group: int, baseline: int = 0) -> tuple[float, Bounds]:
        """The group's flaws per metre over the baseline's, with 95 % bounds.

        All the groups' bounds hold together (Bonferroni). The ratio is NaN if it is unknown.
        """
        alpha = self._alpha
        ratio, bounds = flaw_ratio(self._groups, group, baseline, alpha, self.dispersion)
        if math.isnan(ratio) or self.scatter is None:
            return ratio, bounds
        weighed, by_scatter = self._replicates.ratio(group, baseline, alpha)
        ends = [*bounds, *by_scatter, *self._more_scattered.ratio(group, baseline, alpha)[1]]
        if (
            self._without_outlier
            and self.outlier is not None
            and self.group[self.outlier] in (group, baseline)
        ):
            ends += self._without_outlier.flaw_ratio(group, baseline)[1]
        return weighed if self.scatter and 0 < ratio < math.inf else ratio, (min(ends), max(ends))

    def detectable_ratio(self, group: int, baseline: int = 0, times: float = 1.0) -> float:
        """The flaw ratio that these tests, or `times` as many, would detect with a probability of 80 %."""
        from scipy.special import stdtrit

        if not self._information[[group, baseline]].all():
            return math.inf
        error = math.sqrt((1 / self._information[[group, baseline]]).sum() / times)
        freedom = math.inf if self.scatter is None else times * len(self.group) - len(self.flaws)
        errors = stdtrit(freedom, 1 - self._alpha / 2) + stdtrit(freedom, _POWER)
        return float(exp(errors * error))

    def testing_to_show(self, ratio: float, group: int, baseline: int = 0) -> float:
        """How many times as many tests are needed to detect this ratio. Added tests are on new replicates."""
        from scipy.optimize import brentq

        def short(ln_times: float) -> float:
            return 1 / ratio - 1 / self.detectable_ratio(group, baseline, math.exp(ln_times))

        if short(0.0) <= 0:
            return 1.0
        return math.exp(brentq(short, 0.0, _LN_MOST_TIMES)) if short(_LN_MOST_TIMES) < 0 else math.inf

    @property
    def expected_flaws(self) -> Floats:
        """Each group's breaks if all groups were alike.

        Zero if its tests all ended below the weakest break.
        """
        return floats(np.bincount(self.group, self._expected))

    @property
    def flaws(self) -> Floats:
        """The breaks that count, in each group."""
        return self._groups.seen

    @cached_property
    def _groups(self) -> RiskTable:
        return self.table.merged(self.group)

    @cached_property
    def _tested(self) -> NDArray[np.bool_]:
        return self._expected > 0

    @cached_property
    def _expected(self) -> Floats:
        """The breaks of each replicate, if all were alike."""
        return self.table.exposure()

    @cached_property
    def _information(self) -> Floats:
        """For each group, one over the variance of the logarithm of its flaw rate, if all were alike."""
        worth = self._expected / np.maximum(self.dispersion, 1 + (self.scatter or 0.0) ** 2 * self._expected)
        return floats(np.bincount(self.group, worth))

    @property
    def _alpha(self) -> float:
        """The chance that one group's bounds may miss."""
        return DIFFER_BELOW / max(len(self.flaws) - 1, 1)

    @cached_property
    def _replicates(self) -> Replicates:
        """The replicates, with exposures from Cox's model, so that a weak group's early breaks do not bias
        them.
        """
        ratios = np.ones(len(self._groups.seen))
        for _ in range(_MOST_STEPS):
            last, ratios = ratios, share(self._groups.seen, self._groups.exposure(ratios))
            if np.all(np.abs(ratios - last) <= _SETTLED * ratios):
                break
        exposed = self.table.exposure(ratios[self.group])
        seen, tested = self.table.seen, self._tested
        broken_share = float(seen.sum() / self.table.ending_tests.sum())
        return Replicates(seen[tested], exposed[tested], self.group[tested], broken_share)

    @cached_property
    def _more_scattered(self) -> Replicates:
        return self._replicates.with_more_scatter()

    @cached_property
    def _without_outlier(self) -> "GroupComparison | None":
        if self.outlier is None:
            return None
        rows = np.arange(len(self.group))
        rows = np.where(rows == self.outlier, -1, rows - (rows > self.outlier))
        return _WithoutOutlier(self.table.merged(rows), self.group[rows >= 0], self.dispersion)


class _WithoutOutlier(GroupComparison):
    """The comparison without its outlier. Only one is ever removed: two bad lots do describe their group."""

    outlier = None


def compare_groups(
    sample: Sample, group: ArrayLike, replicate: ArrayLike | None = None, *, stress_mpa: float = math.inf
) -> GroupComparison:
    """Compares the flaws of groups of tests, with no strength model.

    Args:
        sample: All the tests.
        group: The group of each row of the sample, as a whole number from 0.
        replicate: The lot or reel of each row, also as a number. The same number in two groups is two
            replicates.
        stress_mpa: Only flaws at or below this stress count, in MPa.

    Example:
        >>> from analysis import Sample, compare_groups
        >>> tests = Sample([900, 2450, 900, 2450], [True, False, True, False], count=[57, 11943, 101, 11899])
        >>> found = compare_groups(tests, [0, 0, 1, 1])
        >>> ratio, (low, high) = found.flaw_ratio(1)
        >>> print(f"{ratio:.2f} [{low:.2f}, {high:.2f}], p = {found.p_value:.1g}")
        1.78 [1.28, 2.45], p = 0.0004
    """
    groups = _labels("group", group)
    if replicate is None:
        count = int(groups.max()) + 1
        return GroupComparison(RiskTable.of(sample, groups, count, stress_mpa), np.arange(count))
    replicates = _labels("replicate", replicate)
    if replicates.shape != groups.shape:
        raise InvalidInput("group and replicate need one entry for each row of the sample.")
    each = int(replicates.max()) + 1
    part = groups.astype(np.int64) * each + replicates
    present = np.flatnonzero(np.bincount(part))
    row_of_part = np.zeros(present[-1] + 1, np.int32)
    row_of_part[present] = np.arange(len(present))
    return GroupComparison(RiskTable.of(sample, row_of_part[part], len(present), stress_mpa), present // each)


def _labels(name: str, values: ArrayLike) -> Labels:
    labels = np.asarray(values)
    if labels.dtype.kind not in "biu" or not labels.size or labels.min() < 0 or labels.max() >= labels.size:
        raise InvalidInput(f"{name} must hold whole numbers from 0, and below the number of rows.")
    return labels.astype(np.int32, copy=False)
