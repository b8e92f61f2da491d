"""The faults that can be put into a simulated rig."""

from dataclasses import dataclass
from enum import StrEnum


class FaultKind(StrEnum):
    """The faults, by the names that a user gives them."""

    SAMPLE_GAP = "sample-gap"
    SLIP = "slip"
    GRIP_BREAK = "grip-break"
    DEAD_LOAD_CELL = "dead-load-cell"
    FROZEN_LOAD_CELL = "frozen-load-cell"
    SATURATED_LOAD_CELL = "saturated-load-cell"
    ZERO_DRIFT = "zero-drift"
    AIR_LOSS = "air-loss"
    STUCK_SLIDE = "stuck-slide"
    OVERLOAD = "overload"
    OVER_TRAVEL = "over-travel"
    TRACTOR_STALL = "tractor-stall"
    DOOR_OPEN = "door-open"
    EMERGENCY_STOP = "emergency-stop"
    # The physics only records these three. The simulated devices or the emulated cables act on them.
    LINK_LOSS = "link-loss"
    LOST_REPLY = "lost-reply"
    LATE_TURNAROUND = "late-turnaround"


@dataclass(frozen=True)
class InjectedFault:
    """A fault that occurs in one pulse, counted from 1. It is large enough to make that test invalid."""

    kind: FaultKind
    pulse: int

    @property
    def share_of_ramp(self) -> float:
        """How far up the pressure ramp it occurs."""
        return 0.9 if self.kind is FaultKind.SAMPLE_GAP else 0.5
