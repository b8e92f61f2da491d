"""What passes between the server and the rig's process: orders one way, reports the other."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, Literal

from drivers import Identity, PanelState
from tester.record.entries import Event
from tester.rig.campaign import Campaign
from tester.rig.commissioning.checkup import CheckOptions
from tester.rig.cycle import Ending, Jog, State, Status
from tester.rig.cycle.presence import AttendanceOverride

Command = Literal["start", "pause", "continue", "stop", "abort", "jog"]
Point = tuple[float, float]

STILL_MOVING = "The rig is running. Press Pause or Stop before you change the reel."

_WAITING = (State.RETHREAD, State.PAUSED)
_CUT_SHORT = (Ending.FAULT, Ending.STOPPED, Ending.ABORTED)


@dataclass(frozen=True)
class Weighing:
    """The task of reading the load cell under one weight."""

    load_n: float
    """What the operator says is hanging on the cell."""


MaintenanceTask = Jog | CheckOptions | Weighing


@dataclass(frozen=True)
class RigOrder:
    """A numbered order from the server to the rig's process."""

    number: int
    command: Command | Literal["attend", "recount", "stop-if-waiting"]
    """A task is a `start`, unless it is a `jog`."""
    campaign: Campaign | None = None
    task: MaintenanceTask | None = None
    override: AttendanceOverride | None = None
    """For `attend`: what now overrules the attended hours, if anything does."""


@dataclass(frozen=True)
class TaskDone:
    """The result of a maintenance task, or why it failed."""

    number: int
    """The number of its order."""
    result: Any = None
    failure: str = ""


@dataclass(frozen=True)
class OrderReply:
    """Says that an order was taken, or why it was refused."""

    number: int
    """The number of its order, or 0 for the start of the process."""
    refusal: Exception | None = None


@dataclass(frozen=True)
class Report:
    """The whole state of the rig's process, so that any report may be skipped for a later one."""

    status: Status | None = None
    """The status of the run under way, or else of the last one."""
    task: MaintenanceTask | None = None
    """The maintenance task under way."""
    done: TaskDone | None = None
    notice: str = ""
    """How the last jog between runs went."""
    waiting_for_store: bool = False
    pending: Literal["pause", "stop", "abort"] | None = None
    panel: PanelState | None = None
    panel_notice: str = ""
    """Why the panel's state is unknown or out of date."""
    instruments: dict[str, Identity] = field(default_factory=dict)
    records: int = 0
    """Rises with each test and event."""
    last_event: Event | None = None
    pulse: tuple[Point, ...] = ()
    """Seconds and MPa."""
    pulse_revision: int = 0
    simulated_time: datetime | None = None
    """The time of a simulated run that is under way, to the minute."""

    @property
    def running(self) -> bool:
        return self.status is not None and self.status.state is not State.ENDED

    @property
    def busy(self) -> bool:
        return self.running or self.task is not None

    @property
    def at_rest(self) -> bool:
        """Nothing moves, and nothing will until a person says so."""
        return self.task is None and (
            not self.running or (self.status is not None and self.status.state in _WAITING)
        )

    @property
    def shown(self) -> Status | None:
        """The status to show. A jog between runs looks like a jog within a run."""
        if isinstance(self.task, Jog):
            return replace(self.status or Status(State.JOGGING, "", 0.0), state=State.JOGGING, message="")
        return self.status

    @property
    def allowed(self) -> tuple[Command, ...]:
        if self.task or self.pending in ("stop", "abort"):
            return ("abort",)
        if self.status is None or self.status.state is State.ENDED:
            cut_short = self.status is not None and self.status.ending in _CUT_SHORT
            return ("start", "jog", "continue") if cut_short else ("start", "jog")
        if self.status.state in _WAITING:
            return ("continue", "jog", "stop", "abort")
        if self.status.state is State.JOGGING:
            return ("stop", "abort")
        return ("continue" if self.pending else "pause", "stop", "abort")


def faulted(status: Status, fault: str, message: str) -> Status:
    """The status of a run that ended with a fault and could not report that itself."""
    return replace(
        status, state=State.ENDED, ending=Ending.FAULT, fault=fault, message=message, seconds_left=None
    )
