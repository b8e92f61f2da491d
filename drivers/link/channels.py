"""Analogue channels, in the units of the role that uses them. Each is a Modbus register or a card's pin."""

from collections.abc import Awaitable
from typing import Protocol

from drivers.link.instrument import Shared


class Host(Shared, Protocol):
    """The named device that has a channel."""

    @property
    def label(self) -> str: ...


class AnalogInput(Protocol):
    """A channel that can be read."""

    @property
    def host(self) -> Host: ...

    async def read(self) -> float: ...


class AnalogOutput(Protocol):
    """A channel that can be set."""

    @property
    def host(self) -> Host: ...

    @property
    def highest(self) -> float:
        """The largest value that it can take."""

    @property
    def step(self) -> float:
        """The smallest change that it can make, or 0 if it has no steps."""

    def write(self, value: float) -> Awaitable[None]:
        """Set it. The command is queued before this returns, and commands keep their order."""

    async def write_and_confirm(self, value: float) -> None:
        """Set it, and read it back if it can be read."""
