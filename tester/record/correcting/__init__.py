"""Corrects the record, by additions that say who, when and why. The commands and the console both call these.

Each function takes `preview=True`, and then says what it would change, and changes nothing.
"""

from tester.record.correcting.chosen_tests import ChosenTests
from tester.record.correcting.discarding import void_tests, withdraw_import
from tester.record.correcting.labelling import label_tests, read_labels
from tester.record.correcting.moving import merge_reels, move_tests, rename_reel
from tester.record.correcting.reread import Reread, TrueConditions, reread_tests
from tester.record.correcting.settling import KEEP_WORDS, settle_fork, settle_rig
from tester.record.correcting.single import correct_details, correct_test
from tester.record.correcting.transaction import Corrected, ReelEffect
from tester.record.correcting.undoing import PastCorrection, past_corrections, undo

__all__ = [
    "KEEP_WORDS",
    "ChosenTests",
    "Corrected",
    "PastCorrection",
    "ReelEffect",
    "Reread",
    "TrueConditions",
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
