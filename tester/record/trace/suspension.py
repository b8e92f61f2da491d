"""Why a length is set aside."""

from typing import NamedTuple

from tester.record.entries import Reason


class Suspension(NamedTuple):
    reason: Reason
    why: str = ""
    """Which test the trace failed, by how much, and what would help. Empty if the cycle knew the cause."""
