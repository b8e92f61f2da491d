"""`llt sync`."""

from collections.abc import Mapping
from typing import Annotated

import typer

from tester.cli.output import JsonFlag, print_json, warn
from tester.cli.store_flags import ConfigFlag, DbFlag, chosen_db
from tester.progress import stage


def sync(
    to: Annotated[
        str, typer.Option(metavar="URL", help="The plant's database: postgresql://user@host/name, or a path.")
    ],
    db: DbFlag = None,
    config: ConfigFlag = None,
    json: JsonFlag = False,
) -> None:
    """Copy what is new in a store to the plant's database. It is safe to repeat or to interrupt."""
    from tester.record.store import open_store
    from tester.record.store.copying.conflicts import overruled_warnings, sync_warnings
    from tester.record.store.copying.sync import Sync
    from tester.record.store.opening.location import refuse_a_bare_host

    refuse_a_bare_host(to)
    with (
        open_store(chosen_db(db, config)) as source,
        open_store(to, create=True) as target,
        stage("Copying the tests") as copying,
    ):
        copy = Sync(source.database, target.database)
        copy.run(copying.update)
        warnings = target.warnings() + sync_warnings(source.database, target.database)
        warnings += overruled_warnings(target.database, copy.overruled)
    for warning in warnings:
        warn(warning)
    if json:
        print_json({"to": target.name, "added": dict(copy.added), "warnings": warnings})
    elif copy.added.total():
        print(f"Added to {target.name}: {rows_added(copy.added)}.")
    else:
        print(f"{target.name} is up to date.")


def rows_added(counts: Mapping[str, int]) -> str:
    """Such as "tests 40, events 3"."""
    from tester.record.store.schema import table_in_words

    return ", ".join(f"{table_in_words(name)} {count:,}" for name, count in counts.items() if count)
