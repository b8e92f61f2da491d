"""Moves fiber at low tension: index it, take up slack, slacken it to find the cell's zero, and jog."""

import asyncio
import math

import numpy as np

from drivers import Rig, Samples, Tractor
from drivers.abilities import PreparesMoves
from tester.messages import ConfigKey, Message, Remedy, Stress
from tester.record.entries import Reason
from tester.record.trace import Scale
from tester.record.trace.conditioning import LEVEL_S, Conditioned, Pickup, level_mpa
from tester.record.trace.smoothing import median_reach, running_median
from tester.rig.cycle.controls import Jog
from tester.rig.cycle.halts import Fault, FiberParted
from tester.rig.cycle.load_watch import END_OF_STROKE_M, SLACK_MPA
from tester.rig.cycle.sensors import Sensors
from tester.rig.cycle.status import Job
from tester.rig.cycle.together import until_either
from tester.settings.fiber import LEGS

_WATCH_PACE_S = 2.0
_MOST_BLIND_PULLS = 3
"""Each pull takes up a whole stroke of slack.

Fiber that is still slack and unseen after this many has parted.
"""
_CREEP_M_S = 0.15
_JOG_M_S = 0.25
_NEAR_HOME_M = 0.025
_TAKE_UP_PULLS = (1.0, 1.6, 2.5)
"""The pulls that are tried, in idle stresses: the slide's friction may exceed the idle load."""
_TAUT_SHARE = 0.3
_INDEX_LIMIT_SHARE = 5.0
_ZERO_SLACK_SHARE = 0.005
_TRIM_GAINS = (1.5, 0.3)
"""Extra take-up per metre that the slide is from home: for this index, and for all later ones."""
_LARGEST_TRIM_SHARE = 0.002


class Transport:
    """Drives the tractors and the slide between pulses, and watches the load meanwhile."""

    def __init__(self, rig: Rig, job: Job, sensors: Sensors) -> None:
        self._sensors = sensors
        self._rig, self._recipe, self._settings = rig, job.recipe, job.rig
        self._calibration = job.calibration
        self.scale = Scale(job.recipe, job.calibration.gain, job.calibration.zero_n)
        self.braking_s = 0.0
        """How long the tractors would need to stop, if they are moving."""
        self._mismatch_m = 0.0
        self.pickup = Pickup()
        """The pickup on the unloaded cell."""
        self._recent_n = np.empty(0)
        self._seen_when_slack: bool | None = None

    async def index(self, distance_m: float) -> None:
        """Move fresh fiber into the gauge.

        The take-up's move is adjusted to bring the slide back to its home.
        """
        await self._pull(1.0)
        out_m = float((await self._rest(0.0)).position_m[-1]) - self._settings.slide_home_m
        largest_m = max(_LARGEST_TRIM_SHARE * self._recipe.gauge_m, 2 * (self._settings.slip_limit_m or 0.0))
        now_m, permanent_m = (min(max(gain * out_m, -largest_m), largest_m) for gain in _TRIM_GAINS)
        self._mismatch_m += permanent_m
        trim = 1 + (now_m + self._mismatch_m) / self._recipe.gauge_m
        moves = {self._rig.payout: 1.0, self._rig.takeup: trim}
        await self._move(moves, distance_m, self._settings.tractor_speed_m_s, taut=True)

    async def is_ready(self) -> bool:
        """Whether the fiber is taut, and the slide has room for a pulse."""
        stress_mpa, position_m = await self._look()
        return self._is_taut(stress_mpa) and abs(position_m - self._settings.slide_home_m) < 2 * _NEAR_HOME_M

    async def tension(self) -> None:
        """Take up any amount of slack, until the fiber is taut and the slide is at home."""
        sensors = self._sensors
        for pulls in range(12):
            taut, position_m = await self._take_up_slack()
            if (
                not taut
                and not sensors.steady.fiber_in_gauge
                and (sensors.sees_slack or pulls >= _MOST_BLIND_PULLS)
            ):
                raise FiberParted
            out_m = position_m - self._settings.slide_home_m
            if abs(out_m) > _NEAR_HOME_M:
                tractor = self._rig.takeup if out_m > 0 else self._rig.payout
                await self._move({tractor: 1.0}, LEGS * abs(out_m), _CREEP_M_S, at_the_end_stop=True)
            elif taut:
                sensors.sees_slack = self._seen_when_slack
                return
            else:
                break
        if await self._rig.slide.pressure_kpa() < self._kpa(self._recipe.idle_stress_mpa) / 2:
            raise Fault(Reason.AIR_LOSS)
        raise Fault(
            Reason.DEAD_LOAD_CELL,
            "The fiber cannot be tensioned: the load cell shows no load, or the slide does not come home. "
            "Check the threading, the load cell's cable, and that the slide runs free.",
            kind="no-tension",
        )

    async def find_zero(self) -> None:
        """Slacken the fiber and read the bare cell."""
        slack_m = _ZERO_SLACK_SHARE * self._recipe.gauge_m
        await self._rig.slide.vent()
        await self._move({self._rig.payout: 1.0}, slack_m, _CREEP_M_S)
        await self._rest(0.3)
        await self._rig.load_cell.read(0.0)
        bare = Conditioned(
            self.scale.stress_mpa((await self._read(0.25)).load_n), self._rig.load_cell.rate_hz
        )
        zero_n, self.pickup = self.scale.load_n(float(bare.clean_mpa().mean())), bare.pickup()
        self._seen_when_slack = self._sensors.steady.fiber_in_gauge
        await self._move({self._rig.payout: 1.0}, -slack_m, _CREEP_M_S)
        drift_n = zero_n - self._calibration.zero_n
        if not abs(drift_n) <= self._settings.zero_drift_limit_n:
            raise Fault(
                Reason.DEAD_LOAD_CELL,
                Message(
                    f"The load cell's zero is {drift_n:+.2f} N from its calibration, beyond ",
                    ConfigKey("the limit", "rig.zero_drift_limit"),
                    f" of {self._settings.zero_drift_limit_n:g} N. Tests since the last zero may be off by ",
                    Stress(abs(drift_n) * self.scale.mpa_per_n),
                    ". Check the cell, then ",
                    Remedy("calibrate it", "calibrate"),
                    ".",
                ),
                kind="zero-drift",
            )
        self.scale = Scale(self._recipe, self._calibration.gain, zero_n)

    async def jog(self, jog: Jog) -> None:
        chosen = {self._rig.payout: jog.payout, self._rig.takeup: jog.takeup}
        moves = {tractor: 1.0 for tractor, wanted in chosen.items() if wanted}
        await self._move(moves, jog.distance_m, _JOG_M_S, at_the_end_stop=True)

    async def _take_up_slack(self) -> tuple[bool, float]:
        """Pull with the slide. Returns whether the fiber became taut, and the slide's position."""
        for pull in _TAKE_UP_PULLS:
            await self._pull(pull)
            position_m = await self._settle()
            taut = self._is_taut((await self._look())[0])
            if taut or position_m > self._settings.slide_stroke_m - 2 * END_OF_STROKE_M:
                break
        await self._pull(1.0)
        return taut, position_m

    async def _settle(self) -> float:
        position_m = -1.0
        for _ in range(40):
            await self._rest(0.4)
            was_m, position_m = position_m, (await self._look())[1]
            if abs(position_m - was_m) < 0.001:
                break
        return position_m

    async def _pull(self, idles: float) -> None:
        idle_kpa = self._kpa(self._recipe.idle_stress_mpa)
        await self._rig.slide.ramp_to(idles * idle_kpa, 10 * idle_kpa)

    async def _move(
        self,
        shares: dict[Tractor, float],
        distance_m: float,
        speed_m_s: float,
        *,
        at_the_end_stop: bool = False,
        taut: bool = False,
    ) -> None:
        """Each tractor goes its share of the distance, all in the same time, while the load is watched."""
        acceleration = self._settings.tractor_acceleration_m_s2

        async def arrival() -> None:
            for tractor in shares:
                await tractor.arrival()

        moves = {
            each: (share * distance_m, share * speed_m_s, share * acceleration)
            for each, share in shares.items()
        }
        # A driver that needs many commands for a move may send them ahead, so that the two start together.
        for tractor, move in moves.items():
            if isinstance(tractor, PreparesMoves):
                await tractor.prepare_move(*move)
        self.braking_s = speed_m_s / acceleration + 0.05
        # In turn, the payout first: a delay between the two then slackens the fiber.
        for tractor, move in moves.items():
            await tractor.start_move(*move)
        if not taut:
            await until_either(arrival(), self._watch(at_the_end_stop))
        elif await until_either(arrival(), self._watch(False), self._sensors.gauge_empties()):
            await until_either(arrival(), self._watch(False, gauge_seems_empty=True))
        self.braking_s = 0.0

    async def _watch(self, at_the_end_stop: bool, *, gauge_seems_empty: bool = False) -> None:
        """Watch the load and the slide during a move.

        While the gauge seems empty to its sensor, the load decides whether the fiber has parted.
        """
        end_m, sensors = self._settings.slide_stroke_m - END_OF_STROKE_M, self._sensors
        while True:
            samples = await self._rest(LEVEL_S if gauge_seems_empty else _WATCH_PACE_S)
            ran_out = samples.position_m[-1] > end_m
            unseen = (
                gauge_seems_empty and not sensors.steady.fiber_in_gauge and (sensors.sees_slack or ran_out)
            )
            if unseen and self._level_mpa() < SLACK_MPA:
                raise FiberParted
            if ran_out and not at_the_end_stop:
                raise Fault(Reason.OVER_TRAVEL)

    async def _rest(self, seconds: float) -> Samples:
        """Wait, and raise if the tension rises meanwhile. Returns the last samples."""
        loop, rate_hz = asyncio.get_running_loop(), self._rig.load_cell.rate_hz
        limit_n = self.scale.load_n(_INDEX_LIMIT_SHARE * self._recipe.idle_stress_mpa + self.pickup.hum_mpa)
        until_s = loop.time() + seconds
        while True:
            samples = await self._read(seconds, limit_n)
            if self._recent_n.max() <= limit_n and (samples.load_n.max() <= limit_n or not seconds):
                return samples
            if running_median(self._recent_n[-4 * median_reach(rate_hz) :], rate_hz)[-1] > limit_n:
                raise Fault(
                    Reason.OVERLOAD,
                    "The tension rose between pulses. Check the payout, the slide and the regulator.",
                )
            if (seconds := until_s - loop.time()) < 0.001:
                return samples

    async def _look(self) -> tuple[float, float]:
        """The stress and the slide's position now."""
        position_m = float((await self._rest(0.0)).position_m[-1])
        return self._level_mpa(), position_m

    def _level_mpa(self) -> float:
        return level_mpa(self.scale.stress_mpa(self._recent_n), self._rig.load_cell.rate_hz)

    async def _read(self, seconds: float, high_n: float = math.inf) -> Samples:
        """Read at least one sample. Raises if the cell is saturated."""
        cell = self._rig.load_cell
        kept = max(round(LEVEL_S * cell.rate_hz), 1)
        while not len((samples := await cell.read(seconds, high_n=high_n)).load_n):
            seconds = max(seconds, 0.003)
        if samples.saturated:
            raise Fault(Reason.SATURATED_LOAD_CELL)
        self._recent_n = np.concatenate([self._recent_n, samples.load_n])[-kept:]
        return samples

    def _is_taut(self, stress_mpa: float) -> bool:
        return stress_mpa > _TAUT_SHARE * self._recipe.idle_stress_mpa

    def _kpa(self, stress_mpa: float) -> float:
        return stress_mpa * self._recipe.newtons_per_mpa / self._settings.newtons_per_kpa
