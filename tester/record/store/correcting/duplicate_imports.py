"""Imported tests that a database holds twice, because two stores imported the same results."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from itertools import chain, combinations
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, select

from tester.record.entries import Outcome
from tester.record.store.correcting.corrected_ranges import EXTENTS, CorrectedRange, CorrectedRuns
from tester.record.store.schema import corrections, microseconds, reels, runs, tests

_Rows = dict[tuple[Any, ...], int]
"""The keys of tests, by each test's values and by how many earlier tests have the same values."""


CONTINUES, BESIDE = "continues", "beside"
"""In an import's settings: the import that it is a later version of, and those that it only looks like."""
CONTINUED = runs.c.settings[CONTINUES].as_string().label(CONTINUES)
HOME = "store"
"""In the settings of an import, which has no rig: the uuid of its store's first rig, or else first run."""
_HOME_OF_RUN = runs.c.settings[HOME].as_string().label("home")
NO_COINCIDENCE = 3
"""When this many different stresses are equal in two files, it is not by chance."""
EDITED_SHARE = 0.1
"""People edit a few rows of a file. Where more differ, only its name links it to an earlier one."""


def import_of(run: Row[Any]) -> int:
    """The id of a run's import, in every database: the time at which all of its runs began."""
    return microseconds(run.started_at)


def first_import_of(run: Row[Any]) -> int:
    """The id of the import of the file's first version. `run` has the column `CONTINUED`."""
    return int(run.continues or import_of(run))


def fingerprints_of(digest: str) -> tuple[str, ...]:
    """The two fingerprints in a file's digest: of its bytes, and of its tests.

    A reel's name may follow them.
    """
    return tuple(digest.split(":", 2)[:2])


def _is_same_import(earlier: str, later: str) -> bool:
    """Whether two digests are of one import. The same numbers under another reel's name are other tests."""
    if earlier.count(":") < 2 or later.count(":") < 2:
        return earlier == later
    *old_prints, old_reel = earlier.split(":", 2)
    *new_prints, new_reel = later.split(":", 2)
    return bool(set(old_prints) & set(new_prints)) and new_reel in ("", old_reel)


def repeated_tests(connection: Connection, standing: CorrectedRuns) -> set[int]:
    """The keys of the duplicates that do not count: the later of each pair, unless only it was corrected."""
    known = {row.id: row for row in connection.execute(select(reels.c.id, reels.c.name, reels.c.lot))}
    imports, on_reel, imported_onto = defaultdict(list), defaultdict(list), set()
    by_file = defaultdict(list)
    every = connection.execute(EXTENTS.add_columns(runs.c.source, CONTINUED)).all()
    orphans = _of_withdrawn_files(standing, every)
    for run in (run for run in every if run.id not in orphans):
        for test_range in standing.with_tests(run):
            on_reel[test_range.reel_id].append(test_range)
            if run.digest is not None:
                imports[run.digest, import_of(run)].append(test_range)
                by_file[run.source, run.reel_id].append(test_range)
                imported_onto.add(test_range.reel_id)

    pairs = []
    matched: dict[tuple[int, ...], set[int]] = {}
    """For two reels that are one, the keys that are paired already."""
    for one, other in _sharing(list(on_reel), lambda reel: [known[reel].name]):
        if {one, other} & imported_onto and (same := _same_reel(connection, on_reel[one], on_reel[other])):
            pairs += same
            matched[one, other] = matched[other, one] = set(chain.from_iterable(same))
    for one, other in _sharing(list(imports), lambda each: fingerprints_of(each[0])):
        if not _is_same_import(one[0], other[0]):
            continue
        ours, theirs = ({test_range.reel_id for test_range in imports[each]} for each in (one, other))
        lots = [{known[reel].lot for reel in each} - {None} for each in (ours, theirs)]
        if (all(lots) and lots[0].isdisjoint(lots[1])) or _found_apart(connection, imports, one, other):
            continue
        paired = {
            key for (mine, its), keys in matched.items() if mine in ours and its in theirs for key in keys
        }
        rows = [_rows(connection, imports[each], paired) for each in (one, other)]
        # Any two files of passes may hold the same numbers.
        if (
            fingerprints_of(one[0])[0] == fingerprints_of(other[0])[0]
            or len({row[3] for row in rows[0]}) > 1
            or _broke(rows[0])
        ):
            pairs += _matches(*rows)
    pairs += _after_a_restore(connection, by_file)
    pairs += [pair for each in edited_after_a_restore(connection, standing) for pair in each.equal]
    corrected = set(connection.scalars(select(corrections.c.test_id))) if pairs else set()
    repeats = {max(pair, key=lambda key: (key not in corrected, key)) for pair in pairs}
    return repeats.union(*(_rows(connection, each).values() for each in orphans.values()))


def _of_withdrawn_files(
    standing: CorrectedRuns, every: Sequence[Row[Any]]
) -> dict[int, list[CorrectedRange]]:
    """The later rows of withdrawn files.

    They are withdrawn too, even if the withdrawing store had lost them.
    """
    firsts = (run for run in every if run.digest and not run.continues and run.id in standing.corrected)
    withdrawn = {(run.reel_id, import_of(run)) for run in firsts if not any(standing.with_tests(run))}
    later = (run for run in every if run.continues and (run.reel_id, first_import_of(run)) in withdrawn)
    return {run.id: list(standing.with_tests(run)) for run in later}


def _after_a_restore(
    connection: Connection, by_file: Mapping[Any, list[CorrectedRange]]
) -> list[tuple[int, int]]:
    """Pairs of tests that a store and its backup both imported from one growing file."""
    pairs = []
    for corrected_ranges in by_file.values():
        ordered = sorted(corrected_ranges, key=lambda each: each.first)
        for place, one in enumerate(ordered, start=1):
            for other in ordered[place : bisect_right(ordered, one.last, key=lambda each: each.first)]:
                pairs += _matches(_rows(connection, [one]), _rows(connection, [other]))
    return pairs


class TwoVersions(NamedTuple):
    """Two imports of one reel that are mostly equal. Rows that differ count until one is withdrawn."""

    earlier: Row[Any]
    later: Row[Any]
    """A run of each, with its `uuid`, its `source` and the `name` of its reel."""
    equal: list[tuple[int, int]]


def edited_after_a_restore(connection: Connection, standing: CorrectedRuns) -> Iterator[TwoVersions]:
    """Finds a reel that a store imported, and then its backup imported again from an edited file.

    The backup had lost the first import, so it could not ask, and it began another reel of the same name.
    """
    query = EXTENTS.add_columns(runs.c.source, reels.c.name, _HOME_OF_RUN).join_from(runs, reels)
    by_name: dict[tuple[str, str], dict[int, list[Row[Any]]]] = defaultdict(lambda: defaultdict(list))
    for run in connection.execute(query.where(runs.c.digest.is_not(None))):
        if run.home and any(standing.with_tests(run)):
            by_name[run.home, run.name][run.reel_id].append(run)
    for pair in (pair for same in by_name.values() for pair in combinations(same.values(), 2)):
        earlier, later = sorted(pair, key=lambda own: own[0].started_at)
        old, new = (
            _rows(connection, [each for run in own for each in standing.with_tests(run)])
            for own in (earlier, later)
        )
        shared, fewer = old.keys() & new.keys(), min(len(old), len(new))
        edited = 0 < fewer - len(shared) <= max(1, EDITED_SHARE * fewer)
        if edited and len({stress_mpa for *_, stress_mpa, _ in shared}) >= NO_COINCIDENCE:
            yield TwoVersions(earlier[0], later[0], _matches(old, new))


def _found_apart(
    connection: Connection, imports: Mapping[Any, list[CorrectedRange]], one: Any, other: Any
) -> bool:
    """Whether the later import was compared with the earlier at the time, and found to be other tests."""
    settings = select(runs.c.settings).where(
        runs.c.id.in_([imports[each][0].run_id for each in (one, other)])
    )
    return any({one[1], other[1]} & set(each.get(BESIDE, ())) for each in connection.scalars(settings))


def _broke(rows: _Rows) -> bool:
    return any(outcome == Outcome.BREAK for outcome, *_ in rows)


def _sharing(items: list[Any], marks_of: Any) -> Iterator[tuple[Any, Any]]:
    """Pairs of items that have a mark in common, each in the order of `items`."""
    by_mark = defaultdict(list)
    for item in items:
        for mark in set(marks_of(item)):
            by_mark[mark].append(item)
    yield from dict.fromkeys(pair for same in by_mark.values() for pair in combinations(same, 2))


def _same_reel(
    connection: Connection, one: list[CorrectedRange], other: list[CorrectedRange]
) -> list[tuple[int, int]]:
    """Pairs the tests of two reels of one name, if the longer has all of the shorter, with a break."""
    shorter, longer = sorted((_rows(connection, one), _rows(connection, other)), key=len)
    if shorter.keys() <= longer.keys() and _broke(shorter):
        return _matches(shorter, longer)
    return []


def _matches(one: _Rows, other: _Rows) -> list[tuple[int, int]]:
    return [(key, other[row]) for row, key in one.items() if row in other]


def _rows(
    connection: Connection, corrected_ranges: Sequence[CorrectedRange], without: Container[int] = ()
) -> _Rows:
    query = select(tests.c.id, tests.c.outcome, tests.c["count"], tests.c.position_m, tests.c.stress_mpa)
    found: _Rows = {}
    seen: Counter[tuple[Any, ...]] = Counter()
    for test_range in corrected_ranges:
        within = (
            tests.c.run_id == test_range.run_id,
            tests.c.number.between(test_range.first, test_range.last),
        )
        for key, outcome, count, *measures in connection.execute(
            query.where(*within).order_by(tests.c.number)
        ):
            if key not in without:
                row = (outcome, count, *(each and round(each, 3) for each in measures))
                seen[row] += 1
                found[*row, seen[row]] = key
    return found
