"""Converts between the cell's nominal load and the stress in the glass."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tester.settings.recipe import Recipe

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Scale:
    """The conversion for one pulse: the fiber of its recipe, and the cell's gain and zero."""

    recipe: Recipe
    gain: float
    zero_n: float

    @cached_property
    def mpa_per_n(self) -> float:
        return self.gain / self.recipe.newtons_per_mpa

    def stress_mpa(self, load_n: Floats) -> Floats:
        return (load_n - self.zero_n) * self.mpa_per_n

    def load_n(self, stress_mpa: float) -> float:
        return stress_mpa / self.mpa_per_n + self.zero_n
