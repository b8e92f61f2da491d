"""Which column holds which field: by a flag, else by its heading, else by its unit."""

import re
from collections.abc import Sequence

import numpy as np

from tester.errors import BadInput
from tester.messages import Input
from tester.record.files.column import Column
from tester.record.files.fields import Field
from tester.record.files.header import flagged_columns
from tester.record.files.hints import FileHints
from tester.record.files.questions import FileQuestion, Meaning, listed
from tester.record.files.unit_names import squashed

_SAYS_LABEL = re.compile(
    r"\b(id|no|nr|index|rank|order|serial|specimen|sample|lab|lot|batch|group|set|series|run|operator|station"
    r"|machine|rig|day|week|month|year|shift|channel|grip|tester|temp|rh|humidity|age|probe|serie|charge)"
    r"(\b|oratory|erature?|or\b)|#|№|n°"
)
STACKED_FIELDS = ("stress", "load")
STACK = Meaning("To take all the results as one sample, or to compare the columns", Input("stack"))
_ROUNDING = 0.005
"""Columns that agree within this share give one quantity twice."""


def named_columns(
    columns: Sequence[Column], fields: Sequence[Field], hints: FileHints
) -> tuple[dict[str, list[Column]], dict[int, str]]:
    """By field, the columns that the user or a heading names; and by number, why others are ruled out."""
    names = [field.name for field in fields]
    for flag, given in ((Input("column"), hints.columns), (Input("unit"), hints.units)):
        for name in given.keys() - names:
            raise BadInput(flag, f": {name!r} is not one of {', '.join(names)}.")
    named = {name: called(wanted, columns) for name, wanted in hints.columns.items()}
    for name, wanted in hints.columns.items():
        if wanted and not named[name]:
            there = listed(each.heading for each in columns) or f"columns 1 to {len(columns)}"
            raise BadInput(Input("column"), f": {columns[0].source} has no column {wanted!r}, only {there}.")
    free = [each for each in columns if not any(each in found for found in named.values())]
    ruled_out = {}
    for field in (each for each in fields if each.name not in hints.columns):
        for column in (c for c in free if not c.heading[:1].isdigit() and field.is_headed(c.heading)):
            if column.stated_unit and field.is_contradicted_by(column.stated_unit) and column.is_numeric:
                ruled_out[column.number] = f"{column.stated_unit.name} is not a unit of {field.name}"
            else:
                named.setdefault(field.name, []).append(column)
    return {name: found for name, found in named.items() if found}, ruled_out


def called(wanted: str, columns: Sequence[Column]) -> list[Column]:
    """The columns that a user means by a heading, or by a number from 1."""
    by_number = {each.number: each.heading for each in columns}
    found = flagged_columns(wanted.strip(), [by_number.get(at + 1, "") for at in range(max(by_number))])
    return [each for each in columns if each.number - 1 in found]


def in_units_of(field: Field, columns: Sequence[Column]) -> list[Column]:
    """Those whose unit suits the field, and whose heading does not name something else."""
    suited = [each for each in columns if each.stated_unit and not field.is_contradicted_by(each.stated_unit)]
    return [c for c in suited if field.unlike and not re.search(field.unlike, c.title) and c.is_numeric]


def is_headed_as_a_label(column: Column) -> bool:
    return _SAYS_LABEL.search(column.title) is not None


def varies(column: Column) -> bool:
    return bool(np.nanmax(column.values) > np.nanmin(column.values))


def suggesting(field: Field, columns: Sequence[Column]) -> list[Column]:
    """The columns whose headings suggest the field, though they do not name it."""
    return [column for column in columns if field.related and re.search(field.related, column.title)]


def likeliest(field: Field, columns: Sequence[Column]) -> list[Column]:
    """Narrows columns in a field's units to those that vary, and then to those whose heading suggests it."""
    varying = [column for column in columns if varies(column)] or list(columns)
    return suggesting(field, varying) or varying


def one_of(field: Field, rivals: Sequence[Column]) -> Column:
    """Chooses among columns that could each hold the field, or asks if they differ."""
    if field.unit is None:
        rivals = [column for column in rivals if squashed(column.heading) == field.name] or rivals
    else:  # A stress rate beats a strain rate.
        units = {each: field.unit_for(each.stated_unit.measure) for each in rivals if each.stated_unit}
        rivals = [each for each in rivals if units.get(each, field.unit) == field.unit] or rivals
    if len(rivals) > 1 and not agree(field, rivals):
        problem = f"{rivals[0].source}: {' and '.join(map(str, rivals))} could each be the {field.name}."
        choices = (Meaning(f"For {column} alone", column.named_as(field.name)) for column in rivals)
        raise FileQuestion(problem, *[STACK] * (field.name in STACKED_FIELDS), *choices)
    digits = {each: sum(map(str.isdigit, "".join(each.distinct[:20].to_pylist()))) for each in rivals}
    return max(rivals, key=digits.__getitem__)


def agree(field: Field, columns: Sequence[Column]) -> bool:
    """Whether they give one quantity twice, as in MPa and in GPa."""
    units = {each: field.unit_spelt(each.stated_unit.name) for each in columns if each.stated_unit}
    suited = {c: unit for c, unit in units.items() if unit and field.unit_for(unit.measure) == field.unit}
    values = [each.values * unit.in_units_of(field.unit or "") for each, unit in suited.items()]
    same = [np.allclose(each, values[0], rtol=_ROUNDING, atol=0, equal_nan=True) for each in values]
    return sum(same) == len(columns)
