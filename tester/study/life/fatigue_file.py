"""The three kinds of fatigue data in a file, told apart by their columns."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats
from analysis.lifetime.break_rate import Screening
from analysis.lifetime.solve import Mask
from tester.messages import Input
from tester.record.entries import Outcome
from tester.record.files.counts import COUNT, read_counts
from tester.record.files.fields import Field
from tester.record.files.hints import FileHints
from tester.record.files.outcomes import MODE, OUTCOME, read_outcomes, settle_outcome_column
from tester.record.files.questions import Choice, FileQuestion
from tester.record.files.rates import LOAD_RATE, rate_field
from tester.record.files.results_file import FIELDS
from tester.record.files.roles import in_units_of, varies
from tester.record.files.stress import STRESS_FIELDS, read_stress, stress_field
from tester.record.files.table import Table, read_table
from tester.record.result_columns import OUTCOME_CODES
from tester.record.store import is_store

Kind = Literal["static", "dynamic", "break-rate"]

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
    akin=r"fail|break|fract|rupt|life|bruch|leben|\bvie\b|vida",
    unlike=r"\bage|aging|ageing|soak|condition|ramp|loading|proof|\bpre",
)
BREAKS = Field("breaks", ("number of breaks", "break count", "failures"), whole=True)
LENGTH = Field("length", ("fiber length", "fibre length", "length tested", "tested length"), unit="m")
_REELS = [field for field in FIELDS if field.name in ("reel", "lot")]
_OWN = (TIME, BREAKS, LENGTH)


@dataclass(frozen=True)
class Holds:
    """Specimens under constant stress."""

    stress_mpa: Floats
    time_s: Floats
    broke: Mask
    count: Floats
    reel: NDArray[np.intp]
    """A number for each reel, or for each lot where no reel is named."""


def kind_of(source: str, hints: FileHints) -> Kind:
    if is_store(source):
        return "dynamic"
    table = read_table(Path(source), (*FIELDS, *_OWN), replace(hints, note=lambda _: None))
    rate = rate_field(table)
    # One rate is only how the load was put on.
    rates_differ = (
        rate is not None and table.column(rate).is_numeric and (len(table) == 1 or varies(table.column(rate)))
    )
    if table.has(TIME) and rates_differ and not {TIME.name, "rate", LOAD_RATE.name} & set(hints.columns):
        raise FileQuestion(
            f"{source} has both times and rates.",
            Choice("If each specimen was pulled at its rate until it broke", Input("kind", "dynamic")),
            Choice("If each was held at its stress", Input("kind", "static")),
        )
    if rates_differ and not hints.columns.get(TIME.name):
        return "dynamic"
    if table.has(TIME) or (table.is_open(TIME) and in_units_of(TIME, table.other_columns())):
        return "break-rate" if table.has(BREAKS) else "static"
    if rate:
        return "dynamic"
    raise FileQuestion(
        f"{source} has no column of times to failure (time_s), or of rates of stress, force or strain "
        "(rate_mpa_s). Name it with --column time=HEADING or --column load_rate=HEADING.",
        *table.choices_for(TIME),
        *table.choices_for(LOAD_RATE),
    )


def read_holds(path: Path, hints: FileHints) -> Holds:
    table = read_table(path, (*STRESS_FIELDS, TIME, OUTCOME, MODE, COUNT, *_REELS), hints)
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
    table.show_account()
    return Holds(stress_mpa[kept], time_s[kept], broke[kept], count[kept], reel[kept])


def read_break_counts(path: Path, hints: FileHints) -> list[Screening]:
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
