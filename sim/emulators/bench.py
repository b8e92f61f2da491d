"""Runs the physics on the PC's clock, and emulates the watchdog relay."""

import time
from collections.abc import Callable

from sim.physics import Physics


class Bench:
    """What the emulators of one rig share: the physics and the relay."""

    def __init__(self, physics: Physics, relay_s: float) -> None:
        self._physics, self.relay_s = physics, relay_s
        self._began = time.perf_counter() - physics.t
        self._relay = Timeout(physics, lambda: physics.set_relay(False))
        physics.set_dump(True)

    def now(self) -> Physics:
        """The physics, advanced to the present time."""
        self._physics.advance_to(time.perf_counter() - self._began)
        return self._physics

    def watchdog_edge(self) -> None:
        physics = self.now()
        self._relay.restart(self.relay_s)
        if not physics.relay_closed:
            physics.set_relay(True)


class Timeout:
    """A timer that can be restarted.

    It runs in the physics' time, so it expires on time however busy the PC is.
    """

    def __init__(self, physics: Physics, expire: Callable[[], None]) -> None:
        self._physics, self._expire = physics, expire
        self._due: float | None = None

    def restart(self, seconds: float) -> None:
        """Start the timer again. Zero turns it off."""
        self._due = due = self._physics.t + seconds if seconds else None
        if due is not None:
            self._physics.at(due, lambda: self._expire() if self._due == due else None)
