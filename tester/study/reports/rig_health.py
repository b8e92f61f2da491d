"""How each rig has been doing lately: its pulses against their settings, its zero and its calibration."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from tester.record.calibrations import due_at, overdue_by, recorded_interval_s
from tester.record.entries import Calibration, Origin, Outcome
from tester.record.store import Cursor, Store
from tester.record.store.reading.rig_work import RigRun, RigTest, last_tests, rig_runs, tests_on

RECENT_TESTS = 2000
"""About three days of a rig's work."""


@dataclass(frozen=True)
class RigHealth:
    """One rig's recent tests. Its arrays are oldest first, with NaN where a test has no such figure."""

    name: str
    real: bool
    last_tested_at: datetime | None
    calibration: Calibration | None
    """The one in force."""
    calibration_interval_s: float
    new_tests: int
    """How many of the recent tests came after the last report."""
    why_invalid: list[str | None]
    """Why each test was void or suspended; None if it was neither."""
    peak_offset: NDArray[np.float64]
    """This and `rate_offset` are shares of the setting."""
    rate_offset: NDArray[np.float64]
    zero_offset_n: NDArray[np.float64]
    """From the calibration's zero, or without one from the first of these tests."""

    @property
    def calibrated_at(self) -> datetime | None:
        return self.calibration.calibrated_at if self.calibration else None

    @property
    def calibration_due(self) -> datetime | None:
        return due_at(self.calibration, self.calibration_interval_s) if self.calibration else None

    def is_overdue(self, now: datetime) -> bool:
        """Whether the calibration is overdue. For a simulated rig, today is the day of its last test."""
        today = now if self.real else self.last_tested_at or now
        return bool(self.calibration and overdue_by(self.calibration, self.calibration_interval_s, today))

    def newly_invalid(self) -> Counter[str]:
        return Counter(filter(None, self.why_invalid[len(self.why_invalid) - self.new_tests :]))


def read_rigs(store: Store, since: Cursor, as_of: Cursor, interval_s: float) -> list[RigHealth]:
    """The health of each rig that recorded tests. `interval_s` serves where a run recorded no interval."""
    tests_of: dict[str, list[tuple[RigRun, RigTest]]] = {}
    for run in rig_runs(store):
        recent = tests_of.setdefault(run.rig, [])
        if len(recent) < RECENT_TESTS:
            recent += [(run, test) for test in last_tests(store, run, as_of, RECENT_TESTS - len(recent))]
    return [
        _health(store, name, recent[::-1], since, interval_s)
        for name, recent in sorted(tests_of.items())
        if recent
    ]


def blocks_of(store: Store, reel: str, tests: int) -> Iterator[tuple[int, int, RigHealth]]:
    """Cuts a reel into blocks of at most `tests` tests. Yields first and last number, and health."""
    runs, by_rig = {run.id: run for run in rig_runs(store, reel=reel)}, defaultdict(list)
    for test in tests_on(store, reel):
        if run := runs.get(test.run_id):
            by_rig[run.rig].append((run, test))
    for rig, made in by_rig.items():
        for rows in np.array_split(np.arange(len(made)), -(-len(made) // tests)):
            block = made[rows[0] : rows[-1] + 1]
            health = _health(store, rig, block, Cursor(), math.inf)
            yield block[0][1].number, block[-1][1].number, health


def _health(
    store: Store,
    name: str,
    recent: list[tuple[RigRun, RigTest]],
    since: Cursor,
    interval_s: float,
) -> RigHealth:
    runs, tests = zip(*recent, strict=True)

    def column(rows: tuple[object, ...], key: str) -> NDArray[np.float64]:
        return np.array([getattr(row, key) for row in rows], dtype=float)

    passed = np.where([test.outcome == Outcome.PASS for test in tests], 1.0, np.nan)
    # The rig aimed at loads, so tests that were read again with other glass are taken back to the run's.
    wider = np.nan_to_num(column(tests, "corrected_diameter_um") / column(runs, "glass_diameter_um"), nan=1.0)
    share = np.nan_to_num(
        (1 - column(runs, "coating_share")) / (1 - column(tests, "corrected_coating_share")), nan=1.0
    )
    as_told = passed * wider**2 * share
    zero_n = column(tests, "zero_n")
    first_zero_n = next((each for each in zero_n if not np.isnan(each)), np.nan)
    real = runs[-1].origin == Origin.MEASURED
    return RigHealth(
        name=name,
        real=real,
        last_tested_at=tests[-1].tested_at,
        calibration=store.calibration_in_force(name, simulated=not real),
        calibration_interval_s=recorded_interval_s(runs[-1].settings, interval_s),
        new_tests=sum(test.id > since.test for test in tests),
        why_invalid=[
            test.reason or "no reason given" if test.outcome in (Outcome.VOID, Outcome.SUSPENDED) else None
            for test in tests
        ],
        peak_offset=as_told * column(tests, "stress_mpa") / column(runs, "peak_mpa") - 1,
        rate_offset=as_told * column(tests, "load_rate_mpa_s") / column(runs, "rate_mpa_s") - 1,
        zero_offset_n=zero_n - np.nan_to_num(column(runs, "zero_n"), nan=first_zero_n),
    )
