"""What a user says about a file that the file does not say itself."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from tester.errors import BadInput
from tester.messages import Input
from tester.record.files.account import Account

_INPUTS = {"column": "columns", "unit": "units", "gauge": "gauge_m", "glass-diameter": "glass_diameter_um"}
_INPUTS["coated-diameter"] = "coated_diameter_um"
"""The fields of `FileHints` that are not named as their inputs are."""
_OTHER_INPUTS = "decimal encoding sheet break-is censored-is skip-rows keep-rows legs coating-share stack"


@dataclass(frozen=True)
class FileHints:
    """The user's inputs on how to read a file, and the functions that are told how it was read."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """A field's name, such as "stress", to the heading of its column; "" if the file has none."""
    units: Mapping[str, str] = field(default_factory=dict)
    """A field's name to the unit of its column."""
    decimal: str | None = None
    """The decimal mark: "." or ","."""
    encoding: str | None = None
    sheet: str | None = None
    break_is: str | None = None
    """The word or code that means a break, in a column of two outcomes."""
    censored_is: tuple[str, ...] = ()
    """The words that mean no valid break, in a column whose other entries are all breaks."""
    skip_rows: frozenset[int] = frozenset()
    keep_rows: frozenset[int] = frozenset()
    """Rows that are specimens, however much they look like statistics."""
    gauge_m: float | None = None
    glass_diameter_um: float | None = None
    coated_diameter_um: float | None = None
    legs: int | None = None
    """How many strands of fiber carry a load in the file."""
    coating_share: float = 0.0
    stack: bool = False
    """All of the columns of stresses are one sample."""
    group_by: str | None = None
    """The heading of a column that `Results.groupings` must hold, if the file has it."""
    needs_rates: bool = False
    """Whether rates that cannot be read are an error. Otherwise they are ignored."""
    note: Callable[[str], None] = field(default=lambda message: None, compare=False)
    """Called for each thing that was left out or assumed."""
    show: Callable[[Account], None] = field(default=lambda account: None, compare=False)
    """Called at the end, with how the file was read."""

    def refuse_for(self, source: str, what: str, but: Collection[str] = ()) -> None:
        """Refuses every hint that was given, `but` those inputs, because `source` is `what`: "a store"."""
        self.refuse(sorted({*_INPUTS, *_OTHER_INPUTS.split()} - {*but}), f"{source} is {what}")

    def refuse(self, inputs: Collection[str], why: str) -> None:
        """Refuses the first of these inputs that was given. An input that cannot apply is never ignored."""
        for name in inputs:
            if getattr(self, _INPUTS.get(name, name.replace("-", "_"))):
                raise BadInput(Input(name), f" cannot apply, because {why}. Leave it out.")


def rows_of(text: str | None, name: str) -> frozenset[int]:
    """Parses a list of rows, such as "3,10-12". `name` is the input's, for an error."""
    rows: set[int] = set()
    for part in re.split(r"[,\s]+", text.strip()) if text else ():
        run = re.fullmatch(r"(\d{1,7})(?:-(\d{1,7}))?", part)
        if not run or not 0 < int(run[1]) <= int(run[2] or run[1]):
            raise BadInput(f"{name}: {text!r} is not a list of rows. Write it like 3,10-12.")
        rows.update(range(int(run[1]), int(run[2] or run[1]) + 1))
    return frozenset(rows)


def by_field(pairs: list[str] | None) -> dict[str, str]:
    """Parses pairs such as "gauge=mm". A value with no field is for the stress."""
    split = (pair.split("=", 1) if "=" in pair else ("stress", pair) for pair in pairs or ())
    return {name.strip().lower(): value.strip() for name, value in split}
