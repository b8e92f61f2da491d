"""How far long work has come. The work notes its stages, and a terminal or a page may watch them."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

_LOOK_EVERY_S = 0.25
"""Often enough to look alive, and too seldom to slow the work."""


@dataclass(eq=False)
class WorkStage:
    """One part of the work. `done` and `total` count like steps; `total` is None if it is unknown."""

    title: str
    total: int | None = None
    done: int = 0

    def update(self, done: int, total: int) -> None:
        self.done, self.total = done, total

    def __str__(self) -> str:
        return f"{self.title}: {min(self.done * 100 // self.total, 100)} %" if self.total else self.title


_open_stages: ContextVar[list[WorkStage] | None] = ContextVar("open_stages", default=None)


@contextmanager
def stage(title: str, total: int | None = None) -> Iterator[WorkStage]:
    """Notes a stage of the work while the block runs. The block may count its steps in what is yielded."""
    stages, this = _open_stages.get() or [], WorkStage(title, total)
    stages.append(this)
    try:
        yield this
    finally:
        stages.remove(this)


@contextmanager
def watched(title: str, look: Callable[[WorkStage], None]) -> Iterator[WorkStage]:
    """Runs the block as a stage, while another thread calls `look` with the innermost open stage."""
    stages, ended = [WorkStage(title)], threading.Event()

    def watch() -> None:
        while not ended.wait(_LOOK_EVERY_S):
            look(stages[-1])

    watcher, token = threading.Thread(target=watch, name="progress", daemon=True), _open_stages.set(stages)
    watcher.start()
    try:
        yield stages[0]
    finally:
        ended.set()
        watcher.join()
        _open_stages.reset(token)
