"""pyserial and pyvisa behind one small blocking interface. Every failure is an `OSError`."""

import contextlib
import select
import socket
from typing import Any, Protocol

import serial
from serial.tools import list_ports

USB_PREFIX = "usb:"
_CHUNK_BYTES = 1 << 16
_WRITE_TIMEOUT_S = 1.0
_CONNECT_TIMEOUT_MS = 3000


class Port(Protocol):
    """A blocking stream of bytes to an instrument."""

    def write(self, data: bytes) -> None: ...

    def read(self, wait_s: float) -> bytes:
        """What has arrived, waiting up to about `wait_s` if nothing has."""

    def close(self) -> None: ...


def serial_ports() -> list[dict[str, str | None]]:
    """This computer's serial ports. Each `usb_name` stays the same wherever its adapter is plugged in."""
    return [
        {
            "port": port.device,
            "description": port.description,
            "usb_name": USB_PREFIX + port.serial_number if port.serial_number else None,
        }
        for port in sorted(list_ports.comports(), key=lambda port: port.device)
    ]


def ports_named(address: str) -> list[str]:
    """The ports that an address stands for. Raises `OSError` if there is none."""
    if not address.startswith(USB_PREFIX):
        return [address]
    found = [str(port["port"]) for port in serial_ports() if str(port["usb_name"]).lower() == address.lower()]
    if not found:
        raise OSError("no USB port has that serial number")
    return found


def _resolved(address: str) -> str:
    found = ports_named(address)
    if len(found) > 1:
        raise OSError(f"{' and '.join(found)} share that serial number, so name the port itself")
    return found[0]


class SerialPort:
    """A port through pyserial. `address` is a port's name, a pyserial URL, or `usb:` and a serial number."""

    def __init__(
        self, address: str, baud: int, parity: str = "none", stop_bits: int = 1, data_bits: int = 8
    ) -> None:
        try:
            self._serial: Any = serial.serial_for_url(
                _resolved(address),
                baud,
                bytesize=data_bits,
                parity=parity[0].upper(),
                stopbits=stop_bits,
                timeout=0,
                write_timeout=_WRITE_TIMEOUT_S,
                exclusive=True,
            )
        except (ValueError, TypeError, NotImplementedError) as error:
            raise OSError(str(error)) from error
        self._socket: socket.socket | None = getattr(self._serial, "_socket", None)
        if self._socket:
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if hasattr(self._serial, "set_buffer_size"):
            # Windows would keep 4 kB: a sixth of a second of samples.
            self._serial.set_buffer_size(rx_size=1 << 20)
        try:
            self._descriptor: int | None = self._serial.fileno()
        except OSError:
            # A COM port cannot be selected on. Its time-out is set once, since each change resets the line.
            self._descriptor, self._serial.timeout = None, 0.02

    def write(self, data: bytes) -> None:
        self._serial.write(data)

    def read(self, wait_s: float) -> bytes:
        if self._descriptor is None:
            first = self._serial.read(1) if wait_s else b""
            return bytes(first + self._serial.read(self._serial.in_waiting))
        if wait_s:
            select.select([self._descriptor], [], [], wait_s)
        return bytes(self._serial.read(_CHUNK_BYTES))

    def close(self) -> None:
        if self._socket and self._descriptor is not None:
            # pyserial would sleep for 0.3 s, and leave a socket open if its peer has gone.
            self._socket.close()
            self._serial.is_open = False
        self._serial.close()


class VisaPort:
    """A port through pyvisa, which reads whole lines.

    `library` is "@py" for pyvisa's own, or "" for the system's.
    """

    def __init__(
        self, resource: str, library: str, line_end: str = "\n", line: tuple[int, str, int, int] | None = None
    ) -> None:
        """`line` is the baud, parity, stop bits and data bits. It is used only for a serial port."""
        import pyvisa

        self._visa_error = pyvisa.VisaIOError
        self._timed_out = pyvisa.constants.StatusCode.error_timeout
        try:
            self._resource: Any = pyvisa.ResourceManager(library).open_resource(
                resource, open_timeout=_CONNECT_TIMEOUT_MS, read_termination=line_end
            )
            if line and isinstance(self._resource, pyvisa.resources.SerialInstrument):
                baud, parity, stop_bits, self._resource.data_bits = line
                self._resource.baud_rate, self._resource.parity = baud, pyvisa.constants.Parity[parity]
                self._resource.stop_bits = pyvisa.constants.StopBits(10 * stop_bits)
        except Exception as error:  # pyvisa-py raises the base class itself.
            raise OSError(str(error)) from error

    def write(self, data: bytes) -> None:
        try:
            self._resource.write_raw(data)
        except self._visa_error as error:
            raise OSError(str(error)) from error

    def read(self, wait_s: float) -> bytes:
        if not wait_s:
            return b""  # VISA cannot look without waiting, and a read with no query is an error on USB.
        try:
            self._resource.timeout = max(wait_s * 1000, 1)
            return bytes(self._resource.read_raw(1 << 20))
        except self._visa_error as error:
            if error.error_code == self._timed_out:
                return b""
            raise OSError(str(error)) from error

    def close(self) -> None:
        with contextlib.suppress(self._visa_error):
            self._resource.close()
