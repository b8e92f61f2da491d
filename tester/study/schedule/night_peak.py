"""The unattended peak that shows a set of claims soonest."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from tester.study.schedule.forecast import Forecast

_STEP_MPA = 10.0
_LEAST_GAIN = 0.02
"""The share of the days that a lower peak must save. A lower peak also loses the data at higher stresses."""


@dataclass(frozen=True)
class Need:
    """The testing that one claim still takes."""

    name: str
    strength_mpa: float
    """Only fiber that is tested to this counts."""
    remaining_km: float | None
    """The km to test if no more weak breaks come. None if the tests stop too low."""
    likely_remaining_km: float | None
    """The km to test if weak breaks go on at the same rate. ∞ if they are too frequent."""

    def days(self, forecast: Forecast, *, likely: bool = False) -> float:
        """The days that this takes. With `likely`, weak breaks go on at the same rate."""
        km = self.likely_remaining_km if likely else self.remaining_km
        return math.inf if km is None else forecast.days_for(km, self.strength_mpa)


def best_unattended_peak_mpa(
    needs: Sequence[Need], forecast_at: Callable[[float | None], Forecast], lowest_mpa: float
) -> float | None:
    """Finds the unattended peak that shows the slowest claim soonest.

    None if the recipe's peak does as well.
    """
    without = forecast_at(None)
    open_needs = [need for need in needs if 0 < need.days(without) < math.inf]
    achievable = [need for need in open_needs if need.days(without, likely=True) < math.inf]
    served = achievable or open_needs

    def days(peak_mpa: float | None) -> tuple[float, float]:
        forecast = forecast_at(peak_mpa)
        each = [need.days(forecast, likely=bool(achievable)) for need in served]
        return max(each), sum(each)

    # Only the claims' own stresses are tried. A peak between two breaks more often, and shows no more.
    peaks_mpa = {
        _STEP_MPA * math.ceil(max(need.strength_mpa + without.rounding_mpa, lowest_mpa) / _STEP_MPA)
        for need in served
    }
    best_mpa = min((peak for peak in peaks_mpa if peak < without.attended.peak_mpa), key=days, default=None)
    if best_mpa is None or days(best_mpa)[0] > (1 - _LEAST_GAIN) * days(None)[0]:
        return None
    return best_mpa
