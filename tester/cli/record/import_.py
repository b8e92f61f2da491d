"""`llt import`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from tester.cli.file_flags import with_file_flags
from tester.cli.output import JsonFlag, print_json, warn
from tester.cli.record.signature import signer
from tester.cli.store_flags import ConfigFlag, DbFlag, TagFlag, chosen_db
from tester.errors import BadInput
from tester.record.files.hints import FileHints
from tester.record.tags import parse_tags

if TYPE_CHECKING:
    from tester.record.imports.log_file import LogToImport
    from tester.record.imports.logs import ImportedLog
    from tester.record.result_columns import Results

_KINDS = {
    "first-proof": "First proof test, which gives reels their break rates",
    "screen": "Later screen, which is evidence about damage",
    "unknown": "Of a kind that the store's proof stresses will tell",
}


@with_file_flags
def import_(
    file: Annotated[
        Path,
        typer.Argument(help="A table or workbook: results, or a proof tester's log.", show_default=False),
    ],
    hints: FileHints,
    db: DbFlag = None,
    config: ConfigFlag = None,
    reel: Annotated[str, typer.Option(help="By default the file's reel column, or else its name.")] = "",
    lot: Annotated[str | None, typer.Option(help="The lot or preform, where the file gives none.")] = None,
    fiber_type: Annotated[str | None, typer.Option(help="Likewise the fiber type.")] = None,
    proof_stress: Annotated[str | None, typer.Option(help="Likewise, such as 690MPa.")] = None,
    proof_time: Annotated[str | None, typer.Option(help="Likewise, such as 0.3s.")] = None,
    tag: TagFlag = None,
    kind: Annotated[
        Literal["first-proof", "screen"] | None,
        typer.Option(help="The file is a proof tester's log: of the first proof test, or of a later screen."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show how the file is read, and store nothing.")
    ] = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="It is a new version of an earlier file: withdraw that import.")
    ] = False,
    add: Annotated[
        bool, typer.Option("--add", help="It resembles an earlier file, but holds other tests.")
    ] = False,
    who: Annotated[
        str | None, typer.Option(metavar="NAME", help="Who replaces. By default, your login name.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Add results, or a proof tester's log, to a store. A bad row stops it all, and none is added twice."""
    from tester.record.files.importing import read_for_import
    from tester.record.imports.adding import IfAlike, import_into
    from tester.record.imports.log_file import is_a_log, read_log
    from tester.record.imports.logs import ImportedLog, import_log
    from tester.record.store import open_store
    from tester.record.store.writing.plausible import refuse_implausible
    from tester.record.store.writing.proof_logs import ProofKind
    from tester.settings.recipe import ReelSettings
    from tester.settings.toml_file import validated

    if replace and add:
        raise BadInput("Give either --replace or --add: they do not go together.")
    if who is not None and not replace:
        raise BadInput("--who signs a replacement, so it needs --replace.")
    if_alike = IfAlike.REPLACE if replace else IfAlike.ADD if add else None
    given = {"lot": lot, "fiber_type": fiber_type, "proof_stress": proof_stress, "proof_time": proof_time}
    details = validated(ReelSettings, given, "").model_dump(exclude_none=True)
    signed = signer(who) if replace else ""
    if kind or is_a_log(file, hints):
        if tag:
            raise BadInput(f"--tag cannot apply, because {file} is a proof tester's log. Leave it out.")
        log = read_log(file, hints, {"reel": reel, **details}, ProofKind(kind) if kind else None)
        if dry_run:
            _tell_of_log(log, ImportedLog(log.lines), "", json)
            return
        with open_store(chosen_db(db, config), create=True) as store:
            _tell_of_log(log, import_log(store, log, if_alike, who=signed), store.name, json)
        return
    read = read_for_import(file, hints, reel, details, parse_tags(tag))
    refuse_implausible(details)
    if dry_run:
        added = read.results.select(read.results.count > 0)
        _tell(file, read.results, added, "", json)
        return
    with open_store(chosen_db(db, config), create=True) as store:
        for warning in store.warnings(batch.reel for batch in read.results.batches):
            warn(warning)
        done = import_into(store, read, if_alike, who=signed)
    if done.replaced and not json:
        print(done.replaced.summary)
    elif replace and not done.replaced:
        warn(f"No earlier import resembles {file}, so none was replaced.")
    _tell(file, read.results, done.added, store.name, json, done.replaced.tests if done.replaced else 0)


def _tell(file: Path, read: "Results", added: "Results", store: str, json: bool, replaced: int = 0) -> None:
    """`store` is "" in a dry run."""
    from tester.record.entries import Outcome

    tests, breaks = int(added.count.sum()), int(added.count[added.having(Outcome.BREAK)].sum())
    repeated = int(read.count.sum()) - tests
    reels = sorted({batch.reel for batch in added.batches_present()})
    onto = f"reel {reels[0]}" if len(reels) == 1 else f"{len(reels)} reels"
    if json:
        stored = (
            {"already_stored": repeated, "replaced": replaced}
            if store
            else {"already_stored": None, "dry_run": True}
        )
        print_json({"tests": tests, "breaks": breaks, **stored, "reels": reels})
    elif not store:
        print(f"Nothing was stored. This would go on {onto}. Tests: {tests:,}. Breaks: {breaks:,}.")
    elif not tests:
        print(
            f"Nothing was added: the tests in {file} are already in {store}. To read it anew, give --replace."
        )
    else:
        print(f"Imported into {store}, on {onto}. Tests: {tests:,}. Breaks: {breaks:,}.")
        if repeated:
            print(f"Left out, as already stored: {repeated:,}.")


def _tell_of_log(log: "LogToImport", done: "ImportedLog", store: str, json: bool) -> None:
    """`store` is "" in a dry run, in which only the file and --kind can tell a line's kind."""
    totals = {}
    for kind in dict.fromkeys(line.kind for line in done.added):
        own = [line for line in done.added if line.kind == kind]
        length_m, breaks = sum(line.length_m for line in own), sum(line.breaks for line in own)
        totals[kind or "unknown"] = {"lines": len(own), "length_m": length_m, "breaks": breaks}
    repeated = len(log.lines) - len(done.added)
    if json:
        stored = {"already_stored": repeated, "replaced": bool(done.replaced)} if store else {"dry_run": True}
        print_json({"lines": len(done.added), "kinds": totals, **stored})
        return
    if done.replaced:
        print(done.replaced.summary)
    if not store:
        print("Nothing was stored. This is a proof tester's log.")
    else:
        print(f"Imported a proof tester's log into {store}." if totals else "Nothing was added.")
    for name, total in totals.items():
        print(
            f"{_KINDS[name]}: {total['length_m'] / 1000:,.1f} km. "
            f"Breaks: {total['breaks']:,}. Lines: {total['lines']:,}."
        )
    if repeated:
        print(f"Lines left out, as already stored: {repeated:,}.")
