"""The reasons why the cycle halts, and what the operator should then do."""

import logging

from drivers import DeviceError, LinkLost, ReplyLost, TractorStalled
from tester.errors import CouldNotDo
from tester.messages import Message, Stress, parts_of
from tester.record.entries import Reason
from tester.record.trace import Judgement
from tester.rig.cycle.controls import AbortCause

_ADVICE = {
    Reason.DOOR_OPEN: "The door or the safety chain opened. Close it.",
    Reason.EMERGENCY_STOP: "The emergency stop was pressed. Release it when all is clear.",
    Reason.AIR_LOSS: "The air pressure failed. Check the supply, the dump valve and the lines.",
    Reason.STUCK_SLIDE: "The slide did not follow the pressure. Free it; the fiber may still be under load.",
    Reason.OVERLOAD: "The load went well past its target. Check the regulator.",
    Reason.OVER_TRAVEL: "The slide reached the end of its stroke. Check the grip and speed of both tractors.",
    Reason.SLIP: "The fiber slipped in a tractor. Clean the belts and check their pressure.",
    Reason.DEAD_LOAD_CELL: "The load cell did not follow the slide. Check its cable and its amplifier.",
    Reason.SATURATED_LOAD_CELL: "The load cell read beyond its range. Check its cable, then calibrate it.",
    Reason.SAMPLE_GAP: "The load cell reported lost samples. Check its cable, and whether the PC is busy.",
    Reason.DEVICE_FAULT: "The load dipped, but the fiber is whole. Check the cell and the dump valve.",
    Reason.ABORTED: "The run was aborted.",
}
SENSOR_DROPOUT = "sensor-dropout"
_GLITCHES = (Reason.SAMPLE_GAP, Reason.LOAD_STEP, Reason.LOST_REPLY)
_LOOKS_LIKE_A_BREAK = (Reason.AIR_LOSS, Reason.STUCK_SLIDE, Reason.OVER_TRAVEL, *_GLITCHES)

_log = logging.getLogger(__name__)


class Halt(Exception):
    """Raised when the rig must be made safe."""

    @property
    def message(self) -> Message:
        return Message(*parts_of(self))


class FiberParted(Halt):
    """The fiber seems to have broken. The trace and the sensors decide whether it did."""

    def __init__(self, message: str = "The fiber broke.", *, measured: bool = False) -> None:
        super().__init__(message)
        self.measured = measured


class EndOfReel(Halt):
    """The payout's sensor sees no more fiber."""


class Fault(Halt):
    """Something is wrong with the rig, or the run was aborted."""

    def __init__(self, reason: Reason, message: str = "", *, kind: str = "") -> None:
        """`reason` is stored with a pulse that the fault interrupts.

        `kind` names its event, if that needs another name.
        """
        super().__init__(message or _ADVICE[reason])
        self.reason, self.kind = reason, kind or reason.value

    @property
    def is_glitch(self) -> bool:
        """Whether the run may go on: a glitch costs only one length."""
        return self.kind in (*_GLITCHES, SENSOR_DROPOUT)


def aborted_by(cause: AbortCause | None) -> Fault:
    """The fault that ends an aborted run."""
    if cause is AbortCause.CONSOLE_LOST:
        told = "The console's server ended unexpectedly, so the run was cut short and the rig made safe."
        return Fault(Reason.INTERRUPTED, told, kind=cause)
    if cause is AbortCause.TERMINATED:
        told = "The run was cut short because llt was told to end, as when the PC shuts down."
        return Fault(Reason.ABORTED, told)
    return Fault(Reason.ABORTED)


def as_halt(error: Exception) -> Halt:
    """The halt that an error causes.

    A fault is logged here, while the links' last exchanges still show what led to it.
    """
    halt = _halt_for(error)
    if isinstance(halt, Fault) and halt.reason is not Reason.ABORTED:
        _log.error("%s: %s", halt.kind, halt, exc_info=error)
    return halt


def _halt_for(error: Exception) -> Halt:
    match error:
        case Halt():
            return error
        case ReplyLost():
            return Fault(Reason.LOST_REPLY, str(error))
        case LinkLost():
            return Fault(Reason.LINK_LOSS, str(error))
        case TractorStalled():
            return Fault(Reason.DEVICE_FAULT, str(error), kind="tractor-stall")
        case DeviceError():
            return Fault(Reason.DEVICE_FAULT, str(error))
        case CouldNotDo():
            return Fault(Reason.INTERRUPTED, Message(*parts_of(error)), kind="store-failure")
    return Fault(Reason.SOFTWARE_FAULT, f"A fault in llt itself: {_located(error)}. Please report it.")


def _located(error: BaseException) -> str:
    place, frames = "", error.__traceback__
    while frames:
        place, frames = (
            f" in {frames.tb_frame.f_globals['__name__']}, line {frames.tb_lineno}",
            frames.tb_next,
        )
    return f"{error!r}{place}"


def cut_short_by(halt: Halt | None) -> Reason | None:
    """The reason to store with a pulse that this halt interrupted."""
    if isinstance(halt, Fault):
        return halt.reason
    return Reason.INTERRUPTED if isinstance(halt, EndOfReel) else None


def verdict(halt: Halt | None, judgement: Judgement) -> Halt | None:
    """The halt, corrected by what the trace shows. None if the run can simply go on."""
    reading, parted = judgement.reading, judgement.fiber_parted
    if isinstance(halt, Fault) and halt.reason not in _LOOKS_LIKE_A_BREAK and parted:
        return halt
    if parted:
        if reading.stress_mpa is None:
            return FiberParted(
                Message(
                    "The fiber broke at a stress that could not be measured.",
                    judgement.why and " " + judgement.why,
                )
            )
        where = " in a grip" if reading.reason is Reason.GRIP_BREAK else ""
        return FiberParted(
            Message(f"The fiber broke{where} at ", Stress(reading.stress_mpa), "."), measured=True
        )
    if reading.reason is None or reading.reason is cut_short_by(halt):
        return halt
    return Fault(reading.reason, judgement.why)
