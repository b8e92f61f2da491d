"""Digital lines, which instruments lend to the panel and the dump valve."""

import math
from collections.abc import Awaitable, Collection
from dataclasses import dataclass
from typing import Protocol

from drivers.devices import Identity


class DigitalLines(Protocol):
    """A device that has these as its `lines` can be named in the wiring.

    It may also be a `KnowsCutWires` or a `ReadsOutputs`, of `drivers.abilities`.
    """

    @property
    def inputs(self) -> Collection[int]: ...

    @property
    def outputs(self) -> Collection[int]: ...

    async def hold(self, holder: object) -> Identity:
        """Connect, unless another holder has."""

    async def release(self, holder: object) -> None:
        """Disconnect, unless another holder remains."""

    async def high_inputs(self) -> Collection[int]: ...

    def set_output(self, number: int, on: bool, not_after: float = math.inf) -> Awaitable[object]:
        """Queued before this returns, and made in order. Past `not_after` (`time.monotonic`) it fails."""


@dataclass(frozen=True)
class Line:
    host: DigitalLines
    number: int
    inverted: bool = False

    def set(self, on: bool, not_after: float = math.inf) -> Awaitable[object]:
        return self.host.set_output(self.number, on != self.inverted, not_after)
