import asyncio
from functools import partial

import pytest

from sim.virtual_time import VirtualTimeLoop


def run(scene, speed=float("inf")):
    async def on_its_loop():
        loop = asyncio.get_running_loop()
        await asyncio.sleep(0)
        return scene(loop), loop.time()

    with asyncio.Runner(loop_factory=partial(VirtualTimeLoop, speed)) as runner:
        return runner.run(on_its_loop())


def test_the_clock_skips_to_a_time_before_the_next_timer():
    assert run(lambda loop: loop.call_at(6, int) and loop.skip_to(5)) == (True, 5)


def test_a_cancelled_task_must_sleep_to_hear_of_it():
    skipped = []
    with pytest.raises(asyncio.CancelledError):
        run(lambda loop: asyncio.current_task().cancel() and skipped.append(loop.skip_to(5)))
    assert skipped == [False]


@pytest.mark.parametrize("due", [lambda loop: loop.call_at(5, int), lambda loop: loop.call_soon(int)])
def test_it_skips_nothing_that_is_due(due):
    assert run(lambda loop: due(loop) and loop.skip_to(5)) == (False, 0)


def test_it_keeps_a_pace_that_was_set():
    assert run(lambda loop: loop.skip_to(5), speed=10) == (False, 0)
