"""A result in words, as paragraphs and tables. A terminal and a page each lay them out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

from tester.messages import for_terminal
from tester.study.wording import paragraph


@dataclass(frozen=True)
class TextTable:
    """Rows of text. With `numbers`, the first row holds headings, and the columns align to the right."""

    rows: Sequence[Sequence[str]]
    numbers: bool = True


Block = str | TextTable
"""A paragraph or a table. An empty paragraph is a blank line."""


def as_text(blocks: Iterable[Block]) -> str:
    """The blocks as text for a terminal. An input is written as its flag."""
    return "\n".join(
        paragraph(for_terminal(block)) if isinstance(block, str) else _aligned(block) for block in blocks
    ).rstrip()


def as_html(blocks: Iterable[Block]) -> str:
    """The blocks as HTML for a notebook or a page. All text is escaped."""
    return "\n".join(
        f"<p>{escape(block)}</p>" if isinstance(block, str) else _table(block) for block in blocks if block
    )


def _aligned(table: TextTable) -> str:
    columns = range(len(table.rows[0]))
    widths = [max(len(row[column]) for row in table.rows if column < len(row)) for column in columns]
    align, gap = (str.rjust, "  ") if table.numbers else (str.ljust, "   ")
    lines = (
        "  " + gap.join([row[0].ljust(widths[0]), *map(align, row[1:], widths[1:])]) for row in table.rows
    )
    return "\n".join(line.rstrip() for line in lines) + "\n"


def _table(table: TextTable) -> str:
    def cells(row: Sequence[str], tag: str) -> str:
        return "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row)

    rows = (cells(row, "th" if table.numbers and not place else "td") for place, row in enumerate(table.rows))
    kind = "numbers" if table.numbers else "statements"
    return f'<table class="{kind}">{"".join(f"<tr>{row}</tr>" for row in rows)}</table>'
