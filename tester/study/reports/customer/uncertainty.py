"""How far a reported stress may lie from the stress in the glass."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from analysis.strength.bending import GLASS_DIAMETER_UM
from tester.settings.fiber import newtons_per_mpa
from tester.settings.report import ReportSettings
from tester.study.reports.customer.circumstances import Circumstances

# What the reading of a trace holds to, on a rig that raises no alarm about its signal.
_SIGNAL_SHARE, _SIGNAL_LEAST_MPA = 0.004, 6.0
# Common coatings bear 1.5 to 3 % of the load.
_IGNORED_COATING, _STATED_COATING = 0.03, 0.01


@dataclass(frozen=True)
class Source:
    """One source of uncertainty in a stress, and where its figure comes from."""

    name: str
    basis: str
    share: float | None = None
    """Of the stress. None is not known."""
    least_mpa: float = 0.0

    def at(self, stress_mpa: float) -> float | None:
        return None if self.share is None else max(self.share * stress_mpa, self.least_mpa)


@dataclass(frozen=True)
class Uncertainty:
    """The uncertainty of a stress. Its sources are independent, and each holds about 95 % of the time."""

    sources: tuple[Source, ...]

    def at(self, stress_mpa: float) -> float:
        """The uncertainty in MPa at this stress, from the sources that are known."""
        return math.hypot(*(source.at(stress_mpa) or 0.0 for source in self.sources))

    @property
    def whole(self) -> bool:
        return all(source.share is not None for source in self.sources)


def stress_uncertainty(
    tested: Circumstances, signal_questioned: bool, settings: ReportSettings
) -> Uncertainty:
    """The uncertainty of a report's stresses. Where the tests differ, the worst case counts."""
    diameter_um, tolerance_um = (
        min(tested.diameters_um, default=GLASS_DIAMETER_UM),
        settings.diameter_tolerance_um,
    )
    basis = f"{diameter_um:g} ± {tolerance_um:g} µm" + ("" if tested.diameters_um else ", assumed")
    return Uncertainty(
        (
            _calibration(tested, diameter_um, settings.weight_tolerance),
            # Stress goes as the inverse square of the diameter.
            Source("Glass diameter", basis, 2 * tolerance_um / diameter_um),
            _coating([run.coating_share for run in tested.runs], settings),
            _signal(tested, signal_questioned),
        )
    )


def _signal(tested: Circumstances, questioned: bool) -> Source:
    if any(run.source for run in tested.runs):
        return Source("Signal", "not every test has a trace")
    if questioned:
        return Source("Signal", "an alarm says that it may be wrong")
    basis = f"{100 * _SIGNAL_SHARE:g} %, or at least {_SIGNAL_LEAST_MPA:g} MPa"
    return Source("Signal", basis, _SIGNAL_SHARE, _SIGNAL_LEAST_MPA)


def _calibration(tested: Circumstances, diameter_um: float, of_weights: float) -> Source:
    if not all(run.calibration_id for run in tested.runs):
        return Source("Calibration", "not recorded for every test")
    known, basis = tested.calibrations, f"weights ± {100 * of_weights:g} %"
    if not all(each.points for each in known):
        return Source("Calibration", f"{basis}; no points on record", of_weights)
    misses = [
        (abs(each.gain * (reading_n - each.zero_n) - load_n), max(each.points)[0])
        for each in known
        for load_n, reading_n in each.points
    ]
    worst_n, linearity = max(misses)[0], max(miss_n / top_n for miss_n, top_n in misses)
    basis += f"; points within {math.ceil(1000 * worst_n) / 1000:g} N of the line"
    least_mpa = worst_n / newtons_per_mpa(diameter_um, 0.0)
    return Source("Calibration", basis, math.hypot(of_weights, linearity), least_mpa)


def _coating(shares: Sequence[float | None], settings: ReportSettings) -> Source:
    name, tolerance = "Load on the coating", settings.coating_share_tolerance
    if tolerance is None and not all(shares):
        return Source(
            name,
            "not recorded" if None in shares else "not allowed for, so stresses read high",
            _IGNORED_COATING,
        )
    tolerance, most = (
        _STATED_COATING if tolerance is None else tolerance,
        max(filter(None, shares), default=0.0),
    )
    return Source(name, f"{100 * most:g} ± {100 * tolerance:g} % of the load", tolerance / (1 - most))
