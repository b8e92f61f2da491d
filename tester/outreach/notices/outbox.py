"""Notices that some destination has not had. A file beside the store makes them outlast a restart.

They are not kept in the store, since its failure is one of the things to tell of.
"""

import contextlib
import logging
import os
import threading
from collections.abc import Sequence
from pathlib import Path

from pydantic import BaseModel, ValidationError

from tester.outreach.notices.messages import Notice

MOST_KEPT = 1000
"""Over a month of breaks. Older ones are only counted."""

_log = logging.getLogger(__name__)


class _Contents(BaseModel):
    cursor: int | None = None
    """The last of the store's events that was looked at."""
    first: int = 0
    """The number of the first notice kept."""
    notices: list[Notice] = []
    had: dict[str, int] = {}
    """By destination, the number of the first notice that it lacks."""


class Outbox:
    """The notices that wait to be sent.

    It serves any thread of one process, from memory if there is no disk.
    """

    def __init__(self, path: Path | None, keys: Sequence[str]) -> None:
        self._path, self._turn = path, threading.Lock()
        self._contents = contents = _read(path) if path else _Contents()
        # A new URL may be the correction of a mistyped one, so it gets all that waits.
        contents.had = {key: contents.had.get(key, contents.first) for key in keys}

    @property
    def cursor(self) -> int | None:
        return self._contents.cursor

    def add(self, notices: Sequence[Notice], cursor: int | None = None) -> None:
        with self._turn:
            self._contents.notices += notices
            self._contents.cursor = self.cursor if cursor is None else cursor
            self._save()

    def waiting(self, key: str) -> tuple[list[Notice], int]:
        """The notices that wait for a destination, and how many earlier ones were dropped."""
        with self._turn:
            behind = self._contents.had[key] - self._contents.first
            return self._contents.notices[max(behind, 0) :], max(-behind, 0)

    def delivered(self, key: str, count: int) -> None:
        with self._turn:
            self._contents.had[key] += count
            self._save()

    def close(self) -> None:
        """Stops writing the file, so that a send which ends later leaves it to its next owner."""
        with self._turn:
            self._path = None

    def _save(self) -> None:
        contents = self._contents
        end = contents.first + len(contents.notices)
        first = max(contents.first, min(contents.had.values(), default=end), end - MOST_KEPT)
        contents.first, contents.notices = first, contents.notices[first - contents.first :]
        if self._path is None:
            return
        draft = self._path.with_suffix(".new")
        try:
            with draft.open("wb") as file:
                file.write(contents.model_dump_json().encode())
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self._path)
        except OSError as error:
            _log.warning("The notices that wait are kept only in memory: %s", error)
            with contextlib.suppress(OSError):
                draft.unlink()


def _read(path: Path) -> _Contents:
    try:
        return _Contents.model_validate_json(path.read_bytes())
    except FileNotFoundError:
        return _Contents()
    except (OSError, ValidationError) as error:
        _log.warning("%s cannot be read, so any notice in it is lost: %s", path, error)
        return _Contents()
