"""Inspects a rig without moving it, and says what is wrong and how to fix it."""

import asyncio
from collections.abc import Awaitable
from dataclasses import asdict, replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

from drivers import Climate, Device, DeviceError, LoadCell, Panel, Rig, Samples, Slide
from drivers.abilities import MakesRemarks
from tester.errors import BadInput
from tester.messages import ConfigKey, Input, Message, Remedy, Stress, parts_of
from tester.record.calibrations import overdue_by
from tester.record.trace.conditioning import Conditioned
from tester.rig.commissioning.finding import Finding, Verdict
from tester.rig.commissioning.rehearsal import rehearse
from tester.rig.commissioning.wiring import RELAY_TIME, inspect_wiring
from tester.rig.cycle.limits import check_limits
from tester.rig.cycle.signal_quality import is_too_noisy, most_noise_n, signal_shortfalls
from tester.rig.known_store import store_if_any
from tester.settings.config import Config

_READS = 30
_READ_S = 0.05
_RATE_TOLERANCE = 0.02
_VENTED_KPA = 5.0
_END_STOP_PLAY_M = 0.01
_LONGEST_RELAY_S = 0.7
_THREAD = Remedy("thread it", inputs=(Input("jog"),))
_CALIBRATE = Message(Remedy("Calibrate the load cell", "calibrate"), ".")
_DAY_S = 86_400


async def inspect_devices(rig: Rig, config: Config) -> list[Finding]:
    """Open every device, read it and try its commands. The devices are left open."""
    findings, opened = [], set()
    for name, device in rig.devices().items():
        role = "pressure" if name == "slide" else name
        findings += await _unless_it_fails(role, _identity(role, device))
        if findings[-1].verdict != "problem":
            opened.add(name)
    if "slide" in opened:
        findings += await _unless_it_fails("air", _air(rig.slide))
    findings += inspect_wiring(rig, config)
    if "panel" in opened:
        findings += await _unless_it_fails("interlocks", _inputs(rig.panel))
    if "load_cell" in opened:
        findings += await _unless_it_fails("samples", _samples(rig.load_cell, config))
    findings += await _unless_it_fails("commands", rehearse(rig, config, opened))
    if rig.climate and "climate" in opened:
        findings += await _unless_it_fails("room", _room(rig.climate))
    return findings


def inspect_settings(config: Config) -> list[Finding]:
    """Check the recipe, the calibration and the settings that need no device."""
    try:
        check_limits(config.test, config.rig, config.attendance)
        recipe = Finding(
            "recipe",
            "ok",
            Message(
                Stress(config.test.peak_mpa), " at ", Stress(config.test.rate_mpa_s, per_second=True), "."
            ),
        )
    except BadInput as error:
        recipe = Finding("recipe", "problem", Message(*parts_of(error)))
    findings = [recipe, _calibration(config)]
    if not config.rig.emulated and "coating_share" not in config.test.model_fields_set:
        told = Message(
            "The config gives no ",
            ConfigKey("coating share", "test.coating_share"),
            ", so each new reel will need one. Bare fiber has 0.",
        )
        findings.append(Finding("coating", "warning", told))
    relay_s = getattr(config.instruments and config.instruments.panel, "watchdog_time_s", 0.0)
    if relay_s > _LONGEST_RELAY_S:
        told = Message(
            f"At {relay_s:g} s, the relay cannot vent within a second. Set both the relay and ",
            RELAY_TIME,
            " to 0.6 s.",
        )
        findings.append(Finding("relay", "warning", told))
    return findings


async def _unless_it_fails(subject: str, findings: Awaitable[list[Finding]]) -> list[Finding]:
    try:
        return await findings
    except DeviceError as error:
        return [Finding(subject, "problem", str(error))]


async def _identity(role: str, device: Device) -> list[Finding]:
    identity = await device.open()
    details = {"serial number": identity.serial_number, "firmware": identity.firmware}
    words = [identity.model, *(f"{name} {text}" for name, text in details.items() if text)]
    remarks = dict.fromkeys(device.remarks if isinstance(device, MakesRemarks) else (), True)
    return [_judged(role, ", ".join(words) + ".", remarks, "warning", **asdict(identity))]


async def _air(slide: Slide) -> list[Finding]:
    kpa = await slide.pressure_kpa()
    trouble = "The cylinder should be empty. Check the dump valve, or tare the controller."
    return [_judged("air", f"{kpa:.1f} kPa.", {trouble: abs(kpa) > _VENTED_KPA}, pressure_kpa=kpa)]


async def _inputs(panel: Panel) -> list[Finding]:
    state = await panel.read()
    chain = {
        "The door is open: close it, or check its switch.": not state.door_closed,
        "The emergency stop shows as pressed: release it, or check its wiring.": state.emergency_stop,
    }
    sensors = {
        "No fiber at the payout: load a reel.": not state.fiber_at_payout,
        Message("No fiber in the gauge: ", _THREAD, "."): not state.fiber_in_gauge,
        Message("No fiber at the grips: ", _THREAD, "."): not state.fiber_at_grips,
        "The ready button shows as pressed: check its wiring.": state.ready_pressed,
    }
    return [
        _judged("interlocks", "Closed." if state.interlocks_closed else "", chain, **asdict(state)),
        _judged("fiber", "" if any(sensors.values()) else "Threaded.", sensors, "warning"),
    ]


async def _samples(cell: LoadCell, config: Config) -> list[Finding]:
    chunks, rate_hz = await _timed_reads(cell)
    load_n = np.concatenate([chunk.load_n for chunk in chunks])
    position_m = float(np.concatenate([chunk.position_m for chunk in chunks]).mean())
    n_per_mpa = config.test.newtons_per_mpa
    conditioned = Conditioned(load_n / n_per_mpa, cell.rate_hz)
    clean_n = conditioned.clean_mpa() * n_per_mpa
    mean_n, noise_n = float(clean_n.mean()), float(clean_n.std())
    noise_mpa = noise_n / n_per_mpa
    pickup = replace(conditioned.pickup(), noise_mpa=noise_mpa)
    shortfalls = signal_shortfalls(replace(pickup, noise_mpa=0.0), cell.rate_hz, config.test, config.rig)
    saturated = any(chunk.saturated for chunk in chunks)
    stream = {
        "Samples were lost: use a direct USB or Ethernet link, or lower the rate.": any(
            c.gap for c in chunks
        ),
        f"It should be {cell.rate_hz:g} Hz: check that the link is fast enough.": (
            abs(rate_hz / cell.rate_hz - 1) > _RATE_TOLERANCE
        ),
    }
    signal = {
        "The input is saturated: check the cell's cable, and that nothing presses on it.": saturated,
        "The reading has no noise, so it is stuck: check the cell's cable and its supply.": not saturated
        and not np.ptp(load_n),
        f"Over {most_noise_n(config.test):.2g} N of noise blurs a break: check the shield, and look for "
        "vibration.": is_too_noisy(pickup, config.test),
    }
    travel = {
        "That is outside its stroke: check the sign and the zero of its transducer.": not (
            -_END_STOP_PLAY_M <= position_m <= config.rig.slide_stroke_m + _END_STOP_PLAY_M
        )
    }
    load = Message(f"{mean_n:.3f} N uncalibrated, with {noise_n:.4f} N (", Stress(noise_mpa), ") of noise.")
    return [
        _judged("samples", f"{rate_hz:.0f} Hz.", stream, rate_hz=rate_hz),
        _judged("load", load, signal, load_n=mean_n, noise_n=noise_n, noise_mpa=noise_mpa),
        *([Finding("pickup", "warning", f"Not adequate: {'; '.join(shortfalls)}.")] if shortfalls else []),
        _judged(
            "slide", f"{position_m * 1000:.1f} mm from its retracted end.", travel, position_m=position_m
        ),
    ]


async def _timed_reads(cell: LoadCell) -> tuple[list[Samples], float]:
    """Read some samples, and measure their rate between the least delayed early read and the least delayed
    late one.
    """
    loop, chunks, times_s = asyncio.get_running_loop(), [], []
    await cell.read(0.1)
    for _ in range(_READS):
        chunks.append(await cell.read(_READ_S))
        times_s.append(loop.time())
    counts = np.cumsum([len(chunk.load_n) for chunk in chunks])
    if not counts[-1]:
        raise DeviceError("The load cell sends no samples. Switch it off and on.")
    lags_s, third = times_s - counts / cell.rate_hz, _READS // 3
    first, last = int(lags_s[:third].argmin()), 2 * third + int(lags_s[2 * third :].argmin())
    return chunks, float(counts[last] - counts[first]) / (times_s[last] - times_s[first])


async def _room(climate: Climate) -> list[Finding]:
    reading = await climate.read()
    measures = {"°C": reading.temperature_c, "% RH": reading.humidity_percent}
    shown = ", ".join(
        f"{'?' if value is None else f'{value:.1f}'} {unit}" for unit, value in measures.items()
    )
    trouble = {"A sensor has failed: dry the probe, or replace it.": None in measures.values()}
    return [_judged("room", f"{shown}.", trouble, "warning", **asdict(reading))]


def _calibration(config: Config) -> Finding:
    with store_if_any(config) as store:
        calibration = (
            store.calibration_in_force(config.rig.name, simulated=config.rig.emulated) if store else None
        )
    if calibration is None:
        return Finding("calibration", "problem", f"{config.rig.name} has no calibration. " + _CALIBRATE)
    overdue = overdue_by(calibration, config.rig.calibration_interval_s, datetime.now(UTC))
    overdue_days = overdue.total_seconds() / _DAY_S if overdue else 0.0
    return _judged(
        "calibration",
        f"Gain {calibration.gain:.5f}, of {calibration.calibrated_at:%Y-%m-%d} ({calibration.certificate}).",
        {f"It is {overdue_days:.0f} days overdue. " + _CALIBRATE: overdue_days > 0},
        "warning",
    )


def _judged(
    subject: str, seen: str, troubles: dict[str, bool], verdict: Verdict = "problem", /, **values: Any
) -> Finding:
    """A finding that gives what was `seen`, and each trouble that is true. With no trouble, it is "ok"."""
    present = [trouble for trouble, is_so in troubles.items() if is_so]
    return Finding(
        subject, verdict if present else "ok", Message(" ").join(filter(None, [seen, *present])), values
    )
