"""What a device may be able to do beyond its role. It needs only to have the members of one."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

from drivers.lines import DigitalLines


@runtime_checkable
class MakesRemarks(Protocol):
    @property
    def remarks(self) -> Sequence[str]:
        """What its last opening found that a person should know. `llt check` shows each as a warning."""


@runtime_checkable
class Rehearses(Protocol):
    async def rehearse(self, *pace: float) -> None:
        """Send each kind of command, but move nothing.

        A tractor is given its speed and acceleration, a slide its rate in kPa/s, and a panel nothing.
        """


@runtime_checkable
class PreparesMoves(Protocol):
    async def prepare_move(self, distance_m: float, speed_m_s: float, acceleration_m_s2: float) -> None:
        """Send all but the last command of a move, so that the two tractors start together."""


@runtime_checkable
class LendsLines(Protocol):
    @property
    def lines(self) -> DigitalLines: ...


@runtime_checkable
class ReadsOutputs(Protocol):
    """Of `DigitalLines`."""

    async def output_is_on(self, number: int) -> bool: ...


@runtime_checkable
class KnowsCutWires(Protocol):
    """Of `DigitalLines`. `llt check` judges the wiring by it."""

    @property
    def cut_wire_reads_high(self) -> bool: ...
