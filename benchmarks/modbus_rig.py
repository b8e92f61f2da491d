"""A campaign on the emulated Modbus rig in real time, with breaks, a pulled link and a killed process.

    python benchmarks/modbus_rig.py [--parts modbus-rtu] [--stepped] [--lengths 40] [--break-every 3]

This process serves the emulators and takes every time by the physics' clock; `llt run` is a process of its
own. The gauge is 2 m, for quick cycles. `--parts reference` gives the hardware page's rig, to compare.
`--parts ni` gives the NI rig, whose card also overflows in the fourth pulse.
Peaks and rates are judged after the first five passes, in which a run finds the rig's friction.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from tests.tester.rig.modbus_campaign import campaign

TARGETS = {
    "wrong_outcomes": 0,
    "loaded_twice": 0,
    "worst_stress_error_share": 1,
    "peak_off_percent_95": 1,
    "load_rate_off_percent": 3,
    "unload_rate_off_percent": 3,
    "dumped_after_pull_s": 1,
    "dumped_after_kill_s": 1,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--parts", choices=["modbus", "modbus-rtu", "ni", "reference"], default="modbus")
    parser.add_argument("--stepped", action="store_true", help="llt steps the setpoint")
    parser.add_argument("--lengths", type=int, default=40)
    parser.add_argument("--break-every", type=int, default=3, help="lengths, once the pulse has settled")
    with tempfile.TemporaryDirectory() as folder:
        found = campaign(Path(folder), **vars(parser.parse_args()))
    vent_ms = found.pop("break_to_vent_ms")
    for key, target in TARGETS.items():
        value = found.pop(key)
        print(f"{key:28}{value:7.2f}   at most {target}   {'met' if value <= target else 'MISSED'}")
    print(f"break to vent: median {np.median(vent_ms):.1f} ms, worst {max(vent_ms):.1f} ms of {len(vent_ms)}")
    print(json.dumps(found))


if __name__ == "__main__":
    main()
