"""What a run is asked to do, and what it shows to those who watch."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from drivers import Identity, PanelState
from tester.record.entries import Calibration, Event, Reading
from tester.rig.cycle.presence import Presence
from tester.settings.recipe import Recipe
from tester.settings.rig import RigSettings


@dataclass(frozen=True)
class Job:
    reel: str
    length_m: float
    """The total for the reel, in passes and breaks."""
    recipe: Recipe
    rig: RigSettings
    calibration: Calibration
    presence: Presence | None = None
    """None keeps the recipe's peak at all hours."""


class State(StrEnum):
    STARTING = "starting"
    INDEXING = "indexing"
    LOADING = "loading"
    RETHREAD = "rethread"
    PAUSED = "paused"
    JOGGING = "jogging"
    ENDED = "ended"


class Ending(StrEnum):
    FINISHED = "finished"
    END_OF_REEL = "end-of-reel"
    STOPPED = "stopped"
    ABORTED = "aborted"
    FAULT = "fault"


@dataclass(frozen=True)
class Status:
    state: State
    reel: str
    target_m: float
    tests: int = 0
    breaks: int = 0
    tested_m: float = 0.0
    seconds_left: float | None = None
    """Of the rig's time, at this run's pace so far."""
    message: str = ""
    """What has happened, and what the operator must do."""
    ending: Ending | None = None
    fault: str | None = None
    peak_mpa: float | None = None
    """The setting of the latest pulse."""
    broke: bool = False
    """The wait for rethreading follows a break, and not a start with an empty gauge."""


class Watcher:
    """Hears of a run. Each call is made on the rig's loop, so it must hand over and return at once."""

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
