"""Copies what one store has, and another lacks.

Nothing remembers how far a sync came: each step asks the target what it holds, and adds the rest in the same
transaction. So a sync can be repeated, interrupted or run twice at once, and the source is only read.
"""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from typing import Any
from uuid import NAMESPACE_OID, uuid5

from sqlalchemy import BigInteger, Connection, Row, Table, bindparam, func, select, type_coerce

from tester.record.store import checksums
from tester.record.store.copying.share import PARENTS_FIRST, RowsToCopy
from tester.record.store.correcting.corrected_ranges import EXTENTS
from tester.record.store.correcting.derived import update_derived, update_forks
from tester.record.store.opening.database import Database, Steps
from tester.record.store.reading.paging import Page
from tester.record.store.schema import (
    LABEL,
    OF_THE_READING,
    bulk_corrections,
    calibrations,
    corrections,
    events,
    intents,
    proof_logs,
    reel_changes,
    reels,
    rigs,
    runs,
    tests,
    traces,
)
from tester.record.store.writing.adding import add_row, add_rows, change_row
from tester.record.store.writing.bulk import insert_rows

ROWS_A_STEP = 2000
_LINKS = {"rig_id": rigs, "reel_id": reels, "calibration_id": calibrations, "run_id": runs}
_TEST_COLUMNS = [*checksums.TEST_COLUMNS, "seal"]
_AS_HELD: Any = select(
    *(
        type_coerce(tests.c[name], BigInteger) if name == "tested_at" else tests.c[name]
        for name in _TEST_COLUMNS
    ),
    traces.c.packed,
    traces.c.seal.label("trace_seal"),
).outerjoin_from(tests, traces)


class Sync:
    """One copy from `source` to `target`. Call `run`, and then read `added`."""

    def __init__(self, source: Database, target: Database, own_ids: Collection[str] | None = None) -> None:
        """`own_ids` limits it to what came from the store that has rigs or runs of these uuids."""
        self._source, self._target, self._own_ids = source, target, own_ids
        self._steps = Steps(target)
        self._keys: dict[Table, dict[int, int]] = {table: {} for table in PARENTS_FIRST}
        """From the source's ids to the target's."""
        self._stand_ins: dict[tuple[int, int], int] = {}
        """By the source's run and a test's number: the target's separate run for that test, if it needs one.
        """
        self.overruled: dict[int, None] = {}
        """The target's tests whose latest correction was made elsewhere, and has now been replaced."""
        self.added = Counter(
            {table.name: 0 for table in (*PARENTS_FIRST, tests, traces, corrections, events)}
        )

    def run(self, on_tests: Callable[[int, int], None] = lambda done, total: None) -> None:
        """Copies the source as it stands now. `on_tests` is told how many are copied, of how many."""
        with self._source.read() as connection:
            share = RowsToCopy(connection, self._own_ids)
        with self._steps.write() as connection:
            for table, rows in share.parents.items():
                for start in range(0, len(rows), ROWS_A_STEP):
                    self._add_parents(connection, table, rows[start : start + ROWS_A_STEP])
            if any(self.added[table.name] for table in (bulk_corrections, reel_changes, proof_logs)):
                update_derived(connection)
            held = {run.id: run.last or 0 for run in connection.execute(EXTENTS)}
        behind = [(run, held[self._keys[runs][run.id]]) for run in share.extents]
        total = sum(self._count(run.id, last, run.last) for run, last in behind if last < run.last)
        self._keep_clashing_tests(
            [(run, min(last, run.last)) for run, last in behind if last and not run.digest]
        )
        for run, last in behind:
            while last < run.last:
                last = self._add_tests(run, last)
                on_tests(self.added[tests.name], total)
        self._show_staged()
        self._add_children(corrections, share.as_of.correction)
        self._add_children(events, share.as_of.event)
        if self.added[corrections.name]:
            with self._steps.write() as connection:
                update_derived(connection)

    def _add_parents(self, target: Connection, table: Table, rows: Sequence[Row[Any]]) -> None:
        missing = _missing(target, table, rows)
        values = [self._moved(row) for row in missing]
        if table is runs:
            # An import is all or nothing here too.
            values = [each | {"staged": each["digest"] is not None} for each in values]
        self._insert(target, table, values)
        keys = _keys_by_uuid(target, table, rows)
        self._keys[table].update({row.id: keys[row.uuid] for row in rows})
        if table is reel_changes:
            for change in missing:
                change_row(target, reels, self._keys[reels][change.reel_id], change.new)

    def _count(self, run: int, after: int, end: int) -> int:
        with self._source.read() as source:
            return source.execute(select(func.count()).where(*_range(run, after, end))).scalar_one()

    def _add_tests(self, run: Row[Any], after: int) -> int:
        """One step of a run's tests, with their traces. Returns the last number in it."""
        query = _AS_HELD.where(*_range(run.id, after, run.last)).order_by(tests.c.number).limit(ROWS_A_STEP)
        with self._source.read() as source:
            rows = source.execute(query).all()
        there = self._keys[runs][run.id]
        with self._steps.write() as target:
            held = target.scalar(select(func.max(tests.c.number)).where(tests.c.run_id == there)) or 0
            self._insert_tests(target, there, [row for row in rows if row.number > held], run.digest is None)
        return int(rows[-1][0])

    def _insert_tests(self, target: Connection, run: int, rows: Sequence[Any], by_a_rig: bool) -> None:
        """`rows` are as from `_AS_HELD`."""
        if not rows:
            return
        insert_rows(target, tests, ["run_id", *_TEST_COLUMNS], ((run, *row[:-2]) for row in rows))
        checksums.tally(target, tests.name, run, len(rows))
        if traced := [row for row in rows if row[-2] is not None]:
            added = select(tests.c.number, tests.c.id).where(*_range(run, rows[0][0] - 1, rows[-1][0]))
            keys = {row.number: row.id for row in target.execute(added)}
            insert_rows(
                target, traces, ["test_id", "packed", "seal"], ((keys[row[0]], *row[-2:]) for row in traced)
            )
        if by_a_rig:
            reel = target.execute(select(reels).join(runs).where(runs.c.id == run)).one()
            self._close_intent(target, run, reel.id)
            update_forks(target, reel.name)
        self.added.update(tests=len(rows), traces=len(traced))

    def _close_intent(self, target: Connection, run: int, reel: int) -> None:
        """Closes the unfinished length of a backup that was made during a pulse, if its result has come."""
        its_own = (tests.c.position_m == intents.c.position_m) & (tests.c.tested_at == intents.c.tested_at)
        # No rig runs during a restore, and the reel must not go on from a length that others have passed.
        done = its_own if self._own_ids is None else tests.c.position_m >= intents.c.position_m
        come = select(tests.c.id).where(tests.c.run_id == run, done).exists()
        target.execute(intents.delete().where(intents.c.reel_id == reel, come))

    def _keep_clashing_tests(self, last_shared: Sequence[tuple[Row[Any], int]]) -> None:
        """Keeps a test whose id another test has taken, in a run of its own.

        Under format 0001, a copy that was made in a pulse ended that run with a void test. So only the last
        number that both stores hold can differ.
        """
        checksum = select(tests.c.seal).where(
            tests.c.run_id == bindparam("run"), tests.c.number == bindparam("number")
        )
        with self._source.read() as source, self._target.read() as target:
            differing = [
                (run, row)
                for run, number in last_shared
                if source.scalar(checksum, {"run": run.id, "number": number})
                != target.scalar(checksum, {"run": self._keys[runs][run.id], "number": number})
                for row in source.execute(_AS_HELD.where(*_range(run.id, number - 1, number)))
            ]
        for run, row in differing:
            uuid = str(uuid5(NAMESPACE_OID, f"{run.uuid}:{row.seal}"))
            with self._steps.write() as target:
                key = target.scalar(select(runs.c.id).where(runs.c.uuid == uuid))
                self._stand_ins[run.id, row.number] = key or self._add_stand_in(target, run, uuid, row)

    def _add_stand_in(self, target: Connection, run: Row[Any], uuid: str, row: Row[Any]) -> int:
        original = target.execute(select(runs).where(runs.c.id == self._keys[runs][run.id])).one()._asdict()
        del original["id"]
        key = add_row(target, runs, original | {"uuid": uuid, "seal": None})
        values = row[: len(checksums.TEST_COLUMNS)]
        columns = {name: (value,) for name, value in zip(checksums.TEST_COLUMNS, values, strict=True)}
        (checksum,) = checksums.checksums_of_tests({"run": (uuid,), **columns})
        trace = (row.packed, row.packed and checksums.checksum_of_trace(checksum, row.packed))
        self._insert_tests(target, key, [(*values, checksum, *trace)], by_a_rig=True)
        return key

    def _show_staged(self) -> None:
        with self._steps.write() as target:
            whole = set(target.scalars(select(runs.c.id).where(runs.c.staged))) & set(
                self._keys[runs].values()
            )
            if whole:
                target.execute(runs.update().where(runs.c.id.in_(whole)).values(staged=False))
            if whole or self.added[tests.name]:
                update_derived(target)

    def _add_children(self, table: Table, last: int) -> None:
        """Copies corrections or events in the source's order, so that the latest stays the latest."""
        query = select(table)
        if table is corrections:
            query = query.add_columns(tests.c.run_id.label("run"), tests.c.number).join(tests)
        after = 0
        while after < last:
            with self._source.read() as source:
                rows = source.execute(Page(after, last + 1, ROWS_A_STEP).of(query, table.c.id)).all()
            with self._steps.write() as target:
                missing = _missing(target, table, [row for row in rows if self._is_shared(table, row)])
                values = (
                    self._on_their_tests(target, missing)
                    if table is corrections
                    else map(self._moved, missing)
                )
                self._insert(target, table, list(values))
            after = rows[-1].id

    def _is_shared(self, table: Table, row: Row[Any]) -> bool:
        if table is corrections:
            return row.run in self._keys[runs]
        return row.rig_id in self._keys[rigs] and (row.run_id is None or row.run_id in self._keys[runs])

    def _on_their_tests(self, target: Connection, rows: list[Row[Any]]) -> list[dict[str, Any]]:
        moved = [self._moved(row) for row in rows]
        for values in moved:
            run, number = values.pop("run"), values.pop("number")
            if stand_in := self._stand_ins.get((run, number)):
                values["seal"] = None
            there = stand_in or self._keys[runs][run]
            test = select(tests.c.id).where(tests.c.run_id == there, tests.c.number == number)
            values["test_id"] = target.execute(test).scalar_one()
        for kinds in (OF_THE_READING, (LABEL,)):
            self._find_overruled(target, {each["test_id"] for each in moved if each["kind"] in kinds}, kinds)
        return moved

    def _find_overruled(self, target: Connection, keys: set[int], kinds: Sequence[str]) -> None:
        """Notes the tests whose latest correction of these kinds is unknown to the source."""
        earlier = select(corrections.c.test_id, corrections.c.uuid).where(
            corrections.c.test_id.in_(keys), corrections.c.kind.in_(kinds)
        )
        if latest := {row.test_id: row.uuid for row in target.execute(earlier.order_by(corrections.c.id))}:
            with self._source.read() as source:
                known = set(
                    source.scalars(select(corrections.c.uuid).where(corrections.c.uuid.in_(latest.values())))
                )
            self.overruled |= {key: None for key, uuid in latest.items() if uuid not in known}

    def _moved(self, row: Row[Any]) -> dict[str, Any]:
        """A row of the source, with the target's keys in its links."""
        values = row._asdict()
        del values["id"]
        for link, table in _LINKS.items():
            if values.get(link) is not None:
                values[link] = self._keys[table][values[link]]
        return values

    def _insert(self, target: Connection, table: Table, values: list[dict[str, Any]]) -> None:
        add_rows(target, table, values)
        self.added[table.name] += len(values)


def _range(run: int, after: int, end: int) -> tuple[Any, ...]:
    return tests.c.run_id == run, tests.c.number > after, tests.c.number <= end


def _keys_by_uuid(target: Connection, table: Table, rows: Sequence[Row[Any]]) -> dict[str, int]:
    query = select(table.c.uuid, table.c.id).where(table.c.uuid.in_([row.uuid for row in rows]))
    return {row.uuid: row.id for row in target.execute(query)}


def _missing(target: Connection, table: Table, rows: Sequence[Row[Any]]) -> list[Row[Any]]:
    held = _keys_by_uuid(target, table, rows)
    return [row for row in rows if row.uuid not in held]
