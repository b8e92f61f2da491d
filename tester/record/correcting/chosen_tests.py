"""Chooses the tests that a correction applies to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import Connection, Row, select

from tester.errors import BadInput
from tester.messages import Input, Remedy
from tester.record.store.correcting.bulk_corrections import TO_THE_END, RangeChange
from tester.record.store.correcting.corrected_ranges import EXTENTS, CorrectedRange, replay_bulk_corrections
from tester.record.store.correcting.duplicate_imports import CONTINUED
from tester.record.store.reading.lookup import StoredTest, tests_of_run
from tester.record.store.schema import as_stored, reels, rigs, runs
from tester.record.store.writing.reels import reels_named, require_reels

_LIST_RUNS = Remedy("List a reel's runs", "status", (Input("reel"),))
_RUNS = EXTENTS.add_columns(
    *(
        runs.c[name]
        for name in ("part_of", "origin", "source", "glass_diameter_um", "coating_share", "gauge_m")
    ),
    CONTINUED,
    rigs.c.name.label("rig"),
).outerjoin_from(runs, rigs)


@dataclass(frozen=True)
class ChosenTests:
    """The tests of a reel or a run. The other fields narrow the choice."""

    reel: str | None = None
    run: str | None = None
    """A run's id, or the start of it. The run's later parts are included."""
    first: int | None = None
    last: int | None = None
    """Numbers as in the export."""
    rig: str | None = None

    def __str__(self) -> str:
        first, last = self.first or 1, self.last or "the last"
        ends = (f"test {first}" if first == last else f"tests {first} to {last}") * bool(
            self.first or self.last
        )
        words = (ends, self.run and f"run {self.run[:8]}", self.reel and f"reel {self.reel!r}")
        return " of ".join(filter(None, words)) + (f" from rig {self.rig!r}" if self.rig else "")


@dataclass(frozen=True)
class RunPart:
    """A range of one run's tests that all have the same corrections.

    An end of `test_range` stays open unless a chosen number cuts it.
    """

    run: Row[Any]
    test_range: CorrectedRange

    @property
    def recorded(self) -> range:
        """The tests' numbers as first recorded. Empty for a run that tested nothing."""
        if self.run.first is None:
            return range(0)
        return range(max(self.test_range.first, self.run.first), min(self.test_range.last, self.run.last) + 1)

    @property
    def diameter_um(self) -> float | None:
        diameter_um: float | None = self.test_range.glass_diameter_um or self.run.glass_diameter_um
        return diameter_um

    def change(self, **values: Any) -> RangeChange:
        change = RangeChange(run=self.run.uuid, first=self.test_range.first, last=self.test_range.last)
        change.update(values)  # type: ignore[typeddict-item]
        return change

    def closed(self) -> "RunPart":
        """This part without the tests that a run under way may still add."""
        return replace(self, test_range=replace(self.test_range, last=self.recorded[-1]))

    def tests(self, connection: Connection) -> Iterator[StoredTest]:
        return tests_of_run(connection, self.run.id, self.recorded)


def every_part(connection: Connection, *, withdrawn_too: bool = False) -> list[RunPart]:
    """Every run in the store, divided into its corrected ranges."""
    standing = replay_bulk_corrections(connection)
    found = connection.execute(_RUNS.where(~runs.c.staged)).all()
    return [
        RunPart(run, test_range)
        for run in found
        for test_range in standing.of(run)
        if test_range.counted or withdrawn_too
    ]


def chosen_parts(connection: Connection, choice: ChosenTests) -> list[RunPart]:
    """The chosen parts, in the order of their numbers. An empty choice is refused."""
    if choice.reel is None and not choice.run:
        raise BadInput("Name a reel or a run. ", _LIST_RUNS, ".")
    if choice.first and choice.last and choice.first > choice.last:
        raise BadInput(f"The first test, {choice.first}, comes after the last, {choice.last}.")
    parts = every_part(connection)
    if choice.run:
        parts = _of_run(parts, choice.run)
    if choice.reel is not None:
        require_reels(connection, [choice.reel])
        keys = {reel.id for reel in reels_named(connection, choice.reel)}
        parts = [part for part in parts if part.test_range.reel_id in keys]
    if choice.rig is not None:
        parts = [part for part in parts if part.run.rig == as_stored(choice.rig)]
    if choice.first or choice.last:
        parts = [cut for part in parts if (cut := _cut(part, choice)).recorded]
    if not parts:
        raise BadInput(f"The store has nothing in {choice}. Check the reel's name and the tests' numbers.")
    return sorted(parts, key=lambda part: part.recorded.start + part.test_range.number_shift)


def in_words(connection: Connection, choice: ChosenTests, parts: Sequence[RunPart]) -> str:
    """Describes the choice for the record, with its reels and the numbers of the tests that it holds."""
    numbers = [
        each + part.test_range.number_shift
        for part in parts
        for each in (*part.recorded[:1], *part.recorded[-1:])
    ]
    named = select(reels.c.name).where(reels.c.id.in_({part.test_range.reel_id for part in parts}))
    names = sorted(set(connection.scalars(named)))
    if len(names) > 1:
        return f"{choice}, on the reels {', '.join(map(repr, names))}"
    return str(replace(choice, reel=names[0], first=min(numbers), last=max(numbers)))


def having_tests(parts: Sequence[RunPart], choice: ChosenTests) -> list[RunPart]:
    """The parts that have tests. Raises BadInput if none has."""
    if not (parts := [part for part in parts if part.recorded]):
        raise BadInput(f"There are no tests in {choice}.")
    return parts


def _of_run(parts: list[RunPart], start: str) -> list[RunPart]:
    named = {part.run.uuid for part in parts if part.run.uuid.startswith(start.lower())}
    if len(named) != 1:
        found = f"{len(named)} runs have an id" if named else "No run has an id"
        raise BadInput(f"{found} that starts with {start!r}. ", _LIST_RUNS, ".")
    return [part for part in parts if named & {part.run.uuid, part.run.part_of}]


def _cut(part: RunPart, choice: ChosenTests) -> RunPart:
    test_range, shift = part.test_range, part.test_range.number_shift
    first, last = (choice.first or 1) - shift, choice.last - shift if choice.last else TO_THE_END
    # The events before a run's first test go with that test.
    first = test_range.first if first <= part.recorded.start else first
    return replace(part, test_range=replace(test_range, first=first, last=min(test_range.last, last)))
