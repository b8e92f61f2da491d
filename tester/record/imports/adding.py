"""Decides, reel by reel, which of a file's rows are new, and adds those."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from enum import StrEnum
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection

from tester.errors import BadInput
from tester.messages import Input, Message
from tester.record.correcting.discarding import withdraw
from tester.record.correcting.transaction import Corrected, correcting, reels_of
from tester.record.entries import Outcome
from tester.record.files.importing import FileToImport
from tester.record.files.questions import FileQuestion, Meaning
from tester.record.imports.earlier import Earlier, StoredTests, label_number
from tester.record.imports.likeness import ImportVerdict, Likeness, Links, Rows, likeness
from tester.record.result_columns import Batch, Results
from tester.record.store import Store
from tester.record.store.correcting.duplicate_imports import (
    BESIDE,
    CONTINUES,
    fingerprints_of,
    first_import_of,
    import_of,
)
from tester.record.store.schema import as_stored
from tester.record.store.writing.reels import DETAILS, details_of, refuse_other_details, signature
from tester.record.tags import sorted_tags

_STRESSES_SOUGHT = 500
"""How many of a file's breaks, and of its other rows, are used to find an earlier version of it."""


class IfAlike(StrEnum):
    """What a person says to do with a file that resembles stored tests."""

    ADD = "add"
    REPLACE = "replace"


@dataclass(frozen=True)
class Imported:
    """The result of an import: the rows that were added."""

    added: Results
    replaced: Corrected | None = None
    """The withdrawal of the earlier import, if the file took its place."""


@dataclass
class _Plan:
    new: NDArray[np.bool_]
    """Which of the file's rows to add."""
    onto: dict[str, Any] = field(default_factory=dict)
    """By a name in the file, the stored reel on which its earlier version stands."""
    to_replace: list[Earlier] = field(default_factory=list)
    continues: list[int] = field(default_factory=list)
    """The imports of which it is a later version."""


def import_into(
    store: Store, file: FileToImport, if_alike: IfAlike | None = None, *, who: str = ""
) -> Imported:
    """Adds the file's new tests to the store.

    If it is unclear which are new, it raises FileQuestion, unless `if_alike` answers that. `who` signs the
    withdrawal of what is replaced.
    """
    with store.connection() as connection:
        stored = _stored_tests(connection, file)
    plan = _plan(file, stored, if_alike)
    batches = tuple(_onto(batch, plan.onto.get(as_stored(batch.reel))) for batch in file.results.batches)
    results = replace(file.results, batches=batches).select(plan.new)
    # These imports were found to be other tests. Record that, so that no later sync takes them for
    # duplicates.
    imports = (part.run for part in stored.parts if part.run.digest)
    beside = {import_of(run) for run in imports if set(fingerprints_of(run.digest)) & set(file.fingerprints)}
    settings = {BESIDE: sorted(beside)} | ({CONTINUES: min(plan.continues)} if plan.continues else {})

    def add(to: Store) -> Results:
        more = {name: values[plan.new] for name, values in file.more.items()}
        digest = ":".join((*file.fingerprints, file.reel))
        done = len(results) and to.add_results(
            results, source=file.name, digest=digest, settings=settings, more=more
        )
        return results if done else results.select(np.zeros(len(results), bool))

    if not plan.to_replace:
        return Imported(add(store))
    with store.transaction() as writer:
        with correcting(writer, signature(who, f"Replaced by a new import of {file.name!r}."), False) as work:
            parts = {(part.run.id, part.test_range): part for each in plan.to_replace for part in each.parts}
            replaced = withdraw(work, list(parts.values()))
        return Imported(add(writer), replaced)


def _stored_tests(connection: Connection, file: FileToImport) -> StoredTests:
    results = file.results
    sought = [
        np.unique(each)[:_STRESSES_SOUGHT]
        for each in (results.stress_mpa[results.having(Outcome.BREAK)], results.stress_mpa)
    ]
    stresses_mpa = {each for each in np.concatenate(sought).tolist() if each > 0} if file.unnamed else set()
    names = {as_stored(batch.reel) for batch in file.results.batches}
    return StoredTests(connection, names, stresses_mpa, file.fingerprints if file.unnamed else ())


def _plan(file: FileToImport, stored: StoredTests, if_alike: IfAlike | None) -> _Plan:
    plan, rows = _Plan(file.results.count > 0), _rows_of(file)
    for name, batch, places in _reels_in(file.results):
        candidates = stored.earlier(name, anywhere=file.unnamed == name)
        if if_alike is IfAlike.REPLACE:
            for earlier in (each for each in candidates if not each.whole_reel):
                if (
                    _likeness(rows[places], earlier, _links(file, name, batch, earlier)).verdict
                    is not ImportVerdict.OTHERS
                ):
                    _refuse_unless_imported(file, earlier)
                    plan.to_replace.append(earlier)
                    plan.onto.setdefault(name, earlier.reel)
            continue
        if any(file.name in each.sources and len(reels_of(each.parts)) > 1 for each in candidates):
            # Some of this file's tests were moved away, so the reel is no longer the whole of it.
            candidates = [each for each in candidates if not each.whole_reel]
        # Rows that are certainly stored go first, so that no question is asked about them.
        settled: set[int] = set()
        for sought, earlier in product((ImportVerdict.STORED, ImportVerdict.UNSURE), candidates):
            runs, left = {part.run.id for part in earlier.parts}, places[plan.new[places]]
            if not len(left) or runs <= settled or (earlier.whole_reel and sought is ImportVerdict.UNSURE):
                continue
            links = _links(file, name, batch, earlier)
            if (found := _likeness(rows[left], earlier, links)).verdict is not sought:
                continue
            settled |= runs
            if sought is ImportVerdict.STORED:
                if links.same_reel and earlier.reel.id not in stored.corrected_reels:
                    refuse_other_details(earlier.reel, details_of(batch, batch.tags))
                plan.onto.setdefault(name, earlier.reel)
                plan.continues += [first_import_of(part.run) for part in earlier.parts if part.run.digest]
            elif if_alike is None:
                raise _question(file, earlier, found)
            if sought is ImportVerdict.STORED or found.placed:
                plan.new[left[found.equal]] = False
    return plan


def _likeness(rows: Rows, earlier: Earlier, links: Links) -> Likeness:
    """Compares with the tests as imported, as in a lab's file, and then as corrected, as in an export."""
    found = likeness(rows, earlier.as_imported, links)
    if found.lacking:
        corrected = likeness(rows, earlier.as_corrected, links)
        return corrected if corrected.lacking < found.lacking else found
    return found


def _links(file: FileToImport, name: str, batch: Batch, earlier: Earlier) -> Links:
    same_name, reel = file.name in earlier.sources, earlier.reel
    # A reel that was renamed or merged is still the reel of the same file.
    same_reel = reel.name == name or (
        same_name and not (file.unnamed and any(part.run.digest.split(":", 2)[-1] for part in earlier.parts))
    )
    ours, theirs = dict(batch.tags) | {"": batch.lot}, (reel.tags or {}) | {"": reel.lot}
    return Links(
        same_reel=same_reel,
        same_name=same_name,
        same_bytes=any(prints[0] == file.fingerprints[0] for prints in earlier.prints),
        other_fiber=not same_reel
        and any(value and theirs.get(key) not in (None, value) for key, value in ours.items()),
    )


def _reels_in(results: Results) -> Iterator[tuple[str, Batch, NDArray[np.intp]]]:
    """Each reel's name, its first batch and its rows."""
    batches: dict[str, list[int]] = defaultdict(list)
    for index, batch in enumerate(results.batches):
        batches[as_stored(batch.reel)].append(index)
    reel_of = np.empty(len(results.batches), np.intp)
    for number, own in enumerate(batches.values()):
        reel_of[own] = number
    of_rows = reel_of[results.batch]
    ends = np.cumsum(np.bincount(of_rows, minlength=len(batches)))[:-1]
    for (name, own), places in zip(
        batches.items(), np.split(np.argsort(of_rows, kind="stable"), ends), strict=True
    ):
        yield name, results.batches[own[0]], places


def _rows_of(file: FileToImport) -> Rows:
    results, at = file.results, file.more["tested_at"]
    return Rows(
        outcome=results.outcome.astype(float),
        stress_mpa=results.stress_mpa,
        count=results.count.astype(float),
        position_m=results.position_m,
        tested_at_s=np.where(np.isnat(at), np.nan, at.astype("M8[ms]").astype(np.int64) / 1000),
        gauge_length_m=results.gauge_length_m,
        label=np.array([*map(label_number, results.mode_names), np.nan])[results.mode],
    )


def _onto(batch: Batch, reel: Any) -> Batch:
    """Puts a file's later version on the reel of the earlier, with the details that only the store knows."""
    if reel is None:
        return batch
    known = {
        key: getattr(reel, key)
        for key in DETAILS
        if getattr(batch, key) in (None, "") and getattr(reel, key) is not None
    }
    return replace(batch, reel=reel.name, tags=sorted_tags((reel.tags or {}) | dict(batch.tags)), **known)


def _refuse_unless_imported(file: FileToImport, earlier: Earlier) -> None:
    if not earlier.sources:
        raise BadInput(
            f"{file.name} has tests that a rig made on reel {earlier.reel.name!r}, "
            "and no file can replace those. Leave ",
            Input("replace"),
            " out.",
        )


def _question(file: FileToImport, earlier: Earlier, found: Likeness) -> FileQuestion:
    names = " and ".join(map(repr, sorted(earlier.sources)))
    what = f"the import of {names}" if names else "the tests that a rig made"
    problem = (
        f"{file.name} resembles {what} on reel {earlier.reel.name!r}, so nothing was added. "
        f"Rows in both: {found.equal.sum():,}. Only in the file: {(~found.equal).sum():,}. "
        f"Only in the store: {found.lacking:,}."
    )
    lost = f" (corrections of its tests are not carried over: {earlier.corrected:,})" * bool(
        earlier.corrected
    )
    choices = [Meaning(f"If it is a new version of that file{lost}", Input("replace"))] * bool(names)
    return FileQuestion(Message(problem), *choices, Meaning("If these are other tests", Input("add")))
