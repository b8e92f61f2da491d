"""Carries out orders in the rig's process: one run or task at a time, each in a thread of its own."""

import contextlib
import gc
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

from drivers import PanelState
from tester.console.idle_watch import IdleWatch
from tester.console.live import Live
from tester.console.maintenance import run_task
from tester.console.orders import STILL_MOVING, MaintenanceTask, Report, RigOrder, TaskDone, faulted
from tester.errors import BadInput, CouldNotDo
from tester.messages import Message, parts_of
from tester.record.store import Store
from tester.rig.assembly import Simulation
from tester.rig.campaign import Campaign
from tester.rig.cycle import Controls, Jog, State, Status
from tester.rig.cycle.controls import AbortCause
from tester.rig.cycle.halts import as_halt
from tester.settings.config import Config

_AS_LEFT = "As the simulated run left them. They are reset for the next run."


class RigWorker:
    """Carries out orders, and reports the rig's state."""

    def __init__(self, config: Config, simulation: Simulation | None, store: Store) -> None:
        """Raises CouldNotDo if another process has the instruments."""
        self._config, self._simulation, self._store = config, simulation, store
        self._live, self._controls = Live(), Controls()
        self._job: threading.Thread | None = None
        self._campaign: Campaign | None = None
        self._task: MaintenanceTask | None = None
        self._done: TaskDone | None = None
        self._notice = ""
        self._idle = None if simulation else IdleWatch(config, self._live)
        if simulation:
            self._live.panel(PanelState())

    def report(self) -> Report:
        report = replace(self._live.report(), task=self._task, done=self._done, notice=self._notice)
        if self._simulation and not report.busy and report.panel != PanelState():
            return replace(report, panel_notice=_AS_LEFT)
        if self._simulation and report.running and self._campaign and (clock := self._campaign.clock):
            report = replace(report, simulated_time=clock().replace(second=0, microsecond=0))
        return replace(report, pending=self._pending(report.status)) if report.running else report

    def obey(self, order: RigOrder) -> None:
        """Raises CouldNotDo if the order does not suit the rig's state."""
        if order.command == "attend":
            if self._campaign:
                self._campaign.presence.override = order.override
            return
        report, controls = self.report(), self._controls
        if order.command == "recount":
            controls.recount()
            return
        if order.command == "stop-if-waiting":
            if not report.at_rest:
                raise CouldNotDo(STILL_MOVING)
            controls.stop()
            return
        if order.command not in report.allowed:
            if report.task and not isinstance(report.task, Jog):
                raise CouldNotDo("The rig is busy with a check or a reading. Try again in a few seconds.")
            state = report.shown.state if report.shown else "idle"
            raise CouldNotDo(f"The rig cannot {order.command} in its present state ({state}).")
        if order.campaign:
            self._start(order.campaign)
        elif isinstance(order.task, Jog) and report.running:
            controls.jog(order.task)
        elif order.task:
            self._start_task(order.number, order.task)
        else:
            steer: dict[str, Callable[[], None]] = {
                "pause": controls.pause,
                "continue": controls.go_on,
                "stop": controls.stop,
            }
            steer.get(order.command, controls.abort)()

    def leave(self, cause: AbortCause | None) -> None:
        """Returns once the rig is safe."""
        self._controls.abort(cause)
        if self._job:
            self._job.join()
        if self._idle:
            self._idle.close()

    def _pending(self, status: Status | None) -> Literal["pause", "stop", "abort"] | None:
        controls = self._controls
        if controls.stop_wanted:
            return "abort" if controls.abort_wanted else "stop"
        waiting = status is not None and status.state in (State.PAUSED, State.RETHREAD, State.JOGGING)
        return "pause" if controls.pause_wanted and not waiting else None

    def _start(self, campaign: Campaign) -> None:
        progress = self._store.reel_progress(campaign.reel)
        counts = progress.tests, progress.breaks, progress.tested_m
        starting = Status(State.STARTING, campaign.reel, campaign.length_m, *counts)

        def run() -> None:
            try:
                with self._instruments():
                    ended = campaign.run(self._store, self._live)
            except Exception as error:
                ended = faulted(starting, "could-not-begin", _in_words(error))
            self._live.end(ended)

        self._campaign = campaign
        self._live.begin(starting, campaign.config.test)
        self._begin_job(run, campaign.controls)

    def _start_task(self, number: int, task: MaintenanceTask) -> None:
        controls = Controls()

        def carry_out() -> None:
            try:
                with self._instruments():
                    if self._idle:
                        self._live.panel_unknown("")
                    result = run_task(self._config, self._simulation, self._store, task, controls, self._live)
                done = TaskDone(number, result)
            except Exception as error:
                done = TaskDone(number, failure=_in_words(error))
            if isinstance(task, Jog):
                self._notice = done.failure or done.result
            self._done, self._task = done, None

        self._task = task
        self._begin_job(carry_out, controls)

    def _instruments(self) -> contextlib.AbstractContextManager[None]:
        return self._idle.handing_over() if self._idle else contextlib.nullcontext()

    def _begin_job(self, job: Callable[[], None], controls: Controls) -> None:
        gc.collect()  # Each run leaves megabytes in reference cycles. Now, at rest, a pause delays no vent.
        self._controls, self._notice = controls, ""
        self._job = threading.Thread(target=job, name="rig")
        self._job.start()


def _in_words(error: Exception) -> str:
    """The message for an error.

    `as_halt` also logs it, with its traceback and the instruments' last replies.
    """
    return Message(*parts_of(error if isinstance(error, BadInput | CouldNotDo | OSError) else as_halt(error)))
