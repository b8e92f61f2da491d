"""How many tests each row stands for. A column of counts that is ignored makes 5 tests of 410."""

import re

import numpy as np
from numpy.typing import NDArray

from tester.messages import Input
from tester.record.files.column import Column, Form
from tester.record.files.fields import Field
from tester.record.files.outcome_words import says_no_valid_break
from tester.record.files.questions import Choice, FileQuestion
from tester.record.files.roles import is_headed_as_a_label
from tester.record.files.statistics import step_of
from tester.record.files.table import Table

_NUMBERS_OF = [
    f"{number} of {what}" for number in ("number", "no") for what in ("tests", "specimens", "samples")
]
COUNT = Field("count", ("counts", "quantity", "qty", "frequency", "freq", *_NUMBERS_OF), whole=True)
_THINGS = (
    "specimens|samples|tests|fib(er|re)s|lengths|pieces|pcs|units|items|failures|breaks|observations|obs"
)
_SAYS_COUNT = re.compile(
    rf"^\W*(n|num|number|weights?|{_THINGS})\W*$"
    rf"|^(n|no|nr|num|number|#)\W*(in (state|group)|(of )?({_THINGS}))\b"
    r"|^(anzahl|häufigkeit|stück(zahl)?|nombre|effectif|quantit[éà]|cantidad|frecuencia|aantal|antal|liczba"
    r"|количество|кол-во|数量|个数|個数|本数)\W*(n\W*)?$"
)
_MAY_SAY_COUNT = re.compile(rf"\b(count|qty|freq|{_THINGS})|number of|zahl|nombre|数")
_A_FEW = 5
_STEPS_TOO_FINE_TO_TIE = 100
"""Values written to a hundredth of their spread would not come up in twos and threes."""
_DOMINANT = 3
"""So many times any other count, beside the survivors or the highest stress, marks a censored test."""
_ONE_A_ROW = Choice("If each row is one test", Input("column", "count="))


def read_counts(table: Table, borne: NDArray[np.float64], broke: NDArray[np.bool_]) -> NDArray[np.float64]:
    """`borne` is each row's stress or time."""
    if table.is_open(COUNT):
        _find_counts(table, borne, broke)
    elif COUNT.name not in table.hints.columns:
        _ask_if_no_counts(table.column(COUNT), borne)
    if table.has(COUNT):
        count = table.numbers(COUNT, least=0)
        table.remark(COUNT, f"{count.sum():,.0f} tests in all")
        return count
    table.remark(COUNT, "no column, so each row is one test")
    return np.ones(len(table))


def _find_counts(table: Table, borne: NDArray[np.float64], broke: NDArray[np.bool_]) -> None:
    possible = [column for column in table.other_columns() if _could_count(column, borne, broke)]
    _refuse_other_tallies(table, possible)
    borne_out = [
        column
        for column in possible
        if _says_count(column)
        and (_piles_up(column, borne, broke) or _is_grouped(borne, broke))
        and len(column.distinct) > 1
        and np.nanmin(column.values) <= _A_FEW
    ]
    if len(borne_out) == 1 and not any(
        _MAY_SAY_COUNT.search(each.title) for each in possible if each not in borne_out
    ):
        table.take(COUNT, borne_out[0], "known by its heading and values")
    elif possible:
        raise FileQuestion(
            f"{table.name}, {' or '.join(map(str, possible))} might be the count of tests in each row.",
            *(Choice(f"If {column} is", column.named_as(COUNT.name)) for column in possible),
            _ONE_A_ROW,
        )


def _refuse_other_tallies(table: Table, possible: list[Column]) -> None:
    """No flag would read these rightly."""
    for column in table.other_columns():
        of_one_outcome = column in possible and (
            says_no_valid_break(column.heading)
            or (len(possible) > 1 and re.search("fail|br[eo]", column.title))
        )
        if of_one_outcome and not is_headed_as_a_label(column):
            raise FileQuestion(
                f"{table.name}, {column} seems to count the tests of one outcome. Give each outcome a row of "
                "its own, under the headings outcome and count.",
                _ONE_A_ROW,
            )
        is_a_share = column.stated_unit and column.stated_unit.name == "%" and COUNT.is_headed(column.heading)
        if is_a_share and column.is_numeric and abs(np.nansum(column.values) - 100) < len(column):
            raise FileQuestion(
                f"{table.name}, {column} gives shares of the tests, but a fit needs their numbers.",
                _ONE_A_ROW,
            )


def _could_count(column: Column, borne: NDArray[np.float64], broke: NDArray[np.bool_]) -> bool:
    """Whole numbers that are not plainly an index, a label or a measurement."""
    if COUNT.is_contradicted_by(column.stated_unit) or not column.is_numeric:
        return False
    numbers = _whole_numbers(column)
    if numbers is None or numbers.max() <= 1:
        return False
    if column.stated_unit and not (_says_count(column) or _MAY_SAY_COUNT.search(column.title)):
        return False
    if _piles_up(column, borne, broke) and not (broke.all() and is_headed_as_a_label(column)):
        return True
    rows, (distinct, times) = len(numbers), np.unique(numbers, return_counts=True)
    if (np.all(np.abs(np.diff(numbers)) == 1) and len(distinct) == rows) or (column.is_serial and rows > 5):
        return False
    climbs = rows > _A_FEW and np.all(np.diff(numbers) > 0) and not _is_grouped(borne, broke)
    is_numbering = len(distinct) == rows and (climbs or np.ptp(numbers) < 2 * rows) and not _is_binned(borne)
    if _says_count(column) or _MAY_SAY_COUNT.search(column.title):
        return not (is_numbering and (rows > 5 or np.ptp(numbers) < rows))
    if len(distinct) == 1 or is_headed_as_a_label(column) or is_numbering:
        return False
    if _is_binned(borne):
        return bool(numbers.min() < numbers.max() / 2)
    # Counts reach down to a few. A label has runs, or turns, or at least several rows to each of its values.
    in_runs = np.count_nonzero(np.diff(numbers)) < len(distinct) and times.min() > 1
    in_turns = len(distinct) < rows / 1.5 and np.all(numbers[len(distinct) :] == numbers[: -len(distinct)])
    if numbers.min() > _A_FEW or in_runs or in_turns:
        return False
    known = borne[~np.isnan(borne)]
    if numbers.max() <= _A_FEW and len(known) and known.std() > _STEPS_TOO_FINE_TO_TIE * step_of(known):
        return False
    if _is_grouped(borne, broke):
        return True
    if numbers.max() <= _A_FEW:
        return bool(numbers.max() > 2 and np.mean(numbers == 1) >= 0.6)
    return not (len(distinct) == rows > _A_FEW or times.min() > 1)


def _says_count(column: Column) -> bool:
    return _SAYS_COUNT.search(column.heading.casefold().replace("_", " ")) is not None


def _whole_numbers(column: Column) -> NDArray[np.float64] | None:
    """Its numbers, if all are whole under either decimal mark: 1.200 may be 1200."""
    filled = column.forms == Form.NUMBER
    for values in column.numerals.under.values():
        numbers = values.take(column.codes[filled])
        if np.all(numbers % 1 == 0) and numbers.min() >= 0:
            return np.asarray(numbers)
    return None


def _piles_up(column: Column, borne: NDArray[np.float64], broke: NDArray[np.bool_]) -> bool:
    """A few small numbers, and a large one where the test ended."""
    numbers = np.nan_to_num(np.fmax(*column.numerals.under.values()).take(column.codes), nan=1.0)
    most = int(numbers.argmax())
    if 2 * np.sum(numbers == 1) >= len(numbers) and numbers[most] > 2 * len(numbers):
        return True
    at_the_end = ~broke | (borne == np.fmax.reduce(borne))
    rest = numbers[~at_the_end]
    if not at_the_end[most] or not len(rest):
        return False
    return bool(
        rest.min() <= _A_FEW and numbers[most] >= _DOMINANT * rest.max() and numbers[most] > len(numbers)
    )


def _is_grouped(borne: NDArray[np.float64], broke: NDArray[np.bool_]) -> bool:
    """A table of counts is in order, and lists each value once for each outcome."""
    steps = [np.diff(borne[rows]) for rows in (broke, ~broke)]
    return any(all(np.all(sign * each > 0) for each in steps) for sign in (1, -1))


def _is_binned(borne: NDArray[np.float64]) -> bool:
    steps = np.diff(borne)
    return len(steps) > 2 and bool(steps[0]) and np.allclose(steps, steps[0], rtol=0.01)


def _ask_if_no_counts(column: Column, borne: NDArray[np.float64]) -> None:
    """A `Count` may number the rows, and a `Frequency` may be a setting."""
    if len(column) < 5 or _is_binned(borne):
        return
    is_setting = len(column.distinct) == 1 and column.values[0] > 1 and column.title.startswith("freq")
    if is_setting or (len(column.distinct) == len(column) and np.all(np.diff(column.values) == 1)):
        raise FileQuestion(
            f"{column.source}, {column} {'is the same in every row' if is_setting else 'numbers the rows'}, "
            "which counts of tests seldom do.",
            _ONE_A_ROW,
            Choice("If it is the count of tests in each row", column.named_as(COUNT.name)),
        )
