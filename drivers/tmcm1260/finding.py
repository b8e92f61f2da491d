"""Finds a drive by its address, since all TMCM-1260s have the same USB serial number."""

import contextlib
import threading
import time

from drivers.link.ports import SerialPort, ports_named
from drivers.tmcm1260 import framing

_ANSWER_S = 0.25
# A port that one drive is trying would look busy to the other.
_searching = threading.Lock()


def open_drive(port: str, baud: int, address: int) -> SerialPort:
    """Open the port of the drive that has this address. Raises `OSError`."""
    with _searching:
        candidates = ports_named(port)
        if len(candidates) > 1:
            found = [each for each in candidates if _has_address(each, baud, address)]
            if len(found) != 1:
                raise OSError(
                    f"of the free ports among {', '.join(candidates)}, {len(found)} drives have the address "
                    f"{address}. Give each its own with the maker's tool (global parameter 66)"
                )
            candidates = found
    return SerialPort(candidates[0], baud)


def _has_address(name: str, baud: int, address: int) -> bool:
    """Ask the drive on a port for its address. Over USB, it may answer commands to any address."""
    decoder, command = framing.TmclDecoder(address), framing.TmclCommand.GET_GLOBAL
    with contextlib.suppress(OSError), contextlib.closing(SerialPort(name, baud)) as port:
        port.write(framing.request(address, command, framing.ADDRESS))
        deadline = time.monotonic() + _ANSWER_S
        while True:
            left_s = deadline - time.monotonic()
            for reply in decoder.feed(port.read(max(left_s, 0.0))):
                if isinstance(reply, framing.Reply) and reply.command == command:
                    return reply.value == address
            if left_s <= 0:
                break
    return False
