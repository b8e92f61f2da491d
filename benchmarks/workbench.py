"""Does the browser answer faster than the command, and does one page cost the same on any store?

    python benchmarks/workbench.py [SMALL LARGE]

It makes stores of 400 and of 40,000 km, unless two are named. Each time is the least of five, taken in turns.
"""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx

LLT = [sys.executable, "-m", "tester"]
TURNS = 5
LIFE = {"length": "1km", "for": "25yr", "probability": "1e-5", "n": "20"}
QUESTIONS = {
    "fit": {},
    "compare": {"by": "reel"},
    "life safe-stress": LIFE,
    "life risk": {"length": "100km", "step": "90MPa:25yr", "n": "20"},
    "life bends": {"n": "20"},
}


@contextlib.contextmanager
def served(db):
    with subprocess.Popen(
        [*LLT, "serve", "--json", "--port", "0", "--db", db], stdout=subprocess.PIPE
    ) as server:
        try:
            url = json.loads(server.stdout.readline())["url"]
            with httpx.Client(base_url=f"{url}api/", timeout=600, trust_env=False) as api:
                yield api
        finally:
            server.terminate()


def compare(what, ours, peer, target):
    def seconds(work):
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    ours_s, peer_s = map(min, zip(*((seconds(ours), seconds(peer)) for _ in range(TURNS)), strict=True))
    verdict = "met" if ours_s <= target * peer_s else "MISSED"
    print(
        f"{what:56}{ours_s:7.3f} s {peer_s:7.3f} s {ours_s / peer_s:5.2f}  at most {target}: {verdict}",
        flush=True,
    )


def run(*command):
    return lambda: subprocess.run([*LLT, *command], check=True, capture_output=True)


def ask(api, name, body):
    return lambda: api.post(f"analysis/{name}", json=body).raise_for_status()


def history(api):
    """What the page asks for as it opens."""
    reel = api.get("reels/page").json()["reels"][0]["name"]
    api.get("analysis/choices").raise_for_status()
    for part in ("tests", "events", "runs", "corrections", "charts/reel", "charts/weibull"):
        api.get(part, params={"reel": reel}).raise_for_status()
    return reel


def report(api):
    reel = api.get("reels/page").json()["reels"][0]["name"]
    return lambda: api.get("reports/reel", params={"reel": reel}).raise_for_status()


def main(small, large):
    with served(small) as on_small, served(large) as on_large:
        for command, body in QUESTIONS.items():
            flags = [word for name, value in body.items() for word in (f"--{name}", value)]
            in_a_terminal = run(*command.split(), small, *flags, "--json")
            compare(
                f"{command}: by HTTP, and the command",
                ask(on_small, command.split()[-1], body),
                in_a_terminal,
                0.5,
            )
        compare(
            "History's first page: large store, and small",
            lambda: history(on_large),
            lambda: history(on_small),
            1.5,
        )
        one_lot = (
            ask(api, "fit", {"lot": api.get("analysis/choices").json()["lot"][0]})
            for api in (on_large, on_small)
        )
        compare("One lot's fit: large store, and small", *one_lot, 1.5)
        compare("One reel's report: large store, and small", report(on_large), report(on_small), 1.5)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        stores = sys.argv[1:] or [str(Path(folder, f"{km}.sqlite")) for km in (400, 40_000)]
        for db in [] if sys.argv[1:] else stores:
            run("synth", "--simulate", "modern", "--length", f"{Path(db).stem}km", "--db", db)()
        main(*stores)
