"""Imported tests that a database holds twice, because two stores imported the same results."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Sequence
from itertools import chain, combinations, product
from typing import Any

from sqlalchemy import Connection, select

from tester.record.entries import Outcome
from tester.record.store.schema import corrections, reels, tests
from tester.record.store.stretches import EXTENTS, Standing, Stretch

_Rows = dict[tuple[Any, ...], int]
"""Tests' keys, by what they hold and by how many before them hold the same."""


def is_same_import(earlier: str, later: str) -> bool:
    """Of two digests. The same numbers under another --reel are taken as another reel's."""
    if earlier.count(":") < 2 or later.count(":") < 2:
        return earlier == later
    *old_prints, old_reel = earlier.split(":", 2)
    *new_prints, new_reel = later.split(":", 2)
    return bool(set(old_prints) & set(new_prints)) and new_reel in ("", old_reel)


def repeated_tests(connection: Connection, standing: Standing) -> set[int]:
    """The keys of those that do not count: of each pair the later, unless it alone was corrected."""
    names = {row.id: row.name for row in connection.execute(select(reels.c.id, reels.c.name))}
    imports, on_reel, imported_onto = defaultdict(list), defaultdict(list), set()
    for run in connection.execute(EXTENTS).all():
        for stretch in standing.with_tests(run):
            on_reel[stretch.reel_id].append(stretch)
            if run.digest is not None:
                imports[run.digest, run.started_at].append(stretch)
                imported_onto.add(stretch.reel_id)

    pairs = []
    matched: dict[tuple[int, ...], set[int]] = {}
    """For two reels that are one, the keys that are paired already."""
    for one, other in _sharing(list(on_reel), lambda reel: [names[reel]]):
        if {one, other} & imported_onto and (same := _same_reel(connection, on_reel[one], on_reel[other])):
            pairs += same
            matched[one, other] = matched[other, one] = set(chain.from_iterable(same))
    for one, other in _sharing(list(imports), lambda each: each[0].split(":", 2)[:2]):
        if is_same_import(one[0], other[0]):
            their_reels = product(*({stretch.reel_id for stretch in imports[each]} for each in (one, other)))
            paired = {key for both in their_reels for key in matched.get(both, ())}
            pairs += _matches(*(_rows(connection, imports[each], paired) for each in (one, other)))
    corrected = set(connection.scalars(select(corrections.c.test_id))) if pairs else set()
    return {max(pair, key=lambda key: (key not in corrected, key)) for pair in pairs}


def _sharing(items: list[Any], marks_of: Any) -> Iterator[tuple[Any, Any]]:
    """Pairs of items that have a mark in common, each in the order of `items`."""
    by_mark = defaultdict(list)
    for item in items:
        for mark in set(marks_of(item)):
            by_mark[mark].append(item)
    yield from dict.fromkeys(pair for same in by_mark.values() for pair in combinations(same, 2))


def _same_reel(connection: Connection, one: list[Stretch], other: list[Stretch]) -> list[tuple[int, int]]:
    """Two reels of one name are one if the longer holds all of the shorter, and that has a break."""
    shorter, longer = sorted((_rows(connection, one), _rows(connection, other)), key=len)
    if shorter.keys() <= longer.keys() and any(outcome == Outcome.BREAK for outcome, *_ in shorter):
        return _matches(shorter, longer)
    return []


def _matches(one: _Rows, other: _Rows) -> list[tuple[int, int]]:
    return [(key, other[row]) for row, key in one.items() if row in other]


def _rows(connection: Connection, stretches: Sequence[Stretch], without: Container[int] = ()) -> _Rows:
    query = select(tests.c.id, tests.c.outcome, tests.c["count"], tests.c.position_m, tests.c.stress_mpa)
    found: _Rows = {}
    seen: Counter[tuple[Any, ...]] = Counter()
    for stretch in stretches:
        within = (tests.c.run_id == stretch.run_id, tests.c.number.between(stretch.first, stretch.last))
        for key, outcome, count, *measures in connection.execute(
            query.where(*within).order_by(tests.c.number)
        ):
            if key not in without:
                row = (outcome, count, *(each and round(each, 3) for each in measures))
                seen[row] += 1
                found[*row, seen[row]] = key
    return found
