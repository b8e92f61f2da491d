"""The interface of a data-acquisition card: channels in volts, and digital lines. llt builds the roles on it.

Every card is a `Card`, and may have any of the other abilities here. Its methods may block. They are called
from one thread, one at a time. Each must return without outside help, usually within a few milliseconds.
After any error except `Overflow`, llt zeroes the outputs and closes the card.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from drivers.devices import Identity
from drivers.errors import DeviceError


class Overflow(DeviceError):
    """Raised by `read_stream` when samples were lost and the stream has restarted. llt records a gap."""


@dataclass(frozen=True)
class Wiring:
    """The channels that the config uses, by the card's own names, in lower case."""

    analog_inputs: dict[str, float] = field(default_factory=dict)
    """The range that each input must measure, in volts of either sign."""
    analog_outputs: dict[str, float] = field(default_factory=dict)
    """The highest voltage that each output must give. The lowest is 0 V."""
    input_lines: list[str] = field(default_factory=list)
    output_lines: list[str] = field(default_factory=list)


@runtime_checkable
class Card(Protocol):
    """What every card can do: open and close."""

    def open(self, wiring: Wiring) -> Identity:
        """Connect, and change no output. Raises a `DeviceError` that names any channel that it lacks."""

    def close(self) -> None:
        """Release the card. This is also called after a failed `open`."""


@runtime_checkable
class Streams(Protocol):
    """A card with analogue inputs that it samples on its own clock."""

    def start_stream(self, rate_hz: float) -> float:
        """Start to sample all the analogue inputs. Returns the true rate, since a card may round it."""

    def read_stream(self) -> NDArray[np.float64]:
        """The volts since the last call, without waiting: a row for each input, in the wiring's order."""


@runtime_checkable
class SetsVolts(Protocol):
    """A card with analogue outputs."""

    def set_volts(self, channel: str, volts: float) -> None:
        """Set one analogue output now."""


@runtime_checkable
class ReadsLines(Protocol):
    """A card with digital inputs."""

    def read_lines(self) -> Sequence[bool]:
        """Whether each input line is high, in the wiring's order."""


@runtime_checkable
class SetsLines(Protocol):
    """A card with digital outputs."""

    def set_line(self, line: str, high: bool) -> None:
        """Set one digital output now."""


@runtime_checkable
class HasWatchdog(Protocol):
    """A card with a timer that sets its digital outputs if llt stops feeding it."""

    def start_watchdog(self, timeout_s: float, levels: Mapping[str, bool]) -> bool:
        """Make the card set these lines to these levels after `timeout_s` without a feed.

        Returns False if this model has no watchdog.
        """

    def feed_watchdog(self) -> bool:
        """Restart the watchdog's timer.

        Returns False if it had expired; it must then be running again too.
        """
