"""A run: the cycle repeated, with the rig made safe before it, after it and at every halt."""

import asyncio
import contextlib
from collections import deque
from collections.abc import Callable
from datetime import datetime

from drivers import Climate, ClimateReading, DeviceError, Identity, Rig
from tester.errors import CouldNotDo
from tester.messages import Message
from tester.record.entries import Outcome, PulseResult, Reading, Reason, Recorder
from tester.rig.cycle.attendance import READY, Attendance
from tester.rig.cycle.controls import Controls
from tester.rig.cycle.cycle import Cycle
from tester.rig.cycle.guard import Guard
from tester.rig.cycle.halts import EndOfReel, Fault, FiberParted, Halt, aborted_by, as_halt
from tester.rig.cycle.ledger import Ledger
from tester.rig.cycle.safe_state import close_all, make_safe
from tester.rig.cycle.status import Ending, Job, State, Status, Watcher

_GLITCH_WINDOW = 20
_CLIMATE_INTERVAL_S = 60.0


class Run:
    """One run, on hardware or the simulator. Create it on the rig's event loop, and call `run` once."""

    def __init__(
        self,
        rig: Rig,
        job: Job,
        recorder: Recorder,
        clock: Callable[[], datetime],
        controls: Controls,
        watcher: Watcher,
    ) -> None:
        self._rig, self._job, self._controls, self._watcher = rig, job, controls, watcher
        self._ledger = Ledger(recorder, job, watcher, clock)
        self._guard = Guard(rig.panel, controls, watcher)
        self._cycle = Cycle(rig, job, self._guard, self._ledger, watcher)
        self._attendance = Attendance(rig, self._guard, controls, self._cycle, self._ledger)
        self._glitches: deque[int] = deque(maxlen=job.rig.glitch_limit)
        self._climate: asyncio.Task[None] | None = None

    async def run(self) -> Status:
        """Test the reel. Returns how the run ended, with the rig safe and its devices closed."""
        try:
            await self._begin()
            halt = await self._test_reel()
        except Exception as error:
            halt = as_halt(error)
        finally:
            await self._make_safe()
            if self._climate:
                self._climate.cancel()
                await asyncio.wait([self._climate])
            await close_all(self._rig)
        return await self._end(halt)

    @property
    def _more_to_do(self) -> bool:
        return not self._ledger.finished and not self._controls.stop_wanted

    async def _begin(self) -> None:
        self._ledger.show(State.STARTING)
        identities = await self._open_devices()
        # A killed process may have left a setpoint or a move behind.
        if failures := await self._make_safe():
            raise Fault(Reason.DEVICE_FAULT, " ".join(failures))
        self._watcher.instruments(identities)
        named = (" ".join(filter(None, vars(identity).values())) for identity in identities.values())
        await self._cycle.begin_reel()
        await self._cycle.note_place("start", f"Started with {', '.join(named)}.")
        inputs = await self._guard.refresh()
        if self._ledger.at_start.unfinished:
            parted = not inputs.fiber_in_gauge and not self._job.is_remounted
            reason = Reason.UNMEASURED_BREAK if parted else Reason.INTERRUPTED
            await self._ledger.complete(PulseResult(Reading(Outcome.VOID, reason), parted))

    async def _open_devices(self) -> dict[str, Identity]:
        """Open every device, even if one fails, so that each that answers can be made safe."""
        identities, failures = {}, []
        for name, device in self._rig.devices().items():
            try:
                identities[name] = await device.open()
            except DeviceError as error:
                failures.append((device, error))
        for device, failure in failures:
            if device is not self._rig.climate:
                raise failure
            await self._ledger.note("climate", f"{failure} The run goes on without it.", alarm=True)
        if self._rig.climate and not failures:
            self._climate = asyncio.create_task(self._follow_climate(self._rig.climate))
        return identities

    async def _test_reel(self) -> Halt | None:
        """Test until the reel is done or the run is stopped.

        Returns the halt that ends the run, if one does.
        """
        halt: Halt | None = None
        while self._more_to_do:
            await self._await_operator(halt)
            halt = await self._round() if self._more_to_do else None
            if isinstance(halt, EndOfReel) or (isinstance(halt, Fault) and not halt.is_glitch):
                return halt
            if isinstance(halt, Fault) or (isinstance(halt, FiberParted) and not halt.measured):
                await self._count_glitch(halt)
            if self._ledger.finished or self._controls.recount_wanted:
                self._controls.recount_wanted = False
                await self._ledger.recount()
        return None

    async def _round(self) -> Halt | None:
        """Test length after length, until a halt, a pause or the end. It ends with the rig safe."""
        halt = None
        async with self._guard.listening():
            try:
                await self._cycle.prepare()
                while self._more_to_do and not (self._controls.pause_wanted or self._controls.recount_wanted):
                    await self._cycle.test_length()
            except Exception as error:
                halt = as_halt(error)
            failures = await self._make_safe()
            if halt:
                halt = await self._cycle.account_for(halt)
        if failures and not (isinstance(halt, Fault) and not halt.is_glitch):
            return Fault(Reason.DEVICE_FAULT, " ".join(failures))
        return halt

    async def _await_operator(self, halt: Halt | None) -> None:
        inputs = await self._guard.refresh()
        is_empty = not inputs.fiber_in_gauge and self._guard.sensors.sees_slack is not False
        if isinstance(halt, FiberParted) or (inputs.fiber_at_payout and is_empty):
            if self._ledger.status.tests:
                self._cycle.position.count_rethreading()
            cause = halt.message if isinstance(halt, FiberParted) else "There is no fiber in the gauge."
            message = Message(cause, " Thread it, close the door, and press ", READY, ".")
            await self._cycle.note_place("rethread", message, alarm=True)
            self._ledger.show(State.RETHREAD, message, broke=isinstance(halt, FiberParted))
            await self._attendance.wait(State.RETHREAD, message)
        elif self._controls.pause_wanted:
            await self._ledger.note("pause", "Paused.")
            await self._attendance.wait(
                State.PAUSED, Message("The rig is at rest. Press ", READY, " to go on.")
            )
        self._ledger.show(State.STARTING, broke=False)

    async def _count_glitch(self, glitch: Halt) -> None:
        """Record a glitch, which costs one length. Too many close together are a fault."""
        tests = self._ledger.status.tests
        self._glitches.append(tests)
        if len(self._glitches) == self._glitches.maxlen and tests - self._glitches[0] < _GLITCH_WINDOW:
            message = (
                glitch.message
                + f" That makes {len(self._glitches)} glitches close together: find their cause."
            )
            raise Fault(Reason.DEVICE_FAULT, message, kind="repeated-glitches")
        await self._ledger.note("glitch", glitch.message)

    async def _make_safe(self) -> list[str]:
        transport = self._cycle.transport
        braking_s, transport.braking_s = transport.braking_s, 0.0
        return await make_safe(self._rig, braking_s)

    async def _follow_climate(self, probe: Climate) -> None:
        while True:
            try:
                self._cycle.climate = await probe.read()
            except DeviceError:
                self._cycle.climate = ClimateReading(None, None)
            await asyncio.sleep(_CLIMATE_INTERVAL_S)

    async def _end(self, halt: Halt | None) -> Status:
        if halt is None and self._controls.abort_wanted and not self._ledger.finished:
            halt = aborted_by(self._controls.abort_cause)
        ending, message = self._ending(halt)
        fault = halt.kind if isinstance(halt, Fault) and ending is Ending.FAULT else None
        is_alarm = ending in (Ending.FAULT, Ending.END_OF_REEL) or (
            ending is Ending.ABORTED and self._controls.abort_cause is not None
        )
        # The store may be what failed; the watcher hears of the event all the same.
        with contextlib.suppress(CouldNotDo):
            await self._ledger.note(fault or ending, message, alarm=is_alarm, data={"ending": ending})
        self._ledger.show(State.ENDED, message, ending=ending, fault=fault)
        return self._ledger.status

    def _ending(self, halt: Halt | None) -> tuple[Ending, str]:
        if isinstance(halt, Fault):
            return Ending.ABORTED if halt.reason is Reason.ABORTED else Ending.FAULT, halt.message
        if isinstance(halt, EndOfReel):
            return Ending.END_OF_REEL, "The reel has run out."
        if self._ledger.finished:
            return Ending.FINISHED, "The reel is tested to its length."
        return Ending.STOPPED, "The run was stopped."
