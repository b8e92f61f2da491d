"""A simulated operator."""

from collections.abc import Callable

from sim.physics import Physics

_PRESS_S = 0.4
_LOOK_IN_S = 60.0
"""An operator who comes to work finds a broken fiber within this time."""


class Operator:
    """After a break, and in working hours: waits for a safe rig, rethreads it and presses ready."""

    def __init__(
        self,
        physics: Physics,
        rethread_loss_m: float,
        rethread_s: float,
        *,
        presses_ready: bool = True,
        is_present: Callable[[], bool] = lambda: True,
    ) -> None:
        self._physics, self._presses_ready = physics, presses_ready
        self._loss_m, self._rethread_s = rethread_loss_m, rethread_s
        self._is_present = is_present
        physics.on_break = self._come

    def _come(self) -> None:
        """Start to rethread, or look again later.

        A rethreading that was begun is finished, even after working hours.
        """
        physics = self._physics
        if self._is_present():
            physics.at(physics.t + self._rethread_s, self._rethread)
        else:
            physics.at(physics.t + _LOOK_IN_S, self._come)

    def _rethread(self) -> None:
        physics = self._physics
        if physics.powered or physics.tractors_moving:
            physics.at(physics.t + self._rethread_s, self._rethread)
            return
        physics.rethread(self._loss_m)
        if self._presses_ready:
            physics.at(physics.t + _PRESS_S, self._press)

    def _press(self) -> None:
        """Press and release ready, again and again, until the rig responds."""
        physics = self._physics
        if physics.relay_closed:
            physics.set_inputs(ready_pressed=False)
            return
        physics.set_inputs(ready_pressed=not physics.inputs.ready_pressed)
        physics.at(physics.t + _PRESS_S, self._press)
