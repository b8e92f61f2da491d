"""One length: index, load, record."""

import asyncio
import math
from dataclasses import asdict, replace

from drivers import ClimateReading, Rig
from tester.messages import Message, Stress
from tester.record.entries import Intent, Outcome, PulseResult, Reading, Reason
from tester.record.trace import Evidence, Judgement, Scale, judge, pack
from tester.rig.cycle.audit import SURVEYED_AT_FIRST, Alarm, Audit
from tester.rig.cycle.controls import Jog
from tester.rig.cycle.guard import Guard
from tester.rig.cycle.halts import FiberParted, Halt, as_halt, cut_short_by, verdict
from tester.rig.cycle.ledger import Ledger
from tester.rig.cycle.load_watch import LoadWatch
from tester.rig.cycle.next_length import recipe_of_length
from tester.rig.cycle.pulse import RunningPulse
from tester.rig.cycle.reel_position import ReelPosition
from tester.rig.cycle.status import Job, State, Watcher, jog_in_words
from tester.rig.cycle.steering import Steering
from tester.rig.cycle.transport import Transport
from tester.settings.recipe import Recipe


class Cycle:
    """Tests one length after another, and keeps track of where the fiber is."""

    def __init__(self, rig: Rig, job: Job, guard: Guard, ledger: Ledger, watcher: Watcher) -> None:
        self._rig, self._job, self._guard, self._ledger, self._watcher = rig, job, guard, ledger, watcher
        self.transport = Transport(rig, job, guard.sensors)
        self.position = ReelPosition(ledger.at_start, job.place, job.recipe.gauge_m, job.rig.rethread_loss_m)
        self.climate = ClimateReading(None, None)
        self._recipe, self._peak_is_lowered = job.recipe, False
        """`_recipe` is the reel's recipe. `_job.recipe` is the pulse for the present length."""
        self._steerings: dict[Recipe, Steering] = {}
        self._zeroed_s = -math.inf
        self._audit = Audit(job.rig)
        self._pulse: RunningPulse | None = None
        """The pulse, from when its intent is stored until its result is."""

    async def test_length(self) -> None:
        """Index, load and record one length.

        Raises if the rig must be made safe; call `account_for` once it is.
        """
        self._ledger.show(State.INDEXING)
        with self._guard.motion():
            await self._index()

        await self._choose_pulse()
        pulse = await self._intend()
        recipe = self._job.recipe
        self._ledger.show(State.LOADING, peak_mpa=recipe.peak_mpa, rate_mpa_s=recipe.rate_mpa_s)
        with self._guard.motion(feeding=False):
            await pulse.run(self._steering.least_peak_mpa)

        if halt := await self._record(pulse, None):
            raise halt

    async def begin_reel(self) -> None:
        """Read the payout's counter for the first time. From this reading on, it measures this reel."""
        await self._ledger.note_other_reel_removed(await self._rig.payout.odometer_m())
        await self._follow_odometer()

    async def note_place(self, kind: str, message: str, *, alarm: bool = False) -> None:
        """Record an event from which a later run can tell where the fiber is."""
        await self._ledger.note(kind, message, alarm=alarm, data=asdict(self.position.place))

    async def jog(self, jog: Jog) -> None:
        if jog.payout:
            await self._follow_odometer()
            self.position.will_jog(jog.distance_m)
            await self.note_place("jog", jog_in_words(jog.distance_m))
        with self._guard.motion(threaded=False):
            await self._rig.panel.arm()
            await self.transport.jog(jog)

    async def prepare(self) -> None:
        """Get a resting rig ready, in whatever state it was left: arm it, find the cell's zero, and tension
        the fiber.
        """
        self.position.rethreaded()
        await self._follow_odometer()
        with self._guard.motion():
            await self._rig.panel.arm()
            await self._zero()

    async def account_for(self, halt: Halt) -> Halt:
        """Record the length that `halt` interrupted.

        Returns the halt's cause, which the trace may correct.
        """
        if pulse := self._pulse:
            await pulse.record_aftermath()
        halt = await self._guard.cause_of(halt)
        if pulse:
            return await self._record(pulse, halt) or halt
        if isinstance(halt, FiberParted) and not self.position.place.loss_counted:
            await self._record_break_between_pulses()
        return halt

    async def _index(self) -> None:
        if asyncio.get_running_loop().time() - self._zeroed_s > self._job.rig.zero_interval_s:
            await self._zero()
        gauge_m = self._job.recipe.gauge_m
        while wound_back_m := self.position.wound_back_m:
            await self._feed(min(wound_back_m, gauge_m))
        await self._feed(gauge_m)
        await self._guard.settled()

    async def _feed(self, distance_m: float) -> None:
        await self.transport.index(distance_m)
        self.position.indexed(distance_m, await self._rig.payout.odometer_m())
        if not await self.transport.is_ready():
            await self._tension()

    async def _zero(self) -> None:
        await self.transport.find_zero()
        self._zeroed_s = asyncio.get_running_loop().time()
        await self._tension()

    async def _tension(self) -> None:
        await self.transport.tension()
        await self._follow_odometer()

    async def _follow_odometer(self) -> None:
        if not self.position.follow(await self._rig.payout.odometer_m()):
            message = (
                "The payout tractor's counter was reset, so positions from here may be one gauge too high."
            )
            await self._ledger.note("odometer-reset", message)

    async def _choose_pulse(self) -> None:
        job, now = self._job, self._ledger.now()
        pulse = recipe_of_length(self._recipe, job.reel, self._ledger.status.tests, job.presence, now)
        self._job = replace(job, recipe=pulse)
        full_mpa = max(each.peak_mpa for each in self._recipe.pulses)
        peak_mpa = job.presence.peak_mpa(full_mpa, now) if job.presence else full_mpa
        if (is_lowered := peak_mpa < full_mpa) != self._peak_is_lowered:
            # The steering starts again, from below the peak: what it had learned is hours old.
            self._steerings, self._peak_is_lowered = {}, is_lowered
            attended = "unattended" if is_lowered else "attended"
            await self._ledger.note(
                "peak", Message(f"The rig is {attended}: the peak is now ", Stress(peak_mpa), ".")
            )

    @property
    def _steering(self) -> Steering:
        """The steering for the present recipe. Each recipe has its own."""
        if (recipe := self._job.recipe) not in self._steerings:
            self._steerings[recipe] = Steering(recipe, self._job.rig)
        return self._steerings[recipe]

    @property
    def _scale(self) -> Scale:
        return replace(self.transport.scale, recipe=self._job.recipe)

    async def _intend(self) -> RunningPulse:
        skipped_m = self.position.gauge_start_m - self.position.loaded_to_m
        if skipped_m > 0.001:
            await self._ledger.note("skip", f"{skipped_m:.3f} m of fiber was skipped without a test.")
        await self._ledger.intend(intent := self._intent())
        self.position.loaded(intent)
        job, scale, audit = self._job, self._scale, self._audit
        closely = audit.falls_slowly or job.rig.pulley_mass_kg > 0 or job.rig.load_delay_s > 0
        pickup = audit.pickup.worst(self.transport.pickup)
        watch = LoadWatch(job, scale, self._rig.load_cell.rate_hz, pickup, closely=closely)
        self._pulse = RunningPulse(self._rig, job, scale, self._steering.ramp, watch, self._watcher)
        return self._pulse

    def _intent(self) -> Intent:
        return Intent(
            self.position.gauge_start_m,
            self._job.recipe.gauge_m,
            self._ledger.now(),
            self.position.place.odometer_m or 0.0,
            self.climate.temperature_c,
            self.climate.humidity_percent,
            self._job.recipe.peak_mpa,
            self._job.recipe.rate_mpa_s,
            self._job.recipe.hold_s,
        )

    async def _record(self, pulse: RunningPulse, halt: Halt | None) -> Halt | None:
        """Read and store the pulse's result.

        Returns the halt that prevents the next length, if there is one.
        """
        self._pulse, scale = None, self._scale
        in_full = self._audit.pulses < SURVEYED_AT_FIRST
        trace = pulse.trace(self._guard.sensors, cut_short_by(halt), in_full=in_full)
        alarms: list[Alarm] = []
        try:
            judgement = judge(evidence := Evidence(trace, scale))
            alarms = self._audit.alarms(evidence, judgement.reading, self._job.recipe, pulse.held_s)
        except Exception as error:
            # The trace is kept, so that it can be read again once the fault is fixed.
            judgement = Judgement(Reading(Outcome.VOID, Reason.SOFTWARE_FAULT), not trace.fiber_in_gauge)
            halt = as_halt(error)
        if judgement.fiber_parted:
            self.position.count_rethreading()
        await self._ledger.complete(
            PulseResult(judgement.reading, judgement.fiber_parted, scale.zero_n, pack(trace))
        )
        self._steering.learn(judgement.reading, pulse.turnaround_delay_s, pulse.held_s)
        for kind, message in alarms:
            await self._ledger.note(kind, message, alarm=True)
        return verdict(halt, judgement)

    async def _record_break_between_pulses(self) -> None:
        """Record a break at the idle load as a void test.

        Such a weak flaw is the most important one to count.
        """
        await self._follow_odometer()
        fresh_m = round(
            min(self.position.paid_out_m - self.position.loaded_to_m, self._job.recipe.gauge_m), 3
        )
        if fresh_m > 0:
            start_m = round(self.position.paid_out_m - fresh_m, 3)
            await self._ledger.note("skip", "The fiber broke between pulses.")
            intent = replace(self._intent(), position_m=start_m, gauge_length_m=fresh_m)
            await self._ledger.intend(intent)
            reason = Reason.UNMEASURED_BREAK if self._guard.inputs.fiber_at_grips else Reason.GRIP_BREAK
            await self._ledger.complete(PulseResult(Reading(Outcome.VOID, reason), fiber_lost=True))
            self.position.loaded(intent)
