"""Fatigue data from a store or a file. The kinds in a file are told apart by their columns."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.arrays import Floats
from analysis.lifetime.break_rate import Screening
from tester.errors import BadInput
from tester.messages import Input, Message
from tester.record.entries import Outcome
from tester.record.files.counts import COUNT, read_counts
from tester.record.files.fields import Field
from tester.record.files.hints import FileHints
from tester.record.files.importing import TIME_TO_FAILURE
from tester.record.files.outcomes import MODE, OUTCOME, read_outcomes, settle_outcome_column
from tester.record.files.questions import FileQuestion, Meaning
from tester.record.files.rates import LOAD_RATE, rate_field
from tester.record.files.results_file import FIELDS, UNMEASURED, results_in
from tester.record.files.roles import in_units_of, varies
from tester.record.files.source import refuse_dates
from tester.record.files.stress import STRESS_FIELDS, is_two_point, read_stress, stress_field
from tester.record.files.table import Table, read_table
from tester.record.result_columns import OUTCOME_CODES, Results
from tester.record.store import is_store
from tester.record.two_point import GAP, SPEED
from tester.study.fatigue.climate_columns import CLIMATE_FIELDS, read_climate
from tester.study.fatigue.specimens import EXTRAS, STEADY_RATE, FatigueTests, tests_of
from tester.study.selection import Selection
from tester.study.strength.source import saved_text

TIME = Field(
    "time",
    (
        *(
            "time to failure",
            "time to fracture",
            "time to break",
            "time to fail",
            "failure time",
            "ttf",
            "tf",
        ),
        *("life", "lifetime", "duration", "dwell", "dwell time", "hold time", "time under load", "t"),
    ),
    unit="s",
    measured=True,
    related=r"fail|break|fract|rupt|life|bruch|leben|\bvie\b|vida",
    unlike=r"\bage|aging|ageing|soak|condition|ramp|loading|proof|\bpre",
)
BREAKS = Field("breaks", ("number of breaks", "break count", "failures"), whole=True)
LENGTH = Field("length", ("fiber length", "fibre length", "length tested", "tested length"), unit="m")
_REELS = [field for field in FIELDS if field.name in ("reel", "lot")]
_OWN = (TIME, BREAKS, LENGTH)


def kind_of(source: str, hints: FileHints, given: str | None) -> str | None:
    """Tells the kind of fatigue data from a file's columns. None for a store or its export."""
    if saved_text(source) is not None:
        raise BadInput(f"{source} is a saved fit, but this needs the tests: give a store or a file of them.")
    if given or is_store(source):
        return given
    table = read_table(Path(source), (*FIELDS, *_OWN, *CLIMATE_FIELDS), _quiet(hints))
    if table.has(UNMEASURED):
        return None
    rate = SPEED if is_two_point(table) and table.has(SPEED) else rate_field(table)
    # One rate is only how the load was put on.
    rates_differ = (
        rate is not None and table.column(rate).is_numeric and (len(table) == 1 or varies(table.column(rate)))
    )
    if rates_differ and rate is SPEED and not hints.columns.get(TIME.name):
        return "dynamic"
    if (
        table.has(TIME)
        and rates_differ
        and not {TIME.name, "rate", LOAD_RATE.name, SPEED.name} & set(hints.columns)
    ):
        raise FileQuestion(
            f"{source} has both times and rates.",
            Meaning("If each specimen was pulled at its rate until it broke", Input("kind", "dynamic")),
            Meaning("If each was held at its stress", Input("kind", "static")),
        )
    if rates_differ and not hints.columns.get(TIME.name):
        return "dynamic"
    if table.has(TIME) or (table.is_open(TIME) and in_units_of(TIME, table.other_columns())):
        return "break-rate" if table.has(BREAKS) else "static"
    if rate:
        return "dynamic"
    raise FileQuestion(
        Message(
            f"{source} has no column of times to failure (time_s), or of rates of stress, force or strain "
            "(rate_mpa_s). Name it with ",
            Input("column", "time=HEADING"),
            " or ",
            Input("column", "load_rate=HEADING"),
            ".",
        ),
        *table.choices_for(TIME),
        *table.choices_for(LOAD_RATE),
        *table.choices_for(SPEED),
    )


def read_tests(source: str, hints: FileHints, selection: Selection, kind: str | None) -> FatigueTests:
    """The specimens of a static or a dynamic experiment."""
    found = read_source(source, hints, selection, kind)
    return tests_of(found, kind) if isinstance(found, Results) else found


def read_source(
    source: str, hints: FileHints, selection: Selection, kind: str | None
) -> Results | FatigueTests:
    """Reads a source as `Results`, which can be chosen and grouped.

    A lab's static file gives its specimens.
    """
    if is_store(source):
        return selection.load(source, hints, EXTRAS)
    refuse_dates(source, selection.period)
    path, hints = Path(source), replace(hints, needs_rates=True)
    if kind == "static" and not read_table(path, (*FIELDS, *_OWN, *CLIMATE_FIELDS), _quiet(hints)).has(
        UNMEASURED
    ):
        if selection or hints.group_by:
            raise BadInput("Static data in a file cannot be chosen or grouped. Give one file for each set.")
        if hints.gauge_m:
            hints.note("The gauge length does not change a static fit. Its lives hold for that length.")
        return _read_holds(path, hints)
    table = read_table(path, (*FIELDS, TIME_TO_FAILURE, *CLIMATE_FIELDS), hints)
    results, exported = results_in(table), table.has(UNMEASURED)
    time_s = (
        table.numbers(TIME_TO_FAILURE, optional=True, least=0) if exported else np.full(len(table), np.nan)
    )
    extras = dict(zip(EXTRAS, (time_s, *read_climate(table, exported=exported)), strict=True))
    if table.has(GAP) and not table.has(SPEED):
        extras[STEADY_RATE] = np.ones(len(table))
    table.show_account()
    return selection.apply(replace(results, extras=extras).select(results.count > 0))


def _quiet(hints: FileHints) -> FileHints:
    """Hints that print no notes. The file is read again later, and its notes are printed then."""
    return replace(hints, note=lambda _: None)


def _read_holds(path: Path, hints: FileHints) -> FatigueTests:
    table = read_table(path, (*STRESS_FIELDS, TIME, OUTCOME, MODE, COUNT, *_REELS, *CLIMATE_FIELDS), hints)
    settle_outcome_column(table)
    optional = table.has(OUTCOME)
    stress_mpa = read_stress(table, optional=optional, listed=optional or table.has(COUNT))
    time_s = _times(table, optional=optional)
    outcome = read_outcomes(table, time_s, TIME)
    void, broke = (outcome == OUTCOME_CODES[each] for each in (Outcome.VOID, Outcome.BREAK))
    for field, values in ((stress_field(table), stress_mpa), (TIME, time_s)):
        table.column(field).refuse(
            np.isnan(values) & ~void,
            "is not a number. An unbroken specimen needs its stress and the time that it lasted.",
        )
    count = read_counts(table, time_s, broke)
    if void.any():
        hints.note(f"{table.name}: void specimens left out: {count[void].sum():,.0f}.")
    kept = ~void & (count > 0)
    if not optional and (at_end := count[(time_s == time_s.max()) & broke].sum()) >= 3:
        hints.note(
            f"{table.name} has no outcome column, so all {at_end:,.0f} specimens at the longest time count "
            "as breaks. If they survived, add an outcome column."
        )
    names = np.column_stack([table.names(field)[1] for field in _REELS])
    reel = np.unique(names, axis=0, return_inverse=True)[1].ravel()
    two_point = is_two_point(table)
    temperature_c, humidity_percent = read_climate(table, exported=False)
    table.show_account()
    unknown = dict.fromkeys(
        ("rate_mpa_s", "ramped_to_mpa", "gauge_length_m", "setting"), np.full(len(table), np.nan)
    )
    return FatigueTests(
        "static",
        stress_mpa,
        broke,
        count,
        reel,
        time_s,
        temperature_c=temperature_c,
        humidity_percent=humidity_percent,
        two_point=two_point,
        **unknown,  # type: ignore[arg-type]
    ).select(kept)


def read_break_counts(path: Path, hints: FileHints) -> list[Screening]:
    """Reads a file with a stress, a time, a number of breaks and a length in each row."""
    table = read_table(path, (*STRESS_FIELDS, *_OWN), hints)
    stress_mpa = read_stress(table, listed=True)
    columns = stress_mpa, _times(table), table.numbers(BREAKS, least=0), table.numbers(LENGTH)
    table.show_account()
    return [
        Screening(stress_mpa, time_s, breaks / length_m, length_m)
        for stress_mpa, time_s, breaks, length_m in np.column_stack(columns).tolist()
    ]


def _times(table: Table, *, optional: bool = False) -> Floats:
    table.take_by_unit(TIME)
    table.column(TIME)
    return table.numbers(TIME, optional=optional)
