"""The base of every result: plain data that the terminal, JSON and a notebook each show."""

import csv
import io
import math
import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from tester.errors import CouldNotDo
from tester.messages import for_terminal
from tester.record.export.formula_guard import guarded
from tester.record.files.account import Account
from tester.study.blocks import Block, TextTable, as_html, as_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(ABC):
    """The result of an analysis.

    `str()` gives the command's text, `to_dict()` its JSON, and `plot()` a Matplotlib figure.
    """

    warnings: tuple[str, ...] = ()
    reading: Account | None = None
    """How the source was read, if it is a file."""

    @abstractmethod
    def figures(self) -> dict[str, Any]:
        """The keys of the JSON, without `warnings` and `reading`."""

    @abstractmethod
    def blocks(self) -> Sequence[Block]:
        """The short answer, as paragraphs and tables."""

    def detail_blocks(self) -> Sequence[Block]:
        """What the short answer leaves out."""
        return ()

    @abstractmethod
    def plot(self) -> "Figure":
        """Draws the answer. Save the figure with its `savefig`."""

    def own_fields(self) -> dict[str, Any]:
        """The fields that the subclass adds, by name."""
        return {key: value for key, value in vars(self).items() if key not in ("warnings", "reading")}

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`."""
        reading = {"reading": asdict(self.reading)} if self.reading else {}
        warnings = list(dict.fromkeys(self.warnings))
        ready: dict[str, Any] = json_ready(self.figures() | {"warnings": warnings} | reading)
        return ready

    def to_csv(self) -> str:
        """The first table of the short answer, as CSV."""
        table = next((each for each in self.blocks() if isinstance(each, TextTable)), None)
        if table is None:
            raise CouldNotDo("This answer has no table.")
        headings, *rows = table.rows if table.numbers else [("figure", "value"), *table.rows]
        return csv_text([dict(zip(map(guarded, headings), row, strict=False)) for row in rows])

    def __str__(self) -> str:
        return as_text(self.blocks())

    def __repr__(self) -> str:
        """The text with its warnings, so that a prompt or a notebook hides none."""
        return "\n".join([str(self), *(f"Warning: {each}" for each in dict.fromkeys(self.warnings))])

    def _repr_html_(self) -> str:
        return as_html([*self.blocks(), *(f"Warning: {each}" for each in dict.fromkeys(self.warnings))])


def json_ready(value: Any) -> Any:
    """Converts a value for strict JSON: arrays become lists, and an infinite or undefined number None."""
    if isinstance(value, dict):
        return {json_ready(key): json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    if isinstance(value, str):
        return for_terminal(value)
    if hasattr(value, "tolist"):
        return json_ready(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def csv_text(rows: Sequence[Mapping[str, Any]]) -> str:
    """The rows as CSV. A key that ends in `_bounds` gives two columns. No text can run as a formula."""

    def cells(row: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
        for key, value in json_ready(dict(row)).items():
            if key.endswith("_bounds"):
                yield from zip((f"{key[:-7]}_lower", f"{key[:-7]}_upper"), value or (None, None), strict=True)
            else:
                yield key, guarded(value) if isinstance(value, str) else value

    flat, text = [dict(cells(row)) for row in rows], io.StringIO()
    writer = csv.DictWriter(text, list(flat[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(flat)
    return text.getvalue()


def drawn_later(plot: str, *arguments: Any) -> Callable[[], "Figure"]:
    """Returns a function that draws a plot of `tester.study.plots`, named as in "designs:route_plot".

    Matplotlib takes long to import, so it is loaded only when the plot is drawn.
    """
    return lambda: pkgutil.resolve_name(f"tester.study.plots.{plot}")(*arguments)
