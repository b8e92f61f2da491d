"""`llt notify`: try the notices, or send those that are waiting."""

from pathlib import Path
from typing import Annotated

import typer

from tester.cli.output import JsonFlag, print_json, warn
from tester.cli.store_flags import DbFlag
from tester.errors import CouldNotDo


def notify(
    config: Annotated[Path, typer.Option(metavar="FILE", help="A config with a `[notify]` table.")],
    waiting: Annotated[
        bool,
        typer.Option(
            "--waiting", help="Instead of a trial, send the notices that earlier commands could not."
        ),
    ] = False,
    db: DbFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Send a trial notice to each URL of `[notify]`, and say how it went."""
    from tester.outreach.notices import send_trial, send_waiting
    from tester.settings.config import load_config

    settings = load_config(config, {"db": db})
    trials = [] if waiting else send_trial(settings)
    ok = send_waiting(settings, warn) if waiting else not any(failure for _, failure in trials)
    if as_json:
        print_json({"ok": ok, "trials": [{"to": label, "failure": failure} for label, failure in trials]})
    else:
        for label, failure in trials:
            print(f"{label}: {failure or 'sent'}.")
        if waiting and ok:
            print("No notice from an earlier command is still waiting.")
    if not ok:
        raise CouldNotDo("Not every notice was sent. Check notify.urls, and that the server can be reached.")
