"""Statistics and fracture mechanics: arrays in, frozen results out."""

from analysis.errors import InvalidInput, NoEstimate
from analysis.strength.comparison import compare_groups
from analysis.strength.competing import fit_competing
from analysis.strength.composite import fit_composite
from analysis.strength.fit import Fit
from analysis.strength.loading import Bend, Loading, Tension, TwoPointBend
from analysis.strength.lots import compare_lots, correlate_break_rate
from analysis.strength.model_free import estimate_model_free
from analysis.strength.models import Competing, Composite, Model, Weibull
from analysis.strength.no_breaks import NoBreaks
from analysis.strength.planning import plan_testing
from analysis.strength.power_law import PowerLaw
from analysis.strength.proof_tested import fit_proof_tested
from analysis.strength.ranks import regress_composite, regress_weibull
from analysis.strength.sample import Sample
from analysis.strength.screens import ProofTest, Screened
from analysis.strength.selection import choose_model
from analysis.strength.weibull import fit_weibull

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
    "compare_groups",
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
