"""A tractor on a positioning drive, or on a PLC's axis."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from drivers.devices import Identity
from drivers.errors import DeviceError, TractorStalled
from drivers.link.instrument import hold_all
from drivers.link.trapezoid import duration_s
from drivers.link.urgency import urgently
from drivers.modbus.device import Register, Write, perform

_RESOLUTION_M = 2e-4
"""A position must have this resolution. A float32 has it up to 1.7 km."""
_STILL_M = 5e-5
"""A servo that holds its position moves by less than this."""
_STILL_S = 0.04
_STARTS_WITHIN_S = 1.0
_JAMMED_AFTER_S = 0.3
_ZEROES_WITHIN_S = _ENABLES_WITHIN_S = 1.0
_LONGEST_BRAKING_S = 20.0
_WATCH_S, _CLOSE_WATCH_S = 0.1, 0.004


@dataclass(frozen=True)
class Flag:
    """A status bit of a drive."""

    register: Register
    inverted: bool = False

    async def is_on(self) -> bool:
        return bool(await self.register.read()) != self.inverted


@dataclass(frozen=True)
class AxisRegisters:
    """The registers of one drive, and the writes that command it."""

    position: Register
    """The position by the encoder."""
    target: Register
    speed: Register
    accelerations: Sequence[Register]
    start: Sequence[Write]
    stop: Sequence[Write]
    zero: Sequence[Write] = ()
    """The writes that make the position read zero."""
    moving: Flag | None = None
    fault: Flag | None = None
    relative: bool = False
    deviation_limit_m: float = 0.005
    enable: Sequence[Write] = ()
    """The writes that enable the drive. They are made before a move, unless `enabled` is on."""
    enabled: Flag | None = None


@dataclass(frozen=True)
class _Prepared:
    asked: tuple[float, float, float]
    stops: int
    start_m: float
    starting: Sequence[Write]


@dataclass
class _Move:
    distance_m: float
    due: float
    stops: int
    position_m: float
    moved_m: float = 0.0


class ModbusTractor:
    """A `Tractor` on Modbus.

    If a reply is lost, a start toward an absolute target is sent again, which cannot move twice. A relative
    start is never sent again.
    """

    def __init__(self, name: str, axis: AxisRegisters) -> None:
        self._label, self._axis = f"The {name} tractor on {axis.target.host.name}", axis
        commanded = (write.register for write in (*axis.start, *axis.stop, *axis.zero, *axis.enable))
        flags = (flag.register for flag in (axis.moving, axis.fault, axis.enabled) if flag)
        registers = (axis.target, axis.position, axis.speed, *axis.accelerations, *commanded, *flags)
        self._hosts = list(dict.fromkeys(register.host for register in registers))
        self._move: _Move | None = None
        self._prepared: _Prepared | None = None
        self._stops = 0

    async def open(self) -> Identity:
        self._move = None
        identity = await hold_all(self._hosts, self)
        # A killed run may have left a move that would go on once the drive is enabled.
        await self.stop()
        await self.odometer_m()
        return identity

    async def close(self) -> None:
        await asyncio.gather(*(host.release(self) for host in self._hosts))

    async def prepare_move(self, distance_m: float, speed_m_s: float, acceleration_m_s2: float) -> None:
        """Send all but the last command of a move, so that the `start_move` that follows is quick."""
        axis, stops, self._prepared = self._axis, self._stops, None
        await self._enable(wanted=lambda: stops == self._stops)
        pace = self._pace(speed_m_s, acceleration_m_s2)
        start_m, _ = await asyncio.gather(
            self.odometer_m(), asyncio.gather(*(register.write(value) for register, value in pace))
        )
        start_m = await self._with_room_for(distance_m, start_m)
        starting = [Write(axis.target, distance_m if axis.relative else start_m + distance_m)]
        if axis.start:
            await perform(starting, wanted=lambda: stops == self._stops)
        asked = distance_m, speed_m_s, acceleration_m_s2
        self._prepared = _Prepared(asked, stops, start_m, axis.start or starting)

    async def start_move(self, distance_m: float, speed_m_s: float, acceleration_m_s2: float) -> None:
        asked, stops = (distance_m, speed_m_s, acceleration_m_s2), self._stops
        if self._prepared is None or (self._prepared.asked, self._prepared.stops) != (asked, stops):
            await self.prepare_move(*asked)
        prepared, self._prepared = self._prepared, None
        if prepared:
            due = asyncio.get_running_loop().time() + duration_s(*asked)
            self._move = _Move(distance_m, due, stops, prepared.start_m)
            await perform(prepared.starting, not self._axis.relative, lambda: stops == self._stops)

    async def arrival(self) -> None:
        loop, axis, move = asyncio.get_running_loop(), self._axis, self._move
        if move is None:
            return
        limit_m, least_m = axis.deviation_limit_m, max(_STILL_M, axis.position.coding.step)
        near_m = min(limit_m, abs(move.distance_m) / 2 + least_m)
        low_m, high_m = sorted((0.0, move.distance_m))
        advanced_to_m, advanced_at = 0.0, loop.time()
        while True:
            # Timed so that a stall of our own is never taken for the tractor's.
            looked_at = loop.time()
            moving, position_m = await self._read_motion()
            move.moved_m += axis.position.coding.difference(position_m, move.position_m)
            move.position_m = position_m
            if abs(move.moved_m - advanced_to_m) > least_m:
                advanced_to_m, advanced_at = move.moved_m, loop.time()
            still_s = looked_at - advanced_at
            at_rest = still_s >= _STILL_S if moving is None else not moving
            if at_rest and abs(move.moved_m - move.distance_m) <= near_m:
                return
            if (
                not low_m - limit_m <= move.moved_m <= high_m + limit_m
                or (at_rest and move.stops != self._stops)
                or still_s > (_JAMMED_AFTER_S if advanced_to_m else _STARTS_WITHIN_S)
                or (advanced_to_m and axis.fault and await axis.fault.is_on())
            ):
                raise await self._stalled(move)
            await asyncio.sleep(min(max(abs(move.due - loop.time()), _CLOSE_WATCH_S), _WATCH_S))

    async def stop(self) -> None:
        self._stops += 1
        with urgently():
            await perform(self._axis.stop)

    async def odometer_m(self) -> float:
        loop, was_m = asyncio.get_running_loop(), None
        deadline = loop.time() + _LONGEST_BRAKING_S
        while loop.time() < deadline:
            moving, position_m = await self._read_motion()
            if moving is None:
                least_m = max(_STILL_M, self._axis.position.coding.step)
                moving, was_m = was_m is None or abs(position_m - was_m) > least_m, position_m
            if not moving:
                return position_m
            await asyncio.sleep(_STILL_S)
        raise DeviceError(
            f"{self._label} does not come to rest. Press the emergency stop. If it does stand still, check "
            "its status bit in the config."
        )

    async def rehearse(self, speed_m_s: float, acceleration_m_s2: float) -> None:
        """Send the commands of a move to the present position, except those that start it."""
        axis = self._axis
        target_m = 0.0 if axis.relative else await self.odometer_m()
        for register, value in [*self._pace(speed_m_s, acceleration_m_s2), (axis.target, target_m)]:
            await register.write_and_confirm(value)
        await asyncio.gather(*(flag.is_on() for flag in (axis.moving, axis.fault, axis.enabled) if flag))

    async def _enable(self, wanted: Callable[[], bool]) -> None:
        """Enable the drive, but only if it is not enabled: on the way there, a drive lets go of the fiber."""
        enabled = self._axis.enabled
        if enabled is None or await enabled.is_on():
            return
        await perform(self._axis.enable, wanted=wanted)
        for _ in range(round(_ENABLES_WITHIN_S / _STILL_S)):
            if not wanted() or await enabled.is_on():
                return
            await asyncio.sleep(_STILL_S)
        raise DeviceError(
            f"{self._label} is not enabled. Check the safety chain and the watchdog relay, and the commands "
            "that enable it in the config."
        )

    def _pace(self, speed_m_s: float, acceleration_m_s2: float) -> list[tuple[Register, float]]:
        axis = self._axis
        pace = [(axis.speed, speed_m_s), *((register, acceleration_m_s2) for register in axis.accelerations)]
        # Many drives take a zero for no limit at all.
        return [(register, max(value, register.coding.step)) for register, value in pace]

    async def _read_motion(self) -> tuple[bool | None, float]:
        """Whether the drive says that it moves, if it can say so, and its position."""
        axis = self._axis
        if axis.moving is None:
            return None, await axis.position.read()
        return await asyncio.gather(axis.moving.is_on(), axis.position.read())

    async def _with_room_for(self, distance_m: float, position_m: float) -> float:
        """The position before a move.

        It is zeroed first if the move would use over half of the registers' range.
        """
        axis = self._axis
        counters = [axis.position] if axis.relative else [axis.position, axis.target]
        lows_m, highs_m = zip(*(each.coding.reach(_RESOLUTION_M) for each in counters), strict=True)
        low_m, high_m = max(lows_m), min(highs_m)
        if axis.zero and not low_m / 2 <= position_m + distance_m <= high_m / 2:
            position_m = await self._zeroed()
        wraps = axis.relative and axis.position.coding.is_whole
        if not (wraps or low_m <= position_m + distance_m <= high_m):
            raise DeviceError(
                f"{self._label} is at {position_m:.3f} m, and its registers reach only from {low_m:.0f} to "
                f"{high_m:.0f} m. Zero its position. If the config has the commands for that, llt does "
                "it by itself."
            )
        return position_m

    async def _zeroed(self) -> float:
        await perform(self._axis.zero)
        for _ in range(round(_ZEROES_WITHIN_S / _STILL_S)):
            if abs(position_m := await self.odometer_m()) <= self._axis.deviation_limit_m:
                return position_m
            await asyncio.sleep(_STILL_S)
        raise DeviceError(
            f"{self._label} was told to zero its position, and did not. Check the commands that zero it "
            "in the config."
        )

    async def _stalled(self, move: _Move) -> TractorStalled:
        faulty = self._axis.fault and await self._axis.fault.is_on()
        await self.stop()
        return TractorStalled(
            f"{self._label} stalled: its encoder shows {move.moved_m:.3f} m of {move.distance_m:.3f} m"
            f"{', and it reports a fault' if faulty else ''}. Look for a jam, and check its scales, and that "
            "the safety chain and the watchdog relay enable it."
        )
