"""A dead-weight calibration: a straight line through known loads and the cell's readings."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from tester.errors import BadInput, CouldNotDo
from tester.messages import ConfigKey, Message
from tester.record.calibrations import is_simulated
from tester.record.entries import Calibration
from tester.record.store import Store
from tester.settings.config import Config

_LEAST_SHARE_OF_PEAK = 0.25
"""The heaviest weight must reach this share of the peak.

Otherwise its error would grow over four times at the peak.
"""
_FEWEST_LOADS = 3
_LOADS_TO_SHOW_A_CURVE = 5
"""With fewer, a curve and one bad weight fit about equally well."""
_FAR_BETTER = 3.0
"""One fit is far better than another if its sum of squared residuals is this many times smaller."""
_PLAUSIBLE_GAINS = (0.8, 1.25)

Point = tuple[float, float]
"""The applied load and the nominal reading, in newtons."""


@dataclass(frozen=True)
class CalibrationLine:
    """The fitted line of a calibration: true load = gain × (reading − zero)."""

    points: tuple[Point, ...]
    gain: float
    gain_error: float
    """Its standard error, from the scatter about the line alone."""
    zero_n: float
    residuals_n: tuple[float, ...]
    """At each point, the calibrated reading minus the applied load."""

    @property
    def top_n(self) -> float:
        return max(load_n for load_n, _ in self.points)

    @property
    def linearity(self) -> float:
        """The largest residual, as a share of the largest load."""
        return max(map(abs, self.residuals_n)) / self.top_n

    @property
    def hysteresis(self) -> float | None:
        """The widest spread of readings at one load, as a share of the largest load.

        None if no load was repeated.
        """
        loads = [load_n for load_n, _ in self.points]
        repeats = [
            [r for at, r in self.points if at == load_n] for load_n in loads if loads.count(load_n) > 1
        ]
        return max(max(each) - min(each) for each in repeats) * self.gain / self.top_n if repeats else None

    def shortfall(self, peak_n: float) -> str | None:
        """A warning, if the weights do not reach the peak."""
        if peak_n <= self.top_n:
            return None
        return f"The heaviest weight is {self.top_n:.3g} N, so the peak of {peak_n:.3g} N is extrapolated."

    def objection(self, tolerance: float, peak_n: float) -> str | None:
        """Why this calibration must not be used, or None if it may be."""
        if not _PLAUSIBLE_GAINS[0] <= self.gain <= _PLAUSIBLE_GAINS[1]:
            return Message(
                f"A gain of {self.gain:.4g} is too far from 1. Check the weights' units, ",
                ConfigKey("the cell's capacity", "rig.cell_capacity"),
                " and its sensitivity, and that the whole weight pulls on the cell.",
            )
        if self.linearity > tolerance and self._is_curved():
            return (
                f"The cell's response is curved: it is up to {self.linearity:.3%} off a straight "
                "line, beyond "
                f"the tolerance of {tolerance:.3%}. No single weight explains this. Check that the cell is "
                "not overloaded or pulled from the side, or have it repaired."
            )
        if self.linearity > tolerance:
            load_n, _ = self.points[int(np.abs(self.residuals_n).argmax())]
            return (
                f"The point at {load_n:.3f} N is {self.linearity:.3%} off the line, beyond the "
                f"tolerance of {tolerance:.3%}. Check that weight, and that nothing rubs."
            )
        if self.top_n < _LEAST_SHARE_OF_PEAK * peak_n:
            return (
                f"The heaviest weight is {self.top_n:.3g} N, too light for a peak of {peak_n:.3g} N. "
                f"Go up to the peak, or at least to {_LEAST_SHARE_OF_PEAK * peak_n:.3g} N."
            )
        return None

    def _is_curved(self) -> bool:
        """Whether a smooth curve fits far better than a straight line without any one of the loads."""
        load_n, reading_n = np.array(self.points).T
        loads = np.unique(load_n)
        if len(loads) < _LOADS_TO_SHOW_A_CURVE:
            return False

        def squares(rows: NDArray[np.bool_], degree: int) -> float:
            curve = np.polynomial.Polynomial.fit(load_n[rows], reading_n[rows], degree)
            return float(np.sum((curve(load_n[rows]) - reading_n[rows]) ** 2))

        # With enough loads, the curve may be an S as well as a bow.
        smooth = squares(np.ones(len(load_n), bool), 2 + (len(loads) > _LOADS_TO_SHOW_A_CURVE + 1))
        return _FAR_BETTER * smooth < min(squares(load_n != each, 1) for each in loads)


def fit_line(points: Sequence[Point]) -> CalibrationLine:
    """Fit the reading against the load by least squares, since the weights are known better."""
    if len({load_n for load_n, _ in points}) < _FEWEST_LOADS:
        raise BadInput(
            f"A calibration needs at least {_FEWEST_LOADS} different loads. One of them may be zero."
        )
    load_n, reading_n = np.array(points, dtype=np.float64).T
    if not np.ptp(reading_n):
        raise BadInput("The reading is the same at every load. Check the load cell's cable.")
    slope, zero_n = np.polyfit(load_n, reading_n, 1)
    residuals_n = (reading_n - zero_n) / slope - load_n
    share_error = np.sqrt((residuals_n**2).sum() / (len(points) - 2) / ((load_n - load_n.mean()) ** 2).sum())
    return CalibrationLine(
        tuple(points),
        float(1 / slope),
        float(abs(share_error / slope)),
        float(zero_n),
        tuple(residuals_n.tolist()),
    )


def keep_calibration(
    store: Store,
    config: Config,
    line: CalibrationLine,
    tolerance: float,
    at: datetime,
    certificate: str,
    operator: str,
) -> tuple[Calibration, list[str]]:
    """Store a calibration for the runs that follow, and return it with any warnings.

    Raises if it must not be used.
    """
    if objection := line.objection(tolerance, config.test.peak_n):
        raise CouldNotDo(objection, " Nothing was stored.")
    rig, warnings = config.rig.name, []
    kept = store.add_calibration(
        rig, Calibration(line.gain, line.zero_n, at, certificate, operator, line.points)
    )
    if (latest := store.calibration_in_force(rig, simulated=is_simulated(kept))) and latest.id != kept.id:
        warnings.append(f"Runs will go on using the calibration of {latest.calibrated_at:%Y-%m-%d}.")
    if shortfall := line.shortfall(config.test.peak_n):
        warnings.append(shortfall)
    return kept, warnings
