"""A notice, and the one message that several of them become. No I/O."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from tester.settings.notify import Topic

# In order of urgency: the heading of one notice, and the noun for several.
_WORDS: dict[Topic, tuple[str, str]] = {
    "fault": ("stopped by a fault", "fault"),
    "nightly-failure": ("the nightly report failed", "failed nightly report"),
    "break": ("a break waits for rethreading", "break"),
    "alarm": ("an alarm", "alarm"),
    "nightly-alarm": ("an alarm in the nightly report", "nightly alarm"),
    "reel-end": ("the reel has ended", "finished reel"),
}
_LISTED_PER_TOPIC = 10
"""More would not be read on a phone, and some services cut a long message short."""


@dataclass(frozen=True)
class Notice:
    """One thing to tell: an event of a rig, or an alarm of the nightly report."""

    topic: Topic
    kind: str
    """The kind of the event or the alarm."""
    at: datetime
    text: str


def message_of(sender: str, notices: Sequence[Notice], dropped: int = 0) -> tuple[str, str]:
    """The title and the body, as plain text.

    `dropped` is how many older notices no longer fitted the outbox.
    """
    by_topic = {topic: found for topic in _WORDS if (found := [n for n in notices if n.topic == topic])}
    if len(notices) == 1:
        heading = _WORDS[notices[0].topic][0]
    else:
        counts = ((len(found), _WORDS[topic][1]) for topic, found in by_topic.items())
        heading = ", ".join(f"{count} {noun}{'s' * (count > 1)}" for count, noun in counts)
    lines: list[str] = []
    for found in by_topic.values():
        # The newest of each kind is always listed, so that a storm of one kind hides no other.
        newest = {notice.kind: place for place, notice in enumerate(found)}
        listed = {*newest.values(), *range(len(found))[-_LISTED_PER_TOPIC:]}
        earlier = Counter(notice.kind for place, notice in enumerate(found) if place not in listed)
        lines += (_line(found[place]) for place in sorted(listed, reverse=True))
        lines += (f"And {count} more of the kind {kind}." for kind, count in earlier.items())
    if dropped:
        lines.append(f"And {dropped} from longer ago, which are in the log.")
    return f"llt {sender}: {heading}", "\n".join(lines)


def _line(notice: Notice) -> str:
    return f"{notice.at.astimezone():%Y-%m-%d %H:%M %z} {notice.text}"
