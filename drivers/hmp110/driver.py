"""Temperature and humidity from a Vaisala HMP110 in its text mode."""

from functools import partial

from drivers.devices import ClimateReading, Identity
from drivers.hmp110 import framing
from drivers.link.dialogue import Dialect, Request
from drivers.link.instrument import Instrument
from drivers.link.ports import SerialPort

_REPLY_TIMEOUT_S = 1.0


class Hmp110Climate(Instrument[str]):
    """A `Climate` on an HMP110.

    It gets only one query, so any reading serves as its marker's reply and as its identity.
    """

    def __init__(self, port: str, baud: int) -> None:
        dialect = Dialect(framing.new_decoder, framing.SEND, lambda line: "RH=" in line, _REPLY_TIMEOUT_S)
        super().__init__(f"The climate probe at {port}", partial(SerialPort, port, baud), dialect)

    async def open(self) -> Identity:
        return await self.hold(self)

    async def close(self) -> None:
        await self.release(self)

    async def read(self) -> ClimateReading:
        return ClimateReading(*await self.ask(Request(framing.SEND, framing.reading, "give a reading")))

    async def _identify(self) -> Identity:
        await self.read()
        return Identity("HMP110")

    async def _set_up(self) -> None:
        """Do nothing: it has no settings that matter, even if it sends readings without a query."""
