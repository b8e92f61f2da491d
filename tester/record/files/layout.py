"""Results in several columns: groups side by side, tables above each other, or values typed along lines."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest

import numpy as np

from tester.record.files.account import row_runs
from tester.record.files.column import Column, Form, keeping, read_columns
from tester.record.files.fields import Field
from tester.record.files.grid import TYPED, is_numeral
from tester.record.files.header import LENGTH, Header
from tester.record.files.hints import FileHints
from tester.record.files.quantities import unit_to_give
from tester.record.files.questions import FileQuestion, Meaning
from tester.record.files.roles import STACK, STACKED_FIELDS, agree, called, is_headed_as_a_label
from tester.record.files.unit_names import is_unit, squashed, unit_text
from tester.settings.units import parse

_NEVER_A_GROUP = r"yield|offset|m[oó]dul(?!us of r)|young|\b(mean|average|avg|median|std|sd|error)\b|deviat|±"
_SAYS_GAUGE = r"(?i)ga[u]?ge|length|länge|longueur|(?<![a-z])g?l0?(?![a-z])"
_GAP_OF_CLASSES = 0.15
"""The largest gap between classes, as a share of their width. The class after 200 to 249 starts at 250."""
_ALIKE = 3.0
"""Columns whose medians lie within this factor may hold one quantity."""


@dataclass(frozen=True)
class ColumnGroup:
    """One group's columns. Each has its counterpart at the same place in every other block."""

    columns: list[Column]
    labels: list[str]
    """The texts above its results, the nearest first."""
    gauge_m: float


class Layout:
    """Finds all of a table's columns of results, as `results`, and the `field` that they hold."""

    def __init__(self, header: Header, fields: Sequence[Field], hints: FileHints) -> None:
        self._header, self._hints, self.columns = header, hints, read_columns(header, hints.skip_rows)
        self._fields, kinds = fields, [field for field in fields if field.name in STACKED_FIELDS]
        kinds = [field for field in kinds if hints.columns.get(field.name)] or kinds
        stated = [field for field in kinds if self._stated(field)]
        self.field = (stated or [each for each in kinds if each.name in hints.units] or kinds or fields)[0]
        if stated:
            self._adopt_headings(self._stated(self.field)[0])
        bare = [each for each in self.columns if kinds and not stated and _is_bare(each, fields)]
        found = self._stated(self.field) if stated else bare
        self._chosen, self.results = called(hints.columns.get(self.field.name, ""), self.columns), found[:0]
        upper_edges = [self._upper_edge(*pair) for pair in pairwise(found)]
        plain = [each for each in found if not re.search(self.field.unlike or "$^", each.title)]
        for each in found:
            # "Hot pressed" or "E" is a group, and no pressure or modulus, if its values are like the others'.
            is_unlike = plain and each not in plain and not any(are_alike([each, other]) for other in plain)
            is_setting = stated and len(each.distinct) == 1 < len(each)
            is_other = is_unlike or is_setting or each in upper_edges or re.search(_NEVER_A_GROUP, each.title)
            if not (is_other or any(agree(self.field, [each, other]) for other in self.results)):
                self.results.append(each)

    def blocks(self, stack: bool) -> list[ColumnGroup]:
        """The groups of columns to stack, or the one that the user chose. Empty for an ordinary table."""
        results, is_several = self.results, len(self.results) > 1
        if is_several and self._chosen:
            self._hints.refuse(["stack"], f"you named one column as the {self.field.name}")
        elif is_several and not stack:
            self._ask_if_one_sample()
        results = results if is_several else self._chosen or results
        if not results or not (stack or (is_several and set(self._chosen) & set(results))):
            return []
        own = _own_columns(results, self.columns)
        shared = [each for each in self.columns if not any(each in columns for columns in own)]
        own = [columns for columns in own if columns[0] in (self._chosen or results)]
        return [block for columns in own for block in self._one_above_another(columns, shared, stack)]

    def _stated(self, field: Field) -> list[Column]:
        """The columns of numbers that have the field's unit, or its heading and no unit."""
        named = [each for each in self.columns if each.stated_unit or field.is_headed(each.heading)]
        named = [each for each in named if not field.is_contradicted_by(each.stated_unit)]
        others = [f for f in self._fields if f.name not in STACKED_FIELDS and f.unit == field.unit]
        return [c for c in named if not any(other.is_headed(c.heading) for other in others) and c.is_numeric]

    def _adopt_headings(self, first: Column) -> None:
        """Gives a heading to each column that has it lower down, or that continues a column with one."""
        headings = {each.heading for each in self.columns} - {""}
        bare = [each for each in self.columns[first.number :] if not (each.heading or each.unit_row)]
        full = [each for each in bare if np.sum(each.forms == Form.NUMBER) > min(2, len(each) / 3)]
        is_a_grid = len(headings) == 1 and len(full) > 1 and are_alike([first, *full])
        for column in bare:
            lower = [text for text in column.texts()[:200] if text in headings]
            if lower or (is_a_grid and column.is_numeric) or (column in full and _continues(first, column)):
                heading = lower[0] if lower else first.heading
                unit_row = first.unit_row if heading == first.heading else ""
                self.columns[column.number - 1] = replace(column, heading=heading, unit_row=unit_row)

    def _ask_if_one_sample(self) -> None:
        """Asks whether columns with the same heading, or none, are one sample."""
        first, second, *others = results = self.results
        headed = [each for each in results if self._header.headings[each.number - 1]]
        is_a_grid = len(headed) < 2 and are_alike(results) and second.heading not in {*second.texts()} - {""}
        if is_a_grid or (headed and len({squashed(each.title + each.unit_row) for each in results}) == 1):
            what = "numbers of one kind" if is_a_grid else "several tables, with results"
            unit, numbers = unit_to_give(self.field, first, self._hints), [each.number for each in results]
            alone = [Meaning(f"For {each} alone", each.named_as(self.field.name), *unit) for each in results]
            problem = f"{first.source} holds {what} in columns {', '.join(row_runs(numbers))}."
            stack = Meaning(STACK.when, *STACK.inputs, *unit)
            raise FileQuestion(problem, stack, *(alone if is_a_grid and not others else []))

    def _upper_edge(self, *pair: Column) -> Column | None:
        """Asks if two columns are the edges of classes. The upper edge would overstate the strength."""
        lower, upper = sorted(pair, key=lambda each: np.nanmedian(each.values))
        width, step = upper.values - lower.values, np.abs(np.diff(lower.values))
        if np.sum(width > 0) < max(3, len(width) - 2) or np.any(width <= 0) or not np.any(step > 0):
            return None
        gaps = np.fmin(np.abs(step - width[:-1]), np.abs(step - width[1:])) / np.nanmedian(width)
        if np.mean(gaps < _GAP_OF_CLASSES) < 0.7 and not (np.nanstd(width) < 1e-9 and lower.stated_unit):
            return None
        if self._chosen and self._chosen != [upper]:
            return upper
        inputs = lower.named_as(self.field.name), *unit_to_give(self.field, lower, self._hints)
        problem = f"{lower.source}: {lower} and {upper} are the edges of classes, not measured strengths."
        raise FileQuestion(problem, Meaning("To take the lower edge, which is on the safe side", *inputs))

    def _one_above_another(
        self, own: list[Column], shared: list[Column], split: bool
    ) -> Iterator[ColumnGroup]:
        """Splits the columns at each repeated heading. Text just above it is the next block's title."""
        result, heading_rows, index = own[0], self._header.heading_cells, np.arange(len(own[0]))
        heads = [split and self.field.is_another_heading(text, result.heading) for text in result.texts()]
        above = [[], *heading_rows[::-1], *self._header.titles[:-4:-1]]
        for start, end in pairwise([-1, *index[np.take(heads or [False], result.codes)], len(result)]):
            is_titled = start + 1 < end < len(result) and all(c.forms[end - 1] != Form.NUMBER for c in own)
            rows = (index > start) & (index < end - is_titled)
            # A merged cell keeps its text in the first column that it spans.
            labels = [next(filter(None, cells[: result.number][::-1]), "").strip(TYPED) for cells in above]
            labels[0] = result.text(start) if start >= 0 else result.heading
            gauge_m = next(filter(None, map(_gauge_m, labels, above)), np.nan)
            if result.forms[rows].any():
                columns = [replace(result, heading=labels[0]), *own[1:], *shared]
                yield ColumnGroup(keeping(columns, rows), labels, gauge_m)
            above = [[], *[[]] * len(heading_rows), [c.text(end - 1) for c in self.columns if is_titled]]


def block_names(blocks: Sequence[ColumnGroup]) -> tuple[str, ...]:
    """The nearest labels that tell the blocks apart, without their unit; or else their places."""
    for labels in zip_longest(*(each.labels for each in blocks), fillvalue=""):
        units = {each: re.escape(unit) if is_unit(unit := unit_text(each)) else "$^" for each in labels}
        names = tuple(re.sub(rf"[\s_,/(\[]*{units[each]}[)\]]?$", "", each) for each in labels)
        if all(names) and len(set(names)) == len(names):
            return names
    results = (each.columns[0] for each in blocks)
    return tuple(f"column {each.number} from row {each.row_numbers[0]}" for each in results)


def are_alike(columns: Sequence[Column]) -> bool:
    """Whether they may hold one quantity. Of many, a few may stand out."""
    low, high = np.quantile([np.nanmedian(each.values) for each in columns], [0.2, 0.8], method="nearest")
    return bool(0 < high <= _ALIKE * low)


def _is_bare(column: Column, fields: Sequence[Field]) -> bool:
    """Whether it holds measurements with no unit, and not another field, a numbering or codes."""
    if column.stated_unit or any(each.is_headed(column.heading) for each in fields) or not column.is_numeric:
        return False
    values = column.values[~np.isnan(column.values)]
    is_label = column.number == 1 or is_headed_as_a_label(column)
    repeat = 2 * len(np.unique(values)) <= len(values) and (is_label or values.max() < 50)
    are_codes = len(values) > 3 and not np.any(values % 1) and (values.max() < 10 or repeat)
    return not (are_codes or (column.is_serial and is_label))


def _continues(first: Column, column: Column) -> bool:
    """Whether it holds more values like the first's, and not the same ones again in order."""
    is_a_copy = np.array_equal(np.sort(first.values), np.sort(column.values), equal_nan=True)
    least, most = float(np.nanmin(first.values)), float(np.nanmax(first.values))
    is_inside = least / 1.3 <= float(np.nanmedian(column.values)) <= most * 1.3
    return is_inside and not (is_a_copy or column.is_serial or len(column.distinct) < min(3, len(column)))


def _own_columns(results: list[Column], columns: list[Column]) -> list[list[Column]]:
    """Each column of results, with its neighbours that are placed and headed alike in every group."""
    own, free = [[each] for each in results], {each.number: each for each in columns if each not in results}
    for offset in sorted(range(-len(columns), len(columns)), key=lambda each: (abs(each), -each)):
        beside = [free[each.number + offset] for each in results if each.number + offset in free]
        words = [set(re.findall(r"[^\W\d_]+", each.title)) or {""} for each in beside]
        if len(beside) == len(results) > 1 and set.intersection(*words):
            own = [[*block, free.pop(column.number)] for block, column in zip(own, beside, strict=True)]
    return own


def _gauge_m(label: str, row: list[str]) -> float | None:
    """The gauge length in "Gauge 20 mm", "20 mm (GPa)", or "20" in a row that begins with "Gauge (mm)"."""
    length = re.search(LENGTH, f"{label} {unit_text(row[0])}" if row and is_numeral(label) else label)
    rest = re.sub(rf"(?i)[(\[]?{LENGTH}|[(\[].*|strength|stress|tensile|\bat\b|[gm]pa|[\W_]", "", label)
    is_gauge = not rest or re.search(_SAYS_GAUGE, " ".join([label, *row[:1]]))
    return parse(f"{length[1].replace(',', '.')} {length[2]}", "m") if length and is_gauge else None
