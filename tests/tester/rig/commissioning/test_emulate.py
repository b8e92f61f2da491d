import json
import subprocess
import sys
from pathlib import Path

import pytest

from tester.record.store import open_store
from tester.settings.config import load_config


@pytest.mark.parametrize(
    "flags",
    [
        ["--load-cell", "34465a"],
        pytest.param(
            ["--pty"], marks=[pytest.mark.slow, pytest.mark.skipif(sys.platform == "win32", reason="no ptys")]
        ),
    ],
    ids=str,
)
def test_it_tells_its_addresses_and_its_state_and_leaves_a_calibrated_config(tmp_path, flags):
    out = tmp_path / "new folder" / "rig.toml"
    command = [sys.executable, "-m", "tester", "emulate", "--out", out, "--json", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as emulate:
        try:
            addresses, state = (json.loads(emulate.stdout.readline()) for _ in range(2))
            assert Path(addresses["payout"]).is_char_device() == ("--pty" in flags)
        finally:
            emulate.terminate()
    config = load_config(out)
    for role in ("payout", "takeup", "pressure", "load_cell"):
        assert addresses[role] in getattr(config.instruments, role).model_dump().values()
    assert (state["stress_mpa"], state["pressure_kpa"], state["tractors_moving"]) == (50, 0, False)
    assert config.rig.emulated
    with open_store(out.with_suffix(".sqlite")) as store:
        assert store.calibration_in_force(config.rig.name, simulated=True).gain == 1.004


def test_it_does_not_overwrite_a_real_rigs_config(llt, tmp_path):
    (tmp_path / "rig.toml").write_text(text := '[rig]\nname = "line 2"\n')
    ran = llt("emulate", "--out", "rig.toml")
    assert (ran.code, "would be lost" in ran.err) == (2, True)
    assert (tmp_path / "rig.toml").read_text() == text
