"""Outcomes under a heading that we do not know. Ignored, they would make every survivor a break."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from tester.messages import Input
from tester.record.entries import Outcome
from tester.record.files.column import Column
from tester.record.files.outcome_words import MEANINGS, NO, YES, says_no_valid_break, word_of
from tester.record.files.questions import Choice, FileQuestion, listed, quotable
from tester.record.files.roles import is_headed_as_a_label
from tester.record.files.statistics import step_of

_MOST_OUTCOMES = 4
_MOST_REMARKS = 5000
_FEWEST_AT_A_PEAK, _PEAKS_APART = 3, 0.05
_ONE_LEVEL = 0.02
"""Survivors of one test stop within this share of each other."""
ALL_BROKE = Choice("If every row is a break", Input("column", "outcome="))


def stop_together(values: NDArray[np.float64]) -> bool:
    """At one level, or at a few that repeat."""
    return bool(values.std() < _ONE_LEVEL * values.mean() or 2 * len(np.unique(values)) <= len(values))


def stop_at_peaks(values: NDArray[np.float64]) -> bool:
    """Whether they crowd at a few narrow levels far apart, as the survivors of several peaks do."""
    if len(values := np.sort(values)) < _FEWEST_AT_A_PEAK:
        return False
    width = _ONE_LEVEL * values[-1]
    levels = np.split(values, np.flatnonzero(np.diff(values) > width / 2) + 1)
    peaks = [each for each in levels if len(each) >= _FEWEST_AT_A_PEAK and each.std() < width / 2]
    # Coarse rounding makes levels too, but those are one step apart.
    least_gap = max(min(2 * step_of(values), values[-1] / 5), _PEAKS_APART * values[-1])
    are_apart = len(peaks) > 1 and all(high[0] - low[-1] > least_gap for low, high in pairwise(peaks))
    return are_apart and sum(map(len, peaks)) >= 0.9 * len(values)


def ask_of_other_columns(
    columns: Sequence[Column], borne: NDArray[np.float64], broke: NDArray[np.bool_]
) -> None:
    """`borne` is each row's stress or time, and `broke` the rows that count as breaks so far."""
    for column in columns:
        if (column.stated_unit and column.is_numeric) or len(column.distinct) > _MOST_REMARKS:
            continue
        every = column.texts()
        texts = [every[code] for code in np.unique(column.codes[broke])]
        if _are_outcomes(texts) or _marks_the_top(column, borne, broke):
            raise FileQuestion(
                f"{column.source}, {column} looks like outcomes: it holds {listed(texts[:6])}.",
                *_choices(column, texts, borne),
                ALL_BROKE,
            )
        remarks = [text for text in texts if says_no_valid_break(text)]
        if 0 < len(remarks) < len(texts):
            flags = [Input("censored-is", text) for text in remarks if quotable(text)]
            raise FileQuestion(
                f"{column.source}, {column} may mark tests that had no valid break: {listed(remarks)}.",
                *([Choice("To censor those at their stress", *flags)] if flags else []),
                ALL_BROKE,
            )


def _are_outcomes(texts: list[str]) -> bool:
    words = set(map(word_of, texts)) - {""}
    if len(texts) >= 10:
        return False
    if any(len(word) > 1 and MEANINGS.get(word) not in (None, Outcome.BREAK) for word in words):
        return True
    if len(words) == 1 and "" in texts:
        # A mark beside some rows, such as * or 1.
        return len(mark := words.pop()) == 1 or mark in YES | NO
    if len(words) != 2:
        return False
    # One word negates the other, as in "Bruch" and "kein Bruch".
    short, long = sorted(words, key=len)
    negated = (
        long.endswith(short) and short.isalpha() and len(short.encode()) > 2 and len(long) - len(short) < 7
    )
    return negated or words <= YES | NO | {*MEANINGS} or not any(map(str.isalnum, "".join(words)))


def _marks_the_top(column: Column, borne: NDArray[np.float64], broke: NDArray[np.bool_]) -> bool:
    """Whether one of its few words stands only at the top, or at peaks, as a word for survival would."""
    rows = broke & ~np.isnan(borne)
    codes, borne = column.codes[rows], borne[rows]
    if not 1 < len(column.distinct) <= min(_MOST_OUTCOMES, len(codes) - 1) or (
        column.is_serial and len(column.distinct) > 2
    ):
        return False
    is_a_code = column.rows_matching(r"-?\d?(\.0)?").all() and not is_headed_as_a_label(column)
    if column.is_numeric and not is_a_code:
        return False
    if len({stop_at_peaks(borne[codes == code]) for code in np.unique(codes)}) > 1:
        return True
    marked = codes == codes[borne.argmax()]
    if marked.all():
        return False
    at_the_top = borne[marked].min() > (1 - _ONE_LEVEL) * borne.max() > np.median(borne[~marked])
    is_of_words = not column.rows_matching("").any() and "mode" not in column.title
    if marked.sum() > 1:
        return bool(at_the_top or (is_of_words and borne[marked].min() == borne.max() > borne[~marked].max()))
    is_one_of_two = len(column.distinct) == 2 and not column.is_numeric and is_of_words
    return bool(is_one_of_two and not is_headed_as_a_label(column) and borne.max() > borne[~marked].max())


def _choices(column: Column, texts: list[str], borne: NDArray[np.float64]) -> list[Choice]:
    flag = column.named_as("outcome")
    if all(word_of(text) in MEANINGS for text in texts):
        return [Choice("If those are breaks and survivals", flag)]
    typable = [text for text in texts if text and quotable(text)]
    if "" in texts or len(texts) > 2:
        broke = [text for text in typable if len(texts) == 2]
        return [
            *(
                Choice(
                    f"If {text!r} alone is no valid break",
                    *([] if "" in texts else [flag]),
                    Input("censored-is", text),
                )
                for text in typable
            ),
            *(Choice(f"If {text!r} alone is a break", flag, Input("break-is", text)) for text in broke),
        ]
    # The likelier first: breaks scatter more than survivors.
    of = {text: np.nan_to_num(borne[column.rows_equal_to(text)]) for text in typable}
    typable.sort(key=lambda text: (stop_at_peaks(of[text]), -of[text].std()))
    return [
        Choice(f"If {text!r} is a break, and the rest survived", flag, Input("break-is", text))
        for text in typable
    ]
