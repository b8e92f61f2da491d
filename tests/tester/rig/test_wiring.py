"""From a config file to devices: the shipped examples, mistakes, and other makes. Nothing here is opened."""

import asyncio
import re
from pathlib import Path
from types import SimpleNamespace

import pytest

from drivers import conformance, plugins
from tester import rig_from_config
from tester.errors import BadInput
from tester.rig.commissioning.emulation import write_config
from tester.rig.commissioning.wiring import inspect_wiring
from tester.rig.instruments import connect
from tester.settings.config import Config, load_config
from tester.settings.shipped import shipped_folder, shipped_names
from tests.drivers.bench import on_the_bench

EXAMPLE = (shipped_folder("rigs") / "34465a.toml").read_text(encoding="utf-8")
GUIDE = Path(__file__).parents[3] / "docs" / "adding-an-instrument.md"


def examples():
    return re.findall(r"```python\n(.*?)```", GUIDE.read_text(encoding="utf-8"), re.DOTALL)


def connected(tmp_path, text):
    (tmp_path / "rig.toml").write_text(text, encoding="utf-8")
    return connect(load_config(tmp_path / "rig.toml"))


@pytest.mark.parametrize(
    "name", [pytest.param(each, marks=[pytest.mark.slow] * (each == "ni")) for each in shipped_names("rigs")]
)
def test_a_shipped_example_makes_a_rig_and_shows_the_defaults(name):
    if name == "ni":
        pytest.importorskip("nidaqmx")
    config = load_config(shipped_folder("rigs") / f"{name}.toml")
    assert connect(config).load_cell.rate_hz == 2000
    assert dict(config.test) == dict(Config().test) | {"coating_share": 0.02}
    assert config.rig == Config().rig
    assert Config.model_validate(config.model_dump(mode="json")) == config


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "scale_step",
            "scale_stop",
            "instruments.load_cell: unknown key scale_stop. Did you mean scale_step?",
        ),
        ('"2 kHz"', "2000", "instruments.load_cell: rate: 2000 needs a unit"),
        ('port = "usb:PRESSURE-SERIAL"', "", "instruments.pressure: port is missing"),
        ("address = 3", "", "instruments.takeup: payout has the port usb:TMCSTEP and the address 1"),
        (
            '"34465a"',
            '"gsv-8"',
            "there is no driver 'gsv-8'. Install its package, or choose from: gsv8, 34465a",
        ),
        ('ready = "takeup:1"', 'ready = "takeup:0"', "wired twice"),
        ('watchdog = "payout:0"', 'watchdog = "takeup:0"', "wired twice"),
        ('ready = "takeup:1"', 'ready = "load_cell:1"', "not among this rig's inputs: payout:0"),
        ('ready = "takeup:1"', 'ready = "IN1"', "is not a line"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, words):
    with pytest.raises(BadInput, match=re.escape(words)):
        connected(tmp_path, EXAMPLE.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            '"plc:holding 20"',
            '"plc:holding 11"',
            "takeup: plc:holding 11 is wired twice: for the payout's target",
        ),
        ('"plc:coil 1"', '"plc:coil 0"', "wired twice"),
        ('"plc:coil 1"', '"plc:holding 2.0"', "wired twice"),
        ('"plc:coil 1"', '"plc:discrete 7"', "cannot be written"),
        ('"plc:coil 1"', '"plc:holding 50"', "must be a bit"),
        ('"plc:holding 20"', '"plc:holding 400021"', "manuals often call 40011"),
        ('"plc:holding 20"', '"plc:40021"', "is not a Modbus address"),
        ('"plc:holding 20"', '"pcl:holding 20"', "no table [instruments.modbus.pcl]. It has plc"),
        ('"0.01 mm/s" }', '"0.01 mm" }', "instruments.payout: speed.scale: the unit"),
        ('"0.01 mm" }', '"-0.01 mm" }', "count opposite ways"),
        ("value = 1 }", "value = 70000 }", "is a uint16, and cannot hold 70000"),
        ("word_order", "word_ordre", "plc: unknown key word_ordre. Did you mean word_order?"),
        ("modbus.plc]", "modbus]", "give each device a name"),
        ("(?P<load>", "(?P<force>", "needs the group (?P<load>...)"),
        ("(?P<load>", "((?P<load>", "is not a regular expression"),
        ('unit = "N"', 'unit = "mV"', "load_cell: unit: the unit"),
        ('position_unit = "mm"', "", "give both or none"),
        ("usb:CELL-SERIAL", "tcp://HOST:PORT", "modbus.plc has the port"),
    ],
)
def test_a_mistake_in_a_modbus_rig_is_named(tmp_path, old, new, words):
    example = (shipped_folder("rigs") / "modbus.toml").read_text(encoding="utf-8")
    with pytest.raises(BadInput, match=re.escape(words)):
        connected(tmp_path, example.replace(old, new, 1))


@pytest.fixture
def acme(tmp_path, monkeypatch):
    """The guide's example, installed as a package would be."""
    (tmp_path / "acme_llt.py").write_text(examples()[1], encoding="utf-8")
    (info := tmp_path / "acme_llt-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: acme-llt\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[llt.drivers]\nacme-logger = acme_llt:AcmeLogger\n")
    monkeypatch.syspath_prepend(tmp_path)


async def test_another_make_plugs_in_and_passes_the_conformance_checks(tmp_path, monkeypatch, acme):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "room.csv").write_text("19.0,40.0\n21.5,45.0\n")
    exec(examples()[2], guide := {})
    async with on_the_bench(opened=False) as bench:
        write_config(path := tmp_path / "rig.toml", bench.emulated, Config())
        probe = '[instruments.climate]\ndriver = "acme-logger"\nfile = "room.csv"\n'
        path.write_text(re.sub(r"\[instruments\.climate\]\n(.+\n)+", probe, path.read_text("utf-8")), "utf-8")
        for check in conformance.checks("climate"):
            await asyncio.to_thread(guide["test_conformance"], check)
        rig = rig_from_config("rig.toml")
        await rig.climate.open()
        assert (await rig.climate.read()).temperature_c == 21.5


def test_a_plugin_in_the_wrong_role_or_with_bad_settings_is_refused(tmp_path, acme):
    with pytest.raises(BadInput, match="for another role: it lacks rate_hz"):
        connected(tmp_path, EXAMPLE.replace('driver = "34465a"', 'driver = "acme-logger"\nfile = "x"'))
    with pytest.raises(BadInput, match=r"instruments\.climate: file is missing"):
        connected(tmp_path, EXAMPLE + '[instruments.climate]\ndriver = "acme-logger"\n')


def test_a_plugins_dump_valve_may_be_a_number(tmp_path, monkeypatch):
    slide = SimpleNamespace(**dict.fromkeys(["open", "close", "ramp_to", "vent", "pressure_kpa"]))
    monkeypatch.setattr(plugins, "installed", lambda: ["acme-slide"])
    monkeypatch.setattr(plugins, "factory", lambda driver: lambda order: slide)
    table = '[instruments.pressure]\ndriver = "acme-slide"\ndump_valve = 3\n'
    rig = connected(tmp_path, re.sub(r"\[instruments\.pressure\].*\n(.+\n)+", table, EXAMPLE))
    assert [each.verdict for each in inspect_wiring(rig, load_config(tmp_path / "rig.toml"))] == ["ok"]


def test_a_role_may_borrow_the_line_of_a_later_one_but_not_its_own(tmp_path, monkeypatch):
    borrowed = []

    def factory(order):
        borrowed.append(order.input_line(order.settings["limit"]))
        return SimpleNamespace(**dict.fromkeys(["open", "close", "ramp_to", "vent", "pressure_kpa"]))

    monkeypatch.setattr(plugins, "installed", lambda: ["acme-slide"])
    monkeypatch.setattr(plugins, "factory", lambda driver: factory)
    example = (shipped_folder("rigs") / "gsv8.toml").read_text(encoding="utf-8")
    table = '[instruments.pressure]\ndriver = "acme-slide"\nlimit = "load_cell:5"\n'
    text = re.sub(r"\[instruments\.pressure\].*\n(.+\n)+", table, example)
    assert connected(tmp_path, text).load_cell.lines is borrowed[0].host
    with pytest.raises(BadInput, match="pressure cannot lend a line to itself"):
        connected(tmp_path, text.replace("load_cell:5", "pressure:0"))
