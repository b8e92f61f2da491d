"""`llt import`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from tester.cli.file_flags import with_file_flags
from tester.cli.output import JsonFlag, print_json
from tester.cli.record.signature import signer
from tester.cli.store_flags import ConfigFlag, DbFlag, chosen_db
from tester.errors import BadInput
from tester.messages import for_terminal
from tester.record.files.hints import FileHints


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
    fiber_type: Annotated[str | None, typer.Option(help="The fiber type, where the file gives none.")] = None,
    proof_stress: Annotated[
        str | None, typer.Option(help="Such as 690MPa, where the file gives none.")
    ] = None,
    proof_time: Annotated[str | None, typer.Option(help="Such as 0.3s, where the file gives none.")] = None,
    tag: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help="A free label, such as tower=B. NAME alone takes each reel's from that column. Repeatable.",
        ),
    ] = None,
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
        str | None, typer.Option(metavar="NAME", help="Who signs --replace. By default, your login name.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Add results, or a proof tester's log, to a store. A bad row stops the import. No row is added twice."""
    from tester.record.imports.from_file import ImportOptions, import_file

    if who is not None and not replace:
        raise BadInput("--who signs a replacement, so it needs --replace.")
    signed = signer(who) if replace else ""
    asked = ImportOptions(
        reel, lot, fiber_type, proof_stress, proof_time, tag or (), kind, dry_run, replace, add, signed
    )
    done = import_file(file, hints, chosen_db(db, config), asked)
    print_json(done.figures) if json else print(*map(for_terminal, done.lines), sep="\n")
