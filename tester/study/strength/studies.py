"""Keeps fatigue studies out of fits of strength: their fiber is weakened on purpose."""

import numpy as np

from tester.errors import BadInput
from tester.messages import Input, Message, Remedy
from tester.record.files.hints import FileHints
from tester.record.result_columns import Results
from tester.study.selection import Selection


def without_studies(results: Results, source: str, selection: Selection, hints: FileHints) -> Results:
    """Leaves out the tests of fatigue studies, unless the user chose only such tests."""
    if not any(each.study for each in results.batches) or not (in_study := results.in_a_study()).any():
        return results
    if (selection.reels or selection.lots or selection.fiber_types or selection.tags) and in_study.all():
        hints.note(
            "These tests are a fatigue study, so their strengths may be lower than those of new fiber."
        )
        return results
    reel = results.batches[results.batch[np.argmax(in_study)]].reel
    how = Message(" To use their strengths, name their reel alone, as in ", Input("reel", reel), ".")
    if in_study.all():
        raise BadInput(f"{source} holds only fatigue studies. ", Remedy("Find n", "fatigue"), ".", how)
    hints.note(f"Tests of fatigue studies left out: {results.count[in_study].sum():,}." + how)
    return results.select(~in_study)
