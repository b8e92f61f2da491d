"""Shows a run in the terminal, from a thread of its own: a blocked terminal must not hold up the rig."""

import contextlib
import queue
import sys
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from tester.cli.output import print_json, terminal
from tester.cli.rig.progress_bar import ProgressBar
from tester.errors import BadInput, CouldNotDo
from tester.messages import for_terminal
from tester.record.entries import Event, Outcome, Reading
from tester.record.log import keeping_log
from tester.record.store import Store, StoredTest
from tester.rig.campaign import Campaign
from tester.rig.cycle import Ending, Status, Watcher
from tester.rig.host import high_priority
from tester.rig.signals import obeying_signals
from tester.study.wording import counted

if TYPE_CHECKING:
    from tester.console.schedule_estimate import ScheduleEstimate

_EXIT_CODES = {
    Ending.FINISHED: 0,
    Ending.END_OF_REEL: 0,
    Ending.FAULT: 1,
    Ending.STOPPED: 0,
    Ending.ABORTED: 130,
}
_TOLD_AT_ONCE = ("glitch", "odometer-reset", "pause", "peak", "reel")
"""The kinds of event that are printed although they are not alarms."""


def show_run(campaign: Campaign, *, as_json: bool, each_break: bool = True) -> int:
    """Run a campaign, show it in the terminal, and return the exit code."""
    with keeping_log(campaign.config, "run"), campaign.claim() as store:
        display = _Display(campaign, store, as_json, each_break)
        with (
            display.showing(),
            display.publishing(),
            obeying_signals(display.stop, campaign.controls.abort) as signalled,
            contextlib.nullcontext() if campaign.simulation else high_priority(),
        ):
            status = campaign.run(store, display)
    assert status.ending
    _summarise(campaign, status, as_json)
    return 130 if signalled and status.ending is not Ending.FAULT else _EXIT_CODES[status.ending]


class _Display(Watcher):
    def __init__(self, campaign: Campaign, store: Store, as_json: bool, each_break: bool) -> None:
        self._campaign, self._store, self._as_json, self._each_break = campaign, store, as_json, each_break
        self._work: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._status: Status | None = None
        self._console = terminal(stderr=True)
        self._publisher, self._notifier = Watcher(), Watcher()
        self._outlook: ScheduleEstimate | None = None
        self._fetched: dict[int, StoredTest] = {}

    @contextlib.contextmanager
    def showing(self) -> Iterator[None]:
        thread = threading.Thread(target=self._show, name="display", daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._work.put(None)
            thread.join()

    @contextlib.contextmanager
    def publishing(self) -> Iterator[None]:
        """Publish the run to the config's MQTT broker and notice URLs, if it has any."""
        campaign, simulated = self._campaign, bool(self._campaign.simulation)
        with contextlib.ExitStack() as connected:
            if campaign.config.mqtt or not simulated:
                from tester.console.schedule_estimate import ScheduleEstimate

                self._outlook = connected.enter_context(
                    contextlib.closing(ScheduleEstimate(self._store, campaign.presence))
                )
            if campaign.config.notify.urls:
                from tester.outreach.notices import Notifier

                notifier = Notifier(campaign.config, self._store, self.say, simulated=simulated)
                self._notifier = connected.enter_context(notifier)
            if campaign.config.mqtt:
                from tester.outreach.mqtt import Publisher

                self._publisher = connected.enter_context(
                    Publisher(campaign.config, self._store, campaign.controls, self.say, simulated=simulated)
                )
            yield

    def stop(self) -> None:
        self._campaign.controls.stop()
        self.say("Stopping after this cycle. Press Ctrl-C again to abort it.")

    def status(self, status: Status) -> None:
        if self._outlook and self._campaign.clock:
            status = self._outlook.timed(self._campaign, status, self._campaign.clock())
        self._status = status
        self._publisher.status(status)
        self._notifier.status(status)

    def test(self, number: int, reading: Reading) -> None:
        self._publisher.test(number, reading)
        if self._as_json:
            self._work.put(partial(self._print_test, number))
        elif self._each_break and reading.outcome is not Outcome.PASS:
            self._work.put(partial(self._tell_of_test, number))

    def event(self, event: Event) -> None:
        self._publisher.event(event)
        self._notifier.event(event)
        if self._as_json:
            told = {"at": event.at.isoformat(), "kind": event.kind, "message": event.message}
            self._work.put(partial(print_json, {"event": "note", **told, "alarm": event.alarm}))
        if event.kind in _TOLD_AT_ONCE or (event.kind == "rethread" and not self._campaign.simulation):
            self.say(event.message)
        elif event.alarm and event.kind != "rethread":
            self._work.put(partial(self._tell_of_alarm, event))

    def _tell_of_alarm(self, event: Event) -> None:
        """Print an alarm, unless it ended the run: the summary prints that one."""
        if not (self._status and self._status.ending and self._status.message == event.message):
            self._console.print(f"Alarm: {for_terminal(event.message)}", soft_wrap=True)

    def say(self, message: str) -> None:
        self._work.put(partial(self._console.print, for_terminal(message), soft_wrap=True))

    def _show(self) -> None:
        bar = ProgressBar(self._console, self._campaign)
        running = True
        while running:
            time.sleep(0.1)
            while running and not self._work.empty():
                if (work := self._work.get()) is None:
                    running = False
                    break
                # A closed pipe or a vanished terminal is no reason to stop the rig: the store has it all.
                with contextlib.suppress(OSError, CouldNotDo, BadInput):
                    work()
            with contextlib.suppress(OSError):
                bar.show(self._status, last=not running)

    def _print_test(self, number: int) -> None:
        print_json({"event": "test", **self._stored(number).row})

    def _stored(self, number: int) -> StoredTest:
        """A test as stored.

        A simulated rig runs ahead of the display, so one query fetches all the new tests.
        """
        if number not in self._fetched and (previous := self._fetched.get(number - 1)):
            # By cursor alone: a query by reel would read all of that reel's tests.
            later = self._store.tests(after=previous.cursor, limit=100)
            self._fetched = {test.number: test for test in later if test.run_id == previous.run_id}
        if number not in self._fetched:
            self._fetched = {number: self._store.test(self._campaign.reel, number)}
        return self._fetched[number]

    def _tell_of_test(self, number: int) -> None:
        row = self._store.test(self._campaign.reel, number).row
        stress = f" at {row['stress_mpa']:.0f} MPa" if row["stress_mpa"] else ""
        reason = f" ({row['reason']})" if row["reason"] else ""
        self._console.print(
            f"Test {number}, {row['position_m'] / 1000:.3f} km: {row['outcome']}{stress}{reason}"
        )


def _summarise(campaign: Campaign, status: Status, as_json: bool) -> None:
    if status.ending is Ending.FAULT:
        print(
            f"Error: {for_terminal(status.message)} After that, run the same command to go on with the reel.",
            file=sys.stderr,
        )
    if as_json:
        keys = ("reel", "ending", "fault", "message", "tests", "breaks", "tested_m")
        print_json({"event": "end", **{key: getattr(status, key) for key in keys}})
        return
    simulated = " (simulated)" if campaign.simulation else ""
    counts = (
        f"{status.tested_m / 1000:g} km, {counted(status.tests, 'test')}, {counted(status.breaks, 'break')}"
    )
    print(f"{status.reel}{simulated}: {counts}.", "" if status.ending is Ending.FAULT else status.message)
