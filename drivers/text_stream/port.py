"""A port that starts the stream as it opens, and stops it as it closes."""

import contextlib
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from drivers.link.exchanges import exchanges_of
from drivers.link.ports import Port, VisaPort

SILENCE_S = 1.0
_LONGEST_DRAIN_S = 0.02


@dataclass(frozen=True)
class Commands:
    """The commands that start and stop a stream."""

    start: Sequence[bytes] = ()
    stop: Sequence[bytes] = ()
    pause_s: float = 0.05
    """The pause after each command, since nothing tells when it has been carried out."""
    boot_s: float = 0.0
    """The pause before the first command: some boards restart when their port is opened."""


class StreamingPort:
    """Wraps a port, and sends the start and stop commands."""

    def __init__(self, label: str, open_port: Callable[[], Port], commands: Commands, rate_hz: float) -> None:
        self._exchanges, self._commands, self._period_s = exchanges_of(label), commands, 1 / rate_hz
        self._port = open_port()
        try:
            time.sleep(commands.boot_s)
            # A killed run leaves it streaming, and it may then take no settings.
            self._send([*commands.stop, *commands.start])
        except BaseException:
            self._port.close()
            raise

    def write(self, data: bytes) -> None:
        """Send nothing: a stream needs no marker, since its next reading shows that it is in step."""

    def read(self, wait_s: float) -> bytes:
        if wait_s or not isinstance(self._port, VisaPort):
            return self._port.read(wait_s)
        return self._drain_visa()

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._send(self._commands.stop)
        self._port.close()

    def _send(self, commands: Sequence[bytes]) -> None:
        for command in commands:
            self._exchanges.add("sent", command)
            self._port.write(command)
            time.sleep(self._commands.pause_s)

    def _drain_visa(self) -> bytes:
        """Read the lines that have arrived.

        VISA gives one at a time and always waits, so this ends at the first line that it had to wait for.
        """
        lines, began = [], time.perf_counter()
        while True:
            asked = time.perf_counter()
            if not (line := self._port.read(SILENCE_S)):
                raise TimeoutError("its samples have stopped")
            lines.append(line)
            if time.perf_counter() - asked > self._period_s / 2 or asked - began > _LONGEST_DRAIN_S:
                return b"".join(lines)
