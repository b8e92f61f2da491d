"""What a run is asked to do, and what it reports while it runs."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from drivers import Identity, PanelState
from tester.record.entries import Calibration, Event, Reading
from tester.rig.cycle.presence import Presence
from tester.rig.cycle.reel_position import FiberPlace
from tester.settings.recipe import Recipe
from tester.settings.rig import RigSettings


@dataclass(frozen=True)
class Job:
    """What one run is to do, and with which settings."""

    reel: str
    length_m: float
    """The total length to test on the reel, counting passes and breaks."""
    recipe: Recipe
    rig: RigSettings
    calibration: Calibration
    presence: Presence | None = None
    """Who is at the rig. With None, the recipe's peak applies at all hours."""
    place: FiberPlace | None = None
    """None if the fiber stands where the reel's last length left it."""
    is_remounted: bool = False
    """True if the reel has been off the rig since it was last moved."""
    note_other_reel_removed: Callable[[float, datetime], None] = lambda odometer_m, now: None
    """Records where any previous reel was taken off, given this reading of the payout's counter."""


def jog_in_words(distance_m: float) -> str:
    return f"A jog of {abs(distance_m):g} m {'forward' if distance_m > 0 else 'back'} began."


class State(StrEnum):
    """What a run is doing now."""

    STARTING = "starting"
    INDEXING = "indexing"
    LOADING = "loading"
    RETHREAD = "rethread"
    PAUSED = "paused"
    JOGGING = "jogging"
    ENDED = "ended"


class Ending(StrEnum):
    """How a run ended."""

    FINISHED = "finished"
    END_OF_REEL = "end-of-reel"
    STOPPED = "stopped"
    ABORTED = "aborted"
    FAULT = "fault"


@dataclass(frozen=True)
class Status:
    """A run's state and counts at one moment."""

    state: State
    reel: str
    target_m: float
    tests: int = 0
    breaks: int = 0
    tested_m: float = 0.0
    seconds_left: float | None = None
    """The time left, by the rig's clock. The cycle does not set it; whoever shows the status does."""
    message: str = ""
    """What has happened, and what the operator must do."""
    ending: Ending | None = None
    fault: str | None = None
    peak_mpa: float | None = None
    """The peak that was set for the latest pulse."""
    broke: bool = False
    """True if the wait for rethreading follows a break, and not a start with an empty gauge."""
    rate_mpa_s: float | None = None
    """The rate that was set for the latest pulse."""


class Watcher:
    """Is told what a run does. Each call is made on the rig's event loop, so it must return at once."""

    def status(self, status: Status) -> None:
        """The state or the counts have changed."""

    def test(self, number: int, reading: Reading) -> None:
        """The reel's test of this number is committed."""

    def event(self, event: Event) -> None:
        """An event is committed, or could not be."""

    def storing(self, under_way: bool) -> None:
        """A commit begins or ends. The cycle waits for it, however long that takes."""

    def instruments(self, identities: dict[str, Identity]) -> None:
        """The devices are open."""

    def panel(self, inputs: PanelState) -> None:
        """The inputs, at the start and at each change."""

    def load(self, start_s: float, rate_hz: float, stress_mpa: NDArray[np.float64]) -> None:
        """More of the pulse under way. A new pulse begins at 0 s."""
