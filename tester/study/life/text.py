"""An answer as plain text."""

from analysis.lifetime.curves import LAWS
from tester.messages import for_terminal
from tester.study import wording
from tester.study.life.answer import Answer, Figure, Grid, Part

_LARGER = {"laws": "the law", "statistics": "the bounds", "neither": "neither", None: "-"}
ROW_HEADINGS = ["power law", "95 % bounds", "four laws", "larger doubt"]
"""Of `row_of`."""


def as_text(answer: Answer) -> str:
    return "\n".join(map(_part, answer.parts)).rstrip()


def row_of(figure: Figure) -> list[str]:
    """One figure in brief, for a table with many."""
    estimate = figure.estimate
    return [
        figure.shown(estimate.power),
        wording.span(estimate.bounds, figure.shown) if estimate.bounds else "-",
        wording.span(estimate.law_range, figure.shown),
        _LARGER[estimate.larger_uncertainty],
    ]


def _part(part: Part) -> str:
    if isinstance(part, str):
        return wording.paragraph(for_terminal(part))
    return _aligned(part if isinstance(part, Grid) else _under_each_law(part))


def _under_each_law(figures: list[Figure]) -> Grid:
    rows = [["", *(figure.label for figure in figures)]]
    rows += [[f"{law} law", *(each.shown(each.estimate.by_law[law]) for each in figures)] for law in LAWS]
    if not any(figure.estimate.bounds for figure in figures):
        return Grid([*rows, ["95 % bounds", "no data"]])
    for side, label in enumerate(("power law, 95 % cautious", "power law, 95 % hopeful")):
        rows.append([label, *(_bound(figure, side) for figure in figures)])
    return Grid([*rows, ["larger doubt", *(_LARGER[each.estimate.larger_uncertainty] for each in figures)]])


def _bound(figure: Figure, side: int) -> str:
    return figure.shown(figure.cautious_first[side]) if figure.cautious_first else "-"


def _aligned(grid: Grid) -> str:
    columns = range(len(grid.rows[0]))
    widths = [max(len(row[column]) for row in grid.rows if column < len(row)) for column in columns]
    lines = (
        "  ".join(["", row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in grid.rows
    )
    return "\n".join(line.rstrip() for line in lines) + "\n"
