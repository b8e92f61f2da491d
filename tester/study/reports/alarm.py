"""Something that needs attention, and the share of the false-alarm rate that each check may spend."""

from dataclasses import dataclass
from datetime import datetime

from tester.settings.nightly import NightlySettings

DECLINE = "decline"
_DECLINE_SHARE = 0.3
"""Of the false-alarm rate. A slow decline is the hardest to see, so it gets the most."""
_OTHER_KINDS = 4
"""The other alarms that chance alone can raise: lot, cluster, drift and spoilt. The rest state facts."""


@dataclass(frozen=True)
class Alarm:
    kind: str
    subject: str
    """The lot, reel, rig or fiber that it is about."""
    message: str
    p_value: float | None = None
    raised_at: datetime | None = None
    """Filled in by the report."""


def threshold(settings: NightlySettings, checks: int, kind: str = "") -> float:
    """The p-value at or below which one of a kind's `checks` raises an alarm.

    This is Bonferroni's bound, which holds however the checks overlap.
    """
    share = _DECLINE_SHARE if kind == DECLINE else (1 - _DECLINE_SHARE) / _OTHER_KINDS
    return settings.false_alarm_rate * share / max(checks, 1)
