"""The fiber sensors, debounced. The door and the emergency stop pass through at once."""

import asyncio
from collections.abc import Callable
from dataclasses import replace

from drivers import PanelState

DEBOUNCE_S = 0.25
"""How long a sensor must see no fiber.

Fiber that flutters out of a beam is back sooner, and a tractor feeds only 0.4 m meanwhile.
"""
_SENSORS = ("fiber_at_payout", "fiber_in_gauge", "fiber_at_grips")


class Sensors:
    """The panel's inputs, both `raw` and debounced (`steady`)."""

    def __init__(self, on_change: Callable[[PanelState], None]) -> None:
        self._on_change = on_change
        self.raw = PanelState()
        self.steady = PanelState()
        """A sensor shows no fiber here only once it has seen none for `DEBOUNCE_S`."""
        self.sees_slack: bool | None = None
        """Whether the gauge's sensor saw the fiber when it was last slackened on purpose."""
        self._debouncing: dict[str, asyncio.TimerHandle] = {}
        self._gauge_empty = asyncio.Event()

    def see(self, raw: PanelState) -> None:
        self.raw = raw
        for name in _SENSORS:
            if getattr(raw, name):
                if timer := self._debouncing.pop(name, None):
                    timer.cancel()
            elif getattr(self.steady, name) and name not in self._debouncing:
                self._debouncing[name] = asyncio.get_running_loop().call_later(
                    DEBOUNCE_S, self._accept_no_fiber, name
                )
        self._publish()

    @property
    def undecided_s(self) -> float:
        """How long until every sensor's debounce time is over."""
        if not self._debouncing:
            return 0.0
        return (
            max(timer.when() for timer in self._debouncing.values())
            - asyncio.get_running_loop().time()
            + 0.001
        )

    async def gauge_empties(self) -> None:
        await self._gauge_empty.wait()

    def _accept_no_fiber(self, name: str) -> None:
        del self._debouncing[name]
        self._publish()

    def _publish(self) -> None:
        self.steady = replace(self.raw, **dict.fromkeys(self._debouncing, True))
        self._gauge_empty.clear() if self.steady.fiber_in_gauge else self._gauge_empty.set()
        self._on_change(self.steady)
