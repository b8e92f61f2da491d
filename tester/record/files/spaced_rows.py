"""Reads a table whose columns are separated by spaces, as programs print them."""

import re
from collections.abc import Generator
from functools import partial
from itertools import groupby, islice, zip_longest
from pathlib import Path
from statistics import mode, multimode

from tester.record.files.grid import RULE, Grid, Row, is_numeral
from tester.record.files.unit_names import is_unit

_LINES_SAMPLED = 1_000
_WORD = re.compile(r'"[^"]*"|[(\[][^)\]]*[)\]]|\S+')

Span = tuple[int, int]
"""Where some text starts and ends on its line."""


def spaced_grid(path: Path, encoding: str, code_page_assumed: bool) -> Grid | None:
    """The file split at spaces. None unless spaces separate the columns, and no other separator does."""
    with path.open(encoding=encoding, errors="replace") as file:
        lines = [line.rstrip() for line in islice(file, _LINES_SAMPLED)]
    lines = [line for line in lines if not re.fullmatch(RULE, line)]
    runs = [list(run) for has, run in groupby(enumerate(lines), lambda each: _numbers(each[1]) > 0) if has]
    if not runs:
        return None
    run = max(runs, key=len)
    usual = max(multimode(_numbers(line) for _, line in run))
    start = next(index for index, line in run if _numbers(line) == usual)
    body = [line for _, line in run if _numbers(line) == usual]
    if 2 * sum(map(_is_spaced, body)) <= len(body) or _has_thousands_spaces(body):
        return None
    columns = _columns(body, lines[start - 1] if start else "")
    width = len(columns) or mode(len(_words(line)) for line in body)
    rows = partial(_rows, path, encoding, columns, width)
    return Grid(str(path), rows, " ", code_page_assumed=code_page_assumed)


def _numbers(line: str) -> int:
    return sum(map(is_numeral, line.split()))


def _is_spaced(line: str) -> bool:
    words = _words(line)
    if len(words) < 2 or re.search(r"[\t;|]|[\d ],(?!\d)|\D,\S", line):
        return False
    return "," not in line or "  " in line.strip() or _numbers(line) == len(words)


def _has_thousands_spaces(body: list[str]) -> bool:
    """Whether spaces separate thousands, as in `4 810`. They do not if the first figures count the rows."""
    serials = [line.split()[0] for line in body]
    counted = len(body) > 3 and serials == [str(row + 1) for row in range(len(body))]
    listed = all(re.fullmatch(r"\s*[1-9]\d\d( [1-9]\d\d){2,}", line) for line in body)
    return all(map(is_numeral, body)) and not counted and not listed


def _words(line: str) -> list[Span]:
    """Where each word of a line is. A unit stays with the word or number before it."""
    words: list[Span] = []
    for word in _WORD.finditer(line):
        before = line[slice(*words[-1])] if words and words[-1][1] + 1 >= word.start() else ""
        bracketed = word[0][0] in "([" and before[:1] not in "(["
        if bracketed or (is_numeral(before) and len(word[0]) > 1 and is_unit(word[0])):
            words[-1] = words[-1][0], word.end()
        else:
            words.append(word.span())
    return words


def _phrases(line: str) -> list[Span]:
    return [phrase.span() for phrase in re.finditer(r"\S+(?: \S+)*", line)]


def _columns(body: list[str], heading: str) -> list[Span]:
    """Where each column is, between gaps that run down the whole table. Empty if it is not lined up."""
    cover = "".join("x" if "".join(down).strip() else " " for down in zip_longest(*body, fillvalue=" "))
    columns: list[Span] = []
    for span in _words(cover):
        # Where gutters are wide, a single space lies within a name such as "Bar 3" or "grip break".
        after_number = bool(columns) and is_numeral(body[0][slice(*columns[-1])])
        within_name = bool(columns) and not after_number and "x  " in cover and span[0] - columns[-1][1] == 1
        if within_name or (after_number and all(is_unit(line[slice(*span)]) for line in body)):
            columns[-1] = columns[-1][0], span[1]
        else:
            columns.append(span)
    cells = [line[slice(*span)] for line in body for span in columns]
    if len(columns) < 2 or any(_numbers(cell) > ("  " not in cell.strip()) for cell in cells):
        return []
    if len(_phrases(heading)) > len(columns):
        columns += [span for span in _phrases(heading) if max(_overlap(span, each) for each in columns) <= 0]
    return sorted(columns)


def _overlap(one: Span, other: Span) -> int:
    """How many characters two spans share. Negative if they lie apart."""
    return min(one[1], other[1]) - max(one[0], other[0])


def _rows(path: Path, encoding: str, columns: list[Span], width: int) -> Generator[Row]:
    with path.open(encoding=encoding, errors="replace") as file:
        for number, line in enumerate(file, start=1):
            # Programs that print tables mark the headings as a comment.
            line = re.sub(r"^#(?= *[^\W\d])", " " if len(_words(line)) != width else "#", line.rstrip())
            yield number, [cell.strip('"') for cell in _cells(line, columns, width)]


def _cells(line: str, columns: list[Span], width: int) -> list[str]:
    phrases, words = _phrases(line), _words(line)
    if len(phrases) == width:
        return [line[slice(*span)] for span in phrases]
    is_prose = len(phrases) == 1 and len(words) - _numbers(line) > 3 and bool(columns)
    if is_prose and (len(words) < width or (len(words) > width and len(line) > 1.3 * columns[-1][1])):
        return [line]
    is_a_list = len(words) > width and _numbers(line) == len(words)
    if not columns or is_a_list or (len(words) == width and len(phrases) == 1):
        return [line[slice(*span)] for span in words]
    placed: list[list[str]] = [[] for _ in columns]
    for phrase in phrases:
        straddles = sum(_overlap(phrase, column) > 0 for column in columns) > 1
        for span in [word for word in words if _overlap(word, phrase) > 0] if straddles else [phrase]:
            nearest = max(range(width), key=lambda index: _overlap(span, columns[index]))
            placed[nearest].append(line[slice(*span)])
    return [" ".join(texts) for texts in placed]
