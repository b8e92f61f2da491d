"""The `llt` command: finds the subcommand, and turns errors into messages and exit codes."""

import importlib
import sys
from contextlib import nullcontext
from contextvars import copy_context
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from tester.cli.progress_line import progress_line
from tester.errors import BadInput, CouldNotDo
from tester.messages import for_terminal
from tester.version import full_version

# Folder -> its heading in the help.
_HEADINGS = {
    "start": "Start here",
    "rig": "The rig",
    "record": "The record",
    "analysis": "Analysis",
    "reports": "Reports",
}
# Command -> its module in this package. The module holds a function or a Typer group named as the
# command, with "_" after the name of a keyword, and is imported only on use.
_COMMANDS = {
    "demo": "start.demo",
    "init": "start.init",
    "run": "rig.run",
    "serve": "rig.serve",
    "check": "rig.check",
    "calibrate": "rig.calibrate",
    "emulate": "rig.emulate",
    "notify": "rig.notify",
    "support": "rig.support",
    "status": "record.status",
    "pulse": "record.pulse",
    "export": "record.export",
    "import": "record.import_",
    "correct": "record.correct",
    "reread": "record.reread",
    "backup": "record.maintenance",
    "restore": "record.restore",
    "verify": "record.maintenance",
    "sync": "record.sync",
    "settle": "record.settle",
    "synth": "record.synth",
    "fit": "analysis.fit",
    "predict": "analysis.predict",
    "plan": "analysis.plan",
    "compare": "analysis.compare",
    "causes": "analysis.compare",
    "lots": "analysis.lots",
    "plot": "analysis.plot",
    "life": "analysis.life",
    "fatigue": "analysis.fatigue",
    "nightly": "reports.nightly",
    "report": "reports.report",
}

_CHOOSING = ("--reel", "--lot", "--rig", "--fiber-type", "--run", "--test", "--by", "--baseline")
"""Given twice to a command that takes one, the first would be dropped without a word."""
_NAMING = ("run", "serve", "synth", "import")
"""In these, such a flag chooses no tests. It names new ones, and a later flag overrides an earlier one."""
_OWN_DISPLAY = {"demo", "run", "serve", "check", "calibrate", "emulate"}
"""These commands show their own progress, or wait for a person."""


def _unlabel_switches(command: Any, ctx: Any) -> None:
    """Typer's help would print `<bool>` beside each, as if it took a value."""
    for parameter in command.get_params(ctx):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for inner in getattr(command, "commands", {}).values():
        _unlabel_switches(inner, ctx)


class _LazyCommands(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _unlabel_switches(self, ctx)
        super().format_help(ctx, formatter)

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        name, command, rest = super().resolve_command(ctx, args)
        flags = [word.partition("=")[0] for word in rest]
        for option in command.params if command and name not in _NAMING else ():
            flag = option.opts[0]
            if flag in _CHOOSING and not option.multiple and flags.count(flag) > 1:
                raise BadInput(f"{flag} is given {flags.count(flag)} times, but `llt {name}` takes only one.")
        return name, command, rest

    def list_commands(self, ctx: Any) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name not in _COMMANDS:
            return None
        module_name = _COMMANDS[cmd_name]
        heading = _HEADINGS[module_name.partition(".")[0]]
        module = importlib.import_module(f"tester.cli.{module_name}")
        target = getattr(module, cmd_name, None) or getattr(module, f"{cmd_name}_")
        if not isinstance(target, typer.Typer):
            function, target = target, typer.Typer(add_completion=False, rich_markup_mode="markdown")
            target.command(cmd_name)(function)
        command: Any = typer.main.get_command(target)
        command.name, command.rich_help_panel = cmd_name, heading
        if ctx:
            _unlabel_switches(command, ctx)
        return command


app = typer.Typer(
    cls=_LazyCommands,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(full_version())
        raise typer.Exit


@app.callback()
def _llt(
    _version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Test optical fiber by the kilometre, and predict its strength and life."""


def _exit_code(error: Exception) -> int | None:
    if isinstance(error, BadInput):
        return 2
    if isinstance(error, CouldNotDo | OSError):
        return 1
    from analysis.errors import InvalidInput, NoEstimate
    from drivers import DeviceError

    if isinstance(error, InvalidInput):
        return 2
    return 1 if isinstance(error, NoEstimate | DeviceError) else None


def invoke(arguments: list[str]) -> int:
    """Run one command line, and return its exit code."""
    try:
        with nullcontext() if _OWN_DISPLAY.intersection(arguments[:1]) else progress_line():
            # What one command notes for its output must not reach the next.
            copy_context().run(app, arguments, prog_name="llt")
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else 0
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        code = _exit_code(error)
        if code is None:
            raise
        from tester.settings.secrets import Censor

        print(f"Error: {Censor(arguments)(for_terminal(error))}", file=sys.stderr)
        return code
    return 0


def main() -> None:
    # A redirected stream on Windows would otherwise use a code page that lacks σ and µ.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    sys.exit(invoke(sys.argv[1:]))
