"""The Modbus roles, and what goes wrong on their link."""

import asyncio
import itertools
import struct
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers import DeviceError, LinkLost, PanelState, ReplyLost, TractorStalled
from drivers.modbus.framing import Framing
from drivers.modbus.registers import Coding
from sim.emulators.cable import Mishap
from sim.faults import FaultKind
from tester.rig.cycle.safe_state import make_safe
from tests.drivers.bench import RELAY_S, on_the_bench, until

both_kinds = pytest.mark.parametrize("parts", ["modbus", "modbus-rtu"])
STEPPED = {"ramp_rate": None}
RELATIVE = {"relative": True, "start": [{"at": "plc:holding 16", "value": 4}]}
START, READ_INPUTS, WRITE_SETPOINT = bytes.fromhex("06 0010"), b"\x04", bytes.fromhex("10 0000")


def befall(bench, prefix, **how):
    bench.cable("panel").mishaps.append(Mishap(prefix, offset=bench.emulated.server.header_bytes, **how))


def overhear(bench):
    """Each request from its function's code on, and when it came."""
    heard, header = [], bench.emulated.server.header_bytes
    bench.cable("panel").on_request = lambda request: heard.append((request[header:], bench.physics.t))
    return heard


def setpoints(heard):
    return [(struct.unpack_from(">f", data, 6)[0], t) for data, t in heard if data.startswith(WRITE_SETPOINT)]


async def steps_ended(bench):
    regulator = bench.rig.slide._regulator
    await until(lambda: regulator._stepping is None or regulator._stepping.done())


def paid_out_m(bench):
    return bench.physics.payout.encoder_m(bench.physics.t + 100)


@given(st.binary(max_size=40))
def test_rtu_replies_are_found_amid_garbage_however_it_is_cut(garbage):
    data = garbage + bytes.fromhex("11 03 06 AE 41 56 52 43 40 49 AD0A 81 02 B0 53")
    for pieces in ([data], [bytes([byte]) for byte in data]):
        decoder = Framing(tcp=False).new_decoder()
        *_, read, refusal = (reply for piece in pieces for reply in decoder.feed(piece))
        assert (read.dev_id, read.registers, refusal.exception_code) == (17, [0xAE41, 0x5652, 0x4340], 2)


def test_an_analogue_output_has_a_live_zero_and_an_end():
    milliamps = Coding("uint16", scale=0.0625, zero=4000)
    assert [milliamps.encode(kpa) for kpa in (0, 300, 1000)] == [[4000], [8800], [20_000]]
    assert milliamps.decode([12_000]) == 500
    with pytest.raises(ValueError, match="outside"):
        milliamps.encode(4000)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"word_order": "low-first"}, "other order: change the word order"),
        ({"expect": [{"at": "plc:input 1", "value": 7}]}, "has 21553 .* not 7. Check that it is the right"),
        ({"expect": [{"at": "plc:input 9", "value": 7}]}, r"\(input 9\) on plc: it has no such address"),
    ],
)
async def test_a_device_that_is_not_as_expected_is_refused_before_anything_is_written(change, words):
    async with on_the_bench(parts="modbus", opened=False, plc=change) as bench:
        heard = overhear(bench)
        with pytest.raises(DeviceError, match=words):
            await bench.rig.payout.open()
        assert {data[0] for data, _ in heard} <= {3, 4}


async def test_all_roles_share_one_connection_and_each_input_has_its_line():
    setup = {"setup": [{"at": "plc:holding 100", "value": -2, "type": "int16"}], "single_writes": False}
    async with on_the_bench(parts="modbus", opened=False, plc=setup) as bench:
        bench.emulated.server.takes_single_writes = False
        await bench.open()
        assert (bench.cable("panel").clients, bench.emulated.plc.holdings[100]) == (1, 0xFFFE)
        for name, healthy in vars(PanelState()).items():
            bench.physics.set_inputs(**{name: not healthy})
            assert await bench.rig.panel.read() == PanelState(**{name: not healthy})
            bench.physics.set_inputs(**{name: healthy})


async def test_lines_may_be_bits_of_a_register_and_a_withheld_edge_never_travels_with_another():
    panel = {"watchdog": "plc:holding 100.1", "ready": "not plc:holding 101.15"}
    changes = {"panel": panel, "pressure": {"dump_valve": "plc:holding 100.0"}}
    async with on_the_bench(parts="modbus", opened=False, changes=changes) as bench:
        holdings = bench.emulated.plc.holdings
        holdings |= {100: 0x8000, 101: 0x7FFF}
        await bench.open()
        assert (await bench.rig.panel.read()).ready_pressed
        with pytest.raises(ReplyLost, match="too late"):
            await bench.rig.panel.wiring.watchdog.set(True, not_after=0)
        await bench.rig.slide.ramp_to(5, 100)
        assert holdings[100] == 0x8001


@both_kinds
async def test_an_unplugged_link_is_lost_the_relay_drops_and_reopening_waits(parts):
    async with on_the_bench(parts=parts, relay_s=RELAY_S) as bench:
        rig = bench.rig
        await rig.panel.arm()
        await rig.slide.ramp_to(15, 500)
        await rig.payout.start_move(1000, 0.1, 5)
        await bench.cable("panel").unplug()
        with pytest.raises(LinkLost, match="cable"):
            await rig.slide.pressure_kpa()
        assert len(await make_safe(rig)) == 3
        await until(lambda: bench.physics.vented and not bench.physics.tractors_moving)
        await bench.reopen_while_unplugged("panel", bench.open())
        assert (bench.physics.state.setpoint_kpa < 15, bench.cable("panel").clients) == (True, 1)


@pytest.mark.slow
@both_kinds
async def test_a_device_that_falls_silent_is_lost(parts):
    async with on_the_bench(parts=parts) as bench:
        bench.emulated.server.units.clear()
        with pytest.raises(LinkLost, match="does not answer"):
            await bench.rig.panel.read()


@both_kinds
@pytest.mark.parametrize("late_s", [0.3, pytest.param(0.9, marks=pytest.mark.slow)])
async def test_a_late_reply_never_answers_the_next_request(parts, late_s):
    async with on_the_bench(parts=parts) as bench:
        bench.emulated.plc.axes[10].zero_m, bench.emulated.plc.axes[20].zero_m = -1, -2
        befall(bench, READ_INPUTS + b"\0\x0a", reply_late_s=late_s)
        tractors = [bench.rig.payout, bench.rig.takeup] * 2
        assert await asyncio.gather(*(each.odometer_m() for each in tractors)) == pytest.approx([1, 2] * 2)


async def test_two_units_share_a_line_and_a_late_one_is_waited_for():
    class Gauge:
        def read(self, table, addresses):
            return [{7: 1234}[address] for address in addresses]

    async with on_the_bench(parts="modbus-rtu", opened=False) as bench:
        bench.emulated.server.units[9] = Gauge()
        line = {"port": bench.cable("panel").address, "unit": 9, "baud": 115200, "parity": "none"}
        pressure = {"at": "gauge:input 7", "type": "uint16", "scale": "0.1 kPa"}
        await bench.reconfigure(modbus={"gauge": line}, pressure={"pressure": pressure})
        bench.cable("panel").mishaps.append(Mishap(b"\x09\x04", reply_late_s=0.3))
        requests = bench.overhear("panel")
        assert await bench.rig.slide.pressure_kpa() == pytest.approx(123.4)
        assert [request[:2] for request in requests] == [b"\x09\x04", b"\x09\x03", b"\x09\x04"]
        assert bench.cable("panel").clients == 1


@both_kinds
async def test_two_lost_replies_are_a_glitch_and_the_link_goes_on(parts):
    async with on_the_bench(parts=parts, plc={"reply_time": "0.1 s"}) as bench:
        befall(bench, READ_INPUTS, reply_lost=True)
        befall(bench, READ_INPUTS, reply_lost=True)
        with pytest.raises(ReplyLost, match="could not read the pressure"):
            await bench.rig.slide.pressure_kpa()
        assert await bench.rig.slide.pressure_kpa() == pytest.approx(0, abs=1)


@both_kinds
async def test_a_move_whose_reply_is_lost_is_made_once(parts):
    async with on_the_bench(parts=parts) as bench:
        await bench.rig.panel.arm()
        heard = overhear(bench)
        befall(bench, START, reply_lost=True)
        await bench.rig.payout.start_move(0.02, 1, 20)
        await bench.rig.payout.arrival()
        assert sum(data.startswith(START) for data, _ in heard) == 2
        assert paid_out_m(bench) == pytest.approx(0.02)


async def test_a_relative_move_whose_reply_is_lost_is_never_sent_again():
    async with on_the_bench(parts="modbus", payout=RELATIVE) as bench:
        await bench.rig.panel.arm()
        befall(bench, START, reply_lost=True)
        with pytest.raises(ReplyLost):
            await bench.rig.payout.start_move(0.02, 1, 20)
        assert paid_out_m(bench) == pytest.approx(0.02)


@pytest.mark.parametrize("changes", [{}, RELATIVE | {"zero": []}], ids=["zeroed", "wrapping"])
async def test_indexing_stays_exact_as_the_counter_nears_its_end(changes):
    async with on_the_bench(parts="modbus", payout=changes) as bench:
        bench.emulated.plc.axes[10].zero_m = -(2**31 - 3000) * 1e-5
        await bench.rig.panel.arm()
        for moves in (1, 2):
            await bench.rig.payout.start_move(0.05, 2, 50)
            await bench.rig.payout.arrival()
            assert paid_out_m(bench) == pytest.approx(0.05 * moves, abs=1e-9)


async def test_a_counter_that_is_full_and_cannot_be_zeroed_moves_nothing():
    async with on_the_bench(parts="modbus", payout={"zero": None}) as bench:
        bench.emulated.plc.axes[10].zero_m = -(2**31 - 3000) * 1e-5
        await bench.rig.panel.arm()
        with pytest.raises(DeviceError, match="Zero its position"):
            await bench.rig.payout.start_move(0.05, 2, 50)
        assert paid_out_m(bench) == 0


@pytest.mark.parametrize("reports", [True, False])
async def test_a_jam_is_found_whether_or_not_the_drive_reports_it(reports):
    async with on_the_bench(parts="modbus") as bench:
        bench.emulated.plc.axes[20].watches_following = reports
        await bench.rig.panel.arm()
        await bench.rig.takeup.start_move(-100, 0.1, 10)
        await until(lambda: bench.physics.takeup.encoder_m(bench.physics.t) < -0.003)
        bench.physics.strike(FaultKind.TRACTOR_STALL)
        with pytest.raises(TractorStalled, match="and it reports a fault" if reports else "100.000 m. Look"):
            await bench.rig.takeup.arrival()
        await until(lambda: not bench.physics.tractors_moving)


async def test_a_drive_that_takes_a_position_for_a_distance_is_stopped():
    async with on_the_bench(parts="modbus", payout=RELATIVE | {"relative": False}) as bench:
        bench.emulated.plc.axes[10].zero_m = -100
        await bench.rig.panel.arm()
        await bench.rig.payout.start_move(0.02, 0.2, 20)
        with pytest.raises(TractorStalled):
            await bench.rig.payout.arrival()
        assert paid_out_m(bench) < 0.5


async def test_a_prepared_move_starts_with_one_command_and_only_once():
    async with on_the_bench(parts="modbus") as bench:
        payout = bench.rig.payout
        await payout.prepare_move(0.02, 1, 20)
        await bench.rig.panel.arm()
        heard = overhear(bench)
        await payout.start_move(0.02, 1, 20)
        assert [data[:3] for data, _ in heard if data[0] != 5] == [START]
        await payout.arrival()
        await payout.start_move(0.02, 1, 20)
        assert paid_out_m(bench) == pytest.approx(0.04)


async def test_a_stop_overtakes_a_move_that_is_being_set_up():
    async with on_the_bench(parts="modbus") as bench:
        await bench.rig.panel.arm()
        starting = asyncio.create_task(bench.rig.payout.start_move(1, 1, 1))
        await asyncio.sleep(0)
        await asyncio.gather(bench.rig.payout.stop(), starting)
        assert not bench.physics.tractors_moving


async def test_after_a_vent_a_slow_ramp_starts_from_nothing():
    async with on_the_bench(parts="modbus") as bench:
        slide = bench.rig.slide
        await slide.ramp_to(100, 5000)
        await until(lambda: bench.physics.state.setpoint_kpa >= 100)
        await slide.ramp_to(101, 0.1)
        await slide.vent()
        await slide.ramp_to(100, 0.1)
        assert bench.physics.state.setpoint_kpa < 1


async def test_a_stepped_ramp_neither_jerks_nor_passes_its_end_through_a_stall_and_a_lost_reply():
    async with on_the_bench(parts="modbus", pressure=STEPPED) as bench:
        heard = overhear(bench)
        await bench.rig.slide.ramp_to(100, 200)
        await until(lambda: len(setpoints(heard)) > 2)
        time.sleep(0.35)  # noqa: ASYNC251
        befall(bench, WRITE_SETPOINT, reply_lost=True)
        await until(lambda: bench.physics.state.setpoint_kpa >= 100)
        await steps_ended(bench)
        kpa = [kpa for kpa, _ in setpoints(heard)]
        assert (max(kpa), kpa) == (100, sorted(kpa))
        assert max(later - earlier for earlier, later in itertools.pairwise(kpa)) <= 200 * 0.15


@pytest.mark.parametrize("vented", [False, True])
async def test_a_rise_that_a_stall_delayed_reaches_its_top_unless_it_is_vented(vented):
    async with on_the_bench(parts="modbus", pressure=STEPPED) as bench:
        heard, slide = overhear(bench), bench.rig.slide
        await slide.ramp_to(100, 400)
        time.sleep(0.26)  # noqa: ASYNC251
        turning = asyncio.create_task(slide.ramp_to(50, 400))
        await asyncio.sleep(0)
        await asyncio.gather(turning, *[slide.vent() for _ in range(vented)])
        await steps_ended(bench)
        kpa = [kpa for kpa, _ in setpoints(heard)]
        assert (max(kpa) == 100, kpa[-1] == 0) == (not vented, vented)


async def test_a_link_lost_amid_the_steps_is_told_at_the_turnaround():
    async with on_the_bench(parts="modbus", pressure=STEPPED) as bench:
        await bench.rig.slide.ramp_to(100, 10)
        await bench.cable("pressure").unplug()
        await steps_ended(bench)
        with pytest.raises(LinkLost):
            await bench.rig.slide.ramp_to(1, 10)
