"""Prints an analysis's result, and saves its plot."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tester.cli.output import print_json, show_result, warn

if TYPE_CHECKING:
    from tester.study.prediction.answer import Answer
    from tester.study.prediction.details import Details

DetailsFlag = Annotated[
    bool, typer.Option("--details", help="Add every figure, under each law and with its bounds.")
]


def show_answer(answer: "Answer", json: bool, details: bool, plot: Path | None = None) -> None:
    show_result(replace(answer, detailed=details), json, plot)


def show_details(details: "Details", json: bool) -> None:
    """For a result that is only tables."""
    from tester.study.prediction.details import as_text

    warnings = list(dict.fromkeys(details.warnings))
    for warning in warnings:
        warn(warning)
    if json:
        print_json(details.data | {"warnings": warnings})
    else:
        print(as_text(details.blocks))
