"""Marks the commands of a vent or a stop, through any channel, so that a shared line sends them first."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar

_URGENT = ContextVar("urgent", default=False)


@contextlib.contextmanager
def urgently() -> Iterator[None]:
    """Mark the commands that are queued in this block as urgent, also those of tasks that it starts."""
    token = _URGENT.set(True)
    try:
        yield
    finally:
        _URGENT.reset(token)


def is_urgent() -> bool:
    """Whether the caller is within `urgently`."""
    return _URGENT.get()
