"""Reads the tests of a command's source, and tells a saved fit from a store or a file of tests."""

import json
from dataclasses import replace
from pathlib import Path

from tester.errors import BadInput
from tester.messages import Input, Remedy
from tester.record.files.hints import FileHints
from tester.record.result_columns import Results
from tester.study.selection import Selection
from tester.study.strength.studies import without_studies

_LARGEST_JSON = 1 << 20


def load_tests(
    source: str,
    hints: FileHints,
    selection: Selection | None = None,
    by: str | None = None,
    *,
    studies: bool = False,
) -> Results:
    """Reads the chosen tests, and refuses a saved fit. `by` may name a file's column to group them by.

    Without `studies`, fatigue studies are left out.
    """
    if saved_text(source) is not None:
        raise BadInput(f"{source} is a model, but this needs the tests: give a store or a file of results.")
    selection, hints = selection or Selection(), replace(hints, group_by=by) if by else hints
    results = selection.load(source, hints)
    return results if studies else without_studies(results, source, selection, hints)


def saved_text(source: str) -> str | None:
    """The text of `source` if it is JSON, and else None. It reads any encoding that a shell's `>` writes."""
    path = Path(source)
    if "://" in source or not path.is_file():
        return None
    with path.open("rb") as file:
        content = file.read(_LARGEST_JSON)
    text = content.decode(json.detect_encoding(content), errors="replace").lstrip()
    if not text and path.suffix.lower() == ".json":
        raise BadInput(f"{source} is empty. ", Remedy("Write it", "fit SOURCE", (Input("json"),)), ".")
    return text if text.startswith("{") or path.suffix.lower() == ".json" else None
