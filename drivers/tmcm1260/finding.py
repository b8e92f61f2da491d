"""Finds a drive among USB ports that share a serial number, as every TMCM-1260's does, by its address."""

import contextlib
import threading
import time

from drivers.link.ports import SerialPort, ports_named
from drivers.tmcm1260 import framing

_ANSWER_S = 0.25
# A port that one drive is trying would look busy to the other.
_searching = threading.Lock()


def open_drive(port: str, baud: int, address: int) -> SerialPort:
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
    """It is asked for its address, since over USB it may answer to any."""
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
