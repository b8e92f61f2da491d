"""Roles on a card's channels, with the manual's plug-in over a stand-in for its maker's library."""

import asyncio
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest

from drivers import DeviceError, LinkLost, ReplyLost
from drivers.card import session
from tester.errors import BadInput
from tester.record.files.hints import FileHints
from tester.rig.commissioning.weighing import load_signal, read_weights
from tester.settings.config import load_config
from tester.settings.shipped import shipped_folder
from tests.drivers.bench import until
from tests.tester.rig.test_wiring import connected, examples

NI = (shipped_folder("rigs") / "ni.toml").read_text("utf-8")
ACME = NI.replace('driver = "ni"', 'driver = "acme-card"').replace('"0.6 s"', '"2 s"')
DUMP_VALVE, RELAY = "port1/line0", "port1/line1"


class Board:
    """As a killed run left it."""

    def __init__(self):
        self.pins = {"ai0": 2.5, "ai1": 1.2, "ai2": 0.3, "ao0": 3.0, DUMP_VALVE: True, RELAY: True}
        self.connected = self.overran = False
        self.on_scan = lambda: None

    def connect(self):
        self.connected = True

    def disconnect(self):
        self.connected = False

    def start_scan(self, channels, rate_hz):
        self.channels = channels
        return rate_hz - 1

    def take_scans(self):
        self.on_scan()
        overran, self.overran = self.overran, False
        return np.array([[self.pins[name]] * 6 for name in self.channels]), overran

    def read(self, line):
        return self.pins.get(line, False)

    def write(self, pin, level):
        self.pins[pin] = level

    @property
    def at_rest(self):
        return (self.pins["ao0"], self.pins[DUMP_VALVE]) == (0, False)


@pytest.fixture
def board(tmp_path, monkeypatch):
    board = Board()
    monkeypatch.setitem(sys.modules, "acme_daq", SimpleNamespace(Board=lambda number: board))
    monkeypatch.delitem(sys.modules, "acme_card", raising=False)
    (tmp_path / "acme_card.py").write_text(examples()[0], encoding="utf-8")
    (info := tmp_path / "acme_card-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: acme-card\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[llt.drivers]\nacme-card = acme_card:AcmeCard\n")
    monkeypatch.syspath_prepend(tmp_path)
    return board


@pytest.fixture
async def rig(tmp_path, board, request):
    rig = connected(tmp_path, ACME.replace(*getattr(request, "param", ("", ""))))
    on_the_card = rig.slide, rig.load_cell, rig.panel
    for device in on_the_card:
        await device.open()
    yield rig
    await asyncio.gather(*(device.close() for device in on_the_card))


async def under_load(rig, board):
    await rig.slide.ramp_to(200, 1e5)
    await until(lambda: (board.pins["ao0"], board.pins[DUMP_VALVE]) == (2, True))


async def test_a_plugin_gives_only_channels_and_the_config_scales_them(rig, board):
    samples = await rig.load_cell.read(1, high_n=0)
    assert (samples.load_n[0], samples.position_m[0]) == pytest.approx((25, 0.06))
    assert (await rig.slide.pressure_kpa(), rig.load_cell.rate_hz) == pytest.approx((30, 1999))
    board.pins |= {"port0/line0": True, "port0/line5": True}
    state = await rig.panel.read()
    assert (state.door_closed, state.emergency_stop, state.ready_pressed) == (True, True, True)


async def test_opening_and_closing_zero_the_outputs_and_give_the_relay_no_edge(rig, board):
    assert board.at_rest
    await under_load(rig, board)
    await asyncio.gather(rig.slide.close(), rig.load_cell.close(), rig.panel.close())
    assert (board.at_rest, board.pins[RELAY], board.connected) == (True, True, False)


@pytest.mark.parametrize("rig", [('"daq:port1/line0"', '"not daq:port1/line0"')], indirect=True)
async def test_an_inverted_dump_valve_rests_high(rig, board):
    await rig.slide.ramp_to(200, 1e5)
    assert not board.pins[DUMP_VALVE]
    await asyncio.gather(rig.slide.close(), rig.load_cell.close(), rig.panel.close())
    assert board.pins[DUMP_VALVE]


async def test_an_error_of_the_card_zeroes_the_outputs_and_it_opens_again(rig, board):
    await under_load(rig, board)
    board.on_scan = lambda: 1 / 0
    await until(lambda: not board.connected)
    assert board.at_rest
    with pytest.raises(LinkLost, match="The card daq was lost: division by zero"):
        await rig.slide.pressure_kpa()
    board.on_scan = lambda: None
    await rig.load_cell.open()
    assert len((await rig.load_cell.read(1, high_n=0)).load_n)


@pytest.mark.parametrize("rig", [('"2 s"', '"0.5 s"')], indirect=True)
async def test_a_frozen_event_loop_under_load_has_the_outputs_zeroed(rig, board):
    await under_load(rig, board)
    deadline = time.monotonic() + 20
    while board.connected and time.monotonic() < deadline:
        time.sleep(0.01)  # noqa: ASYNC251
    assert board.at_rest
    with pytest.raises(DeviceError, match="stalled under load"):
        await rig.panel.read()


async def made_to_hang(board):
    """Returns the event that frees the card's thread."""
    freed, hanging = threading.Event(), threading.Event()
    board.on_scan = lambda: (hanging.set(), freed.wait(60))
    await until(hanging.is_set)
    return freed


async def test_a_card_that_hangs_fails_every_call(rig, board, monkeypatch):
    freed = await made_to_hang(board)
    monkeypatch.setattr(session, "_HANG_S", 0.1)
    with pytest.raises(LinkLost, match="hangs"):
        await rig.slide.vent()
    freed.set()
    await until(lambda: not board.connected)


async def test_a_card_that_hung_is_not_opened_again_before_its_old_thread_has_closed_it(rig, board):
    freed, calls, device = await made_to_hang(board), [], rig.load_cell._host
    board.on_scan, device.session._close_wait_s = lambda: None, 0
    board.connect, board.disconnect = lambda: calls.append("open"), lambda: calls.append("close")
    await asyncio.gather(rig.slide.close(), rig.load_cell.close(), rig.panel.close())
    opening = asyncio.create_task(rig.slide.open())
    await until(lambda: device.session)
    await asyncio.wait([opening], timeout=0.1)  # Time to go wrong: a slow PC can only pass.
    freed.set()
    await opening
    assert calls == ["close", "open"]


def test_a_program_that_ends_without_closing_the_card_leaves_its_outputs_at_zero():
    program = """if True:
        import asyncio
        from drivers.card.device import CardDevice, VoltScale
        from drivers.card.session import Setup

        class Card:
            open = lambda self, wiring: None
            close = lambda self: print("closed")
            set_volts = lambda self, channel, volts: print(volts)

        async def main():
            card = CardDevice("daq", Card(), Setup(2000, 1000))
            output = card.analog_output("ao0", VoltScale(1), "the setpoint")
            await card.hold(None)
            await output.write(3.0)
            raise SystemExit

        asyncio.run(main())
    """
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert ran.stdout.split() == ["0.0", "3.0", "0.0", "closed"]


async def test_an_edge_that_is_too_late_is_withheld(rig, board):
    with pytest.raises(ReplyLost):
        await rig.panel.wiring.watchdog.set(False, not_after=time.monotonic() - 1)
    assert board.pins[RELAY]


async def test_an_overflow_is_a_gap_and_the_end_of_the_range_is_saturated(rig, board):
    sound = await rig.load_cell.read(1, high_n=0)
    assert (sound.gap, sound.saturated) == (False, False)
    board.overran = True
    await until(lambda: not board.overran)
    board.pins["ai0"] = -10.0
    spoilt = await rig.load_cell.read(20, low_n=0)
    assert (spoilt.gap, spoilt.saturated) == (True, True)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"daq:ai1"', '"daq:AI0"', "daq:ai0 is wired twice: for the load, and for the slide's position"),
        ('"daq:ai1"', '"dac:ai1"', "no table [instruments.cards.dac]. It has daq"),
        ('"daq:port0/line1"', '"dac:port0/line1"', "no table [instruments.cards.dac]"),
        ('"daq:ai1"', '"not daq:ai1"', "only a line can be inverted"),
        ('"10 N/V"', '"10 N"', "scale"),
        ('"10 N/V"', '"0 N/V"', "must not be zero"),
        ('range = "10 V"', 'zero = "-1 V"', "could not vent"),
        ('"100 kPa/V", range', '"-100 kPa/V", range', "greater than 0"),
        ('position = { at = "daq', '# { at = "daq', "add [instruments.slide_position]"),
        ("cards.daq]", "cards.payout_drive]", "has the name of a role or of a Modbus device"),
        (
            '"acme-card"',
            '"acme"',
            "cards.daq: there is no driver 'acme'. Install its package, or choose from: ni",
        ),
        ('enabled = "payout', '# "payout', "enable needs `enabled`"),
        ('name = "rig-1"', "emulated = true\nvirtual_time = true", "virtual_time cannot be used"),
    ],
)
def test_bad_wiring_is_refused_by_name(tmp_path, board, old, new, words):
    assert old in ACME
    with pytest.raises(BadInput) as refusal:
        connected(tmp_path, ACME.replace(old, new))
    assert words in str(refusal.value)


def test_a_card_is_not_asked_for_an_ability_that_it_lacks(tmp_path, board):
    (tmp_path / "acme_card.py").write_text(examples()[0].replace("set_volts", "other"), encoding="utf-8")
    with pytest.raises(BadInput, match=r"daq:ao0 cannot be the setpoint: .* no analogue outputs"):
        connected(tmp_path, ACME)


def test_a_regulator_may_mix_a_cards_channels_with_registers(tmp_path, board):
    register = '{ at = "payout_drive:input 7", type = "uint16", scale = "1 kPa" }'
    rig = connected(tmp_path, ACME.replace('{ at = "daq:ai2", scale = "100 kPa/V" }', register))
    assert rig.slide._regulator._pressure.place.address == 7


def test_without_the_extra_the_message_names_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "drivers.ni.card", None)
    with pytest.raises(BadInput, match=r"long-length-tester\[ni\]"):
        connected(tmp_path, NI)


@pytest.mark.parametrize(
    "text",
    [
        "load (N),reading (V)\n0,-0.05\n20,2.0\n",
        "load (N),Amplifier [mV]\n0,-50\n20,2000\n40,4000\n",
        "load (N);Excitation (V);Output (V)\n0;5,0;-0,05\n20;5,0;2,0\n40;5,0;4,0\n",
        "load (N),reading (N),Excitation (V)\n0,-0.5,5\n20,20,5\n",
    ],
)
def test_a_calibrations_readings_may_be_in_volts(tmp_path, text):
    (tmp_path / "weights.csv").write_text(text)
    signal = load_signal(load_config(shipped_folder("rigs") / "ni.toml"))
    loads_n, readings_n = read_weights(tmp_path / "weights.csv", FileHints(), 9.81, 100, signal)
    assert (loads_n[:2], readings_n[:2]) == ([0, 20], pytest.approx([-0.5, 20]))
