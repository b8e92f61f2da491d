"""What each driver does beyond its protocol: identity, settings, scales and the device's own errors."""

import asyncio
import time

import pytest

from drivers import DeviceError, PanelState, TractorStalled
from sim.emulators.cable import Mishap
from sim.faults import FaultKind
from tests.drivers.bench import on_the_bench, until, until_it_reads

SET_OUTPUT = b"\x01\x0e"


@pytest.mark.parametrize(
    ("load_cell", "emulator", "attribute", "value", "words"),
    [
        ("gsv8", "payout", "version", "1140V146", "is a TMCM-1140, not a TMCM-1260"),
        ("gsv8", "takeup", "driver_flags", 0b1010, "overheated and motor phase A is shorted"),
        ("gsv8", "pressure", "model", "PC-100PSIG-D", "dual-valve"),
        ("gsv8", "pressure", "firmware", "9v00.0-R22", "need 10v05"),
        ("gsv8", "pressure", "faults", ["ADC"], "its converter has failed"),
        ("gsv8", "load_cell", "model", 6, "is a GSV-6"),
        ("34465a", "load_cell", "model", "34461A", "is a 34461A"),
    ],
)
async def test_the_wrong_or_a_faulty_instrument_is_refused(load_cell, emulator, attribute, value, words):
    async with on_the_bench(load_cell, opened=False) as bench:
        setattr(getattr(bench.emulated, emulator), attribute, value)
        with pytest.raises(DeviceError, match=words):
            await getattr(bench.rig, "slide" if emulator == "pressure" else emulator).open()


async def test_a_setting_that_does_not_hold_is_named(closed_bench):
    class Stubborn(dict):
        def __setitem__(self, key, value):
            pass

    amplifier = closed_bench.emulated.load_cell
    amplifier.settings = Stubborn(amplifier.settings)
    with pytest.raises(DeviceError, match="its mode 0, but it reads 2"):
        await closed_bench.rig.load_cell.open()


async def test_settings_kept_in_eeprom_are_written_only_on_a_change(bench):
    await asyncio.gather(*(device.close() for device in bench.rig.devices().values()))
    drive, amplifier = bench.overhear("payout"), bench.overhear("load_cell")
    await bench.open()
    assert bench.emulated.payout.globals[68] == 1000
    assert 9 not in {request[1] for request in drive}
    assert not {0x15, 0x27, 0x4A, 0x5A, 0x81, 0x8B, 0x91, 0x9B, 0xA3} & {request[2] for request in amplifier}


@pytest.mark.parametrize("load_cell", ["gsv8", "34465a"])
async def test_samples_are_in_newtons_and_metres(load_cell):
    async with on_the_bench(load_cell) as bench:
        bench.physics.sampler.stick_at(60.0, noisy=False)
        await bench.rig.load_cell.read(30, high_n=50)
        samples = await bench.rig.load_cell.read(30, high_n=50)
        assert samples.load_n == pytest.approx(60.0, abs=1e-4)
        assert samples.position_m == pytest.approx(0.06, abs=2e-4)
        assert samples.position_polled == (load_cell == "34465a")
        bench.physics.strike(FaultKind.SATURATED_LOAD_CELL)
        assert (await bench.rig.load_cell.read(30, high_n=100)).saturated


async def test_the_controller_is_taken_from_any_state_to_one_that_cannot_trap_air(closed_bench):
    controller = closed_bench.emulated.pressure
    controller.has_watchdog, controller.watchdog_ms, controller.source, controller.override = (
        True,
        5000,
        "A",
        "HLD",
    )
    await closed_bench.rig.slide.open()
    assert (controller.watchdog_ms, controller.source, controller.override) == (0, "U", "")


async def test_a_setpoint_that_is_ignored_or_too_high_is_an_error(bench):
    with pytest.raises(DeviceError, match="outside 0 to 600 kPa"):
        await bench.rig.slide.ramp_to(601, 100)
    bench.emulated.pressure.source = "A"
    with pytest.raises(DeviceError, match=r"setpoint 1\.450, but it reads 0"):
        await bench.rig.slide.ramp_to(10, 100)


async def test_the_turnaround_goes_first_and_a_slow_ramp_is_set_by_the_minute(bench):
    await bench.rig.slide.ramp_to(68.94757, 68.94757)
    heard = bench.overhear("pressure")
    await bench.rig.slide.ramp_to(6.894757, 75.842327)
    await bench.rig.slide.ramp_to(68.94757, 0.06894757)
    assert heard == [b"ALS 1.000", b"ASR 11.000 4", b"ASR 0.600 5", b"ALS 10.000"]


async def test_a_vent_opens_the_dump_valve_while_the_controller_is_still_busy(bench):
    await bench.rig.slide.ramp_to(5, 100)
    bench.cable("pressure").mishaps.append(Mishap(b"ASR", request_late_s=0.2))
    events = bench.overhear("pressure")
    bench.cable("takeup").on_request = events.append
    ramp = asyncio.create_task(bench.rig.slide.ramp_to(20, 200))
    await asyncio.sleep(0)
    await asyncio.gather(bench.rig.slide.vent(), ramp)
    assert events[0][1] == SET_OUTPUT[1]
    assert [event for event in events if event.startswith(b"ALS")] == [b"ALS 0"]
    assert bench.physics.dump_open


async def test_a_jam_is_found_during_the_move_and_stops_it(bench):
    await bench.rig.panel.arm()
    await bench.rig.takeup.start_move(-100, 0.5, 10)
    bench.physics.strike(FaultKind.TRACTOR_STALL)
    with pytest.raises(TractorStalled, match=r"takeup drive .* its encoder shows"):
        await bench.rig.takeup.arrival()
    await until(lambda: not bench.physics.tractors_moving)


async def test_a_disabled_drive_counts_steps_but_does_not_arrive(bench):
    await bench.rig.payout.start_move(0.05, 1, 10)
    with pytest.raises(TractorStalled, match="watchdog relay"):
        await bench.rig.payout.arrival()
    assert await bench.rig.payout.odometer_m() == 0


async def test_a_stop_overtakes_a_move_that_is_being_set_up(bench):
    await bench.rig.panel.arm()
    starting = asyncio.create_task(bench.rig.payout.start_move(1, 1, 1))
    await asyncio.sleep(0)
    await asyncio.gather(bench.rig.payout.stop(), starting)
    assert not bench.physics.tractors_moving


async def test_a_reversed_capstan_turns_the_other_way():
    async with on_the_bench(takeup={"reversed": True}) as bench:
        await bench.rig.panel.arm()
        await bench.rig.takeup.start_move(0.02, 1, 20)
        await bench.rig.takeup.arrival()
        assert await bench.rig.takeup.odometer_m() == pytest.approx(0.02)
        assert bench.physics.takeup.encoder_m(bench.physics.t) == pytest.approx(-0.02)


@pytest.mark.slow
async def test_the_drives_heartbeat_stops_a_move_that_nobody_watches():
    async with on_the_bench(takeup={"heartbeat": "0.5 s"}) as bench:
        await bench.rig.panel.arm()
        await bench.rig.takeup.start_move(-100, 0.05, 10)
        await until(lambda: not bench.physics.tractors_moving)
        assert bench.physics.relay_closed


async def test_each_input_has_its_own_line(bench):
    for name, healthy in vars(PanelState()).items():
        bench.physics.set_inputs(**{name: not healthy})
        # The GSV-8 samples its lines every 40 ms.
        await until_it_reads(bench.rig.panel.read, PanelState(**{name: not healthy}))
        bench.physics.set_inputs(**{name: healthy})


async def test_a_shared_input_shows_as_both_door_and_emergency_stop(meter_bench):
    meter_bench.physics.set_inputs(emergency_stop=True)
    assert await meter_bench.rig.panel.read() == PanelState(door_closed=False, emergency_stop=True)


async def test_after_a_stall_the_relay_stays_dropped_until_it_is_armed_again(relay_bench):
    bench = relay_bench
    panel = bench.rig.panel
    await panel.arm()
    await bench.rig.payout.odometer_m()
    time.sleep(0.7)  # noqa: ASYNC251
    with pytest.raises(DeviceError, match="without a pulse"):
        await panel.changed(await panel.read())
    await until(lambda: not bench.physics.relay_closed)
    assert panel._pulsing.done()
    heard = bench.overhear("payout")
    await panel.read()  # The link keeps its order, so any queued edge would come before this.
    assert not any(request.startswith(SET_OUTPUT) for request in heard)
    await panel.arm()
    assert bench.physics.relay_closed


@pytest.mark.slow
async def test_an_edge_that_waited_behind_a_stalled_link_is_never_sent(relay_bench):
    bench = relay_bench
    await bench.rig.panel.arm()
    bench.cable("payout").mishaps.append(Mishap(b"\x01\x06", reply_late_s=0.8))
    heard = bench.overhear("payout")
    await bench.rig.payout.odometer_m()
    with pytest.raises(DeviceError, match="without a pulse"):
        await bench.rig.panel.changed(PanelState())
    stalled_at = next(index for index, request in enumerate(heard) if request.startswith(b"\x01\x06"))
    assert not any(request.startswith(SET_OUTPUT) for request in heard[stalled_at:])
    assert not bench.physics.relay_closed


async def test_a_failed_humidity_sensor_leaves_the_temperature(bench):
    bench.emulated.climate.humidity_failed = True
    reading = await bench.rig.climate.read()
    assert (reading.temperature_c, reading.humidity_percent) == (20.0, None)
