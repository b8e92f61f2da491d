"""Whole campaigns with random faults at random instants, each checked against the simulator's truth.

    python benchmarks/fault_schedules.py [--schedules 10000] [--first 0] [--processes 2]

A failure prints its seed; `--first SEED --schedules 1` repeats it.
"""

import argparse
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from tests.rig.schedules import check_schedule


def attempt(seed: int) -> Counter[str]:
    with tempfile.TemporaryDirectory() as folder:
        try:
            return check_schedule(seed, Path(folder))
        except AssertionError as failure:
            print(failure, flush=True)
            return Counter(failed=1)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--schedules", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--processes", type=int, default=2)
    asked = parser.parse_args()
    seeds, tally = range(asked.first, asked.first + asked.schedules), Counter[str]()
    with ProcessPoolExecutor(asked.processes) as pool:
        for done, counts in enumerate(pool.map(attempt, seeds, chunksize=25), 1):
            tally += counts
            if done % 500 == 0:
                print(f"{done:,} done", file=sys.stderr, flush=True)
    failed = tally.pop("failed", 0)
    outcomes = {name: tally.pop(name, 0) for name in ("pass", "break", "suspended", "void")}
    print(f"{asked.schedules:,} schedules, {failed} failed (target: none)")
    print(f"{tally.total():,} faults struck: {dict(tally.most_common())}")
    print(f"Recorded: {outcomes}")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
