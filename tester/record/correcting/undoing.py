"""Lists the corrections that people made, and undoes one. An undo only adds rows: nothing is deleted.

All rows that one correction added, in any table, have the same time. That time identifies them.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise
from typing import Any

from sqlalchemy import Connection, Row, select

from tester.errors import BadInput
from tester.messages import Input, Message, Remedy
from tester.record.correcting.chosen_tests import RunPart, every_part
from tester.record.correcting.moving import span_m
from tester.record.correcting.single import correction_in_words, details_in_words
from tester.record.correcting.transaction import Corrected, Correcting, correcting
from tester.record.store import Store
from tester.record.store.correcting.bulk_corrections import (
    BulkKind,
    Effects,
    log_in_force,
    page_of_bulk_corrections,
)
from tester.record.store.correcting.corrections import corrections_where
from tester.record.store.correcting.corrector import Corrector, add_corrections
from tester.record.store.reading.lookup import stored_tests
from tester.record.store.reading.paging import Page
from tester.record.store.schema import (
    bulk_corrections,
    corrections,
    intents,
    microseconds,
    proof_logs,
    reel_changes,
    reels,
    runs,
    tests,
)
from tester.record.store.writing.proof_logs import lines_in_force
from tester.record.store.writing.reels import BY_LLT, IN_USE, change_details, signature, with_its_tags

_SHORTEST_ID = 4
"""In characters. A shorter prefix of an id could match a correction by chance."""
_MOVING = (BulkKind.MERGE, BulkKind.MOVE)
_LOGGED_AT = select(bulk_corrections.c.at)


@dataclass(frozen=True)
class PastCorrection:
    """One thing that a person did to the record."""

    id: str
    kind: str
    """A `BulkKind`, or "test" or "details"."""
    at: datetime
    who: str
    why: str
    summary: str
    undone: bool = False

    @property
    def can_be_undone(self) -> bool:
        """False for an undo, or once undone.

        A preview of `undo` shows if a later correction is in the way.
        """
        return not self.undone and self.kind != BulkKind.UNDO


def past_corrections(store: Store, reel: str | None = None) -> list[PastCorrection]:
    """The corrections of a reel, or of the whole store, with the latest first."""
    with store.connection() as connection:
        return _past(connection, reel)


def undo(store: Store, id: str, who: str, why: str, *, preview: bool = False) -> Corrected:
    """Takes back the correction whose id is, or starts with, `id`. Later corrections and tests stay."""
    with correcting(store, signature(who, why), preview) as work:
        connection = work.connection
        target = _named(connection, id)
        effects = connection.scalar(
            select(bulk_corrections.c.effects).where(bulk_corrections.c.uuid == target.id)
        )
        corrected = sorted(
            set(connection.scalars(select(corrections.c.test_id).where(corrections.c.at == target.at)))
        )
        changes = connection.execute(select(reel_changes).where(reel_changes.c.at == target.at)).all()
        keys, parts = _concerned(connection, target, effects, changes)
        old_names = [change.old["name"] for change in changes if "name" in change.old]
        work.watch(
            keys,
            *old_names,
            parts=_changed_parts(parts, effects) if effects or changes else (),
            tests=corrected,
        )
        if effects:
            _refuse_if_built_on(connection, target, effects)
        shared_names, overlaps = _shared_names(connection), _overlaps(connection, target, keys)
        for change in changes:
            _restore_details(work, change)
        _restore_tests(work, target, corrected)
        summary = f"Undid the correction of {target.at:%Y-%m-%d %H:%M} UTC by {target.who}: " + target.summary
        done = work.log(
            BulkKind.UNDO, summary, parts, (), *keys, undoes=target.id, undoes_at=microseconds(target.at)
        )
        if taken := _shared_names(connection) - shared_names:
            raise BadInput(f"Another reel now has the name {min(taken)!r}. Rename that one first.")
        if _overlaps(connection, target, keys) > overlaps:
            raise BadInput(
                "The reel was tested further since, at the positions that these tests would take again. ",
                Remedy("Move the tests instead", "correct", (Input("move-to"),)),
                ".",
            )
        return done


def _past(connection: Connection, reel: str | None) -> list[PastCorrection]:
    logged = page_of_bulk_corrections(connection, reel, Page())
    found = [PastCorrection(each.id, each.kind, each.at, each.who, each.why, each.summary) for each in logged]
    of_reel = [] if reel is None else [reels.c.name == reel]
    of_tests = defaultdict(list)
    for each in corrections_where(connection, corrections.c.at.not_in(_LOGGED_AT), *of_reel):
        of_tests[each.at].append(each)
    for first, *others in of_tests.values():
        summary = Message(" ").join(map(correction_in_words, [first, *others[:1]]))
        if len(others) > 1:
            summary += f" And {len(others) - 1:,} more."
        found.append(PastCorrection(first.id, "test", first.at, first.who, first.why, summary))
    by_people = (reel_changes.c.at.not_in(_LOGGED_AT), reel_changes.c.who != BY_LLT, *of_reel)
    query = (
        select(reel_changes, reels.c.name).join(reels).where(*by_people).order_by(reel_changes.c.id.desc())
    )
    for row in {row.at: row for row in connection.execute(query)}.values():
        found.append(
            PastCorrection(row.uuid, "details", row.at, row.who, row.why, details_in_words(row.name, row.new))
        )
    undone = {each.undoes for each in logged}
    return sorted(
        (replace(each, undone=each.id in undone) for each in found), key=lambda each: each.at, reverse=True
    )


def _named(connection: Connection, id: str) -> PastCorrection:
    start = id.strip().lower()
    found = [
        each for each in _past(connection, None) if len(start) >= _SHORTEST_ID and each.id.startswith(start)
    ]
    if len(found) != 1:
        raise BadInput(
            f"{'Several corrections have' if found else 'No correction has'} an id that starts with {id!r}. ",
            Remedy("List a reel's corrections", "status", (Input("reel"),)),
            ".",
        )
    (target,) = found
    if not target.can_be_undone:
        raise BadInput(
            "That correction was undone already."
            if target.undone
            else "An undo cannot be undone. Make the correction again."
        )
    return target


def _concerned(
    connection: Connection, target: PastCorrection, effects: Effects | None, changes: Sequence[Row[Any]]
) -> tuple[set[int], list[RunPart]]:
    """The keys of the reels that the correction was about, and its runs as they now stand."""
    keys, every = {change.reel_id for change in changes}, every_part(connection, withdrawn_too=True)
    if effects:
        keys.update(connection.scalars(select(reels.c.id).where(reels.c.uuid.in_(effects["reels"]))))
        named = set(effects["runs"])
        parts = [part for part in every if part.run.uuid in named]
    elif changes:
        parts = [part for part in every if part.test_range.reel_id in keys]
    else:
        query = select(tests.c.run_id, tests.c.number).join(corrections).where(corrections.c.at == target.at)
        found = connection.execute(query).all()
        parts = [
            part
            for part in every
            if any(run == part.run.id and number in part.recorded for run, number in found)
        ]
    return keys | {part.test_range.reel_id for part in parts}, parts


def _changed_parts(parts: list[RunPart], effects: Effects | None) -> list[RunPart]:
    """The parts whose tests an undo changes as a whole. Empty if each test has its own correction."""
    if effects is None or ("old_name" in effects and not effects["changes"]):
        return parts
    of_run = {part.run.uuid: part for part in parts}
    ranges = {
        (each["run"], each["first"], each["last"]) for each in effects["changes"] if each["run"] in of_run
    }
    return [
        replace(of_run[run], test_range=replace(of_run[run].test_range, first=first, last=last))
        for run, first, last in ranges
    ]


def _refuse_if_built_on(connection: Connection, target: PastCorrection, effects: Effects) -> None:
    """Refuses an undo out of order: later positions and readings were computed from this correction."""
    if target.kind in (BulkKind.VOID, BulkKind.RENAME):
        return
    log = log_in_force(connection)
    for later in reversed(log[[row.uuid for row in log].index(target.id) + 1 :]):
        if later.kind == BulkKind.REREAD or target.kind == BulkKind.REREAD:
            builds = later.kind == target.kind and set(later.effects["runs"]) & set(effects["runs"])
        else:
            builds = later.effects["changes"] and set(later.effects["reels"]) & set(effects["reels"])
        if builds:
            raise BadInput(
                f"A later correction builds on that one: {later.summary} ",
                Remedy("Undo it first", "correct", (Input("undo", later.uuid[:8]),)),
                ".",
            )
    if target.kind == BulkKind.WITHDRAW:
        _refuse_if_imported_again(connection, target, effects)


def _refuse_if_imported_again(connection: Connection, target: PastCorrection, effects: Effects) -> None:
    logs = select(proof_logs.c.source).where(proof_logs.c.uuid.in_(effects.get("log_lines", ())))
    sources = set(connection.scalars(logs))
    for line in lines_in_force(connection) if sources else ():
        if line.at >= target.at and (line.source in sources or repr(line.source) in target.why):
            raise BadInput(
                f"{line.source!r} was imported in its place, and the lines would count twice. ",
                Remedy("Withdraw that log first", "correct", (Input("withdraw", line.source),)),
                ".",
            )
    old = select(runs.c.source, reels.c.name).join(reels).where(runs.c.uuid.in_(effects["runs"]))
    withdrawn = connection.execute(old).all()
    alike = runs.c.source.in_({run.source for run in withdrawn}) | reels.c.name.in_(
        {run.name for run in withdrawn}
    )
    later = (
        select(runs.c.id).join(reels).where(alike, runs.c.digest.is_not(None), runs.c.started_at >= target.at)
    )
    keys = set(connection.scalars(later))
    for part in every_part(connection):
        if part.run.id in keys:
            raise BadInput(
                f"{part.run.source!r} was imported in its place, and the tests would count twice. ",
                Remedy("Withdraw that import first", "correct", (Input("withdraw", part.run.uuid[:8]),)),
                ".",
            )


def _restore_details(work: Correcting, change: Row[Any]) -> None:
    reel = work.connection.execute(select(reels).where(reels.c.id == change.reel_id)).one()
    now, made, old = (_flat(each) for each in (reel._asdict(), change.new, change.old))
    changed = [key for key in made.keys() | old.keys() if made.get(key) != old.get(key)]
    if any(now.get(key) != made.get(key) for key in changed):
        raise BadInput(f"Reel {reel.name!r} was corrected again since. Undo that correction first.")
    details = {key: old[key] for key in changed if isinstance(key, str)}
    details["tags"] = {key[1]: old.get(key, "") for key in changed if isinstance(key, tuple)}
    change_details(work.connection, reel, with_its_tags(reel, details), work.signed)


def _flat(details: dict[str, Any]) -> dict[Any, Any]:
    """Each tag becomes a detail of its own, so that it can be taken back alone."""
    tags = {("tag", name): value for name, value in (details.get("tags") or {}).items()}
    return {key: value for key, value in details.items() if key != "tags"} | tags


def _restore_tests(work: Correcting, target: PastCorrection, keys: Sequence[int]) -> None:
    left_out = {microseconds(target.at)}
    for at, effects in work.connection.execute(
        select(bulk_corrections.c.at, bulk_corrections.c.effects).where(
            bulk_corrections.c.kind == BulkKind.UNDO
        )
    ):
        left_out |= {microseconds(at), effects["undoes_at"]}
    made = []
    for test in stored_tests(work.connection, keys):
        made.append(corrector := Corrector(test, work.signed))
        corrector.go_back([each for each in test.corrections if microseconds(each.at) not in left_out])
    add_corrections(work.connection, made)


def _shared_names(connection: Connection) -> Counter[str]:
    """The names that several reels share, each with its number of extra reels."""
    names = Counter(connection.scalars(select(reels.c.name).where(IN_USE)))
    return names - Counter(names.keys())


def _overlaps(connection: Connection, target: PastCorrection, keys: Collection[int]) -> int:
    """Counts the overlaps between runs of a rig, on the reels of a move or a merge."""
    if target.kind not in _MOVING:
        return 0
    by_a_rig = (part for part in every_part(connection) if part.recorded and part.run.digest is None)
    spans = [
        (part.test_range.reel_id, *span_m(connection, part))
        for part in by_a_rig
        if part.test_range.reel_id in keys
    ]
    for length in connection.execute(select(intents).where(intents.c.reel_id.in_(keys))):
        spans.append((length.reel_id, length.position_m, length.position_m + length.gauge_length_m))
    return sum(
        reel == same and round(start_m - end_m, 3) < 0
        for (reel, _, end_m), (same, start_m, _) in pairwise(sorted(spans))
    )
