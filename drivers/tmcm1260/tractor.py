"""A tractor on a TMCM-1260, and the slide's scale on its external encoder input."""

import asyncio
import math
from dataclasses import dataclass

from drivers.devices import Identity
from drivers.errors import DeviceError, TractorStalled
from drivers.link.trapezoid import duration_s
from drivers.tmcm1260 import framing
from drivers.tmcm1260.driver import MICROSTEP_SETTING, Drive
from drivers.tmcm1260.framing import AxisParameter, TmclCommand

_COUNTER_LIMIT = 2**30
_WATCH_S = 0.1
_CLOSE_WATCH_S = 0.004
_LONGEST_BRAKING_S = 20.0


@dataclass(frozen=True)
class Capstan:
    """How the motor's steps and the encoder's counts become metres of fiber."""

    circumference_m: float = 0.5
    """Fiber moved by one turn of the motor."""
    full_steps: int = 200
    encoder_counts: int = 51200
    """What the drive reports for one turn."""
    reversed: bool = False
    deviation_limit_m: float = 0.005

    @property
    def microsteps_per_m(self) -> float:
        return (self.full_steps << MICROSTEP_SETTING) / self._signed_turn_m

    @property
    def counts_per_m(self) -> float:
        return self.encoder_counts / self._signed_turn_m

    @property
    def _signed_turn_m(self) -> float:
        return -self.circumference_m if self.reversed else self.circumference_m


@dataclass(frozen=True)
class _Move:
    start: int
    encoder_start: int
    target: int
    due: float
    stops: int


class Tmcm1260Tractor:
    """A `Tractor` on a TMCM-1260.

    Moves go to absolute positions, so one that is sent again cannot move twice.
    """

    def __init__(self, drive: Drive, capstan: Capstan) -> None:
        self.lines = self.drive = drive
        self._capstan = capstan
        self._move: _Move | None = None
        self._pace: dict[AxisParameter, int] = {}
        self._stops = 0

    @property
    def remarks(self) -> list[str]:
        return self.drive.remarks

    async def open(self) -> Identity:
        self._move, self._pace = None, {}
        identity = await self.drive.hold(self)
        # A killed run may have left the drive counting steps, which would jerk the motor once it is enabled.
        await self.stop()
        await self._wait_for_rest()
        if faults := framing.driver_faults(await self.drive.get(AxisParameter.DRIVER_FLAGS)):
            raise DeviceError(f"{self.drive.label} reports that {' and '.join(faults)}.")
        return identity

    async def close(self) -> None:
        await self.drive.release(self)

    async def start_move(self, distance_m: float, speed_m_s: float, acceleration_m_s2: float) -> None:
        drive, stops, per_m = self.drive, self._stops, self._capstan.microsteps_per_m
        steps = round(distance_m * per_m)
        if abs(steps) >= _COUNTER_LIMIT:
            raise DeviceError(f"{drive.label} cannot move {distance_m:g} m at once.")
        # All at once: the other tractor may be under way, and each turn through the event loop adds delay.
        pace = self._set_pace(speed_m_s, acceleration_m_s2)
        (start, encoder_start), _ = await asyncio.gather(self._counters(), pace)
        encoder_end = encoder_start + distance_m * self._capstan.counts_per_m
        if max(abs(start + steps), abs(encoder_end)) >= _COUNTER_LIMIT:
            await self._zero_counters()
            start, encoder_start = await self._counters()
        due = asyncio.get_running_loop().time() + duration_s(distance_m, speed_m_s, acceleration_m_s2)
        self._move = _Move(start, encoder_start, start + steps, due, stops)
        if stops == self._stops:
            await drive.command("start its move", TmclCommand.MOVE, value=start + steps)

    async def arrival(self) -> None:
        loop, move, previous = asyncio.get_running_loop(), self._move, None
        await self._confirm_pace()
        while move:
            position = await self._followed_position(move)
            if position == move.target:
                return
            late_s = loop.time() - move.due
            if position == previous and (late_s > 1 or move.stops != self._stops):
                short_m = abs((move.target - position) / self._capstan.microsteps_per_m)
                raise await self._stalled(f"a stop, its heartbeat or a switch left it {short_m:.3f} m short")
            previous = position
            await asyncio.sleep(min(max(abs(late_s), _CLOSE_WATCH_S), _WATCH_S))

    async def stop(self) -> None:
        self._stops += 1
        await self.drive.command("stop", TmclCommand.STOP)

    async def odometer_m(self) -> float:
        """The distance by the encoder, since a disabled drive goes on counting steps that the motor does not
        make.
        """
        _, encoder = await self._counters()
        return encoder / self._capstan.counts_per_m

    async def rehearse(self, speed_m_s: float, acceleration_m_s2: float) -> None:
        """Send the commands of a move, except the one that starts it."""
        await self.stop()
        await self._set_pace(speed_m_s, acceleration_m_s2)
        await self._confirm_pace()
        position, encoder = await self._counters()
        # As when the counters are zeroed, which a run does only after 10 km.
        await self.drive.put(AxisParameter.POSITION, position)
        await self.drive.put(AxisParameter.ENCODER, encoder)

    async def _confirm_pace(self) -> None:
        await asyncio.gather(*(self.drive.confirm(*each) for each in self._pace.items()))

    async def _set_pace(self, speed_m_s: float, acceleration_m_s2: float) -> None:
        """Set the speed and the acceleration. `arrival` reads them back, once both tractors have started."""
        per_m = abs(self._capstan.microsteps_per_m)
        speed, acceleration = math.ceil(speed_m_s * per_m), math.ceil(acceleration_m_s2 * per_m)
        wanted = {
            AxisParameter.TOP_SPEED: speed,
            AxisParameter.ACCELERATION: acceleration,
            AxisParameter.DECELERATION: acceleration,
        }
        was, self._pace = self._pace, {}
        await asyncio.gather(*(self.drive.put(*each) for each in wanted.items() if each not in was.items()))
        self._pace = wanted

    async def _counters(self) -> tuple[int, int]:
        """Position and encoder, at rest."""
        get = self.drive.get
        speed, position, encoder = await asyncio.gather(
            get(AxisParameter.SPEED), get(AxisParameter.POSITION), get(AxisParameter.ENCODER)
        )
        if speed:
            await self._wait_for_rest()
            position, encoder = await asyncio.gather(get(AxisParameter.POSITION), get(AxisParameter.ENCODER))
        return position, encoder

    async def _zero_counters(self) -> None:
        """Zero the position and the encoder.

        The drive is stopped first, so that it does not run toward its old target.
        """
        await self.drive.command("stop", TmclCommand.STOP)
        await self.drive.ensure(AxisParameter.POSITION, 0)
        await self.drive.put(AxisParameter.ENCODER, 0)

    async def _followed_position(self, move: _Move) -> int:
        """The position. Raises if the encoder does not follow it.

        The encoder is read between two readings of the position, so that a delay cannot look like a stall.
        """
        get, capstan = self.drive.get, self._capstan
        before, encoder, after = await asyncio.gather(
            get(AxisParameter.POSITION), get(AxisParameter.ENCODER), get(AxisParameter.POSITION)
        )
        least_m, most_m = sorted((steps - move.start) / capstan.microsteps_per_m for steps in (before, after))
        moved_m = (encoder - move.encoder_start) / capstan.counts_per_m
        if not least_m - capstan.deviation_limit_m <= moved_m <= most_m + capstan.deviation_limit_m:
            asked_m = (after - move.start) / capstan.microsteps_per_m
            raise await self._stalled(f"its encoder shows {moved_m:.3f} m of {asked_m:.3f} m")
        return before

    async def _stalled(self, symptom: str) -> TractorStalled:
        await self.stop()
        causes = [symptom, *framing.driver_faults(await self.drive.get(AxisParameter.DRIVER_FLAGS))]
        return TractorStalled(
            f"{self.drive.label} stalled: {'; '.join(causes)}. "
            "Look for a jam, and check that the safety chain and the watchdog relay enable it."
        )

    async def _wait_for_rest(self) -> None:
        for _ in range(round(_LONGEST_BRAKING_S / 0.02)):
            if await self.drive.get(AxisParameter.SPEED) == 0:
                return
            await asyncio.sleep(0.02)
        raise DeviceError(f"{self.drive.label} does not come to rest. Press the emergency stop.")


class SlideScale:
    """The slide's position from a quadrature scale on a drive. It counts from where it was last zeroed."""

    def __init__(self, drive: Drive, step_m: float) -> None:
        self.host, self._step_m = drive, step_m

    async def position_m(self) -> float:
        return await self.host.get(AxisParameter.EXTERNAL_ENCODER) * self._step_m

    async def zero(self) -> None:
        await self.host.put(AxisParameter.EXTERNAL_ENCODER, 0)
