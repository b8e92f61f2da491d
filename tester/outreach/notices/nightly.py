"""Notices of the nightly report: its new alarms, or that it failed."""

import contextlib
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from tester.outreach.notices.messages import Notice
from tester.outreach.notices.sender import Sender
from tester.settings.config import Config

if TYPE_CHECKING:
    from tester.study.reports.summary import NightlyReport


@contextlib.contextmanager
def telling_of_night(
    config: Config, say: Callable[[str], None]
) -> Iterator[Callable[["NightlyReport"], None]]:
    """Sends notices of the report made in the block. Pass the report to the function that is yielded.

    An error in the block is sent as a notice too.
    """
    sender, notices = Sender(config, say, nightly=True), list[Notice]()

    def take(report: "NightlyReport") -> None:
        new = (alarm for alarm in report.alarms if alarm.raised_at == report.made_at)
        notices.extend(Notice("nightly-alarm", each.kind, report.made_at, each.message) for each in new)

    try:
        yield take
    except Exception as error:
        text = f"The nightly report failed: {str(error) or repr(error)}"
        notices.append(Notice("nightly-failure", "failure", datetime.now(UTC), text))
        raise
    finally:
        with sender:
            sender.post(notices)
