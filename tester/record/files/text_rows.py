"""A CSV or TSV file as rows of text: its encoding, and the separators that it might have."""

import csv
import re
from collections.abc import Generator
from contextlib import closing
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from charset_normalizer import from_bytes

from tester.errors import BadInput
from tester.messages import Input
from tester.record.files.grid import MAX_ROWS, Grid, Row
from tester.record.files.spaced_rows import spaced_grid

MAX_TEXT_MB = 800
_LONGEST_LINE = 1 << 20
# The comma comes last: under a lone heading, 610,5 is one number.
_SEPARATORS = "\t;|,"
_ROWS_SAMPLED = 4_000
_ENCODINGS = ["utf_32", "utf_16", "utf_8", "cp1252", "utf_16_le", "utf_16_be"]
"""The first of these that decodes a file is used. The user must name any other code page."""
_CONTROL = re.compile(b"[\x01-\x08\x0e-\x19]")


def text_grids(path: Path, encoding: str | None) -> list[Grid]:
    """The file as each separator would split it."""
    if (megabytes := path.stat().st_size / 1e6) > MAX_TEXT_MB:
        raise BadInput(f"{path} has {megabytes:,.0f} MB, over the size limit of {MAX_TEXT_MB} MB. Split it.")
    content, assumed = path.read_bytes(), not encoding
    if not encoding:
        matches = from_bytes(content, threshold=0.5, cp_isolation=_ENCODINGS, preemptive_behaviour=False)
        found = {name for match in matches for name in match.could_be_from_charset}
        encoding = next((name for name in _ENCODINGS if name in found), "cp1252")
        encoding = "utf-8-sig" if encoding == "utf_8" else encoding
    lines, quoted = _survey(path, _as_utf8(path, content, encoding, "replace" if assumed else "strict"))
    assumed &= encoding == "cp1252"
    grids = []
    for each in _SEPARATORS:
        regular = partial(_regular_columns, path, encoding, each, lines, quoted)
        grids.append(Grid(str(path), partial(_rows, path, encoding, each), each, None, assumed, regular))
    if spaced := spaced_grid(path, encoding, assumed):
        grids.insert(-1, spaced)
    return grids


def _as_utf8(path: Path, content: bytes, encoding: str, errors: str) -> bytes:
    try:
        return content if encoding == "utf-8-sig" else content.decode(encoding, errors).encode()
    except UnicodeError:
        raise BadInput(Input("encoding"), f": {path} is not {encoding} text throughout.") from None
    except (LookupError, ValueError):
        raise BadInput(Input("encoding"), f": {encoding!r} is unknown. Try cp1251 or gbk.") from None


def _survey(path: Path, content: bytes) -> tuple[int, bool]:
    """How many lines there are, and whether any has a quotation mark. What is not text is refused here."""
    lines = content.count(b"\n") or content.count(b"\r")
    if len(content) > _LONGEST_LINE * (lines + 1) or len(_CONTROL.findall(content[:2000])) > 10:
        raise BadInput(f"{path} is not a table of text. Save it as CSV, TSV or xlsx.")
    if lines > MAX_ROWS:
        raise BadInput(f"{path} is over the size limit of {MAX_ROWS:,} rows. Split it, and import each part.")
    return lines + (not content.endswith((b"\n", b"\r"))), b'"' in content


def _regular_columns(
    path: Path, encoding: str, separator: str, lines: int, quoted: bool, skipped: int, width: int
) -> list[Any] | None:
    """Reads all columns at once, much faster than `_rows`. None if any row is irregular."""
    names = [str(column) for column in range(width)]
    types = dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string()))
    with closing(_rows(path, encoding, separator)) as rows:
        sample = [cells for number, cells in islice(rows, _ROWS_SAMPLED) if number > skipped]
    for name, cells in zip(names, zip(*sample, strict=False), strict=False):
        # Where few texts repeat, it costs more to find those that do than to keep them all.
        if len(set(cells)) > _ROWS_SAMPLED / 2:
            types[name] = pa.string()
    code = "utf8" if encoding == "utf-8-sig" else encoding
    read = pyarrow.csv.ReadOptions(skip_rows=skipped, column_names=names, encoding=code)
    parse = pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False)
    convert = pyarrow.csv.ConvertOptions(column_types=types, check_utf8=False)
    try:
        with path.open("rb") as file:
            table = pyarrow.csv.read_csv(file, read, parse, convert)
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
        reader, start = csv.reader(file, delimiter=separator, skipinitialspace=True), 1
        try:
            for cells in reader:
                # A cell may hold line breaks, but whole rows in it come from a stray quotation mark.
                lines = (line for cell in cells for line in cell.splitlines()[1:] if re.search(r"\d", line))
                if reader.line_num > start and any(line.count(separator) >= len(cells) - 1 for line in lines):
                    raise csv.Error
                yield start, cells
                start = reader.line_num + 1
        except csv.Error as error:
            problem = 'a quotation mark (") is never closed, or a cell is far too long'
            raise BadInput(f"{path}, row {start}: {problem}. Correct that row.") from error
