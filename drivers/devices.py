"""The protocols of a rig's devices: tractor, slide, load cell, panel and climate probe.

Every call ends without outside help, in a result or a `DeviceError`. Any call may be cancelled, and calls
from different tasks may overlap. Times are those of the event loop's clock.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Identity:
    """What a device says it is. Each run records this."""

    model: str
    serial_number: str = ""
    firmware: str = ""


class Device(Protocol):
    """What every device can do: open and close."""

    async def open(self) -> Identity:
        """Connect, check the identity, set up and read the settings back. Moves nothing."""

    async def close(self) -> None:
        """Release the link. Safe to repeat, and after a failed `open`."""


class Tractor(Device, Protocol):
    """A drive that moves the fiber: the payout or the take-up."""

    async def start_move(self, distance_m: float, speed_m_s: float, acceleration_m_s2: float) -> None:
        """Begin a move from rest.

        Positive is from reel to take-up. A retry must never move the fiber twice.
        """

    async def arrival(self) -> None:
        """Wait for the end of the move, and check it against the encoder."""

    async def stop(self) -> None:
        """Begin to brake. Harmless at rest."""

    async def odometer_m(self) -> float:
        """The net distance moved, read at rest.

        The count is kept after llt ends, but a move may restart it from zero.
        """


class Slide(Device, Protocol):
    """The pneumatic slide that pulls the fiber: its pressure regulator and its dump valve."""

    async def ramp_to(self, pressure_kpa: float, rate_kpa_s: float) -> None:
        """Begin a ramp of gauge pressure from the present setpoint, and return.

        The device times the ramp. This closes the dump valve if the slide was vented.
        """

    async def vent(self) -> None:
        """Dump the air now, ahead of any ramp, and leave the setpoint at zero."""

    async def pressure_kpa(self) -> float:
        """The measured gauge pressure."""


@dataclass(frozen=True)
class Samples:
    """Consecutive samples, evenly timed by the digitizer. There may be none."""

    load_n: NDArray[np.float64]
    """Load on the cell by its nominal scale: neither zeroed nor calibrated."""
    position_m: NDArray[np.float64]
    """The slide's distance from its retracted end at each sample, held or interpolated if it is polled."""
    gap: bool = False
    """Samples are known to be missing, before these or among them."""
    saturated: bool = False
    position_polled: bool = False
    """The positions were not sampled together with the load."""


class LoadCell(Device, Protocol):
    """The load cell with its digitizer, which also gives the slide's position."""

    @property
    def rate_hz(self) -> float:
        """The number of samples in a second."""

    async def read(self, seconds: float, low_n: float = -math.inf, high_n: float = math.inf) -> Samples:
        """All samples since the last read, after `seconds` or as soon as one lies outside low_n..high_n.

        There is one reader at a time. A cancelled read loses nothing. A stream that falls silent is an error.
        """


@dataclass(frozen=True)
class PanelState:
    """The panel's inputs at one moment. The defaults are those of a threaded rig that may run."""

    door_closed: bool = True
    emergency_stop: bool = False
    """Where door and emergency stop share an input, an open chain shows as both."""
    fiber_at_payout: bool = True
    """False at the end of the reel."""
    fiber_in_gauge: bool = True
    """False after a break."""
    fiber_at_grips: bool = True
    """False if no fiber stands out of a tractor's mouth: it broke in the grip. True where not wired."""
    ready_pressed: bool = False

    @property
    def interlocks_closed(self) -> bool:
        return self.door_closed and not self.emergency_stop


class Panel(Device, Protocol):
    """The interlocks, the fiber sensors, the ready button and the watchdog relay."""

    async def read(self) -> PanelState:
        """Read the inputs now."""

    async def changed(self, known: PanelState) -> PanelState:
        """Wait, however long, until the inputs differ from `known`.

        Raises if the relay has dropped since `arm`.
        """

    async def arm(self) -> None:
        """Close the watchdog relay and keep it alive from the event loop, so that a frozen loop drops it.

        If the relay may have dropped, through a stall or a lost link, it stays dropped until the next `arm`.
        """

    async def disarm(self) -> None:
        """Stop keeping the relay alive: it dumps the air and disables both drives."""


@dataclass(frozen=True)
class ClimateReading:
    """The room's air. None stands for a sensor that has failed."""

    temperature_c: float | None
    humidity_percent: float | None


class Climate(Device, Protocol):
    """A probe for the room's temperature and humidity."""

    async def read(self) -> ClimateReading: ...


@dataclass(frozen=True)
class Rig:
    """The devices of one tester."""

    payout: Tractor
    takeup: Tractor
    slide: Slide
    load_cell: LoadCell
    panel: Panel
    climate: Climate | None = None

    def devices(self) -> dict[str, Device]:
        """The devices by name, in the order in which they are opened."""
        return {name: device for name, device in vars(self).items() if device is not None}
