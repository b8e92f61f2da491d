"""Pressure regulators on analogue channels: one that makes its own ramp, and one that llt steps."""

import asyncio
import contextlib
import math
import statistics
from collections import deque
from collections.abc import Awaitable

from drivers.abilities import MakesRemarks
from drivers.devices import Identity
from drivers.errors import DeviceError, ReplyLost
from drivers.link.channels import AnalogInput, AnalogOutput
from drivers.link.instrument import hold_all

_CATCH_UP_S = 0.04
"""A late step makes up at most this much time, so that the pressure never jumps after a stall."""
_LONGEST_STEP_S = 0.15
_PACE_STEPS = 15
_EARLY_WAKING_S = 0.032
"""On Windows the event loop's clock ticks every 15.6 ms, and a sleep may end up to two ticks early."""


class _Regulator:
    def __init__(self, setpoint: AnalogOutput, pressure: AnalogInput, *others: AnalogOutput) -> None:
        self.label = setpoint.host.label
        self.full_scale_kpa = setpoint.highest
        self._setpoint, self._pressure = setpoint, pressure
        self._hosts = list(dict.fromkeys([setpoint.host, pressure.host, *(each.host for each in others)]))

    @property
    def remarks(self) -> list[str]:
        return [each for host in self._hosts if isinstance(host, MakesRemarks) for each in host.remarks]

    async def hold(self, holder: object) -> Identity:
        return await hold_all(self._hosts, holder)

    async def release(self, holder: object) -> None:
        await asyncio.gather(*(host.release(holder) for host in self._hosts))

    async def pressure_kpa(self) -> float:
        return await self._pressure.read()


class RampingRegulator(_Regulator):
    """A regulator that makes its own ramp. To drop its setpoint at once, it is given its fastest rate."""

    def __init__(
        self,
        setpoint: AnalogOutput,
        pressure: AnalogInput,
        rate: AnalogOutput,
        fastest_kpa_s: float,
        most_kpa: float,
    ) -> None:
        super().__init__(setpoint, pressure, rate)
        self._rate, self._most_kpa = rate, most_kpa
        self._fastest_kpa_s = min(fastest_kpa_s, rate.highest)
        self._highest_kpa = most_kpa
        """The highest pressure that its internal ramp may have reached."""

    async def hold(self, holder: object) -> Identity:
        self._highest_kpa = self._most_kpa
        return await super().hold(holder)

    def zero(self) -> Awaitable[object]:
        return asyncio.ensure_future(self._hurry_after(self._setpoint.write(0.0)))

    async def _hurry_after(self, zeroing: Awaitable[None]) -> None:
        """Set the fastest rate, but only after the setpoint is zero: with the old setpoint, it would jerk the
        fiber.
        """
        await zeroing
        await self._rate.write(self._fastest_kpa_s)

    async def empty(self) -> None:
        await self.zero()
        if self._highest_kpa:
            await asyncio.sleep(self._highest_kpa / self._fastest_kpa_s + _EARLY_WAKING_S)
        self._highest_kpa = 0.0

    async def set_rate(self, rate_kpa_s: float, from_kpa: float, to_kpa: float) -> None:
        if rate_kpa_s < self._rate.step:  # A rate of zero would turn the ramp into a step.
            raise DeviceError(f"{self.label} cannot ramp as slowly as {rate_kpa_s:g} kPa/s.")
        await self._rate.write(rate_kpa_s)

    async def set_point(self, pressure_kpa: float) -> None:
        self._highest_kpa = max(self._highest_kpa, pressure_kpa)
        await self._setpoint.write(pressure_kpa)

    async def rehearse(self, pressure_kpa: float, rate_kpa_s: float) -> None:
        await self._rate.write_and_confirm(rate_kpa_s)
        await self._setpoint.write_and_confirm(pressure_kpa)


class SteppedRegulator(_Regulator):
    """A regulator whose setpoint llt moves in small steps.

    No step goes beyond the ramp's end, so a stall of the computer can only leave the pressure short of it.
    """

    def __init__(self, setpoint: AnalogOutput, pressure: AnalogInput, step_s: float) -> None:
        super().__init__(setpoint, pressure)
        self._step_s = step_s
        self._target_kpa = self._sent_kpa = self._rate_kpa_s = self._sent_at = self._due = 0.0
        self._zeroings = 0
        self._paces_s = deque([step_s], maxlen=_PACE_STEPS)
        self._stepping: asyncio.Task[None] | None = None
        self._error: DeviceError | None = None

    async def release(self, holder: object) -> None:
        if stepping := self._stop_stepping():
            await asyncio.wait([stepping])
        await super().release(holder)

    async def pressure_kpa(self) -> float:
        self._raise_any_error()
        return await super().pressure_kpa()

    def zero(self) -> Awaitable[object]:
        self._stop_stepping()
        self._zeroings += 1
        self._target_kpa, self._sent_kpa, self._error = 0.0, 0.0, None
        return self._setpoint.write(0.0)

    async def empty(self) -> None:
        await self.zero()

    async def set_rate(self, rate_kpa_s: float, from_kpa: float, to_kpa: float) -> None:
        if not rate_kpa_s > 0:
            raise DeviceError(f"{self.label} cannot ramp at {rate_kpa_s:g} kPa/s.")
        self._rate_kpa_s = rate_kpa_s

    async def set_point(self, pressure_kpa: float) -> None:
        loop, zeroings = asyncio.get_running_loop(), self._zeroings
        if pressure_kpa < self._target_kpa and (overdue_s := loop.time() - self._due) >= 0:
            await self._finish_rise(overdue_s)
        if zeroings != self._zeroings:
            return
        self._raise_any_error()
        self._stop_stepping()
        self._target_kpa = pressure_kpa
        self._due = loop.time() + abs(pressure_kpa - self._sent_kpa) / self._rate_kpa_s
        self._stepping = asyncio.create_task(self._step_on())
        await self._step(self._step_s)

    async def rehearse(self, pressure_kpa: float, rate_kpa_s: float) -> None:
        await self._setpoint.write_and_confirm(pressure_kpa)

    async def _finish_rise(self, overdue_s: float) -> None:
        """Let a delayed rise reach its top, and rest there. The cycle sees this as a late turnaround."""
        if self._stepping and not self._stepping.done():
            await asyncio.wait([self._stepping])
        if (left_s := self._sent_at + min(overdue_s, _CATCH_UP_S) - asyncio.get_running_loop().time()) > 0:
            await asyncio.sleep(left_s)

    def _step(self, seconds: float) -> Awaitable[None]:
        left_kpa, most_kpa = self._target_kpa - self._sent_kpa, self._rate_kpa_s * seconds
        arrives = abs(left_kpa) <= most_kpa
        self._sent_kpa = self._target_kpa if arrives else self._sent_kpa + math.copysign(most_kpa, left_kpa)
        self._sent_at = asyncio.get_running_loop().time()
        return self._setpoint.write(self._sent_kpa)

    async def _step_on(self) -> None:
        loop, taken_kpa = asyncio.get_running_loop(), math.nan
        try:
            while taken_kpa != self._target_kpa:
                await asyncio.sleep(self._sent_at + self._step_s - loop.time())
                since_s = loop.time() - self._sent_at
                longest_s = min(statistics.median_low(self._paces_s) + _CATCH_UP_S, _LONGEST_STEP_S)
                self._paces_s.append(since_s)
                with contextlib.suppress(ReplyLost):
                    await self._step(min(since_s, longest_s))
                    taken_kpa = self._sent_kpa
        except DeviceError as error:
            self._error = error

    def _stop_stepping(self) -> asyncio.Task[None] | None:
        stepping, self._stepping = self._stepping, None
        if stepping:
            stepping.cancel()
        return stepping

    def _raise_any_error(self) -> None:
        if self._error:
            raise type(self._error)(*self._error.args)
