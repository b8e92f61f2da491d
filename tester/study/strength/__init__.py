"""From results to a strength model."""

from tester.study.strength.conditions import Conditions
from tester.study.strength.fitting import Strength, fit_observations, fit_results
from tester.study.strength.observations import Observations, observe
from tester.study.strength.options import FitOptions

__all__ = [
    "Conditions",
    "FitOptions",
    "Observations",
    "Strength",
    "fit_observations",
    "fit_results",
    "observe",
]
