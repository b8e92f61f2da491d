"""`llt settle`."""

from functools import partial
from typing import Annotated

import typer

from tester.cli.output import JsonFlag
from tester.cli.record.signature import DryRun, Who, Why, Yes, confirm, must_ask, preview_text, show, signer
from tester.cli.store_flags import ConfigFlag, DbFlag, chosen_db
from tester.errors import BadInput


def settle(
    why: Why,
    reel: Annotated[str | None, typer.Option(metavar="NAME", help="The reel that has a fork.")] = None,
    keep: Annotated[
        str | None,
        typer.Option(
            metavar="WHICH",
            help="Which tests count: `first`, `last` or a run's id. `all` if they tested different fiber.",
        ),
    ] = None,
    rig: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Instead, accept that this rig's runs came from two stores."),
    ] = None,
    who: Who = None,
    dry_run: DryRun = False,
    yes: Yes = False,
    db: DbFlag = None,
    config: ConfigFlag = None,
    json: JsonFlag = False,
) -> None:
    """Choose which tests count, where a store and its copy both continued a reel.

    `llt status` lists these forks.
    """
    from tester.record.correcting import settle_fork, settle_rig
    from tester.record.store import open_store

    if not (reel and keep and not rig) and not (rig and not reel and not keep):
        raise BadInput("Give --reel with --keep first, last, all or a run's id; or else --rig alone.")
    with open_store(chosen_db(db, config), write=True) as store:
        job = (
            partial(settle_fork, store, reel, keep)
            if reel and keep
            else partial(settle_rig, store, rig or "")
        )
        if must_ask(yes, json, dry_run):
            confirm(preview_text(job(signer(who), why, preview=True)))
        made = job(signer(who), why, preview=dry_run)
    show(made, json)
