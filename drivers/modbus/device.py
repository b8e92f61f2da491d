"""A unit on a Modbus connection: its registers, its bits and its digital lines."""

import asyncio
import itertools
import math
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, replace

from pymodbus.pdu import ModbusPDU

from drivers.devices import Identity
from drivers.errors import DeviceError, LinkLost
from drivers.link.dialogue import Answer
from drivers.link.framing import Declined, Refused
from drivers.link.urgency import is_urgent
from drivers.link.worker import failed
from drivers.modbus import framing
from drivers.modbus.connection import Connection
from drivers.modbus.link import ModbusLink, UnitRequest
from drivers.modbus.registers import Coding, Place

_FLOAT32_ERROR = 1e-6


class ModbusDevice:
    """A named Modbus unit, open while any role holds it. Every request is queued before its call returns."""

    def __init__(self, name: str, connection: Connection, unit: int, single_writes: bool = True) -> None:
        self.name, self.label = name, f"The Modbus device {name} at {connection.setup.port}"
        self.expected: list[Write] = []
        self.setup: list[Write] = []
        self._connection, self._unit, self._as_many = connection, unit, not single_writes
        self._link: ModbusLink | None = None
        """The link on which it was opened."""
        self._holders: set[object] = set()
        self._turn = asyncio.Lock()
        self._inputs: list[Place] = []
        self._outputs: list[Place] = []
        self._words: dict[int, int] = {}
        """The registers in which we set single bits, as last written."""
        connection.units.add(unit)

    async def hold(self, holder: object) -> Identity:
        async with self._turn:
            identity = await self._connection.hold(self)
            if not (self._link and self._link.reaches(self._unit)):
                self._link = self._connection.link
                try:
                    await self._set_up()
                except BaseException:
                    await self._let_go()
                    raise
            self._holders.add(holder)
        return Identity(f"{identity.model} device {self.name}")

    async def release(self, holder: object) -> None:
        async with self._turn:
            self._holders.discard(holder)
            if not self._holders:
                await self._let_go()

    async def _let_go(self) -> None:
        self._link = None
        await self._connection.release(self)

    def read(self, place: Place, coding: Coding, what: str) -> asyncio.Future[float]:
        def value(reply: ModbusPDU) -> float:
            if not math.isfinite(found := coding.decode(reply.registers)):
                raise Refused("it does not hold a number; check its type and word order in the config")
            return found

        return self._ask(lambda: framing.read(place, coding.words), value, f"read {what} ({place})")

    def write(
        self, place: Place, coding: Coding, value: float, what: str, repeatable: bool = True
    ) -> asyncio.Future[None]:
        if place.is_a_bit:
            return self._write_bit(place, bool(value), what, math.inf, repeatable)
        try:
            words = coding.encode(value)
        except ValueError as error:
            return failed(DeviceError(f"{self.label} cannot take {what} ({place}): {error}."))

        def request() -> ModbusPDU:
            if place.address in self._words:
                self._words[place.address] = words[0]
            return framing.write_registers(place.address, words, self._as_many)

        return self._ask(
            request, lambda _: None, f"write {what} ({place})", repeatable=repeatable, writes=True
        )

    def read_bits(self, places: Sequence[Place], what: str) -> asyncio.Future[list[bool]]:
        """Read neighbouring coils or discrete inputs, or several bits of one register, in one request."""
        first = places[0]

        def levels(reply: ModbusPDU) -> list[bool]:
            if first.in_a_register:
                return [bool(reply.registers[0] >> (place.bit or 0) & 1) for place in places]
            return list(reply.bits[: len(places)])

        count = 1 if first.in_a_register else len(places)
        return self._ask(lambda: framing.read(first, count), levels, f"read {what} ({first})")

    def will_write(self, place: Place) -> None:
        """Declare a write before the device is opened.

        If it is one bit of a register, the other bits will be kept.
        """
        if place.bit is not None:
            self._words[place.address] = 0

    # The members of `DigitalLines`. Bits are numbered in the order in which they were added.

    @property
    def inputs(self) -> range:
        return range(len(self._inputs))

    @property
    def outputs(self) -> range:
        return range(len(self._outputs))

    def add_input(self, place: Place) -> int:
        self._inputs.append(place)
        return len(self._inputs) - 1

    def add_output(self, place: Place) -> int:
        self.will_write(place)
        self._outputs.append(place)
        return len(self._outputs) - 1

    async def high_inputs(self) -> set[int]:
        runs = _runs(self._inputs)
        levels = await asyncio.gather(*(self.read_bits(run, "its inputs") for run in runs))
        high = set(itertools.compress(itertools.chain(*runs), itertools.chain(*levels)))
        return {number for number, place in enumerate(self._inputs) if place in high}

    def set_output(self, number: int, on: bool, not_after: float = math.inf) -> Awaitable[object]:
        return self._write_bit(self._outputs[number], on, "an output", not_after, True)

    async def output_is_on(self, number: int) -> bool:
        return (await self.read_bits([self._outputs[number]], "an output"))[0]

    def _write_bit(
        self, place: Place, on: bool, what: str, not_after: float, repeatable: bool
    ) -> asyncio.Future[None]:
        def request() -> ModbusPDU:
            if place.bit is None:
                return framing.write_coil(place.address, on, self._as_many)
            word = self._words[place.address] & ~(1 << place.bit) | on << place.bit
            self._words[place.address] = word
            return framing.write_registers(place.address, [word], self._as_many)

        return self._ask(
            request, lambda _: None, f"write {what} ({place})", not_after, repeatable, writes=True
        )

    def _ask(
        self,
        build: Callable[[], ModbusPDU],
        parse: Callable[[ModbusPDU], Answer],
        purpose: str,
        not_after: float = math.inf,
        repeatable: bool = True,
        writes: bool = False,
    ) -> asyncio.Future[Answer]:
        """Queue a request.

        It is built only as it is sent, so a watchdog edge that was too late to send is never sent later with
        another bit of its register.
        """
        coder = self._connection.framing
        sent: list[ModbusPDU] = []
        words_before: dict[int, int] = {}

        def answer(reply: ModbusPDU) -> Answer:
            try:
                return parse(framing.checked(sent[-1], reply))
            except (framing.Busy, Refused):  # The device did not take it, so no later write may carry it.
                self._words.update(words_before)
                raise

        def data() -> bytes:
            words_before.update(self._words if writes else {})
            sent.append(coder.addressed(build(), self._unit))
            return coder.frame(sent[-1])

        request = UnitRequest(
            data,
            answer,
            f"{purpose} on {self.name}",
            repeatable=repeatable,
            not_after=not_after,
            unit=self._unit,
            is_reply=lambda reply: framing.is_reply(sent[-1], reply),
            writes=writes,
            urgent=writes and is_urgent(),
        )
        return self._queue(request)

    def _queue(self, request: UnitRequest[Answer]) -> asyncio.Future[Answer]:
        if self._link:
            return self._link.ask(request)
        return failed(LinkLost(f"{self.label} is not open."))

    async def _set_up(self) -> None:
        await self._queue(UnitRequest(b"", lambda: None, f"open {self.name}", unit=self._unit))
        for each in self.expected:
            await each.register.require(
                each.value, "Check that it is the right device, and the address and type."
            )
        for address in self._words:
            self._words[address] = round(await self.read(Place("holding", address), Coding(), "its outputs"))
        await perform(self.setup)


def _runs(places: Sequence[Place]) -> list[list[Place]]:
    """Group places so that one request can read each group.

    No group spans an address that the config does not name.
    """
    runs: list[list[Place]] = []
    for place in sorted(set(places), key=lambda place: (place.table, place.address)):
        joins = (place.table, place.address - (not place.in_a_register))
        if runs and runs[-1][-1][:2] == joins:
            runs[-1].append(place)
        else:
            runs.append([place])
    return runs


@dataclass(frozen=True)
class Register:
    """One value on one device, in our units. A bit reads 0 or 1."""

    host: ModbusDevice
    place: Place
    coding: Coding
    what: str
    """Completes "could not read ..."."""

    @property
    def highest(self) -> float:
        return self.coding.reach()[1]

    @property
    def step(self) -> float:
        return self.coding.step

    async def read(self) -> float:
        if self.place.is_a_bit:
            return float((await self.host.read_bits([self.place], self.what))[0])
        return await self.host.read(self.place, self.coding, self.what)

    def write(self, value: float, repeatable: bool = True) -> asyncio.Future[None]:
        return self.host.write(self.place, self.coding, value, self.what, repeatable)

    async def write_and_confirm(self, value: float) -> None:
        """Write a value, and read it back if the device allows that."""
        await self.write(value)
        try:
            await self.require(value, "Check its address and type, and that nothing else writes to it.")
        except Declined:
            return

    async def require(self, value: float, remedy: str) -> None:
        """Raise `DeviceError`, with `remedy`, unless the register holds this value."""
        found, coding = await self.read(), self.coding
        if abs(found - value) <= (0.51 * coding.step or _FLOAT32_ERROR * abs(value)):
            return
        swapped = replace(coding, low_word_first=not coding.low_word_first)
        if coding.words > 1 and swapped.encode(value) == coding.encode(found):
            remedy = "Its words are in the other order: change the word order in the config."
        raise DeviceError(
            f"{self.host.label} has {found:.10g} for {self.what} ({self.place}), not {value:.10g}. {remedy}"
        )


@dataclass(frozen=True)
class Write:
    """One value to write to one register."""

    register: Register
    value: float
    wait_s: float = 0.0
    """A pause after the write, so that a PLC's next scan sees it."""


async def perform(
    writes: Sequence[Write], repeatable: bool = True, wanted: Callable[[], bool] = lambda: True
) -> None:
    """Make these writes in order. Stop early once `wanted()` is false."""
    for write in writes:
        if not wanted():
            return
        await write.register.write(write.value, repeatable)
        if write.wait_s:
            await asyncio.sleep(write.wait_s)
