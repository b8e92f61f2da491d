"""`llt import`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tester.cli.file_flags import with_file_flags
from tester.cli.output import JsonFlag, print_json, warn
from tester.cli.record.signature import signer
from tester.cli.store_flags import ConfigFlag, DbFlag, TagFlag, chosen_db
from tester.errors import BadInput
from tester.record.files.hints import FileHints
from tester.record.tags import parse_tags

if TYPE_CHECKING:
    from tester.record.result_columns import Results


@with_file_flags
def import_(
    file: Annotated[Path, typer.Argument(help="A table or workbook of results.", show_default=False)],
    hints: FileHints,
    db: DbFlag = None,
    config: ConfigFlag = None,
    reel: Annotated[str, typer.Option(help="By default the file's reel column, or else its name.")] = "",
    lot: Annotated[str | None, typer.Option(help="The lot or preform, where the file gives none.")] = None,
    fiber_type: Annotated[str | None, typer.Option(help="Likewise the fiber type.")] = None,
    proof_stress: Annotated[str | None, typer.Option(help="Likewise, such as 690MPa.")] = None,
    proof_time: Annotated[str | None, typer.Option(help="Likewise, such as 0.3s.")] = None,
    tag: TagFlag = None,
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
    """Add a file of results to a store. A bad row stops it all, and no test is added twice."""
    from tester.record.files.importing import read_for_import
    from tester.record.imports.adding import IfAlike, import_into
    from tester.record.store import open_store
    from tester.record.store.plausible import refuse_implausible
    from tester.settings.recipe import ReelSettings
    from tester.settings.toml_file import validated

    if replace and add:
        raise BadInput("Give either --replace or --add: they do not go together.")
    if who is not None and not replace:
        raise BadInput("--who signs a replacement, so it needs --replace.")
    if_alike = IfAlike.REPLACE if replace else IfAlike.ADD if add else None
    given = {"lot": lot, "fiber_type": fiber_type, "proof_stress": proof_stress, "proof_time": proof_time}
    details = validated(ReelSettings, given, "").model_dump(exclude_none=True)
    read = read_for_import(file, hints, reel, details, parse_tags(tag))
    refuse_implausible(details)
    if dry_run:
        added = read.results.select(read.results.count > 0)
        _tell(file, read.results, added, "", json)
        return
    with open_store(chosen_db(db, config), create=True) as store:
        for warning in store.warnings(batch.reel for batch in read.results.batches):
            warn(warning)
        done = import_into(store, read, if_alike, who=signer(who) if replace else "")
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
