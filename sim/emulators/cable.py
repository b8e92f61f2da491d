"""Connects an emulator to its clients by a loopback port or a pty, with delays, buffers and faults."""

import asyncio
import contextlib
import os
import socket
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

_SEND_BUFFER_BYTES = 8192
_LONGEST_REQUEST_BYTES = 4096


class Emulator(Protocol):
    """What a cable needs of an emulated instrument."""

    @property
    def timing(self) -> "Timing": ...

    def cut(self, received: bytes) -> tuple[bytes | None, bytes]:
        """The first whole request, if there is one, and what remains."""

    async def answer(self, request: bytes) -> bytes:
        """The reply to a request. It is empty if there is none."""


@dataclass(frozen=True)
class Timing:
    """How quickly an instrument answers."""

    turnaround_s: float
    baud: float = float("inf")
    """Infinite for USB and Ethernet, where a frame takes no time worth counting."""
    patience_s: float = float("inf")
    """After a pause of this length, an incomplete request is discarded."""

    def seconds_for(self, data: bytes) -> float:
        return len(data) * 10 / self.baud


@dataclass(frozen=True)
class Mishap:
    """A delay or a lost reply. It happens once, to the next request that has `prefix` at `offset`."""

    prefix: bytes = b""
    request_late_s: float = 0.0
    reply_late_s: float = 0.0
    reply_lost: bool = False
    offset: int = 0


class Cable:
    """Serves one emulator to its clients."""

    def __init__(self, emulator: Emulator) -> None:
        self.emulator = emulator
        self.mishaps: list[Mishap] = []
        self.on_request: Callable[[bytes], None] = lambda request: None
        self.address = ""
        self.port = 0
        self.bytes_dropped = 0
        self.closes_idle_after_s: float | None = None
        self._outlets: set[asyncio.WriteTransport] = set()
        self._clients: set[asyncio.Task[None]] = set()
        self._closers = contextlib.ExitStack()

    @property
    def clients(self) -> int:
        return len(self._outlets)

    async def plug_in(self, *, pty: bool = False) -> None:
        """Start to serve. A TCP port comes back with its old number, but a pty may get a new name."""
        if pty:
            await self._open_pty()
            return
        server = await asyncio.start_server(self._accept, "127.0.0.1", self.port)
        self._closers.callback(server.close)
        self.port = server.sockets[0].getsockname()[1]
        self.address = f"socket://127.0.0.1:{self.port}"

    async def unplug(self) -> None:
        self._closers.close()
        clients = list(self._clients)
        for client in clients:
            client.cancel()
        await asyncio.gather(*clients, return_exceptions=True)
        await asyncio.sleep(0)

    def stream(self, data: bytes) -> None:
        """Send data without a request.

        What does not fit in the send buffer is lost, and the client is not told.
        """
        for outlet in self._outlets:
            if outlet.get_write_buffer_size() >= _SEND_BUFFER_BYTES:
                self.bytes_dropped += len(data)
            elif not outlet.is_closing():
                outlet.write(data)

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        line = writer.get_extra_info("socket")
        line.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
        # On Windows asyncio leaves Nagle's algorithm on, and frames would wait for a delayed acknowledgement.
        line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._attend(reader, writer.transport, writer.close)

    async def _open_pty(self) -> None:
        if sys.platform == "win32":
            raise OSError("Windows has no ptys. Use sockets, which are the default.")
        import tty

        loop, reader = asyncio.get_running_loop(), asyncio.StreamReader()
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        self.address = os.ttyname(theirs)
        # While we hold the far end too, clients can come and go.
        self._closers.callback(os.close, theirs)
        inlet, _ = await loop.connect_read_pipe(
            lambda: asyncio.StreamReaderProtocol(reader), os.fdopen(ours, "rb", buffering=0)
        )
        outlet, _ = await loop.connect_write_pipe(
            asyncio.Protocol, os.fdopen(os.dup(ours), "wb", buffering=0)
        )
        self._attend(reader, outlet, inlet.close)

    def _attend(
        self, reader: asyncio.StreamReader, outlet: asyncio.WriteTransport, close: Callable[[], None]
    ) -> None:
        def hang_up(client: asyncio.Task[None]) -> None:
            self._clients.discard(client)
            self._outlets.discard(outlet)
            if not outlet.is_closing():
                outlet.abort()
            close()

        client = asyncio.create_task(self._converse(reader, outlet))
        client.add_done_callback(hang_up)
        self._clients.add(client)
        self._outlets.add(outlet)

    async def _converse(self, reader: asyncio.StreamReader, outlet: asyncio.WriteTransport) -> None:
        held, heard_at = b"", 0.0
        with contextlib.suppress(OSError):
            while data := await self._receive(reader):
                if time.monotonic() - heard_at > self.emulator.timing.patience_s:
                    held = b""
                request, held = self.emulator.cut(held[-_LONGEST_REQUEST_BYTES:] + data)
                while request is not None:
                    reply = await self._exchange(request)
                    if reply and not outlet.is_closing():
                        outlet.write(reply)
                    request, held = self.emulator.cut(held)
                heard_at = time.monotonic()

    async def _receive(self, reader: asyncio.StreamReader) -> bytes:
        async with asyncio.timeout(self.closes_idle_after_s):
            return await reader.read(_LONGEST_REQUEST_BYTES)

    async def _exchange(self, request: bytes) -> bytes:
        timing = self.emulator.timing
        mishap = next(
            (each for each in self.mishaps if request.startswith(each.prefix, each.offset)), Mishap()
        )
        with contextlib.suppress(ValueError):
            self.mishaps.remove(mishap)
        if delay_s := timing.seconds_for(request) + mishap.request_late_s:
            await asyncio.sleep(delay_s)
        reply = await self.emulator.answer(request)
        self.on_request(request)
        if reply:
            await asyncio.sleep(timing.turnaround_s + timing.seconds_for(reply) + mishap.reply_late_s)
        return b"" if mishap.reply_lost else reply


def cut_line(received: bytes, end: bytes) -> tuple[bytes | None, bytes]:
    """The first whole line, if there is one, and what remains."""
    line, found, rest = received.partition(end)
    return (line, rest) if found else (None, received)
