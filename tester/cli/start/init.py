"""`llt init`: example files to start from."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from tester.errors import BadInput
from tester.settings.shipped import shipped_folder

_NEXT_STEPS = """
Try it with no hardware, from that folder:
  llt run --config rig.toml --simulate populations/abraded.toml --db trial.sqlite --reel trial --length 2km
For a real rig, fill in the ports in rig.toml (or start from rigs/34465a.toml), then:
  llt check --config rig.toml
  llt calibrate --config rig.toml
  llt serve --config rig.toml"""


def init(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="The folder to write to. It is created if needed.")
    ] = Path(),
) -> None:
    """Write a rig's config, recipes, and the simulator's files to edit. Files that exist are left alone."""
    if folder.exists() and not folder.is_dir():
        raise BadInput(f"{folder} is a file. Name a folder.")
    copies = {
        folder / kind / source.name: source
        for kind in ("rigs", "recipes", "populations", "machines")
        for source in sorted(shipped_folder(kind).glob("*.toml"))
    }
    copies = {folder / "rig.toml": copies.pop(folder / "rigs" / "gsv8.toml"), **copies}
    for target, source in copies.items():
        if target.exists():
            print(f"kept   {target}")
            continue
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)
        print(f"wrote  {target}")
    print(_NEXT_STEPS)
