"""The log of bulk corrections: what people did to reels, runs and imports. No test's row changes."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Any, NotRequired, TypedDict

from sqlalchemy import Connection, Row, select

from tester.record.store.reading.paging import Page
from tester.record.store.schema import as_stored, bulk_corrections, reels, rigs, runs
from tester.record.store.writing.adding import add_row

TO_THE_END = 2**53 - 1
"""A range's `last` that includes whatever its run may still add. JSON readers keep this number exact."""


class BulkKind(StrEnum):
    """The kinds of bulk correction, as they are stored."""

    RENAME = "rename"
    MERGE = "merge"
    MOVE = "move"
    VOID = "void"
    WITHDRAW = "withdraw"
    REREAD = "reread"
    SETTLE = "settle"
    UNDO = "undo"


class RangeChange(TypedDict):
    """What changes for a run's tests `first` to `last`, numbered as first recorded."""

    run: str
    first: int
    last: int
    reel: NotRequired[str]
    counted: NotRequired[bool]
    number_shift: NotRequired[int]
    position_shift_m: NotRequired[float]
    gauge_m: NotRequired[float]
    glass_diameter_um: NotRequired[float]
    coating_share: NotRequired[float]
    signal: NotRequired[dict[str, float]]
    """Fields of `SignalSettings` that replace those in the traces."""
    onward: NotRequired[bool]
    """It also applies to the runs that continue this one, in a store that lacks this correction."""


class Effects(TypedDict):
    """What a bulk correction does. Rows are named by uuid, so that it means the same in every database."""

    reels: list[str]
    runs: list[str]
    changes: list[RangeChange]
    apart: NotRequired[bool]
    """`runs` tested different fiber, whatever their numbers say."""
    old_name: NotRequired[str]
    log_lines: NotRequired[list[str]]
    """The lines of proof testers' logs that it withdraws."""
    undoes: NotRequired[str]
    undoes_at: NotRequired[int]
    """The id of the correction that an undo takes back, and its time in microseconds since 1970."""


@dataclass(frozen=True)
class BulkCorrection:
    """One entry in the log: a correction of a reel, a run, an import or a range of tests."""

    id: str
    cursor: int
    kind: str
    at: datetime
    who: str
    why: str
    summary: str
    reels: tuple[str, ...]
    """The reels' current names."""
    old_name: str | None
    """The former name of a reel that was renamed or merged."""
    rigs: tuple[str, ...]
    runs: tuple[str, ...]
    tests: tuple[dict[str, Any], ...]
    """Its changes, with each reel's name in place of its id."""
    undoes: str | None = None
    """The id of the correction that it takes back."""


def add_bulk_correction(
    connection: Connection,
    kind: BulkKind,
    signed: Mapping[str, Any],
    summary: str,
    reel_keys: Collection[int],
    run_ids: Iterable[str],
    changes: Sequence[RangeChange] = (),
    **more: Any,
) -> BulkCorrection:
    """Adds an entry to the log. `more` are further keys of `Effects`. Then call `update_derived`."""
    named = connection.scalars(select(reels.c.uuid).where(reels.c.id.in_(reel_keys)).order_by(reels.c.id))
    effects = Effects(reels=list(named), runs=list(dict.fromkeys(run_ids)), changes=list(changes))
    key = add_row(
        connection,
        bulk_corrections,
        {"kind": kind, "summary": summary, "effects": {**effects, **more}, **signed},
    )
    return page_of_bulk_corrections(connection, None, Page(after=key - 1))[0]


def log_in_force(connection: Connection, *kinds: BulkKind) -> list[Row[Any]]:
    """The rows that nobody has undone, oldest first: those of these kinds, or all."""
    query = select(bulk_corrections).order_by(bulk_corrections.c.id)
    rows = connection.execute(
        query.where(bulk_corrections.c.kind.in_([*kinds, BulkKind.UNDO])) if kinds else query
    ).all()
    undone = {row.effects.get("undoes") for row in rows}
    return [row for row in rows if row.uuid not in undone and row.kind != BulkKind.UNDO]


def corrected_signal(connection: Connection, run_id: str, recorded_number: int) -> dict[str, float]:
    """The signal settings that `llt reread` gave this test in place of its trace's own."""
    return {
        name: value
        for row in log_in_force(connection, BulkKind.REREAD)
        for change in row.effects["changes"]
        if change["run"] == run_id and change["first"] <= recorded_number <= change["last"]
        for name, value in change.get("signal", {}).items()
    }


def page_of_bulk_corrections(connection: Connection, reel: str | None, page: Page) -> list[BulkCorrection]:
    rows = connection.execute(
        page.of(select(bulk_corrections), bulk_corrections.c.id).limit(None if reel else page.limit)
    ).all()
    if not rows:
        return []
    names = {row.uuid: row.name for row in connection.execute(select(reels.c.uuid, reels.c.name))}
    rig_of = {row.uuid: row.name for row in connection.execute(select(runs.c.uuid, rigs.c.name).join(rigs))}
    found = [_bulk_correction(row, names, rig_of) for row in rows]
    return found if reel is None else _of_reel(found, as_stored(reel))[: page.limit]


def _of_reel(found: list[BulkCorrection], reel: str) -> list[BulkCorrection]:
    """The corrections of a reel, and of the reels that were merged into it."""
    names = {reel}
    for each in sorted(found, key=lambda each: -each.cursor):
        if any(change.get("reel") in names for change in each.tests):
            names.update(each.reels if each.kind == BulkKind.MERGE else ())
    return [each for each in found if names.intersection(each.reels)]


def _bulk_correction(row: Row[Any], names: Mapping[str, str], rig_of: Mapping[str, str]) -> BulkCorrection:
    effects = row.effects
    return BulkCorrection(
        id=row.uuid,
        cursor=row.id,
        reels=tuple(dict.fromkeys(names[each] for each in effects["reels"] if each in names)),
        old_name=effects.get("old_name"),
        undoes=effects.get("undoes"),
        runs=tuple(effects["runs"]),
        rigs=tuple(sorted({rig_of[each] for each in effects["runs"] if each in rig_of})),
        tests=tuple(
            change | {"reel": names.get(change["reel"])} if "reel" in change else change
            for change in effects["changes"]
        ),
        **{name: getattr(row, name) for name in ("kind", "at", "who", "why", "summary")},
    )
