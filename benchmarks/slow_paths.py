"""Each command, route and Python function that reads a store, at 400, 4,000 and 40,000 km.

    python benchmarks/slow_paths.py [--km 400 4000 40000] [--keep FOLDER] [--only WORD ...]

Each is timed once, by the clock, and the slowest come first. A command's time includes its start. It runs on
a terminal, and the last column is the longest time that the terminal showed nothing new. It needs POSIX.
The commands that drive a rig are in `campaign.py` and `real_time.py`.
"""

import argparse
import os
import pty
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from workbench import LIFE, LLT, served

import tester
from tester.record.entries import Outcome
from tester.record.store import open_store
from tester.settings.shipped import shipped_or_own

MOST_IN_A_SHEET_KM = 20_000
ROUTE = shipped_or_own("routes", "metro-ring")
YEARS_25_S = 25 * 365.25 * 86400
REEL, LOT = "modern-0-0001", "modern-0-L001"
IN_SERVICE = "--length 1km --for 25yr --probability 1e-5 --n 20"
COMMANDS = [
    "status --db {db}",
    "verify --db {db}",
    "backup --db {db} --out backup.sqlite",
    "restore backup.sqlite --db restored.sqlite",
    "sync --db {db} --to plant.sqlite",
    "export --db {db} --out all.csv",
    "export --db {db} --out all.parquet",
    "export --db {db} --out all.xlsx",
    "import all.csv --db imported.sqlite",
    f"correct --db {{db}} --reel {REEL} --lot other --who Ann --why Trial --dry-run",
    "support --db {db} --out support.zip",
    "fit {db}",
    "fit all.csv",
    "predict {db} --length 1km --stress 700MPa",
    "plan {db} --length 1m --stress 700MPa --probability 1e-7",
    "compare {db} --by lot",
    "correct --labels labels.csv --db restored.sqlite --who Ann --why Trial",
    "causes restored.sqlite",
    "lots {db}",
    "plot weibull {db} --out weibull.png",
    f"life safe-stress {{db}} {IN_SERVICE}",
    "life risk {db} --length 100km --step 90MPa:25yr --n 20",
    "life bends {db} --n 20",
    f"life route {{db}} {ROUTE} --n 20",
    f"life proof-levels {{db}} {IN_SERVICE}",
    "life tables {db} --n 20",
    f"report --db {{db}} --lot {LOT}",
    "nightly --db {db} --out nightly",
]
GETS = {
    **{each: {} for each in ("station", "reels", "reels/page", "analysis/choices", "export")},
    **{
        each: {"reel": REEL}
        for each in ("tests", "events", "runs", "mendings", "charts/reel", "charts/weibull")
    },
    "reports/reel": {"reel": REEL},
    "reports/lot": {"lot": LOT},
    "reports/now": {},
}
POSTS = {
    "fit": {},
    "compare": {"by": "lot"},
    "predict": {"length": "1km", "stress": "700MPa"},
    "plan": {"length": "1m", "stress": "700MPa", "probability": "1e-7"},
    "safe-stress": LIFE,
    "risk": {"length": "100km", "step": "90MPa:25yr", "n": "20"},
    "bends": {"n": "20"},
    "route": {"route": ROUTE.read_text(encoding="utf-8"), "n": "20"},
    "proof-levels": LIFE,
}
TARGET = {"length_m": 1000, "probability": 1e-5, "life_s": YEARS_25_S, "n": 20}
FUNCTIONS = {
    "read_tests": {},
    "read_sample": {},
    "fit": {},
    "compare": {"by": "lot"},
    "predict": {"length_m": 1000, "stress_mpa": 700},
    "plan": {"length_m": 1, "stress_mpa": 700, "probability": 1e-7},
    "safe_stress": TARGET,
    "risk": {"length_m": 1e5, "steps": ["90MPa:25yr"], "n": 20},
    "bends": {"n": 20},
    "route": {"route": ROUTE, "n": 20},
    "proof_levels": TARGET,
}


def on_a_terminal(command, folder):
    """Its seconds, and the longest silence in them."""
    ours, theirs = pty.openpty()
    moments, printed = [time.perf_counter()], b""
    with subprocess.Popen(
        [*LLT, *command.split()], cwd=folder, stdin=subprocess.DEVNULL, stdout=theirs, stderr=theirs
    ) as process:
        os.close(theirs)
        with suppress(OSError):  # On Linux, a closed terminal reads as an error.
            while chunk := os.read(ours, 65536):
                printed += chunk
                moments.append(time.perf_counter())
    moments.append(time.perf_counter())
    os.close(ours)
    if process.returncode:
        sys.exit(f"llt {command} failed: {printed[-500:].decode(errors='replace')}")
    return moments[-1] - moments[0], max(later - earlier for earlier, later in pairwise(moments))


def seconds(function, *arguments, **keywords):
    start = time.perf_counter()
    reply = function(*arguments, **keywords)
    if hasattr(reply, "raise_for_status"):
        reply.raise_for_status()
    return time.perf_counter() - start, 0.0


def write_labels(db, path):
    with open_store(db) as store:
        rows = [test.row for test in store.tests(outcome=Outcome.BREAK)]
    lines = (f"{row['reel']},{row['test']},cause {row['test'] % 3}\n" for row in rows)
    path.write_text("reel,test,cause\n" + "".join(lines), encoding="utf-8")


def timings(db, km, wanted):
    """Yields each name, its seconds and its longest silence."""
    with tempfile.TemporaryDirectory(dir=db.parent) as folder:
        write_labels(db, Path(folder, "labels.csv"))
        for command in COMMANDS:
            name = "llt " + " ".join(command.replace(" --db {db}", "").replace(" {db}", "").split()[:3])
            if wanted(name) and not ("xlsx" in command and km > MOST_IN_A_SHEET_KM):
                yield name[:40], *on_a_terminal(command.format(db=db), folder)
    with served(str(db)) as api:
        api.post("analysis/fit", json={"reel": REEL})
        for route, query in GETS.items():
            if wanted(name := f"GET {route}"):
                yield name, *seconds(api.get, route, params=query)
        for route, body in POSTS.items():
            if wanted(name := f"POST analysis/{route}"):
                yield name, *seconds(api.post, f"analysis/{route}", json=body)
    for function, keywords in FUNCTIONS.items():
        if wanted(name := f"tester.{function}"):
            yield name, *seconds(getattr(tester, function), db, **keywords)


def main(folder, sizes_km, only):
    times_s, silence_s = defaultdict(dict), defaultdict(float)
    for km in sizes_km:
        if not (db := folder.resolve() / f"{km}.sqlite").exists():
            on_a_terminal(f"synth --simulate modern --length {km}km --db {db}", folder)
        for name, took_s, silent_s in timings(db, km, lambda name: any(word in name for word in only)):
            times_s[name][km], silence_s[name] = took_s, max(silence_s[name], silent_s)
    print(f"{'seconds':40}", *(f"{km:7,} km" for km in sizes_km), "   silent")
    for name, row in sorted(times_s.items(), key=lambda item: -max(item[1].values())):
        cells = (f"{row[km]:10.2f}" if km in row else " " * 10 for km in sizes_km)
        print(f"{name:40}", *cells, f"{silence_s[name]:9.1f}" if silence_s[name] else "")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--km", type=int, nargs="+", default=[400, 4000, 40_000])
    parser.add_argument("--keep", type=Path, help="a folder that keeps the stores for another run")
    parser.add_argument("--only", nargs="+", default=[""], help="words, one of which a name must hold")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(given.keep or Path(scratch), given.km, given.only)
