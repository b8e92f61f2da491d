"""Which tests broke: by a column of outcomes, in whichever words or codes a lab uses."""

import re

import numpy as np
from numpy.typing import NDArray

from tester.errors import BadInput
from tester.messages import Input
from tester.record.entries import Outcome
from tester.record.files.column import Column
from tester.record.files.fields import Field
from tester.record.files.hidden_outcomes import ALL_BROKE, ask_of_other_columns, stop_at_peaks, stop_together
from tester.record.files.outcome_words import MEANINGS, NO, VERDICTS, YES, word_of
from tester.record.files.questions import Choice, FileQuestion, listed, quotable
from tester.record.files.table import Table
from tester.record.files.unit_names import squashed
from tester.record.result_columns import OUTCOME_CODES

# What a yes or a 1 means under each heading.
_QUESTIONS = {
    **dict.fromkeys(
        ("broke", "broken", "break", "failed", "fail", "failure", "fractured", "event", "isbroken"), True
    ),
    **dict.fromkeys(("survived", "passed", "pass", "censored", "suspended", "unbroken", "runout"), False),
}
OUTCOME = Field(
    "outcome",
    (
        *("result", "status", "state", "test result", "test outcome", "f/s", "f or s", "state f or s"),
        *("pass/fail", "p/f", "failed/survived", "break/pass", *_QUESTIONS),
    ),
)
MODE = Field("mode", ("failure mode", "flaw", "flaw type", "flaw label"))
_BREAK, _PASS, _SUSPENDED = (OUTCOME_CODES[each] for each in (Outcome.BREAK, Outcome.PASS, Outcome.SUSPENDED))
_MOST_WORDS = 12
_SCATTER_OF_A_PEAK, _SCATTER_OF_A_SETTING = 0.015, 0.005
"""As a share of the mean: how much the stresses of survivors vary on a rig, and as people write them."""


def settle_outcome_column(table: Table) -> None:
    """By values: a `Result` may be a measurement, and a column of any name may hold breaks and survivals."""
    if table.has(OUTCOME) and OUTCOME.name not in table.hints.columns:
        column = table.column(OUTCOME)
        if (
            len(column.distinct) > 3
            and column.is_numeric
            and np.mean(column.values % 1 > 0) + np.mean(column.values > 99) > 0.5
        ):
            table.ignore(OUTCOME, "it holds measurements")
    if table.is_open(OUTCOME):
        for column in table.other_columns():
            words = set(map(word_of, column.texts())) if len(column.distinct) < _MOST_WORDS else set()
            meanings = {MEANINGS.get(word) if len(word) > 1 else None for word in words}
            if (
                None not in meanings
                and len(meanings) > 1
                and Outcome.BREAK in meanings
                and not words & VERDICTS - {"failed"}
            ):
                table.take(OUTCOME, column, "known by its words")
                return


def read_outcomes(
    table: Table, borne: NDArray[np.float64], of: Field, *, exported: bool = False
) -> NDArray[np.int8]:
    """Each row's entry in `OUTCOME_CODES`; all breaks if nothing says otherwise.

    `borne` is each row's stress or time, from the field `of`. Codes and verdicts are checked against it.
    """
    if table.has(OUTCOME):
        outcome = _from_column(table, borne)
        if of.unit != "s":
            _ask_if_verdicts(table, outcome, borne, table.column(of))
    else:
        outcome = np.full(len(table), _BREAK, np.int8)
    _censor_as_told(table, outcome)
    says_all_broke = table.hints.columns.get(OUTCOME.name) == ""
    if table.has(MODE) and not exported and not says_all_broke:
        _censor_by_mode(table, outcome)
    if table.is_open(OUTCOME) and not table.hints.censored_is:
        modes = [table.column(MODE)] if table.has(MODE) else []
        ask_of_other_columns(table.other_columns() + modes, borne, outcome == _BREAK)
    if not table.has(OUTCOME):
        table.remark(
            OUTCOME, f"no column, so every {'' if (outcome == _BREAK).all() else 'other '}row is a break"
        )
    return outcome


def _from_column(table: Table, borne: NDArray[np.float64]) -> NDArray[np.int8]:
    column = table.column(OUTCOME)
    texts = column.texts()
    words = list(map(word_of, texts))
    censored = set(map(word_of, table.hints.censored_is)) & set(words)
    if table.hints.break_is is not None:
        meanings = _as_told(column, set(words) - censored, word_of(table.hints.break_is))
    elif censored:
        meanings = dict.fromkeys(set(words) - {""}, Outcome.BREAK) | {
            w: m for w, m in MEANINGS.items() if len(w) > 1
        }
    elif _are_answers(words):
        breaks = YES if _yes_is_break(table, words, borne) else NO
        meanings = {word: Outcome.BREAK if word in breaks else Outcome.PASS for word in YES | NO}
    else:
        meanings = MEANINGS
    meanings = meanings | dict.fromkeys(censored, Outcome.SUSPENDED)
    codes = np.array([OUTCOME_CODES[meanings[word]] if word in meanings else -1 for word in words], np.int8)
    if (codes < 0).any():
        column.refuse(
            codes[column.codes] < 0,
            "is no known outcome. Write break, pass, suspended or void.",
            *_choices_for(table, texts, [meanings.get(word) for word in words]),
        )
    by_meaning = {
        each: [text for text, word in zip(texts, words, strict=True) if meanings[word] is each]
        for each in Outcome
    }
    said = (
        each.value if found == [each.value] else f"{listed(found[:4]) or 'an empty cell'} is {each.value}"
        for each, found in by_meaning.items()
        if found
    )
    table.remark(OUTCOME, ", ".join(said))
    return codes.take(column.codes)


def _choices_for(table: Table, texts: list[str], meanings: list[Outcome | None]) -> list[Choice]:
    if len(texts) > _MOST_WORDS or table.hints.break_is is not None:
        return []
    unknown = [
        text for text, meaning in zip(texts, meanings, strict=True) if not meaning and text and quotable(text)
    ]
    if len(texts) <= 2:
        known = [text for text, meaning in zip(texts, meanings, strict=True) if meaning is Outcome.BREAK]
        answers = [
            Choice(f"If {text!r} is a break, and the rest survived", Input("break-is", text))
            for text in known or unknown
        ]
    elif "" in texts:
        answers = []
    else:
        answers = [
            Choice(f"If {text!r} is no valid break, and other unknown words are", Input("censored-is", text))
            for text in unknown
        ]
    return [*answers, ALL_BROKE]


def _are_answers(words: list[str]) -> bool:
    """F is false beside T, and otherwise a failure."""
    answers = set(words) & (YES | NO)
    return (
        bool(answers - {"f"})
        and ("f" not in answers or "t" in answers)
        and not set(words) - answers & {*MEANINGS}
    )


def _as_told(column: Column, words: set[str], break_word: str) -> dict[str, Outcome]:
    others = words - {break_word}
    unknown = others - {word for word in MEANINGS if len(word) > 1}
    if break_word not in words and len(others) > 1:
        raise BadInput(Input("break-is"), f": {column} holds no {break_word!r}.")
    # One other word, or blanks alone, can only mean that it did not break. Of several, none is guessed at.
    passes = (
        dict.fromkeys(unknown, Outcome.PASS)
        if len(unknown) == 1 and ("" not in others or len(others) == 1)
        else {}
    )
    return MEANINGS | passes | {break_word: Outcome.BREAK}


def _yes_is_break(table: Table, words: list[str], borne: NDArray[np.float64]) -> bool:
    column = table.column(OUTCOME)
    legend = re.search(r"\b([01])\s*[=:]\s*([^\d,;/)\]]+)", f"{column.heading} {column.unit_row}")
    if legend and (legend[1], squashed(legend[2])) not in (("1", "yes"), ("0", "no")):
        meaning = MEANINGS.get(squashed(legend[2]))
        if meaning is not None:
            return (meaning is Outcome.BREAK) == (legend[1] == "1")
    elif (asked := _QUESTIONS.get(squashed(re.split(r"[(\[]", column.heading)[0]))) is not None:
        return asked
    if set(words) - YES - NO:
        return True  # The other words are refused by row.
    ones, zeros = (borne[np.equal(words, code)[column.codes] & ~np.isnan(borne)] for code in "10")
    if not legend and _look_like_breaks(ones, zeros, re.search("[cz]ens|susp", column.title) is not None):
        table.hints.note(
            f"{table.name}: in {column}, 1 was read as a break and 0 as a pass. "
            + Choice("If they mean the opposite", Input("break-is", "0")).message
        )
        return True
    raise FileQuestion(
        f"{table.name}, {column} does not say which code is a break.",
        *(Choice(f"If {text!r} is", Input("break-is", text)) for text in sorted(column.texts())),
    )


def _look_like_breaks(ones: NDArray[np.float64], zeros: NDArray[np.float64], of_censoring: bool) -> bool:
    """Breaks scatter below the survivors, which stop together where the test ends.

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


def _ask_if_verdicts(
    table: Table, outcome: NDArray[np.int8], borne: NDArray[np.float64], stress: Column
) -> None:
    """Survivors stop where the test ends. Specimens that passed a specification broke wherever they broke."""
    column, hints = table.column(OUTCOME), table.hints
    if (
        hints.break_is is not None
        or hints.censored_is
        or not set(map(word_of, column.texts())) <= VERDICTS | YES | NO
    ):
        return
    if not set(map(word_of, column.texts())) <= VERDICTS and not re.search("pass", column.title):
        return
    passes, fails = (borne[(outcome == code) & ~np.isnan(borne)] for code in (_PASS, _BREAK))
    if len(passes) < 2 or 2 * len(np.unique(passes)) <= len(passes):
        return
    scatter = passes.std() / passes.mean()
    at_break = re.search(r"break|fract|fail|rupt|ultim|\buts\b", stress.title) is not None
    split_by_a_limit = len(passes) > 2 and fails.max(initial=0) <= passes.min()
    if (at_break and scatter > _SCATTER_OF_A_SETTING) or (split_by_a_limit and scatter > _SCATTER_OF_A_PEAK):
        failed = column.text(int(np.argmax(outcome == _BREAK))) if len(fails) else "fail"
        raise FileQuestion(
            f"{table.name}, {column} looks like a verdict on specimens that all broke: those that passed "
            f"scatter in {stress}, where survivors would stop together.",
            ALL_BROKE,
            Choice("If those that passed did not break", Input("break-is", failed)),
        )


def _censor_as_told(table: Table, outcome: NDArray[np.int8]) -> None:
    """In the column of outcomes if the word is there, and else in the modes or any free column."""
    own = set(map(word_of, table.column(OUTCOME).texts())) if table.has(OUTCOME) else set()
    for text in table.hints.censored_is:
        if word_of(text) in own:
            continue
        columns = table.other_columns() + ([table.column(MODE)] if table.has(MODE) else [])
        having = [(each, rows) for each in columns if (rows := _rows_with(each, {word_of(text)})).any()]
        if len(having) != 1:
            where = " and ".join(str(each) for each, _ in having) or "no column of words"
            raise BadInput(
                Input("censored-is"), f": {text!r} stands in {where}. Name the column of outcomes."
            )
        column, rows = having[0]
        outcome[rows & (outcome == _BREAK)] = _SUSPENDED
        table.remark(OUTCOME, f"{text!r} in {column} is suspended")


def _censor_by_mode(table: Table, outcome: NDArray[np.int8]) -> None:
    """A lab that lists failure modes lists there, too, the specimens that had no valid failure."""
    column = table.column(MODE)
    for text in column.texts():
        meaning = MEANINGS.get(word_of(text)) if len(word_of(text)) > 1 else None
        if meaning in (None, Outcome.BREAK) or word_of(text) in VERDICTS:
            continue
        if meaning and (rows := column.rows_equal_to(text) & (outcome == _BREAK)).any():
            outcome[rows] = OUTCOME_CODES[meaning]
            table.remark(MODE, f"{text!r} is {meaning.value}")


def _rows_with(column: Column, words: set[str]) -> NDArray[np.bool_]:
    return np.array([word_of(text) in words for text in column.texts()]).take(column.codes)
