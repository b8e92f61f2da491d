"""A card that several roles share, and the channels that they use."""

import asyncio
import math
import threading
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import TypeVar

from drivers.abilities import MakesRemarks
from drivers.card.session import Session, Setup
from drivers.cards import Card, HasWatchdog, ReadsLines, SetsLines, SetsVolts, Streams
from drivers.devices import Identity
from drivers.errors import DeviceError, LinkLost
from drivers.lines import Line
from drivers.link.worker import failed

_Answer = TypeVar("_Answer")
_ROUNDING_V = 1e-9


@dataclass(frozen=True)
class VoltScale:
    """How a channel's volts become its value: value = (volts − zero_v) × per_volt."""

    per_volt: float
    zero_v: float = 0.0
    range_v: float = 10.0


class CardDevice:
    """A named card, which is open while any role holds it.

    Roles claim their channels before it is opened. A claim that cannot be met raises `ValueError`.
    """

    def __init__(self, name: str, card: Card, setup: Setup) -> None:
        self.name, self.label = name, f"The card {name}"
        self._card, self._setup, self._wiring = card, setup, setup.wiring
        self._users: dict[str, str] = {}
        self._holders: set[object] = set()
        self._turn = asyncio.Lock()
        self._card_lock = threading.Lock()
        self.session: Session | None = None

    def analog_input(self, channel: str, scale: VoltScale, what: str) -> "VoltageInput":
        self._claim(channel, what, Streams, "analogue inputs")
        self._wiring.analog_inputs[channel] = scale.range_v
        return VoltageInput(self, len(self._wiring.analog_inputs) - 1, scale)

    def analog_output(self, channel: str, scale: VoltScale, what: str) -> "VoltageOutput":
        self._claim(channel, what, SetsVolts, "analogue outputs")
        if not 0 <= scale.zero_v < scale.range_v:
            raise ValueError(f"{what}'s zero must lie from 0 V up to its range, or it could not vent.")
        self._wiring.analog_outputs[channel] = scale.range_v
        return VoltageOutput(self, channel, scale)

    def input_line(self, line: str, inverted: bool, what: str) -> Line:
        self._claim(line, what, ReadsLines, "input lines")
        self._wiring.input_lines.append(line)
        return Line(self, self.inputs[-1], inverted)

    def output_line(self, line: str, inverted: bool, what: str, *, has_safe_level: bool) -> Line:
        """Claim an output line.

        With `has_safe_level`, it is turned off whenever the card is opened, closed or lost.
        """
        self._claim(line, what, SetsLines, "output lines")
        self._wiring.output_lines.append(line)
        if has_safe_level:
            self._setup.safe_levels[line] = inverted
        return Line(self, self.outputs[-1], inverted)

    @property
    def rate_hz(self) -> float:
        return self.session.rate_hz if self.session else self._setup.rate_hz

    @property
    def remarks(self) -> list[str]:
        remarks = list(self._card.remarks) if isinstance(self._card, MakesRemarks) else []
        wanted = self._setup.uses_watchdog and self._setup.safe_levels and isinstance(self._card, HasWatchdog)
        if wanted and self.session and not self.session.has_watchdog:
            remarks.append(
                f"{self.label} has no watchdog, so only the relay dumps the air if llt is killed. "
                "To accept that, turn the card's watchdog off in the config."
            )
        return remarks

    async def hold(self, holder: object) -> Identity:
        async with self._turn:
            if self.session is None or self.session.lost:
                await self._disconnect()
                self.session = Session(self.label, self._card, self._setup, self._card_lock)
            try:
                identity: Identity = await self.session.opened
            except BaseException:
                await self._disconnect()
                raise
            self._holders.add(holder)
            return identity

    async def release(self, holder: object) -> None:
        async with self._turn:
            self._holders.discard(holder)
            if not self._holders:
                await self._disconnect()

    def ask(self, request: Callable[[Session], asyncio.Future[_Answer]]) -> asyncio.Future[_Answer]:
        return request(self.session) if self.session else failed(LinkLost(f"{self.label} is not open."))

    # The members of `DigitalLines`. Lines are numbered in the order in which they were claimed.

    @property
    def inputs(self) -> range:
        return range(len(self._wiring.input_lines))

    @property
    def outputs(self) -> range:
        return range(len(self._wiring.output_lines))

    async def high_inputs(self) -> set[int]:
        return {number for number, high in enumerate(await self.ask(Session.read_lines)) if high}

    def set_output(self, number: int, on: bool, not_after: float = math.inf) -> Awaitable[object]:
        return self.ask(lambda session: session.set_line(self._wiring.output_lines[number], on, not_after))

    def _claim(self, channel: str, user: str, ability: type, kind: str) -> None:
        if not isinstance(self._card, ability):
            raise ValueError(
                f"{self.name}:{channel} cannot be {user}: the driver of {self.name} has no {kind}."
            )
        if channel in self._users:
            raise ValueError(
                f"{self.name}:{channel} is wired twice: for {self._users[channel]}, and for {user}."
            )
        self._users[channel] = user

    async def _disconnect(self) -> None:
        session, self.session = self.session, None
        if session:
            await session.close()


@dataclass(frozen=True)
class VoltageInput:
    """One analogue input of a card, as an `AnalogInput`."""

    host: CardDevice
    row: int
    """Its row in the card's stream."""
    scale: VoltScale

    async def read(self) -> float:
        volts = await self.host.ask(lambda session: session.volts(self.row))
        return (volts - self.scale.zero_v) * self.scale.per_volt


@dataclass(frozen=True)
class VoltageOutput:
    """One analogue output of a card, as an `AnalogOutput`."""

    host: CardDevice
    channel: str
    scale: VoltScale
    step: float = 0.0

    @property
    def highest(self) -> float:
        return (self.scale.range_v - self.scale.zero_v) * self.scale.per_volt

    def write(self, value: float) -> asyncio.Future[None]:
        volts, most_v = self.scale.zero_v + value / self.scale.per_volt, self.scale.range_v
        if not 0 <= volts <= most_v + _ROUNDING_V:
            words = (
                f"{self.host.label} was asked for {volts:g} V on {self.channel}, outside 0 to {most_v:g} V."
            )
            return failed(DeviceError(words))
        return self.host.ask(lambda session: session.set_volts(self.channel, min(volts, most_v), not value))

    async def write_and_confirm(self, value: float) -> None:
        await self.write(value)
