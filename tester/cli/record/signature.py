"""The flags that every correction has, and how its result is shown."""

import getpass
import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tester.cli.output import print_json
from tester.errors import BadInput, CouldNotDo
from tester.messages import for_terminal

if TYPE_CHECKING:
    from tester.record.correcting import Corrected

Why = Annotated[str, typer.Option(metavar="TEXT", help="Why the record is being corrected.")]
Who = Annotated[str | None, typer.Option(metavar="NAME", help="By default, your login name.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what would change, and change nothing.")]
Yes = Annotated[bool, typer.Option("--yes", help="On a terminal, do not ask before making the change.")]
RunChoice = Annotated[
    str | None, typer.Option("--run", metavar="ID", help="A run: the start of its id in `llt status --reel`.")
]
RigChoice = Annotated[
    str | None, typer.Option("--rig", metavar="NAME", help="Where two rigs tested a reel of this name.")
]


def signer(who: str | None) -> str:
    """The name that was given, or else the login name. A shared account is recorded as such."""
    from tester.record.store.writing.reels import names_a_person

    if who is not None:
        return who
    try:
        login = getpass.getuser()
    except (KeyError, OSError, ImportError):
        raise BadInput("Your login name is not known. Give --who.") from None
    return login if names_a_person(login) else f"the account {login}"


def must_ask(*waived: bool) -> bool:
    """Whether to ask before a change: a person is at the terminal, and no flag such as --yes waives it."""
    return not any(waived) and all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout))


def confirm(preview: str) -> None:
    """Shows what would change, and raises CouldNotDo unless the person agrees."""
    print(f"{preview}\nGo ahead? [y/N] ", end="", flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise CouldNotDo("Nothing was changed, because the answer was not yes.")


def preview_text(made: "Corrected") -> str:
    return f"The record would say: {for_terminal(made.summary)}\n{made.effect}"


def show(made: "Corrected", json: bool, answer: dict[str, Any] | None = None) -> None:
    """Prints what a correction did. `answer` is its JSON, unless it is a bulk correction."""
    if json:
        if answer is None and made.bulk_correction:
            answer = {name: value for name, value in vars(made.bulk_correction).items() if name != "cursor"}
            answer |= {"id": made.id, "at": made.bulk_correction.at.isoformat()}
        effect = {"tests": made.tests, "breaks": made.breaks, "reels": list(map(asdict, made.reels))}
        print_json({**(answer or {}), "correction": made.id, "dry_run": made.preview, "effect": effect})
    elif made.preview:
        print(f"Nothing was changed. {preview_text(made)}")
    else:
        print(f"{for_terminal(made.summary)}\n{made.effect}")
        if made.id and not (made.bulk_correction and made.bulk_correction.undoes):
            print(f"To take it back: llt correct --undo {made.id[:8]} --why TEXT")
