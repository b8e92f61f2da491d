"""The processes that do the analyses. They give way to the rig, and ending one cancels its work."""

import asyncio
import contextlib
import logging
import multiprocessing
import signal
import sys
import threading
import traceback
from collections.abc import AsyncGenerator, Mapping
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import psutil

from tester.progress import watched

MOST_WORKERS = 3
"""Each may hold all of a store's tests in memory. Further questions wait for their turn."""
_LOOK_EVERY_S = 0.005
_LOWEST_PRIORITY = 19
_log = logging.getLogger(__name__)

News = dict[str, Any]
"""Any of "stage", "json", "answer", "picture" and "page"; or "problem" with its HTTP "status"."""


@dataclass(frozen=True)
class AnalysisJob:
    """One question, as it is sent to a worker."""

    name: str
    body: Mapping[str, Any]
    db: str
    folder: Path
    file: str | None
    """In `folder`: what is analysed in place of the store."""
    shown: bool
    """The page wants it in words and as a picture too."""


class _Worker:
    def __init__(self) -> None:
        # Spawned on every system: a fork would inherit the server's threads, sockets and store.
        spawn = multiprocessing.get_context("spawn")
        self.line, far_end = spawn.Pipe()
        self.process = spawn.Process(target=_work, args=(far_end,), name="llt-analysis", daemon=True)
        self.process.start()
        far_end.close()

    def end(self) -> None:
        self.process.kill()


class Workers:
    """Runs jobs for the server. A worker stays between questions, so it loads its code only once."""

    def __init__(self) -> None:
        self._idle: list[_Worker] = []
        self._turns = asyncio.Semaphore(MOST_WORKERS)

    async def warm_up(self) -> None:
        if not self._idle and not self._turns.locked():
            self._idle.append(await asyncio.to_thread(_Worker))

    async def news_of(self, job: AnalysisJob) -> AsyncGenerator[News, None]:
        """Runs the job, and yields what its worker reports. Closing the generator cancels the job."""
        if self._turns.locked():
            yield {"stage": "Waiting for other analyses"}
        async with self._turns:
            self._idle = [each for each in self._idle if each.process.is_alive()]
            worker, done = self._idle.pop() if self._idle else await asyncio.to_thread(_Worker), False
            try:
                await asyncio.to_thread(worker.line.send, job)
                while (news := await _next(worker.line)) is not None:
                    if "traceback" in news:
                        _log.error("An analysis failed.\n%s", news["traceback"])
                        news = _failure("The analysis failed. The log says why.")
                    yield news
                done = True
            except (EOFError, OSError):
                yield _failure("The analysis ended without an answer. This PC may have too little memory.")
            finally:
                self._idle.append(worker) if done and not self._idle else worker.end()


def _failure(detail: str) -> News:
    return {"problem": {"detail": detail, "detail_parts": [detail]}, "status": 500}


async def _next(line: Connection) -> News | None:
    while not line.poll():  # noqa: ASYNC110 - On Windows, an event loop cannot wait on a pipe.
        await asyncio.sleep(_LOOK_EVERY_S)
    news: News | None = await asyncio.to_thread(line.recv)
    return news


def _work(server: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Before NumPy is loaded, since its threads keep the priority that they start with.
    if sys.platform == "win32":
        psutil.Process().nice(psutil.IDLE_PRIORITY_CLASS)
    else:
        psutil.Process().nice(_LOWEST_PRIORITY)
    from tester.console.analysis.job import perform, prepare

    prepare()
    sending = threading.Lock()

    def send(news: News) -> None:
        with sending:
            server.send(news)

    with contextlib.suppress(EOFError, OSError):
        while True:
            job = server.recv()
            try:
                with watched("Calculating", lambda stage: send({"stage": str(stage)})):
                    for news in perform(job):
                        send(news)
            except Exception:
                server.send({"traceback": traceback.format_exc()})
            server.send(None)
