"""A fiber, as its measured strengths describe it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Bounds, Floats, require_positive
from analysis.lifetime.history import or_zero
from analysis.strength.fit import Fit
from analysis.strength.models import Model
from analysis.strength.profile import Prediction, Region


@dataclass(frozen=True)
class Fiber:
    """A fiber, described by its measured strengths and the loading rate of those tests."""

    strength: Fit | Model
    """A model, or a fit. With a maximum-likelihood fit, results have confidence bounds."""
    test_rate_mpa_s: float
    """The rate at which those strengths were measured, in MPa/s."""
    region: Region | None = None
    """The models within the confidence bounds, to use in place of the fit's own."""

    def __post_init__(self) -> None:
        require_positive(test_rate=self.test_rate_mpa_s)

    @property
    def model(self) -> Model:
        return self.strength.model if isinstance(self.strength, Fit) else self.strength

    def bounds(self, prediction: Prediction) -> Bounds | None:
        """The 95 % confidence bounds of a prediction. None without data."""
        return ends_of(map(prediction, self.extremes(prediction)))

    def extremes(self, prediction: Prediction) -> list[Model]:
        """The models within the bounds that give the least and the greatest prediction.

        Empty without data.
        """
        region = self.region or (self.strength.region if isinstance(self.strength, Fit) else None)
        return region.extremes(prediction) if region else []


def ends_of(values: Iterable[float]) -> Bounds | None:
    """The lowest and the highest of the values. None if there are no values."""
    found = sorted(values)
    return (found[0], found[-1]) if found else None


def flaws_between(model: Model, weaker_mpa: Floats, stronger_mpa: Floats, patch_m: Floats) -> float:
    """The expected number of flaws whose measured strength lies in a range, summed over patches of glass.

    Each patch has its own range, and an area that is given as a length of whole fiber.
    """
    with np.errstate(over="ignore"):
        return float(patch_m @ model.flaws_between(or_zero(weaker_mpa), or_zero(stronger_mpa)))
