"""Prints an analysis's result, and saves its plot."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tester.cli.output import print_json, show_result, warn
from tester.errors import BadInput
from tester.record.whole_file import replace_files

if TYPE_CHECKING:
    from tester.study.prediction.answer import Answer
    from tester.study.prediction.details import Details

CsvFlag = Annotated[Path | None, typer.Option("--csv", metavar="FILE", help="Save its table as CSV too.")]
DetailsFlag = Annotated[
    bool, typer.Option("--details", help="Add every figure, under each law and with its bounds.")
]


def show_answer(
    answer: "Answer", json: bool, details: bool, plot: Path | None = None, csv: Path | None = None
) -> None:
    """Prints an answer as text or JSON, and saves any plot and table that were asked for."""
    if csv:
        if csv.suffix.lower() != ".csv":
            raise BadInput(f"--csv: {csv} must end in .csv.")
        replace_files({csv: answer.to_csv().encode("utf-8-sig")})
    show_result(replace(answer, detailed=details), json, plot)


def show_details(details: "Details", json: bool) -> None:
    """Prints a result that is only tables."""
    from tester.study.blocks import as_text

    warnings = list(dict.fromkeys(details.warnings))
    for warning in warnings:
        warn(warning)
    if json:
        print_json(details.data | {"warnings": warnings})
    else:
        print(as_text(details.blocks))
