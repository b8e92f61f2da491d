"""Rows under the headings that are no tests: blanks, notes, statistics, and the headings again."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tester.messages import Input
from tester.record.files.account import row_runs, rows_named
from tester.record.files.column import Column, Form
from tester.record.files.grid import RULE
from tester.record.files.header import Header
from tester.record.files.hints import FileHints
from tester.record.files.outcome_words import says_no_valid_break
from tester.record.files.questions import Choice, FileQuestion
from tester.record.files.statistics import Pool
from tester.record.files.summary_rows import MOST_STRAYS, Rows, Summaries

_SUMMARY = (
    r"((grand |sub-? ?)?totals?|summe?|mean|average|avg|median|min(imum)?|max(imum)?|range|count|mittelwert"
    r"|s\.?d|st(an)?d(ard)?[. ]*(dev(iation)?)?|stdev|c\.?o?v|coefficient of variation)[.:]?( *[(\[].*)?"
)
_ALSO_A_NAME = "max|min|sd|cv"
_ROWS_OF_A_SUMMARY = 30
_CENTRAL = 0.15
"""In standard deviations: every kind of average lies so near to the mean."""
_AS_LABELLED = "a total or a statistic, by its label"


@dataclass(frozen=True)
class Sorting:
    kept: NDArray[np.bool_]
    left_out: dict[str, list[int]]
    """By reason, the numbers of the rows. Blank rows are not among them."""
    doubt: FileQuestion | None
    """Its rows are not kept. It is asked once we know that the table is one of specimens."""


class RowSorter:
    """`measured` columns hold what the tests found. If `unmarked`, a statistic may look like a test."""

    def __init__(
        self,
        header: Header,
        columns: Sequence[Column],
        measured: Sequence[Column],
        outcome: Column | None,
        hints: FileHints,
        *,
        unmarked: bool,
    ) -> None:
        self._header, self._columns, self._measured, self._outcome = header, columns, measured, outcome
        self._hints, self._unmarked = hints, unmarked
        self._numbers = columns[0].row_numbers
        self._kept = np.ones(len(self._numbers), bool)
        self._left_out: dict[str, list[int]] = defaultdict(list)
        self._doubts: dict[int, str] = {}

    def sort(self) -> Sorting:
        self._kept &= ~self._rows_of([])
        if self._hints.skip_rows:
            self._leave_out(np.isin(self._numbers, list(self._hints.skip_rows)), "as you asked")
        self._leave_out(self._rows_matching([RULE] * len(self._columns)), "only dashes or other marks")
        # Files joined end to end repeat their headings.
        for cells in self._header.heading_cells:
            self._leave_out(self._rows_of(cells), "the headings again")
        tests = self._certain_tests()
        if self._measured and (self._kept & ~tests).any():
            self._sort_the_rest(tests)
        return Sorting(self._kept, self._left_out, self._question())

    def _leave_out(self, rows: NDArray[np.bool_] | int, why: str) -> None:
        indices = [rows] if isinstance(rows, int) else np.flatnonzero(rows & self._kept)
        if len(indices):
            self._left_out[why] += self._numbers[indices].tolist()
            self._kept[indices] = False

    def _doubt(self, row: int, why: str) -> None:
        self._doubts[row], self._kept[row] = why, False

    def _warn_of(self, row: int, why: str) -> None:
        number = self._numbers[row]
        self._hints.note(
            f"{self._header.grid.name}: row {number} was read as a test, though {why}. "
            + Choice("If it is no test", Input("skip-rows", str(number))).message
        )

    def _rows_of(self, texts: list[str]) -> NDArray[np.bool_]:
        escaped = [re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", text).replace(" ", r"\s+") for text in texts]
        return self._rows_matching(escaped + [""] * len(self._columns))

    def _rows_matching(self, patterns: list[str]) -> NDArray[np.bool_]:
        found = self._kept.copy()
        # The columns with few texts are the quickest to rule rows out.
        for column, pattern in sorted(
            zip(self._columns, patterns, strict=False), key=lambda each: len(each[0].distinct)
        ):
            if not found.any():
                break
            found &= column.rows_matching(pattern)
        return found

    def _certain_tests(self) -> NDArray[np.bool_]:
        """Those that have an outcome, or that the user vouches for."""
        tests = np.zeros(len(self._numbers), bool)
        if self._outcome:
            tests = self._outcome.rows_matching(r"\pL.*") & ~self._outcome.rows_matching(_SUMMARY)
            if not tests.all():
                # A column of ones and zeros may add up to one.
                first = self._columns[0]
                is_total = first.rows_matching(".*total.*") | (first.is_serial & (first.forms != Form.NUMBER))
                tests |= self._outcome.rows_matching("[01]") & ~is_total
        return tests | np.isin(self._numbers, list(self._hints.keep_rows)) if self._hints.keep_rows else tests

    def _sort_the_rest(self, tests: NDArray[np.bool_]) -> None:
        named = self._labelled(self._kept & ~tests)
        valued = np.logical_or.reduce([each.forms == Form.NUMBER for each in self._columns])
        order = np.flatnonzero(self._kept & (valued | named | tests))
        found = Summaries()
        if len(order):
            found = Rows(self._columns, self._measured, order).summaries(tests, named, self._unmarked)
            # Some reports put their statistics first.
            rest = np.array([row for row in order[::-1] if row not in found.certain][-100_000:], np.intp)
            is_late = np.arange(len(tests)) > order[:_ROWS_OF_A_SUMMARY][-1]
            above = Rows(self._columns, self._measured, rest).summaries(tests | is_late, named, False)
            for row, statistic in above.certain.items():
                self._leave_out(row, f"the {statistic} of the rows below")
            found.odd = {row for row in above.odd | found.odd if self._kept[row] and row not in found.certain}
        for row, statistic in found.certain.items():
            self._leave_out(row, f"the {statistic} of the rows above")
        self._leave_out(named, _AS_LABELLED)
        summary = np.zeros(len(tests), bool)
        summary[order] = ~self._kept[order]
        for row, statistic in found.doubtful.items():
            self._doubt(row, f"equals the {statistic} of the rows above")
        for row, statistic in found.suspect.items():
            self._warn_of(row, f"it equals the {statistic} of the rows above")
        self._sort_notes(self._kept & ~valued & ~tests, summary)
        self._sort_odd_rows(found.odd, summary, tests)
        if summary.any():
            self._hints.note(
                f"{self._header.grid.name}: {rows_named(self._numbers[summary])} left out, "
                "as a total or a statistic of the others."
            )

    def _labelled(self, undecided: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Rows that begin with a word such as Mean, unless that may be the name of somebody or of a reel."""
        labelled, sure = np.zeros(len(undecided), bool), np.zeros(len(undecided), bool)
        for column in self._columns:
            if not undecided.any():
                break
            if (here := undecided & column.rows_matching(_SUMMARY)).any():
                others = column.forms[self._kept & ~here]
                among_names = 2 * np.sum(others == Form.WORD) > len(others)
                labelled |= here
                sure |= here & ~(column.rows_matching(_ALSO_A_NAME) & among_names)
            undecided = undecided & column.rows_matching("")
        with_spread = self._measured[0].rows_matching(r"[\d.,]+ ?(±|\+/?-) ?[\d.,]+") & self._kept
        if 4 * with_spread.sum() <= self._kept.sum():
            labelled, sure = labelled | with_spread, sure | with_spread
        run = np.cumsum(~labelled & self._kept)
        # Such a word is a label where it follows one that is sure.
        last_sure = np.maximum.accumulate(np.where(sure, np.arange(len(sure)), -1))
        return np.asarray(labelled & (last_sure >= 0) & (run[last_sure] == run))

    def _sort_notes(self, wordy: NDArray[np.bool_], summary: NDArray[np.bool_]) -> None:
        """Text without a number. Among the tests it may say something of those after it, so there we ask."""
        data = np.flatnonzero(self._kept & ~wordy)
        if not len(data):
            return
        repeats = set(self._left_out.get("the headings again", ()))
        for row in np.flatnonzero(wordy)[:1000].tolist():
            cells = [text for column in self._columns if (text := column.text(row))]
            following = data[np.searchsorted(data, row) :][:1]
            end = following[0] if len(following) else len(wordy)
            heads_a_part = summary[row:end].any() or bool(repeats & set(self._numbers[row:end].tolist()))
            after_the_end = row > data[-1] and (
                summary[data[-1] : row].any() or self._numbers[row] > self._numbers[row - 1] + 1
            )
            follows_a_note = row > data[-1] and not self._kept[row - 1]
            is_lone = len(cells) == 1 < len(self._columns) and self._columns[0].text(row) != ""
            is_prose = is_lone and re.search(r"\D \D|:", cells[0]) is not None
            if says_no_valid_break(" ".join(cells)) and not heads_a_part and len(" ".join(cells)) < 30:
                continue
            if heads_a_part or after_the_end or follows_a_note or (is_prose and row > data[-1]):
                self._leave_out(row, "text, with no number")
            elif is_prose:
                self._doubt(row, "is text among the tests")

    def _sort_odd_rows(self, odd: set[int], summary: NDArray[np.bool_], tests: NDArray[np.bool_]) -> None:
        """Such as a Weibull modulus or a confidence limit: beside the statistics, or at the table's end."""
        rows = np.flatnonzero(self._kept | summary)
        plain = np.array(sorted(odd), np.intp)
        usual = self._kept.copy()
        usual[plain] = False
        last = np.flatnonzero(summary)[-1] if summary.any() else len(usual)
        # After the last statistic, a few rows are more likely further statistics than further specimens.
        stragglers = (
            set(np.flatnonzero(usual[last:] & ~tests[last:]) + last)
            if usual[last:].sum() <= MOST_STRAYS
            else set()
        )
        usual[list(stragglers)] = False
        if usual.sum() < 2:
            return
        pools = [
            (each, Pool(values, values))
            for each in self._measured
            if len(values := each.values[usual & (each.forms == Form.NUMBER)]) > 1
        ]
        place = np.cumsum(usual)
        for row in sorted({*plain.tolist(), *map(int, stragglers)}):
            beside_summary = summary[rows[(place[rows] == place[row]) & ~usual[rows]]].any()
            if not beside_summary and place[row] not in (0, place[-1]):
                continue
            values = [
                (pool, float(each.values[row])) for each, pool in pools if each.forms[row] == Form.NUMBER
            ]
            unlike = not values or any(
                pool.is_far_from(value) or pool.has_fewer_places_than(value) for pool, value in values
            )
            follows = summary[:row][place[:row] == place[row]].any()
            is_plain = row in odd
            if (
                beside_summary
                and is_plain
                and (unlike or (follows and self._columns[0].forms[row] == Form.WORD))
            ):
                self._leave_out(row, "among the statistics, and not numbered as the specimens are")
                summary[row] = True
            elif (unlike and values) or (beside_summary and is_plain):
                self._doubt(row, "is unlike the specimens")
            elif (
                row in stragglers and Form.WORD != self._columns[0].forms[row] == self._columns[0].forms[last]
            ):
                self._doubt(row, "follows a statistic, and looks like it")
            elif is_plain and any(abs(value - pool.mean) < _CENTRAL * pool.spread for pool, value in values):
                self._doubt(row, "is not numbered as the specimens are, and lies close to their mean")
            elif is_plain:
                self._warn_of(row, "it is not numbered as the others are")

    def _question(self) -> FileQuestion | None:
        if not self._doubts:
            return None
        first = min(self._doubts)
        cells = " ".join(filter(None, (column.text(first) for column in self._columns)))
        numbers = self._numbers[sorted(self._doubts)].tolist()
        others = f" Likewise {rows_named(numbers[1:])}." if numbers[1:] else ""
        runs = ",".join(row_runs(numbers))
        choices = [Choice("If that is no test", Input("skip-rows", runs))]
        if any(each.forms[first] == Form.NUMBER for each in self._measured):
            choices.append(Choice("If it is one", Input("keep-rows", runs)))
        doubt = f"{self._header.grid.name}, row {numbers[0]}: {cells[:60]!r} {self._doubts[first]}.{others}"
        return FileQuestion(doubt, *choices)
