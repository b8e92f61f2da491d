"""Three units on one Modbus line, and servers that are silent, busy or impatient."""

import asyncio
import contextlib
import struct

import pytest

from drivers import DeviceError, LinkLost, ReplyLost
from drivers.link.framing import Garbled
from drivers.modbus import framing
from drivers.modbus.connection import Connection, LineSetup
from drivers.modbus.device import ModbusDevice
from drivers.modbus.registers import Coding, Place
from sim.emulators.cable import Cable, Mishap
from sim.emulators.modbus import ACCEPTED, BUSY, ModbusServer
from tester.rig.commissioning.emulation import instrument_tables
from tests.drivers.bench import on_the_bench, until

REPLY_S = 0.4
SLIDE, PAYOUT, TAKEUP = 1, 2, 3
SAFE = {
    SLIDE: [bytes.fromhex("05 0000 0000"), bytes.fromhex("10 0000 0002 04 00000000")],
    PAYOUT: [bytes.fromhex("06 0010 0002")],
    TAKEUP: [bytes.fromhex("06 001a 0002")],
}
"""The vent and the stops, by the manual's register map."""
WORD = Place("holding", 7), Coding()


def renamed(value, name):
    if isinstance(value, dict):
        return {key: renamed(each, name) for key, each in value.items()}
    if isinstance(value, list):
        return [renamed(each, name) for each in value]
    return value.replace("plc:", f"{name}:") if isinstance(value, str) else value


@contextlib.asynccontextmanager
async def three_units(kind, gateway_s=0.75 * REPLY_S, reply_s=REPLY_S):
    async with on_the_bench(parts="modbus-rtu" if kind == "rtu" else "modbus", opened=False) as bench:
        server, tables = bench.emulated.server, instrument_tables(bench.emulated)
        server.units |= dict.fromkeys((PAYOUT, TAKEUP), bench.emulated.plc)
        server.gateway_wait_s = gateway_s if kind == "gateway" else None
        line = tables["modbus"]["plc"] | {"reply_time": f"{reply_s} s"}
        units = {"plc": SLIDE, "payout": PAYOUT, "takeup": TAKEUP}
        await bench.reconfigure(
            opened=False,
            modbus={name: renamed(line, name) | {"unit": unit} for name, unit in units.items()},
            **{role: renamed(tables[role], role) for role in ("payout", "takeup")},
        )
        roles = {SLIDE: bench.rig.slide, PAYOUT: bench.rig.payout, TAKEUP: bench.rig.takeup}
        for role in roles.values():
            await role.open()
        heard, at, answer = [], server.header_bytes, server.answer

        def overheard(request):
            heard.append((request[at - 1], request[at:]))
            return answer(request)

        server.answer = overheard
        yield bench, roles, heard


def made_safe(rig):
    return asyncio.gather(rig.slide.vent(), rig.payout.stop(), rig.takeup.stop(), return_exceptions=True)


def ask(roles, unit):
    return roles[unit].pressure_kpa() if unit == SLIDE else roles[unit].odometer_m()


def place_of(heard, unit, command):
    return next((n for n, (to, data) in enumerate(heard) if to == unit and data.startswith(command)), None)


@pytest.mark.slow
@pytest.mark.parametrize("silent", [SLIDE, PAYOUT, TAKEUP])
@pytest.mark.parametrize("kind", ["rtu", "tcp", "gateway"])
@pytest.mark.parametrize("asked", [False, True], ids=["unnoticed", "amid a request"])
async def test_one_silent_unit_costs_the_others_vent_and_stop_one_reply_time(kind, silent, asked):
    async with three_units(kind) as (bench, roles, heard):
        del bench.emulated.server.units[silent]
        waiting = asyncio.gather(*(ask(roles, silent) for _ in range(3 * asked)), return_exceptions=True)
        await until(lambda: heard or not asked)
        safe = made_safe(bench.rig)
        wanted = [(unit, command) for unit in SAFE if unit != silent for command in SAFE[unit]]
        await until(lambda: safe.done() or None not in [place_of(heard, *each) for each in wanted])
        places = [place_of(heard, *each) for each in wanted]
        assert None not in places
        # Each request to the silent unit holds the line for one reply time.
        assert [unit for unit, _ in heard[: max(places)]].count(silent) <= 1
        await bench.cable("panel").unplug()
        await asyncio.gather(safe, waiting)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "gateway_s"), [("rtu", 0), ("gateway", 0.1), ("gateway", 0.6)])
async def test_only_the_silent_unit_is_given_up_and_it_can_be_opened_again(kind, gateway_s):
    async with three_units(kind, gateway_s, reply_s=0.2) as (bench, roles, heard):
        units = bench.emulated.server.units
        del units[SLIDE]
        vent, *stops = await made_safe(bench.rig)
        assert (type(vent), stops) == (LinkLost, [None, None])
        assert "on plc: unit 1 does not answer" in str(vent)
        await roles[PAYOUT].close()
        await roles[PAYOUT].open()
        assert None not in [place_of(heard, SLIDE, command) for command in SAFE[SLIDE]]

        units[SLIDE] = bench.emulated.plc
        with pytest.raises(LinkLost):
            await ask(roles, SLIDE)
        await roles[SLIDE].open()
        assert await ask(roles, SLIDE) == pytest.approx(0, abs=1)


async def test_a_stop_passes_reads_and_other_units_but_no_earlier_write_to_its_own():
    async with three_units("tcp") as (bench, roles, heard):
        axis, other = roles[PAYOUT]._axis, roles[TAKEUP]._axis
        bench.emulated.server.timing = type(bench.emulated.server.timing)(0.02)
        queued = [other.speed.write(1) for _ in range(10)]
        queued += [axis.position.host.read(Place("input", 10), Coding(), "it"), axis.speed.write(1)]
        await asyncio.gather(roles[PAYOUT].stop(), *queued)
        assert [data[0] for unit, data in heard if unit == PAYOUT and data[0] != 3] == [16, 6, 4]
        assert heard[-2][0] == TAKEUP


class Memory(dict):
    def read(self, table, addresses):
        return [self.get(address, 0) for address in addresses]

    def write(self, table, values):
        self.update(values)
        self["writes"] = self.get("writes", 0) + 1


@contextlib.asynccontextmanager
async def one_unit(rtu=False, idle_s=None, reply_s=1):
    cable = Cable(ModbusServer(memory := Memory(), rtu=rtu))
    cable.closes_idle_after_s = idle_s
    await cable.plug_in()
    port = cable.address if rtu else cable.address.replace("socket", "tcp")
    device = ModbusDevice("drive", Connection(LineSetup(port, reply_time_s=reply_s), 1), 1)
    try:
        await device.hold(cable)
        yield cable, device, memory
    finally:
        await device.release(cable)
        await cable.unplug()


@pytest.mark.slow
@pytest.mark.parametrize("rtu", [False, True])
async def test_a_server_that_closes_idle_connections_never_finds_ours_idle(rtu):
    async with one_unit(rtu, idle_s=1.5) as (cable, device, memory):
        heard = []
        cable.on_request = heard.append
        await until(lambda: len(heard) > 3 or not cable.clients)
        await device.write(*WORD, 5, "a word")
        assert memory == {7: 5, "writes": 1}


async def test_a_marker_that_was_lost_is_not_waited_for_ever_after():
    async with one_unit(rtu=True, reply_s=0.4) as (cable, device, memory):
        heard = []
        cable.on_request = heard.append
        cable.mishaps += [Mishap(b"\1\6", reply_lost=True), Mishap(b"\1\3", reply_lost=True)]
        await device.write(*WORD, 5, "a word")
        # On RTU a refused read looks like the reply to a marker.
        memory.read = lambda table, addresses: [{0: 0, 1: 0, 2: 0}[each] for each in addresses]
        with pytest.raises(DeviceError, match="no such address"):
            await device.read(*WORD, "a word")
        assert sum(each.startswith(b"\1\3\0\7") for each in heard) == 1


@pytest.mark.parametrize("repeatable", [True, False])
@pytest.mark.parametrize(("code", "times"), [(BUSY, 4), (ACCEPTED, 1)])
async def test_a_write_that_meets_a_busy_or_slow_device_is_made_once(code, times, repeatable):
    async with one_unit() as (cable, device, memory):
        cable.emulator.exceptions = [code] * times
        await device.write(*WORD, 5, "a word", repeatable)
        assert memory == {7: 5, "writes": 1}


@pytest.mark.parametrize(
    "exceptions", [[4], pytest.param([BUSY] * 100, marks=pytest.mark.slow)], ids=["refused", "busy"]
)
async def test_a_watchdog_edge_that_the_device_did_not_take_never_travels_with_another_bit(exceptions):
    async with one_unit() as (cable, device, memory):
        valve, watchdog = (device.add_output(Place("holding", 7, bit)) for bit in (0, 1))
        cable.emulator.exceptions = list(exceptions)
        with pytest.raises(DeviceError):
            await device.set_output(watchdog, True)
        cable.emulator.exceptions = []
        await device.set_output(valve, True)
        assert memory[7] == 0b01


@pytest.mark.slow
async def test_a_device_that_stays_busy_is_named_and_not_flooded():
    async with one_unit() as (cable, device, _):
        cable.emulator.exceptions = [BUSY] * 100
        with pytest.raises(ReplyLost, match="busy"):
            await device.write(*WORD, 5, "a word")
        assert cable.emulator.exceptions


@pytest.mark.parametrize(
    ("write", "function", "echo", "other"),
    [
        (lambda: framing.write_coil(7, True, False), 5, 0xFF00, 0),
        (lambda: framing.write_registers(7, [9], False), 6, 9, 8),
        (lambda: framing.write_coil(7, True, True), 15, 1, 2),
        (lambda: framing.write_registers(7, [9, 9], False), 16, 2, 1),
    ],
)
def test_a_write_must_be_echoed_with_its_value_or_count(write, function, echo, other):
    coder = framing.Framing(tcp=True)
    request = coder.addressed(write(), 1)

    def reply(number):
        frame = struct.pack(">HHHBBHH", request.transaction_id, 0, 6, 1, function, 7, number)
        return coder.new_decoder().feed(frame)[0]

    assert framing.checked(request, reply(echo)).address == 7
    with pytest.raises(Garbled):
        framing.checked(request, reply(other))
