"""Simulated devices: the device protocols on the physics, in the event loop's time."""

import asyncio
import math
import random
from functools import cached_property

from drivers import (
    ClimateReading,
    DeviceError,
    Identity,
    LinkLost,
    PanelState,
    ReplyLost,
    Rig,
    Samples,
    TractorStalled,
)
from sim.faults import FaultKind
from sim.physics import Physics
from sim.tractor import TractorMotion

_LATENCY_S = 0.002
_RAMP_LATENCY_S = (0.006, 0.013)
_TIMEOUT_S = 0.2


def simulated_rig(physics: Physics, seed: int = 0) -> Rig:
    """All the devices of a rig on this physics, not yet open."""
    bench = _Bench(physics, seed)
    return Rig(
        payout=_Tractor(bench, "payout tractor", physics.payout),
        takeup=_Tractor(bench, "take-up tractor", physics.takeup),
        slide=_Slide(bench, "pressure controller"),
        load_cell=_LoadCell(bench, "load cell"),
        panel=_Panel(bench, "panel"),
        climate=_Climate(bench, "climate probe"),
    )


class _Bench:
    """Keeps the physics at the loop's time, and wakes those who wait on it."""

    def __init__(self, physics: Physics, seed: int) -> None:
        self._physics = physics
        self.sample_rate_hz = physics.machine.sample_rate_hz
        self.random = random.Random(seed)
        self._sleepers: dict[str, asyncio.Future[None]] = {}
        self._inputs = physics.inputs

    @cached_property
    def _loop(self) -> asyncio.AbstractEventLoop:
        """The event loop. It is cached, since each lookup costs a system call."""
        return asyncio.get_running_loop()

    def now(self) -> Physics:
        physics = self._physics
        physics.advance_to(self._loop.time())
        if physics.inputs is not self._inputs:
            self._inputs = physics.inputs
            self.wake(*self._sleepers)
        return physics

    def wake(self, *names: str) -> None:
        for name in names:
            if (sleeper := self._sleepers.get(name)) and not sleeper.done():
                sleeper.set_result(None)

    async def sleep(self, name: str, until: float) -> None:
        """Sleep until a time, a change in the panel's inputs, or a call of `wake`."""
        loop = self._loop
        self._sleepers[name] = sleeper = loop.create_future()
        timer = loop.call_at(until, self.wake, name) if until < math.inf else None
        try:
            await sleeper
        finally:
            if timer:
                timer.cancel()
        # A timer may fire within the clock's resolution of its time.
        if until <= loop.time() + 2e-6:
            self._physics.advance_to(until)


class _Device:
    def __init__(self, bench: _Bench, name: str) -> None:
        self._bench, self._name = bench, name
        self._open = False

    async def open(self) -> Identity:
        self._open = True
        return Identity(f"simulated {self._name}")

    async def close(self) -> None:
        self._open = False

    def _reached(self) -> Physics:
        if not self._open:
            raise LinkLost(f"The {self._name} is not open.")
        return self._bench.now()

    async def _command(self, latency_s: float = _LATENCY_S) -> Physics:
        """Wait for a command to arrive, and return the physics at that time.

        The load cell then predicts again.
        """
        await asyncio.sleep(latency_s)
        physics = self._reached()
        self._bench.wake("load cell")
        return physics

    async def _reply(self, physics: Physics) -> None:
        if FaultKind.LOST_REPLY in physics.struck:
            physics.struck.remove(FaultKind.LOST_REPLY)
            await asyncio.sleep(_TIMEOUT_S)
            raise ReplyLost(f"The {self._name} did not answer a command.")


class _Tractor(_Device):
    def __init__(self, bench: _Bench, name: str, motion: TractorMotion) -> None:
        super().__init__(bench, name)
        self._motion = motion
        self._target_m = 0.0

    async def start_move(self, distance_m: float, speed_m_s: float, acceleration_m_s2: float) -> None:
        physics = await self._command()
        self._target_m = self._motion.commanded_m(physics.t) + distance_m
        physics.move(self._motion, distance_m, speed_m_s, acceleration_m_s2)
        await self._reply(physics)

    async def arrival(self) -> None:
        await asyncio.sleep(max(self._motion.rests_from_s - self._reached().t, 0.0) + _LATENCY_S)
        short_m = self._target_m - self._motion.encoder_m(self._reached().t)
        if abs(short_m) > 0.002:
            raise TractorStalled(f"The {self._name} stalled {abs(short_m):.3f} m short. Look for a jam.")

    async def stop(self) -> None:
        (await self._command()).stop(self._motion)

    async def odometer_m(self) -> float:
        return self._motion.encoder_m(self._reached().t)


class _Slide(_Device):
    _vents = 0

    async def ramp_to(self, pressure_kpa: float, rate_kpa_s: float) -> None:
        vents, latency_s = self._vents, self._bench.random.uniform(*_RAMP_LATENCY_S)
        struck = self._reached().struck
        if FaultKind.LATE_TURNAROUND in struck:
            struck.remove(FaultKind.LATE_TURNAROUND)
            latency_s += 0.15
        physics = await self._command(latency_s)
        await self._answering(physics)
        if pressure_kpa > physics.machine.supply_kpa:
            raise DeviceError(f"The {self._name} refused {pressure_kpa:.0f} kPa: beyond its range.")
        if vents == self._vents:
            physics.set_dump(False)
            physics.ramp_to(pressure_kpa, rate_kpa_s)
        await self._reply(physics)

    async def vent(self) -> None:
        self._vents += 1
        physics = await self._command()
        physics.set_dump(True)
        await self._answering(physics)
        physics.ramp_to(0.0)

    async def pressure_kpa(self) -> float:
        await asyncio.sleep(_RAMP_LATENCY_S[0])
        await self._answering(self._reached())
        return self._reached().state.pressure_kpa

    async def _answering(self, physics: Physics) -> None:
        if FaultKind.LINK_LOSS in physics.struck:
            await asyncio.sleep(_TIMEOUT_S)
            raise LinkLost(f"The link to the {self._name} is lost. Check its cable and its power.")


class _LoadCell(_Device):
    @property
    def rate_hz(self) -> float:
        return self._bench.sample_rate_hz

    async def read(self, seconds: float, low_n: float = -math.inf, high_n: float = math.inf) -> Samples:
        physics = self._reached()
        sampler, deadline = physics.sampler, physics.t + seconds
        wait = self._await_stress if physics.machine.has_ideal_signal else self._await_sample
        if (await wait(physics, deadline, low_n, high_n)).t < deadline:
            await asyncio.sleep(0.01 if sampler.misreading else _LATENCY_S)
            self._reached()
        return sampler.take()

    async def _await_stress(self, physics: Physics, deadline: float, low_n: float, high_n: float) -> Physics:
        """Wait for the stress to leave the limits.

        For an ideal signal that is the same as for a sample, and quicker to predict.
        """
        sampler = physics.sampler
        low, high = sampler.stress_read_as(low_n), sampler.stress_read_as(high_n)
        while physics.t < deadline and low <= physics.state.stress_mpa <= high and not sampler.misreading:
            await self._bench.sleep(self._name, physics.look_ahead(deadline, (low, high)).end.t)
            physics = self._reached()
        return physics

    async def _await_sample(self, physics: Physics, deadline: float, low_n: float, high_n: float) -> Physics:
        outside_s = math.inf
        while physics.t < min(deadline, outside_s) and not physics.sampler.misreading:
            ahead = physics.look_ahead(deadline)
            outside_s = physics.sampler.first_outside_s(ahead, low_n, high_n)
            await self._bench.sleep(self._name, min(ahead.end.t, max(outside_s, physics.t)))
            physics = self._reached()
        return physics


class _Panel(_Device):
    async def read(self) -> PanelState:
        return self._reached().inputs

    async def changed(self, known: PanelState) -> PanelState:
        while (physics := self._reached()).inputs == known:
            await self._bench.sleep(self._name, physics.next_event_s)
        return physics.inputs

    async def arm(self) -> None:
        (await self._command()).set_relay(True)

    async def disarm(self) -> None:
        (await self._command()).set_relay(False)

    async def close(self) -> None:
        self._bench.now().set_relay(False)
        await super().close()


class _Climate(_Device):
    async def read(self) -> ClimateReading:
        swing = math.sin(2 * math.pi * self._reached().t / 86_400)
        return ClimateReading(round(20 + 0.5 * swing, 1), round(60 - 2 * swing, 1))
