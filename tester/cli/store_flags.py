"""How a command is told which store to use."""

from pathlib import Path
from typing import Annotated

import typer

DbFlag = Annotated[
    str | None,
    typer.Option(
        "--db", metavar="DB", help="The store: a path or a URL. By default the config's, or llt.sqlite."
    ),
]
ConfigFlag = Annotated[
    Path | None, typer.Option("--config", metavar="FILE", help="A config file that names the store.")
]
TagFlag = Annotated[
    list[str] | None,
    typer.Option(
        "--tag", metavar="NAME=VALUE", help="A free label for the reel, such as tower=B. Repeatable."
    ),
]


def chosen_db(db: str | None, config: Path | None) -> str:
    if db is not None:
        return db
    from tester.settings.config import load_config

    return load_config(config).db
