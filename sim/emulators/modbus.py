"""The server's side of Modbus TCP and RTU, from the Modbus Organization's specifications."""

import asyncio
import struct
from typing import Protocol

from sim.emulators.cable import Timing
from sim.emulators.crc import crc16

RTU_BAUD = 115_200
COILS, DISCRETES, HOLDINGS, INPUTS = 1, 2, 3, 4
"""Each table has the number of the function that reads it."""
ACCEPTED, BUSY, _NO_ANSWER_TO_GATEWAY = 5, 6, 11

_WRITE_COIL, _WRITE_REGISTER, _WRITE_COILS, _WRITE_REGISTERS = 5, 6, 15, 16
_BAD_FUNCTION, _BAD_ADDRESS, _BAD_VALUE = 1, 2, 3
_TCP_HEADER, _SHORT_RTU_REQUEST = 7, 8
_ON = 0xFF00


class Memory(Protocol):
    """The registers and bits of one unit.

    Each method raises `KeyError` for an address that it does not have.
    """

    def read(self, table: int, addresses: range) -> list[int]: ...

    def write(self, table: int, values: dict[int, int]) -> None: ...


class ModbusServer:
    """A Modbus server or gateway, with one or more units."""

    def __init__(self, memory: Memory, *, rtu: bool) -> None:
        self.units, self.rtu = {1: memory}, rtu
        self.timing = Timing(0.001, RTU_BAUD, patience_s=0.1) if rtu else Timing(0.001)
        self.takes_single_writes = True
        self.gateway_wait_s: float | None = None
        """A gateway waits this long for a silent unit, serves nothing meanwhile, and then says so."""
        self.exceptions: list[int] = []
        """The exception codes with which it answers its next writes.

        Of these, it carries out only an `ACCEPTED` one.
        """

    @property
    def header_bytes(self) -> int:
        """The number of bytes before a request's function code."""
        return 1 if self.rtu else _TCP_HEADER

    def cut(self, received: bytes) -> tuple[bytes | None, bytes]:
        if len(received) < _SHORT_RTU_REQUEST:
            return None, received
        if not self.rtu:
            size = 6 + int.from_bytes(received[4:6])
        else:
            size = 9 + received[6] if received[1] in (_WRITE_COILS, _WRITE_REGISTERS) else _SHORT_RTU_REQUEST
        return (received[:size], received[size:]) if len(received) >= size else (None, received)

    async def answer(self, request: bytes) -> bytes:
        header = self.header_bytes
        if len(request) <= header:
            return b""
        if (unit := request[header - 1]) not in self.units:
            if self.gateway_wait_s is None:
                return b""
            await asyncio.sleep(self.gateway_wait_s)
            return request[:4] + bytes([0, 3, unit, request[header] | 0x80, _NO_ANSWER_TO_GATEWAY])
        if not self.rtu:
            reply = bytes([unit]) + self._obey(self.units[unit], request[header], request[header + 1 :])
            return request[:4] + len(reply).to_bytes(2) + reply
        if crc16(request[:-2]) != request[-2:]:
            return b""
        reply = bytes([unit]) + self._obey(self.units[unit], request[1], request[2:-2])
        return reply + crc16(reply)

    def _obey(self, memory: Memory, function: int, data: bytes) -> bytes:
        singles = (_WRITE_COIL, _WRITE_REGISTER) if self.takes_single_writes else ()
        if function not in (COILS, DISCRETES, HOLDINGS, INPUTS, _WRITE_COILS, _WRITE_REGISTERS, *singles):
            return bytes([function | 0x80, _BAD_FUNCTION])
        try:
            first, number = struct.unpack_from(">HH", data)
            if function <= INPUTS:
                return bytes([function]) + _read(memory, function, first, number)
            table = COILS if function in (_WRITE_COIL, _WRITE_COILS) else HOLDINGS
            exception = self.exceptions.pop(0) if self.exceptions else None
            if exception in (None, ACCEPTED):
                memory.write(table, dict(enumerate(_written(function, number, data[5:]), first)))
            if exception:
                return bytes([function | 0x80, exception])
        except KeyError:
            return bytes([function | 0x80, _BAD_ADDRESS])
        except (ValueError, IndexError, struct.error):
            return bytes([function | 0x80, _BAD_VALUE])
        return bytes([function]) + data[:4]


def _read(memory: Memory, table: int, first: int, count: int) -> bytes:
    of_bits = table in (COILS, DISCRETES)
    if not 1 <= count <= (2000 if of_bits else 125):
        raise ValueError(count)
    values = memory.read(table, range(first, first + count))
    if of_bits:
        data = sum(bit << place for place, bit in enumerate(values)).to_bytes((count + 7) // 8, "little")
    else:
        data = struct.pack(f">{count}H", *values)
    return bytes([len(data)]) + data


def _written(function: int, number: int, data: bytes) -> list[int]:
    if function == _WRITE_COIL:
        return [(0, _ON).index(number)]
    if function == _WRITE_COILS:
        return [data[place // 8] >> place % 8 & 1 for place in range(number)]
    return [number] if function == _WRITE_REGISTER else list(struct.unpack(f">{number}H", data))
