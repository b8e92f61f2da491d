"""What the slide needs of a pressure regulator."""

from collections.abc import Awaitable
from typing import Protocol

from drivers.link.instrument import Shared


class Regulator(Shared, Protocol):
    label: str
    full_scale_kpa: float

    @property
    def remarks(self) -> list[str]: ...

    async def pressure_kpa(self) -> float: ...

    def zero(self) -> Awaitable[object]:
        """Queued before this returns, and not ramped."""

    async def empty(self) -> None:
        """As `zero`, and no ramp is left under way when it returns."""

    async def set_rate(self, rate_kpa_s: float, from_kpa: float, to_kpa: float) -> None:
        """For the ramp between these two pressures."""

    async def set_point(self, pressure_kpa: float) -> None:
        """It must never follow a `zero` that was called after it."""

    async def rehearse(self, pressure_kpa: float, rate_kpa_s: float) -> None:
        """Sends each command of a ramp, and insists that the device takes it."""
