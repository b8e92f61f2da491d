"""The equations of motion: air, slide, fiber, and the crack that grows in it.

The fiber obeys σ = E₀ ε (1 + 3ε). Its unstressed length in the gauge changes as the tractors carry fiber
in at the payout's tension, and out at the gauge's.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from sim.air import regulated
from sim.machine import Machine
from sim.tractor import TractorMotion

_MODULUS_MPA = 72_000.0
_STEP_S = 0.004
_SLOW_STEP_S = 0.025
_STUCK_STEP_S = 0.25
_MPA_PER_STEP = 5.0
_INERTIAL_STEP_S = 0.002
_RELEASE_STEP_S = 0.0002
_CREEP_PEAK_MPA = 2450.0


class MechanicalState(NamedTuple):
    """The state of the air, the slide and the fiber at time `t`."""

    t: float
    position_m: float
    speed_m_s: float
    pressure_kpa: float
    setpoint_kpa: float
    fiber_m: float
    """Unstressed length in the gauge; infinite once it has parted."""
    stress_mpa: float
    wear: float
    """The share of the weakest flaw's S^(n−2) that crack growth has used up."""
    flow_kpa_s: float = 0.0
    """What a real regulator's valve adds to the pressure."""
    crept_at_mpa: float = 0.0
    """The highest stress that this length has had. Fiber creeps through the tractors only above it."""


@dataclass
class AppliedInputs:
    """What acts on the rig. It is constant while the equations are integrated."""

    friction_n: float
    target_kpa: float = 0.0
    ramp_kpa_s: float = math.inf
    forced: tuple[float, float] | None = None
    """A pressure and lag that override the controller: the dump valve, or a fault."""
    slip_m_s: float = 0.0
    flaw_mpa: float = math.inf
    n: float = 20.0
    b_mpa2_s: float = 1e4
    broke: tuple[float, float] = (-math.inf, 0.0)
    """When the fiber last broke, and at what stress."""


class Path(NamedTuple):
    """The state at which integration ended, and the points on the way there."""

    end: MechanicalState
    times: list[float]
    stresses_mpa: list[float]
    felt_mpa: list[float]
    """The force on the cell, as a stress: with the pulley's inertia, and the pull of a broken fiber."""
    positions_m: list[float]
    broke: bool
    """True if the fiber broke at the last point."""


def strain_at(stress_mpa: float) -> float:
    return (math.sqrt(1 + 12 * stress_mpa / _MODULUS_MPA) - 1) / 6


def threaded(machine: Machine, t: float) -> MechanicalState:
    """The state of a rig at home and at rest, with fiber at the payout's tension."""
    fiber_m = machine.gauge_m / (1 + strain_at(machine.payout_stress_mpa))
    return MechanicalState(t, machine.slide_home_m, 0.0, 0.0, 0.0, fiber_m, machine.payout_stress_mpa, 0.0)


def integrate(
    machine: Machine,
    applied: AppliedInputs,
    tractors: tuple[TractorMotion, TractorMotion],
    start: MechanicalState,
    until: float,
    window_mpa: tuple[float, float] = (-math.inf, math.inf),
) -> Path:
    """Step to `until`, a break, or a stress outside the window.

    Semi-implicit Euler, stable at any step. This loop sets the simulator's speed, hence its plain locals,
    its float literals, and comparisons in place of `min` and `max`.
    """
    t, x, v, pressure, setpoint, fiber, stress, wear, flow, crept_at = start
    pulley, creep = machine.pulley_mass_kg, machine.creep_m / _CREEP_PEAK_MPA
    stiction, real_regulator = machine.stiction_ratio, machine.has_real_regulator and not applied.forced
    settled = 0.5 + machine.dead_band_kpa
    broke_s, broke_mpa = applied.broke
    released_s = broke_s + machine.release_s + _RELEASE_STEP_S if machine.release_s else -math.inf
    mass, viscous, dry = machine.slide_mass_kg + pulley, machine.viscous_friction_n_s_m, applied.friction_n
    per_mpa, per_kpa, stroke = machine.newtons_per_mpa, machine.newtons_per_kpa, machine.slide_stroke_m
    path_at_zero = machine.gauge_m - 2 * machine.slide_home_m
    stiffness = 2.4 * _MODULUS_MPA * per_mpa / machine.gauge_m
    target, ramp, forced, slip = applied.target_kpa, applied.ramp_kpa_s, applied.forced, applied.slip_m_s
    aim, lag = forced or (target, machine.pressure_lag_s)
    flaw, power = applied.flaw_mpa, applied.n - 2
    harmless_mpa = flaw * 1e-14 ** (1 / applied.n)
    low, high = window_mpa
    payout, takeup = tractors
    tractors_rest = max(payout.rests_from_s, takeup.rests_from_s)
    feeding_until = math.inf if slip else tractors_rest
    paid, taken = (payout.encoder_m(t), takeup.encoder_m(t)) if t < feeding_until else (0.0, 0.0)
    incoming = 1 / (1 + strain_at(machine.payout_stress_mpa))
    outgoing = 1 + machine.tractor_mismatch
    fine_step = min(_INERTIAL_STEP_S if pulley else _STEP_S, 0.3 * math.sqrt(mass / stiffness))
    ramp_step = min(max(_MPA_PER_STEP * per_mpa / (ramp * per_kpa), fine_step), _STUCK_STEP_S)
    growth = _growth(stress, applied) if stress > harmless_mpa else 0.0
    times: list[float] = []
    stresses: list[float] = []
    positions: list[float] = []
    shaped = pulley > 0 or released_s > t
    felt = [] if shaped else stresses
    last_h = catch_up = inertia = reach = held = 0.0
    last_step_from, b_mpa2_s, modulus = until - 1e-6, applied.b_mpa2_s, _MODULUS_MPA

    while t < until:
        if t < released_s:
            h = _RELEASE_STEP_S
        elif setpoint != target and not forced:
            h = (target - setpoint if target > setpoint else setpoint - target) / ramp
            h = ramp_step if h > ramp_step else fine_step if h < fine_step else h
        elif slip or not -0.02 < v < 0.02 or not -settled < aim - pressure < settled:
            h = fine_step
        elif v:
            h = _SLOW_STEP_S
        else:
            h = _STUCK_STEP_S if t < tractors_rest or growth or not times else until - t
        now = t + h
        if now > last_step_from:
            h, now = until - t, until
        if h != last_h:
            last_h, catch_up, inertia = h, -math.expm1(-h / lag), mass + h * (viscous + h * stiffness / 2)
            reach, held = ramp * h, h * dry

        asked = setpoint
        if setpoint + reach < target:
            setpoint += reach
        elif setpoint - reach > target:
            setpoint -= reach
        else:
            setpoint = target
        error = (aim if forced else (asked + setpoint) * 0.5) - pressure
        if real_regulator:
            pressure, flow = regulated(machine, pressure, flow, error, h, x, v)
        else:
            pressure += error * catch_up

        if t < feeding_until:
            was_paid, was_taken, paid, taken = paid, taken, payout.encoder_m(now), takeup.encoder_m(now)
            path = path_at_zero + 2.0 * x
            carried = (taken - was_taken) * outgoing * (fiber / path if fiber < path else 1.0)
            fiber += (paid - was_paid) * incoming - carried + slip * h
            strain = path / fiber - 1.0
            load = modulus * strain * (1.0 + 3.0 * strain) * per_mpa if strain > 0.0 else 0.0
        else:
            load = stress * per_mpa

        momentum = mass * v + h * (pressure * per_kpa - load)
        if t < released_s:
            momentum -= h * broke_mpa * per_mpa * machine.share_held(t + h / 2 - broke_s)
        if not v and -held * stiction <= momentum <= held * stiction:
            pass
        elif momentum > held:
            v = (momentum - held) / inertia
        elif momentum < -held:
            v = (momentum + held) / inertia
        else:
            v = 0.0
        was_x, was_stress = x, stress
        x += h * v
        if x < 0.0 or x > stroke:
            x, v = min(max(x, 0.0), stroke), 0.0
        if creep and stress > crept_at and stress > machine.pulse_from_mpa:
            fiber += creep * (stress - max(crept_at, machine.pulse_from_mpa))
            crept_at = stress
        strain = (path_at_zero + 2.0 * x) / fiber - 1.0
        stress = modulus * strain * (1.0 + 3.0 * strain) if strain > 0.0 else 0.0

        if stress > harmless_mpa:
            left = (stress / flaw if stress < 2.0 * flaw else 2.0) ** power
            was_growth, growth = growth, left * stress * stress / b_mpa2_s
            gained = h * (was_growth + growth) * 0.5
            if left + wear + gained > 0.5:
                share, gained = _step_to_break(was_stress, stress, h, wear, applied)
                if share is not None:
                    t, x = t + share * h, was_x + share * (x - was_x)
                    stress = was_stress + share * (stress - was_stress)
                    end = MechanicalState(t, x, v, pressure, setpoint, fiber, stress, 1.0, flow)
                    last_felt = stress + (felt[-1] - stresses[-1] if felt else 0.0)
                    return Path(
                        end, [*times, t], [*stresses, stress], [*felt, last_felt], [*positions, x], broke=True
                    )
            wear += gained
        else:
            growth = 0.0

        t = now
        times.append(t)
        stresses.append(stress)
        positions.append(x)
        if shaped:
            pull = stress + (broke_mpa * machine.share_held(t - broke_s) if t < released_s else 0.0)
            force = pressure * per_kpa - pull * per_mpa - viscous * v - math.copysign(dry, v) if v else 0.0
            felt.append(pull + pulley * force / mass / per_mpa)
        if stress < low or stress > high:
            break
    end = MechanicalState(t, x, v, pressure, setpoint, fiber, stress, wear, flow, crept_at)
    return Path(end, times, stresses, felt, positions, False)


def _growth(stress_mpa: float, applied: AppliedInputs) -> float:
    """Wear per second."""
    return float(
        min(stress_mpa / applied.flaw_mpa, 2.0) ** (applied.n - 2) * stress_mpa**2 / applied.b_mpa2_s
    )


def _step_to_break(
    from_mpa: float, to_mpa: float, h: float, wear: float, applied: AppliedInputs
) -> tuple[float | None, float]:
    """Take one step in fine parts.

    Returns the share of it after which the flaw breaks, or None, and the wear gained.
    """
    parts, gained = 64, 0.0
    for part in range(1, parts + 1):
        gained += h / parts * _growth(from_mpa + (to_mpa - from_mpa) * (part - 0.5) / parts, applied)
        stress = from_mpa + (to_mpa - from_mpa) * part / parts
        if min(stress / applied.flaw_mpa, 2.0) ** (applied.n - 2) + wear + gained >= 1:
            return part / parts, gained
    return None, gained
