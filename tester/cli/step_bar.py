"""A bar for a job of many like steps. It shows only on a terminal, and leaves nothing behind."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tester.cli.output import terminal


@contextmanager
def step_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a function that takes the steps done and the steps in all."""
    from rich.progress import Progress

    console = terminal(stderr=True)
    if not console.is_terminal:
        yield lambda done, total: None
        return
    with Progress(console=console, transient=True) as progress:
        task = progress.add_task(title, total=None)
        yield lambda done, total: progress.update(task, completed=done, total=total)
