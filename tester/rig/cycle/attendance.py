"""Waits for the operator while the rig is safe: in a pause, or for rethreading."""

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
    """Handles the ready button and jogs during such a wait."""

    def __init__(self, rig: Rig, guard: Guard, controls: Controls, cycle: Cycle, ledger: Ledger) -> None:
        self._rig, self._guard, self._controls = rig, guard, controls
        self._cycle, self._ledger = cycle, ledger
        self._warned_of_no_fiber = False

    async def wait(self, state: State, message: str) -> None:
        """Wait until ready is pressed anew and the rig is fit to move, or until the run is told to stop."""
        controls = self._controls
        controls.go_wanted, controls.jog_wanted = False, None
        self._ledger.show(state, message)
        async with self._guard.listening():
            was_pressed, self._warned_of_no_fiber = self._guard.inputs.ready_pressed, False
            while not controls.stop_wanted:
                await self._guard.next_change()
                if controls.recount_wanted:
                    controls.recount_wanted = False
                    await self._ledger.recount()
                pressed = self._guard.inputs.ready_pressed
                go, was_pressed = controls.go_wanted or (pressed and not was_pressed), pressed
                jog, controls.go_wanted, controls.jog_wanted = controls.jog_wanted, False, None
                if not go and not jog:
                    continue
                if why_not := await self._why_not_ready(threaded=go):
                    self._ledger.show(state, why_not + " " + message)
                elif go:
                    controls.pause_wanted = False
                    return
                elif jog:
                    await self._jog(jog)
                    self._ledger.show(state, message)

    async def _why_not_ready(self, *, threaded: bool) -> str:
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
