"""The checks that any driver must pass, for any test framework: `await check.run(rig)` on a rig not yet open.

They move the tractors by a few centimetres, and fill the cylinder to 20 kPa. They assert no speed, so they
hold on a busy computer and in virtual time.
"""

import asyncio
import contextlib
import math
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from drivers import adequacy
from drivers.devices import Climate, Device, Identity, LoadCell, Panel, Rig, Slide, Tractor
from drivers.errors import DeviceError

_Body = Callable[[Any, Rig], Awaitable[None]]
_TRACTORS = ("payout", "takeup")
_TRIAL_KPA = 20.0
_VENTED_KPA = 3.0
_TIMEOUT_S = 20.0
_LISTENING_S = 2.0
_SLOW_HZ, _QUICK_HZ = (2.0, 8.0), (32.0, 44.0)
_FILTERED_RATIO = 8.0
"""If the noise is this much weaker in the quick band than in the slow one, the signal's filter is too slow.
"""


class Nonconformance(AssertionError):
    """Raised when a device does not behave as its protocol says."""


@dataclass(frozen=True)
class Check:
    """One check of one role. `str()` gives its name, for a test's id."""

    role: str
    """A field of `Rig`."""
    body: _Body

    def __str__(self) -> str:
        return f"{self.role}-{self.body.__name__.strip('_')}"

    async def run(self, rig: Rig) -> None:
        """Open the rig and run the check.

        It raises `Nonconformance`, and leaves the rig vented, stopped and closed.
        """
        try:
            for device in rig.devices().values():
                await device.open()
            await rig.slide.vent()
            async with asyncio.timeout(_TIMEOUT_S):
                await self.body(getattr(rig, self.role), rig)
        except TimeoutError:
            raise Nonconformance(f"{self} did not end within {_TIMEOUT_S:g} s.") from None
        finally:
            safe = rig.slide.vent(), rig.payout.stop(), rig.takeup.stop(), rig.panel.disarm()
            await asyncio.gather(*safe, return_exceptions=True)
            await asyncio.gather(*(device.close() for device in rig.devices().values()))


_CHECKS: list[Check] = []


def checks(role: str | None = None) -> list[Check]:
    """The checks for one role: payout, takeup, slide, load_cell, panel or climate. By default, for all."""
    found = [check for check in _CHECKS if role in (None, check.role)]
    if not found:
        raise ValueError(f"No role {role!r}. Choose from {', '.join(Rig.__annotations__)}.")
    return found


def _check(*roles: str) -> Callable[[_Body], _Body]:
    def register(body: _Body) -> _Body:
        _CHECKS.extend(Check(role, body) for role in roles)
        return body

    return register


def _expect(kept: object, promise: str) -> None:
    if not kept:
        raise Nonconformance(promise)


def _harmless_call(device: Any) -> Awaitable[object]:
    if hasattr(device, "rate_hz"):
        return _read_twice(device)
    name = next(name for name in ("odometer_m", "pressure_kpa", "read") if hasattr(device, name))
    call: Awaitable[object] = getattr(device, name)()
    return call


async def _read_twice(cell: LoadCell) -> None:
    """Read a load cell twice, since the first read may return samples from before it was closed."""
    await cell.read(0.0)
    await cell.read(0.01)


async def _cancel_after(call: Awaitable[object], after_s: float) -> bool:
    """Cancel a call after a time. Returns whether it was still running."""
    task = asyncio.ensure_future(call)
    await asyncio.wait([task], timeout=after_s)
    under_way = task.cancel()
    with contextlib.suppress(asyncio.CancelledError):
        await task
    return under_way


async def _pressure_within(slide: Slide, least_kpa: float, most_kpa: float) -> None:
    while not least_kpa <= await slide.pressure_kpa() <= most_kpa:  # noqa: ASYNC110
        await asyncio.sleep(0.02)


def _slack_direction(tractor: Tractor, rig: Rig) -> float:
    """The sign of a move that slackens the fiber."""
    return 1.0 if tractor is rig.payout else -1.0


@_check(*Rig.__annotations__)
async def _refuses_calls_when_closed_and_opens_again(device: Device, rig: Rig) -> None:
    for each in (*rig.devices().values(), device):
        await each.close()
    with contextlib.suppress(DeviceError):
        await _harmless_call(device)
        raise Nonconformance("A closed device must raise DeviceError.")
    identity = await device.open()
    _expect(isinstance(identity, Identity) and identity.model, "open must return an Identity with a model.")
    await _harmless_call(device)


@_check("payout", "takeup", "slide", "panel", "climate")
async def _survives_overlapping_and_cancelled_calls(device: Device, rig: Rig) -> None:
    await _cancel_after(_harmless_call(device), 0)
    answers = await asyncio.gather(*(_harmless_call(device) for _ in range(4)))
    _expect(len({type(answer) for answer in answers}) == 1, "Overlapping calls must each get their answer.")


@_check(*_TRACTORS)
async def _moves_as_far_as_asked_and_remembers_it(tractor: Tractor, rig: Rig) -> None:
    await rig.panel.arm()
    await tractor.stop()
    start_m, distance_m = await tractor.odometer_m(), 0.02 * _slack_direction(tractor, rig)
    for move_m, net_m in ((distance_m, distance_m), (-distance_m / 2, distance_m / 2)):
        await tractor.start_move(move_m, 0.25, 5.0)
        await tractor.arrival()
        moved_m = await tractor.odometer_m() - start_m
        _expect(abs(moved_m - net_m) < 0.001, f"Asked for {net_m} m in all, the odometer shows {moved_m} m.")
    await tractor.close()
    await tractor.open()
    _expect(
        abs(await tractor.odometer_m() - start_m - net_m) < 0.001,
        "The odometer must keep its count when it is closed.",
    )


@_check(*_TRACTORS)
async def _stops_short_and_does_not_call_that_arrival(tractor: Tractor, rig: Rig) -> None:
    await rig.panel.arm()
    await tractor.start_move(0.1 * _slack_direction(tractor, rig), 0.01, 1.0)
    await tractor.stop()
    with contextlib.suppress(DeviceError):
        await tractor.arrival()
        raise Nonconformance("After a stop, arrival must raise.")


@_check("slide")
async def _ramps_at_its_rate_and_vents(slide: Slide, rig: Rig) -> None:
    loop, rate_kpa_s = asyncio.get_running_loop(), 2 * _TRIAL_KPA
    await rig.panel.arm()
    began = loop.time()
    await slide.ramp_to(_TRIAL_KPA, rate_kpa_s)
    await _pressure_within(slide, 0.9 * _TRIAL_KPA, 1.1 * _TRIAL_KPA)
    _expect(loop.time() - began > 0.8 * _TRIAL_KPA / rate_kpa_s, "The pressure rose faster than the rate.")
    await slide.vent()
    await _pressure_within(slide, -_VENTED_KPA, _VENTED_KPA)


@_check("slide")
async def _lets_no_ramp_in_flight_undo_a_vent(slide: Slide, rig: Rig) -> None:
    await rig.panel.arm()
    for head_start_s in (0.0, 0.003, 0.008):
        ramp = asyncio.ensure_future(slide.ramp_to(_TRIAL_KPA, 100 * _TRIAL_KPA))
        await asyncio.sleep(head_start_s)
        await asyncio.gather(slide.vent(), ramp)
        await asyncio.sleep(0.15)
        _expect(
            await slide.pressure_kpa() < _TRIAL_KPA / 2, "A ramp that began before a vent went on after it."
        )


@_check("load_cell")
async def _loses_nothing_to_a_cancelled_read(cell: LoadCell, rig: Rig) -> None:
    loop = asyncio.get_running_loop()
    began = loop.time()
    await cell.read(0.05)
    _expect(
        await _cancel_after(cell.read(60.0), 0.5), "A read must wait while the load is within its limits."
    )
    samples = await cell.read(0.1)
    count, most = len(samples.load_n), (loop.time() - began + 0.1) * cell.rate_hz
    _expect(0.35 * cell.rate_hz < count <= most, f"{count} samples in 0.6 s do not fit {cell.rate_hz} Hz.")
    _expect(samples.position_m.shape == samples.load_n.shape == (count,), "Each load needs its position.")
    _expect(np.isfinite([samples.load_n, samples.position_m]).all(), "Samples must be finite.")
    _expect(
        not samples.gap and not samples.saturated, "A healthy stream must report no gap and no saturation."
    )


@_check("load_cell")
async def _returns_at_once_outside_its_limits(cell: LoadCell, rig: Rig) -> None:
    resting_n = float((await cell.read(0.3)).load_n.mean())
    for low_n, high_n in ((resting_n + 10, math.inf), (-math.inf, resting_n - 10)):
        samples = await cell.read(3600.0, low_n, high_n)
        _expect(len(samples.load_n), "The sample that ended a read must be in it.")


@_check("load_cell")
async def _gives_an_adequate_signal(cell: LoadCell, rig: Rig) -> None:
    """Check what a cell at rest can show.

    Only `llt check --pulse` finds a filter that comes before the noise.
    """
    least_hz = adequacy.LEAST_RATE_HZ
    _expect(
        cell.rate_hz >= least_hz, f"{cell.rate_hz:g} samples a second are too few: {least_hz:g} are needed."
    )
    await cell.read(0.3)
    load_n = (await cell.read(_LISTENING_S)).load_n
    off_n = load_n - np.median(load_n)
    usual_n = adequacy.MOST_HUM_N + 3 * adequacy.MOST_NOISE_N
    _expect(np.quantile(abs(off_n), 0.9) <= usual_n, f"A load at rest swings by more than {usual_n:g} N.")
    most_n = usual_n + adequacy.MOST_SPIKE_N
    _expect(abs(off_n).max() <= most_n, f"A spike of {abs(off_n).max():.1f} N is more than {most_n:g} N.")
    window = np.hanning(len(off_n))
    amplitudes = abs(np.fft.rfft(np.clip(off_n, -usual_n, usual_n) * window))
    lines_hz = np.fft.rfftfreq(len(off_n), 1 / cell.rate_hz)
    slow, quick = (
        np.median(amplitudes[(lines_hz > low) & (lines_hz < high)]) for low, high in (_SLOW_HZ, _QUICK_HZ)
    )
    _expect(
        slow <= _FILTERED_RATIO * quick or slow < 1e-6,
        "The noise shows a low-pass filter well under 30 Hz. Raise its cut-off.",
    )


@_check("panel")
async def _waits_only_while_nothing_has_changed(panel: Panel, rig: Rig) -> None:
    state = await panel.read()
    stale = replace(state, ready_pressed=not state.ready_pressed)
    _expect(await panel.changed(stale) == state, "changed must return the inputs as they are.")
    _expect(await _cancel_after(panel.changed(state), 0.1), "changed must wait until an input changes.")


@_check("panel")
async def _keeps_the_relay_closed_until_disarmed(panel: Panel, rig: Rig) -> None:
    await panel.arm()
    await rig.slide.ramp_to(_TRIAL_KPA, 10 * _TRIAL_KPA)
    await asyncio.sleep(1.1)
    _expect(await rig.slide.pressure_kpa() > 0.8 * _TRIAL_KPA, "An armed relay must hold the air.")
    await panel.disarm()
    await _pressure_within(rig.slide, -_VENTED_KPA, _VENTED_KPA)


@_check("climate")
async def _reads_celsius_and_percent(climate: Climate, rig: Rig) -> None:
    reading = await climate.read()
    _expect(-40 < (reading.temperature_c or 0) < 60, f"{reading.temperature_c} °C is not a room temperature.")
    _expect(
        1 < (reading.humidity_percent or 50) <= 100,
        f"{reading.humidity_percent} is not a humidity in percent.",
    )
