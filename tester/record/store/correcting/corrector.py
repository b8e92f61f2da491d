"""Adds corrections to a test, and refuses any that would invent a measurement."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection

from tester.errors import BadInput
from tester.record.entries import Outcome, Reading, Reason
from tester.record.store.correcting.corrections import Correction
from tester.record.store.reading.lookup import StoredTest, stored_tests
from tester.record.store.schema import LABEL, NOTE, RECLASSIFY, REREAD, corrections
from tester.record.store.writing.adding import add_rows
from tester.record.store.writing.rigs import calibration_key

_LATE = (Reason.TURNAROUND, Reason.UNLOADING)
_PARTED = (Reason.GRIP_BREAK, Reason.UNMEASURED_BREAK)
_LONGEST_MODE = 100
_CALIBRATION = "calibration_id"


class Corrector:
    """Makes corrections to one test, each on top of the last, for `add_corrections` to store."""

    def __init__(self, test: StoredTest, signature: dict[str, Any]) -> None:
        self._test, self._signature = test, signature
        self.rows: list[dict[str, Any]] = []
        self._reading, self._mode = test.reading, test.row["mode"]
        self._measured, self._calibration_id = test.original, test.calibration_id
        self._verdict: Correction | None = None
        for correction in test.corrections:
            if correction.kind == REREAD:
                self._measured, self._calibration_id = correction.reading, correction.calibration_id
            elif correction.kind == RECLASSIFY:
                self._verdict = None if correction.reading == self._measured else correction

    def reread(self, reading: Reading, calibration_id: str | None) -> None:
        """Adds a new reading. A person's earlier reclassification is kept, if it can still apply."""
        self._reading = self._measured = reading
        self._calibration_id = calibration_id or self._calibration_id
        self._add(REREAD)
        if verdict := self._verdict:
            with suppress(BadInput):
                self._reading = self._reclassified(verdict.reading.outcome, verdict.reading.reason)
                self._add(RECLASSIFY, who=verdict.who, why=verdict.why)

    def reclassify(self, outcome: Outcome | None, reason: Reason | None) -> None:
        self._reading = self._reclassified(outcome, reason)
        self._add(RECLASSIFY)

    def label(self, mode: str) -> None:
        """Labels the flaw. An empty `mode` removes the label."""
        if mode.strip() and not self._test.fiber_lost:
            raise self._refusal("did not break, so it has no flaw to label")
        if len(mode) > _LONGEST_MODE:
            raise BadInput(
                f"A flaw's label has at most {_LONGEST_MODE} characters. Put the rest in the reason."
            )
        self._mode = mode.strip() or None
        self._add(LABEL)

    def note(self) -> None:
        """Adds the signature's reason as a note, and leaves the test as it is."""
        self._add(NOTE)

    def go_back(self, standing: Sequence[Correction]) -> None:
        """Makes the test what it would be with only these of its corrections."""
        rereads = [each for each in standing if each.kind == REREAD]
        # A new reading copies the reclassification that it finds. No person made that copy.
        repeated_at = {each.at for each in rereads}
        verdicts = [
            each.reading for each in standing if each.kind == RECLASSIFY and each.at not in repeated_at
        ]
        measured, calibration_id = self._test.original, self._test.calibration_id
        if rereads:
            measured, calibration_id = rereads[-1].reading, rereads[-1].calibration_id
        if (measured, calibration_id) != (self._measured, self._calibration_id):
            self._reading = self._measured = measured
            self._calibration_id = calibration_id
            self._add(REREAD)
        reading = measured
        with suppress(BadInput):
            reading = self._reclassified(verdicts[-1].outcome, verdicts[-1].reason) if verdicts else measured
        if reading != self._reading:
            self._reading = reading
            self._add(RECLASSIFY)
        mode = [self._test.original_mode, *(each.mode for each in standing if each.kind == LABEL)][-1]
        if mode != self._mode:
            self._mode = mode
            self._add(LABEL)

    def _reclassified(self, outcome: Outcome | None, reason: Reason | None) -> Reading:
        """The reading after a reclassification, which can discard or restore a measurement but not invent
        one.
        """
        measured = self._measured
        if reason in _PARTED and measured.outcome == Outcome.PASS:
            raise self._refusal("survived its pulse, so it was no break of any kind")
        if outcome in (Outcome.PASS, Outcome.BREAK):
            return self._as_measured(outcome, reason)
        if reason in _LATE:
            raise BadInput(f"The reason {reason} is read from a break's trace, and cannot be given.")
        if reason is None and measured.reason not in _LATE:
            reason = measured.reason
        if outcome == Outcome.VOID or (
            measured.stress_mpa is None and (outcome is None or reason in _PARTED)
        ):
            return Reading(Outcome.VOID, reason)
        if measured.stress_mpa is None:
            raise self._refusal("has no measured stress, so it can only be void")
        return replace(measured, outcome=Outcome.SUSPENDED, reason=reason)

    def _as_measured(self, outcome: Outcome, reason: Reason | None) -> Reading:
        measured = self._measured
        if reason is not None and (reason != measured.reason or reason not in _LATE):
            raise BadInput(f"The reason {reason} goes with a suspended or void test, not with a {outcome}.")
        if outcome == measured.outcome:
            return measured
        if outcome == Outcome.BREAK and measured.reason == Reason.GRIP_BREAK and measured.stress_mpa:
            # Breaking above the top of the ramp is what makes a break late.
            late = Reason.TURNAROUND if measured.ramp_top_mpa else None
            return replace(measured, outcome=outcome, reason=late)
        raise self._refusal(f"was measured as {measured.outcome}, so no correction can make it a {outcome}")

    def _refusal(self, why_not: str) -> BadInput:
        return BadInput(f"Test {self._test.number} of reel {self._test.reel!r} {why_not}.")

    def _add(self, kind: str, **signed: str) -> None:
        values = {"test_id": self._test.cursor, "kind": kind, "mode": self._mode}
        self.rows.append(
            values | vars(self._reading) | self._signature | signed | {_CALIBRATION: self._calibration_id}
        )


def correct(
    connection: Connection,
    test: StoredTest,
    signed: dict[str, Any],
    *,
    outcome: Outcome | None = None,
    reason: Reason | None = None,
    mode: str | None = None,
    reading: Reading | None = None,
    calibration_id: str | None = None,
) -> StoredTest:
    """Adds what is given to one test, or else a note. Returns the test as it then stands."""
    corrector = Corrector(test, signed)
    if reading is not None:
        corrector.reread(reading, calibration_id)
    if outcome or reason:
        corrector.reclassify(outcome, reason)
    if mode is not None:
        corrector.label(mode)
    if not corrector.rows:
        corrector.note()
    add_corrections(connection, [corrector])
    return next(stored_tests(connection, [test.cursor]))


def add_corrections(connection: Connection, correctors: Sequence[Corrector]) -> None:
    """Stores the corrections that these correctors have made."""
    rows = [row for corrector in correctors for row in corrector.rows]
    keys = {uuid: calibration_key(connection, uuid) for uuid in {row[_CALIBRATION] for row in rows}}
    add_rows(connection, corrections, [row | {_CALIBRATION: keys[row[_CALIBRATION]]} for row in rows])
