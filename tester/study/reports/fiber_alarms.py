"""Alarms about the fiber: a bad lot, a steady decline, clusters, a new weakest break, unmeasured breaks."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from analysis.strength.diagnostics import Clustering, Spacing
from tester.record.entries import Outcome
from tester.settings.nightly import NightlySettings
from tester.study.reports.alarm import Alarm, threshold
from tester.study.reports.break_map import weakest_breaks
from tester.study.reports.groups import Group
from tester.study.reports.lot_alarms import lot_alarms
from tester.study.reports.lot_trend import decline_alarms
from tester.study.reports.tally import tally
from tester.study.strength.observations import usable_rows
from tester.study.strength.peaks import strata
from tester.study.wording import figure, length_text

_FEWEST_IN_A_CLUSTER = 3


def fiber_alarms(groups: list[Group], settings: NightlySettings) -> Iterator[Alarm]:
    """The alarms about fiber that was tested since the last report."""
    growing = [group for group in groups if group.first_new < len(group.results)]
    clusters = [check for group in growing for check in _cluster_checks(group)]
    limit = threshold(settings, "cluster", len(clusters))
    yield from _worst_of_each(lot_alarms(growing, settings))
    yield from _worst_of_each(decline_alarms(growing, settings))
    yield from _worst_of_each(check for check in clusters if (check.p_value or 0) <= limit)
    for group in growing:
        yield from _facts(group)


def _worst_of_each(alarms: Iterable[Alarm]) -> Iterable[Alarm]:
    worst: dict[str, Alarm] = {}
    for alarm in sorted(alarms, key=lambda alarm: alarm.p_value or 0):
        worst.setdefault(alarm.subject, alarm)
    return worst.values()


def _cluster_checks(group: Group) -> Iterator[Alarm]:
    """Tests each reel with a new break for clustered breaks, and then those reels together."""
    results = group.results
    broke, stratum = results.having(Outcome.BREAK), strata(results)
    strata_of: dict[str, set[int]] = defaultdict(set)
    for batch, number in zip(results.batches, stratum.tolist(), strict=True):
        strata_of[batch.reel].add(number)
    placed = usable_rows(results) & ~np.isnan(results.position_m) & (results.count == 1)
    rows = slice(None) if placed.all() else placed
    spacing = Spacing(stratum[results.batch[rows]], results.position_m[rows], broke[rows])
    breaks = np.flatnonzero(broke & placed)
    with_new_breaks = np.unique(results.batch[group.first_new :][broke[group.first_new :]])
    growing = {
        name: sorted(number for number in strata_of[name] if number < len(spacing.tests))
        for name in sorted({results.batches[index].reel for index in with_new_breaks})
    }
    checked = [name for name, own in growing.items() if spacing.breaks[own].sum() >= _FEWEST_IN_A_CLUSTER]
    by_stratum = breaks[np.argsort(stratum[results.batch[breaks]], kind="stable")]
    break_m = np.split(results.position_m[by_stratum], np.cumsum(spacing.breaks))
    for name in checked:
        if found := spacing.clustering(growing[name]):
            tightest = _tightest(np.concatenate([break_m[number] for number in growing[name]]))
            yield Alarm(
                "cluster", name, f"Breaks cluster on reel {name}: {_pairs(found)}. {tightest}", found.p_value
            )
    if len(checked) > 1 and (found := spacing.clustering([each for own in growing.values() for each in own])):
        message = f"Breaks cluster along the reels of {group.kind.name}: {_pairs(found)}."
        yield Alarm("cluster", group.kind.name, message, found.p_value)


def _pairs(found: Clustering) -> str:
    return f"{found.close_pairs:,} close pairs, where chance would give {found.expected:,.1f}"


def _tightest(position_m: NDArray[np.float64]) -> str:
    along_m = np.sort(position_m)
    spans_m = along_m[2:] - along_m[:-2]
    at = int(spans_m.argmin())
    return f"Three lie within {length_text(spans_m[at])} at {along_m[at] / 1000:,.2f} km."


def _facts(group: Group) -> Iterator[Alarm]:
    results, name = group.results, group.kind.name
    old, new = tally(results, slice(group.first_new)), tally(results, slice(group.first_new, None))
    if old.tests and new.weakest_break_mpa and new.weakest_break_mpa < (old.weakest_break_mpa or np.inf):
        (mark,) = weakest_breaks(results, 1, group.first_new)
        where = mark.reel + ("" if np.isnan(mark.position_m) else f" at {mark.position_m / 1000:,.2f} km")
        before = "Nothing had broken before."
        if old.weakest_break_mpa:
            before = f"The weakest before was {figure(old.weakest_break_mpa)} MPa."
        message = f"A new weakest break: {figure(mark.stress_mpa)} MPa, on reel {where}. {before}"
        yield Alarm("weakest-break", name, message)
    if new.unmeasured_breaks:
        message = (
            f"Lengths of {name} that broke at an unknown stress: {new.unmeasured_breaks:,}. "
            "The fit cannot count them as breaks, and the fiber may seem stronger than it is."
        )
        yield Alarm("unmeasured-breaks", name, message)
