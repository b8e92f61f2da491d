"""Which tests broke: by a column of outcomes, in whichever words or codes a lab uses."""

import re

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats
from tester.errors import BadInput
from tester.messages import Input
from tester.record.entries import Outcome
from tester.record.files.column import Column
from tester.record.files.fields import Field
from tester.record.files.outcome_words import (
    ALL_BROKE,
    MEANINGS,
    NO,
    VERDICTS,
    YES,
    ask_of_other_columns,
    stop_at_peaks,
    stop_together,
    word_of,
)
from tester.record.files.questions import FileQuestion, Meaning, listed, quotable
from tester.record.files.table import Table
from tester.record.files.unit_names import squashed
from tester.record.result_columns import OUTCOME_CODES

# What a yes or a 1 means under each heading.
_YES_BROKE = ("broke", "broken", "break", "failed", "fail", "failure", "fractured", "event", "isbroken")
_YES_SURVIVED = ("survived", "passed", "pass", "censored", "suspended", "unbroken", "runout")
_QUESTIONS = dict.fromkeys(_YES_BROKE, True) | dict.fromkeys(_YES_SURVIVED, False)
_HEADINGS = "result, status, state, test result, test outcome, f/s, f or s, state f or s, pass/fail, p/f"
OUTCOME = Field("outcome", (*_HEADINGS.split(", "), "failed/survived", "break/pass", *_QUESTIONS))
MODE = Field("mode", ("failure mode", "flaw", "flaw type", "flaw label", "cause", "break cause"))
_BREAK, _PASS, _SUSPENDED = (OUTCOME_CODES[each] for each in (Outcome.BREAK, Outcome.PASS, Outcome.SUSPENDED))
_MOST_WORDS = 12
_SCATTER_OF_A_PEAK, _SCATTER_OF_A_SETTING = 0.015, 0.005
"""As a share of the mean: how much the stresses of survivors vary on a rig, and as people write them."""


def settle_outcome_column(table: Table) -> None:
    """Finds the outcomes by their values: a `Result` may be a measurement, and any column may hold them."""
    if table.has(OUTCOME) and OUTCOME.name not in table.hints.columns:
        column = table.column(OUTCOME)
        are_many_numbers = len(column.distinct) > 3 and column.is_numeric
        if are_many_numbers and np.mean(column.values % 1 > 0) + np.mean(column.values > 99) > 0.5:
            table.ignore(OUTCOME, "it holds measurements")
    for column in table.other_columns():
        words = set(map(word_of, column.texts())) if len(column.distinct) < _MOST_WORDS else set()
        meanings = {MEANINGS.get(word) if len(word) > 1 else None for word in words}
        are_outcomes = None not in meanings and meanings > {Outcome.BREAK}
        if table.is_open(OUTCOME) and are_outcomes and not words & VERDICTS - {"failed"}:
            table.take(OUTCOME, column, "known by its words")


def read_outcomes(table: Table, reached: Floats, of: Field, *, exported: bool = False) -> NDArray[np.int8]:
    """Each row's entry in `OUTCOME_CODES`; all breaks if nothing says otherwise.

    `reached` is each row's stress or time, from the field `of`. Codes and verdicts are checked against it.
    """
    outcome = _from_column(table, reached) if table.has(OUTCOME) else np.full(len(table), _BREAK, np.int8)
    is_settled = exported or table.hints.break_is is not None or table.hints.censored_is
    if table.has(OUTCOME) and of.unit != "s" and not is_settled:
        _ask_if_verdicts(table.column(OUTCOME), outcome, reached, table.column(of))
    free = table.other_columns() + ([table.column(MODE)] if table.has(MODE) else [])
    _censor_as_told(table, outcome, free)
    if table.has(MODE) and not exported and table.hints.columns.get(OUTCOME.name) != "":
        _censor_by_mode(table, outcome)
    if table.is_open(OUTCOME) and not table.hints.censored_is:
        ask_of_other_columns(free, reached, outcome == _BREAK)
    if not table.has(OUTCOME):
        table.remark(OUTCOME, f"no column, so every {'other ' * any(outcome != _BREAK)}row is a break")
    return outcome


def _from_column(table: Table, reached: Floats) -> NDArray[np.int8]:
    column = table.column(OUTCOME)
    texts, words = column.texts(), list(map(word_of, column.texts()))
    censored, meanings = set(map(word_of, table.hints.censored_is)) & set(words), MEANINGS
    if table.hints.break_is is not None:
        meanings = _as_told(column, set(words) - censored, word_of(table.hints.break_is))
    elif censored:
        meanings = {w: MEANINGS.get(w, Outcome.BREAK) if len(w) > 1 else Outcome.BREAK for w in words if w}
    elif _are_answers(words):
        breaks = YES if _yes_is_break(table, words, reached) else NO
        meanings = {word: Outcome.BREAK if word in breaks else Outcome.PASS for word in YES | NO}
    meant = [Outcome.SUSPENDED if word in censored else meanings.get(word) for word in words]
    codes = np.array([OUTCOME_CODES[each] if each else -1 for each in meant], np.int8).take(column.codes)
    choices = _choices_for(dict(zip(texts, meant, strict=True))) if table.hints.break_is is None else []
    column.refuse(codes < 0, "is not a known outcome. Write break, pass, suspended or void.", *choices)
    found = {of.value: [text for text, m in zip(texts, meant, strict=True) if m is of] for of in Outcome}
    said = {name: f"{listed(each[:4]) or 'an empty cell'} is {name}" for name, each in found.items() if each}
    table.remark(OUTCOME, ", ".join(name if found[name] == [name] else said[name] for name in said))
    return codes


def _choices_for(meanings: dict[str, Outcome | None]) -> list[Meaning]:
    unknown = [text for text, meaning in meanings.items() if not meaning and text and quotable(text)]
    if len(meanings) <= 2:
        breaks = [text for text, meaning in meanings.items() if meaning is Outcome.BREAK] or unknown
        when = "is a break, and the rest survived"
        choices = [Meaning(f"If {text!r} {when}", Input("break-is", text)) for text in breaks]
    else:
        when = "is not a valid break, but the other unknown words are"
        choices = [
            Meaning(f"If {t!r} {when}", Input("censored-is", t)) for t in unknown if "" not in meanings
        ]
    return [*choices, ALL_BROKE] if len(meanings) <= _MOST_WORDS else []


def _are_answers(words: list[str]) -> bool:
    """Whether they say yes and no. F is false beside T, and otherwise a failure."""
    answers = set(words) & (YES | NO)
    is_f_false = "f" not in answers or "t" in answers
    return bool(answers - {"f"}) and is_f_false and not set(words) - answers & {*MEANINGS}


def _as_told(column: Column, words: set[str], break_word: str) -> dict[str, Outcome]:
    others = words - {break_word}
    unknown = others - {word for word in MEANINGS if len(word) > 1}
    if break_word not in words and len(others) > 1:
        raise BadInput(Input("break-is"), f": {column} holds no {break_word!r}.")
    # One other word, or blanks alone, can only mean that it did not break. Of several, none is guessed at.
    is_clear = len(unknown) == 1 and ("" not in others or len(others) == 1)
    return MEANINGS | dict.fromkeys(unknown if is_clear else (), Outcome.PASS) | {break_word: Outcome.BREAK}


def _yes_is_break(table: Table, words: list[str], reached: Floats) -> bool:
    column = table.column(OUTCOME)
    legend = re.search(r"\b([01])\s*[=:]\s*([^\d,;/)\]]+)", f"{column.heading} {column.unit_row}")
    if legend and (legend[1], squashed(legend[2])) not in (("1", "yes"), ("0", "no")):
        if (meaning := MEANINGS.get(squashed(legend[2]))) is not None:
            return (meaning is Outcome.BREAK) == (legend[1] == "1")
    elif (asked := _QUESTIONS.get(squashed(re.split(r"[(\[]", column.heading)[0]))) is not None:
        return asked
    if set(words) - YES - NO:
        return True  # The other words are refused by row.
    ones, zeros = (reached[np.equal(words, code)[column.codes] & ~np.isnan(reached)] for code in "10")
    if not legend and _look_like_breaks(ones, zeros, re.search("[cz]ens|susp", column.title) is not None):
        opposite = Meaning("If they mean the opposite", Input("break-is", "0")).message
        table.hints.note(f"{table.name}: in {column}, 1 was read as a break and 0 as a pass. " + opposite)
        return True
    choices = (Meaning(f"If {text!r} is", Input("break-is", text)) for text in sorted(column.texts()))
    raise FileQuestion(f"{table.name}, {column} does not say which code is a break.", *choices)


def _look_like_breaks(ones: Floats, zeros: Floats, of_censoring: bool) -> bool:
    """Whether the ones are breaks: they scatter below the zeros, which stop together where the test ends.

    A few low values beside many that scatter are as likely to be suspensions beside breaks.
    """
    if not len(ones) or stop_at_peaks(ones):
        return False
    if not len(zeros):
        return bool(ones.min() < 0.95 * np.median(ones)) and not of_censoring
    if np.median(ones) >= np.median(zeros):
        return False
    outnumbered = len(zeros) > len(ones) and ones.max() < np.median(zeros)
    return stop_together(zeros) or not (of_censoring or outnumbered)


def _ask_if_verdicts(column: Column, outcome: NDArray[np.int8], reached: Floats, stress: Column) -> None:
    """Asks if "pass" is a verdict on specimens that broke. Real survivors all stop where the test ends."""
    words = set(map(word_of, column.texts()))
    if not words <= (VERDICTS | YES | NO if "pass" in column.title else VERDICTS):
        return
    passes, fails = (reached[(outcome == code) & ~np.isnan(reached)] for code in (_PASS, _BREAK))
    if len(passes) < 2 or 2 * len(np.unique(passes)) <= len(passes):
        return
    scatter = passes.std() / passes.mean()
    at_break = re.search(r"break|fract|fail|rupt|ultim|\buts\b", stress.title) is not None
    split_by_a_limit = len(passes) > 2 and fails.max(initial=0) <= passes.min()
    if (at_break and scatter > _SCATTER_OF_A_SETTING) or (split_by_a_limit and scatter > _SCATTER_OF_A_PEAK):
        failed = column.text(int(np.argmax(outcome == _BREAK))) if len(fails) else "fail"
        survived = Meaning("If those that passed did not break", Input("break-is", failed))
        problem = f"{column.source}, {column} looks like a verdict on specimens that all broke."
        raise FileQuestion(f"{problem} Those that passed scatter in {stress}.", ALL_BROKE, survived)


def _censor_as_told(table: Table, outcome: NDArray[np.int8], free: list[Column]) -> None:
    """Suspends the rows with the user's words: in the column of outcomes, or else the one `free` column."""
    own = set(map(word_of, table.column(OUTCOME).texts())) if table.has(OUTCOME) else set()
    for text in (each for each in table.hints.censored_is if word_of(each) not in own):
        marked = {c: np.equal(list(map(word_of, c.texts())), word_of(text)).take(c.codes) for c in free}
        if len(having := [column for column in free if marked[column].any()]) != 1:
            where = " and ".join(map(str, having)) or "no column of words"
            raise BadInput(Input("censored-is"), f": {text!r} stands in {where}. Name the outcomes' column.")
        outcome[marked[having[0]] & (outcome == _BREAK)] = _SUSPENDED
        table.remark(OUTCOME, f"{text!r} in {having[0]} is suspended")


def _censor_by_mode(table: Table, outcome: NDArray[np.int8]) -> None:
    """Reads words such as "survived" or "grip break" in a column of failure modes as outcomes."""
    for text in table.column(MODE).texts():
        meaning = MEANINGS.get(word) if len(word := word_of(text)) > 1 and word not in VERDICTS else None
        if meaning and meaning is not Outcome.BREAK:
            outcome[table.column(MODE).rows_equal_to(text) & (outcome == _BREAK)] = OUTCOME_CODES[meaning]
            table.remark(MODE, f"{text!r} is {meaning.value}")
