"""Test results as columns: what a store or a file yields, and what the analysis is fed from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.arrays import Floats, sums_by
from tester.record.entries import TESTED, Origin, Outcome

OUTCOME_CODES = {outcome: code for code, outcome in enumerate(Outcome)}
Period = tuple[datetime | None, datetime | None]
"""From an instant, and up to but not including another. None is no limit."""


@dataclass(frozen=True)
class Batch:
    """What a run's tests, or one reel's rows of a file, have in common. None or "" is unknown."""

    reel: str = ""
    rig: str = ""
    lot: str = ""
    fiber_type: str = ""
    origin: Origin = Origin.IMPORTED
    proof_stress_mpa: float | None = None
    proof_time_s: float | None = None
    proof_breaks_per_km: float | None = None
    glass_diameter_um: float | None = None
    peak_mpa: float | None = None
    rate_mpa_s: float | None = None
    hold_s: float | None = None
    proof_unloading_s: float | None = field(default=None, repr=False)
    """Left out of the repr, because stored digests of synthetic reels and reports were made without it."""
    tags: tuple[tuple[str, str], ...] = field(default=(), repr=False)
    """The reel's free labels: names and values, sorted by name."""
    study: str | None = field(default=None, repr=False)
    """In a fatigue study, "dynamic" or "static"."""
    loading: str | None = field(default=None, repr=False)
    """For bends, "two-point". None is tension."""
    temperature_c: float | None = field(default=None, repr=False, compare=False)
    humidity_percent: float | None = field(default=None, repr=False, compare=False)
    """These two are the lab's climate at one of the tests. They do not tell batches apart."""
    proof_counted_m: float | None = field(default=None, repr=False)
    """The length behind `proof_breaks_per_km`, where a proof tester's log gave that."""
    proof_counted_by_lot: bool = field(default=False, repr=False)
    """That length is the whole lot's, and so is shared with its other reels."""


def logged_proof_test(batches: Sequence[Batch]) -> tuple[float, float] | None:
    """The breaks per km in the first proof test of all these reels, and the metres behind that rate.

    None unless a proof tester's log has each of them.
    """
    counted = {
        (each.proof_counted_by_lot, each.lot if each.proof_counted_by_lot else each.reel): (
            each.proof_breaks_per_km or 0.0,
            each.proof_counted_m or 0.0,
        )
        for each in batches
    }.values()
    if not counted or not all(length_m for _, length_m in counted):
        return None
    total_m = sum(length_m for _, length_m in counted)
    return sum(per_km * length_m for per_km, length_m in counted) / total_m, total_m


@dataclass(frozen=True)
class Grouping:
    """The groups into which a column of a file sorts its rows."""

    names: tuple[str, ...]
    index: NDArray[np.int32]
    """For each row, an index into `names`."""


@dataclass(frozen=True)
class LaterScreen:
    """Finished fiber that was pulled whole to a stress after its first proof test, and how often it broke."""

    stress_mpa: float
    length_m: float
    breaks: int
    time_s: float | None
    reels: frozenset[str]
    """The tested reels whose fiber it represents."""
    name: str = ""
    """The reel or lot that was screened."""


@dataclass(frozen=True)
class Results:
    """Tests as arrays, with corrections applied. A row is one test, or `count` equal ones. NaN is unknown."""

    batches: tuple[Batch, ...]
    mode_names: tuple[str, ...]
    batch: NDArray[np.int32]
    """Index into `batches`."""
    outcome: NDArray[np.int8]
    """See `OUTCOME_CODES`."""
    count: NDArray[np.int64]
    stress_mpa: NDArray[np.float64]
    ramp_top_mpa: NDArray[np.float64]
    load_rate_mpa_s: NDArray[np.float64]
    gauge_length_m: NDArray[np.float64]
    position_m: NDArray[np.float64]
    mode: NDArray[np.int16]
    """Index into `mode_names`, or -1."""
    unmeasured_break: NDArray[np.bool_]
    """The fiber broke in the gauge, but at a stress that is not known."""
    groupings: Mapping[str, Grouping] = field(default_factory=dict)
    """A file's columns of labels, by heading. Under "column" is the column that a stacked row came from."""
    number: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64))
    """The test's number on its reel, as in the export. It is 0 where that is unknown, as in a file."""
    screens: tuple[LaterScreen, ...] = ()
    extras: Mapping[str, Floats] = field(default_factory=dict)
    """Further columns of the export, by name, where they were asked for."""

    def __post_init__(self) -> None:
        if len(self.number) != len(self):
            object.__setattr__(self, "number", np.zeros(len(self), np.int64))

    def __len__(self) -> int:
        return len(self.outcome)

    def having(self, outcome: Outcome) -> NDArray[np.bool_]:
        """A mask of the rows that have this outcome."""
        mask: NDArray[np.bool_] = self.outcome == OUTCOME_CODES[outcome]
        return mask

    def tested_m(self, gauge_m: Floats | None = None) -> Floats:
        """Each row's length tested: that of its passes and breaks, and 0 where the gauge length is unknown.

        `gauge_m` stands in for the column `gauge_length_m`, where lengths are assumed.
        """
        length_m: Floats = self.count * (self.gauge_length_m if gauge_m is None else gauge_m)
        is_tested = np.array([outcome in TESTED for outcome in OUTCOME_CODES])
        length_m[~is_tested[self.outcome] | np.isnan(length_m)] = 0.0
        return length_m

    def select(self, rows: NDArray[np.bool_] | NDArray[np.intp]) -> "Results":
        """The chosen rows. `batches` and `mode_names` stay whole."""
        columns = {name: value[rows] for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        groupings = {name: replace(each, index=each.index[rows]) for name, each in self.groupings.items()}
        extras = {name: values[rows] for name, values in self.extras.items()}
        return replace(self, groupings=groupings, extras=extras, **columns)  # type: ignore[arg-type]

    def in_a_study(self) -> NDArray[np.bool_]:
        """The rows of fatigue studies. Their fiber is weakened on purpose, so strength fits omit them."""
        return np.array([each.study is not None for each in self.batches], np.bool_)[self.batch]

    def batches_present(self) -> list[Batch]:
        return [self.batches[index] for index in np.flatnonzero(self.by_batch(1))]

    def screens_present(self, *, in_part: bool = False) -> list[LaterScreen]:
        """The later screens that represent only these tests' reels. With `in_part`, any of these reels."""
        reels = {batch.reel for batch in self.batches_present()} if self.screens else set()
        present = {
            covered: covered <= reels or (in_part and not covered.isdisjoint(reels))
            for covered in {each.reels for each in self.screens}
        }
        return [each for each in self.screens if present[each.reels]]

    def by_batch(self, values: ArrayLike) -> Floats:
        """The sum of each batch's rows."""
        return sums_by(self.batch, values, len(self.batches))
