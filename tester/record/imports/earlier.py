"""Finds the stored tests that a file may hold again."""

import zlib
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlalchemy import BigInteger, Connection, Row, select, type_coerce

from tester.record.correcting.chosen_tests import RunPart, every_part
from tester.record.entries import Origin
from tester.record.imports.likeness import Rows
from tester.record.result_columns import OUTCOME_CODES
from tester.record.store.correcting.duplicate_imports import fingerprints_of, first_import_of
from tester.record.store.reading.current import EVERY_TEST
from tester.record.store.schema import reel_changes, reels, runs, tests

_RUNS_A_QUERY, _ROWS_A_BLOCK = 5000, 50_000


@dataclass(frozen=True)
class Earlier:
    """Stored tests that a file may repeat: an earlier import on one reel, or a rig's tests on it."""

    reel: Row[Any]
    parts: tuple[RunPart, ...]
    as_imported: Rows
    as_corrected: Rows
    corrected: int
    """How many of them have a correction."""
    whole_reel: bool
    """These are all the tests that are now on the reel, from any source."""

    @property
    def sources(self) -> set[str]:
        """The files' names. A rig's tests have none."""
        return {part.run.source for part in self.parts if part.run.digest}

    @property
    def prints(self) -> set[tuple[str, ...]]:
        return {fingerprints_of(part.run.digest) for part in self.parts if part.run.digest}


class StoredTests:
    """Finds the stored tests that a file may repeat. It reads only those runs, and each of them once."""

    def __init__(
        self,
        connection: Connection,
        reel_names: Collection[str],
        stresses_mpa: Collection[float],
        prints: Collection[str],
    ) -> None:
        """Reads the reels that have or had these names, and the imports with one of these stresses or
        fingerprints.
        """
        self._reels = {reel.id: reel for reel in connection.execute(select(reels))}
        names_ever = defaultdict(set, {key: {reel.name} for key, reel in self._reels.items()})
        self.corrected_reels: set[int] = set()
        """The keys of the reels with a detail that a person has changed."""
        for key, old in connection.execute(select(reel_changes.c.reel_id, reel_changes.c.old)):
            self.corrected_reels.update([key] if any(old.values()) else [])
            names_ever[key].update([old["name"]] if "name" in old else [])
        self.parts = [part for part in every_part(connection) if part.recorded]
        alike = _runs_with(connection, stresses_mpa)
        self._on_reel: dict[str, list[RunPart]] = defaultdict(list)
        self._series: dict[tuple[int, int | None], list[RunPart]] = defaultdict(list)
        """By a reel's key and a file's first import. A file's tests stay together, even if moved."""
        self._by_name: dict[str, dict[tuple[int, int | None], None]] = defaultdict(dict)
        self._alike: dict[tuple[int, int | None], None] = {}
        for part in self.parts:
            run, now = part.run, self._reels[part.test_range.reel_id]
            series = (run.reel_id, first_import_of(run)) if run.digest else (now.id, None)
            self._series[series].append(part)
            self._on_reel[now.name].append(part)
            for name in {now.name, *(names_ever[run.reel_id] if run.digest else ())}:
                if name in reel_names:
                    self._by_name[name][series] = None
            if run.id in alike or (run.digest and set(fingerprints_of(run.digest)) & set(prints)):
                self._alike[series] = None
        wanted = {*self._alike, *(series for each in self._by_name.values() for series in each)}
        wanted |= {
            (part.test_range.reel_id, each[1]) for each in wanted for part in self._series[each]
        } & self._series.keys()
        runs_wanted = {part.run.id for each in wanted for part in self._series[each]}
        self._cells = _cells_by_run(connection, runs_wanted)

    def earlier(self, name: str, *, anywhere: bool) -> list[Earlier]:
        """The tests that the reel of this name has or had, the longest first.

        With `anywhere`, similar imports on other reels follow.
        """
        by_file: dict[int | None, dict[Any, None]] = defaultdict(dict)
        for series in self._by_name.get(name, ()):
            # Rows that came after a merge or a move were added on the reel where the others then stood.
            later = {(part.test_range.reel_id, series[1]) for part in self._series[series]}
            by_file[series[1]] |= dict.fromkeys([series, *sorted(later & self._series.keys())])
        own = [[part for series in each for part in self._series[series]] for each in by_file.values()]
        found = [self._earlier(parts, name) for parts in own]
        if (on_it := self._on_reel.get(name)) and on_it not in own:
            found.append(self._earlier(on_it, name, whole_reel=True))
        others = [each for each in self._alike if each not in self._by_name.get(name, ())] if anywhere else []
        found.sort(key=lambda each: -len(each.as_imported))
        return found + [self._earlier(self._series[each], name) for each in others]

    def _earlier(self, parts: Sequence[RunPart], name: str, *, whole_reel: bool = False) -> Earlier:
        pieces = []
        for part in sorted(parts, key=lambda part: part.run.id):
            cells = self._cells[part.run.id]
            pieces.append(
                cells[(cells[:, 1] >= part.test_range.first) & (cells[:, 1] <= part.test_range.last)]
            )
        _, _, corrected, count, at_us, *readings = np.concatenate(pieces).T
        as_imported, as_corrected = (
            Rows(outcome, stress_mpa, count, position_m, at_us // 1000 / 1000, gauge_m, label)
            for outcome, label, stress_mpa, position_m, gauge_m in (readings[:5], readings[5:])
        )
        on = [self._reels[part.test_range.reel_id] for part in parts]
        reel = next((each for each in on if each.name == name), on[-1])
        return Earlier(reel, tuple(parts), as_imported, as_corrected, int(corrected.sum()), whole_reel)


def label_number(label: str | None) -> float:
    """A number that stands for a flaw's label, so that labels can be compared in an array."""
    return zlib.crc32(label.casefold().encode(errors="replace")) if label else np.nan


def _runs_with(connection: Connection, stresses_mpa: Collection[float]) -> set[int]:
    if not stresses_mpa:
        return set()
    imported = select(runs.c.id).where(runs.c.digest.is_not(None), runs.c.origin != Origin.SYNTHETIC)
    query = select(tests.c.run_id).where(tests.c.run_id.in_(imported), tests.c.stress_mpa.in_(stresses_mpa))
    return set(connection.scalars(query.distinct()))


def _cells_by_run(connection: Connection, run_keys: Collection[int]) -> Mapping[int, Any]:
    """A table of numbers for each run, with the columns that `_earlier` takes apart."""
    first, now = tests.alias("as_imported"), EVERY_TEST
    names = ("outcome", "mode", "stress_mpa", "position_m", "gauge_length_m")
    query = select(
        first.c.run_id,
        first.c.number,
        now.c.corrected,
        first.c["count"],
        type_coerce(first.c.tested_at, BigInteger),
    )
    query = query.add_columns(*first.c[names], *now.c[names]).join_from(now, first, first.c.id == now.c.id)
    as_numbers = {5: OUTCOME_CODES.get, 6: label_number, 10: OUTCOME_CODES.get, 11: label_number}
    keys, blocks = sorted(run_keys), []
    for start in range(0, len(keys), _RUNS_A_QUERY):
        chosen = query.where(now.c.run_id.in_(keys[start : start + _RUNS_A_QUERY]))
        for rows in connection.execute(chosen.order_by(now.c.run_id, now.c.recorded_number)).partitions(
            _ROWS_A_BLOCK
        ):
            columns: list[Any] = list(zip(*rows, strict=True))
            for place, as_number in as_numbers.items():
                columns[place] = list(map(as_number, columns[place]))  # type: ignore[call-overload]
            blocks.append(np.array(columns, float).T)
    if not blocks:
        return {}
    table = np.concatenate(blocks)
    found, starts = np.unique(table[:, 0], return_index=True)
    return dict(zip(found.astype(int).tolist(), np.split(table, starts[1:]), strict=True))
