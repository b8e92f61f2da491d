"""An NI-DAQmx card's channels. Importing this needs the extra `ni`."""

import contextlib
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import nidaqmx
import numpy as np
from nidaqmx import constants, errors, stream_readers, stream_writers, system
from nidaqmx.system.watchdog import DOExpirationState, WatchdogTask
from numpy.typing import NDArray

from drivers.cards import Overflow, Wiring
from drivers.devices import Identity
from drivers.errors import DeviceError, LinkLost
from drivers.ni.remote import channel_to

_BUFFER_S = 10.0
_CALL_S = 1.0
_TERMINALS = {"differential": "DIFF", "rse": "RSE", "nrse": "NRSE"}
_OVERFLOWS = (-200279, -200361, -200019)
"""NI's codes for an overflow of the PC's buffer, of the card's memory and of its converter."""
_NO_WATCHDOG = -200662
_RESERVED = -50103
_UNREACHABLE = (-200220, -201003, -88705, -88709, -50405)


@dataclass(frozen=True)
class NiSetup:
    """Which NI card to use, and how."""

    device: str
    """Its name in NI MAX."""
    server: str = ""
    """The address of NI's gRPC Device Server, if the card is in another computer."""
    terminals: str = "differential"
    serial_number: str = ""
    may_be_simulated: bool = False


@contextlib.contextmanager
def _as_device_errors() -> Iterator[None]:
    """Turn the errors of `nidaqmx` into a `DeviceError` that says what to do."""
    try:
        yield
    except (errors.DaqNotFoundError, errors.DaqNotSupportedError) as error:
        raise DeviceError(
            "NI's driver, NI-DAQmx, is not installed on this computer. Install it from NI, or in the "
            "config name a "
            "computer that runs NI's gRPC Device Server"
        ) from error
    except errors.RpcError as error:
        remedy = "Check the network cable, and the server's address in the config"
        raise LinkLost(f"its gRPC server does not answer ({error.description}). {remedy}") from error
    except errors.DaqError as error:
        words = f"NI-DAQmx error {error.error_code}: {str(error).strip().partition(chr(10))[0].rstrip('. ')}"
        if error.error_code in _UNREACHABLE:
            raise LinkLost(f"{words}. Check its power and its cable, and its name in NI MAX") from error
        remedy = (
            ". Close the program that holds it, such as a test panel" if error.error_code == _RESERVED else ""
        )
        raise DeviceError(words + remedy) from error


class NiCard:
    """An NI card, with every ability of `drivers.cards`.

    It uses one clocked task for the analogue inputs, one task for the input lines, and one for each output.
    """

    def __init__(self, setup: NiSetup) -> None:
        self._setup = setup
        self._closers = contextlib.ExitStack()
        self._channel: Any = None
        self._writers: dict[str, Any] = {}
        self._wiring = Wiring()

    @_as_device_errors()
    def open(self, wiring: Wiring) -> Identity:
        self._wiring, self._writers = wiring, {}
        if self._setup.server:
            self._channel = self._closers.enter_context(channel_to(self._setup.server))
        self._device = system.Device(self._setup.device, grpc_options=self._options(""))
        identity = self._identify()
        self._refuse_what_it_lacks(identity.model)
        for name, range_v in wiring.analog_outputs.items():
            task = self._task(name)
            task.ao_channels.add_ao_voltage_chan(self._path(name), min_val=0.0, max_val=range_v)
            self._writers[name] = _without_shape_checks(
                stream_writers.AnalogSingleChannelWriter(task.out_stream, False)
            )
            task.start()
        for name in wiring.output_lines:
            task = self._task(name)
            task.do_channels.add_do_chan(self._path(name))
            self._writers[name] = _without_shape_checks(
                stream_writers.DigitalSingleChannelWriter(task.out_stream, False)
            )
            task.start()
        if wiring.input_lines:
            task = self._task("lines")
            for name in wiring.input_lines:
                task.di_channels.add_di_chan(self._path(name))
            self._lines = _without_shape_checks(stream_readers.DigitalMultiChannelReader(task.in_stream))
            task.start()
        return identity

    @_as_device_errors()
    def close(self) -> None:
        self._closers.close()

    @_as_device_errors()
    def start_stream(self, rate_hz: float) -> float:
        inputs = self._wiring.analog_inputs
        if rate_hz * len(inputs) > (most_hz := self._device.ai_max_multi_chan_rate):
            raise DeviceError(
                f"it takes {most_hz:g} samples a second in all, which is too few for {len(inputs)} inputs at "
                f"{rate_hz:g} Hz. Lower its sample rate in the config"
            )
        self._stream = task = self._task("stream")
        terminals = constants.TerminalConfiguration[_TERMINALS[self._setup.terminals]]
        for name, range_v in inputs.items():
            task.ai_channels.add_ai_voltage_chan(
                self._path(name), terminal_config=terminals, min_val=-range_v, max_val=range_v
            )
        task.timing.cfg_samp_clk_timing(
            rate_hz,
            sample_mode=constants.AcquisitionType.CONTINUOUS,
            samps_per_chan=round(_BUFFER_S * rate_hz),
        )
        self._samples = _without_shape_checks(stream_readers.AnalogMultiChannelReader(task.in_stream))
        rounded_hz = float(task.timing.samp_clk_rate)
        task.start()
        return rounded_hz

    @_as_device_errors()
    def read_stream(self) -> NDArray[np.float64]:
        try:
            volts = np.empty((len(self._wiring.analog_inputs), self._stream.in_stream.avail_samp_per_chan))
            if volts.size:
                self._samples.read_many_sample(volts, volts.shape[1], _CALL_S)
        except errors.DaqError as error:
            if error.error_code not in _OVERFLOWS:
                raise
            with contextlib.suppress(errors.DaqError):  # It may report the same error again.
                self._stream.stop()
            self._stream.start()
            raise Overflow(str(error)) from error
        return volts

    @_as_device_errors()
    def set_volts(self, channel: str, volts: float) -> None:
        self._writers[channel].write_one_sample(volts, _CALL_S)

    @_as_device_errors()
    def read_lines(self) -> Sequence[bool]:
        levels = np.zeros(len(self._wiring.input_lines), dtype=bool)
        self._lines.read_one_sample_one_line(levels, _CALL_S)
        return [bool(level) for level in levels]

    @_as_device_errors()
    def set_line(self, line: str, high: bool) -> None:
        self._writers[line].write_one_sample_one_line(high, _CALL_S)

    @_as_device_errors()
    def start_watchdog(self, timeout_s: float, levels: Mapping[str, bool]) -> bool:
        states = [
            DOExpirationState(self._path(line), constants.Level.HIGH if high else constants.Level.LOW)
            for line, high in levels.items()
        ]
        try:
            self._watchdog = self._task(
                "watchdog",
                lambda name, **options: WatchdogTask(self._setup.device, name, timeout_s, **options),
            )
            self._watchdog.cfg_watchdog_do_expir_states(states)
            self._watchdog.clear_expiration()
            self._watchdog.start()
        except errors.DaqError as error:
            if error.error_code != _NO_WATCHDOG:
                raise
            return False
        return True

    @_as_device_errors()
    def feed_watchdog(self) -> bool:
        if not self._watchdog.expired:
            self._watchdog.reset_timer()
            return True
        self._watchdog.stop()
        self._watchdog.clear_expiration()
        self._watchdog.start()
        return False

    def _identify(self) -> Identity:
        device, wanted = self._device, self._setup.serial_number
        identity = Identity(device.product_type, f"{device.serial_num:X}")
        if device.is_simulated and not self._setup.may_be_simulated:
            raise DeviceError(
                f"{self._setup.device} is a simulated device, and measures nothing. In the config, "
                "name the real "
                "card, or mark the rig as emulated, so that its runs are marked as simulated"
            )
        if wanted and wanted.upper().removeprefix("0X").lstrip("0") != identity.serial_number:
            raise DeviceError(
                f"it has the serial number {identity.serial_number}, not {wanted}. Check the card's name "
                "in the config"
            )
        return identity

    def _refuse_what_it_lacks(self, model: str) -> None:
        device, wiring = self._device, self._wiring
        kinds: list[tuple[str, Collection[str], Any]] = [
            ("analogue input", wiring.analog_inputs, device.ai_physical_chans),
            ("analogue output", wiring.analog_outputs, device.ao_physical_chans),
            ("input line", wiring.input_lines, device.di_lines),
            ("output line", wiring.output_lines, device.do_lines),
        ]
        for kind, wanted, channels in kinds:
            offered = [name.partition("/")[2].lower() for name in channels.channel_names] if wanted else []
            if lacking := [name for name in wanted if name not in offered]:
                raise DeviceError(
                    f"a {model} has no {kind} {lacking[0]}. It has {', '.join(offered) or 'none'}"
                )
        for ranges_v in (wiring.analog_inputs, wiring.analog_outputs):
            for name, range_v in ranges_v.items():
                reach_v = (
                    device.ai_voltage_rngs if ranges_v is wiring.analog_inputs else device.ao_voltage_rngs
                )
                if range_v > (most_v := max(reach_v, default=0.0)):
                    raise DeviceError(
                        f"{name} of a {model} reaches {most_v:g} V, not {range_v:g} V. If that is "
                        f"enough, set the channel's range to {most_v:g} V in the config"
                    )

    def _task(self, purpose: str, create: Callable[..., Any] = nidaqmx.Task) -> Any:
        name = re.sub(r"\W", "-", f"llt-{self._setup.device}-{purpose}")
        if self._setup.server:  # A server keeps a killed run's task, which holds the channels.
            create(name, grpc_options=self._options(name)).close()
        task = create(name, grpc_options=self._options(name))
        self._closers.callback(task.close)
        return task

    def _options(self, name: str) -> Any:
        return nidaqmx.GrpcSessionOptions(self._channel, name) if self._setup.server else None

    def _path(self, channel: str) -> str:
        return f"{self._setup.device}/{channel}"


def _without_shape_checks(reader_or_writer: Any) -> Any:
    """Turn off the check of an array's shape, which costs a query of the card at each call."""
    reader_or_writer.verify_array_shape = False
    return reader_or_writer
