"""Watches the panel and the controls, and breaks into whatever the rig is doing."""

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
    def __init__(self, panel: Panel, controls: Controls, watcher: Watcher) -> None:
        self._panel, self._controls, self._watcher = panel, controls, watcher
        self.sensors = Sensors(self._see)
        self._news = asyncio.Event()
        self._guarded: asyncio.Task[object] | None = None
        self._threaded = False
        """Testing has begun, so even a brief opening of the door counts."""
        self._feeding = False
        """Fiber may be drawn off the reel, so there must be some."""
        self._trip: Exception | None = None
        controls.on_change(self._look)

    @property
    def inputs(self) -> PanelState:
        return self.sensors.steady

    async def refresh(self) -> PanelState:
        self.sensors.see(await self._panel.read())
        return await self.settled()

    async def settled(self) -> PanelState:
        """Wait to learn whether a sensor that has just lost sight of the fiber is right."""
        for _ in range(_MOST_SECOND_LOOKS):
            if not (wait_s := self.sensors.undecided_s):
                break
            await asyncio.sleep(wait_s)
            self.sensors.see(await self._panel.read())
        return self.inputs

    async def cause_of(self, halt: Halt) -> Halt:
        """The hard-wired chain acts before we hear of it, so its effects may have been noticed first."""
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
        """Follow the panel. What went wrong before is forgotten."""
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
        """Raises, before or within the block, as soon as the rig must not move."""
        self._threaded, self._feeding = threaded, feeding
        if trip := self._trip or self._objection():
            raise trip
        self._guarded = task = asyncio.current_task()
        try:
            yield
        finally:
            tripped, self._guarded = self._guarded is None, None
            if tripped and task and self._trip:
                task.uncancel()
                raise self._trip from None

    async def news(self) -> None:
        """Wait until the panel or the controls have changed."""
        await self._news.wait()
        self._news.clear()
        if self._trip:
            raise self._trip

    async def _listen(self) -> None:
        try:
            while True:
                self.sensors.see(await self._panel.changed(self.sensors.raw))
        except Exception as error:
            self._trip = self._trip or error
            self._look()

    def _see(self, inputs: PanelState) -> None:
        self._watcher.panel(inputs)
        if self._threaded:
            self._trip = self._trip or self._open_interlock()
        self._look()

    def _look(self) -> None:
        self._news.set()
        if self._guarded and (trip := self._trip or self._objection()):
            self._trip, task, self._guarded = trip, self._guarded, None
            task.cancel()

    def _open_interlock(self) -> Fault | None:
        if not self.inputs.door_closed:
            return Fault(Reason.DOOR_OPEN)
        return Fault(Reason.EMERGENCY_STOP) if self.inputs.emergency_stop else None

    def _objection(self) -> Exception | None:
        if interlock := self._open_interlock():
            return interlock
        if self._controls.abort_wanted:
            return aborted_by(self._controls.abort_cause)
        return EndOfReel() if self._threaded and self._feeding and not self.inputs.fiber_at_payout else None
