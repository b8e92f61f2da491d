"""Statistics and fracture mechanics: arrays in, frozen results out."""

from analysis.errors import InvalidInput, NoEstimate
from analysis.fit import Fit
from analysis.models import Competing, Composite, Model, Weibull
from analysis.power_law import PowerLaw
from analysis.sample import Sample
from analysis.screens import ProofTest, Screened
from analysis.weibull import fit_weibull

__all__ = [
    "Competing",
    "Composite",
    "Fit",
    "InvalidInput",
    "Model",
    "NoEstimate",
    "PowerLaw",
    "ProofTest",
    "Sample",
    "Screened",
    "Weibull",
    "fit_weibull",
]
