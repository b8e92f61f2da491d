"""The whole simulated rig. It has no clock of its own: `advance_to` a time, then read it or command it."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from drivers import PanelState
from sim.faults import FaultKind, InjectedFault
from sim.flaws import NO_FLAW, Reel
from sim.machine import Machine
from sim.mechanics import AppliedInputs, MechanicalState, Path, integrate, threaded
from sim.sampler import Sampler
from sim.sensors import FiberSensors
from sim.tractor import TractorMotion
from sim.truth import PulseTruth

_DISABLED_BRAKING_M_S2 = 5.0


class Physics:
    """The true state of a simulated rig, and the commands that change it."""

    def __init__(
        self,
        machine: Machine,
        reel: Reel,
        *,
        seed: int = 0,
        t: float = 0.0,
        gauge_start_m: float | None = None,
        odometer_m: float = 0.0,
        faults: Iterable[InjectedFault] = (),
        on_pulse: Callable[[PulseTruth], None] = lambda pulse: None,
    ) -> None:
        """By default the gauge holds the leader, so that the first index brings in position 0."""
        self.machine, self.reel = machine, reel
        self.payout, self.takeup = TractorMotion(odometer_m), TractorMotion()
        self.state: MechanicalState = threaded(machine, t)
        self.inputs = PanelState()
        self.relay_closed = False
        self.dump_open = False
        self.pulses = 0
        self.struck: set[FaultKind] = set()
        self.on_break: Callable[[], None] = lambda: None
        self.on_fiber_moved: Callable[[], None] = lambda: None
        """Called when a tractor is about to move the fiber, when it has parted, and when it was threaded."""
        self._random = np.random.default_rng([seed % 2**64, round(abs(odometer_m))])
        self.sampler = Sampler(machine, self._random, t)
        self._applied = AppliedInputs(
            machine.dry_friction_n, n=reel.population.n, b_mpa2_s=reel.population.b_mpa2_s
        )
        self._gauge_offset_m = (-machine.gauge_m if gauge_start_m is None else gauge_start_m) - odometer_m
        self._faults, self.on_pulse = tuple(faults), on_pulse
        self._pulse: PulseTruth | None = None
        self._loaded: PulseTruth | None = None
        """The last pulse, while its length is still in the gauge, even after it was reported."""
        self._idle_mpa = self.state.stress_mpa
        """The highest stress since the tractors came to rest."""
        self._flaw, self._flaw_found_for_m = NO_FLAW, math.nan
        self._valves_held = False
        self._agenda: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self._ahead: Path | None = None
        self._sensors = FiberSensors(machine, seed, lambda after_s, action: self.at(self.t + after_s, action))
        self._sensors.on_change = lambda **inputs: self.set_inputs(**inputs)
        self._changed()

    @property
    def t(self) -> float:
        return self.state.t

    @property
    def powered(self) -> bool:
        """Whether the hard-wired safety chain is closed.

        If not, the dump valve is open and both drives are disabled.
        """
        return self.relay_closed and self.inputs.interlocks_closed

    @property
    def vented(self) -> bool:
        return self.dump_open or not self.powered

    @property
    def fiber_whole(self) -> bool:
        return self.state.fiber_m < math.inf

    @property
    def tractors_moving(self) -> bool:
        return self.state.t < self.payout.rests_from_s or self.state.t < self.takeup.rests_from_s

    @property
    def gauge_start_m(self) -> float:
        return self._gauge_offset_m + self.payout.encoder_m(self.state.t)

    @property
    def next_event_s(self) -> float:
        return self._agenda[0][0] if self._agenda else math.inf

    def at(self, t: float, action: Callable[[], None]) -> None:
        """Do `action` when the physics reaches time `t`."""
        heapq.heappush(self._agenda, (max(t, self.t), next(self._order), action))
        self._ahead = None

    def advance_to(self, t: float) -> None:
        """Move time forward to `t`, and do the actions that come due."""
        agenda = self._agenda
        while (is_due := agenda and agenda[0][0] <= self.state.t) or self.state.t < t:
            ahead, self._ahead = self._ahead, None
            if is_due:
                heapq.heappop(agenda)[2]()
            else:
                self._follow(ahead if ahead and ahead.end.t <= t else self._integrate(t))

    def look_ahead(self, until: float, window_mpa: tuple[float, float] = (-math.inf, math.inf)) -> Path:
        """Predict the path if nothing is commanded.

        It ends at `until`, at the next action, or when the stress leaves the window.
        """
        self._ahead = self._integrate(until, window_mpa)
        return self._ahead

    def ramp_to(self, target_kpa: float, rate_kpa_s: float = math.inf) -> None:
        """Ramp the controller's setpoint. An infinite rate is a step."""
        self._applied.target_kpa, self._applied.ramp_kpa_s = target_kpa, rate_kpa_s
        if target_kpa > self.machine.pulse_from_kpa and self._pulse is None and self.fiber_whole:
            self._begin_pulse((target_kpa - self.state.setpoint_kpa) / rate_kpa_s)
        if rate_kpa_s == math.inf:
            self.state = self.state._replace(setpoint_kpa=target_kpa)
        self._changed()

    def hold_valves(self, held: bool) -> None:
        """The controller closes both of its valves, and traps the air."""
        self._valves_held = held
        self._changed()

    def set_dump(self, dump_open: bool) -> None:
        self.dump_open = dump_open
        self._changed()

    def set_relay(self, closed: bool) -> None:
        self.relay_closed = closed
        self._changed()

    def set_inputs(self, **inputs: bool) -> None:
        self.inputs = replace(self.inputs, **inputs)
        self._changed()

    def move(self, tractor: TractorMotion, distance_m: float, speed: float, acceleration: float) -> None:
        """Start a tractor's move. A disabled drive ignores it."""
        self.end_pulse()
        self._loaded, self._idle_mpa = None, 0.0
        if self.state.crept_at_mpa:
            self.state = self.state._replace(crept_at_mpa=0.0)
        if self.powered:
            tractor.move(self.t, distance_m, speed, acceleration)
            self.on_fiber_moved()
        self._changed()

    def stop(self, tractor: TractorMotion) -> None:
        tractor.stop(self.t)
        self._changed()

    def rethread(self, loss_m: float) -> None:
        """As by hand: pull `loss_m` off the reel, push the slide home, and thread the gauge."""
        self._gauge_offset_m += loss_m
        self._flaw, self._flaw_found_for_m, self._applied.flaw_mpa = NO_FLAW, math.nan, math.inf
        self.state = threaded(self.machine, self.t)._replace(setpoint_kpa=self.state.setpoint_kpa)
        self.sampler.extend([self.t], [self.state.stress_mpa], [self.state.position_m])
        self._sensors.threaded()
        self.on_fiber_moved()

    def strike(self, kind: FaultKind) -> None:
        """Make a fault occur now."""
        self.struck.add(kind)
        if self._pulse:
            self._pulse.fault = kind
        match kind:
            case FaultKind.SAMPLE_GAP:
                self.sampler.drop_samples(0.5)
            case FaultKind.SLIP:
                self._slip(0.003, 0.1)
            case FaultKind.OVER_TRAVEL:
                self._slip(0.025, 0.7)
            case FaultKind.GRIP_BREAK if self.fiber_whole:
                self.part(fiber_at_grips=False)
            case FaultKind.DEAD_LOAD_CELL:
                self.sampler.stick_at(0.0, noisy=True)
            case FaultKind.FROZEN_LOAD_CELL:
                self.sampler.stick_at(None, noisy=False)
            case FaultKind.SATURATED_LOAD_CELL:
                self.sampler.stick_at(2 * self.machine.cell_capacity_n, noisy=False)
            case FaultKind.ZERO_DRIFT:
                self.sampler.shift_zero(0.01 * self.machine.cell_capacity_n)
            case FaultKind.STUCK_SLIDE:
                self._applied.friction_n = 1e6
            case FaultKind.TRACTOR_STALL:
                self.takeup.jam(self.t)
            case FaultKind.DOOR_OPEN:
                self.set_inputs(door_closed=False)
            case FaultKind.EMERGENCY_STOP:
                self.set_inputs(emergency_stop=True)
        self._changed()

    def repair(self) -> None:
        """Repair every fault that has occurred, as a person would."""
        self.struck.clear()
        self.sampler.repair()
        self.takeup.free(self.t)
        self._applied.friction_n = self.machine.dry_friction_n
        self.set_inputs(door_closed=True, emergency_stop=False)

    def end_pulse(self) -> None:
        """Report the pulse under way, if there is one."""
        pulse, self._pulse = self._pulse, None
        if pulse:
            self.on_pulse(pulse)

    def _begin_pulse(self, ramp_s: float) -> None:
        self.pulses += 1
        self._pulse = self._loaded = PulseTruth(self.gauge_start_m, self._idle_mpa, reel=self.reel.name)
        if FaultKind.STUCK_SLIDE not in self.struck:
            scatter = self._random.normal(1, self.machine.friction_scatter)
            self._applied.friction_n = self.machine.dry_friction_n * scatter
        for fault in self._faults:
            if fault.pulse == self.pulses:
                self.at(self.t + fault.share_of_ramp * ramp_s, partial(self.strike, fault.kind))

    def _slip(self, share_of_gauge: float, seconds: float) -> None:
        self._applied.slip_m_s = share_of_gauge * self.machine.gauge_m / seconds
        self.at(self.t + seconds, partial(setattr, self._applied, "slip_m_s", 0.0))

    def part(self, *, fiber_at_grips: bool) -> None:
        """Break the fiber now."""
        self._applied.broke = self.t, self.state.stress_mpa
        self.state = self.state._replace(fiber_m=math.inf, stress_mpa=0.0, wear=0.0)
        self.sampler.release()
        self._sensors.parted(fiber_at_grips=fiber_at_grips)
        self.on_fiber_moved()
        self.end_pulse()
        self._loaded = None
        self.on_break()

    def _changed(self) -> None:
        """Update the forces for the present valves, safety chain and fiber."""
        self._ahead = None
        if not self.powered:
            for tractor in (self.payout, self.takeup):
                tractor.stop(self.t, _DISABLED_BRAKING_M_S2)
        self._applied.forced = self._forced_pressure()
        if not self.tractors_moving and self._applied.target_kpa > 0:
            self._find_flaw()

    def _forced_pressure(self) -> tuple[float, float] | None:
        if self.vented:
            return 0.0, self.machine.dump_lag_s
        if FaultKind.AIR_LOSS in self.struck:
            return 0.0, 0.2
        if FaultKind.OVERLOAD in self.struck:
            return self.machine.supply_kpa, 1.0
        return (self.state.pressure_kpa, 1.0) if self._valves_held else None

    def _find_flaw(self) -> None:
        if self.gauge_start_m == self._flaw_found_for_m:
            return
        self._flaw_found_for_m = self.gauge_start_m
        end_m = self.gauge_start_m + self.machine.gauge_m
        # The leader, before position 0, has no flaws.
        flaw = self.reel.weakest(max(self.gauge_start_m, 0.0), end_m) if end_m > 0 else NO_FLAW
        if flaw != self._flaw:
            self._flaw, self._applied.flaw_mpa = flaw, flaw.inert_mpa
            self.state = self.state._replace(wear=0.0)

    def _integrate(self, until: float, window_mpa: tuple[float, float] = (-math.inf, math.inf)) -> Path:
        tractors = self.payout, self.takeup
        until = min(until, self.next_event_s)
        return integrate(self.machine, self._applied, tractors, self.state, until, window_mpa)

    def _follow(self, path: Path) -> None:
        self.state = path.end
        self.sampler.extend(path.times, path.felt_mpa, path.positions_m)
        self._idle_mpa = max(0.0 if self.tractors_moving else self._idle_mpa, self.state.stress_mpa)
        if pulse := self._loaded:
            pulse.stress_mpa = max(pulse.stress_mpa, *path.stresses_mpa, 0.0)
            if path.broke:
                pulse.broke, pulse.mode = True, self._flaw.mode
            relaxing = self._applied.target_kpa <= self.machine.pulse_from_kpa
            if relaxing and self.state.stress_mpa < pulse.stress_mpa / 3 and not path.broke:
                self.end_pulse()
        if path.broke:
            self.part(fiber_at_grips=True)
        self._sensors.follow(
            self.state.stress_mpa,
            run_out=self.gauge_start_m + self.machine.gauge_m > self.reel.length_m + 1e-6,
        )
