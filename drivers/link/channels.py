"""What a role needs of an analogue channel, in the role's own units. Registers and cards' pins are both."""

from collections.abc import Awaitable
from typing import Protocol

from drivers.link.instrument import Shared


class Host(Shared, Protocol):
    """A named device."""

    @property
    def label(self) -> str: ...


class AnalogInput(Protocol):
    @property
    def host(self) -> Host: ...

    async def read(self) -> float: ...


class AnalogOutput(Protocol):
    @property
    def host(self) -> Host: ...

    @property
    def highest(self) -> float: ...

    @property
    def step(self) -> float:
        """The least change that it can make, or 0."""

    def write(self, value: float) -> Awaitable[None]:
        """Queued before this returns, and made in order."""

    async def write_and_confirm(self, value: float) -> None:
        """An output that cannot be read back is taken on trust."""
