"""One Modbus TCP connection or RTU line, which any number of devices and roles share."""

import time
from dataclasses import dataclass
from functools import partial

from pymodbus.pdu import ModbusPDU

from drivers.devices import Identity
from drivers.link.dialogue import Dialect
from drivers.link.instrument import Instrument
from drivers.link.ports import SerialPort
from drivers.modbus.framing import Framing
from drivers.modbus.link import ModbusLink

TCP_PREFIX = "tcp://"
_SILENT_BITS = 3.5 * 11
_SHORTEST_SILENCE_S = 0.00175
"""This and `_SILENT_BITS` are from the Modbus serial line specification."""


@dataclass(frozen=True)
class LineSetup:
    """The settings of one TCP connection or serial line."""

    port: str
    """`tcp://host:port` is Modbus TCP. Any other port, a pyserial URL too, carries RTU."""
    baud: int = 19200
    parity: str = "even"
    stop_bits: int = 1
    reply_time_s: float = 0.2

    @property
    def is_tcp(self) -> bool:
        return self.port.startswith(TCP_PREFIX)


class _RtuPort(SerialPort):
    """A serial port that keeps the silence that RTU needs between two frames."""

    def __init__(self, setup: LineSetup) -> None:
        super().__init__(setup.port, setup.baud, setup.parity, setup.stop_bits)
        self._silence_s = max(_SILENT_BITS / setup.baud, _SHORTEST_SILENCE_S)
        self._heard_at = 0.0

    def write(self, data: bytes) -> None:
        time.sleep(max(self._heard_at + self._silence_s - time.perf_counter(), 0.0))
        super().write(data)

    def read(self, wait_s: float) -> bytes:
        if data := super().read(wait_s):
            self._heard_at = time.perf_counter()
        return data


def _tcp_port(setup: LineSetup) -> SerialPort:
    if not setup.port.rpartition(":")[2].isdecimal():
        raise OSError("its port must be a number, as in tcp://192.168.0.10:502")
    return SerialPort(setup.port.replace(TCP_PREFIX, "socket://"), setup.baud)


class Connection(Instrument[ModbusPDU]):
    """One Modbus connection, open while any of its units is held."""

    def __init__(self, setup: LineSetup, first_unit: int) -> None:
        self.setup, self.framing = setup, (framing := Framing(setup.is_tcp))
        self.units = {first_unit}
        self.link: ModbusLink | None = None
        dialect = Dialect(framing.new_decoder, b"", framing.answers_marker, setup.reply_time_s)
        open_port = partial(_tcp_port if setup.is_tcp else _RtuPort, setup)
        super().__init__(f"The Modbus link to {setup.port}", open_port, dialect)

    async def _identify(self) -> Identity:
        """Name only the protocol: Modbus has no query for identity that every device knows.

        The config's `expect` checks each device instead.
        """
        return Identity("Modbus TCP" if self.setup.is_tcp else "Modbus RTU")

    async def _set_up(self) -> None:
        """Each unit is set up as it is opened."""

    def _new_link(self) -> ModbusLink:
        networked = "://" in self.setup.port
        self.link = ModbusLink(
            self.label, self._open_port, self._dialect, self.framing, self.units, networked=networked
        )
        return self.link
