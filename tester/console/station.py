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
from tester.console.last_fault import fault_of, last_run, recipe_of
from tester.console.orders import Command, Errand, Report, Weighing, faulted
from tester.console.outlook import Outlook
from tester.console.recipes import recipes_on_offer
from tester.console.rig_link import RigLink
from tester.errors import BadInput, CouldNotDo
from tester.outreach.mqtt import Publisher
from tester.record.entries import Event
from tester.record.store import Store, open_store
from tester.rig.assembly import Simulation, require_instruments
from tester.rig.campaign import Campaign
from tester.rig.cycle import Jog, Presence, Status
from tester.settings.config import Config
from tester.settings.recipe import ReelSettings
from tester.settings.section import plain_name

if TYPE_CHECKING:
    from tester.outreach.notices import Notifier

_log = logging.getLogger(__name__)
_PROCESS_LOST = (
    "The process that drives the rig ended unexpectedly, and left the watchdog relay to vent it. "
    "Check the rig before you go on."
)
_STALE_PRESS_S = 5.0
"""Whoever pressed a button longer ago than this may have reached into the rig since."""


@contextlib.contextmanager
def open_station(
    config: Config, simulation: Simulation | None, say: Callable[[str], None]
) -> Iterator["Station"]:
    """Claims the rig, and leaves it safe. MQTT ends last, so that it tells how the run ended."""
    require_instruments(config, simulation)
    with contextlib.ExitStack() as held:
        station = Station(config, simulation)
        held.callback(station.release)
        station.store = held.enter_context(open_store(config.db, write=True))
        station.outlook = held.enter_context(contextlib.closing(Outlook(station.store, station.presence)))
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


class Station:
    """Any thread may call it."""

    store: Store
    outlook: Outlook

    def __init__(self, config: Config, simulation: Simulation | None) -> None:
        self.config, self.simulation = config, simulation
        self.recipes = recipes_on_offer(config)
        self.report = Report()
        self.campaign: Campaign | None = None
        """The run under way, or else the last one."""
        self.recipe_name: str | None = None
        self.operator: str | None = None
        """On shift."""
        self.presence = Presence(config.attendance)
        self.calibrating: Calibrating | None = None
        self._recalled: Status | None = None
        self._forgotten: Status | None = None
        self._has_run = False
        self.publisher: Publisher | None = None
        self.notifier: Notifier | None = None
        self.closing = False
        self.revision = 0
        """Rises whenever this station adds to the store."""
        self._starting = threading.RLock()
        self._link = RigLink(config, simulation, self._hear)

    @property
    def responding(self) -> bool:
        return self._link.responding

    @property
    def allowed(self) -> tuple[Command, ...]:
        report = self.report
        barred = {"start", "continue", "jog"} if self.calibrating else set()
        if self.campaign is None and not report.running:
            barred.add("continue")
        return tuple(command for command in report.allowed if command not in barred)

    @property
    def rig_time(self) -> datetime:
        return self.report.simulated_time or datetime.now(UTC)

    @property
    def seconds_left(self) -> float | None:
        """With attended hours, it allows for the nights."""
        report, campaign = self.report, self.campaign
        if not (report.running and report.status and campaign):
            return None
        if self.presence.settings.is_constant:
            return report.status.seconds_left
        return self.outlook.seconds_left(campaign, report.status, self.rig_time)

    def attend(self, here: bool) -> None:
        """The operator's word holds for the run under way, and for any that begins before it lapses."""
        with self._starting:
            word = self.presence.word_for(here, self.rig_time)
            if self._link.alive:
                self._link.attend(word)
            self.presence.word = word
        who = self.operator or "The operator"
        self.note("attendance", f"{who} is here." if here else f"{who} is leaving.")

    def recall(self) -> None:
        """Who has the shift, and the last run if it ended badly. It can go on if its recipe is on offer."""
        self.operator = self.store.on_shift(self.config.rig.name)
        run = last_run(self.store, self.config.rig.name)
        if run is None or (status := fault_of(self.store, run)) is None:
            return
        self._recalled, self.report = status, replace(self.report, status=status)
        if name := recipe_of(run, self.recipes, self.config):
            config = self.config.model_copy(update={"test": self.recipes[name]})
            self.campaign = Campaign(config, run.reel, status.target_m, self.simulation)
            self.recipe_name = name

    def start(
        self,
        reel: str,
        length_m: float,
        recipe: str | None,
        details: ReelSettings,
        operator: str | None,
        *,
        turned: bool,
    ) -> None:
        name = next(iter(self.recipes)) if recipe is None else recipe
        if name not in self.recipes:
            raise BadInput(f"There is no recipe {name!r}. Pick one of: {', '.join(self.recipes)}.")
        described = self.config.reel.model_copy(update=details.model_dump(exclude_none=True))
        config = self.config.model_copy(update={"test": self.recipes[name], "reel": described})
        self._sign_for_motion(operator)
        with self._starting:
            self._begin(config, reel, length_m, turned=turned)
            self.recipe_name = name

    def go_on(self, reel: str | None, operator: str | None) -> None:
        """End a wait; or after a fault, a stop or an abort, begin a new run on the same reel."""
        self._sign_for_motion(operator)
        with self._starting:
            last, report = self.campaign, self.report
            if last and reel is not None and plain_name(reel) != last.reel:
                raise CouldNotDo(f"Continue would go on with {last.reel!r}. To test {reel!r}, press Start.")
            if report.busy:
                self._link_for_motion().order("continue")
            elif "continue" not in report.allowed:
                raise CouldNotDo("The rig cannot continue, since no run was cut short. Press Start.")
            elif last is None or self._has_lost_tests(report.status):
                raise CouldNotDo("The last run's reel or recipe has changed. Go on with it through Start.")
            else:
                # A reel that is in the store keeps its details, which may have been mended since.
                known = {"reel": ReelSettings()} if self.store.runs(last.reel, limit=1) else {}
                self._begin(last.config.model_copy(update=known), last.reel, last.length_m)

    def jog(self, jog: Jog) -> None:
        with self._starting:
            self._link_for_motion().order("jog", errand=jog)

    def errand(self, errand: Errand) -> Any:
        """A check, or the reading of a weight. Returns its result, once it has one."""
        with self._starting:
            if self.report.running:
                raise CouldNotDo("A run has the rig. Stop it first.")
            wait = self._link_for_motion(weighing=isinstance(errand, Weighing)).begin(errand)
        return wait()

    def begin_calibrating(self, calibrating: Calibrating) -> None:
        with self._starting:
            if "start" not in self.allowed:
                raise CouldNotDo("A run or another calibration has the rig. End that first.")
            self.calibrating = calibrating
        self.recorded()

    def change_shift(self, operator: str) -> None:
        if (name := plain_name(operator)) != self.operator:
            self.store.change_shift(self.config.rig.name, name)
            self.operator = name
            self.recorded()

    def forget_run_on(self, reels: Sequence[str]) -> None:
        """They were mended, so the last run's name, counts or settings may no longer be theirs."""
        with self._starting:
            if (status := self.report.status) and not self.report.running and status.reel in reels:
                self.campaign, self.recipe_name, self._forgotten = None, None, status
                self.report = replace(self.report, status=None)
        self.recorded()

    def note(self, kind: str, message: str) -> None:
        _log.info("%s: %s", kind, message)
        self.store.note(self.config.rig.name, Event(datetime.now(UTC), kind, message))
        self.recorded()

    def halt(self, command: Command) -> None:
        """Pause, stop or abort. Harmless where there is nothing to halt."""
        if self._link.alive:
            self._link.order(command)

    def pause(self) -> None:
        """For MQTT, as is `stop`: there is nobody to tell of a refusal."""
        with contextlib.suppress(CouldNotDo):
            self.halt("pause")

    def stop(self) -> None:
        with contextlib.suppress(CouldNotDo):
            self.halt("stop")

    def recorded(self) -> None:
        """The store has news."""
        self.revision += 1
        if self.publisher:
            self.publisher.look()

    def release(self) -> None:
        """Aborts whatever is under way, and frees the rig."""
        self.closing = True
        with self._starting:
            self._link.close()

    def _begin(self, config: Config, reel: str, length_m: float, *, turned: bool = False) -> None:
        simulation = self.simulation and replace(
            self.simulation, epoch=datetime.now(UTC), faults=() if self._has_run else self.simulation.faults
        )
        campaign = Campaign(config, reel, length_m, simulation, self.operator, turned=turned)
        campaign.presence.word = self.presence.word
        self._link_for_motion().order("start", campaign)
        self.campaign, self._has_run, self._forgotten = campaign, True, None

    def _has_lost_tests(self, status: Status | None) -> bool:
        """As after a renaming in a terminal. Going on would begin a second reel under the old name."""
        return status is not None and self.store.reel_progress(status.reel).tests < status.tests

    def _sign_for_motion(self, operator: str | None) -> None:
        asked_s = time.monotonic()
        if operator and operator.strip():
            self.change_shift(operator)
        if time.monotonic() - asked_s > _STALE_PRESS_S:
            raise CouldNotDo("The store kept this waiting, so nothing was started. Press again.")

    def _link_for_motion(self, *, weighing: bool = False) -> RigLink:
        if self.calibrating and not weighing:
            raise CouldNotDo("Weights may hang on the cell. Store or discard the calibration first.")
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
        if report.records != before.records:
            self.recorded()
        for watcher in (self.publisher, self.notifier):
            if watcher:
                watcher.status(report.shown)
                if report.last_event and report.last_event != before.last_event:
                    watcher.event(report.last_event)

    def _after_the_process(self, last: Report) -> Report:
        if not last.busy:
            return last
        event = Event(datetime.now(UTC), "process-lost", _PROCESS_LOST, alarm=True)
        _log.error("%s: %s", event.kind, event.message)
        with contextlib.suppress(CouldNotDo):
            self.store.note(self.config.rig.name, event)
        status = faulted(last.status, event.kind, event.message) if last.status and last.running else None
        return Report(status, notice=event.message, records=last.records + 1)
