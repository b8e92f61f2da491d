"""Makes the rig safe: vent and stop, each tried independently of the others."""

import asyncio
from collections.abc import Awaitable, Callable

from drivers import Rig

_ATTEMPT_S = 3.0
_PROMPT_S = 0.15


async def make_safe(rig: Rig, braking_s: float = 0.0) -> list[str]:
    """Vent the slide, stop both tractors and drop the relay. Returns a message for each step that failed.

    The relay would stop the tractors out of step with each other. So it is dropped only after they have had
    `braking_s` to brake, unless a device fails or is slow to answer.
    """
    attempts = [
        _attempt("vent the slide", rig.slide.vent),
        _attempt("stop the payout tractor", rig.payout.stop),
        _attempt("stop the take-up tractor", rig.takeup.stop),
    ]
    await asyncio.wait(attempts, timeout=_PROMPT_S)
    if braking_s and all(attempt.done() and not attempt.result() for attempt in attempts):
        await asyncio.sleep(braking_s)
    attempts.append(_attempt("drop the watchdog relay", rig.panel.disarm))
    return [failure for failure in await asyncio.gather(*attempts) if failure]


async def close_all(rig: Rig) -> None:
    """Close every device, even if some fail or hang."""
    await asyncio.gather(*(_attempt(f"close {name}", each.close) for name, each in rig.devices().items()))


def _attempt(what: str, action: Callable[[], Awaitable[None]]) -> "asyncio.Task[str]":
    async def attempt() -> str:
        try:
            async with asyncio.timeout(_ATTEMPT_S):
                await action()
        except Exception as error:
            return f"Could not {what}: {str(error) or 'no answer'}"
        return ""

    return asyncio.create_task(attempt())
