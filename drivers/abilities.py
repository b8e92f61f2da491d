"""Optional abilities of a device. A device has one if it has that protocol's members; it need not inherit."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

from drivers.lines import DigitalLines


@runtime_checkable
class MakesRemarks(Protocol):
    """A device that can give warnings about what it found when it was opened."""

    @property
    def remarks(self) -> Sequence[str]:
        """The warnings from its last opening. `llt check` shows each one."""


@runtime_checkable
class Rehearses(Protocol):
    """A device whose commands can be tried without moving anything."""

    async def rehearse(self, *pace: float) -> None:
        """Send each kind of command, but move nothing.

        A tractor is given its speed and acceleration, a slide its rate in kPa/s, and a panel nothing.
        """


@runtime_checkable
class PreparesMoves(Protocol):
    """A tractor that can be sent most of a move ahead of its start."""

    async def prepare_move(self, distance_m: float, speed_m_s: float, acceleration_m_s2: float) -> None:
        """Send all but the last command of a move, so that the two tractors start together."""


@runtime_checkable
class LendsLines(Protocol):
    """A device whose digital lines other roles may use, such as the panel."""

    @property
    def lines(self) -> DigitalLines: ...


@runtime_checkable
class ReadsOutputs(Protocol):
    """`DigitalLines` whose outputs can be read back."""

    async def output_is_on(self, number: int) -> bool: ...


@runtime_checkable
class KnowsCutWires(Protocol):
    """`DigitalLines` that know what an input reads when its wire is cut.

    `llt check` judges the wiring by it.
    """

    @property
    def cut_wire_reads_high(self) -> bool: ...
