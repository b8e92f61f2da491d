"""Rows under the headings that are not tests: blanks, notes, statistics, and the headings again."""

import re
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from tester.messages import Input
from tester.record.files.account import row_runs, rows_named
from tester.record.files.column import Column, Form
from tester.record.files.grid import RULE
from tester.record.files.header import Header
from tester.record.files.hints import FileHints
from tester.record.files.numerals import NO_VALUE
from tester.record.files.outcome_words import says_no_valid_break
from tester.record.files.questions import FileQuestion, Meaning, skip_choice
from tester.record.files.statistics import has_more_decimals, specimens_of
from tester.record.files.summary_rows import LONGEST_SUMMARY, MOST_STRAYS, SummaryFinder

_SUMMARY = (
    r"((grand |sub-? ?)?totals?|sum(me)?|mean|average|avg|median|min(imum)?|max(imum)?|range|count|mittelwert"
    r"|s\.?d|st(an)?d(ard)?[. ]*(dev(iation)?)?|stdev|c\.?o?v|coefficient of variation)[.:]?( *[(\[].*)?"
)
_ALSO_A_NAME = "max|min|sd|cv"
_CENTRAL = 0.15
"""In standard deviations. Every kind of average lies this near to the mean."""


class RowSorter:
    """Sorts rows into tests and others, by the `measured` columns and any column of `outcome`."""

    def __init__(
        self,
        header: Header,
        columns: list[Column],
        measured: list[Column],
        outcome: list[Column],
        hints: FileHints,
    ) -> None:
        self._header, self._measured, self._outcome, self._hints = header, measured, outcome, hints
        self._name, self._columns = header.grid.name, sorted(columns, key=lambda each: each.number)
        self._numbers, self.kept = columns[0].row_numbers, np.ones(len(columns[0]), bool)
        self.left_out: dict[str, list[int]] = defaultdict(list)
        self._unclear: dict[int, str] = {}

    def sort(self, unmarked: bool, is_block: bool) -> None:
        """Fills `kept` and `left_out`. If `unmarked`, a statistic may look like a test."""
        self._unmarked, self._is_block = unmarked, is_block
        self.kept &= ~self._rows_of({})
        self._leave_out(np.isin(self._numbers, list(self._hints.skip_rows)), "as you asked")
        self._leave_out(self._rows_of({}, RULE), "only dashes or other marks")
        # Files joined end to end repeat their headings.
        for cells in self._header.heading_cells:
            texts = {each: cells[each.number - 1] for each in self._columns if each.number <= len(cells)}
            self._leave_out(self._rows_of(texts), "the headings again")
        tests = self._certain_tests()
        if self._measured and (self.kept & ~tests).any():
            self._sort_the_rest(tests)

    def _leave_out(self, rows: NDArray[np.bool_] | int, why: str) -> None:
        indices = [rows] if isinstance(rows, int) else np.flatnonzero(rows & self.kept)
        if len(indices):
            self.left_out[why] += self._numbers[indices].tolist()
            self.kept[indices] = False

    def _ask_about(self, row: int, why: str) -> None:
        self._unclear[row], self.kept[row] = why, False

    def _rows_of(self, texts: dict[Column, str], pattern: str = "") -> NDArray[np.bool_]:
        """Those that are kept so far and hold these texts, with `pattern` in every other column."""
        found = self.kept.copy()
        # The columns with few texts are the quickest to rule rows out.
        for column in sorted(self._columns, key=lambda each: len(each.distinct)):
            escaped = re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", texts.get(column, "")).replace(" ", r"\s+")
            found &= found.any() and column.rows_matching(escaped or pattern)
        return found

    def _certain_tests(self) -> NDArray[np.bool_]:
        """The rows that have an outcome, or that the user says are tests."""
        tests = np.zeros(len(self._numbers), bool)
        for outcome in self._outcome:
            tests = outcome.rows_matching(r"\pL.*") & ~outcome.rows_matching(_SUMMARY)
            if not tests.all():
                # A column of ones and zeros may add up to one.
                first = self._columns[0]
                is_total = first.rows_matching(".*total.*") | (first.is_serial & (first.forms != Form.NUMBER))
                tests |= outcome.rows_matching("[01]") & ~is_total
        return tests | np.isin(self._numbers, list(self._hints.keep_rows)) if self._hints.keep_rows else tests

    def _sort_the_rest(self, tests: NDArray[np.bool_]) -> None:
        named = self._labelled(self.kept & ~tests)
        valued = np.logical_or.reduce([each.forms == Form.NUMBER for each in self._columns])
        # An error such as #N/A is not empty: it stands for a result that is lost.
        results = [each.rows_matching(NO_VALUE) for each in (*self._measured, *self._outcome)]
        empty = np.logical_and.reduce([*results, ~tests, ~named])
        order = np.flatnonzero(self.kept & (valued | named | tests) & ~empty)
        below = SummaryFinder(self._columns, self._measured, order).find(tests, named, self._unmarked)
        # Some reports put their statistics first.
        rest = order[~np.isin(order, [*below.labelled, *below.unlabelled])][:100_000][::-1]
        is_late = np.arange(len(tests)) > order[:LONGEST_SUMMARY].max(initial=0)
        above = SummaryFinder(self._columns, self._measured, rest).find(tests | is_late, named, False)
        for found, where in ((above, "below"), (below, "above")):
            for row, statistic in found.labelled.items():
                self._leave_out(row, f"the {statistic} of the rows {where}")
            for row, statistic in found.unlabelled.items():
                self._ask_about(row, f"equals the {statistic} of the rows {where}, but has no label")
        self._leave_out(named, "a total or a statistic, by its label")
        summary = np.zeros(len(tests), bool)
        summary[order] = ~self.kept[order]
        self._sort_notes(self.kept & ~valued & ~tests, summary)
        self._sort_empty_rows(self.kept & empty)
        self._sort_odd_rows({row for row in above.odd | below.odd if self.kept[row]}, summary, tests)
        if summary.any() and not self._unclear:
            rows = rows_named(self._numbers[summary])
            self._hints.note(f"{self._name}: {rows} left out, as a total or a statistic of the others.")

    def _sort_empty_rows(self, empty: NDArray[np.bool_]) -> None:
        """Leaves out the rows with no result, unless they may be survivors with no stress written."""
        if not empty.any() or not self._unmarked or not (tested := self.kept & ~empty).any():
            return
        may_have_survived = empty.sum() > tested.sum() and not self._is_block
        for column in (each for each in self._columns if not each.is_numeric or len(each.distinct) < 3):
            here, there = (set(column.codes[rows].tolist()) for rows in (empty, tested))
            is_two_words = len(here | there) == len(here) + len(there) == 2 and column not in self._measured
            remarks = (text for code, text in enumerate(column.texts()) if code in here and code not in there)
            may_have_survived |= is_two_words or any(map(says_no_valid_break, remarks))
        for row in np.flatnonzero(empty & may_have_survived).tolist():
            self._ask_about(row, "has no result. A survivor needs its stress, and a column of outcomes")
        if not (may_have_survived or self._is_block):
            self._hints.note(f"{self._name}: {rows_named(self._numbers[empty])} left out, with no result.")
        self._leave_out(empty, "no result")

    def _labelled(self, undecided: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Rows that begin with a word such as Mean, unless that may be the name of somebody or of a reel."""
        labelled, sure = np.zeros(len(undecided), bool), np.zeros(len(undecided), bool)
        for column in self._columns:
            if not undecided.any():
                break
            if (here := undecided & column.rows_matching(_SUMMARY)).any():
                others = column.forms[self.kept & ~here]
                among_names = 2 * np.sum(others == Form.WORD) > len(others)
                labelled |= here
                sure |= here & ~(column.rows_matching(_ALSO_A_NAME) & among_names)
            undecided = undecided & column.rows_matching("")
        with_spread = self._measured[0].rows_matching(r"[\d.,]+ ?(±|\+/?-) ?[\d.,]+") & self.kept
        if 4 * with_spread.sum() <= self.kept.sum():
            labelled, sure = labelled | with_spread, sure | with_spread
        run = np.cumsum(~labelled & self.kept)
        # Such a word is a label where it follows one that is sure.
        last_sure = np.maximum.accumulate(np.where(sure, np.arange(len(sure)), -1))
        return np.asarray(labelled & (last_sure >= 0) & (run[last_sure] == run))

    def _sort_notes(self, wordy: NDArray[np.bool_], summary: NDArray[np.bool_]) -> None:
        """Leaves out text without a number. It asks about text among the tests, which may describe them."""
        data = np.flatnonzero(self.kept & ~wordy)
        if not len(data):
            return
        repeats = set(self.left_out.get("the headings again", ()))
        for row in np.flatnonzero(wordy)[:1000].tolist():
            cells = [text for column in self._columns if (text := column.text(row))]
            following = data[np.searchsorted(data, row) :][:1]
            end = following[0] if len(following) else len(wordy)
            heads_a_part = summary[row:end].any() or bool(repeats & set(self._numbers[row:end].tolist()))
            is_set_off = self._numbers[row] > self._numbers[row - 1] + 1 or not self.kept[row - 1]
            is_lone = len(cells) == 1 < len(self._columns) and self._columns[0].text(row) != ""
            is_prose = is_lone and re.search(r"\D \D|:", cells[0]) is not None
            if says_no_valid_break(" ".join(cells)) and not heads_a_part and len(" ".join(cells)) < 30:
                continue
            if heads_a_part or (row > data[-1] and (is_prose or is_set_off or summary[data[-1] : row].any())):
                self._leave_out(row, "text, with no number")
            elif is_prose:
                self._ask_about(row, "is text among the tests")

    def _sort_odd_rows(self, odd: set[int], summary: NDArray[np.bool_], tests: NDArray[np.bool_]) -> None:
        """Decides on unusual rows, such as a Weibull modulus beside the statistics or at the table's end."""
        rows = np.flatnonzero(self.kept | summary)
        usual = self.kept.copy()
        usual[list(odd)] = False
        last = np.flatnonzero(summary)[-1] if summary.any() else len(usual)
        # After the last statistic, a few rows are more likely further statistics than further specimens.
        stragglers = np.flatnonzero(usual[last:] & ~tests[last:] & (usual[last:].sum() <= MOST_STRAYS)) + last
        usual[stragglers] = False
        if usual.sum() < 2:
            return
        columns = [(each, specimens_of(each.values[usual])) for each in self._measured]
        place = np.cumsum(usual)
        for row in sorted({*odd, *map(int, stragglers)}):
            beside = rows[(place[rows] == place[row]) & summary[rows]].tolist()
            if not beside and place[row] not in (0, place[-1]):
                continue
            values = [(of, each.values[row]) for each, of in columns if of and each.forms[row] == Form.NUMBER]
            unlike = any(of.is_far_from(value) or has_more_decimals(value, of.values) for of, value in values)
            first_cell, is_odd = self._columns[0].forms[row], row in odd
            follows = bool(beside) and beside[0] < row and first_cell == Form.WORD
            if beside and is_odd and (unlike or follows or not values) and not self._unclear.keys() & beside:
                self._leave_out(row, "among the statistics, and not numbered as the specimens are")
                summary[row] = True
            elif unlike or (beside and is_odd):
                self._ask_about(row, "is unlike the specimens")
            elif row in stragglers and Form.WORD != first_cell == self._columns[0].forms[last]:
                self._ask_about(row, "follows a statistic, and looks like one")
            elif is_odd and any(abs(value - of.mean) < _CENTRAL * of.spread for of, value in values):
                self._ask_about(row, "is not numbered as the specimens are, and lies close to their mean")
            elif is_odd:
                read = f"row {self._numbers[row]} was read as a test, though it is not numbered as one. "
                self._hints.note(f"{self._name}: {read}" + skip_choice(self._numbers[[row]]).message)

    def question(self, *, may_skip: bool) -> FileQuestion | None:
        """The question about rows that may not be tests. Unless `may_skip`, they hold other specimens too."""
        if not (rows := sorted(self._unclear)):
            return None
        numbers, cells = self._numbers[rows], " ".join(filter(None, (c.text(rows[0]) for c in self._columns)))
        problem = f"{self._name}, row {numbers[0]}: {cells[:60]!r} {self._unclear[rows[0]]}."
        problem += f" Likewise {rows_named(numbers[1:])}." if rows[1:] else ""
        problem += "" if may_skip else f" If that is not a test, delete it from {self._measured[0]}."
        has_result = any(each.forms[rows[0]] == Form.NUMBER for each in self._measured)
        keep = Meaning("If it is a test", Input("keep-rows", ",".join(row_runs(numbers))))
        return FileQuestion(problem, *[skip_choice(numbers)] * may_skip, *[keep] * has_result)
