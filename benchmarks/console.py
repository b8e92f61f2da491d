"""What the console costs the rig, and whether its memory stays flat. Needs Playwright and Chromium.

    python benchmarks/console.py timing
    python benchmarks/console.py memory

timing: real_time.py measures, on the emulators' side of the wire, `llt serve` with its log on and five
consoles open in Chromium; and then, as the peer, a bare `llt run`. --analysis keeps an analysis of 40,000 km
running as well. A break costs over ten seconds, so each side takes over twenty minutes.
The emulators and the rig's process take a higher priority where the system allows it: on Linux, as root.
Linux weighs that only within a terminal session, so run nothing else meanwhile.

memory: one console watches a simulated reel at full speed. The server, the rig's process and the page are
weighed after a quarter of it, once caches have filled, and again at its end.
"""

import argparse
import contextlib
import json
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import httpx
import numpy as np
import psutil
from playwright.sync_api import sync_playwright

LLT = [sys.executable, "-m", "tester"]
CONSOLES = 5
VENT_TARGET_MS = {"gsv8": 20, "34465a": 50}
WAITING_TARGET_MS = 100
FLAT_PERCENT = 10


@contextlib.contextmanager
def served(consoles, *flags):
    """Yields the server's process, a client of its API, and the open pages."""
    command = [*LLT, "serve", "--json", "--port", "0", *map(str, flags)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server, sync_playwright() as driver:
        try:
            url = json.loads(server.stdout.readline())["url"]
            program = shutil.which("chromium") or shutil.which("chromium-browser")
            browser = driver.chromium.launch(
                executable_path=program, args=["--disable-background-networking"]
            )
            pages = [browser.new_page(viewport={"width": 1440, "height": 900}) for _ in range(consoles)]
            for page in pages:
                page.goto(url)
                page.get_by_role("heading", name="Ready").wait_for(timeout=120_000)
            with httpx.Client(base_url=f"{url}api/", timeout=60, trust_env=False) as api:
                yield psutil.Process(server.pid), api, pages
        finally:
            server.terminate()


@contextlib.contextmanager
def analysing(api):
    """Keeps the Analysis page at work on 40,000 km."""
    done = threading.Event()
    question = {"fiber-type": "modern", "length": "1km", "for": "25yr", "probability": 1e-5, "n": 20}

    def ask_again_and_again():
        while not done.is_set():
            api.post("analysis/safe-stress", json=question, timeout=None).raise_for_status()

    thread = threading.Thread(target=ask_again_and_again)
    thread.start()
    try:
        yield
        assert thread.is_alive(), "the analyses failed"
    finally:
        done.set()
        thread.join()


def run_reel(api, length, *, presses_continue):
    api.post("start", json={"reel": "bench", "length": length}).raise_for_status()
    while (status := api.get("status").json())["state"] != "ended":
        if presses_continue and status["state"] == "rethread":
            api.post("continue")
        time.sleep(0.1 if presses_continue else 0.5)
    if status["ending"] != "finished":
        sys.exit(f"The run did not finish: {status['message']}")
    return status


def drive(options):
    """The client that real_time.py measures."""
    # Real instruments do not queue behind a browser for this computer's cores.
    with contextlib.suppress(psutil.AccessDenied):
        psutil.Process().parent().nice(psutil.HIGH_PRIORITY_CLASS if sys.platform == "win32" else -10)
    if options.analysis:
        synth = [
            "synth",
            "--simulate",
            "modern",
            "--length",
            "40000km",
            "--db",
            options.config.with_name("rig.sqlite"),
        ]
        subprocess.run([*LLT, *synth], check=True, capture_output=True)
    with (
        served(CONSOLES, "--config", options.config) as (_, api, pages),
        analysing(api) if options.analysis else contextlib.nullcontext(),
    ):
        run_reel(api, options.length, presses_continue=False)
        for page in pages:
            page.get_by_role("heading", name="Finished").wait_for()
    log = options.config.with_name("rig.sqlite.log").read_text(encoding="utf-8")
    assert "finished:" in log, "no log was kept"


def timing(options):
    measure = [sys.executable, Path(__file__).with_name("real_time.py"), "--json", "--reflexes", "0"]
    for flag in ("load_cell", "passes", "breaks", "acceleration"):
        measure += [f"--{flag.replace('_', '-')}", str(getattr(options, flag))]
    client = f'{{python}} "{Path(__file__).as_posix()}" drive {{config}} {{length}}'
    client += " --analysis" * options.analysis
    sides = ["--client", client], ["--breaks", str(options.peer_breaks or options.breaks)]
    ours, peer = (json.loads(subprocess.check_output(measure + more)) for more in sides)

    def line(what, figure, target=None):
        verdict = (
            "" if target is None else f"   at most {target:<4}{'met' if figure(ours) <= target else 'MISSED'}"
        )
        print(f"{what:48}{figure(ours):10.1f}{figure(peer):10.1f}{verdict}")

    def vent_ms(percent):
        return lambda found: np.percentile(found["campaign_vent_ms"], percent, method="higher")

    print(f"{f'{options.load_cell}, {CONSOLES} consoles':48}{'llt serve':>10}{'llt run':>10}")
    line("breaks", lambda found: len(found["campaign_vent_ms"]))
    line("break to vent, median (ms)", vent_ms(50))
    line("break to vent, p95 (ms)", vent_ms(95))
    line("break to vent, p99 (ms)", vent_ms(99), VENT_TARGET_MS[options.load_cell])
    line("break to vent, worst (ms)", vent_ms(100))
    line("waiting for software, mean a cycle (ms)", lambda found: found["waiting_ms"], WAITING_TARGET_MS)
    line("waiting for software, longest (ms)", lambda found: found["longest_wait_ms"])
    line(
        "wrong outcomes, and pulses with a gap",
        lambda each: each["wrong_outcomes"] + each["pulses_with_a_gap"],
        0,
    )


def weigh_once(server, page, devtools):
    page.wait_for_timeout(2000)
    devtools.send("HeapProfiler.collectGarbage")
    counters = devtools.send("Memory.getDOMCounters")
    marks = page.locator(".mark").count()
    return {
        "server (MB)": server.memory_info().rss / 1e6,
        "rig's process (MB)": max(child.memory_info().rss for child in server.children()) / 1e6,
        "page's heap (MB)": devtools.send("Runtime.getHeapUsage")["usedSize"] / 1e6,
        # A break is 6 nodes and a listener on the map, and a node on the Weibull plot; both have a cap.
        "page's nodes, less the breaks drawn": counters["nodes"] - 6 * marks - page.locator(".ring").count(),
        "page's listeners, less the breaks drawn": counters["jsEventListeners"] - marks,
    }


def weigh(server, page):
    """The least of three weighings: a redraw just after a collection counts its garbage too."""
    page.wait_for_timeout(4000)  # The charts catch up.
    devtools = page.context.new_cdp_session(page)
    weighings = [weigh_once(server, page, devtools) for _ in range(3)]
    return {what: min(each[what] for each in weighings) for what in weighings[0]}


def memory(options):
    with tempfile.TemporaryDirectory() as folder:
        flags = ("--simulate", "paper-1991", "--speed", 10_000, "--db", Path(folder, "llt.sqlite"))
        with served(1, *flags) as (server, api, (page,)):
            weighed = {}
            for km in (options.km / 4, options.km):
                tests = run_reel(api, f"{km}km", presses_continue=True)["tests"]
                weighed[f"{tests:,} tests"] = weigh(server, page)
    print(f"{'':42}", *(f"{when:>14}" for when in weighed))
    early, late = weighed.values()
    for what in early:
        percent = 100 * (late[what] / early[what] - 1)
        verdict = f"at most {FLAT_PERCENT} %: {'met' if percent <= FLAT_PERCENT else 'MISSED'}"
        print(f"{what:42} {early[what]:14.1f} {late[what]:14.1f} {percent:+7.1f} %   {verdict}")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parts = parser.add_subparsers(required=True)
    timed, weighed, driven = (parts.add_parser(part.__name__) for part in (timing, memory, drive))
    timed.set_defaults(part=timing)
    timed.add_argument("--load-cell", choices=list(VENT_TARGET_MS), default="gsv8")
    timed.add_argument("--passes", type=int, default=30, help="over five")
    timed.add_argument("--breaks", type=int, default=101)
    timed.add_argument("--peer-breaks", type=int, help="by default, as many")
    timed.add_argument("--acceleration", type=float, default=3.0, help="of the tractors, in m/s²")
    weighed.set_defaults(part=memory)
    weighed.add_argument("--km", type=float, default=120)
    driven.set_defaults(part=drive)
    driven.add_argument("config", type=Path)
    driven.add_argument("length")
    for part in (timed, driven):
        part.add_argument("--analysis", action="store_true")
    options = parser.parse_args()
    options.part(options)


if __name__ == "__main__":
    main()
