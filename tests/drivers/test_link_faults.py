"""What goes wrong on real links, through pyserial and pyvisa."""

import asyncio
import itertools
import sys
import threading
import time
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from drivers import DeviceError, LinkLost, ReplyLost
from drivers.link import ports, thread
from drivers.tmcm1260.framing import AxisParameter
from sim.emulators.cable import Mishap
from tester.rig.cycle.safe_state import close_all, make_safe
from tests.drivers.bench import on_the_bench, until

MOVE, GET_AXIS = b"\x01\x04", b"\x01\x06"
needs_ptys = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no ptys")


async def use(rig, role):
    calls = {
        "payout": rig.payout.odometer_m,
        "takeup": rig.takeup.odometer_m,
        "pressure": rig.slide.pressure_kpa,
        "load_cell": lambda: rig.load_cell.read(0.05),
        "climate": rig.climate.read,
    }
    return await calls[role]()


async def use_until_it_fails(rig, role):
    async with asyncio.timeout(30):
        while True:
            await use(rig, role)


async def read_until_a_gap(cell):
    async with asyncio.timeout(30):
        while not (await cell.read(0.05)).gap:
            pass
    return True


@pytest.mark.parametrize(
    ("load_cell", "role"),
    [
        *[("gsv8", role) for role in ("payout", "pressure", "load_cell", "climate")],
        pytest.param("34465a", "load_cell", marks=pytest.mark.slow),
    ],
)
async def test_an_unplugged_link_is_lost_and_reopening_waits_for_it(load_cell, role):
    async with on_the_bench(load_cell) as bench:
        await bench.cable(role).unplug()
        with pytest.raises(LinkLost, match="cable"):
            await use_until_it_fails(bench.rig, role)
        device = getattr(bench.rig, "slide" if role == "pressure" else role)
        assert (await bench.reopen_while_unplugged(role, device.open())).model
        await use(bench.rig, role)
        assert bench.cable(role).clients == 1


@pytest.mark.slow
@pytest.mark.parametrize("role", ["payout", "takeup", "pressure", "load_cell"])
async def test_with_any_one_link_gone_the_rig_still_comes_safe_from_air_and_motion(role):
    async with on_the_bench(payout={"heartbeat": "0 s"}, takeup={"heartbeat": "0 s"}) as bench:
        rig = bench.rig
        await rig.panel.arm()
        await rig.slide.ramp_to(15, 500)
        for tractor in (rig.payout, rig.takeup):
            await tractor.start_move(1000, 0.1, 5)
        await until(lambda: bench.physics.state.pressure_kpa > 10)
        await bench.cable(role).unplug()
        await make_safe(rig)
        await until(lambda: bench.physics.state.pressure_kpa < 1 and not bench.physics.tractors_moving)


async def test_a_serial_server_that_closes_idle_connections_never_finds_ours_idle(closed_bench, monkeypatch):
    monkeypatch.setattr(thread, "_KEEP_ALIVE_S", 0.1)
    cable, slide = closed_bench.cable("pressure"), closed_bench.rig.slide
    await slide.open()
    heard, cable.closes_idle_after_s = closed_bench.overhear("pressure"), 10
    await slide.pressure_kpa()
    await until(lambda: len(heard) > 3 or not cable.clients)
    assert heard[1:4] == [b"AVE"] * 3
    assert await slide.pressure_kpa() == 0


async def test_another_instrument_on_the_same_port_is_refused_on_reopening(bench):
    await bench.cable("pressure").unplug()
    with pytest.raises(LinkLost):
        await bench.rig.slide.pressure_kpa()
    bench.emulated.pressure.serial_number = "999"
    await bench.cable("pressure").plug_in()
    heard = bench.overhear("pressure")
    with pytest.raises(DeviceError, match="serial number 999, not 100001"):
        await bench.rig.slide.open()
    assert set(heard) == {b"AVE", b"A??M*"}
    await until(lambda: bench.cable("pressure").clients == 0)


@needs_ptys
async def test_a_device_named_by_usb_serial_number_is_found_under_a_new_port_name(monkeypatch):
    async with on_the_bench(pty=True, opened=False, pressure={"port": "usb:FT123"}) as bench:
        cable, slide = bench.cable("pressure"), bench.rig.slide
        listed = SimpleNamespace(device=cable.address, description="adapter", serial_number="FT123")
        monkeypatch.setattr(ports.list_ports, "comports", lambda: [listed])
        await slide.open()
        await cable.unplug()
        with pytest.raises(LinkLost):
            await slide.pressure_kpa()
        listed.device = (await plugged_in_elsewhere(cable)).address
        assert (await slide.open()).serial_number == "100001"


async def plugged_in_elsewhere(cable):
    was = cable.address
    await cable.plug_in()
    assert cable.address != was
    return cable


@needs_ptys
async def test_a_serial_port_has_one_owner_and_is_free_once_closed():
    async with on_the_bench(pty=True) as bench:
        address = bench.cable("payout").address
        with pytest.raises(OSError, match="exclusively"):
            ports.SerialPort(address, 9600)
        await close_all(bench.rig)
        ports.SerialPort(address, 9600).close()


def test_a_port_that_cannot_be_selected_on_is_read_as_windows_ports_are():
    port = ports.SerialPort("loop://", 115200)
    assert port.read(0) == port.read(0.01) == b""
    port.write(b"whole reply")
    assert port.read(1.0) == b"whole reply"
    port.close()


@pytest.fixture
def hang(monkeypatch):
    """Makes a call on the link named hang in the system, until the test ends."""
    released = threading.Event()

    def make_hang(call, link):
        original = getattr(ports.SerialPort, call)

        def hanging(port, *arguments):
            if link in threading.current_thread().name:
                released.wait()
            return original(port, *arguments)

        monkeypatch.setattr(ports.SerialPort, call, hanging)

    yield make_hang
    released.set()


async def test_a_port_that_hangs_in_closing_holds_up_no_other(bench, hang):
    hang("close", "payout")
    await close_all(bench.rig)
    await until(
        lambda: [role for role, cable in bench.emulated.cables.items() if cable.clients] == ["payout"]
    )


async def test_a_port_that_hangs_is_lost_and_the_others_stop_without_it(hang, monkeypatch):
    async with on_the_bench() as bench:
        await bench.rig.panel.arm()
        await bench.rig.slide.ramp_to(15, 500)
        hang("write", "pressure")
        venting = asyncio.create_task(bench.rig.slide.vent())
        await until(lambda: bench.physics.dump_open)
        assert not venting.done()
        await bench.rig.load_cell.close()
        monkeypatch.setattr(thread, "_HANG_S", 0.5)
        with pytest.raises(LinkLost, match="hangs"):
            await venting


@pytest.mark.parametrize("late_s", [0.3, pytest.param(0.9, marks=pytest.mark.slow)])
async def test_a_late_reply_never_answers_the_next_request(bench, late_s):
    drive = bench.rig.payout.drive
    bench.emulated.payout.axis |= {6: 66, 7: 77}
    bench.cable("payout").mishaps.append(Mishap(GET_AXIS, reply_late_s=late_s))
    asked = [AxisParameter.RUN_CURRENT, AxisParameter.STANDSTILL_CURRENT] * 3
    assert [await drive.get(parameter) for parameter in asked] == [66, 77] * 3


async def test_a_late_setpoint_echo_is_not_taken_for_the_next(bench):
    bench.cable("pressure").mishaps.append(Mishap(b"ALS 1", reply_late_s=0.35))
    await bench.rig.slide.ramp_to(10, 100)
    await bench.rig.slide.ramp_to(20, 100)
    assert await bench.rig.slide.pressure_kpa() == 0


@pytest.mark.slow
async def test_two_lost_replies_are_a_glitch_and_the_link_goes_on(bench):
    bench.cable("payout").mishaps += [Mishap(GET_AXIS, reply_lost=True)] * 2
    with pytest.raises(ReplyLost, match=r"payout drive .* could not read its speed"):
        await bench.rig.payout.drive.get(AxisParameter.SPEED)
    assert await bench.rig.payout.odometer_m() == 0


async def test_a_move_whose_reply_is_lost_is_made_once(bench):
    await bench.rig.panel.arm()
    heard = bench.overhear("payout")
    bench.cable("payout").mishaps.append(Mishap(MOVE, reply_lost=True))
    await bench.rig.payout.start_move(0.05, 1, 10)
    await bench.rig.payout.arrival()
    assert sum(request.startswith(MOVE) for request in heard) == 2
    assert bench.physics.payout.encoder_m(bench.physics.t + 10) == pytest.approx(0.05, abs=1e-5)
    assert bench.physics.relay_closed


async def test_callers_that_overlap_each_get_their_own_answer(bench):
    bench.emulated.payout.axis |= {6: 66, 7: 77}
    drive = bench.rig.payout.drive

    async def ask(parameter):
        return {await drive.get(parameter) for _ in range(20)}

    assert await asyncio.gather(ask(AxisParameter.RUN_CURRENT), ask(AxisParameter.STANDSTILL_CURRENT)) == [
        {66},
        {77},
    ]


@pytest.mark.parametrize("counter", [2**31 - 3000, 2**30 - 7000])
async def test_indexing_stays_exact_as_the_counter_nears_its_end(bench, counter):
    for number in (1, 209):
        bench.emulated.payout.preset(number, counter)
    await bench.rig.panel.arm()
    for moves in (1, 2):
        await bench.rig.payout.start_move(0.05, 2, 50)
        await bench.rig.payout.arrival()
        assert bench.physics.payout.encoder_m(bench.physics.t) == pytest.approx(0.05 * moves, abs=1e-9)
    assert 0 < await bench.rig.payout.odometer_m() < 0.11


@pytest.mark.parametrize("load_cell", ["gsv8", pytest.param("34465a", marks=pytest.mark.slow)])
async def test_samples_that_the_digitizer_drops_are_a_gap(load_cell):
    async with on_the_bench(load_cell) as bench:
        assert not (await bench.rig.load_cell.read(0.2)).gap
        bench.physics.sampler.drop_samples(0.1)
        assert await read_until_a_gap(bench.rig.load_cell)


async def test_one_torn_frame_is_a_gap(bench):
    bench.cable("load_cell").stream(bytes.fromhex("AA 11 B0 42 70"))
    assert await read_until_a_gap(bench.rig.load_cell)


async def test_a_meter_whose_memory_has_overflowed_is_a_gap(meter_bench):
    meter_bench.emulated.load_cell.memory.extend([0.1] * 50_001)
    assert await read_until_a_gap(meter_bench.rig.load_cell)


@pytest.mark.slow
async def test_readings_lost_on_their_way_are_a_gap(meter_bench):
    meter_bench.cable("load_cell").mishaps.append(Mishap(b"R?", reply_lost=True))
    assert await read_until_a_gap(meter_bench.rig.load_cell)


async def test_the_meter_is_started_again_when_its_count_runs_out(monkeypatch):
    monkeypatch.setattr("drivers.keysight34465a.driver._LONGEST_ACQUISITION", 300)
    async with on_the_bench("34465a") as bench:
        count = 0
        assert await read_until_a_gap(bench.rig.load_cell)
        while count < 400:
            count += len((await bench.rig.load_cell.read(0.05)).load_n)


@pytest.mark.slow
@pytest.mark.parametrize("load_cell", ["gsv8", "34465a"])
async def test_through_stalls_every_sample_arrives_once_and_none_is_called_a_gap(load_cell):
    async with on_the_bench(load_cell, opened=False) as bench:
        sampler, numbers = bench.physics.sampler, itertools.count()
        take = sampler.take

        def numbered():
            samples = take()
            return replace(samples, load_n=np.array([next(numbers) / 1000 for _ in samples.load_n]))

        sampler.take, chunks = numbered, []
        await bench.rig.load_cell.open()
        while len(chunks) < 3 or sum(len(chunk.load_n) for chunk in chunks) <= 1500:
            time.sleep(0.15)  # noqa: ASYNC251 (a stall)
            chunks.append(await bench.rig.load_cell.read(0.25))
    assert not any(chunk.gap for chunk in chunks)
    received = np.concatenate([chunk.load_n for chunk in chunks])
    assert np.diff(received) == pytest.approx(0.001, abs=1e-5)


@pytest.mark.slow
async def test_a_stream_that_falls_silent_is_an_error(bench):
    bench.emulated.load_cell.streaming = False
    with pytest.raises(LinkLost, match="samples have stopped"):
        await use_until_it_fails(bench.rig, "load_cell")
