"""A Keysight 34465A, reading an amplifier that gives 10 V at the load cell's capacity."""

import asyncio
import math
from collections import deque

import numpy as np

from sim.emulators.bench import Bench
from sim.emulators.cable import Timing, cut_line
from sim.emulators.scpi import ScpiError, commands, short

_RANGES_V = (0.1, 1.0, 10.0, 100.0, 1000.0)
_FIRMWARE = "A.03.01-03.15-03.01-00.52-04-02"
_OVERLOAD = 9.9e37
_QUEUED_ERRORS = 20
# Header -> value after a reset, lowest, highest. An int stands for a count or a switch.
_NUMBERS: dict[str, tuple[float, float, float]] = {
    "VOLT:RANG": (10.0, 0, 1000), "VOLT:RANG:AUTO": (1, 0, 1), "VOLT:ZERO:AUTO": (1, 0, 1),
    "VOLT:APER": (0.1, 2e-5, 1), "VOLT:APER:ENAB": (0, 0, 1), "VOLT:NPLC": (10.0, 0.001, 100),
    "VOLT:RES": (1e-6, 0, 1), "TRIG:COUN": (1.0, 1, 1e9), "TRIG:DEL": (0.0, 0, 3600),
    "TRIG:DEL:AUTO": (1, 0, 1), "TRIG:LEV": (0.0, -1000, 1000), "SAMP:COUN": (1, 1, 1e9),
    "SAMP:COUN:PRET": (0, 0, 1_999_999), "SAMP:TIM": (1.0, 2e-5, 3600), "DISP": (1, 0, 1),
}  # fmt: skip
# The first is the value after a reset.
_CHOICES = {
    "TRIG:SOUR": ("IMM", "BUS", "EXT", "INT"),
    "TRIG:SLOP": ("NEG", "POS"),
    "SAMP:SOUR": ("IMM", "TIM"),
    "FORM": ("ASC", "REAL"),
    "FORM:BORD": ("NORM", "SWAP"),
}
_CONSTANTS = {"*OPT?": "DIG,0,0", "SYST:LFR?": "+50", "SYST:LIC:CAT?": '"DIG"', "FUNC?": '"VOLT"'}


class Keysight34465a:
    """The meter, with its memory of readings and its error queue."""

    timing = Timing(turnaround_s=0.002)

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self.model, self.serial_number = "34465A", "MY00000001"
        self.memory: deque[float] = deque(maxlen=50_000)
        self._errors: deque[str] = deque()
        self._reset()

    def cut(self, received: bytes) -> tuple[bytes | None, bytes]:
        return cut_line(received, b"\n")

    async def answer(self, request: bytes) -> bytes:
        replies = []
        for header, argument in commands(request.decode("ascii", "replace")):
            self.acquire()
            try:
                if header.endswith("?"):
                    replies.append(
                        await self._readings(header, argument) or self._tell(header, argument).encode()
                    )
                else:
                    self._obey(header, argument)
            except ScpiError as error:
                self._queue_error(str(error))
        return b";".join(replies) + b"\n" if replies else b""

    def acquire(self) -> None:
        """Move the samples that are due into the memory."""
        physics = self._bench.now()
        volts = physics.sampler.take().load_n[: self._samples_left] * (10 / physics.machine.cell_capacity_n)
        range_v = _RANGES_V[-1] if self._numbers["VOLT:RANG:AUTO"] else self._numbers["VOLT:RANG"]
        self._samples_left -= len(volts)
        self._overflowed |= len(self.memory) + len(volts) > (self.memory.maxlen or 0)
        self.memory.extend(
            np.where(abs(volts) > 1.2 * range_v, np.copysign(_OVERLOAD, volts), volts).tolist()
        )

    def _reset(self) -> None:
        self._numbers = {header: limits[0] for header, limits in _NUMBERS.items()}
        self._choices = {header: choices[0] for header, choices in _CHOICES.items()}
        self._text = '""'
        self._samples_left = self._triggers_left = 0
        self._overflowed = False
        self.memory.clear()

    def _obey(self, header: str, argument: str) -> None:
        if header in _NUMBERS or header in _CHOICES or header == "FUNC":
            self._set(header, argument)
        elif header == "*RST":
            self._reset()
        elif header == "*CLS":
            self._errors.clear()
        elif header == "INIT":
            self._initiate()
        elif header == "*TRG":
            self._trigger()
        elif header == "ABOR":
            self._samples_left = self._triggers_left = 0
        elif header in ("DISP:TEXT", "DISP:TEXT:CLE"):
            self._text = argument or '""'
        else:
            raise ScpiError('-113,"Undefined header"')

    def _set(self, header: str, argument: str) -> None:
        if not argument:
            raise ScpiError('-109,"Missing parameter"')
        word = short(argument.strip("\"'").replace(":", ",").split(",")[0].strip())
        if header in _NUMBERS:
            self._set_number(header, word)
        elif word not in _CHOICES.get(header, ("VOLT",)):
            raise ScpiError('-224,"Illegal parameter value"')
        else:
            self._choices[header] = word
        if header.startswith(("VOLT", "TRIG", "SAMP")):
            self._samples_left = self._triggers_left = 0
            self.memory.clear()

    def _set_number(self, header: str, word: str) -> None:
        after_reset, lowest, highest = _NUMBERS[header]
        named = {
            "ON": 1,
            "OFF": 0,
            "ONCE": 0,
            "MIN": lowest,
            "MAX": highest,
            "INF": highest,
            "DEF": after_reset,
        }
        try:
            value = float(named.get(word, word))
        except ValueError:
            raise ScpiError('-224,"Illegal parameter value"') from None
        if not lowest <= value <= highest:
            raise ScpiError('-222,"Data out of range"')
        self._numbers[header] = round(value, 6) if header == "SAMP:TIM" else type(after_reset)(value)
        if header == "VOLT:RANG":
            self._numbers |= {
                header: min(volts for volts in _RANGES_V if volts >= value),
                "VOLT:RANG:AUTO": 0,
            }
        elif header in ("VOLT:APER", "VOLT:NPLC"):
            self._numbers["VOLT:APER:ENAB"] = int(header == "VOLT:APER")

    def _tell(self, header: str, argument: str) -> str:
        name = header.removesuffix("?")
        if name == "SAMP:TIM" and short(argument) == "MIN":
            return f"{self._shortest_period_s:+.8E}"
        if name in self._numbers:
            value = self._numbers[name]
            return f"{value:+d}" if isinstance(value, int) else f"{value:+.8E}"
        if header == "SYST:ERR?":
            return self._errors.popleft() if self._errors else '+0,"No error"'
        answers = {
            **_CONSTANTS,
            **{f"{choice}?": word for choice, word in self._choices.items() if choice in _CHOICES},
            "*IDN?": f"Keysight Technologies,{self.model},{self.serial_number},{_FIRMWARE}",
            "*OPC?": "1",
            "DISP:TEXT?": self._text,
            "DATA:POIN?": f"{len(self.memory):+d}",
            "STAT:QUES:COND?": f"{self._overflowed << 14:+d}",
        }
        if header not in answers:
            raise ScpiError('-113,"Undefined header"')
        return answers[header]

    async def _readings(self, header: str, argument: str) -> bytes:
        """The reply to a query for readings. It is empty if `header` is another query."""
        count, _, wait = argument.partition(",")
        wanted = int(count) if count.strip().lstrip("+").isdigit() else len(self.memory)
        if header == "READ?":
            self._initiate()
        if header in ("READ?", "FETC?"):
            await self._wait_for(math.inf)
            if not self.memory:
                raise ScpiError('-230,"Data corrupt or stale"')
            return self._formatted(list(self.memory), block=False)
        if header == "DATA:REM?":
            await self._wait_for(wanted if wait else 0)
            if not 0 < wanted <= len(self.memory):
                raise ScpiError('-222,"Data out of range"')
        elif header != "R?":
            return b""
        removed = [self.memory.popleft() for _ in range(min(wanted, len(self.memory)))]
        return self._formatted(removed, block=header == "R?")

    def _formatted(self, volts: list[float], *, block: bool) -> bytes:
        if self._choices["FORM"] == "REAL":
            data, block = (
                np.array(volts, ">f8" if self._choices["FORM:BORD"] == "NORM" else "<f8").tobytes(),
                True,
            )
        else:
            data = ",".join(f"{reading:+.8E}" for reading in volts).encode()
        return f"#{len(str(len(data)))}{len(data)}".encode() + data if block else data

    async def _wait_for(self, readings: float) -> None:
        while self._samples_left and len(self.memory) < readings:
            await asyncio.sleep(0.002)
            self.acquire()

    @property
    def _shortest_period_s(self) -> float:
        numbers = self._numbers
        aperture_s = numbers["VOLT:APER"] if numbers["VOLT:APER:ENAB"] else numbers["VOLT:NPLC"] / 50
        return aperture_s * (2 if numbers["VOLT:ZERO:AUTO"] else 1)

    def _initiate(self) -> None:
        if self._samples_left or self._triggers_left:
            raise ScpiError('-213,"Init ignored"')
        self.memory.clear()
        self._overflowed = False
        self._triggers_left = int(self._numbers["TRIG:COUN"])
        if self._choices["TRIG:SOUR"] == "IMM":
            self._begin_sampling(self._triggers_left)

    def _trigger(self) -> None:
        if self._choices["TRIG:SOUR"] != "BUS" or self._samples_left or not self._triggers_left:
            raise ScpiError('-211,"Trigger ignored"')
        self._begin_sampling(1)

    def _begin_sampling(self, triggers: int) -> None:
        period_s = self._numbers["SAMP:TIM"] if self._choices["SAMP:SOUR"] == "TIM" else 0.0
        if 0 < period_s < self._shortest_period_s:
            self._queue_error('-221,"Settings conflict"')
        self._triggers_left -= triggers
        self._samples_left = triggers * int(self._numbers["SAMP:COUN"])
        self._bench.now().sampler.restart(1 / max(period_s, self._shortest_period_s))

    def _queue_error(self, entry: str) -> None:
        if len(self._errors) < _QUEUED_ERRORS:
            self._errors.append(entry)
        else:
            self._errors[-1] = '-350,"Queue overflow"'
