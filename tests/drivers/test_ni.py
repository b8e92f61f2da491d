"""NI's own client against the emulated card, and the CiA 402 example. All slow: the core needs no extra."""

import importlib.util

import pytest

from drivers import DeviceError, LinkLost
from sim.emulators import cia402
from tester.rig.commissioning.weighing import steady_reading_n
from tester.rig.instruments import connect
from tester.settings.config import load_config
from tester.settings.rig import RigSettings
from tests.drivers.bench import config_for, on_the_bench, until
from tests.tester.rig.modbus_campaign import campaign
from tests.tester.rig.station import Station

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not importlib.util.find_spec("nidaqmx"), reason="needs the extra ni"),
]


@pytest.fixture
async def closed():
    async with on_the_bench(parts="ni", opened=False) as bench:
        yield bench


@pytest.fixture
async def bench(closed):
    await closed.open()
    return closed


async def under_load(bench):
    await bench.rig.panel.arm()
    await bench.rig.slide.ramp_to(50, 1000)
    await until(lambda: bench.physics.state.pressure_kpa > 45)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"daq": {"device": "Dev2"}}, "-200220.*its name in NI MAX"),
        ({"daq": {"serial_number": "0FF"}}, "serial number 1A2B3C4, not 0FF"),
        ({"daq": {"server": None}}, "NI-DAQmx, is not installed"),
        (
            {"panel": {"door": "daq:port7/line0"}},
            "USB-6351 has no input line port7/line0. It has port0/line0",
        ),
        ({"load_cell": {"load": {"at": "daq:ao1", "scale": "1 N/V"}}}, "no analogue input ao1. It has ai0"),
        (
            {"load_cell": {"load": {"at": "daq:ai0", "scale": "1 N/V", "range": "20 V"}}},
            "reaches 10 V, not 20",
        ),
    ],
)
async def test_what_the_card_cannot_do_is_refused_by_name(closed, changes, words):
    with pytest.raises(DeviceError, match=words):
        await closed.reconfigure(**changes)
    assert not closed.emulated.card.tasks


async def test_a_simulated_device_cannot_pass_for_a_real_one(closed):
    rig = connect(config_for(closed.emulated).model_copy(update={"rig": RigSettings()}))
    with pytest.raises(DeviceError, match="simulated device"):
        await rig.load_cell.open()


async def test_a_small_card_serves_within_its_limits(closed):
    from sim.emulators.ni_card import USB_6008

    closed.emulated.card.model = USB_6008
    with pytest.raises(DeviceError, match=r"ao0 of a USB-6008 reaches 5 V.*range to 5 V"):
        await closed.open()
    narrow = {"setpoint": {"at": "daq:ao0", "scale": "100 kPa/V", "range": "5 V"}}
    with pytest.raises(DeviceError, match="10000 samples a second in all"):
        await closed.reconfigure(pressure=narrow, daq={"rate": "4 kHz"})
    await closed.reconfigure(pressure=narrow, daq={"rate": "3 kHz", "serial_number": "01a2b3c4"})
    assert closed.rig.load_cell.rate_hz == 100e6 / 33333
    assert "has no watchdog" in closed.rig.slide.remarks[0]
    await under_load(closed)
    with pytest.raises(DeviceError, match="outside 0 to 500 kPa"):
        await closed.rig.slide.ramp_to(550, 1000)


async def test_an_overflow_is_a_gap_and_the_stream_goes_on(bench):
    cell, card = bench.rig.load_cell, bench.emulated.card
    card.overflowed = True
    await until(lambda: not card.overflowed)
    await bench.rig.slide.pressure_kpa()  # The card's thread answers this only after it has marked the gap.
    assert (await cell.read(0)).gap
    after = await cell.read(10, high_n=-50)
    assert (after.gap, len(after.load_n) > 0) == (False, True)


async def test_the_cards_watchdog_dumps_the_air_though_the_relay_sticks(bench):
    card = bench.emulated.card
    await bench.reconfigure(panel={"watchdog_time": "1 s"})
    bench.emulated.bench.relay_s = 1000
    await under_load(bench)
    await bench.cable("pressure").unplug()
    await until(lambda: bench.physics.state.pressure_kpa < 3)
    assert (bench.physics.relay_closed, card.expired, card.volts["ao0"]) == (True, True, 0.5)
    with pytest.raises(LinkLost, match="does not answer"):
        await bench.rig.slide.vent()
    # The server still has the old tasks, as after a kill.
    await bench.cable("pressure").plug_in()
    bench.emulated.bench.relay_s = 2
    await bench.reconfigure()
    assert (card.expired, card.volts["ao0"]) == (False, 0)
    await under_load(bench)


async def test_a_watchdog_that_expires_ends_the_run_only_under_load(bench):
    card = bench.emulated.card
    card.expired = True
    await until(lambda: not card.expired)
    await under_load(bench)
    card.expired = True
    await until(lambda: not card.tasks)
    assert (card.volts["ao0"], bench.physics.dump_open) == (0, True)


@pytest.mark.parametrize("load_cell", ["gsv8", "34465a"])
async def test_the_card_serves_beside_another_load_cell(load_cell):
    async with on_the_bench(load_cell, parts="ni") as bench:
        samples = await bench.rig.load_cell.read(30, high_n=0)
        assert samples.position_m[-1] == pytest.approx(bench.physics.state.position_m, abs=1e-3)
        await under_load(bench)


async def test_the_cia_402_example_enables_a_drive_after_a_fault_and_zeroes_it(bench):
    drive, tractor = bench.emulated.drives["payout"], bench.rig.payout
    with pytest.raises(DeviceError, match=r"not enabled\. Check the safety chain"):
        await tractor.start_move(0.01, 0.25, 5)
    await bench.rig.panel.arm()
    drive.state, drive.zero_m = cia402.FAULT, drive.zero_m - 15_000
    await tractor.start_move(0.01, 0.25, 5)
    await tractor.arrival()
    assert (drive.state, await tractor.odometer_m()) == (cia402.ENABLED, pytest.approx(0.01, abs=1e-4))


async def test_a_halted_move_is_not_resumed_and_an_enabled_drive_is_not_let_go(bench):
    tractor = bench.rig.payout
    await bench.rig.panel.arm()
    await tractor.start_move(1.0, 0.05, 5)
    await tractor.stop()
    stopped_m, heard = await tractor.odometer_m(), bench.overhear("payout")
    await tractor.start_move(0.01, 0.25, 5)
    await tractor.arrival()
    assert await tractor.odometer_m() == pytest.approx(stopped_m + 0.01, abs=1e-4)
    assert [each[-2:].hex() for each in heard if each[7:10] == b"\x06\0\0"] == ["012f", "013f", "003f"]


def test_check_and_calibrate(llt, tmp_path):
    with Station(tmp_path, load_cell=None, parts="ni") as station:
        findings = llt("check", "--config", station.config, "--json").json["findings"]
        assert [each for each in findings if each["verdict"] == "problem"] == []
        assert not station.do(lambda physics: physics.relay_closed)
        machine, rows = station.rig.bench.now().machine, ["load (N),reading (V)"]
        for load_n in (0, 30, 60):
            nominal_n = load_n / machine.cell_gain + machine.cell_zero_n
            station.do(lambda physics, n=nominal_n: physics.sampler.stick_at(n, noisy=True))
            assert steady_reading_n(load_config(station.config)) == pytest.approx(nominal_n, abs=0.01)
            rows.append(f"{load_n},{nominal_n / 10:.6f}")
        (tmp_path / "weights.csv").write_text("\n".join(rows))
        flags = "--from", "weights.csv", "--certificate", "C-1", "--json"
        assert llt("calibrate", "--config", station.config, *flags).json["gain"] == pytest.approx(
            1.004, abs=1e-5
        )


def test_a_campaign_through_breaks_an_overflow_a_pulled_link_and_a_kill(tmp_path):
    found = campaign(tmp_path, parts="ni", lengths=3, break_every=4, settling=0)
    assert (found["wrong_outcomes"], found["loaded_twice"], found["breaks"]) == (0, 0, 1)
    assert sum("gap" in reason for _, reason in found["spoilt"]) == 1
    assert found["worst_stress_error_share"] <= 1
    assert max(found["dumped_after_pull_s"], found["dumped_after_kill_s"]) <= 1
