import json
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest

from sim.faults import FaultKind, InjectedFault
from tester.record.trace import unpack
from tests.tester.rig.station import Station

SECRETS = """# The old password was in-a-comment.
[mqtt]
url = "mqtt://lab:in-the-url@127.0.0.1"
password = "in-a-key"
[console]
token = "in-the-token-key"
[notify]
urls = ["json://127.0.0.1/in-a-path?+Authorization=in-a-header"]
"""


def unpacked(name="llt-support.zip"):
    with zipfile.ZipFile(name) as archive:
        return {each: archive.read(each) for each in archive.namelist()}


def test_it_holds_the_evidence_and_no_secret(llt):
    run = ("run", "--simulate", "modern", "--reel", "../A", "--length", "300m", "--fault", "grip-break@2")
    assert llt(*run).code == 0
    Path("rig.toml").write_text(f'[rig]\nname = "rig-1"\nglitch_limit = 7\n{SECRETS}')
    assert llt("support", "--config", "rig.toml", "--out", "new/help.zip", "--json").json["problems"] == []
    files = unpacked("new/help.zip")
    assert b"The fiber broke in a grip" in files["logs/llt.sqlite.log"]
    assert b"The fiber broke in a grip" in files["events.json"]
    assert f"numpy {np.__version__}" in json.loads(files["versions.json"])["packages"]
    assert json.loads(files["config.json"])["rig"]["glitch_limit"] == 7
    assert len([name for name in files if name.endswith(".csv")]) == 11
    assert unpack(files["traces/015-test-2-suspended.llt"]).rate_hz > 0
    stress_mpa = np.loadtxt(files["traces/001-test-16-pass.csv"].splitlines()[1:], delimiter=",")[:, 2]
    assert stress_mpa.max() == pytest.approx(2450, rel=0.02)
    assert not re.search(rb"in-(a|the)-", b"".join(files.values()))


@pytest.mark.parametrize("mistake", ['pasword = "in-a-typo"', "in-a-bare-word", '[rig]\ncell_capacity = "5"'])
def test_a_broken_config_and_a_broken_store_still_give_the_log(llt, mistake):
    Path("rig.toml").write_text(f"{SECRETS}{mistake}\n")
    Path("llt.sqlite").write_text("This is no store, and never was one.")
    Path("llt.sqlite.2.log").write_text("what went wrong")
    ran = llt("support", "--config", "rig.toml")
    files = unpacked()
    assert (ran.code, files["logs/llt.sqlite.2.log"]) == (0, b"what went wrong")
    assert re.search(rb"(?s)rig\.toml.*not an llt store", files["problems.txt"])
    assert not re.search(rb"in-(a|the)-", b"".join(files.values()))


def test_it_overwrites_nothing_but_a_zip(llt):
    Path("llt.sqlite").write_text("precious")
    assert (llt("support", "--out", "llt.sqlite").code, Path("llt.sqlite").read_text()) == (2, "precious")


@pytest.mark.slow
def test_a_lost_link_can_be_diagnosed_from_it(llt, tmp_path):
    with Station(tmp_path, faults=[InjectedFault(FaultKind.LINK_LOSS, 1)]) as station:
        assert llt("run", "--config", station.config, "--reel", "A", "--length", "6m").code == 1
    assert llt("support", "--config", station.config).code == 0
    at_fault = unpacked()["logs/rig.sqlite.log"].decode().partition(" ERROR ")[2]
    assert "Traceback" in at_fault
    for role in ("payout", "takeup", "pressure", "load_cell"):
        assert re.search(rf"Last exchanges: .*{station.rig.addresses[role]}\n +\d{{4}}-", at_fault)
    assert re.search(r"Z sent +'ALS ", at_fault)
