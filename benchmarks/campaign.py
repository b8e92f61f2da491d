"""The 1991 campaign through the real command: speed, size of the store, and whether either drifts.

    python benchmarks/campaign.py [--km 386] [--machine workshop]        2000 km is the soak

The peer is bluesky's RunEngine, if it is installed, with instant devices and no store. It has a turn after
each stretch, while llt is suspended, since a machine's speed drifts.
"""

import argparse
import csv
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import psutil

FIRST_TESTS = 200
STRETCHES = 10


def run(folder: Path, km: float, machine: str | None) -> np.ndarray:
    """For each stretch but the first: a cycle's seconds by the clock and of CPU, then the peer's."""
    db, truth_file, tests = folder / "rig.sqlite", folder / "truth.csv", round(km * 50)
    flags = [
        "--simulate",
        "paper-1991",
        "--reel",
        "R1",
        "--length",
        f"{km}km",
        "--db",
        db,
        "--truth",
        truth_file,
        *(["--machine", machine] if machine else []),
    ]
    ends = {FIRST_TESTS, *(tests * part // STRETCHES - 100 for part in range(1, STRETCHES + 1))}
    rows, stretches, alarms = [], [], Counter()
    print(f"{'up to km':>9}{'cycles/s':>10}{'CPU ms a cycle':>16}{'memory MB':>11}")
    with subprocess.Popen(
        [sys.executable, "-m", "tester", "run", *flags, "--json"], stdout=subprocess.PIPE
    ) as llt:
        process, mark = psutil.Process(llt.pid), None
        for line in llt.stdout:
            if (row := json.loads(line))["event"] != "test":
                alarms.update([row["kind"]] if row.get("alarm") and row["kind"] != "rethread" else [])
                continue
            rows.append((row["position_m"], row["outcome"], row["stress_mpa"], row["reason"]))
            if mark is None or len(rows) in ends:
                now = len(rows), time.perf_counter(), sum(process.cpu_times()[:2])
                if mark:
                    count, wall_s, cpu_s = (after - before for after, before in zip(now, mark, strict=True))
                    memory_mb = process.memory_info().rss / 1e6
                    speed = f"{count / wall_s:10.1f}{1e3 * cpu_s / count:16.2f}"
                    print(f"{len(rows) / 50:9.0f}{speed}{memory_mb:11.1f}", flush=True)
                    process.suspend()
                    stretches.append((wall_s / count, cpu_s / count, *bluesky_cycle_s()))
                    process.resume()
                mark = len(rows), time.perf_counter(), now[2]
    seconds = np.array(stretches[1:])
    print(f"{len(rows):,} tests at {1 / seconds[:, 0].mean():.0f} cycles/s (target: 100)")
    print(f"{db.stat().st_size / len(rows) / 1000:.2f} kB a test (target: 8 at most)")
    truths = list(csv.DictReader(truth_file.read_text().splitlines()))
    pairs = list(zip(rows, truths, strict=True))
    wrong = sum(row[1] != ("break" if truth["broke"] == "1" else "pass") for row, truth in pairs)
    error_mpa = max(abs(row[2] - float(truth["stress_mpa"])) for row, truth in pairs)
    breaks = Counter(row[3] or "ramp" for row in rows if row[1] == "break")
    print(f"Breaks: {dict(breaks)}. Other alarms: {dict(alarms)}")
    print(f"Against the truth: {wrong} outcomes wrong, and stress within {error_mpa:.2f} MPa")
    return seconds


def sync_ms(folder: Path) -> float:
    with (folder / "probe").open("wb", buffering=0) as file:
        began = time.perf_counter()
        for _ in range(200):
            file.write(bytes(8000))
            os.fsync(file.fileno())
    return (time.perf_counter() - began) / 200 * 1e3


def bluesky_cycle_s(cycles: int = 500) -> tuple[float, float]:
    """By the clock, and of CPU."""
    if not find_spec("bluesky"):
        return math.nan, math.nan
    import bluesky
    from bluesky import plan_stubs, preprocessors
    from ophyd import sim

    payout, takeup, slide = (sim.SynAxis(name=name) for name in ("payout", "takeup", "slide"))
    cell = sim.SynSignal(name="cell")

    @preprocessors.run_decorator()
    def plan():
        for cycle in range(cycles):
            yield from plan_stubs.mv(payout, 20 * cycle, takeup, 20 * cycle)
            yield from plan_stubs.mv(slide, 1)
            yield from plan_stubs.mv(slide, 0)
            yield from plan_stubs.trigger_and_read([cell])

    engine = bluesky.RunEngine()
    began, cpu_s = time.perf_counter(), time.process_time()
    engine(plan())
    return (time.perf_counter() - began) / cycles, (time.process_time() - cpu_s) / cycles


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--km", type=float, default=386)
    parser.add_argument("--machine")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        seconds = run(Path(folder), arguments.km, arguments.machine)
        print(f"This disk syncs in {sync_ms(Path(folder)):.2f} ms, and a cycle syncs twice.")
    if not find_spec("bluesky"):
        print("bluesky is not installed: pip install '.[peers]'")
    for how, (ours_s, peer_s) in (("by the clock", seconds.T[::2]), ("of CPU", seconds.T[1::2])):
        least, median, most = np.quantile(ours_s / peer_s, [0, 0.5, 1])
        ours_ms, peer_ms = 1e3 * np.median([ours_s, peer_s], axis=1)
        print(
            f"A cycle takes {ours_ms:.1f} ms {how}, and bluesky's {peer_ms:.1f} ms: "
            f"{median:.2f} times ({least:.2f} to {most:.2f}; at most 2 on the default machine)"
        )


if __name__ == "__main__":
    main()
