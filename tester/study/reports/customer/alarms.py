"""Every alarm that bears on the figures of some reels: those that the rig stored, and the nightly ones."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from tester.errors import BadInput
from tester.messages import Input
from tester.record.entries import Origin, Reason
from tester.record.store import Store, StoredEvent
from tester.settings.nightly import NightlySettings
from tester.study.reports.customer.circumstances import Circumstances
from tester.study.reports.fiber_alarms import fiber_alarms
from tester.study.reports.groups import split
from tester.study.reports.rig_alarms import DRIFT_TESTS, ROUTINE_EVENTS, rig_alarms
from tester.study.reports.rig_health import stretches_of
from tester.study.wording import day_and_time

# These leave the recorded stresses true: a test that they spoil is marked so. Any other kind, known to us
# or not, is taken as a doubt about figures that were recorded as good.
_HARMLESS_TO_FIGURES = {
    *Reason,
    *("no-tension", "peak-off-setting", "rate-off-setting"),
    *("climate", "process-lost", "reel", "repeated-glitches", "store", "store-failure", "tractor-stall"),
}
_OVERDUE, _UNCALIBRATED, _FORK = "calibration-overdue", "calibration", "fork"


@dataclass(frozen=True)
class ReelAlarm:
    kind: str
    where: str
    messages: list[str]
    doubts_figures: bool = False
    """Until it is accepted, nothing passes."""
    accepted: bool = False

    @property
    def doubts_signal(self) -> bool:
        return self.doubts_figures and self.kind not in (_OVERDUE, _UNCALIBRATED, _FORK)


def alarms_on(
    view: Store,
    reels: Sequence[str],
    circumstances: Circumstances,
    settings: NightlySettings,
    accepted: Collection[str],
) -> list[ReelAlarm]:
    """Doubts about the figures come first."""
    alarms = [
        *(
            ReelAlarm(_FORK, f"Reel {reel}", [fork.message], True)
            for reel in reels
            for fork in view.forks(reel)
        ),
        *_stored(_events(view, reels, circumstances)),
        *_of_the_fiber(view, reels, settings),
        *_of_the_rigs(view, reels, settings),
    ]
    if circumstances.overdue and all(each.kind != _OVERDUE for each in alarms):
        alarms.append(
            ReelAlarm(_OVERDUE, "", ["The calibration was overdue during some of these tests."], True)
        )
    if any(run.origin == Origin.MEASURED and not run.calibration_id for run in circumstances.runs):
        alarms.append(ReelAlarm(_UNCALIBRATED, "", ["Some of these tests record no calibration."], True))
    doubts = {each.kind for each in alarms if each.doubts_figures}
    if unknown := sorted(set(accepted) - doubts):
        known = f"These are: {', '.join(sorted(doubts))}." if doubts else "None is."
        raise BadInput(Input("accept"), f": no alarm {unknown[0]!r} is in the way of a pass. {known}")
    alarms.sort(key=lambda alarm: not alarm.doubts_figures)
    return [
        replace(each, doubts_figures=False, accepted=True) if each.kind in accepted else each
        for each in alarms
    ]


def _events(view: Store, reels: Sequence[str], circumstances: Circumstances) -> Iterator[StoredEvent]:
    """Those of every run that has tests on the reels, and those that their rigs noted outside any run."""
    whole = {run.id: run.part_of or run.id for run in view.runs()}
    runs = {whole[run.id] for run in circumstances.runs}
    rigs = {run.rig for run in circumstances.runs}
    first, last = (circumstances.ranges[f"{end}_tested_at"] for end in ("least", "most"))
    for event in view.events(alarms=True):
        meanwhile = not event.reel and event.rig in rigs and first and first <= event.at <= last
        own = event.reel in reels or whole.get(event.run_id or "") in runs
        if (own or meanwhile) and event.kind not in ROUTINE_EVENTS:
            yield event


def _stored(events: Iterator[StoredEvent]) -> Iterator[ReelAlarm]:
    alike = defaultdict(list)
    for event in events:
        alike[f"Reel {event.reel}" if event.reel else event.rig, event.kind].append(event)
    for (subject, kind), raised in alike.items():
        first, last = _moment(raised[0]), _moment(raised[-1])
        when = first if first == last else f"{first} to {last}"
        messages = [
            message if count == 1 else f"{message} ({count:,} times)"
            for message, count in Counter(each.message for each in raised).items()
        ]
        yield ReelAlarm(kind, f"{subject}, {when}", messages, kind not in _HARMLESS_TO_FIGURES)


def _moment(event: StoredEvent) -> str:
    return f"test {event.after_test:,}" if event.after_test else day_and_time(event.at)


def _of_the_fiber(view: Store, reels: Sequence[str], settings: NightlySettings) -> Iterator[ReelAlarm]:
    """As the nightly report would raise them, if these reels were all that is new."""
    results = view.results()
    own = np.array([batch.reel in reels for batch in results.batches])[results.batch]
    groups = split(results.select(np.argsort(own, kind="stable")), int((~own).sum()))
    for alarm in fiber_alarms(groups, settings):
        # The page itself gives the weakest and the unmeasured breaks.
        if alarm.p_value is not None:
            yield ReelAlarm(alarm.kind, "", [alarm.message])


def _of_the_rigs(view: Store, reels: Sequence[str], settings: NightlySettings) -> Iterator[ReelAlarm]:
    stretches = [(reel, *each) for reel in reels for each in stretches_of(view, reel, DRIFT_TESTS)]
    each_ones_share = settings.false_alarm_rate / max(len(stretches), 1)
    settings = settings.model_copy(update={"false_alarm_rate": each_ones_share})
    found = defaultdict(list)
    for reel, first, last, health in stretches:
        for alarm in rig_alarms([health], settings, datetime.now(UTC)):
            if alarm.p_value is not None:
                found[reel, alarm.kind].append((first, last, alarm.message))
    for (reel, kind), raised in found.items():
        yield ReelAlarm(kind, f"Reel {reel}, tests {raised[0][0]:,} to {raised[-1][1]:,}", [raised[-1][2]])
