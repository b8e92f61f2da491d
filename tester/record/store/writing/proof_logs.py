"""The lines of proof testers' logs: which of them count, and what they say about the reels.

A first proof test gives a reel its break rate, and nothing else. A later screen is evidence about damage.
"""

from collections import defaultdict
from collections.abc import Sequence
from enum import StrEnum
from typing import Any

from sqlalchemy import ColumnElement, Connection, Double, Row, func, select, type_coerce

from tester.record.result_columns import LaterScreen
from tester.record.store.correcting.bulk_corrections import BulkKind, log_in_force
from tester.record.store.schema import proof_logs, reels
from tester.record.store.writing.reels import IN_USE


class ProofKind(StrEnum):
    """Whether a line of a log is the fiber's first proof test, or a later screen."""

    FIRST = "first-proof"
    SCREEN = "screen"


def _of_the_reel(figure: ColumnElement[Any]) -> list[Any]:
    """SQL for a figure over the reel's own lines, and over its lot's lines that name no reel.

    NULL if none.
    """
    first = select(type_coerce(figure, Double)).where(
        proof_logs.c.counted, proof_logs.c.kind == ProofKind.FIRST.value
    )
    which = (
        proof_logs.c.reel == reels.c.name,
        proof_logs.c.reel.is_(None) & (proof_logs.c.lot == reels.c.lot),
    )
    return [first.where(each).correlate(reels).scalar_subquery() for each in which]


_LENGTH_M = func.sum(proof_logs.c.length_m)
_LENGTHS_M = _of_the_reel(_LENGTH_M)
BREAKS_PER_KM = func.coalesce(
    *_of_the_reel(1000 * func.sum(proof_logs.c.breaks) / _LENGTH_M), reels.c.proof_breaks_per_km
)
"""A reel's proof break rate. A rate from a log replaces one that was typed."""
COUNTED_M = func.coalesce(*_LENGTHS_M)
"""The length behind a log's rate."""
COUNTED_BY_LOT = _LENGTHS_M[0].is_(None) & _LENGTHS_M[1].is_not(None)


def content_of(line: Any) -> tuple[Any, ...]:
    """The values by which two lines are equal. A reel's line ignores the lot, which a flag may have given."""
    return (
        line.reel,
        None if line.reel else line.lot,
        round(line.stress_mpa, 1),
        round(line.length_m, 1),
        line.breaks,
    )


def lines_in_force(connection: Connection) -> Sequence[Row[Any]]:
    """The lines that were not withdrawn, in the order of storing."""
    withdrawn = {
        each
        for row in log_in_force(connection, BulkKind.WITHDRAW)
        for each in row.effects.get("log_lines", ())
    }
    return [
        row
        for row in connection.execute(select(proof_logs).order_by(proof_logs.c.id))
        if row.uuid not in withdrawn
    ]


def miscounted_lines(connection: Connection) -> dict[int, bool]:
    """The right `counted` of each line that has it wrong, by key.

    A line that two stores imported counts once.
    """
    counting: dict[tuple[Any, ...], int] = {}
    for line in lines_in_force(connection):
        counting.setdefault((content_of(line), None if line.reel else line.source, line.copy), line.id)
    due = set(counting.values())
    return {
        key: not counted
        for key, counted in connection.execute(select(proof_logs.c.id, proof_logs.c.counted))
        if counted != (key in due)
    }


def update_counted_lines(connection: Connection) -> None:
    """Updates the column `counted` of the logs' lines."""
    for key, counted in miscounted_lines(connection).items():
        connection.execute(proof_logs.update().where(proof_logs.c.id == key).values(counted=counted))


class TestedReels:
    """Finds the store's reels whose fiber a line of a log is about."""

    def __init__(self, connection: Connection) -> None:
        self._groups: dict[tuple[str, Any], list[Row[Any]]] = defaultdict(list)
        for reel in connection.execute(select(reels).where(IN_USE)):
            for key in (
                ("name", reel.name),
                ("lot", reel.lot),
                ("fiber_type", reel.fiber_type),
                ("all", True),
            ):
                self._groups[key].append(reel)

    def group_of(self, line: Any) -> tuple[str, Any]:
        """The group that a line is about: its own reel, else its lot, else its fiber type, else all reels."""
        keys = (("name", line.reel), ("lot", line.lot), ("fiber_type", line.fiber_type))
        return next((key for key in keys if key[1] and key in self._groups), ("all", True))

    def reels_of(self, group: tuple[str, Any]) -> list[Row[Any]]:
        return self._groups.get(group, [])


def later_screens(connection: Connection) -> tuple[LaterScreen, ...]:
    """The later screens that apply to any of the store's reels."""
    query = select(proof_logs).where(proof_logs.c.counted, proof_logs.c.kind == ProofKind.SCREEN.value)
    if not (lines := connection.execute(query.order_by(proof_logs.c.id)).all()):
        return ()
    tested = TestedReels(connection)
    groups = list(map(tested.group_of, lines))
    names = {group: frozenset(reel.name for reel in tested.reels_of(group)) for group in set(groups)}
    return tuple(
        LaterScreen(
            line.stress_mpa,
            line.length_m,
            line.breaks,
            line.time_s,
            names[group],
            line.reel or line.lot or "",
        )
        for line, group in zip(lines, groups, strict=True)
        if names[group]
    )
