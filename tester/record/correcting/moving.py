"""Renames and merges reels, and moves tests between them."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, Row, func, select

from tester.errors import BadInput
from tester.messages import Input, Remedy
from tester.record.correcting.chosen_tests import (
    ChosenTests,
    RunPart,
    chosen_parts,
    every_part,
    having_tests,
    in_words,
)
from tester.record.correcting.transaction import Corrected, Correcting, correcting, reels_of
from tester.record.entries import Origin
from tester.record.store import Store
from tester.record.store.correcting.bulk_corrections import BulkKind, RangeChange
from tester.record.store.correcting.forks import list_forks
from tester.record.store.reading.current import EVERY_TEST, on_reels
from tester.record.store.schema import as_stored, intents, reels, tests
from tester.record.store.writing.recording import last_number
from tester.record.store.writing.reels import (
    change_details,
    check_name,
    details_of,
    enrol_reel,
    reels_named,
    refuse_mixed_origins,
    require_reels,
    signature,
)


def rename_reel(
    store: Store, old: str, new: str, who: str, why: str, *, rig: str | None = None, preview: bool = False
) -> Corrected:
    """Renames a reel. `rig` chooses among a plant's reels that have the same name."""
    check_name(new := as_stored(new))
    with correcting(store, signature(who, why), preview) as work:
        connection, signed = work.connection, work.signed
        parts = chosen_parts(connection, ChosenTests(old, rig=rig))
        if reels_named(connection, new):
            raise BadInput(
                f"There is a reel {new!r} already. If they are one reel, ",
                Remedy("merge them", None, (Input("merge-into"),)),
                ".",
            )
        work.watch((), parts=parts)
        renamed = _rows_of_reels(connection, parts)
        for reel in renamed:
            change_details(connection, reel, {"name": new}, signed)
        summary = f"Renamed reel {as_stored(old)!r} to {new!r}."
        return work.log(BulkKind.RENAME, summary, parts, old_name=as_stored(old))


def merge_reels(
    store: Store, reel: str, into: str, who: str, why: str, *, rig: str | None = None, preview: bool = False
) -> Corrected:
    """Puts all tests of `reel` after those of `into`. The name `reel` is then free again."""
    with correcting(store, signature(who, why), preview) as work:
        connection, signed = work.connection, work.signed
        parts = chosen_parts(connection, ChosenTests(reel, rig=rig))
        require_reels(connection, [into])
        for source in _rows_of_reels(connection, parts):
            _refuse_if_under_test(connection, source)
            origin = next(part.run.origin for part in parts if part.test_range.reel_id == source.id)
            enrol_reel(connection, into, details_of(source, source.tags), Origin(origin), signed["at"])
        return _move(work, BulkKind.MERGE, f"Merged reel {reel!r} into", parts, into)


def move_tests(
    store: Store, choice: ChosenTests, to: str, who: str, why: str, *, preview: bool = False
) -> Corrected:
    """Moves tests to the end of reel `to`. A new reel takes the details of the one that they leave."""
    with correcting(store, signature(who, why), preview) as work:
        connection = work.connection
        parts = [part.closed() for part in having_tests(chosen_parts(connection, choice), choice)]
        words = f"Moved {in_words(connection, choice, parts)} to"
        return _move(work, BulkKind.MOVE, words, parts, to)


def _move(work: Correcting, kind: BulkKind, words: str, parts: list[RunPart], to: str) -> Corrected:
    connection = work.connection
    work.watch(reels_of(parts), to, parts=parts)
    sources = _rows_of_reels(connection, parts)
    for name in {*(source.name for source in sources), to}:
        if forks := list_forks(connection, name):
            raise BadInput(forks[0].message)
    if any(source.name == as_stored(to) for source in sources):
        raise BadInput(f"Those tests are on reel {to!r} already. Name another.")
    target = _target(connection, to, sources[0], parts, work.signed)
    changes: list[RangeChange] = []
    number, position_m = _end_of(connection, target)
    for source in sources:
        own = [part for part in parts if part.test_range.reel_id == source.id]
        # Tests that return to their first reel take their old places, which no other test was given.
        returning = {"reel": target.uuid, "number_shift": 0, "position_shift_m": 0.0}
        changes += [part.change(**returning) for part in own if part.run.reel_id == target.id]
        placed, number, position_m = placed_after(
            connection, [part for part in own if part.run.reel_id != target.id], number, position_m
        )
        changes += [change | {"reel": target.uuid} for change in placed]
    shifted = [
        number + change["number_shift"]
        for part in parts
        for change in changes
        if (change["run"], change["first"]) == (part.run.uuid, part.test_range.first)
        for number in (*part.recorded[:1], *part.recorded[-1:])
    ]
    where = f", as its tests {min(shifted)} to {max(shifted)}" if shifted else ""
    merged = {"old_name": sources[0].name} if kind == BulkKind.MERGE else {}
    return work.log(kind, f"{words} reel {target.name!r}{where}.", parts, changes, target.id, **merged)


def placed_after(
    connection: Connection, parts: Sequence[RunPart], number: int, position_m: float
) -> tuple[list[RangeChange], int, float]:
    """The changes that put the parts after this number and position, and where the parts then end.

    A file's positions are its own, and are kept.
    """
    tested = [part for part in parts if part.recorded]
    by_a_rig = [span_m(connection, part) for part in tested if part.run.digest is None]
    numbers = [
        each + part.test_range.number_shift
        for part in tested
        for each in (part.recorded[0], part.recorded[-1])
    ]
    shift = number + 1 - min(numbers, default=1)
    shift_m = position_m - min((start_m for start_m, _ in by_a_rig), default=0.0)
    changes = [
        part.change(
            number_shift=part.test_range.number_shift + shift,
            position_shift_m=round(part.test_range.position_shift_m + shift_m * (part.run.digest is None), 3),
        )
        for part in parts
    ]
    end_m = max((end_m + shift_m for _, end_m in by_a_rig), default=position_m)
    return changes, max(numbers, default=0) + shift, end_m


def span_m(connection: Connection, part: RunPart) -> tuple[float, float]:
    """Where a part's tests begin and end on their reel, in metres."""
    ends = select(func.min(tests.c.position_m), func.max(tests.c.position_m + tests.c.gauge_length_m))
    within = (tests.c.run_id == part.run.id, tests.c.number.between(part.recorded[0], part.recorded[-1]))
    start_m, end_m = connection.execute(ends.where(*within)).one()
    return (start_m or 0.0) + part.test_range.position_shift_m, (
        end_m or 0.0
    ) + part.test_range.position_shift_m


def _end_of(connection: Connection, reel: Row[Any]) -> tuple[int, float]:
    end = select(func.max(EVERY_TEST.c.position_m + EVERY_TEST.c.gauge_length_m))
    end_m = connection.scalar(end.where(on_reels(EVERY_TEST, [reel.name]), EVERY_TEST.c.counted))
    keys = {reel.id, *(each.id for each in reels_named(connection, reel.name))}
    return max(last_number(connection, key) for key in keys), end_m or 0.0


def _target(
    connection: Connection, name: str, source: Row[Any], parts: Sequence[RunPart], signed: Mapping[str, Any]
) -> Row[Any]:
    known = reels_named(connection, name)
    if not known:
        key = enrol_reel(
            connection, name, details_of(source, source.tags), Origin(parts[0].run.origin), signed["at"]
        )
        return connection.execute(select(reels).where(reels.c.id == key)).one()
    _refuse_if_under_test(connection, known[0])
    for origin in {part.run.origin for part in parts}:
        refuse_mixed_origins(connection, known[0], Origin(origin))
    there = [part for part in every_part(connection) if part.test_range.reel_id == known[0].id]
    theirs, ours = ({part.diameter_um for part in each if part.recorded} - {None} for each in (there, parts))
    if theirs and ours - theirs:
        raise BadInput(
            f"Reel {name!r} was read with glass of {next(iter(theirs)):g} um, and these tests with "
            f"{(ours - theirs).pop():g} um. If one is wrong, first ",
            Remedy("read it again at its true diameter", "reread", (Input("diameter"),)),
            ".",
        )
    return known[0]


def _refuse_if_under_test(connection: Connection, reel: Row[Any]) -> None:
    if connection.scalar(select(intents.c.run_id).where(intents.c.reel_id == reel.id)):
        raise BadInput(
            f"Reel {reel.name!r} has a length under test. Stop its run first. If that run was killed, ",
            Remedy("run the reel to the length that it has reached", "run"),
            ", which records that test and ends.",
        )


def _rows_of_reels(connection: Connection, parts: Sequence[RunPart]) -> Sequence[Row[Any]]:
    return connection.execute(select(reels).where(reels.c.id.in_(reels_of(parts))).order_by(reels.c.id)).all()
