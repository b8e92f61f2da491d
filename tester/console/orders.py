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

STILL_MOVING = "The rig is at work. Press Pause or Stop before you change the reel."

_WAITING = (State.RETHREAD, State.PAUSED)
_CUT_SHORT = (Ending.FAULT, Ending.STOPPED, Ending.ABORTED)


@dataclass(frozen=True)
class Weighing:
    load_n: float
    """What the operator says is hanging on the cell."""


MaintenanceTask = Jog | CheckOptions | Weighing


@dataclass(frozen=True)
class RigOrder:
    number: int
    command: Command | Literal["attend", "recount", "stop-if-waiting"]
    """A task is a `start`, unless it is a `jog`."""
    campaign: Campaign | None = None
    task: MaintenanceTask | None = None
    override: AttendanceOverride | None = None
    """For `attend`: what now overrules the attended hours, if anything does."""


@dataclass(frozen=True)
class TaskDone:
    number: int
    """The order's."""
    result: Any = None
    failure: str = ""


@dataclass(frozen=True)
class OrderReply:
    number: int
    """The order's, or 0 for the start of the process."""
    refusal: Exception | None = None


@dataclass(frozen=True)
class Report:
    """All that there is to see, so that any report may be skipped for a later one."""

    status: Status | None = None
    """Of the run under way, or else the last one."""
    task: MaintenanceTask | None = None
    """Under way, between runs."""
    done: TaskDone | None = None
    notice: str = ""
    """How the last jog between runs went."""
    waiting_for_store: bool = False
    pending: Literal["pause", "stop", "abort"] | None = None
    panel: PanelState | None = None
    panel_notice: str = ""
    """Why the panel is unknown, or is not read afresh."""
    instruments: dict[str, Identity] = field(default_factory=dict)
    records: int = 0
    """Rises with each test and event."""
    last_event: Event | None = None
    pulse: tuple[Point, ...] = ()
    """Seconds and MPa."""
    pulse_revision: int = 0
    simulated_time: datetime | None = None
    """By the clock of a simulated run that is under way, to the minute."""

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
        """The status, with a jog between runs shown as one within a run is."""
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
    """The end of a run that could not say so itself."""
    return replace(
        status, state=State.ENDED, ending=Ending.FAULT, fault=fault, message=message, seconds_left=None
    )
