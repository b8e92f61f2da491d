"""Runs coroutines side by side until the first one ends."""

import asyncio
from collections.abc import Coroutine
from typing import Any


async def until_either(*jobs: Coroutine[Any, Any, None]) -> int:
    """Return the index of the first to end, or raise its error.

    The others are cancelled but not awaited, since a vent may be next.
    """
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
            task.add_done_callback(lambda task: task.cancelled() or task.exception())
    for task in tasks:
        if task in done:
            task.result()
    return next(number for number, task in enumerate(tasks) if task in done)
