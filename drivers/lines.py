"""Digital lines, which instruments provide for the panel and the dump valve."""

import math
from collections.abc import Awaitable, Collection
from dataclasses import dataclass
from typing import Protocol

from drivers.devices import Identity


class DigitalLines(Protocol):
    """The digital inputs and outputs of one instrument.

    The config can name the lines of any device that has these as its `lines`. They may also be a
    `KnowsCutWires` or a `ReadsOutputs`; see `drivers.abilities`.
    """

    @property
    def inputs(self) -> Collection[int]: ...

    @property
    def outputs(self) -> Collection[int]: ...

    async def hold(self, holder: object) -> Identity:
        """Connect for `holder`, unless already connected for another."""

    async def release(self, holder: object) -> None:
        """Disconnect, unless another holder still needs the connection."""

    async def high_inputs(self) -> Collection[int]:
        """The numbers of the inputs that are high now."""

    def set_output(self, number: int, on: bool, not_after: float = math.inf) -> Awaitable[object]:
        """Set an output. The command is queued before this returns, and commands keep their order.

        If it cannot be sent by `not_after`, a time of `time.monotonic`, it fails instead.
        """


@dataclass(frozen=True)
class Line:
    """One digital line of an instrument, as the config names it."""

    host: DigitalLines
    number: int
    inverted: bool = False

    def set(self, on: bool, not_after: float = math.inf) -> Awaitable[object]:
        return self.host.set_output(self.number, on != self.inverted, not_after)
