"""Collects what a run shows, for reports that another thread makes."""

import time
from collections import deque

import numpy as np
from numpy.typing import NDArray

from drivers import Identity, PanelState
from tester.console.orders import Point, Report
from tester.console.thinning import bucket_for, fewer, thinned
from tester.record.entries import Event, Reading
from tester.rig.cycle import State, Status, Watcher
from tester.settings.recipe import Recipe

_MOST_CHUNKS = 2000
"""If nobody takes reports, the oldest samples go."""
_SLOW_COMMIT_S = 1.0
"""A commit takes milliseconds. One that takes this long is waiting for something."""


class Live(Watcher):
    """Collects a run's status and samples. Each call from the rig only stores a reference.

    Only one thread at a time may call `report`.
    """

    def __init__(self) -> None:
        self.last_status: Status | None = None
        self._panel: tuple[PanelState | None, str] = None, ""
        self._storing_since_s: float | None = None
        self._instruments: dict[str, Identity] = {}
        self._records = 0
        self._event: Event | None = None
        self._chunks: deque[tuple[float, float, NDArray[np.float64]]] = deque(maxlen=_MOST_CHUNKS)
        self._pulse_s, self._hold_s = 1.0, 0.0
        self._pulse: tuple[Point, ...] = ()
        self._pulse_revision = 0

    def begin(self, status: Status, recipe: Recipe) -> None:
        self._pulse_s, self._hold_s = recipe.pulse_s, recipe.hold_s
        self._chunks.append((0.0, 1.0, np.empty(0)))
        self.last_status = status

    def end(self, status: Status | None) -> None:
        self.last_status, self._storing_since_s = status, None

    def status(self, status: Status) -> None:
        # The end is shown once the run's thread is done with the rig, so that a new run may follow at once.
        if status.state is not State.ENDED:
            self.last_status = status
        if status.peak_mpa and status.rate_mpa_s:
            self._pulse_s = 2 * status.peak_mpa / status.rate_mpa_s + self._hold_s

    def test(self, number: int, reading: Reading) -> None:
        self._records += 1

    def event(self, event: Event) -> None:
        self._event = event
        self._records += 1

    def instruments(self, identities: dict[str, Identity]) -> None:
        self._instruments = identities

    def panel(self, inputs: PanelState) -> None:
        self._panel = inputs, ""

    def panel_unknown(self, why: str) -> None:
        self._panel = None, why

    def storing(self, under_way: bool) -> None:
        self._storing_since_s = time.monotonic() if under_way else None

    def load(self, start_s: float, rate_hz: float, stress_mpa: NDArray[np.float64]) -> None:
        if start_s == 0:
            self._chunks.clear()
        self._chunks.append((start_s, rate_hz, stress_mpa))

    def report(self) -> Report:
        while chunk := self._next_chunk():
            start_s, rate_hz, stress_mpa = chunk
            points = thinned(start_s, rate_hz, stress_mpa, bucket_for(self._pulse_s, rate_hz))
            self._pulse = (*(self._pulse if start_s else ()), *points)
            self._pulse = fewer(self._pulse)
            self._pulse_revision += 1
        (panel, notice), since_s = self._panel, self._storing_since_s
        return Report(
            self.last_status,
            waiting_for_store=since_s is not None and time.monotonic() - since_s > _SLOW_COMMIT_S,
            panel=panel,
            panel_notice=notice,
            instruments=self._instruments,
            records=self._records,
            last_event=self._event,
            pulse=self._pulse,
            pulse_revision=self._pulse_revision,
        )

    def _next_chunk(self) -> tuple[float, float, NDArray[np.float64]] | None:
        try:
            return self._chunks.popleft()
        except IndexError:
            return None
