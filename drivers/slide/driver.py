"""The slide: it orders the commands of the regulator and the dump valve, so that no ramp can undo a vent."""

import asyncio
import math
from collections.abc import Awaitable, Callable
from functools import partial

from drivers.devices import Identity
from drivers.errors import DeviceError, LinkLost
from drivers.lines import Line
from drivers.link.instrument import hold_all
from drivers.link.regulator import Regulator
from drivers.link.urgency import urgently

_SIMILAR_RATES = 0.25
"""If two rates are within this share of each other, a turnaround may begin at the old one."""
_REHEARSAL_KPA = 1.0
"""The pressure of a rehearsal: too little to move a slide, even if the dump valve is stuck shut."""


class ValvedSlide:
    """A `Slide` of a regulator and a dump valve.

    The valve is normally open: its output must be on to hold the air.
    """

    def __init__(self, regulator: Regulator, dump_valve: Line, max_pressure_kpa: float) -> None:
        self._regulator, self._dump_valve, self._max_pressure_kpa = regulator, dump_valve, max_pressure_kpa
        self._vents = 0
        self._vented = True
        self._setpoint_kpa = self._rate_kpa_s = 0.0

    @property
    def remarks(self) -> list[str]:
        return self._regulator.remarks

    async def open(self) -> Identity:
        self._vented = True
        # Each is opened even if the other fails, since either alone can vent.
        return await hold_all([self._regulator, self._dump_valve.host], self)

    async def close(self) -> None:
        await asyncio.gather(self._regulator.release(self), self._dump_valve.host.release(self))

    async def ramp_to(self, pressure_kpa: float, rate_kpa_s: float) -> None:
        limit_kpa = min(self._max_pressure_kpa, self._regulator.full_scale_kpa)
        if not 0 <= pressure_kpa <= limit_kpa:
            raise DeviceError(
                f"{self._regulator.label} was asked for {pressure_kpa:.0f} kPa, "
                f"outside 0 to {limit_kpa:.0f} kPa."
            )
        vents = self._vents
        for step in self._steps(pressure_kpa, rate_kpa_s):
            # Each device keeps the order of its commands, so a vent comes after any step already begun.
            # The remaining steps are dropped here.
            if vents != self._vents:
                return
            await step()
        if vents == self._vents:
            self._vented = False

    async def vent(self) -> None:
        self._vents += 1
        self._vented, self._setpoint_kpa = True, 0.0
        with urgently():
            commands = self._dump_valve.set(False), self._regulator.zero()
            outcomes = await asyncio.gather(*commands, return_exceptions=True)
        errors = [outcome for outcome in outcomes if isinstance(outcome, BaseException)]
        if errors:
            raise max(errors, key=lambda error: isinstance(error, LinkLost))

    async def pressure_kpa(self) -> float:
        return await self._regulator.pressure_kpa()

    async def rehearse(self, rate_kpa_s: float) -> None:
        """Send the commands of a ramp, with the dump valve open."""
        await self.vent()
        try:
            await self._regulator.rehearse(_REHEARSAL_KPA, rate_kpa_s)
        finally:
            await self.vent()

    def _steps(self, pressure_kpa: float, rate_kpa_s: float) -> list[Callable[[], Awaitable[object]]]:
        from_kpa = 0.0 if self._vented else self._setpoint_kpa
        rate = partial(self._set_rate, rate_kpa_s, from_kpa, pressure_kpa)
        point = partial(self._set_point, pressure_kpa)
        if self._vented:
            return [self._regulator.empty, rate, partial(self._dump_valve.set, True), point]
        # The time of the turnaround decides the peak, so the new setpoint goes before the new rate.
        similar = math.isclose(rate_kpa_s, self._rate_kpa_s, rel_tol=_SIMILAR_RATES)
        return [point, rate] if pressure_kpa < from_kpa and similar else [rate, point]

    async def _set_rate(self, rate_kpa_s: float, from_kpa: float, to_kpa: float) -> None:
        self._rate_kpa_s = 0.0  # Unknown, if this fails or is cancelled.
        await self._regulator.set_rate(rate_kpa_s, from_kpa, to_kpa)
        self._rate_kpa_s = rate_kpa_s

    async def _set_point(self, pressure_kpa: float) -> None:
        self._setpoint_kpa = pressure_kpa
        await self._regulator.set_point(pressure_kpa)
