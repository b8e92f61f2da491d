"""When, how and by whom some reels were tested."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.arrays import Floats
from tester.record.calibrations import overdue_by, recorded_interval_s
from tester.record.entries import Calibration, Origin, Outcome
from tester.record.result_columns import Results
from tester.record.store import Store, StoredRun
from tester.record.store.correcting.corrections import Correction
from tester.record.store.reading.rig_work import (
    last_tested_at,
    numbers_on,
    ranges_on,
    reasons_on,
    started_with,
)
from tester.study.reports.groups import Kind
from tester.study.reports.tally import tally


@dataclass(frozen=True)
class Setting:
    """The tests at one peak, or at one rate."""

    asked: float | None
    measured: float | None
    """The median of the passes."""
    tested_km: float


@dataclass(frozen=True)
class RunOnReel:
    """The tests that one run made on one reel."""

    run: StoredRun
    first: int
    last: int
    count: int


@dataclass(frozen=True)
class Circumstances:
    """The runs, people, calibrations, settings and climate behind the tests of a report."""

    runs: list[StoredRun]
    sources: list[RunOnReel]
    operators: list[str]
    calibrations: list[Calibration]
    """Oldest first, with those under which tests were read again."""
    overdue: bool
    """Some test ran on a calibration that was past its date."""
    ranges: dict[str, Any]
    """The least and the greatest time, temperature and humidity."""
    peaks: list[Setting]
    rates: list[Setting]
    gauges_m: list[float]
    diameters_um: list[float]
    data: list[str]
    reasons: list[tuple[str, int]]
    """Why tests were void or suspended."""
    instruments: dict[str, list[str]]
    """What the instruments said that they are, or "" if unknown, and the ids of the runs that had those."""


def circumstances_of(view: Store, reels: Sequence[str], results: Results, interval_s: float) -> Circumstances:
    """Reads them from the store. `interval_s` is the calibration's interval, where a run recorded none."""
    runs = [run for reel in reels for run in view.runs(reel)]
    read_under: list[StoredRun | Correction] = [
        *runs,
        *(each for reel in reels for each in view.corrections(reel)),
    ]
    used = {each.calibration_id for each in read_under if each.calibration_id}
    batches = results.batches_present()
    sources = [each for reel in reels for each in _ranges(view, reel, runs)]
    return Circumstances(
        runs=runs,
        sources=sources,
        instruments=_instruments(view, [each.run for each in sources]),
        operators=list(dict.fromkeys(name for reel in reels for name in view.operators(reel))),
        calibrations=sorted(map(view.calibration, used), key=lambda each: (each.calibrated_at, each.id)),
        overdue=any(_was_overdue(view, run, interval_s) for run in runs),
        ranges=ranges_on(view, reels),
        peaks=_settings(results, "peak_mpa", results.stress_mpa),
        rates=_settings(results, "rate_mpa_s", results.load_rate_mpa_s),
        gauges_m=np.unique(results.gauge_length_m[results.gauge_length_m > 0]).tolist(),
        diameters_um=sorted({batch.glass_diameter_um for batch in batches if batch.glass_diameter_um}),
        data=sorted({Kind.of(batch).data for batch in batches}),
        reasons=reasons_on(view, reels),
    )


def _ranges(view: Store, reel: str, runs: list[StoredRun]) -> list[RunOnReel]:
    by_id = {run.id: run for run in runs if run.reel == reel}
    found = [RunOnReel(by_id[run], *numbers) for run, numbers in numbers_on(view, reel).items()]
    return sorted(found, key=lambda each: (each.first, each.run.cursor))


def _instruments(view: Store, runs: list[StoredRun]) -> dict[str, list[str]]:
    started = started_with(view, [run.part_of or run.id for run in runs])
    alike: dict[str, list[str]] = {}
    for run in {each.id: each for each in runs}.values():
        by_role = (f"{role.replace('_', ' ')} {name}" for role, name in (run.instruments or {}).items())
        alike.setdefault("; ".join(by_role) or started.get(run.part_of or run.id, ""), []).append(run.id)
    return alike


def _was_overdue(view: Store, run: StoredRun, interval_s: float) -> bool:
    """Whether the run tested on an overdue calibration. A simulated run has no real dates, so never."""
    if (
        run.calibration_id is None
        or run.origin == Origin.SIMULATED
        or not (last := last_tested_at(view, run.cursor))
    ):
        return False
    return bool(
        overdue_by(view.calibration(run.calibration_id), recorded_interval_s(run.settings, interval_s), last)
    )


def _settings(results: Results, field: str, measured: Floats) -> list[Setting]:
    """Each value that the setting `field` had, the highest first."""
    of_batch = np.array([getattr(batch, field) or 0.0 for batch in results.batches])
    asked, known, settings = of_batch[results.batch], results.having(Outcome.PASS) & ~np.isnan(measured), []
    for value in np.unique(asked)[::-1].tolist():
        passes = measured[known & (asked == value)]
        median = float(np.median(passes)) if len(passes) else None
        settings.append(Setting(value or None, median, tally(results.select(asked == value)).tested_km))
    return settings
