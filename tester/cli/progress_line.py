"""A line on the terminal that shows the progress of any slow command, and leaves nothing behind."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO, cast

from tester.progress import WorkStage, watched

_PATIENCE_S = 2.0
"""A command that has printed nothing for this long would seem to hang."""
_WORKING = "Working"


class _Line:
    def __init__(self, terminal: TextIO) -> None:
        self._terminal, self._lock, self._width = terminal, threading.Lock(), 0
        self._began_s = self._printed_s = time.monotonic()
        self._has_answered = self._within_a_line = False

    def draw(self, stage: WorkStage) -> None:
        with self._lock:
            now_s = time.monotonic()
            # After its first answer, a command that is in no stage may be waiting for the user's reply.
            may_wait = self._within_a_line or (self._has_answered and stage.title == _WORKING)
            if may_wait or now_s - self._printed_s < _PATIENCE_S:
                self._erase()
                return
            text = f"{stage} ({now_s - self._began_s:.0f} s)".ljust(self._width)
            print(f"\r{text}", end="", file=self._terminal, flush=True)
            self._width = len(text)

    def write(self, stream: TextIO, text: str) -> int:
        """Erases the line, and writes the command's own text."""
        with self._lock:
            self._erase()
            self._printed_s = time.monotonic()
            if text:
                self._has_answered |= stream is not self._terminal
                self._within_a_line = not text.endswith("\n")
            return stream.write(text)

    def _erase(self) -> None:
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=self._terminal, flush=True)
            self._width = 0


class _SharedStream:
    """A stream that shares the terminal with the line."""

    def __init__(self, stream: TextIO, line: _Line) -> None:
        self._stream, self._line = stream, line

    def write(self, text: str) -> int:
        return self._line.write(self._stream, text)

    def writelines(self, texts: list[str]) -> None:
        for text in texts:
            self.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def progress_line() -> Iterator[None]:
    """Shows the line while the block runs, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    line = _Line(sys.stderr)
    out = _SharedStream(sys.stdout, line) if sys.stdout.isatty() else sys.stdout
    try:
        with (
            redirect_stdout(cast(TextIO, out)),
            redirect_stderr(cast(TextIO, _SharedStream(sys.stderr, line))),
            watched(_WORKING, line.draw),
        ):
            yield
    finally:
        line.write(sys.stderr, "")
