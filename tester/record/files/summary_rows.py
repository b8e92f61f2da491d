"""Rows that sum up other rows, found by their values, so that their labels may be in any language.

The rule: a row that equals a statistic of the specimens is left out if it has a label of its own. If it
has none, it brings a question. A row that is numbered in turn with the specimens is a specimen.
"""

import re
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tester.record.files.column import Column, Form
from tester.record.files.statistics import LIMITS, TIES, ColumnValues, has_more_decimals, specimens_of

_CLOSE, _VERY_CLOSE = 7, 40
"""Parts of the standard deviation. One specimen in 20 comes this close to the mean, and one in 100."""
_ROWS_ALL_EXAMINED, LONGEST_SUMMARY, MOST_STRAYS, _MOST_COLUMNS = 300, 30, 5, 8
_MOST_CELLS_PASSED = 5_000_000
"""Each row examined costs a pass over those above it."""


class RowMark(IntEnum):
    """How a row stands out from the specimens above it."""

    NONE = 0
    SET_OFF = 1  # By a gap above it, an empty cell, more decimals, or a new word among words that repeat.
    UNNUMBERED = 2  # By an empty cell where they have their numbers.
    LABELLED = 3  # By a word there.


@dataclass
class Summaries:
    """The rows that equal a statistic: by the row's index, the statistic's name."""

    labelled: dict[int, str] = field(default_factory=dict)
    unlabelled: dict[int, str] = field(default_factory=dict)
    odd: set[int] = field(default_factory=set)
    """Rows that are not numbered as the specimens are, but equal no statistic that we know."""


class SummaryFinder:
    """Finds rows of statistics. `order` goes down the table, or up it for statistics that come first."""

    def __init__(self, columns: list[Column], measured: list[Column], order: NDArray[np.intp]) -> None:
        others = [each for each in columns if each not in measured]
        numeric = [each for each in others if each.is_numeric and not each.is_serial][:_MOST_COLUMNS]
        self._order, self._measured = order, len(measured)
        self._values = [each.values[order] for each in (*measured, *numeric)]
        self._others = [(each, each.forms[order], each.codes[order]) for each in others]
        self._numbering = [each for each in others if _names_specimens(each)]
        numbers = columns[0].row_numbers[order]
        gaps = np.abs(np.diff(numbers, prepend=numbers[:1])) > 1
        # Where most rows follow a blank one, that sets none of them off.
        self._after_gap = gaps & (gaps.sum() <= max(1, len(gaps) / 3))
        self._specimen, self._odd, self._tests = np.zeros((3, len(order)), bool)

    def find(self, tests: NDArray[np.bool_], known: NDArray[np.bool_], unmarked: bool) -> Summaries:
        """`tests` are not statistics, and `known` rows are. If `unmarked`, one may look like a specimen."""
        found, self._tests, self._specimen = Summaries(), tests[self._order], ~known[self._order]
        for row in self._rows_to_examine():
            if not self._specimen[row] or self._specimen[:row].sum() < 2:
                continue
            mark = self._mark(row, row)
            run = self._summary_at(row, mark) if unmarked or mark >= RowMark.UNNUMBERED else {}
            has_label = mark is RowMark.LABELLED or (mark < RowMark.UNNUMBERED and self._has_new_word(row))
            # Where each specimen has a name of its own, a new word alone is not enough.
            is_sure = mark or len(run) > 1 or sum(run.values()) >= _VERY_CLOSE or self._is_beside(row, 1)
            into = found.labelled if has_label and is_sure else found.unlabelled
            into.update(zip(self._order[row:].tolist(), run, strict=False))
            self._specimen[row : row + len(run)] = False
            self._odd[row] = not run and mark >= RowMark.UNNUMBERED
        found.odd = set(self._order[self._odd].tolist())
        return found

    def _rows_to_examine(self) -> list[int]:
        """The rows that may be statistics. In a long table, only the last and the unusual ones."""
        possible = self._specimen & ~self._tests
        if len(possible) > _ROWS_ALL_EXAMINED and possible.sum() > LONGEST_SUMMARY:
            rare = self._after_gap | np.roll(~self._specimen, 1)
            for _, forms, _ in self._others:
                rare |= (np.bincount(forms) < len(forms) / 5)[forms]
            rare[np.flatnonzero(rare)[: -max(1, _MOST_CELLS_PASSED // len(rare))]] = False
            rare[-LONGEST_SUMMARY:] = True
            possible &= rare
        return np.flatnonzero(possible).tolist()

    def _mark(self, row: int, start: int) -> RowMark:
        """How a row stands out from the specimens above `start`."""
        above, value = np.flatnonzero((self._specimen & ~self._odd)[:start]), self._values[0][row]
        marks = [int(self._after_gap[row] or has_more_decimals(value, self._values[0][above]))]
        for column, forms, codes in self._others:
            seen, form = np.bincount(forms[above], minlength=len(Form)) > 0, forms[row]
            # A retest may be called 7b, and a lab may stop numbering its specimens.
            new_text = "" if seen[form] else column.text(self._order[row])
            is_word = form == Form.WORD or re.search("[ =%]|[^ -~]", new_text)
            goes_on = np.sum(forms[row : row + LONGEST_SUMMARY // 2 + 1] == form) > LONGEST_SUMMARY // 2
            if column in self._numbering and not (seen[[form, Form.EMPTY, Form.WORD]].any() or goes_on):
                marks.append(RowMark.LABELLED if is_word else RowMark.SET_OFF if form else RowMark.UNNUMBERED)
            elif is_word and codes[row] not in codes[above] and codes[row] not in codes[row + 1 : row + 2]:
                comes_again = _scatter(codes) and codes[row] in codes[row + 1 :]
                marks.append(comes_again or not _scatter(codes[above]))
            else:
                marks.append(int(not seen[form]))
        return RowMark(max(marks))

    def _summary_at(self, first: int, mark: RowMark) -> dict[str, float]:
        """The statistics in the rows from this one on, unless specimens might well equal them by chance."""
        run, main = self._longest_run(first, mark)
        end, size, is_beside = first + len(run), len(self._order), self._is_beside(first, len(run))
        is_last = end == size or (mark and self._after_gap[end]) or ("mean" in run and ~self._specimen[end])
        if not run or not main or mark >= RowMark.UNNUMBERED:
            is_summary = mark is RowMark.LABELLED or "mean" in run or is_last or is_beside
            return run if is_summary and mark >= RowMark.UNNUMBERED else {}
        *far, stray = (main.is_far_from(self._values[0][min(row, size - 1)]) for row in range(first, end + 1))
        closest = max((run[name] for name in run.keys() - TIES), default=0)
        is_long = len(run) > 1 and min(run.values()) > (_CLOSE if any(far) else 2 * _VERY_CLOSE)
        if "mean" in run:
            is_last = is_last or (stray and size - end <= MOST_STRAYS)  # Unknown statistics may follow.
            is_summary = is_long or (mark and (is_last or (len(run) > 1 and self._mark(first + 1, first))))
            is_summary = is_summary or (is_last and any(far)) or ((mark or is_last) and run["mean"] >= _CLOSE)
        else:
            follows = not self._specimen[first - 1] and (mark or self._has_new_word(first))
            is_summary = (follows and (is_last or closest >= _CLOSE)) or (is_last and (is_long or far[0]))
        if not is_summary or (not is_long and self._is_in_turn(first)):
            return {}
        # The last specimen may equal a statistic too. Then a whole summary starts in the next row.
        later = self._longest_run(first + 1, self._mark(first + 1, first + 1))[0] if far[1:] else {}
        return {} if "mean" in later and len(later) >= len(run) - 1 else run

    def _longest_run(self, first: int, mark: RowMark) -> tuple[dict[str, float], ColumnValues | None]:
        """The longest run of statistics from this row, of all specimens above or of the last group."""
        above = np.flatnonzero(self._specimen[:first])
        starts = np.flatnonzero((np.diff(above) > 1) | self._after_gap[above[1:]]) + 1
        groups = [above, above[starts[-1] :]] if len(starts) else [above]
        groups += [rows[~self._odd[rows]] for rows in groups if self._odd[rows].any()]
        fewest = 2 if mark >= RowMark.UNNUMBERED else 3
        every = [[specimens_of(values[rows], fewest) for values in self._values] for rows in groups]
        runs = [(self._run(first, mark >= RowMark.UNNUMBERED, columns), columns[0]) for columns in every]
        return max(runs, key=lambda each: ("mean" in each[0], len(each[0]), each[0].get("mean") or 0))

    def _run(self, first: int, is_odd: bool, columns: list[ColumnValues | None]) -> dict[str, float]:
        """A statistic for each row, and how close, for as long as the rows equal one and are marked alike."""
        run: dict[str, float] = {}
        for row in range(first, len(self._order)):
            filled = [(at, of) for at, of in enumerate(columns) if of and np.isfinite(self._values[at][row])]
            filled = [(at, of) for at, of in filled if of.spread or at < self._measured]
            equal = {at: of.equal_to(self._values[at][row]) for at, of in filled}
            leading = [at for at in equal if at < self._measured] or equal
            taken = run if run or not self._specimen[row - 1] else LIMITS  # No summary begins with a limit.
            names = [name for at in leading for name in equal[at] if name not in taken]
            if not is_odd:  # Then every column that scatters must agree. One of settings or labels need not.
                agreed = set(names).intersection(*(equal[at] for at in equal if _scatter(self._values[at])))
                agreed -= set() if run and self._has_new_word(row) else set(LIMITS)
                names = [name for name in names if name in agreed]
            goes_on = run and (self._after_gap[row] or self._is_in_turn(row) > self._is_in_turn(first))
            is_unlike = run and (self._mark(row, first) >= RowMark.UNNUMBERED) != is_odd
            if not names or self._tests[row] or not self._specimen[row] or goes_on or is_unlike:
                break
            name = "mean" if "mean" in names else names[0]
            run[name] = sum(each.get(name, 0) for each in equal.values())
        return run

    def _is_beside(self, first: int, rows: int) -> bool:
        """Whether these rows follow a statistic that is known already, or lead to one."""
        return not self._specimen[first - 1 : first + rows + 1].all()

    def _has_new_word(self, row: int) -> bool:
        above = np.flatnonzero(self._specimen[:row])
        words = (codes for _, forms, codes in self._others if forms[row] == Form.WORD)
        return any(codes[row] not in codes[above] for codes in words)

    def _is_in_turn(self, row: int) -> bool:
        """Whether its number follows that of the specimens before it."""
        rows = [self._order[row], *self._order[:row][self._specimen[:row]][:-LONGEST_SUMMARY:-1]]
        for column in self._numbering:
            this, *earlier = (re.fullmatch(r"(.*?)(\d+)\D?", column.text(at)) for at in rows)
            last = next(filter(None, earlier), None)
            if last and this and last[1] == this[1] and 0 < abs(int(this[2]) - int(last[2])) <= 2:
                return True
        return False


def _scatter(values: NDArray[Any]) -> bool:
    """Whether most of the first values differ, as measurements and names do, and labels of groups do not."""
    return 2 * len(set(values[:100])) > len(values[:100])


def _names_specimens(column: Column) -> bool:
    """Whether it is the first column, or gives most rows a number or a code of their own."""
    coded, is_first = column.codes[column.forms == Form.CODE], column.number == 1 and not column.stated_unit
    return column.is_serial or is_first or 2 < len(coded) == len(np.unique(coded))
