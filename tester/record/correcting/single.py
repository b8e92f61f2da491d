"""Corrects one test, or one reel's details."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import select

from tester.errors import BadInput
from tester.messages import Input, Message, Remedy, Stress
from tester.record.correcting.chosen_tests import ChosenTests, chosen_parts
from tester.record.correcting.transaction import Corrected, correcting, reels_of
from tester.record.entries import Outcome, Reading, Reason
from tester.record.store import Correction, Store
from tester.record.store.correcting.corrector import correct
from tester.record.store.reading.lookup import find_test
from tester.record.store.schema import LABEL, NOTE, reel_changes, reels
from tester.record.store.writing.proof_logs import COUNTED_M
from tester.record.store.writing.reels import amend_reel, detail_in_words, reels_named, signature


def correct_test(
    store: Store,
    reel: str,
    number: int,
    who: str,
    why: str,
    *,
    outcome: Outcome | None = None,
    reason: Reason | None = None,
    mode: str | None = None,
    rig: str | None = None,
    run: str | None = None,
    preview: bool = False,
) -> Corrected:
    """Reclassifies a test (`outcome`, `reason`) or labels its flaw (`mode`; "" takes the label off).

    What is not given stays as it is. With none of the three, `why` is kept as a note on the test.
    """
    with correcting(store, signature(who, why), preview) as work:
        before = find_test(work.connection, reel, number, rig, run)
        work.watch((), before.reel, tests=[before.cursor] if outcome or reason or mode is not None else [])
        test = correct(work.connection, before, work.signed, outcome=outcome, reason=reason, mode=mode)
        label = f", with the flaw label {test.row['mode']!r}" if test.row["mode"] else ""
        summary = Message(
            f"Test {test.number} of reel {test.reel!r} is now ",
            reading_in_words(test.reading),
            f"{label}. It was first recorded as ",
            reading_in_words(test.original),
            ".",
        )
        return work.done(test.corrections[len(before.corrections)].id, summary, test=test)


def correct_details(
    store: Store, reel: str, who: str, why: str, details: Mapping[str, Any], *, preview: bool = False
) -> Corrected:
    """Changes a reel's details.

    `details` are fields of `ReelSettings`, where None means unknown, and `tags`, which are added to the
    reel's.
    """
    with correcting(store, signature(who, why), preview) as work:
        parts = chosen_parts(work.connection, ChosenTests(reel))
        work.watch(reels_of(parts), parts=parts)
        logged = select(COUNTED_M).select_from(reels).where(reels.c.name == reel)
        if "proof_breaks_per_km" in details and work.connection.scalar(logged):
            raise BadInput(
                f"The proof break rate of reel {reel!r} comes from a proof tester's log. "
                "Correct the log, and ",
                Remedy("import it again", "import", (Input("replace"),)),
                ".",
            )
        amend_reel(work.connection, reel, work.signed, details)
        now = reels_named(work.connection, reel)[0]
        made = (
            select(reel_changes.c.uuid)
            .where(reel_changes.c.at == work.signed["at"])
            .order_by(reel_changes.c.id)
        )
        summary = details_in_words(now.name, {key: getattr(now, key) for key in details})
        return work.done(work.connection.execute(made.limit(1)).scalar_one(), summary)


def reading_in_words(reading: Reading) -> Message:
    """Describes a reading, as in "suspended at 1234 MPa (grip-break)"."""
    stress = Message() if reading.stress_mpa is None else Message(" at ", Stress(reading.stress_mpa))
    return Message(str(reading.outcome), stress, f" ({reading.reason})" if reading.reason else "")


def correction_in_words(correction: Correction) -> Message:
    """Describes a correction of one test, as in "Test 2 of reel 'R1' became void"."""
    test = f"Test {correction.number} of reel {correction.reel!r}"
    if correction.kind == NOTE:
        return Message(f"{test} got a note.")
    if correction.kind == LABEL:
        return Message(
            f"{test} got the label {correction.mode!r}." if correction.mode else f"{test} lost its label."
        )
    return Message(f"{test} became ", reading_in_words(correction.reading), ".")


def details_in_words(reel: str, details: Mapping[str, Any]) -> Message:
    return (
        f"Reel {reel!r} now has "
        + Message(", ").join(detail_in_words(*each) for each in details.items())
        + "."
    )
