"""How a file was read: what became of each of its columns and rows."""

from collections.abc import Iterable
from dataclasses import dataclass
from textwrap import fill

_RUNS_SHOWN = 8
_LINE_WIDTH = 110


@dataclass(frozen=True)
class UsedColumn:
    field: str
    column: int
    heading: str
    unit: str | None
    remark: str


@dataclass(frozen=True)
class IgnoredColumn:
    column: int
    heading: str
    why: str


@dataclass(frozen=True)
class RowsLeftOut:
    """Rows that were left out for one reason."""

    rows: list[int]
    """The first thousand, so that a saved fit stays small."""
    count: int
    why: str


@dataclass(frozen=True)
class Account:
    """How a file was read: the key `reading` of a command's JSON. Rows and columns count from 1."""

    file: str
    heading_rows: list[int]
    rows_used: int
    columns: list[UsedColumn]
    assumed: dict[str, str]
    """By field, what stands in for a column that is absent."""
    columns_ignored: list[IgnoredColumn]
    rows_left_out: list[RowsLeftOut]

    def __str__(self) -> str:
        lines = []
        for used in self.columns:
            unit, remark = f", in {used.unit}" if used.unit else "", used.remark and f": {used.remark}"
            lines.append((used.field, _named(used) + unit + remark))
        ignored = "; ".join(_named(each) + (each.why and f" ({each.why})") for each in self.columns_ignored)
        lines += [*self.assumed.items(), *([("ignored", ignored)] if ignored else [])]
        for each in self.rows_left_out:
            in_all = f" ({each.count:,} in all)" if each.count > len(each.rows) else ""
            lines.append(("left out", f"{rows_named(each.rows)}{in_all}: {each.why}"))
        indent, rows = " " * (max(len(name) for name, _ in lines) + 4), self.heading_rows
        lines = [(f"  {name}".ljust(len(indent)), text) for name, text in lines]
        wrapped = (fill(text, _LINE_WIDTH, initial_indent=at, subsequent_indent=indent) for at, text in lines)
        headings = f"under the headings in {rows_named(rows)}" if rows else "with no headings"
        lead = f"Read {self.file}: {self.rows_used:,} row{'s' * (self.rows_used != 1)} used, {headings}."
        return "\n".join([lead, *wrapped])


def rows_named(numbers: Iterable[int]) -> str:
    """Such as "rows 3, 10-12"."""
    runs = row_runs(numbers)
    more = " and more" if len(runs) > _RUNS_SHOWN else ""
    several = len(runs) > 1 or "-" in runs[0]
    return f"row{'s' * several} {', '.join(runs[:_RUNS_SHOWN])}{more}"


def row_runs(numbers: Iterable[int]) -> list[str]:
    """Row numbers as ranges, such as ["3", "10-12"]."""
    every = set(map(int, numbers))
    firsts, lasts = (sorted(number for number in every if number + step not in every) for step in (-1, 1))
    return [f"{one}-{last}" if last > one else str(one) for one, last in zip(firsts, lasts, strict=True)]


def _named(column: UsedColumn | IgnoredColumn) -> str:
    return f"column {column.column}, {column.heading[:60]!r}" if column.heading else f"column {column.column}"
