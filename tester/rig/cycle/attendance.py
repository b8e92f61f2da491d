"""The rig, safe, waits for a person."""

from drivers import Rig
from tester.messages import Button, Message
from tester.rig.cycle.controls import Controls, Jog
from tester.rig.cycle.cycle import Cycle
from tester.rig.cycle.guard import Guard
from tester.rig.cycle.ledger import Ledger
from tester.rig.cycle.safe_state import make_safe
from tester.rig.cycle.status import State

READY = Button("ready")


class Attendance:
    def __init__(self, rig: Rig, guard: Guard, controls: Controls, cycle: Cycle, ledger: Ledger) -> None:
        self._rig, self._guard, self._controls = rig, guard, controls
        self._cycle, self._ledger = cycle, ledger
        self._warned_of_no_fiber = False

    async def wait(self, state: State, message: str) -> None:
        """Until a fresh press of ready finds the rig fit to move, or the run is to stop."""
        controls = self._controls
        controls.go_wanted, controls.jog_wanted = False, None
        self._ledger.show(state, message)
        async with self._guard.listening():
            was_pressed, self._warned_of_no_fiber = self._guard.inputs.ready_pressed, False
            while not controls.stop_wanted:
                await self._guard.news()
                if controls.recount_wanted:
                    controls.recount_wanted = False
                    await self._ledger.recount()
                pressed = self._guard.inputs.ready_pressed
                go, was_pressed = controls.go_wanted or (pressed and not was_pressed), pressed
                jog, controls.go_wanted, controls.jog_wanted = controls.jog_wanted, False, None
                if not go and not jog:
                    continue
                if hindrance := await self._hindrance(threaded=go):
                    self._ledger.show(state, hindrance + " " + message)
                elif go:
                    controls.pause_wanted = False
                    return
                elif jog:
                    await self._jog(jog)
                    self._ledger.show(state, message)

    async def _hindrance(self, *, threaded: bool) -> str:
        inputs = await self._guard.refresh()
        if not inputs.interlocks_closed:
            return "The door is open, or the emergency stop is pressed."
        sees_slack = self._guard.sensors.sees_slack
        if not threaded or inputs.fiber_in_gauge or sees_slack is False:
            return ""
        if sees_slack:
            return "The sensor sees no fiber in the gauge."
        if self._warned_of_no_fiber:
            return ""
        self._warned_of_no_fiber = True
        return Message(
            "The sensor sees no fiber in the gauge. If it is there but slack, press ", READY, " once more."
        )

    async def _jog(self, jog: Jog) -> None:
        self._ledger.show(State.JOGGING)
        await self._cycle.jog(jog)
        await make_safe(self._rig)
        self._controls.go_wanted, self._controls.jog_wanted = False, None
