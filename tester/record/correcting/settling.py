"""Settles forks: records which test counts, where several have the same number."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from sqlalchemy import Connection

from tester.errors import BadInput
from tester.record.correcting.chosen_tests import RunPart, every_part
from tester.record.correcting.moving import placed_after, span_m
from tester.record.correcting.transaction import Corrected, correcting, reels_of
from tester.record.store import Store
from tester.record.store.correcting.bulk_corrections import BulkKind, RangeChange, add_bulk_correction
from tester.record.store.correcting.forks import Duplicate, duplicates_by_reel
from tester.record.store.schema import as_stored
from tester.record.store.writing.reels import require_reels, signature

KEEP_WORDS = ("first", "last", "all")


def settle_fork(
    store: Store, reel: str, keep: str, who: str, why: str, *, preview: bool = False
) -> Corrected:
    """Settles a reel's fork. `keep` is the id of the run whose tests count, or one of `KEEP_WORDS`.

    "first" and "last" go by when the runs began. "all" means that the runs tested different fiber, so the
    later tests get numbers and positions after the earlier ones.
    """
    with correcting(store, signature(who, why), preview) as work:
        connection = work.connection
        require_reels(connection, [reel])
        sets = duplicates_by_reel(connection).get(as_stored(reel))
        if not sets:
            raise BadInput(
                f"Reel {reel!r} has no fork in {store.name}. Look in the plant's database, after a sync."
            )
        involved = {duplicate.run.id for duplicates in sets for duplicate in duplicates}
        every = every_part(connection)
        parts = [part for part in every if part.run.id in involved]
        if keep == "all":
            parts = _from_the_fork_on(every, parts, sets[0][0].test.number)
            changes = list(_one_after_the_other(connection, parts))
            verdict = "all tests count, and the later ones follow the earlier in number and position"
        else:
            losers = list(_losers(sets, keep, parts))
            changes = list(_setting_aside(losers))
            kept = f"the {keep} one" if keep in KEEP_WORDS else f"the one of run {keep}"
            verdict = f"of tests with the same number, {kept} counts. Tests set aside: {len(losers):,}"
        summary = f"Settled the fork of reel {reel!r}: {verdict}."
        work.watch(reels_of(parts), parts=parts)
        return work.log(BulkKind.SETTLE, summary, parts, changes, apart=keep == "all")


def settle_rig(store: Store, rig: str, who: str, why: str, *, preview: bool = False) -> Corrected:
    """Records that a rig's runs so far came from several stores, so that sync stops warning of them."""
    with correcting(store, signature(who, why), preview) as work:
        connection = work.connection
        runs = [part.run.uuid for part in every_part(connection) if part.run.rig == as_stored(rig)]
        if not runs:
            raise BadInput(f"{store.name} has no runs of a rig {rig!r}. It has: {', '.join(store.rigs())}.")
        summary = f"Accepted that the runs of rig {rig!r} so far came from more than one store."
        work.watch(())
        bulk_correction = add_bulk_correction(connection, BulkKind.SETTLE, work.signed, summary, (), runs)
        return work.done(bulk_correction.id, summary, bulk_correction=bulk_correction)


def _began(run: Any) -> tuple[Any, ...]:
    return run.started_at, run.id


def _losers(sets: Sequence[list[Duplicate]], keep: str, parts: Sequence[RunPart]) -> Iterator[Duplicate]:
    ids = sorted({part.run.uuid for part in parts})
    if keep not in KEEP_WORDS and sum(each.startswith(keep) for each in ids) != 1:
        listed = ", ".join(each[:8] for each in ids)
        raise BadInput(f"Keep {', '.join(KEEP_WORDS)}, or one of the runs {listed}; not {keep!r}.")
    for duplicates in sets:
        ordered = sorted(duplicates, key=lambda duplicate: _began(duplicate.run), reverse=keep == "last")
        kept = [
            duplicate for duplicate in ordered if keep in KEEP_WORDS or duplicate.run.uuid.startswith(keep)
        ][:1]
        yield from (duplicate for duplicate in duplicates if kept and duplicate is not kept[0])


def _setting_aside(losers: Sequence[Duplicate]) -> Iterator[RangeChange]:
    numbers = defaultdict(list)
    for duplicate in losers:
        numbers[duplicate.run.uuid].append(duplicate.test.number)
    for run, own in numbers.items():
        for _, row in groupby(enumerate(sorted(own)), lambda each: each[1] - each[0]):
            unbroken = [number for _, number in row]
            yield RangeChange(run=run, first=unbroken[0], last=unbroken[-1], counted=False)


def _from_the_fork_on(every: Sequence[RunPart], involved: Sequence[RunPart], number: int) -> list[RunPart]:
    keys = {part.test_range.reel_id for part in involved}
    found = [part for part in every if part.test_range.reel_id in keys and part.recorded]
    start = min(
        part.recorded.start + part.test_range.number_shift for part in involved if number in part.recorded
    )
    later = [
        part
        for part in found
        if part in involved or part.recorded[-1] + part.test_range.number_shift >= start
    ]
    return sorted(later, key=lambda part: (*_began(part.run), part.test_range.first))


def _one_after_the_other(connection: Connection, parts: Sequence[RunPart]) -> Iterator[RangeChange]:
    number, end_m = 0, 0.0
    for part in parts:
        start_m = span_m(connection, part)[0]
        before = max(number, part.recorded[0] + part.test_range.number_shift - 1)
        # A real rig may have told from its odometer how far the fiber had moved.
        (change,), number, end_m = placed_after(connection, [part], before, max(end_m, start_m))
        yield change | {"onward": part is parts[-1]}
