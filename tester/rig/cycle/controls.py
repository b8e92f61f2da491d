"""What a person can ask of a run: pause, continue, jog, stop or abort."""

import asyncio
import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum


@dataclass(frozen=True)
class Jog:
    """A slow move of one or both tractors. Positive is from reel to take-up."""

    distance_m: float
    payout: bool = True
    takeup: bool = True


class AbortCause(StrEnum):
    """Why a run was aborted, when no person asked for it."""

    TERMINATED = "terminated"
    CONSOLE_LOST = "console-lost"


class Controls:
    """The requests to one run. Any thread, or a signal handler, may make them."""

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
        """End a pause or the wait for rethreading, as the ready button does.

        It does not count for a later wait.
        """
        self.pause_wanted, self.go_wanted = False, True
        self._tell()

    def jog(self, jog: Jog) -> None:
        """Jog the fiber. This works only while the run waits for the operator."""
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
        """Read the reel's counts again, since the record was corrected."""
        self.recount_wanted = True
        self._tell()

    def on_change(self, listener: Callable[[], None]) -> None:
        """Have `listener` called on the present event loop at each request. The cycle uses this."""
        self._listener = asyncio.get_running_loop(), listener

    def _tell(self) -> None:
        if self._listener:
            loop, listener = self._listener
            with contextlib.suppress(RuntimeError):  # the run has ended, and its loop is closed
                loop.call_soon_threadsafe(listener)
