"""Which calibration is in force, and when it is overdue. Every command, page and report asks here."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

from tester.record.entries import Calibration

SIMULATED_CERTIFICATE = "simulated"
"""The certificate of a calibration of the simulator's load cell."""
_LONGEST_INTERVAL_S = 1e10
"""About 300 years. A much longer one would pass the last date that Python has."""


def in_force(calibrations: Sequence[Calibration], *, simulated: bool = False) -> Calibration | None:
    """The calibration in force among one rig's: the latest by date, and then the later in the list.

    The simulator's never displaces a real one. It serves only if the rig is `simulated` and has no other.
    """
    real = [each for each in calibrations if not is_simulated(each)]
    candidates = calibrations if simulated and not real else real
    return max(reversed(candidates), key=lambda each: each.calibrated_at, default=None)


def is_simulated(calibration: Calibration) -> bool:
    return calibration.certificate == SIMULATED_CERTIFICATE


def due_at(calibration: Calibration, interval_s: float) -> datetime | None:
    """When the next calibration is due. None for the simulator's cell, which does not age."""
    if is_simulated(calibration):
        return None
    return calibration.calibrated_at + timedelta(seconds=min(interval_s, _LONGEST_INTERVAL_S))


def overdue_by(calibration: Calibration, interval_s: float, at: datetime) -> timedelta | None:
    """How long the calibration had been overdue at that time. None if it was not overdue."""
    due = due_at(calibration, interval_s)
    return at - due if due is not None and at > due else None


def recorded_interval_s(run_settings: Mapping[str, Any], otherwise_s: float) -> float:
    """The calibration interval that a run's config had."""
    return float(run_settings.get("rig", {}).get("calibration_interval_s", otherwise_s))
