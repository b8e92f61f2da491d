"""Watches the panel and the controls, and interrupts the rig's motion when it must stop."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Iterator

from drivers import DeviceError, Panel, PanelState
from tester.record.entries import Reason
from tester.rig.cycle.controls import Controls
from tester.rig.cycle.halts import SENSOR_DROPOUT, EndOfReel, Fault, FiberParted, Halt, aborted_by, as_halt
from tester.rig.cycle.sensors import Sensors
from tester.rig.cycle.status import Watcher

_EFFECTS_OF_THE_CHAIN = (Reason.AIR_LOSS, Reason.STUCK_SLIDE, "tractor-stall", "no-tension")
_MOST_SECOND_LOOKS = 4


class Guard:
    """Follows the panel's inputs, and cancels whatever runs inside `motion` when one of them forbids it."""

    def __init__(self, panel: Panel, controls: Controls, watcher: Watcher) -> None:
        self._panel, self._controls, self._watcher = panel, controls, watcher
        self.sensors = Sensors(self._see)
        self._changed = asyncio.Event()
        self._guarded: asyncio.Task[object] | None = None
        self._threaded = False
        """True once testing has begun, when even a brief opening of the door counts."""
        self._feeding = False
        """True while fiber may be drawn off the reel, so that the end of the reel counts."""
        self._trip: Exception | None = None
        controls.on_change(self._interrupt_if_needed)

    @property
    def inputs(self) -> PanelState:
        return self.sensors.steady

    async def refresh(self) -> PanelState:
        """Read the inputs now, and return them once they have settled."""
        self.sensors.see(await self._panel.read())
        return await self.settled()

    async def settled(self) -> PanelState:
        """The inputs, after waiting to see whether a sensor that has just lost sight of the fiber sees it
        again.
        """
        for _ in range(_MOST_SECOND_LOOKS):
            if not (wait_s := self.sensors.undecided_s):
                break
            await asyncio.sleep(wait_s)
            self.sensors.see(await self._panel.read())
        return self.inputs

    async def cause_of(self, halt: Halt) -> Halt:
        """The true cause of a halt.

        The hard-wired safety chain acts before llt hears of it, so its effects may be noticed first.
        """
        with contextlib.suppress(DeviceError):
            await self.refresh()
        if isinstance(halt, Fault) and halt.kind not in _EFFECTS_OF_THE_CHAIN:
            return halt
        if isinstance(halt, FiberParted) and not self.inputs.fiber_in_gauge and self.sensors.sees_slack:
            return halt
        if isinstance(self._trip, DeviceError):
            return as_halt(self._trip)
        if isinstance(halt, EndOfReel) and self.inputs.fiber_at_payout:
            message = "The payout's sensor lost sight of the fiber, and sees it again. Clean and align it."
            halt = Fault(Reason.INTERRUPTED, message, kind=SENSOR_DROPOUT)
        return self._open_interlock() or halt

    @contextlib.asynccontextmanager
    async def listening(self) -> AsyncIterator[None]:
        """Follow the panel during this block. Any earlier trip is forgotten."""
        self._trip, self._threaded = None, False
        await self.refresh()
        listener = asyncio.create_task(self._listen())
        try:
            yield
        finally:
            self._threaded = False
            listener.cancel()
            await asyncio.wait([listener])

    @contextlib.contextmanager
    def motion(self, *, threaded: bool = True, feeding: bool = True) -> Iterator[None]:
        """A block in which the rig moves.

        It raises, before or within the block, as soon as the rig must not move.
        """
        self._threaded, self._feeding = threaded, feeding
        if trip := self._trip or self._reason_to_stop():
            raise trip
        self._guarded = task = asyncio.current_task()
        try:
            yield
        finally:
            tripped, self._guarded = self._guarded is None, None
            if tripped and task and self._trip:
                task.uncancel()
                raise self._trip from None

    async def next_change(self) -> None:
        """Wait until the panel or the controls have changed."""
        await self._changed.wait()
        self._changed.clear()
        if self._trip:
            raise self._trip

    async def _listen(self) -> None:
        try:
            while True:
                self.sensors.see(await self._panel.changed(self.sensors.raw))
        except Exception as error:
            self._trip = self._trip or error
            self._interrupt_if_needed()

    def _see(self, inputs: PanelState) -> None:
        self._watcher.panel(inputs)
        if self._threaded:
            self._trip = self._trip or self._open_interlock()
        self._interrupt_if_needed()

    def _interrupt_if_needed(self) -> None:
        self._changed.set()
        if self._guarded and (trip := self._trip or self._reason_to_stop()):
            self._trip, task, self._guarded = trip, self._guarded, None
            task.cancel()

    def _open_interlock(self) -> Fault | None:
        if not self.inputs.door_closed:
            return Fault(Reason.DOOR_OPEN)
        return Fault(Reason.EMERGENCY_STOP) if self.inputs.emergency_stop else None

    def _reason_to_stop(self) -> Exception | None:
        if interlock := self._open_interlock():
            return interlock
        if self._controls.abort_wanted:
            return aborted_by(self._controls.abort_cause)
        return EndOfReel() if self._threaded and self._feeding and not self.inputs.fiber_at_payout else None
