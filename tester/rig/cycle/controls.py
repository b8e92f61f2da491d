"""What a person can ask of a run. Any thread, or a signal handler, may ask."""

import asyncio
import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum


@dataclass(frozen=True)
class Jog:
    """Positive is from reel to take-up."""

    distance_m: float
    payout: bool = True
    takeup: bool = True


class AbortCause(StrEnum):
    """Of an abort that no person chose."""

    TERMINATED = "terminated"
    CONSOLE_LOST = "console-lost"


class Controls:
    def __init__(self) -> None:
        self.pause_wanted = False
        self.stop_wanted = False
        self.abort_wanted = False
        self.abort_cause: AbortCause | None = None
        self.recount_wanted = False
        self.go_wanted = False
        self.jog_wanted: Jog | None = None
        self._listener: tuple[asyncio.AbstractEventLoop, Callable[[], None]] | None = None

    def pause(self) -> None:
        """After this cycle, make the rig safe and wait."""
        self.pause_wanted = True

    def go_on(self) -> None:
        """As the ready button: end a pause, or the wait for rethreading. It is not kept for a later wait."""
        self.pause_wanted, self.go_wanted = False, True
        self._tell()

    def jog(self, jog: Jog) -> None:
        """Only while the run waits for the operator."""
        self.jog_wanted = jog
        self._tell()

    def stop(self) -> None:
        """End the run after this cycle."""
        self.stop_wanted = True
        self._tell()

    def abort(self, cause: AbortCause | None = None) -> None:
        """End the run now. With no `cause`, a person asks for it."""
        if not self.abort_wanted:
            self.abort_cause = cause
        self.stop_wanted = self.abort_wanted = True
        self._tell()

    def recount(self) -> None:
        """The record was corrected, so the reel's counts may have changed."""
        self.recount_wanted = True
        self._tell()

    def on_change(self, listener: Callable[[], None]) -> None:
        """For the cycle: `listener` is called on its loop."""
        self._listener = asyncio.get_running_loop(), listener

    def _tell(self) -> None:
        if self._listener:
            loop, listener = self._listener
            with contextlib.suppress(RuntimeError):  # the run has ended, and its loop is closed
                loop.call_soon_threadsafe(listener)
