"""Finds how many tests each row stands for. Ignoring a column of counts could read 410 tests as 5."""

import re

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats
from tester.messages import Input
from tester.record.files.column import Column, Form
from tester.record.files.fields import Field
from tester.record.files.outcome_words import says_no_valid_break
from tester.record.files.questions import FileQuestion, Meaning
from tester.record.files.roles import is_headed_as_a_label
from tester.record.files.statistics import step_of
from tester.record.files.table import Table

_NUMBERS_OF = [f"{word} of {what}" for word in ("number", "no") for what in ("tests", "specimens", "samples")]
COUNT = Field("count", ("counts", "quantity", "qty", "frequency", "freq", *_NUMBERS_OF), whole=True)
_THINGS = "specimens|samples|tests|fib(er|re)s|lengths|pieces|pcs|units|items|failures|breaks|obs(ervations)?"
_SAYS_COUNT = re.compile(
    rf"^\W*(n|num|number|weights?|{_THINGS})\W*$"
    rf"|^(n|no|nr|num|number|#)\W*(in (state|group)|(of )?({_THINGS}))\b"
    r"|^(anzahl|häufigkeit|stück(zahl)?|nombre|effectif|quantit[éà]|cantidad|frecuencia|aantal|antal|liczba"
    r"|количество|кол-во|数量|个数|個数|本数)\W*(n\W*)?$"
)
_MAY_SAY_COUNT = re.compile(rf"\b(count|qty|freq|{_THINGS})|number of|zahl|nombre|数")
_A_FEW = 5
_STEPS_TOO_FINE_TO_TIE = 100
"""Values written to a hundredth of their spread would rarely be equal, so they need no counts."""
_DOMINANT = 3
"""A count this many times any other, at the survivors or the highest stress, marks a censored test."""
_ONE_A_ROW = Meaning("If each row is one test", Input("column", "count="))


def read_counts(table: Table, reached: Floats, broke: NDArray[np.bool_]) -> Floats:
    """How many tests each row stands for. `reached` is each row's stress or time."""
    if table.is_open(COUNT):
        _find_counts(table, reached, broke)
    elif COUNT.name not in table.hints.columns:
        _ask_if_no_counts(table.column(COUNT), reached)
    if table.has(COUNT):
        count = table.numbers(COUNT, least=0)
        table.remark(COUNT, f"{count.sum():,.0f} tests in all")
        return count
    table.remark(COUNT, "no column, so each row is one test")
    return np.ones(len(table))


def _find_counts(table: Table, reached: Floats, broke: NDArray[np.bool_]) -> None:
    possible = [column for column in table.other_columns() if _could_count(column, reached, broke)]
    _refuse_other_tallies(table, possible)
    named = [each for each in possible if _says_count(each) and len(each.distinct) > 1]
    named = [each for each in named if _piles_up(each, reached, broke) or _is_grouped(reached, broke)]
    sure = [each for each in named if np.nanmin(each.values) <= _A_FEW]
    if len(sure) == 1 and not any(_MAY_SAY_COUNT.search(each.title) for each in possible if each not in sure):
        table.take(COUNT, sure[0], "known by its heading and values")
    elif possible:
        choices = (Meaning(f"If {column} is", column.named_as(COUNT.name)) for column in possible)
        problem = f"{table.name}, {' or '.join(map(str, possible))} might be the count of tests in each row."
        raise FileQuestion(problem, *choices, _ONE_A_ROW)


def _refuse_other_tallies(table: Table, possible: list[Column]) -> None:
    """Refuses counts of one outcome, and percentages, because no input would read them correctly."""
    for column in table.other_columns():
        says_breaks = len(possible) > 1 and re.search("fail|br[eo]", column.title)
        says_outcome = says_breaks or says_no_valid_break(column.heading)
        if column in possible and says_outcome and not is_headed_as_a_label(column):
            problem = f"{table.name}, {column} seems to count the tests of one outcome. Give each outcome"
            raise FileQuestion(f"{problem} its own row, under the headings outcome and count.", _ONE_A_ROW)
        is_a_share = column.stated_unit and column.stated_unit.name == "%" and COUNT.is_headed(column.heading)
        if is_a_share and column.is_numeric and abs(np.nansum(column.values) - 100) < len(column):
            problem = f"{table.name}, {column} gives shares of the tests, but a fit needs their numbers."
            raise FileQuestion(problem, _ONE_A_ROW)


def _could_count(column: Column, reached: Floats, broke: NDArray[np.bool_]) -> bool:
    """Whether it holds whole numbers that are not clearly an index, a label or a measurement."""
    if COUNT.is_contradicted_by(column.stated_unit) or not column.is_numeric:
        return False
    numbers = _whole_numbers(column)
    if numbers is None or numbers.max() <= 1:
        return False
    if column.stated_unit and not (_says_count(column) or _MAY_SAY_COUNT.search(column.title)):
        return False
    if _piles_up(column, reached, broke) and not (broke.all() and is_headed_as_a_label(column)):
        return True
    rows, (distinct, times) = len(numbers), np.unique(numbers, return_counts=True)
    if (np.all(np.abs(np.diff(numbers)) == 1) and len(distinct) == rows) or (column.is_serial and rows > 5):
        return False
    climbs = rows > _A_FEW and np.all(np.diff(numbers) > 0) and not _is_grouped(reached, broke)
    is_binned = _is_binned(reached)
    is_numbering = len(distinct) == rows and (climbs or np.ptp(numbers) < 2 * rows) and not is_binned
    if _says_count(column) or _MAY_SAY_COUNT.search(column.title):
        return not (is_numbering and (rows > 5 or np.ptp(numbers) < rows))
    if len(distinct) == 1 or is_headed_as_a_label(column) or is_numbering:
        return False
    if is_binned:
        return bool(numbers.min() < numbers.max() / 2)
    # Counts include small numbers. A label comes in runs, or in turns, or has several rows to each value.
    in_runs = np.count_nonzero(np.diff(numbers)) < len(distinct) and times.min() > 1
    in_turns = len(distinct) < rows / 1.5 and np.all(numbers[len(distinct) :] == numbers[: -len(distinct)])
    if numbers.min() > _A_FEW or in_runs or in_turns:
        return False
    known = reached[~np.isnan(reached)]
    if numbers.max() <= _A_FEW and len(known) and known.std() > _STEPS_TOO_FINE_TO_TIE * step_of(known):
        return False
    if _is_grouped(reached, broke):
        return True
    if numbers.max() <= _A_FEW:
        return bool(numbers.max() > 2 and np.mean(numbers == 1) >= 0.6)
    return not (len(distinct) == rows > _A_FEW or times.min() > 1)


def _says_count(column: Column) -> bool:
    return _SAYS_COUNT.search(column.heading.casefold().replace("_", " ")) is not None


def _whole_numbers(column: Column) -> Floats | None:
    """Its numbers, if all are whole under either decimal mark: 1.200 may be 1200."""
    filled = column.forms == Form.NUMBER
    for values in column.numerals.under.values():
        numbers = values.take(column.codes[filled])
        if np.all(numbers % 1 == 0) and numbers.min() >= 0:
            return np.asarray(numbers)
    return None


def _piles_up(column: Column, reached: Floats, broke: NDArray[np.bool_]) -> bool:
    """Whether it holds a few small numbers, and a large one where the test ended."""
    numbers = np.nan_to_num(np.fmax(*column.numerals.under.values()).take(column.codes), nan=1.0)
    most, at_the_end = numbers.max(), ~broke | (reached == np.fmax.reduce(reached))
    if 2 * np.sum(numbers == 1) >= len(numbers) and most > 2 * len(numbers):
        return True
    if not at_the_end[numbers.argmax()] or not len(rest := numbers[~at_the_end]):
        return False
    return bool(rest.min() <= _A_FEW and most >= _DOMINANT * rest.max() and most > len(numbers))


def _is_grouped(reached: Floats, broke: NDArray[np.bool_]) -> bool:
    """Whether the values are in order, and each occurs once for each outcome, as in a table of counts."""
    steps = [np.diff(reached[rows]) for rows in (broke, ~broke)]
    return any(all(np.all(sign * each > 0) for each in steps) for sign in (1, -1))


def _is_binned(reached: Floats) -> bool:
    steps = np.diff(reached)
    return len(steps) > 2 and bool(steps[0]) and np.allclose(steps, steps[0], rtol=0.01)


def _ask_if_no_counts(column: Column, reached: Floats) -> None:
    """Asks about a doubtful column: a `Count` may number the rows, and a `Frequency` may be a setting."""
    is_setting = len(column.distinct) == 1 and column.values[0] > 1 and column.title.startswith("freq")
    is_numbering = len(column.distinct) == len(column) and np.all(np.diff(column.values) == 1)
    if len(column) >= 5 and (is_setting or is_numbering) and not _is_binned(reached):
        what = "is the same in every row" if is_setting else "numbers the rows"
        counts = Meaning("If it is the count of tests in each row", column.named_as(COUNT.name))
        raise FileQuestion(f"{column.source}, {column} {what}, which is rare for counts.", _ONE_A_ROW, counts)
