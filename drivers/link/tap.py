"""A port that records what is written and read, for the log of a fault."""

from collections.abc import Callable

from drivers.link.exchanges import exchanges_of
from drivers.link.ports import Port


class TappedPort:
    """Wraps a port, and adds its traffic to the link's `Exchanges`."""

    def __init__(self, label: str, open_port: Callable[[], Port]) -> None:
        self._exchanges = exchanges_of(label)
        self._exchanges.note("opening")
        self._port = open_port()

    def write(self, data: bytes) -> None:
        self._exchanges.add("sent", data)
        self._port.write(data)

    def read(self, wait_s: float) -> bytes:
        if data := self._port.read(wait_s):
            self._exchanges.add("reply" if wait_s else "unasked", data)
        return data

    def close(self) -> None:
        self._exchanges.note("closing")
        self._port.close()
