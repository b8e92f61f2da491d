"""The server's connection to the rig's process."""

import contextlib
import itertools
import multiprocessing
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from tester.console.orders import Command, MaintenanceTask, OrderReply, Report, RigOrder
from tester.console.rig_process import keep_rig
from tester.errors import CouldNotDo
from tester.rig.assembly import Simulation
from tester.rig.campaign import Campaign
from tester.rig.cycle.presence import AttendanceOverride
from tester.settings.config import Config

_ANSWER_S = 10.0
_SILENT_S = 3.0
_TASK_S = 120.0
"""A check in which every instrument times out takes well under this."""


class RigLink:
    """Starts the rig's process, sends it orders, and receives its reports."""

    def __init__(
        self, config: Config, simulation: Simulation | None, on_report: Callable[[Report | None], None]
    ) -> None:
        """Starts the process, and raises if it cannot claim the rig. `on_report` gets None when it ends."""
        # Spawned on every system: a fork would inherit the server's threads, sockets and store.
        spawn = multiprocessing.get_context("spawn")
        self._line, far_end = spawn.Pipe()
        self._process = spawn.Process(target=keep_rig, args=(far_end, config, simulation), name="llt-rig")
        self._process.start()
        far_end.close()
        self._on_report = on_report
        self._numbers, self._sending = itertools.count(1), threading.Lock()
        self._awaited: dict[int, Future[None]] = {0: (started := Future[None]())}
        self._results: dict[int, Future[Any]] = {}
        self._heard_s = time.monotonic()
        self.alive = True
        self._listener = threading.Thread(target=self._listen, name="rig-link", daemon=True)
        self._listener.start()
        try:
            started.result()
        except BaseException:
            self.close()
            raise

    @property
    def responding(self) -> bool:
        return not self.alive or time.monotonic() - self._heard_s < _SILENT_S

    def order(
        self, command: Command, campaign: Campaign | None = None, task: MaintenanceTask | None = None
    ) -> None:
        """Sends an order, and returns once a report shows it. Raises the reason if it is refused."""
        self._place(RigOrder(next(self._numbers), command, campaign, task))

    def attend(self, override: AttendanceOverride | None) -> None:
        self._place(RigOrder(next(self._numbers), "attend", override=override))

    def recount(self) -> None:
        self._place(RigOrder(next(self._numbers), "recount"))

    def stop_if_waiting(self) -> None:
        self._place(RigOrder(next(self._numbers), "stop-if-waiting"))

    def begin(self, task: MaintenanceTask) -> Callable[[], Any]:
        """Starts a task. It returns a function that waits for the task's result, or raises its failure."""
        number, result = next(self._numbers), Future[Any]()
        self._results[number] = result
        try:
            self._place(RigOrder(number, "start", task=task))
        except BaseException:
            self._results.pop(number, None)
            raise

        def wait() -> Any:
            try:
                return result.result(_TASK_S)
            except TimeoutError:
                raise CouldNotDo("The rig has not finished. Press Abort, and try again.") from None

        return wait

    def _place(self, order: RigOrder) -> None:
        number, command, answer = order.number, order.command, Future[None]()
        self._awaited[number] = answer
        try:
            self._send(order)
            answer.result(_ANSWER_S)
        except OSError:
            # If the process wakes up later, it must not start a motion that we reported as failed.
            if command in ("start", "continue", "jog"):
                with contextlib.suppress(OSError):
                    self._send(RigOrder(-1, "abort"))
            raise CouldNotDo(
                "The rig's process does not answer. If in doubt, use the emergency stop."
            ) from None
        finally:
            self._awaited.pop(number, None)

    def close(self) -> None:
        """Aborts whatever is under way, and returns once the process has gone."""
        with contextlib.suppress(OSError):
            self._send(None)
        self._process.join()
        self._listener.join()
        self._line.close()

    def _send(self, order: RigOrder | None) -> None:
        with self._sending:
            self._line.send(order)

    def _listen(self) -> None:
        with contextlib.suppress(EOFError, OSError):
            while True:
                message: Report | OrderReply = self._line.recv()
                self._heard_s = time.monotonic()
                if isinstance(message, Report):
                    self._on_report(message)
                    if (done := message.done) and (result := self._results.pop(done.number, None)):
                        failure = CouldNotDo(done.failure)
                        result.set_exception(failure) if done.failure else result.set_result(done.result)
                elif answer := self._awaited.pop(message.number, None):
                    answer.set_exception(message.refusal) if message.refusal else answer.set_result(None)
        self.alive = False
        for answer in (*self._awaited.values(), *self._results.values()):
            answer.set_exception(CouldNotDo("The rig's process ended unexpectedly. Try again."))
        self._on_report(None)
