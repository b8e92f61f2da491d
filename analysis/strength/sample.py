"""The tests that a fit is made from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.arrays import Floats, floats, require_positive
from analysis.errors import InvalidInput
from analysis.strength.compression import compress


@dataclass(frozen=True)
class Breaks:
    """A sample's rows that broke, weakest first."""

    stress_mpa: Floats
    count: Floats
    gauge_length_m: Floats
    mode: NDArray[np.str_]


class Sample:
    """The tests that a model is fitted to, with one row for each test.

    The arrays are not copied, so do not change them afterwards.

    Args:
        stress_mpa: The stress at which each length broke, in MPa. If it did not, its highest stress.
        broke: Whether each length broke.
        gauge_length_m: The length under test, in metres: one for all rows, or one for each.
        count: How many equal tests each row stands for.
        mode: The label of each break's flaw. None or "" where it is unknown.
    """

    def __init__(
        self,
        stress_mpa: ArrayLike,
        broke: ArrayLike,
        gauge_length_m: ArrayLike = 20.0,
        *,
        count: ArrayLike = 1,
        mode: ArrayLike | None = None,
    ) -> None:
        self.stress_mpa = _above_zero("stress_mpa", stress_mpa)
        if self.stress_mpa.ndim != 1 or not self.stress_mpa.size:
            raise InvalidInput("stress_mpa must be a list of at least one stress.")
        self.broke: NDArray[np.bool_] = self._per_row("broke", _truths(broke))
        self.gauge_length_m: Floats = self._per_row(
            "gauge_length_m", _above_zero("gauge_length_m", gauge_length_m)
        )
        self.count: Floats = self._per_row("count", _whole(count))
        self.mode = self._per_row("mode", np.asarray(mode, dtype=object))

    def __repr__(self) -> str:
        return f"<Sample: {self.breaks} breaks in {self.tests} tests>"

    @cached_property
    def tests(self) -> int:
        """The number of tests."""
        return int(self.count.sum())

    @cached_property
    def breaks(self) -> int:
        """The number of tests that broke."""
        return int(self.broken.count.sum())

    @cached_property
    def shared_gauge_m(self) -> float | None:
        """The gauge length, if all tests have the same."""
        shortest = float(self.gauge_length_m.min())
        return shortest if self.longest_gauge_m <= shortest * (1 + 1e-9) else None

    @cached_property
    def longest_gauge_m(self) -> float:
        return float(self.gauge_length_m.max())

    @cached_property
    def unbroken(self) -> tuple[Floats, Floats]:
        """The rising stresses at which tests ended without a break, and the metres that ended before each.

        The second array has one more entry, which is the total.
        """
        stress_mpa, length_m = self.stress_mpa[~self.broke], self.length_m[~self.broke]
        if length_m.size and length_m.min() == length_m.max():
            return np.sort(stress_mpa), length_m[0] * np.arange(length_m.size + 1)
        order = np.argsort(stress_mpa)
        return stress_mpa[order], np.append(0.0, np.cumsum(length_m[order]))

    @cached_property
    def highest_stress_mpa(self) -> float:
        return float(self.stress_mpa.max())

    @cached_property
    def broken(self) -> Breaks:
        """The rows that broke, weakest first."""
        rows = np.flatnonzero(self.broke)
        rows = rows[np.argsort(self.stress_mpa[rows], kind="stable")]
        labels = np.array([label if isinstance(label, str) else "" for label in self.mode[rows]], np.str_)
        return Breaks(self.stress_mpa[rows], self.count[rows], self.gauge_length_m[rows], labels)

    @cached_property
    def exposure(self) -> tuple[Floats, Floats]:
        """Rising stresses, and the metres of fiber whose tests ended at each. Compressed, if large."""
        return compress(self.stress_mpa, self.length_m)

    @property
    def length_m(self) -> Floats:
        """The metres of fiber in each row."""
        return self.count * self.gauge_length_m

    def reference_length_m(self, wanted_m: float | None = None) -> float:
        """The length that scales are stated for: as wanted, else the shared gauge, else 1 m."""
        if wanted_m is None:
            return self.shared_gauge_m or 1.0
        require_positive(reference_length_m=wanted_m)
        return wanted_m

    def select(self, rows: NDArray[np.bool_]) -> "Sample":
        """A sample of only these rows, without labels."""
        return Sample(
            self.stress_mpa[rows], self.broke[rows], self.gauge_length_m[rows], count=self.count[rows]
        )

    def with_breaks(self, broke: NDArray[np.bool_], *, labelled: bool = True) -> "Sample":
        """A copy in which only these rows count as breaks."""
        mode = self.mode if labelled else None
        return Sample(self.stress_mpa, broke, self.gauge_length_m, count=self.count, mode=mode)

    def _per_row(self, name: str, values: NDArray[Any]) -> NDArray[Any]:
        if values.ndim and values.shape != self.stress_mpa.shape:
            raise InvalidInput(
                f"{name} has {values.size} values, but there are {self.stress_mpa.size} stresses."
            )
        return np.broadcast_to(values, self.stress_mpa.shape)


def _above_zero(name: str, values: ArrayLike) -> Floats:
    try:
        numbers = floats(values)
    except (TypeError, ValueError):
        raise InvalidInput(f"{name} must hold numbers.") from None
    if numbers.size and not (numbers.min() > 0 and numbers.max() < np.inf):
        index = int(np.argmin(np.isfinite(numbers) & (numbers > 0)))
        where = f" in row {index + 1} (index {index})" if numbers.ndim else ""
        raise InvalidInput(f"{name} must be above zero, but is {numbers.flat[index]:g}{where}.")
    return numbers


def _whole(count: ArrayLike) -> Floats:
    numbers = _above_zero("count", count)
    if np.any(numbers != np.rint(numbers)):
        raise InvalidInput("count must hold whole numbers.")
    return numbers


def _truths(broke: ArrayLike) -> NDArray[np.bool_]:
    values = np.asarray(broke)
    if values.dtype != np.bool_ and not (values.dtype.kind in "iufO" and np.isin(values, (0, 1)).all()):
        raise InvalidInput("broke must hold True or False (or 1 or 0) for each test.")
    return values.astype(np.bool_, copy=False)
