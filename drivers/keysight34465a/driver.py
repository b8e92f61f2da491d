"""The load cell on a Keysight 34465A multimeter, behind an amplifier."""

import math
import time
from dataclasses import dataclass, replace
from functools import partial

from drivers.devices import Identity, Samples
from drivers.errors import DeviceError, LinkLost, ReplyLost
from drivers.keysight34465a import framing
from drivers.link.dialogue import Dialect, Dialogue, Request
from drivers.link.framing import Refused
from drivers.link.instrument import Instrument
from drivers.link.ports import VisaPort
from drivers.link.sample_buffer import SampleBuffer
from drivers.link.stream_clock import StreamClock
from drivers.link.text import LineDecoder, number
from drivers.link.thread import Streaming

_REPLY_TIMEOUT_S = 1.0
_PAUSE_S = 0.005
_SILENCE_S = 1.0
_MEMORY_READINGS = 50_000
_LONGEST_ACQUISITION = 1_000_000_000
_LONGEST_REPLY_BYTES = 16 * 2_000_000 + 16
_RANGES_V = (0.1, 1.0, 10.0)
_OVER_RANGE = 1.2
# The meter itself shows most gaps exactly. The PC's clock finds the rest, such as from a meter that samples
# too slowly.
_CLOCK_TOLERANCE_S = 0.05
_TIMER_HZ = 1e6
"""The meter spaces its samples by whole microseconds."""

_COUNT = Request(framing.request("DATA:POIN?"), number, "count its readings")
_DRAIN = Request(framing.request("R?"), framing.readings, "give its readings", repeatable=False)
_RESTART = Request(framing.request("ABOR", "INIT", "SYST:ERR?"), framing.no_error, "start sampling")


@dataclass(frozen=True)
class MeterSetup:
    """The settings of the meter, and of the amplifier before it."""

    capacity_n: float
    output_at_capacity_v: float = 10.0
    rate_hz: float = 2000.0

    @property
    def range_v(self) -> float:
        return next((volts for volts in _RANGES_V if volts >= abs(self.output_at_capacity_v)), _RANGES_V[-1])


class _Acquisition:
    """Empties the meter's memory, on the link's thread."""

    def __init__(self, setup: MeterSetup) -> None:
        self._setup = setup
        self.buffer = SampleBuffer(setup.rate_hz)
        self._clock = StreamClock(setup.rate_hz, _CLOCK_TOLERANCE_S)
        self._count = 0

    def pump(self, dialogue: Dialogue[str]) -> None:
        began = time.perf_counter()
        try:
            # An empty memory may answer R? with an error, or not at all.
            if dialogue.ask(_COUNT):
                self._keep(dialogue.ask(_DRAIN))
            if self._count >= _LONGEST_ACQUISITION:
                self._restart(dialogue)
        except (ReplyLost, Refused):
            self.buffer.mark_gap()
        if self._clock.finds_gap(began, time.perf_counter(), self._count):
            self.buffer.mark_gap()
        if self._clock.silent_s > _SILENCE_S:
            raise TimeoutError("its samples have stopped")

    def _keep(self, volts: list[float]) -> None:
        setup = self._setup
        if len(volts) >= _MEMORY_READINGS:  # A full memory overwrites its oldest readings, with no error.
            self.buffer.mark_gap()
        self._count += len(volts)
        limit_v, newtons_per_v = setup.range_v * _OVER_RANGE, setup.capacity_n / setup.output_at_capacity_v
        self.buffer.add(
            [min(max(reading, -limit_v), limit_v) * newtons_per_v for reading in volts],
            [math.nan] * len(volts),
            any(abs(reading) >= framing.OVERLOAD for reading in volts),
        )

    def _restart(self, dialogue: Dialogue[str]) -> None:
        """Start sampling again. One acquisition has at most a billion samples, which is 5.8 days at 2 kHz."""
        self.buffer.mark_gap()
        dialogue.ask(_RESTART)
        self._clock, self._count = StreamClock(self._setup.rate_hz, _CLOCK_TOLERANCE_S), 0


class Keysight34465aLoadCell(Instrument[str]):
    """A `LoadCell` on a 34465A.

    It has one channel, so the slide's position must come from another instrument.
    """

    def __init__(self, resource: str, library: str, setup: MeterSetup, serial_number: str = "") -> None:
        decoder = partial(LineDecoder, framing.END, _LONGEST_REPLY_BYTES)
        dialect = Dialect(decoder, framing.request("*IDN?"), framing.is_identity, _REPLY_TIMEOUT_S)
        label = f"The 34465A at {resource}"
        super().__init__(label, partial(VisaPort, resource, library), dialect, serial_number)
        self._setup = replace(setup, rate_hz=_TIMER_HZ / round(_TIMER_HZ / setup.rate_hz))
        self._acquisition: _Acquisition | None = None
        self._buffer = SampleBuffer(setup.rate_hz, LinkLost(f"{label} is not open."))
        self._streaming = Streaming(self._pump, _PAUSE_S, self._end_acquisition)

    @property
    def rate_hz(self) -> float:
        return self._setup.rate_hz

    async def open(self) -> Identity:
        return await self.hold(self)

    async def close(self) -> None:
        await self.release(self)

    async def read(self, seconds: float, low_n: float = -math.inf, high_n: float = math.inf) -> Samples:
        return await self._buffer.read(seconds, low_n, high_n)

    def _pump(self, dialogue: Dialogue[str]) -> None:
        if acquisition := self._acquisition:
            acquisition.pump(dialogue)

    def _end_acquisition(self, error: DeviceError) -> None:
        self._acquisition = None
        self._buffer.fail(error)

    async def _identify(self) -> Identity:
        _, model, serial_number, firmware = await self.ask(
            Request(self._dialect.marker, framing.identity, "name itself")
        )
        if model not in ("34465A", "34470A"):
            raise DeviceError(f"{self.label} is a {model}. Only a 34465A or 34470A times its own samples.")
        return Identity(model, serial_number, firmware)

    async def _set_up(self) -> None:
        period_s = round(1 / self.rate_hz, 6)
        await self._command("reset", "ABOR", "*RST", "*CLS")
        settings: dict[str, float | str] = {
            "VOLT:DC:RANG": self._setup.range_v,
            "VOLT:ZERO:AUTO": 0,
            "VOLT:APER": 2e-4,
            "TRIG:SOUR": "IMM",
            "TRIG:DEL": 0,
            "SAMP:SOUR": "TIM",
            "SAMP:TIM": period_s,
            "SAMP:COUN": _LONGEST_ACQUISITION,
        }
        for header, wanted in settings.items():
            await self._command(f"take {header} {wanted}", f"{header} {wanted}")
            query = partial(Request, framing.request(f"{header}?"), purpose=f"give {header}")
            if isinstance(wanted, str):
                self._require_setting(header, wanted, await self.ask(query(str)))
            else:
                found = await self.ask(query(number))
                self._require_setting(header, wanted, found, math.isclose(found, wanted, rel_tol=1e-4))
        await self.ask(_RESTART)
        self._acquisition = _Acquisition(self._setup)
        self._buffer = self._acquisition.buffer

    async def _command(self, purpose: str, *messages: str) -> None:
        await self.ask(Request(framing.request(*messages, "SYST:ERR?"), framing.no_error, purpose))
