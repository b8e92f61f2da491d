"""A seeded day of two careless operators at two consoles, judged against the simulator's truth.

They use the HTTP API alone. What they expect of each test comes from what they did, and where the fiber
really was comes from the simulator, which keeps its own state beside the truth file.
"""

import contextlib
import csv
import multiprocessing
import os
import random
import socket
import tempfile
import time
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import httpx
import psutil

from sim.machine import Machine
from tester.console.app import console_app
from tester.console.server import listen, serving, url_of
from tester.console.station import open_station
from tester.record.store import open_store
from tester.record.store.checking.verify import verify
from tester.rig.assembly import Simulation
from tester.settings.config import load_config
from tester.settings.console import ConsoleSettings
from tests.tester.console.served import Served, has_ended, wait_for
from tests.tester.rig.simulated import spread

PEAKS_MPA = {"standard": 2450, "weak-tail": 1500}
NIGHT_MPA = 900
CONFIG = f'db = "llt.sqlite"\n[attendance]\nunattended_peak = "{NIGHT_MPA} MPa"\n'
REELS, PEOPLE = ("A", "B", "C"), ("Al", "Bo")
GAUGE_M = 20
AT_WORK, WAITING = ("indexing", "loading"), ("paused", "rethread")
SAME_PLACE_M = 0.01


def _setting_for(stress_mpa):
    """The lowest that could give this peak. A run's first pulse stays well under its setting, on purpose."""
    return min((each for each in (NIGHT_MPA, *PEAKS_MPA.values()) if stress_mpa < 1.03 * each), default=None)


class RealServer:
    """`llt serve` in a process of its own."""

    def __init__(self, folder, *flags):
        self.folder, self._flags = folder, ("--config", "rig.toml", "--truth", "truth.csv", *flags)

    def open(self):
        self._served = Served(self.folder, *self._flags)
        self.http = self._served.http

    @property
    def rig_process(self):
        return self._served.rig_process

    def kill(self):
        self._served.process.kill()

    def close(self):
        self._served.__exit__()


class QuickServer:
    """The same server in this process, with the rig's process forked from a warm one: a start takes 50 ms."""

    def __init__(self):
        self._app, self._serving = None, contextlib.ExitStack()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._serving.close()

    def in_folder(self, folder, seed):
        self.folder = folder
        (folder / "llt.sqlite").write_bytes(_empty_store())
        self._simulation = Simulation(
            spread(4, 5500),
            seed,
            folder / "truth.csv",
            speed=3000,
            rethread_s=2,
            presses_ready=False,
            remembers=True,
        )
        return self

    def open(self):
        self._held = contextlib.ExitStack()
        self._held.enter_context(mock.patch("tester.console.rig_link.multiprocessing", _forking()))
        config = load_config(self.folder / "rig.toml")
        self._station = self._held.enter_context(open_station(config, self._simulation, print))
        if self._app is None:
            self._app = console_app(self._station)
            listener = self._serving.enter_context(listen(ConsoleSettings(port=0)))
            with mock.patch("tester.console.server.console_app", return_value=self._app):
                self._serving.enter_context(serving(self._station, listener))
            self.http = httpx.Client(base_url=f"{url_of(listener)}api/", timeout=60, trust_env=False)
            self._serving.enter_context(self.http)
        self._app.state.station = self._station

    @property
    def rig_process(self):
        return psutil.Process(self._station._link._process.pid)

    def kill(self):
        """It hears and records nothing more, and the rig's process finds the line cut."""
        link = self._station._link
        link._on_report = lambda report: None
        with contextlib.suppress(OSError), socket.socket(fileno=os.dup(link._line.fileno())) as line:
            line.shutdown(socket.SHUT_RDWR)

    def close(self):
        self._held.close()


@cache
def _empty_store():
    with tempfile.TemporaryDirectory() as folder:
        open_store(path := Path(folder, "llt.sqlite"), create=True).close()
        return path.read_bytes()


@cache
def _forking():
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__])
    return SimpleNamespace(get_context=lambda method: context)


@dataclass(frozen=True)
class Meant:
    """What the operators last asked for."""

    reel: str | None = None
    peak_mpa: float | None = None
    operator: str | None = None


class Day:
    def __init__(self, server, seed):
        self._server, self._random = server, random.Random(seed)
        self._recipes, self._reel, self._operator, self._away = {}, None, None, False
        self._meant = [(0, 0, Meant())]
        """From when it may have held, and from when it must, in tests stored."""
        self._changing = False
        self.done, self.diary = Counter(), []

    def play(self, steps):
        """Returns what is wrong with the record."""
        (self._server.folder / "rig.toml").write_text(CONFIG, encoding="utf-8")
        self._server.open()
        try:
            with open_store(self._server.folder / "llt.sqlite") as self._store:
                for _ in range(steps):
                    self._step()
                self._server.http.post("abort")
                self._settled(("ended", "idle"))
        finally:
            self._server.close()
        return list(self._faults())

    def _step(self):
        status = self._settled()
        state, self._who = status["state"], self._random.choice(PEOPLE)
        acts = {self.take_over: 1, self.come_or_go: 1, self.correct_and_undo: 1, self.restart: 0.3}
        if state in AT_WORK:
            acts |= {self.let_it_run: 5, self.pause: 3, self.stop: 1, self.abort: 1, self.change_reel: 0.5}
        else:
            acts |= {self.jog: 4, self.go_on: 4, self.change_reel: 1.5, self.calibrate: 0.1}
            acts |= {self.stop: 0.5, self.abort: 0.5} if state in WAITING else {self.start: 5}
        acts |= dict.fromkeys((self.kill_rig, self.kill_server, self.cut_power), 0.4)
        (act,) = self._random.choices(list(acts), list(acts.values()))
        before = self._store.cursor().test
        self.diary.append(f"{before}: {self._who}, {act.__name__} at {state}")
        act(status)
        self.done[act.__name__] += 1
        peak_mpa = self._reel and (NIGHT_MPA if self._away else PEAKS_MPA[self._recipes[self._reel]])
        # One length may be under way already.
        self._meant.append(
            (before + 1, self._store.cursor().test + 2, Meant(self._reel, peak_mpa, self._operator))
        )

    def _post(self, path, **body):
        """The answer, or None if the rig's state had moved on."""
        response = self._server.http.post(path, json=body)
        self.diary.append(f"    {path} {body} {response.status_code}")
        assert response.status_code in (200, 204, 409), response.text
        return None if response.status_code == 409 else response.json() if response.content else {}

    def _get(self, path, **query):
        return self._server.http.get(path, params=query).raise_for_status().json()

    def _settled(self, states=(*AT_WORK, *WAITING, "ended", "idle")):
        return wait_for(
            lambda: (now := self._get("status"))["state"] in states and not now["pending"] and now
        )

    def let_it_run(self, status):
        wait_for(
            lambda: (now := self._get("status"))["tests"] > status["tests"] + 1 or now["state"] not in AT_WORK
        )

    def start(self, status):
        reel = status["next_reel"] or self._random.choice(REELS)
        recipe = self._random.choice([None, None, *PEAKS_MPA])
        # Just after the rig's process was killed, the console may ask for a second try.
        wait_for(lambda: self._post("start", reel=reel, length="999km", recipe=recipe, operator=self._who))
        self._recipes[reel] = recipe or self._recipes.get(reel, "standard")
        self._reel, self._operator, self._changing = reel, self._who, False

    def go_on(self, status):
        went_on = self._post("continue", operator=self._who)
        assert not (went_on and self._changing), "Continue was taken while the reel was being changed"
        self._operator = self._who

    def pause(self, status):
        self._post("pause")

    def stop(self, status):
        self._post("stop")

    def abort(self, status):
        self._post("abort")

    def jog(self, status):
        distance_m = self._random.choice([-25, -25, -5, 1, 25])
        for _ in range(self._random.choice([1, 1, 3])):
            if self._post("jog", distance=f"{distance_m}m") and self._random.random() < 0.15:
                self._post("abort")
            time.sleep(0.06)  # A run that waits shows its jog with its next report.
            self._settled()

    def change_reel(self, status):
        reel = self._random.choice([None, *REELS])
        if (now := self._post("change-reel", reel=reel, who=self._who)) is not None:
            self._changing = reel is None or reel != now["reel"]
            assert ("continue" in now["allowed"] and self._changing) is False

    def take_over(self, status):
        self._post("operator", name=self._who)
        self._operator = self._who

    def come_or_go(self, status):
        self._away = not self._away
        assert self._post("attendance", here=not self._away, who=self._who)

    def calibrate(self, status):
        if self._post("calibration/begin", certificate="W", who=self._who):
            for weight in ("0kg", "3kg", "6.5kg"):
                self._post("calibration/weigh", weight=weight)
            assert self._post("calibration/store")

    def correct_and_undo(self, status):
        """Voids or renames, sees that the preview was true, and has the other person take it back."""
        if not (reels := [reel for reel in self._get("reels") if reel["passes"]]):
            return
        name = self._random.choice(reels)["name"]
        number = self._get("tests", reel=name, outcome="pass", limit=1)[0]["test"]
        job, asked = "void", {"first": self._random.randint(1, number), "last": number}
        if name != self._reel and self._random.random() < 0.4:
            job, asked = "rename", {"to": "mistyped"}
        asked |= {"reel": name, "who": self._who, "why": "in haste"}
        if shown := self._post(f"mend/{job}", **asked, preview=True):
            done = self._post(f"mend/{job}", **asked)
            assert (done["tests"], done["breaks"]) == (shown["tests"], shown["breaks"])
            assert self._post("mend/undo", reel=done["reel"], id=done["id"], who="Cy", why="a mistake")

    def kill_rig(self, status):
        with contextlib.suppress(psutil.NoSuchProcess, StopIteration, ValueError):
            (process := self._server.rig_process).kill()
            wait_for(lambda: has_ended(process))
            time.sleep(0.02)
        self._expect_an_offer(status)

    def kill_server(self, status):
        self._restart(status, lambda process: self._server.kill())

    def cut_power(self, status):
        def cut(process):
            if process:
                process.suspend()
            self._server.kill()
            if process:
                process.kill()

        self._restart(status, cut)

    def restart(self, status):
        self._restart(status, lambda process: None)

    def _restart(self, status, end):
        process = None
        with contextlib.suppress(psutil.NoSuchProcess, StopIteration, ValueError):
            process = self._server.rig_process
        end(process)
        self._server.close()
        wait_for(lambda: process is None or has_ended(process))
        self._server.open()
        self._expect_an_offer(status)

    def _expect_an_offer(self, before):
        if before["state"] in (*AT_WORK, *WAITING):
            now = self._settled(("ended", "idle"))
            assert (now["reel"], "continue" in now["allowed"]) == (self._reel, True), now
            assert now["fault"] in (None, "process-lost", "console-lost", "interrupted"), now
            assert now["message"] in [alarm["message"] for alarm in self._get("alarms")], now

    def _faults(self):
        truths = defaultdict(list)
        if (path := self._server.folder / "truth.csv").exists():
            for row in csv.DictReader(path.read_text(encoding="utf-8").splitlines()):
                truths[row["reel"]].append(row | {"position_m": float(row["position_m"])})
        with open_store(self._server.folder / "llt.sqlite") as store:
            yield from verify(store.database).problems
            tests = store.tests()
            cut_off = {reel: vars(at.last) for reel in REELS if (at := store.reel_progress(reel)).unfinished}
            gains = {store.calibration(run.calibration_id).gain for run in store.runs()}
        self.done["tests"] += len(tests)
        if gains - {Machine().cell_gain}:
            yield f"The runs had the gains {gains}."
        for reel in REELS:
            rows = [test.row for test in tests if test.row["reel"] == reel]
            rows += [cut_off[reel]] if reel in cut_off else []
            for one, other in (*pairwise(truths[reel]), *pairwise(rows)):
                length_m = one.get("gauge_length_m", GAUGE_M)
                if other["position_m"] < one["position_m"] + length_m - SAME_PLACE_M:
                    yield f"Fiber was loaded twice: {one}, {other}"
            for truth in truths[reel]:
                if not any(abs(row["position_m"] - truth["position_m"]) < SAME_PLACE_M for row in rows):
                    yield f"The record lacks {truth}"
        for test in tests:
            if test.reading != test.original:
                yield f"An undo left {test.row}"
            # A length that a kill cut off is closed by the next run, and has no stress.
            if test.row["stress_mpa"] is not None:
                yield from self._faults_of(test.cursor, test.row, truths[test.row["reel"]])

    def _faults_of(self, place, row, truths):
        ends = [surely for _, surely, _ in self._meant[1:]] + [place + 1]
        meant = {
            each for (maybe, _, each), end in zip(self._meant, ends, strict=True) if maybe <= place < end
        }
        for name in ("reel", "peak_mpa", "operator"):
            if row[name] not in {getattr(each, name) for each in meant}:
                yield f"Test {place} has the {name} {row[name]}, but they meant {meant}"
        if row["outcome"] not in ("pass", "break"):
            return
        truth = next(
            (each for each in truths if abs(each["position_m"] - row["position_m"]) < SAME_PLACE_M), None
        )
        if truth is None or (truth["broke"] == "1") != (row["outcome"] == "break"):
            yield f"{row} is really {truth}"
        elif abs(row["stress_mpa"] - float(truth["stress_mpa"])) > max(6, 0.004 * row["stress_mpa"]):
            yield f"{row} really withstood {truth}"
        elif row["outcome"] == "pass" and _setting_for(float(truth["stress_mpa"])) != row["peak_mpa"]:
            yield f"{row} was really pulled to {truth}"
