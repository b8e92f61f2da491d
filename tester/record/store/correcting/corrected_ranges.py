"""Replays the bulk corrections in order, to find the current state of each range of each run."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from sqlalchemy import Connection, Row, Select, func, select

from tester.record.store.correcting.bulk_corrections import TO_THE_END, Effects, RangeChange, log_in_force
from tester.record.store.schema import reels, runs, tests


def _end(which: Any, name: str) -> Any:
    return select(which(tests.c.number)).where(tests.c.run_id == runs.c.id).label(name)


EXTENTS: Select[Any] = select(
    *(runs.c[name] for name in ("id", "uuid", "reel_id", "rig_id", "digest", "started_at", "staged")),
    _end(func.min, "first"),
    _end(func.max, "last"),
).order_by(runs.c.id)
"""Each run's lowest and highest number, or None. A run only ever grows, so these identify a history."""


@dataclass(frozen=True)
class CorrectedRange:
    """A row of `schema.corrected_ranges`."""

    run_id: int
    first: int
    last: int
    reel_id: int
    counted: bool = True
    number_shift: int = 0
    position_shift_m: float = 0.0
    gauge_m: float | None = None
    glass_diameter_um: float | None = None
    coating_share: float | None = None


@dataclass
class CorrectedRuns:
    """The state of the runs after all bulk corrections."""

    corrected: dict[int, list[CorrectedRange]] = field(default_factory=dict)
    """The ranges of each corrected run, by the run's key."""
    apart: list[set[int]] = field(default_factory=list)
    """Sets of runs that a person has found to be of different fiber."""

    def of(self, run: Row[Any]) -> list[CorrectedRange]:
        return self.corrected.get(run.id) or [CorrectedRange(run.id, 0, TO_THE_END, run.reel_id)]

    def with_tests(self, run: Row[Any]) -> Iterator[CorrectedRange]:
        """The run's ranges that count, cut to the numbers that it has. `run` is a row of `EXTENTS`."""
        if run.first is not None and not run.staged:
            for test_range in self.of(run):
                first, last = max(test_range.first, run.first), min(test_range.last, run.last)
                if test_range.counted and first <= last:
                    yield replace(test_range, first=first, last=last)


def replay_bulk_corrections(connection: Connection) -> CorrectedRuns:
    """Applies, in order, every bulk correction that was not undone."""
    standing = CorrectedRuns()
    log: Sequence[Effects] = [row.effects for row in log_in_force(connection)]
    if not any(effects["changes"] for effects in log):
        return standing
    run_by_uuid = {run.uuid: run for run in connection.execute(EXTENTS)}
    reel_keys = {reel.uuid: reel.id for reel in connection.execute(select(reels.c.uuid, reels.c.id))}
    for effects in log:
        named = {run_by_uuid[each].id for each in effects["runs"] if each in run_by_uuid}
        for change in effects["changes"]:
            if (run := run_by_uuid.get(change["run"])) is None:
                continue  # A restored store takes back only its own rig's runs.
            followers = list(_carrying_on(run, run_by_uuid, named)) if change.get("onward") else []
            for each in (run, *followers):
                standing.corrected[each.id] = list(_changed(standing.of(each), change, reel_keys))
                named.add(each.id)
        if effects.get("apart"):
            standing.apart.append(named)
    return standing


def _carrying_on(run: Row[Any], every: Mapping[str, Row[Any]], known: set[int]) -> Iterator[Row[Any]]:
    for later in every.values():
        same = (later.reel_id, later.rig_id, later.digest) == (run.reel_id, run.rig_id, None)
        if same and later.id > run.id and later.id not in known and later.first == (run.last or 0) + 1:
            yield (run := later)


def _changed(
    corrected_ranges: list[CorrectedRange], change: RangeChange, reel_keys: Mapping[str, int]
) -> Iterator[CorrectedRange]:
    values: dict[str, Any] = {
        key: value for key, value in change.items() if key in CorrectedRange.__annotations__
    }
    if "reel" in change and change["reel"] in reel_keys:
        values["reel_id"] = reel_keys[change["reel"]]
    for old in corrected_ranges:
        first, last = max(old.first, change["first"]), min(old.last, change["last"])
        if first > last:
            yield old
            continue
        if old.first < first:
            yield replace(old, last=first - 1)
        yield replace(replace(old, **values), first=first, last=last)
        if last < old.last:
            yield replace(old, first=last + 1)
