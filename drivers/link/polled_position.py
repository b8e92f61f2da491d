"""Gives a load cell the slide's position from another instrument, which is polled for it."""

import asyncio
import contextlib
import math
import time
from collections import deque
from dataclasses import replace
from typing import Protocol

import numpy as np

from drivers.abilities import MakesRemarks
from drivers.devices import Identity, LoadCell, Samples
from drivers.errors import DeviceError, ReplyLost
from drivers.link.channels import AnalogInput
from drivers.link.instrument import Shared

_KEPT_S = 10.0


class PositionSource(Protocol):
    """Where the slide's position is polled."""

    @property
    def host(self) -> Shared: ...

    async def position_m(self) -> float: ...


class ChannelPosition:
    """A `PositionSource` on an analogue input."""

    def __init__(self, channel: AnalogInput) -> None:
        self.host, self.position_m = channel.host, channel.read


class WithPolledPosition:
    """A load cell whose samples get their positions by interpolation between polls."""

    def __init__(self, cell: LoadCell, source: PositionSource, every_s: float) -> None:
        self.cell, self.source, self._every_s = cell, source, every_s
        self._positions: deque[tuple[float, float]] = deque(maxlen=round(_KEPT_S / every_s))
        self._following: asyncio.Task[None] | None = None
        self._error: DeviceError | None = None

    @property
    def rate_hz(self) -> float:
        return self.cell.rate_hz

    @property
    def remarks(self) -> list[str]:
        return list(self.cell.remarks) if isinstance(self.cell, MakesRemarks) else []

    async def open(self) -> Identity:
        await self._stop_following()
        await self.source.host.hold(self)
        await self._note_position()
        identity = await self.cell.open()
        self._error, self._following = None, asyncio.create_task(self._follow())
        return identity

    async def close(self) -> None:
        await self._stop_following()
        await asyncio.gather(self.cell.close(), self.source.host.release(self))

    async def read(self, seconds: float, low_n: float = -math.inf, high_n: float = math.inf) -> Samples:
        if self._error:
            raise type(self._error)(*self._error.args)
        samples = await self.cell.read(seconds, low_n, high_n)
        taken_at = time.perf_counter() - np.arange(len(samples.load_n), 0, -1) / self.rate_hz
        polled_at, polled_m = zip(*self._positions, strict=True)
        return replace(samples, position_m=np.interp(taken_at, polled_at, polled_m), position_polled=True)

    async def _stop_following(self) -> None:
        following, self._following = self._following, None
        if following:
            following.cancel()
            await asyncio.wait([following])

    async def _follow(self) -> None:
        try:
            while True:
                await asyncio.sleep(self._every_s)
                with contextlib.suppress(ReplyLost):
                    await self._note_position()
        except DeviceError as error:
            self._error = error

    async def _note_position(self) -> None:
        position_m = await self.source.position_m()
        self._positions.append((time.perf_counter(), position_m))
