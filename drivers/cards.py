"""What a data-acquisition card is: channels in volts, and digital lines. llt builds the roles on them.

A card is a `Card`, and has whichever of the other abilities it has. Its methods may block. They are called
from one thread, one at a time, and each must end by itself, mostly within a few milliseconds. After any error
but `Overflow`, llt zeroes the outputs and closes the card.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from drivers.devices import Identity
from drivers.errors import DeviceError


class Overflow(DeviceError):
    """Samples were lost, and the stream has started again. It is recorded as a gap."""


@dataclass(frozen=True)
class Wiring:
    """The channels that the config uses, by the card's own names, in lower case."""

    analog_inputs: dict[str, float] = field(default_factory=dict)
    """Each must read this many volts, of either sign."""
    analog_outputs: dict[str, float] = field(default_factory=dict)
    """Each must give from 0 to this many volts."""
    input_lines: list[str] = field(default_factory=list)
    output_lines: list[str] = field(default_factory=list)


@runtime_checkable
class Card(Protocol):
    def open(self, wiring: Wiring) -> Identity:
        """Connect, and change no output. Raises a `DeviceError` that names any channel that it lacks."""

    def close(self) -> None:
        """Also called after a failed `open`."""


@runtime_checkable
class Streams(Protocol):
    def start_stream(self, rate_hz: float) -> float:
        """Sample all the analogue inputs on the card's own clock. Returns the rate that it really has."""

    def read_stream(self) -> NDArray[np.float64]:
        """The volts since the last call, without waiting: a row for each input, in the wiring's order."""


@runtime_checkable
class SetsVolts(Protocol):
    def set_volts(self, channel: str, volts: float) -> None: ...


@runtime_checkable
class ReadsLines(Protocol):
    def read_lines(self) -> Sequence[bool]:
        """Whether each input line is high, in the wiring's order."""


@runtime_checkable
class SetsLines(Protocol):
    def set_line(self, line: str, high: bool) -> None: ...


@runtime_checkable
class HasWatchdog(Protocol):
    def start_watchdog(self, timeout_s: float, levels: Mapping[str, bool]) -> bool:
        """Have the card give these lines these levels once it is not fed. False if this model cannot."""

    def feed_watchdog(self) -> bool:
        """False if it had expired. It is then running again."""
