"""What a tractor, slide, load cell, panel and climate probe are.

Every call ends by itself: in a result, or in a `DeviceError`. Any call may be cancelled, and calls from
different tasks may overlap. Time is the event loop's.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Identity:
    model: str
    serial_number: str = ""
    firmware: str = ""


class Device(Protocol):
    async def open(self) -> Identity:
        """Connect, check the identity, set up and read the settings back. Moves nothing."""

    async def close(self) -> None:
        """Release the link. Safe to repeat, and after a failed `open`."""


class Tractor(Device, Protocol):
    async def start_move(self, distance_m: float, speed_m_s: float, acceleration_m_s2: float) -> None:
        """Begin a move from rest; positive is from reel to take-up. It is never made twice."""

    async def arrival(self) -> None:
        """Wait for the end of the move, and check it against the encoder."""

    async def stop(self) -> None:
        """Begin to brake. Harmless at rest."""

    async def odometer_m(self) -> float:
        """At rest, the net distance moved. It outlives our process, but may restart from zero on a move."""


class Slide(Device, Protocol):
    async def ramp_to(self, pressure_kpa: float, rate_kpa_s: float) -> None:
        """Begin a ramp of gauge pressure from the present setpoint. The device times it. Ends a vent."""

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
    @property
    def rate_hz(self) -> float: ...

    async def read(self, seconds: float, low_n: float = -math.inf, high_n: float = math.inf) -> Samples:
        """All samples since the last read, after `seconds` or as soon as one lies outside low_n..high_n.

        There is one reader at a time. A cancelled read loses nothing. A stream that falls silent is an error.
        """


@dataclass(frozen=True)
class PanelState:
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
    async def read(self) -> PanelState:
        """The inputs, read afresh."""

    async def changed(self, known: PanelState) -> PanelState:
        """Wait, however long, until the inputs differ from `known`. Raises if arming has lapsed."""

    async def arm(self) -> None:
        """Close the watchdog relay and keep it alive from the event loop, so that a frozen loop drops it.

        If the relay may have dropped, through a stall or a lost link, it stays dropped until the next `arm`.
        """

    async def disarm(self) -> None:
        """Stop keeping the relay alive: it dumps the air and disables both drives."""


@dataclass(frozen=True)
class ClimateReading:
    temperature_c: float | None
    humidity_percent: float | None


class Climate(Device, Protocol):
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
        """By name, in the order in which they are opened."""
        return {name: device for name, device in vars(self).items() if device is not None}
