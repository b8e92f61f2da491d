"""Days of two careless operators at two consoles, each judged against the simulator's truth.

python benchmarks/careless_days.py [--days 1000] [--first 1000]
python benchmarks/careless_days.py --days 1 --steps 150 --served      with `llt serve` on `workshop`
"""

import argparse
import logging
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))

from tests.tester.console.careless import Day, QuickServer, RealServer

WORKSHOP = ("--simulate", "paper-1991", "--machine", "workshop", "--speed", 300)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=1000)
    parser.add_argument("--first", type=int, default=1000, help="The first day's seed. CI has the lowest.")
    parser.add_argument("--steps", type=int, default=20)
    parser.add_argument("--served", action="store_true")
    parser.add_argument("--keep", type=Path, help="A folder in which to keep each day's files.")
    arguments = parser.parse_args()
    done, wrong, began_s = Counter(), 0, time.perf_counter()
    logging.getLogger("tester").addHandler(logging.NullHandler())
    quick = QuickServer()
    for seed in range(arguments.first, arguments.first + arguments.days):
        with tempfile.TemporaryDirectory() as scratch:
            (folder := (arguments.keep or Path(scratch)) / str(seed)).mkdir(parents=True)
            day = Day(
                RealServer(folder, *WORKSHOP) if arguments.served else quick.in_folder(folder, seed), seed
            )
            try:
                faults = day.play(arguments.steps)
            except Exception:
                faults = [traceback.format_exc()]
            (folder / "diary.txt").write_text("\n".join(day.diary), encoding="utf-8")
        done += day.done
        wrong += bool(faults)
        if (count := seed - arguments.first + 1) % 100 == 0:
            print(f"{count} days, {wrong} wrong: {dict(done)}", flush=True)
        if faults:
            print(f"Day {seed}: {faults[0]}", flush=True)
    print(
        f"{wrong} of {arguments.days} days went wrong, in {time.perf_counter() - began_s:.0f} s: {dict(done)}"
    )
    raise SystemExit(bool(wrong))


if __name__ == "__main__":
    main()
