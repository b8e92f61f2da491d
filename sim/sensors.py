"""The three fiber sensors, which may be late, lose sight of slack fiber, or drop out."""

import random
from collections.abc import Callable
from functools import partial

from sim.machine import Machine

_SLACK_MPA = 5.0
_NAMES = ("fiber_at_payout", "fiber_in_gauge", "fiber_at_grips")


class FiberSensors:
    """Tells the panel's inputs what each sensor sees."""

    def __init__(
        self, machine: Machine, seed: int, later: Callable[[float, Callable[[], None]], None]
    ) -> None:
        """`later` runs an action after so many seconds."""
        self._machine, self._later = machine, later
        self._random = random.Random(seed)
        self._blinded: dict[str, set[str]] = {name: set() for name in _NAMES}
        """For each sensor, every reason why it sees no fiber now."""
        self.on_change: Callable[..., None] = lambda **inputs: None
        if machine.dropout_s:
            self._await_dropout()

    def threaded(self) -> None:
        for name in ("fiber_in_gauge", "fiber_at_grips"):
            self._blind(name, "parted", False)

    def parted(self, *, fiber_at_grips: bool) -> None:
        for name in ["fiber_in_gauge"] if fiber_at_grips else ["fiber_at_grips", "fiber_in_gauge"]:
            show = partial(self._blind, name, "parted", True)
            self._later(self._machine.sensor_late_s, show) if self._machine.sensor_late_s else show()

    def follow(self, stress_mpa: float, *, run_out: bool) -> None:
        if run_out:
            self._blind("fiber_at_payout", "run out", True)
        if not self._machine.sees_slack_fiber:
            self._blind("fiber_in_gauge", "slack", stress_mpa < _SLACK_MPA)

    def _await_dropout(self) -> None:
        self._later(self._random.expovariate(1 / self._machine.dropout_interval_s), self._drop_out)

    def _drop_out(self) -> None:
        name = self._random.choice(_NAMES)
        self._blind(name, "dropout", True)
        self._later(self._machine.dropout_s, partial(self._blind, name, "dropout", False))
        self._later(self._machine.dropout_s, self._await_dropout)

    def _blind(self, name: str, reason: str, blind: bool) -> None:
        reasons = self._blinded[name]
        if blind != (reason in reasons):
            reasons ^= {reason}
            self.on_change(**{name: not reasons})
