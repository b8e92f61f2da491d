"""The flags that settle what a results file leaves ambiguous, for every command that reads one."""

from typing import Annotated, Any, Literal

import typer
from rich.table import Table

from tester.cli.flag_groups import flag_group
from tester.cli.output import show_reading, terminal, warn
from tester.errors import BadInput
from tester.record.files.hints import FileHints, by_field, rows_of
from tester.settings.units import parse_positive

_PANEL = "Reading a file"


def _flag(name: str, metavar: str, help: str, *, hidden: bool = True) -> Any:
    """Few files need these flags, and the reader names the one that a file needs. So `--help` hides them."""
    return typer.Option(
        name, metavar=metavar, help=help, rich_help_panel=_PANEL, show_default=False, hidden=hidden
    )


def _list_flags(context: typer.Context, wanted: bool) -> None:
    if not wanted:
        return
    table = Table(box=None, show_header=False)
    table.add_column(no_wrap=True)
    for flag in context.command.params:
        if getattr(flag, "rich_help_panel", None) == _PANEL and not flag.is_eager:
            table.add_row(f"{flag.opts[0]} {flag.metavar or ''}", getattr(flag, "help", ""))
    terminal().print("These flags say how to read a file. llt asks for one when a file needs it.\n")
    terminal().print(table)
    raise typer.Exit


_HelpFlag = Annotated[
    bool,
    typer.Option(
        "--help-files",
        help="List the flags for reading a file, such as --column, --unit or --stack.",
        rich_help_panel=_PANEL,
        callback=_list_flags,
        is_eager=True,
    ),
]


def file_hints(
    column: Annotated[
        list[str] | None,
        _flag("--column", "FIELD=HEADING", 'Which column holds a field, as in "stress=Rm". Repeatable.'),
    ] = None,
    unit: Annotated[
        list[str] | None,
        _flag("--unit", "FIELD=UNIT", "A column's unit, as in gauge=mm. A bare unit is the stress's."),
    ] = None,
    decimal: Annotated[
        Literal["point", "comma"] | None, _flag("--decimal", "point|comma", "The decimal mark.")
    ] = None,
    encoding: Annotated[str | None, _flag("--encoding", "NAME", "The code page, such as cp1251.")] = None,
    sheet: Annotated[str | None, _flag("--sheet", "NAME", "The sheet of a workbook.")] = None,
    break_is: Annotated[
        str | None, _flag("--break-is", "WORD", "The outcome that means a break, such as 1 or X.")
    ] = None,
    gauge: Annotated[
        str | None,
        _flag("--gauge", "LENGTH", "The gauge length, where a file gives none, such as 20m.", hidden=False),
    ] = None,
    glass_diameter: Annotated[
        str | None,
        _flag(
            "--glass-diameter", "LENGTH", "The glass diameter, such as 125um. It turns loads into stresses."
        ),
    ] = None,
    coated_diameter: Annotated[
        str | None,
        _flag(
            "--coated-diameter", "LENGTH", "The diameter in two-point bends, with coating; 245um by default."
        ),
    ] = None,
    legs: Annotated[
        int | None, _flag("--legs", "N", "Strands that share a load: 1 by default, 2 around a pulley.")
    ] = None,
    coating_share: Annotated[
        float,
        _flag("--coating-share", "FRACTION", "The part of a load that the coating bears; 0 by default."),
    ] = 0.0,
    censored_is: Annotated[
        list[str] | None,
        _flag("--censored-is", "WORD", 'What marks a test with no valid break, as "at grip". Repeatable.'),
    ] = None,
    skip_rows: Annotated[
        str | None, _flag("--skip-rows", "ROWS", "Rows to leave out, such as 3,10-12.")
    ] = None,
    keep_rows: Annotated[
        str | None, _flag("--keep-rows", "ROWS", "Rows that are tests, though they look like statistics.")
    ] = None,
    stack: Annotated[bool, _flag("--stack", "", "Take all columns of stresses as one sample.")] = False,
    help_files: _HelpFlag = False,
) -> FileHints:
    if legs is not None and legs < 1:
        raise BadInput(f"--legs: must be 1 or more, not {legs}.")
    if not 0 <= coating_share < 0.5:
        raise BadInput(f"--coating-share: must be from 0 to below 0.5, not {coating_share}.")
    return FileHints(
        columns=by_field(column),
        units=by_field(unit),
        decimal={"point": ".", "comma": ",", None: None}[decimal],
        encoding=encoding,
        sheet=sheet,
        break_is=break_is,
        gauge_m=None if gauge is None else parse_positive(gauge, "m", "--gauge"),
        glass_diameter_um=(
            None if glass_diameter is None else parse_positive(glass_diameter, "um", "--glass-diameter")
        ),
        coated_diameter_um=None
        if coated_diameter is None
        else parse_positive(coated_diameter, "um", "--coated-diameter"),
        legs=legs,
        coating_share=coating_share,
        censored_is=tuple(censored_is or ()),
        skip_rows=rows_of(skip_rows, "--skip-rows"),
        keep_rows=rows_of(keep_rows, "--keep-rows"),
        stack=stack,
        note=warn,
        show=show_reading,
    )


with_file_flags = flag_group(file_hints, "hints")
with_table_flags = flag_group(
    file_hints,
    "hints",
    without=("break_is", "censored_is", "gauge", "glass_diameter", "legs", "coating_share", "stack"),
)
"""For a table that holds no tests, such as a calibration's weights."""
