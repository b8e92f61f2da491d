"""Builds and parses Modbus frames with pymodbus.

No I/O: its own clients could not follow our links' rules.
"""

import itertools
from collections.abc import Sequence

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerBase, FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU, bit_message, register_message

from drivers.link.framing import Garbled, Refused
from drivers.modbus.registers import Place

_READS: dict[str, type[ModbusPDU]] = {
    "coil": bit_message.ReadCoilsRequest,
    "discrete": bit_message.ReadDiscreteInputsRequest,
    "holding": register_message.ReadHoldingRegistersRequest,
    "input": register_message.ReadInputRegistersRequest,
}
_EXCEPTION = 0x80
_REFUSALS = {
    1: "it does not have that function",
    2: "it has no such address (they count from 0 here)",
    3: "it does not accept the value",
    4: "it reports a failure of its own",
}
_ACCEPTED, _BUSY = 5, 6
_FROM_GATEWAY = {10: "the gateway has no path to it", 11: "it does not answer the gateway"}
_LONGEST_FRAME = 260
_MARKER_TRANSACTION = 0xFF00
"""A marker's transaction number is this plus the unit, since not every server echoes the unit itself."""
_MARKER_WORDS = 3
"""A marker reads this many registers.

No value is that long, so even on RTU no other reply looks like a marker's.
"""


class Busy(Exception):
    """The unit did not carry out a request, and asks for it again later."""


def read(place: Place, count: int) -> ModbusPDU:
    return _READS[place.table](address=place.address, count=count)


def write_coil(address: int, on: bool, as_many: bool) -> ModbusPDU:
    """A request to write one coil. `as_many` uses the function for several, which some devices need."""
    kind = bit_message.WriteMultipleCoilsRequest if as_many else bit_message.WriteSingleCoilRequest
    return kind(address=address, bits=[on])


def write_registers(address: int, words: Sequence[int], as_many: bool) -> ModbusPDU:
    """A request to write registers. `as_many` uses the function for several even for one."""
    if as_many or len(words) > 1:
        return register_message.WriteMultipleRegistersRequest(address=address, registers=list(words))
    return register_message.WriteSingleRegisterRequest(address=address, registers=list(words))


def is_reply(request: ModbusPDU, reply: ModbusPDU) -> bool:
    """Whether this reply belongs to the request.

    TCP numbers its replies; on RTU, only the unit tells them apart.
    """
    if request.transaction_id:
        return reply.transaction_id == request.transaction_id
    return reply.dev_id == request.dev_id


def is_from_gateway(reply: ModbusPDU) -> bool:
    """Whether a gateway says that it cannot reach the unit."""
    return bool(reply.function_code & _EXCEPTION) and reply.exception_code in _FROM_GATEWAY


def checked(request: ModbusPDU, reply: ModbusPDU) -> ModbusPDU:
    """Return the reply if it fits the request and reports success.

    Otherwise raise `Garbled`, `Busy` or `Refused`.
    """
    if not is_reply(request, reply) or reply.function_code & ~_EXCEPTION != request.function_code:
        raise Garbled("the reply is to another request")
    if reply.function_code & _EXCEPTION:
        code = reply.exception_code
        if code == _ACCEPTED and type(request) not in _READS.values():
            return reply
        if code in (_ACCEPTED, _BUSY):
            raise Busy("it stays busy")
        if code in _FROM_GATEWAY:
            raise Garbled(_FROM_GATEWAY[code])
        raise Refused(_REFUSALS.get(code, f"exception {code}"))
    if type(request) in (_READS["holding"], _READS["input"]):
        fits = len(reply.registers) == request.count
    elif type(request) in _READS.values():
        fits = request.count <= len(reply.bits) < request.count + 8
    else:
        fits = _echo(reply) == _echo(request)
    if not fits:
        raise Garbled("the reply does not fit the request")
    return reply


def _echo(write: ModbusPDU) -> tuple[int, int]:
    """What the reply to a write repeats: the address, and the value of one or the count of several."""
    if write.function_code == bit_message.WriteSingleCoilRequest.function_code:
        return write.address, write.bits[0]
    if write.function_code == register_message.WriteSingleRegisterRequest.function_code:
        return write.address, write.registers[0]
    return write.address, write.count or len(write.registers or write.bits)


class Framing:
    """Builds the frames of one connection, for TCP or for RTU."""

    def __init__(self, tcp: bool) -> None:
        self._tcp = tcp
        self._framer: FramerBase = (FramerSocket if tcp else FramerRTU)(DecodePDU(is_server=False))
        self._transactions = itertools.count()

    def new_decoder(self) -> "ModbusDecoder":
        return ModbusDecoder(self._framer, searches=not self._tcp)

    def addressed(self, request: ModbusPDU, unit: int) -> ModbusPDU:
        request.dev_id = unit
        request.transaction_id = self._tcp * (next(self._transactions) % (_MARKER_TRANSACTION - 1) + 1)
        return request

    def frame(self, request: ModbusPDU) -> bytes:
        return self._framer.buildFrame(request)

    def marker(self, unit: int) -> bytes:
        """A marker for this unit: a read, which every device answers, even if only to refuse it."""
        request = read(Place("holding", 0), _MARKER_WORDS)
        request.dev_id, request.transaction_id = unit, _MARKER_TRANSACTION + unit
        return self.frame(request)

    def marked_unit(self, reply: ModbusPDU) -> int:
        """The unit that this reply comes from, if it answers a marker."""
        return reply.transaction_id - _MARKER_TRANSACTION if self._tcp else reply.dev_id

    def answers_marker(self, reply: ModbusPDU) -> bool:
        if self._tcp:
            return reply.transaction_id >= _MARKER_TRANSACTION
        holding = _READS["holding"].function_code
        return reply.function_code == holding | _EXCEPTION or (
            reply.function_code == holding and len(reply.registers) == _MARKER_WORDS
        )


class ModbusDecoder:
    """Cuts a stream into replies.

    RTU marks a frame's start only by a silence, which no PC can time, so there it searches for a correct CRC.
    """

    def __init__(self, framer: FramerBase, searches: bool) -> None:
        self._framer, self._searches = framer, searches
        self._held = b""

    def feed(self, data: bytes) -> list[ModbusPDU]:
        held, start, replies = self._held + data, 0, []
        while data and start < len(held):
            used, unit, transaction, body = self._framer.decode(held[start : start + _LONGEST_FRAME])
            if body:
                frame = self._framer.encode(body, unit, transaction)
                held, start = held[start:].partition(frame)[2], 0
                replies += self._reply(unit, transaction, body)
            elif self._searches:
                start += 1
            else:
                held = b"" if used else held
                break
        self._held = held[-_LONGEST_FRAME:]
        return replies

    def _reply(self, unit: int, transaction: int, body: bytes) -> list[ModbusPDU]:
        try:
            reply = self._framer.decoder.decode(body)
        except ModbusException:
            return []
        reply.dev_id, reply.transaction_id = unit, transaction
        return [reply]
