"""`llt restore`."""

from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tester.cli.output import JsonFlag, print_json, warn
from tester.cli.record.signature import Yes, confirm, must_ask
from tester.cli.record.sync import rows_added
from tester.cli.store_flags import ConfigFlag, DbFlag, chosen_db

if TYPE_CHECKING:
    from tester.record.store.copying.restore import Restored


def restore(
    backup: Annotated[
        Path | None,
        typer.Argument(
            help="A file from `llt backup`. Without one, the store is not replaced.", show_default=False
        ),
    ] = None,
    plant: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Also copy missing tests back from this database or store."),
    ] = None,
    rig: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="With --plant and no backup: the rig whose tests to copy."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what the restore would undo, and change nothing.")
    ] = False,
    yes: Yes = False,
    db: DbFlag = None,
    config: ConfigFlag = None,
    json: JsonFlag = False,
) -> None:
    """Replace the store with a backup, and copy missing tests back from the plant. The old store is kept."""
    from tester.record.store.copying import restore
    from tester.rig.lock import store_lock
    from tester.settings.config import load_config

    chosen = chosen_db(db, config)
    with nullcontext() if dry_run else store_lock(load_config(None, {"db": chosen})):
        job = partial(restore.restore, chosen, backup and backup.expanduser(), plant, rig)
        if backup and must_ask(yes, json, dry_run):  # Without a backup, a restore only adds.
            confirm(f"This replaces the store with {backup}. {_losses(job(preview=True))}")
        done = job(preview=dry_run)
    for warning in done.warnings:
        warn(warning)
    if json:
        print_json(vars(done) | {"set_aside": done.set_aside and str(done.set_aside)})
        return
    if dry_run:
        print(f"Nothing was changed. {_losses(done)}")
        return
    if backup:
        print(f"Restored {done.store} from {backup}.")
    if done.set_aside:
        print(f"The store that was there is now {done.set_aside}.")
    if plant:
        print(f"Brought back: {rows_added(done.brought_back) or 'nothing, because nothing was missing'}.")


def _losses(preview: "Restored") -> str:
    if preview.undone:
        return "The store would lose:" + "".join(f"\n  {each}" for each in preview.undone)
    if preview.unreadable:
        return "The store is damaged, so it is not known what it would lose."
    return "It would lose nothing."
