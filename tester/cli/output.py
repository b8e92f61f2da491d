"""What every command prints with: results on standard output, warnings on standard error."""

import json
import sys
from contextvars import ContextVar
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console

from tester.messages import for_terminal
from tester.record.files.account import Account
from tester.study.result import Result, json_ready

_reading: ContextVar[Account | None] = ContextVar("reading", default=None)

JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON alone on standard output.")]


def terminal(*, stderr: bool = False) -> Console:
    """A Rich console on which users' text stays text: no markup, emoji codes or highlighting."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def warn(message: str) -> None:
    print(f"Warning: {for_terminal(message)}", file=sys.stderr)


def show_reading(account: Account) -> None:
    """It also goes into the JSON that this command prints, as `reading`."""
    print(account, file=sys.stderr)
    _reading.set(account)


def json_text(value: Any) -> str:
    """One line of strict JSON. An infinite or undefined number becomes null."""
    return json.dumps(json_ready(value), allow_nan=False)


def print_json(value: Any) -> None:
    if isinstance(value, dict) and (account := _reading.get()):
        value = value | {"reading": asdict(account)}
    # In one write, so that a killed process leaves no line without its end.
    print(json_text(value) + "\n", end="", flush=True)


def show_result(result: Result, as_json: bool, plot: Path | None = None) -> None:
    """Prints the warnings, saves the plot if one is asked for, and prints the text or the JSON."""
    for warning in dict.fromkeys(result.warnings):
        warn(warning)
    if plot:
        from tester.study.plots.style import save

        save(result.plot(), plot)
    print_json(result.to_dict()) if as_json else print(result)
