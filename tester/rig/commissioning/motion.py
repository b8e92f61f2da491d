"""The moves that `llt check` makes when it is asked to. Each ends with the rig safe."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence

from drivers import PanelState, Rig, Tractor
from drivers.tmcm1260.tractor import SlideScale
from tester.errors import BadInput, CouldNotDo
from tester.messages import Input, Message
from tester.rig.commissioning.finding import Finding
from tester.rig.commissioning.wiring import RELAY_TIME
from tester.rig.cycle.safe_state import make_safe
from tester.rig.cycle.together import until_either
from tester.rig.mounting import Mounting
from tester.settings.config import Config

_JOG_M_S = 0.25
_JOG_LIMIT_MPA = 400.0
_TRIAL_MPA = 120.0
_FILL_S = 2.0
_VENT_S = 1.0
_EARLY_S = 0.15


async def jog(
    rig: Rig, config: Config, tractors: Sequence[Tractor], distance_m: float, mounting: Mounting | None
) -> Finding:
    """Move the fiber slowly, with the slide vented.

    It stops if the fiber comes under more than a light load.
    """

    async def move() -> None:
        # Backwards, the take-up goes first: either way a delay between the two slackens the fiber.
        for tractor in tractors if distance_m > 0 else reversed(tractors):
            await tractor.start_move(distance_m, _JOG_M_S, config.rig.tractor_acceleration_m_s2)
        for tractor in tractors:
            await tractor.arrival()

    async def watch_load() -> None:
        limit_n = resting_n + _JOG_LIMIT_MPA * config.test.newtons_per_mpa
        while not ((await rig.load_cell.read(1.0, high_n=limit_n)).load_n > limit_n).any():
            pass
        raise CouldNotDo("The jog was stopped, because the fiber became taut. Jog the payout to slacken it.")

    if mounting and rig.payout in tractors:
        mounting.note_jog(await rig.payout.odometer_m(), distance_m)
    resting_n = float((await rig.load_cell.read(0.2)).load_n.mean())
    await _armed(rig, lambda: until_either(move(), watch_load()))
    return Finding("jog", "ok", f"Moved {distance_m:g} m, as the encoder confirms.")


async def prove_venting(rig: Rig, config: Config) -> Finding:
    """Fill the cylinder a little, stop the watchdog's pulses as a dead computer would, and time the vent."""
    trial_kpa = _TRIAL_MPA * config.test.newtons_per_mpa / config.rig.newtons_per_kpa
    took_s: list[float | None] = []

    async def trial() -> None:
        await rig.slide.ramp_to(trial_kpa, 2 * trial_kpa)
        if await _seconds_until(rig, lambda kpa: kpa > 0.9 * trial_kpa, _FILL_S) is None:
            raise CouldNotDo("The cylinder does not fill. Check the air, the relay and the dump valve.")
        await rig.panel.disarm()
        took_s.append(await _seconds_until(rig, lambda kpa: kpa < 0.2 * trial_kpa, _VENT_S))

    await _armed(rig, trial)
    if took_s[0] is None:
        remedy = "Do not run. Check the relay's time and the dump valve."
        return Finding("watchdog", "problem", f"It had not vented the cylinder after {_VENT_S:g} s. {remedy}")
    relay_s = getattr(config.instruments and config.instruments.panel, "watchdog_time_s", 0.0)
    if took_s[0] < relay_s - _EARLY_S:
        told = Message(
            f"It vented after only {took_s[0]:.2f} s, so llt could close the relay again after a stall. "
            "Set the relay to ",
            RELAY_TIME,
            ".",
        )
        return Finding("watchdog", "problem", told)
    return Finding("watchdog", "ok", f"It vented the cylinder in {took_s[0]:.2f} s.", {"vent_s": took_s[0]})


async def zero_slide(rig: Rig) -> Finding:
    """Make the slide's scale count from where the slide is now."""
    scale = getattr(rig.load_cell, "source", None)
    if not isinstance(scale, SlideScale):
        raise BadInput(
            Input("zero-slide"),
            " is for the 34465A's scale. Otherwise set the position's zero in the config.",
        )
    await rig.load_cell.open()
    await scale.zero()
    return Finding("slide zero", "ok", "The scale now counts from where the slide stands.")


async def _seconds_until(rig: Rig, reached: Callable[[float], bool], limit_s: float) -> float | None:
    loop = asyncio.get_running_loop()
    began = loop.time()
    while True:
        late = loop.time() - began > limit_s
        if reached(await rig.slide.pressure_kpa()):
            return loop.time() - began
        if late:
            return None
        await asyncio.sleep(0.02)


async def _armed(rig: Rig, motion: Callable[[], Awaitable[object]]) -> None:
    async def move() -> None:
        await rig.slide.vent()
        await rig.panel.arm()
        await motion()

    async def watch_interlocks(state: PanelState) -> None:
        while state.interlocks_closed:
            state = await rig.panel.changed(state)
        raise CouldNotDo("It was stopped, because the door was opened or the emergency stop pressed.")

    try:
        await until_either(watch_interlocks(await rig.panel.read()), move())
    finally:
        failures = await make_safe(rig)
    if failures:
        raise CouldNotDo(" ".join(failures))
