"""Statistics and fracture mechanics: arrays in, frozen results out."""

from analysis.competing import fit_competing
from analysis.composite import fit_composite
from analysis.errors import InvalidInput, NoEstimate
from analysis.fit import Fit
from analysis.loading import Bend, Loading, Tension, TwoPointBend
from analysis.lots import compare_lots, correlate_break_rate
from analysis.model_free import estimate_model_free
from analysis.models import Competing, Composite, Model, Weibull
from analysis.no_breaks import NoBreaks
from analysis.planning import plan_testing
from analysis.power_law import PowerLaw
from analysis.proof_tested import fit_proof_tested
from analysis.ranks import regress_composite, regress_weibull
from analysis.sample import Sample
from analysis.screens import ProofTest, Screened
from analysis.selection import choose_model
from analysis.weibull import fit_weibull

__all__ = [
    "Bend",
    "Competing",
    "Composite",
    "Fit",
    "InvalidInput",
    "Loading",
    "Model",
    "NoBreaks",
    "NoEstimate",
    "PowerLaw",
    "ProofTest",
    "Sample",
    "Screened",
    "Tension",
    "TwoPointBend",
    "Weibull",
    "choose_model",
    "compare_lots",
    "correlate_break_rate",
    "estimate_model_free",
    "fit_competing",
    "fit_composite",
    "fit_proof_tested",
    "fit_weibull",
    "plan_testing",
    "regress_composite",
    "regress_weibull",
]
