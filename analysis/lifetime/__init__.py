"""From measured strength to service life, under four laws of crack growth."""

from analysis.lifetime.dynamic_fatigue import fit_dynamic_fatigue
from analysis.lifetime.estimate import Estimate
from analysis.lifetime.fiber import Fiber
from analysis.lifetime.flaw import Flaw, convert
from analysis.lifetime.history import Stage
from analysis.lifetime.kinetics import FastRegion, Kinetics
from analysis.lifetime.limits import allowed_stress, safe_stress, service_life
from analysis.lifetime.risk import assess_risk
from analysis.lifetime.static_fatigue import fit_static_fatigue

__all__ = [
    "Estimate",
    "FastRegion",
    "Fiber",
    "Flaw",
    "Kinetics",
    "Stage",
    "allowed_stress",
    "assess_risk",
    "convert",
    "fit_dynamic_fatigue",
    "fit_static_fatigue",
    "safe_stress",
    "service_life",
]
