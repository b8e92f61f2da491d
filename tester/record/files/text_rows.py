"""A CSV or TSV file as rows of text: its encoding, and the separators that it might have."""

import codecs
import csv
import re
from collections.abc import Generator
from contextlib import closing
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from tester.errors import BadInput
from tester.messages import Input
from tester.record.files.grid import MAX_ROWS, Grid, Row
from tester.record.files.spaced_rows import spaced_grid

MAX_TEXT_MB = 800
_BLOCK = 1 << 20
_FALLBACK = "cp1252"
# The comma comes last: under a lone heading, 610,5 is one number.
_SEPARATORS = "\t;|,"
_ROWS_SAMPLED = 4_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CONTROL = re.compile(b"[\x01-\x08\x0e-\x19]")


def text_grids(path: Path, encoding: str | None) -> list[Grid]:
    """The file as each separator would split it."""
    if (megabytes := path.stat().st_size / 1e6) > MAX_TEXT_MB:
        raise BadInput(
            f"{path} has {megabytes:,.0f} MB, over the size limit of {MAX_TEXT_MB} MB. "
            "Split it, and import each part."
        )
    declared = _known(encoding) if encoding else _marked_encoding(path)
    encoding = declared or "utf-8"
    try:
        lines, quoted = _survey(path, encoding, "strict")
    except UnicodeError as error:
        if declared:
            raise BadInput(
                f"{path} is not {declared} text throughout. Name its encoding with ", Input("encoding"), "."
            ) from error
        encoding = _FALLBACK
        lines, quoted = _survey(path, encoding, "replace")
    assumed = not declared and encoding == _FALLBACK
    grids = [
        Grid(
            str(path),
            partial(_rows, path, encoding, separator),
            separator,
            code_page_assumed=assumed,
            regular_columns=partial(_regular_columns, path, encoding, separator, lines, quoted),
        )
        for separator in _SEPARATORS
    ]
    if spaced := spaced_grid(path, encoding, assumed):
        grids.insert(-1, spaced)
    return grids


def _known(encoding: str) -> str:
    try:
        "".encode(encoding).decode(encoding)
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise BadInput(
            Input("encoding"), f": {encoding!r} is unknown. Try cp1252, cp1251, gbk or shift_jis."
        ) from None
    return encoding


def _marked_encoding(path: Path) -> str | None:
    with path.open("rb") as file:
        head = file.read(200)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if len(head) > 3 and 2 * high_bytes.count(0) > len(high_bytes):
            return encoding
    return None


def _survey(path: Path, encoding: str, errors: str) -> tuple[int, bool]:
    """How many lines there are, and whether any has a quotation mark. What is no text is refused here."""
    decoder = codecs.getincrementaldecoder(encoding)(errors)
    lines, quoted, last = 0, False, b""
    with path.open("rb") as file:
        while content := file.read(_BLOCK):
            # Most files are ASCII throughout, and need no decoding.
            is_plain = encoding.startswith("utf-8") and content.isascii() and not decoder.getstate()[0]
            block = content if is_plain else decoder.decode(content).encode(errors="replace")
            ends = int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n"))) or block.count(b"\r")
            lines, quoted, last = lines + ends, quoted or b'"' in block, block[-1:]
            if (not ends and len(content) == _BLOCK) or len(_CONTROL.findall(block[:2000])) > 10:
                raise BadInput(f"{path} is not a table of text. Save it as CSV, TSV or xlsx.")
            if lines > MAX_ROWS:
                raise BadInput(
                    f"{path} is over the size limit of {MAX_ROWS:,} rows. Split it, and import each part."
                )
        decoder.decode(b"", final=True)
    return lines + (last not in (b"\n", b"\r")), quoted


def _regular_columns(
    path: Path, encoding: str, separator: str, lines: int, quoted: bool, skipped: int, width: int
) -> list[Any] | None:
    """Many times faster than `_rows`. None if any row is ragged, or is not one line of plain cells."""
    names = [str(column) for column in range(width)]
    types = dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string()))
    with closing(_rows(path, encoding, separator)) as rows:
        sample = [cells for number, cells in islice(rows, _ROWS_SAMPLED) if number > skipped]
    for name, cells in zip(names, zip(*sample, strict=False), strict=False):
        # Where few texts repeat, it costs more to find those that do than to keep them all.
        if len(set(cells)) > _ROWS_SAMPLED / 2:
            types[name] = pa.string()
    try:
        with path.open("rb") as file:
            table = pyarrow.csv.read_csv(
                file,
                pyarrow.csv.ReadOptions(
                    use_threads=lines > _ROWS_SAMPLED,
                    skip_rows=skipped,
                    column_names=names,
                    encoding="utf8" if encoding == "utf-8-sig" else encoding,
                ),
                pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(column_types=types, check_utf8=False),
            )
    except (pa.ArrowInvalid, UnicodeError):
        return None
    if quoted and (len(table) != lines - skipped or any(map(_has_quotation_mark, table.columns))):
        return None
    return list(table.columns)


def _has_quotation_mark(column: Any) -> bool:
    pieces = (getattr(piece, "dictionary", piece) for piece in column.chunks)
    return any(pc.any(pc.match_substring(piece, '"')).as_py() for piece in pieces)


def _rows(path: Path, encoding: str, separator: str) -> Generator[Row]:
    with path.open(encoding=encoding, errors="replace", newline="") as file:
        reader = csv.reader(file, delimiter=separator, skipinitialspace=True)
        start = 1
        try:
            for cells in reader:
                if reader.line_num > start:
                    _refuse_swallowed_rows(cells, separator)
                yield start, cells
                start = reader.line_num + 1
        except csv.Error as error:
            raise BadInput(
                f'{path}, row {start}: a quotation mark (") is never closed, or a cell is far too long. '
                "Correct that row."
            ) from error


def _refuse_swallowed_rows(cells: list[str], separator: str) -> None:
    """A cell may hold line breaks, but one that holds whole rows comes from a stray quotation mark."""
    for cell in cells:
        for line in cell.splitlines()[1:]:
            if line.count(separator) >= len(cells) - 1 and re.search(r"\d", line):
                raise csv.Error
