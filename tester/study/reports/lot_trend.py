"""The lots of one kind of fiber in the order of testing, and the alarm for a steady decline among them."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from analysis.arrays import Floats, floats
from analysis.strength.decline import FEWEST_LOTS, Decline, decline
from tester.settings.nightly import NightlySettings
from tester.study.reports.alarm import DECLINE, Alarm, threshold
from tester.study.reports.groups import Group
from tester.study.strength.lots import lot_of

_RISING_LOTS = (10, 30)
"""A decline is looked for over so many of the last lots: a quick one, and a slow one."""
_LOTS_LOOKED_AT = 3
"""Times those. The earlier ones show the level and the scatter, and a change long ago is no news."""
_WITHOUT_THE_WORST = 0.1
"""The p-value that the trend must keep without its worst lot. One bad lot has an alarm of its own."""


@dataclass(frozen=True)
class LotHistory:
    """One entry for each lot that has tests, the oldest first. A reel of no lot is a lot of its own."""

    names: list[str]
    began: list[datetime] | None
    """When each was first tested. None if that is not known of all, or if the tests are made up."""
    breaks: Floats
    """On the steady ramp, at any stress."""
    exposed: Floats
    """The breaks that each would have if all were alike, at its own peaks and gauges."""
    new: list[bool]
    breaks_per_km: float
    """Of all the lots together."""

    def windows(self) -> list[int]:
        """The lengths of decline that tonight's tests could change."""
        lengths = {min(each, len(self.names)) for each in _RISING_LOTS}
        return sorted(each for each in lengths if each >= FEWEST_LOTS and any(self.new[-each:]))

    def trend(self, rising_lots: int) -> Decline | None:
        """The trend over the last `rising_lots` lots, or None if no lot near them has a break."""
        breaks, exposed = (each[-_LOTS_LOOKED_AT * rising_lots :] for each in (self.breaks, self.exposed))
        return decline(breaks, exposed, rising_lots) if breaks.any() else None

    def holds_without_the_worst(self, rising_lots: int) -> bool:
        worst = len(self.names) - rising_lots + int((self.breaks - self.exposed)[-rising_lots:].argmax())
        looked_at = slice(1 - _LOTS_LOOKED_AT * rising_lots, None)
        breaks, exposed = (np.delete(each, worst)[looked_at] for each in (self.breaks, self.exposed))
        return bool(breaks.any()) and decline(breaks, exposed, rising_lots - 1).p_value <= _WITHOUT_THE_WORST


def lot_history(group: Group) -> LotHistory:
    """Sums the breaks of each lot, and puts the lots in the order of testing."""
    batches, (breaks, exposed) = group.results.batches, group.breaks_and_exposure()
    members: dict[str, list[int]] = {}
    for part in np.flatnonzero(exposed).tolist():
        members.setdefault(lot_of(batches[part // 2]), []).append(part)
    reels = {name: {batches[part // 2].reel for part in parts} for name, parts in members.items()}
    names, began = list(members), None
    if group.kind.data == "real" and all(each <= group.began.keys() for each in reels.values()):
        first = {name: min(group.began[reel] for reel in each) for name, each in reels.items()}
        names.sort(key=first.__getitem__)
        began = [first[name] for name in names]
    return LotHistory(
        names,
        began,
        floats([breaks[members[name]].sum() for name in names]),
        floats([exposed[members[name]].sum() for name in names]),
        [any(part % 2 for part in members[name]) for name in names],
        1000 * float(breaks.sum()) / max(float(group.results.tested_m().sum()), 1e-9),
    )


def has_a_trend(group: Group) -> bool:
    """Whether there are lots enough to look for a decline."""
    return len({lot_of(batch) for batch in group.results.batches_present()}) >= FEWEST_LOTS


def decline_alarms(growing: list[Group], settings: NightlySettings) -> Iterator[Alarm]:
    """An alarm for each kind of fiber whose latest lots get steadily worse."""
    histories = [(group, lot_history(group)) for group in growing]
    checks = [(group, history, lots) for group, history in histories for lots in history.windows()]
    limit = threshold(settings, DECLINE, len(checks))
    for group, history, lots in checks:
        if (
            (found := history.trend(lots))
            and found.p_value <= limit
            and history.holds_without_the_worst(lots)
        ):
            message = (
                f"The fiber is getting steadily worse ({group.kind.name}). "
                f"From lot {history.names[-lots]} to lot "
                f"{history.names[-1]}, flaws per km rose by about {100 * (found.per_lot - 1):.0f} % a lot, "
                f"and are now {found.per_lot ** (lots - 1):.1f} times as many."
            )
            yield Alarm(DECLINE, group.kind.name, message, found.p_value)
