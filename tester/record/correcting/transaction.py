"""Makes one signed correction in one transaction, and measures what it changes."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, func, select

from tester.record.correcting.chosen_tests import RunPart
from tester.record.store import BulkCorrection, Store, StoredTest
from tester.record.store.correcting.bulk_corrections import BulkKind, RangeChange, add_bulk_correction
from tester.record.store.correcting.derived import update_derived
from tester.record.store.reading.current import BREAKS, CURRENT, TESTED_M, on_reels
from tester.record.store.schema import as_stored, reels

_KEYS_A_QUERY = 10_000
_REELS_LISTED = 3
_COUNTS = select(func.sum(CURRENT.c["count"]), BREAKS)


@dataclass(frozen=True)
class ReelEffect:
    """A reel's length tested and its breaks, before and after a correction."""

    reel: str
    tested_m_before: float
    tested_m_after: float
    breaks_before: int
    breaks_after: int

    def __str__(self) -> str:
        before = f"{self.tested_m_before / 1000:,.3f} km with {_counted(self.breaks_before, 'break')}"
        after = f"{self.tested_m_after / 1000:,.3f} km with {_counted(self.breaks_after, 'break')}"
        return f"Reel {self.reel!r} goes from {before} to {after}."


@dataclass(frozen=True)
class Corrected:
    """What a correction did, or in a preview what it would do."""

    id: str | None
    """Give it to `undo`. None in a preview."""
    summary: str
    """The sentence that the record keeps."""
    tests: int
    """How many tests it changes."""
    breaks: int
    """How many of those are breaks, before or after."""
    reels: tuple[ReelEffect, ...]
    """The reels whose length tested or number of breaks it changes."""
    preview: bool
    bulk_correction: BulkCorrection | None = None
    """Its entry in the log. None for a correction of one test or of a reel's details."""
    test: StoredTest | None = None
    """For a correction of one test: that test afterwards."""

    @property
    def effect(self) -> str:
        """What changes, in words, for a person to read before confirming."""
        among = f", with {_counted(self.breaks, 'break')}" if self.tests else ""
        sentences = [
            f"This changes {_counted(self.tests, 'test')}{among}.",
            *map(str, self.reels[:_REELS_LISTED]),
        ]
        if more := self.reels[_REELS_LISTED:]:
            sentences.append(f"It changes {_counted(len(more), 'more reel')}.")
        return " ".join(sentences)


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


class Correcting:
    """A correction in progress. Call `watch` before the record changes, and end with `log` or `done`."""

    def __init__(self, connection: Connection, signed: dict[str, Any], preview: bool) -> None:
        self.connection, self.signed, self._preview = connection, signed, preview

    def watch(
        self,
        reel_keys: Collection[int],
        *names: str,
        parts: Sequence[RunPart] = (),
        tests: Sequence[int] = (),
    ) -> None:
        """Says what may change: reels by key or by name, and the tests of `parts` or else of these keys."""
        known = self.connection.scalars(
            select(reels.c.name).where(reels.c.id.in_(reel_keys)).order_by(reels.c.id)
        )
        self._names = list(dict.fromkeys([*known, *map(as_stored, names)]))
        self._chosen = [
            (CURRENT.c.run_id == part.run.id)
            & CURRENT.c.recorded_number.between(part.test_range.first, part.test_range.last)
            for part in parts
        ] or [CURRENT.c.id.in_(tests[at : at + _KEYS_A_QUERY]) for at in range(0, len(tests), _KEYS_A_QUERY)]
        self._totals_before, self._counts_before = self._totals(), self._counts()

    def log(
        self,
        kind: BulkKind,
        summary: str,
        parts: Sequence[RunPart],
        changes: Sequence[RangeChange] = (),
        *more_reels: int,
        **more: Any,
    ) -> Corrected:
        """Logs a correction of many tests. `more` are further keys of `Effects`."""
        keys, runs = {*reels_of(parts), *more_reels}, (part.run.uuid for part in parts)
        bulk_correction = add_bulk_correction(
            self.connection, kind, self.signed, summary, keys, runs, changes, **more
        )
        update_derived(self.connection)
        return self.done(bulk_correction.id, summary, bulk_correction=bulk_correction)

    def done(self, id: str, summary: str, **made: Any) -> Corrected:
        effects, after = [], self._totals()
        for name in self._names:
            old, new = (totals.get(name, (0.0, 0)) for totals in (self._totals_before, after))
            if old != new:
                effects.append(ReelEffect(name, old[0], new[0], old[1], new[1]))
        most = self._counts_before | self._counts()
        return Corrected(
            None if self._preview else id,
            summary,
            most["tests"],
            most["breaks"],
            tuple(effects),
            self._preview,
            **made,
        )

    def _totals(self) -> dict[str, tuple[float, int]]:
        query = select(reels.c.name, TESTED_M, BREAKS).join_from(
            CURRENT, reels, reels.c.id == CURRENT.c.reel_id
        )
        rows = self.connection.execute(query.where(on_reels(CURRENT, self._names)).group_by(reels.c.name))
        return {name: (round(tested_m or 0.0, 6), int(breaks or 0)) for name, tested_m, breaks in rows}

    def _counts(self) -> Counter[str]:
        counts: Counter[str] = Counter()
        for chosen in self._chosen:
            tests, breaks = self.connection.execute(_COUNTS.where(chosen)).one()
            counts.update(tests=int(tests or 0), breaks=int(breaks or 0))
        return counts


def reels_of(parts: Iterable[RunPart]) -> set[int]:
    """The keys of the reels that the parts are now on."""
    return {part.test_range.reel_id for part in parts}


@contextmanager
def correcting(store: Store, signed: dict[str, Any], preview: bool) -> Iterator[Correcting]:
    """The transaction of a correction. A preview makes the same correction and rolls it back."""
    with store.database.write() as connection, connection.begin_nested() as savepoint:
        yield Correcting(connection, signed, preview)
        if preview:
            savepoint.rollback()
