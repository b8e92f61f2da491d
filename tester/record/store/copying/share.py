"""What a sync takes from its source, as of one instant."""

from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import Connection, Row, Table, select

from tester.record.store.correcting.corrected_ranges import EXTENTS
from tester.record.store.correcting.duplicate_imports import HOME
from tester.record.store.reading.current import cursor_now
from tester.record.store.schema import (
    bulk_corrections,
    calibrations,
    corrections,
    proof_logs,
    reel_changes,
    reels,
    reports,
    rigs,
    runs,
    tests,
)

PARENTS_FIRST = (rigs, reels, reel_changes, calibrations, runs, bulk_corrections, proof_logs, reports)


class RowsToCopy:
    """The rows that a sync copies: all but an unfinished import.

    Given the uuids of a store's rigs and runs, it holds only that store's reels.
    """

    def __init__(self, connection: Connection, own_ids: Collection[str] | None) -> None:
        self.as_of = cursor_now(connection)
        self.parents: dict[Table, Sequence[Row[Any]]] = {
            table: connection.execute(select(table).order_by(table.c.id)).all() for table in PARENTS_FIRST
        }
        staged = {run.reel_id for run in self.parents[runs] if run.staged}
        self._keep(runs, "staged", {False})
        self._keep(reels, "id", self._values(reels, "id") - (staged - self._reels_in_use()))
        if own_ids is not None:
            self._keep_to(connection, own_ids)
        self._keep(reel_changes, "reel_id", self._values(reels, "id"))
        taken = self._values(runs, "id")
        self.extents = [
            run for run in connection.execute(EXTENTS) if run.id in taken and run.last is not None
        ]

    def _keep_to(self, connection: Connection, own_ids: Collection[str]) -> None:
        ours = {rig.id for rig in self.parents[rigs] if rig.uuid in own_ids}
        own = [
            run
            for run in self.parents[runs]
            if run.uuid in own_ids or (run.rig_id in ours and not run.digest)
        ]
        homes = {*own_ids, *(run.uuid for run in own)}
        own += [run for run in self.parents[runs] if run.settings.get(HOME) in homes]
        self._keep(proof_logs, "home", homes)
        self._keep(reports, "home", homes)
        self._keep(runs, "reel_id", {run.reel_id for run in own})
        taken = self._values(runs, "uuid")
        taken |= self._values(proof_logs, "uuid")
        for each in self.parents[bulk_corrections]:
            if taken.intersection(
                [*each.effects["runs"], *each.effects.get("log_lines", ()), each.effects.get("undoes")]
            ):
                taken.add(each.uuid)
        self._keep(bulk_corrections, "uuid", taken)
        self._keep(reels, "id", self._reels_in_use())
        reread = select(tests.c.run_id, corrections.c.calibration_id).join_from(corrections, tests).distinct()
        keys = self._values(runs, "id")
        used = self._values(runs, "calibration_id") | {
            each for run, each in connection.execute(reread) if run in keys
        }
        self.parents[calibrations] = [
            each for each in self.parents[calibrations] if each.rig_id in ours or each.id in used
        ]
        self._keep(rigs, "id", ours | self._values(runs, "rig_id") | self._values(calibrations, "rig_id"))

    def _reels_in_use(self) -> set[int]:
        corrected_reels = {reel for each in self.parents[bulk_corrections] for reel in each.effects["reels"]}
        return self._values(runs, "reel_id") | {
            reel.id for reel in self.parents[reels] if reel.uuid in corrected_reels
        }

    def _values(self, table: Table, column: str) -> set[Any]:
        return {getattr(row, column) for row in self.parents[table]}

    def _keep(self, table: Table, column: str, values: Collection[Any]) -> None:
        self.parents[table] = [row for row in self.parents[table] if getattr(row, column) in values]
