"""Why a length is suspended: it counts neither as a pass nor as a break."""

from typing import NamedTuple

from tester.record.entries import Reason


class Suspension(NamedTuple):
    """The reason that is stored, and its explanation for the operator."""

    reason: Reason
    why: str = ""
    """Which check the trace failed, by how much, and what would help. Empty if the cycle knew the cause."""
