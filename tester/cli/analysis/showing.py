"""Prints an analysis's result, and saves its plot."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tester.cli.output import print_json, show_result, warn
from tester.errors import BadInput
from tester.record.whole_file import replace_files

if TYPE_CHECKING:
    from tester.study.prediction.answer import Answer

CsvFlag = Annotated[Path | None, typer.Option("--csv", metavar="FILE", help="Also save the table as CSV.")]
DetailsFlag = Annotated[
    bool, typer.Option("--details", help="Also print every figure, under each law and with its bounds.")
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


def show_text(text: str, figures: dict[str, Any], warnings: Iterable[str], json: bool) -> None:
    """Prints the warnings, and then the text or the JSON, of an answer that is not a `Result`."""
    distinct = list(dict.fromkeys(warnings))
    for warning in distinct:
        warn(warning)
    if json:
        print_json(figures | {"warnings": distinct})
    else:
        print(text)
