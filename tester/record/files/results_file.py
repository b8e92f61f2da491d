"""A file of test results: a lab's own, or our export."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats
from tester.messages import Input, Message, Stress
from tester.record.entries import Origin, Outcome, Reason
from tester.record.files.counts import COUNT, read_counts
from tester.record.files.fields import Field
from tester.record.files.hints import FileHints
from tester.record.files.layout import block_names
from tester.record.files.outcome_words import NO, YES
from tester.record.files.outcomes import MODE, OUTCOME, read_outcomes, settle_outcome_column
from tester.record.files.questions import FileQuestion, Meaning
from tester.record.files.rates import LOAD_RATE, RATE, rate_field, read_rates
from tester.record.files.stress import (
    DIAMETER,
    STRESS_FIELDS,
    bent_glass_um,
    is_two_point,
    read_diameter,
    read_stress,
    stress_field,
)
from tester.record.files.table import Table, read_table
from tester.record.files.unit_names import squashed
from tester.record.result_columns import OUTCOME_CODES, Batch, Grouping, Results
from tester.record.two_point import SPEED, equivalent_lengths, rates_at_break

_GAUGES = ("gauge length", "gage", "gage length", "test length", "specimen length", "sample length")
GAUGE = Field("gauge", _GAUGES, unit="m")
_LENGTH = Field("length", ("l",), unit="m")
POSITION = Field("position", unit="m", incidental=True)
RAMP_TOP = Field("ramp_top", unit="MPa")
REASON = Field("reason")
UNMEASURED = Field("unmeasured_break")
ORIGIN = Field("origin")
# By the fields of `Batch` that they fill.
_BATCH_NAMES = {
    "reel": Field("reel", ("reel id", "reel name", "reel no", "spool", "spool id")),
    "rig": Field("rig"),
    "lot": Field("lot", ("lot id", "lot no", "preform", "preform id")),
    "fiber_type": Field("fiber_type", ("fibre type",)),
}
_BATCH_NUMBERS = {
    "proof_stress_mpa": Field("proof_stress", unit="MPa"),
    "proof_time_s": Field("proof_time", unit="s"),
    "proof_unloading_s": Field("proof_unloading", unit="s", incidental=True),
    "proof_breaks_per_km": Field("proof_breaks", ("proof break rate",), unit="/km"),
    "peak_mpa": Field("peak", ("set peak",), unit="MPa", incidental=True),
    "rate_mpa_s": RATE,
    "hold_s": Field("hold", unit="s", incidental=True),
}
FIELDS = (
    *STRESS_FIELDS,
    *(OUTCOME, COUNT, GAUGE, POSITION, RAMP_TOP, LOAD_RATE, MODE, REASON, UNMEASURED, ORIGIN),
    *_BATCH_NAMES.values(),
    *_BATCH_NUMBERS.values(),
)
_MAX_MODES = 1000
_MOST_GROUPS = 20
_ANOTHER_FIBER = 1.1
"""Diameters that differ by less than this ratio are measurements of one kind of fiber."""


def read_results(path: Path, hints: FileHints) -> Results:
    """The tests in a file of results."""
    table = read_table(path, FIELDS, hints)
    results = results_in(table)
    table.show_account()
    return results if results.count.all() else results.select(results.count > 0)


def results_in(table: Table) -> Results:
    """The tests in a table that was read with `FIELDS`. It keeps rows with a count of zero."""
    settle_outcome_column(table)
    stress_mpa = read_stress(table, optional=table.has(OUTCOME), listed=any(map(table.has, (OUTCOME, COUNT))))
    outcome = read_outcomes(table, stress_mpa, stress_field(table), exported=table.has(UNMEASURED))
    void = outcome == OUTCOME_CODES[Outcome.VOID]
    problem = "is not a number. Give the stress, or make the outcome void. If the length broke at an unknown "
    problem += "stress, also write “unmeasured-break” in a column “reason”, so that the break counts."
    table.column(stress_field(table)).refuse(np.isnan(stress_mpa) & ~void, problem)
    stress_mpa[void] = np.nan
    count = read_counts(table, stress_mpa, outcome == OUTCOME_CODES[Outcome.BREAK]).astype(np.int64)
    rate_mpa_s = read_rates(table, rate_field(table) or LOAD_RATE, least=-np.inf)
    batches, batch = _batches(table)
    if is_two_point(table):
        table.hints.refuse(["gauge"], "a two-point bend counts by its equivalent length")
        glass_um = bent_glass_um(table)
        batches = tuple(replace(each, loading="two-point") for each in batches)
        alike = table.numbers(SPEED, optional=True) if table.has(SPEED) else rate_mpa_s
        rate_mpa_s = rates_at_break(table, stress_mpa, glass_um) if table.has(SPEED) else rate_mpa_s
        gauge_m = equivalent_lengths(stress_mpa, alike, glass_um)
        table.remark(GAUGE, f"{1e6 * gauge_m[0]:.3g} µm of tension is equivalent to one two-point bend")
    else:
        gauge_m = _gauges(table)
    mode_names, mode = _modes(table)
    results = Results(
        batches=batches,
        mode_names=mode_names,
        batch=batch,
        outcome=outcome,
        count=count,
        stress_mpa=stress_mpa,
        ramp_top_mpa=table.numbers(RAMP_TOP, optional=True, least=0),
        load_rate_mpa_s=rate_mpa_s,
        gauge_length_m=gauge_m,
        position_m=table.numbers(POSITION, optional=True, least=0),
        mode=mode,
        unmeasured_break=_unmeasured_breaks(table),
        groupings=_groupings(table),
    )
    if not table.has(OUTCOME):
        _note_likely_passes(table, results)
    return results


def _groupings(table: Table) -> dict[str, Grouping]:
    """Groups the rows by the chosen column, and by each unused column of a few repeated labels."""
    unused, most = [] if table.has(UNMEASURED) else table.other_columns(), min(_MOST_GROUPS, len(table) / 2)
    labels = [each for each in unused if 1 < len(each.distinct) <= most and not each.is_serial]
    found = {each.heading or str(each.number): _grouping(*each.names()) for each in labels}
    if table.is_stacked and table.blocks:
        found["column"] = Grouping(block_names(table.blocks), _block_of_row(table))
    if table.group_column and table.hints.group_by:
        found[table.hints.group_by] = _grouping(*table.names_in(table.group_column))
    return found


def _block_of_row(table: Table) -> NDArray[np.int32]:
    sizes = [len(each.columns[0]) for each in table.blocks]
    return np.arange(len(sizes), dtype=np.int32).repeat(sizes)


def _grouping(labels: list[str], index: NDArray[np.int32]) -> Grouping:
    labels, index = _filled_down(labels, index)
    spelt = _in_one_spelling(labels)
    place = {name: at for at, name in enumerate(dict.fromkeys(spelt))}
    return Grouping(tuple(place), np.array([place[each] for each in spelt], np.int32)[index])


def _in_one_spelling(labels: list[str]) -> list[str]:
    """Gives labels that differ only in case, such as Aged and aged, one spelling."""
    first: dict[str, str] = {}
    return [first.setdefault(each.casefold(), each) for each in labels]


def _filled_down(labels: list[str], index: NDArray[np.int32]) -> tuple[list[str], NDArray[np.int32]]:
    """Fills empty cells with the label above them, which is how merged cells are saved."""
    starts = np.flatnonzero(index != labels.index("")) if "" in labels else index[:0]
    if not 1 < len(starts) == len(labels) - 1 or starts[0] or 2 * len(starts) >= len(index):
        return labels, index
    rows = np.diff(starts, append=len(index))
    return [labels[each] for each in index[starts]], np.repeat(np.arange(len(starts), dtype=np.int32), rows)


def _note_likely_passes(table: Table, results: Results) -> None:
    top_mpa = np.fmax.reduce(results.stress_mpa)
    at_top = results.count[(results.stress_mpa == top_mpa) & results.having(Outcome.BREAK)].sum()
    if at_top >= max(5, results.count.sum() / 4):
        lead = f"{table.name} has no outcome column, so {at_top:,} tests at "
        table.hints.note(Message(lead, Stress(top_mpa), " count as breaks. If they survived, add one."))


def _gauges(table: Table) -> Floats:
    given, above_m = table.hints.gauge_m, np.array([each.gauge_m for each in table.blocks])
    gauge_m = table.numbers(GAUGE, optional=True)
    if table.is_open(GAUGE) and not np.isnan(above_m).all():
        table.remark(GAUGE, f"{', '.join(f'{each:g}' for each in above_m)} m, as written above the results")
        gauge_m = above_m[_block_of_row(table)]
    elif table.is_open(GAUGE) and given is None:
        _ask_of_lengths(table)
    if given is None:
        return gauge_m
    if not (unknown := np.isnan(gauge_m)).any() and not np.allclose(gauge_m, given):
        if np.ptp(gauge_m) or not table.has(GAUGE):
            lead = Message(f"{table.name} gives gauge lengths, so ", Input("gauge"), " was not used. ")
            table.hints.note(lead + Meaning("To use it for all rows", Input("column", "gauge=")).message)
            return gauge_m
        table.set_aside(GAUGE, f"because you gave {given:g} m where it says {gauge_m[0]:g} m")
        unknown[:] = True
    if unknown.any():
        table.remark(GAUGE, f"{given:g} m{' where it is empty' * (not unknown.all())}, as you gave it")
    return np.where(unknown, given, gauge_m)


def _ask_of_lengths(table: Table) -> None:
    for column in table.other_columns():
        if _LENGTH.is_headed(column.heading) and not _LENGTH.is_contradicted_by(column.stated_unit):
            yes, no = column.named_as(GAUGE.name), Input("column", "gauge=")
            choices = Meaning("If it is", yes), Meaning("If not", no)
            raise FileQuestion(f"{table.name}, {column} might be the gauge length.", *choices)


def _unmeasured_breaks(table: Table) -> NDArray[np.bool_]:
    reasons, reason = table.names(REASON)
    by_reason: NDArray[np.bool_] = np.isin(reasons, [Reason.UNMEASURED_BREAK.value])[reason]
    if not table.has(UNMEASURED):
        return by_reason
    yes, no = (table.column(UNMEASURED).rows_matching("|".join(words)) for words in (YES, {*NO, ""}))
    table.column(UNMEASURED).refuse(~yes & ~no, "is neither yes nor no.")
    return by_reason | yes


def _modes(table: Table) -> tuple[tuple[str, ...], NDArray[np.int16]]:
    labels, label = table.names(MODE)
    if not table.has(UNMEASURED):  # Our export keeps whatever spellings its store has.
        labels = _in_one_spelling(labels)
    names = [name for name in dict.fromkeys(labels) if name]
    if len(names) > _MAX_MODES:
        ignore = Meaning("To ignore them", Input("column", "mode="))
        raise FileQuestion(f"{table.name} has over {_MAX_MODES} flaw modes.", ignore)
    return tuple(names), np.array([names.index(each) if each else -1 for each in labels], np.int16)[label]


def _batches(table: Table) -> tuple[tuple[Batch, ...], NDArray[np.int32]]:
    """The distinct combinations of reel details and settings, in the order in which they first appear."""
    details: dict[str, tuple[list[Any], NDArray[Any]]] = {"origin": _origins(table)}
    for name, field in _BATCH_NAMES.items():
        if table.has(field):
            details[name] = table.names(field) if table.has(UNMEASURED) else _filled_down(*table.names(field))
    for column in table.other_columns() if table.has(UNMEASURED) else ():
        if column.heading in ("study", "loading"):  # In a lab's file, these headings may mean anything.
            table.take(Field(column.heading), column, "")
            details[column.heading] = [each or None for each in column.names()[0]], column.names()[1]
    for name, field in _BATCH_NUMBERS.items():
        if table.has(field):
            read = partial(read_rates, table) if field is RATE else partial(table.numbers, optional=True)
            details[name] = _distinct(read(field, least=0))
    if table.has(DIAMETER) or table.hints.glass_diameter_um:
        each_um = read_diameter(table)
        details["glass_diameter_um"] = _distinct(each_um if table.has(UNMEASURED) else _nominal(each_um))
    combination = np.zeros(len(table), np.int64)
    for values, index in details.values():
        if len(values) > 1:
            combination = np.unique(combination * len(values) + index, return_inverse=True)[1]
    first_rows = np.unique(combination, return_index=True)[1]
    rows = ({name: values[index[n]] for name, (values, index) in details.items()} for n in sorted(first_rows))
    return tuple(Batch(**row) for row in rows), first_rows.argsort().argsort().astype(np.int32)[combination]


def _nominal(diameter_um: Floats) -> Floats:
    """Each specimen's measured diameter, replaced by the median for its kind of fiber."""
    logs = np.log(np.unique(diameter_um[~np.isnan(diameter_um)]))
    gaps = np.flatnonzero(np.diff(logs) > np.log(_ANOTHER_FIBER))
    # Kinds lie further apart than the diameters within any of them.
    is_one_kind = not len(gaps) or np.diff(logs)[gaps].min() < max(map(np.ptp, np.split(logs, gaps + 1)))
    kind = np.searchsorted([] if is_one_kind else logs[gaps], np.log(diameter_um))
    nominal_um, known = diameter_um.copy(), ~np.isnan(diameter_um)
    for rows in (known & (kind == each) for each in np.unique(kind[known])):
        nominal_um[rows] = np.median(diameter_um[rows])
    return nominal_um


def _distinct(numbers: Floats) -> tuple[list[float | None], NDArray[np.int32]]:
    values = np.unique(numbers)
    known = [None if math.isnan(value) else value for value in values.tolist()]
    return known, np.searchsorted(values, numbers).astype(np.int32)


def _origins(table: Table) -> tuple[list[Origin], NDArray[np.int32]]:
    """Each row's `Origin`. A word such as "surface" is where a crack began, and means imported."""
    names, index = table.names(ORIGIN)
    origins = {origin.value: origin for origin in Origin}
    found = [origins.get(squashed(name), Origin.IMPORTED) for name in names]
    distinct = list(dict.fromkeys(found))
    return distinct, np.array([distinct.index(origin) for origin in found], np.int32)[index]
