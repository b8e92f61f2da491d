"""What testing without a break shows."""

import math

import numpy as np

from analysis.errors import NoEstimate
from analysis.strength.models import Weibull
from analysis.strength.sample import Sample

_FLAWS_AT_95 = -math.log(0.05)


class NoBreaks(NoEstimate):
    """Raised when nothing broke, so that no fit exists.

    It carries the one-sided 95 % bounds that do exist, for the reference length: `probability_at_most` at
    `stress_mpa`, and `scale_at_least_mpa` if the shape was given.
    """

    def __init__(self, sample: Sample, reference_length_m: float, shape: float | None = None) -> None:
        # The highest stress that 95 % of the tests withstood, so that a few suspended ones do not set it.
        self.stress_mpa = float(
            np.quantile(sample.stress_mpa, 0.05, weights=sample.count, method="inverted_cdf")
        )
        withstood_m = float(sample.length_m[sample.stress_mpa >= self.stress_mpa].sum())
        self.flaws_per_m_at_most = _FLAWS_AT_95 / withstood_m
        self.probability_at_most = -math.expm1(-self.flaws_per_m_at_most * reference_length_m)
        self.reference_length_m = reference_length_m
        self.scale_at_least_mpa = None
        message = (
            f"No estimate exists: no break in {sample.tests:,} tests. At 95 % confidence (one-sided), "
            f"{reference_length_m:g} m fails at {self.stress_mpa:g} MPa with probability at most "
            f"{self.probability_at_most:.5g}"
        )
        if shape is None:
            super().__init__(f"{message}. Fix the shape for a bound on the scale.")
            return
        stress_mpa, exposure_m = sample.exposure
        top_mpa = float(stress_mpa[-1])
        at_top_m = float(exposure_m @ (stress_mpa / top_mpa) ** shape)
        self.scale_at_least_mpa = Weibull(shape, top_mpa, at_top_m / _FLAWS_AT_95).scale_at(
            reference_length_m
        )
        super().__init__(
            f"{message}, and with shape {shape:g} the scale is at least {self.scale_at_least_mpa:.7g} MPa."
        )


def require_breaks(sample: Sample, reference_length_m: float, shape: float | None = None) -> None:
    """Raises `NoBreaks` if nothing broke."""
    if not sample.breaks:
        raise NoBreaks(sample, reference_length_m, shape)
