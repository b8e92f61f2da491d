"""One rig as the server knows it: its latest report, and the commands that it takes."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from tester.console.calibrating import Calibrating
from tester.console.desk import Desk
from tester.console.orders import STILL_MOVING, Command, MaintenanceTask, Report, Weighing, faulted
from tester.console.recipes import recipes_on_offer
from tester.console.rig_link import RigLink
from tester.console.schedule_estimate import ScheduleEstimate
from tester.console.start_request import StartRequest
from tester.errors import BadInput, CouldNotDo
from tester.outreach.mqtt import Publisher
from tester.record.correcting import Corrected
from tester.record.entries import Event
from tester.record.store import open_store
from tester.rig.assembly import Simulation, require_instruments
from tester.rig.attendance_record import last_override, note_attendance
from tester.rig.campaign import Campaign
from tester.rig.cycle import Jog, Presence, Status
from tester.rig.last_run import abnormal_end, last_run, note_lost_end
from tester.rig.mounting import next_reel, note_reel_change
from tester.rig.reel_recipe import recipe_for
from tester.settings.config import Config
from tester.settings.recipe import ReelSettings
from tester.settings.section import plain_name

if TYPE_CHECKING:
    from tester.outreach.notices import Notifier

_log = logging.getLogger(__name__)
_PROCESS_LOST = (
    "The process that drives the rig ended unexpectedly, so only the watchdog relay could vent it. "
    "Check the rig before you go on."
)
_WEIGHTS = "Weights may hang on the cell. Store or discard the calibration first."
_STOPPING_S = 5.0
"""How long a waiting run may take to stop. It is safe already, and only has to close its instruments."""
_STALE_PRESS_S = 5.0
"""Whoever pressed a button longer ago than this may have reached into the rig since."""


@contextlib.contextmanager
def open_station(
    config: Config, simulation: Simulation | None, say: Callable[[str], None]
) -> Iterator["Station"]:
    """Claims the rig for the block, and leaves it safe.

    MQTT ends last, so that it reports how the run ended.
    """
    require_instruments(config, simulation)
    with contextlib.ExitStack() as held:
        station = Station(config, simulation)
        held.callback(station.release)
        station.store = held.enter_context(open_store(config.db, write=True))
        station.schedule = held.enter_context(
            contextlib.closing(ScheduleEstimate(station.store, station.presence))
        )
        station.recall()
        if config.notify.urls:
            from tester.outreach.notices import Notifier

            notifier = Notifier(config, station.store, say, simulated=bool(simulation))
            station.notifier = held.enter_context(notifier)
        if config.mqtt:
            publisher = Publisher(config, station.store, station, say, simulated=bool(simulation))
            station.publisher = held.enter_context(publisher)
        held.callback(station.release)
        yield station


class Station(Desk):
    """The server with a rig. Any thread may call it."""

    schedule: ScheduleEstimate

    def __init__(self, config: Config, simulation: Simulation | None) -> None:
        super().__init__(config)
        self.simulation = simulation
        self.recipes = recipes_on_offer(config)
        self.report = Report()
        self.campaign: Campaign | None = None
        """The run under way, or else the last one."""
        self.next_reel: str | None = None
        """While reels are being changed, the new one's name, or "" until it has one."""
        self.operator: str | None = None
        """The operator on shift."""
        self.presence = Presence(config.attendance)
        self.calibrating: Calibrating | None = None
        self._recalled: Status | None = None
        self._forgotten: Status | None = None
        self._recounted: tuple[Status | None, Status | None] = None, None
        """How the last run ended, and the same with its counts as corrected since."""
        self._has_run = False
        self.publisher: Publisher | None = None
        self.notifier: Notifier | None = None
        self.closing = False
        self._ended = threading.Event()
        """No run is under way."""
        self._ended.set()
        self._starting = threading.RLock()
        self._link = RigLink(config, simulation, self._hear)

    @property
    def responding(self) -> bool:
        return self._link.responding

    @property
    def allowed(self) -> tuple[Command, ...]:
        report = self.report
        barred = {"start", "continue", "jog"} if self.calibrating else set()
        if self.next_reel is not None or (self.campaign is None and not report.running):
            barred.add("continue")
        return tuple(command for command in report.allowed if command not in barred)

    @property
    def rig_time(self) -> datetime:
        return self.report.simulated_time or datetime.now(UTC)

    @property
    def can_change_reel(self) -> bool:
        return self.report.at_rest and not self.calibrating

    @property
    def shown(self) -> Status | None:
        """The status, with the time left of a run under way."""
        report, campaign = self.report, self.campaign
        if report.running and report.status and campaign:
            return self.schedule.timed(campaign, report.status, self.rig_time)
        reported, recounted = self._recounted
        return recounted if report.shown is not None and report.shown == reported else report.shown

    def attend(self, here: bool, who: str | None) -> None:
        """Records that the operator has come or left.

        It also holds for later runs, until the hours next begin.
        """
        with self._starting:
            override = self.presence.override_for(here, self.rig_time)
            note_attendance(self.store, self.config.rig.name, who, override, here=here)
            self.presence.override = override
            if self.report.running:
                self._link.attend(override)
        self.recorded()

    def recall(self) -> None:
        """Restores from the record: the operator, attendance, a change of reel, and any unplanned end of a
        run.
        """
        store, rig = self.store, self.config.rig.name
        self.operator, self.next_reel = store.on_shift(rig), next_reel(store, rig)
        self.presence.override = last_override(store, rig)
        if (run := last_run(store, rig)) is None:
            return
        note_lost_end(store, run)
        if status := abnormal_end(store, run):
            self._recalled, self.report = status, replace(self.report, status=status)
            with contextlib.suppress(BadInput):  # The rig's limits may have changed. Start then says how.
                self.campaign = Campaign(
                    self._config_to_go_on(run.reel), run.reel, status.target_m, self.simulation
                )

    def change_reel(self, name: str | None, who: str | None) -> None:
        """Ends a waiting run, and disables Continue on every console.

        `name` is the next reel, if it is known. The name of the reel that is on the rig cancels the change.
        """
        with self._starting:
            status = self.report.status
            wanted = None if status and name == status.reel else name or ""
            if wanted == self.next_reel:
                return
            if not self.can_change_reel:
                raise CouldNotDo(_WEIGHTS if self.calibrating else STILL_MOVING)
            if self.report.running:
                self._link.stop_if_waiting()
            self.next_reel = wanted
            note_reel_change(self.store, self.config.rig.name, wanted, who)
            self._ended.wait(_STOPPING_S)
        self.recorded()

    def start(self, request: StartRequest, operator: str | None) -> None:
        config = request.config(self.store, self.config, self.recipes, simulated=bool(self.simulation))
        self._sign_for_motion(operator)
        with self._starting:
            self._begin(config, request.reel, request.length_m, turned=request.turned, tags=request.tags)

    def go_on(self, reel: str | None, operator: str | None) -> None:
        """End a wait; or after a fault, a stop or an abort, begin a new run on the same reel."""
        self._sign_for_motion(operator)
        with self._starting:
            last, report = self.campaign, self.report
            if self.next_reel is not None:
                raise CouldNotDo(
                    "The reel is being changed. Press Start for the new one, or keep the old one."
                )
            if last and reel is not None and plain_name(reel) != last.reel:
                raise CouldNotDo(f"Continue would go on with {last.reel!r}. To test {reel!r}, press Start.")
            if report.busy:
                self._link_for_motion().order("continue")
            elif "continue" not in report.allowed:
                raise CouldNotDo("The rig cannot continue, since no run was interrupted. Press Start.")
            elif last is None or self._has_lost_tests(report.status):
                raise CouldNotDo("The last run's reel or recipe has changed. Use Start to go on with it.")
            elif (
                self.store.runs(last.reel, limit=1)
                and report.status
                and report.status.fault != "could-not-begin"
            ):
                self._begin(self._config_to_go_on(last.reel), last.reel, last.length_m)
            else:
                self._begin(last.config, last.reel, last.length_m, tags=last.tags)

    def jog(self, jog: Jog) -> None:
        with self._starting:
            self._link_for_motion().order("jog", task=jog)

    def task(self, task: MaintenanceTask) -> Any:
        """Runs a check or reads a weight, and waits for the result."""
        with self._starting:
            if self.report.running:
                raise CouldNotDo("A run is under way. Stop it first.")
            wait = self._link_for_motion(weighing=isinstance(task, Weighing)).begin(task)
        return wait()

    def begin_calibrating(self, calibrating: Calibrating) -> None:
        with self._starting:
            if "start" not in self.allowed:
                raise CouldNotDo("A run or another calibration is under way. End that first.")
            self.calibrating = calibrating
        self.recorded()

    def change_shift(self, operator: str) -> None:
        if (name := plain_name(operator)) != self.operator:
            self.store.change_shift(self.config.rig.name, name)
            self.operator = name
            self.recorded()

    @property
    def reel_under_test(self) -> str | None:
        report = self.report
        return report.status.reel if report.status and report.running else None

    def corrected(self, done: Corrected, corrected_reels: Sequence[str] = ()) -> None:
        """Updates the counts of the run under way, or of the last one, after a correction."""
        with self._starting:
            if (status := self.report.status) and not self.report.running and status.reel in corrected_reels:
                self.campaign, self._forgotten = None, status
                self.report = replace(self.report, status=None)
            if (status := self.report.status) and status.reel in {each.reel for each in done.reels}:
                if self.report.running:
                    # If this fails, the correction still holds, and a run counts again before it finishes.
                    with contextlib.suppress(CouldNotDo):
                        self._link.recount()
                else:
                    now = self.store.reel_progress(status.reel)
                    self._recounted = status, replace(status, breaks=now.breaks, tested_m=now.tested_m)
        self.recorded()

    def halt(self, command: Command) -> None:
        """Pause, stop or abort. Harmless where there is nothing to halt."""
        if self._link.alive:
            self._link.order(command)

    def pause(self) -> None:
        """Pauses on a command from MQTT. A refusal is ignored, since there is nobody to tell."""
        with contextlib.suppress(CouldNotDo):
            self.halt("pause")

    def stop(self) -> None:
        with contextlib.suppress(CouldNotDo):
            self.halt("stop")

    def abort(self) -> None:
        with contextlib.suppress(CouldNotDo):
            self.halt("abort")

    def recorded(self) -> None:
        super().recorded()
        if self.publisher:
            self.publisher.look()

    def release(self) -> None:
        """Aborts whatever is under way, and frees the rig."""
        self.closing = True
        with self._starting:
            self._link.close()

    def _config_to_go_on(self, reel: str) -> Config:
        """The config for going on with a reel. The store has its recipe and details, perhaps corrected."""
        recipe = recipe_for(self.store, reel, self.config.test)
        return self.config.model_copy(update={"test": recipe, "reel": ReelSettings()})

    def _begin(
        self,
        config: Config,
        reel: str,
        length_m: float,
        *,
        turned: bool = False,
        tags: dict[str, str] | None = None,
    ) -> None:
        simulation = self.simulation and replace(
            self.simulation, epoch=datetime.now(UTC), faults=() if self._has_run else self.simulation.faults
        )
        campaign = Campaign(config, reel, length_m, simulation, self.operator, turned=turned, tags=tags)
        self._link_for_motion().order("start", campaign)
        self.campaign, self._has_run, self._forgotten, self.next_reel = campaign, True, None, None

    def _has_lost_tests(self, status: Status | None) -> bool:
        """Whether the reel has fewer tests than the run had, as after a rename.

        Going on would start a new reel.
        """
        return status is not None and self.store.reel_progress(status.reel).tests < status.tests

    def _sign_for_motion(self, operator: str | None) -> None:
        asked_s = time.monotonic()
        if operator and operator.strip():
            self.change_shift(operator)
        if time.monotonic() - asked_s > _STALE_PRESS_S:
            raise CouldNotDo("The store was slow to answer, so nothing was started. Press again.")

    def _link_for_motion(self, *, weighing: bool = False) -> RigLink:
        if self.calibrating and not weighing:
            raise CouldNotDo(_WEIGHTS)
        if self.closing:
            raise CouldNotDo("The console is shutting down.")
        if not self._link.alive:
            self._link.close()
            self._link = RigLink(self.config, self.simulation, self._hear)
        return self._link

    def _hear(self, report: Report | None) -> None:
        before = self.report
        report = report or self._after_the_process(before)
        # A new process knows nothing of the last one's run.
        status = report.status or before.status or self._recalled
        self.report = report = replace(report, status=None if status == self._forgotten else status)
        self._ended.clear() if report.running else self._ended.set()
        if report.records != before.records:
            self.recorded()
        for watcher in (self.publisher, self.notifier):
            if watcher:
                watcher.status(self.shown)
                if report.last_event and report.last_event != before.last_event:
                    watcher.event(report.last_event)

    def _after_the_process(self, last: Report) -> Report:
        if not last.busy:
            return last
        event = Event(datetime.now(UTC), "process-lost", _PROCESS_LOST, alarm=True)
        _log.error("%s: %s", event.kind, event.message)
        with contextlib.suppress(CouldNotDo):
            run = last_run(self.store, self.config.rig.name) if last.running else None
            if not (run and note_lost_end(self.store, run, event.kind, event.message)):
                self.store.note(self.config.rig.name, event)
        status = faulted(last.status, event.kind, event.message) if last.status and last.running else None
        return Report(status, notice=event.message, records=last.records + 1)
