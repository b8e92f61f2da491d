"""What the test cycle records, and the interface through which it records it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Any, Protocol


class Outcome(StrEnum):
    """How a test ended. A suspended test withstood a known stress, and a void one says nothing."""

    PASS = "pass"
    BREAK = "break"
    SUSPENDED = "suspended"
    VOID = "void"


TESTED = (Outcome.PASS, Outcome.BREAK)
"""The outcomes whose gauge length counts as length tested."""


class Reason(StrEnum):
    """Why a test is suspended or void, or where after the steady ramp it broke."""

    TURNAROUND = "turnaround"
    UNLOADING = "unloading"
    GRIP_BREAK = "grip-break"
    UNMEASURED_BREAK = "unmeasured-break"
    SAMPLE_GAP = "sample-gap"
    LOAD_STEP = "load-step"
    SLIP = "slip"
    DEAD_LOAD_CELL = "dead-load-cell"
    SATURATED_LOAD_CELL = "saturated-load-cell"
    AIR_LOSS = "air-loss"
    STUCK_SLIDE = "stuck-slide"
    OVERLOAD = "overload"
    OVER_TRAVEL = "over-travel"
    DOOR_OPEN = "door-open"
    EMERGENCY_STOP = "emergency-stop"
    LINK_LOSS = "link-loss"
    LOST_REPLY = "lost-reply"
    DEVICE_FAULT = "device-fault"
    SOFTWARE_FAULT = "software-fault"
    ABORTED = "aborted"
    INTERRUPTED = "interrupted"


class Origin(StrEnum):
    """Where a run's numbers come from. Simulated data are never mixed with real data without a warning."""

    MEASURED = "measured"
    IMPORTED = "imported"
    SIMULATED = "simulated"
    SYNTHETIC = "synthetic"


@dataclass(frozen=True)
class Calibration:
    """A load cell's calibration: true load = gain × (nominal load − zero). `zero_n` is that day's zero."""

    gain: float
    zero_n: float
    calibrated_at: datetime
    certificate: str
    operator: str = ""
    points: tuple[tuple[float, float], ...] = ()
    """Applied load and nominal reading, both in newtons."""
    id: str = ""
    """Given by the store."""


@dataclass(frozen=True)
class Intent:
    """A length that is about to be loaded."""

    position_m: float
    gauge_length_m: float
    tested_at: datetime
    odometer_m: float
    """The payout tractor's reading. From it, a later run tells how far the fiber has moved since."""
    temperature_c: float | None = None
    humidity_percent: float | None = None
    peak_mpa: float | None = None
    rate_mpa_s: float | None = None
    hold_s: float | None = None
    """These three are this pulse's settings, where they may differ from those that the run began with."""


@dataclass(frozen=True)
class Reading:
    """What a pulse showed. The fields are the export's columns."""

    outcome: Outcome
    reason: Reason | None = None
    stress_mpa: float | None = None
    load_rate_mpa_s: float | None = None
    unload_rate_mpa_s: float | None = None
    ramp_top_mpa: float | None = None
    time_to_failure_s: float | None = None
    """For a break during a hold: the time since the hold began."""


@dataclass(frozen=True)
class PulseResult:
    """What the cycle stores after a pulse."""

    reading: Reading
    fiber_lost: bool
    """The fiber parted, whatever the outcome, so it must be threaded again before the next length."""
    zero_n: float | None = None
    trace: bytes | None = None
    """A packed `tester.record.trace.Trace`."""


@dataclass(frozen=True)
class Event:
    """Something that happened at a rig, such as a pause or a fault."""

    at: datetime
    kind: str
    message: str
    alarm: bool = False
    """It needs a person."""
    who: str | None = None
    """The person who did it, if one did."""
    data: Mapping[str, Any] | None = None
    """What a program needs to know of it later, such as a position. It is kept as JSON."""


@dataclass(frozen=True)
class ReelProgress:
    """How far a reel has come, with its corrections applied."""

    tests: int = 0
    breaks: int = 0
    tested_m: float = 0.0
    """Passes and breaks only."""
    last: Intent | None = None
    """The last length that a rig may have loaded."""
    last_fiber_lost: bool = False
    unfinished: bool = False
    """`last` has no result yet: the process ended in its pulse."""


class Recorder(Protocol):
    """Writes one run to the record. Each call returns once its row is on the disk, or raises."""

    def progress(self) -> ReelProgress:
        """The reel's progress, over all of its runs."""

    def intend(self, intent: Intent) -> None: ...

    def complete(self, result: PulseResult) -> int:
        """Give the reel's open intent its result, whichever run made the intent.

        Returns the test's number on the reel, counted from 1.
        """

    def note(self, event: Event) -> None: ...
