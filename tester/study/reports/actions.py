"""What a nightly report asks someone to do, the most urgent first."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from tester.study.prediction.answer import Answer
from tester.study.prediction.verdict import Verdict
from tester.study.reports.alarm import DECLINE, Alarm
from tester.study.reports.section import FiberSection

_TITLES = {
    "lot": "More breaks",
    DECLINE: "Steady decline",
    "cluster": "Clustered breaks",
    "spoilt-tests": "Invalid tests",
}
_STEPS = {
    "damage": "Find where the fiber was damaged after its proof test, and look at the broken ends.",
    "lot": "Look at the broken ends, and at what changed when this fiber was made.",
    DECLINE: "Look for what has changed in production since the first of these lots.",
    "cluster": "Look at the fiber around these breaks for one common cause.",
    "weakest-break": "Look at its trace and its broken ends, and label the flaw.",
    "unmeasured-breaks": "Find why the rig missed these breaks.",
    "spoilt-tests": "Check the rig for the most common of these reasons.",
    "rig-fault": "Check that the fault is cleared, and that the rig runs again.",
}
"""For the alarms whose message does not say what to do."""
_NOT_MET_STEP = "Lower the stress, widen the bend, or choose a stronger fiber."


@dataclass(frozen=True)
class Action:
    """One entry of the list that opens the nightly report."""

    title: str
    message: str
    step: str = ""
    """What to do, unless the message says it."""
    urgent: bool = False
    p_value: float | None = None
    since: datetime | None = None
    """When it was raised, if on an earlier night."""


def actions(
    made_at: datetime,
    alarms: Sequence[Alarm],
    sections: Sequence[FiberSection],
    routes: Sequence[tuple[str, Answer]],
    warnings: Sequence[str],
) -> list[Action]:
    """Tonight's alarms, the claims that are not met, earlier alarms, and warnings."""
    raised = [
        Action(
            _TITLES.get(each.kind, each.kind.replace("-", " ").capitalize()),
            each.message,
            _STEPS.get(each.kind, ""),
            urgent=each.raised_at == made_at,
            p_value=each.p_value,
            since=None if each.raised_at == made_at else each.raised_at,
        )
        for each in alarms
    ]
    unusual = [f"{section.kind.name}: " + each for section in sections for each in section.unusual_warnings]
    told = [Action("Warning", each) for each in (*warnings, *unusual)]
    return sorted([*raised, *_not_met(sections, routes), *told], key=lambda each: not each.urgent)


def _not_met(sections: Sequence[FiberSection], routes: Sequence[tuple[str, Answer]]) -> Iterator[Action]:
    names = [
        f"{claim.application.name}, on this fiber: {section.kind.name}"
        for section in sections
        for claim in section.claims
        if claim.verdict is Verdict.FAILS
    ]
    names += [f"Route {name}" for name, answer in routes if answer.data["verdict"] == Verdict.FAILS]
    for name in names:
        yield Action(
            "Claim not met",
            f"{name}. A failure is too likely. {Verdict.FAILS.meaning}",
            _NOT_MET_STEP,
            urgent=True,
        )
