"""Forks: a store and its copy or backup both continued a reel, so that two tests have the same number.

Nothing shows whether such duplicates are one length or two. So only one counts until a person settles it: the
one that shows the fiber to be weakest.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import combinations
from typing import Any

from sqlalchemy import Connection, Row, select

from tester.messages import Message, Part, Remedy, Stress
from tester.record.entries import Outcome
from tester.record.store.correcting.corrected_ranges import (
    EXTENTS,
    CorrectedRange,
    CorrectedRuns,
    replay_bulk_corrections,
)
from tester.record.store.schema import as_stored, reels, runs, tests

FORK = "fork"
"""The kind of its alarms."""
_MOST_TELLING_FIRST = (Outcome.BREAK, Outcome.PASS, Outcome.SUSPENDED, Outcome.VOID)
_BREAKS_NAMED = 5


@dataclass(frozen=True)
class Duplicate:
    """One of several tests that have the same number."""

    test: Row[Any]
    run: Row[Any]
    test_range: CorrectedRange
    reel: str
    """The reel that it is now on."""

    @property
    def number(self) -> int:
        return int(self.test.number + self.test_range.number_shift)


@dataclass(frozen=True)
class Branch:
    """One run's tests in a fork."""

    run_id: str
    started_at: datetime
    first: int
    last: int
    breaks: int


@dataclass(frozen=True)
class Fork:
    """A range of numbers that a reel has twice, with a message that says what to do."""

    reel: str
    first: int
    last: int
    not_counted: int
    breaks_not_counted_mpa: tuple[float, ...]
    branches: tuple[Branch, ...]
    message: str


def sets_of_duplicates(
    connection: Connection, standing: CorrectedRuns, name: str | None = None
) -> list[list[Duplicate]]:
    """The sets of tests that share a number.

    The first of each counts. `name` chooses the runs of one reel.
    """
    query = EXTENTS.add_columns(reels.c.name).join_from(runs, reels).where(runs.c.digest.is_(None))
    by_name: dict[str, list[tuple[Row[Any], CorrectedRange]]] = defaultdict(list)
    for run in connection.execute(query if name is None else query.where(reels.c.name == name)):
        by_name[run.name] += [(run, test_range) for test_range in standing.with_tests(run)]
    return [
        duplicates
        for parts in by_name.values()
        for duplicates in _duplicates_among(connection, standing, _overlapping(parts))
    ]


def list_forks(connection: Connection, reel: str | None = None) -> list[Fork]:
    """The forks that nobody has settled."""
    by_reel = duplicates_by_reel(connection)
    return [_fork(name, sets) for name, sets in by_reel.items() if reel is None or name == as_stored(reel)]


def duplicates_by_reel(connection: Connection) -> dict[str, list[list[Duplicate]]]:
    """The sets of duplicates, each under every reel that one of its tests is now on."""
    by_reel = defaultdict(list)
    for duplicates in sets_of_duplicates(connection, replay_bulk_corrections(connection)):
        for name in {duplicate.reel for duplicate in duplicates}:
            by_reel[name].append(duplicates)
    return dict(sorted(by_reel.items()))


def _overlapping(parts: list[tuple[Row[Any], CorrectedRange]]) -> list[tuple[Row[Any], CorrectedRange]]:
    found, reaching = {}, None
    for part in sorted(parts, key=lambda part: part[1].first):
        if reaching and part[1].first <= reaching[1].last:
            found.update({reaching[1]: reaching, part[1]: part})
        if reaching is None or part[1].last > reaching[1].last:
            reaching = part
    return list(found.values())


def _duplicates_among(
    connection: Connection, standing: CorrectedRuns, parts: list[tuple[Row[Any], CorrectedRange]]
) -> Iterator[list[Duplicate]]:
    if not any(_are_one_fork(standing, *one, *other) for one, other in combinations(parts, 2)):
        return
    by_number = defaultdict(list)
    columns = select(*(tests.c[name] for name in ("id", "number", "outcome", "stress_mpa")))
    for run, test_range in parts:
        within = (tests.c.run_id == run.id, tests.c.number.between(test_range.first, test_range.last))
        reel = connection.execute(select(reels.c.name).where(reels.c.id == test_range.reel_id)).scalar_one()
        for test in connection.execute(columns.where(*within)):
            by_number[test.number].append(Duplicate(test, run, test_range, reel))
    for _, same_number in sorted(by_number.items()):
        yield from (
            sorted(duplicates, key=_rank)
            for duplicates in _families(standing, same_number)
            if len(duplicates) > 1
        )


def _families(standing: CorrectedRuns, same_number: list[Duplicate]) -> list[list[Duplicate]]:
    """Groups tests that are linked directly or through a third.

    Else settling one pair would reveal another.
    """
    families: list[list[Duplicate]] = []
    for duplicate in same_number:
        joined, others = [duplicate], []
        for family in families:
            if any(
                _are_one_fork(standing, each.run, each.test_range, duplicate.run, duplicate.test_range)
                for each in family
            ):
                joined += family
            else:
                others.append(family)
        families = [*others, joined]
    return families


def _are_one_fork(
    standing: CorrectedRuns, run: Row[Any], test_range: CorrectedRange, other: Row[Any], its: CorrectedRange
) -> bool:
    """Whether two runs continued the same reel.

    A reel that was begun after the backup has a row in each store, but the rig's row is the same.
    """
    unmoved = (test_range.reel_id, its.reel_id) == (run.reel_id, other.reel_id)
    related = run.reel_id == other.reel_id or (run.rig_id == other.rig_id and unmoved)
    return related and not any({run.id, other.id} <= apart for apart in standing.apart)


def _rank(duplicate: Duplicate) -> tuple[int, float, int]:
    test = duplicate.test
    outcome = _MOST_TELLING_FIRST.index(test.outcome) if test.outcome in _MOST_TELLING_FIRST else 4
    return outcome, (test.stress_mpa or math.inf) if test.outcome == Outcome.BREAK else 0.0, test.id


def _fork(reel: str, sets: Sequence[list[Duplicate]]) -> Fork:
    by_run, numbers = defaultdict(list), defaultdict(list)
    for duplicates in sets:
        here = next(duplicate for duplicate in duplicates if duplicate.reel == reel)
        for duplicate in duplicates:
            by_run[duplicate.run.started_at, duplicate.run.id, duplicate.run.uuid].append(duplicate)
            # One that was moved away has another reel's number.
            numbers[duplicate.run.uuid].append((duplicate if duplicate.reel == reel else here).number)
    branches = tuple(
        Branch(uuid, started_at, min(numbers[uuid]), max(numbers[uuid]), len(_breaks(own)))
        for (started_at, _, uuid), own in sorted(by_run.items())
    )
    aside = [duplicate for duplicates in sets for duplicate in duplicates[1:]]
    first, last = min(each.first for each in branches), max(each.last for each in branches)
    breaks = _breaks(aside)
    which = f"test {first} was" if first == last else f"tests {first} to {last} were"
    among: list[Part] = []
    for stress_mpa in breaks[:_BREAKS_NAMED]:
        among += [", " if among else ", among them breaks at ", Stress(stress_mpa)]
    message = Message(
        f"Reel {reel!r} has a fork: {which} recorded twice, by a store and by its backup or copy "
        f"(runs {', '.join(each.run_id[:8] for each in branches)}). Each number counts once, "
        f"a break before a pass. Tests not counted: {len(aside):,}",
        *among,
        " and above. " if len(breaks) > _BREAKS_NAMED else ". ",
        Remedy("Say which tests count", "settle"),
        ".",
    )
    return Fork(reel, first, last, len(aside), breaks, branches, message)


def _breaks(duplicates: Sequence[Duplicate]) -> tuple[float, ...]:
    return tuple(sorted(each.test.stress_mpa for each in duplicates if each.test.outcome == Outcome.BREAK))
