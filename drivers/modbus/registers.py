"""Where a value lies in a Modbus device, and how it is coded. Addresses count from 0, as on the wire."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, cast

from pymodbus.client.mixin import ModbusClientMixin

Table = Literal["coil", "discrete", "holding", "input"]
Kind = Literal["int16", "uint16", "int32", "uint32", "int64", "float32", "float64"]

_PLACE = re.compile(
    r"(coil|discrete|holding|input)\s+(\d{1,6}|0x[\da-f]{1,4})(?:\.(\d{1,2}))?", re.ASCII | re.I
)
_ADDRESSES, _BITS = 1 << 16, 16
_FLOAT_DIGITS = {"float32": 23, "float64": 52}
_LARGEST_FLOAT = 3e38


class Place(NamedTuple):
    """The address of a register, a coil, a discrete input, or one bit of a register."""

    table: Table
    address: int
    bit: int | None = None
    """The bit within a register; 0 is the lowest."""

    def __str__(self) -> str:
        return f"{self.table} {self.address}" + ("" if self.bit is None else f".{self.bit}")

    @property
    def in_a_register(self) -> bool:
        return self.table in ("holding", "input")

    @property
    def is_a_bit(self) -> bool:
        return not self.in_a_register or self.bit is not None

    @property
    def writable(self) -> bool:
        return self.table in ("coil", "holding")


def place_of(text: str) -> Place:
    """Parse an address such as "holding 10.3". Raises `ValueError`."""
    match = _PLACE.fullmatch(text.strip())
    if match:
        address = int(match[2], 16 if "x" in match[2].lower() else 10)
        place = Place(cast(Table, match[1].lower()), address, int(match[3]) if match[3] else None)
        if address < _ADDRESSES and (place.bit is None or (place.in_a_register and place.bit < _BITS)):
            return place
    raise ValueError(
        f"{text!r} is not a Modbus address. Write coil, discrete, holding or input, and 0 to 65535: "
        '"holding 10" is what manuals often call 40011, and "holding 10.3" is its bit 3.'
    )


@dataclass(frozen=True)
class Coding:
    """How a value is stored in registers: value = (count − zero) × scale."""

    kind: Kind = "uint16"
    low_word_first: bool = False
    scale: float = 1.0
    zero: float = 0.0

    @property
    def words(self) -> int:
        return int(self.kind[-2:]) // _BITS

    @property
    def is_whole(self) -> bool:
        return self.kind not in _FLOAT_DIGITS

    @property
    def step(self) -> float:
        """The value of one count, or 0 for a float."""
        return abs(self.scale) * self.is_whole

    def reach(self, resolution: float = math.inf) -> tuple[float, float]:
        """The lowest and the highest value. A float's range ends where it can no longer show `resolution`."""
        if self.is_whole:
            least = 0 if self.kind.startswith("u") else -self._counts // 2
            ends: tuple[float, float] = least, least + self._counts - 1
        else:
            furthest = min(resolution / abs(self.scale) * 2 ** _FLOAT_DIGITS[self.kind], _LARGEST_FLOAT)
            ends = -furthest, furthest
        low, high = sorted((count - self.zero) * self.scale for count in ends)
        return low, high

    def difference(self, later: float, earlier: float) -> float:
        """`later` minus `earlier`, also where a counter wrapped around between them."""
        return math.remainder(later - earlier, self._counts * self.step) if self.is_whole else later - earlier

    def decode(self, registers: Sequence[int]) -> float:
        count = ModbusClientMixin.convert_from_registers(registers, self._type, self._order)
        return (cast(float, count) - self.zero) * self.scale

    def encode(self, value: float) -> list[int]:
        low, high = self.reach()
        if not low - self.step / 4 <= value <= high + self.step / 4:
            raise ValueError(f"{value:g} is outside the {low:g} to {high:g} that its register holds")
        count = value / self.scale + self.zero
        return ModbusClientMixin.convert_to_registers(
            round(count) if self.is_whole else count, self._type, self._order
        )

    @property
    def _counts(self) -> int:
        return 1 << _BITS * self.words

    @property
    def _type(self) -> ModbusClientMixin.DATATYPE:
        return ModbusClientMixin.DATATYPE[self.kind.upper()]

    @property
    def _order(self) -> Literal["big", "little"]:
        return "little" if self.low_word_first else "big"
