"""Adds a proof tester's log to a store, so that no line counts twice."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection, Row

from tester.errors import BadInput
from tester.messages import Input, Message, Stress
from tester.record.correcting.discarding import withdraw_lines
from tester.record.correcting.transaction import Corrected, correcting
from tester.record.files.questions import FileQuestion, Meaning
from tester.record.imports.adding import IfAlike
from tester.record.imports.likeness import ImportVerdict
from tester.record.imports.log_file import LogLine, LogToImport
from tester.record.store import Store
from tester.record.store.schema import proof_logs
from tester.record.store.writing.adding import add_rows
from tester.record.store.writing.bulk import home_of
from tester.record.store.writing.proof_logs import (
    ProofKind,
    TestedReels,
    content_of,
    lines_in_force,
    update_counted_lines,
)
from tester.record.store.writing.reels import signature

_SAME_LEVEL = 0.05
"""A fraction. Levels this close are the same level, set in other units or read from another instrument."""
_NO_COINCIDENCE = 3
"""When this many different lines are equal in two logs, it is not by chance."""


@dataclass(frozen=True)
class ImportedLog:
    """The lines that an import added, and the withdrawal of any log that it replaced."""

    added: tuple[LogLine, ...]
    replaced: Corrected | None = None


def import_log(
    store: Store, log: LogToImport, if_alike: IfAlike | None = None, *, who: str = ""
) -> ImportedLog:
    """Adds the log's new lines.

    Raises FileQuestion if it is unclear which are new, or what kind a line is.
    """
    with store.transaction() as writer, writer.database.write() as connection:
        new, old = _compare(log, lines_in_force(connection), if_alike)
        replaced = None
        if old:
            with correcting(
                writer, signature(who, f"Replaced by a new import of {log.name!r}."), False
            ) as work:
                replaced = withdraw_lines(work, old)
        new = _with_kinds(connection, log, new)
        copies = Counter(map(content_of, lines_in_force(connection)))
        shared = {
            "at": datetime.now(UTC),
            "home": home_of(connection),
            "source": log.name,
            "digest": log.digest,
        }
        rows = []
        for line in new:
            copies[content_of(line)] += 1
            rows.append(asdict(line) | shared | {"copy": copies[content_of(line)]})
        add_rows(connection, proof_logs, rows)
        update_counted_lines(connection)
    return ImportedLog(tuple(new), replaced)


def _compare(
    log: LogToImport, stored: Sequence[Row[Any]], if_alike: IfAlike | None
) -> tuple[list[LogLine], list[Row[Any]]]:
    """The lines to add, and the stored ones to withdraw."""
    by_source = defaultdict(list)
    for line in stored:
        by_source[line.source].append(line)
    new, old = list(log.lines), []
    # A log that was renamed as it grew is stored under several names, and is the same log under each.
    continued = False
    for source, earlier in by_source.items():
        verdict = _verdict(log, new, earlier, continued)
        if verdict is ImportVerdict.OTHERS:
            continue
        if if_alike is IfAlike.REPLACE:
            old += earlier
        elif verdict is ImportVerdict.UNSURE and if_alike is None:
            raise FileQuestion(
                f"{log.name} resembles the log {source!r} that the store has, so nothing was added.",
                Meaning("If it is a new version of that log", Input("replace")),
                Meaning("If these are other lines", Input("add")),
            )
        else:
            # An equal line that names its reel is a duplicate, whatever a person says.
            new = _without(new, [each for each in earlier if verdict is ImportVerdict.STORED or each.reel])
            continued |= verdict is ImportVerdict.STORED and len(earlier) >= _NO_COINCIDENCE
    return new, old


def _verdict(
    log: LogToImport, lines: Sequence[LogLine], earlier: Sequence[Row[Any]], continued: bool
) -> ImportVerdict:
    ours, theirs = Counter(map(content_of, lines)), Counter(map(content_of, earlier))
    shared, ours_alone, theirs_alone = ours & theirs, ours - theirs, theirs - ours
    same_name = earlier[0].source == log.name
    same_bytes = any(each.digest == log.digest for each in earlier)
    by_reel = all(reel for reel, *_ in shared)
    if same_bytes and same_name and not ours_alone:
        return ImportVerdict.STORED
    if not theirs_alone:
        sure = by_reel or continued or len(theirs) >= _NO_COINCIDENCE or (same_name and ours_alone)
        return ImportVerdict.STORED if sure else ImportVerdict.UNSURE
    # A reel with other figures at one level, or the same file with a line that changed or went.
    changed = {(reel, level) for reel, _, level, *_ in ours_alone if reel} & {
        (reel, level) for reel, _, level, *_ in theirs_alone
    }
    same_fiber = {each[:2] for each in ours} & {each[:2] for each in theirs}
    if changed or same_bytes or (same_name and same_fiber):
        return ImportVerdict.UNSURE
    if by_reel:
        return ImportVerdict.STORED if shared else ImportVerdict.OTHERS
    return (
        ImportVerdict.UNSURE
        if len(shared) >= min(_NO_COINCIDENCE, max(len(theirs) - 1, 1))
        else ImportVerdict.OTHERS
    )


def _without(lines: Sequence[LogLine], stored: Sequence[Row[Any]]) -> list[LogLine]:
    left, kept = Counter(map(content_of, stored)), []
    for line in lines:
        left[content_of(line)] -= 1
        kept += [line] * (left[content_of(line)] < 0)
    return kept


def _with_kinds(connection: Connection, log: LogToImport, lines: Sequence[LogLine]) -> list[LogLine]:
    """Fills in each line's kind: a first proof test at the proof stress, or a later screen below it."""
    tested, levels_of = TestedReels(connection), defaultdict(set)
    for line in log.lines:
        levels_of[line.reel or line.lot].add(line.stress_mpa)
    groups = list(map(tested.group_of, lines))
    recorded = {
        group: {reel.proof_stress_mpa for reel in tested.reels_of(group)} - {None} for group in set(groups)
    }
    told = [
        line
        if line.kind
        else replace(line, kind=_kind(log, line, recorded[group], levels_of[line.reel or line.lot]))
        for line, group in zip(lines, groups, strict=True)
    ]
    if any(line.kind is ProofKind.FIRST and not (line.reel or line.lot) for line in told):
        raise BadInput(
            f"{log.name} has a first proof test that names no reel or lot. Give ",
            Input("lot"),
            " or ",
            Input("reel"),
            ".",
        )
    return told


def _kind(log: LogToImport, line: LogLine, proof_mpa: set[float], logged_mpa: set[float]) -> ProofKind:
    """`proof_mpa` are the store's proof stresses for this fiber, and `logged_mpa` the log's levels."""
    if proof_mpa and line.stress_mpa < (1 - _SAME_LEVEL) * min(proof_mpa):
        return ProofKind.SCREEN
    if all(abs(line.stress_mpa / each - 1) <= _SAME_LEVEL for each in proof_mpa or logged_mpa):
        return ProofKind.FIRST
    known = Message(" and ").join(Message(Stress(each)) for each in sorted(proof_mpa or logged_mpa))
    raise FileQuestion(
        Message(
            f"{log.name} has {line.reel or line.lot or 'fiber'} at ",
            Stress(line.stress_mpa),
            f", and {'the store has its proof stress as' if proof_mpa else 'its levels are'} ",
            known,
            ". For a log of both kinds, add a column `kind`.",
        ),
        Meaning("If this is the fiber's first proof test", Input("kind", ProofKind.FIRST.value)),
        Meaning("If it is a later screen of finished fiber", Input("kind", ProofKind.SCREEN.value)),
    )
