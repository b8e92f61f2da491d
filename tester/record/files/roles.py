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
from tester.record.files.questions import Choice, FileQuestion, listed
from tester.record.files.unit_names import squashed

_SAYS_LABEL = re.compile(
    r"\b(id|no|nr|index|rank|order|serial|specimen|sample|lab|lot|batch|group|set|series|run|operator|station"
    r"|machine|rig|day|week|month|year|shift|channel|grip|tester|temp|rh|humidity|age|probe|serie|charge)"
    r"(\b|oratory|erature?|or\b)|#|№|n°"
)
_ROUNDING = 0.005
"""Columns that agree within this share give one quantity twice."""


def named_columns(
    columns: Sequence[Column], fields: Sequence[Field], hints: FileHints
) -> tuple[dict[str, list[int]], dict[int, str]]:
    """By field, the indices of the columns that a flag or a heading names; and why others are ruled out."""
    names = [field.name for field in fields]
    for flag, given in ((Input("column"), hints.columns), (Input("unit"), hints.units)):
        for name in given:
            if name not in names:
                raise BadInput(flag, f": {name!r} is not one of {', '.join(names)}.")
    headings = [column.heading for column in columns]
    named = {name: flagged_columns(wanted.strip(), headings) for name, wanted in hints.columns.items()}
    for name, indices in named.items():
        if hints.columns[name] and not indices:
            there = listed(headings) or f"columns 1 to {len(headings)}"
            raise BadInput(
                Input("column"), f": {columns[0].source} has no column {hints.columns[name]!r}, only {there}."
            )
    flagged = {index for indices in named.values() for index in indices}
    ruled_out = {}
    for field in fields:
        if field.name in named:
            continue
        named[field.name] = []
        for index, column in enumerate(columns):
            if index in flagged or column.heading[:1].isdigit() or not field.is_headed(column.heading):
                continue
            if column.stated_unit and field.is_contradicted_by(column.stated_unit) and column.is_numeric:
                ruled_out[index] = f"{column.stated_unit.name} is no unit of {field.name}"
            else:
                named[field.name].append(index)
    return {name: indices for name, indices in named.items() if indices}, ruled_out


def in_units_of(field: Field, columns: Sequence[Column]) -> list[Column]:
    """Those whose unit suits the field, and whose heading does not name something else."""
    return [
        column
        for column in columns
        if field.unlike
        and column.stated_unit
        and not field.is_contradicted_by(column.stated_unit)
        and not re.search(field.unlike, column.title)
        and column.is_numeric
    ]


def is_headed_as_a_label(column: Column) -> bool:
    return _SAYS_LABEL.search(column.title) is not None


def varies(column: Column) -> bool:
    return bool(np.nanmax(column.values) > np.nanmin(column.values))


def akin_to(field: Field, columns: Sequence[Column]) -> list[Column]:
    return [column for column in columns if field.akin and re.search(field.akin, column.title)]


def likeliest(field: Field, columns: Sequence[Column]) -> list[Column]:
    """Of the columns in a field's units, those that a heading points to, and that are no mere setting."""
    varying = [column for column in columns if varies(column)] or list(columns)
    return akin_to(field, varying) or varying


def one_of(field: Field, rivals: Sequence[Column]) -> Column:
    if field.unit is None:
        rivals = [column for column in rivals if squashed(column.heading) == field.name] or rivals
    else:
        # A stress rate beats a strain rate.
        direct = [
            each
            for each in rivals
            if not each.stated_unit or field.unit_for(each.stated_unit.measure) == field.unit
        ]
        rivals = direct or rivals
    if len(rivals) > 1 and not _agree(field, rivals):
        raise FileQuestion(
            f"{rivals[0].source}: {' and '.join(map(str, rivals))} could each be the {field.name}.",
            *(Choice(f"For {column}", column.named_as(field.name)) for column in rivals),
        )
    return max(rivals, key=_digits) if len(rivals) > 1 else rivals[0]


def _agree(field: Field, columns: Sequence[Column]) -> bool:
    units = [each.stated_unit and field.unit_spelt(each.stated_unit.name) for each in columns]
    if not field.unit or not all(unit and field.unit_for(unit.measure) == field.unit for unit in units):
        return False
    values = [
        each.values * unit.in_units_of(field.unit) for each, unit in zip(columns, units, strict=True) if unit
    ]
    return all(np.allclose(each, values[0], rtol=_ROUNDING, atol=0, equal_nan=True) for each in values)


def _digits(column: Column) -> int:
    return sum(map(str.isdigit, "".join(column.texts()[:20])))
