"""Imports a file of results or a proof tester's log, and says what came of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tester.errors import BadInput
from tester.messages import Input, Message, Remedy, inputs
from tester.record.entries import Outcome
from tester.record.files.hints import FileHints
from tester.record.imports.adding import IfAlike, import_into
from tester.record.imports.column_tags import read_with_tags
from tester.record.imports.log_file import LogToImport, is_a_log, read_log
from tester.record.imports.logs import ImportedLog, import_log
from tester.record.result_columns import Results
from tester.record.store import open_store
from tester.record.store.writing.plausible import refuse_implausible
from tester.record.store.writing.proof_logs import ProofKind
from tester.settings.recipe import ReelSettings
from tester.settings.toml_file import validated

_KINDS = {
    "first-proof": "First proof test, which gives reels their break rates",
    "screen": "Later screen, which is evidence about damage",
    "unknown": "First proof test or later screen, as the store's proof stresses will show",
}


@dataclass(frozen=True)
class ImportOptions:
    """The flags of `llt import`, by their names, as they were typed."""

    reel: str = ""
    lot: str | None = None
    fiber_type: str | None = None
    proof_stress: str | None = None
    proof_time: str | None = None
    tag: Sequence[str] = ()
    kind: str | None = None
    dry_run: bool = False
    replace: bool = False
    add: bool = False
    who: str = ""


@dataclass(frozen=True)
class ImportSummary:
    """What an import did: lines for a person, and figures for JSON."""

    lines: list[str]
    figures: dict[str, Any]


def import_file(file: Path, hints: FileHints, db: str, asked: ImportOptions) -> ImportSummary:
    """Imports a file. A bad row stops the import, and no row is added twice. Warnings go to `hints.note`."""
    if asked.replace and asked.add:
        raise BadInput("Give either ", inputs("replace", "add", last="or"), ": they do not go together.")
    if_alike = IfAlike.REPLACE if asked.replace else IfAlike.ADD if asked.add else None
    given = {name: getattr(asked, name) for name in ("lot", "fiber_type", "proof_stress", "proof_time")}
    details = validated(ReelSettings, given, "").model_dump(exclude_none=True)
    if asked.kind or is_a_log(file, hints):
        if asked.tag:
            raise BadInput(
                Input("tag"), f" cannot apply, because {file} is a proof tester's log. Leave it out."
            )
        log = read_log(
            file, hints, {"reel": asked.reel, **details}, ProofKind(asked.kind) if asked.kind else None
        )
        if asked.dry_run:
            return _of_a_log(log, ImportedLog(log.lines), "")
        with open_store(db, create=True) as store:
            return _of_a_log(log, import_log(store, log, if_alike, who=asked.who), store.name)
    read = read_with_tags(file, hints, asked.reel, details, asked.tag)
    refuse_implausible(details)
    if asked.dry_run:
        return _of_tests(file, read.results, read.results.select(read.results.count > 0), "")
    with open_store(db, create=True) as store:
        for warning in store.warnings(batch.reel for batch in read.results.batches):
            hints.note(warning)
        done = import_into(store, read, if_alike, who=asked.who)
    summary = _of_tests(
        file, read.results, done.added, store.name, done.replaced.tests if done.replaced else 0
    )
    if done.replaced:
        summary.lines.insert(0, done.replaced.summary)
    elif asked.replace:
        hints.note(f"No earlier import resembles {file}, so none was replaced.")
    return summary


def _of_tests(file: Path, read: Results, added: Results, store: str, replaced: int = 0) -> ImportSummary:
    """Summarises an import of tests. `store` is "" in a dry run."""
    tests, breaks = int(added.count.sum()), int(added.count[added.having(Outcome.BREAK)].sum())
    repeated = int(read.count.sum()) - tests
    reels = sorted({batch.reel for batch in added.batches_present()})
    onto = (
        f"{f'reel {reels[0]}' if len(reels) == 1 else f'{len(reels)} reels'}. Tests: {tests:,}. Breaks: "
        f"{breaks:,}."
    )
    if not store:
        lines = [f"Nothing was stored. This would go on {onto}"]
    elif not tests:
        again = Remedy("You can import it again", inputs=(Input("replace"),))
        lines = [Message(f"Nothing was added: the tests in {file} are already in {store}. ", again, ".")]
    else:
        lines = [
            f"Imported into {store}, on {onto}",
            *[f"Left out, as already stored: {repeated:,}."] * bool(repeated),
        ]
    stored = (
        {"already_stored": repeated, "replaced": replaced}
        if store
        else {"already_stored": None, "dry_run": True}
    )
    return ImportSummary(lines, {"tests": tests, "breaks": breaks, **stored, "reels": reels})


def _of_a_log(log: LogToImport, done: ImportedLog, store: str) -> ImportSummary:
    """Summarises an import of a log. `store` is "" in a dry run, where a line's kind may be unknown."""
    lines, totals = [done.replaced.summary] if done.replaced else [], {}
    if not store:
        lines.append("Nothing was stored. This is a proof tester's log.")
    else:
        lines.append(f"Imported a proof tester's log into {store}." if done.added else "Nothing was added.")
    for kind in dict.fromkeys(line.kind for line in done.added):
        own = [line for line in done.added if line.kind == kind]
        length_m, breaks = sum(line.length_m for line in own), sum(line.breaks for line in own)
        totals[kind or "unknown"] = {"lines": len(own), "length_m": length_m, "breaks": breaks}
        lines.append(
            f"{_KINDS[kind or 'unknown']}: {length_m / 1000:,.1f} km. Breaks: {breaks:,}. Lines: "
            f"{len(own):,}."
        )
    if repeated := len(log.lines) - len(done.added):
        lines.append(f"Lines left out, as already stored: {repeated:,}.")
    stored = {"already_stored": repeated, "replaced": bool(done.replaced)} if store else {"dry_run": True}
    return ImportSummary(lines, {"lines": len(done.added), "kinds": totals, **stored})
