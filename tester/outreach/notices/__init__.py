"""Sends notices by e-mail, chat or webhook, when the rig stops or the nightly report finds something."""

from tester.outreach.notices.destinations import send_trial
from tester.outreach.notices.nightly import telling_of_night
from tester.outreach.notices.notifier import Notifier
from tester.outreach.notices.sender import send_waiting

__all__ = ["Notifier", "send_trial", "send_waiting", "telling_of_night"]
