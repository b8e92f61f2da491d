"""`llt fit` on a large export, beside a process that only has Arrow, or calamine, parse it.

python benchmarks/files.py [--km 20000] [--format xlsx] [--export FILE]
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

LLT = [sys.executable, "-m", "tester"]
PEERS = {
    ".csv": "import sys, pyarrow.csv; pyarrow.csv.read_csv(sys.argv[1])",
    ".xlsx": "import sys, python_calamine as c; "
    "c.load_workbook(sys.argv[1]).get_sheet_by_index(0, load_merged_cells=False).to_python()",
}
RUNS = 5


def measured(command):
    """Seconds on the clock, seconds of CPU, and peak megabytes."""
    start, peak, cpu = time.perf_counter(), 0, 0.0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak, cpu = max(peak, process.memory_info().rss), sum(process.cpu_times()[:2])
        time.sleep(0.01)
    if process.returncode:
        sys.exit(f"{command} failed.")
    return time.perf_counter() - start, cpu, peak / 1e6


def exported(folder, km, suffix):
    db, path = Path(folder, "synth.sqlite"), Path(folder, f"export.{suffix}")
    subprocess.run([*LLT, "synth", "--simulate", "paper-1991", "--length", f"{km}km", "--db", db], check=True)
    subprocess.run([*LLT, "export", "--db", db, "--out", path], check=True)
    return path


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--km", type=int, default=20_000, help="50 tests to each")
    parser.add_argument("--format", choices=["csv", "xlsx"], default="csv")
    parser.add_argument("--export", type=Path, help="one that is already made")
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = flags.export or exported(folder, flags.km, flags.format)
        parse = [sys.executable, "-c", PEERS[path.suffix], path]
        runs = [(measured([*LLT, "fit", path]), measured(parse)) for _ in range(RUNS)]
        print(f"{path.stat().st_size / 1e6:.0f} MB, medians of {RUNS} runs")
    ours, peer = (
        [statistics.median(each) for each in zip(*side, strict=True)] for side in zip(*runs, strict=True)
    )
    for name, one, other in zip(("seconds", "CPU seconds", "megabytes"), ours, peer, strict=True):
        print(f"{name:12} llt fit {one:7.1f}   parsing alone {other:7.1f}   ratio {one / other:.2f}")


if __name__ == "__main__":
    main()
