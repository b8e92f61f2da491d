"""From results to a strength model and its predictions."""

from tester.strength.conditions import Conditions
from tester.strength.fitting import Strength, fit_observations, fit_results
from tester.strength.observations import Observations, observe
from tester.strength.options import FitOptions
from tester.strength.source import load_strength

__all__ = [
    "Conditions",
    "FitOptions",
    "Observations",
    "Strength",
    "fit_observations",
    "fit_results",
    "load_strength",
    "observe",
]
