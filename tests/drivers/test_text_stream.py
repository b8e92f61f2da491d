"""A load cell that streams text, through pyserial and pyvisa."""

import contextlib
import itertools
import re
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
import serial

from drivers import DeviceError, LinkLost
from drivers.text_stream.driver import StreamSetup, _Stream
from drivers.text_stream.port import Commands
from drivers.text_stream.reading import Counter, LineFormat, RateCheck
from sim.faults import FaultKind
from tester.rig.text_cell import text_cell
from tester.settings.text_stream import TextStreamSettings, worth
from tester.settings.toml_file import validated
from tests.drivers.bench import on_the_bench, until
from tests.drivers.test_link_faults import read_until_a_gap, use_until_it_fails

UNCOUNTED = {"pattern": r"\d+,(?P<load>[-+\d.]+),(?P<position>[-\d.]+)"}
both_libraries = pytest.mark.parametrize("visa", [False, True], ids=["pyserial", "pyvisa"])


async def opened(bench, visa=False, **changes):
    if visa:
        changes |= {"port": None, "resource": f"TCPIP0::127.0.0.1::{bench.cable('load_cell').port}::SOCKET"}
    await bench.reconfigure(load_cell=changes, opened=False)
    await bench.rig.load_cell.open()
    return bench.rig.load_cell


@pytest.fixture
async def idle():
    async with on_the_bench(parts="modbus", opened=False) as bench:
        yield bench


@pytest.mark.parametrize(
    ("line", "decimal", "load_n"),
    [
        ("ST,-   1.50 kg", ".", -14.709975),
        ("ST,+1,5e0 kg", ",", 14.709975),
        *(
            (line, ".", None)
            for line in ("ST,1,50 kg", "ST,nan kg", "T,1.50 kg", "ST,1.5 kgST,1.5 kg", "ST, kg")
        ),
        ("ST,1.500 kg", ",", None),
    ],
)
def test_a_line_is_read_whole_or_not_at_all(line, decimal, load_n):
    reading = LineFormat(re.compile(r"ST,(?P<load>.*) kg"), worth("kg", "N"), 110, decimal=decimal).read(line)
    assert (reading and reading.load_n) == pytest.approx(load_n)


def test_units_and_overloads():
    assert [worth(unit, "N") for unit in ("N", "lbf", "g", "-2e-5 N")] == pytest.approx(
        [1, 4.448222, 0.00980665, -2e-5]
    )
    line = LineFormat(re.compile(r"(?P<load>\S+)"), 1, 110, overload=re.compile("OL"))
    assert [line.read(each).saturated for each in ("109", "-110", "9.9E37", "OL")] == [
        False,
        True,
        True,
        True,
    ]


def test_a_counter_may_wrap_and_be_a_time_stamp():
    counter = Counter(500, 2**32)
    stamps = [2**32 - 700, 2**32 - 200, 300, 1300, 1300, 1800]
    assert [counter.follows(each) for each in stamps] == [True, True, True, False, False, True]


@pytest.mark.parametrize(("true_hz", "found_hz"), [(1000, 0), (1010, 0), (1030, 1030), (500, 500)])
def test_a_wrong_rate_is_found_and_a_stall_or_one_loss_is_not_taken_for_one(true_hz, found_hz):
    pace, times = RateCheck(1000), [t for t in np.arange(0, 40, 0.01) if not 21 < t < 27]
    delays = np.random.default_rng(0).exponential(0.005, len(times))
    rates = (
        pace.wrong_rate_hz(t + delay, int(t * true_hz) - 300 * (t > 31))
        for t, delay in zip(times, delays, strict=True)
    )
    assert next(filter(None, rates), 0) == pytest.approx(found_hz, rel=0.003)


@both_libraries
async def test_it_is_started_read_in_newtons_and_metres_and_stopped(idle, visa):
    idle.emulated.load_cell.streaming = True  # As a killed run leaves it: at another rate, deaf to a new one.
    cell = await opened(idle, visa)
    assert idle.physics.sampler.rate_hz == 2000
    idle.physics.sampler.stick_at(60.0, noisy=False)
    await cell.read(30, high_n=50)
    samples = await cell.read(30, high_n=50)
    assert (samples.gap, samples.saturated, samples.position_polled) == (False, False, False)
    assert samples.load_n == pytest.approx(60.0)
    assert samples.position_m == pytest.approx(0.06, abs=2e-4)
    idle.physics.strike(FaultKind.SATURATED_LOAD_CELL)
    assert (await cell.read(30, high_n=100)).saturated
    await cell.close()
    await until(lambda: not idle.emulated.load_cell.streaming)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no ptys")
async def test_visa_reaches_a_serial_port():
    async with on_the_bench(parts="modbus", opened=False, pty=True) as bench:
        bench.emulated.load_cell.form = bench.emulated.load_cell.form.rstrip("\n")
        resource = f"ASRL{bench.cable('load_cell').address}::INSTR"
        slow = {"start": ["RATE 200", "START"], "rate": "200 Hz", "line_end": "\r"}
        cell = await opened(bench, port=None, resource=resource, **slow)
        assert (await cell.read(30, high_n=0)).position_m == pytest.approx(0.06, abs=2e-4)


async def test_the_position_may_come_from_modbus(idle):
    idle.emulated.load_cell.form = "{newtons:.3f}\r"
    position = {"at": "plc:input 4", "type": "int32", "scale": "1 um", "zero": 10_000}
    changes = {"pattern": r"(?P<load>\S+)", "position_unit": None}
    await idle.reconfigure(load_cell=changes, slide_position={"position": position})
    samples = await idle.rig.load_cell.read(30, high_n=0)
    assert samples.position_polled
    assert samples.position_m == pytest.approx(0.05, abs=2e-4)
    await idle.cable("panel").unplug()
    with pytest.raises(LinkLost, match="Modbus"):
        await use_until_it_fails(idle.rig, "load_cell")


@pytest.mark.slow
async def test_a_pattern_that_fits_no_line_is_refused_with_one(idle):
    with pytest.raises(DeviceError, match=r"pattern.*'\d+,\+1\.\d+,\d+\.\d+'"):
        await opened(idle, pattern=r"(?P<load>\S+) N (?P<position>\S+)")


@pytest.mark.parametrize(
    ("changes", "lost_s"), [({}, 0.0006), (UNCOUNTED, 0.1)], ids=["counted", "uncounted"]
)
async def test_lost_readings_are_a_gap(idle, changes, lost_s):
    cell = await opened(idle, **changes)
    assert not (await cell.read(0.1)).gap
    idle.physics.sampler.drop_samples(lost_s)
    assert await read_until_a_gap(cell)


async def test_a_stray_line_is_a_gap_unless_a_counter_shows_that_it_was_no_reading(idle):
    for changes, is_a_gap, load_n in (({}, False, 20.0), (UNCOUNTED, True, 40.0)):
        cell = await opened(idle, **changes)
        idle.cable("load_cell").stream(b"TEMP 31\r\n")
        idle.physics.sampler.stick_at(load_n, noisy=False)  # These readings follow the stray line.
        assert (await cell.read(30, high_n=load_n - 1)).gap == is_a_gap


@pytest.mark.parametrize("visa", [False, pytest.param(True, marks=pytest.mark.slow)])
async def test_an_unplugged_link_is_lost_and_reopening_waits_for_it(idle, visa):
    cell = await opened(idle, visa)
    await idle.cable("load_cell").unplug()
    with pytest.raises(LinkLost, match="cable"):
        await use_until_it_fails(idle.rig, "load_cell")
    await idle.reopen_while_unplugged("load_cell", cell.open())
    assert len((await cell.read(30, high_n=0)).load_n)


@pytest.mark.slow
@both_libraries
async def test_a_stream_that_falls_silent_is_an_error(idle, visa):
    await opened(idle, visa)
    idle.emulated.load_cell.streaming = False
    with pytest.raises(LinkLost, match="samples have stopped"):
        await use_until_it_fails(idle.rig, "load_cell")


@pytest.mark.slow
async def test_a_stream_at_another_rate_than_the_configs_stops_the_run(idle, monkeypatch):
    monkeypatch.setattr("drivers.text_stream.reading._PACE_WINDOW_S", 0.5)
    await opened(idle, start=["RATE 2200", "START"])
    with pytest.raises(LinkLost, match=r"sends 2[12]\d\d readings a second"):
        await use_until_it_fails(idle.rig, "load_cell")


@pytest.mark.slow
@both_libraries
async def test_through_stalls_every_sample_arrives_once_and_none_is_called_a_gap(idle, visa):
    sampler, numbers = idle.physics.sampler, itertools.count()
    take = sampler.take

    def numbered():
        samples = take()
        return replace(samples, load_n=np.array([next(numbers) / 1000 for _ in samples.load_n]))

    sampler.take, chunks = numbered, []
    cell = await opened(idle, visa, **UNCOUNTED)
    while len(chunks) < 3 or sum(len(chunk.load_n) for chunk in chunks) <= 1500:
        time.sleep(0.15)  # noqa: ASYNC251 (a stall)
        chunks.append(await cell.read(0.25))
    assert not any(chunk.gap for chunk in chunks)
    received = np.concatenate([chunk.load_n for chunk in chunks])
    assert np.diff(received) == pytest.approx(0.001, abs=1e-5)


@pytest.mark.parametrize(
    "pattern", [r"(?P<load>[ -] *\d\.\d) N ", r"(?P<load>[ -] *\d\.\d) N", r"(?P<load>-? *\d\.\d) N"]
)
async def test_a_pattern_may_name_the_blanks_round_a_line_or_leave_them_out(pattern):
    stream = _Stream(StreamSetup(LineFormat(re.compile(pattern), 1, 100), Commands(), 500))
    stream.keeping = True
    stream.feed(b"   1.5 N \r\n-  2.5 N \r\n")
    assert stream.unread == ""
    assert list((await stream.buffer.read(2 / 500, -100, 100)).load_n) == [1.5, -2.5]


def test_seven_data_bits_reach_the_port(monkeypatch):
    ports, for_url = [], serial.serial_for_url
    monkeypatch.setattr(serial, "serial_for_url", lambda *a, **k: ports.append(for_url(*a, **k)) or ports[0])
    table = {"port": "loop://", "data_bits": 7, "parity": "even", "unit": "N", "rate": "500 Hz"}
    cell = text_cell(validated(TextStreamSettings, table | {"pattern": "(?P<load>.+)"}, ""), 100)
    cell._open_port().close()
    assert (ports[0].bytesize, ports[0].parity, ports[0].stopbits) == (7, "E", 1)


@pytest.mark.skipif(sys.platform == "win32", reason="there, pyvisa-py takes every serial name for a COM port")
def test_seven_data_bits_reach_a_visa_port():
    table = {
        "resource": "ASRLloop://::INSTR",
        "data_bits": 7,
        "parity": "even",
        "unit": "N",
        "rate": "500 Hz",
    }
    cell = text_cell(validated(TextStreamSettings, table | {"pattern": "(?P<load>.+)"}, ""), 100)
    with contextlib.closing(cell._open_port()) as port:
        resource = port._port._resource
        assert (resource.data_bits, resource.parity.name) == (7, "even")
