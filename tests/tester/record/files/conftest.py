from contextlib import contextmanager

import pytest

from tester.errors import BadInput
from tester.messages import for_terminal
from tester.record.files.hints import FileHints
from tester.record.files.results_file import read_results


@contextmanager
def in_terminal_words():
    """A refusal then names its flags."""
    try:
        yield
    except BadInput as error:
        raise BadInput(for_terminal(error)) from error


@pytest.fixture
def notes():
    return []


@pytest.fixture
def read(tmp_path, notes):
    """Reads text, bytes or a path as a results file."""

    def read(content, **hints):
        path = content
        if isinstance(content, str | bytes):
            path = tmp_path / "lab.csv"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        with in_terminal_words():
            return read_results(path, FileHints(note=lambda note: notes.append(for_terminal(note)), **hints))

    return read
