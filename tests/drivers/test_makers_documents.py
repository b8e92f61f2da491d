"""Instruments as their makers describe them, and as their last users may have left them."""

import asyncio
import sys
from types import SimpleNamespace

import pytest

from drivers import DeviceError, LinkLost, PanelState
from drivers.gsv8 import framing
from drivers.link import ports
from sim.faults import FaultKind
from tests.drivers.bench import on_the_bench, until, until_it_reads

MODE, DIGITAL_FILTERS, LINE_FUNCTION, FRAME, FILTER = 0x26, 0x51, 0x5B, 0x80, 0x90


async def load_after_a_step_to(bench, load_n):
    """The ten samples that follow the step. The resting load is 1.6 N."""
    await bench.rig.load_cell.read(0.02)
    bench.physics.sampler.stick_at(load_n, noisy=False)
    loads_n = []
    while len(loads_n := [each for each in loads_n if abs(each - 1.6) > 0.2]) < 10:
        loads_n += list((await bench.rig.load_cell.read(0.02)).load_n)
    return loads_n[:10]


@pytest.mark.parametrize(
    ("setting", "value", "words"),
    [
        ((DIGITAL_FILTERS, 0), 0x0001, "digital filter"),
        ((DIGITAL_FILTERS, 0), 0x0100, "digital filter"),
        ((MODE, 0), 1 << 3, "noise cut"),
        ((MODE, 0), 1 << 22, "auto-zero"),
        ((FRAME, 0), 1 << 2, "maxima"),
        ((FRAME, 0), 1 << 3, "minima"),
        ((LINE_FUNCTION, 5), 0x000010_01, "line 5"),
        ((LINE_FUNCTION, 14), 0x000020_01, "line 14"),
    ],
)
async def test_what_was_left_on_in_a_gsv8_is_turned_off_and_told(closed_bench, setting, value, words):
    closed_bench.emulated.load_cell.settings[setting] = value
    await closed_bench.rig.load_cell.open()
    async with asyncio.timeout(30):
        assert await load_after_a_step_to(closed_bench, 1.0) == pytest.approx([1.0] * 10, abs=1e-4)
    assert words in " ".join(closed_bench.rig.load_cell.remarks)


@pytest.mark.parametrize(("layout", "hertz"), [("f", 885), ("H", 850)])
async def test_the_analogue_filter_is_set_in_either_form(closed_bench, layout, hertz):
    amplifier = closed_bench.emulated.load_cell
    amplifier.filter_layout, amplifier.filters_hz = layout, (28, hertz, 11_400)
    await closed_bench.rig.load_cell.open()
    assert amplifier.settings[FILTER, 0] == hertz


@pytest.mark.parametrize(("load_cell", "asked", "made"), [("gsv8", 1800, 1920), ("34465a", 3000, 1e6 / 333)])
async def test_samples_are_timed_by_the_rate_that_the_instrument_can_make(load_cell, asked, made):
    async with on_the_bench(load_cell, opened=False, changes={"load_cell": {"rate": f"{asked} Hz"}}) as bench:
        await bench.rig.load_cell.open()
        assert bench.rig.load_cell.rate_hz == pytest.approx(made) == bench.physics.sampler.rate_hz


async def test_a_gsv8_that_is_too_old_or_counts_an_encoder_is_refused(closed_bench):
    amplifier = closed_bench.emulated.load_cell
    amplifier.firmware = (1, 44)
    with pytest.raises(DeviceError, match=r"firmware 1\.44.*1\.45"):
        await closed_bench.rig.load_cell.open()
    amplifier.firmware, amplifier.settings[LINE_FUNCTION, 11] = (1, 45), 0x000008_01
    with pytest.raises(DeviceError, match="counter"):
        await closed_bench.rig.load_cell.open()


async def test_measurements_with_a_crc_are_read(bench):
    assert bench.emulated.load_cell.sends_crc
    async with asyncio.timeout(30):
        assert await load_after_a_step_to(bench, 30.0) == pytest.approx([30.0] * 10, abs=1e-4)


def test_the_specifications_frame_with_a_crc_is_taken_whole_or_not_at_all():
    frame = bytes.fromhex(
        "AA 37 B0 C1 C7 CD 38 3F E6 19 7E 3F C0 B6 0B BF 49 7E 95 40 22 DD 1D 3F"
        "B2 11 53 3E E6 C3 72 3F 92 65 3B E7 6E 85"
    )
    (measurement,) = framing.GsvDecoder().feed(frame)
    assert measurement.values[0] == pytest.approx(-24.9752, abs=1e-4)
    assert framing.GsvDecoder().feed(frame.replace(b"\xc7", b"\xc6")) == []


async def test_a_value_at_the_end_of_the_range_is_saturated_without_the_flag(bench):
    bench.emulated.load_cell.flags_saturation = False
    bench.physics.strike(FaultKind.SATURATED_LOAD_CELL)
    assert (await bench.rig.load_cell.read(30, high_n=100)).saturated


async def test_a_flag_that_an_unused_channel_keeps_set_is_not_saturation(closed_bench):
    closed_bench.emulated.load_cell.unused_channel_floats = True
    await closed_bench.rig.load_cell.open()
    assert not (await closed_bench.rig.load_cell.read(30, high_n=0)).saturated


async def test_a_cut_wire_at_the_gsv8_reads_as_a_pressed_stop(bench):
    assert (await bench.rig.panel.read()).interlocks_closed
    bench.emulated.load_cell.cut_lines = {1, 2}
    await until_it_reads(bench.rig.panel.read, PanelState(emergency_stop=True, fiber_at_grips=False))


@pytest.mark.parametrize(
    "leftover", [{251: 1}, {254: 1}, {181: 1000}, {217: 4000, 218: 50}, {19: 9999, 20: 9999}]
)
async def test_what_was_left_in_a_drive_does_not_alter_a_move(closed_bench, leftover):
    drive = closed_bench.emulated.payout
    drive.axis |= leftover
    drive.at_limit_switches, drive.globals[128] = True, 1
    for device in (closed_bench.rig.payout, closed_bench.rig.panel):
        await device.open()
    await closed_bench.rig.panel.arm()
    await closed_bench.rig.payout.start_move(0.02, 1, 20)
    await closed_bench.rig.payout.arrival()
    assert closed_bench.physics.payout.encoder_m(closed_bench.physics.t) == pytest.approx(0.02)
    assert not leftover.items() & drive.axis.items()
    assert drive.globals[128] == 0


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no ptys")
@pytest.mark.parametrize("order", [("payout", "takeup"), ("takeup", "payout")])
async def test_drives_with_one_usb_serial_number_are_told_apart_by_address(monkeypatch, order):
    both = {role: {"port": "usb:TMCSTEP"} for role in order}
    async with on_the_bench(pty=True, opened=False, changes=both) as bench:
        listed = [
            SimpleNamespace(device=bench.cable(role).address, description="", serial_number="TMCSTEP")
            for role in order
        ]
        monkeypatch.setattr(ports.list_ports, "comports", lambda: listed)
        bench.emulated.takeup.preset(209, 102_400)
        for role in order:
            await getattr(bench.rig, role).open()
        assert [await bench.rig.payout.odometer_m(), await bench.rig.takeup.odometer_m()] == [0, 1]
        for role in order:
            await getattr(bench.rig, role).close()
        bench.emulated.takeup.globals[66] = 1
        with pytest.raises(LinkLost, match=r"2 drives .* address 1"):
            await bench.rig.payout.open()


@pytest.mark.parametrize(("unit", "decimals"), [(10, 1), (4, 0), (7, 1), (7, 4), (5, 3)])
async def test_the_controller_may_show_any_unit_to_any_decimals(closed_bench, unit, decimals):
    controller, slide = closed_bench.emulated.pressure, closed_bench.rig.slide
    controller.unit, controller.decimals, controller.deadband = unit, decimals, 2.0
    await slide.open()
    await slide.ramp_to(23.456, 1234.5)
    ramp_ends = closed_bench.physics.t + 0.03
    await until(lambda: closed_bench.physics.t > ramp_ends)
    assert closed_bench.physics.state.setpoint_kpa == pytest.approx(23.456, abs=0.01)
    assert controller.deadband == 0


@pytest.mark.parametrize(
    "model", ["PCRD-100PSIG-D", "PCRD3-100PSIG", "PCPD-100PSIG", "EPCD-100PSIG", "PCDS-1"]
)
async def test_every_controller_with_two_valves_is_taken(closed_bench, model):
    closed_bench.emulated.pressure.model = model
    assert (await closed_bench.rig.slide.open()).model == model


async def test_a_steady_cycle_does_not_wear_the_stored_ramp_rate(bench):
    slide, controller = bench.rig.slide, bench.emulated.pressure
    for up, down in [(256.0, 258.0), (256.3, 257.6), (255.8, 258.2)]:
        for kpa, rate in [(300, up), (1, down), (9.8, 98)]:
            await slide.ramp_to(kpa, rate)
    assert controller.rate_writes == 1
    await slide.ramp_to(300, 260)
    assert controller.rate_writes == 2


async def test_a_ramp_rate_that_the_controller_has_lost_is_written_again(bench):
    await bench.rig.slide.ramp_to(10, 100)
    await bench.emulated.pressure.answer(b"ASR 0 4")
    await bench.rig.slide.ramp_to(300, 100)
    assert bench.physics.state.setpoint_kpa < 290


@pytest.mark.parametrize("form", ["RH= {rh} %RH T= {t} 'C\r\n", "\2RH={rh}%RH\tTd= {td}'C T= {t} 'C\3"])
async def test_the_probe_may_put_humidity_first(closed_bench, form):
    closed_bench.emulated.climate.form = form
    await closed_bench.rig.climate.open()
    reading = await closed_bench.rig.climate.read()
    assert (reading.temperature_c, reading.humidity_percent) == (20.0, 60.0)
