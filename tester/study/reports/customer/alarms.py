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
from tester.record.store.reading.history import alarms_around
from tester.settings.nightly import NightlySettings
from tester.study.reports.alarm import DECLINE
from tester.study.reports.customer.circumstances import Circumstances
from tester.study.reports.fiber_alarms import fiber_alarms
from tester.study.reports.groups import split
from tester.study.reports.rig_alarms import DRIFT_TESTS, ROUTINE_EVENTS, rig_alarms
from tester.study.reports.rig_health import blocks_of
from tester.study.wording import day_and_time

# These leave the recorded stresses true: a test that they make invalid is marked so. Any other kind, known
# to us or not, may mean that a test recorded as valid is wrong.
_HARMLESS_TO_FIGURES = {
    *Reason,
    *("no-tension", "peak-off-setting", "rate-off-setting"),
    *("climate", "process-lost", "reel", "repeated-glitches", "store", "store-failure", "tractor-stall"),
}
_OVERDUE, _UNCALIBRATED, _FORK = "calibration-overdue", "calibration", "fork"
_QUALIFY_THE_RESULTS = {"cluster", "peak-drift", "rate-drift", "zero-drift"}
"""Of the statistical checks. They bar no pass by themselves, but a reader of the figures must know."""
_REELS_COMPARED = 12
"""A reel is compared with so many others of its fiber type, those stored nearest to it. They show a reel that
is far worse, at a cost that does not grow with the store. The nightly report compares with all."""
_TITLES = {
    _OVERDUE: "Calibration overdue",
    _UNCALIBRATED: "No calibration",
    _FORK: "Two records of some tests",
    "cluster": "Breaks lie close together",
}


@dataclass(frozen=True)
class ReelAlarm:
    """An alarm on the reels of a test report, with what it means for the ruling."""

    kind: str
    where: str
    messages: list[str]
    bars_a_pass: bool = False
    """The figures may be wrong, so no requirement passes until the lab accepts this alarm."""
    accepted: bool = False
    qualifies_results: bool = False

    @property
    def bears_on_results(self) -> bool:
        """Whether the customer's page shows it. The others are settled, or concern only the lab."""
        return self.bars_a_pass or self.qualifies_results

    @property
    def title(self) -> str:
        return _TITLES.get(self.kind, self.kind.replace("-", " ").capitalize())

    @property
    def questions_the_signal(self) -> bool:
        return self.bars_a_pass and self.kind not in (_OVERDUE, _UNCALIBRATED, _FORK)


def alarms_on(
    view: Store,
    reels: Sequence[str],
    circumstances: Circumstances,
    settings: NightlySettings,
    accepted: Collection[str],
) -> list[ReelAlarm]:
    """All alarms on these reels. Those that bar a pass come first, unless their kind is `accepted`."""
    alarms = [
        *(
            ReelAlarm(_FORK, f"Reel {each.reel}", [each.message], True)
            for each in view.forks()
            if each.reel in reels
        ),
        *_stored(_events(view, circumstances)),
        *_of_the_fiber(view, reels, settings),
        *_of_the_rigs(view, reels, settings),
    ]
    if circumstances.overdue and all(each.kind != _OVERDUE for each in alarms):
        alarms.append(
            ReelAlarm(_OVERDUE, "", ["The calibration was overdue during some of these tests."], True)
        )
    if any(run.origin == Origin.MEASURED and not run.calibration_id for run in circumstances.runs):
        alarms.append(ReelAlarm(_UNCALIBRATED, "", ["Some of these tests record no calibration."], True))
    barring = {each.kind for each in alarms if each.bars_a_pass}
    if unknown := sorted(set(accepted) - barring):
        known = f"These are: {', '.join(sorted(barring))}." if barring else "None is."
        raise BadInput(Input("accept"), f": no alarm {unknown[0]!r} is in the way of a pass. {known}")
    alarms.sort(key=lambda alarm: not alarm.bars_a_pass)
    return [
        replace(each, bars_a_pass=False, qualifies_results=False, accepted=True)
        if each.kind in accepted
        else each
        for each in alarms
    ]


def _events(view: Store, circumstances: Circumstances) -> list[StoredEvent]:
    """The alarms of every run with tests on the reels, and those that their rigs noted outside a run."""
    period = circumstances.ranges["least_tested_at"], circumstances.ranges["most_tested_at"]
    with view.connection() as connection:
        events = alarms_around(connection, circumstances.runs, period)
    return [each for each in events if each.kind not in ROUTINE_EVENTS]


def _stored(events: list[StoredEvent]) -> Iterator[ReelAlarm]:
    alike = defaultdict(list)
    for event in events:
        alike[f"Reel {event.reel}" if event.reel else event.rig, event.kind].append(event)
    for (subject, kind), raised in alike.items():
        first, last = _moment(raised[0]), _moment(raised[-1])
        when = first if first == last else f"{first} to {last}"
        messages = [
            message if count == 1 else message + f" It was raised {count:,} times."
            for message, count in Counter(each.message for each in raised).items()
        ]
        yield ReelAlarm(kind, f"{subject}, {when}", messages, kind not in _HARMLESS_TO_FIGURES)


def _moment(event: StoredEvent) -> str:
    return f"test {event.after_test:,}" if event.after_test else day_and_time(event.at)


def _of_the_fiber(view: Store, reels: Sequence[str], settings: NightlySettings) -> Iterator[ReelAlarm]:
    """The alarms that the nightly report would raise, if only these reels were new."""
    results = view.results([*reels, *_neighbours(view, reels)])
    own = np.array([batch.reel in reels for batch in results.batches])[results.batch]
    groups = split(results.select(np.argsort(own, kind="stable")), int((~own).sum()))
    for alarm in fiber_alarms(groups, settings):
        # The page itself gives the weakest and the unmeasured breaks. A few reels show no trend of lots.
        if alarm.p_value is not None and alarm.kind != DECLINE:
            yield _checked(alarm.kind, "", alarm.message)


def _neighbours(view: Store, reels: Sequence[str]) -> list[str]:
    labels = view.reel_labels()
    places = [place for place, each in enumerate(labels) if each["reel"] in reels]
    types = {labels[place].get("fiber-type") for place in places}
    others = [
        (abs(place - places[0]), each["reel"])
        for place, each in enumerate(labels)
        if each.get("fiber-type") in types and each["reel"] not in reels
    ]
    return [name for _, name in sorted(others)[:_REELS_COMPARED]]


def _checked(kind: str, where: str, message: str) -> ReelAlarm:
    return ReelAlarm(kind, where, [message], qualifies_results=kind in _QUALIFY_THE_RESULTS)


def _of_the_rigs(view: Store, reels: Sequence[str], settings: NightlySettings) -> Iterator[ReelAlarm]:
    blocks = [(reel, *each) for reel in reels for each in blocks_of(view, reel, DRIFT_TESTS)]
    each_ones_share = settings.false_alarm_rate / max(len(blocks), 1)
    settings = settings.model_copy(update={"false_alarm_rate": each_ones_share})
    found = defaultdict(list)
    for reel, first, last, health in blocks:
        for alarm in rig_alarms([health], settings, datetime.now(UTC)):
            if alarm.p_value is not None:
                found[reel, alarm.kind].append((first, last, alarm.message))
    for (reel, kind), raised in found.items():
        yield _checked(kind, f"Reel {reel}, tests {raised[0][0]:,} to {raised[-1][1]:,}", raised[-1][2])
