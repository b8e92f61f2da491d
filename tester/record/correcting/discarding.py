"""Takes tests out of the figures. Their rows stay."""

from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

from sqlalchemy import Row

from tester.errors import BadInput
from tester.record.correcting.chosen_tests import (
    ChosenTests,
    RunPart,
    chosen_parts,
    every_part,
    having_tests,
    in_words,
)
from tester.record.correcting.transaction import Corrected, Correcting, correcting, reels_of
from tester.record.entries import Outcome, Reason
from tester.record.store import Store
from tester.record.store.correcting.bulk_corrections import BulkKind
from tester.record.store.correcting.corrector import Corrector, add_corrections
from tester.record.store.correcting.duplicate_imports import first_import_of
from tester.record.store.writing.proof_logs import lines_in_force
from tester.record.store.writing.reels import signature


def void_tests(
    store: Store,
    choice: ChosenTests,
    who: str,
    why: str,
    *,
    reason: Reason | None = None,
    preview: bool = False,
) -> Corrected:
    """Voids the chosen tests. Each gets its own correction, so that each can be restored alone."""
    with correcting(store, signature(who, why), preview) as work:
        parts = having_tests(chosen_parts(work.connection, choice), choice)
        found = (test for part in parts for test in part.tests(work.connection))
        if not (tests := [test for test in found if test.reading.outcome != Outcome.VOID]):
            raise BadInput(f"All of {choice} is void already.")
        work.watch(reels_of(parts), tests=[test.cursor for test in tests])
        correctors = [Corrector(test, work.signed) for test in tests]
        for corrector in correctors:
            corrector.reclassify(Outcome.VOID, reason)
        add_corrections(work.connection, correctors)
        summary = f"Voided {in_words(work.connection, choice, parts)}. Tests: {len(tests):,}."
        return work.log(BulkKind.VOID, summary, parts)


def withdraw_import(
    store: Store, source: str, who: str, why: str, *, reel: str | None = None, preview: bool = False
) -> Corrected:
    """Withdraws an import. `source` is the file's name, or the id of a run that it made.

    The file can then be imported again.
    """
    with correcting(store, signature(who, why), preview) as work:
        connection = work.connection
        if reel is None and (
            lines := [each for each in lines_in_force(connection) if each.source == PurePath(source).name]
        ):
            return withdraw_lines(work, lines)
        parts = every_part(connection) if reel is None else chosen_parts(connection, ChosenTests(reel))
        imported = [part for part in parts if part.run.digest is not None]
        named = [part.run for part in imported if part.run.source == PurePath(source).name]
        named = named or [
            part.run for part in imported if len(source) > 3 and part.run.uuid.startswith(source)
        ]
        if not named:
            known = ", ".join(sorted({repr(part.run.source) for part in imported})[:10]) or "none"
            raise BadInput(f"The store has no import {source!r}. It has: {known}.")
        if len(imports := {first_import_of(run): run for run in named}) > 1:
            choices = ", ".join(
                f"{run.uuid[:8]} ({run.started_at:%Y-%m-%d %H:%M} UTC)" for run in imports.values()
            )
            raise BadInput(f"Several imports are named {source!r}. Give the id of one instead: {choices}.")
        return withdraw(work, [part for part in imported if first_import_of(part.run) in imports])


def withdraw(work: Correcting, parts: Sequence[RunPart]) -> Corrected:
    """Takes these imported tests out of every figure."""
    work.watch(reels_of(parts), parts=parts)
    files = ", ".join(sorted({repr(part.run.source) for part in parts}))
    summary = f"Withdrew the import of {files}. Rows: {sum(len(part.recorded) for part in parts):,}."
    return work.log(BulkKind.WITHDRAW, summary, parts, [part.change(counted=False) for part in parts])


def withdraw_lines(work: Correcting, lines: Sequence[Row[Any]]) -> Corrected:
    """Takes these lines of proof testers' logs out of every figure."""
    work.watch(())
    files = ", ".join(sorted({repr(line.source) for line in lines}))
    summary = f"Withdrew the proof tester's log {files}. Lines: {len(lines):,}."
    return work.log(BulkKind.WITHDRAW, summary, (), log_lines=[line.uuid for line in lines])
