"""Corrects the record, by additions that say who, when and why. The commands and the console both call these.

Each function takes `preview=True`, and then says what it would change, and changes nothing.
"""

from tester.record.mending.choice import Choice
from tester.record.mending.correcting import Corrected, ReelEffect
from tester.record.mending.discarding import void_tests, withdraw_import
from tester.record.mending.labelling import label_tests, read_labels
from tester.record.mending.moving import merge_reels, move_tests, rename_reel
from tester.record.mending.reread import Conditions, Reread, reread_tests
from tester.record.mending.settling import KEEP_WORDS, settle_fork, settle_rig
from tester.record.mending.singly import correct_details, correct_test
from tester.record.mending.undoing import PastCorrection, past_corrections, undo

__all__ = [
    "KEEP_WORDS",
    "Choice",
    "Conditions",
    "Corrected",
    "PastCorrection",
    "ReelEffect",
    "Reread",
    "correct_details",
    "correct_test",
    "label_tests",
    "merge_reels",
    "move_tests",
    "past_corrections",
    "read_labels",
    "rename_reel",
    "reread_tests",
    "settle_fork",
    "settle_rig",
    "undo",
    "void_tests",
    "withdraw_import",
]
