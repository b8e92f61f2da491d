"""What the slide needs of a pressure regulator."""

from collections.abc import Awaitable
from typing import Protocol

from drivers.link.instrument import Shared


class Regulator(Shared, Protocol):
    """A pressure regulator that can ramp its setpoint, by itself or in steps that llt sends."""

    label: str
    full_scale_kpa: float

    @property
    def remarks(self) -> list[str]: ...

    async def pressure_kpa(self) -> float: ...

    def zero(self) -> Awaitable[object]:
        """Set the setpoint to zero, with no ramp. The command is queued before this returns."""

    async def empty(self) -> None:
        """Zero the setpoint, and return only once no ramp is running."""

    async def set_rate(self, rate_kpa_s: float, from_kpa: float, to_kpa: float) -> None:
        """Set the rate for the ramp between these two pressures."""

    async def set_point(self, pressure_kpa: float) -> None:
        """Start the ramp to this pressure. It must never take effect after a later call of `zero`."""

    async def rehearse(self, pressure_kpa: float, rate_kpa_s: float) -> None:
        """Send each command of a ramp, and check that the device accepts it."""
