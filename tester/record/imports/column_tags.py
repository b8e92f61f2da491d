"""Keeps a file's column, such as its draw tower, as a tag of each reel."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tester.errors import BadInput
from tester.messages import Input, Message, Remedy
from tester.record.files.hints import FileHints
from tester.record.files.importing import FileToImport, read_for_import
from tester.record.files.questions import listed
from tester.record.result_columns import Grouping, Results
from tester.record.tags import parse_tags, sorted_tags, tags_text


def read_with_tags(
    file: Path, hints: FileHints, reel: str, details: Mapping[str, Any], typed: Sequence[str]
) -> FileToImport:
    """Reads a file to import. A tag that is typed with no value takes each reel's from that column."""
    texts = [text.strip() for text in ";".join(typed).split(";") if text.strip()]
    headings, given = [each for each in texts if "=" not in each], [each for each in texts if "=" in each]
    hints = replace(hints, group_by=headings[0]) if headings else hints
    read = read_for_import(file, hints, reel, details, parse_tags(given))
    if not headings:
        _note_what_could_be_tags(read.results, hints)
        return read
    own = defaultdict[str, list[str]](list)
    for heading in headings:
        column = read.results.groupings.get(heading) or _column(file, hints, heading)
        for name, values in _values_by_reel(read.results, column).items():
            if len(values) > 1:
                raise BadInput(
                    Input("tag", heading),
                    f": a reel has one value of a tag, but reel {name!r} has {listed(values)}. ",
                    Remedy("Make a reel of each group", None, (Input("column", f"reel={heading}"),)),
                    ".",
                )
            own[name].append(f"{heading}={values[0]}")
    batches = tuple(
        replace(batch, tags=sorted_tags(parse_tags([tags_text(batch.tags) or "", *own[batch.reel]])))
        for batch in read.results.batches
    )
    return replace(read, results=replace(read.results, batches=batches))


def _column(file: Path, hints: FileHints, heading: str) -> Grouping:
    """Reads the file again, since one reading finds one column by its heading."""
    quiet = replace(hints, group_by=heading, note=lambda message: None, show=lambda account: None)
    if column := read_for_import(file, quiet, "", {}).results.groupings.get(heading):
        return column
    raise BadInput(Input("tag"), f": {file.name} has no column {heading!r}. Name one, or write like tower=B.")


def _values_by_reel(results: Results, column: Grouping) -> dict[str, list[str]]:
    found = defaultdict[str, set[str]](set)
    for pair in np.unique(results.batch.astype(np.int64) * len(column.names) + column.index).tolist():
        batch, value = divmod(pair, len(column.names))
        if column.names[value]:
            found[results.batches[batch].reel].add(column.names[value])
    return {reel: sorted(values) for reel, values in found.items()}


def _note_what_could_be_tags(results: Results, hints: FileHints) -> None:
    for heading, column in results.groupings.items():
        by_reel = _values_by_reel(results, column).values()
        if all(len(values) == 1 for values in by_reel) and len({values[0] for values in by_reel}) > 1:
            keep = Remedy(
                "To compare the reels by it later, keep it as a tag", None, (Input("tag", heading),)
            )
            hints.note(Message(f"The column {heading!r} is not stored. ", keep, "."))
