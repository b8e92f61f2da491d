"""The load cell on an ME GSV-8 bridge amplifier: load on channel 1, and the slide's position on channel 2."""

import math
import time
from collections.abc import Awaitable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from drivers.devices import Identity, Samples
from drivers.errors import DeviceError, LinkLost
from drivers.gsv8 import framing
from drivers.gsv8.framing import GsvCommand, Measurement, Response
from drivers.gsv8.stored import StoredSettings
from drivers.link.dialogue import Dialect, Dialogue, Request
from drivers.link.instrument import Instrument
from drivers.link.ports import SerialPort
from drivers.link.sample_buffer import SampleBuffer
from drivers.link.stream_clock import StreamClock
from drivers.link.thread import Streaming

_REPLY_TIMEOUT_S = 0.3
_PAUSE_S = 0.003
_SILENCE_S = 1.0
_LOAD, _POSITION = 1, 2
_CHOOSES_CHANNELS_FROM, _SENDS_CRC_FROM = (1, 45), (1, 56)


@dataclass(frozen=True)
class Gsv8Setup:
    """The settings of a GSV-8, and of the cell and the transducer on it."""

    capacity_n: float
    position_span_m: float
    """The slide's travel for 10 V."""
    sensitivity_mv_v: float = 2.0
    position_zero_m: float = 0.0
    """What the transducer reads at the retracted end."""
    rate_hz: float = 2000.0
    gap_tolerance_s: float = 0.002

    @property
    def range_n(self) -> float:
        """The load at the end of its input range. It reads 5 % further, less any stored tare."""
        return self.capacity_n / self.sensitivity_mv_v * framing.BRIDGE_5V_RANGE_MV_V


class _Stream:
    """Decodes the port's bytes. It stores the measurements, and passes the responses on to the dialogue."""

    def __init__(self, setup: Gsv8Setup) -> None:
        self._setup = setup
        self._decoder = framing.GsvDecoder()
        self._clock = StreamClock(setup.rate_hz, setup.gap_tolerance_s)
        self._count = 0
        self._trusts_saturation_flag = False
        self.buffer: SampleBuffer | None = None
        """None while the amplifier is being set up."""

    def feed(self, data: bytes) -> list[Response]:
        skipped = self._decoder.bytes_skipped
        frames = self._decoder.feed(data)
        if self.buffer:
            if self._decoder.bytes_skipped != skipped:
                self.buffer.mark_gap()
            self._keep(self.buffer, [frame for frame in frames if isinstance(frame, Measurement)])
        return [frame for frame in frames if isinstance(frame, Response)]

    def pump(self, dialogue: Dialogue[Response]) -> None:
        began = time.perf_counter()
        dialogue.listen()
        if self.buffer and self._clock.finds_gap(began, time.perf_counter(), self._count):
            self.buffer.mark_gap()
        if self._clock.silent_s > _SILENCE_S:
            raise TimeoutError("its samples have stopped")

    def _keep(self, buffer: SampleBuffer, measurements: list[Measurement]) -> None:
        good = [each for each in measurements if len(each.values) == 2 and math.isfinite(sum(each.values))]
        if len(good) < len(measurements):
            buffer.mark_gap()
        self._count += len(good)
        # A saturation flag that was never clear comes from an unused channel. The flag may also miss a
        # saturated load, so the range is checked too.
        self._trusts_saturation_flag = self._trusts_saturation_flag or not all(
            each.saturated for each in good
        )
        range_n = self._setup.range_n
        buffer.add(
            [each.values[0] for each in good],
            [each.values[1] - self._setup.position_zero_m for each in good],
            any(
                (each.saturated and self._trusts_saturation_flag) or abs(each.values[0]) >= range_n
                for each in good
            ),
        )


class Gsv8LoadCell(Instrument[Response]):
    """A `LoadCell` on a GSV-8. Its first eight digital lines can serve the panel as inputs."""

    inputs = range(1, 9)
    outputs = ()
    cut_wire_reads_high = True

    def __init__(self, port: str, baud: int, setup: Gsv8Setup, serial_number: str = "") -> None:
        # Only this query has a response of five bytes.
        marker = framing.request(GsvCommand.INPUT_TYPE, bytes([_LOAD, framing.ANY_TYPE]))
        dialect = Dialect(self._new_stream, marker, lambda reply: len(reply.data) == 5, _REPLY_TIMEOUT_S)
        label = f"The GSV-8 at {port}"
        super().__init__(label, partial(SerialPort, port, baud), dialect, serial_number)
        self.lines = self
        self._asked_hz = setup.rate_hz
        self._setup = setup = replace(setup, rate_hz=framing.nearest_rate_hz(setup.rate_hz))
        self._firmware: tuple[int, ...] = ()
        self._stream = _Stream(setup)
        self._buffer = SampleBuffer(setup.rate_hz, LinkLost(f"{label} is not open."))
        self._streaming = Streaming(
            lambda dialogue: self._stream.pump(dialogue), _PAUSE_S, lambda error: self._buffer.fail(error)
        )

    @property
    def rate_hz(self) -> float:
        return self._setup.rate_hz

    async def open(self) -> Identity:
        return await self.hold(self)

    async def close(self) -> None:
        await self.release(self)

    async def read(self, seconds: float, low_n: float = -math.inf, high_n: float = math.inf) -> Samples:
        return await self._buffer.read(seconds, low_n, high_n)

    async def high_inputs(self) -> set[int]:
        (mask,) = await self._command("read its lines", GsvCommand.LINE_LEVEL, b"\0", "H")
        return {number for number in self.inputs if mask >> (number - 1) & 1}

    def set_output(self, number: int, on: bool, not_after: float = math.inf) -> Awaitable[object]:
        raise DeviceError(f"{self.label} has only inputs for llt. Wire outputs to a drive.")

    def _new_stream(self) -> _Stream:
        self._stream = _Stream(self._setup)
        return self._stream

    async def _identify(self) -> Identity:
        model, *_ = await self._command("name itself", GsvCommand.IDENTIFY, b"\0", "4B")
        if model & 0x3F != framing.MODEL:
            raise DeviceError(f"{self.label} is a GSV-{model & 0x3F}. Check the port.")
        (serial_number,) = await self._command("give its serial number", GsvCommand.SERIAL_NUMBER, layout="I")
        self._firmware = major, minor = await self._command(
            "give its firmware", GsvCommand.FIRMWARE, layout="HH"
        )
        if self._firmware < _CHOOSES_CHANNELS_FROM:
            raise DeviceError(
                f"{self.label} has firmware {major}.{minor:02d}; choosing its channels needs 1.45 or later."
            )
        return Identity("GSV-8", str(serial_number), f"{major}.{minor:02d}")

    async def _set_up(self) -> None:
        setup, stored = (
            self._setup,
            StoredSettings(self.label, self._command, self._require_setting, self._remark),
        )
        if setup.rate_hz != self._asked_hz:
            self._remark(f"It cannot sample at {self._asked_hz:g} Hz, so it does at {setup.rate_hz:g} Hz.")
        await self._command("stop its stream", GsvCommand.STOP)
        await stored.undo_leftovers()
        await stored.ensure("number of channels", GsvCommand.CHANNELS, b"\0", "H", 2)
        await stored.ensure("type of value", GsvCommand.FRAME, b"\1", "H", framing.FLOAT32)
        await stored.ensure("sample rate", GsvCommand.RATE, b"", "f", setup.rate_hz)
        await stored.ensure_middle_filter()
        await stored.ensure_channel(_LOAD, framing.BRIDGE_5V, setup.range_n)
        await stored.ensure_channel(_POSITION, framing.TEN_VOLTS, setup.position_span_m)
        if self._firmware >= _SENDS_CRC_FROM:
            await self._command(
                "add a CRC to its samples", GsvCommand.IDENTIFY, bytes([framing.WITH_CRC]), "4B"
            )
        self._buffer = self._stream.buffer = SampleBuffer(setup.rate_hz)
        await self._command("start its stream", GsvCommand.START)

    def _command(
        self, purpose: str, command: int, data: bytes = b"", layout: str = ""
    ) -> Awaitable[tuple[Any, ...]]:
        return self.ask(Request(framing.request(command, data), partial(framing.unpack, layout), purpose))
