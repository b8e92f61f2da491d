"""A tractor's motion: trapezoids of speed, as functions of time."""

import math
from typing import NamedTuple


class _Leg(NamedTuple):
    start_s: float
    position_m: float
    speed_m_s: float
    acceleration_m_s2: float


class TractorMotion:
    """One tractor's position and speed over time. Do not ask for a time before its last command."""

    def __init__(self, position_m: float = 0.0) -> None:
        self._follow(_Leg(-math.inf, position_m, 0.0, 0.0))
        self._braking_m_s2 = 1.0
        self._jammed_at_m: float | None = None

    def moving(self, t: float) -> bool:
        return t < self.rests_from_s

    def commanded_m(self, t: float) -> float:
        """The position that the drive has commanded."""
        if t >= self.rests_from_s:
            return self._rests_at_m
        start, position, speed, acceleration = self._leg_at(t)
        return position + (speed + acceleration * (t - start) / 2) * (t - start)

    def encoder_m(self, t: float) -> float:
        """The true position, which differs in a jam."""
        return self.commanded_m(t) if self._jammed_at_m is None else self._jammed_at_m

    def speed_m_s(self, t: float) -> float:
        if not self.moving(t):
            return 0.0
        start, _, speed, acceleration = self._leg_at(t)
        return speed + acceleration * (t - start)

    def move(self, t: float, distance_m: float, speed_m_s: float, acceleration_m_s2: float) -> None:
        """Go `distance_m` from the present position. If it is moving, it first brakes to rest."""
        target = self.commanded_m(t) + distance_m
        self._braking_m_s2 = acceleration_m_s2
        self.stop(t)
        start, position = max(t, self.rests_from_s), self._rests_at_m
        span = abs(target - position)
        top = min(speed_m_s, math.sqrt(span * acceleration_m_s2))
        if top == 0:
            return
        sign = math.copysign(1.0, target - position)
        ramp_s, ramp_m = top / acceleration_m_s2, top**2 / (2 * acceleration_m_s2)
        cruise_s = max(span - 2 * ramp_m, 0.0) / top
        self._follow(
            *self._legs[:-1],
            _Leg(start, position, 0.0, sign * acceleration_m_s2),
            _Leg(start + ramp_s, position + sign * ramp_m, sign * top, 0.0),
            _Leg(start + ramp_s + cruise_s, target - sign * ramp_m, sign * top, -sign * acceleration_m_s2),
            _Leg(start + 2 * ramp_s + cruise_s, target, 0.0, 0.0),
        )

    def stop(self, t: float, braking_m_s2: float | None = None) -> None:
        position, speed = self.commanded_m(t), self.speed_m_s(t)
        if speed == 0:
            self._follow(_Leg(-math.inf, position, 0.0, 0.0))
            return
        self._braking_m_s2 = braking_m_s2 or self._braking_m_s2
        seconds = abs(speed) / self._braking_m_s2
        self._follow(
            _Leg(t, position, speed, -speed / seconds),
            _Leg(t + seconds, position + speed * seconds / 2, 0.0, 0.0),
        )

    def jam(self, t: float) -> None:
        self._jammed_at_m = self.encoder_m(t)

    def free(self, t: float) -> None:
        if self._jammed_at_m is not None:
            self._follow(_Leg(-math.inf, self._jammed_at_m, 0.0, 0.0))
            self._jammed_at_m = None

    def _follow(self, *legs: _Leg) -> None:
        self._legs = legs
        self.rests_from_s, self._rests_at_m = legs[-1].start_s, legs[-1].position_m

    def _leg_at(self, t: float) -> _Leg:
        for leg in reversed(self._legs):
            if t >= leg.start_s:
                return leg
        return self._legs[0]
