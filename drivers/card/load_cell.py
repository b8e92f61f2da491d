"""The load cell and the slide's position, read from any card's clocked stream."""

import math

import numpy as np
from numpy.typing import NDArray

from drivers.card.device import VoltageInput
from drivers.devices import Identity, Samples
from drivers.errors import DeviceError, LinkLost
from drivers.link.sample_buffer import SampleBuffer

_CLIPPED_SHARE = 0.999
"""A load at this share of the range is saturated. A converter's last count lies a little inside its range."""


class StreamedLoadCell:
    """A `LoadCell` on a card's analogue inputs. With no `position`, wrap it in `WithPolledPosition`."""

    def __init__(self, load: VoltageInput, position: VoltageInput | None) -> None:
        self._host, self._load, self._position = load.host, load, position
        self._buffer = SampleBuffer(self.rate_hz, LinkLost(f"{self._host.label} is not open."))

    @property
    def rate_hz(self) -> float:
        return self._host.rate_hz

    async def open(self) -> Identity:
        identity = await self._host.hold(self)
        if session := self._host.session:
            self._buffer = SampleBuffer(self.rate_hz, session.lost)
            session.listener = self
        return identity

    async def close(self) -> None:
        if session := self._host.session:
            session.listener = None
        self.fail(LinkLost(f"{self._host.label} is closed."))
        await self._host.release(self)

    async def read(self, seconds: float, low_n: float = -math.inf, high_n: float = math.inf) -> Samples:
        return await self._buffer.read(seconds, low_n, high_n)

    def add(self, volts: NDArray[np.float64]) -> None:
        load, position = self._load, self._position
        self._buffer.add(
            _scaled(volts, load),
            _scaled(volts, position) if position else [math.nan] * volts.shape[1],
            bool(abs(volts[load.row]).max() >= _CLIPPED_SHARE * load.scale.range_v),
        )

    def mark_gap(self) -> None:
        self._buffer.mark_gap()

    def fail(self, error: DeviceError) -> None:
        self._buffer.fail(error)


def _scaled(volts: NDArray[np.float64], channel: VoltageInput) -> list[float]:
    values: list[float] = ((volts[channel.row] - channel.scale.zero_v) * channel.scale.per_volt).tolist()
    return values
