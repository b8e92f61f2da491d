"""Reads a proof tester's log: for each reel or lot, the level, the length and the number of breaks."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tester.errors import BadInput
from tester.messages import Input
from tester.record.files.fields import Field
from tester.record.files.hints import FileHints
from tester.record.files.outcomes import OUTCOME
from tester.record.files.questions import Meaning
from tester.record.files.results_file import FIELDS
from tester.record.files.table import Table, read_table
from tester.record.store.schema import as_stored
from tester.record.store.writing.plausible import refuse_implausible
from tester.record.store.writing.proof_logs import ProofKind

_NAMES = {field.name: field for field in FIELDS if field.name in ("reel", "lot", "fiber_type")}
_LEVELS = (
    "proof stress",
    "proof level",
    "proof test level",
    "proof test stress",
    "proof",
    "screen level",
    "screen stress",
)
_LEVEL = Field("level", (*_LEVELS, "screening level", "test level", "stress"), unit="MPa", ceiling=6000)
_LENGTHS = (
    "fiber length",
    "fibre length",
    "length tested",
    "tested length",
    "proof length",
    "screened length",
)
_LENGTH = Field("length", (*_LENGTHS, "length screened", "total length", "reel length"), unit="m")
_BREAKS = Field(
    "breaks", ("number of breaks", "no of breaks", "break count", "proof breaks", "failures"), whole=True
)
_TIME = Field("time", ("dwell", "dwell time", "proof time"), unit="s", incidental=True)
_KIND = Field("kind", ("test kind", "test type", "stage"))
_FIELDS = (_LEVEL, _LENGTH, _BREAKS, _TIME, _KIND, *_NAMES.values())
_FIRST_WORDS, _SCREEN_WORDS = (
    r"(first|1st|initial)([ _-]?proof([ _-]?test)?)?|proof([ _-]?test)?",
    r"(later[ _-]?|re-?)?screen(ing)?|later",
)
_LARGEST_BYTES = 20_000_000
"""A larger file is read as a log only if the user says so, because checking means reading it twice."""
_LEAST_LENGTH_M = 100.0
"""A proof tester tests kilometres. Beside a plain column of stresses, a shorter length is a gauge."""


@dataclass(frozen=True)
class LogLine:
    """One line of a proof tester's log."""

    reel: str | None
    lot: str | None
    fiber_type: str | None
    stress_mpa: float
    length_m: float
    breaks: int
    time_s: float | None
    kind: ProofKind | None
    """None until it is found from the store's proof stresses."""


@dataclass(frozen=True)
class LogToImport:
    """The lines of a proof tester's log, with the file's name and hash."""

    name: str
    digest: str
    lines: tuple[LogLine, ...]


def is_a_log(path: Path, hints: FileHints) -> bool:
    """Whether the file has columns of levels, lengths and breaks, and none of outcomes."""
    quiet = replace(hints, note=lambda _: None)
    with suppress(BadInput, OSError):
        if path.stat().st_size <= _LARGEST_BYTES:
            table = read_table(path, (*_FIELDS, OUTCOME), quiet)
            if all(map(table.has, (_LEVEL, _LENGTH, _BREAKS))):
                if not table.column(_LEVEL).heading.casefold().startswith("stress"):
                    return True
                return not table.has(OUTCOME) and bool(np.median(table.numbers(_LENGTH)) >= _LEAST_LENGTH_M)
    return False


def read_log(
    path: Path, hints: FileHints, given: Mapping[str, str | float | None], kind: ProofKind | None
) -> LogToImport:
    """Reads a proof tester's log.

    `given` fills in what the file lacks: `reel`, and fields of `ReelSettings`.
    """
    table = read_table(path, _FIELDS, hints)
    hints.refuse(
        ["gauge", "glass-diameter", "break-is", "censored-is", "stack"],
        f"{table.name} is a proof tester's log",
    )
    level = given.get("proof_stress_mpa")
    levels_mpa = np.full(len(table), level) if level and not table.has(_LEVEL) else table.numbers(_LEVEL)
    breaks = table.numbers(_BREAKS, least=0)
    table.column(_BREAKS).refuse(breaks % 1 != 0, "is not a whole number of breaks.")
    times_s = [
        given.get("proof_time_s") if np.isnan(each) else each
        for each in table.numbers(_TIME, optional=True).tolist()
    ]
    names = []
    for name, field in _NAMES.items():
        texts, codes = table.names(field)
        names.append([as_stored(texts[code] or str(given.get(name) or "")) or None for code in codes])
    columns = (
        levels_mpa.tolist(),
        table.numbers(_LENGTH).tolist(),
        map(int, breaks),
        times_s,
        _kinds(table, kind),
    )
    lines = tuple(LogLine(*cells) for cells in zip(*names, *columns, strict=True))
    for stress_mpa, time_s in {(line.stress_mpa, line.time_s) for line in lines}:
        refuse_implausible({"proof_stress_mpa": stress_mpa, "proof_time_s": time_s})
    table.show_account()
    with path.open("rb") as file:
        return LogToImport(path.name, hashlib.file_digest(file, "sha256").hexdigest(), lines)


def _kinds(table: Table, given: ProofKind | None) -> list[ProofKind | None]:
    if not table.has(_KIND):
        return [given] * len(table)
    column = table.column(_KIND)
    first, screen = column.rows_matching(_FIRST_WORDS), column.rows_matching(_SCREEN_WORDS)
    ignore = Meaning("To ignore that column", Input("column", "kind="))
    column.refuse(~(first | screen | column.rows_matching("")), "is neither first-proof nor screen.", ignore)
    if given:
        column.refuse(
            screen if given is ProofKind.FIRST else first,
            f"is not {given}, which you gave as the kind.",
            ignore,
        )
    return [
        ProofKind.FIRST if one else ProofKind.SCREEN if other else given
        for one, other in zip(first, screen, strict=True)
    ]
