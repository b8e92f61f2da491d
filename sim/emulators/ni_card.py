"""An NI card as NI's gRPC Device Server would show it. It needs the extra `ni`.

The messages are NI's own, from a private module of `nidaqmx`. The behaviour is only our reading of NI's
manuals. As on a real server, tasks and outputs stay as they are when their client has gone.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from nidaqmx._stubs import nidaqmx_pb2 as messages
from nidaqmx.utils import unflatten_channel_string
from numpy.typing import NDArray

from sim.emulators.bench import Bench, Timeout
from sim.emulators.cable import Timing

DEVICE = "Dev1"
LOAD, POSITION, PRESSURE, SETPOINT = "ai0", "ai1", "ai2", "ao0"
DUMP_VALVE, RELAY = "port1/line0", "port1/line1"
KPA_PER_V = 100.0

_TIMEBASE_HZ = 100e6
_LINES = [f"port{port}/line{line}" for port in (0, 1) for line in range(8)]
_CONTINUOUS, _HIGH, _RESET_TIMER = 10123, 10192, 0
_PRODUCT, _AI, _AO, _DI, _DO, _AI_RANGES = 0x631, 0x231E, 0x231F, 0x2320, 0x2322, 0x2990


@dataclass(frozen=True)
class CardModel:
    """What one model of card can do."""

    name: str = "USB-6351"
    most_rate_hz: float = 1e6
    output_range_v: tuple[float, float] = (-10.0, 10.0)
    has_watchdog: bool = True


USB_6008 = CardModel("USB-6008", 10_000, (0.0, 5.0), has_watchdog=False)


class _Failure(Exception):
    """An error of the card. Its arguments are NI's code and a message."""


@dataclass
class _Task:
    channels: dict[str, tuple[float, float]] = field(default_factory=dict)
    """Each channel, with its range in volts."""
    running: bool = False
    rate_hz: float = 0.0
    buffer: int = 0
    continuous: bool = False
    timeout_s: float = 0.0
    """The time-out, if this is a watchdog task."""
    expiry_levels: dict[str, bool] = field(default_factory=dict)


class NiCardEmulator:
    """The card.

    A request is a method's name, a space and its message. A reply is "+" and a message, or an error.
    """

    timing = Timing(turnaround_s=0.0)

    def __init__(self, bench: Bench) -> None:
        self._bench, self._physics = bench, bench.now()
        self.model = CardModel()
        self.tasks: dict[str, _Task] = {}
        self.volts = {"ao0": 0.0, "ao1": 0.0}
        self.levels = dict.fromkeys(_LINES, False)
        self.expired = self.overflowed = False
        self._watchdog, self._expiry_levels = Timeout(self._physics, self._expire), dict[str, bool]()
        self._unread: NDArray[np.float64] = np.empty((0, 0))
        self._sampled_to, self._last_kpa = 0, 0.0

    def cut(self, received: bytes) -> tuple[bytes | None, bytes]:
        return received or None, b""

    async def answer(self, request: bytes) -> bytes:
        name, _, body = request.partition(b" ")
        method = name.decode()
        self._bench.now()
        try:
            asked = getattr(messages, f"{method}Request").FromString(body)
            reply: bytes = getattr(messages, f"{method}Response")(
                **self._do(method, asked)
            ).SerializeToString()
        except _Failure as failure:
            return "{} {}".format(*failure.args).encode()
        return b"+" + reply

    def _do(self, method: str, asked: Any) -> dict[str, Any]:
        if method == "GetSystemInfoAttributeUInt32":
            return {"value": 25}
        if getattr(asked, "device_name", DEVICE).lower() != DEVICE.lower():
            raise _Failure(-200220, "Device identifier is invalid.")
        if method.startswith("GetDeviceAttribute"):
            return {"value": self._about(method.removeprefix("GetDeviceAttribute"), asked.attribute_raw)}
        if method in ("CreateTask", "CreateWatchdogTimerTaskEx"):
            if method != "CreateTask" and not self.model.has_watchdog:
                raise _Failure(-200662, "The device has no watchdog timer.")
            name = asked.session_name or f"task{len(self.tasks)}"
            is_new = name not in self.tasks
            self.tasks.setdefault(name, _Task(timeout_s=getattr(asked, "timeout", 0.0)))
            return {"task": {"name": name}, "new_session_initialized": is_new}
        if (task := self.tasks.get(asked.task.name)) is None:
            raise _Failure(-200088, "The task does not exist.")
        if method.startswith(("Read", "Write", "GetRead")):
            if not task.running:
                raise _Failure(-200983, "The task is not running.")
            return self._transfer(method, task, asked)
        return self._configure(method, task, asked)

    def _about(self, kind: str, attribute: int) -> object:
        model = self.model
        names = {_AI: [f"ai{each}" for each in range(8)], _AO: list(self.volts), _DI: _LINES, _DO: _LINES}
        if kind == "String" and attribute != _PRODUCT:
            return ", ".join(f"{DEVICE}/{name}" for name in names[attribute])
        ranges_v = (-1.0, 1.0, -10.0, 10.0) if attribute == _AI_RANGES else model.output_range_v
        by_kind = {"String": model.name, "Bool": True, "UInt32": 0x1A2B3C4, "Double": model.most_rate_hz}
        return by_kind.get(kind, ranges_v)

    def _configure(self, method: str, task: _Task, asked: Any) -> dict[str, Any]:
        match method:
            case "GetTaskAttributeString":
                return {"value": asked.task.name}
            case "GetTimingAttributeDouble":
                return {"value": task.rate_hz}
            case "GetWatchdogAttributeBool":
                return {"value": self.expired}
            case "CreateAIVoltageChan" | "CreateAOVoltageChan":
                task.channels[_channel(asked.physical_channel)] = asked.min_val, asked.max_val
            case "CreateDIChan" | "CreateDOChan":
                task.channels[_channel(asked.lines)] = 0, 1
            case "CfgSampClkTiming":
                task.rate_hz = _TIMEBASE_HZ / round(_TIMEBASE_HZ / asked.rate)
                task.buffer, task.continuous = asked.samps_per_chan, asked.sample_mode_raw == _CONTINUOUS
            case "CfgWatchdogDOExpirStates":
                lines = map(_channel, unflatten_channel_string(asked.channel_names))
                task.expiry_levels = dict(
                    zip(lines, (each == _HIGH for each in asked.expir_state_array), strict=True)
                )
            case "ControlWatchdogTask" if asked.action_raw != _RESET_TIMER:
                self.expired = False
            case "ControlWatchdogTask":
                if self.expired:
                    raise _Failure(-200678, "The watchdog timer has expired.")
                self._watchdog.restart(task.timeout_s)
            case "StartTask":
                self._start(task)
            case "StopTask" | "ClearTask":
                if task.running and task.timeout_s:
                    self._watchdog.restart(0)
                task.running = False
                if method == "ClearTask":
                    del self.tasks[asked.task.name]
            case _:
                raise _Failure(-200077, f"The emulated card lacks {method}.")
        return {}

    def _start(self, task: _Task) -> None:
        for other in self.tasks.values():
            shared = other.channels.keys() & task.channels.keys() or (other.rate_hz and task.rate_hz)
            if other.running and other is not task and shared:
                raise _Failure(-50103, "The specified resource is reserved.")
        if task.rate_hz and not task.continuous:
            raise _Failure(-200077, "The emulated card samples only continuously.")
        task.running = True
        if task.timeout_s:
            self._expiry_levels = task.expiry_levels
            self._watchdog.restart(task.timeout_s)
        if task.rate_hz:
            self._unread, self.overflowed = np.empty((len(task.channels), 0)), False
            self._sampled_to = math.floor(self._physics.t * task.rate_hz)
            self._last_kpa = self._physics.state.pressure_kpa
            if LOAD in task.channels:
                self._physics.sampler.restart(task.rate_hz)

    def _transfer(self, method: str, task: _Task, asked: Any) -> dict[str, Any]:
        name, (low_v, high_v) = next(iter(task.channels.items()))
        match method:
            case "GetReadAttributeUInt32":
                self._acquire(task)
                return {"value": max(self._unread.shape[1], int(self.overflowed))}
            case "ReadAnalogF64":
                if self.overflowed:
                    raise _Failure(-200279, "The application is not able to keep up with the acquisition.")
                if (count := asked.num_samps_per_chan) > self._unread.shape[1]:
                    raise _Failure(-200284, "Some or all of the samples have not yet been acquired.")
                volts, self._unread = self._unread[:, :count], self._unread[:, count:]
                return {"read_array": volts.ravel().tolist(), "samps_per_chan_read": count}
            case "ReadDigitalLines":
                levels = self.levels | self._inputs()
                read = bytes(levels[line] for line in task.channels)
                return {"read_array": read, "samps_per_chan_read": 1, "num_bytes_per_samp": 1}
            case "WriteAnalogScalarF64":
                if not low_v <= asked.value <= high_v:
                    raise _Failure(-200561, "The voltage is out of range.")
                self.volts[name] = asked.value
                if name == SETPOINT:
                    self._physics.ramp_to(
                        min(max(asked.value * KPA_PER_V, 0), self._physics.machine.supply_kpa)
                    )
                return {}
            case "WriteDigitalLines":
                if not self.expired:
                    self._set_line(name, any(asked.write_array))
                return {"samps_per_chan_written": 1}
        raise _Failure(-200077, f"The emulated card lacks {method}.")

    def _acquire(self, task: _Task) -> None:
        physics, machine, signals = self._physics, self._physics.machine, {}
        was, self._sampled_to = self._sampled_to, math.floor(physics.t * task.rate_hz)
        count = self._sampled_to - was
        if LOAD in task.channels:
            samples = physics.sampler.take()
            count = len(samples.load_n)
            self.overflowed |= samples.gap
            signals[LOAD] = samples.load_n * (10 / machine.cell_capacity_n)
            signals[POSITION] = samples.position_m * (10 / machine.slide_stroke_m)
        else:
            signals[POSITION] = np.full(count, physics.state.position_m * (10 / machine.slide_stroke_m))
        kpa = physics.state.pressure_kpa
        signals[PRESSURE] = np.linspace(self._last_kpa, kpa, count + 1)[1:] / KPA_PER_V
        self._last_kpa = kpa
        rows = [np.clip(signals.get(name, np.zeros(count)), *ends) for name, ends in task.channels.items()]
        self._unread = np.hstack([self._unread, rows])
        self.overflowed |= self._unread.shape[1] > task.buffer

    def _inputs(self) -> dict[str, bool]:
        inputs = self._physics.inputs
        chain = inputs.door_closed, not inputs.emergency_stop
        fiber = inputs.fiber_at_payout, inputs.fiber_in_gauge, inputs.fiber_at_grips
        return dict(zip(_LINES, (*chain, *fiber, inputs.ready_pressed), strict=False))

    def _set_line(self, line: str, high: bool) -> None:
        was, self.levels[line] = self.levels[line], high
        if line == DUMP_VALVE and high != was:
            self._physics.set_dump(not high)
        elif line == RELAY and high != was:
            self._bench.watchdog_edge()

    def _expire(self) -> None:
        self.expired = True
        for line, high in self._expiry_levels.items():
            self._set_line(line, high)


def _channel(path: str) -> str:
    return path.strip().partition("/")[2].lower()
