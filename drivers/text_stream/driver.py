"""A load cell whose amplifier, balance or microcontroller streams one reading a line."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from drivers.devices import Identity, Samples
from drivers.errors import DeviceError, LinkLost
from drivers.link.dialogue import Dialect, Dialogue
from drivers.link.instrument import Instrument
from drivers.link.ports import Port
from drivers.link.sample_buffer import SampleBuffer
from drivers.link.stream_clock import StreamClock
from drivers.link.text import LineDecoder
from drivers.link.thread import Streaming
from drivers.text_stream.port import SILENCE_S, Commands, StreamingPort
from drivers.text_stream.reading import Counter, LineFormat, LineValues, RateCheck

_PAUSE_S = 0.003
_SETTLING_S = 0.1
"""Lines that come this soon after the start are dropped: they may be old, incomplete or a greeting."""
_PROOF_LINES, _PROOF_LOOKS, _PROOF_LOOK_S = 10, 100, 0.02
# A counter finds every gap, unless it went all the way round. The PC's clock finds that case.
_BACKSTOP_S, _BACKSTOP_CLOCK_ERROR = 0.05, 0.02


@dataclass(frozen=True)
class StreamSetup:
    """The settings of a load cell that streams text."""

    line: LineFormat
    commands: Commands
    rate_hz: float
    gap_tolerance_s: float = 0.002
    clock_error: float = 300e-6
    counter_step: int = 1
    counter_wraps_at: int = 65536


class _Stream:
    """Decodes the port's bytes.

    Once `keeping` is set it stores readings; before that, it passes lines to the dialogue.
    """

    def __init__(self, setup: StreamSetup) -> None:
        self._setup = setup
        self._decoder = LineDecoder(b"\n\r", keeps_blanks=True)
        self._counter = Counter(setup.counter_step, setup.counter_wraps_at)
        self._counted = "counter" in setup.line.pattern.groupindex
        self._clock = (
            StreamClock(setup.rate_hz, _BACKSTOP_S, _BACKSTOP_CLOCK_ERROR)
            if self._counted
            else StreamClock(setup.rate_hz, setup.gap_tolerance_s, setup.clock_error)
        )
        self._rate_check = RateCheck(setup.rate_hz)
        self._count = 0
        self.buffer = SampleBuffer(setup.rate_hz)
        self.keeping = False
        self.unread = ""
        """The last line that did not fit the pattern."""

    def feed(self, data: bytes) -> list[str]:
        lines = self._decoder.feed(data)
        if not self.keeping:
            return lines
        readings: list[LineValues] = []
        for line in lines:
            if (reading := self._setup.line.read(line)) is None:
                self.unread = line
                # With a counter, the next reading shows whether this line was one.
                if not self._counted:
                    self.buffer.mark_gap()
                continue
            if reading.counter is not None and not self._counter.follows(reading.counter):
                self.buffer.mark_gap()
            readings.append(reading)
        self._count += len(readings)
        loads_n, positions_m = [each.load_n for each in readings], [each.position_m for each in readings]
        self.buffer.add(loads_n, positions_m, any(each.saturated for each in readings))
        return []

    def pump(self, dialogue: Dialogue[str]) -> None:
        began, count = time.perf_counter(), self._count
        dialogue.listen()
        ended = time.perf_counter()
        if not self.keeping:
            return
        if self._clock.finds_gap(began, ended, self._count):
            self.buffer.mark_gap()
        if self._clock.silent_s > SILENCE_S:
            last = (
                f", and its last line does not fit the pattern: {self.unread[:80]!r}" if self.unread else ""
            )
            raise TimeoutError(f"its samples have stopped{last}")
        if self._count > count:
            self._check_rate(ended)

    def _check_rate(self, now: float) -> None:
        if found_hz := self._rate_check.wrong_rate_hz(now, self._count):
            raise TimeoutError(
                f"it sends {found_hz:.0f} readings a second, but the config says {self._setup.rate_hz:g} Hz"
            )


class TextLoadCell(Instrument[str]):
    """A `LoadCell` that streams text."""

    def __init__(self, address: str, open_port: Callable[[], Port], setup: StreamSetup) -> None:
        label = f"The load cell at {address}"
        dialect = Dialect(self._new_stream, b"", lambda line: True, SILENCE_S)
        super().__init__(
            label, partial(StreamingPort, label, open_port, setup.commands, setup.rate_hz), dialect
        )
        self._setup = setup
        self._stream = _Stream(setup)
        self._stream.buffer.fail(LinkLost(f"{label} is not open."))
        self._streaming = Streaming(
            lambda dialogue: self._stream.pump(dialogue),
            _PAUSE_S,
            lambda error: self._stream.buffer.fail(error),
        )

    @property
    def rate_hz(self) -> float:
        return self._setup.rate_hz

    async def open(self) -> Identity:
        return await self.hold(self)

    async def close(self) -> None:
        await self.release(self)

    async def read(self, seconds: float, low_n: float = -math.inf, high_n: float = math.inf) -> Samples:
        return await self._stream.buffer.read(seconds, low_n, high_n)

    def _new_stream(self) -> _Stream:
        self._stream = _Stream(self._setup)
        return self._stream

    async def _identify(self) -> Identity:
        """Check that its lines fit the pattern. It has no other identity."""
        await self.read(_SETTLING_S)
        self._stream.keeping, count = True, 0
        for _ in range(_PROOF_LOOKS):
            if (count := count + len((await self.read(_PROOF_LOOK_S)).load_n)) >= _PROOF_LINES:
                return Identity("Text stream")
        raise DeviceError(
            f"{self.label} sends too few lines that fit the pattern in the config. One that does not: "
            f"{self._stream.unread[:80]!r}."
        )

    async def _set_up(self) -> None:
        """Do nothing: its start commands have set it up."""
