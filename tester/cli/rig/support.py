"""`llt support`: one file for whoever helps with a problem."""

from pathlib import Path
from typing import Annotated

import typer

from tester.cli.output import JsonFlag, print_json, warn
from tester.cli.store_flags import ConfigFlag, DbFlag
from tester.errors import BadInput
from tester.messages import for_terminal


def support(
    config: ConfigFlag = None,
    out: Annotated[Path, typer.Option(metavar="FILE.zip", help="The file to write.")] = Path(
        "llt-support.zip"
    ),
    db: DbFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Pack the logs, versions, settings, recent events and last traces into one file, without any password or
    token.
    """
    from tester.outreach.support import pack_support
    from tester.settings.config import load_config, load_sound_tables

    try:
        settings, trouble = load_config(config, {"db": db}), None
    except BadInput as error:
        if config is None or not config.is_file():
            raise
        settings = load_sound_tables(config, {"db": db})
        trouble = f"{for_terminal(error)} Defaults are used for the settings that could not be read."
    packed = pack_support(settings, out, trouble)
    for problem in packed["problems"]:
        warn(problem)
    if as_json:
        print_json({"out": str(out), **packed})
    else:
        print(f"Wrote {out}, with {len(packed['files'])} files. It names your reels, lots and operators.")
