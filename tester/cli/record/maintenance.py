"""`llt backup` and `llt verify`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from tester.cli.output import JsonFlag, print_json
from tester.cli.store_flags import ConfigFlag, DbFlag, chosen_db
from tester.errors import BadInput, CouldNotDo
from tester.messages import for_terminal

_PROBLEMS_SHOWN = 20


def backup(
    out: Annotated[
        str | None,
        typer.Option(
            metavar="PATH",
            help="A new file, or a folder for a dated one. By default, the store's folder.",
        ),
    ] = None,
    db: DbFlag = None,
    config: ConfigFlag = None,
    json: JsonFlag = False,
) -> None:
    """Make a consistent copy of a store, even during a run."""
    from tester.record.store import open_store
    from tester.record.store.copying.backup import back_up, dated_backup
    from tester.record.store.opening.location import looks_like_a_url

    if out and looks_like_a_url(out):
        raise BadInput("--out looks like a URL, but a backup is a file. To copy to a server, use `llt sync`.")
    with open_store(chosen_db(db, config)) as store:
        target = Path(out).expanduser() if out else None
        if target is None or target.is_dir() or str(out).endswith(("/", "\\")):
            target = dated_backup(store.database, target)
        back_up(store.database, target)
    if json:
        print_json({"backup": str(target), "bytes": target.stat().st_size})
    else:
        print(f"Backed up {store.name} to {target}.")


def verify(db: DbFlag = None, config: ConfigFlag = None, json: JsonFlag = False) -> None:
    """Check a store's rows, traces and positions. This finds damage, but not deliberate forgery."""
    from tester.record.store import open_store
    from tester.record.store.checking import verify
    from tester.record.store.opening.database import Damaged

    try:
        with open_store(chosen_db(db, config)) as store:
            verdict = verify.verify(store.database)
    except Damaged as damage:
        if json:
            print_json({"ok": False, "reels": None, "tests": None, "traces": None, "problems": [str(damage)]})
        raise CouldNotDo(str(damage)) from None
    problems = verdict.problems
    if json:
        print_json({"ok": not problems, **asdict(verdict)})
    elif problems:
        print(*map(for_terminal, problems[:_PROBLEMS_SHOWN]), sep="\n")
    else:
        print(
            f"{store.name} is sound: "
            f"reels {verdict.reels:,}, tests {verdict.tests:,}, traces {verdict.traces:,}"
            + (f"; tests set aside {verdict.set_aside:,}." if verdict.set_aside else ".")
        )
    if problems:
        more = " (--json lists all)" if len(problems) > _PROBLEMS_SHOWN and not json else ""
        raise CouldNotDo(
            f"Problems in the store {store.name}: {len(problems):,}{more}. "
            "It was left as it is. Compare a changed row with the latest backup, or with the plant's."
        )
