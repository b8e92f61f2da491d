"""Something that needs attention, and the share of the false-alarm rate that each check may spend."""

from dataclasses import dataclass
from datetime import datetime

from tester.settings.nightly import NightlySettings

DECLINE = "decline"
_SHARES = {DECLINE: 0.4, "lot": 0.2, "cluster": 0.1, "drift": 0.1, "invalid": 0.1}
"""Of the false-alarm rate, for each alarm that chance alone can raise. The others state facts.

A tenth is kept back, since the first two rest on a scatter between lots that is only estimated.
"""


@dataclass(frozen=True)
class Alarm:
    """Something that the nightly report found, and that needs attention."""

    kind: str
    subject: str
    """The lot, reel, rig or fiber that it is about."""
    message: str
    p_value: float | None = None
    raised_at: datetime | None = None
    """Filled in by the report."""


def threshold(settings: NightlySettings, kind: str, checks: int) -> float:
    """The p-value at or below which one of a kind's `checks` raises an alarm.

    This is Bonferroni's bound, which holds however the checks overlap.
    """
    return settings.false_alarm_rate * _SHARES[kind] / max(checks, 1)
