"""One pulse: the regulator ramps up, the PC reverses the ramp at its top, and the load is watched."""

import asyncio
import contextlib
import math

import numpy as np
from numpy.typing import NDArray

from drivers import DeviceError, Rig, Samples
from tester.record.entries import Reason
from tester.record.trace import Scale, Trace
from tester.record.trace.samples import in_steps
from tester.rig.cycle.halts import Fault
from tester.rig.cycle.kept_samples import KeptSamples
from tester.rig.cycle.load_watch import LoadWatch
from tester.rig.cycle.sensors import Sensors
from tester.rig.cycle.status import Job, Watcher
from tester.rig.cycle.steering import PressureRamp
from tester.rig.cycle.together import until_either

_DWELL_S = 0.025
"""The pressure rests at its top this long, so that the PC's jitter moves the peak less."""
_RETURN_KPA = 1.0
"""The pressure at the end of a pulse.

It is not zero, at which a controller may skip its ramp or shut both valves.
"""
_SETTLING_S = 0.12
"""The load lags the pressure by about this much."""
_STUCK_AFTER_S = 1.5
_STILL_FALLING_MPA = 50.0
"""A slide whose load falls by this much in `_STUCK_AFTER_S` is slow, not stuck."""
_AFTERMATH_S = 0.4
_WHOLE_HOLD_S = 10.0
_HEAD_S = 1.0
"""A hold of up to `_WHOLE_HOLD_S` is kept whole.

Of a longer one, this much of its start is kept, and its end.
"""
_LOAD_STEP_SHARE = 2.5e-5
"""The step in which loads are stored, as a share of the cell's capacity.

It is a quarter of a good cell's noise.
"""
_POSITIONS_PER_S = 100.0
"""How many positions are stored for a pass, where the slide only confirms the load."""


class RunningPulse:
    """Runs one pulse, and keeps its samples however it ends."""

    def __init__(
        self, rig: Rig, job: Job, scale: Scale, ramp: PressureRamp, watch: LoadWatch, watcher: Watcher
    ) -> None:
        self._rig, self._job, self._scale, self._ramp, self._watcher = rig, job, scale, ramp, watcher
        self._load = watch
        self._loop = asyncio.get_running_loop()
        self._kept = KeptSamples(rig.load_cell.rate_hz)
        self._began_s = self._loop.time()
        self._ramp_end_s: float | None = None
        self._unloaded_s = math.inf
        self._vented_at: int | None = None
        self._had_air = True
        self.turnaround_delay_s: float | None = None

    async def run(self, least_peak_mpa: float) -> None:
        """Load and unload the fiber.

        Raises a `Halt` if it breaks, or if the load stays below `least_peak_mpa`.
        """
        await self._rig.load_cell.read(0.0)
        self._began_s = self._loop.time()
        try:
            await until_either(self._watch(), self._drive())
        except BaseException:
            self._vented_at = max(self._kept.count, self._sample_at(self._loop.time()))
            raise
        if self._load.highest_mpa < least_peak_mpa and not any(chunk.gap for chunk in self._kept.chunks):
            moved = self._load.highest_mpa > 3 * self._job.recipe.idle_stress_mpa
            raise Fault(Reason.AIR_LOSS if moved or not self._had_air else Reason.STUCK_SLIDE)

    @property
    def held_s(self) -> float:
        """How long the pressure had been at its top, if the pulse was interrupted during its hold.

        Otherwise 0.
        """
        if self._vented_at is None or self._ramp_end_s is None or self.turnaround_delay_s is not None:
            return 0.0
        return max(self._vented_at - self._sample_at(self._ramp_end_s), 0) / self._rig.load_cell.rate_hz

    async def record_aftermath(self) -> None:
        """Keep a few more samples once the rig is safe.

        Whether the slide comes back tells a dead cell from a break.
        """
        if self._kept.chunks or self._vented_at is not None:
            await asyncio.sleep(_AFTERMATH_S)
            with contextlib.suppress(DeviceError):
                self._keep(await self._rig.load_cell.read(0.0))

    def trace(self, sensors: Sensors, cut_short: Reason | None, *, in_full: bool) -> Trace:
        """The pulse's trace. With `in_full`, the position is kept at every sample."""
        chunks, rate_hz, rig = self._kept.chunks, self._rig.load_cell.rate_hz, self._job.rig
        step_n = _LOAD_STEP_SHARE * self._job.rig.cell_capacity_n
        load_n, position_m, omitted_at, omitted = self._kept.arrays()
        in_full = in_full or self._vented_at is not None or rig.pulley_mass_kg > 0 or omitted > 0
        stride = 1 if in_full else max(round(rate_hz / _POSITIONS_PER_S), 1)

        def kept(sample: int) -> int:
            return sample if sample <= omitted_at else max(sample - omitted, omitted_at)

        return Trace(
            rate_hz=rate_hz,
            load_step_n=step_n,
            load_counts=in_steps(load_n, step_n),
            position_stride=stride,
            position_counts=in_steps(position_m[::stride]),
            position_polled=any(chunk.position_polled for chunk in chunks),
            ramp_end=None if self._ramp_end_s is None else self._sample_at(self._ramp_end_s),
            vented_at=self._vented_at and kept(self._vented_at),
            cut_short=cut_short,
            gap=any(chunk.gap for chunk in chunks),
            saturated=any(chunk.saturated for chunk in chunks),
            fiber_in_gauge=sensors.steady.fiber_in_gauge,
            fiber_at_grips=sensors.steady.fiber_at_grips,
            sensor_sees_slack=sensors.sees_slack is not False,
            gap_from=kept(self._kept.count_before(lambda chunk: chunk.gap)),
            saturated_from=kept(self._kept.count_before(lambda chunk: chunk.saturated)),
            pulley_mass_kg=rig.pulley_mass_kg,
            load_delay_s=rig.load_delay_s,
            slip_limit_m=rig.slip_limit_for(self._job.recipe.gauge_m),
            omitted_at=omitted_at,
            omitted=omitted,
        )

    def _sample_at(self, time_s: float) -> int:
        return round((time_s - self._began_s) * self._rig.load_cell.rate_hz)

    async def _drive(self) -> None:
        slide, ramp, recipe = self._rig.slide, self._ramp, self._job.recipe
        kpa_per_mpa = recipe.newtons_per_mpa / self._job.rig.newtons_per_kpa
        rise_s = (ramp.top_mpa - recipe.idle_stress_mpa) / ramp.up_mpa_s
        await slide.ramp_to(ramp.top_mpa * kpa_per_mpa, ramp.up_mpa_s * kpa_per_mpa)
        self._ramp_end_s = self._loop.time() + rise_s
        if rise_s > 0.6:
            await asyncio.sleep(0.3 * rise_s)
            self._had_air = await slide.pressure_kpa() > 0.05 * ramp.top_mpa * kpa_per_mpa
        due_s = self._ramp_end_s + _DWELL_S + recipe.hold_s
        await asyncio.sleep(due_s - self._loop.time())
        await slide.ramp_to(_RETURN_KPA, ramp.down_mpa_s * kpa_per_mpa)
        self.turnaround_delay_s = self._loop.time() - due_s
        self._unloaded_s = self._loop.time() + ramp.top_mpa / ramp.down_mpa_s + _SETTLING_S
        await self._loop.create_future()  # the watch ends the pulse

    async def _watch(self) -> None:
        load, relaxed_mpa = self._load, 3 * self._job.recipe.idle_stress_mpa
        patience_s, stood_mpa = _STUCK_AFTER_S, math.inf
        while (left_s := self._unloaded_s - self._loop.time()) > 1e-4 or load.now_mpa > relaxed_mpa:
            if left_s <= 0 and stood_mpa == math.inf:
                stood_mpa = load.now_mpa
            if left_s < -patience_s:
                if load.now_mpa > stood_mpa - _STILL_FALLING_MPA:
                    raise Fault(Reason.STUCK_SLIDE)
                patience_s, stood_mpa = patience_s + _STUCK_AFTER_S, load.now_mpa
            low_n, high_n = load.limits_n(rising=self.turnaround_delay_s is None)
            samples = await self._rig.load_cell.read(min(load.pace_s, max(left_s, 0.05)), low_n, high_n)
            if len(stress_mpa := self._keep(samples)):
                load.see(samples, stress_mpa, rising=self.turnaround_delay_s is None)

    def _keep(self, samples: Samples) -> NDArray[np.float64]:
        rate_hz = self._rig.load_cell.rate_hz
        stress_mpa = self._scale.stress_mpa(samples.load_n)
        if len(stress_mpa):
            self._watcher.load(self._kept.count / rate_hz, rate_hz, stress_mpa)
        is_held = self.turnaround_delay_s is None and self._vented_at is None
        has_settled = self._ramp_end_s is not None and self._kept.count > self._sample_at(
            self._ramp_end_s + _HEAD_S
        )
        is_long = self._job.recipe.hold_s > _WHOLE_HOLD_S
        self._kept.add(samples, in_a_long_hold=is_long and is_held and has_settled)
        return stress_mpa
