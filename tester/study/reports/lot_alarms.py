"""The alarm for fiber that breaks more than its history and the plant's ordinary scatter explain."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats, floats, sums_by
from analysis.strength.monitoring import Excess, excess_breaks
from analysis.strength.ordinary_scatter import BeyondScatter, OrdinaryScatter
from tester.record.result_columns import Batch
from tester.settings.nightly import NightlySettings
from tester.study.reports.alarm import DECLINE, Alarm, threshold
from tester.study.reports.groups import Group
from tester.study.reports.lot_trend import has_a_trend
from tester.study.strength.lots import lot_of
from tester.study.wording import figure

_UNITS = ("lot", "reel")
_Suspects = dict[tuple[int, ...], tuple[str, str]]


@dataclass(frozen=True)
class _History:
    """One kind of fiber, counted in one way. Each batch is two parts: its old rows, and its new ones."""

    what: str
    batches: tuple[Batch, ...]
    suspects: _Suspects
    seen: Floats
    """The breaks of each part."""
    exposed: Floats

    def excess(self, parts: list[int]) -> Excess:
        """The excess of breaks in these parts, if all fiber were alike."""
        breaks, exposed = int(self.seen[parts].sum()), float(self.exposed[parts].sum())
        return excess_breaks(breaks, exposed, int(self.seen.sum()) - breaks, self.exposed.sum() - exposed)

    def comparisons(self, parts: list[int]) -> dict[str, BeyondScatter]:
        """Compares these parts with the other lots, and with the other reels, where there are any."""
        breaks, exposed = self.seen[parts].sum(), self.exposed[parts].sum()
        return {
            unit: found
            for unit, (of_part, scatter) in self._scatters.items()
            if (found := scatter.compare(breaks, exposed, set(of_part[parts].tolist())))
        }

    @cached_property
    def _scatters(self) -> dict[str, tuple[NDArray[np.intp], OrdinaryScatter]]:
        scatters = {}
        for unit in _UNITS:
            names = [_name(batch, unit) for batch in self.batches]
            of_part = np.unique(names, return_inverse=True)[1].repeat(2)[: len(self.seen)]
            totals = (floats(np.bincount(of_part, values)) for values in (self.seen, self.exposed))
            scatters[unit] = of_part, OrdinaryScatter(*totals)
        return scatters


def lot_alarms(growing: list[Group], settings: NightlySettings) -> Iterator[Alarm]:
    """Compares each lot, each reel and the new part of each reel with the other fiber of its kind.

    Chance in the counts gives each check its own risk of a false alarm. Scatter gives one to each new lot
    or reel.
    """
    histories = [each for group in growing for each in _histories(group, settings.flaws_below_mpa)]
    # Until a decline can be looked for, its share of the false alarms goes to this alarm.
    kinds = ("lot",) if any(map(has_a_trend, growing)) else ("lot", DECLINE)

    def limit(checks: int) -> float:
        return sum(threshold(settings, kind, checks) for kind in kinds)

    by_counting = limit(sum(len(history.suspects) for history in histories))
    by_scatter = {unit: limit(sum(_new(group, unit) for group in growing)) for unit in _UNITS}
    for history in histories:
        for parts, (subject, name) in history.suspects.items():
            found = history.excess(list(parts))
            if found.p_value > by_counting:
                continue
            beside = history.comparisons(list(parts))
            if any(each.p_value > by_scatter[unit] for unit, each in beside.items()):
                continue
            message = (
                f"{name} is worse than its history: {found.breaks:,} breaks {history.what}, "
                f"where the other fiber of its kind would give {found.expected:,.1f}."
            )
            if unit := next(iter(beside), None):
                message += f" That is beyond a scatter of {100 * beside[unit].scatter:.0f} % between {unit}s."
            p_value = max([found.p_value, *(each.p_value for each in beside.values())])
            yield Alarm("lot", subject, message, p_value)


def _name(batch: Batch, unit: str) -> str:
    return lot_of(batch) if unit == "lot" else batch.reel


def _new(group: Group, unit: str) -> int:
    batches = np.flatnonzero(sums_by(group.results.batch[group.first_new :], 1, 0))
    return len({_name(group.results.batches[index], unit) for index in batches})


def _histories(group: Group, weak_mpa: float) -> Iterator[_History]:
    """The history of all breaks, and that of the breaks below `weak_mpa`."""
    batches = group.results.batches
    suspects = _suspects(batches, np.flatnonzero(sums_by(group.part, 1, 0)).tolist())
    for below_mpa, what in ((np.inf, "on the ramp"), (weak_mpa, f"below {figure(weak_mpa)} MPa")):
        yield _History(what, batches, suspects, *group.breaks_and_exposure(below_mpa))


def _suspects(batches: tuple[Batch, ...], parts: list[int]) -> _Suspects:
    """The sets of parts to check, each with its alarm's subject and its name in words.

    A set is checked if it holds new tests, and other fiber is left to compare it with.
    """
    members = defaultdict(list)
    for part in parts:
        batch = batches[part // 2]
        subject, reel = lot_of(batch), batch.reel + (f" of lot {batch.lot}" if batch.lot else "")
        if batch.lot:
            members[subject, f"Lot {batch.lot}"].append(part)
        members[subject, f"Reel {reel}"].append(part)
        if part % 2:
            members[subject, f"The new part of reel {reel}"].append(part)
    suspects: _Suspects = {}
    for named, its_parts in members.items():
        if len(its_parts) < len(parts) and any(part % 2 for part in its_parts):
            suspects.setdefault(tuple(its_parts), named)
    return suspects
