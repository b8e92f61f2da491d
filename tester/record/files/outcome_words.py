"""The words in which labs write outcomes, and columns that may hold them under an unknown heading.

If such a column were ignored, every survivor would count as a break.
"""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats
from tester.messages import Input
from tester.record.entries import Outcome
from tester.record.files.column import Column
from tester.record.files.questions import FileQuestion, Meaning, listed, quotable
from tester.record.files.roles import is_headed_as_a_label
from tester.record.files.statistics import step_of
from tester.record.files.unit_names import squashed

_MOST_OUTCOMES = 4
_MOST_REMARKS = 5000
_FEWEST_AT_A_PEAK, _PEAKS_APART = 3, 0.05
_ONE_LEVEL = 0.02
"""Survivors of one test stop within this share of each other."""
ALL_BROKE = Meaning("If every row is a break", Input("column", "outcome="))
_WORDS = {
    Outcome.BREAK: "break breaks broke broken fail failed failure fracture fractured rupture ruptured b f",
    Outcome.PASS: "pass passed passes survive survived survivor survival unbroken intact nobreak notbroken "
    "didnotbreak nofailure notfailed ok runout censored rightcensored p s c",
    Outcome.SUSPENDED: "suspended suspension susp gripbreak gripfailure jawbreak slip slipped",
    Outcome.VOID: "void invalid",
}
MEANINGS = {word: outcome for outcome, words in _WORDS.items() for word in words.split()}
YES = {"1", "true", "yes", "y", "t", "ja", "oui", "si", "sí", "sì", "sim", "tak", "да", "是", "wahr", "vrai"}
NO = {"0", "false", "no", "n", "f", "nein", "nee", "nej", "non", "não", "nie", "нет", "否", "falsch", "faux"}
VERDICTS = {"pass", "passed", "p", "ok", "fail", "failed", "f"}
"""Words that may also be a verdict against a specification, on specimens that all broke."""
_NO_VALID_BREAK = re.compile(
    r"grip|jaw|clamp|chuck|capstan|(?<!no )slip|pull.?out|suspen|[cz]ens[ouiü]|surviv|run.?out|intact"
    r"|unbroken|\b(no|not|non|didn.t)\b.{0,4}(br[eo]|fail|fract|rupt)|invalid|exclu|discard|abort"
    r"|klemm|einspann|ungültig|rutsch|kein.{0,3}bruch|durchläufer|\bmors\b|mordaza|gliss|захват|夹|チャック",
    re.IGNORECASE,
)


def stop_together(values: Floats) -> bool:
    """Whether the values lie at one level, or at a few levels that repeat."""
    return bool(values.std() < _ONE_LEVEL * values.mean() or 2 * len(np.unique(values)) <= len(values))


def stop_at_peaks(values: Floats) -> bool:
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


def ask_of_other_columns(columns: Sequence[Column], reached: Floats, broke: NDArray[np.bool_]) -> None:
    """Asks about any column that may hold outcomes. `reached` is each row's stress or time."""
    for column in columns:
        if (column.stated_unit and column.is_numeric) or len(column.distinct) > _MOST_REMARKS:
            continue
        every, lead = column.texts(), f"{column.source}, {column}"
        texts = [every[code] for code in np.unique(column.codes[broke])]
        if _are_outcomes(texts) or _marks_the_top(column, reached, broke):
            problem = f"{lead} looks like outcomes: it holds {listed(texts[:6])}."
            raise FileQuestion(problem, *_choices(column, texts, reached), ALL_BROKE)
        remarks = [text for text in texts if says_no_valid_break(text)]
        if 0 < len(remarks) < len(texts):
            inputs = [Input("censored-is", text) for text in remarks if quotable(text)]
            censor = [Meaning("To censor those at their stress", *inputs)] if inputs else []
            problem = f"{lead} may mark tests that had no valid break: {listed(remarks)}."
            raise FileQuestion(problem, *censor, ALL_BROKE)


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
    negated = len(short.encode()) > 2 and short.isalpha() and re.fullmatch(f".{{,6}}{short}", long)
    return bool(negated) or words <= YES | NO | {*MEANINGS} or not any(map(str.isalnum, "".join(words)))


def _marks_the_top(column: Column, reached: Floats, broke: NDArray[np.bool_]) -> bool:
    """Whether one of its few words occurs only at the highest values, as a word for survival would."""
    rows = broke & ~np.isnan(reached)
    codes, reached = column.codes[rows], reached[rows]
    if not 1 < len(column.distinct) <= min(2 if column.is_serial else _MOST_OUTCOMES, len(codes) - 1):
        return False
    is_a_code = column.rows_matching(r"-?\d?(\.0)?").all() and not is_headed_as_a_label(column)
    if column.is_numeric and not is_a_code:
        return False
    if len({stop_at_peaks(reached[codes == code]) for code in np.unique(codes)}) > 1:
        return True
    marked = codes == codes[reached.argmax()]
    if marked.all():
        return False
    at_the_top = reached[marked].min() > (1 - _ONE_LEVEL) * reached.max() > np.median(reached[~marked])
    is_of_words = not column.rows_matching("").any() and "mode" not in column.title
    if marked.sum() > 1:
        is_one_value = reached[marked].min() == reached.max() > reached[~marked].max()
        return bool(at_the_top or (is_of_words and is_one_value))
    is_one_of_two = len(column.distinct) == 2 and not column.is_numeric and is_of_words
    return bool(is_one_of_two and not is_headed_as_a_label(column) and reached.max() > reached[~marked].max())


def _choices(column: Column, texts: list[str], reached: Floats) -> list[Meaning]:
    named, words = column.named_as("outcome"), [text for text in texts if text and quotable(text)]
    if all(word_of(text) in MEANINGS for text in texts):
        return [Meaning("If those are breaks and survivals", named)]
    if "" in texts or len(texts) > 2:
        first = [] if "" in texts else [named]
        choices = [
            Meaning(f"If only {w!r} is no valid break", *first, Input("censored-is", w)) for w in words
        ]
        breaks = [Meaning(f"If only {word!r} is a break", named, Input("break-is", word)) for word in words]
        return choices + breaks * (len(texts) == 2)
    # The likelier first: breaks scatter more than survivors.
    of = {word: np.nan_to_num(reached[column.rows_equal_to(word)]) for word in words}
    words.sort(key=lambda word: (stop_at_peaks(of[word]), -of[word].std()))
    return [
        Meaning(f"If {w!r} is a break, and the rest survived", named, Input("break-is", w)) for w in words
    ]


def word_of(text: str) -> str:
    """A cell's text in one spelling, for comparing outcomes."""
    if re.fullmatch(r"-?\d+([.,]\d*)?([eE][-+]?\d+)?", text):
        return f"{float(text.replace(',', '.')):g}"
    return squashed(text) or text


def says_no_valid_break(text: str) -> bool:
    """Whether a remark may mean that there was no valid break. It is enough to ask, but not to act."""
    return _NO_VALID_BREAK.search(text) is not None
